//! `replay`: all that `beryl verify` does, against the engine alone on commands in memory.

use std::borrow::Borrow;
use std::path::Path;

use beryl_engine::Engine;
use beryl_journal::{BatchBuilder, CHECKPOINT_INTERVAL, Checkpoint, Control, Lock, Options, Reader, Seal, Writer};
use beryl_replay::Exchange;
use beryl_schemas::Command;
use beryl_schemas::binary::encode_command;

use crate::engine::{count_messages, stamp};
use crate::measure::{self, Comparison, time};

/// The SPY chain's.
pub(crate) const DAY: &str = "2025-05-16";
const COMMANDS: usize = 1_000_000;
/// About what a busy sequencer collects during one sync.
const BATCH_COMMANDS: u64 = 64;

pub(crate) fn compare() -> anyhow::Result<Vec<Comparison>> {
    let commands: Vec<_> = crate::quotes::spy_flow()?.take(COMMANDS).collect();
    let folder = crate::scratch_folder()?;
    let digest = write_journal(folder.path(), &commands)?;
    let ours = || {
        time(|| {
            let summary = beryl_replay::replay(&Reader::open(&folder)?, |_| anyhow::Ok(()))?;
            anyhow::ensure!(summary.digest == digest && summary.checkpoints == summary.commands / CHECKPOINT_INTERVAL);
            Ok(summary.events)
        })
    };
    let baseline = || {
        time(|| {
            let (mut engine, mut events, mut count) = (Engine::new(), Vec::new(), 0);
            for (seq, command) in (1..).zip(&commands) {
                events.clear();
                engine.apply(stamp(seq), command, &mut events);
                count += std::hint::black_box(&events).len() as u64;
            }
            Ok(count)
        })
    };
    Ok(vec![measure::compare("the demo's flow over SPY", count_messages(&commands), ours, baseline, PartialEq::eq)?])
}

/// Gives the final digest.
pub(crate) fn write_journal(
    folder: &Path,
    commands: impl IntoIterator<Item = impl Borrow<Command>>,
) -> anyhow::Result<[u8; 16]> {
    let (mut writer, _) = Writer::open(Lock::acquire(folder)?, DAY.parse()?, &Options::default())?;
    let (mut exchange, mut builder, mut payload) = (Exchange::new(), BatchBuilder::new(), Vec::new());
    let mut commands = (1..).zip(commands).peekable();
    while let Some((seq, command)) = commands.next() {
        let command = command.borrow();
        payload.clear();
        encode_command(command, &mut payload);
        builder.push_command(stamp(seq).time.0, 1, seq, &payload);
        exchange.apply(stamp(seq), command);
        if seq.is_multiple_of(CHECKPOINT_INTERVAL) {
            builder.push_control(Control::Checkpoint(Checkpoint { node: 1, seq, digest: exchange.digest() }));
        }
        if seq.is_multiple_of(BATCH_COMMANDS) || commands.peek().is_none() {
            writer.append(
                &builder.seal(writer.tip(), Seal { term: 1, commit: writer.committed().index, sole_voter: true }),
            )?;
        }
    }
    writer.close()?;
    Ok(exchange.digest())
}
