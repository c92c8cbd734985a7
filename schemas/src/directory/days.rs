//! The calendar, what is due on later days, and members' clearing terms.

use std::collections::{BTreeMap, BTreeSet};

use borsh::{BorshDeserialize, BorshSerialize};

use super::{Directory, Refusal, require};
use crate::command::{Class, Series};
use crate::daily::{
    Appointment, Assignment, ClearingMember, CorporateAction, Daily, Declaration, Deliverable, Follows, IndexValue,
    MemberClearing, SettlementAuction,
};
use crate::{
    Asset, Calendar, ClassId, Classes, Clearing, ClearingNumber, Date, GroupId, Hours, MemberId, Members, Name, Price,
    Reason, Setting, Timestamp,
};

const MAX_DECLARED: usize = 1_000;
const MAX_AUCTIONS: usize = 10_000;
const MAX_DELIVERABLES: usize = 100_000;
const MINUTE_NS: u64 = 60_000_000_000;
const REGULAR_CLOSE_NS: u64 = 16 * 60 * MINUTE_NS;

#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Days {
    calendar: Calendar,
    previous: Option<Follows>,
    /// The day of each settlement auction, and the class and expiry of its series.
    auctions: BTreeSet<(Date, ClassId, Date)>,
    /// By the class and the root that each is for. Each has its ex-date.
    pub(super) actions: BTreeMap<(ClassId, Name), CorporateAction>,
    deliverables: BTreeMap<Name<6>, Name>,
    /// By member, as far as any has terms.
    clearing: Vec<Clearing>,
    clearing_members: BTreeMap<u32, GroupId>,
}

impl Directory {
    /// The holidays, and the dates that have been declared.
    pub const fn calendar(&self) -> &Calendar {
        &self.days.calendar
    }

    /// The trading day after this one.
    pub fn next_day(&self) -> Date {
        self.calendar().next_day(self.day())
    }

    /// The trading day that this one follows, if it has been named.
    pub const fn previous_day(&self) -> Option<&Follows> {
        self.days.previous.as_ref()
    }

    /// When the schedule closes a class today: one that closes late, or another. On a holiday it never opens.
    pub fn closing_time(&self, is_late: bool) -> Option<Timestamp> {
        let close_ns = match self.calendar().hours(self.day()) {
            Hours::Closed => return None,
            Hours::Early => self.settings.get(Setting::EarlyClose),
            Hours::Regular => REGULAR_CLOSE_NS,
        };
        Some(self.day().after_dawn(close_ns + u64::from(is_late) * 15 * MINUTE_NS))
    }

    /// Whether the series opens today by a settlement auction.
    pub fn is_constituent(&self, series: &Series) -> bool {
        self.days.auctions.contains(&(self.day(), series.class, series.expiry))
    }

    /// Every settlement auction, each with its day.
    pub fn settlement_auctions(&self) -> impl Iterator<Item = SettlementAuction> {
        self.days.auctions.iter().map(|&(day, class, expiry)| SettlementAuction { class, expiry, day: Some(day) })
    }

    /// What one contract of this root delivers, if that is not its multiplier in shares.
    pub fn deliverable(&self, root: &[u8]) -> Option<Name> {
        self.days.deliverables.get(&Name::new(root).ok()?.to_uppercase()).copied()
    }

    /// The clearing terms of a member's quotes, and of its orders that name none.
    #[inline]
    pub fn clearing_of(&self, member: MemberId) -> Clearing {
        self.days.clearing.get(member.index()).copied().unwrap_or(Clearing::NONE)
    }

    /// The firm that is the clearing member of this number, if it is a member here.
    pub fn clearing_member(&self, number: ClearingNumber) -> Option<GroupId> {
        self.days.clearing_members.get(&number.get()).copied()
    }

    /// Every clearing member that is a member here.
    pub fn clearing_members(&self) -> impl Iterator<Item = ClearingMember> {
        let members = self.days.clearing_members.iter();
        members.filter_map(|(&number, &firm)| Some(ClearingMember { firm, number: ClearingNumber::new(number)? }))
    }

    pub(super) fn apply_daily(&mut self, command: &Daily) -> Result<(), Refusal> {
        match *command {
            Daily::Follows(ref follows) => {
                let cause = format_args!("`follows` comes once, after `day`, and names an earlier date");
                let is_first = self.days.previous.is_none();
                require(is_first && self.day.is_some_and(|day| follows.day < day), Reason::DayFixed, cause)?;
                self.days.previous = Some(follows.clone());
            }
            Daily::Declaration(Declaration { date, hours }) => {
                let declared = &mut self.days.calendar.declared;
                let cause = format_args!("at most {MAX_DECLARED} dates are declared");
                require(declared.len() < MAX_DECLARED || declared.contains_key(&date), Reason::Capacity, cause)?;
                declared.insert(date, hours);
            }
            Daily::EndDay(_) => self.day = Some(self.day()),
            Daily::IndexValue(IndexValue { class, value, .. }) => {
                let Class { name, asset, .. } = self.class(class)?;
                require(*asset == Asset::Index, Reason::WrongAsset, format_args!("{name} is not an index"))?;
                let cause = format_args!("an index's value is above 0, and at most {}", Price::MAX);
                require(value > Price::ZERO && value <= Price::MAX, Reason::InvalidPrice, cause)?;
            }
            Daily::SettlementAuction(SettlementAuction { class, expiry, day }) => {
                self.require_class(class)?;
                let (day, today) = (day.unwrap_or(self.day()), self.day());
                let cause = format_args!("the auction is from {today} to its series' expiry, and not on {day}");
                require((today..=expiry).contains(&day), Reason::OutOfRange, cause)?;
                let cause = format_args!("the limit is {MAX_AUCTIONS} settlement auctions");
                require(self.days.auctions.len() < MAX_AUCTIONS, Reason::Capacity, cause)?;
                self.days.auctions.insert((day, class, expiry));
                self.day = Some(today);
            }
            Daily::CorporateAction(ref action) => self.announce(action)?,
            Daily::Deliverable(Deliverable { root, text }) => {
                let cause = format_args!("the limit is {MAX_DELIVERABLES} deliverables");
                require(self.days.deliverables.len() < MAX_DELIVERABLES, Reason::Capacity, cause)?;
                self.days.deliverables.insert(root.to_uppercase(), text);
            }
            Daily::MemberClearing(MemberClearing { member, give_up, cmta, account }) => {
                self.require_member(member)?;
                self.days.clearing.resize(self.members.len(), Clearing::NONE);
                self.days.clearing[member.index()] = Clearing::NONE.with(give_up, cmta, account);
            }
            Daily::ClearingMember(ClearingMember { firm, number }) => {
                self.require_members(Members::Group(firm), Classes::All)?;
                let cause = format_args!("a clearing member's number is from 1 to 99999");
                require((1..=99_999).contains(&number.get()), Reason::OutOfRange, cause)?;
                self.days.clearing_members.insert(number.get(), firm);
            }
            Daily::Assignment(Assignment { member, class, .. })
            | Daily::Appointment(Appointment { member, class, .. }) => self.check_assignment(member, class)?,
        }
        Ok(())
    }

    pub(super) fn class(&self, class: ClassId) -> Result<&Class, Refusal> {
        self.require_class(class).map(|()| &self.classes[class.index()])
    }
}
