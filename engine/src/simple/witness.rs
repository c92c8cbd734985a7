//! Keeps the allocations of whatever is being watched. They happen within a command, so no later look can.

use beryl_schemas::{Contracts, Instrument, Interest, Limit, Overlay, Price, Reason, Side};

use super::cross::Party;
use super::desk::{Desk, Incoming};
use super::sharing::{self, Tiering};
use super::{Floor, Place, Simple};
use crate::allocation::{Entitlement, Tier, working};
use crate::book::best_of;
use crate::view::{Booked, Cause, Round, Sharing};

#[derive(Debug)]
pub(super) struct Witness {
    instruments: Vec<Instrument>,
    sharings: Vec<Sharing>,
}

impl Simple {
    pub(crate) fn watch(&mut self, instruments: Vec<Instrument>) {
        self.floor.witness = (!instruments.is_empty()).then(|| Box::new(Witness { instruments, sharings: Vec::new() }));
    }

    pub(crate) fn take_sharings(&mut self) -> Vec<Sharing> {
        self.floor.witness.as_mut().map_or_else(Vec::new, |witness| std::mem::take(&mut witness.sharings))
    }
}

impl Floor {
    #[inline(always)]
    pub(crate) fn is_watching(&self, instrument: impl Into<Instrument>) -> bool {
        self.witness.as_ref().is_some_and(|witness| witness.instruments.contains(&instrument.into()))
    }

    /// One with no rounds has nothing to show, as where only a derived order is at the price.
    pub(crate) fn keep(&mut self, sharing: Sharing) {
        if let Some(witness) = self.witness.as_mut().filter(|_| !sharing.rounds.is_empty()) {
            witness.sharings.push(sharing);
        }
    }
}

#[inline(always)]
pub(crate) fn is_watching(desk: &Desk<'_, '_>) -> bool {
    desk.floor.is_watching(desk.market.series)
}

/// `incoming` is about to trade with the best opposite level, which is at `price`.
#[cold]
#[inline(never)]
pub(crate) fn note_level(
    desk: &mut Desk<'_, '_>,
    incoming: &Incoming,
    price: Price,
    entitlement: Option<Entitlement<Place>>,
) {
    let rounds = level_rounds(desk, (incoming.side.opposite(), price, u64::MAX), incoming.open, entitlement);
    let cause = Cause::Incoming(desk.scene().holder(incoming.owner, incoming.side));
    keep(desk, cause, price, incoming.open.into(), rounds);
}

/// A complex order is about to take `quantity` of one leg, from what has been on a side at a price since a turn.
#[cold]
#[inline(never)]
pub(super) fn note_leg(desk: &mut Desk<'_, '_>, taker: Interest, level: (Side, Price, u64), quantity: Contracts) {
    let rounds = level_rounds(desk, level, quantity, None);
    keep(desk, Cause::Leg(taker), level.1, quantity.into(), rounds);
}

fn level_rounds(
    desk: &Desk<'_, '_>,
    (side, price, by): (Side, Price, u64),
    quantity: Contracts,
    entitlement: Option<Entitlement<Place>>,
) -> Vec<Round> {
    let scene = desk.scene();
    let (tiering, level) = (Tiering::new(scene), || {
        let level = scene.floor.books.iter_to(scene.market.book(side), price);
        level.filter(|(_, interest)| interest.tier != Tier::Derived && interest.time <= by)
    });
    let claims = level().map(|(_, interest)| scene.booked(side, interest, tiering.tier(scene, interest)));
    let entitlement = entitlement.and_then(|entitlement| entitlement.among(level().map(|(place, _)| place)));
    working::rounds(quantity.into(), Limit::Price(price), &Vec::from_iter(claims), entitlement)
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

pub(crate) fn keep(desk: &mut Desk<'_, '_>, cause: Cause, price: Price, quantity: u64, rounds: Vec<Round>) {
    let (scene, market) = (desk.scene(), &*desk.market);
    let nbbo = [Side::Buy, Side::Sell]
        .map(|side| best_of(side, market.displayed(side, &scene.floor.books), market.abbo(side)));
    let plmm = scene.reference.plmm(market.class).filter(|_| sharing::has_overlay(scene, Overlay::Plmm));
    let plmm = plmm.map(|member| scene.reference.directory().members()[member.index()].name);
    let (events_before, instrument, nbbo) = (desk.context.events.len(), market.series.into(), Some(nbbo));
    desk.floor.keep(Sharing { events_before, instrument, cause, price, quantity, nbbo, plmm, rounds });
}
