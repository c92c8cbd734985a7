//! Firms, groups and ports, and the ranges of their risk settings.

use std::ops::RangeInclusive;

use borsh::{BorshDeserialize, BorshSerialize};

use super::{Directory, Refusal, require};
use crate::command::Member;
use crate::risk::{self, Measure, Metric, OrderLimits, Port, Protocol, Rate, Response, Risk};
use crate::text::number::format_duration;
use crate::{Classes, GroupId, MemberId, Members, Name, PortId, Reason, SeriesId, Setting};

const MAX_GROUPS: usize = 65_535;
const MAX_PORTS: usize = 65_535;
const MAX_LISTED_MEMBERS: usize = 2_000;
const MAX_GROUPS_OF_MEMBER: usize = 16;

const MILLISECOND: u64 = 1_000_000;
const SECOND: u64 = 1_000 * MILLISECOND;
/// A trading day, which is the longest that anything is counted for.
const DAY: u64 = 24_300 * SECOND;

/// A firm, or a group of the Risk Protection Monitor.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub struct Group {
    /// A member without a firm is a firm of its own name.
    pub name: Name,
    /// In the order of their admission.
    pub members: Vec<MemberId>,
    /// `None` for a firm.
    pub owner: Option<MemberId>,
    is_warn_only: bool,
}

/// The rates that one control permits.
pub(super) struct RateRange {
    control: &'static str,
    counts: RangeInclusive<u32>,
    unit: &'static str,
    periods_ns: RangeInclusive<u64>,
    step_ns: u64,
}

impl RateRange {
    pub(super) const ARM: Self = Self {
        control: "arm",
        counts: 1..=65_535,
        unit: " percent",
        periods_ns: 100 * MILLISECOND..=15 * SECOND,
        step_ns: 100 * MILLISECOND,
    };
    const ARM2_CLASS: Self =
        Self { control: "arm2", counts: 3..=99, unit: " triggers", periods_ns: SECOND..=DAY, step_ns: SECOND };
    const ARM2_FIRM: Self = Self { counts: 1..=100_000, unit: " classes", ..Self::ARM2_CLASS };
    const RPM: Self = Self {
        control: "rpm",
        counts: 1..=1_000_000_000,
        unit: "",
        periods_ns: MILLISECOND..=DAY,
        step_ns: MILLISECOND,
    };
    /// Rule 519A(b).
    const MANDATORY_RPM: Self =
        Self { control: "a firm's mandatory rpm", periods_ns: SECOND..=10 * SECOND, ..Self::RPM };

    pub(super) fn check(&self, rate: Rate) -> Result<(), Refusal> {
        let Self { control, counts, unit, periods_ns, step_ns } = self;
        let holds = counts.contains(&rate.count)
            && periods_ns.contains(&rate.period_ns)
            && rate.period_ns.is_multiple_of(*step_ns);
        let [shortest, longest, step] =
            [periods_ns.start(), periods_ns.end(), step_ns].map(|&length| format_duration(length));
        let (least, most) = (counts.start(), counts.end());
        let cause = format_args!(
            "{control} {rate} is outside its range: {least} to {most}{unit}, over {shortest} to {longest} in steps of {step}"
        );
        require(holds, Reason::OutOfRange, cause)
    }
}

impl Directory {
    /// Every firm and group, by [`GroupId`].
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Every port, by [`PortId`].
    pub fn ports(&self) -> &[Port] {
        &self.ports
    }

    /// The member's firm, and then each group that it is in. A member that is not admitted has none.
    #[inline]
    pub fn groups_of(&self, member: MemberId) -> &[GroupId] {
        self.member_groups.get(member.index()).map_or(&[], Vec::as_slice)
    }

    /// The MPID, or those of the firm or group.
    ///
    /// # Panics
    /// If the group is not known.
    pub fn members_of<'a>(&'a self, who: &'a Members) -> &'a [MemberId] {
        match who {
            Members::One(member) => std::slice::from_ref(member),
            Members::Group(group) => &self.groups[group.index()].members,
        }
    }

