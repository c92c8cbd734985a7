//! Customers, professionals and firms.

use beryl_schemas::command::{Cancel, Order, Replace};
use beryl_schemas::{
    Command, Contracts, Instruction, Instructions, Instrument, Limit, MemberId, Name, OrderKey, Origin, SeriesId, Side,
    TimeInForce,
};

use super::World;
use super::market::{EVERYONE, Level, MAKERS, ORDER};
use super::taking::{self, Take};
use crate::name;
use crate::random::{Random, Weights};

/// The members that send orders, which are admitted after the makers, and whom each acts for.
pub(super) const BROKERS: [(&str, Origin); 5] = [
    ("RETAIL1", Origin::Customer),
    ("RETAIL2", Origin::Customer),
    ("RETAIL3", Origin::Customer),
    ("PRO1", Origin::Professional),
    ("FIRM1", Origin::Firm),
];
/// The first of them directs its orders to this Lead Market Maker.
const DIRECTED_TO: MemberId = MemberId(1);
const CUSTOMER_SIZES: [u32; 12] = [1, 1, 1, 1, 2, 2, 3, 4, 5, 5, 10, 20];
const OTHER_SIZES: [u32; 8] = [2, 5, 10, 10, 15, 20, 25, 50];
const STEPS_BACK: [u8; 8] = [0, 0, 0, 0, 1, 1, 2, 4];
/// The least that anybody quotes, and so what an order can count on finding.
const SURE_SIZE: u32 = 10;
const MAX_RESTING: usize = 256;

/// An order that is believed to rest. The flow sees no events, so it works out the fills that it can.
#[derive(Clone, Copy, Debug)]
struct Resting {
    series: usize,
    side: Side,
    broker: usize,
    number: u64,
    open: u32,
    filled: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Trading {
    volume: Weights,
    /// By member.
    last_numbers: [u64; MAKERS.end + BROKERS.len()],
    resting: Vec<Resting>,
}

impl Trading {
    pub(super) fn new(volume: Weights) -> Self {
        Self { volume, last_numbers: [0; _], resting: Vec::new() }
    }

    pub(super) fn next(&mut self, world: &mut World) -> Command {
        // The more orders rest, the sooner one is changed, and at the limit one always is.
        let count = self.resting.len();
        if count == MAX_RESTING || world.random.index(3 * MAX_RESTING) < count {
            let at = world.random.index(count);
            return self.amend(world, at);
        }
        let (series, broker) = (self.volume.draw(&mut world.random), world.random.index(BROKERS.len()));
        let side = world.random.pick(Side::ALL);
        if world.random.percent(45)
            && let Some(order) = self.take(world, series, side, broker)
        {
            return order;
        }
        // Nobody can bid where the offer is at the lowest price, but anyone can offer.
        let (side, level) = match passive_level(world, series, side) {
            Level::NONE => (Side::Sell, passive_level(world, series, Side::Sell)),
            level => (side, level),
        };
        if let Some(at) = self.find(world, series, side) {
            return self.amend(world, at);
        }
        Command::Order(self.rest(world, series, side, broker, level))
    }

    /// An OPG order for the best quote in some series, if that is the national best. No two are for one series.
    pub(super) fn opening_order(&mut self, world: &mut World, draw: usize) -> Option<Command> {
        let series = draw * world.markets.len().div_ceil(super::OPENING_DRAWS as usize);
        let (side, broker) = (world.random.pick(Side::ALL), world.random.index(BROKERS.len()));
        let market = world.markets.get(series).filter(|market| !market.is_locked())?;
        let best = market.best(side.opposite(), MAKERS);
        if best <= market.best(side.opposite(), MAKERS.end..EVERYONE.end) {
            return None;
        }
        let quantity = draw_size(world, broker).min(SURE_SIZE);
        let mut order = self.order(member(broker), side, quantity, series, Limit::Price(best.price()));
        order.tif = TimeInForce::Opg;
        Some(Command::Order(order))
    }

    fn rest(&mut self, world: &mut World, series: usize, side: Side, broker: usize, level: Level) -> Order {
        let open = draw_size(world, broker);
        let mut order = self.order(member(broker), side, open, series, Limit::Price(level.price()));
        if order.origin == Origin::Firm {
            order.instructions = Instructions::NONE.with(Instruction::Attributable);
        }
        world.markets[series].show(side, ORDER, level);
        self.resting.push(Resting {
            series,
            side,
            broker,
            number: self.last_numbers[member(broker).index()],
            open,
            filled: 0,
        });
        order
    }

