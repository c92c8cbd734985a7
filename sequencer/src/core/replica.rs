//! One node's logic. Each turn of its shell is `observe`, any number of `handle`s, then `advance`.

use std::time::Duration;

use beryl_journal::Member;

use super::applier::Applier;
use super::beacon::{BEACON_INTERVAL_NS, Floor, Peers};
use super::clock::{Clock, Now};
use super::consensus::{Consensus, TICK_NS};
use super::leader::{Leader, reply};
use super::lineage::Lineage;
use super::orders::Task;
use crate::store::Store;
use crate::transport::{Address, Event, LinkId, Outbox};
use crate::wire::{Frame, Garbage, Message, require};
use crate::{Error, StateMachine, Status};

/// No more commands are read once the open batch is this large.
const FULL_BATCH_BYTES: usize = 128 << 10;
/// A companion may go this far beyond that, so that commands which belong together share a batch.
const SPARE_BATCH_BYTES: usize = 512 << 10;
/// The open batch is not sealed while this many are waiting to be committed and applied.
const MAX_PENDING_BATCHES: u64 = 4;
/// How often the commit mark is written, and digests that are not yet journaled are reported again.
const CHORE_INTERVAL_NS: u64 = 50_000_000;
/// A synchronous leader raises an alarm when the other site has held it up for this long.
const STALL_NS: u64 = 1_000_000_000;
/// Ticks and scripts come from the sequencer itself, which needs no numbers.
const OWN_SOURCE: (u32, u64) = (0, 0);

pub(crate) struct Replica<M, S: Store> {
    pub(super) consensus: Consensus<S>,
    pub(super) applier: Applier<M>,
    /// Only on a leader that has applied all that earlier leaders left.
    pub(super) leader: Option<Leader>,
    pub(super) clock: Clock,
    pub(super) peers: Peers,
    /// While it repairs itself, once its peers have said how far it must get.
    pub(super) floor: Option<Floor>,
    /// In a new epoch, the term of the leader that is known to have all that is committed here.
    pub(super) aligned_term: u64,
    /// As far back as it has been worked out, for a leader to send.
    pub(super) lineage: Lineage,
    /// A companion has more to journal before the day is closed.
    pub(super) holds_day: bool,
    /// An operator's order, and the term in which it was taken.
    pub(super) task: Option<(Task, u64)>,
    /// The term and the index of its last decision.
    pub(super) decided: Option<(u64, u64)>,
    pub(super) started_ns: Option<u64>,
    pub(super) next_beacon_ns: u64,
    /// The term that it led in when it last sent beacons.
    announced_term: Option<u64>,
    next_tick_ns: u64,
    next_chores_ns: u64,
    /// The last digest sent to the leader.
    pub(super) reported_seq: u64,
    /// When output last moved, or had no need to wait for the other site, and the index that it had reached.
    released: (u64, u64),
    is_stalled: bool,
    takes_clients: bool,
    /// What went wrong while a frame was handled. The next `advance` reports it.
    failure: Option<Error>,
}

impl<M: StateMachine, S: Store> Replica<M, S> {
    /// `boot` must differ from that of every earlier run of this node, and not be 0.
    pub(crate) fn new(store: S, applier: Applier<M>, boot: u64) -> Result<Self, Error> {
        Ok(Self {
            consensus: Consensus::new(store)?,
            applier,
            leader: None,
            clock: Clock::new(),
            peers: Peers::new(boot),
            floor: None,
            aligned_term: 0,
            lineage: Lineage::new(),
            holds_day: false,
            task: None,
            decided: None,
            started_ns: None,
            next_beacon_ns: 0,
            announced_term: None,
            next_tick_ns: 0,
            next_chores_ns: 0,
            reported_seq: 0,
            released: (0, 0),
            is_stalled: false,
            takes_clients: true,
            failure: None,
        })
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.store().standing().members
    }

    pub(crate) fn turn_clients_away(&mut self) {
        self.takes_clients = false;
    }

    /// The term in which this node takes commands, if it does.
    pub(crate) fn office(&self) -> Option<u64> {
        self.leader.as_ref().filter(|leader| !leader.has_closed_day).map(|leader| leader.term)
    }

