//! When a market maker's assignment may come, and from which day it holds (the manual, chapter 11).

use beryl_schemas::daily::{Appointment, Assignment};
use beryl_schemas::event::{Assigned, StatusChanged};
use beryl_schemas::{Command, Date, Event, Instruction, Status};

use crate::book::Book;
use crate::finding::{Check, Log, require};

const DEADLINE_NS: u64 = 18 * 60 * 60_000_000_000;

#[derive(Debug, Default)]
pub(crate) struct Assignments {
    has_begun: bool,
    has_ended: bool,
}

impl Assignments {
    pub(crate) fn event(&mut self, book: &mut Book, log: &mut Log, command: &Command, event: &Event) {
        match event {
            Event::Quoted(_)
            | Event::PreOpenStarted(_)
            | Event::StatusChanged(StatusChanged { status: Status::Open | Status::Closed, .. }) => {
                self.has_begun = true
            }
            Event::Accepted(accepted) => self.has_begun |= accepted.instructions.has(Instruction::Equote),
            Event::DayEnded(_) => (self.has_begun, self.has_ended) = (true, true),
            Event::Assigned(assigned) => self.assigned(book, log, command, assigned),
            _ => {}
        }
    }

    fn assigned(&self, book: &mut Book, log: &mut Log, command: &Command, assigned: &Assigned) {
        let (directory, now, &Assigned { member, class, on: switch, day }) =
            (&mut book.directory, log.stamp.time, assigned);
        let (today, is_in_time) = (directory.day(), |day: Date| now < day.after_dawn(DEADLINE_NS));
        let is_eve = directory.previous_day().is_some_and(|previous| is_in_time(previous.day));
        let mut case = log.case(Check::Schedule);
        let due = if *command == (Appointment { member, class, switch }).into() {
            (!self.has_begun).then_some(today)
        } else if *command != (Assignment { member, class, switch }).into() {
            return case.find("manual", "the `assigned` event is not what the command asked for".into());
        } else if is_eve && !self.has_begun {
            Some(today)
        } else {
            (is_in_time(today) && !self.has_ended).then(|| directory.next_day())
        };
        match due {
            Some(due) => require!(case, day == due, "manual", "an assignment holds from {day}, and should from {due}"),
            None => case.find("manual", "an assignment is accepted too late".into()),
        }
        if let Err(refusal) = directory.assign(assigned) {
            case.find("manual", format!("an assignment is accepted, though {refusal}"));
        }
    }
}
