//! The demo's four processes, and their clock.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant, SystemTime};

use anyhow::ensure;
use beryl_schemas::Timestamp;
use beryl_sequencer::query_status;

use super::site::{Port, Site};
use crate::CheckFailed;
use crate::node::Offset;
use crate::processes::Processes;

/// The nodes' folders. A node's id is its place here, from 1.
pub(super) const NODES: [&str; 4] = ["nj1", "nj2", "nj3", "chi1"];
pub(super) const VOTERS: usize = 3;

/// How long the cluster may make no progress before the demo gives up on it.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);
/// Short, since the members' heartbeats wait meanwhile.
const STATUS_PATIENCE: Duration = Duration::from_millis(500);
const POLL: Duration = Duration::from_millis(5);

fn system_time_ns() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_nanos() as u64)
}

/// The nodes' clock, which the members keep too, since FIX refuses a SendingTime that is far off.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    offset_ns: i64,
}

impl Clock {
    pub(super) fn set_to(now: Timestamp) -> Self {
        Self { offset_ns: now.0.wrapping_sub(system_time_ns()).cast_signed() }
    }

    pub(super) fn offset(self) -> Offset {
        Offset::new(self.offset_ns)
    }

    pub(super) fn now_ns(self) -> u64 {
        system_time_ns().saturating_add_signed(self.offset_ns)
    }
}

/// A node's last applied sequence, and its digest there.
pub(super) type Mark = (u64, [u8; 16]);

pub(super) struct Cluster {
    pub(super) processes: Processes,
    peers: Vec<SocketAddr>,
}

impl Cluster {
    pub(super) fn start(
        site: &Site,
        clock: Clock,
        verbosity: u8,
        interrupted: Arc<AtomicBool>,
    ) -> anyhow::Result<Self> {
        let peers = Vec::from_iter((0..NODES.len()).map(|node| site.address(node, Port::Peers)));
        let mut processes = Processes::new(&site.dir, &NODES, clock.offset_ns, verbosity, interrupted);
        (0..NODES.len()).try_for_each(|node| processes.launch(node))?;
        Ok(Self { processes, peers })
    }

    /// Tries `attempt`, which must pause by itself, until it gives something. `failing` says what is wrong until then.
    pub(super) fn wait<T>(
        &mut self,
        failing: &str,
        mut attempt: impl FnMut(&Self) -> anyhow::Result<Option<T>>,
    ) -> anyhow::Result<T> {
        let started = Instant::now();
        loop {
            self.processes.watch()?;
            if let Some(outcome) = attempt(self)? {
                return Ok(outcome);
            }
            ensure!(started.elapsed() < PATIENCE, CheckFailed(format!("{failing} within {PATIENCE:?}")));
        }
    }

    /// How each node stands, if every one has applied all that any has in its journal.
    pub(super) fn level(&self) -> Option<Vec<Mark>> {
        std::thread::sleep(POLL);
        let statuses = Vec::from_iter(self.peers.iter().map_while(|&peer| query_status(peer, STATUS_PATIENCE).ok()));
        let last_index = statuses.iter().map(|status| status.last_index).max()?;
        let is_level = statuses.len() == NODES.len() && statuses.iter().all(|node| node.applied_index == last_index);
        is_level.then(|| statuses.iter().map(|status| (status.applied_seq, status.digest)).collect())
    }
}
