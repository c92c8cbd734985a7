//! A firm's risk settings, how much of each it has used, and what now stops it. Nothing here bears on an event.

use std::collections::BTreeSet;

use beryl_schemas::risk::{Control, Measure, Rate, Response};
use beryl_schemas::{ClassId, Classes, GroupId, MemberId, Members, Name, Reason, Timestamp, Venue};

use super::limits::{Account, Limits};
use super::makers::{Holds, KINDS, Kind, Makers, Standing};
use super::monitor::Monitor;
use super::window::has_left;
use crate::Engine;

/// One risk setting that is in force.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gauge {
    /// The control that it belongs to.
    pub control: Control,
    /// The MPID, firm or RPM group that it is for.
    pub who: Members,
    /// One class, or the whole exchange. For ARM and ARM² Class Protection, each class without a setting of its own.
    pub class: Classes,
    /// The market, for the Order Monitor's limits.
    pub venue: Option<Venue>,
    /// The name of an RPM metric.
    pub metric: Option<Name>,
    /// What is limited: `order size`, `crossing size`, `open orders`, `open contracts`, `orders`, `contracts`,
    /// `percent`, `triggers`, `classes` or `switch`.
    pub measure: &'static str,
    /// The limit. A switch has 1 for on, and 0 for off.
    pub limit: u64,
    /// The period over which it counts.
    pub period_ns: Option<u64>,
    /// The count, where there is one. A percentage is rounded down. An RPM count above its limit is a lower bound.
    pub used: Option<u64>,
    /// What an RPM metric does beyond its limit.
    pub response: Option<Response>,
}

/// Something that refuses new orders or quotes until it is lifted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// The MPID, firm or RPM group that it stops.
    pub who: Members,
    /// Where.
    pub class: Classes,
    /// What the rejections say.
    pub reason: Reason,
}

impl Gauge {
    const fn new(control: Control, who: Members, measure: &'static str, limit: u64) -> Self {
        let class = Classes::All;
        Self {
            control,
            who,
            class,
            venue: None,
            metric: None,
            measure,
            limit,
            period_ns: None,
            used: None,
            response: None,
        }
    }

    const fn of_rate(control: Control, who: Members, measure: &'static str, rate: Rate) -> Self {
        Self { period_ns: Some(rate.period_ns), ..Self::new(control, who, measure, rate.count as u64) }
    }
}

impl Block {
    const fn everywhere(who: Members, reason: Reason) -> Self {
        Self { who, class: Classes::All, reason }
    }
}

impl Engine {
    /// Each risk setting in force for a firm, defaults included, with its count as of `now`. What is not a firm has none.
    ///
    /// An RPM group's count holds others' trading, so only its owner's firm is shown it. A class has a row for each of
    /// the Order Monitor's limits that it has of its own, and for ARM or ARM² if it has its own setting or a count.
    pub fn gauges(&self, firm: GroupId, now: Timestamp) -> Vec<Gauge> {
        let (groups, risk, mut rows) = (self.directory().groups(), &self.risk, Vec::new());
        let Some(mpids) = groups.get(firm.index()).filter(|it| it.owner.is_none()).map(|it| &it.members) else {
            return rows;
        };
        for (&venue, limits) in Venue::ALL.iter().zip(&risk.groups[firm.index()].limits) {
            rows.extend(limit_gauges(limits, firm, venue));
        }
        let owned = (0..).map(GroupId).zip(groups).filter(|(_, it)| it.owner.is_some_and(|one| mpids.contains(&one)));
        for group in [firm].into_iter().chain(owned.map(|(id, _)| id)) {
            rows.extend(metric_gauges(&risk.groups[group.index()].monitor, group, now));
        }
        for (member, seat) in self.seated(mpids) {
            risk.makers.gauges(member, seat, now, &mut rows);
        }
        rows.extend(risk.makers.firm_gauge(firm, now));
        rows
    }

