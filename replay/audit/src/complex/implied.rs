//! What a strategy's legs imply: its markets, its condition, and the net prices that they can make (Rule 518(a)).

use std::collections::BTreeSet;

use beryl_schemas::{Condition, Price, SeriesId, Setting, Side, StrategyId};

use crate::book::Book;
use crate::checks::allocation::relief;
use crate::grid::PENNY;
use crate::market::price_of;

/// A net price in $0.000001, in which an odd lot of stock is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Net(i64);

impl From<Price> for Net {
    fn from(price: Price) -> Self {
        Self(i64::from(price.units()) * 100)
    }
}

impl Net {
    /// How much more aggressive it is on `side` than `other`.
    fn lead(self, side: Side, other: Self) -> i64 {
        if side == Side::Buy { self.0 - other.0 } else { other.0 - self.0 }
    }

    /// Rounded to a multiple of `step`, towards what is more aggressive on `side`.
    pub(crate) fn ahead(self, side: Side, step: Price) -> Price {
        let (step, most) = (Self::from(step).0, Self::from(Price::MAX).0);
        let steps = if side == Side::Buy { -(-self.0).div_euclid(step) } else { self.0.div_euclid(step) };
        Price::from_units(((steps * step).clamp(-most, most) / 100) as i32)
    }
}

/// Whether `price` is more aggressive on `side` than `net`.
pub(crate) fn is_beyond(side: Side, price: Price, net: Net) -> bool {
    Net::from(price).lead(side, net) > 0
}

/// The strategy's bid or offer, from the stock's NBBO and a price for each side of each option.
fn implied(book: &Book, id: StrategyId, side: Side, option: impl Fn(SeriesId, Side) -> Option<Price>) -> Option<Net> {
    let strategy = book.strategy(id);
    let values = strategy.legs.iter().map(|leg| {
        let (price, scale) = match leg.series() {
            Some(series) => (option(series, leg.side(side))?, 100),
            None if lacks_stock(book, id) => return None,
            None => (book.stock(strategy.class, leg.side(side)).price, 100 / i64::from(strategy.multiplier)),
        };
        Some(i64::from(leg.ratio) * i64::from(price.units()) * scale)
    });
    values.sum::<Option<i64>>().map(Net)
}

/// Whether it has a stock leg, and the stock has no two-sided market.
fn lacks_stock(book: &Book, id: StrategyId) -> bool {
    let strategy = book.strategy(id);
    strategy.stock().is_some() && Side::ALL.iter().any(|&side| book.stock(strategy.class, side).is_none())
}

fn or_no_bid(price: Option<Price>, side: Side, no_bid: Price) -> Option<Price> {
    price.or((side == Side::Buy).then_some(no_bid))
}

pub(crate) fn icebbo(book: &Book, id: StrategyId, side: Side) -> Option<Net> {
    implied(book, id, side, |series, side| or_no_bid(book.market(series).firm_book(side), side, PENNY))
}

pub(crate) fn dcebbo(book: &Book, id: StrategyId, side: Side) -> Option<Net> {
    implied(book, id, side, |series, side| or_no_bid(price_of(book.market(series).firm_ebbo(side)), side, Price::ZERO))
}

/// The least step of a net price.
pub(crate) fn step(book: &Book, id: StrategyId) -> Price {
    let strategy = book.strategy(id);
    strategy.stock().map_or(PENNY, |_| book.directory.settings(strategy.class).stock_increment())
}

/// In permitted prices, rounded inwards. If it is crossed, it gives way to the dcEBBO.
pub(crate) fn cnbbo(book: &Book, id: StrategyId, side: Side) -> Option<Price> {
    let inwards = |net: Option<Net>, side| Some(net?.ahead(side, step(book, id)));
    let national = |series, side| or_no_bid(book.market(series).firm_nbbo(side), side, Price::ZERO);
    match [Side::Buy, Side::Sell].map(|side| inwards(implied(book, id, side, national), side)) {
        [Some(bid), Some(offer)] if bid > offer => inwards(dcebbo(book, id, side), side),
        sides => sides[side.index()],
    }
}

