//! The commands that wait to be journaled.

use beryl_schemas::binary::encode_command;
use beryl_schemas::command::{Message, Transit};
use beryl_schemas::{Command, PortId};

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    frames: Vec<u8>,
    ends: Vec<usize>,
    /// They have been handed over, and only their room is kept.
    is_spent: bool,
    message: Vec<u8>,
}

impl Outbox {
    pub(crate) fn push(&mut self, command: &Command) {
        if std::mem::take(&mut self.is_spent) {
            self.frames.clear();
            self.ends.clear();
        }
        encode_command(command, &mut self.frames);
        self.ends.push(self.frames.len());
    }

    /// Adds a step of a port's session, whose bytes are `parts` joined, and then the commands that it became.
    pub(crate) fn push_message(
        &mut self,
        (port, transit, number): (PortId, Transit, u64),
        parts: &[&[u8]],
        commands: &[Command],
    ) {
        let mut bytes = std::mem::take(&mut self.message);
        bytes.clear();
        parts.iter().for_each(|part| bytes.extend_from_slice(part));
        let message = Command::Message(Message { port, transit, commands: commands.len() as u8, number, bytes });
        self.push(&message);
        commands.iter().for_each(|command| self.push(command));
        if let Command::Message(message) = message {
            self.message = message.bytes;
        }
    }

    pub(crate) const fn len_bytes(&self) -> usize {
        if self.is_spent { 0 } else { self.frames.len() }
    }

    pub(crate) fn drain(&mut self) -> impl Iterator<Item = &[u8]> {
        let ends = if std::mem::replace(&mut self.is_spent, true) { &[] } else { &self.ends[..] };
        let frames = &self.frames;
        ends.iter().scan(0, move |start, &end| Some(&frames[std::mem::replace(start, end)..end]))
    }
}
