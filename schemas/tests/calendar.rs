//! The holidays and early closes, against the exchanges' published calendars.

use beryl_schemas::{Calendar, Date, Hours};

fn weekdays(year: i32, hours: Hours) -> String {
    let days = (Date::new(year, 1, 1).unwrap().0..=Date::new(year, 12, 31).unwrap().0).map(Date);
    let found = days.filter(|&date| ![2, 3].contains(&(date.0 % 7)) && Calendar::default().hours(date) == hours);
    found.map(|date| date.to_string()[5..].to_owned()).collect::<Vec<_>>().join(" ")
}

fn weekdays_closed(year: i32) -> String {
    weekdays(year, Hours::Closed)
}

#[test]
fn early_closes_are_on_the_eves_of_two_holidays_and_after_thanksgiving() {
    assert_eq!(weekdays(2020, Hours::Early), "11-27 12-24");
    assert_eq!(weekdays(2021, Hours::Early), "11-26");
    assert_eq!(weekdays(2023, Hours::Early), "07-03 11-24");
    assert_eq!(weekdays(2024, Hours::Early), "07-03 11-29 12-24");
    assert_eq!(weekdays(2025, Hours::Early), "07-03 11-28 12-24");
}

#[test]
fn holidays_are_those_that_the_exchanges_keep() {
    assert_eq!(weekdays_closed(2021), "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24");
    assert_eq!(weekdays_closed(2022), "01-17 02-21 04-15 05-30 06-20 07-04 09-05 11-24 12-26");
    assert_eq!(weekdays_closed(2025), "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25");
    assert_eq!(weekdays_closed(2027), "01-01 01-18 02-15 03-26 05-31 06-18 07-05 09-06 11-25 12-24");
}
