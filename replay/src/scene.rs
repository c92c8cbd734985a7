//! The whole exchange, as it stood at a moment.

use std::ops::ControlFlow;

use beryl_journal::{Bookmark, Reader};
use beryl_schemas::{Command, Stamp};

use crate::index::Shelf;
use crate::walk::{State, Visitor, Walk};
use crate::{Book, Bound, Error, Exchange, Index};

/// The exchange after some command.
#[derive(Debug)]
pub struct Scene(pub(crate) State);

impl Scene {
    /// The last command that had been applied. Its sequence is 0 before the first.
    pub const fn stamp(&self) -> Stamp {
        self.0.stamp
    }

    /// The engine and its digest.
    pub const fn exchange(&self) -> &Exchange {
        &self.0.exchange
    }

    /// The book of `instrument`, as [`find_instrument`](crate::find_instrument) reads that.
    pub fn book(&self, instrument: &str) -> Result<Book, Error> {
        Book::of(&self.0, instrument)
    }
}

/// The exchange after every command up to `at`, or at the journal's end.
///
/// With an `index`, the replay starts at the last checkpoint before `at`, and leaves new ones on its way. Whatever is
/// replayed is verified. `progress` is told each so often which sequence has been reached.
pub fn seek(
    reader: &Reader,
    at: Option<Bound>,
    index: Option<&mut Index>,
    mut progress: impl FnMut(u64),
) -> Result<Scene, Error> {
    walk_to(reader, [at; 2], index, &mut progress).map(|(scene, _)| scene)
}

/// As [`seek`], with the command of that sequence if the journal has it. The scene's exchange then has its events.
pub fn step(reader: &Reader, seq: u64, index: Option<&mut Index>) -> Result<(Scene, Option<Command>), Error> {
    walk_to(reader, [seq.saturating_sub(1), seq].map(|seq| Some(Bound::Seq(seq))), index, &mut |_| ())
}

/// It starts from a checkpoint that is not after `from`.
fn walk_to(
    reader: &Reader,
    [from, at]: [Option<Bound>; 2],
    index: Option<&mut Index>,
    progress: &mut dyn FnMut(u64),
) -> Result<(Scene, Option<Command>), Error> {
    let mut walk = Walk::new(reader)?;
    let mut shelf = index.and_then(|index| index.shelf(reader, walk.quarantines()));
    if let Some((state, batches)) = shelf.as_mut().and_then(|shelf| shelf.latest(from)) {
        walk.skip_to(state, batches);
    }
    let mut seek = Seek { at, shelf, named: None };
    let state = walk.run(&mut seek, progress)?;
    Ok((Scene(state), seek.named))
}

struct Seek<'a> {
    at: Option<Bound>,
    shelf: Option<Shelf<'a>>,
    /// The command of that very sequence.
    named: Option<Command>,
}

impl Visitor for Seek<'_> {
    #[inline]
    fn command(&mut self, state: &mut State, stamp: Stamp, command: &Command) -> ControlFlow<()> {
        if self.at.is_some_and(|at| at.is_before(stamp)) {
            return ControlFlow::Break(());
        }
        state.apply(stamp, command);
        if self.at != Some(Bound::Seq(stamp.seq)) {
            return ControlFlow::Continue(());
        }
        // The next command is not needed, and may be damaged.
        self.named = Some(command.clone());
        ControlFlow::Break(())
    }

    fn end_batch(&mut self, state: &mut State, bookmark: &Bookmark) {
        if let Some(shelf) = &mut self.shelf {
            shelf.offer(state, bookmark);
        }
    }
}
