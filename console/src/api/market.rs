//! The market as it stands: a class's chain, a book, time and sales, strategies and auctions.

use beryl_replay::{find_instrument, instrument_name};
use beryl_schemas::post_trade::TradeRef;
use beryl_schemas::{Date, Directory, Instrument, Name, SeriesId, Side};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::route::{Call, Limit, Text, given};
use super::shapes::{AsOf, Ladder, Market, find_class, page, text, time};
use crate::problem::{Kind, Problem};
use crate::tracker::Tracker;
use crate::tracker::tape::Sale;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct InClass {
    /// The trade date.
    day: Option<Text<Date>>,
    class: Text<Name>,
    /// How many rows to pass over.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Chain {
    as_of: AsOf,
    class: String,
    /// The class's.
    status: &'static str,
    /// The underlying's bid and offer, if it has both.
    underlying: Option<[String; 2]>,
    total: usize,
    /// By expiry, strike and root.
    rows: Vec<ChainRow>,
}

#[derive(Serialize, JsonSchema)]
struct ChainRow {
    expiry: String,
    strike: String,
    /// The OCC root, where that is not the class's name.
    root: Option<String>,
    call: Option<ChainSeries>,
    put: Option<ChainSeries>,
}

#[derive(Serialize, JsonSchema)]
struct ChainSeries {
    name: String,
    /// `open`, `auction`, `opening` while an opening timer runs, or `shut`.
    state: &'static str,
    ebbo: Market,
    nbbo: Market,
    /// The price of its last trade that stands.
    last: Option<String>,
    volume: u64,
}

pub(super) fn chain(call: &Call<'_>, query: InClass) -> Result<Chain, Problem> {
    call.shared.days.track(given(query.day), |tracker| {
        let (engine, class) = (tracker.engine(), find_class(tracker.directory(), query.class.0)?);
        let (name, chain) = (engine.directory().classes()[class.index()].name, &tracker.notes.listings.of(class).chain);
        let rows = chain.iter().skip(query.offset).take(query.limit.0).map(|(&(expiry, strike, root), series)| {
            let [call, put] = series.map(|series| series.map(|series| chain_series(tracker, series)));
            let root = (root.to_uppercase() != name.to_uppercase()).then(|| text(root));
            ChainRow { expiry: expiry.to_string(), strike: strike.to_string(), root, call, put }
        });
        Ok(Chain {
            as_of: AsOf::of(tracker),
            class: text(name),
            status: engine.status(class).expect("it is listed").word(),
            underlying: engine.stock_market(class).map(|sides| sides.map(|price| price.to_string())),
            total: chain.len(),
            rows: rows.collect(),
        })
    })
}

