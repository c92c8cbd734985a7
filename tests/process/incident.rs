//! `beryl bisect`, `beryl minimize` and `beryl whatif`. `tests/planted.rs` has them meet a real second build.

use std::os::unix::fs::PermissionsExt;

use beryl_journal::{BatchBuilder, Checkpoint, Control, Lock, Options, Reader, Seal, Writer};
use beryl_schemas::binary::{encode_command, encode_events};
use beryl_schemas::{Contracts, Event};
use serde_json::{Value, json};

use crate::harness::{Desk, LISTINGS, Outcome, long_script};

/// Sequences 6 to 9. Pro rata gives the two sellers 2 and 6 of the 8.
const TRADING: &str = "\
order S1 EEM1 sell 10 A 1.05
order S2 EEM1 sell 30 A 1.05
order B1 EEM2 buy 8 A 1.05
cancel S1
";

fn desk_with(days: &[(&str, &str)]) -> Desk {
    let desk = Desk::new();
    for (name, script) in days {
        desk.feed(&format!("run - --journal {name}"), script).ok();
    }
    desk
}

fn trading() -> String {
    format!("{LISTINGS}{TRADING}")
}

/// For a last argument with spaces in it.
pub(crate) fn with(desk: &Desk, arguments: &str, last: &str) -> Outcome {
    desk.command(arguments).arg(last).output().unwrap().into()
}

fn parsed(out: &str) -> Value {
    serde_json::from_str(out).unwrap()
}

#[test]
fn two_journals_differ_at_their_first_other_command_and_a_shorter_one_agrees() {
    let other = trading().replace("buy 8", "buy 4");
    let desk = desk_with(&[("a", &trading()), ("b", &other), ("short", LISTINGS)]);
    let before = desk.files("a");
    assert_eq!(desk.beryl("bisect a a").ok(), "no difference in 9 commands\n");
    let out = desk.beryl("bisect a short").ok();
    assert!(out.contains("short/2027-01-04 is only shorter: it ends at sequence 5, and a/2027-01-04 at 9"), "{out}");

    let out = desk.beryl("bisect a b").fails(1, "a and b differ").out;
    assert!(out.starts_with("first difference: seq=8\nthe commands themselves differ\na:\n"), "{out}");
    let (a, b) = out.split_once("\nb:\n").unwrap();
    assert!(a.contains("order B1 EEM2 buy 8 A 1.05") && a.contains("quantity=6 price=1.05 buy=EEM2:B1 sell=EEM1:S2"));
    assert!(b.contains("order B1 EEM2 buy 4 A 1.05") && b.contains("quantity=3 price=1.05 buy=EEM2:B1 sell=EEM1:S2"));
    let report = parsed(&desk.beryl("bisect a b --json").fails(1, "differ").out);
    assert_eq!(
        [&report["agreed"], &report["difference"]["seq"], &report["difference"]["kind"]],
        [&json!(7), &json!(8), &json!("commands")]
    );
    desk.beryl("bisect a nowhere").fails(2, "nowhere");
    assert!(desk.files("a") == before);
}

