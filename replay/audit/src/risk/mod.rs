//! The risk controls, counted afresh.

mod blocks;
mod makers;
mod rates;
mod sizes;
mod window;

use beryl_schemas::event::{Engaged, Released, RpmNotice, SingleSideChanged};
use beryl_schemas::risk::{Measure, Risk as Control};
use beryl_schemas::{ClassId, Classes, Command, Event, GroupId, Instruction, Members, Name, QuoteId, Reason};

use self::blocks::Blocks;
use self::makers::Makers;
use self::rates::Rates;
use self::sizes::Sizes;
use crate::book::Book;
use crate::finding::{Check, Log};
use crate::interest::Live;

/// An event that the audit's own counts call for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Trigger {
    Arm(Members, Classes, Reason),
    SingleSide(QuoteId),
    Rpm(GroupId, Name, Reason),
}

#[derive(Debug, Default)]
pub(crate) struct Risk {
    pub(crate) sizes: Sizes,
    blocks: Blocks,
    makers: Makers,
    rates: Rates,
    due: Vec<Trigger>,
}

impl Risk {
    /// New interest, or a replace. A paired order counts as two.
    pub(crate) fn entered(&mut self, book: &Book, log: &mut Log, live: &Live) {
        self.blocks.entered(book, log, live);
        if live.is_quote() {
            self.makers.quoted(live);
        } else if live.is_order() && !live.has(Instruction::Contra) {
            let now = log.case(Check::RiskTriggers).stamp().time.0;
            self.rates.count(book, now, live.member(), Measure::Orders, 1 + u32::from(live.is_paired()), &mut self.due);
        }
    }

    /// Before the contracts are taken from it, here or away.
    pub(crate) fn filled(&mut self, book: &Book, log: &mut Log, live: &Live, quantity: u32, now: u64) {
        log.case(Check::RiskTriggers);
        if live.is_order() {
            self.rates.count(
                book,
                now,
                live.member(),
                Measure::Contracts,
                quantity.saturating_mul(live.contracts_each),
                &mut self.due,
            );
        } else {
            self.makers.filled(book, now, live, quantity, &mut self.due);
        }
    }

    pub(crate) fn halted(&mut self, class: ClassId) {
        self.blocks.halted(class);
    }

    /// Before each execution.
    pub(crate) fn trading(&mut self, book: &Book, log: &mut Log) {
        self.makers.end_execution();
        self.blocks.examine_sweeps(book, log);
    }

    /// Any event that is not about one order or quote.
    pub(crate) fn event(&mut self, book: &Book, log: &mut Log, command: &Command, event: &Event) {
        let control = if let Command::Risk(control) = command { Some(&**control) } else { None };
        match (*event, control) {
            (Event::Configured(_), Some(control)) => self.configure(book, log, control),
            (Event::SettingChanged(_), _) => self.rates.follow_settings(book),
            (
                Event::Engaged(Engaged {
                    who,
                    class,
                    reason: reason @ (Reason::Arm | Reason::Arm2Class | Reason::Arm2Firm),
                }),
                _,
            ) => {
                self.announced(book, log, Trigger::Arm(who, class, reason));
            }
            (Event::SingleSideChanged(SingleSideChanged { quote, on: true }), _) => {
                self.announced(book, log, Trigger::SingleSide(quote))
            }
            (Event::RpmNotice(RpmNotice { group, metric, reason, .. }), _) => {
                self.announced(book, log, Trigger::Rpm(group, metric.to_uppercase(), reason));
            }
            (Event::Released(Released { who: Members::Group(group), .. }), Some(Control::ResetRpm(_))) => {
                self.rates.reset(group)
            }
            (Event::Released(Released { who, class, .. }), Some(Control::ResetArm2(_))) => {
                self.makers.reset_arm2(who, class)
            }
            _ => {}
        }
        self.blocks.event(book, command, event);
    }

    fn configure(&mut self, book: &Book, log: &Log, control: &Control) {
        match control {
            Control::OrderLimits(limits) => self.sizes.configure(limits),
            Control::Metric(metric) => self.rates.configure(book, metric),
            Control::DeleteMetric(metric) => self.rates.delete(book, metric),
            _ => self.makers.configure(book, log.stamp.time.0, control),
        }
    }

    fn announced(&mut self, book: &Book, log: &mut Log, trigger: Trigger) {
        match self.due.iter().position(|&due| due == trigger) {
            Some(at) => _ = self.due.remove(at),
            None => trigger.report(book, log, "trips, and the audit's count does not call for it"),
        }
    }

    pub(crate) fn end_command(&mut self, book: &Book, log: &mut Log, command: &Command, is_refused: bool) {
        self.due.drain(..).for_each(|trigger| trigger.report(book, log, "is due to trip, and does not"));
        if let Command::Risk(control) = command
            && !is_refused
        {
            self.blocks.ordered(book, control);
        }
        self.makers.end_execution();
        self.blocks.examine_sweeps(book, log);
    }
}

impl Trigger {
    fn report(self, book: &Book, log: &mut Log, fault: &str) {
        let group = |group: GroupId| book.directory.groups()[group.index()].name;
        let (reason, whose) = match self {
            Self::Arm(Members::One(member), _, reason) => (reason, book.member_name(member).to_string()),
            Self::Arm(Members::Group(firm), _, reason) | Self::Rpm(firm, _, reason) => {
                (reason, group(firm).to_string())
            }
            Self::SingleSide(QuoteId { instrument, member, side }) => (
                Reason::SingleSide,
                format!("{}/{}/{side}", book.member_name(member), book.instrument_name(instrument)),
            ),
        };
        log.case(Check::RiskTriggers).find(reason.rule(), format!("{reason} of {whose} {fault}"));
    }
}
