//! Any command's events as `beryl replay` prints them, with each order under the id that it had then.

use beryl_schemas::event::Replaced;
use beryl_schemas::text::EventText;
use beryl_schemas::{Command, Directory, Event, OrderKey, Stamp};
use serde_json::value::RawValue;

#[derive(Default)]
pub(crate) struct Names {
    /// It knows each order by its latest id.
    text: EventText,
    /// Each replace's sequence, and the key that it took away.
    replaces: Vec<(u64, Replaced, OrderKey)>,
}

impl Names {
    #[inline]
    pub(super) fn note(&mut self, stamp: Stamp, command: &Command, events: &[Event]) {
        self.text.skip(events);
        if let Command::Replace(replace) = command {
            self.replaces.extend(events.iter().filter_map(|event| match *event {
                Event::Replaced(replaced) => Some((stamp.seq, replaced, replace.key)),
                _ => None,
            }));
        }
    }

    /// The command is one that has been noted.
    pub(crate) fn print(&mut self, stamp: Stamp, events: &[Event], directory: &Directory) -> Vec<Box<RawValue>> {
        let since = &self.replaces[self.replaces.partition_point(|one| one.0 < stamp.seq)..];
        since.iter().rev().for_each(|&(_, replaced, to)| self.text.skip(&[Replaced { to, ..replaced }.into()]));
        let print = |event: &Event| {
            // An order has no name yet as it is accepted, so that event has its number.
            let (fresh, mut line) = (&mut EventText::new(), String::new());
            let text = if matches!(event, Event::Accepted(_)) { fresh } else { &mut self.text };
            text.write_json(stamp, &[*event], directory, &mut line);
            RawValue::from_string(line).expect("an event is a line of JSON")
        };
        let printed = events.iter().map(print).collect();
        since.iter().for_each(|&(_, replaced, _)| self.text.skip(&[replaced.into()]));
        printed
    }
}
