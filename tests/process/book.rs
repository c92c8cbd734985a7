//! `beryl book`, and its index.

use std::path::Path;

use beryl_journal::{BatchBuilder, Checkpoint, Control, Lock, Options, Reader, Seal, Writer};
use beryl_replay::{Book, Bound, Error, Index};
use beryl_schemas::binary::encode_command;
use beryl_schemas::text::{Action, ScriptReader};
use beryl_schemas::{SeriesId, Side};
use serde_json::{Value, json};

use crate::harness::{Desk, LISTINGS, Outcome, walk};

const BATCH_COMMANDS: u64 = 50;
/// The first batch to end at or after 16,384 commands, and the next so far on.
const CHECKPOINTS: [u64; 2] = [16_400, 32_800];

/// A desk on which the scenario has been run into the journal `j`.
pub(crate) fn scenario(name: &str) -> Desk {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/scenarios/{name}.beryl"));
    ran(&std::fs::read_to_string(path).unwrap())
}

pub(crate) fn ran(script: &str) -> Desk {
    let desk = Desk::new();
    desk.feed("run - --journal j", script).ok();
    desk
}

/// Journals a script in small batches and segments, and then each of `controls` in a batch of its own.
pub(crate) fn journal(folder: &Path, script: &str, controls: &[Control]) -> Reader {
    let mut lines = ScriptReader::new();
    (1..).zip(script.lines()).for_each(|(number, line)| lines.read_line(number, line).unwrap());
    lines.release();
    let mut options = Options::default();
    options.segment_bytes = Some(script.len().next_power_of_two().clamp(4 << 10, 1 << 20));
    let day = lines.directory().day().to_string().parse().unwrap();
    let (mut writer, _) = Writer::open(Lock::acquire(folder).unwrap(), day, &options).unwrap();
    let mut append = |builder: &mut BatchBuilder| {
        let seal = Seal { term: 1, commit: writer.committed().index, sole_voter: true };
        writer.append(&builder.seal(writer.tip(), seal)).unwrap();
    };
    let (mut builder, mut seq) = (BatchBuilder::new(), 0_u64);
    while let Some(step) = lines.next_step() {
        let (Action::Submit(command), mut payload) = (step.action, Vec::new()) else { continue };
        encode_command(&command, &mut payload);
        seq += 1;
        builder.push_command(step.time.0, 1, seq, &payload);
        if seq.is_multiple_of(BATCH_COMMANDS) {
            append(&mut builder);
        }
    }
    if !seq.is_multiple_of(BATCH_COMMANDS) {
        append(&mut builder);
    }
    for &control in controls {
        builder.push_control(control);
        append(&mut builder);
    }
    writer.close().unwrap();
    Reader::open(folder).unwrap()
}

/// A command each millisecond, of orders, quotes, cancels and away quotes. `EEM1:FIRST`, the seventh, rests all day.
fn busy_day(commands: u64) -> String {
    let mut script = format!("day 2027-01-04\n@09:30:00 {LISTINGS}order FIRST EEM1 buy 7 A 0.50\n");
    script.push_str("member MM1 rmm arm=65535/100ms\n");
    let mut state = 1_u64;
    for seq in 9..=commands {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let (size, cents, side) =
            (1 + (state >> 50) % 20, (state >> 40) % 6, ["buy", "sell"][(state >> 60) as usize % 2]);
        let line = match seq % 6 {
            0 => format!("order A{seq} EEM1 {side} {size} A 1.0{cents} origin=customer dnr"),
            1 => format!("order B{seq} EEM2 {side} {size} A 1.0{cents}"),
            2 => format!("quotes MM1 buy 10 A 1.0{cents} sell 10 A 1.0{}", cents + 3),
            3 if seq > 200 => format!("cancel EEM1:A{}", seq - 123),
            4 if seq > 200 => format!("cancel EEM2:B{}", seq - 123),
            _ => format!("away A X1 0.99x10 1.0{}x10", cents + 3),
        };
        script.push_str(&format!("@09:30:{:02}.{:03} {line}\n", seq / 1000, seq % 1000));
    }
    script
}

/// With the desk as its home.
fn book(desk: &Desk, arguments: &str) -> Outcome {
    let mut command = desk.command(&format!("book {arguments}"));
    command.env("HOME", desk.path("home")).env_remove("XDG_CACHE_HOME").output().unwrap().into()
}

