//! `beryl init`: a sample exchange, ready to run.

mod clients;
pub(crate) mod credential;
pub(crate) mod rehearsal;
mod sample;

use std::fs;
use std::io::Write;
use std::net::{Ipv4Addr, TcpListener, UdpSocket};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, anyhow, bail};
use beryl_schemas::{Calendar, Date, Timestamp};

use self::clients::Login;
pub(crate) use self::clients::{PortFacts, operator_file};
pub(crate) use self::sample::{CLUSTER, peer_table};
use crate::config::{self, Config, Network, Source, Word, credentials};
use crate::script::Script;
use crate::{console, terminal};

pub(crate) const FIRST_OPERATOR: &str = "admin";
pub(crate) const FIRST_SUBSCRIBER: &str = "FEED1";
pub(crate) const SCRIPT: &str = "start.beryl";
pub(crate) const CREDENTIALS: &str = "credentials.toml";
pub(crate) const CLUSTER_KEY: &str = "cluster.key";
pub(crate) const CLIENTS: &str = "clients";
/// Among the clients' files, the console's first sign-in.
const CONSOLE_FILE: &str = "console.conf";

pub(crate) fn run(dir: &Path, is_cluster: bool, is_scheduled: bool, base_port: Option<u16>) -> anyhow::Result<()> {
    let nodes = if is_cluster { &sample::CLUSTER[..] } else { &[] };
    let own = [config::FILE_NAME, SCRIPT, CREDENTIALS, CLIENTS, CLUSTER_KEY, config::USERS]
        .iter()
        .chain(nodes)
        .map(|name| dir.join(name));
    let own: Vec<_> = own.collect();
    let journals =
        fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path()).filter(|path| is_day(path));
    let mut found = config::node_folders(dir).into_iter().map(|node| node.join(config::FILE_NAME)).chain(journals);
    if let Some(path) = found.next().or_else(|| own.iter().find(|path| path.symlink_metadata().is_ok()).cloned()) {
        bail!("{} has an exchange in it already ({}): choose another folder", dir.display(), path.display());
    }
    let base_port = choose_ports(base_port, nodes.len().max(1) as u16)?;
    let day = if is_scheduled { Calendar::default().trading_day_from(today()?) } else { today()? };
    let script = sample_script(day, is_scheduled)?;
    if let Err(error) = write_exchange(dir, nodes, base_port, &script) {
        // None of these was there before, and half an exchange would be refused by the next attempt.
        own.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))));
        return Err(error);
    }
    terminal::say(format_args!("made an exchange for {day} in {}", dir.display()))?;
    terminal::say(format_args!("members' settings and secrets are in {}", dir.join(CLIENTS).display()))?;
    let (port, file) = (sample::console_port(base_port), dir.join(CLIENTS).join(CONSOLE_FILE));
    terminal::say(format_args!(
        "its console will be at http://127.0.0.1:{port}, and the sign-in is in {}",
        file.display()
    ))?;
    let folders = if is_cluster { nodes.iter().map(|name| dir.join(name)).collect() } else { vec![dir.to_owned()] };
    terminal::say(format_args!("to run it:"))?;
    folders.iter().try_for_each(|folder| terminal::say(format_args!("  beryl node {}", folder.display())))
}

fn choose_ports(base_port: Option<u16>, nodes: u16) -> anyhow::Result<u16> {
    let draw =
        || free_ports(sample::port_count(nodes)).map_err(|error| anyhow!("{error}: choose one with --base-port"));
    base_port.map_or_else(draw, Ok)
}

pub(crate) fn is_day(path: &Path) -> bool {
    path.file_name().and_then(|name| name.to_str()).is_some_and(|name| name.parse::<beryl_journal::Day>().is_ok())
}

fn write_exchange(dir: &Path, nodes: &[&str], base_port: u16, script: &str) -> anyhow::Result<()> {
    let write = |folder: &Path, name: &str, text: &str| {
        let written = fs::create_dir_all(folder).and_then(|()| fs::write(folder.join(name), text));
        written.with_context(|| format!("cannot write {}", folder.join(name).display()))
    };
    write(dir, SCRIPT, script)?;
    if nodes.is_empty() {
        write(dir, config::FILE_NAME, &sample::settings(base_port, 0, false))?;
    }
    for (place, name) in nodes.iter().enumerate() {
        write(&dir.join(name), config::FILE_NAME, &sample::settings(base_port, place, true))?;
    }
    issue_credentials(dir, &[])?;
    let (name, password) = (FIRST_OPERATOR.parse().expect("it is a word"), credential::new_password()?);
    console::users::add(&dir.join(config::USERS), name, beryl_console::Role::Operator, None, &password)?;
    write_private(&dir.join(CLIENTS).join(CONSOLE_FILE), &format!("User={name}\nPassword={password}\n"))
}

