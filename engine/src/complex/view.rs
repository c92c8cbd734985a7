//! The [views](crate::view) of a strategy.

use std::cmp::Reverse;

use beryl_schemas::{Best, Condition, MemberId, Price, SeriesId, Side, StrategyId};

use super::Place;
use super::book::extreme;
use super::implied::Implied;
use super::parties::{self, TIERS};
use crate::auction::Auction;
use crate::view::{Booked, Holder, ImpliedMarket};
use crate::{Engine, Resting};

impl Engine {
    /// What the legs' markets imply for a strategy that is listed.
    pub fn implied(&self, strategy: StrategyId) -> Option<ImpliedMarket> {
        let implied = self.implied_by_legs(strategy)?;
        let side = |side: Side, price: Price, size_of: &dyn Fn(&crate::simple::Market, Side) -> Best| {
            let sizes = implied.legs().iter().map(|leg| {
                let best = size_of(&self.simple.markets[leg.series.index()], leg.leg.side(side));
                best.size / u64::from(leg.leg.ratio.unsigned_abs())
            });
            let is_offered = |leg: &super::implied::LegMarket| leg.pick(side, leg.prices.national) != Price::MAX;
            let exists =
                implied.condition != Condition::Shut && !implied.lacks_stock && implied.legs().iter().all(is_offered);
            exists
                .then(|| Best::new(price, sizes.min().unwrap_or(0)))
                .filter(|best| best.price.units().abs() < Price::MAX.units() / 2)
        };
        let sides = [Side::Buy, Side::Sell];
        let booked = |market: &crate::simple::Market, side| {
            self.simple
                .floor
                .books
                .best_level(market.book(side))
                .map_or(Best::NONE, |level| Best::new(level.price, level.size))
        };
        Some(ImpliedMarket {
            condition: implied.condition,
            icebbo: sides.map(|one| side(one, implied.icebbo(one), &booked)),
            dcebbo: sides.map(|one| side(one, implied.dcebbo(one), &|market, side| market.ebbo()[side.index()])),
            cnbbo: sides
                .map(|one| side(one, implied.national()[one.index()], &|market, side| market.nbbo()[side.index()])),
        })
    }

    /// The strategy and the complex order that the derived order on `side` of a series is a leg of.
    pub fn derived_from(&self, series: SeriesId, side: Side) -> Option<(StrategyId, Booked)> {
        let derived = self.simple.market(series)?.derived(side)?;
        let (owner, orders) = (self.simple.floor.books.get(derived.place).owner, &self.simple.floor.orders);
        let name = owner.name(series.into(), side, orders);
        let mut resting = Side::ALL.iter().filter_map(|&side| self.strategy_ladder(derived.strategy, side)).flatten();
        Some((derived.strategy, resting.find(|booked| booked.holder.interest == name)?))
    }

    fn implied_by_legs(&self, strategy: StrategyId) -> Option<Implied> {
        let (strategy, simple) = (self.directory().strategies().get(strategy.index())?, &self.simple);
        Some(Implied::of(
            strategy,
            |series| &simple.markets[series.index()],
            &simple.floor,
            &self.reference,
            &self.sessions,
        ))
    }

    pub(crate) fn strategy_top(&self, strategy: StrategyId) -> Option<[Best; 2]> {
        self.complex.strategies.get(strategy.index()).map(|book| book.top)
    }

    pub(crate) fn strategy_auction(&self, strategy: StrategyId) -> Option<&Auction> {
        Some(&self.complex.strategies.get(strategy.index())?.running.as_ref()?.auction)
    }

    pub(crate) fn strategy_auctions(&self) -> impl Iterator<Item = &Auction> {
        self.complex.strategies.iter().filter_map(|book| Some(&book.running.as_ref()?.auction))
    }

    pub(crate) fn strategy_quote(&self, strategy: StrategyId, seat: u16, side: Side) -> Option<Place> {
        self.complex.strategies.get(strategy.index())?.quotes.get(&seat)?[side.index()]
    }

    pub(crate) fn strategy_resting(&self, place: Place, attribution: Option<MemberId>) -> Resting {
        Resting::of(self.complex.books.get(place), attribution)
    }

    pub(crate) fn strategy_turns(&self) -> impl Iterator<Item = u64> {
        let sides = self.complex.strategies.iter().flat_map(|book| &book.sides);
        sides.flat_map(|side| self.complex.books.iter(side)).map(|(_, interest)| interest.time)
    }

    pub(crate) fn strategy_ladder(&self, strategy: StrategyId, side: Side) -> Option<Vec<Booked>> {
        let (book, implied) = (self.complex.strategies.get(strategy.index())?, self.implied_by_legs(strategy)?);
        let (books, orders) = (&self.complex.books, &self.simple.floor.orders);
        let priority = book.priority_makers(side, &implied, books, orders);
        let mut ladder = Vec::from_iter(books.iter(&book.sides[side.index()]).map(|(_, interest)| {
            let (owner, price) = (interest.owner.owner, interest.book);
            let booked =
                Booked::of(interest, owner, Holder::of(owner, strategy.into(), side, orders, self.directory()), orders);
            let rank = TIERS.iter().position(|&(tier, _)| tier == parties::tier(owner, &priority, orders)).unwrap_or(0);
            let display = (implied.condition != Condition::Shut && price != extreme(side)).then_some(price);
            (rank, Booked { tier: TIERS[rank].1, display, ..booked })
        }));
        ladder.sort_by_key(|&(rank, booked)| (Reverse(side.rank(booked.book)), rank));
        Some(ladder.into_iter().map(|(_, booked)| booked).collect())
    }
}
