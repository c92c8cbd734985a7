//! Finding the command at which the journal shows what is to be kept.

use std::collections::HashSet;

use beryl_engine::Engine;
use beryl_journal::Reader;
use beryl_replay::Bound;
use beryl_schemas::binary::Decoder;
use beryl_schemas::text::{Expectation, Subject, split_words};
use beryl_schemas::{Command, OrderKey, Stamp, Timestamp};

use super::Keep;
use super::trial::{Goal, fields, is_count};
use crate::bisect::{self, Difference};
use crate::condition::Conditions;
use crate::crash::{self, Crash};
use crate::world::Run;
use crate::{Build, Error};

pub(super) struct Target<'a> {
    pub(super) goal: Goal<'a>,
    pub(super) seq: u64,
    /// What that command was before it was quarantined.
    pub(super) original: Option<Command>,
    /// Lines that name the series, members and orders involved.
    pub(super) evidence: Vec<String>,
    /// Orders that are involved besides.
    pub(super) orders: Vec<OrderKey>,
    /// For the script's first line.
    pub(super) remark: String,
    pub(super) notes: Vec<String>,
}

impl<'a> Target<'a> {
    fn new(goal: Goal<'a>, seq: u64, evidence: Vec<String>) -> Self {
        Self { goal, seq, original: None, evidence, orders: Vec::new(), remark: String::new(), notes: Vec::new() }
    }
}

pub(super) fn find<'a>(reader: &Reader, keep: Keep<'a>, progress: &dyn Fn(u64)) -> Result<Target<'a>, Error> {
    match keep {
        Keep::Expectations { lines, at } => holding(reader, lines, at, progress),
        Keep::Crash { from } => crashing(reader, from, progress),
        Keep::Difference { build, path, is_up_to_damage } => {
            let difference = bisect::builds(reader, path, is_up_to_damage, build, progress)?.difference;
            let agreed = || Error::NotShown("the two builds agree on this journal, so there is nothing to keep".into());
            differing(reader, build, difference.ok_or_else(agreed)?)
        }
    }
}

fn holding(
    reader: &Reader,
    lines: &[String],
    at: Option<Bound>,
    progress: &dyn Fn(u64),
) -> Result<Target<'static>, Error> {
    let (mut conditions, mut run) = (Conditions::read(reader, lines)?, Run::new(reader)?);
    // That something has not happened is true from the start, and says most at the end.
    let takes_first = at.is_none() && !conditions.expectations.iter().all(is_absence);
    let (mut verdict, mut printed) = (Err("the journal has no commands".to_owned()), String::new());
    let has_events = conditions.expectations.iter().any(|one| matches!(one, Expectation::Event(_, true)));
    while let Some(stamp) = run.advance()?.filter(|&stamp| at.is_none_or(|at| !at.is_before(stamp))) {
        progress(stamp.seq);
        run.world.require_no_crash()?;
        conditions.observe(&mut run.world);
        let now = conditions.check(&run.world).map(|()| stamp.seq);
        if now.is_ok() && has_events {
            run.world.printed().clone_into(&mut printed);
        }
        if now.is_ok() || at.is_some() || verdict.is_err() {
            verdict = now;
        }
        if takes_first && verdict.is_ok() {
            break;
        }
    }
    let seq = verdict.map_err(|actual| {
        Error::NotShown(match at {
            Some(_) => format!("what is to be kept does not hold at that moment: {actual}"),
            None => format!("what is to be kept holds nowhere in the journal; at its end, {actual}"),
        })
    })?;

    let (mut target, mut kept) = (Target::new(Goal::Holds(Vec::new()), seq, lines.to_vec()), Vec::new());
    for (line, expectation) in lines.iter().zip(&conditions.expectations) {
        let mut line = Vec::from_iter(split_words(line)).join(" ");
        if let Expectation::Event(wanted, true) = expectation {
            let event = printed.lines().find(|event| Expectation::describes(wanted, event)).expect("it holds");
            target.evidence.push(event.to_owned());
            if let Some(id) = wanted.iter().find(|word| is_count(word)) {
                target.notes.push(format!(
                    "{id} counts all that came before it, so that event's other fields are kept instead"
                ));
                line = format!("expect event {}", fields(event, false).join(" "));
            }
        }
        target.orders.extend(order_of(expectation));
        kept.push(line);
    }
    Ok(Target { goal: Goal::Holds(kept), ..target })
}

