//! Beryl's side of the matching benchmarks: the whole engine, with every event produced and looked at.

use beryl_engine::Engine;
use beryl_schemas::risk::{self, Measure, Rate, Response};
use beryl_schemas::{ClassId, Classes, Command, Event, GroupId, MemberId, SeriesId, Stamp, Timestamp};

use crate::measure::{Timed, time};

/// Commands, of which the first few list the market.
pub(crate) struct Workload {
    pub(crate) setup: Vec<Command>,
    pub(crate) flow: Vec<Command>,
}

/// What a matching engine made of a workload.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Outcome {
    pub(crate) trades: u64,
    pub(crate) contracts: u64,
    /// The sum of each trade's price times its size.
    pub(crate) value: u64,
    /// The same sum over every book's last best bid and offer.
    pub(crate) top_value: u64,
}

impl Outcome {
    pub(crate) fn add_trade(&mut self, price_units: i64, contracts: u64) {
        self.trades += 1;
        self.contracts += contracts;
        self.value += price_units.unsigned_abs() * contracts;
    }
}

impl Workload {
    pub(crate) fn new(commands: impl Iterator<Item = Command>) -> Self {
        let mut setup: Vec<_> = commands.collect();
        let is_setup = |command: &Command| {
            matches!(
                command,
                Command::Day(_)
                    | Command::Set(_)
                    | Command::Class(_)
                    | Command::Series(_)
                    | Command::Member(_)
                    | Command::Risk(_)
            )
        };
        Self { flow: setup.split_off(setup.iter().take_while(|command| is_setup(command)).count()), setup }
    }

    /// Gives each firm limits in the class, and puts all in a group with both metrics. Their own are always on.
    pub(crate) fn with_every_order_control(mut self) -> Self {
        let firms = self.setup.iter().filter(|command| matches!(command, Command::Member(_))).count() as u16;
        let (size, orders, contracts) = (Some(100_000), Some(100_000), Some(100_000_000));
        let class = Classes::One(ClassId(0));
        self.setup.extend((0..firms).map(|firm| {
            Command::from(risk::OrderLimits {
                crossing: None,
                is_complex: false,
                firm: GroupId(firm.into()),
                class,
                size,
                orders,
                contracts,
            })
        }));
        let (name, members) = ("ALL".parse().expect("a short name"), (0..firms).map(MemberId).collect());
        self.setup
            .push(risk::Group { name, owner: MemberId(0), members, is_clearing: false, is_controlled: false }.into());
        self.setup.extend(Measure::ALL.iter().map(|&measure| {
            let (name, rate) =
                (measure.word().parse().expect("a short name"), Rate { count: 100_000_000, period_ns: 1_000_000_000 });
            Command::from(risk::Metric {
                group: GroupId(firms.into()),
                name,
                measure,
                rate,
                response: Response::Cancel,
                warn_at: Some(80),
            })
        }));
        self
    }

    pub(crate) fn run(&self) -> Timed<Outcome> {
        let (mut engine, mut events) = (Engine::new(), Vec::new());
        (1..).zip(&self.setup).for_each(|(seq, command)| engine.apply(stamp(seq), command, &mut events));
        let (elapsed, mut outcome) = time(|| {
            let mut outcome = Outcome::default();
            for (seq, command) in (self.setup.len() as u64 + 1..).zip(&self.flow) {
                events.clear();
                engine.apply(stamp(seq), command, &mut events);
                for event in &events {
                    if let Event::Trade(trade) = event {
                        outcome.add_trade(trade.price.units().into(), trade.quantity.into());
                    }
                }
            }
            Ok(outcome)
        })?;
        let tops = (0..).take(engine.directory().series().len()).flat_map(|series| engine.ebbo(SeriesId(series)));
        outcome.top_value = tops.map(|best| u64::from(best.price.units().unsigned_abs()) * best.size).sum();
        Ok((elapsed, outcome))
    }
}

pub(crate) const fn stamp(seq: u64) -> Stamp {
    Stamp { seq, time: Timestamp(seq * 1_000), epoch: 1 }
}

/// Each quote of a bulk message counts as one.
pub(crate) fn count_messages(commands: &[Command]) -> usize {
    commands.iter().map(|command| if let Command::Quotes(bulk) = command { bulk.quotes.len() } else { 1 }).sum()
}
