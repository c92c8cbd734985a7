//! The checks of strategies, auctions and crosses fire on the violations that they are for.

use beryl_audit::Check::*;

use crate::planted::{misled, rewritten};

/// The icEBBO of V is 0.90 to 1.10, and that of W is -48.20 to -48.00.
const MARKET: &str = "series B XYZ 2027-08-20 call 55; strategy V +1:A -1:B; strategy W +1:A -100:XYZ; \
                      underlying XYZ 50.10 50.20; arm MM1 * 9999/1s; \
                      quotes MM1 buy 50 A 2.00 sell 50 A 2.10 buy 50 B 1.00 sell 50 B 1.10";

fn day(script: &str) -> String {
    format!("{MARKET}; {script}")
}

fn with_derived(script: &str) -> String {
    format!("class XYZ derived=on; {}", day(script))
}

#[test]
fn legs_that_are_out_of_ratio_or_do_not_add_up_are_found() {
    let script = &day("order S E1 sell 5 V 1.00; order O E2 buy 5 V 1.00");
    rewritten(script, ["series=B quantity=5", "series=B quantity=4"], Legs, "518(a)(5)", "take 5 of B, and 4 trade");
    rewritten(script, ["price=2.05", "price=2.06"], Legs, "518(c)(1)", "do not add up to 1.00");
    rewritten(script, ["price=1.05", "price=0.00"], Legs, "518(c)(1)", "not whole cents above zero");
    rewritten(script, ["buy=E1:S sell=E2:O", "buy=E2:O sell=E1:S"], Legs, "518(a)(5)", "not between its parties");
    rewritten(script, ["strategy-trade", "#"], Conservation, "518(a)(5)", "is a leg of no strategy trade");
}

#[test]
fn a_leg_outside_its_market_or_ahead_of_a_priority_customer_is_found() {
    let script = day("order L E1 buy 1 A {2.06|2.01}; order S E1 sell 5 V 1.00; order O E2 buy 5 V 1.00");
    misled(&script, Legs, "518(c)(1)", "through its own market at 2.06");
    let script = "order L E1 sell 1 A 2.10 origin={customer|firm}; order S E1 sell 5 V 1.10; order O E2 buy 5 V 1.10";
    misled(&day(script), Legs, "518(c)(3)", "at a Priority Customer's 2.10, and no other improves");
}

#[test]
fn a_stock_leg_that_is_wrong_lost_or_left_standing_is_found() {
    let script = day("order S E1 sell 2 W -48.10; order O E2 buy 2 W -48.10");
    rewritten(&script, ["shares=200", "shares=100"], Legs, "518.01", "is not 200 shares");
    rewritten(&script, ["value=10030.00", "value=10030.01"], Legs, "518(c)(1)", "do not add up to -48.10");
    rewritten(&script, [" stock ", "#"], Legs, "518.01", "is missing");
    let moved = "underlying XYZ 50.10 {50.14|50.20}; order S E1 sell 2 W -48.10; order O E2 buy 2 W -48.10";
    misled(&day(moved), Legs, "518.01", "outside its NBBO");
    rewritten(&format!("{script}; stock-fail 1-1"), ["nullified", "#"], Conservation, "518.01", "1-2 stands");
    misled(&format!("{script}; stock-{{fill|fail}} 1-1"), Conservation, "516", "not what the command asked for");
}

#[test]
fn legging_that_is_not_allowed_is_found() {
    let script = &day("order O E2 buy 5 V 1.10");
    rewritten(script, ["instructions=-", "instructions=do-not-leg"], Legging, "518(c)(2)(iii)", "legs, and may not");
    let script = day("away A X1 2.00x9 {2.09|2.10}x9; order O E2 buy 5 V 1.10");
    misled(&script, Legging, "518(c)(2)(iii)", "outside the NBBO of A");
    let script = day("order L E1 sell 5 A {2.09|2.11}; order O E2 buy 5 V 1.10");
    misled(&script, Legging, "518(c)(2)(iii)", "does not take the best price of A");
    let script = day("order L E1 sell 5 A 2.10 origin={customer|firm}; order O E2 buy 5 V 1.10");
    misled(&script, Allocation, "514(e)", "E1:L is due 5");
}

