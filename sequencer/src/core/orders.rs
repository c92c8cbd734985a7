//! Operators' orders: when each is allowed, and what it does.

use beryl_journal::{Control, MAX_MEMBERS, Member, Mode, Role};

use super::Replica;
use super::beacon::Beacon;
use crate::store::Store;
use crate::transport::Outbox;
use crate::wire::MAX_EPOCH;
use crate::{Error, NodeRole, Order, StateMachine};

/// How long a leader takes no commands, for a promotion and for a handover, unless that ends sooner.
const PAUSE_NS: u64 = 10_000_000_000;
const HANDOVER_NS: u64 = 1_000_000_000;
/// A node has caught up when it is no more batches behind than this.
const CAUGHT_UP_BATCHES: u64 = 1_000;

/// An order that has been taken, and is carried out in the node's turns.
#[derive(Debug)]
pub(super) enum Task {
    Journal(Vec<Control>),
    Pause { until_ns: u64 },
    HandOver { to: u64, until_ns: u64 },
    Promote { epoch: u32, members: Vec<Member> },
}

fn require(holds: bool, otherwise: impl Into<String>) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

impl<M: StateMachine, S: Store> Replica<M, S> {
    pub(crate) fn order(&mut self, order: Order, operator: &str) -> Result<(), Error> {
        let mut name = [0; 32];
        name.iter_mut().zip(operator.bytes()).for_each(|(place, byte)| *place = byte);
        if let Order::Announce(epoch) | Order::Promote { epoch, .. } = order {
            self.consensus.promoter = Some((epoch, name));
        }
        if matches!(order, Order::Announce(_)) {
            return Ok(());
        }
        self.task = Some((self.plan(order, name).map_err(|reason| Error::Refused { reason })?, self.consensus.term()));
        Ok(())
    }

    fn plan(&self, order: Order, operator: [u8; 32]) -> Result<Task, String> {
        let (now_ns, consensus) = (self.clock.monotonic_ns(), &self.consensus);
        if let Order::Promote { epoch, voters } = order {
            return self.plan_promotion(epoch, &voters);
        }
        require(consensus.leading_term() == Some(self.store().committed().term), "this node does not lead")?;
        let is_free = matches!(self.task, None | Some((Task::Pause { .. }, _)))
            && self
                .decided
                .is_none_or(|(term, index)| term != consensus.term() || index <= self.store().committed().index);
        require(is_free, "another order is being carried out")?;
        let mut controls = match order {
            Order::Pause => return Ok(Task::Pause { until_ns: now_ns + PAUSE_NS }),
            Order::HandOver(to) => {
                return Ok(Task::HandOver { to: self.successor(to)?, until_ns: now_ns + HANDOVER_NS });
            }
            Order::SetMode(mode) => {
                let learners = Vec::from_iter(consensus.ids(Role::Learner));
                let can_wait = learners.iter().filter(|&&id| self.is_fit_to_vote(id)).count() > learners.len() / 2;
                require(mode == Mode::Async || !learners.is_empty(), "there is no other site to wait for")?;
                require(
                    mode == Mode::Async || can_wait,
                    "trading would stop: most of the other site is down or far behind",
                )?;
                vec![Control::Mode(mode)]
            }
            Order::SetMember(id, role) => self.members_with(id, role)?.into_iter().map(Control::Member).collect(),
            Order::SetRevision(revision) => vec![self.check_revision(revision).map(|()| Control::Revision(revision))?],
            Order::Quarantine(seq) => {
                require(self.applier.crashed_at == Some(seq), format!("command {seq} has not crashed this node"))?;
                vec![Control::Quarantine { seq }]
            }
            Order::Announce(_) | Order::Promote { .. } => unreachable!("it was taken above"),
        };
        controls.push(Control::Operator(operator));
        Ok(Task::Journal(controls))
    }

    fn beacon_of(&self, id: u64) -> Option<&Beacon> {
        self.peers
            .lately(self.store().standing().epoch, self.clock.monotonic_ns())
            .find(|heard| heard.0 == id)
            .map(|heard| heard.1)
    }

    fn is_fit_to_vote(&self, id: u64) -> bool {
        let is_close = self.consensus.matched(id) + CAUGHT_UP_BATCHES >= self.store().tip().index;
        is_close && self.consensus.matched(id) > 0 && self.beacon_of(id).is_some_and(|beacon| !beacon.is_repairing)
    }

    fn successor(&self, wanted: Option<u64>) -> Result<u64, String> {
        let others =
            self.consensus.ids(Role::Voter).filter(|&id| id != self.consensus.id() && wanted.is_none_or(|to| to == id));
        let best =
            others.filter(|&id| self.is_fit_to_vote(id)).max_by_key(|&id| (self.consensus.matched(id), u64::MAX - id));
        best.ok_or_else(|| match wanted {
            Some(id) => format!("node {id} is not another voter that is up and has caught up"),
            None => "no other voter is up and has caught up".into(),
        })
    }

