//! Trades in sentences: a series', a strategy's with its legs, and a stock leg.

use beryl_engine::view::Sharing;
use beryl_replay::{Fill, Party};
use beryl_schemas::event::StockLeg;
use beryl_schemas::{Mechanism, Name, Reason, TradeId};

use super::arithmetic;
use super::reasons::{because, rule};
use super::text::Teller;
use crate::book::{table, text};

pub(super) fn id(id: TradeId) -> String {
    format!("{}-{}", id.epoch, id.number)
}

/// The arithmetic, what it meant for the story's subject, and that one's trades. A strategy's follow with their legs.
pub(super) fn shared(teller: &Teller<'_>, sharing: &Sharing, fills: &[Fill]) -> Vec<String> {
    let (own, story) = (teller.own_interest(), teller.story);
    let is_told = |fill: &&Fill| match own {
        Some(own) => fill.party(own).is_some(),
        None => story.auction.is_some() || Some(fill.id) == story.trade,
    };
    let mut lines = arithmetic::tell(teller, sharing, fills);
    let marked =
        fills.iter().filter(|fill| Some(fill.id) == story.trade).flat_map(|fill| fill.parties.iter().flatten());
    let subjects = own.into_iter().chain(marked.map(|party| party.interest));
    lines.extend(subjects.filter_map(|subject| arithmetic::verdict(teller, sharing, subject)));
    lines.extend(fills.iter().filter(|_| !teller.is_complex()).filter(is_told).map(trade));
    lines
}

pub(super) fn trade(fill: &Fill) -> String {
    let (&Fill { quantity, price, reason, .. }, [buyer, seller]) = (fill, names(fill));
    format!("Trade {}: {buyer} bought {quantity} from {seller} at {price} ({reason}, {}).", id(fill.id), rule(reason))
}

pub(super) fn strategy_trade(teller: &Teller<'_>, fill: &Fill, mechanism: Mechanism, legs: &[Fill]) -> Vec<String> {
    let (&Fill { quantity, price, reason, .. }, [buyer, seller]) = (fill, names(fill));
    let (strategy, mechanism) = (teller.instrument(fill.instrument), text::mechanism(mechanism));
    let mut lines = vec![format!(
        "Strategy trade {}: {buyer} bought {quantity} {strategy} from {seller} at {price}, in {mechanism} ({reason}, {}).",
        id(fill.id),
        rule(reason)
    )];
    let rows = Vec::from_iter(legs.iter().map(|leg| {
        let ([buyer, seller], mark) = (names(leg), if Some(leg.id) == teller.story.trade { '>' } else { ' ' });
        let (series, quantity, price) = (teller.instrument(leg.instrument), leg.quantity, leg.price);
        [&format!("{mark} {}", id(leg.id)), series, &quantity.to_string(), &price.to_string(), buyer, seller]
            .map(str::to_owned)
    }));
    lines.extend(table::lines(["  leg", "series", ">size", ">price", "buyer", "seller"], &rows));
    if reason == Reason::Derived {
        lines.push("A derived order trades after all else at its price, and its other leg trades with it.".into());
    }
    lines
}

pub(super) fn stock(leg: &StockLeg, symbol: Name, [buyer, seller]: &[Party; 2]) -> String {
    let (&StockLeg { shares, price, value, reason, .. }, buyer, seller) = (leg, &buyer.name, &seller.name);
    format!(
        "The stock leg of {} has {buyer} buy {shares} {symbol} from {seller} at {price}, for {value}: {}.",
        id(leg.trade),
        because(reason)
    )
}

fn names(fill: &Fill) -> [&str; 2] {
    fill.parties.each_ref().map(|party| party.as_ref().map_or("the simple market", |party| &party.name))
}
