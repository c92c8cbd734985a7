//! `beryl.toml`: one node's settings. `docs/operating.md` lists every key.

pub(crate) mod credentials;
mod source;
mod values;

use std::fmt;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use beryl_gateway::{AwayMarket, Identity, RouteLogin, Service};
use beryl_sequencer::TransportKind;
use serde::Deserialize;
use toml::Spanned;

use self::source::Within;
pub(crate) use self::source::{Parsed, Source};
pub(crate) use self::values::{Address, Host, Network, Word};
use crate::forensics::SigningKey;
use crate::tls::{self, Trust};

pub(crate) const FILE_NAME: &str = "beryl.toml";
/// The console's users, which lie beside the credentials unless the settings say otherwise.
pub(crate) const USERS: &str = "users.toml";
/// The id of a copy for rehearsals. It is beyond those that a peer may have.
pub(crate) const REHEARSAL_ID: u64 = 1 << 32;
const SNAPSHOT_COMMANDS: u32 = 500_000;
const MAX_PEERS: usize = 16;
const MAX_AWAY_MARKETS: usize = 32;
const MAX_DESTINATIONS: usize = 64;

type Place = Spanned<Parsed<Address>>;
type Places = Spanned<Vec<Parsed<Address>>>;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    #[serde(skip)]
    pub(crate) source: Source,
    pub(crate) name: Spanned<Parsed<Word>>,
    comp_id: Option<Parsed<Word>>,
    pub(crate) script: Spanned<PathBuf>,
    credentials: PathBuf,
    clients: PathBuf,
    users: Option<PathBuf>,
    cluster_key: Option<Spanned<PathBuf>>,
    #[serde(default)]
    transport: Transport,
    relay: Option<bool>,
    snapshot_commands: Option<Within<0, { u32::MAX }>>,
    rehearsal: Option<Spanned<bool>>,
    pub(crate) admin: Listener,
    pub(crate) console: Option<Console>,
    foi: Option<Listener>,
    fxd: Option<Listener>,
    mei: Option<Listener>,
    ctd: Option<Listener>,
    #[serde(default)]
    feed: Feeds,
    #[serde(default)]
    pub(crate) limits: Limits,
    #[serde(default)]
    pub(crate) ctl: Ctl,
    #[serde(default)]
    nightly: Nightly,
    #[serde(default)]
    pub(crate) away: Vec<Away>,
    #[serde(default, rename = "peer")]
    pub(crate) peers: Vec<Peer>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `listen`")]
