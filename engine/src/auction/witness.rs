//! Keeps the allocations that conclude an auction, if its instrument is being watched.

use beryl_schemas::{Contracts, Directory, Limit, Price, Side};

use super::Auction;
use super::conclusion::{Holder, Scope, pair_of};
use super::paired::Pair;
use crate::allocation::prime::{Offer, Part};
use crate::allocation::{Share, working};
use crate::simple::{Desk, OrderRef, OrderTable, Owner, witness};
use crate::view::{self, Booked, Cause, Round};

impl Auction {
    /// How the Agency Order is about to be shared at one price, and what it has left before that.
    #[cold]
    pub(crate) fn working<T>(
        &self,
        (orders, directory): (&OrderTable, &Directory),
        (price, offers): (Price, &[Offer<T>]),
        part: Part,
        owner: impl Fn(&Offer<T>) -> Owner,
    ) -> (Cause, u64, Vec<Round>) {
        let (pair, contra) = (pair_of(self), self.side.opposite());
        let booked = |owner, turn, open| self.booked((orders, directory), (owner, contra), (price, turn, open));
        let contras = |quantity| {
            let split = pair.split(quantity, orders);
            let open = pair.sides().skip(1).filter(|&order| orders[order].leaves > Contracts::ZERO);
            Vec::from_iter(open.map(|order| {
                let filled = split.iter().find(|share| share.0 == order).map_or(Contracts::ZERO, |share| share.1);
                (booked(Owner::Order(order), self.turn, orders[order].leaves), filled)
            }))
        };
        let (left, terms) = (orders[pair.agency].leaves, (part, Pair::percents(directory.settings(self.class))));
        let offered = |offer: &Offer<T>| booked(owner(offer), offer.time, offer.open);
        let agency = view::Holder::of(Owner::Order(pair.agency), self.instrument, self.side, orders, directory);
        (Cause::Auction(agency), left.into(), working::auction_rounds(left, (price, offers), terms, offered, contras))
    }

    fn booked(
        &self,
        (orders, directory): (&OrderTable, &Directory),
        (owner, side): (Owner, Side),
        (price, turn, open): (Price, u64, Contracts),
    ) -> Booked {
        let holder = view::Holder::of(owner, self.instrument, side, orders, directory);
        Booked::at((price, price), turn, open, owner, holder, orders)
    }
}

/// The Agency Order is about to be shared among the offers at one price.
pub(super) fn note_level(
    desk: &mut Desk<'_, '_>,
    auction: &Auction,
    scope: &Scope<'_>,
    level: (Price, &[Offer<Holder>]),
    part: Part,
) {
    if !witness::is_watching(desk) || desk.floor.orders[pair_of(auction).agency].leaves == Contracts::ZERO {
        return;
    }
    let owner = |offer: &Offer<Holder>| match (offer.holder, scope) {
        (Holder::Book(place), _) => desk.floor.books.get(place).owner,
        (Holder::Response(order), _) => Owner::Order(order),
        (Holder::Unrelated, Scope::With(incoming)) => incoming.owner,
        (Holder::Unrelated, _) => unreachable!("only unrelated interest makes such an offer"),
    };
    let tables = (&desk.floor.orders, desk.context.reference.directory());
    let (cause, quantity, rounds) = auction.working(tables, level, part, owner);
    witness::keep(desk, cause, level.0, quantity, rounds);
}

/// What remains of the responses is about to trade with `owner`, on the Agency Order's side, in these `shares`.
pub(super) fn note_balance(
    desk: &mut Desk<'_, '_>,
    auction: &Auction,
    owner: Owner,
    (price, quantity): (Price, Contracts),
    shares: &[Share<OrderRef>],
) {
    let Some(&Share { reason, .. }) = shares.first().filter(|_| witness::is_watching(desk)) else { return };
    let tables @ (orders, _) = (&desk.floor.orders, desk.context.reference.directory());
    let willing = auction.responses(orders).filter(|&(.., limit)| auction.side.reaches(price, limit));
    let claims = willing.map(|(order, turn, _)| {
        let response = (Owner::Order(order), auction.side.opposite());
        let booked = auction.booked(tables, response, (price, turn, orders[order].leaves));
        (Booked { tier: reason, ..booked }, working::filled(shares, order))
    });
    let round = working::round(reason, Limit::Price(price), quantity.into(), claims);
    witness::keep(desk, Cause::Balance(desk.name(owner, auction.side)), price, quantity.into(), vec![round]);
}