    /// A marketable order, if there is anything to take.
    fn take(&mut self, world: &mut World, series: usize, side: Side, broker: usize) -> Option<Command> {
        let (take, level) = taking::choose(world, series, side, BROKERS[broker].1)?;
        let (at_level, mut quantity) = (Limit::Price(level.price()), draw_size(world, broker));
        let (sender, limit, tif, instruction) = match take {
            Take::Managed => {
                let mut order = self.rest(world, series, side, broker, level);
                order.instructions = order.instructions.with(Instruction::Dnr);
                return Some(Command::Order(order));
            }
            Take::Routed(seat) => {
                let order = self.order(member(broker), side, quantity.min(SURE_SIZE), series, at_level);
                taking::answer(world, &order, SeriesId(series as u32), seat, level);
                return Some(Command::Order(order));
            }
            Take::Market => (member(broker), Limit::Market, TimeInForce::Day, None),
            Take::Limit(tif) => (member(broker), at_level, tif, None),
            Take::Sweep => (member(broker), at_level, TimeInForce::Ioc, Some(Instruction::Iso)),
            Take::Equote(maker) => (maker, at_level, TimeInForce::Ioc, Some(Instruction::Equote)),
        };
        if tif == TimeInForce::Day {
            quantity = quantity.min(SURE_SIZE);
        }
        let quantity = self.note_fill(world, series, side.opposite(), quantity);
        let mut order = self.order(sender, side, quantity, series, limit);
        (order.tif, order.instructions) =
            (tif, instruction.map_or(Instructions::NONE, |one| Instructions::NONE.with(one)));
        order.directed = (sender == member(0)).then_some(DIRECTED_TO);
        Some(Command::Order(order))
    }

    /// Works out what `quantity` takes from a resting order on `side`. It is cut to what that has, if it is alone.
    fn note_fill(&mut self, world: &mut World, series: usize, side: Side, mut quantity: u32) -> u32 {
        let (quoted, ordered) = (world.markets[series].best(side, MAKERS), world.markets[series].level(side, ORDER));
        let Some(at) = self.find(world, series, side).filter(|_| ordered >= quoted) else { return quantity };
        let resting = &mut self.resting[at];
        if ordered > quoted {
            quantity = quantity.min(resting.open);
        }
        if ordered > quoted || BROKERS[resting.broker].1 == Origin::Customer {
            let fill = quantity.min(resting.open);
            (resting.open, resting.filled) = (resting.open - fill, resting.filled + fill);
        }
        if resting.open == 0 {
            self.forget(world, at);
        }
        quantity
    }

    /// Cancels a resting order, or replaces it with a new size at a new price.
    fn amend(&mut self, world: &mut World, at: usize) -> Command {
        let Resting { series, side, broker, number, filled, .. } = self.resting[at];
        let key = OrderKey { id: order_id(number), member: member(broker) };
        let level = passive_level(world, series, side);
        if level == Level::NONE || world.random.percent(65) {
            self.forget(world, at);
            return Command::Cancel(Cancel { key, sender: key.member });
        }
        let (number, open) = (self.next_number(key.member), draw_size(world, broker));
        self.resting[at] = Resting { number, open, ..self.resting[at] };
        world.markets[series].show(side, ORDER, level);
        let (quantity, limit) = (Contracts(filled + open), Limit::Price(level.price()));
        Command::Replace(Replace { key, sender: key.member, new_id: order_id(number), quantity, limit })
    }

    pub(super) fn draw_series(&self, random: &mut Random) -> usize {
        self.volume.draw(random)
    }

    pub(super) fn next_id(&mut self, member: MemberId) -> Name {
        order_id(self.next_number(member))
    }

    fn order(&mut self, member: MemberId, side: Side, quantity: u32, series: usize, limit: Limit) -> Order {
        self.order_in(member, side, quantity, SeriesId(series as u32).into(), limit)
    }

    pub(super) fn order_in(
        &mut self,
        member: MemberId,
        side: Side,
        quantity: u32,
        instrument: Instrument,
        limit: Limit,
    ) -> Order {
        let mut order =
            Order::new(OrderKey { id: self.next_id(member), member }, side, Contracts(quantity), instrument, limit);
        order.origin = member.index().checked_sub(MAKERS.end).map_or(Origin::MarketMaker, |broker| BROKERS[broker].1);
        order
    }

    fn next_number(&mut self, member: MemberId) -> u64 {
        self.last_numbers[member.index()] += 1;
        self.last_numbers[member.index()]
    }

    fn find(&self, world: &World, series: usize, side: Side) -> Option<usize> {
        if world.markets[series].level(side, ORDER) == Level::NONE {
            return None;
        }
        self.resting.iter().position(|resting| resting.series == series && resting.side == side)
    }

    fn forget(&mut self, world: &mut World, at: usize) {
        let Resting { series, side, .. } = self.resting.swap_remove(at);
        world.markets[series].show(side, ORDER, Level::NONE);
    }
}

/// At the fair market or behind it, or now and then at its middle.
fn passive_level(world: &mut World, series: usize, side: Side) -> Level {
    let (fair, ticks) = (world.model.fair_market(series), world.ticks);
    let cents = if world.random.percent(20) { (fair[0] + fair[1] + side as i32) / 2 } else { fair[side.index()] };
    let wanted =
        (0..world.random.pick(&STEPS_BACK)).fold(Level::at(side, cents, ticks), |level, _| level.behind(side, ticks));
    wanted.clear_of(world.markets[series].best(side.opposite(), EVERYONE), side, ticks)
}

fn draw_size(world: &mut World, broker: usize) -> u32 {
    world.random.pick(if BROKERS[broker].1 == Origin::Customer { &CUSTOMER_SIZES } else { &OTHER_SIZES })
}

pub(super) const fn member(broker: usize) -> MemberId {
    MemberId((MAKERS.end + broker) as u16)
}

fn order_id(number: u64) -> Name {
    name(itoa::Buffer::new().format(number))
}
