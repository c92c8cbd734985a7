//! `beryl roll`: what the next day starts with.

use crate::harness::Desk;

const FRIDAY: &str = "\
day 2027-01-15
set default-protect=5 schedule=on
member EEM1 eem firm=ALPHA
member EEM2 eem
member MM1 lmm
port P1 ALPHA fix
class XYZ
class ABC
set class=ABC min-quote-size=1
series OLD XYZ 2027-01-15 call 50
series A XYZ 2027-08-20 call 50
series B XYZ 2027-08-20 call 55
series ABC270820C00030000 ABC 2027-08-20 call 30
strategy S -1:A +1:B
fee 0.50 liquidity=taker
clearing EEM1 give-up=123
order-limits ALPHA * size=50
arm MM1 * 200/1s
arm MM1 * 300/1s
@09:31:00 order G1 EEM1 buy 10 A 1.00 tif=gtc origin=customer
order G2 EEM2 buy 10 A 1.00 tif=gtc origin=customer
order G3 EEM1 buy 10 A 1.00 tif=gtc origin=customer account=\"A 1\"
order D1 EEM1 buy 10 A 1.00
order G4 EEM1 buy 10 OLD 1.00 tif=gtc
order G5 EEM1 buy 10 ABC270820C00030000 1.00 tif=gtc
order C1 EEM1 buy 5 S -2.00 tif=gtc
order T1 EEM2 sell 4 A 1.00
replace G2 G2B 11 1.00
order-limits ALPHA * size=1
closing-only A on
corporate-action ABC split=3/2 root=ABC1 deliverable=\"150 ABC + $2\"
@17:15:00 tick
";

/// Monday is Martin Luther King Day. G2 lost its place when it grew.
const TUESDAY: &str = "\
member EEM1 eem firm=ALPHA
member EEM2 eem
member MM1 lmm
port P1 ALPHA fix
class XYZ
class ABC
series A XYZ 2027-08-20 call 50.00
series B XYZ 2027-08-20 call 55.00
series ABC1270820C00020000 ABC 2027-08-20 call 20.00 root=ABC1 multiplier=150 adjusted
deliverable ABC1 \"150 ABC + $2\"
strategy - +1:A -1:B
strategy S -1:A +1:B
set default-protect=5
set class=ABC min-quote-size=1
clearing EEM1 give-up=123
fee 0.50 liquidity=taker
volume ALPHA 4
volume EEM2 4
arm MM1 * 300/1s
order-limits ALPHA * size=1
closing-only A on
gtc G1 EEM1 buy 6 A 1.00 origin=customer entered=2027-01-15 filled=4 value=4.00
gtc G3 EEM1 buy 10 A 1.00 origin=customer account=\"A 1\" entered=2027-01-15
gtc C1 EEM1 buy 5 S -2.00 entered=2027-01-15
gtc G2B EEM2 buy 11 A 1.00 origin=customer entered=2027-01-15
set schedule=on
";

#[test]
fn the_next_day_has_what_lasts_and_names_this_ones_digest() {
    let desk = Desk::new();
    desk.feed("run - --journal friday", FRIDAY).ok();
    let rolled = desk.beryl("roll friday");
    assert_eq!(rolled.err, "");
    let digest = desk.digest("friday");
    let (script, digest) = (rolled.ok(), digest.trim_start_matches("digest="));
    assert_eq!(script, format!("day 2027-01-19\nfollows 2027-01-15 {digest}\n{TUESDAY}"));

    let trading = "\
        @09:31:00 order T2 EEM2 sell 17 A 1.00 closing\n\
        expect filled G1 6\nexpect filled G3 10\nexpect filled G2B 1\nexpect resting C1 qty=5\n";
    let events = desk.feed("run - --journal tuesday", format!("{script}{trading}")).ok();
    assert!(!events.contains("refused") && !events.contains("rejected"), "{events}");
}

#[test]
fn a_day_that_has_not_ended_rolls_as_if_it_had() {
    let (desk, without_chain) = (Desk::new(), |script: String| String::from_iter(script.split_inclusive('\n').skip(2)));
    desk.feed("run - --journal friday", FRIDAY.replace("@17:15:00 tick\n", "")).ok();
    let rolled = desk.beryl("roll friday");
    assert!(rolled.err.contains("2027-01-15 has not ended"));
    assert_eq!(without_chain(rolled.ok()), TUESDAY);
}

#[test]
fn idle_days_change_nothing_until_the_month_ends() {
    let desk = Desk::new();
    let mut script = FRIDAY.to_owned();
    for day in ["19", "20", "21", "22", "25", "26", "27", "28", "29"] {
        desk.feed(&format!("run - --journal before-{day}"), &script).ok();
        script = desk.beryl(&format!("roll before-{day}")).ok();
        assert!(script.starts_with(&format!("day 2027-01-{day}\n")) && script.ends_with(TUESDAY), "{script}");
    }
    desk.feed("run - --journal last", &script).ok();
    let script = desk.beryl("roll last").ok();
    assert!(script.starts_with("day 2027-02-01\n") && !script.contains("volume"), "{script}");
}

