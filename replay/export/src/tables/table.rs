//! One table's file. A thread of its own encodes it, since that costs more than the replay does.

use std::fs::File;
use std::io;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use super::batch::{Batch, Column};
use super::columns::{Row, When};
use crate::Error;
use crate::output::Output;

/// How far the replay may run ahead of the file.
const BATCHES_AHEAD: usize = 8;

/// Writes a whole file, from batches that end when their sender is dropped.
pub(super) type Encode = fn(File, &[Column], Receiver<Batch>) -> io::Result<()>;

pub(super) struct Table {
    output: Output,
    width: usize,
    batch: Batch,
    sender: SyncSender<Batch>,
    encoder: Option<JoinHandle<io::Result<()>>>,
}

impl Table {
    /// Its columns are [`When`], and then `what` and its `own`.
    pub(super) fn start(output: Output, [what, own]: [&[Column]; 2], encode: Encode) -> Result<Self, Error> {
        let columns = [When::COLUMNS, what, own].concat();
        let (width, (sender, batches)) = (columns.len(), sync_channel(BATCHES_AHEAD));
        let spawn = |file| thread::Builder::new().spawn(move || encode(file, &columns, batches));
        let encoder = output.file().try_clone().and_then(spawn).map_err(|cause| output.failure(cause))?;
        Ok(Self { output, width, batch: Batch::new(width), sender, encoder: Some(encoder) })
    }

    #[inline]
    pub(super) fn push(&mut self, when: &When, what: &impl Row, own: &impl Row) -> Result<(), Error> {
        when.push_to(&mut self.batch);
        what.push_to(&mut self.batch);
        own.push_to(&mut self.batch);
        self.output.rows += 1;
        if self.batch.cells.len() == Batch::ROWS * self.width { self.send() } else { Ok(()) }
    }

    pub(super) fn finish(mut self) -> Result<Output, Error> {
        if !self.batch.cells.is_empty() {
            self.send()?;
        }
        drop(self.sender);
        join(self.encoder, &self.output).map(|()| self.output)
    }

    /// The encoder hangs up only when it has failed, and its result says why.
    fn send(&mut self) -> Result<(), Error> {
        let full = std::mem::replace(&mut self.batch, Batch::new(self.width));
        self.sender.send(full).or_else(|_| join(self.encoder.take(), &self.output))
    }
}

fn join(encoder: Option<JoinHandle<io::Result<()>>>, output: &Output) -> Result<(), Error> {
    let ended = encoder.map_or_else(|| Ok(Err(io::Error::other("an earlier write failed"))), JoinHandle::join);
    ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).map_err(|cause| output.failure(cause))
}
