//! `purge`: pulling one market maker's quotes in a class, with and without 100 times as many other series listed.

use std::time::Duration;

use beryl_engine::Engine;
use beryl_schemas::command::{Class, Member, Quote, Quotes, Reset, Series};
use beryl_schemas::risk::Purge;
use beryl_schemas::{
    ClassId, Classes, Command, Contracts, Date, Event, MemberId, Members, Price, Right, Role, SeriesId, Side,
};

use crate::engine::stamp;
use crate::measure::{self, Comparison, Timed, time};

/// The series that the market maker quotes. Two others quote every series.
const QUOTED: u32 = 1_000;
const OTHERS: u32 = 100 * QUOTED;
const PURGES: usize = 200;
const MAKER: MemberId = MemberId(0);
const CLASS: Classes = Classes::One(ClassId(0));

pub(crate) fn compare() -> anyhow::Result<Vec<Comparison>> {
    let against_none = |(name, classes)| {
        let (mut large, mut small) = (listed(OTHERS, classes)?, listed(0, 1)?);
        measure::compare(name, PURGES * 2 * QUOTED as usize, || run(&mut large), || run(&mut small), PartialEq::eq)
    };
    [("others in 100 more classes", 101), ("others in the same class", 1)].into_iter().map(against_none).collect()
}

fn listed(others: u32, classes: u32) -> anyhow::Result<Engine> {
    let mut commands = Vec::new();
    for class in 0..classes {
        commands.push(Command::Class(Box::new(Class::new(format!("C{class}").parse()?))));
    }
    for series in 0..QUOTED + others {
        let (name, class) = (format!("S{series}").parse()?, ClassId(series / QUOTED % classes));
        commands.push(Command::Series(Box::new(Series::new(
            name,
            class,
            Date::DEFAULT,
            Right::Call,
            Price::cents(series as i32 + 1),
        ))));
    }
    for maker in 0..3 {
        commands.push(Command::Member(Box::new(Member::new(format!("MM{maker}").parse()?, Role::Rmm))));
    }
    commands.push(Command::Open(Classes::All));
    commands.extend([1, 2].into_iter().flat_map(|maker| quotes(MemberId(maker), QUOTED + others)));
    let mut engine = Engine::new();
    commands.iter().for_each(|command| engine.apply(stamp(1), command, &mut Vec::new()));
    Ok(engine)
}

fn quotes(member: MemberId, series: u32) -> impl Iterator<Item = Command> {
    (0..series).map(SeriesId).map(move |series| {
        let sides = [(Side::Buy, 100), (Side::Sell, 110)];
        let quotes = sides.map(|(side, cents)| Quote::new(side, Contracts(10), series, Price::cents(cents))).to_vec();
        Command::Quotes(Quotes { member, quotes })
    })
}

/// Only the purges are timed. The evidence is how many quotes they cancel.
fn run(engine: &mut Engine) -> Timed<usize> {
    let purge =
        Command::from(Purge { venue: None, member: Members::One(MAKER), class: CLASS, is_hybrid: false, block: false });
    let again = Vec::from_iter(
        [Command::Reset(Reset { venue: None, member: MAKER, classes: CLASS })].into_iter().chain(quotes(MAKER, QUOTED)),
    );
    let (mut events, mut elapsed, mut cancelled) = (Vec::new(), Duration::ZERO, 0);
    for _ in 0..PURGES {
        again.iter().for_each(|command| engine.apply(stamp(2), command, &mut events));
        events.clear();
        elapsed += time(|| {
            engine.apply(stamp(2), &purge, &mut events);
            Ok(())
        })?
        .0;
        cancelled += events.drain(..).filter(|event| matches!(event, Event::Cancelled(_))).count();
    }
    anyhow::ensure!(cancelled == PURGES * 2 * QUOTED as usize, "the purges cancelled {cancelled} quotes");
    Ok((elapsed, cancelled))
}
