//! What a node says of itself when an operator asks.

use std::path::Path;

use beryl_console::Connection;
use beryl_sequencer::Mode;

use super::machine::Seat;
use super::members::Members;
use super::meter::Meter;
use crate::admin::report::{Lag, Member, Report};
use crate::config::REHEARSAL_ID;
use crate::terminal::hex;

pub(super) fn report(seat: &Seat<'_>, members: Option<&Members>, folder: &Path, meter: &Meter) -> Report {
    let (status, disk) = (seat.status(), rustix::fs::statvfs(folder).ok());
    let member = |(id, role): (u64, beryl_sequencer::Role)| {
        let lag = seat.lag(id).map(|(messages, ns)| Lag { messages, ms: ns / 1_000_000 });
        (id, Member { role: role.into(), lag })
    };
    let connections = members.map(Members::connections).unwrap_or_default().into_iter();
    let connections = connections.map(|(summary, peer, unsent_bytes)| {
        let mut connection = Connection::default();
        (connection.service, connection.port) = (summary.service.to_owned(), summary.name.map(|name| name.to_string()));
        (connection.address, connection.received, connection.unsent_bytes) =
            (peer.to_string(), summary.received, unsent_bytes);
        connection
    });
    Report {
        id: status.node,
        role: status.role.to_string(),
        day: status.day.to_string(),
        next_day: status.next_day.map(|day| day.to_string()),
        term: status.term,
        serving: members.is_some(),
        stalled: status.is_stalled,
        paused: status.is_paused,
        settled: status.is_settled,
        repairing: status.is_repairing,
        cut_tail: status.has_cut_tail,
        crashed_at: status.crashed_at,
        rehearsal: status.node == REHEARSAL_ID,
        epoch: status.epoch,
        committed_epoch: status.committed_epoch,
        inherited_seq: status.inherited_seq,
        sync: status.mode == Mode::Sync && status.node != REHEARSAL_ID,
        revision: status.revision,
        max_revision: status.max_revision,
        committed_term: status.committed_term,
        last_term: status.last_term,
        last_index: status.last_index,
        last_seq: status.last_seq,
        applied_index: status.applied_index,
        applied_seq: status.applied_seq,
        digest: hex(&status.digest),
        leader: seat.live_leader(),
        agreed_seq: status.agreed_seq,
        checkpoints: seat.machine().checkpoints.iter().map(|(seq, digest)| (*seq, hex(digest))).collect(),
        commands: meter.commands,
        commands_per_second: meter.commands_per_second,
        latency: meter.latency(),
        disk_free_bytes: disk.as_ref().map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize)),
        disk_bytes: disk.as_ref().map_or(0, |disk| disk.f_blocks.saturating_mul(disk.f_frsize)),
        tails: crate::tail::folders(folder).len(),
        members: seat.members().map(member).collect(),
        connections: connections.collect(),
    }
}
