//! The reports of listings, Limit States, quotes and settlement.

use super::{chained, select};

#[test]
fn classes_and_options_have_the_manuals_columns() {
    let script = "\
class XYZ plmm=MM1 name=\"Xyz, Inc.\"
class SPX underlying=index close=16:15 ticks=nickel
class NEW ticks=penny-all
member MM1 lmm
set class=SPX min-quote-size=1
series A XYZ 2027-12-17 call 50
series B XYZ 2027-12-17 put 52.5
series W XYZ 2027-12-03 call 51
series J XYZ 2027-12-17 call 33 root=XYZ1 adjusted
deliverable XYZ1 \"150 XYZ\"
series Q SPX 2027-12-31 call 5000
series L SPX 2028-12-15 put 4000 settlement=am
closing-only J on
closing-only B on
";
    // The day after Thanksgiving closes early.
    let desk = chained(&[("2027-11-26", script)]);
    let classes = "\
business_date,underlying_symbol,underlying_name,option_symbol,plmm,mpv_below_3,mpv_from_3,min_quote_size,closing_time,\
expiration_programs,price_programs,closing_only,cloud
2027-11-26,XYZ,\"Xyz, Inc.\",XYZ,MM1,0.01,0.05,10,13:00,monthly weekly,penny strikes-2.50,0,1
2027-11-26,XYZ,\"Xyz, Inc.\",XYZ1,MM1,0.01,0.05,10,13:00,monthly,penny,1,1
2027-11-26,SPX,,SPX,,0.05,0.10,1,13:15,long-term quarterly,,0,1
2027-11-26,NEW,,NEW,,0.01,0.01,10,13:00,,penny,0,1
";
    assert_eq!(desk.beryl("report classes ex --member MM1").ok(), classes);
    let options = [
        "XYZ XYZ 2027-12-17 50.00 call 100 XYZ 0 american pm",
        "XYZ XYZ 2027-12-17 52.50 put 100 XYZ 1 american pm",
        "XYZ XYZ 2027-12-03 51.00 call 100 XYZ 0 american pm",
        "XYZ XYZ1 2027-12-17 33.00 call 150 XYZ 1 american pm",
        "SPX SPX 2027-12-31 5000.00 call cash 0 european pm",
        "SPX SPX 2028-12-15 4000.00 put cash 0 european am",
    ];
    let columns =
        "underlying_symbol option_symbol expiration_date strike put_call deliverable closing_only style settlement";
    assert_eq!(select(&desk, "options ex", columns), options);
}

#[test]
fn luld_has_a_row_for_each_series_that_trades_in_each_state() {
    let listings = "\
class XYZ
series A XYZ 2027-08-20 call 50
series B XYZ 2027-08-20 put 50
series C XYZ 2027-08-20 put 55
member MM1 lmm
member EEM1 eem
open XYZ
";
    let first = "\
quotes MM1 buy 11 A 1.00 sell 20 A 1.10 buy 10 B 2.00 sell 10 B 2.20 buy 10 C 4.00 sell 10 C 4.20
@09:59 order S1 EEM1 sell 1 A 1.00
@10:00 underlying XYZ 50 50.01 state=limit
@10:00:04 quotes MM1 buy 30 A 1.00 sell 20 A 1.30 sell 10 C 4.50
@10:00:08 order B1 EEM1 buy 5 A 1.30
@10:00:10 underlying XYZ 50 50.01 state=straddle
quote MM1 sell 10 B 2.75
@10:00:15 order B2 EEM1 buy 10 B 2.75
@10:00:20 underlying XYZ 50 50.01
@10:02 request-review 1-1 EEM1
request-review 1-2 EEM1
request-review 1-2 MM1
quote MM1 sell 10 B 2.75
@10:05:20 order B3 EEM1 buy 1 A 1.30
@10:05:20.000000001 order B4 EEM1 buy 1 B 2.75
";
    let second = "\
restate-trade 2027-01-04/1-3 2027-01-04T10:00:15 B 10 2.75 book EEM1 MM1
request-review 2027-01-04/1-3 EEM1 catastrophic
";
    let desk =
        chained(&[("2027-01-04", &format!("{listings}{first}")), ("2027-01-05", &format!("{listings}{second}"))]);
    // A: the spread is (4 x 0.10 + 6 x 0.30) / 10, and the depths (4 x 10 + 6 x 30) / 10 and (8 x 20 + 2 x 15) / 10.
    // 1.30 is 30% from 1.00, and does not exceed it. B had no sale, and 2.75 is 31% from the middle of its market.
    let expected = "\
stock_symbol,option_symbol,start_time,state,volume,spread,bid_depth,offer_depth,high,low,review_requests,moved_during,\
moved_after
XYZ,XYZ270820C00050000,2027-01-04T10:00:00.000000000-05:00,limit,5,0.22,22.00,19.00,1.30,1.30,1,0,1
XYZ,XYZ270820P00050000,2027-01-04T10:00:10.000000000-05:00,straddle,10,0.75,10.00,5.00,2.75,2.75,1,1,0
";
    assert_eq!(desk.beryl("report luld ex").ok(), expected);
    assert_eq!(select(&desk, "luld ex/2027-01-04", "review_requests"), ["1", "0"]);
}

