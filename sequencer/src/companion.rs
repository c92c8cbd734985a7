//! Work that shares a node's thread, such as a gateway.

use std::io;
use std::time::Duration;

use beryl_journal::Writer;
use mio::event::Event;
use mio::{Registry, Token};

use crate::core::Replica;
use crate::{Error, Member, Order, Role, StateMachine, Status};

/// A companion registers its sockets with this token and higher ones. Those below are the node's.
pub const FIRST_COMPANION_TOKEN: Token = Token(1 << (usize::BITS - 1));

/// Runs inside [`Node::run_with`](crate::Node::run_with). No call may block.
///
/// A turn is one wait, `note` for each event, `take_input`, the node's own work, and `send_output`. So a sole voter has
/// synced and applied what `take_input` submitted by the time of that turn's `send_output`.
pub trait Companion<M> {
    /// Called once, when the journal has been replayed. An error stops the node.
    fn start(&mut self, registry: &Registry, machine: &mut M) -> io::Result<()>;

    /// The longest that the node may wait for a socket.
    fn idle_for(&self, seat: &Seat<'_, M>) -> Duration;

    /// One of its sockets is ready.
    fn note(&mut self, event: &Event);

    /// The node leads, and has applied all that earlier leaders left.
    fn take_office(&mut self, seat: &mut Seat<'_, M>);

    /// The node no longer leads. What was submitted and is not yet applied may or may not be committed by another.
    fn leave_office(&mut self, seat: &mut Seat<'_, M>);

    /// Called before the open batch is sealed, in office or not.
    fn take_input(&mut self, seat: &mut Seat<'_, M>);

    /// Called right after committed batches are applied, in office or not.
    fn send_output(&mut self, seat: &mut Seat<'_, M>);

    /// Asked at each turn: the nodes to hear and send to from now on, if that has changed. Their roles are not used.
    fn new_members(&mut self) -> Option<Vec<Member>> {
        None
    }

    /// Asked at each turn: whether it has more to journal before the day is closed, such as members' logouts. Once the
    /// machine's day has ended, a leader waits two seconds at most for that. It then leaves office, and takes it again
    /// on the next day, with a new machine.
    fn holds_day(&self, _seat: &Seat<'_, M>) -> bool {
        false
    }

    /// The node is about to stop. Turns go on until `has_stopped` and all is applied, for at most two seconds.
    fn stop(&mut self, seat: &mut Seat<'_, M>);

    /// Whether it has nothing left to submit or send.
    fn has_stopped(&self) -> bool;
}

/// What a [`Companion`] may do with its node during one call.
pub struct Seat<'a, M>(pub(crate) &'a mut Replica<M, Writer>);

impl<M: StateMachine> Seat<'_, M> {
    /// The machine, with all that has been applied.
    pub fn machine(&self) -> &M {
        self.0.machine()
    }

    /// The machine, for taking its output. Changing its state makes the journal disagree with its replay.
    pub fn machine_mut(&mut self) -> &mut M {
        self.0.machine_mut()
    }

    /// Journal time, in nanoseconds since 1970. It stands still during a call.
    pub fn time_ns(&self) -> u64 {
        self.0.time_ns()
    }

    /// How the node stands.
    pub fn status(&self) -> Status {
        self.0.status()
    }

    /// Each member's id and role, as this node knows them.
    pub fn members(&self) -> impl Iterator<Item = (u64, Role)> {
        self.0.members().iter().map(|member| (member.id, member.role))
    }

    /// For a leader that has heard from the member: how many commands it has yet to acknowledge, and for how many
    /// nanoseconds the oldest has waited.
    pub fn lag(&self, member: u64) -> Option<(u64, u64)> {
        self.0.lag(member)
    }

    /// Takes an operator's order, or refuses it with the reason. A decision is journaled with the operator's name.
    pub fn order(&mut self, order: Order, operator: &str) -> Result<(), Error> {
        self.0.order(order, operator)
    }

    /// The leader, if that is this node, or has said within the last second that it still leads.
    pub fn live_leader(&self) -> Option<u64> {
        self.0.live_leader()
    }

    /// For a leader: the last sequence that it has given out.
    pub fn sequenced(&self) -> Option<u64> {
        self.0.sequenced()
    }

    /// Whether the node is in office and its open batch is not full. A full one still has 512 KiB to spare.
    pub fn has_room(&self) -> bool {
        self.0.office().is_some() && self.0.has_room()
    }

    /// Whether the node is in office and would take another command, full batch or not.
    pub fn has_spare_room(&self) -> bool {
        self.0.office().is_some() && self.0.has_spare_room()
    }

    /// Adds a command to the open batch, and gives its sequence. Those of one call share a batch and a time stamp.
    ///
    /// It is refused out of office, if the machine does not admit it, or once the batch has nothing left to spare.
    pub fn submit(&mut self, payload: &[u8]) -> Result<u64, Error> {
        let reason = match self.0.office() {
            None => "this node does not lead",
            Some(_) if !self.0.has_spare_room() => "the open batch is full",
            Some(_) => return self.0.submit(self.0.time_ns(), payload),
        };
        Err(Error::Refused { reason: reason.to_owned() })
    }
}

/// The companion of a node that has none.
pub(crate) struct Alone;

impl<M> Companion<M> for Alone {
    fn start(&mut self, _: &Registry, _: &mut M) -> io::Result<()> {
        Ok(())
    }

    fn idle_for(&self, _: &Seat<'_, M>) -> Duration {
        Duration::MAX
    }

    fn note(&mut self, _: &Event) {}

    fn take_office(&mut self, _: &mut Seat<'_, M>) {}

    fn leave_office(&mut self, _: &mut Seat<'_, M>) {}

    fn take_input(&mut self, _: &mut Seat<'_, M>) {}

    fn send_output(&mut self, _: &mut Seat<'_, M>) {}

    fn stop(&mut self, _: &mut Seat<'_, M>) {}

    fn has_stopped(&self) -> bool {
        true
    }
}
