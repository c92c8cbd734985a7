//! `beryl status`: how each node stands, and who is connected.

use std::fmt::{self, Write};

use anyhow::bail;
use beryl_console::Connection;
use serde_json::json;

use super::client::{Client, Failure};
use super::report::{Lag, Report, Role};
use super::survey::Survey;
use crate::{CheckFailed, terminal};

pub(crate) fn run(client: &Client, is_json: bool) -> anyhow::Result<()> {
    let (survey, mut text) = (client.survey(&client.nodes), String::new());
    if is_json {
        let nodes = survey.0.iter().map(|(node, report)| match report {
            Ok(report) => json!({ "name": node.name.to_string(), "status": report }),
            Err(failure) => json!({ "name": node.name.to_string(), "error": failure.to_string() }),
        });
        let leader = survey.leader().map(|(node, _)| node.name.to_string());
        writeln!(text, "{}", json!({ "leader": leader, "nodes": Vec::from_iter(nodes) }))?;
    } else {
        write_nodes(&survey, &mut text)?;
        if let Some((_, leader)) = survey.leader() {
            write_exchange(leader, &mut text)?;
            write_connections(&leader.connections, &mut text)?;
        }
    }
    terminal::flush_regardless(&mut text)?;
    match (survey.leader(), survey.0.iter().find(|(_, report)| matches!(report, Err(Failure::Denied(_))))) {
        (Some((_, Report { crashed_at: Some(seq), .. })), _) => {
            bail!(CheckFailed(format!("command {seq} has crashed the engine: see `beryl cluster quarantine --help`")))
        }
        (Some((_, Report { stalled: true, .. })), _) => bail!(CheckFailed(
            "trading has stopped, since the standby site does not answer: `beryl dr mode DIR async` goes on without it"
                .into()
        )),
        (Some(_), _) => Ok(()),
        (_, Some((_, Err(denied)))) => bail!("{denied}"),
        _ => bail!(CheckFailed("there is no leader".to_owned())),
    }
}

fn write_nodes(survey: &Survey, text: &mut String) -> fmt::Result {
    let (today, latest_seq) = survey.furthest();
    writeln!(text, "{:<8} {:<10} {:>6} {:>12} {:>8} {:>8}", "node", "role", "term", "applied", "lag", "lag-ms")?;
    for (node, report) in &survey.0 {
        let (name, address) = (node.name, node.admin);
        match report {
            Ok(report @ Report { role, applied_seq, .. }) => {
                let lag = (report.day == today).then(|| latest_seq.saturating_sub(*applied_seq).to_string());
                let (term, lag) = (report.term as u32, lag.unwrap_or("-".to_owned()));
                let heard = survey.leader().and_then(|(_, leader)| leader.members.get(&node.id)?.lag);
                let lag_ms = heard.map_or("-".to_owned(), |lag| lag.ms.to_string());
                write!(text, "{name:<8} {role:<10} {term:>6} {applied_seq:>12} {lag:>8} {lag_ms:>8}")?;
                remarks(report, survey).try_for_each(|remark| write!(text, "  {remark}"))?;
                text.push('\n');
            }
            Err(Failure::Down(error)) => writeln!(text, "{name:<8} {:<10} {address}: {error}", "down")?,
            Err(denied) => writeln!(text, "{name:<8} {:<10} {address}: {denied}", "unknown")?,
        }
    }
    Ok(())
}

pub(crate) fn remarks(report: &Report, survey: &Survey) -> impl Iterator<Item = String> {
    // One that has been removed is not told.
    let (epoch, members) = (survey.epoch(), &survey.leader().map_or(report, |(_, leader)| leader).members);
    let remarks = [
        (report.epoch < epoch).then(|| format!("STILL IN EPOCH {}.", report.epoch)),
        (report.day != survey.furthest().0).then(|| format!("On {}.", report.day)),
        report.next_day.as_ref().map(|next| format!("Rolling to {next}.")),
        report.crashed_at.map(|seq| format!("CRASHED AT COMMAND {seq}.")),
        report.stalled.then(|| "WAITING FOR THE STANDBY SITE.".to_owned()),
        report.paused.then(|| "Paused for a promotion or a handover.".to_owned()),
        report.repairing.then(|| "Waiting for its peers before it votes.".to_owned()),
        report.cut_tail.then(|| "Has cut a torn write, and votes only once every voter is up.".to_owned()),
        (!members.contains_key(&report.id)).then(|| "Not a member.".to_owned()),
        (report.tails > 0).then(|| "Has a tail to reconcile: see `beryl dr tail`.".to_owned()),
    ];
    remarks.into_iter().flatten()
}

fn write_exchange(leader: &Report, text: &mut String) -> fmt::Result {
    let kind = if leader.rehearsal { "REHEARSAL, not production: " } else { "" };
    writeln!(text, "\n{kind}epoch {}, rules revision {}, trade date {}", leader.epoch, leader.revision, leader.day)?;
    if leader.members.values().all(|member| member.role != Role::Learner) {
        return Ok(());
    }
    write!(text, "the standby site is {}, and ", if leader.sync { "synchronous" } else { "asynchronous" })?;
    match leader.recovery_lag() {
        Some(Lag { messages, ms }) => writeln!(text, "{messages} messages and {ms} ms behind"),
        None => writeln!(text, "has not been heard from"),
    }
}

fn write_connections(connections: &[Connection], text: &mut String) -> fmt::Result {
    if connections.is_empty() {
        return writeln!(text, "\nno connections");
    }
    writeln!(text, "\n{:<14} {:<10} {:<22} {:>12} {:>8}", "service", "port", "address", "received", "unsent")?;
    for Connection { service, port, address, received, unsent_bytes, .. } in connections {
        let port = port.as_deref().unwrap_or("-");
        writeln!(text, "{service:<14} {port:<10} {address:<22} {received:>12} {unsent_bytes:>8}")?;
    }
    Ok(())
}
