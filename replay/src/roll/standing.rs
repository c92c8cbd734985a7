//! The commands that stay in force from day to day: members, ports, risk settings and restrictions.

use std::collections::{BTreeMap, BTreeSet};

use beryl_schemas::command::{ClosingOnly, Member};
use beryl_schemas::daily::Appointment;
use beryl_schemas::risk::{Risk, Tradable};
use beryl_schemas::{Classes, Command, Directory, Event, MemberId, Members, Name, SeriesId, Venue};

use super::Script;
use super::listings::Listings;

/// What a command sets. A later one with the same subject takes its place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    OrderLimits(Who, Where, bool),
    Metric(Who, Name),
    Arm(Who, Where),
    Arm2(Who, Where),
    Roq(Who),
    Ssp(Who),
    Kill(Who),
    OrderBlock(Who),
    QuoteBlock(Who, Where, Option<Venue>, bool),
    Unblock(Who),
    ClosingOnly(SeriesId),
    NotTradable(SeriesId),
}

/// Whether it is a firm or a group, and its id.
type Who = (bool, usize);
type Where = Option<usize>;

const fn who(members: Members) -> Who {
    match members {
        Members::One(member) => (false, member.index()),
        Members::Group(group) => (true, group.index()),
    }
}

const fn place(classes: Classes) -> Where {
    if let Classes::One(class) = classes { Some(class.index()) } else { None }
}

#[derive(Default)]
pub(super) struct Standing {
    /// Members, groups and ports, in their order, so that each keeps its id.
    members: Vec<Command>,
    /// Each with its place in the day, since a later one for every class may undo an earlier one for some.
    controls: BTreeMap<Subject, (u64, Command)>,
    count: u64,
}

impl Standing {
    pub(super) fn follow(&mut self, command: &Command, events: &[Event]) {
        let is_of_interest = matches!(command, Command::Member(_) | Command::ClosingOnly(_) | Command::Risk(_));
        if !is_of_interest || events.iter().any(|event| matches!(event, Event::Refused(_))) {
            return;
        }
        let (subject, is_in_force) = match command {
            Command::ClosingOnly(switch) => (Subject::ClosingOnly(switch.series), switch.on),
            Command::Risk(risk) if !matches!(**risk, Risk::Group(_) | Risk::Port(_)) => {
                let Some(control) = self.subject_of(risk) else { return };
                control
            }
            _ => return self.members.push(command.clone()),
        };
        self.count += 1;
        self.controls.remove(&subject);
        self.controls.extend(is_in_force.then(|| (subject, (self.count, command.clone()))));
    }

    fn subject_of(&mut self, risk: &Risk) -> Option<(Subject, bool)> {
        use Members::{Group, One};
        Some(match risk {
            Risk::OrderLimits(set) => {
                (Subject::OrderLimits(who(Group(set.firm)), place(set.class), set.is_complex), true)
            }
            Risk::Metric(set) => (Subject::Metric(who(Group(set.group)), set.name.to_uppercase()), true),
            Risk::DeleteMetric(set) => (Subject::Metric(who(Group(set.group)), set.name.to_uppercase()), false),
            Risk::Arm(set) => (Subject::Arm(who(One(set.member)), place(set.class)), true),
            Risk::Arm2(set) => (Subject::Arm2(who(set.member), place(set.class)), true),
            Risk::Roq(set) => (Subject::Roq(who(One(set.member))), true),
            Risk::Ssp(set) => (Subject::Ssp(who(One(set.member))), true),
            Risk::Kill(set) => (Subject::Kill(who(Group(set.firm))), set.switch),
            Risk::Tradable(set) => (Subject::NotTradable(set.series), !set.switch),
            Risk::MassCancel(set) if set.block => (Subject::OrderBlock(who(set.member)), true),
            Risk::Purge(set) if set.block => {
                (Subject::QuoteBlock(who(set.member), place(set.class), set.venue, set.is_hybrid), true)
            }
            Risk::Unblock(set) => {
                let blocked = |subject: &Subject| match *subject {
                    Subject::OrderBlock(who) | Subject::QuoteBlock(who, ..) => Some(who),
                    _ => None,
                };
                self.controls.retain(|subject, _| blocked(subject) != Some(who(set.member)));
                // It may also lift a block that was given for the firm, or for one of its MPIDs.
                let may_lift_more = self.controls.keys().filter_map(blocked).any(|other| other.0 != who(set.member).0);
                (Subject::Unblock(who(set.member)), may_lift_more)
            }
            _ => return None,
        })
    }

    /// Gives the assignments that no `classes=` can hold, which wait until their classes are listed.
    pub(super) fn write_members(&self, today: &Directory, script: &mut Script) -> Vec<Appointment> {
        let mut rest = Vec::new();
        for mut command in self.members.iter().cloned() {
            if let Command::Member(terms) = &mut command {
                let member = today.find_member(terms.name).expect("it was admitted");
                rest.extend(reassign(member, terms, today));
            }
            script.add(command);
        }
        rest
    }

    pub(super) fn write_controls(&self, listings: &Listings, script: &mut Script) {
        let mut controls = Vec::from_iter(&self.controls);
        controls.sort_unstable_by_key(|(_, (place, _))| place);
        let moved = controls.into_iter().filter_map(|(subject, (_, command))| match *subject {
            Subject::ClosingOnly(series) => {
                Some(Command::ClosingOnly(ClosingOnly { series: listings.series(series)?, on: true }))
            }
            Subject::NotTradable(series) => Some(Tradable { series: listings.series(series)?, switch: false }.into()),
            _ => Some(command.clone()),
        });
        moved.for_each(|command| script.add(command));
    }
}

/// Brings its `classes=` up to date, and gives what does not fit. One that has none keeps none, so that it still gets
/// the classes that are listed later.
fn reassign(member: MemberId, terms: &mut Member, today: &Directory) -> Vec<Appointment> {
    let mut rest =
        Vec::from_iter(today.assignments(member).map(|(class, switch)| Appointment { member, class, switch }));
    if let Some(names) = &mut terms.classes {
        let given_up = BTreeSet::from_iter(rest.extract_if(.., |change| !change.switch).map(|change| change.class));
        names.retain(|&name| today.find_class(name).is_none_or(|class| !given_up.contains(&class)));
        let room = rest.len().min(Member::MAX_CLASSES - names.len());
        names.extend(rest.drain(..room).map(|change| today.classes()[change.class.index()].name));
    }
    rest
}
