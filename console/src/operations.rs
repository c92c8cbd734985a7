//! What the console needs of a running exchange.

use beryl_schemas::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The way to a cluster. Each call may block, and none is made on the sequencer's thread.
pub trait Operations: Send + Sync {
    /// The node that serves this console.
    fn own(&self) -> Node;

    /// That node's clock.
    fn now(&self) -> Timestamp;

    /// Every node, at one moment.
    fn survey(&self) -> Vec<Node>;

    /// Has the leader journal one line of script under this user's name. Gives its events, as lines, once it is committed.
    fn submit(&self, user: &str, line: &str) -> Result<Vec<String>, Failure>;

    /// Moves trading to `site`, under this user's name, and says what came of it.
    fn promote(&self, user: &str, site: Site, is_confirmed_down: bool) -> Result<String, Failure>;
}

/// Why an action has had no effect, or may not have had.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Failure {
    /// It names something that the exchange does not have. Nothing was journaled.
    Unreadable(String),
    /// The exchange has turned it down.
    Refused(String),
    /// There is no leader, or it was lost.
    Unavailable(String),
}

/// One of the exchange's two sites.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Site {
    /// Where the market usually is.
    Home,
    /// The other.
    Recovery,
}

/// A node, and its answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// What its settings call it.
    pub name: String,
    /// Where it is.
    pub site: Site,
    /// How it stands, or why that is not known.
    pub status: Result<NodeStatus, String>,
}

impl Node {
    /// With all that there is to say of it.
    pub const fn new(name: String, site: Site, status: Result<NodeStatus, String>) -> Self {
        Self { name, site, status }
    }
}

/// How a node stands.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct NodeStatus {
    /// Its part in Raft, such as `leader`, `follower` or `learner`.
    pub role: String,
    /// It leads, and takes members' messages.
    pub serving: bool,
    /// It leads, or knows who does.
    pub has_leader: bool,
    /// Its trade date.
    pub day: String,
    /// The site epoch.
    pub epoch: u32,
    /// The Raft term, within that epoch.
    pub term: u32,
    /// Output waits for the standby site.
    pub sync: bool,
    /// It has waited a second or more for that.
    pub stalled: bool,
    /// It waits for its peers before it votes.
    pub repairing: bool,
    /// It is a copy for rehearsals.
    pub rehearsal: bool,
    /// The sequence of the command that crashed its engine.
    pub crashed_at: Option<u64>,
    /// How many folders that a promotion set aside are still to be reconciled.
    pub tails: usize,
    /// The last sequence that it has applied.
    pub applied_seq: u64,
    /// The last sequence at which a majority of the voters journaled its digest.
    pub agreed_seq: u64,
    /// Its digest at its latest checkpoints, and last at `applied_seq`.
    #[serde(skip)]
    pub digests: Vec<(u64, String)>,
    /// Commands applied since the node started.
    pub commands: u64,
    /// Those in each of the last few seconds.
    pub commands_per_second: u64,
    /// On a leader, from a command's stamp until it is committed and applied.
    pub latency: Option<Latency>,
    /// What it may still use of its journal's disk.
    pub disk_free_bytes: u64,
    /// The size of that disk.
    pub disk_bytes: u64,
    /// On a leader, how far behind each node that it has heard from is.
    #[serde(skip)]
    pub lags: Vec<(String, Lag)>,
    /// On a leader, members' connections.
    #[serde(skip)]
    pub connections: Vec<Connection>,
    /// What else needs watching, in sentences.
    #[serde(skip)]
    pub remarks: Vec<String>,
}

/// Percentiles over the last 10 to 20 seconds, in microseconds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Latency {
    /// The median.
    pub p50_us: u64,
    /// The 99th percentile.
    pub p99_us: u64,
    /// The 99.9th.
    pub p999_us: u64,
    /// The longest.
    pub max_us: u64,
}

/// What a node has not acknowledged.
#[derive(Clone, Copy, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Lag {
    /// How many commands.
    pub commands: u64,
    /// The age of the oldest.
    pub ms: u64,
}

/// A member's connection.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Connection {
    /// The interface, such as `foi` or `mei`.
    pub service: String,
    /// Its login, once it has logged on.
    pub port: Option<String>,
    /// Where it comes from.
    pub address: String,
    /// Messages received from it.
    pub received: u64,
    /// What waits to be sent to it.
    pub unsent_bytes: usize,
}
