//! How each trade came about. The events before it in its command say.

use beryl_schemas::event::{AuctionEnded, StrategyTrade};
use beryl_schemas::{Directory, Event, Mechanism, Reason};

/// Where a trade, or a strategy's trade, came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// The strategy's trade that it is, or is a leg of.
    pub strategy_trade: Option<StrategyTrade>,
    /// An opening counts as `Book`.
    pub mechanism: Mechanism,
    /// The auction that it concludes.
    pub auction: Option<u32>,
}

/// Follows events in order, from the start of any command.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sources {
    ended: Option<AuctionEnded>,
    /// The last strategy trade, and the contracts of its legs that are yet to come.
    legs: Option<(Source, u64)>,
}

impl Sources {
    /// Takes in the next event, and gives its source if it is a trade of either kind.
    #[inline]
    pub fn follow(&mut self, event: &Event, directory: &Directory) -> Option<Source> {
        match (*event, &mut self.legs) {
            (Event::AuctionEnded(ended), _) => self.ended = Some(ended),
            (Event::StrategyTrade(trade), _) => {
                let auction = self.ended.filter(|ended| ended.mechanism == trade.mechanism).map(|ended| ended.id);
                let source = Source { strategy_trade: Some(trade), mechanism: trade.mechanism, auction };
                let contracts = directory.strategies()[trade.strategy.index()].contracts();
                self.legs = Some((source, u64::from(trade.quantity) * u64::from(contracts)));
                return Some(source);
            }
            (Event::Trade(trade), Some((source, left @ 1..))) => {
                *left -= u64::from(trade.quantity);
                return Some(*source);
            }
            (Event::Trade(trade), _) => return Some(self.in_series(trade.reason)),
            _ => {}
        }
        None
    }

    fn in_series(&self, reason: Reason) -> Source {
        let (mechanism, auction) = match (reason, self.ended) {
            (Reason::CustomerCross, _) => (Mechanism::CustomerCross, None),
            (Reason::Qcc, _) => (Mechanism::Qcc, None),
            (Reason::PrimeManaged, _) => (Mechanism::Prime, None),
            (
                Reason::PrimeCustomer
                | Reason::PrimeQuote
                | Reason::PrimeProfessional
                | Reason::PrimeMidpoint
                | Reason::PrimeInitiator
                | Reason::PrimeAutoMatch
                | Reason::PrimeBooked
                | Reason::PrimeBalance
                | Reason::Solicited,
                Some(ended),
            ) => (ended.mechanism, Some(ended.id)),
            _ => (Mechanism::Book, None),
        };
        Source { strategy_trade: None, mechanism, auction }
    }
}
