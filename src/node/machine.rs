//! A node's state machine: the exchange, the numbering of what members are sent, and what the shell watches for.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use beryl_engine::Engine;
use beryl_gateway::{Access, Reports, View};
use beryl_journal::CHECKPOINT_INTERVAL;
use beryl_schemas::text::EventText;
use beryl_schemas::{Command, Directory, Event, Reason, Stamp, Timestamp};
use beryl_sequencer::{Day, StateMachine};

use super::opening::Opening;
use crate::machine::{Machine, journal_day, restore_buffered, save_buffered};

const MAX_CHECKPOINTS: usize = 32;

pub(super) type Seat<'a> = beryl_sequencer::Seat<'a, NodeMachine>;

pub(super) struct NodeMachine {
    pub(super) day: Day,
    machine: Machine,
    reports: Reports,
    pub(super) opening: Opening,
    pub(super) printer: Printer,
    /// The last sequence applied.
    pub(super) seq: u64,
    /// The epoch of the last command applied that was not a tick, or 0 before there is one.
    pub(super) epoch: u32,
    /// The latest sequences at which every node takes its digest, and this one's there. A snapshot holds none.
    pub(super) checkpoints: VecDeque<(u64, [u8; 16])>,
}

impl NodeMachine {
    pub(super) fn new(day: Day, reports: Reports, opening: Opening) -> Self {
        let (machine, printer, checkpoints) = Default::default();
        Self { day, machine, reports, opening, printer, seq: 0, epoch: 0, checkpoints }
    }

    pub(super) const fn engine(&self) -> &Engine {
        self.machine.exchange().engine()
    }
}

/// What the gateway sees of the node.
pub(super) fn view<'a>(seat: &'a mut Seat<'_>, access: &'a Access) -> View<'a> {
    let now = Timestamp(seat.time_ns());
    let NodeMachine { machine, reports, .. } = seat.machine_mut();
    View { now, directory: machine.exchange().engine().directory(), reports, access }
}

impl StateMachine for NodeMachine {
    fn admit(&mut self, payload: &[u8]) -> Result<(), String> {
        self.machine.admit(payload)
    }

    fn apply(&mut self, stamp: beryl_sequencer::Stamp, payload: &[u8], output: &mut Vec<u8>) {
        let (stamp, command, exchange) = self.machine.step(stamp, payload, output);
        let (events, directory) = (exchange.events(), exchange.engine().directory());
        #[cfg(test)]
        crate::admin::tests::crash_at_poison(command);
        self.reports.apply(stamp, command, events, directory);
        self.printer.observe(stamp, events, directory);
        self.opening.observe(payload);
        if !matches!(command, Command::Tick) {
            self.epoch = stamp.epoch;
        }
        self.seq = stamp.seq;
        if stamp.seq.is_multiple_of(CHECKPOINT_INTERVAL) {
            self.checkpoints.drain(..self.checkpoints.len().saturating_sub(MAX_CHECKPOINTS - 1));
            self.checkpoints.push_back((stamp.seq, self.machine.digest()));
        }
    }

    fn digest(&self) -> [u8; 16] {
        self.machine.digest()
    }

    fn next_deadline(&self) -> Option<u64> {
        self.machine.next_deadline()
    }

    /// A day is not left with part of its script, or at the end of the calendar.
    fn next_day(&self) -> Option<Day> {
        self.engine().next_day().filter(|_| self.opening.is_done()).map(journal_day).filter(|&next| next > self.day)
    }

    fn save(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { machine, reports, opening, printer, seq, epoch, day: _, checkpoints: _ } = self;
        save_buffered(out, |out| {
            // It goes first, so that another exchange's snapshot is refused at once.
            reports.save(out)?;
            machine.exchange().save(out)?;
            // The rest of the printer belongs to this node's operators.
            printer.text.save(out)?;
            opening.save(out)?;
            out.write_all(&seq.to_le_bytes())?;
            out.write_all(&epoch.to_le_bytes())
        })
    }

    fn restore(&mut self, saved: &mut dyn Read) -> io::Result<()> {
        let Self { machine, reports, opening, printer, seq, epoch, day: _, checkpoints: _ } = self;
        restore_buffered(saved, |saved| {
            reports.restore(saved)?;
            machine.restore_part(saved)?;
            printer.text = EventText::restore(saved)?;
            opening.restore(saved)?;
            (*seq, *epoch) = (u64::from_le_bytes(read_array(saved)?), u32::from_le_bytes(read_array(saved)?));
            Ok(())
        })
    }
}

pub(super) fn read_array<const N: usize>(saved: &mut dyn Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    saved.read_exact(&mut bytes).map(|()| bytes)
}

/// What came of an operator's command.
#[derive(Debug, Default)]
pub(super) struct Outcome {
    /// Its events, as lines.
    pub(super) text: String,
    /// How many more there were, beyond the limit on text.
    pub(super) omitted: usize,
    pub(super) refusal: Option<Reason>,
}

