//! Everyone outside the exchange, on one thread. Each of the flow's commands goes to whoever would send it.
//!
//! Their connections are independent, so the flow's order is kept only where it must be: the operator opens, halts and
//! resumes when all else is answered, and an away market answers a route once its order is acknowledged.

mod away;
mod broker;
mod link;
mod maker;
mod messages;
mod operator;
mod subscriber;

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::time::{Duration, Instant};

use beryl_schemas::command::{Reset, RouteReport, Series, StockReport};
use beryl_schemas::risk::Risk;
use beryl_schemas::{Best, Classes, Command, Directory, MemberId, TradeId};
use mio::{Events, Poll};

use self::away::AwayMarkets;
use self::broker::Broker;
use self::link::Wire;
use self::maker::Maker;
use self::operator::Operator;
use self::subscriber::Subscriber;
use super::cluster::{Clock, Cluster};
use super::figures::Figures;
use super::ledger::Account;
use super::resume::Past;
use super::site::{AWAY_TIMEOUT, Site};

/// The floor wakes at least this often.
pub(super) const TURN: Duration = Duration::from_millis(1);
/// The most route reports that wait for their orders. Beyond it the flow is pushed back.
const MAX_HELD_REPORTS: usize = 256;
/// Both sides tell of a trade, so this many stock legs are remembered.
const MAX_EXECUTED: usize = 256;

/// Who sends a command.
enum Sender {
    Maker(usize),
    Broker(usize),
    Feed,
    Router,
    Operator,
}

pub(super) struct Floor {
    directory: Directory,
    clock: Clock,
    poll: Poll,
    events: Events,
    buffer: Vec<u8>,
    /// They are the first members, and the brokers are the rest.
    makers: Vec<Maker>,
    brokers: Vec<Broker>,
    away: AwayMarkets,
    subscriber: Subscriber,
    operator: Operator,
    /// Each with the quote that its market shows next, which would otherwise overtake the order.
    reports: VecDeque<(RouteReport, Option<Command>)>,
    /// The latest trades whose stock legs have been executed.
    executed: VecDeque<TradeId>,
    /// Nothing is sent until the operator's last command is done.
    is_held: bool,
    /// How many of the first maker's logins the feeds have followed.
    followed: u64,
    busy_at: Instant,
    pub(super) figures: Figures,
}

impl Floor {
    pub(super) fn new(site: &Site, past: &Past, clock: Clock) -> anyhow::Result<Self> {
        let (mut makers, mut brokers) = (Vec::new(), Vec::new());
        for (index, member) in site.directory.members().iter().enumerate() {
            match member.role.is_market_maker() {
                true => makers.push(Maker::new(site, index, past.last_id(index) as u32)?),
                false => brokers.push(Broker::new(site, index)?),
            }
        }
        Ok(Self {
            directory: site.directory.clone(),
            clock,
            poll: Poll::new()?,
            events: Events::with_capacity(makers.len() + brokers.len()),
            buffer: vec![0; 256 << 10],
            makers,
            brokers,
            away: AwayMarkets::new(site)?,
            subscriber: Subscriber::new(site)?,
            operator: Operator::start(site)?,
            reports: VecDeque::new(),
            executed: VecDeque::new(),
            is_held: false,
            followed: 0,
            busy_at: Instant::now(),
            figures: Figures::new(),
        })
    }

    fn sender(&self, command: &Command) -> Sender {
        let member = match command {
            Command::Order(order) => order.key.member,
            Command::Paired(paired) => paired.agency.key.member,
            Command::Cancel(cancel) => cancel.sender,
            Command::Replace(replace) => replace.sender,
            Command::Quotes(bulk) => bulk.member,
            Command::Reset(reset) => reset.member,
            Command::Risk(risk) if let Risk::ResetSsp(reset) = &**risk => reset.member,
            Command::Away(_) | Command::Underlying(_) => return Sender::Feed,
            Command::RouteReport(_) => return Sender::Router,
            _ => return Sender::Operator,
        };
        member.index().checked_sub(self.makers.len()).map_or(Sender::Maker(member.index()), Sender::Broker)
    }

