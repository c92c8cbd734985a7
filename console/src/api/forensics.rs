//! Questions that replay a whole day: explain, audit and bisect.

use std::path::{Path, PathBuf};

use beryl_audit::{Audit, Check};
use beryl_incident::bisect::{self, Comparison, Divergence, Kind as Differs, Side};
use beryl_journal::Reader;
use beryl_replay::Applied;
use beryl_schemas::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::route::{Call, Limit, Text, given};
use super::shapes::time;
use crate::problem::{Kind, Problem};

const MAX_EVENTS: usize = 200;
const MAX_WITNESSES: usize = 100;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Subject {
    /// The trade date.
    day: Option<Text<Date>>,
    /// As `beryl explain` takes: `MPID:ID`, a trade's id such as `1-7`, or `auction:3`.
    id: String,
    /// How many steps to pass over.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Explanation {
    /// As `beryl explain --json` prints it, but with only this page of `steps`.
    story: Value,
    /// The same, as `beryl explain` prints it.
    text: String,
    /// How many steps it has in all.
    steps: usize,
}

pub(super) fn explain(call: &Call<'_>, query: Subject) -> Result<Explanation, Problem> {
    let mut story = beryl_replay::explain(&call.shared.days.open(given(query.day))?, &query.id, |_| ())?;
    let steps = story.steps.len();
    Kind::Invalid.unless(query.offset < steps.max(1), format_args!("offset: the story has {steps} steps"))?;
    story.steps = story.steps.into_iter().skip(query.offset).take(query.limit.0).collect();
    Ok(Explanation { story: beryl_present::story_json(&story), text: beryl_present::story_text(&story), steps })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct AuditQuery {
    /// The trade date.
    day: Option<Text<Date>>,
    /// How many findings to pass over.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Audited {
    day: String,
    /// How many were audited.
    commands: u64,
    /// Why the replay stopped before the journal's end, if it did.
    fault: Option<String>,
    checks: Vec<Tally>,
    total: usize,
    findings: Vec<Finding>,
}

#[derive(Serialize, JsonSchema)]
struct Tally {
    check: &'static str,
    cases: u64,
    findings: u64,
}

#[derive(Serialize, JsonSchema)]
struct Finding {
    seq: u64,
    time: String,
    check: &'static str,
    rule: &'static str,
    cause: String,
}

pub(super) fn audit(call: &Call<'_>, query: AuditQuery) -> Result<Audited, Problem> {
    let reader = call.shared.days.open(given(query.day))?;
    let (mut audit, mut findings, mut total, mut commands) = (Audit::new(), Vec::new(), 0, 0);
    let replayed = beryl_replay::replay(&reader, |Applied { stamp, command, exchange, .. }| {
        for found in audit.observe(stamp, command, exchange.events()) {
            if total >= query.offset && findings.len() < query.limit.0 {
                let (check, rule, cause) = (found.check.word(), found.rule, found.cause.clone());
                findings.push(Finding { seq: found.stamp.seq, time: time(found.stamp.time), check, rule, cause });
            }
            total += 1;
        }
        commands = stamp.seq;
        Ok::<_, beryl_replay::Error>(())
    });
    let tally = |&check: &Check| Tally {
        check: check.word(),
        cases: audit.tally(check).cases,
        findings: audit.tally(check).findings,
    };
    let (day, fault) = (reader.day().to_string(), replayed.err().map(|error| error.to_string()));
    Ok(Audited { day, commands, fault, checks: Check::ALL.iter().map(tally).collect(), total, findings })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct OnDay {
    /// The trade date.
    day: Option<Text<Date>>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Witnesses {
    /// At most 100. Each can be a bisect's `against`.
    witnesses: Vec<String>,
}

/// What the console was given to compare with, and what diverged replicas have left. A browser chooses among these, and
/// never gives a path of its own.
fn witnesses_of(call: &Call<'_>, day: Option<Date>) -> Result<Vec<(String, PathBuf)>, Problem> {
    let (day, own) = call.shared.days.find(day)?;
    let of_day =
        |path: &PathBuf| Some(path.join(day.to_string())).filter(|inner| inner.is_dir()).unwrap_or(path.clone());
    let others = Vec::from_iter(call.shared.against.iter().map(of_day).filter(|path| path.exists()));
    let is_divergence = |path: &PathBuf| {
        path.file_name()
            .and_then(|name| name.to_str())
            .is_some_and(|name| name.starts_with("divergence-") && name.ends_with(".out"))
    };
    let inside = |folder: &PathBuf| std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut saved = Vec::from_iter(others.iter().chain([&own]).flat_map(inside).filter(is_divergence));
    saved.sort();
    Ok(others.into_iter().chain(saved).take(MAX_WITNESSES).map(|path| (path.display().to_string(), path)).collect())
}

pub(super) fn witnesses(call: &Call<'_>, OnDay { day }: OnDay) -> Result<Witnesses, Problem> {
    Ok(Witnesses { witnesses: witnesses_of(call, given(day))?.into_iter().map(|(name, _)| name).collect() })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct BisectQuery {
    /// The trade date.
    day: Option<Text<Date>>,
    /// Either one of `/api/witnesses`,
    against: Option<String>,
    /// or an `expect` line, to find where it first stops holding.
    until: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Bisected {
    day: String,
    /// In a sentence.
    verdict: String,
    /// Where they first differ, or the condition stops holding.
    seq: Option<u64>,
    /// What this journal has there, and then the other.
    accounts: Vec<Account>,
    /// What qualifies the verdict.
    notes: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
struct Account {
    command: Option<String>,
    /// The first 200, as `beryl replay` prints them.
    events: Vec<String>,
    crash: Option<String>,
}

impl From<Side> for Account {
    fn from(Side { command, mut events, crash, .. }: Side) -> Self {
        events.truncate(MAX_EVENTS);
        Self { command, events, crash }
    }
}

pub(super) fn bisect(call: &Call<'_>, query: BisectQuery) -> Result<Bisected, Problem> {
    let reader = call.shared.days.open(given(query.day))?;
    match (query.against, query.until) {
        (Some(against), None) => {
            let found = witnesses_of(call, given(query.day))?.into_iter().find(|(name, _)| *name == against);
            let (_, path) = found.ok_or_else(|| Kind::NotFound.because("against: it is not one of /api/witnesses"))?;
            Ok(differ(&reader, compare(&reader, &path).map_err(|error| Kind::Failed.because(error))?))
        }
        (None, Some(line)) => until(&reader, line),
        _ => Err(Kind::Invalid.because("give either `against` or `until`")),
    }
}

fn compare(reader: &Reader, other: &Path) -> Result<Comparison, Box<dyn std::error::Error>> {
    Ok(match Divergence::open(other)? {
        Some(saved) => bisect::replica(reader, saved, &|_| ())?,
        None => bisect::journals([reader, &Reader::open(other)?], &|_| ())?,
    })
}

fn differ(reader: &Reader, Comparison { agreed, difference, notes, .. }: Comparison) -> Bisected {
    let verdict = difference.as_ref().map_or(format!("They agree in all {agreed} commands that both have."), |found| {
        let what = match found.kind {
            Differs::Commands => "The commands differ",
            Differs::Events => "The events differ",
            Differs::Crash => "One engine crashes",
            Differs::Digests => "The journaled digests differ",
        };
        format!("{what} at sequence {}{}.", found.seq, if found.is_exact { "" } else { " or later" })
    });
    let seq = difference.as_ref().map(|found| found.seq);
    let accounts = difference.into_iter().flat_map(|found| found.sides).map(Account::from).collect();
    Bisected { day: reader.day().to_string(), verdict, seq, accounts, notes }
}

fn until(reader: &Reader, line: String) -> Result<Bisected, Problem> {
    let watch = bisect::until(reader, &[line], &|_| ()).map_err(|error| Kind::Invalid.because(error))?;
    let verdict = match (&watch.lapse, watch.held_from) {
        (Some(lapse), _) => format!("It stops holding at sequence {}: {}.", lapse.seq, lapse.actual),
        (None, Some(_)) => "It holds to the journal's end.".into(),
        (None, None) => "It holds nowhere in the journal.".into(),
    };
    let notes = Vec::from_iter(watch.held_from.map(|seq| format!("It first held at sequence {seq}.")));
    let (seq, accounts) = watch.lapse.map(|lapse| (lapse.seq, vec![lapse.side.into()])).unzip();
    Ok(Bisected { day: reader.day().to_string(), verdict, seq, accounts: accounts.unwrap_or_default(), notes })
}