    /// What now stops a firm, an RPM group, or any of its MPIDs, but for single sides and the re-entry after a halt.
    ///
    /// What a market maker lifts with its own `reset` is left out for as long as that would be refused.
    pub fn blocks(&self, group: GroupId) -> Vec<Block> {
        let (directory, mut blocks) = (self.directory(), Vec::new());
        let Some(mpids) = directory.groups().get(group.index()).map(|it| &it.members) else { return blocks };
        for &id in BTreeSet::from_iter(mpids.iter().flat_map(|&member| directory.groups_of(member))) {
            let engaged = self.risk.groups[id.index()].monitor.engaged;
            blocks.extend(engaged.map(|reason| Block::everywhere(Members::Group(id), reason)));
            if directory.groups()[id.index()].owner.is_none() {
                blocks.extend(self.firm_blocks(id));
            }
        }
        blocks.retain(|block| !matches!(block.who, Members::One(member) if mpids.binary_search(&member).is_err()));
        blocks
    }

    fn firm_blocks(&self, firm: GroupId) -> Vec<Block> {
        let (risk, who) = (&self.risk, Members::Group(firm));
        let (own, mpids) = (&risk.groups[firm.index()], &self.directory().groups()[firm.index()].members);
        let has_tripped = risk.makers.firms.get(&firm).is_some_and(|firm| firm.is_engaged);
        let whole = [(own.is_killed, Reason::KillSwitch), (has_tripped, Reason::Arm2Firm)];
        let mut blocks = Vec::from_iter(whole.iter().filter(|it| it.0).map(|it| Block::everywhere(who, it.1)));

        let blocked = mpids.iter().filter(|member| risk.senders[member.index()].is_blocked);
        let mut orders = Vec::from_iter(blocked.map(|&one| Block::everywhere(Members::One(one), Reason::Blocked)));
        if own.blocks_orders {
            gather(&mut orders, who, Classes::All, mpids.len());
        }
        let mut quotes = Vec::new();
        self.seated(mpids).for_each(|(member, seat)| risk.makers.blocks(member, seat, &mut quotes));
        for class in own.quote_blocks.keys() {
            gather(&mut quotes, who, class.map_or(Classes::All, Classes::One), self.seated(mpids).count());
        }
        quotes.retain(|block| !orders.contains(block));
        blocks.extend(orders.into_iter().chain(quotes));
        blocks
    }

    /// The market makers among them.
    fn seated(&self, mpids: &[MemberId]) -> impl Iterator<Item = (MemberId, usize)> {
        mpids.iter().filter_map(|&member| Some((member, usize::from(self.reference.maker(member).ok()?.seat))))
    }
}

/// A block that was given for a firm is shown as the firm's, until one of its MPIDs is unblocked alone.
fn gather(blocks: &mut Vec<Block>, firm: Members, class: Classes, mpids: usize) {
    let is_part = |block: &Block| (block.class, block.reason) == (class, Reason::Blocked);
    if blocks.iter().filter(|block| is_part(block)).count() == mpids {
        blocks.retain(|block| !is_part(block));
        blocks.push(Block { who: firm, class, reason: Reason::Blocked });
    }
}

fn limit_gauges(limits: &Limits, firm: GroupId, venue: Venue) -> impl Iterator<Item = Gauge> {
    let classes = (0..).zip(&limits.classes).filter_map(|(id, own)| Some((Classes::One(ClassId(id)), own.as_deref()?)));
    [(Classes::All, &limits.whole)].into_iter().chain(classes).flat_map(move |(class, account)| {
        let &Account { largest: [size, crossing], room, in_force, own } = account;
        let rows = [
            ("order size", size, None),
            ("crossing size", crossing, None),
            ("open orders", in_force.orders, Some(in_force.orders - room.orders)),
            ("open contracts", in_force.contracts, Some(in_force.contracts - room.contracts)),
        ];
        let shown = rows.into_iter().zip(own).filter(move |(_, own)| class == Classes::All || own.is_some());
        shown.map(move |((measure, limit, used), _)| Gauge {
            class,
            venue: Some(venue),
            used: used.map(i64::cast_unsigned),
            ..Gauge::new(Control::OrderLimits, Members::Group(firm), measure, limit.cast_unsigned())
        })
    })
}