/// Prints the events of the commands that it is told to watch.
#[derive(Debug, Default)]
pub(super) struct Printer {
    text: EventText,
    pub(super) watched: VecDeque<u64>,
    pub(super) outcomes: Vec<Outcome>,
    /// How much more it may print.
    pub(super) budget_bytes: usize,
}

impl Printer {
    fn observe(&mut self, stamp: Stamp, mut events: &[Event], directory: &Directory) {
        if self.watched.pop_front_if(|&mut seq| seq == stamp.seq).is_some() {
            let refusal = events.iter().find_map(|event| match event {
                Event::Refused(refused) => Some(refused.reason),
                _ => None,
            });
            let mut outcome = Outcome { refusal, ..Outcome::default() };
            while let [event, rest @ ..] = events
                && outcome.text.len() < self.budget_bytes
            {
                self.text.write(stamp, std::slice::from_ref(event), directory, &mut outcome.text);
                events = rest;
            }
            self.budget_bytes = self.budget_bytes.saturating_sub(outcome.text.len());
            outcome.omitted = events.len();
            self.outcomes.push(outcome);
        }
        self.text.skip(events);
    }
}

#[cfg(test)]
mod tests {
    use beryl_gateway::Identity;
    use beryl_schemas::Date;
    use beryl_sequencer::{Lock, Solo};

    use super::*;
    use crate::script::{Line, Reader};

    const SCRIPT: [&str; 6] = [
        "class XYZ",
        "series A XYZ 2027-08-20 call 50",
        "member EEM1 eem",
        "open XYZ",
        "order A1 EEM1 buy 5 A 1.00",
        "cancel A1",
    ];

    fn lines(script: &[&str]) -> Vec<Line> {
        let mut directory = Directory::default();
        let mut reader = Reader::new(&mut directory);
        script.iter().map(|text| reader.read(1, text, |_| Vec::new()).unwrap().unwrap()).collect()
    }

    fn fresh(script: &[&str]) -> NodeMachine {
        let reports = Reports::new(Identity::new("BERYL".parse().unwrap()), None);
        NodeMachine::new(journal_day(Date::DEFAULT), reports, Opening::new("script".into(), lines(script)))
    }

    /// After the script's first lines, and a tick.
    fn after(count: usize) -> NodeMachine {
        let (folder, time_ns) = (tempfile::tempdir().unwrap(), Date::DEFAULT.opening_time().0);
        let lock = Lock::acquire(&folder).unwrap();
        let mut solo = Solo::open(lock, journal_day(Date::DEFAULT), 1, fresh(&SCRIPT)).unwrap();
        lines(&SCRIPT)[..count].iter().for_each(|line| _ = solo.submit(time_ns, &line.payload).unwrap());
        solo.submit(time_ns, &[]).unwrap();
        solo.finish().unwrap()
    }

    fn saved(machine: &impl StateMachine) -> Vec<u8> {
        let mut bytes = Vec::new();
        machine.save(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn a_restored_machine_is_as_far_as_the_saved_one() {
        for count in 0..=SCRIPT.len() {
            let (original, mut restored, mut plain) = (after(count), fresh(&SCRIPT), Machine::default());
            restored.restore(&mut &saved(&original)[..]).unwrap();
            plain.restore(&mut &saved(&original.machine)[..]).unwrap();
            assert_eq!((restored.seq, restored.epoch), (count as u64 + 1, u32::from(count > 0)));
            assert_eq!([restored.digest(), plain.digest()], [original.digest(); 2]);
            assert_eq!(format!("{:?}", restored.printer), format!("{:?}", original.printer));
            assert!(saved(&restored) == saved(&original));
            for line in &lines(&SCRIPT)[count..] {
                assert!(!restored.opening.is_done());
                restored.opening.observe(&line.payload);
            }
            assert!(restored.opening.is_done());
        }
    }

    #[test]
    fn a_script_goes_on_only_if_it_starts_with_what_was_applied() {
        let bytes = saved(&after(1));
        for (first, goes_on) in [("class XYZ", true), ("class ABC", false)] {
            let mut machine = fresh(&[first, "member EEM2 eem"]);
            machine.restore(&mut &bytes[..]).unwrap();
            assert_eq!(machine.opening.has_more_to_submit(), goes_on);
        }
    }

    #[test]
    fn a_script_goes_on_past_a_quarantined_order_and_past_no_other_line() {
        let script = [&SCRIPT[..5], &["order A2 EEM1 buy 5 A 1.00", "order A3 EEM1 buy 5 A 1.00"]].concat();
        for (quarantined, goes_on) in [(4, true), (3, false)] {
            let mut opening = fresh(&script).opening;
            for (place, line) in lines(&script)[..6].iter().enumerate() {
                opening.observe(if place == quarantined { &[] } else { &line.payload });
            }
            assert_eq!(opening.has_more_to_submit(), goes_on);
        }
    }

    #[test]
    fn a_snapshot_of_the_wrong_length_is_refused() {
        let mut bytes = saved(&after(5));
        assert!(fresh(&SCRIPT).restore(&mut &bytes[..bytes.len() - 1]).is_err());
        bytes.push(0);
        assert!(fresh(&SCRIPT).restore(&mut &bytes[..]).is_err());
    }
}
