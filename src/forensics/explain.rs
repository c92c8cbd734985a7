//! `beryl explain`.

use beryl_present::{story_json, story_text};

use crate::terminal;

/// Tell the story of an order, a trade or an auction: each step, the NBBO then, the rule that applied, and the allocation arithmetic
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  beryl explain ex EEM1:B1       an order, by its member and any id that it went by
  beryl explain ex B1            the same, if no other member has used that id
  beryl explain ex 1-7 --json    a trade, a strategy's trade or one of its legs, with any rulings and corrections
  beryl explain ex auction:3     the day's third auction")]
pub(crate) struct Options {
    #[command(flatten)]
    journal: super::Journal,
    /// MPID:ID, an id that only one member has used, a trade's id such as 1-7 or 2027-01-04/1-7, or an auction's such as auction:3
    id: String,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(options: &Options) -> anyhow::Result<()> {
    let reader = options.journal.open()?;
    let story = beryl_replay::explain(&reader, &options.id, super::book::progress(reader.head().seq))?;
    terminal::flush(&mut if options.json { format!("{}\n", story_json(&story)) } else { story_text(&story) })
}