    pub(crate) fn time_ns(&self) -> u64 {
        self.clock.time_ns()
    }

    /// Whether all that this node has sequenced as the leader is applied.
    pub(crate) fn is_settled(&self) -> bool {
        self.leader.as_ref().is_none_or(|leader| leader.draft.seq == self.applier.seq)
    }

    pub(crate) const fn applied_seq(&self) -> u64 {
        self.applier.seq
    }

    pub(crate) fn lag(&self, member: u64) -> Option<(u64, u64)> {
        let (matched, tip) = (self.consensus.matched(member), self.store().tip());
        if (1..self.store().origin().index).contains(&matched) {
            // Its earlier days are not read for this, so it is at least as far behind.
            return Some((tip.seq, self.clock.time_ns().saturating_sub(self.store().origin().time_ns)));
        }
        let missing = (matched + 1..=tip.index).filter_map(|index| self.store().batch(index).ok());
        let oldest =
            || missing.into_iter().find_map(|batch| batch.commands().next().map(|first| (first.seq, first.time_ns)));
        let lag = |(seq, time_ns)| (tip.seq + 1 - seq, self.clock.time_ns().saturating_sub(time_ns));
        (matched > 0).then(|| oldest().map_or((0, 0), lag))
    }

    pub(crate) fn machine(&self) -> &M {
        &self.applier.machine
    }

    pub(crate) fn machine_mut(&mut self) -> &mut M {
        &mut self.applier.machine
    }

    pub(crate) fn store(&self) -> &S {
        self.consensus.store()
    }

    pub(crate) fn into_parts(self) -> (M, S) {
        (self.applier.machine, self.consensus.into_store())
    }

    pub(crate) fn into_clock(self) -> Clock {
        self.clock
    }

    pub(crate) const fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    pub(crate) fn status(&self) -> Status {
        let applier = Some(&self.applier).filter(|_| !self.awaits_machine());
        let sound = applier.filter(|applier| applier.crashed_at.is_none());
        Status {
            node: self.consensus.id(),
            day: self.store().day(),
            origin_index: self.store().origin().index,
            next_day: applier.and_then(|applier| applier.next_day),
            role: self.consensus.role(),
            term: self.consensus.term(),
            leader: self.consensus.leader(),
            last_index: self.store().tip().index,
            commit_index: self.store().committed().index,
            applied_index: self.applier.index,
            applied_seq: applier.map_or(0, |applier| applier.seq),
            digest: sound.map_or([0; 16], |applier| applier.machine.digest()),
            agreed_seq: applier.map_or(0, |applier| applier.agreement.agreed_seq),
            last_seq: self.store().tip().seq,
            last_time_ns: self.store().tip().time_ns,
            last_term: self.store().tip().term,
            epoch: self.store().standing().epoch,
            committed_epoch: self.store().committed().epoch,
            inherited_seq: self.consensus.inherited_seq,
            revision: self.store().committed().revision,
            max_revision: self.applier.max_revision,
            mode: self.consensus.mode,
            is_in_office: self.office().is_some(),
            is_stalled: self.is_stalled,
            is_paused: self.is_paused(),
            is_settled: self.is_settled(),
            committed_term: self.store().committed().term,
            is_repairing: self.store().standing().is_repairing,
            has_cut_tail: self.store().standing().has_cut_tail,
            crashed_at: self.applier.crashed_at,
        }
    }

    /// Whether committed batches are waiting to be applied.
    pub(crate) fn has_backlog(&self) -> bool {
        self.applier.index < self.consensus.applicable_index()
            && self.applier.crashed_at.is_none()
            && !self.awaits_machine()
    }

    /// Applies part of the backlog, and nothing else. A node does this at its start, before it joins the others.
    pub(crate) fn replay(&mut self) -> Result<(), Error> {
        if self.awaits_machine() {
            return Ok(());
        }
        let last_index = self.consensus.applicable_index();
        self.applier.step(self.consensus.store_mut(), last_index)
    }

    /// The size of the open batch.
    pub(crate) fn open_bytes(&self) -> usize {
        self.leader.as_ref().map_or(0, |leader| leader.draft.builder.len_bytes())
    }

