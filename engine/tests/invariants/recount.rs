//! The risk controls' windows and tallies, counted afresh from the whole day's history at every step.

use std::collections::{BTreeMap, BTreeSet};

use beryl_schemas::event::*;
use beryl_schemas::risk::{Measure, Rate, Response, Risk};
use beryl_schemas::*;

use crate::ledger::{Ledger, Live};

/// A multiple of every size that is quoted, so that percentages add up exactly.
const WHOLE: u64 = 5_354_228_880;

/// The flow gives all settings but order limits before the first order, and for `*`.
#[derive(Default)]
pub(crate) struct Recount {
    metrics: Vec<risk::Metric>,
    limits: BTreeMap<(GroupId, Option<ClassId>), risk::OrderLimits>,
    class_protection: BTreeMap<MemberId, Rate>,
    firm_protection: BTreeMap<GroupId, Rate>,
    without_roq: BTreeSet<MemberId>,
    counted: Vec<(GroupId, Measure, Timestamp, u32)>,
    quote_fills: Vec<(QuoteId, Timestamp, u64)>,
    triggers: Vec<(MemberId, ClassId, Timestamp)>,
    firm_triggers: Vec<(GroupId, ClassId, Timestamp)>,
    sizes: BTreeMap<QuoteId, u32>,
    stopped: BTreeSet<(MemberId, ClassId)>,
    /// Where ARM last engaged, unless that was in an opening or an uncrossing.
    tripped_at: Option<(SeriesId, Price)>,
    blocked: BTreeSet<GroupId>,
    /// The events of the controls that the command so far calls for.
    owed: Vec<Event>,
}

fn class_of(series: SeriesId, ledger: &Ledger) -> ClassId {
    ledger.directory.series()[series.index()].class
}

fn is_within(then: Timestamp, now: Timestamp, rate: Rate) -> bool {
    then.0 + rate.period_ns > now.0
}

impl Recount {
    pub(crate) fn command(&mut self, command: &Command) {
        let Command::Risk(risk) = command else { return };
        match **risk {
            Risk::Metric(ref metric) => self.metrics.push(metric.clone()),
            Risk::OrderLimits(ref limits) => {
                let class = if let Classes::One(class) = limits.class { Some(class) } else { None };
                self.limits.insert((limits.firm, class), limits.clone());
            }
            Risk::Arm2(risk::Arm2 { member: Members::One(member), rate: Some(rate), .. }) => {
                self.class_protection.insert(member, rate);
            }
            Risk::Arm2(risk::Arm2 { member: Members::Group(firm), rate: Some(rate), .. }) => {
                self.firm_protection.insert(firm, rate);
            }
            Risk::Roq(risk::Roq { member, switch: false }) => drop(self.without_roq.insert(member)),
            _ => {}
        }
    }

    /// Before the ledger takes the event in.
    pub(crate) fn event(&mut self, now: Timestamp, command: &Command, event: &Event, ledger: &Ledger) {
        match *event {
            Event::Accepted(accepted) if !accepted.instructions.has(Instruction::Equote) => {
                let groups = ledger.directory.groups_of(accepted.order.member);
                assert!(groups.iter().all(|group| !self.blocked.contains(group)), "RPM is engaged");
                assert_eq!(self.limit_broken(command, ledger), None);
                self.count(now, accepted.order.member, Measure::Orders, 1, ledger);
            }
            Event::Rejected(Rejected {
                request: Request::Order,
                reason: reason @ (Reason::OrderSize | Reason::OpenOrders | Reason::OpenContracts),
                ..
            }) => {
                assert_eq!(self.limit_broken(command, ledger), Some(reason));
            }
            Event::Replaced(replaced) => self.order_step(now, replaced.order, Measure::Orders, 1, ledger),
            Event::AwayFilled(fill) => self.order_step(now, fill.order, Measure::Contracts, fill.quantity.0, ledger),
            Event::Trade(trade) => [trade.buy, trade.sell].into_iter().for_each(|party| match party {
                Interest::Order(order) => self.order_step(now, order, Measure::Contracts, trade.quantity.0, ledger),
                Interest::Quote(quote) => self.quote_fill(now, quote, &trade, ledger),
            }),
            Event::Quoted(Quoted { quote, size, .. }) => {
                let class = class_of(quote.instrument.series().unwrap(), ledger);
                self.stopped.remove(&(quote.member, class));
                self.sizes.insert(quote, size.0);
                self.quote_fills.retain(|&(other, ..)| other != quote || self.without_roq.contains(&quote.member));
            }
            Event::RpmNotice(_)
            | Event::Engaged(Engaged { reason: Reason::Arm | Reason::Arm2Class | Reason::Arm2Firm, .. }) => {
                let owed = self.owed.iter().position(|owed| owed == event);
                self.owed.remove(owed.expect("the recount does not call for this"));
            }
            Event::Released(Released {
                who: Members::Group(group),
                reason: Reason::RpmOrders | Reason::RpmContracts,
                ..
            }) => {
                self.blocked.remove(&group);
                self.counted.retain(|&(other, ..)| other != group);
            }
            _ => {}
        }
    }

    pub(crate) fn end_command(&self, ledger: &Ledger) {
        assert_eq!(self.owed, [], "the recount calls for these");
        for (name, live) in &ledger.live {
            let is_stopped = matches!(name, Interest::Quote(quote) if self.stopped.contains(&(quote.member, class_of(quote.instrument.series().unwrap(), ledger))));
            assert!(!is_stopped, "ARM has left {live:?}");
        }
    }

