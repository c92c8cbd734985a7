//! `beryl ctl`: script lines to the leader, and their events back.

use anyhow::{anyhow, bail, ensure};
use beryl_schemas::text::Lines;

use super::MAX_CALL_BYTES;
use super::client::{Client, Session};
use crate::CheckFailed;
use crate::terminal;

/// How many times a call is sent to a leader that turns out to have stepped down before it began.
const ATTEMPTS: usize = 5;
const UNCERTAIN: &str = "Lines whose events are not shown may or may not be journaled: `beryl journal cat` tells";

/// The lines of a call, and where each came from.
#[derive(Default)]
struct Script {
    text: String,
    places: Vec<String>,
}

impl Script {
    fn gather(arguments: &[String]) -> anyhow::Result<Self> {
        let mut script = Self::default();
        for (number, argument) in (1..).zip(arguments) {
            if argument != "-" {
                argument.split(['\n', '\r']).try_for_each(|line| script.push(format!("argument {number}"), line))?;
                continue;
            }
            let mut lines = Lines::new(std::io::stdin())?;
            loop {
                let place = format!("<stdin>:{}", lines.number() + 1);
                let Some(line) = lines.next_line().map_err(|error| anyhow!("{place}: {error}"))? else { break };
                script.push(place, line)?;
            }
        }
        Ok(script)
    }

    fn push(&mut self, place: String, line: &str) -> anyhow::Result<()> {
        self.text.extend([line, "\n"]);
        ensure!(self.text.len() <= MAX_CALL_BYTES, "{place}: one call holds at most {MAX_CALL_BYTES} bytes of script");
        self.places.push(place);
        Ok(())
    }

    /// Turns the node's `LINE CAUSE` into the user's terms.
    fn locate(&self, answer: &str, verdict: &str) -> String {
        let (number, cause) = answer.split_once(' ').unwrap_or((answer, ""));
        let place = number.parse::<usize>().ok().and_then(|number| self.places.get(number.checked_sub(1)?));
        place.map_or(cause.to_owned(), |place| format!("{place}: {verdict}{cause}"))
    }
}

/// A line cannot be read, so nothing was journaled.
#[derive(Debug, thiserror::Error)]
#[error("{0}; nothing was journaled")]
pub(crate) struct Unreadable(String);

/// What has come of a call so far.
#[derive(Default)]
struct Answer {
    events: String,
    notes: Vec<String>,
}

pub(crate) fn run(client: &Client, arguments: &[String]) -> anyhow::Result<()> {
    // The answer is read whole first, so that a slow pager does not look like a dead client.
    let mut answer = Answer::default();
    let refused = persist(client, &Script::gather(arguments)?, &mut answer);
    terminal::flush_regardless(&mut answer.events)?;
    answer.notes.iter().for_each(|note| terminal::report(format_args!("{note}")));
    match refused? {
        0 => Ok(()),
        1 => bail!(CheckFailed("a command was refused".to_owned())),
        count => bail!(CheckFailed(format!("{count} commands were refused"))),
    }
}

/// Gives the events of one line. A refusal is an error, with its cause alone.
pub(crate) fn submit(client: &Client, line: &str) -> anyhow::Result<Vec<String>> {
    let (script, mut answer) = (Script { text: format!("{line}\n"), places: Vec::new() }, Answer::default());
    let refused = persist(client, &script, &mut answer)?;
    ensure!(refused == 0, CheckFailed(answer.notes.swap_remove(0)));
    Ok(answer.events.lines().map(str::to_owned).collect())
}

/// Gives the number of commands refused.
fn persist(client: &Client, script: &Script, answer: &mut Answer) -> anyhow::Result<u64> {
    for _ in 0..ATTEMPTS {
        if let Some(refused) = call(client.open_leader()?, script, answer)? {
            return Ok(refused);
        }
    }
    bail!("no node stays the leader for long enough; nothing was journaled")
}

/// Gives the number of commands refused, or `None` if the node no longer leads and has journaled nothing.
fn call(mut session: Session, script: &Script, Answer { events, notes }: &mut Answer) -> anyhow::Result<Option<u64>> {
    let lost = |error| anyhow!("the leader was lost during the call ({error}). {UNCERTAIN}");
    session.send(&format!("run {}\n{}", script.text.len(), script.text)).map_err(lost)?;
    let mut refused = 0;
    loop {
        let line = session.next_line().map_err(lost)?;
        match line.split_once(' ').unwrap_or((&line, "")) {
            ("event", text) => events.extend([text, "\n"]),
            ("refused", answer) => {
                refused += 1;
                notes.push(script.locate(answer, "refused: "));
            }
            ("omitted", count) => notes.push(format!("{count} more events are not shown: `beryl replay` has them")),
            ("done", _) => return Ok(Some(refused)),
            ("standby", _) => return Ok(None),
            ("unreadable", answer) => bail!(Unreadable(script.locate(answer, ""))),
            ("deposed", _) => bail!("the leader stepped down during the call. {UNCERTAIN}"),
            _ => bail!("the node answered {line:?}"),
        }
    }
}