fn book_json(desk: &Desk, arguments: &str) -> Value {
    serde_json::from_str(&book(desk, &format!("{arguments} --json")).ok()).unwrap()
}

/// These fields of each object in a list.
pub(crate) fn columns(list: &Value, keys: &[&str]) -> Value {
    list.as_array().unwrap().iter().map(|row| Value::from_iter(keys.iter().map(|&key| row[key].clone()))).collect()
}

fn index(desk: &Desk) -> Index {
    Index::new(desk.path("index"), Index::DEFAULT_LIMIT_BYTES)
}

/// The book by way of the index, given that a full replay gives the same.
#[track_caller]
fn seek(reader: &Reader, at: Option<Bound>, index: &mut Index) -> Book {
    let book = beryl_replay::book(reader, "A", at, Some(index), drop).unwrap();
    assert_eq!(book, beryl_replay::book(reader, "A", at, None, drop).unwrap());
    book
}

#[test]
fn the_filings_managed_order_is_shown_with_its_hidden_price() {
    // Annex E-1, example 7: booked at the away offer of 1.11, and displayed one MPV behind it.
    let desk = scenario("annex/annex-7");
    let ladder = "\
series  A (XYZ270820C00050000): XYZ 2027-08-20 call 50.00
after   sequence 13, at 2027-01-04T09:30:00.000000000 Eastern
status  the class is open (pro-rata), and the series is open
EBBO    1.10x20 / 1.15x10
NBBO    1.10x20 / 1.11x10

side   #  book   display  limit  open  interest  tier                   since               seq  terms
offer  1  1.15      1.15   1.15    10  BOOK:S1   professional-interest  09:30:00.000000000   12  firm
-------------------------------------------------------------------------------------------------------------
bid    1  1.11*     1.10   1.13    20  EEM1:D    priority-customer      09:30:00.000000000   13  customer dnr
bid    2  1.08      1.08   1.08    10  BOOK:B1   professional-interest  09:30:00.000000000   11  firm
* hidden: it trades at its book price, and the market sees only its display price

away market      bid    offer
X1           1.09x10  1.11x10
";
    assert_eq!(book(&desk, "j A").ok(), ladder);
    assert_eq!(book(&desk, "j xyz270820c00050000 --at 13").ok(), ladder);
    let padded = Outcome::from(desk.command("book j --no-index").arg("XYZ   270820C00050000").output().unwrap());
    assert_eq!(padded.ok(), ladder);

    let book = book_json(&desk, "j A");
    assert_eq!(book["time"], "2027-01-04T09:30:00.000000000-05:00");
    let bids = json!([["EEM1:D", "1.13", "1.11", "1.10", true], ["BOOK:B1", "1.08", "1.08", "1.08", false]]);
    assert_eq!(columns(&book["bids"], &["interest", "limit", "book", "display", "hidden"]), bids);
}

#[test]
fn one_price_is_listed_by_tier_and_then_by_time() {
    // Rule 514(e). The interest arrived in the opposite order, at sequences 10 to 16.
    let book = book_json(&scenario("pro-rata/pro-rata-fills-three-tiers-in-turn"), "j C50 --at 16");
    let offers = json!([
        ["EEM1:CUST1", "priority-customer", 4],
        ["EEM1:CUST2", "priority-customer", 8],
        ["MM1/C50/sell", "priority-quote", 10],
        ["MM2/C50/sell", "priority-quote", 30],
        ["EEM1:FIRM", "professional-interest", 30],
        ["EEM1:PRO", "professional-interest", 20],
        ["MM3:MMO", "professional-interest", 10],
    ]);
    assert_eq!(columns(&book["offers"], &["interest", "tier", "open"]), offers);
    let since = book["offers"].as_array().unwrap().iter().map(|offer| offer["since"]["seq"].clone());
    assert_eq!(Value::from_iter(since), json!([15, 16, 13, 14, 10, 11, 12]));
}

#[test]
fn self_help_and_contracts_away_are_shown() {
    let book = book_json(&scenario("self-help/trades-through-that-market-buying"), "j A --at 10");
    assert_eq!(columns(&book["away"], &["market", "self_help"]), json!([["X1", true], ["X2", false]]));
    assert_eq!(
        columns(&book["routes"], &["interest", "market", "quantity", "price"]),
        json!([["EEM1:C1", "X2", 3, "1.13"]])
    );
    assert_eq!(
        book["nbbo"],
        json!({ "bid": { "price": "1.00", "size": 10 }, "offer": { "price": "1.13", "size": 7 } })
    );
}

