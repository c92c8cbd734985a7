//! Price and tier priority on a Strategy Book (Rules 518(c)(2), (c)(3), (d)(7)).

use std::cmp::Reverse;
use std::collections::BTreeMap;

use beryl_schemas::event::StrategyTrade;
use beryl_schemas::{Condition, Event, Mechanism, MemberId, Origin, Price, Reason, Side, StrategyId};

use super::implied::{self, is_surely_tradable};
use super::{legging, party, protection};
use crate::book::{Auction, Book, Slot};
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

/// The market makers whose standard quote on `side` equals or improves the dcEBBO.
pub(crate) fn makers(book: &Book, id: StrategyId, side: Side) -> Vec<MemberId> {
    let best = implied::dcebbo(book, id, side);
    let resting = book.market(id).queue(side).map(|slot| &book[slot]);
    let at_best =
        resting.take_while(|live| best.is_none_or(|best| !implied::is_beyond(side.opposite(), live.book, best)));
    at_best.filter(|live| live.is_quote()).map(Live::member).collect()
}

/// The quotes and eQuotes of `makers` are Market Maker Priority Interest.
fn claim(book: &Book, slot: Slot, makers: &[MemberId]) -> Claim {
    let live = &book[slot];
    let reason = match live.terms.origin {
        Origin::Customer => Reason::ComplexCustomer,
        Origin::MarketMaker if !live.is_order() && makers.contains(&live.member()) => Reason::ComplexPriority,
        Origin::MarketMaker => Reason::ComplexMaker,
        _ => Reason::ComplexProfessional,
    };
    Claim { slot, size: live.open.into(), reason, due: 0 }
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
    if let Some(at) =
        legging::price_for(book, id, taker).filter(|&at| !side.reaches(at, price) || at == price && has_customer)
    {
        case.find("518(c)(3)", format!("{name} trades at {price}, and passes over the legs at {at}"));
    }
    let is_its_price = resting == price || side.reaches(price, resting) && !is_surely_tradable(book, id, resting);
    require!(case, is_its_price, "518(c)(2)(ii)", "{name} trades at {price}, with interest that rests at {resting}");

    let makers = makers(book, id, other);
    let mut claims = Vec::from_iter(market.level(other, resting).map(|slot| claim(book, slot, &makers)));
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

/// What rests or responds on `side`, and may trade at `price`.
fn willing(book: &Book, id: StrategyId, side: Side, price: Price) -> impl Iterator<Item = Slot> {
    let all = book.market(id).queue(side).chain(book.apart(id.into()).filter(move |&slot| book[slot].side() == side));
    all.filter(move |&slot| side.reaches(protection::held_to(book, id, &book[slot], book[slot].limit), price))
}

/// Rule 518(d)(4): the side whose responses are capped, and the most that one counts for.
pub(crate) fn response_cap(book: &Book, id: StrategyId, &Auction { side, price, .. }: &Auction) -> (Side, u64) {
    (side.opposite(), willing(book, id, side, price).map(|slot| u64::from(book[slot].open)).sum::<u64>().max(1))
}

/// In an auction, or where resting interest meets, all that can trade at the price does. Each side fills better limits
/// first, or protected prices, and then by tiers. `makers` is by side. What `cap` holds back is shared afterwards.
pub(crate) fn cross(
    book: &Book,
    log: &mut Log,
    trades: &[&StrategyTrade],
    cap: Option<(Side, u64)>,
    makers: &[Vec<MemberId>; 2],
) {
    let &StrategyTrade { strategy: id, price, mechanism, .. } = trades[0];
    let mut sides = [Side::Buy, Side::Sell].map(|side| {
        let willing =
            willing(book, id, side, price).filter(|&slot| mechanism != Mechanism::Book || !book[slot].is_apart);
        let ranked = willing.map(|slot| {
            (Reverse(side.rank(protection::rank(book, id, &book[slot]))), claim(book, slot, &makers[side.index()]))
        });
        let mut ranked = Vec::from_iter(ranked);
        ranked.sort_by_key(|(rank, claim)| (*rank, book[claim.slot].time));
        ranked
    });
    let traded: u64 = trades.iter().map(|trade| u64::from(trade.quantity)).sum();
    if cap.is_none() || share_round(book, &mut sides, cap) < traded {
        share_round(book, &mut sides, None);
    }
    for (ranked, side) in sides.into_iter().zip([Side::Buy, Side::Sell]) {
        let (given, mut case) = (given(book, trades, side), log.case(Check::StrategyPriority));
        for (_, Claim { slot, size, reason, due }) in ranked {
            let (got, name) = (given.get(&slot).map_or(0, |given| given.0), book.name(&book[slot]));
            require!(
                case,
                got == due,
                "518(d)(7)",
                "{name} is due {due} of its {size} at {price} as {reason}, and is given {got}"
            );
        }
    }
}

/// Adds to what each is due as much as the lighter side has left, and gives that.
fn share_round(book: &Book, sides: &mut [Vec<(Reverse<i32>, Claim)>; 2], cap: Option<(Side, u64)>) -> u64 {
    let rest = |&(_, claim): &(_, Claim)| {
        let live = &book[claim.slot];
        let most = cap.filter(|&(side, _)| live.is_apart && live.side() == side).map_or(u64::MAX, |cap| cap.1);
        Claim { size: most.min(claim.size - claim.due), due: 0, ..claim }
    };
    let matched = sides.iter().map(|ranked| ranked.iter().map(|one| rest(one).size).sum::<u64>()).min().unwrap_or(0);
    for ranked in sides {
        let mut left = matched;
        for level in ranked.chunk_by_mut(|one, next| one.0 == next.0) {
            let mut claims = Vec::from_iter(level.iter().map(rest));
            left -= shares::share_by_tiers(&mut claims, &TIERS, left);
            level.iter_mut().zip(claims).for_each(|((_, claim), more)| claim.due += more.due);
        }
    }
    matched
}

/// Where resting interest legs: no order does while one that could waits at a better price, or a Priority Customer at
/// the same.
pub(crate) fn legs_in_turn(book: &Book, log: &mut Log, trade: &StrategyTrade, order: &Live) {
    let (&StrategyTrade { strategy: id, price, .. }, side) = (trade, order.side());
    let (rank, mut case) = (protection::rank(book, id, order), log.case(Check::StrategyPriority));
    let is_ahead = |live: &&Live| {
        let its = protection::rank(book, id, live);
        let is_first = !side.reaches(rank, its) || its == rank && live.is_customer() && !order.is_customer();
        is_first
            && legging::is_eligible(book, id, live)
            && side.reaches(protection::held_to(book, id, live, live.limit), price)
    };
    if let Some(ahead) = book.market(id).queue(side).map(|slot| &book[slot]).find(is_ahead) {
        case.find("518(d)(7)", format!("{} legs at {price}, ahead of {}", book.name(order), book.name(ahead)));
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
