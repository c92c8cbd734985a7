//! What holds after every command of a random day. `ledger.rs` and `recount.rs` check each event as it comes.

mod assignments;
mod flow;
mod gauges;
mod ledger;
mod records;
mod recount;
mod snapshots;
mod strategies;

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use beryl_engine::Engine;
use beryl_schemas::binary::{Decoder, encode_command};
use beryl_schemas::text::{EventText, ScriptWriter};
use beryl_schemas::*;

use crate::flow::Flow;
use crate::ledger::{Ledger, Live, price_of};
use crate::recount::Recount;

const COMMANDS: usize = 400;

type Journal = Vec<(Stamp, Command, Vec<Event>)>;

#[derive(Default)]
struct Day {
    engine: Engine,
    ledger: Ledger,
    recount: Recount,
    journal: Journal,
}

impl Day {
    fn run(&mut self, seed: u64) {
        let (mut flow, mut now) = (Flow::new(seed), Date::DEFAULT.opening_time());
        flow.setup().into_iter().for_each(|command| self.apply(now, command));
        for _ in 0..COMMANDS {
            now.0 += flow.pause_ns();
            self.pass_time(now);
            self.apply(now, flow.next(&self.ledger));
        }
        self.apply(now, Command::Close(Classes::All));
        (0..10).for_each(|_| self.apply(now, flow.next(&self.ledger)));
        self.pass_time(Timestamp(u64::MAX));
        assert!(self.ledger.routes.is_empty() && self.ledger.live.values().all(|live| live.tif == TimeInForce::Gtc));
    }

    /// As a live sequencer does, with a tick at each deadline.
    fn pass_time(&mut self, now: Timestamp) {
        while let Some(deadline) = self.engine.next_deadline().filter(|&deadline| deadline <= now) {
            self.apply(deadline, Command::Tick);
        }
    }

    fn apply(&mut self, time: Timestamp, command: Command) {
        self.journal.push((Stamp { seq: self.journal.len() as u64 + 1, time, epoch: 1 }, command, Vec::new()));
        let (stamp, command, events) = self.journal.last_mut().unwrap();
        self.engine.apply(*stamp, command, events);
        assert!(self.engine.next_deadline().is_none_or(|deadline| deadline > time));
        check_statuses(&self.engine, events);
        self.ledger.record(time, command, events, &mut self.recount);
        self.ledger.live.iter().for_each(|(&name, live)| self.check_interest(name, live));
        (0..self.ledger.directory.series().len() as u32).for_each(|series| self.check_market(SeriesId(series)));
    }

    /// Contracts are conserved: the book holds just what the events leave.
    fn check_interest(&self, name: Interest, live: &Live) {
        let resting = match name {
            Interest::Order(_) => self.engine.resting_order(&live.key.unwrap()),
            Interest::Quote(quote) => self.engine.resting_quote(quote),
        };
        let expected = (live.open > 0).then_some((live.open, live.book, live.display));
        assert_eq!(resting.map(|resting| (resting.open.0, resting.book, resting.display)), expected, "{live:?}");
        if live.open == 0 {
            return;
        }
        assert!(live.takes(live.book) && !live.has(Instruction::Iso), "{live:?}");
        assert!(!matches!(live.tif, TimeInForce::Ioc | TimeInForce::Fok), "{live:?}");
        if self.engine.is_open(live.series) {
            assert!(matches!(live.tif, TimeInForce::Day | TimeInForce::Gtc), "{live:?}");
            self.check_place(live);
        }
    }

    fn check_place(&self, live: &Live) {
        let (&Live { series, side, book, display, .. }, ledger) = (live, &self.ledger);
        let away = price_of(ledger.abbo(series, side.opposite()));
        // Only an away market's move may lock what is displayed here, and nothing hidden is left beyond the ABBO.
        let is_locked = display != Price::ZERO && away.is_some_and(|away| side.reaches(display, away));
        assert!(!(is_locked && live.is_newly_displayed), "it locks the ABBO: {live:?}");
        assert!(
            book == display || away.is_some_and(|away| side.reaches(away, book)),
            "it is beyond the ABBO: {live:?}"
        );

        // Re-evaluation has ended: one more step towards its limit is not allowed.
        let further = ledger.ticks(series).behind(side.opposite(), book);
        let here = ledger.best_book(series, side.opposite()).filter(|_| live.has(Instruction::PostOnly));
        let is_held =
            !live.takes(further) || away.is_some_and(|away| !side.reaches(away, further)) || here == Some(further);
        assert!(is_held, "it could go further: {live:?}");
    }

