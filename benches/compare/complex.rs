//! `complex`: the `quotes` flow with 10,000 strategies that each have an order resting, and with none.

use anyhow::Context;
use beryl_engine::Engine;
use beryl_schemas::command::{Class, Member, NewStrategy, Order, Quote, Quotes, Series};
use beryl_schemas::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::engine::{count_messages, stamp};
use crate::measure::{self, Comparison, Timed, time};
use crate::quotes::{COMMANDS, spy_flow};

const STRATEGIES: usize = 10_000;

/// An exchange just after its opening.
#[derive(Default)]
struct Start {
    engine: Engine,
    commands: Vec<Command>,
    orders: Vec<OrderKey>,
}

#[derive(Debug, Default)]
struct Work {
    quoted: usize,
    strategy_trades: usize,
    auctions: usize,
    resting_at_the_end: usize,
}

pub(crate) fn compare() -> anyhow::Result<Vec<Comparison>> {
    let mut opening = Vec::from_iter(spy_flow()?.take(COMMANDS));
    let flow = opening
        .split_off(1 + opening.iter().position(|command| matches!(command, Command::Open(_))).context("no opening")?);
    let (none, messages) = (Start::after(&opening), count_messages(&flow));
    let (mut in_chain, mut elsewhere) = (Start::after(&opening), Start::after(&opening));
    in_chain.rest_strategies(0)?;
    let first_copy = elsewhere.copy_chain()?;
    elsewhere.rest_strategies(first_copy)?;

    // Legging may trip Single Side Protection, which refuses a few quotes.
    let agree = |ours: &Work, theirs: &Work| {
        ours.quoted.abs_diff(theirs.quoted) < theirs.quoted / 1_000
            && ours.resting_at_the_end + ours.strategy_trades >= STRATEGIES
    };
    let compare =
        |name, start: &Start| measure::compare(name, messages, || start.run(&flow), || none.run(&flow), agree);
    Ok(vec![
        compare("strategies in series that are not quoted", &elsewhere)?,
        compare("strategies over the SPY chain", &in_chain)?,
    ])
}

impl Start {
    fn after(commands: &[Command]) -> Self {
        let mut start = Self::default();
        commands.iter().for_each(|command| start.apply(command.clone()));
        start
    }

    fn apply(&mut self, command: Command) {
        self.engine.apply(stamp(1), &command, &mut Vec::new());
        self.commands.push(command);
    }

    /// Lists the chain again in another class, at the same prices, and gives its first series.
    fn copy_chain(&mut self) -> anyhow::Result<usize> {
        let (mut class, chain) = (Class::new("COPY".parse()?), self.engine.directory().series().to_vec());
        class.ticks = Ticks::PennyAll;
        self.apply(Command::Class(Box::new(class)));
        self.apply(Command::Open(Classes::One(ClassId(1))));
        for (at, series) in chain.iter().enumerate() {
            let copy =
                Series::new(format!("COPY{at}").parse()?, ClassId(1), series.expiry, series.right, series.strike);
            self.apply(Command::Series(Box::new(copy)));
            let sides = Side::ALL.iter().zip(self.engine.ebbo(SeriesId(at as u32))).filter(|(_, best)| !best.is_none());
            let quotes = sides
                .map(|(&side, best)| Quote::new(side, Contracts(10), SeriesId((chain.len() + at) as u32), best.price));
            self.apply(Command::Quotes(Quotes { member: MemberId(0), quotes: quotes.collect() }));
        }
        Ok(chain.len())
    }

    /// Verticals on every strike, the narrowest first. Each order is on either side, at any price inside its icEBBO.
    fn rest_strategies(&mut self, first: usize) -> anyhow::Result<()> {
        let (chain, mut random) = (self.engine.directory().series().to_vec(), ChaCha8Rng::seed_from_u64(1));
        let member = MemberId(self.engine.directory().members().len() as u16);
        self.apply(Command::Member(Box::new(Member::new("SPREADS".parse()?, Role::Eem))));
        for (one, gap) in (1..40).flat_map(|gap| (first..chain.len()).map(move |one| (one, gap))) {
            let is_alike = |&at: &usize| (chain[at].expiry, chain[at].right) == (chain[one].expiry, chain[one].right);
            let Some(other) = (one..chain.len()).take(200).filter(is_alike).nth(gap) else { continue };
            let legs =
                [(one, 1), (other, -1)].map(|(at, ratio)| Leg { product: Product::Option(SeriesId(at as u32)), ratio });
            let strategy = StrategyId(self.engine.directory().strategies().len() as u32);
            self.apply(Command::Strategy(Box::new(NewStrategy { name: None, legs: legs.to_vec(), by: None })));
            let [Some(bid), Some(offer)] = self.engine.implied(strategy).context("it is not listed")?.icebbo else {
                continue;
            };
            let inside = bid.price.units() / 100 + 1..offer.price.units() / 100;
            if inside.is_empty() {
                continue;
            }
            let (side, price) = (Side::ALL[random.random_range(0..2)], Price::cents(random.random_range(inside)));
            let key = OrderKey { id: strategy.0.to_string().parse()?, member };
            self.apply(Command::Order(Order::new(key, side, Contracts(10), strategy, Limit::Price(price))));
            self.orders.extend(self.engine.resting_order(&key).map(|_| key));
            if self.orders.len() == STRATEGIES {
                return Ok(());
            }
        }
        anyhow::bail!("the chain has only {} such strategies", self.orders.len())
    }

    fn run(&self, flow: &[Command]) -> Timed<Work> {
        let (mut engine, mut events) = (Self::after(&self.commands).engine, Vec::new());
        let (elapsed, work) = time(|| {
            let mut work = Work::default();
            for (seq, command) in (2..).zip(flow) {
                events.clear();
                engine.apply(stamp(seq), command, &mut events);
                for event in &events {
                    match event {
                        Event::Quoted(_) => work.quoted += 1,
                        Event::StrategyTrade(_) => work.strategy_trades += 1,
                        Event::AuctionStarted(_) => work.auctions += 1,
                        _ => {}
                    }
                }
            }
            Ok(work)
        })?;
        let resting_at_the_end = self.orders.iter().filter(|key| engine.resting_order(key).is_some()).count();
        Ok((elapsed, Work { resting_at_the_end, ..work }))
    }
}