fn is_absence(expectation: &Expectation) -> bool {
    use Expectation::{Event, Filled, NoAuction, Open, Routed};
    matches!(
        expectation,
        Event(_, false) | Open(_, false) | NoAuction(_) | Filled { quantity: 0, .. } | Routed { quantity: 0, .. }
    )
}

fn order_of(expectation: &Expectation) -> Option<OrderKey> {
    use Expectation::{Cancelled, Filled, Rejected, Resting, Routed};
    let (Resting { subject, .. }
    | Filled { subject, .. }
    | Routed { subject, .. }
    | Rejected(subject)
    | Cancelled(subject)) = *expectation
    else {
        return None;
    };
    if let Subject::Order(key) = subject { Some(key) } else { None }
}

fn crashing(reader: &Reader, from: Option<Bound>, progress: &dyn Fn(u64)) -> Result<Target<'static>, Error> {
    let (mut run, mut quarantined) = (Run::new(reader)?, quarantined(reader)?.into_iter().peekable());
    let found = |seq, crash: Crash, original| Target {
        original,
        remark: format!(": the last line crashes the engine with {crash}"),
        ..Target::new(Goal::Crashes(crash.place), seq, Vec::new())
    };
    for seq in 1.. {
        if let Some((stamp, original)) = quarantined.next_if(|(stamp, _)| stamp.seq == seq)
            && from.is_none_or(|from| !from.is_after(stamp))
            && let Some(crash) = try_on_copy(&run.world.engine, stamp, &original)
        {
            return Ok(found(seq, crash, Some(original)));
        }
        progress(seq);
        match (run.advance()?, run.world.crash.clone()) {
            (_, Some(crash)) => return Ok(found(seq, crash, None)),
            (None, _) => break,
            _ => {}
        }
    }
    Err(Error::NotShown("this build's engine crashes on no command of the journal, quarantined or not".into()))
}

/// The day went on without a quarantined command, and so must its replay if this build survives it.
fn try_on_copy(engine: &Engine, stamp: Stamp, command: &Command) -> Option<Crash> {
    let mut saved = Vec::new();
    let copy = engine.save(&mut saved).and_then(|()| Engine::restore(&mut &saved[..]));
    let mut copy = copy.expect("what was just saved can be restored");
    crash::catch(|| copy.apply(stamp, command, &mut Vec::new())).err()
}

/// The quarantined commands as they were sent, but for any that cannot be read and so never reached the engine.
fn quarantined(reader: &Reader) -> Result<Vec<(Stamp, Command)>, Error> {
    let (seqs, mut decoder, mut found) = (reader.quarantines()?, Decoder::new(), Vec::new());
    let Some(&last) = seqs.last() else { return Ok(found) };
    for batch in reader.batches() {
        let batch = batch?;
        for record in batch.commands().filter(|record| seqs.contains(&record.seq)) {
            let stamp = Stamp { seq: record.seq, time: Timestamp(record.time_ns), epoch: batch.header().epoch };
            found.extend(decoder.decode(record.payload).ok().map(|command| (stamp, command.clone())));
            if record.seq == last {
                return Ok(found);
            }
        }
    }
    Ok(found)
}

fn differing<'a>(reader: &Reader, build: &'a Build, difference: Difference) -> Result<Target<'a>, Error> {
    let Difference { seq, is_exact, sides: [own, other], .. } = difference;
    if let Some(cause) = own.crash {
        return Err(Error::Crashed { seq, cause });
    }
    let only = |one: &[String], other: &[String]| {
        let other = HashSet::<&String>::from_iter(other);
        Vec::from_iter(one.iter().filter(|line| !other.contains(line)).cloned())
    };
    let evidence = [only(&own.events, &other.events), only(&other.events, &own.events)].concat();
    let goal = Goal::Differs { build, is_crash: other.crash.is_some() };
    let remark = if other.crash.is_some() { ", where another build crashes" } else { ", where another build differs" };
    Ok(Target { remark: remark.into(), ..Target::new(goal, if is_exact { seq } else { reader.head().seq }, evidence) })
}
