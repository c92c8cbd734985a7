//! One feed's run of MACH packets, and the messages that every feed has.

use beryl_miax::feed::{SeriesUpdate, StrategyDefinition, SystemState, SystemTime, UnderlyingStatus};
use beryl_miax::{Alpha, Code, Header, Layout, mach};
use beryl_schemas::{ClassId, SeriesId, StrategyId, Timestamp};
use borsh::{BorshDeserialize, BorshSerialize};

use crate::codes::{SECOND_NS, saturated};
use crate::reports::listings::Definition;
use crate::tape::Tape;

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Channel {
    pub(crate) tape: Tape,
    pub(crate) session: u8,
    version: [u8; 8],
    /// The present command's second, and its nanoseconds within that.
    pub(super) now: (u32, u32),
    /// The last second that was sent.
    second: Option<u32>,
    // For a refresh: the numbers of the last messages about the system, each series, class and strategy.
    pub(super) state: (u64, Code),
    pub(super) series: Vec<u64>,
    pub(super) classes: Vec<u64>,
    pub(super) strategies: Vec<u64>,
}

impl Channel {
    pub(super) fn new(version: &str, tape: Tape) -> Self {
        let (version, (series, classes, strategies)) = (Alpha::new(version).0, Default::default());
        Self { tape, session: 1, version, now: (0, 0), second: None, state: (0, b' '), series, classes, strategies }
    }

    /// Numbers from 1 again. The caller says again what the old session said of each series and class.
    pub(super) fn start_session(&mut self, session: u8, now: Timestamp) {
        self.tape.clear();
        (self.session, self.second) = (session, None);
        self.set_time(now);
    }

    #[inline]
    pub(super) fn set_time(&mut self, now: Timestamp) {
        self.now = (saturated(now.0 / SECOND_NS), (now.0 % SECOND_NS) as u32);
        if self.second.is_none() {
            self.enter(b'S');
        }
    }

    /// Has `write` append a message, given its nanoseconds, and returns its number.
    #[inline]
    pub(super) fn send(&mut self, write: impl FnOnce(u32, &mut Vec<u8>)) -> u64 {
        let (seconds, nanos) = self.now;
        if self.second != Some(seconds) {
            self.send_time();
        }
        self.tape.append(|number, out| mach::message(out, self.session, number, |out| write(nanos, out)))
    }

    #[cold]
    fn send_time(&mut self) {
        let seconds = *self.second.insert(self.now.0);
        self.tape
            .append(|number, out| mach::message(out, self.session, number, |out| SystemTime { seconds }.encode(out)));
    }

    #[cold]
    pub(super) fn enter(&mut self, status: Code) {
        let message = self.system_state(status);
        self.state = (self.send(|_, out| message.encode(out)), status);
    }

    pub(super) fn system_state(&self, status: Code) -> SystemState {
        SystemState { nanos: self.now.1, version: Alpha(self.version), session_id: self.session.into(), status }
    }

    pub(super) fn describe(&mut self, series: SeriesId, update: SeriesUpdate) {
        let number = self.send(|nanos, out| SeriesUpdate { nanos, ..update }.encode(out));
        note(&mut self.series, series.index(), number);
    }

    pub(super) fn define(&mut self, strategy: StrategyId, (header, legs): &Definition) {
        let number = self.send(|nanos, out| StrategyDefinition { nanos, ..*header }.encode_with(legs, out));
        note(&mut self.strategies, strategy.index(), number);
    }

    pub(super) fn announce(&mut self, class: ClassId, status: UnderlyingStatus) {
        let number = self.send(|nanos, out| UnderlyingStatus { nanos, ..status }.encode(out));
        note(&mut self.classes, class.index(), number);
    }
}

fn note(numbers: &mut Vec<u64>, place: usize, number: u64) {
    numbers.resize(numbers.len().max(place + 1), 0);
    numbers[place] = number;
}