fn chain_series(tracker: &Tracker, series: SeriesId) -> ChainSeries {
    let (engine, turnover) = (tracker.engine(), tracker.notes.tape.turnover(series));
    ChainSeries {
        name: instrument_name(engine.directory(), series.into()),
        state: match () {
            () if engine.auction(series.into()).is_some() => "auction",
            () if engine.is_open(series) => "open",
            () if engine.opening_price(series).is_some() => "opening",
            () => "shut",
        },
        ebbo: Market::of(engine.ebbo(series)),
        nbbo: Market::of(engine.nbbo(series)),
        last: turnover.last.map(|price| price.to_string()),
        volume: turnover.volume,
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct BookQuery {
    /// The trade date.
    day: Option<Text<Date>>,
    /// A series' name or OSI symbol, or a strategy's name or legs.
    instrument: String,
    /// How many orders and quotes to pass over, on each side.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct LiveBook {
    as_of: AsOf,
    ladder: Ladder,
}

pub(super) fn book(call: &Call<'_>, query: BookQuery) -> Result<LiveBook, Problem> {
    call.shared.days.track(given(query.day), |tracker| {
        let ladder = Ladder::of(tracker.scene().book(&query.instrument)?, query.offset, query.limit);
        Ok(LiveBook { as_of: AsOf::of(tracker), ladder })
    })
}

/// In its canonical form. The error offers the nearest names.
pub(super) fn find(tracker: &Tracker, name: &str) -> Result<Instrument, Problem> {
    let unknown = || tracker.scene().book(name).map_or_else(Problem::from, |_| Kind::NotFound.because(name));
    find_instrument(tracker.directory(), name).map(Instrument::canonical).ok_or_else(unknown)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SalesQuery {
    /// The trade date.
    day: Option<Text<Date>>,
    /// Either a class,
    class: Option<Text<Name>>,
    /// or one series or strategy.
    instrument: Option<String>,
    /// The `next` of the page before.
    before: Option<usize>,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Sales {
    as_of: AsOf,
    sales: Vec<SaleRow>,
    /// The `before` of the next page, if there is one.
    next: Option<usize>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Sale")]
struct SaleRow {
    id: String,
    seq: u64,
    time: String,
    instrument: String,
    legs: Vec<Leg>,
    quantity: u32,
    /// As it was executed.
    price: String,
    /// The side that took liquidity.
    aggressor: Option<&'static str>,
    /// A strategy's trade has no parties of its own: its legs' trades have them.
    buyer: Option<String>,
    seller: Option<String>,
    /// How a trade in a series came about.
    mechanism: Option<&'static str>,
    /// The strategy's trade that it is a leg of.
    leg_of: Option<String>,
    /// The price that it has been adjusted to.
    adjusted: Option<String>,
    nullified: bool,
}

pub(super) fn sales(call: &Call<'_>, query: SalesQuery) -> Result<Sales, Problem> {
    call.shared.days.track(given(query.day), |tracker| {
        let instrument = query.instrument.as_ref().map(|name| find(tracker, name)).transpose()?;
        let class = match (query.class, instrument) {
            (Some(Text(class)), None) => find_class(tracker.directory(), class)?,
            (None, Some(instrument)) => tracker.directory().class_of(instrument).expect("it is listed"),
            _ => return Err(Kind::Invalid.because("give either `class` or `instrument`")),
        };
        let earlier = tracker.notes.tape.sales(class).iter().enumerate().take(query.before.unwrap_or(usize::MAX));
        let mut found = earlier.rev().filter(|(_, sale)| instrument.is_none_or(|one| one == sale.instrument));
        let sales = found.by_ref().take(query.limit.0).map(|(_, sale)| sale_row(tracker, sale)).collect();
        Ok(Sales { as_of: AsOf::of(tracker), sales, next: found.next().map(|(place, _)| place + 1) })
    })
}

fn sale_row(tracker: &Tracker, sale: &Sale) -> SaleRow {
    let (engine, directory, trade) = (tracker.engine(), tracker.directory(), TradeRef::new(tracker.day, sale.id));
    let record = sale.instrument.series().and_then(|_| engine.trade(trade));
    let [buyer, seller] = [Side::Buy, Side::Sell]
        .map(|side| record.as_ref().map(|record| text(directory.members()[record.party(side).member.index()].name)));
    SaleRow {
        id: sale.id.to_string(),
        seq: sale.seq,
        time: time(sale.time),
        instrument: instrument_name(directory, sale.instrument),
        legs: legs(directory, sale.instrument),
        quantity: sale.quantity.0,
        price: sale.price.to_string(),
        aggressor: sale.aggressor.map(|side| side.word()),
        buyer,
        seller,
        mechanism: record.as_ref().map(|record| record.mechanism.word()),
        leg_of: record.as_ref().and_then(|record| record.strategy_trade).map(|id| id.to_string()),
        adjusted: record.as_ref().and_then(|record| record.adjusted).map(|price| price.to_string()),
        // A strategy's legs are nullified together.
        nullified: record.or_else(|| engine.trade(*engine.legs(trade).first()?)).is_some_and(|one| one.is_nullified),
    }
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Strategies {
    as_of: AsOf,
    total: usize,
    strategies: Vec<Strategy>,
}

#[derive(Serialize, JsonSchema)]
struct Strategy {
    name: String,
    legs: Vec<Leg>,
    /// The top of its Strategy Book.
    top: Market,
    icebbo: Market,
    cnbbo: Market,
    /// `auction`, or else its legs' condition.
    condition: &'static str,
}

pub(super) fn strategies(call: &Call<'_>, query: InClass) -> Result<Strategies, Problem> {
    call.shared.days.track(given(query.day), |tracker| {
        let (engine, directory) = (tracker.engine(), tracker.directory());
        let mut listed = tracker.notes.listings.of(find_class(directory, query.class.0)?).strategies.clone();
        listed.sort_by_cached_key(|&id| engine.ebbo(id).iter().all(|best| best.is_none()));
        let (total, strategies) = page(listed, query.offset, query.limit, |id| {
            let implied = engine.implied(id).expect("it is listed");
            Strategy {
                name: instrument_name(directory, id.into()),
                legs: legs(directory, id.into()),
                top: Market::of(engine.ebbo(id)),
                icebbo: Market::implied(implied.icebbo),
                cnbbo: Market::implied(implied.cnbbo),
                condition: engine.auction(id.into()).map_or(implied.condition.word(), |_| "auction"),
            }
        });
        Ok(Strategies { as_of: AsOf::of(tracker), total, strategies })
    })
}

/// One leg of a strategy. A series is its own only leg.
#[derive(Serialize, JsonSchema)]
struct Leg {
    /// What the buyer buys, or if negative sells.
    ratio: i32,
    /// The stock has no expiry, strike or right.
    expiry: Option<String>,
    strike: Option<String>,
    right: Option<&'static str>,
}

fn legs(directory: &Directory, instrument: Instrument) -> Vec<Leg> {
    let leg = |ratio, series: Option<SeriesId>| {
        let series = series.map(|series| &directory.series()[series.index()]);
        let [expiry, strike] = [series.map(|one| one.expiry.to_string()), series.map(|one| one.strike.to_string())];
        Leg { ratio, expiry, strike, right: series.map(|one| one.right.word()) }
    };
    match instrument.strategy() {
        Some(id) => directory.strategies()[id.index()].legs.iter().map(|one| leg(one.ratio, one.series())).collect(),
        None => vec![leg(1, instrument.series())],
    }
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Auctions {
    as_of: AsOf,
    total: usize,
    /// Those that are running come first.
    auctions: Vec<Auction>,
}

#[derive(Serialize, JsonSchema)]
struct Auction {
    id: u32,
    instrument: String,
    legs: Vec<Leg>,
    mechanism: &'static str,
    /// The side that started it.
    side: &'static str,
    /// The initiating price.
    price: String,
    /// An Agency Order's size, or what could trade on the Strategy Book at that price.
    matched: u64,
    /// What that side would have left. It is negative if the other has more.
    imbalance: i64,
    /// When it began.
    seq: u64,
    time: String,
    /// The sequence at which it ended. It has none while it runs.
    ended_seq: Option<u64>,
}

pub(super) fn auctions(call: &Call<'_>, query: InClass) -> Result<Auctions, Problem> {
    call.shared.days.track(given(query.day), |tracker| {
        let (directory, all) = (tracker.directory(), tracker.notes.marks.auctions.iter().rev());
        let class = Some(find_class(directory, query.class.0)?);
        let mut found = Vec::from_iter(all.filter(|auction| directory.class_of(auction.what.instrument) == class));
        found.sort_by_key(|auction| auction.to.is_some());
        let (total, auctions) = page(found, query.offset, query.limit, |auction| Auction {
            id: auction.what.id,
            instrument: instrument_name(directory, auction.what.instrument),
            legs: legs(directory, auction.what.instrument),
            mechanism: auction.what.mechanism.word(),
            side: auction.what.side.word(),
            price: auction.what.price.to_string(),
            matched: auction.what.matched,
            imbalance: auction.what.imbalance,
            seq: auction.from.seq,
            time: time(auction.from.time),
            ended_seq: auction.to.map(|stamp| stamp.seq),
        });
        Ok(Auctions { as_of: AsOf::of(tracker), total, auctions })
    })
}
