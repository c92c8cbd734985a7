//! A member's TCP connection. A node that does not lead closes it at once, so trying each in turn finds the leader.

use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use mio::net::TcpStream;
use mio::{Interest, Registry, Token};

use crate::demo::cluster::NODES;

const RETRY_PAUSE: Duration = Duration::from_millis(10);
/// On loopback a connection is made or refused at once, unless the listener's queue is full.
const CONNECT_PATIENCE: Duration = Duration::from_millis(100);

/// What the members share in one turn.
pub(super) struct Wire<'a> {
    pub(super) registry: &'a Registry,
    pub(super) buffer: &'a mut [u8],
    pub(super) now_ns: u64,
}

pub(super) struct Link {
    addresses: [SocketAddr; NODES.len()],
    /// The one that is connected, or is to be tried next.
    pub(super) node: usize,
    stream: Option<TcpStream>,
    retry_at: Instant,
    /// It makes no more connections.
    pub(super) is_leaving: bool,
}

impl Link {
    pub(super) fn new(addresses: [SocketAddr; NODES.len()]) -> Self {
        Self { addresses, node: 0, stream: None, retry_at: Instant::now(), is_leaving: false }
    }

    pub(super) const fn is_up(&self) -> bool {
        self.stream.is_some()
    }

    /// Says whether it has made a new connection.
    pub(super) fn dial(&mut self, registry: &Registry) -> io::Result<bool> {
        if self.is_up() || self.is_leaving || Instant::now() < self.retry_at {
            return Ok(false);
        }
        let Ok(stream) = std::net::TcpStream::connect_timeout(&self.addresses[self.node], CONNECT_PATIENCE) else {
            self.hang_up();
            return Ok(false);
        };
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        // It only wakes the floor, which then reads every link.
        registry.register(self.stream.insert(TcpStream::from_std(stream)), Token(0), Interest::READABLE)?;
        Ok(true)
    }

    pub(super) fn hang_up(&mut self) {
        (self.stream, self.node, self.retry_at) = (None, (self.node + 1) % NODES.len(), Instant::now() + RETRY_PAUSE);
    }

    /// What has come, which may be nothing.
    pub(super) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> &'a [u8] {
        let count = self.transfer(|stream| stream.read(buffer));
        &buffer[..count]
    }

    /// Gives how much was taken.
    pub(super) fn write(&mut self, bytes: &[u8]) -> usize {
        if bytes.is_empty() { 0 } else { self.transfer(|stream| stream.write(bytes)) }
    }

    fn transfer(&mut self, operation: impl FnOnce(&mut TcpStream) -> io::Result<usize>) -> usize {
        match self.stream.as_mut().map(operation) {
            Some(Ok(count @ 1..)) => return count,
            Some(Err(error)) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Some(_) => self.hang_up(),
            None => {}
        }
        0
    }
}
