//! The console's books, events and stories are those of the commands.

use std::path::Path;

use serde_json::{Value, json};

use super::{Browser, visit};
use crate::harness::{Desk, LISTINGS, long_script};

fn printed(desk: &Desk, arguments: &str) -> Vec<Value> {
    desk.beryl(arguments).ok().lines().map(|line| line.parse().unwrap()).collect()
}

fn moment(browser: &Browser, instrument: &str, at: impl std::fmt::Display) -> Value {
    browser.get(&format!("/api/moment?instrument={}&at={at}&limit=1000", instrument.replace('+', "%2B"))).ok()
}

#[test]
fn every_moment_of_a_day_has_the_book_and_the_events_that_the_commands_print() {
    let desk = Desk::new();
    desk.feed(
        "run - --journal day",
        std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("console/browser/day.beryl")).unwrap(),
    )
    .ok();
    let ((_running, browser), events) = (visit(&desk, "day"), printed(&desk, "replay day --json"));
    let last = events.iter().filter_map(|event| event["seq"].as_u64()).max().unwrap();
    assert!(moment(&browser, "C50", 1)["ladder"].is_null());
    for seq in (5..=last).rev() {
        for instrument in ["C50", "-1:C50,+1:C55"] {
            let found = moment(&browser, instrument, seq);
            assert_eq!(
                found["ladder"]["book"],
                printed(&desk, &format!("book day {instrument} --at {seq} --json --no-index"))[0]
            );
            assert_eq!(found["events"], Value::from_iter(events.iter().filter(|event| event["seq"] == seq).cloned()));
        }
    }
    assert_eq!(
        moment(&browser, "C50", "11:15")["ladder"]["book"],
        printed(&desk, "book day C50 --at 11:15 --json --no-index")[0]
    );
    assert_eq!(
        browser.get("/api/book?instrument=C50").ok()["ladder"]["book"],
        printed(&desk, "book day C50 --json --no-index")[0]
    );
    assert_eq!(browser.get("/api/explain?id=EEM1:R1").ok()["story"], printed(&desk, "explain day EEM1:R1 --json")[0]);

    // Each trade's dot lies where the cursor stops for its sequence.
    for axis in ["time", "sequence"] {
        let drawing = &browser.get(&format!("/api/chart?instrument=C50&axis={axis}")).ok()["drawing"];
        let (left, stops) = (drawing["left"].as_u64().unwrap(), drawing["stops"].as_array().unwrap());
        assert!(stops.is_sorted_by_key(Value::as_u64) && stops.last().unwrap() == last);
        let dot = &drawing["dots"][0];
        assert_eq!([&dot["id"], &dot["price"], &dot["quantity"]], [&json!("1-1"), &json!("1.15"), &json!(15)]);
        assert_eq!(
            stops.iter().position(|stop| *stop == dot["seq"]).unwrap() as u64 + left,
            dot["x"].as_u64().unwrap()
        );
    }
}

#[test]
fn a_long_day_is_entered_at_its_checkpoints_and_a_damaged_one_is_shown_as_far_as_it_is_sound() {
    let desk = Desk::new();
    desk.feed("run - --journal day", long_script(20_000)).ok();
    let (running, browser) = visit(&desk, "day");
    let last = browser.get("/api/moment").ok()["seq"].as_u64().unwrap();
    let checkpoints = crate::harness::walk(&desk.path("index"));
    assert!(!checkpoints.is_empty());
    // A checkpoint has no events of its own, and these are the ends of batches, where checkpoints are taken.
    let reader = beryl_journal::Reader::open(desk.path("day")).unwrap();
    let ends = reader.batches().map(|batch| batch.unwrap().header().last_seq()).filter(|&seq| seq >= 16_384);
    for seq in ends.take(1).flat_map(|seq| seq - 1..=seq + 1).chain([last]) {
        let found = moment(&browser, "A", seq);
        assert_eq!(found["ladder"]["book"], printed(&desk, &format!("book day A --at {seq} --json --no-index"))[0]);
        assert!(found["seq"] == seq && found["events"][0]["seq"] == seq, "{found}");
    }
    let page = browser.get("/api/sales?instrument=A&limit=2").ok();
    let older = browser.get(&format!("/api/sales?class=XYZ&limit=1&before={}", page["next"])).ok();
    assert_eq!([&page["sales"][0]["id"], &older["sales"][0]["id"]], ["1-20000", "1-19998"]);
    drop(running);

    let segment = &reader.segments().unwrap()[0];
    let mut bytes = std::fs::read(&segment.path).unwrap();
    bytes[segment.used_bytes as usize / 2] ^= 1;
    std::fs::write(&segment.path, bytes).unwrap();
    let (_running, browser) = visit(&desk, "day");
    let classes = browser.get("/api/classes").ok();
    assert!(classes["as_of"]["stopped"] == true && classes["fault"].as_str().unwrap().contains("damaged"), "{classes}");
    assert!((1..last).contains(&browser.get("/api/moment").ok()["seq"].as_u64().unwrap()));
}

#[test]
fn a_chain_follows_a_growing_journal_and_leaves_out_what_is_nullified() {
    let desk = Desk::new();
    let trades = "order S1 EEM1 sell 5 A 1.00\norder B1 EEM2 buy 5 A 1.00\norder S2 EEM1 sell 3 A 1.05\norder B2 EEM2 buy 3 A 1.05\n";
    desk.feed("run - --journal day", format!("{LISTINGS}{trades}")).ok();
    let (_running, browser) = visit(&desk, "day");
    let turnover = || {
        let call = &browser.get("/api/chain?class=XYZ").ok()["rows"][0]["call"];
        (call["last"].clone(), call["volume"].clone())
    };
    assert_eq!(turnover(), (json!("1.05"), json!(8)));
    desk.feed("run - --journal day", format!("{LISTINGS}{trades}ruling 1-2 nullify malfunction\n")).ok();
    crate::harness::wait_until(|| turnover() == (json!("1.00"), json!(5)));

    // Another journal in its place, as after a promotion, is read from its start.
    std::fs::rename(desk.path("day"), desk.path("old")).unwrap();
    desk.feed("run - --journal day", format!("{LISTINGS}{}", trades.replace(" 3 ", " 2 "))).ok();
    crate::harness::wait_until(|| turnover() == (json!("1.05"), json!(7)));
}
