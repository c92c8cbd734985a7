//! One series or strategy: what rests here, and what the away markets show.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use beryl_schemas::command::Away;
use beryl_schemas::{Best, ClassId, Condition, MarketCode, MemberId, OrderId, Price, Side, StrategyId};

use crate::book::Slot;
use crate::grid::Grid;
use crate::interest::Live;

/// One leg of a complex order, as it stands in a series.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Derived {
    pub(crate) order: OrderId,
    pub(crate) strategy: StrategyId,
    pub(crate) quantity: u32,
    pub(crate) book: Price,
    pub(crate) display: Price,
}

#[derive(Debug)]
pub(crate) struct Market {
    pub(crate) class: ClassId,
    pub(crate) grid: Grid,
    pub(crate) is_open: bool,
    /// From its opening until its tops. The interest that an opening leaves over is handled one by one, and the events
    /// do not show which of it is off the book meanwhile. So the audit cannot know the EBBO then.
    pub(crate) is_opening: bool,
    pub(crate) is_tradable: bool,
    pub(crate) is_closing_only: bool,
    /// Whether the present command has changed it.
    pub(crate) is_touched: bool,
    sides: [Ladder; 2],
    pub(crate) derived: [Option<Derived>; 2],
    /// The strategies that a series is a leg of.
    pub(crate) strategies: Vec<StrategyId>,
    /// A strategy's condition, as the events last gave it for each side.
    pub(crate) conditions: [Condition; 2],
    /// In the order in which they began to quote.
    away: Vec<(MarketCode, [Best; 2])>,
    abbo: [Best; 2],
    /// Each side's EBBO and NBBO, as the events last gave them.
    pub(crate) published: [(Best, Best); 2],
    /// Each side's ABBO and best book price, when held interest was last examined.
    pub(crate) examined: [(Option<Price>, Option<Price>); 2],
}

/// Prices are keyed by [`depth`], so the best comes first.
#[derive(Debug, Default)]
struct Ladder {
    queue: BTreeMap<(i32, u64), Slot>,
    displayed: BTreeMap<i32, Best>,
    held: BTreeSet<Slot>,
    quotes: Vec<(MemberId, Slot)>,
}

const fn depth(side: Side, price: Price) -> i32 {
    !side.rank(price)
}

pub(crate) fn price_of(best: Best) -> Option<Price> {
    (best.size > 0).then_some(best.price)
}

fn best_of(side: Side, one: Best, other: Best) -> Best {
    match (price_of(one), price_of(other)) {
        (None, _) => other,
        (_, None) => one,
        _ if one.price == other.price => Best::new(one.price, one.size.saturating_add(other.size)),
        _ if side.reaches(one.price, other.price) => one,
        _ => other,
    }
}

impl Market {
    pub(crate) fn new(class: ClassId, grid: Grid) -> Self {
        Self {
            class,
            grid,
            is_open: false,
            is_opening: false,
            is_tradable: true,
            is_closing_only: false,
            is_touched: false,
            sides: Default::default(),
            derived: [None; 2],
            strategies: Vec::new(),
            conditions: [Condition::Regular; 2],
            away: Vec::new(),
            abbo: Default::default(),
            published: Default::default(),
            examined: Default::default(),
        }
    }

    pub(crate) fn insert(&mut self, slot: Slot, live: &Live) {
        let (side, ladder) = (live.side(), &mut self.sides[live.side().index()]);
        ladder.queue.insert((depth(side, live.book), live.time), slot);
        if live.shown().is_some() {
            let level = ladder.displayed.entry(depth(side, live.display)).or_insert(Best::new(live.display, 0));
            level.size += u64::from(live.open);
        }
        if live.is_held() {
            ladder.held.insert(slot);
        }
    }

    pub(crate) fn remove(&mut self, slot: Slot, live: &Live) {
        let (side, ladder) = (live.side(), &mut self.sides[live.side().index()]);
        ladder.queue.remove(&(depth(side, live.book), live.time));
        if live.shown().is_some()
            && let Entry::Occupied(mut level) = ladder.displayed.entry(depth(side, live.display))
        {
            level.get_mut().size -= u64::from(live.open);
            if level.get().size == 0 {
                level.remove();
            }
        }
        if live.is_held() {
            ladder.held.remove(&slot);
        }
    }

    /// By book price, and then by time.
    pub(crate) fn queue(&self, side: Side) -> impl Iterator<Item = Slot> {
        self.sides[side.index()].queue.values().copied()
    }

