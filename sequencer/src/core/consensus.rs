//! Raft: who leads, and which batches are committed.

use beryl_journal::{Batch, BatchBuilder, Control, Day, Member, Mode, Role, Seal, Source, Standing, Tip};
use raft::eraftpb::{self, ConfChange, ConfChangeType};
use raft::{RawNode, StateRole};

use super::log::Log;
use super::{lineage, raft_logger, screen};
use crate::store::Store;
use crate::transport::{Address, Outbox};
use crate::wire::{Frame, Garbage, Message};
use crate::{Error, NodeRole};

pub(super) const TICK_NS: u64 = 10_000_000;
const HEARTBEAT_TICKS: usize = 3;
/// For this long after hearing from a leader, a voter will not help to depose it. A leader that has not heard from a
/// majority for this long steps down.
const LEASE_TICKS: usize = 35;
/// The first voter stands for election this long after the others' leases end, and each further one this much later.
/// Fixed turns make runs repeatable, and split votes rare.
const TURN_TICKS: usize = 5;
/// An append holds this much, or one batch.
const MAX_APPEND_BYTES: u64 = 256 << 10;
const MAX_APPENDS_IN_FLIGHT: usize = 16;

pub(super) struct Consensus<S: Store> {
    raw: RawNode<Log<S>>,
    /// The election turn that Raft was started with.
    turn: usize,
    /// The last committed batch whose control records have been taken in. The next three are as it left them.
    scanned_index: u64,
    pub(super) mode: Mode,
    /// The last sequence of the epochs before this one.
    pub(super) inherited_seq: u64,
    /// The members are known as of this index, which may be ahead of the log.
    members_index: u64,
    /// In this leader's term, the recovery site has synced everything up to here.
    released_index: u64,
    /// The epoch that an operator last said was to start, and that operator's name.
    pub(super) promoter: Option<(u32, [u8; 32])>,
}

fn election_turn(standing: &Standing) -> usize {
    let mut voters = standing.members.iter().filter(|member| member.role == Role::Voter);
    voters.position(|voter| voter.id == standing.node).unwrap_or(0) + 1
}

impl<S: Store> Consensus<S> {
    pub(super) fn new(mut store: S) -> Result<Self, Error> {
        // A journal that was written by other means than a node has no term saved. A term must never be led twice.
        if store.standing().term < store.tip().term {
            let mut standing = store.standing().clone();
            (standing.term, standing.vote) = (store.tip().term, standing.node);
            store.save_standing(standing)?;
        }
        let (scanned_index, turn) = (store.origin().index, election_turn(store.standing()));
        // A day's first batch only restates the mode, which so holds before that batch is committed.
        let first = (store.tip() != store.origin()).then(|| store.batch(scanned_index + 1)).transpose()?;
        let is_sync = first.is_some_and(|batch| batch.controls().any(|control| control == Control::Mode(Mode::Sync)));
        let mode = if is_sync { Mode::Sync } else { Mode::Async };
        let raw = Self::start(store)?;
        let mut consensus = Self {
            raw,
            turn,
            scanned_index,
            mode,
            inherited_seq: 0,
            members_index: 0,
            released_index: 0,
            promoter: None,
        };
        consensus.scan()?;
        Ok(consensus)
    }

    fn start(store: S) -> Result<RawNode<Log<S>>, Error> {
        let standing = store.standing();
        let turn = election_turn(standing);
        let config = raft::Config {
            id: standing.node,
            heartbeat_tick: HEARTBEAT_TICKS,
            election_tick: LEASE_TICKS,
            min_election_tick: LEASE_TICKS + turn * TURN_TICKS,
            max_election_tick: LEASE_TICKS + turn * TURN_TICKS + 1,
            pre_vote: true,
            check_quorum: true,
            applied: store.committed().index,
            max_size_per_msg: MAX_APPEND_BYTES,
            max_inflight_msgs: MAX_APPENDS_IN_FLIGHT,
            max_committed_size_per_ready: MAX_APPEND_BYTES,
            // Followers learn of a commit from the next append or heartbeat, which halves the messages.
            skip_bcast_commit: true,
            ..Default::default()
        };
        RawNode::new(&config, Log::new(store), &raft_logger::logger()).map_err(|error| Error::Config(error.to_string()))
    }

    /// Saves a change, and starts Raft again from it, as a follower. All that Raft has asked for must be done.
    pub(super) fn change_standing(&mut self, change: impl FnOnce(&mut Standing)) -> Result<(), Error> {
        self.save(change)?;
        self.turn = election_turn(self.store().standing());
        self.raw = Self::start(self.raw.mut_store().take_store())?;
        Ok(())
    }

