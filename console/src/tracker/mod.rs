//! One day's journal, replayed as far as it goes, with what the pages need and the engine does not keep.
//!
//! It moves only when a request asks, so a console that nobody watches costs nothing.

pub(crate) mod history;
pub(crate) mod listings;
pub(crate) mod marks;
mod names;
pub(crate) mod tape;

use std::path::Path;
use std::time::{Duration, Instant};

use beryl_engine::Engine;
use beryl_journal::Header;
use beryl_replay::{Exchange, Player, Scene};
use beryl_schemas::{Command, Date, Directory, Stamp};

use self::history::{Clock, History};
use self::listings::Listings;
use self::marks::Marks;
use self::names::Names;
use self::tape::Tape;
use crate::problem::{Kind, Problem};

/// How long one request replays for.
const SHARE: Duration = Duration::from_millis(400);
/// A node writes its commit mark this often.
const REFRESH_EVERY: Duration = Duration::from_millis(25);

pub(crate) struct Tracker {
    pub(crate) day: Date,
    pub(crate) notes: Notes,
    /// Why it can go no further. What came before is still shown.
    pub(crate) fault: Option<String>,
    player: Player,
    refreshed: Instant,
    /// Nothing is shown until it has come this far.
    loaded_seq: u64,
}

#[derive(Default)]
pub(crate) struct Notes {
    pub(crate) clock: Clock,
    pub(crate) history: History,
    pub(crate) listings: Listings,
    pub(crate) marks: Marks,
    pub(crate) names: Names,
    pub(crate) tape: Tape,
}

impl Notes {
    fn observe(&mut self, header: &Header, stamp: Stamp, command: &Command, exchange: &Exchange) {
        let (engine, events) = (exchange.engine(), exchange.events());
        self.clock.note(stamp);
        self.marks.note_leader(header, stamp);
        self.names.note(stamp, command, events);
        for event in events {
            self.history.note(stamp, event);
            self.listings.note(event, engine.directory());
            self.marks.note(stamp, event);
            self.tape.note(stamp, event, engine);
        }
    }
}

impl Tracker {
    pub(crate) fn open(path: &Path, day: Date) -> Result<Self, Problem> {
        let player = Player::open(path)?;
        let loaded_seq = player.reader().head().seq;
        Ok(Self { day, notes: Notes::default(), fault: None, player, refreshed: Instant::now(), loaded_seq })
    }

    /// Looks for more. It gives false if the journal has been rewritten, so that only a new tracker will do.
    pub(crate) fn refresh(&mut self) -> Result<bool, Problem> {
        if self.refreshed.elapsed() < REFRESH_EVERY {
            return Ok(true);
        }
        let stands = self.player.refresh()?;
        self.refreshed = Instant::now();
        Ok(stands)
    }

    pub(crate) fn catch_up(&mut self) -> Result<(), Problem> {
        let started = Instant::now();
        while self.fault.is_none() && started.elapsed() < SHARE {
            match self
                .player
                .play(&mut |header, stamp, command, exchange| self.notes.observe(header, stamp, command, exchange))
            {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => self.fault = Some(error.to_string()),
            }
        }
        let seq = self.stamp().seq;
        if seq >= self.loaded_seq || self.fault.is_some() {
            return Ok(());
        }
        let problem = Kind::Loading.because(format_args!("replaying {}", self.day));
        Err(Problem { percent: Some((seq * 100 / self.loaded_seq) as u8), ..problem })
    }

    pub(crate) const fn scene(&self) -> &Scene {
        self.player.scene()
    }

    pub(crate) const fn stamp(&self) -> Stamp {
        self.scene().stamp()
    }

    pub(crate) const fn engine(&self) -> &Engine {
        self.scene().exchange().engine()
    }

    pub(crate) const fn directory(&self) -> &Directory {
        self.engine().directory()
    }

    /// How many committed commands it has yet to apply.
    pub(crate) fn behind(&self) -> u64 {
        self.player.reader().head().seq.saturating_sub(self.stamp().seq)
    }
}
