//! An operator's order to a node, as it crosses the admin port.

use std::fmt;

use beryl_sequencer::Mode;
use serde::{Deserialize, Serialize};

use super::report::Role;

/// Each means what the [`beryl_sequencer::Order`] of that name does.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Order {
    SetSync(bool),
    SetMember(u64, Option<Role>),
    SetRevision(u32),
    Quarantine(u64),
    HandOver(Option<u64>),
    Pause,
    Announce(u32),
    Promote { epoch: u32, voters: Vec<u64> },
}

impl From<Order> for beryl_sequencer::Order {
    fn from(order: Order) -> Self {
        match order {
            Order::SetSync(is_sync) => Self::SetMode(if is_sync { Mode::Sync } else { Mode::Async }),
            Order::SetMember(id, role) => Self::SetMember(id, role.map(Into::into)),
            Order::SetRevision(revision) => Self::SetRevision(revision),
            Order::Quarantine(seq) => Self::Quarantine(seq),
            Order::HandOver(to) => Self::HandOver(to),
            Order::Pause => Self::Pause,
            Order::Announce(epoch) => Self::Announce(epoch),
            Order::Promote { epoch, voters } => Self::Promote { epoch, voters },
        }
    }
}

/// For the node's log.
impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SetSync(is_sync) => write!(f, "the {}synchronous mode", if *is_sync { "" } else { "a" }),
            Self::SetMember(id, Some(role)) => {
                write!(f, "node {id} to be a member: {}", format!("{role:?}").to_lowercase())
            }
            Self::SetMember(id, None) => write!(f, "the removal of node {id}"),
            Self::SetRevision(revision) => write!(f, "rules revision {revision}"),
            Self::Quarantine(seq) => write!(f, "the quarantine of command {seq}"),
            Self::HandOver(_) => write!(f, "a handover"),
            Self::Pause => write!(f, "a pause of up to 10 s, for a promotion"),
            Self::Announce(epoch) => write!(f, "readiness for epoch {epoch}"),
            Self::Promote { epoch, voters } => write!(f, "epoch {epoch}, with the voters {voters:?}"),
        }
    }
}