    /// For a change that Raft need not know of.
    pub(super) fn save(&mut self, change: impl FnOnce(&mut Standing)) -> Result<(), Error> {
        let mut standing = self.store().standing().clone();
        change(&mut standing);
        Ok(self.store_mut().save_standing(standing)?)
    }

    pub(super) fn enter_epoch(&mut self, epoch: u32, members: Vec<Member>) -> Result<(), Error> {
        self.members_index = 0;
        self.change_standing(|standing| {
            (standing.epoch, standing.members, standing.term, standing.vote) =
                (epoch, members, lineage::first_term(epoch), 0);
        })
    }

    /// Takes members that were committed by `index`, unless later ones are known.
    pub(super) fn adopt_members(&mut self, index: u64, members: &[Member]) -> Result<(), Error> {
        if index <= self.members_index {
            return Ok(());
        }
        self.members_index = index;
        let old = self.store().standing().members.clone();
        if old == members {
            return Ok(());
        }
        tracing::info!(?members, "the members have changed");
        // A node may be elected before it learns that an earlier leader has removed it.
        if self.leading_term().is_none() || !members.contains(&Member { id: self.id(), role: Role::Voter }) {
            return self.change_standing(|standing| standing.members = members.to_vec());
        }
        self.save(|standing| standing.members = members.to_vec())?;
        let gone = old.iter().filter(|old| members.iter().all(|new| new.id != old.id));
        let changes = gone.map(|old| (old.id, ConfChangeType::RemoveNode)).chain(
            members.iter().filter(|new| !old.contains(new)).map(|new| {
                (new.id, if new.role == Role::Voter { ConfChangeType::AddNode } else { ConfChangeType::AddLearnerNode })
            }),
        );
        for (node_id, change_type) in changes {
            let change = ConfChange { node_id, change_type, ..Default::default() };
            self.raw.apply_conf_change(&change).map_err(|error| Error::Config(error.to_string()))?;
        }
        Ok(())
    }

    /// Takes in the decisions that have been committed. Only the mode outlasts an epoch. Says whether there were new members.
    fn scan(&mut self) -> Result<bool, Error> {
        let mut latest = None;
        while self.scanned_index < self.store().committed().index {
            self.scanned_index += 1;
            let batch = self.store().batch(self.scanned_index)?;
            let mut members = Vec::new();
            let is_current = batch.header().epoch == self.store().standing().epoch;
            for control in batch.controls() {
                match control {
                    Control::Mode(mode) => self.mode = mode,
                    Control::Member(member) if is_current => members.push(member),
                    Control::Epoch(_) if is_current => self.inherited_seq = batch.header().first_seq - 1,
                    _ => {}
                }
            }
            latest = Some((self.scanned_index, members)).filter(|(_, members)| !members.is_empty()).or(latest);
        }
        latest.map_or(Ok(false), |(index, members)| self.adopt_members(index, &members).map(|()| true))
    }

    pub(super) fn store(&self) -> &S {
        self.raw.store().store()
    }

    /// For a read of an earlier day.
    pub(super) fn or_alarm<T>(&self, read: Result<T, beryl_journal::Error>) -> Option<T> {
        self.raw.store().or_alarm(read)
    }

    pub(super) fn store_mut(&mut self) -> &mut S {
        self.raw.mut_store().store_mut()
    }

    pub(super) fn into_store(mut self) -> S {
        self.raw.mut_store().take_store()
    }

    pub(super) fn ids(&self, role: Role) -> impl Iterator<Item = u64> {
        self.store().standing().members.iter().filter(move |member| member.role == role).map(|member| member.id)
    }

    /// For a leader: the last index that the node has acknowledged.
    pub(super) fn matched(&self, id: u64) -> u64 {
        self.raw.raft.prs().get(id).filter(|_| self.leading_term().is_some()).map_or(0, |progress| progress.matched)
    }

    /// raft-rs assumes that a node never forgets, and would not send again what was acknowledged.
    pub(super) fn doubt(&mut self, id: u64, last_index: u64) {
        if let Some(progress) = self.raw.raft.mut_prs().get_mut(id).filter(|progress| progress.matched > last_index) {
            progress.matched = 0;
            progress.become_probe();
            progress.next_idx = last_index + 1;
        }
    }

    /// A copy that runs alone has no other site to wait for.
    pub(super) fn is_synchronous(&self) -> bool {
        self.mode == Mode::Sync && self.ids(Role::Learner).next().is_some()
    }

    /// The last index that may be applied. A leader's output follows from that at once.
    pub(super) fn applicable_index(&self) -> u64 {
        let must_wait = self.is_synchronous() && self.leading_term().is_some();
        self.store().committed().index.min(if must_wait { self.released_index } else { u64::MAX })
    }

