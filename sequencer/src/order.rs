//! What an operator can tell a node.

use crate::{Mode, Role};

/// Each is given through [`Seat::order`](crate::Seat::order), and shows in the [`Status`](crate::Status) once it has
/// taken effect. One that is lost with its leader must be given again.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// For the leader: journal whether output waits for the recovery site.
    SetMode(Mode),
    /// For the leader: journal a node's role, or with `None` its removal. A node must have caught up to become a voter.
    SetMember(u64, Option<Role>),
    /// For the leader: journal the next rules revision, which every member must know.
    SetRevision(u32),
    /// For the leader: journal that the command which has crashed the machine is to be applied as a tick.
    Quarantine(u64),
    /// For the leader: finish what is in hand, and pass leadership to this voter, or else to the most advanced.
    HandOver(Option<u64>),
    /// For the leader: take no command for ten seconds, so that the other site can catch up and be promoted.
    Pause,
    /// For each of a site's nodes, before its promotion: whichever then starts this epoch journals the operator's name.
    Announce(u32),
    /// For any node, and best for the most advanced of `voters`, which then stands for election: start this higher site
    /// epoch with those voters. The other voters become learners, and the mode stays. Two sites must never be given the same epoch.
    Promote {
        /// The new epoch.
        epoch: u32,
        /// The nodes of the site.
        voters: Vec<u64>,
    },
}
