//! Market makers' self-assignments. The engine holds them to their hours.

use beryl_schemas::{ClassId, Name};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Filed, file, find_firm, find_member, whose};
use crate::api::actions::running;
use crate::api::route::{Call, Limit, Text};
use crate::api::shapes::{AsOf, find_class, page, starts_with, text};
use crate::problem::{Kind, Problem};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(in crate::api) struct Search {
    /// Operators and regulators name the firm. A member's is its own.
    firm: Option<Text<Name>>,
    /// One of its market makers. The default is the first.
    member: Option<Text<Name>>,
    /// Only classes whose names start so.
    #[serde(default)]
    prefix: String,
    /// How many rows to pass over.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(in crate::api) struct Assignments {
    as_of: AsOf,
    /// The firm's market makers.
    members: Vec<String>,
    /// The one that the rows are of, unless the firm has none.
    member: Option<String>,
    /// The trading day after this journal's.
    next_day: String,
    /// The trading day from which a change that is made now holds. There is none while changes are not taken.
    effective: Option<String>,
    total: usize,
    classes: Vec<Assignment>,
}

#[derive(Serialize, JsonSchema)]
struct Assignment {
    class: String,
    /// Whether it is appointed on this journal's day.
    today: bool,
    /// And on the next.
    next_day: bool,
    /// Whether it is the class's PLMM, which only the exchange can change.
    primary: bool,
}

pub(in crate::api) fn show(call: &Call<'_>, search: Search) -> Result<Assignments, Problem> {
    let (name, now) = (whose(call, search.firm)?, call.shared.watch.as_ref().map(|watch| watch.operations.now()));
    call.shared.days.track(None, |tracker| {
        let directory = tracker.directory();
        let (firm, terms) =
            (find_firm(directory, name)?, |member: beryl_schemas::MemberId| &directory.members()[member.index()]);
        let makers =
            directory.groups()[firm.index()].members.iter().copied().filter(|&one| terms(one).role.is_market_maker());
        let asked = search.member.map(|Text(name)| find_member(directory, firm, name)).transpose()?;
        let member = makers.clone().find(|&one| asked.is_none_or(|asked| asked == one));
        Kind::Invalid.unless(asked.is_none() || member.is_some(), "member: it is not a market maker")?;
        let classes =
            (0..).map(ClassId).zip(directory.classes()).filter(|(_, class)| starts_with(class.name, &search.prefix));
        let mut found = Vec::from_iter(classes.filter_map(|(id, class)| Some((member?, id, class))));
        found.sort_by_key(|(.., class)| class.name);
        let (total, classes) = page(found, search.offset, search.limit, |(member, id, class)| Assignment {
            class: text(class.name),
            today: directory.is_appointed(member, id),
            next_day: directory.is_assigned(member, id),
            primary: class.plmm.and_then(|plmm| directory.find_member(plmm)) == Some(member),
        });
        Ok(Assignments {
            as_of: AsOf::of(tracker),
            members: makers.map(|one| text(terms(one).name)).collect(),
            member: member.map(|one| text(terms(one).name)),
            next_day: directory.next_day().to_string(),
            effective: now
                .and_then(|now| tracker.engine().assignment_day(now.max(tracker.stamp().time)))
                .map(|day| day.to_string()),
            total,
            classes,
        })
    })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(in crate::api) struct Change {
    /// One of the firm's market makers.
    member: Text<Name>,
    class: Text<Name>,
    /// Whether it takes the class, or gives it up.
    on: bool,
}

pub(in crate::api) fn change(
    call: &Call<'_>,
    Change { member: Text(member), class: Text(class), on }: Change,
) -> Result<Filed, Problem> {
    let (name, _) = (whose(call, None)?, running(call)?);
    call.shared.days.track(None, |tracker| {
        let directory = tracker.directory();
        find_member(directory, find_firm(directory, name)?, member).and_then(|_| find_class(directory, class))
    })?;
    file(call, format!("assign {member} {class} {}", if on { "on" } else { "off" }))
}
