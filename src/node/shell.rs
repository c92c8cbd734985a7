//! One turn of a node: who gets to use the sockets and the open batch, and in what order.

use std::fmt::Write;
use std::io;
use std::time::{Duration, Instant};

use beryl_gateway::Service;
use beryl_sequencer::{Companion, Member, StateMachine};
use mio::Registry;
use mio::event::Event;

use super::admin::Admin;
use super::dialer::Dialer;
use super::feeds::Receiver;
use super::machine::{NodeMachine, Seat, view};
use super::members::Members;
use super::meter::Meter;
use super::nightly::Nightly;
use super::opening::Opening;
use super::peers::{self, Watch};
use super::publisher::Publisher;
use super::relay::Relay;
use super::reopening;
use super::sockets::{Listener, Sockets};
use crate::config::credentials::Watched;
use crate::config::{self, Config};
use crate::terminal;

/// The gateway's timers are run at least this often.
const TIMER_INTERVAL: Duration = Duration::from_millis(10);
/// How many datagrams a node that does not lead throws away from one socket in one turn.
const DISCARD_SHARE: usize = 64;

/// What the node is to members.
enum Stage {
    /// It does not lead, and relays them to the node that does.
    Standby,
    /// It leads, and is journaling the start-of-day script. They wait.
    Opening,
    /// It leads, and is journaling the halt that starts a new epoch. They wait.
    Halting,
    Serving(Box<Members>),
}

/// The sockets, which are opened once the journal is replayed. Until then the node is simply down.
struct Network {
    sockets: Sockets,
    listeners: Vec<(Service, Listener)>,
    admin: Admin,
    relay: Relay,
    dialer: Dialer,
    publisher: Publisher,
    receivers: Vec<Receiver>,
}

impl Network {
    fn open(config: &Config, cluster_key: Option<[u8; 32]>, registry: &Registry, meter: Meter) -> anyhow::Result<Self> {
        let mut sockets = Sockets::new(registry)?;
        let mut listeners = Vec::new();
        for (_, service, settings) in config.services() {
            listeners.push((service, Listener::bind(config, settings, &mut sockets)?));
        }
        Ok(Self {
            listeners,
            admin: Admin::new(Listener::bind(config, &config.admin, &mut sockets)?, config, cluster_key, meter),
            relay: Relay::new(config, cluster_key)?,
            dialer: Dialer::new(config)?,
            publisher: Publisher::open(config)?,
            receivers: Receiver::open_all(config, &mut sockets)?,
            sockets,
        })
    }
}

pub(super) struct Shell {
    config: Config,
    credentials: Watched,
    cluster_key: Option<[u8; 32]>,
    peers: Watch,
    nightly: Nightly,
    network: Option<Network>,
    stage: Stage,
    /// It has journaled the start of the day or of the epoch, so no gateway has published this session before.
    starts_feeds: bool,
    has_said_ready: bool,
    is_stopping: bool,
    /// The day has ended, and its members are being logged out.
    is_ending: bool,
    turns: u64,
}

impl Shell {
    pub(super) fn new(config: Config, credentials: Watched, cluster_key: Option<[u8; 32]>, nightly: Nightly) -> Self {
        Self {
            config,
            credentials,
            cluster_key,
            peers: Watch::new(),
            nightly,
            network: None,
            stage: Stage::Standby,
            starts_feeds: false,
            has_said_ready: false,
            is_stopping: false,
            is_ending: false,
            turns: 0,
        }
    }

    fn say_ready(&mut self) {
        if !std::mem::replace(&mut self.has_said_ready, true) {
            // Nobody has to be reading.
            let _ = terminal::say(format_args!("ready"));
        }
    }

    fn open_for_members(&mut self, seat: &mut Seat<'_>) {
        let is_waiting = matches!(self.stage, Stage::Opening | Stage::Halting) && !self.is_stopping;
        if !is_waiting || !seat.machine().opening.is_done() {
            return;
        }
        if !reopening::is_due(seat) {
            let members =
                Members::new(self.config.limits, self.starts_feeds, &mut view(seat, &self.credentials.access));
            self.stage = Stage::Serving(Box::new(members));
            self.say_ready();
        } else if matches!(std::mem::replace(&mut self.stage, Stage::Halting), Stage::Opening) {
            self.starts_feeds = true;
            reopening::submit(seat);
        }
    }

