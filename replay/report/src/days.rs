//! The journals that a report is of.

use std::ops::RangeBounds;
use std::path::{Path, PathBuf};

use beryl_journal::{Day, Reader};
use beryl_schemas::{Command, Date, Directory, Name};

use crate::Error;
use crate::firm::Firm;

/// One or more trading days' journals, in date order.
#[derive(Clone, Debug)]
pub struct Days(Vec<Reader>);

impl Days {
    /// Opens those of `dates`. A path is a day's folder, a pack, or a node's folder with all its days.
    pub fn open(paths: &[impl AsRef<Path>], dates: impl RangeBounds<Date>) -> Result<Self, Error> {
        let mut days = Vec::new();
        for path in paths.iter().flat_map(|path| journals_in(path.as_ref(), &dates)) {
            let reader = Reader::open(&path)?;
            let date = date_of(&reader)?;
            days.extend(dates.contains(&date).then_some((date, path, reader)));
        }
        days.sort_by_key(|&(date, ..)| date);
        if let Some([(day, one, _), (_, other, _)]) = days.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::DayTwice { day: *day, paths: [one.clone(), other.clone()] });
        }
        if days.is_empty() {
            return Err(Error::NoDays);
        }
        Ok(Self(days.into_iter().map(|(.., reader)| reader).collect()))
    }

    /// Each day's journal.
    pub fn readers(&self) -> &[Reader] {
        &self.0
    }

    /// Whether a firm has this name on any of the days. An MPID does not count.
    pub fn has_firm(&self, name: Name) -> Result<bool, Error> {
        match self.find_firm(name) {
            Err(Error::UnknownMember { .. }) => Ok(false),
            found => Ok(found? == Firm(name)),
        }
    }

    /// A firm's name comes before another firm's MPID. An MPID stands for the last firm that it was in.
    pub(crate) fn find_firm(&self, name: Name) -> Result<Firm, Error> {
        let mut of_mpid = None;
        for reader in &self.0 {
            let mut directory = Directory::default();
            for entry in beryl_replay::entries(reader)? {
                let command = entry?.command;
                // Only classes and groups bear on whether a member is admitted.
                if matches!(command, Command::Member(_) | Command::Class(_) | Command::Risk(_))
                    && directory.apply(&command).is_ok()
                    && let Some(firm) = directory.find_group(name)
                    && directory.groups()[firm.index()].owner.is_none()
                {
                    return Ok(Firm::with_id(firm, &directory));
                }
            }
            of_mpid = directory.find_member(name).map(|member| Firm::of(member, &directory)).or(of_mpid);
        }
        of_mpid.ok_or(Error::UnknownMember { name })
    }
}

pub(crate) fn date_of(reader: &Reader) -> Result<Date, Error> {
    let name = reader.day().to_string();
    name.parse().map_err(|_| Error::NotADate { path: reader.path().to_owned(), name })
}

/// A node's other days are left unopened, so that damage there is no hindrance. What is no node's folder is taken for a
/// journal, and its reader says if it is none.
fn journals_in(path: &Path, dates: &impl RangeBounds<Date>) -> Vec<PathBuf> {
    let date_in = |day: &Path| day.file_name()?.to_str()?.parse::<Day>().ok()?.as_str().parse::<Date>().ok();
    let inside = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
    let days = Vec::from_iter(inside.filter(|day| day.is_dir()).filter_map(|day| Some((date_in(&day)?, day))));
    if days.is_empty() {
        return vec![path.to_owned()];
    }
    days.into_iter().filter(|(date, _)| dates.contains(date)).map(|(_, day)| day).collect()
}
