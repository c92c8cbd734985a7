//! The rules of trading. Each check sees the book as it stood just before the event, or at the end of the command.

pub(crate) mod allocation;
pub(crate) mod answers;
pub(crate) mod assignments;
pub(crate) mod display;
pub(crate) mod known;
pub(crate) mod monitor;
pub(crate) mod prices;
pub(crate) mod protection;
pub(crate) mod routing;
pub(crate) mod schedule;
pub(crate) mod session;
pub(crate) mod terms;
pub(crate) mod uncrossing;
