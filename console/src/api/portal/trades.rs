//! A firm's search of its own trades. A row is made from one side, and so holds nothing of the other.

use beryl_replay::{find_instrument, instrument_name};
use beryl_schemas::post_trade::{self, TradeRecord};
use beryl_schemas::{
    Account, ClassId, ClearingNumber, Date, Directory, Instrument, Name, SeriesId, Side, Timestamp, TradeId,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{find_firm, whose};
use crate::api::route::{Call, Limit, Text, given};
use crate::api::shapes::{AsOf, text, time};
use crate::problem::{Kind, Problem};

/// How many of a firm's trades one request looks at.
const MAX_SEARCHED: usize = 200_000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(in crate::api) struct Search {
    /// The trade date.
    day: Option<Text<Date>>,
    /// Operators and regulators name the firm. A member's is its own.
    firm: Option<Text<Name>>,
    /// A class; or a series' name, its OSI symbol, or its terms, as `XYZ 2027-08-20 50 call`.
    symbol: Option<String>,
    /// `buy` or `sell`.
    side: Option<Text<Side>>,
    /// One of the firm's MPIDs.
    member: Option<Text<Name>>,
    /// The account that any part clears in.
    account: Option<Text<Account>>,
    /// The firm's own id for the order.
    order: Option<Text<Name>>,
    /// A trade's id, such as `1-7`.
    trade: Option<Text<TradeId>>,
    /// The earliest time of day, in Eastern time.
    from: Option<String>,
    /// The latest. Without seconds it takes in that whole minute, and without a fraction that whole second.
    to: Option<String>,
    /// The `next` of the page before.
    before: Option<usize>,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
pub(in crate::api) struct Fills {
    as_of: AsOf,
    firm: String,
    /// Whether this is the day in which corrections are made, and it has not ended. They are taken from 09:30.
    correctable: bool,
    fills: Vec<Fill>,
    /// The `before` of the next page. One request looks at 200,000 trades, so a page may be short and have a next.
    next: Option<usize>,
}

/// The firm's side of a trade.
#[derive(Serialize, JsonSchema)]
struct Fill {
    /// With its date, such as `2027-01-04/1-7`.
    trade: String,
    time: String,
    side: &'static str,
    quantity: u32,
    class: String,
    series: String,
    expiry: String,
    strike: String,
    right: &'static str,
    /// At which it stands, or stood until it was nullified.
    price: String,
    /// `executed`, `adjusted` or `nullified`.
    status: &'static str,
    member: String,
    /// A standard quote has none.
    order: Option<String>,
    origin: &'static str,
    liquidity: &'static str,
    /// For each contract. A rebate is negative.
    fee: String,
    /// Where it clears. There is one part until it is split.
    parts: Vec<Part>,
}

#[derive(Serialize, JsonSchema)]
struct Part {
    quantity: u32,
    give_up: Option<u32>,
    cmta: Option<u32>,
    account: String,
    /// `open` or `close`.
    position: &'static str,
}

pub(in crate::api) fn search(call: &Call<'_>, search: Search) -> Result<Fills, Problem> {
    let (name, (today, _)) = (whose(call, search.firm)?, call.shared.days.find(None)?);
    call.shared.days.track(given(search.day), |tracker| {
        let (engine, directory) = (tracker.engine(), tracker.directory());
        let firm = find_firm(directory, name)?;
        let moment = |key, text: &Option<String>| {
            let parsed = text.as_ref().map(|text| Timestamp::parse_on(text, tracker.day)).transpose();
            parsed.map_err(|error| Kind::Invalid.because(format_args!("{key}: {error}")))
        };
        let to = moment("to", &search.to)?
            .zip(search.to.as_deref())
            .map_or(u64::MAX, |(to, text)| to.0 + precision_ns(text) - 1);
        let times = moment("from", &search.from)?.unwrap_or_default()..=Timestamp(to);
        let symbol = search.symbol.as_deref().map(|symbol| Symbol::find(symbol, directory)).transpose()?;
        let sides = tracker.notes.tape.sides(firm);
        let (mut fills, mut next) = (Vec::new(), search.before.unwrap_or(usize::MAX).min(sides.len()));
        for &(trade, side) in sides[..next].iter().rev().take(MAX_SEARCHED) {
            let record = engine
                .trade(trade)
                .filter(|record| times.contains(&record.time) && search.takes(record, side, symbol, directory));
            if record.is_some() && fills.len() == search.limit.0 {
                break;
            }
            fills.extend(record.map(|record| fill(&record, side, directory)));
            next -= 1;
        }
        Ok(Fills {
            as_of: AsOf::of(tracker),
            firm: text(directory.groups()[firm.index()].name),
            correctable: call.shared.watch.is_some() && tracker.day == today && engine.next_day().is_none(),
            fills,
            next: (next > 0).then_some(next),
        })
    })
}

fn precision_ns(time: &str) -> u64 {
    match time.matches(':').count() {
        _ if time.contains(['.', ',']) => 1,
        1 => 60_000_000_000,
        _ => 1_000_000_000,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Symbol {
    Class(ClassId),
    Series(SeriesId),
}

impl Symbol {
    fn find(text: &str, directory: &Directory) -> Result<Self, Problem> {
        let by_terms = || {
            let &[root, expiry, strike, right] = &Vec::from_iter(text.split_whitespace())[..] else { return None };
            directory.find_option(root.as_bytes(), expiry.parse().ok()?, right.parse().ok()?, strike.parse().ok()?)
        };
        let class = text.parse().ok().and_then(|name| directory.find_class(name)).map(Self::Class);
        let series =
            || find_instrument(directory, text).and_then(Instrument::series).or_else(by_terms).map(Self::Series);
        class
            .or_else(series)
            .ok_or_else(|| Kind::NotFound.because("symbol: no such class or series is listed on this day"))
    }
}

impl Search {
    fn takes(&self, record: &TradeRecord, side: Side, symbol: Option<Symbol>, directory: &Directory) -> bool {
        let (party, class) = (record.party(side), directory.series()[record.series.index()].class);
        given(self.side).is_none_or(|wanted| wanted == side)
            && given(self.trade).is_none_or(|id| id == record.trade.id() || Some(id) == record.strategy_trade)
            && given(self.order).is_none_or(|id| id == party.id)
            && given(self.member).is_none_or(|member| directory.find_member(member) == Some(party.member))
            && symbol.is_none_or(|symbol| [Symbol::Class(class), Symbol::Series(record.series)].contains(&symbol))
            && given(self.account)
                .is_none_or(|account| record.parts(side).iter().any(|part| part.clearing.account == account))
    }
}

fn fill(record: &TradeRecord, side: Side, directory: &Directory) -> Fill {
    let (party, series) = (record.party(side), &directory.series()[record.series.index()]);
    let number = |number: ClearingNumber| Some(number.get()).filter(|&number| number > 0);
    let part = |post_trade::Part { quantity, clearing, position }| Part {
        quantity: quantity.0,
        give_up: number(clearing.give_up),
        cmta: number(clearing.cmta),
        account: text(clearing.account),
        position: position.word(),
    };
    Fill {
        trade: record.trade.to_string(),
        time: time(record.time),
        side: side.word(),
        quantity: record.quantity.0,
        class: text(directory.classes()[series.class.index()].name),
        series: instrument_name(directory, record.series.into()),
        expiry: series.expiry.to_string(),
        strike: series.strike.to_string(),
        right: series.right.word(),
        price: record.adjusted.unwrap_or(record.price).to_string(),
        status: match record.standing_price() {
            None => "nullified",
            Some(price) if price != record.price => "adjusted",
            Some(_) => "executed",
        },
        member: text(directory.members()[party.member.index()].name),
        order: Some(text(party.id)).filter(|id| !id.is_empty()),
        origin: party.origin.word(),
        liquidity: party.liquidity.word(),
        fee: party.fee.to_string(),
        parts: record.parts(side).into_iter().map(part).collect(),
    }
}