    /// Copies count only for a batch of this term, as in Raft: an earlier one can still lose an election over there.
    fn count_copies(&mut self) -> Result<(), Error> {
        let (Mode::Sync, Some(term)) = (self.mode, self.leading_term()) else { return Ok(()) };
        let mut matched = Vec::from_iter(self.ids(Role::Learner).map(|id| self.matched(id)));
        matched.sort_unstable_by(|one, other| other.cmp(one));
        let known_index = self.released_index.max(self.store().origin().index);
        match matched.get(matched.len() / 2) {
            Some(&index) if index > known_index && self.store().term(index)? == term => self.released_index = index,
            _ => {}
        }
        Ok(())
    }

    pub(super) fn hand_over(&mut self, to: u64) {
        self.raw.transfer_leader(to);
    }

    /// Raft takes no proposal meanwhile.
    pub(super) fn is_handing_over(&self) -> bool {
        self.raw.raft.lead_transferee.is_some()
    }

    pub(super) fn id(&self) -> u64 {
        self.raw.raft.id
    }

    pub(super) fn term(&self) -> u64 {
        self.raw.raft.term
    }

    pub(super) fn leader(&self) -> Option<u64> {
        Some(self.raw.raft.leader_id).filter(|&id| id != raft::INVALID_ID)
    }

    pub(super) fn role(&self) -> NodeRole {
        match self.raw.raft.state {
            StateRole::Leader => NodeRole::Leader,
            StateRole::Candidate | StateRole::PreCandidate => NodeRole::Candidate,
            StateRole::Follower if self.ids(Role::Voter).any(|id| id == self.id()) => NodeRole::Follower,
            StateRole::Follower if self.ids(Role::Learner).any(|id| id == self.id()) => NodeRole::Learner,
            StateRole::Follower => NodeRole::Observer,
        }
    }

    /// The term in which this node leads, if it does.
    pub(super) fn leading_term(&self) -> Option<u64> {
        (self.raw.raft.state == StateRole::Leader).then_some(self.term())
    }

    pub(super) fn is_sole_voter(&self) -> bool {
        self.ids(Role::Voter).eq([self.id()])
    }

    pub(super) fn tick(&mut self) {
        self.change(|raw| _ = raw.tick());
    }

    /// Lets the leader's lease run out, so that it may vote for another, but never starts an election.
    pub(super) fn tick_lease(&mut self) {
        let raft = &mut self.raw.raft;
        raft.election_elapsed = (raft.election_elapsed + 1).min(LEASE_TICKS);
    }

    pub(super) fn campaign(&mut self) {
        self.change(|raw| raw.campaign().expect("a campaign is never refused"));
    }

    /// Has a leader tell its followers at once what is committed.
    pub(super) fn ping(&mut self) {
        self.raw.ping();
    }

    pub(super) fn step(&mut self, message: eraftpb::Message) -> Result<(), Garbage> {
        screen::screen(&self.raw.raft, &message)?;
        // It has no use for an answer from a node that has been removed, which is no fault.
        self.change(|raw| _ = raw.step(message));
        Ok(())
    }

    /// Seals a leader's next batch. `drive` must come between any two calls, since each batch links to the last.
    pub(super) fn propose(&mut self, builder: &mut BatchBuilder) {
        assert_eq!(self.raw.raft.raft_log.last_index(), self.store().tip().index, "the last batch is not yet stored");
        self.propose_batch(&self.seal(builder, self.store().tip()));
    }

    /// Proposes the next day's first batch. All before it must be committed.
    pub(super) fn start_day(&mut self, day: Day, sources: impl Iterator<Item = Source>) {
        assert_eq!(self.raw.raft.raft_log.last_index(), self.store().committed().index, "the day is not committed");
        let mut builder = BatchBuilder::new();
        builder.push_control(Control::DayStart(day));
        self.restate(&mut builder);
        builder.push_control(Control::Mode(self.mode));
        sources.for_each(|source| builder.push_control(Control::Source(source)));
        self.propose_batch(&self.seal(&mut builder, &self.store().tip().next_day()));
    }

    fn restate(&self, builder: &mut BatchBuilder) {
        let standing = self.store().standing();
        builder.push_control(Control::Epoch(standing.epoch));
        builder.push_control(Control::Revision(self.store().tip().revision));
        standing.members.iter().for_each(|&member| builder.push_control(Control::Member(member)));
    }

    fn propose_batch(&mut self, batch: &Batch) {
        let entry = crate::wire::entry(batch);
        let (msg_type, from, entries) = (eraftpb::MessageType::MsgPropose, self.id(), vec![entry].into());
        let proposal = eraftpb::Message { msg_type, from, entries, ..Default::default() };
        self.raw.raft.step(proposal).expect("a leader takes its own proposals");
    }