    /// Raft's own idea of the leader outlives that on a learner, which has no election to time out.
    pub(crate) fn live_leader(&self) -> Option<u64> {
        let mut lately = self.peers.lately(self.store().standing().epoch, self.clock.monotonic_ns());
        let leads =
            |&id: &u64| id == self.consensus.id() || lately.any(|(peer, beacon)| peer == id && beacon.is_leader);
        self.consensus.leader().filter(leads)
    }

    pub(crate) fn sequenced(&self) -> Option<u64> {
        self.leader.as_ref().map(|leader| leader.draft.seq)
    }

    /// Whether `handle` may be given a frame that adds to the journal.
    pub(crate) fn has_room(&self) -> bool {
        self.open_bytes() < FULL_BATCH_BYTES && !self.is_paused()
    }

    pub(crate) fn has_spare_room(&self) -> bool {
        self.open_bytes() < FULL_BATCH_BYTES + SPARE_BATCH_BYTES
    }

    /// How long the shell may wait for input before it calls `advance` again.
    pub(crate) fn idle_for(&self) -> Duration {
        if self.has_backlog() || self.can_seal() || self.failure.is_some() {
            return Duration::ZERO;
        }
        let until_tick_ns = self.next_tick_ns.saturating_sub(self.clock.monotonic_ns());
        let until_deadline_ns = self.deadline_ns().map_or(u64::MAX, |due| due.saturating_sub(self.clock.time_ns()));
        Duration::from_nanos(until_tick_ns.min(until_deadline_ns))
    }

    pub(crate) fn observe(&mut self, now: Now) {
        self.clock.observe(now);
        self.started_ns.get_or_insert(now.monotonic_ns);
    }

    pub(crate) fn handle(&mut self, event: Event, out: &mut impl Outbox) {
        let link = match event {
            Event::Closed(link) => link,
            Event::Peer(from, frame) => return self.handle_peer(from, frame, out),
            Event::Frame(link, frame) => {
                let Err(garbage) = self.handle_frame(link, frame, out) else { return };
                tracing::warn!(%garbage, "dropping a connection");
                out.close(link);
                link
            }
        };
        if let Some(leader) = &mut self.leader {
            leader.forget(link);
        }
    }

    /// For a frame that is known to come from that peer.
    fn handle_peer(&mut self, from: u64, frame: Frame, out: &mut impl Outbox) {
        if self.failure.is_some() {
            return;
        }
        let (is_current, mut garbage) = (frame.epoch == self.store().standing().epoch, None);
        match frame.message {
            Message::Beacon(beacon) => self.failure = self.handle_beacon(from, frame.epoch, beacon, out).err(),
            _ if !is_current => {}
            Message::Lineage { term, runs } => self.failure = self.handle_lineage(term, &runs).err(),
            Message::Raft(mut message) if message.from == from => {
                self.withhold_next_day(&mut message);
                garbage = if self.may_hear(&message) { self.consensus.step(message).err() } else { None };
                self.review_office(out);
            }
            Message::Digest { origin_index, checkpoint } if checkpoint.node == from => {
                let is_of_today = origin_index == self.applier.origin_index;
                self.leader.iter_mut().filter(|_| is_of_today).for_each(|leader| leader.journal_digest(checkpoint));
            }
            _ => garbage = Some(Garbage("it is not a peer's frame, or not this peer's")),
        }
        garbage.into_iter().for_each(|garbage| tracing::debug!(peer = from, %garbage, "ignoring a frame"));
    }

