//! What happens to incoming interest: it trades and is routed, and what is left rests or is cancelled (Rule 515).

use beryl_schemas::{Contracts, Price, Reason, TimeInForce};

use super::desk::{Desk, Incoming};
use super::placement::placement;
use super::{Following, Outlook, Place, enforcement, orders, routing, sharing, witness};
use crate::allocation::{Entitlement, Share, Tier};
use crate::auction::prime;
use crate::complex::derived;

/// Handles interest that is not an order on its receipt, and so gives no entitlement.
pub(crate) fn execute(desk: &mut Desk<'_, '_>, incoming: Incoming) {
    execute_with(desk, incoming, None);
}

/// For what an opening leaves. Only a better book price costs it its `time` (Rule 515(d)(4)).
pub(crate) fn execute_leftover(desk: &mut Desk<'_, '_>, incoming: Incoming, time: u64) {
    handle(desk, incoming, None, Some(time));
}

pub(super) fn execute_with(desk: &mut Desk<'_, '_>, incoming: Incoming, entitlement: Option<Entitlement<Place>>) {
    handle(desk, incoming, entitlement, None);
}

#[inline(always)]
fn handle(desk: &mut Desk<'_, '_>, mut incoming: Incoming, entitlement: Option<Entitlement<Place>>, time: Option<u64>) {
    if desk.market.auction.is_some() || desk.market.following == Following::Everything {
        announce(desk, &mut incoming);
    }
    while incoming.open > Contracts::ZERO {
        if desk.market.derived(incoming.side.opposite()).is_some() {
            derived::confirm(desk, &incoming);
        }
        if let Some(reason) = enforcement::why_stopped(desk, &incoming) {
            return desk.cancel(&incoming, reason);
        } else if let Some(price) = tradable_price(desk, &incoming) {
            trade_at(desk, &mut incoming, price, entitlement);
            enforcement::enforce(desk);
        } else if !routing::route(desk, &mut incoming) {
            return match placement(desk.market, &incoming) {
                Ok(at) => {
                    let time = time.filter(|_| incoming.side.reaches(incoming.known_at.0, at.book));
                    let keeping = time.map(|time| (time, sharing::tier_on_resting(desk, &incoming, at.display)));
                    desk.rest(&incoming, at, keeping);
                }
                Err(reason) => orders::cancel_or_resubmit(desk, &incoming, reason),
            };
        }
    }
}

/// Lets incoming interest end an auction here, or a cPRIME Auction that this is a leg of.
#[cold]
fn announce(desk: &mut Desk<'_, '_>, incoming: &mut Incoming) {
    if incoming.manner.is_post_only {
        return;
    }
    if desk.market.following == Following::Everything && is_marketable(desk, incoming) {
        desk.market.was_hit = true;
        desk.market.mark_changed(incoming.side, &mut desk.floor.changed);
    }
    prime::meet(desk, incoming);
}

/// Whether it locks or crosses the NBBO, or a hidden price within that.
pub(crate) fn is_marketable(desk: &Desk<'_, '_>, &Incoming { side, bound, .. }: &Incoming) -> bool {
    let Outlook { away, here } = desk.market.outlook(side);
    here.or(away).is_some_and(|contra| side.reaches(bound.price, contra))
}

/// The best opposite book price, if `incoming` may trade there.
#[inline]
pub(crate) fn tradable_price(desk: &Desk<'_, '_>, incoming: &Incoming) -> Option<Price> {
    let &Incoming { side, open, bound, manner, .. } = incoming;
    let level = desk.floor.books.best_level(desk.market.book(side.opposite()))?;
    let may_trade = desk.market.is_open()
        && !manner.is_post_only
        && side.reaches(bound.price, level.price)
        // Rule 515(a): never at a price inferior to the NBBO.
        && (manner.is_iso || desk.market.away_price(side.opposite()).is_none_or(|away| side.reaches(away, level.price)))
        // A fill-or-kill order trades in full at a single price.
        && (manner.tif != TimeInForce::Fok || level.size >= open.into());
    may_trade.then_some(level.price)
}

/// Trades with the best opposite level, which is at `price`.
#[inline]
pub(crate) fn trade_at(
    desk: &mut Desk<'_, '_>,
    incoming: &mut Incoming,
    price: Price,
    entitlement: Option<Entitlement<Place>>,
) {
    let contra = incoming.side.opposite();
    if witness::is_watching(desk) {
        witness::note_level(desk, incoming, price, entitlement);
    }
    if desk.market.derived(contra).is_some() {
        return trade_beside_derived(desk, incoming, price, entitlement);
    }
    sharing::allocate(desk, contra, incoming.open, entitlement, |_| true);
    take_shares(desk, incoming, price, None);
}

#[cold]
fn trade_beside_derived(
    desk: &mut Desk<'_, '_>,
    incoming: &mut Incoming,
    price: Price,
    entitlement: Option<Entitlement<Place>>,
) {
    let firm = derived::firm_at(desk, incoming.side.opposite(), price);
    sharing::allocate(desk, incoming.side.opposite(), incoming.open, entitlement, |interest| {
        interest.tier != Tier::Derived
    });
    take_shares(desk, incoming, price, None);
    if let Some(firm) = firm.filter(|_| incoming.open > Contracts::ZERO) {
        derived::trade(desk, incoming, price, firm);
    }
}

/// Trades what has just been allocated, for each share's own reason unless another is given.
#[inline(always)]
pub(crate) fn take_shares(desk: &mut Desk<'_, '_>, incoming: &mut Incoming, price: Price, why: Option<Reason>) {
    let side = incoming.side;
    for turn in 0..desk.floor.allocator.shares.len() {
        let Share { holder: place, quantity, reason } = desk.floor.allocator.shares[turn];
        incoming.open -= quantity;
        let taker = (incoming.owner, incoming.open == Contracts::ZERO);
        let parties = side.pair(taker, desk.take(side.opposite(), place, quantity));
        desk.print(parties, quantity, price, Some(side), why.unwrap_or(reason));
    }
}
