//! What the engine shows to those who study a day: the book in priority, and the arithmetic of each allocation.
//!
//! Nothing here bears on an event. The tiers and the shares come from the functions that trading uses.

use beryl_schemas::{
    Best, Condition, Contracts, Directory, Instruction, Instructions, Instrument, Interest, Limit, MarketCode,
    Mechanism, Name, Origin, Price, Reason, SeriesId, Side, TimeInForce,
};

use crate::simple::{OrderTable, Owner};
use crate::{Engine, book};

/// An order or a quote, by the names that people know it by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Holder {
    /// What events call it.
    pub interest: Interest,
    /// Its MPID.
    pub member: Name,
    /// An order's or an eQuote's present id. A standard quote has none, nor has a derived order.
    pub id: Option<Name>,
    /// Buy or sell.
    pub side: Side,
}

/// An order or a quote in its place on the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Booked {
    /// Whose it is.
    pub holder: Holder,
    /// Its tier, as the reason that its trades would carry. In a price-time class all is `PriceTime`.
    pub tier: Reason,
    /// Its time priority, as a count that runs through the day. Lower is earlier.
    pub turn: u64,
    /// What can trade here.
    pub open: Contracts,
    /// What has been routed, and not yet reported.
    pub away: Contracts,
    /// The worst price that its owner takes.
    pub limit: Limit,
    /// The price at which it trades.
    pub book: Price,
    /// The price that the market sees. There is none while the series is shut.
    pub display: Option<Price>,
    /// Whose account it is for.
    pub origin: Origin,
    /// How long it lasts.
    pub tif: TimeInForce,
    /// How it is handled.
    pub instructions: Instructions,
}

/// What the legs' markets imply for a strategy, each by side (Rule 518(a)). A size is in strategies, and may be zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImpliedMarket {
    /// That of its legs.
    pub condition: Condition,
    /// From the best book prices here.
    pub icebbo: [Option<Best>; 2],
    /// From the best displayed prices here.
    pub dcebbo: [Option<Best>; 2],
    /// From each leg's NBBO.
    pub cnbbo: [Option<Best>; 2],
}

/// An auction that is running.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Auction {
    /// Counts the day's auctions.
    pub id: u32,
    /// Which kind.
    pub mechanism: Mechanism,
    /// The side that started it.
    pub side: Side,
    /// The initiating price.
    pub price: Price,
    /// Any Agency Order and its contra orders, and then the responses, earliest first. None of it is displayed.
    pub interest: Vec<Held>,
}

/// An order or an eQuote that waits for the end of an [`Auction`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Held {
    /// Whose it is.
    pub holder: Holder,
    /// What remains of it.
    pub open: Contracts,
    /// The worst price that its owner takes.
    pub limit: Limit,
    /// Whose account it is for.
    pub origin: Origin,
    /// How it is handled.
    pub instructions: Instructions,
}

/// An away market's quote, less what has been routed to it since.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AwayQuote {
    /// The market.
    pub market: MarketCode,
    /// Its bid and offer.
    pub sides: [Best; 2],
    /// Whether it is left out of the NBBO (Rule 529).
    pub is_under_self_help: bool,
}

/// An ISO that an away market has not answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// The order that it is part of.
    pub holder: Holder,
    /// Where it went.
    pub market: MarketCode,
    /// How many are unanswered.
    pub quantity: Contracts,
    /// Its limit.
    pub price: Price,
}

/// How the contracts that traded at one price were shared.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sharing {
    /// How long the list of events was just before. Its trades are the next ones there.
    pub events_before: usize,
    /// What brought it about.
    pub cause: Cause,
    /// The price of its trades.
    pub price: Price,
    /// What was to be shared. Incoming interest may want more than there is.
    pub quantity: u64,
    /// The NBBO at that instant, which may be within a command.
    pub nbbo: [Best; 2],
    /// The class's PLMM, if the class gives it an entitlement.
    pub plmm: Option<Name>,
    /// All that could trade, in the order of its priority. In a cross the buyers come first, and then the sellers.
    pub rounds: Vec<Round>,
}

/// What brought a [`Sharing`] about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// This order or quote took liquidity.
    Incoming(Holder),
    /// Resting bids and offers met, in an `Opening` or an `Uncrossing`.
    Cross(Reason),
}

/// One tier's turn, or an entitlement's.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Round {
    /// The side of its interest.
    pub side: Side,
    /// The price that gives that its priority. In a cross it may be better than the price of the trades.
    pub price: Limit,
    /// The tier or the entitlement.
    pub reason: Reason,
    /// What earlier rounds left.
    pub quantity: u64,
    /// The open size of all its parts.
    pub total: u64,
    /// The entitlement that was weighed. If it added nothing, this is the round of the priority quotes.
    pub entitlement: Option<Entitlement>,
    /// Earliest first.
    pub parts: Vec<Part>,
}

/// What one order or quote got in a [`Round`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// As it stood just before.
    pub booked: Booked,
    /// In a round that was shared by size: `quantity * open / total`, rounded down. The rest of its fill is a leftover.
    pub rounded_down: Option<Contracts>,
    /// What it got.
    pub filled: Contracts,
}