    pub(super) fn can_take(&self, command: &Command) -> bool {
        !self.is_held
            && match self.sender(command) {
                Sender::Maker(maker) => self.makers[maker].is_ready(),
                Sender::Broker(broker) => self.brokers[broker].is_ready(),
                Sender::Feed => true,
                Sender::Router => self.reports.len() < MAX_HELD_REPORTS,
                Sender::Operator => self.is_idle(),
            }
    }

    /// Sends a command that it [can take](Self::can_take). Its latency counts from `at`.
    pub(super) fn take(&mut self, command: Command, at: Instant) -> anyhow::Result<()> {
        let (sender, now_ns) = (self.sender(&command), self.clock.now_ns());
        self.remember(&command);
        match (sender, command) {
            (Sender::Maker(maker), command) => self.makers[maker].send(command, at, now_ns, &mut self.figures.mei)?,
            (Sender::Broker(broker), command) => {
                self.brokers[broker].send(command, at, now_ns, &self.directory, &mut self.figures.fix);
            }
            (Sender::Feed, command) => {
                self.figures.outside.quotes += 1;
                match self.reports.back_mut() {
                    Some((_, next @ None)) => *next = Some(command),
                    _ => self.away.publish(&command),
                }
            }
            (_, Command::RouteReport(report)) => self.reports.push_back((report, None)),
            (_, command) => {
                self.operator.send(&command, &mut self.figures.outside);
                self.is_held = true;
            }
        }
        Ok(())
    }

    /// Each market maker that can sends its notice of re-entry.
    pub(super) fn reenter(&mut self) -> anyhow::Result<()> {
        let resets = (0..self.makers.len() as u16).map(|maker| Reset {
            member: MemberId(maker),
            classes: Classes::All,
            venue: None,
        });
        resets
            .map(Command::Reset)
            .try_for_each(|reset| if self.can_take(&reset) { self.take(reset, Instant::now()) } else { Ok(()) })
    }

    /// Has its sender learn from a command, as if it had been sent.
    pub(super) fn remember(&mut self, command: &Command) {
        match (self.sender(command), command) {
            (Sender::Maker(maker), Command::Quotes(bulk)) => self.makers[maker].remember(&bulk.quotes),
            (Sender::Broker(broker), _) => self.brokers[broker].remember(command),
            (_, Command::Away(quote)) => self.away.remember(quote),
            (_, Command::Halt(_)) => self.makers.iter_mut().for_each(Maker::forget_quotes),
            _ => {}
        }
    }

    /// Writes what has been taken, waits up to `timeout` for answers, and reads them.
    pub(super) fn turn(&mut self, timeout: Duration) -> anyhow::Result<()> {
        let now_ns = self.clock.now_ns();
        self.makers.iter_mut().for_each(Maker::write);
        self.brokers.iter_mut().for_each(|broker| broker.write(now_ns));
        self.away.flush(&self.directory);
        match self.poll.poll(&mut self.events, Some(timeout)) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            other => other?,
        }
        let wire = &mut Wire { registry: self.poll.registry(), buffer: &mut self.buffer, now_ns: self.clock.now_ns() };
        self.makers.iter_mut().try_for_each(|maker| maker.read(wire, &mut self.figures))?;
        self.brokers.iter_mut().try_for_each(|broker| broker.read(wire, &mut self.figures))?;
        self.follow_leader()?;
        self.subscriber.read()?;

