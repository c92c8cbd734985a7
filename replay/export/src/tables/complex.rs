//! Rows of `strategies`, `strategy_tops` and `auctions`.

use beryl_schemas::event::{AuctionStarted, StrategyTop};
use beryl_schemas::{Event, Leg};

use super::columns::{AuctionRow, LegRow, StrategyTopRow};
use super::{best_price, cite, word};
use crate::ledger::{Order, Step};

pub(super) fn leg_row(index: u64, leg: Leg) -> LegRow {
    let kind = if leg.series().is_some() { "option" } else { "stock" };
    LegRow { leg_index: Some(index), leg_kind: word(kind), ratio: Some(leg.ratio.into()) }
}

pub(super) fn top_row(top: &StrategyTop) -> StrategyTopRow {
    let (side, status) = (word(top.side.word()), word(top.condition.word()));
    StrategyTopRow { side, price: best_price(top.best), quantity: Some(top.best.size), status }
}

/// An auction's end repeats how it began, so that the row stands alone.
pub(super) fn auction_row<'a>(step: &Step<'a>, started: &AuctionStarted, order: &Order) -> AuctionRow<'a> {
    let (event, reason) = match step.event {
        Event::AuctionEnded(ended) => ("ended", ended.reason),
        _ => ("started", started.reason),
    };
    let (reason, rule) = cite(Some(reason));
    AuctionRow {
        event: word(event),
        auction_id: Some(started.id.into()),
        mechanism: word(started.mechanism.word()),
        member: step.ledger.names.member(order.terms.key.member),
        order_id: Some(order.terms.key.id),
        order_number: Some(order.number),
        side: word(started.side.word()),
        price: Some(started.price),
        matched_quantity: Some(started.matched),
        imbalance: Some(started.imbalance),
        reason,
        rule,
    }
}
