//! The audit's own picture of the exchange. It knows no rule.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use beryl_schemas::{
    Best, ClassId, Classes, Directory, GroupId, Instrument, Interest, MarketCode, Mechanism, MemberId, OrderId,
    Overlay, Price, SeriesId, Setting, Side, Strategy, StrategyId, Ticks, Venue,
};

use crate::grid::Grid;
use crate::interest::Live;
use crate::market::Market;

/// Where a [`Live`] is kept. An order's slot is used again once the order is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(u32);

const DONE: Slot = Slot(u32::MAX);

/// A firm's open orders and their contracts, those that are away included.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Exposure {
    pub(crate) orders: u64,
    pub(crate) contracts: u64,
}

/// An auction that is running.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Auction {
    pub(crate) id: u32,
    pub(crate) instrument: Instrument,
    pub(crate) mechanism: Mechanism,
    pub(crate) order: OrderId,
    pub(crate) side: Side,
    pub(crate) price: Price,
    pub(crate) due_ns: u64,
    /// Where its start falls in time priority.
    pub(crate) time: u64,
    /// The opposite price that was disseminated then.
    pub(crate) disseminated: Option<Price>,
}

#[derive(Debug, Default)]
pub(crate) struct Book {
    pub(crate) directory: Directory,
    pub(crate) self_help: Vec<MarketCode>,
    pub(crate) auctions: BTreeMap<Instrument, Auction>,
    /// What [`Instrument::LATEST`] means.
    pub(crate) latest: Option<Instrument>,
    markets: Vec<Market>,
    strategy_books: Vec<Market>,
    /// Each class's underlying: its bid and its offer.
    stocks: Vec<[Best; 2]>,
    /// Responses, and the sides of paired orders.
    apart: BTreeSet<(Instrument, Slot)>,
    series_of_class: Vec<Vec<SeriesId>>,
    lives: Vec<Live>,
    free: Vec<Slot>,
    /// By `OrderId`.
    orders: Vec<Slot>,
    /// The orders and eQuotes that are not done.
    orders_of: BTreeSet<(MemberId, Slot)>,
    resting_quotes: BTreeMap<(MemberId, Venue, ClassId), u32>,
    /// `None` is the whole exchange.
    exposures: BTreeMap<(GroupId, Venue, Option<ClassId>), Exposure>,
    clock: u64,
    /// The series that the present command has changed.
    pub(crate) touched: Vec<SeriesId>,
    /// The strategies whose own books or auctions it has changed.
    touched_strategies: Vec<StrategyId>,
    /// The orders that it may have finished.
    emptied: Vec<Slot>,
}

impl std::ops::Index<Slot> for Book {
    type Output = Live;

    fn index(&self, slot: Slot) -> &Live {
        &self.lives[slot.0 as usize]
    }
}

impl Book {
    /// Makes room for whatever the directory has newly listed.
    pub(crate) fn follow_directory(&mut self) {
        self.series_of_class.resize_with(self.directory.classes().len(), Vec::new);
        for series in &self.directory.series()[self.markets.len()..] {
            self.series_of_class[series.class.index()].push(SeriesId(self.markets.len() as u32));
            let ticks = self.directory.classes()[series.class.index()].ticks;
            self.markets.push(Market::new(series.class, Grid::new(ticks)));
        }
        self.stocks.resize(self.directory.classes().len(), [Best::NONE; 2]);
        for strategy in &self.directory.strategies()[self.strategy_books.len()..] {
            let id = StrategyId(self.strategy_books.len() as u32);
            strategy.options().for_each(|(series, _)| self.markets[series.index()].strategies.push(id));
            self.strategy_books.push_mut(Market::new(strategy.class, Grid::new(Ticks::PennyAll))).is_open = true;
        }
    }

    /// A command's instrument, with [`Instrument::LATEST`] looked up. It may be a mirror image.
    pub(crate) fn resolve(&self, instrument: Instrument) -> Instrument {
        match self.latest.filter(|_| instrument.canonical() == Instrument::LATEST) {
            Some(latest) if instrument.is_mirrored() => latest.mirror(),
            Some(latest) => latest,
            None => instrument,
        }
    }

    /// Whether an event may name it.
    pub(crate) fn lists(&self, instrument: Instrument) -> bool {
        !instrument.is_mirrored() && self.directory.class_of(instrument).is_some()
    }

    pub(crate) fn market(&self, instrument: impl Into<Instrument>) -> &Market {
        match place(instrument.into()) {
            Ok(series) => &self.markets[series.index()],
            Err(strategy) => &self.strategy_books[strategy.index()],
        }
    }

    pub(crate) fn strategy(&self, strategy: StrategyId) -> &Strategy {
        &self.directory.strategies()[strategy.index()]
    }

    /// A strategy's option legs, or a series itself.
    pub(crate) fn series_in(&self, instrument: Instrument) -> impl Iterator<Item = SeriesId> {
        let legs = instrument.strategy().into_iter().flat_map(|strategy| self.strategy(strategy).options());
        legs.map(|(series, _)| series).chain(instrument.series())
    }

