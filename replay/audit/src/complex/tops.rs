//! What is published of a Strategy Book.

use beryl_schemas::{Best, Condition, Side, StrategyId};

use super::implied;
use crate::book::Book;
use crate::finding::{Check, Log, require};

pub(crate) fn published(book: &Book, id: StrategyId, side: Side) -> (Best, Condition) {
    (book.market(id).published[side.index()].0, book.market(id).conditions[side.index()])
}

/// Nothing is displayed while a leg is shut, and an empty book that is in no auction is regular.
pub(crate) fn due(book: &Book, id: StrategyId, side: Side) -> (Best, Condition) {
    if book.resting(id.into()).next().is_none() && !book.auctions.contains_key(&id.into()) {
        return (Best::NONE, Condition::Regular);
    }
    let condition = implied::condition(book, id);
    (if condition == Condition::Shut { Best::NONE } else { book.market(id).ebbo(side) }, condition)
}

/// From now on, the side is held to what the book shows, so that one wrong top is one finding.
pub(crate) fn publish(book: &mut Book, log: &mut Log, id: StrategyId, side: Side, given: (Best, Condition)) {
    let (best, condition) = due(book, id, side);
    require!(
        log.case(Check::StrategyTops),
        given == (best, condition),
        "518.04",
        "the {side} side of {} is published as {} {}, and is {best} {condition}",
        book.instrument_name(id),
        given.0,
        given.1
    );
    let market = book.touch(id);
    (market.published[side.index()].0, market.conditions[side.index()]) = (best, condition);
}