        self.operator.collect(&mut self.figures.outside)?;
        self.is_held &= !self.operator.is_idle();
        let (brokers, first) = (&self.brokers, self.makers.len());
        let is_due =
            |(report, _): &mut (RouteReport, _)| !brokers[report.key.member.index() - first].awaits(report.key.id);
        while self.operator.has_room()
            && let Some((report, quote)) = self.reports.pop_front_if(is_due)
        {
            quote.iter().for_each(|quote| self.away.publish(quote));
            self.operator.send(&Command::RouteReport(report), &mut self.figures.outside);
        }
        self.execute_stock();
        if !self.is_idle() {
            self.busy_at = Instant::now();
        }
        Ok(())
    }

    /// Answers for the stock broker, as for the away markets, by the admin port.
    fn execute_stock(&mut self) {
        for broker in &mut self.brokers {
            while let Some(trade) = broker.stock_trades.pop_if(|_| self.operator.has_room()) {
                if !self.executed.contains(&trade) {
                    self.executed.truncate(MAX_EXECUTED - 1);
                    self.executed.push_front(trade);
                    let report = Command::StockReport(StockReport { trade, is_filled: true });
                    self.operator.send(&report, &mut self.figures.outside);
                }
            }
        }
    }

    /// Only the leader takes a login, so that shows where it is.
    fn follow_leader(&mut self) -> anyhow::Result<()> {
        let maker = &self.makers[0];
        if let Some(leader) = maker.node().filter(|_| maker.logins != self.followed) {
            self.followed = maker.logins;
            self.away.start_session(leader);
            self.subscriber.subscribe(leader)?;
        }
        Ok(())
    }

    /// Takes turns until `outcome` gives something.
    pub(super) fn run_until<T>(
        &mut self,
        cluster: &mut Cluster,
        failing: &str,
        outcome: impl Fn(&Self, &Cluster) -> Option<T>,
    ) -> anyhow::Result<T> {
        cluster.wait(failing, |cluster| self.turn(TURN).map(|()| outcome(self, cluster)))
    }

    /// The node that every member is logged on to.
    pub(super) fn common_node(&self) -> Option<usize> {
        let mut nodes = self.makers.iter().map(Maker::node).chain(self.brokers.iter().map(Broker::node));
        nodes.next()?.filter(|&first| nodes.all(|node| node == Some(first)))
    }

    /// Another node than `old`, if one has since acknowledged a market maker's request.
    pub(super) fn successor_of(&self, old: usize) -> Option<usize> {
        self.makers.iter().filter_map(|maker| maker.answered_by).find(|&node| node != old)
    }

    /// Whether everyone is logged on, and has nothing to send or to wait for.
    pub(super) fn is_idle(&self) -> bool {
        let are_members_idle = self.makers.iter().all(Maker::is_idle) && self.brokers.iter().all(Broker::is_idle);
        are_members_idle && self.reports.is_empty() && self.operator.is_idle() && self.away.is_restated()
    }

    /// Whether the market has stopped moving, its last routes have timed out, and the subscriber has all of that.
    pub(super) fn is_still(&self) -> bool {
        self.subscriber.is_current_since(self.busy_at + AWAY_TIMEOUT)
    }

    pub(super) fn book(&self) -> Vec<[Best; 2]> {
        self.subscriber.book()
    }

    /// Every member logs out.
    pub(super) fn leave(&mut self) {
        self.makers.iter_mut().for_each(Maker::leave);
        self.brokers.iter_mut().for_each(|broker| broker.leave(self.clock.now_ns()));
    }

    /// Whether the exchange has closed every member's connection.
    pub(super) fn is_empty(&self) -> bool {
        self.makers.iter().all(|maker| !maker.link.is_up()) && self.brokers.iter().all(|broker| !broker.link.is_up())
    }

    pub(super) fn into_accounts(self) -> Vec<Account> {
        let makers = self.makers.into_iter().map(|maker| maker.ledger.account);
        makers.chain(self.brokers.into_iter().map(|broker| broker.ledger.account)).collect()
    }
}

/// YYYYMMDD, as FIX and ToM have it.
fn expiry_digits(series: &Series) -> String {
    let (year, month, day) = series.expiry.parts();
    format!("{year:04}{month:02}{day:02}")
}