    /// The option contracts in one of an instrument.
    pub(crate) fn contracts_in(&self, instrument: Instrument) -> u32 {
        instrument.strategy().map_or(1, |strategy| self.strategy(strategy).contracts())
    }

    pub(crate) fn stock(&self, class: ClassId, side: Side) -> Best {
        self.stocks[class.index()][side.index()]
    }

    pub(crate) fn quote_stock(&mut self, class: ClassId, sides: [Best; 2]) {
        self.stocks[class.index()] = sides;
        self.touch_strategies_of(class);
    }

    pub(crate) fn touch_strategies_of(&mut self, class: ClassId) {
        let series = self.series_of(class).iter();
        let strategies = Vec::from_iter(series.flat_map(|&series| &self.market(series).strategies).copied());
        strategies.into_iter().for_each(|strategy| _ = self.touch(strategy));
    }

    /// The strategies that the present command has changed, or whose legs it has.
    pub(crate) fn changed_strategies(&self) -> Vec<StrategyId> {
        let by_legs = self.touched.iter().flat_map(|&series| &self.market(series).strategies);
        let mut changed = Vec::from_iter(by_legs.chain(&self.touched_strategies).copied());
        changed.sort_unstable();
        changed.dedup();
        changed
    }

    pub(crate) fn apart(&self, instrument: Instrument) -> impl Iterator<Item = Slot> {
        self.apart.range((instrument, Slot(0))..=(instrument, DONE)).map(|&(_, slot)| slot)
    }

    /// Whether a Priority Customer is booked at `price`.
    pub(crate) fn has_customer(&self, series: SeriesId, side: Side, price: Price) -> bool {
        self.market(series).level(side, price).any(|slot| self[slot].is_customer())
    }

    pub(crate) fn market_of(&self, live: &Live) -> &Market {
        self.market(live.instrument())
    }

    /// For a change that the end of the command is to examine.
    pub(crate) fn touch(&mut self, instrument: impl Into<Instrument>) -> &mut Market {
        let place = place(instrument.into());
        let market = match place {
            Ok(series) => &mut self.markets[series.index()],
            Err(strategy) => &mut self.strategy_books[strategy.index()],
        };
        if !std::mem::replace(&mut market.is_touched, true) {
            match place {
                Ok(series) => self.touched.push(series),
                Err(strategy) => self.touched_strategies.push(strategy),
            }
        }
        market
    }

    /// As [`Book::touch`], for a change to the away markets.
    pub(crate) fn touch_away(&mut self, series: SeriesId, change: impl FnOnce(&mut Market, &[MarketCode])) {
        self.touch(series);
        change(&mut self.markets[series.index()], &self.self_help);
    }

    pub(crate) fn series_of(&self, class: ClassId) -> &[SeriesId] {
        &self.series_of_class[class.index()]
    }

    pub(crate) fn setting(&self, class: ClassId, setting: Setting) -> u64 {
        self.directory.settings(class).get(setting)
    }

    pub(crate) fn has_turners(&self, live: &Live) -> bool {
        !live.is_complex()
            && !live.is_apart
            && self.directory.classes()[live.class.index()].has_overlay(Overlay::Turner)
    }

    pub(crate) fn firm_of(&self, member: MemberId) -> GroupId {
        self.directory.groups_of(member)[0]
    }

    pub(crate) fn orders_accepted(&self) -> usize {
        self.orders.len()
    }

    pub(crate) fn find(&self, name: Interest) -> Option<Slot> {
        match name {
            Interest::Order(order) => self.orders.get(order.index()).copied().filter(|&slot| slot != DONE),
            Interest::Quote(quote) if self.lists(quote.instrument) => {
                self.market(quote.instrument).quote(quote.side, quote.member)
            }
            Interest::Quote(_) => None,
        }
    }

    /// Gives a slot to interest that has no contracts yet.
    pub(crate) fn add(&mut self, live: Live) -> Slot {
        let slot = self.free.pop().unwrap_or(Slot(self.lives.len() as u32));
        match self.lives.get_mut(slot.0 as usize) {
            Some(used) => *used = live,
            None => self.lives.push(live),
        }
        if live.is_quote() {
            self.touch(live.instrument()).add_quote(live.side(), live.member(), slot);
        } else {
            self.orders.push(slot);
            self.orders_of.insert((live.member(), slot));
        }
        slot
    }