    /// Whether it takes no more members, and no more from away markets.
    const fn is_leaving(&self) -> bool {
        self.is_stopping || self.is_ending
    }

    fn follow_the_day(&mut self, seat: &mut Seat<'_>) {
        if seat.machine().seq > 0 {
            self.nightly.note(seat.machine().day);
        }
        if let Stage::Serving(members) = &mut self.stage
            && !self.is_ending
            && seat.machine().next_day().is_some()
        {
            self.is_ending = true;
            members.end_day(&mut view(seat, &self.credentials.access));
        }
    }
}

impl Companion<NodeMachine> for Shell {
    fn start(&mut self, registry: &Registry, machine: &mut NodeMachine) -> io::Result<()> {
        self.network = Some(
            Network::open(&self.config, self.cluster_key, registry, Meter::new(machine.seq, Instant::now()))
                .map_err(|error| io::Error::other(format!("{error:#}")))?,
        );
        let _ = terminal::flush(&mut addresses(&self.config));
        // One node of several cannot wait for a leader, since the others may be started only once it is ready.
        if self.config.peers.len() > 1 {
            self.say_ready();
        }
        Ok(())
    }

    fn idle_for(&self, seat: &Seat<'_>) -> Duration {
        let Some(network) = &self.network else { return TIMER_INTERVAL };
        let has_arrivals = || network.listeners.iter().any(|(_, listener)| listener.is_busy());
        let has_datagrams = || network.receivers.iter().any(Receiver::is_ready);
        let is_busy = match &self.stage {
            Stage::Standby => has_arrivals() || has_datagrams() || network.relay.is_busy(),
            Stage::Halting => false,
            Stage::Opening => seat.has_room() && seat.machine().opening.has_more_to_submit() && !self.is_stopping,
            Stage::Serving(members) => {
                members.is_busy(seat) || has_arrivals() || seat.has_room() && !self.is_leaving() && has_datagrams()
            }
        };
        if is_busy || network.admin.is_busy(seat) || network.sockets.is_busy() {
            Duration::ZERO
        } else {
            TIMER_INTERVAL
        }
    }

    fn note(&mut self, event: &Event) {
        let Some(network) = &mut self.network else { return };
        if let Stage::Serving(members) = &mut self.stage {
            members.note(event);
        }
        network.listeners.iter_mut().for_each(|(_, listener)| listener.note(event));
        network.receivers.iter_mut().for_each(|receiver| receiver.note(event));
        network.admin.note(event);
        network.relay.note(event);
        network.sockets.note(event);
    }

    fn take_office(&mut self, seat: &mut Seat<'_>) {
        (self.stage, self.starts_feeds) = (Stage::Opening, !seat.machine().opening.is_done());
        self.open_for_members(seat);
    }

    fn leave_office(&mut self, seat: &mut Seat<'_>) {
        let Some(network) = &mut self.network else { return };
        self.is_ending = false;
        seat.machine_mut().opening.forget_submitted();
        network.admin.leave_office(seat);
        if let Stage::Serving(members) = std::mem::replace(&mut self.stage, Stage::Standby) {
            members.abandon(&mut network.sockets);
        }
    }

