//! How far interest may go. Each protection yields a [`Bound`], and the most conservative wins (Rule 532.01).

pub(crate) mod monitor;
pub(crate) mod spreads;

use beryl_schemas::{Price, Reason, Side, Ticks};
use borsh::{BorshDeserialize, BorshSerialize};

/// The most aggressive price at which interest may trade, be routed or be booked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Bound {
    pub(crate) price: Price,
    pub(crate) then: Then,
    /// Whether price protection is short of the limit, even if a tighter bound has won (Rule 515.04).
    pub(crate) is_protected: bool,
}

/// What becomes of interest that would go beyond its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Then {
    /// It has no wish to: the bound is its own limit.
    Nothing,
    Rest(Reason),
    Cancel(Reason),
    /// It rests there for a cLEP Auction.
    Expose,
}

impl Bound {
    pub(crate) const fn limit(price: Price) -> Self {
        Self { price, then: Then::Nothing, is_protected: false }
    }

    /// Rule 515(c)(1): so many MPVs from `reference`, one permitted price at a time.
    pub(crate) fn with_price_protection(self, side: Side, ticks: Ticks, reference: Price, mpvs: u64) -> Self {
        if side.reaches(reference, self.price) {
            return self;
        }
        let price = (0..mpvs).fold(reference, |price, _| ticks.behind(side.opposite(), price));
        let bound = self.tighten(side, price, Then::Cancel(Reason::PriceProtection));
        Self { is_protected: bound != self, ..bound }
    }

    /// Rule 532(a)(1), for a bid. `cancel` is the reason, if the bid may not rest at the maximum trading price.
    pub(crate) fn with_max_put(self, ticks: Ticks, most: Price, cancel: Option<Reason>) -> Self {
        let price = ticks.snap(Side::Buy, most);
        let cancel = cancel.or((price == Price::ZERO).then_some(Reason::MaxPut));
        self.tighten(Side::Buy, price, cancel.map_or(Then::Rest(Reason::MaxPut), Then::Cancel))
    }

    /// Between equal prices, the bound that came first stands.
    pub(crate) const fn tighten(self, side: Side, price: Price, then: Then) -> Self {
        if side.reaches(price, self.price) { self } else { Self { price, then, ..self } }
    }
}

/// Rule 532(a)(1): a put's maximum trading price.
pub(crate) fn max_put_price(strike: Price, variance: u64) -> Price {
    let most = u64::from(strike.units().unsigned_abs()) + variance;
    i32::try_from(most).map_or(Price::MAX, |units| Price::from_units(units).min(Price::MAX))
}
