//! Questions put to a Beryl journal. Nothing here writes to one.
//!
//! - [`entries`] gives a journal's commands, and [`directory`] what they list.
//! - [`replay`] applies them to a fresh engine, and checks the checksums, the chain and the digest checkpoints.
//! - [`stream`] does the same, and keeps only the [`NamedTrades`].
//! - [`seek`] gives the [`Scene`] at a moment, and [`book`] one ladder in it, quickly if they have an [`Index`].
//! - A [`Player`] follows a journal at its caller's pace.
//! - [`explain`] gives the [`Story`] of an order, a trade or an auction.
//! - [`review`] puts a trade, or many, to Rule 521.
//! - [`roll`] gives the next trading day's start script.
//! - [`Latest`], [`sent_order`] and [`Sources`] fill in what an event leaves to its command, or to its neighbours.
//! - [`push_name`] and [`guard_cell`] keep members' text as text in files.
//! - [`Exchange`] is the engine with its digest, as a replica runs it.
//! - [`Checker`] holds a run to a script's `expect` lines.

#![forbid(unsafe_code)]

mod ahead;
mod book;
mod cell;
mod checker;
mod checkpoints;
mod entries;
mod error;
mod exchange;
mod explain;
mod follow;
mod index;
mod instrument;
mod moment;
mod named;
mod player;
mod replay;
pub mod review;
mod roll;
mod scene;
mod sent;
mod source;
mod spelling;
mod turns;
mod walk;

pub use book::{Book, LegMarket, Listing, SeriesMarket, StrategyMarket, book};
pub use cell::{guard_cell, push_name};
pub use checker::Checker;
pub use entries::{Entry, directory, entries};
pub use error::Error;
pub use exchange::Exchange;
pub use explain::{Fill, Happening, OrderSummary, Party, Record, Step, Story, explain};
pub use follow::follow;
pub use index::Index;
pub use instrument::{find_instrument, instrument_name};
pub use moment::{Bound, Moment};
pub use named::{NamedTrades, earlier_trade};
pub use player::Player;
pub use replay::{Applied, Summary, replay, stream};
pub use roll::{Roll, roll};
pub use scene::{Scene, seek, step};
pub use sent::{Latest, accepted_order, sent_order};
pub use source::{Source, Sources};
pub use spelling::{spells, spells_in_any_case};
pub use turns::Turns;
