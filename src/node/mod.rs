//! `beryl node`: the sequencer's node, with the gateway and the admin port on its thread.

mod admin;
mod call;
mod clock;
mod connection;
mod dialer;
mod feeds;
mod machine;
mod members;
mod meter;
mod nightly;
mod offload;
mod opening;
mod peers;
pub(crate) mod publisher;
mod relay;
mod reopening;
mod report;
pub(crate) mod rolled;
mod shell;
mod sockets;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use beryl_engine::RULES_REVISION;
use beryl_gateway::Reports;
use beryl_journal::Reader;
use beryl_sequencer::{Lock, Node};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

pub(crate) use self::clock::Offset;
use self::machine::NodeMachine;
use self::nightly::Nightly;
use self::opening::Opening;
use self::shell::Shell;
use crate::config::credentials::Watched;
use crate::config::{self, Config};
use crate::machine::journal_day;
use crate::script::Script;

/// How long a node that was just killed may take to let go of its folder.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

pub(crate) fn run(dir: &Path) -> anyhow::Result<()> {
    let stop = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    // Whether it means "reload" or "the terminal has gone", it is no reason to close the market.
    signal_hook::flag::register(SIGHUP, Arc::default())?;
    serve(dir, &stop, &Offset::default())
}

/// Runs the node until `stop` is set.
pub(crate) fn serve(dir: &Path, stop: &AtomicBool, clock_offset: &Offset) -> anyhow::Result<()> {
    if let Some(node) = config::node_folders(dir).into_iter().rfind(|folder| folder != dir) {
        bail!(
            "{} holds several nodes: run each by its own folder, as in `beryl node {}`",
            dir.display(),
            node.display()
        );
    }
    let config = Config::find(dir)?;
    let Script { name, lines, directory } = Script::load(&config)?;
    let day = journal_day(directory.day());
    drop(directory);
    let (identity, credentials) = (config.identity()?, Watched::open(config.credentials_path())?);

    let ((id, members), cluster_key) = (peers::members(&config), config.cluster_key()?);
    let mut settings = beryl_sequencer::Config::new(id, dir, day, members);
    (settings.cluster_key, settings.transport, settings.max_revision) =
        (cluster_key, config.transport(), RULES_REVISION);
    (settings.build, settings.snapshot_commands) = (build()?, config.snapshot_commands());
    #[cfg(test)]
    crate::admin::tests::upgrade(&mut settings);
    clock_offset.apply(&mut settings);
    let nightly = Nightly::start(&config)?;
    await_lock(dir, LOCK_PATIENCE);
    let owner = cluster_key.as_ref().map(peers::Owner::new);
    owner.iter().try_for_each(|owner| owner.check(dir))?;
    let folder = dir.to_owned();
    let new_machine = move |today: &Reader| {
        owner.iter().try_for_each(|owner| owner.claim(today.path()))?;
        let opening = if today.origin().index == 0 {
            Opening::new(name.clone(), lines.clone())
        } else {
            rolled::script(today).map(|script| Opening::new(script.name, script.lines))?
        };
        let scratch = tempfile::tempfile_in(&folder)
            .inspect_err(|error| tracing::warn!(%error, "cannot make a scratch file, so old messages stay in memory"));
        anyhow::Ok(NodeMachine::new(today.day(), Reports::new(identity.clone(), scratch.ok()), opening))
    };
    let node =
        Node::open(settings, move |today| new_machine(today).map_err(|error| io::Error::other(format!("{error:#}"))))?;
    // It is up while the journal is replayed, so that a health check does not take that for a hang.
    let _console = crate::console::start(&config, clock_offset)?;
    node.run_with(stop, &mut Shell::new(config, credentials, cluster_key, nightly))?;
    Ok(())
}

/// The hash of this program, since only the build that took a snapshot can read it.
fn build() -> anyhow::Result<[u8; 32]> {
    // On Linux this is the file that is running, even if an upgrade has just replaced it.
    let program = File::open("/proc/self/exe").or_else(|_| File::open(std::env::current_exe()?));
    let hash = program.and_then(|program| Ok(blake3::Hasher::new().update_reader(program)?.finalize()));
    Ok(hash.context("cannot read this program's own file")?.into())
}

/// Any error is left for the node to meet and report.
pub(crate) fn await_lock(dir: &Path, patience: Duration) {
    let started = Instant::now();
    while matches!(Lock::acquire(dir), Err(beryl_journal::Error::Locked { .. })) && started.elapsed() < patience {
        std::thread::sleep(Duration::from_millis(20));
    }
}
