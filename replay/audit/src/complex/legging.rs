//! Complex orders that trade with the simple market (Rule 518(c)(2)(iii)).

use beryl_schemas::{Instruction, Price, Reason, Setting, Side, StrategyId, TimeInForce};

use super::implied;
use super::legs::Legs;
use crate::book::Book;
use crate::checks::allocation;
use crate::finding::{Check, Log, require};
use crate::grid::PENNY;
use crate::interest::Live;

pub(crate) fn is_eligible(book: &Book, id: StrategyId, live: &Live) -> bool {
    let strategy = book.strategy(id);
    let rights = || book.series_in(id.into()).map(|series| book.directory.series()[series.index()].right);
    let is_one_way = strategy.legs.iter().all(|leg| leg.ratio > 0);
    live.is_order()
        && live.terms.tif != TimeInForce::Aoc
        && !live.has(Instruction::DoNotLeg)
        && strategy.stock().is_none()
        && strategy.legs.len() as u64 <= book.setting(strategy.class, Setting::LeggingLegs)
        && !(is_one_way && (strategy.legs.len() > 2 || rights().min() == rights().max()))
}

/// The net price at which `live` could leg now, whatever its limit.
pub(crate) fn price_for(book: &Book, id: StrategyId, live: &Live) -> Option<Price> {
    let is_there = book.strategy(id).options().all(|(series, leg)| {
        let (market, side) = (book.market(series), leg.side(live.side()));
        market.firm_book(side.opposite()).is_some_and(|best| {
            let size: u64 = market.level(side.opposite(), best).map(|slot| u64::from(book[slot].open)).sum();
            size >= leg.ratio.unsigned_abs().into() && Side::ALL.iter().all(|&side| !market.is_through_abbo(side, best))
        })
    });
    let net = implied::icebbo(book, id, live.side().opposite()).filter(|_| is_there && is_eligible(book, id, live));
    net.map(|net| net.ahead(live.side(), PENNY))
}

/// Each leg takes its series' best price, within the NBBO. `auctioned` is as [`allocation::leg`] takes it.
pub(crate) fn trade(book: &Book, log: &mut Log, legs: &Legs<'_>, live: &Live, auctioned: Option<u64>) {
    let (id, name) = (legs.of.strategy, book.name(live));
    require!(log.case(Check::Legging), is_eligible(book, id, live), "518(c)(2)(iii)", "{name} legs, and may not");
    for (series, leg) in book.strategy(id).options() {
        let (trades, market, side) = (legs.trades_in(series), book.market(series), leg.side(live.side()));
        if trades.first().is_none_or(|trade| legs.of.reason == Reason::Derived && trade.reason == Reason::Derived) {
            continue;
        }
        let (price, series, mut case) = (trades[0].price, book.instrument_name(series), log.case(Check::Legging));
        let best = market.firm_book(side.opposite());
        let is_best = trades.iter().all(|trade| (Some(trade.price), trade.aggressor) == (best, Some(side)));
        require!(
            case,
            is_best,
            "518(c)(2)(iii)",
            "{name} legs at {price}, which does not take the best price of {series}"
        );
        let is_within = !market.is_through_abbo(side, price);
        require!(case, is_within, "518(c)(2)(iii)", "{name} legs at {price}, outside the NBBO of {series}");
        allocation::leg(book, log, &trades, side.opposite(), auctioned);
    }
}