    /// Does whatever is due: timers, the next batch, Raft's writes and messages, applying, and acknowledgements.
    pub(crate) fn advance(&mut self, out: &mut impl Outbox) -> Result<(), Error> {
        self.failure.take().map_or(Ok(()), Err)?;
        let (monotonic_ns, leading_term) = (self.clock.monotonic_ns(), self.consensus.leading_term());
        if monotonic_ns >= self.next_tick_ns {
            // Missed ticks are not made up: a node that was stalled has not been listening, so it cannot judge others.
            self.next_tick_ns = (self.next_tick_ns + TICK_NS).max(monotonic_ns + TICK_NS / 2);
            if self.may_stand() {
                self.consensus.tick();
            } else {
                self.consensus.tick_lease();
            }
        }
        self.lead_if_alone();
        self.review_office(out);
        if self.deadline_ns().is_some_and(|due| due <= self.clock.time_ns()) {
            self.submit(self.clock.time_ns(), &[])?;
        }
        self.close_day();
        self.seal();
        self.work(out)?;
        self.start_next_day(out)?;
        self.watch_the_link();
        self.repair()?;
        self.carry_out(out)?;
        if monotonic_ns >= self.next_beacon_ns || leading_term != self.announced_term {
            (self.next_beacon_ns, self.announced_term) = (monotonic_ns + BEACON_INTERVAL_NS, leading_term);
            self.send_beacons(out);
            out.flush();
        }
        if monotonic_ns >= self.next_chores_ns {
            self.next_chores_ns = monotonic_ns + CHORE_INTERVAL_NS;
            self.reported_seq = 0;
            self.consensus.store_mut().mark()?;
        }
        Ok(())
    }

    fn watch_the_link(&mut self) {
        let (now_ns, index) = (self.clock.monotonic_ns(), self.consensus.applicable_index());
        if index == self.store().committed().index || index != self.released.1 {
            self.released = (now_ns, index);
        }
        let is_stalled = now_ns - self.released.0 >= STALL_NS;
        if !std::mem::replace(&mut self.is_stalled, is_stalled) && is_stalled {
            tracing::error!(
                "alarm: trading has stopped, because the other site does not answer and the mode is synchronous"
            );
        }
    }

    /// Makes a sole voter the leader, ready for `submit`.
    pub(crate) fn take_office_alone(&mut self, out: &mut impl Outbox) -> Result<(), Error> {
        if self.leader.is_none() {
            self.lead_if_alone();
            self.settle(out)?;
        }
        Ok(())
    }

    /// Adds one of the sequencer's own commands to the leader's open batch, and gives its sequence.
    pub(crate) fn submit(&mut self, time_ns: u64, payload: &[u8]) -> Result<u64, Error> {
        let Leader { draft, has_closed_day, .. } = self.leader.as_mut().expect("only a leader sequences");
        if *has_closed_day {
            return Err(Error::Refused { reason: "the day has been closed".to_owned() });
        }
        let admitted = draft.sequence(&mut self.applier.machine, time_ns, OWN_SOURCE, payload);
        admitted.map(|()| draft.seq).map_err(|reason| Error::Refused { reason })
    }

    /// Seals the open batch, and applies all that is then committed. For a sole voter that is everything.
    pub(crate) fn settle(&mut self, out: &mut impl Outbox) -> Result<(), Error> {
        self.seal();
        self.work(out)?;
        while self.has_backlog() {
            self.work(out)?;
        }
        self.applier.crashed_at.map_or(Ok(()), |seq| Err(Error::Crashed { seq }))
    }

    /// Prepares for a clean stop. A sole voter journals its last digest; a leader tells the others what is committed.
    pub(crate) fn finish(&mut self, out: &mut impl Outbox) -> Result<(), Error> {
        if self.may_lead_alone()
            && self.applier.crashed_at.is_none()
            && !self.awaits_machine()
            && !self.consensus.is_synchronous()
        {
            self.settle(out)?;
            self.applier.checkpoint();
            if !self.applier.agreement.unjournaled.is_empty() {
                self.take_office_alone(out)?;
                self.report_digests(out);
                self.settle(out)?;
            }
        }
        self.consensus.ping();
        self.consensus.drive(out)
    }

    fn handle_frame(&mut self, link: LinkId, frame: Frame, out: &mut impl Outbox) -> Result<(), Garbage> {
        let epoch = self.store().standing().epoch;
        let is_greeting = matches!(frame.message, Message::Hello { .. } | Message::StatusQuery);
        require(is_greeting || frame.epoch == epoch, "the frame is from another site epoch")?;
        match (frame.message, self.leader.as_mut().filter(|leader| !leader.has_closed_day)) {
            (Message::Hello { .. } | Message::Commands { .. }, _) if !self.takes_clients => {
                let reason = "this node takes commands only through its gateway".to_owned();
                reply(out, epoch, link, Message::TurnedAway { reason });
            }
            (Message::Hello { source, incarnation }, Some(leader)) => {
                leader.hello(link, source, incarnation, self.consensus.store().tip().index + 1, out);
            }
            (Message::Commands { first_number, payloads }, Some(leader)) => {
                leader.commands(
                    link,
                    (first_number, &payloads),
                    self.clock.time_ns(),
                    &mut self.applier.machine,
                    out,
                )?;
            }
            (Message::Hello { .. } | Message::Commands { .. }, None) => reply(out, epoch, link, Message::NoSession),
            (Message::StatusQuery, _) => reply(out, epoch, link, Message::Status(self.status())),
            _ => return Err(Garbage("it is not a client's frame")),
        }
        Ok(())
    }