#[test]
fn a_price_or_a_tier_that_is_passed_over_on_a_strategy_book_is_found() {
    let script = day("order S E1 sell 5 V 1.00; order T E1 sell 5 V {0.99|1.01}; order O E2 buy 5 V 1.00");
    misled(&script, StrategyPriority, "518(c)(3)", "passes over the Strategy Book at 0.99");
    let script =
        day("order S E1 sell 6 V 1.00; order T E1 sell 6 V 1.00 origin={customer|firm}; order O E2 buy 6 V 1.00");
    misled(&script, StrategyPriority, "518(c)(3)", "E1:T is due 6 of its 6 at 1.00 as complex-customer");
    let script = day("order S E1 sell 5 V {1.00|1.01}; order O E2 buy 5 V 1.00");
    misled(&script, StrategyPriority, "518(c)(2)", "rests, and could trade at 1.00");
    let script = "order O E2 buy 6 V 1.08 aoa; order S E1 sell 6 V 1.00 tif=aoc; \
                  order T E1 sell 6 V 1.00 tif=aoc origin={customer|firm}; wait 1s";
    misled(&day(script), StrategyPriority, "518(d)(7)", "E1:T is due 6 of its 6");
}

#[test]
fn a_trade_beyond_a_complex_protection_is_found() {
    let deep = "quotes MM2 sell 50 A 2.30 buy 50 B 1.00; order O E2 buy 60 V 1.30 tif=ioc";
    misled(&day(&format!("set mpc={{0.10|0.25}}; {deep}")), StrategyProtection, "532(b)(6)", "its mpc price of 1.20");
    let script = day("set mspp-variance={0.01|2.50}; away A X1 2.00x9 2.05x9; order O E2 buy 5 V 1.08");
    misled(&script, StrategyProtection, "532(b)(5)", "is booked at 1.08, beyond its mspp price of 1.06");
    let script = day("set spread-variance={0.01|0.10} mpc=1; quote MM1 buy 50 A 1.00; order O E2 sell 5 V -0.05");
    misled(&script, StrategyProtection, "532(b)(4)", "beyond its vertical-variance price of -0.01");
    let script = day("set parity-variance={0.01|0.10}; underlying XYZ 50.10 53.00; order O E2 sell 5 W -50.05");
    misled(&script, StrategyProtection, "518.01(g)", "beyond its parity price of -50.01");
    let script = "away A X1 2.00x9 {2.04|2.10}x9; away B X1 1.00x9 1.10x9; order S E1 sell 5 V 1.05; order O E2 buy 5 V 1.05 ixabbo";
    misled(&day(script), StrategyProtection, "532(b)(7)", "trades at 1.05, beyond its ixabbo price of 1.04");
    let script = day("set cmom={0.10|0.20}; order O E2 buy 5 V 1.21");
    misled(&script, StrategyProtection, "518.06", "is accepted at 1.21");
    misled(&day("set cmom={0.20|0.10}; order O E2 buy 5 V 1.21"), StrategyProtection, "518.06", "is rejected at 1.21");
}

#[test]
fn a_collar_moves_on_by_one_step_for_each_clep_auction() {
    let script = "set mpc={0.01|0.02}; away A X1 2.00x9 2.05x9; order O E2 buy 5 V 1.09 do-not-leg; wait 200ms";
    misled(&day(script), StrategyProtection, "532(b)(6)", "is booked at 1.09, beyond its mpc price of 1.07");
}

#[test]
fn a_trade_of_a_suspended_strategy_is_found() {
    let trade = "order S E1 sell 5 V 1.00; order O E2 buy 5 V 1.00";
    misled(&day(&format!("set valid-width={{0.09|0.10}}; {trade}")), Suspensions, "518.05(a)", "is wide");
    let script = day("order S E1 sell 5 V 1.00; {tradable B off|tick}; order O E2 buy 5 V 1.00 tif=ioc");
    misled(&script, Suspensions, "518.05(a)", "is shut");
    let script = "series C XYZ 2027-08-20 call 60; prime G E1 buy 5 {A|C} 2.05 contra=K";
    misled(&day(&format!("{script}; {trade}")), Suspensions, "518.05(a)", "is smat");
}

