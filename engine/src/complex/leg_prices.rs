//! Prices for the legs that add up to a net price (Rule 518(c)(1)).
//!
//! Each option is in whole cents, above zero and inside its own market, and as near as can be to the same place within
//! that as the net price is within the icEBBO. The stock takes up what is left.

use beryl_schemas::{Price, Side, Strategy};

use super::implied::{Implied, LegMarket, PENNY};

/// The most prices that are tried for the legs, for one net price and one band.
const MAX_TRIES: u32 = 2_000;
/// The most net prices that are tried, in a search for one that the legs can make.
const MAX_STEPS: usize = 200;
const CENT: i64 = PENNY.units() as i64;

/// By option leg.
pub(super) type LegPrices = [Price; Strategy::MAX_LEGS];

/// Where the options may trade. The first that will do is used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Band {
    /// At or within the NBBO, and at no Priority Customer's price.
    National,
    /// The same, within this exchange's own market.
    Own,
    /// At a Priority Customer's price too, where another option improves on its market (Rule 518(c)(1)(iii)).
    WithCustomers,
}

/// One option's choices, as steps of a cent from the price that makes the net price lowest.
#[derive(Clone, Copy, Default)]
struct Span {
    from: i64,
    ratio: i64,
    steps: i64,
}

impl Implied {
    pub(super) fn leg_prices(&self, net: Price) -> Option<LegPrices> {
        [Band::National, Band::Own, Band::WithCustomers].into_iter().find_map(|band| self.leg_prices_in(band, net))
    }

    /// The first net price that the legs can make, from `from` towards `to`, which is as far as `side` may go.
    pub(super) fn first_permitted(&self, side: Side, from: Price, to: Price) -> Option<Price> {
        let prices = std::iter::successors(Some(from), |&price| Some(side.advance(price, self.increment)));
        prices
            .take(MAX_STEPS)
            .take_while(|&price| side.reaches(to, price))
            .find(|&price| self.leg_prices(price).is_some())
    }

    pub(super) fn leg_prices_in(&self, band: Band, net: Price) -> Option<LegPrices> {
        let mut spans = [Span::default(); Strategy::MAX_LEGS];
        let spans = &mut spans[..self.legs().len()];
        for (span, leg) in spans.iter_mut().zip(self.legs()) {
            *span = self.span(leg, band, net).filter(|_| !self.lacks_stock)?;
        }
        let (lowest, room) = (spans.iter().map(|span| span.ratio * span.from * CENT).sum::<i64>(), room(spans));
        let keeps_off = |side| i64::from(band == Band::WithCustomers && self.has_customer(side));
        // The cents that the options may add to `lowest`, given what the stock can take up.
        let (above, stock_room) = (i64::from(net.units()) - lowest - self.stock[0], self.stock[1] - self.stock[0]);
        let least = (-(stock_room - above).div_euclid(CENT)).max(keeps_off(Side::Buy));
        let most = above.div_euclid(CENT).min(room - keeps_off(Side::Sell));
        let ideal = i128::from(above) * i128::from(room) / i128::from(room * CENT + stock_room).max(1);

        let (mut steps, mut tries) = ([0; Strategy::MAX_LEGS], MAX_TRIES);
        outward(ideal as i64, least, most)
            .take(MAX_STEPS)
            .find(|&cents| spread(spans, cents, &mut steps, &mut tries))?;
        let mut prices = [Price::ZERO; Strategy::MAX_LEGS];
        for ((price, span), steps) in prices.iter_mut().zip(spans).zip(steps) {
            *price = Price::cents((span.from + span.ratio.signum() * steps) as i32);
        }
        Some(prices)
    }

    fn span(&self, leg: &LegMarket, band: Band, net: Price) -> Option<Span> {
        let [bid, offer] = [Side::Buy, Side::Sell].map(|side| {
            let (at, book) = (side.index(), leg.prices.book[side.index()]);
            let own =
                if leg.has_customer[at] && band != Band::WithCustomers { side.advance(book, PENNY) } else { book };
            let national = leg.prices.national[at];
            if band == Band::National && side.reaches(national, own) { national } else { own }
        });
        let offer = if offer == Price::MAX { self.ceiling(net) } else { offer };
        let [bid, offer] = [bid, offer.min(leg.most)].map(|price| i64::from(price.units()) / CENT);
        let ratio = i64::from(leg.leg.ratio);
        (bid <= offer).then_some(Span { from: if ratio > 0 { bid } else { offer }, ratio, steps: offer - bid })
    }

    /// For an option that nobody offers: enough for it to make up the net price by itself.
    fn ceiling(&self, net: Price) -> Price {
        let worth = |leg: &LegMarket| {
            let [bid, offer] = leg.prices.book;
            i64::from(leg.leg.ratio.abs()) * i64::from(if offer == Price::MAX { bid } else { offer }.units())
        };
        let units = self.legs().iter().map(worth).sum::<i64>() + (i64::from(net.units()) - self.stock[0]).abs();
        Price::from_units((units + 10 * CENT).min(Price::MAX.units().into()) as i32)
    }
}

/// The cents by which the options together can raise the net price.
fn room(spans: &[Span]) -> i64 {
    spans.iter().map(|span| span.ratio.abs() * span.steps).sum()
}

/// Gives each option its steps, so that they add `cents` to the net price.
fn spread(spans: &[Span], cents: i64, steps: &mut [i64], tries: &mut u32) -> bool {
    let Some((span, others)) = spans.split_first() else { return cents == 0 };
    let (weight, others_room) = (span.ratio.abs(), room(others));
    let others_factor =
        others.iter().filter(|other| other.steps > 0).fold(0, |factor, other| gcd(factor, other.ratio.abs()));
    let (least, most) = ((-(others_room - cents).div_euclid(weight)).max(0), (cents / weight).min(span.steps));
    let whole = room(spans).max(1);
    for own in outward((2 * cents * span.steps + whole) / (2 * whole), least, most) {
        let Some(left) = tries.checked_sub(1) else { return false };
        (*tries, steps[0]) = (left, own);
        let rest = cents - weight * own;
        if rest % others_factor.max(1) == 0 && spread(others, rest, &mut steps[1..], tries) {
            return true;
        }
    }
    false
}

/// The numbers from `least` to `most`, those nearest to `ideal` first.
pub(super) fn outward(ideal: i64, least: i64, most: i64) -> impl Iterator<Item = i64> {
    let ideal = ideal.min(most).max(least);
    let distances = 0..=(ideal - least).max(most - ideal);
    let each_way = distances.flat_map(move |distance| [ideal + distance, ideal - distance - 1]);
    each_way.filter(move |number| (least..=most).contains(number))
}

const fn gcd(one: i64, other: i64) -> i64 {
    if other == 0 { one } else { gcd(other, one % other) }
}
