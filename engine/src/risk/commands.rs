//! Risk settings, resets, mass cancels and disconnections. The directory has checked their names and ranges.

use beryl_schemas::event::{Configured, ConnectionChanged, Engaged, GroupMade, PortMade, Released};
use beryl_schemas::risk::{self as command, Control, Risk as Command};
use beryl_schemas::{ClassId, Classes, GroupId, Instrument, MemberId, Members, Reason, Venue};

use super::ports::Loss;
use super::{Group, Kind, Notices, Risk, Selection, Surroundings, Tally};

impl Risk {
    /// `count_open` gives what a firm has open in a class.
    pub(crate) fn apply(
        &mut self,
        command: &Command,
        around: &mut Surroundings<'_>,
        count_open: impl FnOnce(GroupId, ClassId, Venue) -> Tally,
    ) -> Result<(), Reason> {
        let directory = around.directory;
        match *command {
            Command::Group(_) => {
                let group = GroupId(self.groups.len() as u32);
                self.groups.push(Group::default());
                around.events.push(GroupMade { group }.into());
            }
            Command::Port(_) => around.events.push(PortMade { port: self.ports.add() }.into()),
            Command::Connect(command::Connect { port, cancels }) => {
                self.ports.connect(port, cancels, around.now)?;
                around.events.push(ConnectionChanged { port, on: true }.into());
            }
            Command::Disconnect(ref disconnection) => self.disconnect(disconnection, around)?,
            Command::MassCancel(ref cancel) => self.mass_cancel(cancel, around),
            Command::Purge(ref purge) => self.purge(purge, around)?,
            Command::Kill(command::Kill { firm, switch: true }) => self.kill(firm, around),
            Command::ResetSsp(command::ResetSsp { member, venue, instrument, side }) => {
                let (seat, notices) =
                    (self.seat(member), &mut Notices { now: around.now, events: around.events, due: &mut self.due });
                let side = side.map(|side| instrument.map_or(side, |instrument| instrument.turn(side)));
                let is_lifted =
                    self.makers.reset_sides(seat, venue, instrument.map(Instrument::canonical), side, notices);
                require_engaged(is_lifted || instrument.is_none() || side.is_none())?;
            }
            Command::Kill(_) | Command::Unblock(_) | Command::ResetRpm(_) | Command::ResetArm2(_) => {
                let released = self.release(command, around)?;
                self.refresh(released.who, directory);
                around.events.push(released.into());
            }
            _ => self.configure(command, around, count_open)?,
        }
        Ok(())
    }

    fn configure(
        &mut self,
        command: &Command,
        around: &mut Surroundings<'_>,
        count_open: impl FnOnce(GroupId, ClassId, Venue) -> Tally,
    ) -> Result<(), Reason> {
        let (control, who, class) = match *command {
            Command::OrderLimits(ref limits @ command::OrderLimits { firm, class, is_complex, .. }) => {
                let venue = if is_complex { Venue::Complex } else { Venue::Simple };
                self.groups[firm.index()].limits[venue as usize].set(
                    limits,
                    around.directory.exchange_settings(),
                    |class| count_open(firm, class, venue),
                );
                (Control::OrderLimits, Members::Group(firm), class)
            }
            Command::Metric(ref metric) => {
                self.groups[metric.group.index()].monitor.add(metric)?;
                (Control::Rpm, Members::Group(metric.group), Classes::All)
            }
            Command::DeleteMetric(command::DeleteMetric { group, name }) => {
                self.groups[group.index()].monitor.delete(name)?;
                self.follow(group, around.directory);
                (Control::Rpm, Members::Group(group), Classes::All)
            }
            Command::Arm(command::Arm { member, class, rate }) => {
                self.makers.set_arm(self.seat(member), class, rate, around.now);
                (Control::Arm, Members::One(member), class)
            }
            Command::Arm2(command::Arm2 { member: who, class, rate }) => {
                match who {
                    Members::One(member) => self.makers.set_class_protection(self.seat(member), class, rate),
                    Members::Group(firm) => self.makers.set_firm_protection(firm, rate),
                }
                (Control::Arm2, who, class)
            }
            Command::Roq(command::Roq { member, switch }) => {
                self.makers.set_reset_on_quote(self.seat(member), switch);
                (Control::Roq, Members::One(member), Classes::All)
            }
            Command::Ssp(command::Ssp { member, switch }) => {
                let (seat, notices) =
                    (self.seat(member), &mut Notices { now: around.now, events: around.events, due: &mut self.due });
                self.makers.set_ssp(seat, switch);
                if !switch {
                    self.makers.reset_sides(seat, None, None, None, notices);
                }
                (Control::Ssp, Members::One(member), Classes::All)
            }
            _ => unreachable!("the engine is older than its schemas: {command:?}"),
        };
        around.events.push(Configured { control, who, class }.into());
        Ok(())
    }

