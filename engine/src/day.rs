//! What the schedule, the calendar and the end of the day do to the classes.

use beryl_schemas::daily::{Appointment, Assignment, Daily, Follows, IndexValue, SettlementAuction};
use beryl_schemas::event::{Assigned, DayEnded, DayFollows, IndexValued, PreOpenStarted, Recorded};
use beryl_schemas::{ClassId, Classes, Command, Date, Event, Reason, Setting, Stamp, Status, Timestamp, Topic};

use crate::schedule::Stage;
use crate::simple::checks::require;
use crate::simple::restating;
use crate::{Engine, complex};

/// 18:00 (the manual, chapter 11).
const ASSIGNMENT_DEADLINE_NS: u64 = 18 * 3_600_000_000_000;

impl Engine {
    /// The trading day from which an assignment that is entered now would hold, unless it would be refused for the hour.
    ///
    /// The day before ends earlier than its deadline, so for a while the following trading day is this journal's own.
    pub fn assignment_day(&self, now: Timestamp) -> Option<Date> {
        let (directory, is_in_time) = (self.directory(), |day: Date| now < day.after_dawn(ASSIGNMENT_DEADLINE_NS));
        let (today, next) = (directory.day(), directory.next_day());
        // A command would first fire the timer that ends the day.
        let end = today.after_dawn(directory.exchange_settings().get(Setting::EndOfDay));
        if self.schedule.next_day.is_some() || (self.schedule.is_running() && now >= end) {
            None
        } else if directory.previous_day().is_some_and(|previous| is_in_time(previous.day)) && !self.has_begun() {
            Some(today)
        } else {
            (is_in_time(today) && next > today).then_some(next)
        }
    }

    /// Without the schedule a day may begin at any hour, and quotes are accepted before anything opens.
    fn has_begun(&self) -> bool {
        self.schedule.reached > Stage::Night || self.schedule.has_moved_a_class || self.risk.makers.have_quoted
    }

    fn assign(&mut self, assigned: Assigned, events: &mut Vec<Event>) -> Result<(), Reason> {
        self.reference.assign(&assigned)?;
        events.push(assigned.into());
        Ok(())
    }

    /// After anything that bears on the day's times.
    pub(crate) fn plan_day(&mut self, stamp: Stamp) {
        self.schedule.plan(stamp.time, self.reference.directory(), &mut self.timers);
        self.sessions.set_before_hours(self.schedule.is_before_hours());
    }

    pub(crate) fn advance_day(&mut self, stamp: Stamp, events: &mut Vec<Event>) {
        match self.schedule.advance() {
            Stage::PreOpen => events.push(PreOpenStarted { date: self.directory().day() }.into()),
            Stage::End => return self.end_day(stamp, Reason::Schedule, events),
            _ => {}
        }
        self.plan_day(stamp);
        for class in self.each_class() {
            self.keep_to_schedule(stamp, class, events);
        }
    }

    /// Brings a class to the stage that the day has reached.
    pub(crate) fn keep_to_schedule(&mut self, stamp: Stamp, class: ClassId, events: &mut Vec<Event>) {
        let (directory, reached) = (self.reference.directory(), self.schedule.reached);
        let is_late = directory.classes()[class.index()].closes_late;
        let is_past_close = directory.closing_time(is_late).is_none_or(|close| stamp.time >= close);
        // A class that is there already refuses.
        _ = match reached {
            _ if !self.schedule.is_running() && reached != Stage::End => Ok(()),
            Stage::Open | Stage::Close if !is_past_close => {
                self.step_class(stamp, class, events, |session, around| session.open_by_schedule(around))
            }
            Stage::Night | Stage::PreOpen | Stage::Open => Ok(()),
            _ => self.step_class(stamp, class, events, |session, around| session.close(Reason::Schedule, around)),
        };
    }

    pub(crate) fn apply_daily(
        &mut self,
        stamp: Stamp,
        command: &Command,
        daily: &Daily,
        events: &mut Vec<Event>,
    ) -> Result<(), Reason> {
        match *daily {
            // The next day and its listings are settled when this one ends.
            Daily::EndDay(_) | Daily::Declaration(_) | Daily::CorporateAction(_) => {
                require(self.schedule.next_day.is_none(), Reason::DayEnded)?;
            }
            Daily::SettlementAuction(SettlementAuction { class, day, .. })
                if day.is_none_or(|day| day == self.directory().day()) =>
            {
                self.sessions.get_mut(class)?.check_unopened()?;
            }
            _ => {}
        }
        self.reference.record(command)?;
        let topic = match *daily {
            Daily::Follows(Follows { day, digest }) => {
                events.push(DayFollows { day, digest }.into());
                return Ok(());
            }
            Daily::EndDay(_) => {
                self.end_day(stamp, Reason::Operator, events);
                return Ok(());
            }
            Daily::IndexValue(IndexValue { class, value, settlement }) => {
                events.push(IndexValued { class, value, settlement }.into());
                return self.step_class(stamp, class, events, |session, around| {
                    if settlement.is_none() { session.follow_index(value, around) } else { Ok(None) }
                });
            }
            Daily::Assignment(Assignment { member, class, switch: on }) => {
                let day = self.assignment_day(stamp.time).ok_or(Reason::AssignmentHours)?;
                return self.assign(Assigned { member, class, on, day }, events);
            }
            Daily::Appointment(Appointment { member, class, switch: on }) => {
                require(!self.has_begun(), Reason::DayBegun)?;
                return self.assign(Assigned { member, class, on, day: self.directory().day() }, events);
            }
            Daily::Declaration(_) => Topic::Calendar,
            Daily::SettlementAuction(_) => Topic::SettlementAuction,
            Daily::CorporateAction(_) | Daily::Deliverable(_) => Topic::CorporateAction,
            _ => Topic::Clearing,
        };
        events.push(Recorded { topic }.into());
        self.plan_day(stamp);
        Ok(())
    }

    /// Cancels the GTC orders of a class that has closed, where their series are not there on the next trading day.
    pub(crate) fn sweep(&mut self, stamp: Stamp, class: ClassId, events: &mut Vec<Event>) {
        let next = self.directory().next_day();
        let (simple, _, ref mut context) = self.parts(stamp, events);
        for strategy in context.complex.active_in(class) {
            complex::sweep(simple, strategy, next, context);
        }
        for &series in context.reference.series_of(class) {
            restating::sweep(&mut simple.desk(series, context), next);
        }
    }

    fn end_day(&mut self, stamp: Stamp, reason: Reason, events: &mut Vec<Event>) {
        // The calendar may have changed since a class closed, or a corporate action have come.
        for class in self.each_class() {
            if self.sessions.get(class).status == Status::Closed {
                self.sweep(stamp, class, events);
            }
        }
        self.step(stamp, Classes::All, events, |session, around| session.close(reason, around)).ok();
        let next = self.directory().next_day();
        (self.schedule.reached, self.schedule.next_day) = (Stage::End, Some(next));
        self.plan_day(stamp);
        events.push(DayEnded { next }.into());
    }
}
