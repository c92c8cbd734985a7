//! Same-side clearing corrections. The engine holds them to their hours, and checks the side's firm again.

use std::fmt::Write;

use beryl_schemas::post_trade::{Position, TradeRef};
use beryl_schemas::{Account, ClearingNumber, Date, Side};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Filed, file, find_firm, whose};
use crate::api::actions::running;
use crate::api::route::{Call, Text};
use crate::problem::{Kind, Problem};

/// Terms that are left out stay as they are.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(in crate::api) struct Correction {
    /// As a search gives it. Without a date, it is today's.
    trade: String,
    /// The firm's own side: `buy` or `sell`.
    side: Text<Side>,
    /// Which of its parts, from 1. The default is the first.
    part: Option<u32>,
    /// So many contracts of that part become a new one, and only those take the new terms.
    split: Option<u32>,
    /// The clearing member's OCC number, or 0 for none.
    give_up: Option<u32>,
    /// Likewise.
    cmta: Option<u32>,
    /// At most 10 bytes, or empty for none.
    account: Option<Text<Account>>,
    /// `open` or `close`.
    position: Option<Text<Position>>,
}

pub(in crate::api) fn make(call: &Call<'_>, correction: Correction) -> Result<Filed, Problem> {
    let (Correction { side: Text(side), part, split, give_up, cmta, account, position, .. }, _) =
        (&correction, running(call)?);
    let name = whose(call, None)?;
    let mut line = call.shared.days.track(None, |tracker| {
        let (directory, trade) = (tracker.directory(), parse_trade(&correction.trade, tracker.day)?);
        let firm = find_firm(directory, name)?;
        // Another firm's trade gets the same answer as one that never was.
        let member = tracker.engine().trade(trade).map(|record| record.party(*side).member);
        let member = member.filter(|&member| directory.groups_of(member)[0] == firm).ok_or_else(|| {
            let earlier = if trade.day < tracker.day { ": an earlier day's is corrected by the exchange" } else { "" };
            Kind::NotFound.because(format_args!("today's journal has no {side} side of {trade} for this firm{earlier}"))
        })?;
        Ok(format!("correct {trade} {side} by={}", directory.members()[member.index()].name))
    })?;
    for (key, number) in [("give_up", give_up), ("cmta", cmta)] {
        let cause = format_args!("{key}: a clearing number is at most 99999");
        Kind::Invalid.unless(number.is_none_or(|number| ClearingNumber::new(number).is_some()), cause)?;
    }
    for (key, number) in [("part", part), ("split", split), ("give-up", give_up), ("cmta", cmta)] {
        number.iter().for_each(|number| _ = write!(line, " {key}={number}"));
    }
    account.iter().for_each(|Text(account)| _ = write!(line, " account={account}"));
    position.iter().for_each(|Text(position)| _ = write!(line, " position={position}"));
    file(call, line)
}

fn parse_trade(text: &str, today: Date) -> Result<TradeRef, Problem> {
    let (day, id) = text.split_once('/').map_or((Some(today), text), |(day, id)| (day.parse().ok(), id));
    let trade = day.zip(id.parse().ok()).map(|(day, id)| TradeRef::new(day, id));
    trade.ok_or_else(|| Kind::Invalid.because("trade: write its id, such as 1-7 or 2027-01-04/1-7"))
}
