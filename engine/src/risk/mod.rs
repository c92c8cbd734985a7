//! The risk controls: what a member may send, and what is to be cancelled when it has sent or traded too much.
//!
//! They count and decide, and see no book. What must be cancelled waits in [`Risk::due`] for the market to carry out.

mod commands;
pub(crate) mod gauges;
mod limits;
mod makers;
mod monitor;
mod ports;
mod window;

use std::collections::BTreeMap;

use beryl_schemas::command::Order;
use beryl_schemas::risk::Measure;
use beryl_schemas::{
    ClassId, Classes, Contracts, Directory, Event, GroupId, Instruction, Instrument, MemberId, Members, PortId, Reason,
    Side, TimeInForce, Timestamp, Venue,
};
use borsh::{BorshDeserialize, BorshSerialize};

use self::limits::Limits;
pub(crate) use self::limits::Tally;
pub(crate) use self::makers::Kind;
use self::makers::Makers;
use self::monitor::{Monitor, Tripped};
use self::ports::Ports;

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) enum Cancellation {
    Quotes {
        seat: u16,
        class: ClassId,
        venue: Venue,
        with_equotes: bool,
        reason: Reason,
    },
    /// The standard quote that Single Side Protection has blocked.
    Side {
        seat: u16,
        instrument: Instrument,
        side: Side,
    },
    Orders(Selection),
}

/// Which orders are to be cancelled. It never takes an eQuote, or a side of a paired order.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Selection {
    who: Members,
    classes: Classes,
    tif: Option<TimeInForce>,
    port: Option<PortId>,
    /// After a disconnection: whether that cancels all the port's orders that are not GTC, or those that ask for it.
    disconnection: Option<bool>,
    pub(crate) reason: Reason,
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Risk {
    /// By member.
    senders: Vec<Sender>,
    /// By firm or group.
    groups: Vec<Group>,
    pub(crate) makers: Makers,
    ports: Ports,
    /// Empty between commands.
    pub(crate) due: Vec<Cancellation>,
}

/// One MPID, as a sender of orders.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
struct Sender {
    firm: GroupId,
    is_blocked: bool,
    /// Why its new orders are refused, worked out from that, its firm and its groups.
    bar: Option<Reason>,
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
struct Group {
    /// By market.
    limits: [Limits; 2],
    monitor: Monitor,
    is_killed: bool,
    /// The firm's own blocks, which an MPID that is admitted later starts with.
    blocks_orders: bool,
    quote_blocks: BTreeMap<Option<ClassId>, Vec<Kind>>,
}

/// What a control reads and writes as it acts.
pub(crate) struct Surroundings<'a> {
    pub(crate) directory: &'a Directory,
    pub(crate) now: Timestamp,
    pub(crate) events: &'a mut Vec<Event>,
}

struct Notices<'a> {
    now: Timestamp,
    events: &'a mut Vec<Event>,
    due: &'a mut Vec<Cancellation>,
}

impl Notices<'_> {
    fn emit(&mut self, event: impl Into<Event>) {
        self.events.push(event.into());
    }
}

impl Selection {
    const fn of(who: Members, reason: Reason) -> Self {
        Self { who, classes: Classes::All, tif: None, port: None, disconnection: None, reason }
    }

    pub(crate) fn takes(&self, order: &Order, directory: &Directory) -> bool {
        let (member, has) = (order.key.member, |instruction| order.instructions.has(instruction));
        let is_theirs = match self.who {
            Members::One(one) => member == one,
            Members::Group(group) => directory.groups_of(member).contains(&group),
        };
        is_theirs
            && ![Instruction::Equote, Instruction::Agency, Instruction::Contra].into_iter().any(has)
            && [Some(Classes::All), directory.class_of(order.instrument).map(Classes::One)]
                .contains(&Some(self.classes))
            && self.tif.is_none_or(|tif| tif == order.tif)
            && self.port.is_none_or(|port| Some(port) == order.port)
            && self
                .disconnection
                .is_none_or(|all| order.tif != TimeInForce::Gtc && (all || has(Instruction::CancelOnDisconnect)))
    }
}

impl Risk {
    pub(crate) fn add_class(&mut self) {
        self.makers.add_class();
    }

    pub(crate) fn admit(&mut self, member: MemberId, around: &mut Surroundings<'_>) {
        let directory = around.directory;
        let (firm, terms) = (directory.groups_of(member)[0], &directory.members()[member.index()]);
        self.groups.resize_with(directory.groups().len(), Group::default);
        self.senders.push(Sender { firm, is_blocked: self.groups[firm.index()].blocks_orders, bar: None });
        self.follow(firm, directory);
        self.refresh(Members::One(member), directory);
        if terms.role.is_market_maker() {
            let Group { is_killed, ref quote_blocks, .. } = self.groups[firm.index()];
            let seat = self.makers.admit(member, terms, firm, is_killed);
            let notices = &mut Notices { now: around.now, events: around.events, due: &mut self.due };
            for (class, kinds) in quote_blocks {
                let classes = class.map_or(Classes::All, Classes::One);
                self.makers.block(seat, classes, kinds);
                self.makers.purge(seat, classes, kinds, [Reason::Blocked, Reason::MassCancel], notices);
            }
        }
    }

