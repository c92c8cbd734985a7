//! Bisecting, minimizing and varying the Beryl exchange's journals. `docs/incidents.md` is the manual.
//!
//! - [`bisect`] finds the first command on which two journals, replicas or builds differ.
//! - [`minimize`] shrinks a day to a short script that still shows one thing.
//! - [`whatif`] replays a day beside a changed one, and compares their trades.
//!
//! Nothing here writes to a journal, or holds a replay to the journaled digests: a day that this build does not
//! reproduce is what these are for. Each `progress` argument is told the sequence that has been reached.
//!
//! The engine's panics are caught and reported. The first replay installs a panic hook for that, which passes every
//! other panic on.

#![forbid(unsafe_code)]

pub mod bisect;

mod condition;
mod crash;
mod error;
pub mod minimize;
mod numbering;
mod other_build;
pub mod whatif;
mod world;

pub use error::Error;
pub use other_build::Build;
