//! The prices that a strategy's own terms rule out: Rule 532(b)(2) to (4), and parity (Rule 518.01(g)).

use beryl_schemas::{Directory, Price, Reason, Right, Setting, Side, Strategy, Style};

/// The least and the most that a strategy trades at.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) least: Price,
    pub(crate) most: Option<Price>,
    pub(crate) reason: Reason,
}

impl Limits {
    /// In its canonical form, the buyer of a spread buys the leg that is worth most.
    pub(crate) fn of(strategy: &Strategy, directory: &Directory) -> Option<Self> {
        let settings = directory.settings(strategy.class);
        let amount = |setting| Price::from_units(settings.get(setting) as i32);
        let mut options = strategy.options().map(|(series, leg)| (&directory.series()[series.index()], leg.ratio));
        let ((first, 1), second, third, None) = (options.next()?, options.next(), options.next(), options.next())
        else {
            return None;
        };
        let others = || second.iter().chain(&third).map(|&(series, _)| series);
        let is_one_expiry = others().all(|series| series.expiry == first.expiry);
        let apart = |one: Price, other: Price| Price::from_units((one.units() - other.units()).abs());
        let spread = |width: Option<Price>, reason| {
            let variance = amount(Setting::SpreadVariance);
            let most = width.map(|width| Side::Buy.advance(width, variance));
            Some(Self { least: Side::Sell.advance(Price::ZERO, variance), most, reason })
        };
        match (second, third, strategy.stock()) {
            _ if others().any(|series| series.right != first.right) => None,
            (None, _, Some(stock)) if stock.ratio.unsigned_abs() == strategy.multiplier => {
                // The buyer of a call who sells the stock is paid about the strike.
                let parity = first.strike.units() * stock.ratio.signum();
                let least = Side::Sell.advance(Price::from_units(parity), amount(Setting::ParityVariance));
                debug_assert_eq!(first.right == Right::Put, stock.ratio > 0);
                Some(Self { least, most: None, reason: Reason::Parity })
            }
            (Some((second, -1)), None, None) if is_one_expiry && second.strike != first.strike => {
                spread(Some(apart(first.strike, second.strike)), Reason::VerticalVariance)
            }
            (Some((second, -1)), None, None) if !is_one_expiry && second.strike == first.strike => {
                let is_american = directory.classes()[strategy.class.index()].style == Style::American;
                spread(None, Reason::CalendarVariance).filter(|_| is_american)
            }
            (Some((middle, -2)), Some((last, 1)), None) if is_one_expiry => {
                let width = apart(first.strike, middle.strike);
                let is_even = width > Price::ZERO && width == apart(middle.strike, last.strike);
                spread(Some(width), Reason::ButterflyVariance).filter(|_| is_even)
            }
            _ => None,
        }
    }

    /// The furthest that interest on `side` goes.
    pub(crate) const fn furthest(self, side: Side) -> Option<Price> {
        if matches!(side, Side::Buy) { self.most } else { Some(self.least) }
    }

    pub(crate) fn contains(self, price: Price) -> bool {
        price >= self.least && self.most.is_none_or(|most| price <= most)
    }

    /// Whether a limit is turned away, and not just held back. Under parity, a low offer is held back.
    pub(crate) fn refuses(self, side: Side, limit: Price) -> bool {
        match side {
            Side::Buy => limit < self.least,
            Side::Sell => self.reason != Reason::Parity && !self.contains(limit),
        }
    }
}
