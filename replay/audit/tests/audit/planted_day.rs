//! Faults that are planted in the day's schedule, and in what follows a trade.

use beryl_audit::Check::{Conservation, Limits, PostTrade, Schedule, Session};

use crate::planted::{misled, rewritten};

/// The Monday after clocks go forward, at night.
const NIGHT: &str = "@2027-03-15T06:00:00 day 2027-03-15; class XYZ; class IDX underlying=index close=16:15; \
    series A XYZ 2027-03-19 call 50; series E XYZ 2027-03-15 call 50; series M IDX 2027-03-16 call 50 settlement=am; \
    member MM1 lmm; member E1 eem; member E2 eem; set schedule=on";

const TRADE: &str = "order S E1 sell 10 A 1.10; order B E2 buy 10 A 1.10";

#[test]
fn a_stage_that_is_early_or_late_is_found() {
    let at = |times: &str, cause| misled(&format!("{NIGHT}; @{{{times}}} wait 0s"), Schedule, "501", cause);
    at("07:29:59|07:30:00", "the pre-open starts out of its time");
    at("07:30:00|07:29:59", "the pre-open does not start");
    at("09:29:59|09:30:00", "XYZ is open before its time");
    at("09:30:00|09:29:59", "XYZ does not open at 09:30");
    at("15:59:59|16:00:00", "XYZ is closed before its time");
    at("16:00:00|15:59:59", "XYZ is not closed at its time");
    at("16:14:59|16:15:00", "IDX is closed before its time");
    at("16:15:00|16:14:59", "IDX is not closed at its time");
    at("17:14:59|17:15:00", "the day ends out of its time");
    at("17:15:00|17:14:59", "the day does not end");
    let short_day = format!("{NIGHT}; calendar 2027-03-15 {{early|regular}}; @13:00:00 wait 0s");
    misled(&short_day, Schedule, "501", "XYZ is not closed at its time");
    let holiday = format!("{NIGHT}; calendar 2027-03-16 {{closed|regular}}; end-day");
    misled(&holiday, Schedule, "501", "is given as 2027-03-16, and is 2027-03-17");
}

#[test]
fn an_assignment_that_is_late_or_for_the_wrong_day_is_found() {
    let eve = format!("@2027-03-12T17:15:00 day 2027-03-15; follows 2027-03-12 {:032}; class XYZ; member MM1 rmm", 0);
    let at = |times: &str, cause| misled(&format!("{eve}; @{{{times}}} assign MM1 XYZ off"), Schedule, "manual", cause);
    at("2027-03-12T18:00:00|2027-03-12T17:59:59", "holds from 2027-03-15, and should from 2027-03-16");
    at("2027-03-12T17:59:59|2027-03-12T18:00:00", "holds from 2027-03-16, and should from 2027-03-15");
    at("18:00:00|17:59:59", "accepted too late");
    misled(&format!("{eve}; {{open XYZ|tick}}; appoint MM1 XYZ off"), Schedule, "manual", "accepted too late");
    rewritten(
        &format!("{eve}; member MM2 rmm; assign MM1 XYZ off"),
        ["assigned member=MM1", "assigned member=MM2"],
        Schedule,
        "manual",
        "not what the command asked",
    );
    let quoting = format!("{eve}; series A XYZ 2027-03-19 call 50; assign MM1 XYZ {{off|on}}; quote MM1 buy 10 A 1.00");
    misled(&quoting, Limits, "602", "not appointed");
}

#[test]
fn an_order_out_of_hours_is_found() {
    let script = format!("{NIGHT}; set pre-open={{07:30|06:00}}; @07:00:00 order B E1 buy 1 A 1.00");
    misled(&script, Schedule, "501", "E1:B is accepted before the pre-open");
    let script =
        format!("{NIGHT}; settlement-auction XYZ {{2027-03-15|2027-03-19}}; @08:00:00 order B E1 buy 1 A 1 tif=sao");
    misled(&script, Schedule, "manual", "E1:B is SAO, and has no settlement auction");
}