    fn limit_broken(&self, command: &Command, ledger: &Ledger) -> Option<Reason> {
        let Command::Order(order) = command else { panic!("nothing was sent") };
        let firm_of = |member| ledger.directory.groups_of(member)[0];
        let (firm, class, size) = (
            firm_of(order.key.member),
            class_of(order.instrument.series().unwrap(), ledger),
            u64::from(order.quantity),
        );
        let limits = [None, Some(class)].map(|class| Some((class, self.limits.get(&(firm, class))?)));
        if limits.iter().rev().flatten().find_map(|(_, limits)| limits.size).is_some_and(|most| size > most) {
            return Some(Reason::OrderSize);
        }
        limits.into_iter().flatten().find_map(|(class, limits)| {
            let is_counted = |live: &Live| {
                live.key.is_some_and(|key| firm_of(key.member) == firm)
                    && !live.has(Instruction::Equote)
                    && class.is_none_or(|class| class == class_of(live.series, ledger))
            };
            let open = Vec::from_iter(
                ledger
                    .live
                    .iter()
                    .filter(|(_, live)| is_counted(live))
                    .map(|(&name, live)| u64::from(live.open + ledger.away_of(name))),
            );
            match () {
                () if limits.orders.is_some_and(|most| open.len() as u64 >= most) => Some(Reason::OpenOrders),
                () if limits.contracts.is_some_and(|most| open.iter().sum::<u64>() + size > most) => {
                    Some(Reason::OpenContracts)
                }
                () => None,
            }
        })
    }

    fn order_step(&mut self, now: Timestamp, order: OrderId, measure: Measure, amount: u32, ledger: &Ledger) {
        let live = ledger.live[&Interest::Order(order)];
        if !live.has(Instruction::Equote) {
            self.count(now, live.key.unwrap().member, measure, amount, ledger);
        }
    }

    fn count(&mut self, now: Timestamp, member: MemberId, measure: Measure, amount: u32, ledger: &Ledger) {
        for &group in ledger.directory.groups_of(member) {
            for metric in self.metrics.iter().filter(|metric| (metric.group, metric.measure) == (group, measure)) {
                let history = self.counted.iter().filter(|&&(other, kind, then, _)| {
                    (other, kind) == (group, measure) && is_within(then, now, metric.rate)
                });
                let (before, rate, response) =
                    (history.map(|step| step.3).sum::<u32>(), metric.rate.count, metric.response);
                let notice = |reason| {
                    Event::from(RpmNotice {
                        group,
                        metric: metric.name,
                        count: before + amount,
                        rate,
                        response,
                        reason,
                    })
                };
                let has_reached = |count: u32| {
                    metric.warn_at.is_some_and(|percent| u64::from(count) * 100 >= u64::from(rate) * percent)
                };
                if !has_reached(before) && has_reached(before + amount) {
                    self.owed.push(notice(Reason::RpmWarning));
                }
                if before <= rate && before + amount > rate {
                    self.owed.push(notice(if measure == Measure::Orders {
                        Reason::RpmOrders
                    } else {
                        Reason::RpmContracts
                    }));
                    self.blocked.extend((response != Response::Warn).then_some(group));
                }
            }
            self.counted.push((group, measure, now, amount));
        }
    }

    fn quote_fill(&mut self, now: Timestamp, quote: QuoteId, trade: &Trade, ledger: &Ledger) {
        let (member, class) = (quote.member, class_of(quote.instrument.series().unwrap(), ledger));
        if self.stopped.contains(&(member, class)) {
            // All the trades at one price are made before anything is cancelled.
            return assert_eq!(
                self.tripped_at,
                Some((trade.series, trade.price)).filter(|_| trade.aggressor.is_some()),
                "a quote trades after ARM"
            );
        }
        self.quote_fills.push((quote, now, u64::from(trade.quantity) * WHOLE / u64::from(self.sizes[&quote])));
        let is_here =
            |other: QuoteId| (other.member, class_of(other.instrument.series().unwrap(), ledger)) == (member, class);
        let (rate, firm) = (ledger.directory.members()[member.index()].arm, ledger.directory.groups_of(member)[0]);
        let fills = self.quote_fills.iter().filter(|&&(other, then, _)| is_here(other) && is_within(then, now, rate));
        if fills.map(|fill| fill.2).sum::<u64>() * 100 < u64::from(rate.count) * WHOLE {
            return;
        }
        self.quote_fills.retain(|&(other, ..)| !is_here(other));
        self.stopped.insert((member, class));
        self.tripped_at = Some((trade.series, trade.price)).filter(|_| trade.aggressor.is_some());
        let engaged = |reason| Event::from(Engaged { who: Members::One(member), class: Classes::One(class), reason });
        self.owed.push(engaged(Reason::Arm));

        self.triggers.push((member, class, now));
        let triggers = |rate| {
            self.triggers
                .iter()
                .filter(|step| (step.0, step.1) == (member, class) && is_within(step.2, now, rate))
                .count()
        };
        if self.class_protection.get(&member).is_some_and(|&rate| triggers(rate) >= rate.count as usize) {
            self.owed.push(engaged(Reason::Arm2Class));
            self.triggers.retain(|step| (step.0, step.1) != (member, class));
        }
        self.firm_triggers.push((firm, class, now));
        let classes = |rate| {
            BTreeSet::from_iter(
                self.firm_triggers
                    .iter()
                    .filter(|step| step.0 == firm && is_within(step.2, now, rate))
                    .map(|step| step.1),
            )
        };
        if self.firm_protection.get(&firm).is_some_and(|&rate| classes(rate).len() >= rate.count as usize) {
            self.owed.push(Engaged { who: Members::Group(firm), class: Classes::All, reason: Reason::Arm2Firm }.into());
            self.firm_triggers.retain(|step| step.0 != firm);
            for &member in &ledger.directory.groups()[firm.index()].members {
                self.stopped.extend((0..).take(ledger.directory.classes().len()).map(|class| (member, ClassId(class))));
            }
        }
    }
}