    /// Takes in the exchange's defaults.
    pub(crate) fn follow_settings(&mut self, directory: &Directory) {
        (0..).take(self.groups.len()).for_each(|group| self.follow(GroupId(group), directory));
    }

    /// Why the member's new orders are refused, if they are.
    #[inline(always)]
    pub(crate) fn bar(&self, member: MemberId) -> Option<Reason> {
        self.senders[member.index()].bar
    }

    /// Why the Risk Protection Monitor blocks the member, if it does.
    pub(crate) fn monitor_bar(&self, member: MemberId, directory: &Directory) -> Option<Reason> {
        directory.groups_of(member).iter().find_map(|group| self.groups[group.index()].monitor.engaged)
    }

    /// For an order that would add `more` to what is open.
    #[inline(always)]
    pub(crate) fn check_order(&self, order: &Order, class: ClassId, more: Tally) -> Result<(), Reason> {
        let Sender { firm, bar, .. } = self.senders[order.key.member.index()];
        bar.map_or(Ok(()), Err)?;
        let limits = &self.groups[firm.index()].limits[order.instrument.venue() as usize];
        limits.check(class, order.quantity, order.instructions.has(Instruction::Agency), more)
    }

    #[inline(always)]
    pub(crate) fn check_port(&self, order: &Order, directory: &Directory) -> Result<(), Reason> {
        match order.port {
            Some(port) => self.ports.check_order(port, order.key.member, directory),
            None if order.instructions.has(Instruction::CancelOnDisconnect) => Err(Reason::NotConnected),
            None => Ok(()),
        }
    }

    #[inline(always)]
    pub(crate) fn note_open(&mut self, order: &Order, class: ClassId, change: Tally) {
        let firm = &mut self.groups[self.senders[order.key.member.index()].firm.index()];
        firm.limits[order.instrument.venue() as usize].note(class, change);
    }

    /// Counts an order, or the contracts of its trade, for the member's firm and groups (Rule 519A).
    #[inline(always)]
    pub(crate) fn count(&mut self, member: MemberId, measure: Measure, amount: u32, around: &mut Surroundings<'_>) {
        for &group in around.directory.groups_of(member) {
            let tripped = self.groups[group.index()].monitor.count(group, measure, amount, around.now, around.events);
            if tripped.blocks {
                self.engage(group, monitor::reason_for(measure), tripped, around.directory);
            }
        }
    }

    /// Counts a standard quote's trade: the contracts traded, and those quoted (Rule 612).
    pub(crate) fn count_quote(
        &mut self,
        seat: u16,
        class: ClassId,
        quote: (Instrument, Side),
        sizes: [Contracts; 2],
        around: &mut Surroundings<'_>,
    ) {
        self.makers.count(
            seat,
            class,
            quote,
            sizes,
            &mut Notices { now: around.now, events: around.events, due: &mut self.due },
        );
    }

    pub(crate) fn note_exhausted(&mut self, seat: u16, quote: (Instrument, Side), around: &mut Surroundings<'_>) {
        self.makers.note_exhausted(
            seat,
            quote,
            &mut Notices { now: around.now, events: around.events, due: &mut self.due },
        );
    }

    #[cold]
    fn engage(&mut self, group: GroupId, reason: Reason, tripped: Tripped, directory: &Directory) {
        self.groups[group.index()].monitor.engaged.get_or_insert(reason);
        self.refresh(Members::Group(group), directory);
        if tripped.cancels {
            self.cancel_orders(
                Selection { tif: Some(TimeInForce::Day), ..Selection::of(Members::Group(group), reason) },
                directory,
            );
        }
    }

    /// Finding them takes a pass over every open order, so it is spared where the firms have none.
    fn cancel_orders(&mut self, selection: Selection, directory: &Directory) {
        let mut firms = directory.members_of(&selection.who).iter().map(|member| self.senders[member.index()].firm);
        if firms.any(|firm| self.groups[firm.index()].limits.iter().any(Limits::has_open_orders)) {
            self.due.push(Cancellation::Orders(selection));
        }
    }

    fn follow(&mut self, id: GroupId, directory: &Directory) {
        if directory.groups()[id.index()].owner.is_none() {
            let firm = &mut self.groups[id.index()];
            firm.limits.iter_mut().for_each(|limits| limits.follow(directory.exchange_settings()));
            firm.monitor.follow(directory.exchange_settings());
        }
    }

    fn refresh(&mut self, who: Members, directory: &Directory) {
        for &member in directory.members_of(&who) {
            let sender = self.senders[member.index()];
            self.senders[member.index()].bar = match () {
                () if self.groups[sender.firm.index()].is_killed => Some(Reason::KillSwitch),
                () if sender.is_blocked => Some(Reason::Blocked),
                () => self.monitor_bar(member, directory),
            };
        }
    }
}