    /// A sole voter has nobody to wait for.
    fn lead_if_alone(&mut self) {
        if self.may_lead_alone() && self.consensus.leading_term().is_none() {
            self.consensus.campaign();
        }
    }

    fn may_lead_alone(&self) -> bool {
        self.consensus.is_sole_voter() && !self.store().standing().is_repairing
    }

    /// Retires a leader whose term is over, and installs one that has applied the first batch of its own term.
    pub(super) fn review_office(&mut self, out: &mut impl Outbox) {
        let term = self.consensus.leading_term().filter(|_| self.applier.crashed_at.is_none());
        if let Some(deposed) = self.leader.take_if(|leader| Some(leader.term) != term) {
            deposed.retire(out);
        }
        if self.leader.is_none() && term == Some(self.applier.term) && self.applier.index == self.store().tip().index {
            let store = self.consensus.store();
            self.clock.resume_from(store.tip().time_ns);
            self.leader = Some(Leader::new(self.consensus.id(), store.standing().epoch, store.tip(), &self.applier));
        }
    }

    /// When this leader owes the machine a tick. None is owed if a command on its way will fire the timer anyway.
    fn deadline_ns(&self) -> Option<u64> {
        let draft = &self.leader.as_ref().filter(|leader| self.has_room() && !leader.has_closed_day)?.draft;
        self.applier.machine.next_deadline().filter(|&due| due > draft.time_ns || draft.seq == self.applier.seq)
    }

    fn can_seal(&self) -> bool {
        self.leader.as_ref().is_some_and(|leader| !leader.draft.builder.is_empty())
            && self.store().tip().index - self.applier.index < MAX_PENDING_BATCHES
            && !self.consensus.is_handing_over()
    }

    fn seal(&mut self) {
        if self.can_seal() {
            self.seal_draft();
        }
    }

    pub(super) fn seal_draft(&mut self) {
        if let Some(leader) = self.leader.as_mut().filter(|leader| !leader.draft.builder.is_empty()) {
            self.consensus.propose(&mut leader.draft.builder);
        }
    }

    fn work(&mut self, out: &mut impl Outbox) -> Result<(), Error> {
        self.consensus.drive(out)?;
        if self.consensus.is_sole_voter() {
            // With no peer to hold a copy, damage to the last batch must never pass for a torn write. The mark
            // is not synced, so a reply waits for one sync only.
            self.consensus.store_mut().mark()?;
        }
        if let Err(error) = self.replay() {
            // The next start, and any reader, should see all that this node saw. The first error is the one to report.
            let _ = self.consensus.store_mut().mark();
            return Err(error);
        }
        self.review_office(out);
        if let Some(leader) = &mut self.leader {
            leader.acknowledge(&self.applier, out);
        }
        self.report_digests(out);
        out.flush();
        Ok(())
    }

    fn report_digests(&mut self, out: &mut impl Outbox) {
        let (epoch, origin_index) = (self.store().standing().epoch, self.applier.origin_index);
        let remote = self.consensus.leader().filter(|&id| id != self.consensus.id());
        for &checkpoint in &self.applier.agreement.unjournaled {
            if let Some(leader) = &mut self.leader {
                leader.journal_digest(checkpoint);
            } else if let Some(id) = remote.filter(|_| checkpoint.seq > self.reported_seq) {
                self.reported_seq = checkpoint.seq;
                out.send(Address::Peer(id), Frame { epoch, message: Message::Digest { origin_index, checkpoint } });
            }
        }
    }
}
