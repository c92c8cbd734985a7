//! The trades that conclude an auction in a series (Rule 515A(a)(2)(iii)).

use std::cmp::Reverse;

use beryl_schemas::{Contracts, Mechanism, Price, Reason, Side, TimeInForce};

use super::crossing::customers_at;
use super::paired::Pair;
use super::{Auction, midpoint, witness};
use crate::allocation::prime::{self, Offer, Standing};
use crate::allocation::{Allocator, Claim, Share, Tier};
use crate::simple::sharing::Tiering;
use crate::simple::{Desk, Incoming, OrderRef, Owner, Place, matching};

const PENNY: Price = Price::cents(1);

/// Who takes part, beside the contra side.
pub(super) enum Scope<'a> {
    /// At a halt.
    ResponsesOnly,
    /// The book too.
    All,
    /// And the unrelated interest that has ended the auction.
    With(&'a mut Incoming),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Holder {
    Book(Place),
    Response(OrderRef),
    Unrelated,
}

pub(super) fn pair_of(auction: &Auction) -> &Pair {
    auction.pair.as_ref().expect("an auction in a series is for a paired order")
}

/// Fills the Agency Order at the best prices, and at worst with the contra side at the initiating price.
pub(super) fn fill_agency(desk: &mut Desk<'_, '_>, auction: &Auction, scope: &mut Scope<'_>) {
    let (pair, stop, offers) = (pair_of(auction), auction.price, offers(desk, auction, scope));
    let (improved, at_stop) = offers.split_at(offers.partition_point(|offer| offer.price != stop));
    let levels = improved.chunk_by(|one, other| one.price == other.price).map(|level| (level[0].price, level));
    for (price, level) in levels.chain([(stop, at_stop)]) {
        let (left, part) = (desk.floor.orders[pair.agency].leaves, pair.part(price, stop, &desk.floor.orders));
        let price = price_paid(desk, auction, price, level);
        witness::note_level(desk, auction, scope, (price, level), part);
        for Share { holder, quantity, reason } in prime::share(left, level, part, Pair::percents(desk.settings())) {
            match holder {
                Some(at) => with_offer(desk, auction, scope, &Offer { price, ..level[at] }, quantity, reason),
                None => with_contra(desk, pair, quantity, price, reason),
            }
        }
    }
}

/// All that can trade with the Agency Order, best first and then earliest first.
pub(super) fn offers(desk: &Desk<'_, '_>, auction: &Auction, scope: &Scope<'_>) -> Vec<Offer<Holder>> {
    let (&Auction { side, price: stop, turn, .. }, pair) = (auction, pair_of(auction));
    let (contra, scene, orders) = (side.opposite(), desk.scene(), &desk.floor.orders);
    let offer = |holder, owner, open, price, time, standing| {
        let tier = Tiering::new(scene).tier_in_auction(scene, owner);
        Offer { holder, member: desk.member(owner), open, price, time, tier, standing }
    };
    let best = best_price(desk, auction);
    let held = |price| best.map_or(price, |best| contra.tighter(price, best));
    let mut offers = Vec::from_iter(auction.responses(orders).map(|(order, time, limit)| {
        let open = orders[order].leaves.min(pair.size);
        offer(Holder::Response(order), Owner::Order(order), open, held(limit), time, Standing::Other)
    }));
    if let Scope::With(incoming) = scope
        && let Incoming { owner, open, receipt, manner, .. } = **incoming
        && incoming.side == contra
        && (manner.tif != TimeInForce::Fok || open <= pair.size)
    {
        let (price, standing) = unrelated_price(desk, auction, incoming);
        // A fill-or-kill order must be sure of all of it.
        let is_alone = || {
            offers.iter().all(|other| !side.reaches(held(price), other.price)) && !is_booked(desk, contra, held(price))
        };
        if side.reaches(stop, price)
            && (manner.tif != TimeInForce::Fok || standing == Standing::Unrelated && is_alone())
        {
            offers.push(offer(Holder::Unrelated, owner, open, held(price), receipt, standing));
        }
    }
    if !matches!(scope, Scope::ResponsesOnly) {
        offers.extend(desk.floor.books.iter_to(desk.market.book(contra), stop).filter_map(|(place, interest)| {
            let is_unchanged = interest.time < turn && Some(interest.book) == pair.disseminated;
            let standing = if is_unchanged { Standing::Unchanged } else { Standing::Other };
            let may_trade = desk.max_put_price().is_none_or(|most| interest.book <= most);
            may_trade.then(|| {
                offer(Holder::Book(place), interest.owner, interest.open, interest.book, interest.time, standing)
            })
        }));
    }
    offers.sort_unstable_by_key(|offer| (Reverse(contra.rank(offer.price)), offer.time));
    offers
}

