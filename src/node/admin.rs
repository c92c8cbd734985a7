//! The node's end of the admin port. [`crate::admin`] has the protocol.

use std::collections::BTreeMap;
use std::fmt;
use std::io::Write;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Instant;

use beryl_gateway::{Access, Realm, Service};
use beryl_schemas::{Directory, Name};
use mio::Token;
use mio::event::Event;

use super::call::Call;
use super::connection::Connection;
use super::machine::Seat;
use super::members::Members;
use super::meter::Meter;
use super::relay;
use super::report::report;
use super::sockets::{Arrival, Listener, Sockets};
use crate::admin::order::Order;
use crate::admin::{GREETING, MAX_CALL_BYTES, RELAY_GREETING};
use crate::config::{Config, Limits};
use crate::init::PortFacts;
use crate::terminal::hex;

/// Apart from members' connections, so that those cannot keep an operator out.
const MAX_SESSIONS: usize = 64;
const MAX_LINE_BYTES: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Greeting,
    /// A peer that relays a member has been sent this.
    Challenged([u8; 16]),
    /// It has become the connection of that member.
    Relayed(Service, SocketAddr),
    Asking(Name),
    /// Its script has this many bytes. Once they have come, it waits for earlier calls.
    Sending(Name, usize),
    Running,
    Answered,
}

struct Session {
    connection: Connection,
    peer: SocketAddr,
    input: Vec<u8>,
    state: State,
    opened: Instant,
}

impl Session {
    fn say(&mut self, line: fmt::Arguments<'_>) {
        let _ = writeln!(self.connection.output(), "{line}");
    }

    fn end_with(&mut self, line: fmt::Arguments<'_>) {
        self.say(line);
        self.state = State::Answered;
    }

    /// A byte beyond a script is read, so that a client which has given up is noticed before its call runs.
    const fn input_limit_bytes(&self) -> usize {
        match self.state {
            State::Greeting | State::Challenged(_) | State::Asking(_) => MAX_LINE_BYTES,
            State::Sending(_, bytes) => bytes + 1,
            State::Relayed(..) | State::Running | State::Answered => 0,
        }
    }

    const fn can_read(&self) -> bool {
        self.connection.is_readable() && self.input.len() < self.input_limit_bytes()
    }

    const fn is_queued(&self) -> bool {
        matches!(self.state, State::Sending(_, bytes) if self.input.len() >= bytes)
    }

    fn take_line(&mut self) -> Option<String> {
        if !matches!(self.state, State::Greeting | State::Challenged(_) | State::Asking(_)) {
            return None;
        }
        let Some(end) = self.input.iter().position(|&byte| byte == b'\n') else {
            if self.input.len() >= MAX_LINE_BYTES {
                self.end_with(format_args!("error the line is over the limit of {MAX_LINE_BYTES} bytes"));
            }
            return None;
        };
        Some(String::from_utf8_lossy(self.input.drain(..=end).as_slice()).into_owned())
    }

