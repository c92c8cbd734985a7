//! The part of a day that is likely to matter, as lines. Names take the place of ids here, so that listings can go.

use std::collections::{HashMap, HashSet};

use beryl_journal::Reader;
use beryl_schemas::text::{ScriptWriter, split_words};
use beryl_schemas::{ClassId, Command, Directory, MemberId, OrderKey, SeriesId, Timestamp};

use super::target::Target;
use super::trial::Line;
use crate::Error;
use crate::condition::new_key;
use crate::world::entries;

/// A slice is held in memory.
const MAX_LINES: usize = 5_000_000;
const MAX_BYTES: usize = 1 << 30;

/// Each is tried only if the one before does not show the target.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Width {
    /// The named orders, and the named members' quotes in the named series.
    Parties,
    Series,
    Classes,
    Everything,
}

impl Width {
    pub(super) const ALL: [Self; 4] = [Self::Parties, Self::Series, Self::Classes, Self::Everything];
}

/// What the target names. A wrong guess here costs only time.
#[derive(Default)]
pub(super) struct Focus {
    directory: Directory,
    classes: HashSet<ClassId>,
    series: HashSet<SeriesId>,
    members: HashSet<MemberId>,
    /// By the key that each was entered with.
    orders: HashSet<OrderKey>,
}

impl Focus {
    pub(super) fn new(reader: &Reader, target: &Target<'_>, progress: &dyn Fn(u64)) -> Result<Self, Error> {
        let (mut focus, mut origins, mut named) = (Self::default(), HashMap::new(), target.orders.clone());
        each_command(reader, target, progress, |seq, _, command| {
            // A refused command lists nothing.
            let _ = focus.directory.apply(&command);
            let origin = match &command {
                Command::Order(order) => Some((order.key, order.instrument.shim())),
                Command::Replace(replace) => origins.get(&replace.key).copied(),
                _ => None,
            };
            if let Some((key, origin)) = new_key(&command).zip(origin) {
                origins.entry(key).or_insert(origin);
            }
            if seq == target.seq {
                named.extend(focus.take_in_command(&command, target.evidence.is_empty()));
            }
            Ok(())
        })?;
        for word in target.evidence.iter().flat_map(|line| split_words(line)) {
            named.extend(focus.take_in_word(word));
        }
        for &(key, series) in named.iter().filter_map(|key| origins.get(key)) {
            focus.orders.insert(key);
            focus.series.insert(series);
            focus.members.insert(key.member);
        }
        let listed = focus.series.iter().filter_map(|series| focus.directory.series().get(series.index()));
        focus.classes.extend(listed.map(|series| series.class));
        Ok(focus)
    }

    /// Gives the order that it is about.
    fn take_in_command(&mut self, command: &Command, is_all_there_is: bool) -> Option<OrderKey> {
        match command {
            Command::Order(order) => return Some(order.key),
            Command::Cancel(cancel) => return Some(cancel.key),
            Command::Replace(replace) => return Some(replace.key),
            Command::RouteReport(report) => return Some(report.key),
            Command::Away(away) => drop(self.series.insert(away.series)),
            Command::Quotes(bulk) => {
                self.members.insert(bulk.member);
                self.series.extend(bulk.quotes.iter().filter(|_| is_all_there_is).map(|quote| quote.instrument.shim()));
            }
            _ => {}
        }
        None
    }

    /// Gives the order that it names.
    fn take_in_word(&mut self, word: &str) -> Option<OrderKey> {
        let value = word.split_once('=').map_or(word, |(_, value)| value);
        for name in value.split(['/', ':']).filter_map(|name| name.trim_matches('"').parse().ok()) {
            self.classes.extend(self.directory.find_class(name));
            self.series.extend(self.directory.find_series(name));
            self.members.extend(self.directory.find_member(name));
        }
        let (member, id) = value.split_once(':')?;
        Some(OrderKey {
            member: self.directory.find_member(member.parse().ok()?)?,
            id: id.trim_matches('"').parse().ok()?,
        })
    }

    fn has_class(&self, class: ClassId, width: Width) -> bool {
        width == Width::Everything || self.classes.contains(&class)
    }

    fn has_series(&self, series: SeriesId, width: Width) -> bool {
        let listed = || self.directory.series().get(series.index());
        match width {
            Width::Parties | Width::Series => self.series.contains(&series),
            Width::Classes => listed().is_some_and(|listed| self.classes.contains(&listed.class)),
            Width::Everything => true,
        }
    }
}

/// Whatever names a class or a series that is left out cannot be read, and the trial drops it.
pub(super) fn cut(
    reader: &Reader,
    target: &Target<'_>,
    focus: &Focus,
    width: Width,
    progress: &dyn Fn(u64),
) -> Result<Vec<Line>, Error> {
    let (mut writer, mut orders, mut lines, mut text, mut bytes) =
        (ScriptWriter::new(), HashSet::new(), Vec::new(), String::new(), 0);
    each_command(reader, target, progress, |seq, time, mut command| {
        let has_order = |key| width == Width::Everything || orders.contains(key);
        let is_wanted = match &mut command {
            Command::Class(class) => focus.directory.find_class(class.name).is_none_or(|id| focus.has_class(id, width)),
            Command::Series(series) => {
                focus.directory.find_series(series.name).is_none_or(|id| focus.has_series(id, width))
            }
            Command::Underlying(stock) => focus.has_class(stock.class, width),
            Command::Away(away) => focus.has_series(away.series, width),
            Command::Order(order) if width == Width::Parties => focus.orders.contains(&order.key),
            Command::Order(order) => focus.has_series(order.instrument.shim(), width),
            Command::Cancel(cancel) => has_order(&cancel.key),
            Command::Replace(replace) => has_order(&replace.key),
            Command::RouteReport(report) => has_order(&report.key),
            Command::Quotes(bulk) => {
                bulk.quotes.retain(|quote| focus.has_series(quote.instrument.shim(), width));
                !bulk.quotes.is_empty() && (width > Width::Parties || focus.members.contains(&bulk.member))
            }
            // The next command fires the same timers. Only for the last does it matter which command does.
            Command::Tick | Command::Message(_) | Command::Operator(_) => {
                command = Command::Tick;
                seq + 1 == target.seq
            }
            _ => true,
        };
        if !is_wanted && seq < target.seq {
            writer.skip(&command);
            return Ok(());
        }
        orders.extend(new_key(&command));
        text.clear();
        writer.write(Some(time), &command, &mut text);
        let (time, rest) = text.trim_end().split_once(' ').expect("a line has a time and a verb");
        lines.push(Line { time: Some(time.into()), text: rest.into() });
        bytes += text.len();
        if lines.len() > MAX_LINES || bytes > MAX_BYTES {
            return Err(Error::NotShown(format!(
                "no part of the day that fits the limits shows it: they are {MAX_LINES} commands and {MAX_BYTES} bytes of text"
            )));
        }
        Ok(())
    })?;
    Ok(lines)
}

/// Up to the target, which is as it was sent.
fn each_command(
    reader: &Reader,
    target: &Target<'_>,
    progress: &dyn Fn(u64),
    mut visit: impl FnMut(u64, Timestamp, Command) -> Result<(), Error>,
) -> Result<(), Error> {
    for (seq, entry) in (1..=target.seq).zip(entries(reader)?) {
        let (entry, original) = (entry?, target.original.as_ref().filter(|_| seq == target.seq));
        progress(seq);
        visit(seq, entry.stamp.time, original.cloned().unwrap_or(entry.command))?;
    }
    Ok(())
}
