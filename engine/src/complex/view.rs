//! The [views](crate::view) of a strategy.

use std::cmp::Reverse;

use beryl_schemas::{Best, Condition, MemberId, Price, SeriesId, Side, StrategyId};

use super::Place;
use super::book::extreme;
use super::implied::{Implied, LegMarket};
use super::parties::{self, TIERS};
use crate::allocation::Tier;
use crate::auction::Auction;
use crate::simple::Owner;
use crate::view::{Booked, Holder, ImpliedMarket};
use crate::{Engine, Resting, book};

impl Engine {
    /// What the legs' markets imply for a strategy that is listed.
    pub fn implied(&self, strategy: StrategyId) -> Option<ImpliedMarket> {
        let implied = self.implied_by_legs(strategy)?;
        let market = |price_of: &dyn Fn(Side) -> Price, size_of: &dyn Fn(&LegMarket, Side) -> u64| {
            [Side::Buy, Side::Sell].map(|side| {
                let (legs, price) = (implied.legs().iter(), price_of(side));
                let exists = implied.condition != Condition::Shut
                    && !implied.lacks_stock
                    && legs.clone().all(|leg| leg.pick(side, leg.prices.national) != Price::MAX)
                    && price.units().abs() < Price::MAX.units() / 2;
                let sizes = legs.map(|leg| size_of(leg, leg.leg.side(side)) / u64::from(leg.leg.ratio.unsigned_abs()));
                exists.then(|| Best::new(price, sizes.min().unwrap_or(0)))
            })
        };
        let national = |leg: &LegMarket, side: Side| {
            let (price, away) = (leg.prices.national[side.index()], self.simple.markets[leg.series.index()].abbo(side));
            self.size_at(leg, side, price, |interest| interest.display) + u64::from(away.price == price) * away.size
        };
        Some(ImpliedMarket {
            condition: implied.condition,
            icebbo: market(&|side| implied.icebbo(side), &|leg, side| {
                self.size_at(leg, side, leg.prices.book[side.index()], |interest| interest.book)
            }),
            dcebbo: market(&|side| implied.dcebbo(side), &|leg, side| {
                self.size_at(leg, side, leg.prices.shown[side.index()], |interest| interest.display)
            }),
            cnbbo: market(&|side| implied.national()[side.index()], &national),
        })
    }

    /// The contracts on `side` of a leg whose book or display price is `price`. Derived orders are left out.
    fn size_at(&self, leg: &LegMarket, side: Side, price: Price, price_of: fn(&book::Interest<Owner>) -> Price) -> u64 {
        let resting = self.simple.floor.books.iter_to(self.simple.markets[leg.series.index()].book(side), price);
        let there =
            resting.filter(|(_, one)| one.tier != Tier::Derived && price != Price::ZERO && price_of(one) == price);
        there.map(|(_, interest)| u64::from(interest.open)).sum()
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