#[test]
fn a_derived_order_that_is_not_backed_is_found() {
    let script = &with_derived("order O E2 buy 5 V 1.02");
    rewritten(script, ["book=2.02 display=2.02", "book=2.03 display=2.03"], Derived, "518(a)(9)", "not make its net");
    rewritten(script, ["quantity=5 book", "quantity=6 book"], Derived, "518(a)(9)", "larger than its complex order");
    rewritten(
        &format!("{script}; cancel O"),
        [" derived ", "#"],
        Derived,
        "518(a)(9)",
        "larger than its complex order",
    );
    rewritten(
        &format!("{script}; quote MM1 buy 50 B 0.95"),
        [" derived ", "#"],
        Derived,
        "518(a)(9)",
        "not make its net",
    );
    let script = with_derived("order O E2 buy 5 V 1.02; order L E1 buy 5 A {2.02|2.01}; order S E1 sell 5 A 2.02");
    misled(&script, Derived, "518(a)(9)", "ahead of other interest");
}

#[test]
fn an_auction_that_is_short_long_or_not_alone_is_found() {
    let prime = "prime G E1 buy 5 A 2.05 contra=K";
    misled(
        &day(&format!("set prime-timer={{200ms|100ms}}; {prime}; wait 199ms")),
        Auctions,
        "515A(a)(2)(ii)",
        "before",
    );
    misled(
        &day(&format!("set prime-timer={{100ms|200ms}}; {prime}; wait 100ms")),
        Auctions,
        "515A(a)(2)(ii)",
        "goes on",
    );
    let script = day("set complex-timer={200ms|100ms}; order O E2 buy 6 V 1.08 aoa; wait 150ms");
    misled(&script, Auctions, "518(d)(3)", "before its time");
    let script = day(&format!("series C XYZ 2027-08-20 call 60; prime F E1 buy 5 {{A|C}} 2.05 contra=J; {prime}"));
    misled(&script, Auctions, "515A(a)(2)", "while another runs");
    misled(&day(&format!("away A X1 2.00x9 {{2.04|2.05}}x9; {prime}")), Auctions, "515A(a)(1)(ii)", "outside the NBBO");
    let script = day(&format!("{prime}; order R E2 sell 9 A 2.04 tif=aoc; wait 1s"));
    rewritten(&script, ["cancelled interest=E2:R", "#"], Auctions, "516", "4 of E2:R are left");
}

#[test]
fn an_agency_order_that_is_short_or_wrongly_shared_is_found() {
    const III: &str = "515A(a)(2)(iii)";
    let auction = |terms, responses| day(&format!("prime G E1 buy 20 A 2.05 contra=K {terms}; {responses}; wait 1s"));
    let script = &auction("", "tick");
    rewritten(script, ["quantity=20", "quantity=19"], Agency, III, "is filled for 19 of its 20");
    rewritten(script, ["price=2.05", "price=2.06"], Agency, "515A(a)(2)(i)", "worse than its stop of 2.05");
    misled(&auction("", "order R E2 sell 30 A {2.04|2.05} tif=aoc"), Agency, III, "passes over E2:R at 2.04");
    let script = auction("", "order R E2 sell 30 A 2.05 tif=aoc origin={customer|firm}");
    misled(&script, Agency, III, "passes over E2:R at 2.05");
    let response = "order R E2 sell 30 A 2.05 tif=aoc";
    misled(&auction("{last-priority|}", response), Agency, "515A(a)(2)(iii)(H)", "is due 0 at 2.05, and is given 10");
    misled(&auction("{|last-priority}", response), Agency, "515A(a)(2)(iii)(H)", "is due 10 at 2.05, and is given 0");
    let script = auction("{auto-match|}", "order R E2 sell 5 A 2.04 tif=aoc");
    misled(&script, Agency, "515A(a)(2)(iii)(I)", "is due 5 at 2.04, and is given 0");
    let script = auction("", "order R E2 sell 10 A 2.05 tif=aoc; order Q E2 sell {15|10} A 2.05 tif=aoc");
    misled(&script, Agency, "515A(a)(2)(iii)(D)", "E2:Q is due 6 of its 15");
    let script = day("prime G E1 buy 20 A 2.08 contra=K; order S E2 sell 5 A 2.00");
    rewritten(&script, ["price=2.04", "price=2.05"], Agency, "515A(a)(2)(iii)(F)", "the midpoint is 2.04");
    let script = day("prime G E1 buy 20 V 1.05 contra=K; order R E2 sell 30 V {1.04|1.05} tif=aoc; wait 1s");
    misled(&script, Agency, III, "passes over E2:R at 1.04");
    let script = day("solicit G E1 buy 500 A 2.05 contra=K; order R E2 sell {500|499} A 2.04 tif=aoc; wait 1s");
    misled(&script, Agency, "515A(b)(2)(iii)", "is due 0, and is given 500");
}

