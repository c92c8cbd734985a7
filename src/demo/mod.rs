//! `beryl demo`: members trade a chain on four nodes through the death of their leader, and the journals are checked.
//!
//! `site` writes the exchange's folder, and `cluster` runs its nodes. `load` hands the simulator's flow to the `floor`,
//! where each command's sender puts it on the wire. `check` holds the journals to the members' `ledger`s.

mod check;
mod cluster;
mod figures;
mod floor;
mod ledger;
mod load;
mod resume;
mod serve;
mod site;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::{Context, ensure};
use beryl_replay::Summary;
use beryl_simulator::{Chain, Flow};

use self::check::{Evidence, Findings};
use self::cluster::{Clock, Cluster, Mark, NODES};
use self::floor::Floor;
use self::load::Load;
use self::resume::Past;
use self::site::Site;
use crate::CheckFailed;
use crate::cli::DemoOptions;
use crate::config::Transport;
use crate::processes::stop_on_signals;
use crate::terminal::{hex, say};

pub(crate) fn run(options: &DemoOptions, verbosity: u8) -> anyhow::Result<()> {
    let chain = match &options.chain {
        Some(file) => crate::import::read_chain(file, None)?,
        None => Chain::generate(options.seed),
    };
    let interrupted = stop_on_signals()?;
    let scratch;
    let dir = match &options.dir {
        Some(dir) => dir.as_path(),
        None => {
            scratch =
                tempfile::Builder::new().prefix("beryl-demo-").tempdir().context("cannot make a temporary folder")?;
            scratch.path()
        }
    };
    let mut flow = Flow::with_complex(&chain, options.seed);
    let site = Site::prepare(dir, &mut flow)?;

    let (name, series) = (chain.class_name(), chain.series_count());
    let kept = if options.dir.is_some() { "" } else { " (temporary; --dir keeps them)" };
    say(format_args!("chain        {name}, {series} series on {}; seed {}", chain.day(), options.seed))?;
    let transport = if Transport::default() == Transport::Aeron { "Aeron" } else { "TCP" };
    say(format_args!("nodes        voters nj1, nj2 and nj3, and learner chi1, over {transport} on loopback"))?;
    say(format_args!("journals     {}{kept}", dir.display()))?;

    let clock = Clock::set_to(resume::latest_time(dir).max(chain.day().opening_time()));
    let mut cluster = Cluster::start(&site, clock, verbosity, Arc::clone(&interrupted))?;
    let (evidence, live) = match trade(&site, &mut cluster, clock, flow, options) {
        // That is how serving ends. Ctrl-C reaches the nodes too, which may be the first to show it.
        Err(_) if options.serve && interrupted.load(Ordering::Relaxed) => return cluster.processes.stop(),
        outcome => outcome?,
    };
    cluster.processes.stop()?;

    // A timer may have fired since, so each journal is compared at the sequence where the nodes were level.
    for (name, &(seq, live_digest)) in NODES.iter().zip(&live) {
        let Findings { summary: Summary { checkpoints, outvoted, .. }, trades, digest } =
            check::journal(&dir.join(name), &evidence, seq, &interrupted)?;
        say(format_args!(
            "{name:<12} {seq} commands, {trades} trades, {checkpoints} checkpoints, digest {}",
            hex(&digest)
        ))?;
        ensure!(digest == live_digest, CheckFailed(format!("{name} replays to another digest than it ran to")));
        ensure!((seq, digest) == live[0] && outvoted.is_empty(), CheckFailed("the digests do not agree".into()));
    }
    let acknowledged: u64 = evidence.accounts.iter().map(|account| account.acknowledged.count).sum();
    say(format_args!(
        "checked      all {acknowledged} messages acknowledged to members are in every journal exactly once"
    ))?;
    say(format_args!("             a ToM subscriber's book is the engine's in all {} series", evidence.book.len()))?;
    say(format_args!("digest={}", hex(&live[0].1)))
}

/// From the members' logons to their logouts. Gives what they saw, and where each node then stood.
fn trade<'a>(
    site: &'a Site,
    cluster: &mut Cluster,
    clock: Clock,
    mut flow: Flow,
    options: &DemoOptions,
) -> anyhow::Result<(Evidence<'a>, Vec<Mark>)> {
    let past = Past::read(site, cluster)?;
    let mut floor = Floor::new(site, &past, clock)?;
    let skipped = past.skip(site, &mut flow, &mut floor, cluster)?;
    if skipped > 0 {
        say(format_args!("resumed      after {skipped} commands"))?;
    }
    floor.run_until(cluster, "not every member was logged on", |floor, _| floor.is_idle().then_some(()))?;
    let _console = options.serve.then(|| serve::start(site, clock, options.listen)).transpose()?;
    let (mut load, length) = (Load::new(cluster, &mut floor, flow), Duration::from_secs(options.seconds));
    load.trade(length, options.rate)?;
    if options.serve {
        say(format_args!("serving      until Ctrl-C"))?;
        match load.keep_trading(options.rate)? {}
    }
    floor.figures.report()?;

    // The book is taken before the market makers leave, since their quotes go with them.
    let failing = "the nodes and the ToM subscriber did not catch up";
    let level = floor.run_until(cluster, failing, |floor, cluster| floor.is_still().then(|| cluster.level())?)?;
    let (book, book_seq) = (floor.book(), level[0].0);
    floor.leave();
    let failing = "the members' logouts did not reach every node";
    let live = floor.run_until(cluster, failing, |floor, cluster| floor.is_empty().then(|| cluster.level())?)?;
    let accounts = floor.into_accounts();
    Ok((Evidence { directory: &site.directory, start_seq: past.seq, accounts, book, book_seq }, live))
}
