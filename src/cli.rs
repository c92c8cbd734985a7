//! The command line, and its help.

use std::path::PathBuf;

use beryl_schemas::{Date, Name};
use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum, value_parser};

use crate::admin::client::Client;
use crate::admin::cluster::{ClusterTask, DrTask};
use crate::config::{Config, Network, Word};

/// A US options exchange whose every outcome can be replayed.
#[derive(Debug, Parser)]
#[command(
    version,
    after_help = "\
Examples:
  beryl demo                          trade on four nodes, kill the leader, and check every journal
  beryl demo --serve                  keep that running, and watch it in a browser
  beryl init ex && beryl node ex      make a sample exchange, and run it for members
  beryl run day.beryl --journal day   run a script, and keep its journal
  beryl verify day                    check that journal by replaying it

Exit codes: 0 success; 1 a check failed, or a journal is damaged; 2 bad input, or a failure of the system;
125 `bisect --binary` cannot judge the other build; 130 interrupted."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) task: Task,
    /// Log more on standard error: -v for progress, -vv for detail
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub(crate) verbose: u8,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Task {
    /// Make a sample exchange: settings, a start-of-day script, credentials and members' files
    #[command(after_help = "\
Examples:
  beryl init ex && beryl node ex
  beryl init sites --cluster && beryl node sites/nj1

Without --schedule it is open at any hour. It listens on loopback only. Members' settings and secrets are in DIR/clients.")]
    Init {
        /// The folder, which is made if need be
        dir: PathBuf,
        /// Write both sites: the voters nj1 to nj3, and the learners chi1 to chi3
        #[arg(long)]
        cluster: bool,
        /// Open, close and roll by the clock, from the next trading day or today
        #[arg(long)]
        schedule: bool,
        /// Number the ports from here [default: a run of free ports]
        #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=65_000))]
        base_port: Option<u16>,
    },

    /// Run a node, until SIGTERM or SIGINT
    #[command(after_help = "\
Example:
  beryl node ex

It prints where it listens, and then `ready`. After a stop or a crash, the same command carries on.")]
    Node {
        /// The node's folder, with its beryl.toml
        dir: PathBuf,
    },

    /// Submit script lines as an operator, and print their events
    #[command(after_help = "\
Examples:
  beryl ctl ex 'halt XYZ'
  beryl ctl ex 'member EEM3 eem' 'port EEM3 EEM3 fix'
  beryl ctl ex - < listings.beryl

It exits 1 if the exchange refuses a command. If a line cannot be read it exits 2, and nothing is journaled.")]
    Ctl {
        #[command(flatten)]
        target: Target,
        /// Lines of a script, or - for those on standard input
        #[arg(required = true, value_name = "LINE")]
        lines: Vec<String>,
    },

    /// Show each node's role and lag, and the connections
    #[command(after_help = "Example:\n  beryl status ex\n\nIt exits 1 if there is no leader.")]
    Status {
        #[command(flatten)]
        target: Target,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },

    /// Add and remove nodes, hand over leadership, switch the rules, or quarantine a command
    #[command(subcommand, after_help = "Example:\n  beryl cluster handover sites")]
    Cluster(ClusterTask),

    /// Disaster recovery: promote the recovery site, fail back, reconcile and rehearse
    #[command(subcommand, after_help = "Example:\n  beryl dr promote sites --confirm-down")]
    Dr(DrTask),

    /// Make a fresh secret for a port, a feed subscriber or an operator
    #[command(after_help = "\
Examples:
  beryl credential ex EEM1
  beryl credential ex EEM3 --address 10.1.0.0/16
  beryl credential ex alice --kind operator

The secret goes into a file in DIR/clients. Running nodes take it from the next connection on.")]
    Credential(CredentialOptions),

    User(crate::console::users::Options),

    Console(crate::console::Options),

    /// Trade a chain over FIX and MEI on four nodes, kill and restart the leader, then check every journal
    #[command(after_help = "\
Examples:
  beryl demo
  beryl demo --serve
  beryl demo --chain spy_quotedata.csv --dir spy --seconds 30
  beryl verify spy/chi1

The nodes' clocks are set to 09:30 on the chain's date. A temporary folder is removed, unless the demo is killed.")]
    Demo(DemoOptions),

    /// `node`, with its clock shifted, until its standard input closes
    #[command(hide = true)]
    ChildNode(NodeOptions),

    /// Take six nodes under load through a killed leader, a paused follower, a cut network, a lost site and a failback
    #[command(after_help = "\
Examples:
  beryl drill
  beryl drill --sync --json --dir evidence > evidence.json

It runs an exchange of its own, and touches no other. It exits 1 if an order is lost or doubled, or the digests differ.")]
    Drill(crate::drill::Options),

    /// Run a script, and print its events
    #[command(after_help = "\
Examples:
  beryl run day.beryl
  beryl run day.beryl --journal day
  beryl import chain spy_quotedata.csv | beryl run -

It exits 1 if an `expect` line fails, and 2 if a line cannot be read.")]
    Run {
        /// The script, or - for standard input
        script: PathBuf,
        /// Journal the commands here. If the folder holds the start of this script, carry on from there
        #[arg(long, value_name = "DIR")]
        journal: Option<PathBuf>,
    },

    #[command(flatten)]
    Forensics(crate::forensics::Task),

    /// Read market data feeds, live or from a capture
    #[command(subcommand, after_help = "Example:\n  beryl feed dump --pcap tom.pcap")]
    Feed(crate::feed::FeedTask),

    /// Run the cluster under simulated faults, and check every guarantee
    Sim(crate::sim::Args),

    /// Turn listings, members, fees or market data into a script
    #[command(subcommand, after_help = "Example:\n  beryl import chain spy_quotedata.csv > spy.beryl")]
    Import(ImportTask),
}

