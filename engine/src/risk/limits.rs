//! The Order Monitor's limits on one firm's order size, open orders and open contracts in one market (Rule 519).

use beryl_schemas::risk::OrderLimits;
use beryl_schemas::{ClassId, Classes, Contracts, Reason, Setting, Settings};
use borsh::{BorshDeserialize, BorshSerialize};

/// What is open, or a change to that.
#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Tally {
    pub(crate) orders: i64,
    pub(crate) contracts: i64,
}

#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Account {
    /// Of an order, and of a paired order.
    pub(super) largest: [i64; 2],
    /// The limits in force, less what is open. A limit may have been lowered below that.
    pub(super) room: Tally,
    pub(super) in_force: Tally,
    /// As the firm gave them: the two sizes, orders and contracts.
    pub(super) own: [Option<u64>; 4],
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Limits {
    pub(super) whole: Account,
    /// By class, as far as the last that has limits of its own.
    pub(super) classes: Vec<Option<Box<Account>>>,
}

impl Account {
    fn resolve(&mut self, defaults: [i64; 4]) {
        let [largest, crossing, orders, contracts] =
            std::array::from_fn(|kind| self.own[kind].map_or(defaults[kind], u64::cast_signed));
        self.note(Tally { orders: self.in_force.orders - orders, contracts: self.in_force.contracts - contracts });
        (self.largest, self.in_force) = ([largest, crossing], Tally { orders, contracts });
    }

    /// What adds nothing passes.
    #[inline(always)]
    const fn check_room(&self, more: Tally) -> Result<(), Reason> {
        match () {
            () if more.orders > self.room.orders && more.orders > 0 => Err(Reason::OpenOrders),
            () if more.contracts > self.room.contracts && more.contracts > 0 => Err(Reason::OpenContracts),
            () => Ok(()),
        }
    }

    #[inline(always)]
    const fn note(&mut self, change: Tally) {
        self.room.orders -= change.orders;
        self.room.contracts -= change.contracts;
    }
}

impl Limits {
    #[inline(always)]
    pub(super) fn check(&self, class: ClassId, size: Contracts, is_paired: bool, more: Tally) -> Result<(), Reason> {
        let closest = self.classes.get(class.index()).and_then(Option::as_deref).unwrap_or(&self.whole);
        if i64::from(size.0) > closest.largest[usize::from(is_paired)] {
            return Err(Reason::OrderSize);
        }
        self.whole.check_room(more)?;
        closest.check_room(more)
    }

    #[inline(always)]
    pub(super) fn note(&mut self, class: ClassId, change: Tally) {
        self.whole.note(change);
        if let Some(Some(own)) = self.classes.get_mut(class.index()) {
            own.note(change);
        }
    }

    pub(super) const fn has_open_orders(&self) -> bool {
        self.whole.room.orders < self.whole.in_force.orders
    }

    /// `count` is asked what is open in a class that had no limits before.
    pub(super) fn set(&mut self, limits: &OrderLimits, settings: &Settings, count: impl FnOnce(ClassId) -> Tally) {
        let account = match limits.class {
            Classes::All => &mut self.whole,
            Classes::One(class) => {
                self.classes.resize(self.classes.len().max(class.index() + 1), None);
                self.classes[class.index()].get_or_insert_with(|| {
                    let mut account = Box::<Account>::default();
                    account.note(count(class));
                    account
                })
            }
        };
        account.own = [limits.size, limits.crossing, limits.orders, limits.contracts];
        self.follow(settings);
    }

    /// Takes in the exchange's defaults.
    pub(super) fn follow(&mut self, settings: &Settings) {
        const NO_LIMIT: i64 = i64::MAX / 2;
        let defaults =
            [Setting::MaxOrderSize, Setting::MaxOrderSize, Setting::MaxOpenOrders, Setting::MaxOpenContracts];
        self.whole.resolve(defaults.map(|setting| settings.get(setting).cast_signed()));
        let [largest, crossing] = self.whole.largest;
        self.classes.iter_mut().flatten().for_each(|own| own.resolve([largest, crossing, NO_LIMIT, NO_LIMIT]));
    }
}
