//! What all of a node's TCP connections share: tokens, listeners, a read buffer, and an orderly end.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mio::event::{Event, Source};
use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};
use rustls::{ServerConfig, ServerConnection};

use super::connection::Connection;
use crate::config::{self, Config};
use crate::tls::Trust;

/// The largest datagram fits.
const SCRATCH_BYTES: usize = 64 << 10;
/// How many connections one listener takes in one turn.
const ACCEPT_SHARE: usize = 4;
/// How long a connection that is closing may take to read what is left, and to close its own end.
const LINGER: Duration = Duration::from_secs(5);
/// One more pushes out the oldest.
const MAX_CLOSING: usize = 128;

pub(super) struct Sockets {
    registry: Registry,
    next_token: usize,
    /// Each with its deadline.
    closing: BTreeMap<Token, (Connection, Instant)>,
    pub(super) scratch: Box<[u8]>,
    /// When this part of the turn began.
    pub(super) now: Instant,
}

impl Sockets {
    pub(super) fn new(registry: &Registry) -> io::Result<Self> {
        Ok(Self {
            registry: registry.try_clone()?,
            next_token: beryl_sequencer::FIRST_COMPANION_TOKEN.0,
            closing: BTreeMap::new(),
            scratch: vec![0; SCRATCH_BYTES].into(),
            now: Instant::now(),
        })
    }

    /// Tokens rise, so the lowest is the oldest.
    fn token(&mut self) -> Token {
        self.next_token += 1;
        Token(self.next_token)
    }

    pub(super) fn watch(&mut self, source: &mut impl Source) -> io::Result<Token> {
        let token = self.token();
        self.registry.register(source, token, Interest::READABLE).map(|()| token)
    }

    fn adopt(&mut self, stream: TcpStream, tls: Option<rustls::Connection>) -> io::Result<(Token, Connection)> {
        let token = self.token();
        Ok((token, Connection::new(stream, tls, &self.registry, token)?))
    }

    /// Starts to connect. Output may be queued at once.
    pub(super) fn connect(&mut self, address: SocketAddr, trust: Option<&Trust>) -> io::Result<(Token, Connection)> {
        let tls = trust.map(|trust| trust.connect(address.ip())).transpose()?;
        let stream = TcpStream::connect(address)?;
        // With nobody listening on a local port, TCP may pick that very port and connect the socket to itself.
        if stream.local_addr()? == address {
            return Err(ErrorKind::ConnectionRefused.into());
        }
        self.adopt(stream, tls.map(Into::into))
    }

    /// Closes a connection once what it has queued is sent.
    pub(super) fn close(&mut self, token: Token, mut connection: Connection) {
        if !connection.wind_down(&mut self.scratch, self.now) {
            if self.closing.len() >= MAX_CLOSING {
                let oldest = self.closing.iter().min_by_key(|(_, (_, deadline))| deadline).map(|(&token, _)| token);
                self.closing.retain(|&token, _| Some(token) != oldest);
            }
            self.closing.insert(token, (connection, self.now + LINGER));
        }
    }

    pub(super) fn note(&mut self, event: &Event) {
        if let Some((connection, _)) = self.closing.get_mut(&event.token()) {
            connection.note(event);
        }
    }

    /// Gives each connection that is closing its turn.
    pub(super) fn wind_down(&mut self) {
        let (scratch, now) = (&mut self.scratch, self.now);
        self.closing.retain(|_, (connection, deadline)| now < *deadline && !connection.wind_down(scratch, now));
    }

    pub(super) fn is_busy(&self) -> bool {
        self.closing.values().any(|(connection, _)| connection.can_flush())
    }

    /// Whether nothing would be lost if the process ended.
    pub(super) fn are_quiet(&self) -> bool {
        self.closing.values().all(|(connection, _)| connection.is_shut() && !connection.is_readable())
    }
}

/// A new connection.
pub(super) struct Arrival {
    pub(super) token: Token,
    pub(super) connection: Connection,
    pub(super) peer: SocketAddr,
    /// What has been read from it already.
    pub(super) input: Vec<u8>,
}

pub(super) struct Listener {
    socket: TcpListener,
    token: Token,
    tls: Option<Arc<ServerConfig>>,
    /// Connections may be waiting.
    is_ready: bool,
    /// The last attempt failed, as it does for want of descriptors. The next waits for a turn that comes anyway.
    is_failing: bool,
}

impl Listener {
    pub(super) fn bind(config: &Config, settings: &config::Listener, sockets: &mut Sockets) -> anyhow::Result<Self> {
        let (address, tls) = (settings.listen.get_ref().0.0, config.server_tls(settings.tls.as_ref())?);
        let fault = |error| config.source.fault(settings.listen.span(), format!("cannot listen on {address}: {error}"));
        let mut socket = TcpListener::bind(address).map_err(fault)?;
        let token = sockets.watch(&mut socket).map_err(fault)?;
        Ok(Self { socket, token, tls, is_ready: false, is_failing: false })
    }

    pub(super) fn note(&mut self, event: &Event) {
        self.is_ready |= event.token() == self.token;
    }

    pub(super) const fn is_ready(&self) -> bool {
        self.is_ready
    }

    pub(super) const fn is_busy(&self) -> bool {
        self.is_ready && !self.is_failing
    }

    /// This turn's share of the connections that are waiting.
    pub(super) fn accept(&mut self, sockets: &mut Sockets) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        for _ in 0..ACCEPT_SHARE {
            let Some((stream, peer)) = self.next_stream() else { break };
            let tls = self.tls.clone().map(ServerConnection::new).transpose().map_err(io::Error::other);
            match tls.and_then(|tls| sockets.adopt(stream, tls.map(Into::into))) {
                Ok((token, connection)) => arrivals.push(Arrival { token, connection, peer, input: Vec::new() }),
                Err(error) => tracing::info!(%peer, %error, "cannot take a connection"),
            }
        }
        arrivals
    }

    /// Closes this turn's share at once.
    pub(super) fn turn_away(&mut self) {
        std::iter::from_fn(|| self.next_stream()).take(ACCEPT_SHARE).for_each(drop);
    }

    fn next_stream(&mut self) -> Option<(TcpStream, SocketAddr)> {
        let accepted = self.is_ready.then(|| self.socket.accept())?;
        let was_failing = std::mem::take(&mut self.is_failing);
        match &accepted {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.is_ready = false,
            Err(error) => {
                self.is_failing = true;
                if !was_failing {
                    tracing::warn!(%error, "cannot accept a connection");
                }
            }
        }
        accepted.ok()
    }
}
