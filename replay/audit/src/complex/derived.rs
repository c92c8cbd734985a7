//! Derived orders (Rule 518(a)(9)).

use beryl_schemas::{Condition, Interest, Price, Reason, SeriesId, Side, StrategyId};

use super::legs::Legs;
use super::{implied, legging};
use crate::book::{Book, Slot};
use crate::checks::{allocation, prices};
use crate::finding::{Check, Log, require};
use crate::interest::Live;
use crate::market::{Derived, price_of};

/// As a command leaves those of one strategy.
pub(crate) fn standing(book: &Book, log: &mut Log, id: StrategyId) {
    for series in book.series_in(id.into()) {
        for &side in Side::ALL {
            let Some(derived) = book.market(series).derived[side.index()].filter(|one| one.strategy == id) else {
                continue;
            };
            let mut case = log.case(Check::Derived);
            if let Err(fault) = is_backed(book, series, side, derived) {
                let (name, price) = (book.instrument_name(series), derived.book);
                case.find("518(a)(9)", format!("the derived order to {side} {name} at {price} {fault}"));
            }
        }
    }
}

fn is_backed(book: &Book, series: SeriesId, side: Side, derived: Derived) -> Result<(), &'static str> {
    let need = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
    let (id, market) = (derived.strategy, book.market(series));
    let order = &book[book.find(Interest::Order(derived.order)).ok_or("has no complex order")?];
    need(derived.quantity <= order.open, "is larger than its complex order")?;
    let (own, other): (Vec<_>, Vec<_>) = book.strategy(id).options().partition(|leg| leg.0 == series);
    let (&[(_, own)], &[(other_series, other)]) = (&own[..], &other[..]) else { return Err("is not one of two legs") };
    let is_eligible = book.directory.classes()[market.class.index()].derived && legging::is_eligible(book, id, order);
    need(is_eligible && own.ratio.abs() == 1 && own.side(order.side()) == side, "is of a leg that can have none")?;
    need(implied::condition(book, id) == Condition::Regular, "stands while its strategy is suspended")?;
    need(market.strategies.iter().all(|&any| !book.auctions.contains_key(&any.into())), "is a leg in an auction")?;
    need(book.market(id).firm_book(order.side()) == Some(order.book), "is not from the top of its book")?;

    let (there, taking) = (book.market(other_series), other.side(order.side()));
    let best = there.firm_book(taking.opposite()).ok_or("has no other leg to trade")?;
    let size: u64 = there.level(taking.opposite(), best).map(|slot| u64::from(book[slot].open)).sum();
    need(size >= u64::from(derived.quantity) * u64::from(other.ratio.unsigned_abs()), "is larger than its other leg")?;
    need(!there.is_through_abbo(taking, best), "has its other leg outside the NBBO")?;
    let net = i64::from(own.ratio * derived.book.units()) + i64::from(other.ratio) * i64::from(best.units());
    let makes_it = i32::try_from(net).is_ok_and(|net| order.side().reaches(order.book, Price::from_units(net)));
    need(makes_it, "does not make its net price")?;

    need(price_of(market.firm_ebbo(side)).is_none_or(|ebbo| side.reaches(derived.book, ebbo)), "is behind the EBBO")?;
    need(!market.is_through_abbo(side, derived.book), "is through the ABBO")?;
    let locks = market.abbo(side.opposite()).is_some_and(|away| side.reaches(derived.display, away));
    need(derived.display == Price::ZERO || market.grid.permits(derived.display) && !locks, "may not be displayed there")
}

/// One trades as it stood when it was `removed`, and last at its price.
pub(crate) fn trade(
    book: &Book,
    log: &mut Log,
    legs: &Legs<'_>,
    order: &Live,
    removed: &[(SeriesId, Side, Derived)],
    incoming: Option<Slot>,
) {
    let (name, mut case) = (book.name(order), log.case(Check::Derived));
    let own = Vec::from_iter(legs.options.iter().filter(|trade| trade.reason == Reason::Derived));
    let &[trade] = &own[..] else {
        return case.find("518(a)(9)", format!("{name} trades as a derived order in {} legs", own.len()));
    };
    let (side, price) = (if trade.buy == order.name { Side::Buy } else { Side::Sell }, trade.price);
    let stood =
        removed.iter().rfind(|&&(series, on, _)| (series, on) == (trade.series, side)).is_some_and(|(.., was)| {
            (Interest::Order(was.order), was.book) == (order.name, price) && trade.quantity.0 <= was.quantity
        });
    require!(case, stood, "518(a)(9)", "{name} trades {} at {price}, and had no such derived order", trade.quantity);
    let is_last = book.market(trade.series).firm_book(side).is_none_or(|best| !side.reaches(best, price));
    require!(case, is_last, "518(a)(9)", "the derived order of {name} trades at {price}, ahead of other interest");
    let Some(taker) = book.find(allocation::party(trade, side.opposite())) else { return };
    let may_take = trade.aggressor == Some(side.opposite()) && (incoming == Some(taker) || book[taker].is_held());
    require!(case, may_take, "518(a)(9)", "the derived order of {name} takes liquidity at {price}");
    prices::trade_through(book, log, trade, &[&book[taker]]);
}
