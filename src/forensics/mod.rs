//! The commands that put a question to a journal. None of them changes it.

mod audit;
mod book;
mod explain;
mod export;
mod filter;
mod incident;
mod inspect;
mod replay;
mod report;
mod republish;
mod review;
mod roll;
mod seal;
mod verify;

use std::path::{Path, PathBuf};

use beryl_journal::Reader;
use clap::{Args, Subcommand};

pub(crate) use self::book::default_index;
pub(crate) use self::seal::SigningKey;

#[derive(Debug, Subcommand)]
pub(crate) enum Task {
    Replay(Box<replay::Options>),
    Book(book::Options),
    Explain(explain::Options),
    Audit(audit::Options),
    Verify(verify::Options),
    Seal(seal::Options),
    Keygen(seal::KeyOptions),
    #[command(flatten)]
    Incident(incident::Task),
    Export(export::Options),
    Report(report::Options),
    Nightly(report::NightlyOptions),
    Review(Box<review::Options>),
    Roll(roll::Options),
    /// Look inside a journal, or pack it into one file
    #[command(subcommand, after_help = "Examples:\n  beryl journal info day\n  beryl journal cat day --to 100")]
    Journal(inspect::Task),
}

pub(crate) fn run(task: Task) -> anyhow::Result<()> {
    match task {
        Task::Replay(options) => replay::run(&options),
        Task::Verify(options) => verify::run(&options),
        Task::Seal(options) => seal::run(&options),
        Task::Keygen(options) => seal::make_keys(&options),
        Task::Journal(task) => inspect::run(task),
        Task::Book(options) => book::run(&options),
        Task::Explain(options) => explain::run(&options),
        Task::Review(options) => review::run(&options),
        Task::Roll(options) => roll::run(&options),
        Task::Audit(options) => audit::run(&options),
        Task::Incident(task) => incident::run(task),
        Task::Export(options) => export::run(&options),
        Task::Report(options) => report::run(&options),
        Task::Nightly(options) => report::run_nightly(&options),
    }
}

/// The journal that a command is about.
#[derive(Debug, Args)]
pub(crate) struct Journal {
    /// A node's folder, one day's folder in it, or a file from `beryl journal pack`
    pub(crate) dir: PathBuf,
    /// Read a damaged journal as far as it is sound
    #[arg(long)]
    pub(crate) up_to_damage: bool,
}

impl Journal {
    pub(crate) fn open(&self) -> anyhow::Result<Reader> {
        open(&self.dir, self.up_to_damage)
    }
}

pub(crate) fn open(path: &Path, is_up_to_damage: bool) -> anyhow::Result<Reader> {
    let mut reader = Reader::open(path)?;
    if is_up_to_damage && let Some(damage) = reader.stop_at_damage()? {
        tracing::warn!("{damage}; reading only as far as sequence {}", reader.head().seq);
    }
    Ok(reader)
}
