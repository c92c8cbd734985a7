//! The Member Firm Portal (the manual, chapter 11). Every route starts from [`whose`], so a member reaches one firm.

pub(super) mod assignments;
pub(super) mod corrections;
pub(super) mod reports;
pub(super) mod risk;
pub(super) mod trades;

use beryl_schemas::{Directory, GroupId, MemberId, Name};
use schemars::JsonSchema;
use serde::Serialize;

use super::actions::{Journaled, submit};
use super::route::{Call, Text, given};
use crate::access::Role;
use crate::problem::{Kind, Problem};

/// A member's own firm, or the one that an operator or a regulator asks about.
fn whose(call: &Call<'_>, asked: Option<Text<Name>>) -> Result<Name, Problem> {
    if call.user.role != Role::Member {
        return given(asked).ok_or_else(|| Kind::Invalid.because("firm: say which"));
    }
    let own = call.user.firm.filter(|own| given(asked).is_none_or(|asked| asked.to_uppercase() == own.to_uppercase()));
    own.ok_or_else(|| Kind::Forbidden.because("a member sees only its own firm"))
}

/// An RPM group's name is no firm's, though they share one set of names.
fn find_firm(directory: &Directory, name: Name) -> Result<GroupId, Problem> {
    let firm = directory.find_group(name).filter(|firm| directory.groups()[firm.index()].owner.is_none());
    firm.ok_or_else(|| Kind::NotFound.because(format_args!("there is no firm {name} on {}", directory.day())))
}

/// Another firm's MPID gets the same answer as one that does not exist.
fn find_member(directory: &Directory, firm: GroupId, name: Name) -> Result<MemberId, Problem> {
    let member = directory.find_member(name).filter(|&member| directory.groups_of(member)[0] == firm);
    member.ok_or_else(|| Kind::NotFound.because(format_args!("the firm has no MPID {name}")))
}

/// A change that has been committed.
#[derive(Serialize, JsonSchema)]
pub(super) struct Filed {
    /// An answer whose `as_of` has come this far shows it.
    seq: Option<u64>,
}

/// A member is not given the events, among which a timer's could name another firm.
fn file(call: &Call<'_>, line: String) -> Result<Filed, Problem> {
    submit(call, line).map(|Journaled { seq, .. }| Filed { seq })
}
