//! A replay that its caller drives, a batch at a time, of a journal that may still be growing.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use beryl_journal::{Batches, Bookmark, Header, Reader};
use beryl_schemas::{Command, Stamp};

use crate::entries::Unpacker;
use crate::walk::{State, Visitor, apply_batch};
use crate::{Error, Exchange, Scene};

/// A replay that stops after each batch. It verifies checksums and the chain, and leaves the digests to
/// [`replay`](crate::replay).
pub struct Player {
    path: PathBuf,
    reader: Reader,
    unpacker: Unpacker,
    batches: Batches,
    /// Of the last batch that was played.
    bookmark: Option<Bookmark>,
    scene: Scene,
}

impl Player {
    /// At the start of a day. `path` is that day's folder, or a pack.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let reader = Reader::open(path)?;
        let unpacker = Unpacker::new(&reader)?;
        let scene = Scene(State::new(&unpacker.quarantines));
        Ok(Self { path: path.to_owned(), batches: reader.batches(), reader, unpacker, bookmark: None, scene })
    }

    /// The journal, as it stood when it was last opened.
    pub const fn reader(&self) -> &Reader {
        &self.reader
    }

    /// The exchange after all that has been played.
    pub const fn scene(&self) -> &Scene {
        &self.scene
    }

    /// Opens the journal again, to find what has been committed since. It gives false if what has been played no longer
    /// stands, as after a promotion or a quarantine. Only a new player can then go on.
    pub fn refresh(&mut self) -> Result<bool, Error> {
        let reader = Reader::open(&self.path)?;
        let batches = self.bookmark.as_ref().map_or_else(|| Some(reader.batches()), |mark| reader.batches_after(mark));
        let Some(batches) = batches.filter(|_| reader.head().quarantines == self.reader.head().quarantines) else {
            return Ok(false);
        };
        (self.reader, self.batches) = (reader, batches);
        Ok(true)
    }

    /// Plays the next batch, if there is one, and shows each command to `observe` with the exchange as it left that.
    /// After an error, the player is fit only to be looked at.
    pub fn play(&mut self, observe: &mut dyn FnMut(&Header, Stamp, &Command, &Exchange)) -> Result<bool, Error> {
        // Running off the end would have the rest of the segment searched for damage, each time.
        let is_at_end = self.batches.tip().index >= self.reader.head().index;
        let Some(batch) = (!is_at_end).then(|| self.batches.next()).flatten().transpose()? else { return Ok(false) };
        let (Self { reader, unpacker, scene: Scene(state), .. }, header) = (&mut *self, batch.header());
        let play = AssertUnwindSafe(|| apply_batch(reader, &batch, unpacker, state, &mut Shown { header, observe }));
        let played = catch_unwind(play);
        let _ = played.map_err(|_| Error::Crashed { path: reader.path().to_owned(), seq: state.stamp.seq + 1 })??;
        state.tidy();
        self.bookmark = Some(self.batches.bookmark(&batch));
        Ok(true)
    }
}

struct Shown<'a> {
    header: &'a Header,
    observe: &'a mut dyn FnMut(&Header, Stamp, &Command, &Exchange),
}

impl Visitor for Shown<'_> {
    fn command(&mut self, state: &mut State, stamp: Stamp, command: &Command) -> ControlFlow<()> {
        state.apply(stamp, command);
        (self.observe)(self.header, stamp, command, &state.exchange);
        ControlFlow::Continue(())
    }
}
