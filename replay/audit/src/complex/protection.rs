//! The protections of complex interest (Rules 532(b), 518.01(g), 518.06).

use std::collections::{BTreeMap, BTreeSet};

use beryl_schemas::command::Order;
use beryl_schemas::{
    Condition, Instruction, Limit, Mechanism, Price, Reason, Right, Setting, Side, StrategyId, Style, TimeInForce,
};

use super::implied;
use crate::book::{Auction, Book, Slot};
use crate::finding::{Check, Log, require};
use crate::grid::PENNY;
use crate::interest::{Collars, Live};

pub(crate) fn amount(book: &Book, id: StrategyId, setting: Setting) -> Price {
    Price::from_units(book.setting(book.strategy(id).class, setting) as i32)
}

/// The most that a spread's buyer may pay and the least that its seller may take, and the protection that says so.
fn range(book: &Book, id: StrategyId) -> Option<([Option<Price>; 2], Reason)> {
    let strategy = book.strategy(id);
    let series = Vec::from_iter(book.series_in(id.into()).map(|series| &book.directory.series()[series.index()]));
    let (first, ratios) = (series[0], Vec::from_iter(strategy.legs.iter().map(|leg| leg.ratio)));
    if let Some(stock) = strategy.stock() {
        let sign = if first.right == Right::Put { 1 } else { -1 };
        let least = sign * first.strike.units() - amount(book, id, Setting::ParityVariance).units();
        let is_covered = ratios == [1, stock.ratio] && stock.ratio == sign * strategy.multiplier as i32;
        return is_covered.then_some(([None, Some(Price::from_units(least))], Reason::Parity));
    }
    let (variance, gap) = (amount(book, id, Setting::SpreadVariance).units(), |at: usize| {
        (series[at].strike.units() - series[at + 1].strike.units()).abs()
    });
    let is_one_expiry = series.iter().all(|series| series.expiry == first.expiry);
    let is_american = book.directory.classes()[strategy.class.index()].style == Style::American;
    let reason = match ratios[..] {
        _ if series.iter().any(|series| series.right != first.right) => return None,
        [1, -1] if is_one_expiry && gap(0) > 0 => Reason::VerticalVariance,
        [1, -1] if !is_one_expiry && gap(0) == 0 && is_american => Reason::CalendarVariance,
        [1, -2, 1] if is_one_expiry && gap(0) == gap(1) => Reason::ButterflyVariance,
        _ => return None,
    };
    let most = (reason != Reason::CalendarVariance).then(|| Price::from_units(gap(0) + variance));
    Some(([most, Some(Price::from_units(-variance))], reason))
}

/// What holds `live`, and each one's reason. A change of a variance holds nothing back that came before it.
fn bounds(book: &Book, id: StrategyId, live: &Live) -> impl Iterator<Item = (Price, Reason)> {
    let (side, Collars { spread, mpc, mspp, .. }) = (live.side(), live.collars);
    let spread = spread.and_then(|then| {
        let (now, reason) = range(book, id)?;
        Some((side.opposite().tighter(then, now[side.index()]?), reason))
    });
    let away = live.has(Instruction::Ixabbo).then(|| implied::ixabbo(book, id, side.opposite())).flatten();
    let away = away.map(|net| net.ahead(side.opposite(), implied::step(book, id)));
    [spread, mpc.zip(Some(Reason::Mpc)), mspp.zip(Some(Reason::Mspp)), away.zip(Some(Reason::Ixabbo))]
        .into_iter()
        .flatten()
}

/// The most conservative of `price` and its protections (Rule 532.01).
pub(crate) fn held_to(book: &Book, id: StrategyId, live: &Live, price: Price) -> Price {
    bounds(book, id, live).fold(price, |price, (bound, _)| live.side().tighter(price, bound))
}

/// The price that gives it its priority in an auction, which its collar has no part in.
pub(crate) fn rank(book: &Book, id: StrategyId, live: &Live) -> Price {
    held_to(book, id, &Live { collars: Collars { mpc: None, ..live.collars }, ..*live }, live.limit)
}

/// `does` is what it does at `price`.
pub(crate) fn within(book: &Book, log: &mut Log, id: StrategyId, live: &Live, does: &str, price: Price) {
    let (name, mut case) = (book.name(live), log.case(Check::StrategyProtection));
    for (bound, reason) in bounds(book, id, live) {
        let holds = live.side().reaches(bound, price);
        require!(case, holds, reason.rule(), "{name} {does} at {price}, beyond its {reason} price of {bound}");
    }
}