#[test]
fn a_journal_whose_digest_is_not_reproduced_can_still_be_bisected() {
    let desk = desk_with(&[("a", &trading())]);
    let lock = Lock::acquire(desk.path("b")).unwrap();
    let (mut writer, _) = Writer::open(lock, "2027-01-04".parse().unwrap(), &Options::default()).unwrap();
    let mut batch = BatchBuilder::new();
    for entry in beryl_replay::entries(&Reader::open(desk.path("a")).unwrap()).unwrap().map(Result::unwrap) {
        let mut payload = Vec::new();
        encode_command(&entry.command, &mut payload);
        batch.push_command(entry.stamp.time.0, 1, entry.stamp.seq, &payload);
    }
    batch.push_control(Control::Checkpoint(Checkpoint { node: 1, seq: 9, digest: [7; 16] }));
    writer.append(&batch.seal(writer.tip(), Seal { term: 1, commit: 0, sole_voter: true })).unwrap();
    writer.close().unwrap();

    desk.beryl("verify b").fails(1, "digest");
    let out = desk.beryl("bisect a b").fails(1, "differ").out;
    assert!(
        out.starts_with("first difference: seq=1 or later\n") && out.contains("digests differ at sequence 9"),
        "{out}"
    );
    with(&desk, "bisect b --binary", env!("CARGO_BIN_EXE_beryl")).ok();
    old_build(&desk, "old", r#"exec "$BERYL" "$@""#);
    assert_eq!(desk.beryl("bisect b --binary old").ok(), "no difference in 9 commands\n");
}

/// What a replica would save from sequence 6 on, if it made every trade of 6 contracts one of `quantity`.
fn divergence(desk: &Desk, quantity: u32) -> Vec<u8> {
    let mut file = [&b"BERYLDIV"[..], &[1, 2, 5, 9].map(u64::to_le_bytes).concat(), &[1; 32]].concat();
    let reader = Reader::open(desk.path("a")).unwrap();
    let saved = beryl_replay::replay(&reader, |applied| {
        let (mut events, mut bytes) = (applied.exchange.events().to_vec(), Vec::new());
        for event in &mut events {
            if let Event::Trade(trade) = event
                && trade.quantity == Contracts(6)
            {
                trade.quantity = Contracts(quantity);
            }
        }
        encode_events(applied.stamp, &events, &mut bytes);
        if applied.stamp.seq > 5 {
            file.extend([&applied.stamp.seq.to_le_bytes()[..], &(bytes.len() as u32).to_le_bytes(), &bytes].concat());
        }
        Ok::<_, beryl_replay::Error>(())
    });
    saved.map(|_| file).unwrap()
}

#[test]
fn a_replicas_saved_events_are_held_to_a_journal_or_to_another_replicas() {
    let desk = desk_with(&[("a", &trading())]);
    let (right, wrong) = (divergence(&desk, 6), divergence(&desk, 5));
    desk.write("right.out", &right);
    desk.write("wrong.out", &wrong);
    desk.write("a/2027-01-04/divergence-9.out", &wrong);
    let starred = |arguments, first: u32, second: u32| {
        let out = desk.beryl(arguments).fails(1, "differ").out;
        assert!(out.starts_with("first difference: seq=8\ncommand: @09:30:00.000000000 order B1 EEM2 buy 8"), "{out}");
        let lines = Vec::from_iter(out.lines().filter(|line| line.starts_with('*')));
        let has = |at: usize, size| lines[at].contains(&format!("quantity={size} price=1.05 buy=EEM2:B1 sell=EEM1:S2"));
        assert!(lines.len() == 2 && has(0, first) && has(1, second), "{out}");
    };
    starred("bisect a wrong.out", 6, 5);
    starred("bisect wrong.out a", 5, 6);
    starred("bisect right.out a/2027-01-04/divergence-9.out", 6, 5);
    let out = desk.beryl("bisect right.out wrong.out").fails(1, "differ").out;
    assert!(out.starts_with("first difference: seq=8\n") && out.contains("no journal beside"), "{out}");
    assert!(
        desk.beryl("bisect a right.out").ok().starts_with("no difference in 4 commands\nnote: the replica's digest")
    );

    desk.write("cut.out", &right[..right.len() - 3]);
    desk.beryl("bisect a cut.out").fails(2, "cut.out: the divergence file is cut short");
    desk.write("empty.out", &right[..72]);
    desk.beryl("bisect a empty.out").fails(2, "no command in common");
    desk.beryl("bisect right.out --binary x").fails(2, "no commands to replay");
}

/// A build from before `emit-events`, whose `replay` and `run` are the shell's `body`.
fn old_build(desk: &Desk, name: &str, body: &str) {
    let beryl = env!("CARGO_BIN_EXE_beryl");
    let script = format!(
        "#!/bin/sh\nBERYL='{beryl}'\ncase $1 in --version) echo beryl 0;; emit-events) exit 2;; *) {body};; esac\n"
    );
    // A file that this process wrote might still be open in another test's child, and so too busy to run.
    desk.write("text", script);
    assert!(std::process::Command::new("cp").args([desk.path("text"), desk.path(name)]).status().unwrap().success());
    std::fs::set_permissions(desk.path(name), PermissionsExt::from_mode(0o755)).unwrap();
}

#[test]
fn an_old_build_is_judged_by_its_text_and_a_broken_one_is_not_judged() {
    let desk = desk_with(&[("a", &trading())]);
    old_build(&desk, "wrong", r#""$BERYL" "$@" | sed '/ trade /s/quantity=6/quantity=5/'"#);
    old_build(&desk, "crashing", r#""$BERYL" "$@" | grep '^[1-6] '; exit 101"#);
    old_build(&desk, "refusing", "echo 'format 9 is unknown' >&2; exit 2");
    old_build(&desk, "babbling", "echo hello");
    assert!(desk.beryl("bisect a --binary wrong").fails(1, "differ").out.starts_with("first difference: seq=8\n"));
    let out = desk.beryl("bisect a --binary crashing").fails(1, "differ").out;
    assert!(
        out.starts_with("first difference: seq=7 or later\n") && out.contains("* crashed: exit status: 101"),
        "{out}"
    );
    desk.beryl("bisect a --binary refusing").fails(125, "format 9 is unknown");
    desk.beryl("bisect a --binary babbling").fails(125, "which is no event");
    desk.beryl("bisect a --binary missing").fails(125, "missing: this build cannot be judged");

    let script = desk.beryl("minimize a --binary wrong").ok();
    let last = "expect event trade series=A quantity=6 price=1.05 buy=EEM2:B1 sell=EEM1:S2 aggressor=buy";
    assert!(script.lines().last().unwrap().starts_with(last) && !script.contains("cancel"), "{script}");
    with(&desk, "minimize a --binary", env!("CARGO_BIN_EXE_beryl")).fails(1, "the two builds agree");
}

#[test]
fn until_finds_where_a_condition_that_has_held_ends() {
    let desk = desk_with(&[("a", &trading())]);
    let until = |line| with(&desk, "bisect a --until", line);
    let out = until("expect resting S1 qty=10").fails(1, "stops holding").out;
    assert!(out.starts_with("stops holding: seq=8\nheld since: sequence 6\ninstead: it rests with qty=8 "), "{out}");
    assert!(until("expect resting EEM1:S1").fails(1, "stops holding").out.starts_with("stops holding: seq=9\n"));
    assert!(until("expect no-event trade").fails(1, "stops holding").out.starts_with("stops holding: seq=8\n"));
    assert!(until("expect no-event class").fails(1, "stops holding").out.starts_with("stops holding: seq=1\n"));
    assert_eq!(until("expect filled S2 6").ok(), "holds from sequence 8 to the end, at 9\n");
    until("expect filled S2 7").fails(1, "holds nowhere");
    until("expect resting S9").fails(2, "`S9` is not an order");
    for field in ["series=a", "buy=EEM1:NOPE", "sell=NOPE:S1"] {
        let line = format!("expect no-event trade {field}");
        with(&desk, "bisect a --until", &line).fails(2, &format!("`{field}` names nothing in the journal"));
    }
    assert!(until("expect top A - -").fails(1, "stops holding").out.contains("held since: sequence 2\n"));
    until("resting S1").fails(2, "does not start with `expect`");
}

#[test]
fn minimize_drops_listings_members_messages_quotes_options_and_times() {
    let day = format!(
        "{}class ABC\nseries B ABC 2027-08-20 put 20\nseries C XYZ 2027-08-20 put 50\nmember MM1 rmm firm=BIG\n\
         port P EEM1 fix\nconnect P\n\
         @09:31 quotes MM1 buy 10 C 2.00 sell 10 C 2.20 buy 10 A 1.00 sell 20 A 1.10\n\
         @09:32 message P in 1 \"8=FIX\" commands=1\norder X1 EEM1 buy 9 A 1.01 origin=customer port=P\n\
         @09:33 replace X1 X2 8 1.02\n@09:34 replace X2 \"X 3\" 7 1.10\n@09:35 halt XYZ\n",
        long_script(500)
    );
    let desk = desk_with(&[("a", &day)]);
    let script = with(&desk, "minimize a --keep", "expect filled \"X 3\" 7 at=1.10").ok();
    assert_eq!(
        script,
        "# From 2027-01-04, sequence 1017.\nclass XYZ\nseries A XYZ 2027-08-20 call 50.00\nmember EEM1 eem\nopen XYZ\n\
         member MM1 rmm\nquote MM1 sell 20 A 1.10\norder \"X 3\" EEM1 buy 7 A 1.10\nexpect filled \"X 3\" 7 at=1.10\n"
    );
    desk.feed("run -", script).ok();

    let script = with(&desk, "minimize a --keep", "expect event trade id=1-400").ok();
    assert!(script.lines().count() == 9 && script.contains("buy=EEM2:B399 sell=EEM1:S399"), "{script}");
    desk.feed("run -", script).ok();

    let report = parsed(&with(&desk, "minimize a --json --budget 0 --keep", "expect filled B7 5").ok());
    assert_eq!([&report["seq"], &report["is_minimal"]], [&json!(22), &json!(false)]);
    desk.feed("run -", report["script"].as_str().unwrap()).ok();

    with(&desk, "minimize a --at 09:32 --keep", "expect resting X1 qty=8").fails(1, "it rests with qty=9");
    with(&desk, "minimize a --keep", "expect filled B7 4").fails(1, "holds nowhere");
    with(&desk, "minimize a --at 17:00 --keep", "expect open A").fails(2, "outside the journal");
    desk.beryl("minimize a --keep-crash").fails(1, "crashes on no command");
}

#[test]
fn minimize_keeps_a_time_that_a_timer_needs_and_a_series_that_is_not_named() {
    // The order that trips the firm's limit is in another series than the one before it.
    let day = format!(
        "{LISTINGS}series B XYZ 2027-08-20 put 50\norder-limits EEM1 * orders=1\norder O1 EEM1 buy 1 B 1.00\n\
         order O2 EEM1 buy 1 A 1.00\n"
    );
    let script = with(&desk_with(&[("a", &day)]), "minimize a --keep", "expect rejected O2").ok();
    assert!(script.contains("order O1 EEM1 buy 1 B 1.00\n") && !script.contains("EEM2"), "{script}");

    // A route that nobody answers comes back after five seconds.
    let day = format!(
        "{LISTINGS}away A CBOE 1.00x10 1.10x10\n@09:40 order R EEM1 buy 5 A 1.10 origin=customer\n@09:50:00.123 tick\n"
    );
    let script = with(&desk_with(&[("a", &day)]), "minimize a --keep", "expect event returned").ok();
    assert!(
        script.ends_with("\n@09:50:00 tick\nexpect event returned\n") && script.matches('@').count() == 1,
        "{script}"
    );
}

#[test]
fn whatif_adds_up_each_members_trades_in_both_days() {
    let day = trading().replace("order S2 EEM1", "member EEM3 eem\norder S2 EEM3");
    let desk = desk_with(&[("a", &day)]);
    let sold = |member: &Value| json!([member["member"], member["real"]["sold"], member["whatif"]["sold"]]);
    let volume = |contracts: u32, value: &str| json!({ "contracts": contracts, "value": value });
    for change in ["--set allocation=price-time", "--drop 8"] {
        let report = parsed(&desk.beryl(&format!("whatif a --json {change}")).ok());
        assert_eq!(
            ["first_difference", "real_trades", "whatif_trades", "common_trades"].map(|key| &report[key]),
            [9, 2, 1, 0]
        );
        assert_eq!(sold(&report["members"][0]), json!(["EEM1", volume(2, "210.00"), volume(8, "840.00")]));
        assert_eq!(sold(&report["members"][2]), json!(["EEM3", volume(6, "630.00"), volume(0, "0.00")]));
        assert_eq!(report["members"][1]["whatif"]["bought"], volume(8, "840.00"));
    }
    let out = with(&desk, "whatif a --set", "class=xyz allocation=price-time").ok();
    assert!(out.contains("only what-if: 9 trade series=A quantity=8 price=1.05 buy=EEM2:B1 sell=EEM1:S1\n"), "{out}");
    assert!(out.contains(" -6          -630.00\n"), "{out}");
    assert!(desk.beryl("whatif a --drop 10").ok().ends_with("2 in both\nno trade differs\n"));

    desk.beryl("whatif a --drop 11").fails(2, "the journal has sequences 1 to 10");
    desk.beryl("whatif a --drop 7").fails(2, "member EEM3 eem`): the changed day would not list the same things");
    desk.beryl("whatif a --set colour=red").fails(2, "`colour` is not a setting");
    desk.beryl("whatif a --set default-protect=9").fails(2, "outside its range");
    desk.beryl("whatif a --set allocation=price-time --set overlays=customer").fails(2, "has no overlays");
}

#[test]
fn a_changed_setting_overrides_every_later_set_of_it_and_nothing_else() {
    let day = format!(
        "{LISTINGS}member MM1 rmm\nset min-quote-size=1 max-order-size=5\nset class=XYZ min-quote-size=2\n\
         quotes MM1 buy 3 A 1.00 sell 3 A 1.10\norder BIG EEM1 buy 6 A 1.10\norder B EEM2 buy 1 A 1.10\n"
    );
    let desk = desk_with(&[("a", &day)]);
    for set in ["min-quote-size=4", "class=XYZ min-quote-size=4"] {
        assert!(with(&desk, "whatif a --set", set).ok().starts_with("trades: 1 real, 0 what-if, 0 in both\n"), "{set}");
    }
    assert!(desk.beryl("whatif a --set min-quote-size=3").ok().ends_with("no trade differs\n"));
    assert!(desk.beryl("whatif a --set max-order-size=6").ok().contains("only what-if: 10 trade series=A quantity=3"));
}

#[test]
fn the_walk_through_of_an_incident_runs_as_it_is_shown() {
    crate::walkthrough::follow(include_str!("../../docs/walkthrough-incident.md"), &Desk::new());
}