    fn take_input(&mut self, seat: &mut Seat<'_>) {
        let is_leaving = self.is_leaving();
        let Some(Network { sockets, listeners, admin, relay, dialer, receivers, .. }) = &mut self.network else {
            return;
        };
        sockets.now = Instant::now();
        self.turns += 1;
        if admin.has_arrivals() || listeners.iter().any(|(_, listener)| listener.is_ready()) {
            self.credentials.refresh();
        }
        let access = &self.credentials.access;
        // Operators go first, so that a halt never waits behind a flood.
        let members = if let Stage::Serving(members) = &self.stage { Some(&**members) } else { None };
        let relayed = admin.take_input(sockets, access, members.filter(|_| !self.is_ending), self.is_stopping, seat);
        match &mut self.stage {
            Stage::Standby => {
                for (service, listener) in listeners {
                    listener.accept(sockets).into_iter().for_each(|member| relay.admit(*service, member, sockets.now));
                }
                if !relay.is_empty() {
                    relay.work(peers::leader(&self.config, &seat.status()), sockets);
                }
                for receiver in receivers {
                    (0..DISCARD_SHARE).for_each(|_| _ = receiver.receive(&mut sockets.scratch));
                }
            }
            Stage::Halting => {}
            Stage::Opening if self.is_stopping => {}
            Stage::Opening => Opening::submit(seat),
            Stage::Serving(members) if is_leaving => {
                listeners.iter_mut().for_each(|(_, listener)| listener.turn_away());
                members.read(sockets, access, seat);
            }
            Stage::Serving(members) => {
                let mut arrivals = relay.drain(sockets);
                arrivals.extend(relayed);
                for (service, listener) in listeners {
                    arrivals.extend(listener.accept(sockets).into_iter().map(|arrival| (*service, arrival)));
                }
                for (service, arrival) in arrivals {
                    members.admit(service, arrival, sockets.now, &mut view(seat, access));
                }
                members.dial(dialer, sockets, &mut view(seat, access));
                // Either could fill every batch, so members and away markets take turns to go first.
                let members_go_first = self.turns.is_multiple_of(2);
                if members_go_first {
                    members.read(sockets, access, seat);
                }
                members.hear(receivers, sockets, access, seat);
                if !members_go_first {
                    members.read(sockets, access, seat);
                }
            }
        }
        admin.meter().note_sequenced(seat.sequenced(), sockets.now);
    }

    fn send_output(&mut self, seat: &mut Seat<'_>) {
        self.open_for_members(seat);
        self.follow_the_day(seat);
        let Some(Network { sockets, admin, dialer, publisher, .. }) = &mut self.network else { return };
        sockets.now = Instant::now();
        admin.meter().note_applied(seat.machine().seq, sockets.now);
        if let Stage::Serving(members) = &mut self.stage {
            let view = &mut view(seat, &self.credentials.access);
            members.write(dialer, sockets, view);
            members.publish(publisher, view);
        }
        admin.send_output(sockets, seat);
        sockets.wind_down();
    }

    fn new_members(&mut self) -> Option<Vec<Member>> {
        self.peers.refresh(&mut self.config)
    }

    fn holds_day(&self, _: &Seat<'_>) -> bool {
        let is_over = matches!(&self.stage, Stage::Serving(members) if self.is_ending && members.is_finished());
        !is_over || self.network.as_ref().is_some_and(|network| !network.admin.is_idle())
    }

    fn stop(&mut self, seat: &mut Seat<'_>) {
        self.is_stopping = true;
        if let Stage::Serving(members) = &mut self.stage {
            members.stop(&mut view(seat, &self.credentials.access));
        }
    }

    fn has_stopped(&self) -> bool {
        let has_members = matches!(&self.stage, Stage::Serving(members) if !members.is_finished());
        !has_members
            && self.network.as_ref().is_none_or(|network| network.admin.is_idle() && network.sockets.are_quiet())
    }
}

/// Where the node listens and publishes, a line for each.
fn addresses(config: &Config) -> String {
    let mut text = String::new();
    let mut line =
        |name: &str, how: &str, address: config::Address| _ = writeln!(text, "{name:<15} {how:<7} {}", address.0);
    let services = config.services().map(|(name, _, listener)| (name, listener));
    for (name, listener) in services.chain([("admin".to_owned(), &config.admin)]) {
        line(&name, if listener.tls.is_some() { "tls" } else { "tcp" }, listener.listen.get_ref().0);
    }
    if let Some(console) = &config.console {
        line("console", if console.tls.is_some() { "https" } else { "http" }, console.listen.get_ref().0);
    }
    if let Some(own) = config.peers.iter().find(|peer| peer.name == config.name && config.peers.len() > 1) {
        line("peers", "tcp", own.address.0);
    }
    for (key, _, feed) in config.feeds() {
        for (side, sender) in [("a", &feed.a), ("b", &feed.b)] {
            let destinations = sender.iter().flat_map(|sender| sender.to.get_ref());
            destinations.for_each(|to| line(&format!("{key}-{side}"), "udp to", to.0));
        }
    }
    for away in &config.away {
        for (side, receiver) in [("a", &away.a), ("b", &away.b)] {
            let name = format!("away-{}-{side}", away.name.get_ref().0);
            receiver.iter().for_each(|receiver| line(&name, "udp", receiver.listen.get_ref().0));
        }
    }
    text
}
