//! The permitted prices of Rule 510. The engine's arithmetic for them is deliberately not used.

use beryl_schemas::{Price, Side, Ticks};

const CENT: i32 = 100;

pub(crate) const PENNY: Price = Price::from_units(CENT);

pub(crate) const fn is_in_pennies(price: Price) -> bool {
    price.units() % CENT == 0
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    below_three_dollars: i32,
    from_three_dollars: i32,
}

impl Grid {
    pub(crate) fn new(ticks: Ticks) -> Self {
        let (below, from) = match ticks {
            Ticks::Penny => (1, 5),
            Ticks::Nickel => (5, 10),
            _ => (1, 1),
        };
        Self { below_three_dollars: below * CENT, from_three_dollars: from * CENT }
    }

    fn increment(self, units: i32) -> i32 {
        if units < 300 * CENT { self.below_three_dollars } else { self.from_three_dollars }
    }

    pub(crate) fn permits(self, price: Price) -> bool {
        price > Price::ZERO && price <= Price::MAX && price.units() % self.increment(price.units()) == 0
    }

    fn above(self, price: Price) -> Price {
        let increment = self.increment(price.units());
        Price::from_units((price.units().div_euclid(increment) + 1).saturating_mul(increment))
    }

    fn below(self, price: Price) -> Price {
        let units = price.units().saturating_sub(1);
        Price::from_units(units.saturating_sub(units.rem_euclid(self.increment(units))))
    }

    /// The next step that is more aggressive on `side`. It may be off either end of the grid.
    pub(crate) fn ahead(self, side: Side, price: Price) -> Price {
        if side == Side::Buy { self.above(price) } else { self.below(price) }
    }

    /// The next step that is less aggressive.
    pub(crate) fn behind(self, side: Side, price: Price) -> Price {
        self.ahead(side.opposite(), price)
    }

    /// `price` if it is a step, or else the step behind it.
    pub(crate) fn at_or_behind(self, side: Side, price: Price) -> Price {
        self.behind(side, self.ahead(side, price))
    }

    /// Rounded up to a step.
    pub(crate) fn midpoint(self, one: Price, other: Price) -> Price {
        self.at_or_behind(Side::Sell, Price::from_units(one.units().midpoint(other.units())))
    }

    /// A market order's effective limit (Rule 515.04).
    pub(crate) fn extreme(self, side: Side) -> Price {
        if side == Side::Buy { self.at_or_behind(side, Price::MAX) } else { self.above(Price::ZERO) }
    }
}