/// A Lead Market Maker's participation entitlement, beside its pro-rata share (Rule 514(d)).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entitlement {
    /// Its quote.
    pub holder: Holder,
    /// `PlmmEntitlement`, `DirectedEntitlement` or `SmallOrder`.
    pub reason: Reason,
    /// How many other priority quotes were at the price.
    pub others: usize,
    /// The percentage of the round's quantity that this gives. For a small-size order it is 100.
    pub percent: u64,
    /// That, rounded down, and then held to at least one contract and at most its size. It is zero if it quotes too few
    /// to be given a small-size order.
    pub owed: u64,
    /// What it would get by size alone.
    pub pro_rata: Contracts,
}

impl Holder {
    pub(crate) fn of(
        owner: Owner,
        instrument: Instrument,
        side: Side,
        orders: &OrderTable,
        directory: &Directory,
    ) -> Self {
        let id = if let Owner::Order(order) = owner { Some(orders[order].terms.key.id) } else { None };
        let member = directory.members()[owner.member(orders).index()].name;
        Self { interest: owner.name(instrument, side, orders), member, id, side }
    }
}

impl Booked {
    /// With no tier and no display yet.
    pub(crate) fn of<O>(interest: &book::Interest<O>, owner: Owner, holder: Holder, orders: &OrderTable) -> Self {
        let plain = Self {
            holder,
            tier: Reason::PriceTime,
            turn: interest.time,
            open: interest.open,
            away: Contracts::ZERO,
            limit: Limit::Price(interest.limit),
            book: interest.book,
            display: None,
            origin: Origin::MarketMaker,
            tif: TimeInForce::Day,
            instructions: Instructions::NONE,
        };
        match owner {
            Owner::Order(order) => {
                let (terms, away) = (&orders[order].terms, orders[order].away);
                let (limit, origin, tif, instructions) = (terms.limit, terms.origin, terms.tif, terms.instructions);
                Self { away, limit, origin, tif, instructions, ..plain }
            }
            Owner::Quote { is_post_only: true, .. } => {
                Self { instructions: Instructions::NONE.with(Instruction::PostOnly), ..plain }
            }
            Owner::Quote { .. } => plain,
            Owner::Derived(..) => Self { limit: Limit::Price(interest.book), origin: Origin::Firm, ..plain },
        }
    }
}

impl Round {
    /// What its parts got in all.
    pub fn filled(&self) -> u64 {
        self.parts.iter().map(|part| u64::from(part.filled)).sum()
    }
}

impl Engine {
    /// One side of a book, in the order in which it would trade: by book price, then tier, then time.
    pub fn ladder(&self, instrument: impl Into<Instrument>, side: Side) -> Vec<Booked> {
        let instrument = instrument.into();
        let scene = instrument.series().and_then(|series| self.simple.scene(series, &self.reference));
        scene
            .map(|scene| scene.ladder(side))
            .or_else(|| self.strategy_ladder(instrument.strategy()?, side))
            .unwrap_or_default()
    }

    /// The auction that is running in a series or a strategy, unless that is the Opening Process.
    pub fn auction(&self, instrument: Instrument) -> Option<Auction> {
        let auction = match instrument.series() {
            Some(series) => self.simple.market(series)?.auction.as_deref()?,
            None => self.strategy_auction(instrument.strategy()?)?,
        };
        let orders = &self.simple.floor.orders;
        let paired = auction.pair.iter().flat_map(|pair| pair.sides());
        let interest = paired.chain(auction.responses(orders).map(|(order, ..)| order)).map(|order| {
            let (terms, open) = (&orders[order].terms, orders[order].leaves);
            let holder = Holder::of(Owner::Order(order), terms.instrument, terms.side, orders, self.directory());
            Held { holder, open, limit: terms.limit, origin: terms.origin, instructions: terms.instructions }
        });
        let (id, mechanism, side, price) = (auction.id, auction.mechanism, auction.side, auction.price);
        Some(Auction { id, mechanism, side, price, interest: interest.collect() })
    }

    /// The away markets' quotes in a series, in the order in which they are routed to at one price.
    pub fn away_quotes(&self, series: SeriesId) -> Vec<AwayQuote> {
        self.simple.scene(series, &self.reference).map_or_else(Vec::new, |scene| scene.away_quotes())
    }

    /// The contracts of a series that are at away markets.
    pub fn routes(&self, series: SeriesId) -> Vec<Route> {
        self.simple.scene(series, &self.reference).map_or_else(Vec::new, |scene| scene.routes())
    }

    /// The latest [turn](Booked::turn) that has been given out.
    pub const fn last_turn(&self) -> u64 {
        self.simple.last_turn()
    }

    /// The turn of everything that rests, on any book.
    pub fn resting_turns(&self) -> impl Iterator<Item = u64> {
        self.simple.resting_turns().chain(self.strategy_turns())
    }

    /// Has it keep each allocation in `series` from now on, or with `None` in no series. A snapshot does not hold this.
    pub fn watch(&mut self, series: Option<SeriesId>) {
        self.simple.watch(series);
    }

    /// The allocations that it has kept since it was last asked.
    pub fn take_sharings(&mut self) -> Vec<Sharing> {
        self.simple.take_sharings()
    }
}