pub(crate) fn sample_script(day: Date, is_scheduled: bool) -> anyhow::Result<String> {
    sample::script(day, is_scheduled).with_context(|| format!("the calendar ends too soon after {day}"))
}

/// The value of `key` in a member's file.
pub(crate) fn client_setting(dir: &Path, file: &str, key: &str) -> anyhow::Result<String> {
    let path = dir.join(CLIENTS).join(file);
    let text = Source::read(&path)?.text;
    let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
    value.map(str::to_owned).with_context(|| format!("{} has no {key}= line", path.display()))
}

/// Writes fresh credentials for an operator, the console, a subscriber and each port of the script. Without `addresses`, they are for
/// loopback. A cluster gets a key if it has none; one that it has stays, since its journals are marked with that.
pub(crate) fn issue_credentials(dir: &Path, addresses: &[Network]) -> anyhow::Result<()> {
    write_private(&dir.join(CREDENTIALS), credentials::HEADING)?;
    let config = Config::find(dir)?;
    if config.peers.len() > 1 && config.cluster_key().is_err() {
        let mut key = [0; 32];
        getrandom::fill(&mut key)?;
        write_private(&dir.join(CLUSTER_KEY), &(terminal::hex(&key) + "\n"))?;
    }
    let (directory, word) =
        (Script::load(&config)?.directory, |name: &str| name.parse::<Word>().map_err(|cause| anyhow!(cause)));
    let mut logins = vec![
        (word(FIRST_OPERATOR)?, Login::Operator),
        (word(console::OPERATOR)?, Login::Operator),
        (word(FIRST_SUBSCRIBER)?, Login::Subscriber),
    ];
    for port in directory.ports() {
        let facts = PortFacts::find(port.name, &directory).expect("the port is in the directory");
        logins.push((word(&port.name.to_string())?, Login::Port(facts)));
    }
    credential::issue(&config, &logins, addresses).map(drop)
}

/// The date on Eastern clocks.
pub(crate) fn today() -> anyhow::Result<Date> {
    let now = Timestamp(SystemTime::UNIX_EPOCH.elapsed()?.as_nanos().try_into()?).to_string();
    Ok(now.split('T').next().unwrap_or_default().parse()?)
}

/// The first of `count` ports that are free now. They are drawn at random, since another exchange that is not running
/// cannot be seen, and lie outside the range that the system gives to outgoing connections if there is room.
pub(crate) fn free_ports(count: u16) -> anyhow::Result<u16> {
    const LOWEST: u16 = 10_000;
    const ATTEMPTS: usize = 1_000;
    let range = fs::read_to_string("/proc/sys/net/ipv4/ip_local_port_range").unwrap_or_default();
    let (low, high) = match Vec::from_iter(range.split_whitespace().flat_map(str::parse::<u16>))[..] {
        [low, high] => (low, high),
        _ => (32_768, u16::MAX),
    };
    let is_free = |port| {
        TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok() && UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).is_ok()
    };
    for attempt in 0..2 * ATTEMPTS {
        let base = LOWEST + (getrandom::u32()? % u32::from(u16::MAX - LOWEST - count)) as u16;
        if (base + count <= low || base > high || attempt >= ATTEMPTS) && (base..base + count).all(is_free) {
            return Ok(base);
        }
    }
    bail!("found no run of {count} free ports on loopback")
}

/// Replaces a file in one step, with one that only its owner can read.
pub(crate) fn write_private(path: &Path, text: &str) -> anyhow::Result<()> {
    let draft = path.with_added_extension("new");
    let write = || {
        let _ = fs::remove_file(&draft);
        let mut file = fs::File::options().write(true).create_new(true).mode(0o600).open(&draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_data()?;
        fs::rename(&draft, path)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Makes a folder, and any above it, that only its owner can enter.
fn make_private_folder(path: &Path) -> anyhow::Result<()> {
    let made = fs::DirBuilder::new().recursive(true).mode(0o700).create(path);
    made.with_context(|| format!("cannot make {}", path.display()))
}
