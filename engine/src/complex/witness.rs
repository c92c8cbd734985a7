//! Keeps the allocations of a strategy, if it is being watched.

use beryl_schemas::{Contracts, Limit, Mechanism, Price, Side};

use super::book::extreme;
use super::parties::{self, Party, TIERS};
use super::pit::Pit;
use crate::allocation::prime::{Offer, Part};
use crate::allocation::working;
use crate::auction::Auction;
use crate::view::{Booked, Cause, Holder, Round, Sharing};

impl Pit<'_, '_> {
    /// `own`, on `side`, is about to trade with the best opposite `level`.
    pub(super) fn note_match(&mut self, (own, side): (&Party, Side), level: &[Party], price: Price) {
        if self.floor.is_watching(self.id) {
            let rounds = self.rounds(side.opposite(), level, own.open.into(), |_| true);
            self.keep(Cause::Incoming(self.holder(own, side)), price, own.open.into(), rounds);
        }
    }

    /// So many are about to trade between these buyers and sellers, at `price`.
    pub(super) fn note_cross(&mut self, mechanism: Mechanism, sides: &[Vec<Party>; 2], price: Price, quantity: u64) {
        if self.floor.is_watching(self.id) && quantity > 0 {
            let rounds = Side::ALL.iter().flat_map(|&side| self.rounds(side, &sides[side.index()], quantity, |_| true));
            self.keep(Cause::Clearing(mechanism), price, quantity, rounds.collect());
        }
    }

    /// Those of `parties` that `would_leg` are about to share what is `available` in the legs.
    pub(super) fn note_legging(
        &mut self,
        (side, parties): (Side, &[Party]),
        (price, available): (Price, u64),
        would_leg: impl Fn(&Self, &Party) -> bool,
    ) {
        if self.floor.is_watching(self.id) && available > 0 {
            let rounds = self.rounds(side, parties, available, |party| would_leg(self, party));
            self.keep(Cause::Legging, price, available, rounds);
        }
    }

    /// The Agency Order is about to be shared among the offers at one price, which are positions among `parties`.
    pub(super) fn note_agency(
        &mut self,
        auction: &Auction,
        level: (Price, &[Offer<usize>]),
        parties: &[Party],
        part: Part,
    ) {
        if self.floor.is_watching(self.id) {
            let tables = (&self.floor.orders, self.context.reference.directory());
            let (cause, quantity, rounds) = auction.working(tables, level, part, |offer| parties[offer.holder].owner);
            self.keep(cause, level.0, quantity, rounds);
        }
    }

    #[cold]
    fn rounds(&self, side: Side, parties: &[Party], mut left: u64, takes_part: impl Fn(&Party) -> bool) -> Vec<Round> {
        let (shares, mut rounds) = (parties::share(parties, left, &takes_part), Vec::new());
        let numbered = parties.iter().enumerate();
        let taking = Vec::from_iter(numbered.filter(|(_, party)| party.open > Contracts::ZERO && takes_part(party)));
        for group in taking.chunk_by(|(_, one), (_, other)| one.rank == other.rank) {
            let rank = group[0].1.rank;
            let price = if rank == extreme(side) { Limit::Market } else { Limit::Price(rank) };
            for (tier, reason) in TIERS.into_iter().filter(|&(tier, _)| group.iter().any(|(_, one)| one.tier == tier)) {
                let claims = group.iter().filter(|(_, party)| party.tier == tier).map(|&(at, party)| {
                    let (holder, orders) = (self.holder(party, side), &self.floor.orders);
                    let booked = Booked::at((rank, rank), party.time, party.open, party.owner, holder, orders);
                    (Booked { tier: reason, ..booked }, working::filled(&shares, at))
                });
                let round = working::round(reason, price, left, claims);
                left -= round.filled();
                rounds.push(round);
            }
        }
        rounds
    }

    fn holder(&self, party: &Party, side: Side) -> Holder {
        Holder::of(party.owner, self.id.into(), side, &self.floor.orders, self.context.reference.directory())
    }

    fn keep(&mut self, cause: Cause, price: Price, quantity: u64, rounds: Vec<Round>) {
        let (events_before, instrument) = (self.context.events.len(), self.id.into());
        self.floor.keep(Sharing { events_before, instrument, cause, price, quantity, nbbo: None, plmm: None, rounds });
    }
}
