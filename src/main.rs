//! The `beryl` command: parses the command line, and turns each outcome into an exit code.

mod admin;
mod cli;
mod config;
mod console;
mod demo;
mod drill;
mod feed;
mod forensics;
mod import;
mod init;
mod machine;
mod node;
mod processes;
mod run;
mod script;
mod sim;
mod tail;
mod terminal;
mod tls;

use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;

use crate::cli::{Cli, Task};

/// A check that the user asked for does not hold. It exits 1, where bad input and failures of the system exit 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct CheckFailed(String);

/// The user asked us to stop.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
struct Interrupted;

fn main() -> ExitCode {
    let cli = Cli::parse();
    terminal::start_logging(cli.verbose);
    let Err(error) = perform(cli) else { return ExitCode::SUCCESS };
    if error.is::<terminal::PipeClosed>() {
        return ExitCode::SUCCESS;
    }
    terminal::report(format_args!("beryl: {error:#}"));
    ExitCode::from(exit_code(&error))
}

fn perform(cli: Cli) -> anyhow::Result<()> {
    // Once it is handled, a file size limit is an error from the write, as a full disk is.
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    match cli.task {
        Task::Init { dir, cluster, schedule, base_port } => init::run(&dir, cluster, schedule, base_port),
        Task::Node { dir } => node::run(&dir),
        Task::Ctl { target, lines } => admin::ctl::run(&target.client()?, &lines),
        Task::Status { target, json } => admin::status::run(&target.client()?, json),
        Task::Cluster(task) => admin::cluster::run(task),
        Task::Dr(task) => admin::cluster::run_dr(task),
        Task::Credential(options) => init::credential::run(&options),
        Task::User(options) => console::users::run(&options),
        Task::Console(options) => console::run(options),
        Task::Demo(options) => demo::run(&options, cli.verbose),
        Task::ChildNode(options) => processes::run_child(&options),
        Task::Drill(options) => drill::run(&options, cli.verbose),
        Task::Run { script, journal } => run::run(&script, journal.as_deref()),
        Task::Forensics(task) => forensics::run(task),
        Task::Feed(task) => feed::run(task),
        Task::Sim(args) => sim::run(args, cli.verbose),
        Task::Import(task) => import::run(task),
    }
}

fn exit_code(error: &anyhow::Error) -> u8 {
    let check_failed = error.is::<CheckFailed>()
        || error.downcast_ref().is_some_and(beryl_journal::Error::is_damage)
        || error.downcast_ref().is_some_and(beryl_replay::Error::is_damage)
        || error.downcast_ref().is_some_and(beryl_sequencer::Error::is_damage);
    match () {
        () if check_failed => 1,
        () if matches!(error.downcast_ref(), Some(beryl_incident::Error::Unjudgeable { .. })) => 125,
        () if error.is::<Interrupted>() => 130,
        () => 2,
    }
}