    /// `members` is there on a leader that is serving.
    fn handle(&mut self, line: &str, access: &Access, members: Option<&Members>, own: &Own, seat: &mut Seat<'_>) {
        match (self.state, &Vec::from_iter(line.split_ascii_whitespace())[..]) {
            (State::Greeting, &[GREETING, name, secret, ref user @ ..]) if user.len() < 2 => {
                let is_admitted = access.admits(Realm::Operator, name.as_bytes(), secret.as_bytes(), self.peer.ip());
                let name = user.first().map_or(name.to_owned(), |user| format!("{user}@{name}"));
                let Some(name) = name.parse::<Name>().ok().filter(|_| is_admitted) else {
                    tracing::info!(peer = %self.peer, "an operator's login is denied");
                    return self.end_with(format_args!("denied"));
                };
                self.state = State::Asking(name);
                self.say(format_args!("{}", if members.is_some() { "leader" } else { "standby" }));
            }
            (State::Greeting, [RELAY_GREETING]) => {
                let mut challenge = [0; 16];
                if members.is_none() || own.cluster_key.is_none() || getrandom::fill(&mut challenge).is_err() {
                    return self.end_with(format_args!("standby"));
                }
                self.state = State::Challenged(challenge);
                self.say(format_args!("challenge {}", hex(&challenge)));
            }
            (State::Challenged(challenge), words) => {
                self.state = own.vouched_for(&hex(&challenge), words).unwrap_or_else(|| {
                    tracing::info!(peer = %self.peer, "a relayed connection is refused");
                    State::Answered
                });
            }
            (State::Greeting, _) => self.end_with(format_args!("error this is Beryl's admin port: use `beryl ctl`")),
            (_, ["status"]) => {
                let report = serde_json::to_string(&report(seat, members, &own.folder, &own.meter));
                self.end_with(format_args!("node {}\ndone", report.expect("a report has a JSON form")));
            }
            (State::Asking(operator), &["order", order]) => {
                let order =
                    serde_json::from_str::<Order>(order).map_err(|_| "this release has no such order".to_owned());
                let taken = order.and_then(|order| {
                    seat.order(order.clone().into(), &String::from_utf8_lossy(operator.as_bytes()))
                        .map_err(|error| error.to_string())?;
                    tracing::warn!(%operator, "ordered {order}");
                    Ok(())
                });
                taken.err().into_iter().for_each(|cause| self.say(format_args!("refused {cause}")));
                self.end_with(format_args!("done"));
            }
            (_, ["port", name]) => {
                let directory = seat.machine().engine().directory();
                if let Some(facts) = name.parse().ok().and_then(|name| PortFacts::find(name, directory)) {
                    self.say(format_args!("port {facts}"));
                }
                self.end_with(format_args!("done"));
            }
            (State::Asking(operator), ["run", bytes]) => match bytes.parse() {
                Ok(bytes @ ..=MAX_CALL_BYTES) => self.state = State::Sending(operator, bytes),
                _ => self.end_with(format_args!("error a call holds at most {MAX_CALL_BYTES} bytes")),
            },
            _ => self.end_with(format_args!("error the request is not status, port, order or run")),
        }
    }
}

/// What a session needs to know of this node.
struct Own {
    meter: Meter,
    folder: PathBuf,
    cluster_key: Option<[u8; 32]>,
    services: Vec<(String, Service)>,
}

impl Own {
    fn vouched_for(&self, challenge: &str, words: &[&str]) -> Option<State> {
        let &[name, member, shown] = words else { return None };
        let &(_, service) = self.services.iter().find(|offered| offered.0 == name)?;
        // Hashes compare in constant time.
        let is_proven =
            relay::proof(&self.cluster_key?, challenge, name, member) == blake3::Hash::from_hex(shown).ok()?;
        is_proven.then_some(State::Relayed(service, member.parse().ok()?))
    }
}

pub(super) struct Admin {
    listener: Listener,
    own: Own,
    limits: Limits,
    sessions: BTreeMap<Token, Session>,
    /// One runs at a time, so that each is read against all that the earlier ones listed.
    call: Option<(Token, Call)>,
    /// The engine's directory, as it will be once `call` is applied. Only operators change it after the start of day.
    directory: Option<Directory>,
}

impl Admin {
    pub(super) fn new(listener: Listener, config: &Config, cluster_key: Option<[u8; 32]>, meter: Meter) -> Self {
        let services = config.services().map(|(name, service, _)| (name, service)).collect();
        let own = Own { meter, folder: config.source.locate(Path::new(".")), cluster_key, services };
        Self { listener, own, limits: config.limits, sessions: BTreeMap::new(), call: None, directory: None }
    }

    pub(super) const fn meter(&mut self) -> &mut Meter {
        &mut self.own.meter
    }

    pub(super) fn note(&mut self, event: &Event) {
        self.listener.note(event);
        if let Some(session) = self.sessions.get_mut(&event.token()) {
            session.connection.note(event);
        }
    }

    pub(super) const fn has_arrivals(&self) -> bool {
        self.listener.is_ready()
    }

    pub(super) fn is_busy(&self, seat: &Seat<'_>) -> bool {
        let has_work = |session: &Session| {
            session.can_read() || session.connection.can_flush() || session.is_queued() && self.call.is_none()
        };
        let can_submit = self.call.as_ref().is_some_and(|(_, call)| call.has_more_to_submit() && seat.has_room());
        self.listener.is_busy() || can_submit || self.sessions.values().any(has_work)
    }

    pub(super) const fn is_idle(&self) -> bool {
        self.call.is_none()
    }

