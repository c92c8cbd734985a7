//! What the Operations page shows: the nodes, the classes and the firms.

use beryl_schemas::{ClassId, Date, GroupId, Status};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::actions::running;
use super::route::{Call, Limit, Nothing, Text, given};
use super::shapes::{AsOf, Block, page, starts_with, text};
use crate::cluster::Cluster;
use crate::problem::Problem;

/// Of one firm's MPIDs, and of its blocks.
const MAX_LISTED: usize = 100;

pub(super) fn cluster(call: &Call<'_>, _: Nothing) -> Result<Cluster, Problem> {
    Ok(running(call)?.cluster())
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Search {
    /// The trade date.
    day: Option<Text<Date>>,
    /// Only names that start so.
    #[serde(default)]
    prefix: String,
    /// How many rows to pass over.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Classes {
    as_of: AsOf,
    /// Why the journal can be read no further, if that is so.
    fault: Option<String>,
    /// How many classes are halted, whatever `prefix` is.
    halted: usize,
    total: usize,
    classes: Vec<Class>,
}

#[derive(Serialize, JsonSchema)]
struct Class {
    name: String,
    /// `pre-open`, `notice`, `open`, `halted` or `closed`.
    status: &'static str,
    /// Why it is halted.
    reason: Option<&'static str>,
    /// Whether an operator has halted it, and must resume it.
    manually_halted: bool,
    series: usize,
}

pub(super) fn classes(call: &Call<'_>, search: Search) -> Result<Classes, Problem> {
    call.shared.days.track(given(search.day), |tracker| {
        let (engine, notes) = (tracker.engine(), &tracker.notes);
        let all = (0..).map(ClassId).zip(engine.directory().classes());
        let all = all.map(|(id, class)| (id, class.name, engine.status(id).expect("it is listed")));
        let halted = all.clone().filter(|&(.., status)| status == Status::Halted).count();
        let mut found = Vec::from_iter(all.filter(|&(_, name, _)| starts_with(name, &search.prefix)));
        found.sort_by_key(|&(_, name, status)| (status != Status::Halted, name));
        let (total, classes) = page(found, search.offset, search.limit, |(id, name, status)| Class {
            name: text(name),
            status: status.word(),
            reason: notes.marks.halts(id).last().filter(|_| status == Status::Halted).map(|halt| halt.what.word()),
            manually_halted: engine.is_manually_halted(id),
            series: notes.listings.of(id).series,
        });
        Ok(Classes { as_of: AsOf::of(tracker), fault: tracker.fault.clone(), halted, total, classes })
    })
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Firms {
    as_of: AsOf,
    /// How many have a block, whatever `prefix` is.
    blocked: usize,
    total: usize,
    firms: Vec<Firm>,
}

#[derive(Serialize, JsonSchema)]
struct Firm {
    name: String,
    /// If it is an RPM group, the MPID that may ask for its reset.
    owner: Option<String>,
    /// Its first 100 MPIDs.
    members: Vec<String>,
    /// The first 100.
    blocks: Vec<Block>,
}

pub(super) fn firms(call: &Call<'_>, search: Search) -> Result<Firms, Problem> {
    call.shared.days.track(given(search.day), |tracker| {
        let (engine, directory) = (tracker.engine(), tracker.directory());
        let groups = (0..).map(GroupId).zip(directory.groups());
        let mut found = Vec::from_iter(groups.map(|(id, group)| (group, engine.blocks(id))));
        let blocked = found.iter().filter(|(_, blocks)| !blocks.is_empty()).count();
        found.retain(|(group, _)| starts_with(group.name, &search.prefix));
        found.sort_by_key(|(group, blocks)| (blocks.is_empty(), group.name));
        let name = |member: &beryl_schemas::MemberId| text(directory.members()[member.index()].name);
        let (total, firms) = page(found, search.offset, search.limit, |(group, blocks)| Firm {
            name: text(group.name),
            owner: group.owner.as_ref().map(name),
            members: group.members.iter().take(MAX_LISTED).map(name).collect(),
            blocks: blocks.iter().take(MAX_LISTED).map(|block| Block::of(block, directory)).collect(),
        });
        Ok(Firms { as_of: AsOf::of(tracker), blocked, total, firms })
    })
}