    /// Whether the port is one of the member's.
    #[inline]
    pub fn is_port_for(&self, port: PortId, member: MemberId) -> bool {
        self.ports.get(port.index()).is_some_and(|port| match &port.members {
            Some(members) => members.contains(&member),
            None => self.groups_of(member).first() == Some(&port.firm),
        })
    }

    /// The firm or the group of this name.
    pub fn find_group(&self, name: Name) -> Option<GroupId> {
        self.group_ids.get(&name.to_uppercase()).copied()
    }

    /// The port of this name.
    pub fn find_port(&self, name: Name) -> Option<PortId> {
        self.port_ids.get(&name.to_uppercase()).copied()
    }

    /// The last step of an admission that can be refused.
    pub(super) fn join_firm(&mut self, member: &Member) -> Result<(), Refusal> {
        let name = member.firm.unwrap_or(member.name);
        let firm = self
            .find_group(name)
            .unwrap_or_else(|| self.add_group(Group { name, members: Vec::new(), owner: None, is_warn_only: false }));
        let group = &mut self.groups[firm.index()];
        require(
            group.owner.is_none(),
            Reason::DuplicateName,
            format_args!("{name} is a group, so it cannot be a firm"),
        )?;
        group.members.push(MemberId(self.members.len() as u16));
        self.member_groups.push(vec![firm]);
        Ok(())
    }

    pub(super) fn apply_risk(&mut self, command: &Risk) -> Result<(), Refusal> {
        match *command {
            Risk::Group(ref group) => self.make_group(group),
            Risk::Port(ref port) => self.make_port(port),
            Risk::OrderLimits(ref limits) => self.check_limits(limits),
            Risk::Metric(ref metric) => self.check_metric(metric),
            Risk::DeleteMetric(risk::DeleteMetric { group, .. }) => self.require_group(group).map(drop),
            Risk::ResetRpm(risk::ResetRpm { group, by }) => {
                self.require_group(group)?;
                by.map_or(Ok(()), |member| self.require_member(member).map(drop))
            }
            Risk::Arm(risk::Arm { member, class, rate }) => {
                self.require_makers(Members::One(member), class)?;
                rate.map_or(Ok(()), |rate| RateRange::ARM.check(rate))
            }
            Risk::Arm2(risk::Arm2 { member, class, rate }) => {
                let range = self.check_arm2(member, class)?;
                rate.map_or(Ok(()), |rate| range.check(rate))
            }
            Risk::ResetArm2(risk::ResetArm2 { member, class }) => self.check_arm2(member, class).map(drop),
            Risk::Roq(risk::Roq { member, .. }) | Risk::Ssp(risk::Ssp { member, .. }) => {
                self.require_makers(Members::One(member), Classes::All)
            }
            Risk::ResetSsp(risk::ResetSsp { member, instrument, .. }) => {
                self.require_makers(Members::One(member), Classes::All)?;
                let is_listed = instrument.is_none_or(|instrument| self.class_of(instrument).is_some());
                require(is_listed, Reason::UnknownSeries, format_args!("no such series or strategy"))
            }
            Risk::MassCancel(risk::MassCancel { member, class, port, .. }) => {
                self.require_members(member, class)?;
                port.map_or(Ok(()), |port| self.require_port(port))
            }
            Risk::Purge(risk::Purge { member, class, .. }) => self.require_members(member, class),
            Risk::Unblock(risk::Unblock { member }) => self.require_members(member, Classes::All),
            Risk::Kill(risk::Kill { firm, .. }) => self.require_members(Members::Group(firm), Classes::All),
            Risk::Connect(risk::Connect { port, .. }) | Risk::Disconnect(risk::Disconnect { port, .. }) => {
                self.require_port(port)
            }
            Risk::Tradable(risk::Tradable { series, switch }) => {
                self.require_series(series)?;
                let (series, day) = (&self.series[series.index()], self.day());
                let cause = format_args!("series {} has had its last trading day", series.name);
                require(!switch || self.trades_on(series, day), Reason::SeriesExpired, cause)
            }
        }
    }

