//! The Order Monitor's price checks (Rule 519).

use beryl_schemas::command::Order;
use beryl_schemas::{Instruction, Limit, Reason, Side};

use crate::book::Book;
use crate::finding::{Check, Log};
use crate::market::{Market, price_of};

const CENT: i64 = 100;

/// `given` is the reason for which it was rejected, or `None` if it was accepted.
pub(crate) fn order(book: &Book, log: &mut Log, order: &Order, given: Option<Reason>) {
    let market = book.market(order.instrument);
    let is_exempt =
        !market.is_open || [Instruction::Iso, Instruction::Equote].into_iter().any(|one| order.instructions.has(one));
    if market.is_opening || is_exempt && given.is_none() {
        return;
    }
    let (due, mut case) = (verdict(market, order).filter(|_| !is_exempt), log.case(Check::OrderMonitor));
    if due != given {
        let [due, given] =
            [due, given].map(|reason| reason.map_or("accepted".into(), |reason| format!("rejected as {reason}")));
        let (member, bid, offer) =
            (book.member_name(order.key.member), market.nbbo(Side::Buy), market.nbbo(Side::Sell));
        case.find(
            "519",
            format!("{member}:{} is {given}, and with an NBBO of {bid} {offer} should be {due}", order.key.id),
        );
    }
}

fn verdict(market: &Market, order: &Order) -> Option<Reason> {
    let [bid, offer] =
        [Side::Buy, Side::Sell].map(|side| price_of(market.nbbo(side)).map(|price| i64::from(price.units())));
    let Limit::Price(limit) = order.limit else {
        if order.side == Side::Sell && bid.is_none() {
            return offer.is_none_or(|offer| offer > 10 * CENT).then_some(Reason::ZeroBid);
        }
        return (offer? - bid.unwrap_or(0) >= 500 * CENT).then_some(Reason::WideMarket);
    };
    // Both sides are doubled, so that half a price is exact.
    let limit = i64::from(limit.units());
    let is_through = match order.side {
        Side::Buy => 2 * (limit - offer?) >= offer?.clamp(2 * 25 * CENT, 2 * 250 * CENT),
        Side::Sell => bid? > 25 * CENT && 2 * (bid? - limit) >= bid?.min(2 * 250 * CENT),
    };
    is_through.then_some(Reason::ThroughMarket)
}