fn is_booked(desk: &Desk<'_, '_>, side: Side, price: Price) -> bool {
    desk.market.book(side).best_price().is_some_and(|best| side.reaches(best, price))
}

/// The best price that the Agency Order may have of a response: the NBBO on its own side.
fn best_price(desk: &Desk<'_, '_>, auction: &Auction) -> Option<Price> {
    let side = auction.side;
    let most = desk.max_put_price().filter(|_| side == Side::Sell).map(|most| Price::cents(most.units() / 100));
    let best =
        desk.nbbo_price(side).into_iter().chain(most).reduce(|one, other| side.opposite().tighter(one, other))?;
    Some(side.tighter(best, auction.price))
}

/// (K): a penny worse than `price`, where a Priority Customer rests there and the `offers` cannot fill both.
fn price_paid(desk: &Desk<'_, '_>, auction: &Auction, price: Price, offers: &[Offer<Holder>]) -> Price {
    let (side, orders) = (auction.side, &desk.floor.orders);
    let size = |offer: &Offer<Holder>| {
        if let Holder::Response(order) = offer.holder { orders[order].leaves.into() } else { 0 }
    };
    let (customers, left) = (customers_at(desk, side, price), u64::from(orders[pair_of(auction).agency].leaves));
    let is_short = customers > 0 && offers.iter().map(size).sum::<u64>() < customers + left;
    if is_short { side.tighter(side.advance(price, PENNY), auction.price) } else { price }
}

/// (F), (G). One that improves only on a lesser response takes part at its limit, as any does in a Solicitation Auction.
fn unrelated_price(desk: &Desk<'_, '_>, auction: &Auction, incoming: &Incoming) -> (Price, Standing) {
    let (side, limit) = (auction.side, incoming.bound.price);
    let response = auction.best_response(&desk.floor.orders).unwrap_or(auction.price);
    let own = desk.nbbo_price(side).map_or(limit, |market| side.opposite().tighter(limit, market));
    if auction.mechanism == Mechanism::Prime && side.reaches(response, own) {
        (midpoint(side, response, own, PENNY), Standing::Unrelated)
    } else {
        (own, Standing::Other)
    }
}

pub(super) fn with_offer(
    desk: &mut Desk<'_, '_>,
    auction: &Auction,
    scope: &mut Scope<'_>,
    offer: &Offer<Holder>,
    quantity: Contracts,
    reason: Reason,
) {
    let other = match (offer.holder, scope) {
        (Holder::Book(place), _) => desk.take(auction.side.opposite(), place, quantity),
        (Holder::Response(order), _) => (Owner::Order(order), false),
        (Holder::Unrelated, Scope::With(incoming)) => {
            incoming.open -= quantity;
            (incoming.owner, incoming.open == Contracts::ZERO)
        }
        (Holder::Unrelated, _) => unreachable!("only unrelated interest makes such an offer"),
    };
    let agency = (Owner::Order(pair_of(auction).agency), false);
    desk.print(auction.side.pair(agency, other), quantity, offer.price, Some(auction.side), reason);
}

