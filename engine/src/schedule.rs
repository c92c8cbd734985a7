//! The exchange's day by the clock: pre-open, 09:30, the two closes, and its end (Exhibit E, G).
//!
//! This says which stage is next, and when. What each does is in `day`.

use beryl_schemas::{Date, Directory, Setting, Timestamp};
use borsh::{BorshDeserialize, BorshSerialize};

use crate::timers::{Timer, TimerKey, Timers};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub(crate) enum Stage {
    #[default]
    Night,
    PreOpen,
    Open,
    Close,
    LateClose,
    End,
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Schedule {
    pub(crate) reached: Stage,
    /// Whether any class has opened or closed, by the schedule or not.
    pub(crate) has_moved_a_class: bool,
    timer: Option<(TimerKey, Stage)>,
    /// The next trading day, once this one has ended.
    pub(crate) next_day: Option<Date>,
}

impl Schedule {
    /// Starts the timer of the next stage afresh, since a setting or the calendar may have moved it.
    pub(crate) fn plan(&mut self, now: Timestamp, directory: &Directory, timers: &mut Timers) {
        if let Some((key, _)) = self.timer.take() {
            timers.stop(key);
        }
        let settings = directory.exchange_settings();
        let Some(day) = directory.fixed_day().filter(|_| settings.get(Setting::Schedule) == 1) else { return };
        // On a holiday, and for a day that starts after its close, nothing opens.
        let [close, late_close] = [false, true].map(|is_late| directory.closing_time(is_late).unwrap_or(now));
        let stages = [
            (Stage::PreOpen, day.after_dawn(settings.get(Setting::PreOpen)), now < late_close),
            (Stage::Open, day.opening_time(), now < late_close),
            (Stage::Close, close, true),
            (Stage::LateClose, late_close, true),
            (Stage::End, day.after_dawn(settings.get(Setting::EndOfDay)), true),
        ];
        if let Some(&(stage, due, _)) = stages.iter().find(|&&(stage, _, applies)| applies && stage > self.reached) {
            self.timer = Some((timers.start(now, due.0.saturating_sub(now.0), Timer::Schedule), stage));
        }
    }

    /// Its timer has fired.
    pub(crate) fn advance(&mut self) -> Stage {
        (_, self.reached) = self.timer.take().expect("a timer that fires was started");
        self.reached
    }

    pub(crate) fn is_before_hours(&self) -> bool {
        self.timer.is_some() && self.reached == Stage::Night
    }

    pub(crate) const fn is_running(&self) -> bool {
        self.timer.is_some()
    }
}
