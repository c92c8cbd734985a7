//! `beryl dr test`: a copy of a node that runs alone, so that members can rehearse a recovery.

use std::fs;
use std::path::Path;

use anyhow::{Context, ensure};
use beryl_journal::{Lock, Member, Options, Reader, Role, Standing, Writer};

use super::{CLIENTS, CREDENTIALS, SCRIPT, choose_ports, make_private_folder, sample, write_private};
use crate::config::{self, Config, REHEARSAL_ID};
use crate::node::rolled;
use crate::terminal::say;

pub(crate) fn run(dir: &Path, copy: &Path, base_port: Option<u16>) -> anyhow::Result<()> {
    let config = Config::find(dir)?;
    let reader = Reader::open(config.source.locate(Path::new(".")))?;
    let is_begun = reader.origin().index == 0 || reader.head() != reader.origin();
    ensure!(is_begun, "{} is just starting {}: try again", config.name(), reader.day());
    let is_free = fs::read_dir(copy).map_or(copy.symlink_metadata().is_err(), |mut entries| entries.next().is_none());
    ensure!(is_free, "{} is not an empty folder: choose another", copy.display());
    let base_port = choose_ports(base_port, 1)?;
    // The folder was empty, and half a copy would be refused by the next attempt.
    write_copy(&config, &reader, copy, base_port).inspect_err(|_| drop(fs::remove_dir_all(copy)))?;
    say(format_args!("copied {} up to sequence {} into {}", config.name(), reader.head().seq, copy.display()))?;
    say(format_args!("it listens on loopback: change that in {}", copy.join(config::FILE_NAME).display()))?;
    say(format_args!("to run it:\n  beryl node {}", copy.display()))
}

fn write_copy(config: &Config, reader: &Reader, copy: &Path, base_port: u16) -> anyhow::Result<()> {
    // Under an id that no beryl.toml can give a peer, so that no cluster takes this journal back.
    let mut options = Options::default();
    options.standing = Standing::new(REHEARSAL_ID, vec![Member { id: REHEARSAL_ID, role: Role::Voter }], reader.head());
    options.standing.epoch = reader.standing().epoch + 1;
    options.standing.term = u64::from(reader.standing().epoch) << 32;
    options.previous_day = Some(*reader.origin());
    let (mut writer, _) = Writer::open(Lock::acquire(copy)?, reader.day(), &options)?;
    reader.batches().try_for_each(|batch| writer.append(&batch?))?;
    writer.sync()?;
    writer.commit(writer.tip().index);
    if reader.origin().index > 0 {
        // The copy has no day before to make it from.
        write_private(&writer.path().join(rolled::FILE_NAME), &rolled::text(reader)?)?;
    }
    writer.close()?;

    let duplicate = |from: &Path, to: &Path| {
        write_private(to, &fs::read_to_string(from).with_context(|| format!("cannot read {}", from.display()))?)
    };
    let script = config.source.locate(config.script.get_ref());
    fs::copy(&script, copy.join(SCRIPT)).with_context(|| format!("cannot copy {}", script.display()))?;
    duplicate(&config.credentials_path(), &copy.join(CREDENTIALS))?;
    if config.users_path().exists() {
        duplicate(&config.users_path(), &copy.join(config::USERS))?;
    }
    let operators = copy.join(CLIENTS).join(super::clients::OPERATORS);
    make_private_folder(&operators)?;
    for entry in fs::read_dir(config.clients_path().join(super::clients::OPERATORS)).into_iter().flatten().flatten() {
        duplicate(&entry.path(), &operators.join(entry.file_name()))?;
    }
    let path = copy.join(config::FILE_NAME);
    fs::write(&path, sample::rehearsal(base_port, config.comp_id()))
        .with_context(|| format!("cannot write {}", path.display()))
}
