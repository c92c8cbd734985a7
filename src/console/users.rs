//! The console's users file, and `beryl user`, which edits it.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, bail, ensure};
use beryl_console::{PasswordHash, Role, User, Users};
use beryl_schemas::Name;
use beryl_schemas::text::Lines;
use serde::Deserialize;
use toml::Spanned;

use crate::config::credentials::{Version, version};
use crate::config::{Config, Parsed, Source, Word};
use crate::init::credential::new_password;
use crate::init::write_private;
use crate::script::Script;
use crate::terminal::say;

const HEADING: &str = "\
# Who may sign in to the console, as what, and the Argon2 hash of each one's password.
# `beryl user` edits this file. A running console reads it again when it changes.
";
const PASSWORD_CHARS: std::ops::RangeInclusive<usize> = 12..=256;

/// With `@console` after it, it is an operator's name in the journal.
pub(crate) type UserName = Word<24>;

/// Add a user of the console, give one a new password, or remove one
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  beryl user ex alice --role operator
  beryl user ex bob --role member --firm EEM1
  beryl user ex bob --password-stdin < secret.txt
  beryl user ex bob --remove

It prints the new password once, and keeps only its hash. The user's sessions end.")]
pub(crate) struct Options {
    /// The exchange's folder or a node's, or a file for `beryl console --users`
    dir: PathBuf,
    /// Up to 24 letters, digits, - and _. Letter case does not count
    name: UserName,
    /// operator, regulator or member [default: what they are already]
    #[arg(long)]
    role: Option<Role>,
    /// A member's firm, which for an MPID without `firm=` is the MPID itself
    #[arg(long)]
    firm: Option<Name>,
    /// Take the password, of 12 to 256 characters, from the first line of standard input
    #[arg(long)]
    password_stdin: bool,
    /// Remove the user
    #[arg(long, conflicts_with_all = ["role", "firm", "password_stdin"])]
    remove: bool,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    let is_file = options.dir.is_file() || options.dir.extension().is_some_and(|ending| ending == "toml");
    let (path, name) =
        (if is_file { options.dir.clone() } else { Config::find(&options.dir)?.users_path() }, options.name);
    let known = UsersFile::read(&path)?.find(name.as_str()).map(|(user, _)| user);
    if options.remove {
        ensure!(known.is_some(), "{} has no user {name}", path.display());
        return edit(&path, name, None).and_then(|()| say(format_args!("{name} is removed")));
    }
    let role = options
        .role
        .or(known.as_ref().map(|user| user.role))
        .with_context(|| format!("{name} is new: give a --role"))?;
    let firm = options.firm.or(known.and_then(|user| user.firm).filter(|_| role == Role::Member));
    ensure!(firm.is_some() == (role == Role::Member), "a member has a --firm, and no other role has");
    if let Some(firm) = options.firm.filter(|_| !is_file) {
        check_firm(&Config::find(&options.dir)?, firm)?;
    }
    let password = if options.password_stdin { read_password()? } else { new_password()? };
    add(&path, name, role, firm, &password)?;
    let firm = firm.map_or(String::new(), |firm| format!(" of {firm}"));
    say(format_args!("{name} signs in as: {role}{firm}"))?;
    if options.password_stdin { Ok(()) } else { say(format_args!("password: {password}")) }
}

/// A firm that the first day's script lacks may have been admitted since.
fn check_firm(config: &Config, name: Name) -> anyhow::Result<()> {
    let directory = Script::load(config)?.directory;
    let Some(member) = directory.find_member(name).filter(|_| directory.find_group(name).is_none()) else {
        return Ok(());
    };
    bail!("{name} is an MPID, and its firm is {}", directory.groups()[directory.groups_of(member)[0].index()].name)
}

fn read_password() -> anyhow::Result<String> {
    let password = Lines::new(std::io::stdin())?.next_line()?.unwrap_or_default().to_owned();
    let (least, most) = PASSWORD_CHARS.into_inner();
    ensure!(PASSWORD_CHARS.contains(&password.chars().count()), "a password has {least} to {most} characters");
    Ok(password)
}

/// It takes the place of any user of that name.
pub(crate) fn add(path: &Path, name: UserName, role: Role, firm: Option<Name>, password: &str) -> anyhow::Result<()> {
    // A JSON string is a TOML string too.
    let firm = firm.map(|firm| format!("firm = {}\n", serde_json::json!(String::from_utf8_lossy(firm.as_bytes()))));
    let (firm, hash) = (firm.unwrap_or_default(), PasswordHash::new(password)?);
    edit(path, name, Some(format!("\n[user.{name}]\nrole = \"{role}\"\n{firm}password = \"{hash}\"\n")))
}

