//! Keeps the allocations of a series that is being watched. They happen within a command, so no later look can.

use beryl_schemas::{Contracts, Limit, Overlay, Price, Reason, SeriesId, Side};

use super::cross::Party;
use super::desk::{Desk, Incoming};
use super::sharing::{self, Tiering};
use super::{Place, Simple};
use crate::allocation::{Entitlement, Tier, working};
use crate::book::best_of;
use crate::view::{Booked, Cause, Round, Sharing};

#[derive(Debug)]
pub(super) struct Witness {
    series: SeriesId,
    sharings: Vec<Sharing>,
}

impl Simple {
    pub(crate) fn watch(&mut self, series: Option<SeriesId>) {
        self.floor.witness = series.map(|series| Box::new(Witness { series, sharings: Vec::new() }));
    }

    pub(crate) fn take_sharings(&mut self) -> Vec<Sharing> {
        self.floor.witness.as_mut().map_or_else(Vec::new, |witness| std::mem::take(&mut witness.sharings))
    }
}

#[inline(always)]
pub(crate) fn is_watching(desk: &Desk<'_, '_>) -> bool {
    desk.floor.witness.as_ref().is_some_and(|witness| witness.series == desk.market.series)
}

/// `incoming` is about to trade with the best opposite level, which is at `price`.
#[cold]
#[inline(never)]
pub(super) fn note_level(
    desk: &mut Desk<'_, '_>,
    incoming: &Incoming,
    price: Price,
    entitlement: Option<Entitlement<Place>>,
) {
    let (scene, side, quantity) = (desk.scene(), incoming.side.opposite(), incoming.open.into());
    let (tiering, level) = (Tiering::new(scene), || {
        scene.floor.books.iter_to(scene.market.book(side), price).filter(|(_, interest)| interest.tier != Tier::Derived)
    });
    let claims = level().map(|(_, interest)| scene.booked(side, interest, tiering.tier(scene, interest)));
    let entitlement = entitlement.and_then(|entitlement| entitlement.among(level().map(|(place, _)| place)));
    let rounds = working::rounds(quantity, Limit::Price(price), &Vec::from_iter(claims), entitlement);
    let cause = Cause::Incoming(scene.holder(incoming.owner, incoming.side));
    keep(desk, cause, price, quantity, rounds);
}

/// So many are about to trade between these buyers and sellers, which are as `cross::share` is given them.
#[cold]
#[inline(never)]
pub(crate) fn note_cross(desk: &mut Desk<'_, '_>, sides: [&[Party]; 2], quantity: u64, price: Price, reason: Reason) {
    let (scene, mut rounds) = (desk.scene(), Vec::new());
    for (parties, &side) in sides.into_iter().zip(Side::ALL) {
        let mut left = quantity;
        for group in parties.chunk_by(|one, other| one.price == other.price) {
            let claims = Vec::from_iter(group.iter().filter(|party| party.open > Contracts::ZERO).map(|party| {
                let (tier, booked) = scene.booked(side, scene.floor.books.get(party.place), party.tier);
                (tier, Booked { open: party.open, ..booked })
            }));
            // A market order that Max Put Price Protection holds back is ranked just off the grid.
            let priority = group[0].price.filter(|&price| scene.market.ticks.permits(price));
            let shared = working::rounds(left, priority.map_or(Limit::Market, Limit::Price), &claims, None);
            left -= shared.iter().map(Round::filled).sum::<u64>();
            rounds.extend(shared);
        }
    }
    if quantity > 0 {
        keep(desk, Cause::Cross(reason), price, quantity, rounds);
    }
}

fn keep(desk: &mut Desk<'_, '_>, cause: Cause, price: Price, quantity: u64, rounds: Vec<Round>) {
    let (scene, market) = (desk.scene(), &*desk.market);
    let nbbo = [Side::Buy, Side::Sell]
        .map(|side| best_of(side, market.displayed(side, &scene.floor.books), market.abbo(side)));
    let plmm = scene.reference.plmm(market.class).filter(|_| sharing::has_overlay(scene, Overlay::Plmm));
    let plmm = plmm.map(|member| scene.reference.directory().members()[member.index()].name);
    let sharing = Sharing { events_before: desk.context.events.len(), cause, price, quantity, nbbo, plmm, rounds };
    if let Some(witness) = &mut desk.floor.witness {
        witness.sharings.push(sharing);
    }
}