#[test]
fn halts_and_blocks_last_until_they_are_lifted() {
    let day = "\
        class XYZ\nseries A XYZ 2027-08-20 call 50\nmember EEM1 eem\nmember EEM2 eem\nmember EEM3 eem\nmember EEM4 eem\n\
        open XYZ\norder G1 EEM4 buy 1 A 1.00 tif=gtc\nkill EEM1 on\nkill EEM2 on\nkill EEM2 off\n\
        mass-cancel EEM3 * block\nmass-cancel EEM2 * block\nunblock EEM2\nmass-cancel EEM4 * tif=day block\nhalt XYZ\n";
    let desk = Desk::new();
    desk.feed("run - --journal monday", day).ok();
    let next = "\
        expect resting G1 qty=1\nopen XYZ\nexpect event refused reason=manual-halt\n\
        order N1 EEM1 buy 1 A 1.00\norder N2 EEM2 buy 1 A 1.00\norder N3 EEM3 buy 1 A 1.00\n\
        expect rejected N1\nexpect resting N2\nexpect rejected N3\n";
    desk.feed("run -", desk.beryl("roll monday").ok() + next).ok();
}

#[test]
fn contracts_that_an_away_market_never_answered_for_are_not_filled() {
    let day = "\
        class XYZ\nseries A XYZ 2027-08-20 call 50\nmember EEM1 eem\nopen XYZ\naway A X1 1.00x5 1.10x5\n\
        order G1 EEM1 buy 9 A 1.10 tif=gtc origin=customer\naway A X1 1.00x5 1.50x5\nroute-fill G1 X1 2 1.10\nwait 6s\n";
    let desk = Desk::new();
    desk.feed("run - --journal monday", day).ok();
    let script = desk.beryl("roll monday").ok();
    assert!(
        script.ends_with("gtc G1 EEM1 buy 4 A 1.10 origin=customer entered=2027-01-04 filled=2 value=2.20\n"),
        "{script}"
    );
}

#[test]
fn the_list_of_options_loads_as_a_listing_file() {
    let desk = Desk::new();
    desk.feed("run - --journal friday", FRIDAY).ok();
    desk.feed("run - --journal tuesday", desk.beryl("roll friday").ok()).ok();
    let options = desk.beryl("report options tuesday").ok();
    let listed = desk.feed("import listings -", &options).ok();
    let series = |script: &str| {
        let mut lines = Vec::from_iter(
            script.lines().filter(|line| line.starts_with("series ") || line.starts_with("deliverable ")),
        );
        lines.sort_unstable();
        lines.join("\n")
    };
    assert_eq!(series(&listed), series(TUESDAY));
    assert_eq!(desk.feed("import listings - --for tuesday", &options).ok(), "closing-only A on\n");
}

const ASSIGNING: &str = "\
day 2027-01-15
class XYZ
class ABC
series A XYZ 2027-08-20 call 50
series C ABC 2027-08-20 call 50
member MM1 rmm classes=xyz,LATER
member MM2 lmm
set schedule=on
@10:00 assign MM1 ABC on
assign MM1 XYZ off
assign MM2 XYZ off
quotes MM1 buy 10 A 1.00 buy 10 C 1.00
expect resting MM1/A/buy
expect event quote-rejected quote=MM1/C/buy reason=not-appointed
quote MM2 buy 10 A 1.00
expect resting MM2/A/buy
@17:15 tick
";

fn appointments(script: &str) -> Vec<&str> {
    script.lines().filter(|line| line.starts_with("member ") || line.starts_with("appoint ")).collect()
}

#[test]
fn an_assignment_holds_from_the_next_day_on() {
    let desk = Desk::new();
    desk.feed("run - --journal friday", ASSIGNING).ok();
    let start = desk.beryl("roll friday").ok();
    assert_eq!(appointments(&start), ["member MM1 rmm classes=LATER,ABC", "member MM2 lmm", "appoint MM2 XYZ off"]);

    // The journal is Tuesday's from 17:15 on Friday. MM2 still gets a class that is listed later.
    let tuesday = "\
        @2027-01-15T17:59:59 assign MM2 ABC off
        @2027-01-15T18:00:00 assign MM1 XYZ on
        class NEW
        series N NEW 2027-08-20 call 50
        @10:00 quotes MM1 buy 10 A 1.00 buy 10 C 1.00
        expect event quote-rejected quote=MM1/A/buy reason=not-appointed
        expect resting MM1/C/buy
        quotes MM2 buy 10 A 1.00 buy 10 C 1.00 buy 10 N 1.00
        expect event quote-rejected quote=MM2/A/buy reason=not-appointed
        expect event quote-rejected quote=MM2/C/buy reason=not-appointed
        expect resting MM2/N/buy
        @17:15 tick
        ";
    desk.feed("run - --journal tuesday", format!("@2027-01-15T17:15:00 {start}{tuesday}")).ok();
    let expected =
        ["member MM1 rmm classes=LATER,ABC,XYZ", "member MM2 lmm", "appoint MM2 XYZ off", "appoint MM2 ABC off"];
    assert_eq!(appointments(&desk.beryl("roll tuesday").ok()), expected);
}

#[test]
fn assignments_beyond_a_full_list_are_carried_one_by_one() {
    let (desk, listed) = (Desk::new(), String::from_iter((1..2_000).map(|number| format!("K{number},"))));
    let day = format!(
        "class XYZ\nclass ABC\nclass DEF\nseries D DEF 2027-08-20 call 50\nmember MM1 rmm classes={listed}XYZ\n\
        assign MM1 ABC on\nassign MM1 DEF on\nassign MM1 XYZ off\n"
    );
    desk.feed("run - --journal first", day + "end-day\n").ok();
    let start = desk.beryl("roll first").ok();
    assert_eq!(appointments(&start), [&format!("member MM1 rmm classes={listed}ABC"), "appoint MM1 DEF on"]);
    desk.feed("run -", start + "open *\nquote MM1 buy 10 D 1.00\nexpect resting MM1/D/buy\n").ok();
}
