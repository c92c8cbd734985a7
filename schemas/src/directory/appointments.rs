//! Which classes each market maker has, today and on the next trading day (Rule 602; the manual, chapter 11).

use std::collections::BTreeMap;

use super::{Directory, Refusal, require};
use crate::event::Assigned;
use crate::{ClassId, Classes, MemberId, Members, Name, Reason};

const MAX_EXCEPTIONS: usize = 1_000_000;

/// Whether the member has the class today and on the next day, where either is not as its `classes=` says.
pub(super) type Exceptions = BTreeMap<(MemberId, ClassId), [bool; 2]>;

impl Directory {
    /// Whether the member is a market maker that is appointed to the class on this journal's day.
    pub fn is_appointed(&self, member: MemberId, class: ClassId) -> bool {
        self.appointment(member, class)[0]
    }

    /// Whether it will be on the next trading day, as things stand.
    pub fn is_assigned(&self, member: MemberId, class: ClassId) -> bool {
        self.appointment(member, class)[1]
    }

    /// The classes in which the member's next trading day is not as its `classes=` says, and whether it then has each.
    pub fn assignments(&self, member: MemberId) -> impl Iterator<Item = (ClassId, bool)> {
        let own = self.exceptions.range((member, ClassId(0))..=(member, ClassId(u32::MAX)));
        own.map(|(&(_, class), &[_, on])| (class, on)).filter(move |&(class, on)| on != self.lists(member, class))
    }

    /// Takes in an assignment. Its day depends on the time, so [`Directory::apply`] only checks the command, and a
    /// directory that is to know the appointments is given the event too. A refusal changes nothing.
    pub fn assign(&mut self, &Assigned { member, class, on, day }: &Assigned) -> Result<(), Refusal> {
        self.check_assignment(member, class)?;
        let (key, days) =
            ((member, class), [if day == self.day() { on } else { self.is_appointed(member, class) }, on]);
        if days == [self.lists(member, class); 2] {
            self.exceptions.remove(&key);
            return Ok(());
        }
        let has_room = self.exceptions.len() < MAX_EXCEPTIONS || self.exceptions.contains_key(&key);
        require(has_room, Reason::Capacity, format_args!("the limit is {MAX_EXCEPTIONS} assignments"))?;
        self.exceptions.insert(key, days);
        Ok(())
    }

    pub(super) fn check_assignment(&self, member: MemberId, class: ClassId) -> Result<(), Refusal> {
        self.require_makers(Members::One(member), Classes::One(class))?;
        let (name, class) = (self.members[member.index()].name, &self.classes[class.index()]);
        let cause = format_args!("{name} is the PLMM of {}, which only the exchange assigns", class.name);
        require(class.plmm.and_then(|plmm| self.find_member(plmm)) != Some(member), Reason::PlmmAssignment, cause)
    }

    fn appointment(&self, member: MemberId, class: ClassId) -> [bool; 2] {
        self.exceptions.get(&(member, class)).copied().unwrap_or_else(|| [self.lists(member, class); 2])
    }

    /// Whether the member was admitted with the class.
    fn lists(&self, member: MemberId, class: ClassId) -> bool {
        self.members.get(member.index()).zip(self.classes.get(class.index())).is_some_and(|(member, class)| {
            let is_it = |name: &Name| name.padded().eq_ignore_ascii_case(class.name.padded());
            member.role.is_market_maker() && member.classes.as_ref().is_none_or(|names| names.iter().any(is_it))
        })
    }
}
