//! How a node stands, as its admin port tells it.

use std::collections::BTreeMap;

use beryl_console::{Connection, Latency};
use serde::{Deserialize, Serialize};

/// `beryl status --json` prints this too, so fields are only ever added.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Report {
    pub(crate) id: u64,
    pub(crate) role: String,
    /// The trade date, of which its sequences and its digest are.
    pub(crate) day: String,
    /// That day has been closed, and this comes next.
    pub(crate) next_day: Option<String>,
    /// Its high 32 bits are one less than the epoch.
    pub(crate) term: u64,
    /// It leads, has caught up, and takes members' messages.
    pub(crate) serving: bool,
    /// It has waited a second or more for the other site.
    pub(crate) stalled: bool,
    pub(crate) paused: bool,
    /// All that it has sequenced is in its journal.
    pub(crate) settled: bool,
    pub(crate) repairing: bool,
    pub(crate) cut_tail: bool,
    pub(crate) crashed_at: Option<u64>,
    pub(crate) rehearsal: bool,
    pub(crate) epoch: u32,
    pub(crate) committed_epoch: u32,
    pub(crate) inherited_seq: u64,
    pub(crate) sync: bool,
    pub(crate) revision: u32,
    pub(crate) max_revision: u32,
    pub(crate) committed_term: u64,
    pub(crate) last_term: u64,
    pub(crate) last_index: u64,
    pub(crate) last_seq: u64,
    pub(crate) applied_index: u64,
    pub(crate) applied_seq: u64,
    pub(crate) digest: String,
    /// The id of the node that it knows to lead.
    pub(crate) leader: Option<u64>,
    pub(crate) agreed_seq: u64,
    /// Its digests at the latest sequences where every node takes one.
    pub(crate) checkpoints: Vec<(u64, String)>,
    /// Applied since it started.
    pub(crate) commands: u64,
    pub(crate) commands_per_second: u64,
    pub(crate) latency: Option<Latency>,
    pub(crate) disk_free_bytes: u64,
    pub(crate) disk_bytes: u64,
    /// Folders that were set aside at a promotion, and have not been moved away.
    pub(crate) tails: usize,
    pub(crate) members: BTreeMap<u64, Member>,
    pub(crate) connections: Vec<Connection>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Member {
    pub(crate) role: Role,
    /// Only a leader knows, and only of those that it has heard from.
    pub(crate) lag: Option<Lag>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    Voter,
    Learner,
    Observer,
}

/// The commands that a member has not acknowledged, and the age of the oldest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub(crate) struct Lag {
    pub(crate) messages: u64,
    pub(crate) ms: u64,
}

impl Report {
    pub(crate) fn leads(&self) -> bool {
        self.role == "leader"
    }

    /// Raft prefers the journal for which this is greater.
    pub(crate) const fn reach(&self) -> (u64, u64) {
        (self.last_term, self.last_index)
    }

    /// That of the learner which a promotion would start from.
    pub(crate) fn recovery_lag(&self) -> Option<Lag> {
        self.members.values().filter(|member| member.role == Role::Learner).filter_map(|member| member.lag).min()
    }
}

impl From<beryl_sequencer::Role> for Role {
    fn from(role: beryl_sequencer::Role) -> Self {
        match role {
            beryl_sequencer::Role::Voter => Self::Voter,
            beryl_sequencer::Role::Learner => Self::Learner,
            beryl_sequencer::Role::Observer => Self::Observer,
        }
    }
}

impl From<Role> for beryl_sequencer::Role {
    fn from(role: Role) -> Self {
        match role {
            Role::Voter => Self::Voter,
            Role::Learner => Self::Learner,
            Role::Observer => Self::Observer,
        }
    }
}
