//! Which strategies a change in a series can matter to.
//!
//! Most quotes move a leg without bringing any complex order near to trading or to an auction. That is decided here, from
//! one cache line for the strategy and one for each leg. It only spares work: evaluating more would change no event.

use std::collections::BTreeSet;

use beryl_schemas::{ClassId, Condition, Price, SeriesId, Setting, Side, Strategy, StrategyId};
use borsh::{BorshDeserialize, BorshSerialize};

use super::auctions::improves_by;
use super::implied::{Depth, Implied, Prices};
use super::pit::Pit;
use crate::simple::{Following, Scene};

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Watch {
    /// By series, as far as the last that is a leg.
    legs: Vec<LegWatch>,
    counts: Vec<Counts>,
    /// By strategy.
    gauges: Vec<Gauge>,
    /// The strategies that have interest, and whether each has a stock leg.
    active: BTreeSet<(ClassId, bool, StrategyId)>,
    /// Those whose legs have moved, and those that are to be evaluated.
    stirred: Vec<StrategyId>,
    marked: Vec<StrategyId>,
    is_active: bool,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
#[repr(align(64))]
struct LegWatch {
    /// As last noted, while any strategy follows it.
    prices: Prices,
    /// Likewise, while any follows that.
    depth: Depth,
    followers: Vec<StrategyId>,
}

/// How many of a series' followers follow its depth, follow everything, and are in an auction.
#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
struct Counts {
    depth: u32,
    everything: u32,
    auctions: i32,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
#[repr(align(64))]
struct Gauge {
    /// Each option's series, above its ratio in the low byte.
    options: [u32; Strategy::MAX_LEGS],
    count: u8,
    following: Following,
    condition: Condition,
    /// By side: the icEBBO at which its best order comes within less than a step of the legs. If it follows their depth
    /// it may be there already, and this is the icEBBO that it was placed against.
    contact: [Option<Price>; 2],
    /// By side: the price of an order that may yet meet the RIP.
    leader: [Price; 2],
    has_leader: [bool; 2],
    rip: u8,
    is_on_dcebbo: bool,
    flags: u8,
}

const _: () = assert!(size_of::<Gauge>() == 64 && size_of::<LegWatch>() == 64);

const STIRRED: u8 = 1;
const MARKED: u8 = 2;
const MOVED: u8 = 4;
const HIT: u8 = 8;
const DEEPENED: u8 = 16;

impl Gauge {
    #[inline]
    fn is_calm(&self, legs: &[LegWatch]) -> bool {
        let (mut icebbo, mut basis, mut condition) = ([0; 2], [0; 2], Condition::Regular);
        for &option in &self.options[..self.count.into()] {
            let (prices, ratio) = (&legs[(option >> 8) as usize].prices, i64::from(option as i8));
            let (turn, from) =
                (usize::from(ratio < 0), if self.is_on_dcebbo { &prices.shown } else { &prices.national });
            for at in 0..2 {
                icebbo[at] += ratio * i64::from(prices.book[at ^ turn].units());
                basis[at] += ratio * i64::from(from[at ^ turn].units());
            }
            condition = condition.max(prices.condition);
        }
        let is_near = |side: Side| {
            let at = side.index();
            let is_touched = |contact: Price| {
                let room = (icebbo[1 - at] - i64::from(contact.units())) * (1 - 2 * at as i64);
                if self.following == Following::Depth { room != 0 || self.flags & DEEPENED != 0 } else { room <= 0 }
            };
            self.contact[at].is_some_and(is_touched)
                || self.has_leader[at]
                    && (basis[0] > basis[1]
                        || improves_by(self.rip.into(), side, self.leader[at].units().into(), basis))
        };
        condition == self.condition && (condition != Condition::Regular || !is_near(Side::Buy) && !is_near(Side::Sell))
    }
}

impl Watch {
    pub(super) fn list(&mut self, strategy: &Strategy) {
        let (mut options, mut count) = ([0; Strategy::MAX_LEGS], 0);
        for (series, leg) in strategy.options() {
            // There are fewer than 2^24 series, and a ratio is under 100.
            options[usize::from(count)] = series.0 << 8 | u32::from(leg.ratio as u8);
            count += 1;
            let idle = || LegWatch { prices: Prices::SHUT, depth: Depth::default(), followers: Vec::new() };
            self.legs.resize_with(self.legs.len().max(series.index() + 1), idle);
            self.counts.resize(self.legs.len(), Counts::default());
        }
        self.gauges.push(Gauge {
            options,
            count,
            following: Following::Nothing,
            condition: Condition::Regular,
            contact: [None; 2],
            leader: [Price::ZERO; 2],
            has_leader: [false; 2],
            rip: 0,
            is_on_dcebbo: false,
            flags: 0,
        });
    }

    #[inline(always)]
    pub(super) const fn is_active(&self) -> bool {
        self.is_active
    }

    pub(super) fn is_auctioning(&self, series: SeriesId) -> bool {
        self.counts.get(series.index()).is_some_and(|counts| counts.auctions > 0)
    }

    pub(super) fn count_auction(&mut self, strategy: &Strategy, change: i32) {
        strategy.options().for_each(|(series, _)| self.counts[series.index()].auctions += change);
    }

    pub(super) fn active_in(&self, class: ClassId) -> Vec<StrategyId> {
        let mut active = Vec::from_iter(self.active_from(class, false));
        active.sort_unstable();
        active
    }

    fn active_from(&self, class: ClassId, has_stock: bool) -> impl Iterator<Item = StrategyId> {
        self.active
            .range((class, has_stock, StrategyId(0))..=(class, true, StrategyId(u32::MAX)))
            .map(|&(.., strategy)| strategy)
    }

    pub(super) fn stir(&mut self, class: ClassId, only_with_stock: bool) {
        for strategy in Vec::from_iter(self.active_from(class, only_with_stock)) {
            self.mark(strategy, true);
        }
    }

    /// Has it evaluated before the command ends.
    pub(super) fn mark(&mut self, strategy: StrategyId, has_moved: bool) {
        let flags = &mut self.gauges[strategy.index()].flags;
        if *flags & MARKED == 0 {
            self.marked.push(strategy);
        }
        *flags |= MARKED | if has_moved { MOVED } else { 0 };
        self.is_active = true;
    }

    /// Takes in a series that has changed in some way.
    #[inline]
    pub(super) fn note(&mut self, scene: Scene<'_>, was_hit: bool) {
        let (leg, prices, following) =
            (&mut self.legs[scene.market.series.index()], Prices::of(scene), scene.market.following);
        let has_moved = std::mem::replace(&mut leg.prices, prices) != prices;
        let depth = if following >= Following::Depth { Depth::of(scene, &prices) } else { leg.depth };
        let has_deepened = std::mem::replace(&mut leg.depth, depth) != depth;
        // Those that follow this much or more are to hear of it.
        let least = match () {
            () if has_moved => Following::Prices,
            () if has_deepened => Following::Depth,
            () => Following::Everything,
        };
        let news =
            STIRRED | (u8::from(has_moved) * MOVED) | (u8::from(was_hit) * HIT) | (u8::from(has_deepened) * DEEPENED);
        for &strategy in leg.followers.iter().filter(|_| following >= least) {
            let gauge = &mut self.gauges[strategy.index()];
            if gauge.following >= least {
                self.stirred.extend((gauge.flags & STIRRED == 0).then_some(strategy));
                gauge.flags |= news;
            }
        }
    }

    /// Marks those that have been stirred and are not calm. Says whether any strategy is marked.
    #[inline]
    pub(super) fn sift(&mut self) -> bool {
        for strategy in self.stirred.drain(..) {
            let gauge = &mut self.gauges[strategy.index()];
            gauge.flags &= !STIRRED;
            if gauge.flags & MARKED != 0 {
                continue;
            }
            if gauge.following != Following::Everything && gauge.is_calm(&self.legs) {
                gauge.flags = 0;
            } else {
                gauge.flags |= MARKED;
                self.marked.push(strategy);
            }
        }
        !self.marked.is_empty()
    }

    /// The strategies that are to be evaluated, in order.
    pub(super) fn take_marked(&mut self) -> Vec<StrategyId> {
        self.marked.sort_unstable();
        std::mem::take(&mut self.marked)
    }

    /// Keeps the list's room.
    pub(super) fn give_back(&mut self, marked: &mut Vec<StrategyId>) {
        marked.clear();
        marked.append(&mut self.marked);
        std::mem::swap(marked, &mut self.marked);
        self.is_active = !self.active.is_empty() || !self.marked.is_empty();
    }

    /// Whether its legs' prices have moved, and whether one has been hit, since this was last asked.
    pub(super) fn take_news(&mut self, strategy: StrategyId) -> (bool, bool) {
        let flags = &mut self.gauges[strategy.index()].flags;
        let news = (*flags & MOVED != 0, *flags & HIT != 0);
        *flags &= !(MOVED | HIT | DEEPENED);
        news
    }
}

impl Pit<'_, '_> {
    /// Ends an evaluation: notes what would call for the next.
    pub(super) fn attend(&mut self, implied: &Implied) {
        let (book, sides) = (self.book(), [Side::Buy, Side::Sell]);
        let margin = Side::Sell.advance(implied.step(), implied.increment);
        let contact = sides.map(|side| book.best_price(side).map(|best| side.advance(best, margin)));
        let is_touching = |side: Side| {
            contact[side.index()].is_some_and(|contact| side.reaches(contact, implied.icebbo(side.opposite())))
        };
        let following = match book.running.as_deref() {
            None if book.is_idle() => Following::Nothing,
            Some(running) if running.auction.pair.is_some() => Following::Everything,
            _ if self.derives() || self.strategy.stock().is_some() => Following::Everything,
            // The end of an auction or of a suspension evaluates all of it.
            _ if book.running.is_some() || implied.condition != Condition::Regular => Following::Prices,
            _ if book.is_crossed() => Following::Everything,
            _ if book.managed.is_empty() && !sides.into_iter().any(is_touching) => Following::Prices,
            _ if book.has_ixabbo
                || self.strategy.legs.iter().any(|leg| leg.ratio.unsigned_abs() > Depth::MAX_RATIO) =>
            {
                Following::Everything
            }
            _ => Following::Depth,
        };
        let placed_against = |side: Side| contact[side.index()].map(|_| implied.icebbo(side.opposite()));
        let contact = if following == Following::Depth { sides.map(placed_against) } else { contact };
        let is_free = book.running.is_none();
        let leaders =
            sides.map(|side| self.next_to_auction(side).filter(|_| is_free).map(|place| self.get(place).book));
        self.follow(following);

        let settings = self.settings();
        let gauge = &mut self.context.complex.watch.gauges[self.id.index()];
        (gauge.condition, gauge.contact) = (implied.condition, contact.map(|contact| contact.filter(|_| is_free)));
        (gauge.leader, gauge.has_leader) =
            (leaders.map(Option::unwrap_or_default), leaders.map(|leader| leader.is_some()));
        (gauge.rip, gauge.is_on_dcebbo) =
            (settings.get(Setting::Rip) as u8, settings.get(Setting::ImprovementBasis) == 1);
        gauge.flags &= !MARKED;
    }

    fn follow(&mut self, following: Following) {
        let watch = &mut self.context.complex.watch;
        let before = std::mem::replace(&mut watch.gauges[self.id.index()].following, following);
        if before == following {
            return;
        }
        let key = (self.strategy.class, self.strategy.stock().is_some(), self.id);
        if following == Following::Nothing {
            watch.active.remove(&key)
        } else {
            watch.active.insert(key)
        };
        for (series, _) in self.strategy.options() {
            let (leg, market) = (&mut watch.legs[series.index()], &mut self.markets[series.index()]);
            let scene = Scene { market, floor: self.floor, reference: self.context.reference };
            if market.following == Following::Nothing {
                leg.prices = Prices::of(scene);
            }
            if market.following < Following::Depth && following >= Following::Depth {
                leg.depth = Depth::of(scene, &Prices::of(scene));
            }
            if before == Following::Nothing {
                leg.followers.push(self.id);
            } else if following == Following::Nothing {
                leg.followers.retain(|&follower| follower != self.id);
            }
            let counts = &mut watch.counts[series.index()];
            for (count, kind) in
                [(&mut counts.depth, Following::Depth), (&mut counts.everything, Following::Everything)]
            {
                *count = *count + u32::from(following == kind) - u32::from(before == kind);
            }
            market.following = match (leg.followers.len(), counts.depth, counts.everything) {
                (0, ..) => Following::Nothing,
                (_, 0, 0) => Following::Prices,
                (.., 0) => Following::Depth,
                _ => Following::Everything,
            };
        }
    }
}