    /// What is booked at `price`, by time.
    pub(crate) fn level(&self, side: Side, price: Price) -> impl Iterator<Item = Slot> {
        let depth = depth(side, price);
        self.sides[side.index()].queue.range((depth, 0)..=(depth, u64::MAX)).map(|(_, &slot)| slot)
    }

    pub(crate) fn held(&self, side: Side) -> impl Iterator<Item = Slot> {
        self.sides[side.index()].held.iter().copied()
    }

    /// A quote keeps its slot for the day, with or without contracts.
    pub(crate) fn quote(&self, side: Side, member: MemberId) -> Option<Slot> {
        self.sides[side.index()].quotes.iter().find(|quote| quote.0 == member).map(|quote| quote.1)
    }

    pub(crate) fn add_quote(&mut self, side: Side, member: MemberId, slot: Slot) {
        self.sides[side.index()].quotes.push((member, slot));
    }

    pub(crate) fn best_book(&self, side: Side) -> Option<Price> {
        let derived = self.derived[side.index()].map(|derived| derived.book);
        self.firm_book(side).into_iter().chain(derived).max_by_key(|&price| side.rank(price))
    }

    /// What is firm leaves out the derived order.
    pub(crate) fn firm_book(&self, side: Side) -> Option<Price> {
        let (&(depth, _), _) = self.sides[side.index()].queue.first_key_value()?;
        Some(Price::from_units(side.rank(Price::from_units(!depth))))
    }

    pub(crate) fn ebbo(&self, side: Side) -> Best {
        match self.derived[side.index()].filter(|derived| self.is_open && derived.display != Price::ZERO) {
            Some(derived) => best_of(side, self.firm_ebbo(side), Best::new(derived.display, derived.quantity.into())),
            None => self.firm_ebbo(side),
        }
    }

    pub(crate) fn firm_nbbo(&self, side: Side) -> Option<Price> {
        price_of(best_of(side, self.firm_ebbo(side), self.abbo[side.index()]))
    }

    /// Nothing is displayed while the series is shut.
    pub(crate) fn firm_ebbo(&self, side: Side) -> Best {
        let best = self.sides[side.index()].displayed.first_key_value().filter(|_| self.is_open);
        best.map_or(Best::NONE, |(_, &best)| best)
    }

    pub(crate) fn abbo(&self, side: Side) -> Option<Price> {
        price_of(self.abbo[side.index()])
    }

    pub(crate) fn is_abbo_crossed(&self) -> bool {
        self.abbo(Side::Buy).zip(self.abbo(Side::Sell)).is_some_and(|(bid, offer)| bid > offer)
    }

    pub(crate) fn nbbo(&self, side: Side) -> Best {
        best_of(side, self.ebbo(side), self.abbo[side.index()])
    }

    /// Whether interest on `side` would trade through the ABBO at `price`.
    pub(crate) fn is_through_abbo(&self, side: Side, price: Price) -> bool {
        self.abbo(side.opposite()).is_some_and(|away| !side.reaches(away, price))
    }

    pub(crate) fn away_markets(&self) -> impl Iterator<Item = MarketCode> {
        self.away.iter().map(|away| away.0)
    }

    pub(crate) fn away_quote(&self, side: Side, market: MarketCode) -> Best {
        self.away.iter().find(|away| away.0 == market).map_or(Best::NONE, |away| away.1[side.index()])
    }

    pub(crate) fn quote_away(&mut self, &Away { market, bid, ask, .. }: &Away, self_help: &[MarketCode]) {
        match self.away.iter_mut().find(|away| away.0 == market) {
            Some(away) => away.1 = [bid, ask],
            None => self.away.push((market, [bid, ask])),
        }
        self.refresh_abbo(self_help);
    }

    /// What is routed is taken off that market's quote until it quotes again.
    pub(crate) fn take_away(&mut self, side: Side, market: MarketCode, size: u64, self_help: &[MarketCode]) {
        if let Some((_, sides)) = self.away.iter_mut().find(|away| away.0 == market) {
            sides[side.index()].size = sides[side.index()].size.saturating_sub(size);
        }
        self.refresh_abbo(self_help);
    }

    pub(crate) fn refresh_abbo(&mut self, self_help: &[MarketCode]) {
        self.abbo = [Side::Buy, Side::Sell].map(|side| {
            let counted = self.away.iter().filter(|away| !self_help.contains(&away.0));
            let shown =
                counted.map(|away| away.1[side.index()]).filter(|best| best.size > 0 && best.price > Price::ZERO);
            shown.fold(Best::NONE, |best, other| best_of(side, best, other))
        });
    }
}
