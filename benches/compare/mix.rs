//! A synthetic flow of orders for one price-time book.

use beryl_engine::Engine;
use beryl_schemas::command::{Cancel, Class, Member, Order, Replace, Series};
use beryl_schemas::{
    Allocation, ClassId, Classes, Command, Contracts, Date, Limit, MemberId, Name, OrderKey, Price, Right, Role,
    SeriesId, Side, Ticks, TimeInForce,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::engine::stamp;

const MEMBERS: u16 = 16;
/// The book starts with this many orders.
const OPENING_ORDERS: usize = 5_000;
const SERIES: SeriesId = SeriesId(0);

/// 43% resting limit orders, 7% IOC, 41% cancels and 9% replaces, around a moving price.
pub(crate) struct Mix {
    random: ChaCha8Rng,
    /// Tells which orders still rest, so that no cancel is for nothing.
    engine: Engine,
    /// Those not yet given out.
    commands: Vec<Command>,
    sent: u64,
    /// Orders that rested, with their sides and total sizes. Some have since been filled.
    orders: Vec<(OrderKey, Side, Contracts)>,
    mid_cents: i32,
}

impl Mix {
    /// The set-up, and then so many messages.
    pub(crate) fn commands(messages: usize) -> impl Iterator<Item = Command> {
        let (random, engine) = (ChaCha8Rng::seed_from_u64(1), Engine::new());
        let mut mix = Self { random, engine, commands: Vec::new(), sent: 0, orders: Vec::new(), mid_cents: 10_000 };
        let mut class = Class::new(name("XYZ"));
        (class.ticks, class.allocation) = (Ticks::PennyAll, Allocation::PriceTime);
        mix.send(Command::Class(Box::new(class)));
        mix.send(Command::Series(Box::new(Series::new(
            name("A"),
            ClassId(0),
            Date::DEFAULT,
            Right::Call,
            Price::cents(1),
        ))));
        for member in 0..MEMBERS {
            mix.send(Command::Member(Box::new(Member::new(name(&format!("EEM{member}")), Role::Eem))));
        }
        mix.send(Command::Open(Classes::One(ClassId(0))));
        (0..OPENING_ORDERS).for_each(|_| mix.order(TimeInForce::Day));
        let opening = std::mem::take(&mut mix.commands);
        opening.into_iter().chain((OPENING_ORDERS..messages).filter_map(move |_| {
            if mix.random.random_ratio(1, 200) {
                mix.mid_cents += if mix.random.random() { 1 } else { -1 };
            }
            match mix.random.random_range(0..100) {
                0..43 => mix.order(TimeInForce::Day),
                43..50 => mix.order(TimeInForce::Ioc),
                kind => mix.amend(kind >= 91),
            }
            mix.commands.pop()
        }))
    }

    fn send(&mut self, command: Command) {
        self.sent += 1;
        self.engine.apply(stamp(self.sent), &command, &mut Vec::new());
        self.commands.push(command);
    }

    /// An id as a member's system makes them: a prefix and a counter.
    fn new_id(&self) -> Name {
        name(&format!("ORD{:09}", self.sent))
    }

    /// Mostly near the middle, with a long tail, and never marketable.
    fn resting_limit(&mut self, side: Side) -> Limit {
        let reach = [8, 32, 128][self.random.random_range(0..3)];
        let behind = self.random.random_range(1..=reach);
        let contra = self.engine.ebbo(SERIES)[side.opposite().index()];
        let contra_cents = (!contra.is_none()).then(|| contra.price.units() / 100);
        Limit::Price(Price::cents(match side {
            Side::Buy => contra_cents.map_or(self.mid_cents, |contra| contra.min(self.mid_cents)) - behind,
            Side::Sell => contra_cents.map_or(self.mid_cents, |contra| contra.max(self.mid_cents)) + behind,
        }))
    }

    /// One in three reaches the other side.
    fn immediate_limit(&mut self, side: Side) -> Limit {
        let contra_cents = self.engine.ebbo(SERIES)[side.opposite().index()].price.units() / 100;
        let behind = self.random.random_range(0..3);
        Limit::Price(Price::cents(if side == Side::Buy { contra_cents - behind } else { contra_cents + behind }))
    }

    fn order(&mut self, tif: TimeInForce) {
        let side = if self.random.random() { Side::Buy } else { Side::Sell };
        let key = OrderKey { id: self.new_id(), member: MemberId(self.random.random_range(0..MEMBERS)) };
        let (most, limit) = match tif {
            TimeInForce::Ioc => (40, self.immediate_limit(side)),
            _ => (100, self.resting_limit(side)),
        };
        let mut order = Order::new(key, side, Contracts(self.random.random_range(1..=most)), SERIES, limit);
        order.tif = tif;
        self.orders.extend((tif == TimeInForce::Day).then_some((key, side, order.quantity)));
        self.send(Command::Order(order));
    }

    /// Cancels or replaces any one of the orders that rest.
    fn amend(&mut self, is_replace: bool) {
        while !self.orders.is_empty() {
            let (key, side, total) = self.orders.swap_remove(self.random.random_range(0..self.orders.len()));
            let Some(resting) = self.engine.resting_order(&key) else { continue };
            if !is_replace {
                return self.send(Command::Cancel(Cancel { key, sender: key.member }));
            }
            let (new_id, limit) = (self.new_id(), self.resting_limit(side));
            let quantity = total - resting.open + Contracts(self.random.random_range(1..=100));
            self.orders.push((OrderKey { id: new_id, ..key }, side, quantity));
            return self.send(Command::Replace(Replace { key, sender: key.member, new_id, quantity, limit }));
        }
        self.order(TimeInForce::Day);
    }
}

fn name(text: &str) -> Name {
    text.parse().expect("a short name")
}