/// A running exchange, and who is asking.
#[derive(Debug, Args)]
pub(crate) struct Target {
    /// The exchange's folder, or a node's
    dir: PathBuf,
    #[command(flatten)]
    login: Login,
}

impl Target {
    pub(crate) fn client(&self) -> anyhow::Result<Client> {
        Client::new(&Config::find(&self.dir)?, self.login.operator)
    }
}

#[derive(Debug, Args)]
pub(crate) struct Login {
    /// Act as this operator, whose secret is in DIR/clients/operators
    #[arg(long, value_name = "NAME", default_value = crate::init::FIRST_OPERATOR)]
    pub(crate) operator: Word,
}

#[derive(Debug, Args)]
pub(crate) struct CredentialOptions {
    /// The exchange's folder, or a node's
    pub(crate) dir: PathBuf,
    /// The login. A port must be in the start-of-day script, or on the running exchange
    pub(crate) name: Word,
    /// What the name is [default: what it is already, or else a port]
    #[arg(long)]
    pub(crate) kind: Option<CredentialKind>,
    /// Register these addresses or networks in place of its own [default for a new login: loopback]
    #[arg(long = "address", value_name = "NETWORK", value_delimiter = ',')]
    pub(crate) addresses: Vec<Network>,
    #[command(flatten)]
    pub(crate) login: Login,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum CredentialKind {
    Port,
    Subscriber,
    Operator,
}

#[derive(Debug, Args)]
pub(crate) struct DemoOptions {
    /// A Cboe option chain export to trade [default: a generated chain]
    #[arg(long, value_name = "FILE")]
    pub(crate) chain: Option<PathBuf>,
    /// Keep the journals in DIR/nj1, nj2, nj3 and chi1. The same command carries on from them [default: a temporary folder]
    #[arg(long)]
    pub(crate) dir: Option<PathBuf>,
    /// How long to trade
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u64).range(1..=86_400))]
    pub(crate) seconds: u64,
    /// Seeds the order flow, and the generated chain
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(crate) seed: u64,
    /// Commands a second, where a bulk quote is one command; 0 sends as fast as the cluster takes them. With --serve the
    /// default is 500
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = value_parser!(u64).range(..=100_000_000))]
    #[arg(default_value_if("serve", "true", "500"))]
    pub(crate) rate: u64,
    /// Serve the console, and after those seconds go on trading until Ctrl-C. The journals are not checked
    #[arg(long)]
    pub(crate) serve: bool,
    /// Where the console listens [default: 127.0.0.1:8800, or another port if that is taken]
    #[arg(long, value_name = "ADDR", requires = "serve")]
    pub(crate) listen: Option<std::net::SocketAddr>,
}

#[derive(Debug, Args)]
pub(crate) struct NodeOptions {
    /// The node's folder, with its beryl.toml
    pub(crate) dir: PathBuf,
    /// Added to the system's clock
    #[arg(long, allow_negative_numbers = true)]
    pub(crate) clock_offset_ns: i64,
}

#[derive(Debug, Args)]
pub(crate) struct SheetOptions {
    /// The CSV file, or - for standard input. If any row is bad, nothing is printed
    pub(crate) file: PathBuf,
    /// Check it against this journal or node's folder, and leave out what that has already
    #[arg(long = "for", value_name = "DIR")]
    pub(crate) exchange: Option<PathBuf>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum ImportTask {
    /// List the classes and series of a CSV file
    #[command(after_help = "\
Examples:
  beryl import listings listings.csv --day 2027-01-04 > day.beryl
  beryl import listings more.csv --for ex | beryl ctl ex -")]
    Listings {
        #[command(flatten)]
        sheet: SheetOptions,
        /// Start with this trade date
        #[arg(long, value_name = "DATE", conflicts_with = "exchange")]
        day: Option<Date>,
    },

    /// Admit the members of a CSV file, with their clearing terms and ports
    #[command(after_help = "Example:\n  beryl import members members.csv --for ex | beryl ctl ex -")]
    Members(SheetOptions),

    /// Replace the Fee Schedule with that of a CSV file
    #[command(after_help = "Example:\n  beryl import fees fees.csv | beryl ctl ex -")]
    Fees(SheetOptions),

    /// List and open the series of a Cboe option chain export, with its bids and offers as an away market
    #[command(after_help = "Example:\n  beryl import chain spy_quotedata.csv > spy.beryl")]
    Chain {
        /// The CSV file, or - for standard input
        file: PathBuf,
        /// The trade date [default: the file's own date, or the next trading day]
        #[arg(long, value_name = "DATE")]
        day: Option<Date>,
    },

    /// Turn a LOBSTER message file into orders on one price-time book
    #[command(after_help = "\
Example:
  beryl import lobster AAPL_2012-06-21_34200000_37800000_message_50.csv | beryl run - --journal aapl")]
    Lobster {
        /// The CSV file, or - for standard input
        file: PathBuf,
        /// The trade date [default: the one in the file's name]
        #[arg(long, value_name = "DATE")]
        day: Option<Date>,
        /// The stock's symbol [default: the one in the file's name]
        #[arg(long, value_name = "SYMBOL")]
        ticker: Option<Name>,
    },
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_options_clash() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
