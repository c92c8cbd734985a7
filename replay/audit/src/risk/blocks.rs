//! What a protection cancels when it engages, and what it refuses until it is lifted (Rules 504, 519A, 519C, 612).

use std::collections::{BTreeMap, BTreeSet};

use beryl_schemas::event::*;
use beryl_schemas::risk::{Connect, Disconnect, Kill, MassCancel, Purge, Response, Risk as Control, Unblock};
use beryl_schemas::{
    ClassId, Classes, Command, GroupId, Instruction, Interest, MemberId, Members, PortId, QuoteId, Reason, TimeInForce,
    Venue,
};

use crate::book::Book;
use crate::finding::{Check, Log, require};
use crate::interest::Live;

/// Interest that is to be gone before anything more trades.
#[derive(Clone, Copy, Debug)]
struct Sweep {
    who: Members,
    classes: Classes,
    takes: Takes,
    reason: Reason,
}

#[derive(Clone, Copy, Debug)]
enum Takes {
    Orders {
        tif: Option<TimeInForce>,
        port: Option<PortId>,
    },
    /// A FIX port's orders: all of them, or those that ask for it.
    Disconnected {
        port: PortId,
        is_all: bool,
    },
    Quotes {
        venue: Venue,
        with_equotes: bool,
    },
    Quote(QuoteId),
}

/// When something last happened, in each class and in all of them. Zero is never.
#[derive(Debug, Default)]
struct Marks {
    every_class: u64,
    classes: BTreeMap<ClassId, u64>,
}

impl Marks {
    fn mark(&mut self, classes: Classes, step: u64) {
        match classes {
            Classes::All => self.every_class = step,
            Classes::One(class) => _ = self.classes.insert(class, step),
        }
    }

    fn last(&self, class: ClassId) -> u64 {
        self.every_class.max(self.classes.get(&class).copied().unwrap_or(0))
    }
}

#[derive(Debug, Default)]
struct Maker {
    quotes_stopped: Marks,
    equotes_stopped: Marks,
    reset: Marks,
    /// The step before its first, since a halt does not stop a market maker that is admitted later.
    admitted: u64,
}

#[derive(Debug, Default)]
pub(super) struct Blocks {
    /// Orders the marks.
    step: u64,
    /// In each market.
    makers: Vec<[Maker; 2]>,
    halts: Marks,
    killed: BTreeSet<GroupId>,
    rpm_engaged: BTreeSet<GroupId>,
    orders_blocked: BTreeSet<MemberId>,
    firms_blocked: BTreeSet<GroupId>,
    single_sides: BTreeSet<QuoteId>,
    cancelling_ports: BTreeSet<PortId>,
    sweeps: Vec<Sweep>,
}

/// Rule 612.03: a standard quote, or an IOC or FOK eQuote that is not an ISO.
pub(super) fn is_under_ssp(live: &Live) -> bool {
    let is_immediate = matches!(live.terms.tif, TimeInForce::Ioc | TimeInForce::Fok);
    live.is_quote() || !live.is_order() && is_immediate && !live.has(Instruction::Iso)
}

fn venues(only: Option<Venue>) -> impl Iterator<Item = Venue> {
    Venue::ALL.iter().copied().filter(move |&venue| only.is_none_or(|only| only == venue))
}

impl Blocks {
    pub(super) fn halted(&mut self, class: ClassId) {
        self.step += 1;
        self.halts.mark(Classes::One(class), self.step);
    }

