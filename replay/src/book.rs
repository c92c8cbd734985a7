//! The book of a series or a strategy, as it stood at a moment.

use beryl_engine::Engine;
use beryl_engine::view::{Auction, AwayQuote, Booked, ImpliedMarket, Route};
use beryl_journal::Reader;
use beryl_schemas::command::{Class, Series};
use beryl_schemas::{Best, Instrument, Mirror, Price, SeriesId, Side, Stamp, Status};

use crate::walk::State;
use crate::{Bound, Error, Index, Turns, find_instrument, instrument, instrument_name, seek};

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];

/// One series or strategy, after some command. Each pair is the bid and then the offer.
///
/// A strategy is in the terms in which it was asked for: in its mirror image, sides and prices are turned round.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Book {
    /// The last command that had been applied.
    pub stamp: Stamp,
    /// What a script calls it.
    pub name: String,
    /// What only a series has, or only a strategy.
    pub listing: Listing,
    /// Its class.
    pub class: Class,
    /// Where the class was in its day.
    pub status: Status,
    /// Each side, in the order in which it would trade.
    pub ladder: [Vec<Booked>; 2],
    /// When each of those took its place in time.
    pub turns: Turns,
    /// The auction that was running, unless that was the Opening Process.
    pub auction: Option<Auction>,
    /// The best displayed here.
    pub ebbo: [Best; 2],
    /// The best in the nation: the NBBO or the cNBBO.
    pub nbbo: [Best; 2],
}

/// What a [`Book`] is of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Listing {
    /// A series.
    Series(SeriesMarket),
    /// A strategy.
    Strategy(StrategyMarket),
}

/// What only a series' book has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SeriesMarket {
    /// The series.
    pub series: Series,
    /// Its OSI symbol, without the padding.
    pub symbol: String,
    /// Whether the series itself was open for trading.
    pub is_open: bool,
    /// The price in its last imbalance message, while an opening timer ran.
    pub opening_price: Option<Price>,
    /// The strategy that each side's derived order was a leg of.
    pub derived_from: [Option<String>; 2],
    /// The contracts that were at away markets.
    pub routes: Vec<Route>,
    /// The away markets' quotes.
    pub away: Vec<AwayQuote>,
}

/// What only a strategy's book has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StrategyMarket {
    /// What events call it, if it was asked for as its mirror image.
    pub mirror_of: Option<String>,
    /// In their canonical order.
    pub legs: Vec<LegMarket>,
    /// What those implied.
    pub implied: ImpliedMarket,
    /// The bid and the offer of its stock leg, if it had such a leg and that had both.
    pub stock: Option<[Price; 2]>,
}

/// One leg of a strategy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LegMarket {
    /// What the strategy's buyer buys, or if negative sells.
    pub ratio: i32,
    /// Its series' name, or for the stock its class's.
    pub name: String,
    /// Its OSI symbol. The stock has none.
    pub symbol: Option<String>,
    /// An option's best displayed here.
    pub ebbo: [Best; 2],
    /// An option's best in the nation.
    pub nbbo: [Best; 2],
}

/// The book of `instrument`, as [`find_instrument`] reads that, in the scene that [`seek`] gives.
pub fn book(
    reader: &Reader,
    instrument: &str,
    at: Option<Bound>,
    index: Option<&mut Index>,
    progress: impl FnMut(u64),
) -> Result<Book, Error> {
    seek(reader, at, index, progress)?.book(instrument)
}

impl Book {
    pub(crate) fn of(
        &State { ref exchange, turns: ref log, stamp, .. }: &State,
        instrument: &str,
    ) -> Result<Self, Error> {
        let (engine, directory) = (exchange.engine(), exchange.engine().directory());
        let id = find_instrument(directory, instrument).ok_or_else(|| Error::UnknownInstrument {
            instrument: instrument.to_owned(),
            seq: stamp.seq,
            near: instrument::near(directory, instrument),
        })?;
        let (listing, nbbo) = match id.series() {
            Some(series) => (Listing::Series(series_market(engine, series)), engine.nbbo(series)),
            None => {
                let market = strategy_market(engine, id);
                let cnbbo = market.implied.cnbbo.map(Option::unwrap_or_default);
                (Listing::Strategy(market), cnbbo)
            }
        };
        let (class, mut turns) = (directory.class_of(id).expect("it is listed"), Turns::default());
        let ladder = SIDES.map(|side| engine.ladder(id, id.turn(side)));
        turns.learn(log, ladder.iter().flatten());
        let mut book = Self {
            stamp,
            name: instrument_name(directory, id),
            listing,
            class: directory.classes()[class.index()].clone(),
            status: engine.status(class).expect("its class is listed"),
            ladder,
            turns,
            auction: engine.auction(id),
            ebbo: SIDES.map(|side| turned(id, engine.ebbo(id)[id.turn(side).index()])),
            nbbo,
        };
        if id.is_mirrored() {
            book.mirror_interest();
        }
        Ok(book)
    }

    fn mirror_interest(&mut self) {
        for Booked { holder, limit, book, display, .. } in self.ladder.iter_mut().flatten() {
            (holder.side, *limit, *book) = (holder.side.mirror(), limit.mirror(), book.mirror());
            *display = display.map(Mirror::mirror);
        }
        if let Some(Auction { side, price, interest, .. }) = &mut self.auction {
            (*side, *price) = (side.mirror(), price.mirror());
            for held in interest {
                (held.holder.side, held.limit) = (held.holder.side.mirror(), held.limit.mirror());
            }
        }
    }
}

fn turned(instrument: Instrument, best: Best) -> Best {
    Best::new(instrument.turn(best.price), best.size)
}

fn series_market(engine: &Engine, id: SeriesId) -> SeriesMarket {
    let directory = engine.directory();
    let (series, source) = (&directory.series()[id.index()], |side| engine.derived_from(id, side));
    SeriesMarket {
        series: series.clone(),
        symbol: instrument::symbol(directory, series),
        is_open: engine.is_open(id),
        opening_price: engine.opening_price(id),
        derived_from: SIDES.map(|side| source(side).map(|(strategy, _)| instrument_name(directory, strategy.into()))),
        routes: engine.routes(id),
        away: engine.away_quotes(id),
    }
}

fn strategy_market(engine: &Engine, asked: Instrument) -> StrategyMarket {
    let (directory, id) = (engine.directory(), asked.strategy().expect("it is not a series"));
    let (strategy, mut implied) = (&directory.strategies()[id.index()], engine.implied(id).expect("it is listed"));
    for market in [&mut implied.icebbo, &mut implied.dcebbo, &mut implied.cnbbo] {
        *market = SIDES.map(|side| market[asked.turn(side).index()].map(|best| turned(asked, best)));
    }
    let legs = strategy.legs.iter().map(|leg| {
        let series = leg.series().map(|series| &directory.series()[series.index()]);
        LegMarket {
            ratio: if asked.is_mirrored() { -leg.ratio } else { leg.ratio },
            name: series.map_or(directory.classes()[strategy.class.index()].name, |series| series.name).to_string(),
            symbol: series.map(|series| instrument::symbol(directory, series)),
            ebbo: leg.series().map(|series| engine.ebbo(series)).unwrap_or_default(),
            nbbo: leg.series().map(|series| engine.nbbo(series)).unwrap_or_default(),
        }
    });
    StrategyMarket {
        mirror_of: asked.is_mirrored().then(|| instrument_name(directory, id.into())),
        legs: legs.collect(),
        implied,
        stock: strategy.stock().and_then(|_| engine.stock_market(strategy.class)),
    }
}
