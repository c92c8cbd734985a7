//! A verified replay that can start at a checkpoint, and stop at any command.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::ControlFlow;

use beryl_engine::RULES_REVISION;
use beryl_journal::{Batch, Batches, Bookmark, Control, Reader, Record};
use beryl_schemas::{Command, Stamp, Timestamp};
use borsh::{BorshDeserialize, BorshSerialize};

use crate::ahead::read_ahead;
use crate::checkpoints::Checkpoints;
use crate::entries::Unpacker;
use crate::turns::TurnLog;
use crate::{Error, Exchange};

/// All that a replay has built up.
#[derive(Debug)]
pub(crate) struct State {
    pub(crate) exchange: Exchange,
    pub(crate) turns: TurnLog,
    /// Of the last command, or with sequence 0 before the first.
    pub(crate) stamp: Stamp,
    digests: Checkpoints,
}

impl State {
    pub(crate) fn new(quarantines: &BTreeSet<u64>) -> Self {
        Self {
            exchange: Exchange::new(),
            turns: TurnLog::default(),
            stamp: Stamp { seq: 0, time: Timestamp(0), epoch: Stamp::FIRST_EPOCH },
            digests: Checkpoints::new(quarantines.clone()),
        }
    }

    #[inline]
    pub(crate) fn apply(&mut self, stamp: Stamp, command: &Command) {
        self.exchange.apply(stamp, command);
        self.turns.note(stamp, self.exchange.engine());
        self.digests.note_applied(stamp.seq, &self.exchange);
        self.stamp = stamp;
    }

    /// Between batches.
    pub(crate) fn tidy(&mut self) {
        if self.turns.is_due_for_pruning() {
            self.turns.prune(self.exchange.engine());
        }
    }

    pub(crate) fn save(&mut self, mut out: &mut dyn Write) -> io::Result<()> {
        let Self { exchange, turns, stamp: Stamp { seq, time, epoch }, digests } = self;
        turns.prune(exchange.engine());
        exchange.save(out)?;
        (&*turns, *seq, *time, *epoch, &*digests).serialize(&mut out)
    }

    pub(crate) fn restore(mut saved: &[u8], quarantines: &BTreeSet<u64>) -> io::Result<Self> {
        let exchange = Exchange::restore(&mut saved)?;
        let (turns, seq, time, epoch, mut digests) = <(_, _, _, _, Checkpoints)>::try_from_slice(saved)?;
        digests.resume(seq, quarantines);
        Ok(Self { exchange, turns, stamp: Stamp { seq, time, epoch }, digests })
    }
}

/// What a walk is for.
pub(crate) trait Visitor {
    /// Applies the command to `state`, unless it ends the walk before it.
    fn command(&mut self, state: &mut State, stamp: Stamp, command: &Command) -> ControlFlow<()>;

    /// The whole of a batch has been applied.
    fn end_batch(&mut self, _: &mut State, _: &Bookmark) {}
}

pub(crate) struct Walk<'a> {
    reader: &'a Reader,
    unpacker: Unpacker,
    batches: Batches,
    state: State,
}

impl<'a> Walk<'a> {
    /// From the start of the day.
    pub(crate) fn new(reader: &'a Reader) -> Result<Self, Error> {
        let unpacker = Unpacker::new(reader)?;
        Ok(Self { reader, batches: reader.batches(), state: State::new(&unpacker.quarantines), unpacker })
    }

    pub(crate) const fn quarantines(&self) -> &BTreeSet<u64> {
        &self.unpacker.quarantines
    }

    /// `state` is as it was just before `batches`.
    pub(crate) fn skip_to(&mut self, state: State, batches: Batches) {
        (self.state, self.batches) = (state, batches);
    }

    /// `progress` is told the sequence after each batch.
    pub(crate) fn run(self, visitor: &mut impl Visitor, progress: &mut dyn FnMut(u64)) -> Result<State, Error> {
        let Self { reader, mut unpacker, mut batches, mut state } = self;
        let marked = std::iter::from_fn(move || Some(batches.next()?.map(|batch| (batches.bookmark(&batch), batch))));
        let length_bytes = |read: &Result<(_, Batch), _>| read.as_ref().map_or(0, |(_, batch)| batch.bytes().len());
        read_ahead(marked, length_bytes, |mut marked| {
            for read in &mut marked {
                let (bookmark, batch) = read?;
                if apply_batch(reader, &batch, &mut unpacker, &mut state, visitor)?.is_break() {
                    break;
                }
                visitor.end_batch(&mut state, &bookmark);
                state.tidy();
                progress(state.stamp.seq);
            }
            // The voters who agree may journal their digests after one who does not.
            while let Some(seq) = state.digests.first_lost() {
                let (_, batch) =
                    marked.next().ok_or_else(|| Error::Digest { path: reader.path().to_owned(), seq })??;
                state.digests.count_late(&batch, state.stamp.seq, &state.exchange);
            }
            Ok(state)
        })
    }
}

pub(crate) fn apply_batch(
    reader: &Reader,
    batch: &Batch,
    unpacker: &mut Unpacker,
    state: &mut State,
    visitor: &mut impl Visitor,
) -> Result<ControlFlow<()>, Error> {
    let (header, mut flow) = (batch.header(), ControlFlow::Continue(()));
    if header.revision > RULES_REVISION {
        return Err(Error::NewerRevision { path: reader.path().to_owned(), found: header.revision });
    }
    for record in batch.records() {
        match record {
            Record::Command(record) if flow.is_continue() => {
                let (stamp, command) = unpacker.unpack(header, &record)?;
                flow = visitor.command(state, stamp, command);
            }
            Record::Control(Control::Checkpoint(checkpoint)) if checkpoint.seq <= state.stamp.seq => {
                state.digests.count(checkpoint, state.stamp.seq, &state.exchange);
            }
            _ => {}
        }
    }
    state.digests.end_batch(batch);
    Ok(flow)
}
