//! The demo's folder, which is an exchange's like any other. Its ports and credentials are made for each run.

use std::fmt::Write;
use std::fs::{self, File, TryLockError};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use beryl_schemas::text::ScriptWriter;
use beryl_schemas::{Command, Directory};
use beryl_simulator::{AWAY_MARKETS, Flow};

use super::cluster::{NODES, VOTERS};
use super::ledger::fingerprint;
use crate::config::{self, Config};
use crate::init::{self, CLIENTS, CLUSTER_KEY, CREDENTIALS, SCRIPT};
use crate::script::Script;

/// The flow answers only the routes that it foresees. This is short, so that the others are soon over.
pub(super) const AWAY_TIMEOUT: Duration = Duration::from_millis(500);
/// How many of the flow's commands the script's heading vouches for, to tell one chain's prices from another's.
const FINGERPRINTED: usize = 1_000;
const NODE_PORTS: usize = 5 + AWAY_MARKETS.len();

/// What a node listens for.
#[derive(Clone, Copy)]
pub(super) enum Port {
    Peers,
    Admin,
    Foi,
    Mei,
    TomRecovery,
    /// The feed of the market at this place in [`AWAY_MARKETS`].
    Away(usize),
}

pub(super) struct Site {
    pub(super) dir: PathBuf,
    pub(super) directory: Directory,
    /// The flow's first commands, which are in the script.
    pub(super) setup: Vec<Command>,
    /// How many commands the start-of-day script has.
    pub(super) script_len: u64,
    base_port: u16,
    /// A second demo would replace the credentials that this one is using.
    _lock: File,
}

impl Site {
    /// `dir` is either free, or from an earlier run of this same flow, whose set-up it takes.
    pub(super) fn prepare(dir: &Path, flow: &mut Flow) -> anyhow::Result<Self> {
        let name = dir.display();
        fs::create_dir_all(dir).with_context(|| format!("{name}: cannot make the folder"))?;
        let lock = File::open(dir).with_context(|| name.to_string())?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => bail!("{name} is locked: another demo is running there"),
            other => other.with_context(|| format!("cannot lock {name}"))?,
        }
        let setup_len = flow.setup_len();
        let setup = Vec::from_iter(flow.take(setup_len));
        let (script, path) = (script(&setup, flow.clone()), dir.join(SCRIPT));
        if fs::read(&path).ok().as_deref() != Some(script.as_bytes()) {
            ensure!(is_free(dir), "{name} holds the exchange of another chain or seed; use another folder");
            // In one step, since half a script would be taken for another's.
            let draft = path.with_added_extension("new");
            write(&draft, &script)?;
            fs::rename(&draft, &path).with_context(|| format!("cannot write {}", path.display()))?;
        }
        let base_port = init::free_ports((1 + NODES.len() * NODE_PORTS) as u16)?;
        let mut site =
            Self { dir: dir.to_owned(), directory: Directory::default(), setup, script_len: 0, base_port, _lock: lock };
        for (node, name) in NODES.iter().enumerate() {
            write(&dir.join(name).join(config::FILE_NAME), &site.settings(node))?;
        }
        init::issue_credentials(dir, &[])?;
        let Script { lines, directory, .. } = Script::load(&site.config()?)?;
        (site.directory, site.script_len) = (directory, lines.len() as u64);
        Ok(site)
    }

    pub(super) fn config(&self) -> anyhow::Result<Config> {
        Config::load(&self.dir.join(NODES[0]))
    }

    /// Where the leader sends ToM.
    pub(super) fn tom_address(&self) -> SocketAddr {
        (Ipv4Addr::LOCALHOST, self.base_port).into()
    }

    pub(super) fn address(&self, node: usize, port: Port) -> SocketAddr {
        let offset = match port {
            Port::Peers => 0,
            Port::Admin => 1,
            Port::Foi => 2,
            Port::Mei => 3,
            Port::TomRecovery => 4,
            Port::Away(market) => 5 + market,
        };
        (Ipv4Addr::LOCALHOST, self.base_port + (1 + node * NODE_PORTS + offset) as u16).into()
    }

    /// That port on each node. The learner leads if an operator promotes it.
    pub(super) fn addresses(&self, port: Port) -> [SocketAddr; NODES.len()] {
        std::array::from_fn(|node| self.address(node, port))
    }

    /// The value of `key` in a member's file.
    pub(super) fn secret(&self, file: &str, key: &str) -> anyhow::Result<String> {
        init::client_setting(&self.dir, file, key)
    }

    fn settings(&self, node: usize) -> String {
        let [admin, foi, mei, recovery] =
            [Port::Admin, Port::Foi, Port::Mei, Port::TomRecovery].map(|port| self.address(node, port));
        let (name, tom) = (NODES[node], self.tom_address());
        let mut text = format!(
            r#"# `beryl demo` writes this file again for each run.
name = "{name}"
script = "../{SCRIPT}"
credentials = "../{CREDENTIALS}"
clients = "../{CLIENTS}"
cluster-key = "../{CLUSTER_KEY}"
# Members then find the leader, which the away markets must know.
relay = false
admin.listen = "{admin}"
foi.listen = "{foi}"
mei.listen = "{mei}"
feed.tom.a.to = ["{tom}"]
feed.tom.recovery.listen = "{recovery}"
"#
        );
        for (market, name) in AWAY_MARKETS.iter().enumerate() {
            let (feed, is_first) = (self.address(node, Port::Away(market)), market == 0);
            let _ = writeln!(text, "\n[[away]]\nname = \"{name}\"\nunderlyings = {is_first}\na.listen = \"{feed}\"");
        }
        for (peer, name) in NODES.iter().enumerate() {
            text += &init::peer_table(
                name,
                peer,
                peer < VOTERS,
                [Port::Peers, Port::Admin].map(|port| self.address(peer, port)),
            );
        }
        text
    }
}

/// The flow's set-up, and a port for each member, so that members and ports are numbered alike.
fn script(setup: &[Command], flow: Flow) -> String {
    let (mut writer, mut directory, mut text) = (ScriptWriter::new(), Directory::default(), String::new());
    for command in setup {
        // If it is refused, reading the script says why.
        let _ = directory.apply(command);
        writer.write(None, command, &mut text);
    }
    for member in directory.members() {
        let protocol = if member.role.is_market_maker() { "mei" } else { "fix" };
        let _ = writeln!(text, "port {0} {0} {protocol}", member.name);
    }
    let sum = flow.take(FINGERPRINTED).fold(0, |sum: u64, command| sum.wrapping_add(fingerprint(&command)));
    format!("# Written by `beryl demo`, for the flow {sum:016x}.\n{text}set away-timeout={AWAY_TIMEOUT:?}\n")
}

/// Whether the demo's files would replace nothing, and its nodes would find no journal.
fn is_free(dir: &Path) -> bool {
    let has_journal = |node: &&str| {
        fs::read_dir(dir.join(node)).into_iter().flatten().flatten().any(|entry| init::is_day(&entry.path()))
    };
    let has_file =
        [SCRIPT, CREDENTIALS, CLIENTS, CLUSTER_KEY].iter().any(|name| dir.join(name).symlink_metadata().is_ok());
    !has_file && config::node_folders(dir).is_empty() && !NODES.iter().any(has_journal)
}

fn write(path: &Path, text: &str) -> anyhow::Result<()> {
    let written = fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(path, text));
    written.with_context(|| format!("cannot write {}", path.display()))
}
