//! One series, to be read and not changed, and the [views](crate::view) of it.

use std::cmp::Reverse;

use beryl_schemas::{Allocation, Price, SeriesId, Side};

use super::floor::Floor;
use super::market::Market;
use super::sharing::Tiering;
use super::{Interest, Manner, Owner, Simple};
use crate::allocation::{Tier, working};
use crate::reference::Reference;
use crate::view::{AwayQuote, Booked, Holder, Route};

#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub(crate) market: &'a Market,
    pub(crate) floor: &'a Floor,
    pub(crate) reference: &'a Reference,
}

impl Simple {
    pub(crate) fn scene<'a>(&'a self, series: SeriesId, reference: &'a Reference) -> Option<Scene<'a>> {
        Some(Scene { market: self.market(series)?, floor: &self.floor, reference })
    }

    pub(crate) const fn last_turn(&self) -> u64 {
        self.floor.turns
    }

    pub(crate) fn resting_turns(&self) -> impl Iterator<Item = u64> {
        let books = self.markets.iter().flat_map(|market| Side::ALL.iter().map(|&side| market.book(side)));
        books.flat_map(|book| self.floor.books.iter(book)).map(|(_, interest)| interest.time)
    }
}

impl Scene<'_> {
    pub(crate) fn ladder(self, side: Side) -> Vec<Booked> {
        let (tiering, resting) = (Tiering::new(self), self.floor.books.iter(self.market.book(side)));
        let mut ladder =
            Vec::from_iter(resting.map(|(_, interest)| self.booked(side, interest, tiering.tier(self, interest))));
        ladder.sort_by_key(|&(tier, booked)| (Reverse(side.rank(booked.book)), tier.map(|tier| tier as u8)));
        ladder.into_iter().map(|(_, booked)| booked).collect()
    }

    /// Whether it is a Priority Customer's order, even if it is the Market Turner.
    #[inline]
    pub(crate) fn is_customer(self, interest: &Interest) -> bool {
        match interest.tier {
            Tier::MarketTurner => Manner::of_owner(interest.owner, &self.floor.orders).tier == Tier::PriorityCustomer,
            tier => tier == Tier::PriorityCustomer,
        }
    }

    pub(crate) fn away_quotes(self) -> Vec<AwayQuote> {
        self.market.away.view().collect()
    }

    pub(crate) fn routes(self) -> Vec<Route> {
        let routes = self.floor.routes.iter().filter_map(|(order, market, quantity, price)| {
            let terms = &self.floor.orders[order].terms;
            let route = || Route { holder: self.holder(Owner::Order(order), terms.side), market, quantity, price };
            (terms.instrument == self.market.series.into()).then(route)
        });
        routes.collect()
    }

    /// With its tier, if the class has tiers.
    pub(super) fn booked(self, side: Side, interest: &Interest, tier: Tier) -> (Option<Tier>, Booked) {
        let tier = (self.market.allocation != Allocation::PriceTime || tier == Tier::Derived).then_some(tier);
        let booked = Booked::of(interest, interest.owner, self.holder(interest.owner, side), &self.floor.orders);
        let display = (self.market.is_open() && interest.display != Price::ZERO).then_some(interest.display);
        (tier, Booked { tier: working::reason(tier), display, ..booked })
    }

    pub(super) fn holder(self, owner: Owner, side: Side) -> Holder {
        Holder::of(owner, self.market.series.into(), side, &self.floor.orders, self.reference.directory())
    }
}
