//! The operators' commands, and the protocol of the admin port.
//!
//! It is lines of UTF-8, with one request for each connection:
//!
//! | the client sends | the node answers |
//! | --- | --- |
//! | `beryl-admin-1 NAME SECRET [USER]` | `leader`, `standby` or `denied` |
//! | `status` | `node JSON`, which is a [`report::Report`], and `done` |
//! | `order JSON`, which is an [`order::Order`] | `refused CAUSE` if it is, and `done` |
//! | `port NAME` | `port PROTOCOL MPID` if there is one, and `done` |
//! | `run BYTES`, and that much script | `event TEXT`, `refused LINE CAUSE` and `omitted COUNT` in any number, and `done` |
//!
//! With a `USER`, what is journaled is under the name `USER@NAME`, so a login can act for another and never pass for one.
//!
//! A `run` that journals nothing ends with `standby` or `unreadable LINE CAUSE`, and one whose leader is deposed with
//! `deposed`. A request that makes no sense ends with `error CAUSE`.
//!
//! A peer that relays a member sends `beryl-relay-1` instead. It is answered `standby` or `challenge HEX`, and then sends
//! `SERVICE ADDRESS PROOF`. From there on the bytes are the member's.

pub(crate) mod client;
pub(crate) mod cluster;
pub(crate) mod ctl;
pub(crate) mod order;
pub(crate) mod promotion;
pub(crate) mod report;
pub(crate) mod status;
pub(crate) mod survey;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) const GREETING: &str = "beryl-admin-1";
pub(crate) const RELAY_GREETING: &str = "beryl-relay-1";
/// The most script in one `run`. It is read in one turn of the node, which members wait for.
pub(crate) const MAX_CALL_BYTES: usize = 1 << 20;
/// No more events of one `run` are printed once there is this much.
pub(crate) const MAX_EVENT_BYTES: usize = 4 << 20;