    fn add_group(&mut self, group: Group) -> GroupId {
        let id = GroupId(self.groups.len() as u32);
        self.group_ids.insert(group.name.to_uppercase(), id);
        self.groups.push(group);
        id
    }

    fn make_group(
        &mut self,
        &risk::Group { name, owner, ref members, is_clearing, is_controlled }: &risk::Group,
    ) -> Result<(), Refusal> {
        require(self.rpm_groups < MAX_GROUPS, Reason::Capacity, format_args!("the limit is {MAX_GROUPS} groups"))?;
        require(
            self.find_group(name).is_none(),
            Reason::DuplicateName,
            format_args!("a firm or a group is named {name} already"),
        )?;
        self.require_member(owner)?;
        let members = self.check_list(members)?;
        let has_room = members.iter().all(|&member| self.groups_of(member).len() <= MAX_GROUPS_OF_MEMBER);
        require(has_room, Reason::Capacity, format_args!("an MPID is in at most {MAX_GROUPS_OF_MEMBER} groups"))?;
        let id = self.add_group(Group {
            name,
            members: members.clone(),
            owner: Some(owner),
            is_warn_only: is_clearing && !is_controlled,
        });
        members.iter().for_each(|member| self.member_groups[member.index()].push(id));
        self.rpm_groups += 1;
        Ok(())
    }

    fn make_port(&mut self, port: &Port) -> Result<(), Refusal> {
        let (&Port { name, firm, protocol, .. }, count) = (port, self.ports.len());
        require(count < MAX_PORTS, Reason::Capacity, format_args!("the limit is {MAX_PORTS} ports"))?;
        require(self.find_port(name).is_none(), Reason::DuplicateName, format_args!("port {name} is made already"))?;
        self.require_members(Members::Group(firm), Classes::All)?;
        let members = port.members.as_deref().map_or(Ok(Vec::new()), |members| self.check_list(members))?;
        let are_its_own = members.iter().all(|&member| self.groups_of(member)[0] == firm);
        // A clearing firm is sent the trades of those that it clears for.
        let cause = format_args!("a port is only for MPIDs of its own firm, unless it is a ctd port");
        require(are_its_own || protocol == Protocol::Ctd, Reason::UnknownMember, cause)?;
        // The manual, chapter 5.
        let most = match protocol {
            Protocol::Mei | Protocol::MeiPurge => 2,
            Protocol::MeiLimited => 8,
            _ => MAX_PORTS,
        };
        let has_room = most == MAX_PORTS
            || self.ports.iter().filter(|other| (other.firm, other.protocol) == (firm, protocol)).count() < most;
        require(has_room, Reason::Capacity, format_args!("a firm has at most {most} {protocol} ports"))?;
        self.port_ids.insert(name.to_uppercase(), PortId(count as u16));
        self.ports.push(port.clone());
        Ok(())
    }

    /// Gives them in the order of their admission.
    fn check_list(&self, members: &[MemberId]) -> Result<Vec<MemberId>, Refusal> {
        let cause = format_args!("a list has 1 to {MAX_LISTED_MEMBERS} MPIDs");
        require((1..=MAX_LISTED_MEMBERS).contains(&members.len()), Reason::OutOfRange, cause)?;
        members.iter().try_for_each(|&member| self.require_member(member).map(drop))?;
        let mut members = members.to_vec();
        members.sort_unstable();
        require(
            members.is_sorted_by(|one, next| one < next),
            Reason::DuplicateName,
            format_args!("an MPID is listed twice"),
        )?;
        Ok(members)
    }