pub(super) fn with_contra(desk: &mut Desk<'_, '_>, pair: &Pair, quantity: Contracts, price: Price, reason: Reason) {
    let side = desk.floor.orders[pair.agency].terms.side;
    for (contra, quantity) in pair.split(quantity, &desk.floor.orders) {
        let parties = side.pair(pair.agency, contra).map(|order| (Owner::Order(order), false));
        desk.print(parties, quantity, price, Some(side), reason);
    }
}

/// What remains of the responses trades with Priority Customers on the book (K), and with what ended the auction (M).
pub(super) fn trade_balance(desk: &mut Desk<'_, '_>, auction: &Auction, scope: Scope<'_>) {
    let side = auction.side;
    match scope {
        Scope::ResponsesOnly => return,
        Scope::With(incoming) if incoming.side == side && incoming.manner.tif != TimeInForce::Fok => {
            with_unrelated(desk, auction, incoming);
        }
        _ => {}
    }
    let Some(price) = desk.nbbo_price(side).filter(|&price| super::crossing::is_within_nbbo(desk, price)) else {
        return;
    };
    let booked = desk.floor.books.iter_to(desk.market.book(side), price).filter(|(_, interest)| interest.book == price);
    let customers = booked.filter(|(_, interest)| desk.scene().is_customer(interest));
    for (place, open) in Vec::from_iter(customers.map(|(place, interest)| (place, interest.open))) {
        let shares = share_responses(desk, auction, open, price, Reason::PrimeBooked);
        witness::note_balance(desk, auction, desk.floor.books.get(place).owner, (price, open), &shares);
        for Share { holder, quantity, reason } in shares {
            let parties = side.pair(desk.take(side, place, quantity), (Owner::Order(holder), false));
            desk.print(parties, quantity, price, Some(side.opposite()), reason);
        }
    }
}

/// Best prices first, the book's among them, and never through the NBBO.
fn with_unrelated(desk: &mut Desk<'_, '_>, auction: &Auction, incoming: &mut Incoming) {
    let (side, contra) = (incoming.side, incoming.side.opposite());
    while incoming.open > Contracts::ZERO
        && let Some(response) = auction.best_response(&desk.floor.orders)
    {
        let price = desk.nbbo_price(side).map_or(response, |market| contra.tighter(response, market));
        let goes_first =
            |&booked: &Price| side.reaches(price, booked) && (booked != price || customers_at(desk, contra, price) > 0);
        if let Some(booked) = matching::tradable_price(desk, incoming).filter(goes_first) {
            matching::trade_at(desk, incoming, booked, None);
            continue;
        }
        if !side.reaches(incoming.bound.price, price) || !super::crossing::is_within_nbbo(desk, price) {
            return;
        }
        let shares = share_responses(desk, auction, incoming.open, price, Reason::PrimeBalance);
        witness::note_balance(desk, auction, incoming.owner, (price, incoming.open), &shares);
        for Share { holder, quantity, reason } in shares {
            incoming.open -= quantity;
            let parties = side.pair((incoming.owner, incoming.open == Contracts::ZERO), (Owner::Order(holder), false));
            desk.print(parties, quantity, price, Some(side), reason);
        }
    }
}

/// By size, among the responses that reach `price`.
fn share_responses(
    desk: &Desk<'_, '_>,
    auction: &Auction,
    quantity: Contracts,
    price: Price,
    reason: Reason,
) -> Vec<Share<OrderRef>> {
    let (orders, mut allocator) = (&desk.floor.orders, Allocator::default());
    let willing = auction.responses(orders).filter(|&(.., limit)| auction.side.reaches(price, limit));
    let claims = willing.map(|(holder, ..)| Claim { holder, open: orders[holder].leaves });
    allocator.add_tier(quantity.into(), Tier::Professional, claims, reason);
    allocator.shares
}
