//! The Beryl exchange's web console: its pages, and the JSON API behind them. `docs/console.md` is its manual.
//!
//! It knows the market only from the journal, which it replays on threads of its own, and a running cluster only through
//! [`Operations`]. So nothing that a browser does is felt on the sequencer's thread.
//!
//! - `server` owns the sockets, and `front` answers each request once `guard` and `access` have let it by.
//! - `api` has the table of routes, with their roles. Each runs in one of the `lanes`.
//! - `tracker` follows one day's journal, and `days` keeps the trackers.
//! - `cluster` judges how the nodes stand, for the Operations page and for `probes`.

#![forbid(unsafe_code)]

mod access;
mod api;
mod chart;
mod cluster;
mod days;
mod front;
mod guard;
mod lanes;
mod operations;
mod pages;
mod probes;
mod problem;
mod server;
mod tracker;

use std::io;
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio_rustls::rustls::ServerConfig;

use crate::access::Gate;
pub use crate::access::{Guest, PasswordHash, Role, User, Users};
use crate::cluster::Watch;
use crate::days::Days;
use crate::guard::Guard;
use crate::lanes::Lanes;
pub use crate::operations::{Connection, Failure, Lag, Latency, Node, NodeStatus, Operations, Site};
pub use crate::server::Console;

/// What a console serves, and to whom.
#[non_exhaustive]
pub struct Settings {
    /// A node's folder, a day's folder, or a pack.
    pub journal: PathBuf,
    /// Where time travel keeps its checkpoints. Without them, each moment is replayed from the start of the day.
    pub index: Option<PathBuf>,
    /// Other journals, or diverged replicas' files, that a bisect may compare this one with.
    pub against: Vec<PathBuf>,
    /// The names that browsers may know it by, beside `localhost` and its own address.
    pub hosts: Vec<String>,
    /// With this it speaks only HTTPS.
    pub tls: Option<Arc<ServerConfig>>,
    /// Who may sign in with a password.
    pub users: Option<Box<dyn Users>>,
    /// Who is let in by a link.
    pub guest: Option<Guest>,
    /// The running exchange. Without it, nothing can be changed.
    pub operations: Option<Box<dyn Operations>>,
}

impl Settings {
    /// For this journal alone, with nobody to let in.
    pub fn new(journal: impl Into<PathBuf>) -> Self {
        let (against, hosts) = (Vec::new(), Vec::new());
        Self {
            journal: journal.into(),
            index: None,
            against,
            hosts,
            tls: None,
            users: None,
            guest: None,
            operations: None,
        }
    }
}

/// Serves on `listener`, from threads of its own, until the console is dropped.
pub fn serve(listener: TcpListener, settings: Settings) -> io::Result<Console> {
    let Settings { journal, index, against, hosts, tls, users, guest, operations } = settings;
    let guard = Guard::new(listener.local_addr()?, hosts, tls.is_some());
    let shared = Shared {
        days: Days::new(journal, index),
        against,
        gate: Gate::new(users, guest, guard.url())?,
        guard,
        watch: operations.map(Watch::new),
        lanes: Lanes::start()?,
    };
    Console::start(listener, tls, Arc::new(shared))
}

/// The API's description, in OpenAPI 3.1.
pub fn openapi() -> String {
    format!("{:#}\n", api::describe())
}

/// All that requests have in common.
struct Shared {
    days: Days,
    against: Vec<PathBuf>,
    gate: Gate,
    guard: Guard,
    watch: Option<Watch>,
    lanes: Lanes,
}

/// One request's panic is answered as an error, and must not shut the others out.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
