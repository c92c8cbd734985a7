//! The console put together: from a journal alone by `beryl console`, and for a node or the demo.

mod operations;
pub(crate) mod users;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::Context;
use beryl_console::{Console, Guest, Role, Settings, User};
use beryl_journal::Reader;

use self::operations::AdminPorts;
use self::users::Watched;
use crate::config::{self, Config, Host};
use crate::node::Offset;
use crate::processes::stop_on_signals;
use crate::terminal::{self, say};
use crate::{forensics, tls};

/// The admin port's login that acts for the console's users.
pub(crate) const OPERATOR: &str = "console";
/// The same port each time keeps the addresses in an incident report good.
const USUAL_PORT: u16 = 8800;

/// Serve the web console from a journal alone, and print a link to it
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  beryl console day
  beryl console sites/nj1 --against sites/chi1
  beryl console day --listen 10.0.0.5:8800 --certificate server.pem --key server.key --users users.toml

The link works once, and lets a regulator in. The next is printed once it is used. Nothing can be changed from here: a
running node serves the console that can.")]
pub(crate) struct Options {
    /// An exchange's or a node's folder, one day's folder, or a file from `beryl journal pack`
    #[arg(required_unless_present = "openapi")]
    dir: Option<PathBuf>,
    /// Where to listen [default: 127.0.0.1:8800, or another port if that is taken]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// A name that browsers know it by, beside localhost and its own address
    #[arg(long = "host", value_name = "NAME")]
    hosts: Vec<Host>,
    /// Speak only HTTPS, with this PEM certificate
    #[arg(long, value_name = "FILE", requires = "key")]
    certificate: Option<PathBuf>,
    /// Its PEM key
    #[arg(long, value_name = "FILE", requires = "certificate")]
    key: Option<PathBuf>,
    /// Let those in this file of `beryl user` sign in too
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,
    /// Another journal, or a divergence-SEQ.out, for a bisect to compare with
    #[arg(long, value_name = "PATH")]
    against: Vec<PathBuf>,
    /// Where to keep checkpoints, 2 GiB at most [default: as `beryl book`]
    #[arg(long, value_name = "DIR")]
    index: Option<PathBuf>,
    /// Print the API's OpenAPI description, and serve nothing
    #[arg(long, exclusive = true)]
    openapi: bool,
}

pub(crate) fn run(options: Options) -> anyhow::Result<()> {
    let Some(dir) = options.dir else { return terminal::flush(&mut beryl_console::openapi()) };
    let mut nodes = config::node_folders(&dir);
    nodes.retain(|node| Reader::open(node).is_ok());
    let mut settings = Settings::new(if nodes.is_empty() { dir } else { nodes.remove(0) });
    Reader::open(&settings.journal)?;
    for path in options.against.iter().chain(&options.users) {
        path.metadata().with_context(|| path.display().to_string())?;
    }
    settings.against = [options.against, nodes].concat();
    settings.index = options.index.or_else(forensics::default_index);
    settings.hosts = options.hosts.into_iter().map(|host| host.0).collect();
    settings.tls =
        options.certificate.zip(options.key).map(|(certificate, key)| tls::server(&certificate, &key)).transpose()?;
    if let Some(path) = options.users {
        settings.users = Some(Box::new(Watched::open(path)?));
    }
    settings.guest = Some(guest("guest", Role::Regulator, ""));
    let (stop, listener) = (stop_on_signals()?, listen(options.listen)?);
    let _console = serve(listener, settings)?;
    while !stop.load(Ordering::Relaxed) {
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

/// Each link is printed after `label`.
pub(crate) fn guest(name: &str, role: Role, label: &'static str) -> Guest {
    Guest::new(User::new(name, role, None), move |link| drop(say(format_args!("{label}{link}"))))
}

pub(crate) fn listen(address: Option<SocketAddr>) -> anyhow::Result<TcpListener> {
    let Some(address) = address else {
        return Ok(TcpListener::bind(&[USUAL_PORT, 0].map(|port| (Ipv4Addr::LOCALHOST, port).into())[..])?);
    };
    TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))
}

pub(crate) fn serve(listener: TcpListener, settings: Settings) -> anyhow::Result<Console> {
    if settings.tls.is_none() && !listener.local_addr()?.ip().is_loopback() {
        tracing::warn!("the console listens beyond loopback without TLS, so passwords cross the network in the clear");
    }
    beryl_console::serve(listener, settings).context("cannot start the console")
}

/// For the node of `config`, which is running.
pub(crate) fn settings_of(config: &Config, clock_offset: &Offset) -> anyhow::Result<Settings> {
    let folder = config.source.locate(Path::new(""));
    let mut settings = Settings::new(if folder.as_os_str().is_empty() { ".".into() } else { folder });
    let beside = config.peers.iter().filter(|peer| peer.name != config.name).map(|peer| peer.name.get_ref().0);
    settings.against = beside.map(|name| settings.journal.join("..").join(name.as_str())).collect();
    settings.index = Some(config.index_path());
    settings.users = Some(Box::new(Watched::open(config.users_path())?));
    settings.operations = Some(Box::new(AdminPorts::new(config, clock_offset.clone())));
    Ok(settings)
}

/// The console of `[console]`, if the node has one.
pub(crate) fn start(config: &Config, clock_offset: &Offset) -> anyhow::Result<Option<Console>> {
    let Some(table) = &config.console else { return Ok(None) };
    let mut settings = settings_of(config, clock_offset)?;
    settings.tls = config.server_tls(table.tls.as_ref())?;
    settings.hosts = table.hosts.iter().map(|host| host.0.0.clone()).collect();
    let listener =
        listen(Some(table.listen.get_ref().0.0)).map_err(|error| config.source.fault(table.listen.span(), error))?;
    serve(listener, settings).map(Some)
}
