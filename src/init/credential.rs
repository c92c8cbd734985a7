//! `beryl credential`: fresh secrets.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, bail};
use beryl_gateway::{Realm, SecretHash};

use super::clients::{Clients, Login, PortFacts};
use super::write_private;
use crate::admin::client::Client;
use crate::cli::{CredentialKind, CredentialOptions};
use crate::config::credentials::Credentials;
use crate::config::{Config, Network, Word};
use crate::script::Script;
use crate::terminal;

/// The capitals and digits come first, since a SesM computer ID has no letter case.
const ALPHABET: &[u8; 62] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789abcdefghijklmnopqrstuvwxyz";
const CASELESS: usize = 36;
const COMPUTER_ID_LENGTH: usize = 8;
const PASSWORD_LENGTH: usize = 32;

pub(crate) fn run(options: &CredentialOptions) -> anyhow::Result<()> {
    let config = Config::find(&options.dir)?;
    let known = Credentials::read(&config.credentials_path())?.find(options.name);
    let realm = match (options.kind, &known[..]) {
        (Some(CredentialKind::Operator), _) => Realm::Operator,
        (Some(CredentialKind::Subscriber), _) => Realm::Subscriber,
        (Some(CredentialKind::Port), _) | (None, []) => Realm::Port,
        (None, &[(realm, _)]) => realm,
        (None, _) => bail!("{} has several credentials: say which with --kind", options.name),
    };
    // Another spelling would leave the old file behind.
    let name = known.iter().find(|&&(other, _)| other == realm).map_or(options.name, |&(_, name)| name);
    let login = match realm {
        Realm::Operator => Login::Operator,
        Realm::Subscriber => Login::Subscriber,
        _ => Login::Port(find_port(&config, name, options.login.operator)?),
    };
    let paths = issue(&config, &[(name, login)], &options.addresses)?;
    terminal::say(format_args!("the new secret of {name} is in {}", paths[0].display()))
}

/// In the start-of-day script, or else on the running exchange.
fn find_port(config: &Config, name: Word, operator: Word) -> anyhow::Result<PortFacts> {
    if let Some(facts) = PortFacts::find(name.0, &Script::load(config)?.directory) {
        return Ok(facts);
    }
    let ask = || anyhow::Ok(Client::new(config, operator)?.open_leader()?.ask(&format!("port {name}"))?);
    let advice = "(for an operator or a subscriber, use --kind)";
    let answer = ask().with_context(|| format!("the start-of-day script has no port {name} {advice}"))?;
    let facts = answer.first().and_then(|line| PortFacts::parse(line.strip_prefix("port ")?));
    facts.with_context(|| format!("there is no port {name}: make it first, with a `port` line in `beryl ctl` {advice}"))
}

/// Gives each login a fresh secret, and gives the files that hold them.
pub(super) fn issue(config: &Config, logins: &[(Word, Login)], addresses: &[Network]) -> anyhow::Result<Vec<PathBuf>> {
    let (clients, credentials) = (Clients::new(config)?, config.credentials_path());
    // Two at once would each write the file without the other's change.
    let lock = File::open(config.clients_path()).and_then(|folder| folder.lock().map(|()| folder));
    let _lock = lock.with_context(|| format!("cannot lock {}", config.clients_path().display()))?;
    let mut paths = Vec::new();
    for (name, login) in logins {
        let secret = match login.is_sesm() {
            true => random_text(&ALPHABET[..CASELESS], COMPUTER_ID_LENGTH)?,
            false => new_password()?,
        };
        let mut salt = [0; 16];
        getrandom::fill(&mut salt)?;
        let hash = SecretHash::new(salt, secret.as_bytes());
        let (path, text) = clients.prepare(*name, login, &secret)?;
        write_private(&credentials, &Credentials::read(&credentials)?.with(login.realm(), *name, hash, addresses))?;
        write_private(&path, &text)?;
        paths.push(path);
    }
    Ok(paths)
}

pub(crate) fn new_password() -> Result<String, getrandom::Error> {
    random_text(ALPHABET, PASSWORD_LENGTH)
}

fn random_text(alphabet: &[u8], length: usize) -> Result<String, getrandom::Error> {
    // From 64 bits, the remainder's bias is below one part in 10^17.
    (0..length).map(|_| Ok(char::from(alphabet[(getrandom::u64()? % alphabet.len() as u64) as usize]))).collect()
}
