//! The outside market: away quotes and underlyings come in by their feeds, and routed orders go out by FIX.

pub(crate) mod follower;
mod picture;
pub(crate) mod routes;
pub(crate) mod stock;