    /// Proposes a batch of control records alone.
    pub(super) fn decide(&mut self, controls: Vec<Control>) {
        let mut builder = BatchBuilder::new();
        controls.into_iter().for_each(|control| builder.push_control(control));
        self.propose(&mut builder);
    }

    /// Does all that Raft has asked for: sends, stores, syncs, and tells the store what is committed.
    pub(super) fn drive(&mut self, outbox: &mut impl Outbox) -> Result<(), Error> {
        loop {
            let log = &self.raw.raft.raft_log;
            let committed = log.committed.min(log.persisted);
            self.store_mut().commit(committed);
            if !self.raw.has_ready() {
                self.raw.store().check_reads()?;
                if self.scan()? {
                    continue;
                }
                if self.leading_term().is_none() && self.turn != election_turn(self.store().standing()) {
                    // The members changed while it led. Two voters with one turn would split every vote.
                    self.change_standing(|_| {})?;
                }
                return self.count_copies();
            }
            let mut ready = self.raw.ready();
            self.raw.store().check_reads()?;
            let (mut messages, mut unreachable) = (ready.take_messages(), Vec::new());
            // A leader's sync overlaps its followers'. But a sole voter's batch counts as committed wherever it is
            // found, so it must not leave before it is durable here.
            if !self.is_sole_voter() {
                self.send(&mut messages, outbox, &mut unreachable);
            }
            self.raw.mut_store().persist(ready.hs(), ready.entries())?;
            messages.extend(ready.take_persisted_messages());
            self.send(&mut messages, outbox, &mut unreachable);

            let number = ready.number();
            self.raw.advance_append_async(ready);
            self.raw.on_persist_ready(number);
            // The applier reads committed batches from the store, at its own pace.
            self.raw.advance_apply();
            unreachable.into_iter().for_each(|peer| self.raw.report_unreachable(peer));
        }
    }

    fn send(&self, messages: &mut Vec<eraftpb::Message>, outbox: &mut impl Outbox, unreachable: &mut Vec<u64>) {
        for message in messages.drain(..) {
            let (peer, epoch) = (message.to, self.store().standing().epoch);
            if !outbox.send(Address::Peer(peer), Frame { epoch, message: Message::Raft(message) }) {
                unreachable.push(peer);
            }
        }
        outbox.flush();
    }

    /// Every call that can change this node's role goes through here.
    fn change<T>(&mut self, call: impl FnOnce(&mut RawNode<Log<S>>) -> T) -> T {
        let before = (self.role(), self.leader(), self.term());
        let result = call(&mut self.raw);
        let (role, leader, term) = (self.role(), self.leader(), self.term());
        if (role, leader, term) != before {
            if role == NodeRole::Leader {
                self.released_index = 0;
                self.open_term();
            }
            if self.store().standing().members.len() > 1 {
                tracing::info!(node = self.id(), term, leader, "now {role}");
            }
        }
        result
    }

    /// raft-rs opens a term with an empty entry. Every entry must be a batch, so the batch is put in its place, in the
    /// log and in the appends that already quote it.
    fn open_term(&mut self) {
        let (store, mut builder) = (self.store(), BatchBuilder::new());
        let (standing, is_first) = (store.standing(), store.tip() == store.origin());
        if is_first {
            builder.push_control(Control::DayStart(store.day()));
        }
        if is_first || store.tip().epoch < standing.epoch {
            self.restate(&mut builder);
            let promoter = self.promoter.filter(|&(epoch, _)| epoch == standing.epoch);
            promoter.into_iter().for_each(|(_, name)| builder.push_control(Control::Operator(name)));
        }
        let batch = self.seal(&mut builder, store.tip());
        let raft = &mut self.raw.raft;
        let unstable = &mut raft.r.raft_log.unstable;
        assert_eq!(unstable.offset, batch.header().index, "a new leader's log is all stored");
        unstable.entries_size += batch.bytes().len();
        let quoted = raft.msgs.iter_mut().flat_map(|message| message.entries.iter_mut());
        for entry in unstable.entries.iter_mut().chain(quoted).filter(|entry| entry.data.is_empty()) {
            entry.data = batch.bytes().clone();
        }
    }

    fn seal(&self, builder: &mut BatchBuilder, previous: &Tip) -> Batch {
        let commit = self.raw.raft.raft_log.committed.max(self.store().committed().index);
        builder.seal(previous, Seal { term: self.term(), commit, sole_voter: self.is_sole_voter() })
    }
}
