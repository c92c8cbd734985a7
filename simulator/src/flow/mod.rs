//! A seeded day's trading in one chain.

mod complex;
mod market;
mod members;
mod model;
mod quoting;
mod taking;
mod trading;

use std::collections::VecDeque;

use beryl_schemas::command::{Reset, Underlying};
use beryl_schemas::{Best, ClassId, Classes, Command, MemberId, Price, Ticks, UnderlyingState};

use crate::random::{Random, Weights};
use crate::{Chain, name};
use complex::Spreads;
pub use market::AWAY_MARKETS;
use market::{MAKERS, Market};
use model::Model;
use quoting::Quoting;
use trading::Trading;

const CLASS: ClassId = ClassId(0);
/// The operator halts the class once in so many commands.
const COMMANDS_TO_HALT: u32 = 500_000;
/// How many series are drawn for an OPG order before each opening.
const OPENING_DRAWS: u32 = 100;

/// Endless commands for an empty exchange: the set-up, the opening, and then a day's quoting and trading.
///
/// One chain and one seed give the same commands on every machine. Its memory does not grow.
#[derive(Clone, Debug)]
pub struct Flow {
    setup: std::vec::IntoIter<Command>,
    setup_len: usize,
    stage: Stage,
    world: World,
    quoting: Quoting,
    trading: Trading,
    spreads: Option<Spreads>,
}

/// With how many steps of it are done.
#[derive(Clone, Copy, Debug)]
enum Stage {
    /// Every maker quotes every series once.
    Rotation(usize),
    OpeningOrders(u32),
    Trading(u32),
}

/// What every participant sees.
#[derive(Clone, Debug)]
struct World {
    random: Random,
    ticks: Ticks,
    model: Model,
    markets: Vec<Market>,
    stock_bid_cents: Option<i32>,
    has_auctions: bool,
    /// What follows from the last command, and is sent before anything else is decided.
    next: VecDeque<Command>,
}

impl Flow {
    /// The flow that `seed` gives over `chain`.
    pub fn new(chain: &Chain, seed: u64) -> Self {
        let setup: Vec<_> = chain.reference_data(Some(name("MM1"))).chain(members::setup()).collect();
        let (model, activity) = Model::new(chain);
        let markets = vec![Market::EMPTY; chain.listings.len()];
        Self {
            setup_len: setup.len(),
            setup: setup.into_iter(),
            stage: Stage::Rotation(0),
            world: World {
                random: Random::new(seed),
                ticks: chain.class.ticks,
                model,
                markets,
                stock_bid_cents: None,
                has_auctions: false,
                next: VecDeque::new(),
            },
            quoting: Quoting::new(Weights::new(activity.into_iter())),
            trading: Trading::new(Weights::new(chain.listings.iter().map(|listing| listing.volume))),
            spreads: None,
        }
    }

    /// The same, with complex orders, auctions and crosses in about one command of twenty.
    ///
    /// It cannot know how those end, so some of its later commands are rejected.
    pub fn with_complex(chain: &Chain, seed: u64) -> Self {
        let mut flow = Self::new(chain, seed);
        flow.world.has_auctions = true;
        let spreads = Spreads::new(chain, &mut flow.world.random, &flow.trading);
        let setup = Vec::from_iter(flow.setup.chain(spreads.listings()));
        Self { setup_len: setup.len(), setup: setup.into_iter(), spreads: Some(spreads), ..flow }
    }

    /// How many commands the set-up has: the day, the class, its series, the members, their risk settings and any strategies.
    pub const fn setup_len(&self) -> usize {
        self.setup_len
    }

    fn step(&mut self) -> Option<Command> {
        let (world, classes) = (&mut self.world, Classes::One(CLASS));
        let command;
        (self.stage, command) = match self.stage {
            Stage::Rotation(done) => match self.quoting.rotation(world, done) {
                Some(quotes) => (Stage::Rotation(done + 1), Some(quotes)),
                None => (Stage::OpeningOrders(0), None),
            },
            Stage::OpeningOrders(OPENING_DRAWS) => (Stage::Trading(0), Some(Command::Open(classes))),
            Stage::OpeningOrders(done) => {
                (Stage::OpeningOrders(done + 1), self.trading.opening_order(world, done as usize))
            }
            Stage::Trading(COMMANDS_TO_HALT) => {
                world.markets.iter_mut().for_each(Market::purge_quotes);
                let resets =
                    MAKERS.map(|seat| Command::Reset(Reset { venue: None, member: MemberId(seat as u16), classes }));
                world.next.extend(resets.chain([Command::Resume(classes)]));
                (Stage::Rotation(0), Some(Command::Halt(classes)))
            }
            Stage::Trading(done) => (Stage::Trading(done + 1), Some(self.trade())),
        };
        command
    }

    fn trade(&mut self) -> Command {
        let world = &mut self.world;
        if let Some(spreads) = self.spreads.as_mut().filter(|_| world.random.percent(5))
            && let Some(command) = spreads.next(world, &mut self.trading)
        {
            return command;
        }
        match world.random.below(100) {
            0..2 => {
                let bid_cents = world.model.move_underlying(&mut world.random);
                world.stock_bid_cents = Some(bid_cents);
                let [bid, ask] = [bid_cents, bid_cents + 1].map(|cents| Best::new(Price::cents(cents), 100));
                Command::Underlying(Underlying { class: CLASS, state: UnderlyingState::Normal, bid, ask })
            }
            2..42 => self.quoting.requote(world),
            42..82 => self.quoting.away(world),
            _ => self.trading.next(world),
        }
    }
}

impl Iterator for Flow {
    type Item = Command;

    fn next(&mut self) -> Option<Command> {
        loop {
            if let Some(command) = self.setup.next().or_else(|| self.world.next.pop_front()).or_else(|| self.step()) {
                return Some(command);
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (usize::MAX, None)
    }
}