/// Takes the user's lines out, and appends `table`. All else stays as it is.
fn edit(path: &Path, name: UserName, table: Option<String>) -> anyhow::Result<()> {
    // Two at once would each write the file without the other's change. The folder's own lock is a node's.
    let lock_path = path.with_added_extension("lock");
    let lock = File::create(&lock_path).and_then(|file| file.lock().map(|()| file));
    let _lock = lock.with_context(|| format!("cannot lock {}", lock_path.display()))?;
    let UsersFile { source: Source { mut text, .. }, mut users } = UsersFile::read(path)?;
    if let Some((key, entry)) = users.extract_if(.., |key, _| is_named(key, name.as_str())).next() {
        let ends = [Some(entry.role.span()), entry.firm.map(|firm| firm.span()), Some(entry.password.span())];
        let last = ends.into_iter().flatten().map(|span| span.end).max().unwrap_or(0);
        let start = text[..key.span().start].rfind('\n').map_or(0, |end| end + 1);
        let end = text[last..].find('\n').map_or(text.len(), |end| last + end + 1);
        text.replace_range(start - usize::from(text[..start].ends_with("\n\n"))..end, "");
    }
    text.extend(table.as_deref());
    let edited = UsersFile::of(Source { path: path.to_owned(), text });
    let edited = edited.ok().filter(|edited| edited.users.len() == users.len() + usize::from(table.is_some()));
    let edited =
        edited.with_context(|| format!("{}: give each user a [user.NAME] table of its own first", path.display()))?;
    write_private(path, &edited.source.text)
}

type Key = Spanned<Parsed<UserName>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tables {
    #[serde(default)]
    user: BTreeMap<Key, Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `role` and `password`")]
struct Entry {
    role: Spanned<Parsed<Role>>,
    firm: Option<Spanned<Parsed<Name>>>,
    password: Spanned<Parsed<PasswordHash>>,
}

struct UsersFile {
    source: Source,
    users: BTreeMap<Key, Entry>,
}

fn is_named(key: &Key, name: &str) -> bool {
    key.get_ref().0.as_str().eq_ignore_ascii_case(name)
}

impl UsersFile {
    /// One that is not there has nobody in it.
    fn read(path: &Path) -> anyhow::Result<Self> {
        let empty = || Source { path: path.to_owned(), text: HEADING.to_owned() };
        Self::of(if path.try_exists().is_ok_and(|exists| !exists) { empty() } else { Source::read(path)? })
    }

    fn of(source: Source) -> anyhow::Result<Self> {
        let (Tables { user: users }, mut names) = (source.parse()?, std::collections::BTreeSet::new());
        for (key, entry) in &users {
            let is_new = names.insert(key.get_ref().0.0.to_uppercase());
            source.require(is_new, key, "another user has this name: letter case does not count")?;
            let is_sound = entry.firm.is_some() == (entry.role.get_ref().0 == Role::Member);
            source.require(is_sound, &entry.role, "a member has a `firm`, and no other role has")?;
        }
        Ok(Self { source, users })
    }

    fn find(&self, name: &str) -> Option<(User, PasswordHash)> {
        let (key, entry) = self.users.iter().find(|(key, _)| is_named(key, name))?;
        let firm = entry.firm.as_ref().map(|firm| firm.get_ref().0);
        Some((User::new(key.get_ref().0.as_str(), entry.role.get_ref().0, firm), entry.password.get_ref().0.clone()))
    }
}

/// The users of a running console.
pub(super) struct Watched(Mutex<(Option<Version>, UsersFile)>);

impl Watched {
    pub(super) fn open(path: PathBuf) -> anyhow::Result<Self> {
        Ok(Self((version(&path), UsersFile::read(&path)?).into()))
    }
}

impl Users for Watched {
    /// A mistake in the file must not lock everybody out, so it changes nothing.
    fn find(&self, name: &str) -> Option<(User, PasswordHash)> {
        let (known, file) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let latest = version(&file.source.path);
        if latest != std::mem::replace(known, latest) {
            match UsersFile::read(&file.source.path) {
                Ok(read) => *file = read,
                Err(error) => tracing::error!("{error:#}; the console's users stay as they are"),
            }
        }
        file.find(name)
    }
}
