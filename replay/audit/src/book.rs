//! The audit's own picture of the exchange. It knows no rule.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use beryl_schemas::{
    ClassId, Classes, Directory, GroupId, Interest, MarketCode, MemberId, Overlay, SeriesId, Setting, Side,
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

#[derive(Debug, Default)]
pub(crate) struct Book {
    pub(crate) directory: Directory,
    pub(crate) self_help: Vec<MarketCode>,
    markets: Vec<Market>,
    series_of_class: Vec<Vec<SeriesId>>,
    lives: Vec<Live>,
    free: Vec<Slot>,
    /// By `OrderId`.
    orders: Vec<Slot>,
    /// The orders and eQuotes that are not done.
    orders_of: BTreeSet<(MemberId, Slot)>,
    resting_quotes: BTreeMap<(MemberId, ClassId), u32>,
    /// `None` is the whole exchange.
    exposures: BTreeMap<(GroupId, Option<ClassId>), Exposure>,
    clock: u64,
    /// The series that the present command has changed.
    pub(crate) touched: Vec<SeriesId>,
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
    }

    pub(crate) fn market(&self, series: SeriesId) -> &Market {
        &self.markets[series.index()]
    }

    pub(crate) fn market_of(&self, live: &Live) -> &Market {
        self.market(live.terms.instrument.shim())
    }

    /// For a change that the end of the command is to examine.
    pub(crate) fn touch(&mut self, series: SeriesId) -> &mut Market {
        let market = &mut self.markets[series.index()];
        if !std::mem::replace(&mut market.is_touched, true) {
            self.touched.push(series);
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
        self.directory.classes()[live.class.index()].has_overlay(Overlay::Turner)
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
            Interest::Quote(quote) => {
                self.markets.get(quote.instrument.shim().index())?.quote(quote.side, quote.member)
            }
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
            self.touch(live.terms.instrument.shim()).add_quote(live.side(), live.member(), slot);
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
        let live = &self.lives[slot.0 as usize];
        if live.open > 0 {
            self.markets[live.terms.instrument.shim().index()].remove(slot, live);
        }
        Lifted { contracts: u64::from(live.open) + u64::from(live.away) }
    }

    pub(crate) fn lifted_mut(&mut self, slot: Slot, _proof: &Lifted) -> &mut Live {
        &mut self.lives[slot.0 as usize]
    }

    pub(crate) fn put_back(&mut self, slot: Slot, Lifted { contracts: before }: Lifted) {
        self.touch(self[slot].terms.instrument.shim());
        let live = &self.lives[slot.0 as usize];
        if live.open > 0 {
            self.markets[live.terms.instrument.shim().index()].insert(slot, live);
        }
        let after = u64::from(live.open) + u64::from(live.away);
        if live.is_quote() {
            if (before > 0) != (after > 0) {
                let count = self.resting_quotes.entry((live.member(), live.class)).or_default();
                *count = if after > 0 { *count + 1 } else { *count - 1 };
            }
            return;
        }
        if after == 0 {
            self.emptied.push(slot);
        }
        if live.is_order() && before != after {
            for class in [None, Some(live.class)] {
                let exposure = self.exposures.entry((live.firm, class)).or_default();
                exposure.orders = exposure.orders + u64::from(after > 0) - u64::from(before > 0);
                exposure.contracts = exposure.contracts + after - before;
            }
        }
    }

    pub(crate) fn exposure(&self, firm: GroupId, class: Option<ClassId>) -> Exposure {
        self.exposures.get(&(firm, class)).copied().unwrap_or_default()
    }

    /// A member's orders and eQuotes that have not been cancelled.
    pub(crate) fn orders_of(&self, member: MemberId) -> impl Iterator<Item = &Live> {
        let orders = self.orders_of.range((member, Slot(0))..=(member, DONE)).map(|&(_, slot)| &self[slot]);
        orders.filter(|live| live.open > 0 || live.away > 0 && !live.is_cancelled)
    }

    /// How many sides a market maker quotes.
    pub(crate) fn resting_quotes(&self, member: MemberId, classes: Classes) -> u32 {
        let (first, last) =
            if let Classes::One(class) = classes { (class, class) } else { (ClassId(0), ClassId(u32::MAX)) };
        self.resting_quotes.range((member, first)..=(member, last)).map(|(_, count)| count).sum()
    }

    /// Everything that rests in a series.
    pub(crate) fn resting(&self, series: SeriesId) -> impl Iterator<Item = &Live> {
        let sides = Side::ALL.iter();
        sides.flat_map(move |&side| self.market(series).queue(side)).map(|slot| &self[slot])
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
    }

    /// As the text form of events writes it.
    pub(crate) fn name(&self, live: &Live) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let member = self.member_name(live.member());
            if live.is_quote() {
                write!(f, "{member}/{}/{}", self.series_name(live.terms.instrument.shim()), live.side())
            } else {
                write!(f, "{member}:{}", live.terms.key.id)
            }
        })
    }

    pub(crate) fn member_name(&self, member: MemberId) -> impl fmt::Display {
        &self.directory.members()[member.index()].name
    }

    pub(crate) fn series_name(&self, series: SeriesId) -> impl fmt::Display {
        &self.directory.series()[series.index()].name
    }
}

/// What interest had, here and away, when it was lifted.
#[must_use]
pub(crate) struct Lifted {
    contracts: u64,
}
