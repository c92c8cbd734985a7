//! The interest in one series that is not displayed at its limit, and so follows the market.

use std::collections::BTreeMap;

use beryl_schemas::{Price, Side};
use borsh::{BorshDeserialize, BorshSerialize};

use super::Place;
use crate::protection::Bound;

/// All that decides where interest on one side rests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Outlook {
    /// The opposite ABBO.
    pub(crate) away: Option<Price>,
    /// The best opposite book price, unless the ABBO is better.
    pub(crate) here: Option<Price>,
}

#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Managed {
    /// By side, then in the order of receipt.
    sides: [BTreeMap<u64, (Place, Bound)>; 2],
    /// By side: the outlook that all its interest is known to agree with.
    pub(super) settled_for: [Option<Outlook>; 2],
    pub(super) was_away_crossed: bool,
}

impl Managed {
    pub(super) fn insert(&mut self, side: Side, receipt: u64, place: Place, bound: Bound, outlook: Outlook) {
        let (set, settled_for) = (&mut self.sides[side.index()], &mut self.settled_for[side.index()]);
        *settled_for = Some(outlook).filter(|_| set.is_empty() || *settled_for == Some(outlook));
        set.insert(receipt, (place, bound));
    }

    pub(super) fn remove(&mut self, side: Side, receipt: u64) {
        self.sides[side.index()].remove(&receipt).expect("interest away from its limit is managed");
    }

    pub(super) fn bound(&self, side: Side, receipt: u64) -> Option<Bound> {
        self.sides[side.index()].get(&receipt).map(|&(_, bound)| bound)
    }

    pub(super) fn iter(&self, side: Side) -> impl Iterator<Item = Place> {
        self.sides[side.index()].values().map(|&(place, _)| place)
    }

    /// The first that was received after `receipt`, on any of `sides`.
    pub(super) fn next_after(&self, receipt: u64, sides: &[Side]) -> Option<(u64, Side, Place)> {
        let first = |&side: &Side| {
            self.sides[side.index()].range(receipt + 1..).next().map(|(&at, &(place, _))| (at, side, place))
        };
        sides.iter().filter_map(first).min_by_key(|&(receipt, ..)| receipt)
    }
}