    /// One node changes at a time, so that any majority before overlaps any majority after.
    fn members_with(&self, id: u64, role: Option<Role>) -> Result<Vec<Member>, String> {
        let mut members = self.store().standing().members.clone();
        let old = members.iter().find(|member| member.id == id).map(|member| member.role);
        require(id != 0 && (old.is_some() || role.is_some()), format!("node {id} is not a member"))?;
        require(id != self.consensus.id(), "this node leads: hand its leadership over first")?;
        let is_new_voter = role == Some(Role::Voter) && old != role;
        require(!is_new_voter || self.is_fit_to_vote(id), format!("node {id} must first catch up as an observer"))?;
        members.retain(|member| member.id != id);
        members.extend(role.map(|role| Member { id, role }));
        members.sort();
        require(members.len() <= MAX_MEMBERS, format!("a cluster has at most {MAX_MEMBERS} members"))?;
        let count = |wanted: &dyn Fn(&Member) -> bool| members.iter().filter(|member| wanted(member)).count();
        let up = count(&|member| {
            member.role == Role::Voter && (member.id == self.consensus.id() || self.is_fit_to_vote(member.id))
        });
        require(up > count(&|member| member.role == Role::Voter) / 2, "too few of the remaining voters are up")?;
        let has_learner = count(&|member| member.role == Role::Learner) > 0;
        require(has_learner || self.consensus.mode == Mode::Async, "the synchronous mode needs a learner")?;
        Ok(members)
    }

    fn check_revision(&self, revision: u32) -> Result<(), String> {
        let current = self.store().tip().revision;
        require(revision > current, format!("the rules are at revision {current} already"))?;
        self.store().standing().members.iter().try_for_each(|&Member { id, .. }| {
            let known = if id == self.consensus.id() {
                Some(self.applier.max_revision)
            } else {
                self.beacon_of(id).map(|b| b.max_revision)
            };
            let known = known.ok_or_else(|| format!("node {id} is down, so its build is not known"))?;
            require(known >= revision, format!("node {id} knows the rules only up to revision {known}"))
        })
    }

    fn plan_promotion(&self, epoch: u32, voters: &[u64]) -> Result<Task, String> {
        let standing = self.store().standing();
        require((standing.epoch + 1..=MAX_EPOCH).contains(&epoch), format!("the epoch is {} already", standing.epoch))?;
        let are_members = voters.iter().all(|&id| standing.members.iter().any(|member| member.id == id));
        require(are_members && !voters.is_empty(), "the new voters must be members")?;
        let promoted = |&Member { id, role }: &Member| match role {
            _ if voters.contains(&id) => Member { id, role: Role::Voter },
            Role::Voter => Member { id, role: Role::Learner },
            _ => Member { id, role },
        };
        Ok(Task::Promote { epoch, members: standing.members.iter().map(promoted).collect() })
    }

    /// Whether an order keeps the leader from taking commands.
    pub(super) const fn is_paused(&self) -> bool {
        matches!(self.task, Some((Task::Pause { .. } | Task::HandOver { .. }, _)))
    }

    pub(super) fn carry_out(&mut self, out: &mut impl Outbox) -> Result<(), Error> {
        let Some((task, term)) = self.task.take() else { return Ok(()) };
        let (now_ns, leads) = (self.clock.monotonic_ns(), self.consensus.leading_term() == Some(term));
        match task {
            Task::Promote { epoch, members } if epoch > self.store().standing().epoch => {
                self.enter_epoch(epoch, members, out)?;
                // The others must know of the epoch before they are asked for their votes.
                self.send_beacons(out);
                if self.consensus.role() == NodeRole::Follower && self.may_stand() {
                    self.consensus.campaign();
                }
            }
            Task::Journal(controls) if leads && !self.consensus.is_handing_over() => {
                // What is in the open batch came first, and must not wait behind the limit on pending batches.
                self.seal_draft();
                self.consensus.drive(out)?;
                self.consensus.decide(controls);
                self.consensus.drive(out)?;
                self.decided = Some((term, self.store().tip().index));
            }
            Task::Journal(_) if leads => self.task = Some((task, term)),
            Task::Pause { until_ns } if leads && now_ns < until_ns => self.task = Some((task, term)),
            Task::HandOver { to, until_ns } if leads && now_ns < until_ns => {
                if self.is_settled() && self.leader.as_ref().is_none_or(|leader| leader.draft.builder.is_empty()) {
                    self.consensus.hand_over(to);
                }
                self.task = Some((task, term));
            }
            _ => {}
        }
        Ok(())
    }
}