#[test]
fn a_cross_that_misses_its_conditions_is_found() {
    let cross = "cross X E1 buy 5 A 2.05 contra=K kind=customer";
    misled(&day(&format!("away A X1 2.00x9 {{2.04|2.05}}x9; {cross}")), Crosses, "515(h)", "outside the NBBO");
    misled(&day(&format!("away A X1 2.00x9 {{2.05|2.04}}x9; {cross}")), Crosses, "515(h)", "could be crossed");
    let script = day(&format!("order L E2 buy 1 A 2.05 origin={{customer|firm}}; {cross}"));
    misled(&script, Crosses, "515(h)", "a Priority Customer's price");
    rewritten(&day(cross), ["origin=customer", "origin=firm"], Crosses, "515(h)(1)", "is no Priority Customer's");
    misled(&day("cross X E1 buy {999|1000} A 2.05 contra=K kind=qcc"), Crosses, "516(j)", "fewer than 1,000");
    let script = day("order S E2 sell 1 V {1.00|1.01}; cross X E1 buy 5 V 1.00 contra=K kind=customer");
    misled(&script, Crosses, "515(h)(3)", "not inside the icEBBO and its book");
    let script = day("away A X1 2.00x9 {2.04|2.10}x9; cross X E1 buy 1000 V 1.00 contra=K kind=qcc");
    misled(&script, Crosses, "515(h)", "A is crossed at 2.05, which is outside the NBBO");
}

#[test]
fn a_wrong_or_missing_strategy_top_is_found() {
    let script = &day("order O E2 buy 5 V 1.00");
    rewritten(script, ["best=1.00x5", "best=1.00x4"], StrategyTops, "518.04", "and is 1.00x5 regular");
    rewritten(
        &format!("{script}; quote MM1 sell 0 A 2.10"),
        ["strategy-top", "#"],
        StrategyTops,
        "518.04",
        "1.00x5 wide",
    );
}

#[test]
fn a_risk_control_that_misses_complex_or_paired_interest_is_found() {
    let order = "order O E2 buy 5 V 1.00";
    misled(&day(&format!("order-limits E2 * contracts={{9|10}} complex; {order}")), SizeLimits, "519(d)", "accepted");
    let prime = "prime G E1 buy 5 A 2.05 contra=K";
    misled(&day(&format!("order-limits E1 * crossing={{4|5}}; {prime}")), SizeLimits, "519(b)", "accepted");
    misled(&day(&format!("rpm E1 orders orders {{1|2}}/1s block; {prime}")), RiskTriggers, "519A(a)", "is due to trip");
    let hit = format!("quote MM2 sell 5 V 1.00; {order}");
    misled(&day(&format!("arm MM2 * {{100|101}}/1s; {hit}")), RiskTriggers, "612", "is due to trip");
    misled(&day(&format!("ssp MM2 {{on|off}}; {hit}")), RiskTriggers, "612.03", "is due to trip");
    let script = day("purge MM2 *; reset MM2 * market={simple|complex}; quote MM2 sell 5 V 1.00");
    misled(&script, Blocks, "612", "without a reset");
    misled(&day("quote MM2 sell 5 V 1.00; purge MM2 * market={complex|simple}"), Blocks, "519C(a)", "leaves 1");
}