#[test]
fn an_order_that_the_close_should_take_or_leave_is_found() {
    let closing = |order: &str| format!("{NIGHT}; @10:00:00 order B E1 buy 1 {order}; @16:15:00 wait 0s");
    let dropped = [" cancelled ", " # "];
    rewritten(&closing("A 1.00"), dropped, Session, "504", "E1:B is left on the book");
    rewritten(&closing("E 1.00 tif=gtc"), dropped, Schedule, "516", "should be cancelled as series-expired");
    rewritten(&closing("M 1.00 tif=gtc"), dropped, Schedule, "516", "should be cancelled as series-expired");
    let action = |dates| closing(&format!("A 1.00 tif=gtc; corporate-action XYZ split=2/1 on={dates}"));
    misled(&action("{2027-03-16|2027-03-17}"), Schedule, "516", "should be cancelled as corporate-action");
    misled(&action("{2027-03-17|2027-03-16}"), Limits, "system", "E1:B is cancelled as corporate-action");
}

#[test]
fn a_wrong_settlement_price_is_found() {
    let script = format!(
        "{NIGHT}; settlement-auction XYZ 2027-03-19; @08:00:00 quotes MM1 buy 10 A 1.00 sell 10 A 1.10; @09:30:00 wait 0s"
    );
    rewritten(&script, ["price=1.05", "price=1.00"], Schedule, "manual", "A settles at 1.00, and should at 1.05");
    rewritten(&script, ["settlement-price", "#"], Schedule, "manual", "gives no price");
}

#[test]
fn a_restated_order_that_is_changed_or_late_is_found() {
    let gtc = "gtc G E1 buy 7 A 1.00 entered=2027-03-12 filled=3";
    rewritten(
        &format!("{NIGHT}; {gtc}"),
        ["quantity=7", "quantity=10"],
        Conservation,
        "516",
        "not what the command asked",
    );
    misled(&format!("{NIGHT}; open {{XYZ|IDX}}; {gtc}"), Schedule, "516", "E1:G is restated after its class's opening");
    let replaced = format!("{NIGHT}; {gtc}; @08:00:00 wait 0s; replace G H 9 1.00");
    rewritten(&replaced, ["open=6", "open=9"], Conservation, "516", "has traded 3");
}

#[test]
fn a_change_that_is_not_the_rulings_is_found() {
    let ruled = |lines| format!("{TRADE}; {lines}");
    let nullified = ruled("ruling 1-1 nullify obvious");
    rewritten(&nullified, [" nullified ", " # "], PostTrade, "521", "1-1 for 10 at 1.10 is due, and is missing");
    rewritten(&nullified, ["quantity=10", "quantity=9"], PostTrade, "521", "for 9 at 1.10 is not the");
    let adjusted = ruled("ruling 1-1 adjust obvious price=1.00");
    rewritten(&adjusted, ["price=1.00", "price=1.01"], PostTrade, "521", "for 10 to 1.01 is not the");
    let unknown = "order S E1 sell 10 A {1.20|1.10}; order B E2 buy 10 A 1.10; ruling 1-1 nullify obvious";
    misled(unknown, PostTrade, "system", "it names no trade");
    misled(
        &ruled("{ruling 1-1 nullify halt|wait 1s}; ruling 1-1 nullify obvious"),
        PostTrade,
        "521",
        "has been nullified",
    );
    misled(&ruled("request-review 1-1 {MM1|E1}"), PostTrade, "521", "no party to the trade");
    misled(
        &ruled("ruling 1-1 stand obvious; wait {31m|30m}; appeal 1-1 E1"),
        PostTrade,
        "521(l)",
        "can still be appealed",
    );
    let agreed = ruled("@2027-01-05T{08:30:00|08:29:59} agreement 1-1 nullify");
    misled(&agreed, PostTrade, "521", "08:30 on the next trading day");
}

#[test]
fn a_split_that_makes_or_loses_contracts_is_found() {
    let script = format!("{TRADE}; correct 1-1 buy split=4 cmta=7; correct 1-1 buy part=2 split=1 account=X");
    rewritten(&script, ["quantity=3", "quantity=4"], PostTrade, "manual", "for 4 in part 2 is not the");
    rewritten(&script, ["part=3", "#"], PostTrade, "manual", "for 1 in part 3 is due, and is missing");
    rewritten(&script, ["account=X", "account=Y"], PostTrade, "manual", "for 1 in part 3 is not the");
}