    fn check_limits(&self, limits: &OrderLimits) -> Result<(), Refusal> {
        let &OrderLimits { firm, class, size, orders, contracts, crossing, .. } = limits;
        self.require_members(Members::Group(firm), class)?;
        check_value("size", size, Setting::MaxOrderSize.range())?;
        check_value("crossing", crossing, Setting::MaxOrderSize.range())?;
        check_value("orders", orders, Setting::MaxOpenOrders.range())?;
        check_value("contracts", contracts, Setting::MaxOpenContracts.range())
    }

    fn check_metric(&self, &Metric { group, name, measure, rate, response, warn_at }: &Metric) -> Result<(), Refusal> {
        let group = self.require_group(group)?;
        let cause =
            format_args!("{} is a clearing firm's group, which only warns unless it is `controlled`", group.name);
        require(!group.is_warn_only || response == Response::Warn, Reason::WarnOnly, cause)?;
        check_value("warn-at", warn_at, 1..=100)?;
        let is_named = |measure: &&Measure| measure.word().as_bytes().eq_ignore_ascii_case(name.as_bytes());
        let Some(&mandatory) = Measure::ALL.iter().find(is_named).filter(|_| group.owner.is_none()) else {
            return RateRange::RPM.check(rate);
        };
        let cause =
            format_args!("a firm's metric `{mandatory}` counts {mandatory}, and must block or cancel (Rule 519A(b))");
        require(measure == mandatory && response != Response::Warn, Reason::OutOfRange, cause)?;
        RateRange::MANDATORY_RPM.check(rate)
    }

    fn check_arm2(&self, members: Members, classes: Classes) -> Result<RateRange, Refusal> {
        self.require_makers(members, classes)?;
        let Members::Group(_) = members else { return Ok(RateRange::ARM2_CLASS) };
        require(
            classes == Classes::All,
            Reason::OutOfRange,
            format_args!("a firm's arm2 is for every class: write *"),
        )?;
        Ok(RateRange::ARM2_FIRM)
    }

    /// One MPID or a firm, and a class that is listed or every class.
    pub(super) fn require_members(&self, members: Members, classes: Classes) -> Result<(), Refusal> {
        match members {
            Members::One(member) => drop(self.require_member(member)?),
            Members::Group(firm) => {
                let group = self.require_group(firm)?;
                require(
                    group.owner.is_none(),
                    Reason::NotAFirm,
                    format_args!("{} is a group, and not a firm", group.name),
                )?;
            }
        }
        if let Classes::One(class) = classes { self.require_class(class) } else { Ok(()) }
    }

    pub(super) fn require_makers(&self, members: Members, classes: Classes) -> Result<(), Refusal> {
        self.require_members(members, classes)?;
        let Members::One(member) = members else { return Ok(()) };
        let Member { name, role, .. } = self.members[member.index()];
        require(role.is_market_maker(), Reason::NotMarketMaker, format_args!("{name} is not a market maker"))
    }

    pub(super) fn require_member(&self, member: MemberId) -> Result<&Member, Refusal> {
        require(member.index() < self.members.len(), Reason::UnknownMember, format_args!("no such member"))?;
        Ok(&self.members[member.index()])
    }

    fn require_group(&self, group: GroupId) -> Result<&Group, Refusal> {
        require(group.index() < self.groups.len(), Reason::UnknownGroup, format_args!("no such firm or group"))?;
        Ok(&self.groups[group.index()])
    }

    fn require_port(&self, port: PortId) -> Result<(), Refusal> {
        require(port.index() < self.ports.len(), Reason::UnknownPort, format_args!("no such port"))
    }

    pub(super) fn require_series(&self, series: SeriesId) -> Result<(), Refusal> {
        require(series.index() < self.series.len(), Reason::UnknownSeries, format_args!("no such series"))
    }
}

fn check_value(key: &str, value: Option<u64>, range: RangeInclusive<u64>) -> Result<(), Refusal> {
    let (value, least, most) = (value.unwrap_or(*range.start()), range.start(), range.end());
    require(
        range.contains(&value),
        Reason::OutOfRange,
        format_args!("{key}={value} is outside its range, {least} to {most}"),
    )
}
