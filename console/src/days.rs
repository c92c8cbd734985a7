//! The trading days that the console can show, and the trackers of those that are being looked at.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use beryl_journal::{Day, Reader};
use beryl_replay::Index;
use beryl_schemas::Date;

use crate::lock;
use crate::problem::{Kind, Problem};
use crate::tracker::Tracker;

/// Each holds an engine. The latest day's is always kept, and of the others those that were used last.
const MAX_TRACKERS: usize = 3;

type Slot = Arc<Mutex<Option<Tracker>>>;

pub(crate) struct Days {
    /// A node's folder, a day's, or a pack.
    pub(crate) journal: PathBuf,
    index: Option<PathBuf>,
    /// The one that was used last comes last.
    trackers: Mutex<Vec<(Date, Slot)>>,
}

impl Days {
    pub(crate) fn new(journal: PathBuf, index: Option<PathBuf>) -> Self {
        Self { journal, index, trackers: Mutex::default() }
    }

    /// Each day and its journal, in order. There is at least one.
    pub(crate) fn list(&self) -> Result<Vec<(Date, PathBuf)>, Problem> {
        let date = |name: &str| name.parse::<Day>().ok()?.as_str().parse::<Date>().ok();
        let inside = std::fs::read_dir(&self.journal).into_iter().flatten().flatten();
        let days = inside.filter_map(|entry| Some((date(entry.file_name().to_str()?)?, entry.path())));
        let mut days = Vec::from_iter(days.filter(|(_, path)| path.is_dir()));
        days.sort();
        if days.is_empty() {
            let day = Reader::open(&self.journal)?.day();
            let day = date(day.as_str()).ok_or_else(|| Kind::Failed.because(format_args!("{day} is not a date")))?;
            days.push((day, self.journal.clone()));
        }
        Ok(days)
    }

    /// That day, or else the latest.
    pub(crate) fn find(&self, day: Option<Date>) -> Result<(Date, PathBuf), Problem> {
        pick(&self.list()?, day)
    }

    pub(crate) fn open(&self, day: Option<Date>) -> Result<Reader, Problem> {
        Ok(Reader::open(self.find(day)?.1)?)
    }

    pub(crate) fn index(&self) -> Option<Index> {
        self.index.as_ref().map(|folder| Index::new(folder, Index::DEFAULT_LIMIT_BYTES))
    }

    /// Brings the day's tracker on, and shows it to `look`. Until it has first caught up, that fails with `loading`.
    pub(crate) fn track<T>(
        &self,
        day: Option<Date>,
        look: impl FnOnce(&mut Tracker) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let days = self.list()?;
        let ((day, path), (latest, _)) = (pick(&days, day)?, pick(&days, None)?);
        let slot = self.slot(day, latest);
        let mut slot = lock(&slot);
        if slot.as_mut().map(Tracker::refresh).transpose()? != Some(true) {
            // The old engine goes before the new one grows.
            *slot = None;
            *slot = Some(Tracker::open(&path, day)?);
        }
        let tracker = slot.as_mut().expect("it has just been made");
        tracker.catch_up()?;
        look(tracker)
    }

    fn slot(&self, day: Date, latest: Date) -> Slot {
        let mut trackers = lock(&self.trackers);
        let found = trackers.extract_if(.., |(other, _)| *other == day).next();
        if trackers.len() >= MAX_TRACKERS {
            trackers.extract_if(.., |(other, _)| *other != latest).next();
        }
        trackers.push_mut(found.unwrap_or((day, Slot::default()))).1.clone()
    }
}

fn pick(days: &[(Date, PathBuf)], day: Option<Date>) -> Result<(Date, PathBuf), Problem> {
    let found = days.iter().rfind(|(other, _)| day.is_none_or(|day| day == *other)).cloned();
    found.ok_or_else(|| Kind::NotFound.because(format_args!("there is no journal of {}", day.unwrap_or(Date::DEFAULT))))
}