/// The best net price of any one away market that quotes every leg.
pub(crate) fn ixabbo(book: &Book, id: StrategyId, side: Side) -> Option<Net> {
    let markets = book.market(book.series_in(id.into()).next()?).away_markets();
    let nets = markets.filter(|code| !book.self_help.contains(code)).filter_map(|code| {
        let shown = |series, side| price_of(book.market(series).away_quote(side, code));
        implied(book, id, side, |series, side| shown(series, side).filter(|&price| price > Price::ZERO))
    });
    nets.max_by_key(|net| net.lead(side, Net(0)))
}

/// Whether `price` is strictly inside both the icEBBO and the Strategy Book.
pub(crate) fn is_inside(book: &Book, id: StrategyId, price: Price) -> bool {
    Side::ALL.iter().all(|&side| {
        let mut bests = icebbo(book, id, side).into_iter().chain(book.market(id).firm_book(side).map(Net::from));
        bests.all(|best| is_beyond(side, price, best))
    })
}

/// Whether a Priority Customer is at the best price of a leg, on this side of the icEBBO.
pub(crate) fn holds_customer(book: &Book, id: StrategyId, side: Side) -> bool {
    book.strategy(id).options().any(|(series, leg)| {
        let side = leg.side(side);
        book.market(series).firm_book(side).is_some_and(|best| book.has_customer(series, side, best))
    })
}

/// Rule 518.05(a): what the legs allow, whether or not the strategy is in an auction.
pub(crate) fn condition_of_legs(book: &Book, id: StrategyId) -> Condition {
    let (strategy, legs) = (book.strategy(id), || book.series_in(id.into()));
    let is_wide = |series| {
        let [bid, offer] = [Side::Buy, Side::Sell].map(|side| book.market(series).firm_ebbo(side));
        let widest = book.setting(strategy.class, Setting::ValidWidth) * relief(book, series);
        offer.is_none() || i64::from(offer.price.units() - bid.price.units()) > widest as i64
    };
    if legs().any(|series| !book.market(series).is_open) {
        Condition::Shut
    } else if legs().any(is_wide) || lacks_stock(book, id) {
        Condition::Wide
    } else if legs().any(|series| book.auctions.contains_key(&series.into())) {
        Condition::Smat
    } else {
        Condition::Regular
    }
}

pub(crate) fn condition(book: &Book, id: StrategyId) -> Condition {
    if book.auctions.contains_key(&id.into()) { Condition::Auction } else { condition_of_legs(book, id) }
}

/// Whether leg prices make `price` without meeting any Priority Customer (Rule 518(c)(1)). It tries every sum, so it is
/// asked only of what looks wrong. It gives up, with a no, where there are too many.
pub(crate) fn is_surely_tradable(book: &Book, id: StrategyId, price: Price) -> bool {
    const MOST_SUMS: usize = 1 << 20;
    let mut sums = BTreeSet::from([0]);
    for (series, leg) in book.strategy(id).options() {
        let [Some(low), Some(high)] = [Side::Buy, Side::Sell].map(|side| {
            let best = or_no_bid(book.market(series).firm_book(side), side, PENNY)?;
            Some(if book.has_customer(series, side, best) { side.advance(best, PENNY) } else { best })
        }) else {
            return false;
        };
        let prices = (low.units()..=high.units()).step_by(PENNY.units() as usize);
        if sums.len().saturating_mul(prices.size_hint().0) > MOST_SUMS {
            return false;
        }
        let values = prices.map(|units| i64::from(leg.ratio) * i64::from(units) * 100);
        sums = values.flat_map(|value| sums.iter().map(move |sum| sum + value)).collect();
    }
    let stock = [Side::Buy, Side::Sell].map(|side| implied(book, id, side, |_, _| Some(Price::ZERO)));
    let ([Some(low), Some(high)], Net(net)) = (stock, Net::from(price)) else { return false };
    low <= high && sums.range(net - high.0..=net - low.0).next().is_some()
}
