//! `seek`: what `beryl book --at` does late in a long indexed journal, against replaying to there.

use std::fmt;

use anyhow::{Context, ensure};
use beryl_engine::view::Booked;
use beryl_journal::Reader;
use beryl_replay::{Index, Moment};
use beryl_schemas::{Best, Command, Side};

use crate::engine::count_messages;
use crate::measure::{self, Comparison, time};

const COMMANDS: usize = 3_000_000;
/// The moments are this far through the journal, in thousandths. None is chosen with the checkpoints in mind.
const MOMENTS: [usize; 3] = [913, 947, 989];

/// Both ladders and the NBBO.
#[derive(PartialEq)]
struct Seen([Vec<Booked>; 2], [Best; 2]);

impl fmt::Debug for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self([bids, offers], [bid, offer]) = self;
        write!(f, "{} bids and {} offers, with the NBBO at {bid} {offer}", bids.len(), offers.len())
    }
}

/// Ends the baseline's replay.
#[derive(Debug, thiserror::Error)]
#[error("it has reached the moment")]
struct Reached;

pub(crate) fn compare() -> anyhow::Result<Vec<Comparison>> {
    let count = std::env::var("BERYL_SEEK_COMMANDS").map_or(Ok(COMMANDS), |count| count.parse())?;
    let commands: Vec<_> = crate::quotes::spy_flow()?.take(count).collect();
    let (journal, checkpoints) = (crate::scratch_folder()?, crate::scratch_folder()?);
    crate::replay::write_journal(journal.path(), &commands)?;
    let index = || Index::new(checkpoints.path(), Index::DEFAULT_LIMIT_BYTES);

    let names = Vec::from_iter(commands.iter().filter_map(|command| match command {
        Command::Series(series) => Some(series.name.to_string()),
        _ => None,
    }));
    let (taken, _) =
        time(|| Ok(beryl_replay::book(&Reader::open(&journal)?, &names[0], None, Some(&mut index()), drop)?))?;
    let sizes = std::fs::read_dir(&checkpoints)?.map(|file| Ok(file?.metadata()?.len()));
    let sizes = sizes.collect::<std::io::Result<Vec<_>>>()?;
    let (files, megabytes) = (sizes.len(), sizes.iter().sum::<u64>() / 1_000_000);
    println!("  the first query of {count} commands took {taken:.2?}, and left {files} checkpoints in {megabytes} MB");

    let compare_at = |thousandths| {
        // It is odd, so it lies inside a batch, and checkpoints are taken between batches.
        let seq = (count * thousandths / 1000) | 1;
        let last_order = commands[..seq].iter().rev().find_map(|command| match command {
            Command::Order(order) => Some(order.instrument.series().expect("the flow is simple")),
            _ => None,
        });
        let series = last_order.context("the flow has no order")?;
        let moment: Moment = seq.to_string().parse().map_err(anyhow::Error::msg)?;
        let ours = || {
            time(|| {
                let reader = Reader::open(&journal)?;
                let at = Some(moment.within(&reader)?);
                let book = beryl_replay::book(&reader, &names[series.index()], at, Some(&mut index()), drop)?;
                ensure!(book.stamp.seq == seq as u64 && book.ladder.iter().any(|side| !side.is_empty()));
                Ok(Seen(book.ladder, book.nbbo))
            })
        };
        let baseline = || {
            time(|| {
                let mut seen = None;
                let ended = beryl_replay::replay(&Reader::open(&journal)?, |applied| {
                    if applied.stamp.seq < seq as u64 {
                        return anyhow::Ok(());
                    }
                    let engine = applied.exchange.engine();
                    seen = Some(Seen(
                        [Side::Buy, Side::Sell].map(|side| engine.ladder(series, side)),
                        engine.nbbo(series),
                    ));
                    Err(Reached.into())
                });
                seen.with_context(|| format!("the replay ended early: {ended:?}"))
            })
        };
        let workload = format!("the demo's flow over SPY, to sequence {seq}");
        measure::compare(&workload, count_messages(&commands[..seq]), ours, baseline, PartialEq::eq)
    };
    MOMENTS.into_iter().map(compare_at).collect()
}
