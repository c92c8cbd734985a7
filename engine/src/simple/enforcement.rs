//! Tells the risk controls what has traded, and carries out the cancellations that they call for.

use beryl_schemas::risk::Measure;
use beryl_schemas::{Contracts, Reason, Side, TimeInForce};

use super::Owner;
use super::desk::{Desk, Incoming};
use super::order_table::{Held, OpenOrder, OrderRef};
use crate::complex::Pit;
use crate::risk::{Cancellation, Kind, Selection};

/// One side of a trade, which has been taken off the book or off what is being handled.
#[inline]
pub(crate) fn note_fill(desk: &mut Desk<'_, '_>, owner: Owner, side: Side, quantity: Contracts, is_exhausted: bool) {
    let (class, quote, member) = (desk.market.class, (desk.market.series.into(), side), desk.member(owner));
    let may_engage_ssp = match owner {
        Owner::Quote { seat, size, .. } => {
            desk.market.slot_mut(seat).has_traded[side.index()] = true;
            let (risk, around) = &mut desk.context.risk();
            risk.count_quote(seat, class, quote, [quantity, size], around);
            true
        }
        Owner::Order(order) => {
            let manner = desk.manner(owner);
            note_order_fill(desk, order, quantity);
            manner.is_quote && !manner.is_iso && matches!(manner.tif, TimeInForce::Ioc | TimeInForce::Fok)
        }
        Owner::Derived(..) => unreachable!("its complex order is counted instead"),
    };
    if may_engage_ssp && is_exhausted {
        let seat = desk.context.reference.maker(member).expect("only a market maker quotes").seat;
        let (risk, around) = &mut desk.context.risk();
        risk.note_exhausted(seat, quote, around);
    }
}

/// Here or away.
#[inline]
pub(super) fn note_order_fill(desk: &mut Desk<'_, '_>, order: OrderRef, quantity: Contracts) {
    let (member, is_equote) = (desk.floor.orders[order].terms.key.member, desk.floor.orders[order].is_equote());
    desk.spend(order, quantity);
    if !is_equote {
        let (risk, around) = &mut desk.context.risk();
        risk.count(member, Measure::Contracts, quantity.0, around);
    }
}

/// Why interest that is being handled, and so was not on the book to be cancelled, may go no further.
#[inline]
pub(super) fn why_stopped(desk: &Desk<'_, '_>, incoming: &Incoming) -> Option<Reason> {
    match incoming.owner {
        Owner::Order(order) => desk.floor.orders[order].ended,
        Owner::Quote { seat, .. } => desk.context.risk.makers.check(seat, desk.market.class, Kind::Standard).err(),
        Owner::Derived(..) => None,
    }
}

/// To be called where no place on any book is being held.
#[inline(always)]
pub(crate) fn enforce(desk: &mut Desk<'_, '_>) {
    if !desk.context.risk.due.is_empty() {
        carry_out(desk);
    }
}

#[cold]
fn carry_out(desk: &mut Desk<'_, '_>) {
    desk.floor.enforcements += 1;
    for cancellation in std::mem::take(&mut desk.context.risk.due) {
        match cancellation {
            Cancellation::Quotes { seat, class, venue, with_equotes, reason } => {
                for instrument in desk.context.risk.makers.take_quoted(seat, class, venue) {
                    match instrument.series() {
                        Some(series) => cancel_quotes(&mut desk.at(series), seat, with_equotes, reason),
                        None => Pit::of(instrument, desk.floor, desk.context).purge(seat, with_equotes, reason),
                    }
                }
            }
            Cancellation::Side { seat, instrument, side } => match instrument.series() {
                Some(series) => cancel_quote(&mut desk.at(series), seat, side, Reason::SingleSide),
                None => Pit::of(instrument, desk.floor, desk.context).cancel_quote(seat, side, Reason::SingleSide),
            },
            Cancellation::Orders(selection) => cancel_orders(desk, &selection),
        }
    }
}

fn cancel_quotes(desk: &mut Desk<'_, '_>, seat: u16, with_equotes: bool, reason: Reason) {
    Side::ALL.iter().for_each(|&side| cancel_quote(desk, seat, side, reason));
    desk.market.slot_mut(seat).is_listed = false;
    // An eQuote waits only in a series that is shut, or in an auction.
    if desk.market.slot_mut(seat).has_had_orders && (!desk.market.is_open() || desk.market.auction.is_some()) {
        if with_equotes { cancel_equotes(desk, seat, reason) } else { desk.list_for_purge(seat) }
    }
}

#[inline]
fn cancel_quote(desk: &mut Desk<'_, '_>, seat: u16, side: Side, reason: Reason) {
    if let Some(place) = desk.market.quote(seat, side) {
        desk.cancel_resting(side, place, reason);
    }
}

fn cancel_equotes(desk: &mut Desk<'_, '_>, seat: u16, reason: Reason) {
    super::purge::cancel_each(desk, |desk, owner| {
        let is_its_own = desk.context.reference.maker(desk.member(owner)).is_ok_and(|maker| maker.seat == seat);
        (is_its_own && desk.manner(owner).is_quote).then_some(reason)
    });
    if let Some(auction) = &mut desk.market.auction {
        auction.purge(seat, reason, desk.floor, desk.context);
    }
}

fn cancel_orders(desk: &mut Desk<'_, '_>, selection: &Selection) {
    let directory = desk.context.reference.directory();
    let live = desk.floor.orders.iter().filter(|(_, order)| order.ended.is_none());
    let mut taken = Vec::from_iter(
        live.filter(|(_, order)| selection.takes(&order.terms, directory)).map(|(handle, order)| (order.id, handle)),
    );
    taken.sort_unstable_by_key(|&(id, _)| id);
    for (_, handle) in taken {
        let OpenOrder { terms, place, held, leaves, away, .. } = desk.floor.orders[handle];
        if place.is_none() && held == Held::Nowhere && leaves > away {
            // It is being handled, and is cancelled at its next step.
            desk.floor.orders[handle].ended = Some(selection.reason);
        } else if let Some(series) = terms.instrument.series() {
            let desk = desk.at(series);
            desk.floor.cancel(desk.market, handle, selection.reason, desk.context);
        } else {
            Pit::of(terms.instrument, desk.floor, desk.context).cancel_order(handle, selection.reason);
        }
    }
}
