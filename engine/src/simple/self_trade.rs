//! A market maker's new interest cancels its own opposite interest that it could trade with.

use beryl_schemas::{MemberId, Price, Reason, Side};

use super::Owner;
use super::desk::Desk;

/// `bound` is the furthest that the new interest may go. Since the same is asked of what rests, the two never meet later.
#[inline(never)]
pub(super) fn protect(desk: &mut Desk<'_, '_>, member: MemberId, side: Side, bound: Price) {
    let Ok(maker) = desk.context.reference.maker(member) else { return };
    let (slot, contra) = (*desk.market.slot_mut(maker.seat), side.opposite());
    let orders = slot.has_had_orders.then(|| desk.within_reach(contra, bound)).into_iter().flatten();
    let orders = orders.filter(|&place| {
        let owner = desk.floor.books.get(place).owner;
        matches!(owner, Owner::Order(_)) && desk.member(owner) == member
    });
    let own = slot.quotes[contra.index()].into_iter().chain(orders);
    for place in Vec::from_iter(own.filter(|&place| side.reaches(bound, desk.view(contra, place).bound.price))) {
        desk.cancel_resting(contra, place, Reason::SelfTrade);
    }
    if let Some(auction) = &mut desk.market.auction {
        for order in auction.take_own((member, side, bound), &desk.floor.orders) {
            desk.floor.dismiss(order, desk.market.class, Reason::SelfTrade, desk.context);
        }
    }
}
