//! A firm's risk settings, and how much of each it has used.

use beryl_schemas::{Date, Members, Name};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{find_firm, whose};
use crate::api::route::{Call, Limit, Text, given};
use crate::api::shapes::{AsOf, Block, class_name, page, text};
use crate::problem::Problem;

const MAX_BLOCKS: usize = 1_000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(in crate::api) struct Search {
    /// The trade date. An earlier day is shown as it ended.
    day: Option<Text<Date>>,
    /// Operators and regulators name the firm. A member's is its own.
    firm: Option<Text<Name>>,
    /// How many rows to pass over.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(in crate::api) struct Risk {
    as_of: AsOf,
    /// The first 1,000.
    blocks: Vec<Block>,
    total: usize,
    gauges: Vec<Gauge>,
}

/// One setting that is in force.
#[derive(Serialize, JsonSchema)]
struct Gauge {
    /// `order-limits`, `rpm`, `arm`, `arm2`, `roq` or `ssp`.
    control: &'static str,
    /// The firm, one of its MPIDs, or an RPM group that it owns.
    who: String,
    /// Unless it is for every class.
    class: Option<String>,
    /// `simple` or `complex`, where each has its own.
    market: Option<&'static str>,
    /// An RPM metric's name.
    metric: Option<String>,
    /// What it counts. A `switch` has the limit 1 if it is on.
    measure: &'static str,
    limit: u64,
    /// The period over which it counts.
    period_ms: Option<u64>,
    used: Option<u64>,
    /// What an RPM metric does beyond its limit.
    response: Option<&'static str>,
}

pub(in crate::api) fn show(call: &Call<'_>, search: Search) -> Result<Risk, Problem> {
    let (name, (today, _)) = (whose(call, search.firm)?, call.shared.days.find(None)?);
    call.shared.days.track(given(search.day), |tracker| {
        let (engine, directory, last) = (tracker.engine(), tracker.directory(), tracker.stamp().time);
        // A window runs out even while no command comes.
        let is_current = tracker.day == today && tracker.behind() == 0;
        let now =
            call.shared.watch.as_ref().filter(|_| is_current).map_or(last, |watch| watch.operations.now().max(last));
        let firm = find_firm(directory, name)?;
        let (total, gauges) = page(engine.gauges(firm, now), search.offset, search.limit, |gauge| Gauge {
            control: gauge.control.word(),
            who: text(match gauge.who {
                Members::One(member) => directory.members()[member.index()].name,
                Members::Group(group) => directory.groups()[group.index()].name,
            }),
            class: class_name(gauge.class, directory),
            market: gauge.venue.map(|venue| venue.word()),
            metric: gauge.metric.map(text),
            measure: gauge.measure,
            limit: gauge.limit,
            period_ms: gauge.period_ns.map(|ns| ns / 1_000_000),
            used: gauge.used,
            response: gauge.response.map(|response| response.word()),
        });
        let blocks = engine.blocks(firm).iter().take(MAX_BLOCKS).map(|block| Block::of(block, directory)).collect();
        Ok(Risk { as_of: AsOf::of(tracker), blocks, total, gauges })
    })
}
