//! How an order takes the national best, and what an away market answers.

use beryl_schemas::command::{Away, Cancel, Order, RouteReport};
use beryl_schemas::{Best, Command, MemberId, Origin, SeriesId, Side, TimeInForce};

use super::World;
use super::market::{AWAY, Level, MAKERS, ORDER, away_code};
use super::members::SINGLE_SIDE;

#[derive(Clone, Copy, Debug)]
pub(super) enum Take {
    Market,
    Limit(TimeInForce),
    /// A market maker takes a resting order.
    Equote(MemberId),
    /// An ISO takes what is here, although an away market is better.
    Sweep,
    /// A Do Not Route order waits at the away price.
    Managed,
    /// It goes to the away market in this seat.
    Routed(usize),
}

/// What somebody of `origin` does, and at which price.
pub(super) fn choose(world: &mut World, series: usize, side: Side, origin: Origin) -> Option<(Take, Level)> {
    let (market, contra) = (&world.markets[series], side.opposite());
    let (quoted, ordered, away) = (market.best(contra, MAKERS), market.level(contra, ORDER), market.best(contra, AWAY));
    let (here, draw) = (quoted.max(ordered), world.random.below(10));
    if market.is_locked() || here == Level::NONE {
        return None;
    }
    if here >= away {
        let take = match (origin, draw) {
            (Origin::Customer, 0..3) => Take::Market,
            (Origin::Customer, 3..9) | (_, 0) => Take::Limit(TimeInForce::Day),
            (_, 1) => Take::Limit(TimeInForce::Fok),
            (Origin::Firm, _) if ordered > quoted => {
                Take::Equote(MemberId(world.random.below(SINGLE_SIDE.0.into()) as u16))
            }
            _ => Take::Limit(TimeInForce::Ioc),
        };
        return Some((take, here));
    }
    let mut seats = AWAY.filter(|&seat| market.level(contra, seat) == away);
    match (origin, draw, seats.next(), seats.next()) {
        (Origin::Firm, ..) => Some((Take::Sweep, here)),
        (_, 0..2, ..) if market.level(side, ORDER) == Level::NONE => Some((Take::Managed, away.mirrored())),
        (_, _, Some(seat), None) => Some((Take::Routed(seat), away)),
        _ => None,
    }
}

/// The away market fills the order, or now and then misses it, and then withdraws its quote.
pub(super) fn answer(world: &mut World, order: &Order, series: SeriesId, seat: usize, level: Level) {
    let (key, market, is_missed) = (order.key, away_code(seat), world.random.percent(10));
    if is_missed {
        world.next.push_back(Command::Cancel(Cancel { key, sender: key.member }));
    }
    let report = RouteReport { key, market, quantity: order.quantity, fill: (!is_missed).then(|| level.price()) };
    world.next.extend([
        Command::RouteReport(report),
        Command::Away(Away { series, market, bid: Best::NONE, ask: Best::NONE }),
    ]);
    Side::ALL.iter().for_each(|&side| _ = world.markets[series.index()].show(side, seat, Level::NONE));
}
