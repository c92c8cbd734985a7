//! What the engine shows to those who study a day: the book in priority, the arithmetic of each allocation, and how
//! near each firm is to its risk limits.
//!
//! Nothing here bears on an event. The tiers and the shares come from the functions that trading uses.

use beryl_schemas::command::Order;
use beryl_schemas::{
    Best, ClassId, Condition, Contracts, Directory, Instruction, Instructions, Instrument, Interest, Limit, MarketCode,
    Mechanism, Name, OrderId, Origin, Price, Reason, SeriesId, Side, TimeInForce,
};

pub use crate::risk::gauges::{Block, Gauge};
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
    /// An order's or an eQuote's present id. A derived order has its complex order's, and a standard quote none.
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
    /// What traded. A strategy's sizes are in strategies, and its prices are net.
    pub instrument: Instrument,
    /// What brought it about.
    pub cause: Cause,
    /// The price of its trades.
    pub price: Price,
    /// What was to be shared. Incoming interest may want more than there is.
    pub quantity: u64,
    /// A series' NBBO at that instant, which may be within a command.
    pub nbbo: Option<[Best; 2]>,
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
    /// An auction ended, and this Agency Order came to one of its prices.
    Auction(Holder),
    /// What that auction left of its responses traded with this interest.
    Balance(Interest),
    /// This complex order traded one of its legs with the book of that series.
    Leg(Interest),
    /// Complex bids and offers met, at the end of an auction or on the Strategy Book.
    Clearing(Mechanism),
    /// Complex orders shared what the legs could fill at the icEBBO.
    Legging,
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
    /// How the Initiating Member's part was worked out, if this is its round.
    pub guarantee: Option<Guarantee>,
    /// Whether its interest goes first because it rested unchanged through an auction (Rule 515A(a)(2)(iii)(J)).
    pub is_unchanged: bool,
    /// Earliest first.
    pub parts: Vec<Part>,
}

/// The Initiating Member's part of an Agency Order at one price (Rule 515A(a)(2)(iii)(H), (I), (L)).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Guarantee {
    /// What it goes by.
    pub basis: Basis,
    /// What that gives it before the later tiers. It also gets whatever they leave, unless it is matching.
    pub owed: u64,
}

/// What a [`Guarantee`] goes by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// A percentage, to the nearest contract, of at least one and at most what is left.
    Percentage {
        /// Which.
        percent: u64,
        /// The Agency Order's size at a single price, or with auto-match what is left.
        of: u64,
        /// Whether just one other member was at the price, Priority Customers apart.
        is_beside_one: bool,
    },
    /// It equals all other interest at a price that cannot fill the order.
    Matching,
    /// It chose last priority.
    Last,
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

/// Whether the interest in a tier shares by size. Any other goes by time, or has a rule of its own.
pub const fn is_by_size(tier: Reason) -> bool {
    use Reason::{ComplexMaker, ComplexPriority, ComplexProfessional, PrimeBalance, PrimeBooked};
    use Reason::{PrimeProfessional, PrimeQuote, PriorityQuote, ProfessionalInterest};
    matches!(
        tier,
        PriorityQuote
            | ProfessionalInterest
            | PrimeQuote
            | PrimeProfessional
            | PrimeBooked
            | PrimeBalance
            | ComplexPriority
            | ComplexMaker
            | ComplexProfessional
    )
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
        Self::at((interest.book, interest.limit), interest.time, interest.open, owner, holder, orders)
    }

    /// The same, for what need not be on a book. `limit` counts only for a quote.
    pub(crate) fn at(
        (book, limit): (Price, Price),
        turn: u64,
        open: Contracts,
        owner: Owner,
        holder: Holder,
        orders: &OrderTable,
    ) -> Self {
        let plain = Self {
            holder,
            tier: Reason::PriceTime,
            turn,
            open,
            away: Contracts::ZERO,
            limit: Limit::Price(limit),
            book,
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
            Owner::Derived(..) => Self { limit: Limit::Price(book), origin: Origin::Firm, ..plain },
        }
    }
}