    pub(super) fn entered(&self, book: &Book, log: &mut Log, live: &Live) {
        let (member, name, mut case) = (live.member(), book.name(live), log.case(Check::Blocks));
        require!(case, !self.killed.contains(&live.firm), "519C", "{name} is accepted under its firm's kill switch");
        if live.is_order() {
            let is_blocked = self.orders_blocked.contains(&member) || self.firms_blocked.contains(&live.firm);
            require!(case, !is_blocked, "519C(b)", "{name} is accepted while its member is blocked");
            let is_engaged = book.directory.groups_of(member).iter().any(|group| self.rpm_engaged.contains(group));
            require!(case, !is_engaged, "519A", "{name} is accepted while the Risk Protection Monitor is engaged");
            return;
        }
        let quote = QuoteId { instrument: live.terms.instrument, member, side: live.side() };
        let is_blocked = is_under_ssp(live) && self.single_sides.contains(&quote);
        require!(case, !is_blocked, "612.03", "{name} is accepted while Single Side Protection blocks that side");
        let Some(maker) = self.makers.get(member.index()) else { return };
        let maker = &maker[live.instrument().venue() as usize];
        let reset = maker.reset.last(live.class).max(maker.admitted);
        require!(case, self.halts.last(live.class) <= reset, "504", "{name} is accepted without a reset after a halt");
        let stopped = if live.is_quote() { &maker.quotes_stopped } else { &maker.equotes_stopped };
        require!(case, stopped.last(live.class) <= reset, "612", "{name} is accepted without a reset after a purge");
    }

    pub(super) fn event(&mut self, book: &Book, command: &Command, event: &Event) {
        let control = if let Command::Risk(control) = command { Some(&**control) } else { None };
        self.step += 1;
        let admitted = self.step;
        self.makers
            .resize_with(book.directory.members().len(), || [(); 2].map(|()| Maker { admitted, ..Maker::default() }));
        match (*event, control) {
            (Event::Reentered(Reentered { member, class }), _) => {
                let only = if let Command::Reset(reset) = command { reset.venue } else { None };
                venues(only).for_each(|venue| self.makers[member.index()][venue as usize].reset.mark(class, self.step));
            }
            (Event::Engaged(Engaged { who, class, reason: reason @ (Reason::Arm | Reason::Arm2Firm) }), _) => {
                self.purge(book, who, class, None, false, reason);
            }
            (
                Event::Engaged(Engaged { who, class, reason: reason @ (Reason::Disconnected | Reason::HeartbeatLost) }),
                _,
            ) => {
                let port = if let Some(Control::Disconnect(gone)) = control {
                    book.directory.ports().get(gone.port.index())
                } else {
                    None
                };
                self.purge(book, who, class, port.and_then(|port| port.purges), true, reason);
            }
            (Event::SingleSideChanged(SingleSideChanged { quote, on: true }), _) => {
                self.single_sides.insert(quote);
                self.sweep(Members::One(quote.member), Classes::All, Takes::Quote(quote), Reason::SingleSide);
            }
            (Event::SingleSideChanged(SingleSideChanged { quote, on: false }), _) => {
                _ = self.single_sides.remove(&quote)
            }
            (Event::RpmNotice(RpmNotice { group, response, reason, .. }), _)
                if reason != Reason::RpmWarning && response != Response::Warn =>
            {
                self.rpm_engaged.insert(group);
                if response == Response::Cancel {
                    self.sweep(
                        Members::Group(group),
                        Classes::All,
                        Takes::Orders { tif: Some(TimeInForce::Day), port: None },
                        reason,
                    );
                }
            }
            (Event::Released(Released { who: Members::Group(group), .. }), Some(Control::ResetRpm(_))) => {
                _ = self.rpm_engaged.remove(&group)
            }
            _ => {}
        }
    }

