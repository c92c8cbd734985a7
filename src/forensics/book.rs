//! `beryl book`.

use std::path::PathBuf;

use beryl_present::{book_json, book_text};
use beryl_replay::{Index, Moment};

use crate::terminal;

/// Show the book of a series or a strategy at a moment: each order and quote in priority, hidden prices and any auction
///
/// The first query of a long journal replays it, and leaves checkpoints in an index outside the journal. Later ones
/// start from the last checkpoint before their moment, and check the journal only from there.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  beryl book ex C50                        the end of the journal
  beryl book ex C50 --at 14:05:00.25       after every command up to that time
  beryl book ex XYZ270820C00050000 --at 1200 --json
  beryl book ex +1:C50,-1:C55              a strategy, by its legs")]
pub(crate) struct Options {
    #[command(flatten)]
    journal: super::Journal,
    /// A series' name or OSI symbol, or a strategy's name or legs
    #[arg(allow_hyphen_values = true)]
    instrument: String,
    /// A sequence number, or a time of day in Eastern time [default: the end]
    #[arg(long, value_name = "MOMENT")]
    at: Option<Moment>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Where to keep checkpoints, 2 GiB at most [default: $XDG_CACHE_HOME/beryl/index, or ~/.cache/beryl/index]
    #[arg(long, value_name = "DIR")]
    index: Option<PathBuf>,
    /// Replay from the start of the day, and keep nothing
    #[arg(long, conflicts_with = "index")]
    no_index: bool,
}

pub(super) fn run(options: &Options) -> anyhow::Result<()> {
    let reader = options.journal.open()?;
    let at = options.at.as_ref().map(|moment| moment.within(&reader)).transpose()?;
    let folder = if options.no_index { None } else { options.index.clone().or_else(default_index) };
    let mut index = folder.map(|folder| Index::new(folder, Index::DEFAULT_LIMIT_BYTES));

    let book = beryl_replay::book(&reader, &options.instrument, at, index.as_mut(), progress(reader.head().seq));
    index.iter().flat_map(Index::warnings).for_each(|warning| tracing::warn!("{warning}"));
    if let Some(seq) = index.and_then(|index| index.resumed_seq()) {
        tracing::info!("started from the checkpoint at sequence {seq}");
    }
    let book = book?;
    terminal::flush(&mut if options.json { format!("{}\n", book_json(&book)) } else { book_text(&book) })
}

/// Moves a bar, though not for every batch, since that reads the clock. The bar goes when this is dropped.
pub(super) fn progress(last_seq: u64) -> impl FnMut(u64) {
    let bar = terminal::progress("replaying", Some(last_seq));
    move |seq| {
        if seq.abs_diff(bar.position()) >= 16_384 {
            bar.set_position(seq);
        }
    }
}

/// The XDG specification has a relative path ignored.
pub(crate) fn default_index() -> Option<PathBuf> {
    let folder = |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = folder("XDG_CACHE_HOME").or_else(|| Some(folder("HOME")?.join(".cache")));
    if cache.is_none() {
        tracing::warn!("no index is kept, since neither XDG_CACHE_HOME nor HOME is set: name a folder with --index");
    }
    Some(cache?.join("beryl/index"))
}