    fn check_market(&self, series: SeriesId) {
        let (ledger, sides) = (&self.ledger, [Side::Buy, Side::Sell]);
        let expected = sides.map(|side| (ledger.ebbo(series, side), ledger.nbbo(series, side)));
        assert_eq!(sides.map(|side| ledger.tops.get(&(series, side)).copied().unwrap_or_default()), expected);
        assert_eq!(
            (self.engine.ebbo(series), self.engine.nbbo(series)),
            (expected.map(|top| top.0), expected.map(|top| top.1))
        );
        assert_eq!(self.engine.is_open(series), ledger.open.contains(&series));
        if let (true, [Some(bid), Some(offer)]) =
            (self.engine.is_open(series), sides.map(|side| ledger.best_book(series, side)))
        {
            assert!(bid < offer, "the book is locked or crossed");
        }
    }

    /// From the journal's bytes, the events are the same. So they are without its ticks.
    fn check_replay(&self) {
        let (mut engines, mut decoder) = ([Engine::new(), Engine::new()], Decoder::new());
        let (mut all, mut without_ticks) = (Vec::new(), Vec::new());
        for (stamp, command, events) in &self.journal {
            let (mut bytes, from) = (Vec::new(), all.len());
            encode_command(command, &mut bytes);
            engines[0].apply(*stamp, decoder.decode(&bytes).unwrap(), &mut all);
            assert_eq!(all[from..], events[..]);
            if *command != Command::Tick || stamp.seq == self.journal.len() as u64 {
                engines[1].apply(*stamp, command, &mut without_ticks);
            }
        }
        assert_eq!(all.iter().zip(&without_ticks).find(|(one, other)| one != other), None);
        assert_eq!(all.len(), without_ticks.len());
    }
}

/// Gives the reasons that a day's events printed. For one that is not `is_sound`, it fails with its script.
fn print(journal: &Journal, directory: &Directory, seed: u64, is_sound: bool) -> Vec<Reason> {
    let (mut writer, mut text, mut script, mut printed) =
        (ScriptWriter::new(), EventText::new(), String::new(), String::new());
    for (stamp, command, events) in journal {
        text.write(*stamp, events, directory, &mut printed);
        if !is_sound {
            writer.write(Some(stamp.time), command, &mut script);
        }
    }
    let last = || Vec::from_iter(printed.lines().skip(printed.lines().count().saturating_sub(40))).join("\n");
    assert!(is_sound, "seed {seed} fails at the end of this script:\n{script}\n{}", last());
    let words = BTreeSet::from_iter(printed.split(' ').filter_map(|word| word.strip_prefix("reason=")));
    words.into_iter().map(|word| word.parse().unwrap()).collect()
}

/// The seeds to try. `BERYL_DAYS` asks for a longer search.
#[expect(clippy::disallowed_methods, reason = "the variable does not reach the engine")]
fn days(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("BERYL_DAYS").map_or(usual, |days| days.parse().unwrap())
}

/// Each class has the status that its last event gave it.
fn check_statuses(engine: &Engine, events: &[Event]) {
    let mut seen = BTreeSet::new();
    for event in events.iter().rev() {
        if let Event::StatusChanged(changed) = event
            && seen.insert(changed.class)
        {
            assert_eq!(engine.status(changed.class), Some(changed.status));
        }
    }
    assert_eq!(engine.status(ClassId(engine.directory().classes().len() as u32)), None);
}

#[test]
fn every_rule_holds_through_random_days() {
    let mut seen = BTreeSet::new();
    for seed in days(1_000) {
        let mut day = Day::default();
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            day.run(seed);
            day.check_replay();
            records::check(&day.journal, &day.engine);
            snapshots::check(&day.journal, seed);
        }));
        seen.extend(print(&day.journal, day.engine.directory(), seed, outcome.is_ok()));
    }

    // The flow must reach every outcome but those of malformed commands, which the model's test has.
    let simple = &Reason::ALL[..Reason::UnknownStrategy as usize];
    let missed = Vec::from_iter(simple.iter().filter(|reason| !seen.contains(reason)).map(|reason| reason.word()));
    let malformed = "unknown-class unknown-series unknown-member duplicate-name day-fixed expired out-of-range capacity \
                     overlay-conflict bulk-size duplicate-id unknown-order not-owner unknown-group not-a-firm unknown-port \
                     unknown-metric warn-only";
    assert_eq!(missed.join(" "), malformed);
}
