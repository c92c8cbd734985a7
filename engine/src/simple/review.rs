//! Managed and Post-Only interest follows the market (Rules 515(c)(1)(ii), (d), (i)).

use beryl_schemas::{Price, Reason, Side};

use super::desk::{Desk, Incoming};
use super::placement::{Placement, managed_reason, placement};
use super::{Interest, Place, matching, orders, uncrossing};
use crate::complex::derived;

/// Re-evaluates an open series until all is quiet.
///
/// That ends, because a round changes the outlook only by trading, routing, cancelling, one of a bounded number of
/// resubmissions, or moving interest towards its limit.
pub(crate) fn review(desk: &mut Desk<'_, '_>) {
    let Some(managed) = desk.market.managed().filter(|_| desk.market.is_open()) else { return };
    let is_uncrossed = managed.was_away_crossed && !desk.market.is_away_crossed();
    desk.market.managed_mut().was_away_crossed = desk.market.is_away_crossed();
    if unsettled(desk).is_empty() && !is_uncrossed {
        return;
    }
    Side::ALL.iter().for_each(|&side| retreat(desk, side));
    if is_uncrossed {
        derived::withdraw_both(desk);
        uncrossing::uncross(desk);
    }
    while let sides @ [_, ..] = unsettled(desk) {
        for &side in sides {
            desk.market.managed_mut().settled_for[side.index()] = Some(desk.market.outlook(side));
        }
        let mut last = 0;
        while let Some((receipt, side, place)) =
            desk.market.managed().and_then(|managed| managed.next_after(last, sides))
        {
            last = receipt;
            advance(desk, side, place);
            // The outlook may come back, but some interest will have been placed against this one.
            for &side in unsettled(desk) {
                desk.market.managed_mut().settled_for[side.index()] = None;
            }
        }
    }
}

/// The sides whose outlook has changed since their interest was placed.
fn unsettled(desk: &Desk<'_, '_>) -> &'static [Side] {
    let is_unsettled = |side: Side| {
        desk.market
            .managed()
            .is_some_and(|managed| managed.settled_for[side.index()] != Some(desk.market.outlook(side)))
    };
    &Side::ALL[usize::from(!is_unsettled(Side::Buy))..=usize::from(is_unsettled(Side::Sell))]
}

/// The interest on `side` that is booked at `price` or better, and displayed elsewhere.
pub(super) fn shaded(desk: &Desk<'_, '_>, side: Side, price: Price) -> impl Iterator<Item = Place> {
    let books = &desk.floor.books;
    let levels = books.levels_to(desk.market.book(side), price).filter(|level| level.shaded > 0);
    levels
        .flat_map(|level| books.queue(level))
        .filter(|(_, interest)| interest.display != interest.book)
        .map(|(place, _)| place)
}

/// Rule 515(d)(4): interest whose book price the ABBO has passed falls back to its display.
fn retreat(desk: &mut Desk<'_, '_>, side: Side) {
    let Some(away) = desk.market.away_price(side.opposite()) else { return };
    for place in Vec::from_iter(shaded(desk, side, desk.market.ticks.behind(side.opposite(), away))) {
        let reason = managed_reason(desk.manner(desk.floor.books.get(place).owner));
        rebook_at_display(desk, side, place, reason);
    }
}

/// Rules 515(c)(1)(ii)(C)3 and 515(d)(3)(iii). The checks have left only Post-Only interest in the way.
pub(super) fn make_room_for_post_only(desk: &mut Desk<'_, '_>, incoming: &Incoming) {
    let contra = incoming.side.opposite();
    for place in Vec::from_iter(shaded(desk, contra, incoming.limit)) {
        rebook_at_display(desk, contra, place, Reason::PostOnlyPrice);
        desk.market.managed_mut().settled_for[contra.index()] = None;
        desk.market.mark_changed(contra, &mut desk.floor.changed);
    }
}

fn rebook_at_display(desk: &mut Desk<'_, '_>, side: Side, place: Place, reason: Reason) {
    match desk.floor.books.get(place).display {
        _ if desk.market.derived(side).is_some_and(|derived| derived.place == place) => derived::withdraw(desk, side),
        Price::ZERO => desk.cancel_resting(side, place, reason),
        display => shift(desk, side, place, Placement::at(display, reason)),
    }
}

/// Interest moves only towards its limit. A better book price takes a new time.
fn advance(desk: &mut Desk<'_, '_>, side: Side, place: Place) {
    let resting = desk.view(side, place);
    let (book, display) = resting.known_at;
    if matching::tradable_price(desk, &resting).is_some() {
        let incoming = desk.lift(side, place);
        return matching::execute(desk, incoming);
    }
    match placement(desk.market, &resting) {
        Err(reason) => {
            let incoming = desk.lift(side, place);
            orders::cancel_or_resubmit(desk, &incoming, reason);
        }
        Ok(at) if !side.reaches(book, at.book) => {
            let incoming = desk.lift(side, place);
            matching::execute(desk, incoming);
        }
        Ok(at) if at.book == book && at.display == book && display != book => shift(desk, side, place, at),
        Ok(_) => {}
    }
}

/// Gives interest other prices, and leaves it its time.
fn shift(desk: &mut Desk<'_, '_>, side: Side, place: Place, to: Placement) {
    let &Interest { time, tier, .. } = desk.floor.books.get(place);
    let incoming = desk.lift(side, place);
    desk.rest(&incoming, to, Some((time, tier)));
}

/// Puts the managed interest of a series that has just shut where it waits for the reopening (Rule 515.04).
pub(super) fn on_shutting(desk: &mut Desk<'_, '_>, reason: Reason) {
    let mut last = 0;
    while let Some((receipt, side, place)) =
        desk.market.managed().and_then(|managed| managed.next_after(last, Side::ALL))
    {
        last = receipt;
        let resting = desk.view(side, place);
        match placement(desk.market, &resting) {
            Ok(at) if at.book == resting.known_at.0 => shift(desk, side, place, Placement { reason, ..at }),
            Ok(at) => {
                desk.lift(side, place);
                desk.rest(&resting, Placement { reason, ..at }, None);
            }
            Err(reason) => desk.cancel_resting(side, place, reason),
        }
    }
}
