//! The rules of strategies (Rules 518, 532(b)).

pub(crate) mod derived;
pub(crate) mod implied;
pub(crate) mod legging;
pub(crate) mod legs;
pub(crate) mod priority;
pub(crate) mod protection;
pub(crate) mod stock;
pub(crate) mod tops;

use beryl_schemas::event::StrategyTrade;
use beryl_schemas::{Interest, Side};

/// `None` is the simple market.
pub(crate) const fn party(trade: &StrategyTrade, side: Side) -> Option<Interest> {
    if matches!(side, Side::Buy) { trade.buy } else { trade.sell }
}