    /// Gives the members that peers have relayed.
    pub(super) fn take_input(
        &mut self,
        sockets: &mut Sockets,
        access: &Access,
        members: Option<&Members>,
        is_stopping: bool,
        seat: &mut Seat<'_>,
    ) -> Vec<(Service, Arrival)> {
        for arrival in self.listener.accept(sockets) {
            self.admit(arrival, sockets.now);
        }
        let mut may_shake_hands = true;
        self.sessions.retain(|_, session| {
            if !session.can_read() || session.connection.is_handshaking() && !std::mem::take(&mut may_shake_hands) {
                return true;
            }
            let limit_bytes = session.input_limit_bytes();
            if let Err(error) = session.connection.fill(&mut session.input, limit_bytes, &mut sockets.scratch) {
                tracing::debug!(peer = %session.peer, %error, "an admin connection has ended");
                return false;
            }
            while let Some(line) = session.take_line() {
                session.handle(&line, access, members, &self.own, seat);
            }
            true
        });
        if self.call.is_none() {
            self.start_call(members.is_some() && !is_stopping, seat);
        }
        if let Some((_, call)) = &mut self.call {
            call.submit(seat);
        }
        let relayed = self.sessions.extract_if(.., |_, session| matches!(session.state, State::Relayed(..)));
        let member = |(token, Session { connection, input, state, .. })| match state {
            State::Relayed(service, peer) => Some((service, Arrival { token, connection, peer, input })),
            _ => None,
        };
        relayed.filter_map(member).collect()
    }

    /// At the limit, the session that has waited longest to log in makes way.
    fn admit(&mut self, Arrival { token, connection, peer, input }: Arrival, opened: Instant) {
        if self.sessions.len() >= MAX_SESSIONS
            && self
                .sessions
                .extract_if(.., |_, session| matches!(session.state, State::Greeting | State::Challenged(_)))
                .next()
                .is_none()
        {
            return tracing::info!(%peer, "refusing an admin connection: there are {MAX_SESSIONS} already");
        }
        self.sessions.insert(token, Session { connection, peer, input, state: State::Greeting, opened });
    }

    fn start_call(&mut self, is_serving: bool, seat: &mut Seat<'_>) {
        let Some((&token, session)) = self.sessions.iter_mut().find(|(_, session)| session.is_queued()) else { return };
        let State::Sending(operator, bytes) = session.state else { return };
        if !is_serving {
            return session.end_with(format_args!("standby"));
        }
        let input = std::mem::take(&mut session.input);
        let Ok(script) = str::from_utf8(&input[..bytes]) else {
            return session.end_with(format_args!("error the script is not UTF-8"));
        };
        match Call::read(operator, script, &mut self.directory, seat) {
            Ok(call) => (self.call, session.state) = (Some((token, call)), State::Running),
            Err((line, cause)) => session.end_with(format_args!("unreadable {line} {cause}")),
        }
    }

    pub(super) fn send_output(&mut self, sockets: &mut Sockets, seat: &mut Seat<'_>) {
        if self.report(seat) {
            self.end_call("done");
        }
        let (limits, now) = (&self.limits, sockets.now);
        self.sessions.retain(|_, session| {
            let is_overdue = now - session.opened >= limits.logon();
            if is_overdue && !session.is_queued() && !matches!(session.state, State::Running | State::Answered) {
                session.end_with(format_args!("error the request did not come in time"));
            }
            session.connection.flush_within(limits.stall(), now).is_ok()
        });
        let is_finished = |_: &Token, session: &mut Session| {
            let Session { state, connection, .. } = session;
            *state == State::Answered && (connection.unsent_bytes() == 0 || connection.is_handshaking())
        };
        self.sessions.extract_if(.., is_finished).for_each(|(token, session)| sockets.close(token, session.connection));
    }

    /// Passes on what has come of the call, and says whether that was all. A call goes on even if its client has gone.
    fn report(&mut self, seat: &mut Seat<'_>) -> bool {
        let Some((token, call)) = &mut self.call else { return false };
        match self.sessions.get_mut(token) {
            Some(session) => call.report(seat, session.connection.output()),
            None => call.report(seat, &mut Vec::new()),
        }
    }

    fn end_call(&mut self, word: &str) {
        if let Some(session) = self.call.take().and_then(|(token, _)| self.sessions.get_mut(&token)) {
            session.end_with(format_args!("{word}"));
        }
    }

    pub(super) fn leave_office(&mut self, seat: &mut Seat<'_>) {
        let word = if self.report(seat) { "done" } else { "deposed" };
        self.end_call(word);
        // The next leader may give those sequences to other commands.
        seat.machine_mut().printer.watched.clear();
        self.directory = None;
    }
}