pub(crate) struct Listener {
    pub(crate) listen: Place,
    pub(crate) tls: Option<Spanned<ServerTls>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `listen`")]
pub(crate) struct Console {
    pub(crate) listen: Place,
    pub(crate) tls: Option<Spanned<ServerTls>>,
    #[serde(default)]
    pub(crate) hosts: Vec<Parsed<Host>>,
    index: Option<PathBuf>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `certificate` and `key`")]
pub(crate) struct ServerTls {
    certificate: PathBuf,
    key: PathBuf,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `ca`")]
pub(crate) struct ClientTls {
    ca: PathBuf,
    name: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct Ctl {
    pub(crate) tls: Option<Spanned<ClientTls>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", expecting = "a table")]
struct Nightly {
    reports: Option<PathBuf>,
    signing_key: Option<Spanned<PathBuf>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table for each feed")]
struct Feeds {
    #[serde(default)]
    tom: Feed,
    #[serde(default)]
    order: Feed,
    #[serde(default)]
    ais: Feed,
    #[serde(default)]
    ctom: Feed,
    #[serde(default)]
    opra: Feed,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub(crate) struct Feed {
    pub(crate) a: Option<Sender>,
    pub(crate) b: Option<Sender>,
    pub(crate) recovery: Option<Listener>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `to`")]
pub(crate) struct Sender {
    pub(crate) to: Places,
    pub(crate) interface: Option<Ipv4Addr>,
    pub(crate) ttl: Option<Within<0, 255>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `listen`")]
pub(crate) struct Receiver {
    pub(crate) listen: Place,
    pub(crate) interface: Option<Ipv4Addr>,
    pub(crate) from: Option<Vec<Parsed<Network>>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `name`")]
pub(crate) struct Away {
    pub(crate) name: Spanned<Parsed<Word<8>>>,
    #[serde(default)]
    underlyings: bool,
    #[serde(default, rename = "stock-broker")]
    is_stock_broker: bool,
    pub(crate) a: Option<Receiver>,
    pub(crate) b: Option<Receiver>,
    pub(crate) route: Option<Route>,
    pub(crate) recovery: Option<Recovery>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", expecting = "a table with `connect`")]
pub(crate) struct Route {
    pub(crate) connect: Places,
    pub(crate) tls: Option<Spanned<ClientTls>>,
    sender_comp_id: Parsed<Word>,
    target_comp_id: Parsed<Word>,
    mpid: Parsed<Word>,
    secret_file: Spanned<PathBuf>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", expecting = "a table with `connect`")]
pub(crate) struct Recovery {
    pub(crate) connect: Places,
    pub(crate) tls: Option<Spanned<ClientTls>>,
    username: Parsed<Word<5>>,
    secret_file: Spanned<PathBuf>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `name`")]
pub(crate) struct Peer {
    pub(crate) name: Spanned<Parsed<Word>>,
    id: Spanned<Within<1, { u32::MAX }>>,
    role: Spanned<Site>,
    pub(crate) address: Parsed<Address>,
    pub(crate) admin: Parsed<Address>,
}

impl Peer {
    pub(crate) fn id(&self) -> u64 {
        self.id.get_ref().0.into()
    }

    pub(crate) fn site(&self) -> Site {
        *self.role.get_ref()
    }
}

/// The file names a node's site by the role that it has while the market is at home.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub(crate) enum Site {
    #[serde(rename = "voter")]
    Home,
    #[serde(rename = "learner")]
    Recovery,
}

impl Site {
    pub(crate) const fn other(self) -> Self {
        if matches!(self, Self::Home) { Self::Recovery } else { Self::Home }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Home { "home" } else { "recovery" })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Transport {
    Aeron,
    Tcp,
}

impl Default for Transport {
    fn default() -> Self {
        if TransportKind::default() == TransportKind::Aeron { Self::Aeron } else { Self::Tcp }
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Aeron { "aeron" } else { "tcp" })
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", default, expecting = "a table")]
pub(crate) struct Limits {
    pub(crate) connections: Within<1, 65_535>,
    pub(crate) pending: Within<1, 65_535>,
    pub(crate) pending_per_address: Within<1, 65_535>,
    logon_ms: Within<100, 600_000>,
    stall_ms: Within<100, 600_000>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: Within(512),
            pending: Within(256),
            pending_per_address: Within(64),
            logon_ms: Within(15_000),
            stall_ms: Within(10_000),
        }
    }
}

impl Limits {
    pub(crate) fn logon(&self) -> Duration {
        Duration::from_millis(self.logon_ms.0.into())
    }

    pub(crate) fn stall(&self) -> Duration {
        Duration::from_millis(self.stall_ms.0.into())
    }
}

impl Config {
    /// The settings in a node's folder.
    pub(crate) fn load(dir: &Path) -> anyhow::Result<Self> {
        let source = Source::read(&dir.join(FILE_NAME))?;
        let config: Self = source.parse()?;
        let config = Self { source, ..config };
        config.check()?;
        Ok(config)
    }

    /// The settings in a node's folder, or those of the first node in a cluster's.
    pub(crate) fn find(dir: &Path) -> anyhow::Result<Self> {
        let nowhere = || anyhow!("{0} has no {FILE_NAME}: `beryl init {0}` makes an exchange there", dir.display());
        Self::load(&node_folders(dir).into_iter().next().ok_or_else(nowhere)?)
    }

    fn check(&self) -> anyhow::Result<()> {
        let source = &self.source;
        for (place, peer) in self.peers.iter().enumerate() {
            let earlier = || self.peers[..place].iter();
            source.require(place < MAX_PEERS, &peer.name, format_args!("a cluster has at most {MAX_PEERS} nodes"))?;
            source.require(earlier().all(|other| other.name != peer.name), &peer.name, "another peer has this name")?;
            source.require(earlier().all(|other| other.id != peer.id), &peer.id, "another peer has this id")?;
            let is_apart =
                earlier().all(|other| other.address.0.0 != peer.address.0.0 && other.admin.0.0 != peer.admin.0.0);
            source.require(is_apart, &peer.name, "another peer has its `address` or its `admin`")?;
        }
        if let Some(first) = self.peers.first() {
            let is_listed = self.peers.iter().any(|peer| peer.name == self.name);
            source.require(is_listed, &self.name, "no [[peer]] has this name")?;
            let has_voter = self.peers.iter().any(|peer| peer.site() == Site::Home);
            source.require(has_voter, &first.role, "no peer is a voter")?;
            let cause = "a cluster needs `cluster-key`: a file of 64 random hex digits, the same on every node";
            source.require(self.peers.len() == 1 || self.cluster_key.is_some(), &first.name, cause)?;
        }
        if let Some(key) = self.rehearsal.as_ref().filter(|_| self.is_rehearsal()) {
            let routes = self.away.iter().any(|away| away.route.is_some());
            source.require(self.peers.is_empty() && !routes, key, "a rehearsal has no peers, and routes no orders")?;
        }
        for (place, away) in self.away.iter().enumerate() {
            let code = |away: &Away| away.name.get_ref().0.0.to_uppercase();
            let cause = format_args!("the limit is {MAX_AWAY_MARKETS} away markets");
            source.require(place < MAX_AWAY_MARKETS, &away.name, cause)?;
            let is_new = self.away[..place].iter().all(|other| code(other) != code(away));
            source.require(is_new, &away.name, "another away market has this name")?;
            if away.is_stock_broker {
                let has_feed = away.a.is_some() || away.b.is_some() || away.recovery.is_some();
                source.require(
                    away.route.is_some() && !has_feed,
                    &away.name,
                    "a stock broker has a route, and no feed",
                )?;
                let is_first = self.away[..place].iter().all(|other| !other.is_stock_broker);
                source.require(is_first, &away.name, "there is a stock broker already")?;
            }
        }
        let routes = self.away.iter().filter_map(|away| Some(&away.route.as_ref()?.connect));
        let recoveries = self.away.iter().filter_map(|away| Some(&away.recovery.as_ref()?.connect));
        let senders = self.feeds().into_iter().flat_map(|(_, _, feed)| [&feed.a, &feed.b]).flatten();
        for list in routes.chain(recoveries).chain(senders.map(|sender| &sender.to)) {
            let cause = format_args!("list 1 to {MAX_DESTINATIONS} addresses");
            source.require((1..=MAX_DESTINATIONS).contains(&list.get_ref().len()), list, cause)?;
        }
        Ok(())
    }

    pub(crate) fn name(&self) -> Word {
        self.name.get_ref().0
    }

    pub(crate) fn comp_id(&self) -> Word {
        self.comp_id.map_or_else(|| "BERYL".parse().expect("it is a word"), |word| word.0)
    }

    pub(crate) fn credentials_path(&self) -> PathBuf {
        self.source.locate(&self.credentials)
    }

    pub(crate) fn clients_path(&self) -> PathBuf {
        self.source.locate(&self.clients)
    }

    pub(crate) fn users_path(&self) -> PathBuf {
        self.users
            .as_ref()
            .map_or_else(|| self.credentials_path().with_file_name(USERS), |path| self.source.locate(path))
    }

    pub(crate) fn index_path(&self) -> PathBuf {
        let named = self.console.as_ref().and_then(|console| console.index.as_deref());
        self.source.locate(named.unwrap_or(Path::new("index")))
    }

    pub(crate) fn reports_path(&self) -> PathBuf {
        self.source.locate(self.nightly.reports.as_deref().unwrap_or(Path::new("reports")))
    }

    pub(crate) fn signing_key(&self) -> anyhow::Result<Option<SigningKey>> {
        let Some(file) = &self.nightly.signing_key else { return Ok(None) };
        let key = SigningKey::read(&self.source.locate(file.get_ref()));
        key.map(Some).map_err(|error| self.source.fault(file.span(), error))
    }

    /// Each feed, with its key.
    pub(crate) fn feeds(&self) -> [(&'static str, beryl_gateway::Feed, &Feed); 5] {
        use beryl_gateway::Feed::{Ais, Ctom, Opra, Order, Tom};
        [
            ("tom", Tom, &self.feed.tom),
            ("order", Order, &self.feed.order),
            ("ais", Ais, &self.feed.ais),
            ("ctom", Ctom, &self.feed.ctom),
            ("opra", Opra, &self.feed.opra),
        ]
    }

    /// Each listener for members, with its name.
    pub(crate) fn services(&self) -> impl Iterator<Item = (String, Service, &Listener)> {
        let ports = [
            ("foi".to_owned(), Service::Foi, &self.foi),
            ("fxd".to_owned(), Service::Fxd, &self.fxd),
            ("mei".to_owned(), Service::Mei, &self.mei),
            ("ctd".to_owned(), Service::Ctd, &self.ctd),
        ];
        let recoveries = self
            .feeds()
            .map(|(key, which, feed)| (format!("{key}-recovery"), Service::Recovery(which), &feed.recovery));
        let all = ports.into_iter().chain(recoveries);
        all.filter_map(|(name, service, listener)| Some((name, service, listener.as_ref()?)))
    }

    pub(crate) fn is_rehearsal(&self) -> bool {
        self.rehearsal.as_ref().is_some_and(|key| *key.get_ref())
    }

    pub(crate) fn transport(&self) -> TransportKind {
        if self.transport == Transport::Aeron { TransportKind::Aeron } else { TransportKind::Tcp }
    }

    pub(crate) fn relays(&self) -> bool {
        self.relay.unwrap_or(true)
    }

    pub(crate) fn snapshot_commands(&self) -> Option<u64> {
        Some(self.snapshot_commands.map_or(SNAPSHOT_COMMANDS, |count| count.0).into()).filter(|&count| count > 0)
    }

    pub(crate) fn cluster_key(&self) -> anyhow::Result<Option<[u8; 32]>> {
        let Some(file) = &self.cluster_key else { return Ok(None) };
        let path = self.source.locate(file.get_ref());
        let key = Source::read(&path).and_then(|source| {
            let key = blake3::Hash::from_hex(source.text.trim()).ok();
            key.with_context(|| format!("{} must hold only the key: 64 hex digits", path.display()))
        });
        key.map(|key| Some(key.into())).map_err(|error| self.source.fault(file.span(), error))
    }

    pub(crate) fn server_tls(
        &self,
        tls: Option<&Spanned<ServerTls>>,
    ) -> anyhow::Result<Option<Arc<rustls::ServerConfig>>> {
        let Some(files) = tls else { return Ok(None) };
        let [certificate, key] =
            [&files.get_ref().certificate, &files.get_ref().key].map(|path| self.source.locate(path));
        tls::server(&certificate, &key).map(Some).map_err(|error| self.source.fault(files.span(), error))
    }

    pub(crate) fn trust(&self, tls: Option<&Spanned<ClientTls>>) -> anyhow::Result<Option<Trust>> {
        let Some(tls) = tls else { return Ok(None) };
        let trust = Trust::load(&self.source.locate(&tls.get_ref().ca), tls.get_ref().name.as_deref());
        trust.map(Some).map_err(|error| self.source.fault(tls.span(), error))
    }

    /// It reads the secrets that the exchange shows to away markets.
    pub(crate) fn identity(&self) -> anyhow::Result<Identity> {
        let mut identity = Identity::new(self.comp_id().0);
        for away in &self.away {
            let mut market = AwayMarket::new(away.name.get_ref().0.0);
            (market.has_underlyings, market.is_stock_broker) = (away.underlyings, away.is_stock_broker);
            if let Some(route) = &away.route {
                market.route = Some(RouteLogin {
                    sender_comp_id: route.sender_comp_id.0.0,
                    target_comp_id: route.target_comp_id.0.0,
                    mpid: route.mpid.0.0,
                    password: self.secret(&route.secret_file, 128)?,
                });
            }
            if let Some(recovery) = &away.recovery {
                market.recovery = Some((recovery.username.0.to_string(), self.secret(&recovery.secret_file, 8)?));
            }
            identity.away.push(market);
        }
        Ok(identity)
    }

    fn secret(&self, file: &Spanned<PathBuf>, most_bytes: usize) -> anyhow::Result<String> {
        let path = self.source.locate(file.get_ref());
        let secret = Source::read(&path).and_then(|source| {
            let secret = source.text.trim();
            let is_sound =
                (1..=most_bytes).contains(&secret.len()) && secret.bytes().all(|byte| byte.is_ascii_graphic());
            let cause = || format!("{} must hold only the secret: 1 to {most_bytes} characters", path.display());
            is_sound.then(|| secret.to_owned()).with_context(cause)
        });
        secret.map_err(|error| self.source.fault(file.span(), error))
    }
}

/// `dir` if it is a node's folder, and otherwise the nodes' folders within it.
pub(crate) fn node_folders(dir: &Path) -> Vec<PathBuf> {
    let is_node = |folder: &Path| folder.join(FILE_NAME).exists();
    if is_node(dir) {
        return vec![dir.to_owned()];
    }
    let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
    let mut folders: Vec<_> = entries.map(|entry| entry.path()).filter(|folder| is_node(folder)).collect();
    folders.sort();
    folders
}