impl Round {
    /// What its parts got in all.
    pub fn filled(&self) -> u64 {
        self.parts.iter().map(|part| u64::from(part.filled)).sum()
    }
}

/// A GTC order that rests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GtcOrder {
    /// What events call it.
    pub id: OrderId,
    /// As it was last replaced, with its total size, and in the terms of its book.
    pub order: Order,
    /// What remains of it.
    pub open: Contracts,
}

impl Engine {
    /// Every GTC order that rests, simple or complex, in the order of time priority.
    pub fn gtc_orders(&self) -> Vec<GtcOrder> {
        let gtc = self.simple.floor.orders.iter().filter(|(_, order)| order.terms.tif == TimeInForce::Gtc);
        let mut orders = Vec::from_iter(gtc.filter_map(|(_, order)| {
            let turn = match order.held {
                crate::simple::Held::Strategy(place) => self.complex.books.get(place).time,
                _ => self.simple.floor.books.get(order.place?).time,
            };
            Some((turn, GtcOrder { id: order.id, order: order.terms, open: order.leaves }))
        }));
        orders.sort_unstable_by_key(|&(turn, order)| (turn, order.id));
        orders.into_iter().map(|(_, order)| order).collect()
    }

    /// Whether an operator has halted the class, and not resumed it.
    pub fn is_manually_halted(&self, class: ClassId) -> bool {
        self.sessions.status(class).is_some() && self.sessions.get(class).is_manually_halted()
    }

    /// One side of a book, in the order in which it would trade: by book price, then tier, then time.
    pub fn ladder(&self, instrument: impl Into<Instrument>, side: Side) -> Vec<Booked> {
        let instrument = instrument.into();
        let scene = instrument.series().and_then(|series| self.simple.scene(series, &self.reference));
        let Some(scene) = scene else {
            return instrument.strategy().and_then(|id| self.strategy_ladder(id, side)).unwrap_or_default();
        };
        let mut ladder = scene.ladder(side);
        if let Some(derived) = ladder.iter_mut().find(|booked| booked.tier == Reason::Derived)
            && let Some((_, source)) = self.derived_from(scene.market.series, side)
        {
            (derived.holder.id, derived.origin, derived.tif) = (source.holder.id, source.origin, source.tif);
        }
        ladder
    }

    /// The bid and the offer of a class's underlying, if it has both and they do not cross.
    pub fn stock_market(&self, class: ClassId) -> Option<[Price; 2]> {
        self.sessions.status(class).and_then(|_| self.sessions.get(class).stock)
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

    /// The turn of everything that rests on any book, or waits in an auction.
    pub fn resting_turns(&self) -> impl Iterator<Item = u64> {
        let auctions = self.simple.markets.iter().filter_map(|market| market.auction.as_deref());
        let waiting = auctions.chain(self.strategy_auctions()).flat_map(|auction| {
            auction.responses(&self.simple.floor.orders).map(|(_, turn, _)| turn).chain([auction.turn])
        });
        self.simple.resting_turns().chain(self.strategy_turns()).chain(waiting)
    }

    /// Has it keep each allocation in `instrument` and its legs from now on, or with `None` nowhere. A snapshot does not
    /// hold this.
    pub fn watch(&mut self, instrument: Option<Instrument>) {
        let strategy = instrument.and_then(|one| self.directory().strategies().get(one.strategy()?.index()));
        let legs = strategy.into_iter().flat_map(|strategy| strategy.options()).map(|(series, _)| series.into());
        let watched = Vec::from_iter(legs.chain(instrument.map(Instrument::canonical)));
        self.simple.watch(watched);
    }

    /// The allocations that it has kept since it was last asked.
    pub fn take_sharings(&mut self) -> Vec<Sharing> {
        self.simple.take_sharings()
    }
}