/// A bid below a spread's range is rejected, and so is an offer above it.
pub(crate) fn accepted(book: &Book, log: &mut Log, id: StrategyId, live: &Live) {
    let (Some((range, reason)), Limit::Price(limit)) = (range(book, id), live.terms.limit) else { return };
    let is_useful = range[live.side().opposite().index()].is_none_or(|end| live.side().reaches(limit, end));
    let (name, mut case) = (book.name(live), log.case(Check::StrategyProtection));
    require!(
        case,
        is_useful || live.has(Instruction::Equote),
        reason.rule(),
        "{name} is accepted at {limit}, outside its range"
    );
}

/// Rule 518.06: an order is rejected exactly when its limit is too far through the cNBBO.
pub(crate) fn cmom(book: &Book, log: &mut Log, id: StrategyId, order: &Order, is_rejected: bool) {
    let Limit::Price(limit) = order.limit else { return };
    let (side, is_open) = (order.side, implied::condition_of_legs(book, id) != Condition::Shut);
    let less = side.opposite().advance(limit, amount(book, id, Setting::Cmom));
    let is_through = is_open && implied::cnbbo(book, id, side.opposite()).is_some_and(|best| !side.reaches(best, less));
    let (member, given) = (book.member_name(order.key.member), if is_rejected { "rejected" } else { "accepted" });
    let mut case = log.case(Check::StrategyProtection);
    require!(
        case,
        is_through == is_rejected,
        "518.06",
        "{member}:{} is {given} at {limit}, against cMOM",
        order.key.id
    );
}

/// Fixes and moves the MPC Price and the MSPP.
#[derive(Debug, Default)]
pub(crate) struct Collaring {
    /// The strategies that may hold interest without them.
    waiting: BTreeSet<StrategyId>,
    /// The sides of cLEP Auctions, whose collars move on once their trades are done.
    exposed: BTreeMap<StrategyId, Side>,
}

impl Collaring {
    /// For interest that arrives now. They are fixed at once unless a leg is shut or wide.
    pub(crate) fn receive(&mut self, book: &Book, id: StrategyId, live: &Live) -> Collars {
        let spread = range(book, id).and_then(|(range, _)| range[live.side().index()]);
        let mut collars = Collars { spread, are_due: !live.is_quote() && !live.is_paired(), ..Collars::default() };
        if collars.are_due && implied::condition_of_legs(book, id) < Condition::Wide {
            let national = implied::cnbbo(book, id, live.side().opposite());
            collars = Collars { spread, are_due: false, ..reckon(book, id, live, national) };
        }
        self.waiting.extend(collars.are_due.then_some(id));
        collars
    }

    /// For an auction's trades, what has neither has both, from the initiating price.
    pub(crate) fn conclude(&mut self, book: &mut Book, id: StrategyId, auction: Auction, reason: Reason) {
        for slot in self.without(book, id) {
            let collars = reckon(book, id, &book[slot], Some(auction.price));
            book.change(slot, |live| live.collars = collars);
        }
        if auction.mechanism == Mechanism::Clep && reason == Reason::ResponseInterval {
            self.exposed.insert(id, auction.side);
        }
    }

    /// Before each event of a strategy but the trades of an auction, and at the end of the command.
    pub(crate) fn follow(&mut self, book: &mut Book, id: StrategyId) {
        if let Some(side) = self.exposed.remove(&id) {
            // Rule 518(e): it moves on for each order that is booked at it.
            let further = amount(book, id, Setting::Mpc).max(PENNY);
            let is_held = |&slot: &Slot| book[slot].collars.mpc == Some(book[slot].book) && book[slot].is_held();
            for slot in Vec::from_iter(book.market(id).queue(side).filter(is_held)) {
                book.change(slot, |live| live.collars.mpc = Some(side.advance(live.book, further)));
            }
        }
        let without = self.without(book, id);
        let is_free = without.is_empty() || implied::condition(book, id) == Condition::Regular;
        for slot in without {
            let national = implied::cnbbo(book, id, book[slot].side().opposite()).filter(|_| is_free);
            let collars = Collars { are_due: !is_free, ..reckon(book, id, &book[slot], national) };
            book.change(slot, |live| live.collars = collars);
        }
        if is_free {
            self.waiting.remove(&id);
        }
    }

    fn without(&self, book: &Book, id: StrategyId) -> Vec<Slot> {
        if !self.waiting.contains(&id) {
            return Vec::new();
        }
        let resting = Side::ALL.iter().flat_map(|&side| book.market(id).queue(side));
        resting.chain(book.apart(id.into())).filter(|&slot| book[slot].collars.are_due).collect()
    }
}

/// Its collars, with the MPC Price and the MSPP counted from `from`.
fn reckon(book: &Book, id: StrategyId, live: &Live, from: Option<Price>) -> Collars {
    let beyond = |setting| Some(live.side().advance(from?, amount(book, id, setting)));
    let rests = matches!(live.terms.tif, TimeInForce::Day | TimeInForce::Gtc);
    Collars { mpc: beyond(Setting::Mpc), mspp: beyond(Setting::MsppVariance).filter(|_| rests), ..live.collars }
}