    fn release(&mut self, command: &Command, around: &Surroundings<'_>) -> Result<Released, Reason> {
        let (who, class, reason) = match *command {
            Command::Kill(command::Kill { firm, .. }) => {
                require_engaged(self.groups[firm.index()].is_killed)?;
                self.set_killed(firm, false);
                (Members::Group(firm), Classes::All, Reason::KillSwitch)
            }
            Command::Unblock(command::Unblock { member: who }) => {
                let senders = around.directory.members_of(&who).iter();
                let orders =
                    senders.filter(|member| std::mem::take(&mut self.senders[member.index()].is_blocked)).count();
                let quotes = self.makers.seats(who).into_iter().filter(|&seat| self.makers.unblock(seat)).count();
                let mut was_blocked = orders + quotes > 0;
                if let Members::Group(firm) = who {
                    let firm = &mut self.groups[firm.index()];
                    was_blocked |= std::mem::take(&mut firm.blocks_orders);
                    was_blocked |= !std::mem::take(&mut firm.quote_blocks).is_empty();
                }
                require_engaged(was_blocked)?;
                (who, Classes::All, Reason::Blocked)
            }
            Command::ResetRpm(command::ResetRpm { group: id, by }) => {
                let group = &around.directory.groups()[id.index()];
                let is_its_own = by.is_none_or(|member| group.members.contains(&member));
                if !group.owner.map_or(is_its_own, |owner| by == Some(owner)) {
                    return Err(Reason::NotGroupOwner);
                }
                (Members::Group(id), Classes::All, self.groups[id.index()].monitor.reset()?)
            }
            Command::ResetArm2(command::ResetArm2 { member: who @ Members::One(member), class }) => {
                require_engaged(self.makers.reset_class_protection(self.seat(member), class))?;
                (who, class, Reason::Arm2Class)
            }
            Command::ResetArm2(command::ResetArm2 { member: who @ Members::Group(firm), class }) => {
                require_engaged(self.makers.reset_firm_protection(firm))?;
                (who, class, Reason::Arm2Firm)
            }
            _ => unreachable!("it releases nothing: {command:?}"),
        };
        Ok(Released { who, class, reason })
    }

    /// Rule 519C(a), (b).
    fn mass_cancel(&mut self, cancel: &command::MassCancel, around: &mut Surroundings<'_>) {
        let &command::MassCancel { member: who, class, tif, port, block } = cancel;
        let reason = if block { Reason::Blocked } else { Reason::MassCancel };
        around.events.push(Engaged { who, class, reason }.into());
        around.directory.members_of(&who).iter().for_each(|member| self.senders[member.index()].is_blocked |= block);
        if let Members::Group(firm) = who {
            self.groups[firm.index()].blocks_orders |= block;
        }
        self.refresh(who, around.directory);
        self.cancel_orders(Selection { classes: class, tif, port, ..Selection::of(who, reason) }, around.directory);
    }

    fn purge(&mut self, purge: &command::Purge, around: &mut Surroundings<'_>) -> Result<(), Reason> {
        let &command::Purge { member: who, class, venue, is_hybrid, block } = purge;
        let (seats, kinds) = (self.makers.seats(who), Kind::of(venue, !is_hybrid));
        if seats.is_empty() {
            return Err(Reason::NotMarketMaker);
        }
        if is_hybrid && class == Classes::All && !block {
            return Err(Reason::HybridWildcard);
        }
        let reason = if block { Reason::Blocked } else { Reason::MassCancel };
        seats.into_iter().filter(|_| block).for_each(|seat| self.makers.block(seat, class, kinds));
        if let (Members::Group(firm), true) = (who, block) {
            let class = if let Classes::One(class) = class { Some(class) } else { None };
            let blocked = self.groups[firm.index()].quote_blocks.entry(class).or_default();
            blocked.retain(|kind| !kinds.contains(kind));
            blocked.extend(kinds);
        }
        self.purge_quotes(who, class, kinds, [reason, Reason::MassCancel], around);
        Ok(())
    }

    fn kill(&mut self, firm: GroupId, around: &mut Surroundings<'_>) {
        let who = Members::Group(firm);
        self.set_killed(firm, true);
        self.refresh(who, around.directory);
        self.purge_quotes(who, Classes::All, Kind::of(None, true), [Reason::KillSwitch, Reason::MassCancel], around);
        self.cancel_orders(Selection::of(who, Reason::KillSwitch), around.directory);
    }

    fn disconnect(
        &mut self,
        &command::Disconnect { port, is_heartbeat_lost, is_failover }: &command::Disconnect,
        around: &mut Surroundings<'_>,
    ) -> Result<(), Reason> {
        let (directory, reason) =
            (around.directory, if is_heartbeat_lost { Reason::HeartbeatLost } else { Reason::Disconnected });
        let loss = self.ports.disconnect(port, is_failover, directory, around.now)?;
        around.events.push(ConnectionChanged { port, on: false }.into());
        match loss {
            Loss::Orders { all } => {
                let firm = Members::Group(directory.ports()[port.index()].firm);
                self.cancel_orders(
                    Selection { port: Some(port), disconnection: Some(all), ..Selection::of(firm, reason) },
                    directory,
                );
            }
            Loss::Quotes(each) => {
                let kinds = Kind::of(directory.ports()[port.index()].purges, true);
                each.into_iter().for_each(|who| self.purge_quotes(who, Classes::All, kinds, [reason; 2], around))
            }
        }
        Ok(())
    }

    /// `reasons` are that of the cancels, and that of the refusals until a reset.
    fn purge_quotes(
        &mut self,
        who: Members,
        class: Classes,
        kinds: &[Kind],
        reasons: [Reason; 2],
        around: &mut Surroundings<'_>,
    ) {
        let notices = &mut Notices { now: around.now, events: around.events, due: &mut self.due };
        notices.emit(Engaged { who, class, reason: reasons[0] });
        self.makers.seats(who).into_iter().for_each(|seat| self.makers.purge(seat, class, kinds, reasons, notices));
    }

    fn set_killed(&mut self, firm: GroupId, on: bool) {
        self.groups[firm.index()].is_killed = on;
        self.makers.seats(Members::Group(firm)).into_iter().for_each(|seat| self.makers.set_killed(seat, on));
    }

    fn seat(&self, maker: MemberId) -> u16 {
        self.makers.seats(Members::One(maker))[0]
    }
}

const fn require_engaged(is_engaged: bool) -> Result<(), Reason> {
    if is_engaged { Ok(()) } else { Err(Reason::NotEngaged) }
}
