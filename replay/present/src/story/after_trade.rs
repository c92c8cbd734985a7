//! What befalls a trade once it is made, and how it stands at the end: in sentences, and for programs.

use beryl_replay::Record;
use beryl_schemas::event::{Adjusted, Corrected, Nullified};
use beryl_schemas::post_trade::{Part, TradeRecord, TradeRef, Verdict};
use beryl_schemas::{Account, Clearing, ClearingNumber, Event, Name, Price, Reason, Side};
use serde_json::{Value, json};

use super::json::cite;
use super::reasons::{because, rule};
use super::text::Teller;
use crate::book::json::merge;

/// As events print it.
pub(super) fn name(trade: TradeRef, is_as_of: bool) -> String {
    if is_as_of { trade.to_string() } else { trade.id().to_string() }
}

pub(super) fn sentence(
    teller: &Teller<'_>,
    event: Event,
    name: &str,
    record: Option<&Record>,
    by: Option<Name>,
) -> String {
    let by = by.map_or_else(String::new, |by| by.to_string());
    match event {
        Event::ReviewFiled(filed) if filed.reason == Reason::Appeal => {
            format!("{by} appealed the ruling on trade {name} ({}).", rule(filed.reason))
        }
        Event::ReviewFiled(filed) => {
            format!("{by} asked for a review of trade {name}, and claimed that {}.", because(filed.reason))
        }
        Event::Ruled(ruled) => {
            let who = if ruled.reason == Reason::MutualAgreement { "It was agreed" } else { "An Official ruled" };
            let what = match ruled.verdict {
                Verdict::Stand => "stands",
                Verdict::Adjust => "is adjusted",
                Verdict::Nullify => "is nullified",
            };
            format!("{who} that trade {name} {what} ({}, {}).", ruled.reason, rule(ruled.reason))
        }
        Event::Nullified(Nullified { series, quantity, price, reason, .. }) => {
            let (series, why) = (teller.instrument(series.into()), because(reason));
            format!(
                "Trade {name}, of {quantity} {series} at {price}, was nullified: {why}. Its orders are not restored."
            )
        }
        Event::Adjusted(Adjusted { series, quantity, was, price, reason, .. }) => {
            let what = was.map_or("reinstated at".into(), |was| format!("adjusted from {was} to"));
            let series = teller.instrument(series.into());
            format!("Trade {name}, of {quantity} {series}, was {what} {price}: {}.", because(reason))
        }
        Event::Corrected(corrected @ Corrected { side, part, .. }) => {
            format!("The {side} side of trade {name} was corrected: its part {part} is {}.", clears(part_of(corrected)))
        }
        _ => record.map_or_else(String::new, |record| restated(teller, name, record)),
    }
}

fn restated(teller: &Teller<'_>, name: &str, Record { trade, members: [buyer, seller], .. }: &Record) -> String {
    let &TradeRecord { time, quantity, price, .. } = trade;
    let whence = if trade.is_set_aside { "a tail that a site failover set aside" } else { "its own day" };
    let series = teller.instrument(trade.series.into());
    format!(
        "Trade {name} was restated from {whence}: at {time}, {buyer} bought {quantity} {series} from {seller} at {price}."
    )
}

/// A trade that was never changed, and has no fees and no clearing terms, has nothing more to tell.
pub(super) fn outcome(Record { trade, members, .. }: &Record) -> Vec<String> {
    let is_plain = [&trade.buyer, &trade.seller]
        .iter()
        .all(|party| (party.fee, party.marketing_fee, party.clearing) == (Price::ZERO, Price::ZERO, Clearing::NONE));
    let Some(price) = trade.standing_price() else { return vec!["At the journal's end it is nullified.".into()] };
    if trade.is_set_aside {
        return vec!["At the journal's end it is set aside, and neither cleared nor billed.".into()];
    } else if is_plain && trade.revision.is_none() {
        return Vec::new();
    }
    let sides = [(Side::Buy, "buyer"), (Side::Sell, "seller")].map(|(side, role)| {
        let (party, member) = (trade.party(side), members[side.index()]);
        let marketing = Some(party.marketing_fee).filter(|&fee| fee != Price::ZERO);
        let marketing = marketing.map_or_else(String::new, |fee| format!(" and a marketing fee of {fee}"));
        let parts = Vec::from_iter(trade.parts(side).into_iter().map(clears)).join("; ");
        format!(
            "  The {role}, {member} ({}), has a fee of {}{marketing} a contract, and clears {parts}.",
            party.liquidity, party.fee
        )
    });
    [format!("At the journal's end it stands at {price}.")].into_iter().chain(sides).collect()
}

fn clears(part: Part) -> String {
    let terms = terms(part.clearing)
        .into_iter()
        .filter_map(|(key, value)| Some(format!(", {} {}", key.replace('_', "-"), value?)));
    format!("{} to {}{}", part.quantity, part.position, String::from_iter(terms))
}

fn terms(Clearing { give_up, cmta, account }: Clearing) -> [(&'static str, Option<String>); 3] {
    let number = |number: ClearingNumber| (number != ClearingNumber::NONE).then(|| number.to_string());
    [
        ("give_up", number(give_up)),
        ("cmta", number(cmta)),
        ("account", (account != Account::EMPTY).then(|| account.to_string())),
    ]
}

const fn part_of(Corrected { quantity, give_up, cmta, account, position, .. }: Corrected) -> Part {
    Part { quantity, clearing: Clearing { give_up, cmta, account }, position }
}

/// The event's own, but for its trade.
pub(super) fn fields(teller: &Teller<'_>, event: Event, by: Option<Name>) -> Value {
    let traded = |series: beryl_schemas::SeriesId, quantity: u32, price: Price| json!({ "series": teller.instrument(series.into()), "quantity": quantity, "price": price.to_string() });
    match event {
        Event::ReviewFiled(filed) => cite(filed.reason, json!({ "by": by.map(|by| by.to_string()) })),
        Event::Ruled(ruled) => cite(ruled.reason, json!({ "verdict": ruled.verdict.word() })),
        Event::Nullified(one) => cite(one.reason, traded(one.series, one.quantity.0, one.price)),
        Event::Adjusted(one) => {
            let was = json!({ "was": one.was.map(|was| was.to_string()) });
            cite(one.reason, merge(traded(one.series, one.quantity.0, one.price), was))
        }
        Event::Corrected(one) => merge(json!({ "side": one.side.word(), "part": one.part }), part_fields(part_of(one))),
        _ => json!({}),
    }
}

pub(super) fn standing(record: &Record) -> Value {
    let [buy, sell] = [Side::Buy, Side::Sell].map(|side| {
        let party = record.trade.party(side);
        json!({
            "member": record.members[side.index()].to_string(),
            "liquidity": party.liquidity.word(),
            "fee": party.fee.to_string(),
            "marketing_fee": party.marketing_fee.to_string(),
            "parts": Value::from_iter(record.trade.parts(side).into_iter().map(part_fields)),
        })
    });
    let price = record.trade.standing_price().map(|price| price.to_string());
    json!({ "price": price, "set_aside": record.trade.is_set_aside, "buy": buy, "sell": sell, "text": outcome(record) })
}

fn part_fields(part: Part) -> Value {
    merge(
        json!({ "quantity": part.quantity.0, "position": part.position.word() }),
        Value::from_iter(terms(part.clearing)),
    )
}
