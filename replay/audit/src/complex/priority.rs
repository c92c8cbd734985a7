//! Price and tier priority on a Strategy Book (Rules 518(c)(2), (c)(3), (d)(7)).

use std::collections::BTreeMap;

use beryl_schemas::event::StrategyTrade;
use beryl_schemas::{Condition, Event, Mechanism, Origin, Price, Reason, Side, StrategyId};

use super::implied::{self, is_surely_tradable};
use super::{legging, party, protection};
use crate::book::{Book, Slot};
use crate::checks::allocation::is_notice;
use crate::finding::{Check, Log, require};
use crate::interest::Live;
use crate::shares::{self, Claim};

const TIERS: [Reason; 4] =
    [Reason::ComplexCustomer, Reason::ComplexPriority, Reason::ComplexMaker, Reason::ComplexProfessional];

/// The strategy trades that one decision makes. `events` starts with `first`. Each legging is a decision of its own.
pub(crate) fn execution<'a>(book: &Book, first: &'a StrategyTrade, events: &'a [Event]) -> Vec<&'a StrategyTrade> {
    let what = |trade: &StrategyTrade| {
        let taker = trade.aggressor.filter(|_| trade.mechanism == Mechanism::Book).map(|side| {
            let resting = party(trade, side.opposite()).and_then(|name| book.find(name));
            (party(trade, side), resting.map(|slot| book[slot].book))
        });
        trade.buy.and(trade.sell).map(|_| (trade.strategy, trade.price, trade.mechanism, taker))
    };
    let is_part = |event: &&Event| is_notice(event) || matches!(event, Event::Trade(_) | Event::StockLeg(_));
    let more = events[1..].iter().filter(|event| !is_part(event)).map_while(|event| match event {
        Event::StrategyTrade(trade) if what(trade).is_some() && what(trade) == what(first) => Some(trade),
        _ => None,
    });
    [first].into_iter().chain(more).collect()
}

fn given(book: &Book, trades: &[&StrategyTrade], side: Side) -> BTreeMap<Slot, (u64, Reason)> {
    let mut given = BTreeMap::new();
    for (slot, trade) in trades.iter().filter_map(|trade| Some((book.find(party(trade, side)?)?, trade))) {
        given.entry(slot).or_insert((0, trade.reason)).0 += u64::from(trade.quantity);
    }
    given
}

/// Market Maker Priority Interest is that of one whose standard quote on that side equals or improves the dcEBBO.
fn tier(book: &Book, id: StrategyId, live: &Live) -> Reason {
    let side = live.side();
    let quote = book.market(id).quote(side, live.member()).map(|slot| &book[slot]).filter(|quote| quote.open > 0);
    let is_at_best = |quote: &Live| {
        implied::dcebbo(book, id, side).is_none_or(|best| !implied::is_beyond(side.opposite(), quote.book, best))
    };
    match live.terms.origin {
        Origin::Customer => Reason::ComplexCustomer,
        Origin::MarketMaker if !live.is_order() && quote.is_some_and(is_at_best) => Reason::ComplexPriority,
        Origin::MarketMaker => Reason::ComplexMaker,
        _ => Reason::ComplexProfessional,
    }
}