#[test]
fn a_time_of_day_takes_in_every_command_up_to_it() {
    let desk = ran(&format!("{LISTINGS}@10:00:00 order \"B\\x1b[2J\" EEM1 buy 5 A 1.00\n@11:00:00 halt XYZ\n"));
    assert!(book(&desk, "j A --at 09:59:59.999").ok().contains("Nothing rests on the book."));
    assert!(book(&desk, "j A --at 10:00").ok().contains(r#"EEM1:"B\x1b[2J""#));
    let halted = book_json(&desk, "j A --at 11:00");
    assert_eq!((&halted["status"], &halted["bids"][0]["display"]), (&json!("halted"), &Value::Null));

    book(&desk, "j A --at 11:01").fails(2, "outside the journal");
    book(&desk, "j A --at 8").fails(2, "sequences 1 to 7");
    book(&desk, "j A --at 1").fails(2, "no series or strategy `A` is listed as of sequence 1");
    book(&desk, "j XYZ270820C00055000").fails(2, "the nearest are XYZ270820C00050000");
    book(&desk, "j \x1b[2J").fails(2, r"no series or strategy `\u{1b}[2J`");
}

#[test]
fn a_book_from_a_checkpoint_is_the_replayed_one() {
    let desk = Desk::new();
    let (reader, mut index) = (journal(&desk.path("j"), &busy_day(36_000), &[]), index(&desk));
    seek(&reader, Some(Bound::Seq(20_000)), &mut index);
    assert_eq!((index.resumed_seq(), walk(&desk.path("index")).len()), (None, 1));
    let end = seek(&reader, None, &mut index);
    assert_eq!((index.resumed_seq(), walk(&desk.path("index")).len()), (Some(CHECKPOINTS[0]), 2));
    assert_eq!(end.turns.since(end.ladder[0].last().unwrap()).seq, 7);

    let edges = CHECKPOINTS.map(|seq| [seq - 1, seq, seq + 1]);
    let moments = Vec::from_iter((15_000..36_000).step_by(1_777).chain(edges.into_iter().flatten()));
    let replayed = beryl_replay::replay(&reader, |applied| {
        let (stamp, engine) = (applied.stamp, applied.exchange.engine());
        let bounds = moments.contains(&stamp.seq).then_some([Bound::Seq(stamp.seq), Bound::Time(stamp.time)]);
        for at in bounds.into_iter().flatten() {
            let book = beryl_replay::book(&reader, "A", Some(at), Some(&mut index), drop)?;
            assert_eq!(index.resumed_seq(), CHECKPOINTS.into_iter().rfind(|&seq| seq <= stamp.seq));
            assert_eq!((book.stamp, book.nbbo), (stamp, engine.nbbo(SeriesId(0))));
            assert_eq!(book.ladder, [Side::Buy, Side::Sell].map(|side| engine.ladder(SeriesId(0), side)));
        }
        Ok::<_, Error>(())
    });
    assert_eq!((replayed.unwrap().commands, index.warnings()), (36_000, &[][..]));
}

#[test]
fn a_checkpoint_serves_only_the_history_that_it_came_from() {
    let (desk, day) = (Desk::new(), busy_day(17_000));
    let mut index = index(&desk);
    let mut seek = |name, script: &str, controls: &[Control]| {
        let book = seek(&journal(&desk.path(name), script, controls), None, &mut index);
        (index.resumed_seq(), book.ladder[0].iter().any(|bid| bid.holder.id == Some("FIRST".parse().unwrap())))
    };
    assert_eq!(seek("first", &day, &[]), (None, true));
    assert_eq!(seek("longer", &busy_day(18_000), &[]), (Some(CHECKPOINTS[0]), true));
    // It differs in one command, after its first batch, and not in where any batch lies.
    assert_eq!(seek("changed", &day.replace("cancel EEM1:A180\n", "cancel EEM1:FIRST\n"), &[]), (None, false));
    assert_eq!(seek("quarantined", &day, &[Control::Quarantine { seq: 7 }]), (None, false));
    assert_eq!(seek("quarantined-later", &day, &[Control::Quarantine { seq: 16_900 }]), (Some(CHECKPOINTS[0]), true));
    assert_eq!(seek("shorter", &busy_day(16_300), &[]), (None, true));
}

#[test]
fn the_index_lies_outside_the_journal_and_never_fails_a_query() {
    let desk = Desk::new();
    let reader = journal(&desk.path("j"), &busy_day(17_000), &[]);
    let (files, ladder) = (desk.files("j"), book(&desk, "j A --no-index").ok());
    assert!(!desk.path("home").exists());
    let query = |arguments: &str| {
        let outcome = book(&desk, arguments);
        let remarks = outcome.err.clone();
        assert_eq!(outcome.ok(), ladder);
        remarks
    };
    assert_eq!(query("j A -v"), "");
    assert!(query("j A -v").contains("started from the checkpoint at sequence 16400"));

    let folder = desk.path("home/.cache/beryl/index");
    let path = walk(&folder).remove(0);
    let sound = std::fs::read(&path).unwrap();
    let flipped = |at: usize| [&sound[..at], &[!sound[at]], &sound[at + 1..]].concat();
    for damaged in [flipped(70), flipped(100), flipped(sound.len() / 2), sound[..40].to_vec(), sound[..4_000].to_vec()]
    {
        std::fs::write(&path, damaged).unwrap();
        assert!(query("j A").contains("the checkpoint at sequence 16400 is to be rebuilt: it is damaged"));
        assert!(std::fs::read(&path).unwrap() == sound);
    }

    // This test's own program is another build.
    let mut other = Index::new(&folder, Index::DEFAULT_LIMIT_BYTES);
    seek(&reader, None, &mut other);
    assert_eq!((other.resumed_seq(), walk(&folder).len()), (None, 2));

    desk.write("file", "");
    assert!(query("j A --index file/index").contains("cannot keep a checkpoint"));
    assert!(query("j A --index j/2027-01-04/index").contains("inside the journal"));
    Outcome::from(desk.command("book j A").env("XDG_CACHE_HOME", desk.path("xdg")).output().unwrap()).ok();
    assert_eq!(walk(&desk.path("xdg/beryl/index")).len(), 1);
    assert!(desk.files("j") == files);
}

#[test]
fn the_index_keeps_to_its_limit_and_to_its_own_files() {
    let (desk, day) = (Desk::new(), busy_day(17_000));
    let first = journal(&desk.path("first"), &day, &[]);
    let second = journal(&desk.path("second"), &day.replace("FIRST", "OTHER"), &[]);
    seek(&first, None, &mut index(&desk));
    let length_bytes = walk(&desk.path("index"))[0].metadata().unwrap().len();
    desk.write("index/notes", "");

    let mut small = Index::new(desk.path("index"), length_bytes * 3 / 2);
    for (reader, resumed_seq) in [(&second, None), (&second, Some(CHECKPOINTS[0])), (&first, None)] {
        seek(reader, None, &mut small);
        assert_eq!((small.resumed_seq(), walk(&desk.path("index")).len()), (resumed_seq, 2));
    }
    assert!(desk.path("index/notes").exists());
}

#[test]
fn damage_is_reported_and_the_book_before_it_can_be_had() {
    let desk = Desk::new();
    let segment = journal(&desk.path("j"), &busy_day(2_000), &[]).segments().unwrap().remove(1);
    let mut bytes = std::fs::read(&segment.path).unwrap();
    bytes[300] ^= 1;
    std::fs::write(&segment.path, bytes).unwrap();

    let sound_seq = segment.seqs.unwrap().0 - 1;
    book(&desk, "j A").fails(1, &format!("sequence {}: the batch's checksum does not match", sound_seq + 1));
    desk.beryl("explain j FIRST").fails(1, "checksum does not match");
    let before = book_json(&desk, &format!("j A --at {sound_seq}"));
    assert_eq!((&book_json(&desk, "j A --up-to-damage"), &before["seq"]), (&before, &json!(sound_seq)));
}

#[test]
fn a_book_that_the_journaled_digest_disowns_is_refused() {
    let desk = Desk::new();
    let digest =
        beryl_replay::replay(&journal(&desk.path("plain"), LISTINGS, &[]), |_| Ok::<_, Error>(())).unwrap().digest;
    let vote = |node, digest| Control::Checkpoint(Checkpoint { node, seq: 5, digest });
    journal(&desk.path("wrong"), LISTINGS, &[vote(1, [0; 16])]);
    book(&desk, "wrong A").fails(1, "digest at sequence 5");
    journal(&desk.path("outvoted"), LISTINGS, &[vote(1, [0; 16]), vote(2, digest), vote(3, digest)]);
    assert_eq!(book_json(&desk, "outvoted A")["seq"], 5);
}
