//! One Strategy Book: what rests on it, its auction, and what it has disseminated.

use std::collections::BTreeMap;

use beryl_schemas::event::StrategyTop;
use beryl_schemas::{Best, Condition, Contracts, Event, MemberId, Price, Reason, Side, StrategyId};
use borsh::{BorshDeserialize, BorshSerialize};

use super::evaluation::Outlook;
use super::implied::Implied;
use crate::auction::Auction;
use crate::book::{BookSide, Books};
use crate::simple::Owner;

/// Whose complex interest it is, and the protections that it has been given.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Stake {
    pub(super) owner: Owner,
    /// Its MPC Price.
    pub(super) collar: Option<Price>,
    /// Its MSPP.
    pub(super) protected: Option<Price>,
}

pub(crate) type Place = crate::book::Place<Stake>;

/// Complex interest that is being handled, or a view of some that rests.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entrant {
    pub(super) stake: Stake,
    pub(super) side: Side,
    pub(super) open: Contracts,
    /// For a market order, the [`extreme`].
    pub(super) limit: Price,
    pub(super) receipt: u64,
    /// The book price that the events so far have given it.
    pub(super) known_at: Price,
}

/// The most aggressive price of all, which is never displayed.
pub(super) const fn extreme(side: Side) -> Price {
    side.advance(Price::ZERO, Price::MAX)
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct StrategyBook {
    pub(super) sides: [BookSide<Stake>; 2],
    /// What is not booked at its limit, or follows the ixABBO, in the order of receipt.
    pub(super) managed: BTreeMap<u64, (Side, Place)>,
    /// By seat, then by side. A seat is here until its next purge.
    pub(super) quotes: BTreeMap<u16, [Option<Place>; 2]>,
    pub(super) running: Option<Box<Running>>,
    /// Whether an order that is for this auction alone has joined it.
    pub(super) has_aoa_only: bool,
    /// Whether an order with ixABBO Price Protection has ever come.
    pub(super) has_ixabbo: bool,
    /// The improvement percentage that applies when a suspension ends.
    pub(super) resumes_by: Option<Reason>,
    /// By side: the receipt and the price of the order that was left leading by its last auction.
    pub(super) auctioned: [Option<(u64, Price)>; 2],
    /// What all its interest is known to agree with.
    pub(super) settled_for: Option<Outlook>,
    /// That of its legs, as last evaluated.
    pub(super) condition: Condition,
    /// As last disseminated.
    pub(super) top: [Best; 2],
    disseminated: Condition,
}

#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Running {
    pub(super) auction: Auction,
    /// By side: who had Market Maker Priority Interest for Complex when it began.
    pub(super) priority: [Vec<MemberId>; 2],
    /// For cPRIME: the legs' markets when they last permitted the initiating price.
    pub(super) stopped_in: Option<Implied>,
}

impl Default for StrategyBook {
    fn default() -> Self {
        Self {
            sides: [Side::Buy, Side::Sell].map(BookSide::new),
            managed: BTreeMap::new(),
            quotes: BTreeMap::new(),
            running: None,
            has_ixabbo: false,
            has_aoa_only: false,
            resumes_by: None,
            auctioned: [None; 2],
            settled_for: None,
            condition: Condition::Regular,
            top: [Best::NONE; 2],
            disseminated: Condition::Regular,
        }
    }
}

impl StrategyBook {
    pub(super) fn best_price(&self, side: Side) -> Option<Price> {
        self.sides[side.index()].best_price()
    }

    pub(super) fn is_idle(&self) -> bool {
        self.running.is_none() && Side::ALL.iter().all(|&side| self.best_price(side).is_none())
    }

    pub(super) fn is_crossed(&self) -> bool {
        self.best_price(Side::Buy).zip(self.best_price(Side::Sell)).is_some_and(|(bid, offer)| bid >= offer)
    }

    pub(super) fn publish(&mut self, strategy: StrategyId, books: &Books<Stake>, events: &mut Vec<Event>) {
        let condition = match &self.running {
            Some(_) => Condition::Auction,
            None if self.is_idle() => Condition::Regular,
            None => self.condition,
        };
        let has_changed = std::mem::replace(&mut self.disseminated, condition) != condition;
        for &side in Side::ALL {
            let mut levels = books.levels(&self.sides[side.index()]).filter(|_| condition != Condition::Shut);
            let level = levels.find(|level| level.size > 0 && level.price != extreme(side));
            let best = level.map_or(Best::NONE, |level| Best::new(level.price, level.size));
            if std::mem::replace(&mut self.top[side.index()], best) != best || has_changed {
                events.push(StrategyTop { strategy, side, best, condition }.into());
            }
        }
    }
}