/// In free trading, `side` takes the best price, from the Strategy Book or the legs, and that is shared by tiers.
pub(crate) fn taking(book: &Book, log: &mut Log, trades: &[&StrategyTrade], side: Side) {
    let (&StrategyTrade { strategy: id, price, .. }, other) = (trades[0], side.opposite());
    let Some(taker) = party(trades[0], side).and_then(|name| book.find(name)).map(|slot| &book[slot]) else { return };
    let (market, name, mut case) = (book.market(id), book.name(taker), log.case(Check::StrategyPriority));
    let (mut given, has_customer) = (given(book, trades, other), implied::holds_customer(book, id, other));

    // The Strategy Book goes before the legs, unless they hold a Priority Customer.
    let is_first = |at: Price| !side.reaches(at, price) || at == price && given.is_empty() && !has_customer;
    let mut ahead = market.queue(other).map(|slot| book[slot].book).take_while(|&at| is_first(at));
    if let Some(at) = ahead.find(|&at| is_surely_tradable(book, id, at)) {
        case.find("518(c)(3)", format!("{name} trades at {price}, and passes over the Strategy Book at {at}"));
    }
    let Some(resting) = given.keys().next().map(|&slot| book[slot].book) else { return };
    if let Some(at) = legging::price_for(book, id, taker).filter(|&at| !side.reaches(at, price) || at == price && has_customer) {
        case.find("518(c)(3)", format!("{name} trades at {price}, and passes over the legs at {at}"));
    }
    let is_its_price = resting == price || side.reaches(price, resting) && !is_surely_tradable(book, id, resting);
    require!(case, is_its_price, "518(c)(2)(ii)", "{name} trades at {price}, with interest that rests at {resting}");

    let claim = |slot| Claim { slot, size: book[slot].open.into(), reason: tier(book, id, &book[slot]), due: 0 };
    let mut claims = Vec::from_iter(market.level(other, resting).map(claim));
    shares::share_by_tiers(&mut claims, &TIERS, taker.open.into());
    for Claim { slot, size, reason, due } in claims {
        let ((got, said), name) = (given.remove(&slot).unwrap_or((0, reason)), book.name(&book[slot]));
        require!(
            case,
            (got, said) == (due, reason),
            "518(c)(3)",
            "{name} is due {due} of its {size} at {price} as {reason}, and is given {got} as {said}"
        );
    }
}

/// In an auction, or where resting interest meets: nothing trades on `side` while a better price waits, or a Priority
/// Customer at the same.
pub(crate) fn in_turn(book: &Book, log: &mut Log, trades: &[&StrategyTrade], side: Side) {
    let (id, given, mut case) = (trades[0].strategy, given(book, trades, side), log.case(Check::StrategyPriority));
    let is_legging = party(trades[0], side.opposite()).is_none();
    let responses = book.apart(id.into()).filter(|&slot| book[slot].side() == side && !given.contains_key(&slot));
    for slot in book.market(id).queue(side).chain(responses) {
        let waiting = &book[slot];
        let is_filled = given.get(&slot).is_some_and(|given| given.0 >= waiting.open.into());
        if is_filled || is_legging && !legging::is_eligible(book, id, waiting) {
            continue;
        }
        let at = protection::held_to(book, id, waiting, waiting.book);
        let is_behind = |live: &&Live| {
            !side.reaches(live.limit, at) || live.limit == at && waiting.is_customer() && !live.is_customer()
        };
        if let Some(behind) = given.keys().map(|&slot| &book[slot]).find(is_behind) {
            let (name, waiting) = (book.name(behind), book.name(waiting));
            case.find("518(d)(7)", format!("{name} trades at {}, ahead of {waiting} at {at}", trades[0].price));
        }
    }
}

/// `live`, which goes as far as `reach`, cannot trade. `fate` is what becomes of it.
pub(crate) fn unfilled(book: &Book, log: &mut Log, id: StrategyId, live: &Live, reach: Price, fate: &str) {
    let (side, mut case) = (live.side(), log.case(Check::StrategyPriority));
    let resting = book.market(id).firm_book(side.opposite()).filter(|&at| side.reaches(reach, at));
    let legs = legging::price_for(book, id, live).filter(|&at| side.reaches(reach, at));
    if resting.or(legs).is_some()
        && implied::condition(book, id) == Condition::Regular
        && let Some(at) = legs.or_else(|| resting.filter(|&at| is_surely_tradable(book, id, at)))
    {
        case.find("518(c)(2)", format!("{} {fate}, and could trade at {at}", book.name(live)));
    }
}
