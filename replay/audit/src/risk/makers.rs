//! The counts of the Aggregate Risk Manager, ARM² and Single Side Protection (Rule 612).

use std::collections::{BTreeMap, BTreeSet};

use beryl_schemas::risk::{Arm, Arm2, Rate, Risk as Control, Roq, Ssp};
use beryl_schemas::{ClassId, Classes, GroupId, Instrument, MemberId, Members, QuoteId, Reason, Side};

use super::window::Window;
use super::{Trigger, blocks};
use crate::book::Book;
use crate::interest::Live;

/// A percentage is rounded up in its 25th decimal place.
const PERCENT: u128 = 10_u128.pow(25);

/// A market maker's settings by class. `None` is for each class without its own.
type Rates = BTreeMap<(MemberId, Option<ClassId>), Rate>;

#[derive(Debug, Default)]
pub(super) struct Makers {
    arm: Rates,
    class_protection: Rates,
    firm_protection: BTreeMap<GroupId, (Rate, Window<ClassId>)>,
    without_roq: BTreeSet<MemberId>,
    ssp: BTreeMap<MemberId, bool>,
    fills: BTreeMap<(MemberId, ClassId), Window<(Instrument, Side)>>,
    triggers: BTreeMap<(MemberId, ClassId), Window>,
    /// In the present execution.
    tripped: Vec<(MemberId, ClassId)>,
    tripped_firms: Vec<GroupId>,
}

fn rate_in(rates: &Rates, member: MemberId, class: ClassId) -> Option<Rate> {
    rates.get(&(member, Some(class))).or(rates.get(&(member, None))).copied()
}

fn set(rates: &mut Rates, member: MemberId, classes: Classes, rate: Option<Rate>) {
    let key = (member, if let Classes::One(class) = classes { Some(class) } else { None });
    match rate {
        Some(rate) => rates.insert(key, rate),
        None => rates.remove(&key),
    };
}

fn classes_of(member: MemberId) -> std::ops::RangeInclusive<(MemberId, ClassId)> {
    (member, ClassId(0))..=(member, ClassId(u32::MAX))
}

impl Makers {
    /// Until its setting for every class is changed or deleted, a market maker has the one that it was admitted with.
    fn arm_rate(arm: &Rates, book: &Book, member: MemberId, class: ClassId) -> Rate {
        rate_in(arm, member, class).unwrap_or(book.directory.members()[member.index()].arm)
    }

    pub(super) fn configure(&mut self, book: &Book, now: u64, control: &Control) {
        match *control {
            Control::Arm(Arm { member, class, rate }) => {
                for (&(_, class), fills) in self.fills.range_mut(classes_of(member)) {
                    fills.look_back(now, Self::arm_rate(&self.arm, book, member, class).period_ns);
                }
                set(&mut self.arm, member, class, rate.or((class == Classes::All).then_some(Rate::ARM)));
            }
            Control::Arm2(Arm2 { member: Members::One(member), class, rate }) => {
                let before = self.class_protection.clone();
                set(&mut self.class_protection, member, class, rate);
                for (&(_, class), triggers) in self.triggers.range_mut(classes_of(member)) {
                    if rate_in(&before, member, class) != rate_in(&self.class_protection, member, class) {
                        triggers.clear();
                    }
                }
            }
            Control::Arm2(Arm2 { member: Members::Group(firm), rate, .. }) => {
                let kept = self.firm_protection.remove(&firm).filter(|kept| Some(kept.0) == rate);
                self.firm_protection.extend(rate.map(|rate| (firm, kept.unwrap_or((rate, Window::default())))));
            }
            Control::Roq(Roq { member, switch: true }) => _ = self.without_roq.remove(&member),
            Control::Roq(Roq { member, switch: false }) => _ = self.without_roq.insert(member),
            Control::Ssp(Ssp { member, switch }) => _ = self.ssp.insert(member, switch),
            _ => {}
        }
    }

    pub(super) fn reset_arm2(&mut self, who: Members, classes: Classes) {
        match (who, classes) {
            (Members::One(member), Classes::One(class)) => _ = self.triggers.remove(&(member, class)),
            (Members::One(_), Classes::All) => {}
            (Members::Group(firm), _) => {
                self.firm_protection.get_mut(&firm).into_iter().for_each(|count| count.1.clear())
            }
        }
    }

    pub(super) fn end_execution(&mut self) {
        self.tripped.clear();
        self.tripped_firms.clear();
    }

    /// Reset on Quote.
    pub(super) fn quoted(&mut self, live: &Live) {
        if let Some(fills) = self.fills.get_mut(&(live.member(), live.class))
            && !self.without_roq.contains(&live.member())
        {
            fills.forget((live.instrument(), live.side()));
        }
    }

    /// Of a quote or an eQuote. Once ARM or ARM² has tripped, the rest of that price's trades are not counted.
    pub(super) fn filled(&mut self, book: &Book, now: u64, live: &Live, quantity: u32, due: &mut Vec<Trigger>) {
        let (member, class, instrument, side) = (live.member(), live.class, live.instrument(), live.side());
        let has_ssp = self.ssp.get(&member).copied().unwrap_or(book.directory.members()[member.index()].ssp);
        if has_ssp && quantity >= live.open && blocks::is_under_ssp(live) {
            due.push(Trigger::SingleSide(QuoteId { instrument, member, side }));
        }
        let is_tripped = self.tripped.contains(&(member, class)) || self.tripped_firms.contains(&live.firm);
        if !live.is_quote() || is_tripped {
            return;
        }
        let rate = Self::arm_rate(&self.arm, book, member, class);
        let fills = self.fills.entry((member, class)).or_default();
        let percentage =
            (u128::from(quantity.min(live.open)) * 100 * PERCENT).div_ceil(live.terms.quantity.0.max(1).into());
        fills.look_back(now, rate.period_ns);
        if fills.add(now, (instrument, side), percentage) >= u128::from(rate.count) * PERCENT {
            self.fills.remove(&(member, class));
            self.trip(live, now, due);
        }
    }

    /// ARM trips, which counts towards ARM² (Rule 612.02).
    fn trip(&mut self, live: &Live, now: u64, due: &mut Vec<Trigger>) {
        let (member, class) = (live.member(), live.class);
        let in_class = |reason| Trigger::Arm(Members::One(member), Classes::One(class), reason);
        self.tripped.push((member, class));
        due.push(in_class(Reason::Arm));
        if let Some(rate) = rate_in(&self.class_protection, member, class) {
            let triggers = self.triggers.entry((member, class)).or_default();
            triggers.look_back(now, rate.period_ns);
            if triggers.add(now, (), 1) >= rate.count.into() {
                triggers.clear();
                due.push(in_class(Reason::Arm2Class));
            }
        }
        if let Some((rate, classes)) = self.firm_protection.get_mut(&live.firm) {
            classes.look_back(now, rate.period_ns);
            classes.forget(class);
            if classes.add(now, class, 1) >= rate.count.into() {
                classes.clear();
                self.tripped_firms.push(live.firm);
                due.push(Trigger::Arm(Members::Group(live.firm), Classes::All, Reason::Arm2Firm));
            }
        }
    }
}