    /// A member's or the operator's own action is taken from its command, so one that the exchange ignored is found.
    pub(super) fn ordered(&mut self, book: &Book, control: &Control) {
        self.step += 1;
        match *control {
            Control::MassCancel(MassCancel { member, class, tif, port, block }) => {
                self.sweep(member, class, Takes::Orders { tif, port }, Reason::MassCancel);
                if block {
                    self.orders_blocked.extend(book.directory.members_of(&member));
                    self.firms_blocked.extend(if let Members::Group(firm) = member { Some(firm) } else { None });
                }
            }
            Control::Unblock(Unblock { member: Members::Group(firm) }) => {
                self.firms_blocked.remove(&firm);
                self.orders_blocked.retain(|&member| book.firm_of(member) != firm);
            }
            Control::Unblock(Unblock { member: Members::One(member) }) => {
                // The firm's other MPIDs stay blocked.
                let firm = book.firm_of(member);
                if self.firms_blocked.remove(&firm) {
                    self.orders_blocked.extend(book.directory.members_of(&Members::Group(firm)));
                }
                self.orders_blocked.remove(&member);
            }
            Control::Purge(Purge { member, class, venue, is_hybrid, .. }) => {
                self.purge(book, member, class, venue, !is_hybrid, Reason::MassCancel)
            }
            Control::Kill(Kill { firm, switch: true }) => {
                self.killed.insert(firm);
                self.purge(book, Members::Group(firm), Classes::All, None, true, Reason::KillSwitch);
                self.sweep(
                    Members::Group(firm),
                    Classes::All,
                    Takes::Orders { tif: None, port: None },
                    Reason::KillSwitch,
                );
            }
            Control::Kill(Kill { firm, switch: false }) => _ = self.killed.remove(&firm),
            Control::Connect(Connect { port, cancels: true }) => _ = self.cancelling_ports.insert(port),
            Control::Disconnect(Disconnect { port, .. }) => {
                let takes = Takes::Disconnected { port, is_all: self.cancelling_ports.remove(&port) };
                self.sweep(
                    Members::Group(book.directory.ports()[port.index()].firm),
                    Classes::All,
                    takes,
                    Reason::Disconnected,
                );
            }
            _ => {}
        }
    }

    fn sweep(&mut self, who: Members, classes: Classes, takes: Takes, reason: Reason) {
        self.sweeps.push(Sweep { who, classes, takes, reason });
    }

    fn purge(
        &mut self,
        book: &Book,
        who: Members,
        classes: Classes,
        only: Option<Venue>,
        with_equotes: bool,
        reason: Reason,
    ) {
        for venue in venues(only) {
            for member in book.directory.members_of(&who) {
                let Some(maker) = self.makers.get_mut(member.index()) else { continue };
                let maker = &mut maker[venue as usize];
                maker.quotes_stopped.mark(classes, self.step);
                if with_equotes {
                    maker.equotes_stopped.mark(classes, self.step);
                }
            }
            self.sweep(who, classes, Takes::Quotes { venue, with_equotes }, reason);
        }
    }

    pub(super) fn examine_sweeps(&mut self, book: &Book, log: &mut Log) {
        for sweep in self.sweeps.drain(..) {
            let (reason, mut case) = (sweep.reason, log.case(Check::Blocks));
            for &member in book.directory.members_of(&sweep.who) {
                let left = sweep.left(book, member);
                require!(
                    case,
                    left == 0,
                    reason.rule(),
                    "{reason} leaves {left} of the orders and quotes of {}",
                    book.member_name(member)
                );
            }
        }
    }
}

impl Sweep {
    fn left(self, book: &Book, member: MemberId) -> usize {
        let orders = || {
            // Nothing cancels a side of a paired order.
            book.orders_of(member)
                .filter(|live| !live.is_paired())
                .filter(|live| self.classes == Classes::All || self.classes == Classes::One(live.class))
        };
        match self.takes {
            Takes::Orders { tif, port } => orders()
                .filter(|live| live.is_order() && tif.is_none_or(|tif| tif == live.terms.tif))
                .filter(|live| port.is_none() || port == live.terms.port)
                .count(),
            Takes::Disconnected { port, is_all } => orders()
                .filter(|live| live.is_order() && live.terms.port == Some(port) && live.terms.tif != TimeInForce::Gtc)
                .filter(|live| is_all || live.has(Instruction::CancelOnDisconnect))
                .count(),
            Takes::Quotes { venue, with_equotes } => {
                let equotes = if with_equotes {
                    orders().filter(|live| !live.is_order() && live.instrument().venue() == venue).count()
                } else {
                    0
                };
                equotes + book.resting_quotes(member, venue, self.classes) as usize
            }
            Takes::Quote(quote) => {
                book.find(Interest::Quote(quote)).filter(|&slot| book[slot].open > 0).into_iter().count()
            }
        }
    }
}