#[test]
fn quoting_is_measured_each_day_and_judged_by_the_month() {
    let listings = "\
class XYZ plmm=P
class ABC
series A XYZ 2027-08-20 call 50
series B XYZ 2027-08-20 put 50
series C XYZ 2027-08-20 call 55
series D XYZ 2027-08-20 put 55
series LONG XYZ 2028-01-21 call 50
series J XYZ 2027-08-20 call 50 root=XYZ1 adjusted
series OTHER ABC 2027-08-20 call 50
member P lmm classes=XYZ
member L lmm classes=XYZ
member R rmm classes=XYZ
member EEM1 eem
quotes P buy 10 A 1.00 sell 10 A 1.05 buy 10 B 1.00 sell 10 B 1.10 buy 10 LONG 1.00 sell 10 LONG 1.10
";
    let first = "\
set schedule=on
quotes L buy 10 A 1 sell 10 A 1.10 buy 10 B 1 sell 10 B 1.10 buy 10 C 1 sell 10 C 1.10 buy 10 D 1 sell 10 D 6.00
quotes R buy 10 A 1 sell 10 A 1.10 buy 10 B 1 sell 10 B 1.10 buy 10 C 1 buy 10 J 1 sell 10 J 1.10
@10:00 quote R sell 10 C 1.10
@11:00 quote L sell 10 D 6.05
@11:30 underlying XYZ 50 50.01 state=limit
@12:00 underlying XYZ 50 50.01
quote L sell 10 D 6.00
@13:00 series N XYZ 2027-08-20 call 60
@15:00 order B1 EEM1 buy 10 A 1.05
@16:30 tick
";
    // The halt purges P's quotes, which do not count against it until the class reopens.
    let second = "open *\n@13:30 halt XYZ\n@14:00 tick\n";
    let days = [("2027-01-28", format!("@09:00 {listings}{first}")), ("2027-01-29", format!("{listings}{second}"))];
    let third = format!("{listings}open *\n@09:40 purge P XYZ\n@09:50 tick\n");
    let desk = chained(&[(days[0].0, &days[0].1), (days[1].0, &days[1].1), ("2027-02-01", &third)]);
    // Of 6.5 hours, half an hour is in a Limit State. P needs 3 of 5, L 4 of 4, and R 3 of 4 and then of 5.
    let january = [
        "day P plmm 1 5 21600.00 18000.00 83.3333 56.6666 99 -",
        "day L lmm 1 4 21600.00 19800.00 91.6666 97.9166 90 -",
        "day R rmm 1 5 21600.00 19800.00 91.6666 64.8148 60 -",
        "day P plmm 1 5 14400.00 14400.00 100.00 60.00 99 -",
        "day L lmm 1 4 14400.00 0.00 0.00 0.00 90 -",
        "day R rmm 1 4 14400.00 0.00 0.00 0.00 60 -",
        "month L lmm 2 4 36000.00 19800.00 55.00 58.75 90 0",
        "month P plmm 2 5 36000.00 32400.00 90.00 58.00 99 1",
        "month R rmm 2 5 36000.00 19800.00 55.00 40.6976 60 0",
    ];
    let columns =
        "period member role days series open_seconds met_seconds time_percent series_percent required_series compliant";
    assert_eq!(select(&desk, "quoting ex", columns)[..9], january);
    let own = select(&desk, "quoting ex --member P", "period month time_percent compliant");
    assert_eq!(own[2..], ["month 2027-01 90.00 1", "day 2027-02 50.00 -", "month 2027-02 50.00 0"]);
}

#[test]
fn quoting_is_owed_for_the_days_appointments_and_not_the_next_days() {
    let day = "\
class XYZ
series A XYZ 2027-08-20 call 50
member GONE rmm
member COME rmm classes=-
member GOING rmm
member COMING rmm classes=-
appoint GONE XYZ off
appoint COME XYZ on
assign GOING XYZ off
assign COMING XYZ on
open XYZ
@10:00 tick
";
    let rows = select(&chained(&[("2027-01-28", day)]), "quoting ex", "period member open_seconds");
    assert_eq!(rows, ["day COME 1800.00", "day GOING 1800.00", "month COME 1800.00", "month GOING 1800.00"]);
}

#[test]
fn settlement_has_each_expiring_index_series_and_each_reference_price() {
    let script = "\
class SPX underlying=index
class SPY underlying=etf
series C SPX 2027-01-15 call 5000 settlement=am
series P SPX 2027-01-15 put 5020 settlement=am multiplier=10
series OUT SPX 2027-01-15 put 5000 settlement=am
series PM SPX 2027-01-15 call 5000 root=SPXW
series LATER SPX 2027-02-19 call 5000 settlement=am
series S SPY 2027-02-19 call 500
series SHARES SPY 2027-01-15 call 500
member MM1 lmm
settlement-auction SPY 2027-02-19
quotes MM1 buy 10 S 1.00 sell 10 S 1.10
open SPY
index SPX 5011 settlement=am
index SPX 5012.25 settlement=am
index SPX 4000
";
    let expected = [
        "reference-price S - - 1.05",
        "cash C 5012.25 1225.00 -",
        "cash P 5012.25 77.50 -",
        "cash OUT 5012.25 0.00 -",
        "cash PM - - -",
    ];
    let columns = "kind series index_value cash_amount reference_price";
    assert_eq!(select(&chained(&[("2027-01-15", script)]), "settlement ex", columns), expected);
}