    /// Later than every time that has been given.
    pub(crate) const fn next_time(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// Changes interest, and keeps its ladder and its owner's counts in step.
    pub(crate) fn change(&mut self, slot: Slot, change: impl FnOnce(&mut Live)) {
        let before = self.lift(slot);
        change(&mut self.lives[slot.0 as usize]);
        self.put_back(slot, before);
    }

    /// Takes interest out of its ladder, so that the market can be seen without it, until [`Book::put_back`].
    pub(crate) fn lift(&mut self, slot: Slot) -> Lifted {
        let live = self[slot];
        if live.is_apart {
            self.apart.remove(&(live.instrument(), slot));
        } else if live.open > 0 {
            self.touch(live.instrument()).remove(slot, &live);
        }
        Lifted { contracts: u64::from(live.open) + u64::from(live.away) }
    }

    pub(crate) fn lifted_mut(&mut self, slot: Slot, _proof: &Lifted) -> &mut Live {
        &mut self.lives[slot.0 as usize]
    }

    pub(crate) fn put_back(&mut self, slot: Slot, Lifted { contracts: before }: Lifted) {
        let live = self[slot];
        let (venue, market) = (live.instrument().venue(), self.touch(live.instrument()));
        if live.open > 0 && live.is_apart {
            self.apart.insert((live.instrument(), slot));
        } else if live.open > 0 {
            market.insert(slot, &live);
        }
        let after = u64::from(live.open) + u64::from(live.away);
        if live.is_quote() {
            if (before > 0) != (after > 0) {
                let count = self.resting_quotes.entry((live.member(), venue, live.class)).or_default();
                *count = if after > 0 { *count + 1 } else { *count - 1 };
            }
            return;
        }
        if after == 0 {
            self.emptied.push(slot);
        }
        if live.is_order() && before != after {
            let each = u64::from(live.contracts_each);
            for class in [None, Some(live.class)] {
                let exposure = self.exposures.entry((live.firm, venue, class)).or_default();
                exposure.orders = exposure.orders + u64::from(after > 0) - u64::from(before > 0);
                exposure.contracts = exposure.contracts + after * each - before * each;
            }
        }
    }

    pub(crate) fn exposure(&self, firm: GroupId, venue: Venue, class: Option<ClassId>) -> Exposure {
        self.exposures.get(&(firm, venue, class)).copied().unwrap_or_default()
    }

    /// A member's orders and eQuotes that have not been cancelled.
    pub(crate) fn orders_of(&self, member: MemberId) -> impl Iterator<Item = &Live> {
        let orders = self.orders_of.range((member, Slot(0))..=(member, DONE)).map(|&(_, slot)| &self[slot]);
        orders.filter(|live| live.open > 0 || live.away > 0 && !live.is_cancelled)
    }

    /// How many sides a market maker quotes.
    pub(crate) fn resting_quotes(&self, member: MemberId, venue: Venue, classes: Classes) -> u32 {
        let (first, last) =
            if let Classes::One(class) = classes { (class, class) } else { (ClassId(0), ClassId(u32::MAX)) };
        self.resting_quotes.range((member, venue, first)..=(member, venue, last)).map(|(_, count)| count).sum()
    }

    /// Everything that rests on a book.
    pub(crate) fn resting(&self, instrument: Instrument) -> impl Iterator<Item = &Live> {
        let sides = Side::ALL.iter();
        sides.flat_map(move |&side| self.market(instrument).queue(side)).map(|slot| &self[slot])
    }

    /// Forgets the orders that are done, and what the command has touched.
    pub(crate) fn end_command(&mut self) {
        for slot in self.emptied.drain(..) {
            let live = &self.lives[slot.0 as usize];
            if let Interest::Order(order) = live.name
                && (live.open, live.away) == (0, 0)
                && std::mem::replace(&mut self.orders[order.index()], DONE) != DONE
            {
                self.orders_of.remove(&(live.member(), slot));
                self.free.push(slot);
            }
        }
        self.touched.drain(..).for_each(|series| self.markets[series.index()].is_touched = false);
        self.touched_strategies.drain(..).for_each(|id| self.strategy_books[id.index()].is_touched = false);
    }

    /// As the text form of events writes it.
    pub(crate) fn name(&self, live: &Live) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let member = self.member_name(live.member());
            if live.is_quote() {
                write!(f, "{member}/{}/{}", self.instrument_name(live.instrument()), live.side())
            } else {
                write!(f, "{member}:{}", live.terms.key.id)
            }
        })
    }

    pub(crate) fn member_name(&self, member: MemberId) -> impl fmt::Display {
        &self.directory.members()[member.index()].name
    }

    /// A strategy that has no name is given by its legs.
    pub(crate) fn instrument_name(&self, instrument: impl Into<Instrument>) -> impl fmt::Display {
        let (place, series_name) = (place(instrument.into()), |id: SeriesId| self.directory.series()[id.index()].name);
        fmt::from_fn(move |f| match place.map_err(|strategy| self.strategy(strategy)) {
            Ok(series) => write!(f, "{}", series_name(series)),
            Err(Strategy { names: [Some(name), _], .. }) => write!(f, "{name}"),
            Err(strategy) => strategy.legs.iter().enumerate().try_for_each(|(at, leg)| {
                let name = leg.series().map_or(self.directory.classes()[strategy.class.index()].name, series_name);
                write!(f, "{}{:+}:{name}", if at == 0 { "" } else { "," }, leg.ratio)
            }),
        })
    }
}

fn place(instrument: Instrument) -> Result<SeriesId, StrategyId> {
    instrument.series().ok_or_else(|| instrument.strategy().expect("what is not a series is a strategy"))
}

/// What interest had, here and away, when it was lifted.
#[must_use]
pub(crate) struct Lifted {
    contracts: u64,
}
