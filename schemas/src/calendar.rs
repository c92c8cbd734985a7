//! The days on which US options exchanges trade, and those on which they close early.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::Date;
use crate::terms::keywords;

keywords! {
    /// What kind of day a date is.
    #[non_exhaustive]
    Hours "a day's hours" {
        /// Nothing trades.
        Closed = 0 "closed",
        /// Trading ends at `early-close`.
        Early = 1 "early",
        /// Trading ends at 16:00.
        Regular = 2 "regular",
    }
}

const MONDAY: u16 = 0;
const THURSDAY: u16 = 3;
const FRIDAY: u16 = 4;

/// Days of mourning and emergencies since 2000.
const CLOSURES: [(i32, u8, u8); 10] = [
    (2001, 9, 11),
    (2001, 9, 12),
    (2001, 9, 13),
    (2001, 9, 14),
    (2004, 6, 11),
    (2007, 1, 2),
    (2012, 10, 29),
    (2012, 10, 30),
    (2018, 12, 5),
    (2025, 1, 9),
];

/// The holidays by rule, and the dates that the exchange has declared to be otherwise.
#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Calendar {
    pub(crate) declared: BTreeMap<Date, Hours>,
}

impl Calendar {
    /// What kind of day `date` is.
    pub fn hours(&self, date: Date) -> Hours {
        self.declared.get(&date).copied().unwrap_or_else(|| hours_by_rule(date))
    }

    /// `date` if it is a trading day, or else the next one. Dates end in 2149.
    pub fn trading_day_from(&self, date: Date) -> Date {
        (date.0..u16::MAX).map(Date).find(|&date| self.hours(date) != Hours::Closed).unwrap_or(Date(u16::MAX))
    }

    /// The first trading day after `date`.
    pub fn next_day(&self, date: Date) -> Date {
        self.trading_day_from(Date(date.0.saturating_add(1)))
    }

    /// The declared dates, in order.
    pub fn declared(&self) -> impl Iterator<Item = (Date, Hours)> {
        self.declared.iter().map(|(&date, &hours)| (date, hours))
    }
}

fn hours_by_rule(date: Date) -> Hours {
    let (year, month, day) = date.parts();
    let weekday = (date.0 % 7 + THURSDAY) % 7;
    let is_nth = |nth, wanted| weekday == wanted && day.div_ceil(7) == nth;
    // A holiday on a Saturday is kept on the Friday before (but not in the year before), and a Sunday's on the Monday.
    let is_kept =
        |fixed| day == fixed || weekday == FRIDAY && day + 1 == fixed || weekday == MONDAY && day == fixed + 1;
    let is_holiday = match month {
        1 => is_kept(1) || year >= 1998 && is_nth(3, MONDAY),
        2 => is_nth(3, MONDAY),
        3 | 4 => easter(year).is_some_and(|sunday| sunday.0 - 2 == date.0),
        5 => weekday == MONDAY && day >= 25,
        6 => year >= 2022 && is_kept(19),
        7 => is_kept(4),
        9 => is_nth(1, MONDAY),
        11 => is_nth(4, THURSDAY),
        12 => is_kept(25),
        _ => false,
    };
    match (month, day) {
        _ if weekday > FRIDAY || is_holiday || CLOSURES.contains(&(year, month, day)) => Hours::Closed,
        (7, 3) | (12, 24) => Hours::Early,
        (11, 23..=29) if weekday == FRIDAY => Hours::Early,
        _ => Hours::Regular,
    }
}

/// The Gregorian computus.
fn easter(year: i32) -> Option<Date> {
    let (cycle, century, rest) = (year % 19, year / 100, year % 100);
    let moon = (19 * cycle + century - century / 4 - (8 * century + 13) / 25 + 15) % 30;
    let to_sunday = (32 + 2 * (century % 4) + 2 * (rest / 4) - moon - rest % 4) % 7;
    let days = moon + to_sunday - 7 * ((cycle + 11 * moon + 22 * to_sunday) / 451) + 114;
    Date::new(year, (days / 31) as u8, (days % 31 + 1) as u8)
}
