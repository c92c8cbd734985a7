//! Operators' actions. Each is one line of script, journaled under the user's name.
//!
//! None waits for a tracker. A name is written as a script quotes it, so that it is one word whatever it holds.

use beryl_schemas::{Name, Reason};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::route::{Call, Text, given};
use crate::cluster::Watch;
use crate::operations::{Failure, Site};
use crate::problem::{Kind, Problem};

const MAX_EVENTS: usize = 100;

pub(super) fn running<'a>(call: &Call<'a>) -> Result<&'a Watch, Problem> {
    call.shared
        .watch
        .as_ref()
        .ok_or_else(|| Kind::Refused.because("this console serves a journal alone, and no running node"))
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Unreadable(cause) => Kind::Invalid.because(cause),
            Failure::Refused(cause) => match cause.parse::<Reason>() {
                Ok(reason) => Kind::Refused.because(format_args!("{} ({reason})", reason.meaning())),
                Err(_) => Kind::Refused.because(cause),
            },
            Failure::Unavailable(cause) => Kind::Unavailable.because(cause),
        }
    }
}

/// A command that has been committed.
#[derive(Serialize, JsonSchema)]
pub(super) struct Journaled {
    /// As a script has it.
    pub(super) command: String,
    /// Its sequence, unless it had no events.
    pub(super) seq: Option<u64>,
    /// The first 100, as `beryl ctl` prints them.
    events: Vec<String>,
}

pub(super) fn submit(call: &Call<'_>, command: String) -> Result<Journaled, Problem> {
    let mut events = running(call)?.operations.submit(&call.user.name, &command)?;
    events.truncate(MAX_EVENTS);
    Ok(Journaled { command, seq: events.first().and_then(|line| line.split(' ').next()?.parse().ok()), events })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Where {
    /// A class, or `*` for all.
    class: Text<Name>,
}

fn classes(name: Option<Name>) -> String {
    name.filter(|name| name.as_bytes() != b"*").map_or("*".into(), |name| name.to_string())
}

pub(super) fn halt(call: &Call<'_>, Where { class }: Where) -> Result<Journaled, Problem> {
    submit(call, format!("halt {}", classes(Some(class.0))))
}

pub(super) fn resume(call: &Call<'_>, Where { class }: Where) -> Result<Journaled, Problem> {
    submit(call, format!("resume {}", classes(Some(class.0))))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Kill {
    firm: Text<Name>,
    /// Whether the firm is to be stopped.
    on: bool,
}

pub(super) fn kill(call: &Call<'_>, Kill { firm, on }: Kill) -> Result<Journaled, Problem> {
    submit(call, format!("kill {} {}", firm.0, if on { "on" } else { "off" }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Reset {
    control: Control,
    /// The firm, or for `rpm` an RPM group.
    firm: Text<Name>,
    /// For `rpm`, the MPID that asked, which a group needs. Otherwise the one MPID that it is for.
    member: Option<Text<Name>>,
    /// For an MPID's `arm2`, the one class that it is for.
    class: Option<Text<Name>>,
}

/// `rpm` is the Risk Protection Monitor, `arm2` is ARM², and `block` that of a mass cancel or a purge.
#[derive(Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Control {
    Rpm,
    Arm2,
    Block,
}

pub(super) fn reset(
    call: &Call<'_>,
    Reset { control, firm: Text(firm), member, class }: Reset,
) -> Result<Journaled, Problem> {
    Kind::Invalid.unless(class.is_none() || control == Control::Arm2, "class: only `arm2` is reset in one class")?;
    let who = member.map_or_else(|| format!("firm:{firm}"), |Text(member)| member.to_string());
    let line = match control {
        Control::Rpm if member.is_some() => format!("rpm-reset {firm} by={who}"),
        Control::Rpm => format!("rpm-reset {firm}"),
        Control::Arm2 => format!("arm2-reset {who} {}", classes(given(class))),
        Control::Block => format!("unblock {who}"),
    };
    submit(call, line)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Promotion {
    /// The site that is to have the market.
    site: Site,
    /// The other is down, or cut off from members. Go on without what only it holds.
    #[serde(default)]
    confirm_down: bool,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Promoted {
    /// What came of it, as `beryl dr promote` prints that.
    lines: Vec<String>,
}

pub(super) fn promote(call: &Call<'_>, Promotion { site, confirm_down }: Promotion) -> Result<Promoted, Problem> {
    let outcome = running(call)?.operations.promote(&call.user.name, site, confirm_down)?;
    Ok(Promoted { lines: outcome.lines().map(str::to_owned).collect() })
}
