//! What the engine says of assignments between commands (the manual, chapter 11).

use beryl_schemas::{ClassId, MemberId, Timestamp};

use crate::gauges::Exchange;

const EVE: &str = "
    @2027-01-15T17:15:00 day 2027-01-19; follows 2027-01-15 00000000000000000000000000000000
    class XYZ; class ABC; member MM1 rmm classes=XYZ; member E1 eem; set schedule=on";

#[test]
fn the_day_of_an_assignment_is_known_without_a_tick() {
    let mut exchange = Exchange::default();
    let engine = &exchange.run(EVE).1;
    let day = |time| engine.assignment_day(Timestamp::parse_on(time, engine.directory().day()).unwrap());
    assert_eq!(day("2027-01-15T17:59:59"), "2027-01-19".parse().ok());
    assert_eq!([day("2027-01-15T18:00:00"), day("17:14:59")], ["2027-01-20".parse().ok(); 2]);
    assert_eq!(day("17:15:00"), None);
}

#[test]
fn the_directory_tells_today_from_the_next_day() {
    let mut exchange = Exchange::default();
    let mut after = |script, member| {
        let (directory, member) = (exchange.run(script).1.directory(), MemberId(member));
        [0, 1].map(|id| [directory.is_appointed(member, ClassId(id)), directory.is_assigned(member, ClassId(id))])
    };
    assert_eq!(after(EVE, 0), [[true, true], [false, false]]);
    assert_eq!(after("assign MM1 ABC on", 0), [[true, true], [true, true]]);
    assert_eq!(after("@10:00 assign MM1 ABC off; assign MM1 XYZ off", 0), [[true, false], [true, false]]);
    assert_eq!(after("assign MM1 XYZ on", 0), [[true, true], [true, false]]);
    assert_eq!([after("", 1), after("", 9)], [[[false; 2]; 2]; 2]);
}