fn metric_gauges(monitor: &Monitor, group: GroupId, now: Timestamp) -> impl Iterator<Item = Gauge> {
    Measure::ALL.iter().zip(&monitor.metrics).flat_map(move |(measure, metrics)| {
        metrics.iter().map(move |metric| Gauge {
            metric: Some(metric.name),
            used: Some(metric.window.count(now, metric.rate.period_ns).into()),
            response: Some(metric.response),
            ..Gauge::of_rate(Control::Rpm, Members::Group(group), measure.word(), metric.rate)
        })
    })
}

impl Makers {
    fn standings_at(&self, seat: usize) -> impl Iterator<Item = (Classes, &Standing)> {
        (0..).zip(&self.standings).filter_map(move |(id, all)| Some((Classes::One(ClassId(id)), all.get(seat)?)))
    }

    fn gauges(&self, member: MemberId, seat: usize, now: Timestamp, rows: &mut Vec<Gauge>) {
        let (maker, who) = (&self.makers[seat], Members::One(member));
        let (arm, usual) =
            (|rate| Gauge::of_rate(Control::Arm, who, "percent", rate), maker.rates.arm.unwrap_or(Rate::ARM));
        rows.push(arm(usual));
        rows.extend(self.standings_at(seat).filter_map(|(class, own)| {
            let rate = own.rates.arm.unwrap_or(usual);
            let used = own.percentages.percent(now, rate.period_ns).or(own.rates.arm.map(|_| 0))?;
            Some(Gauge { class, used: Some(used), ..arm(rate) })
        }));
        let arm2 = |rate| Gauge::of_rate(Control::Arm2, who, "triggers", rate);
        rows.extend(maker.rates.arm2.map(arm2));
        rows.extend(self.standings_at(seat).filter_map(|(class, own)| {
            let rate = own.rates.arm2.or(maker.rates.arm2)?;
            let used = own.triggers.count(now, rate.period_ns);
            (used > 0 || own.rates.arm2.is_some()).then(|| Gauge { class, used: Some(used.into()), ..arm2(rate) })
        }));
        let switches = [(Control::Roq, maker.resets_on_quote), (Control::Ssp, maker.has_ssp)];
        rows.extend(switches.map(|(control, is_on)| Gauge::new(control, who, "switch", is_on.into())));
    }

    fn firm_gauge(&self, id: GroupId, now: Timestamp) -> Option<Gauge> {
        let firm = self.firms.get(&id)?;
        let rate = firm.rate?;
        let used = firm.triggers.iter().filter(|&&(_, then)| !has_left(then, now, rate.period_ns)).count();
        Some(Gauge { used: Some(used as u64), ..Gauge::of_rate(Control::Arm2, Members::Group(id), "classes", rate) })
    }

    fn blocks(&self, member: MemberId, seat: usize, blocks: &mut Vec<Block>) {
        let (maker, who) = (&self.makers[seat], Members::One(member));
        if maker.may_be_locked == [false; 2] {
            return;
        }
        let blocked = |holds: Holds| holds.blocks.contains(&true).then_some(Reason::Blocked);
        let resettable = |locks: [Option<Reason>; KINDS], holds: Holds| {
            let free = Kind::of(None, true).iter().filter(|&&kind| maker.hold(kind).or(holds.on(kind)).is_none());
            let mut reasons = Vec::new();
            for reason in free.filter_map(|&kind| locks[kind as usize]) {
                if reason != Reason::AwaitingReset && !reasons.contains(&reason) {
                    reasons.push(reason);
                }
            }
            reasons
        };
        // A purge of every class is one row, until a class is reset alone.
        let mut everywhere = resettable(maker.later_locks, Holds::default());
        everywhere.retain(|&reason| self.standings_at(seat).all(|(_, own)| own.locks.contains(&Some(reason))));
        let whole = blocked(maker.holds).into_iter().chain(everywhere.iter().copied());
        blocks.extend(whole.map(|reason| Block::everywhere(who, reason)));
        for (class, own) in self.standings_at(seat) {
            let locks = resettable(own.locks, own.holds).into_iter().filter(|reason| !everywhere.contains(reason));
            let reasons = blocked(own.holds).into_iter().chain(own.holds.arm2).chain(locks);
            blocks.extend(reasons.map(|reason| Block { who, class, reason }));
        }
    }
}
