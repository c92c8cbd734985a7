//! Every id that an order has had today, so that a request which comes too late can still be put with its order.

use std::hash::BuildHasher;

use beryl_schemas::{Instrument, OrderId, OrderKey, Side};
use foldhash::fast::RandomState;
use hashbrown::HashTable;

#[derive(Clone, Copy)]
pub(crate) struct Known {
    pub(crate) key: OrderKey,
    pub(crate) number: OrderId,
    /// As it was sent, which may be as a mirror image.
    pub(crate) instrument: Instrument,
    /// As events have it.
    pub(crate) side: Side,
}

/// This is all that grows with the day. The table holds only positions, which halves what a map would take.
#[derive(Default)]
pub(crate) struct DayIds {
    known: Vec<Known>,
    positions: HashTable<usize>,
    hasher: RandomState,
}

impl DayIds {
    /// The engine takes each key once.
    pub(crate) fn insert(&mut self, new: Known) {
        let Self { known, positions, hasher } = self;
        positions.insert_unique(hasher.hash_one(new.key), known.len(), |&at| hasher.hash_one(known[at].key));
        known.push(new);
    }

    pub(crate) fn find(&self, key: OrderKey) -> Option<Known> {
        self.positions.find(self.hasher.hash_one(key), |&at| self.known[at].key == key).map(|&at| self.known[at])
    }
}
