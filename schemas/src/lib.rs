//! The vocabulary of the Beryl exchange.
//!
//! A [`Command`] goes in, and [`Event`]s come out. Both name things by dense ids, which a [`Directory`] gives out as
//! classes, series and members are listed. Both have a [`binary`] form, for the journal and the [`Digest`], and a
//! [`text`] form, for people. Each form converts to the other without loss. What a snapshot holds also has a
//! `borsh` form, which only the same build reads back.
//!
//! ```
//! use beryl_schemas::binary::{self, Decoder};
//! use beryl_schemas::text::{Action, ScriptReader};
//!
//! let mut script = ScriptReader::new();
//! script.read_line(1, "@09:30:00 class XYZ ticks=nickel")?;
//! script.release();
//! let Some(Action::Submit(command)) = script.next_step().map(|step| step.action) else { panic!() };
//!
//! let mut bytes = Vec::new();
//! binary::encode_command(&command, &mut bytes);
//! assert_eq!(Decoder::new().decode(&bytes)?, &command);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

pub mod binary;
pub mod command;
mod digest;
mod directory;
pub mod event;
mod ids;
mod instrument;
mod price;
mod reason;
pub mod risk;
mod settings;
mod terms;
pub mod text;
mod ticks;
mod time;

pub use command::Command;
pub use digest::Digest;
pub use directory::{Directory, Group, Refusal, Strategy};
pub use event::Event;
pub use ids::{
    ClassId, Classes, GroupId, Interest, MarketCode, MemberId, Members, Name, OrderId, OrderKey, PortId, QuoteId,
    SeriesId, StrategyId, TradeId,
};
pub use instrument::{Instrument, Leg, Mirror, Product};
pub use price::{Best, Contracts, Limit, Money, Price};
pub use reason::Reason;
pub use settings::{Setting, Settings};
pub use terms::{
    Allocation, Breaker, Condition, Instruction, Instructions, Mechanism, Origin, Overlay, Pairing, Request, Right,
    Role, Side, Status, Style, Ticks, TimeInForce, UnderlyingState, Venue,
};
pub use time::{Date, Stamp, Timestamp};
