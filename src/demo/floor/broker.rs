//! A broker on FOI. Its numbers go on from one leader to the next, so each side resends what the other has missed.

use std::collections::{BTreeMap, VecDeque};
use std::time::Instant;

use anyhow::{bail, ensure};
use beryl_fix::{Connection, Dictionary, End, Event, Logon, Message, Numbers, Record, Step, Store, Writer};
use beryl_schemas::command::Cancel;
use beryl_schemas::{Command, Directory, Name, PortId, SeriesId, Side, TimeInForce, TradeId};

use super::link::{Link, Wire};
use super::messages;
use crate::CheckFailed;
use crate::demo::figures::{Figures, Fix};
use crate::demo::ledger::Ledger;
use crate::demo::resume::number_of;
use crate::demo::site::{Port, Site};

/// Enough for a window of requests, and for a Logon at every attempt until the demo gives up.
const MAX_KEPT_MESSAGES: usize = 16_384;
/// Far more than the flow has resting. It does not say when it takes one to be filled.
const MAX_KNOWN_ORDERS: usize = 4_096;
const MAX_OUTPUT_BYTES: usize = 256 << 10;

/// The latest messages sent.
#[derive(Default)]
struct Recent {
    messages: VecDeque<Vec<u8>>,
    forgotten: u64,
}

impl Store for Recent {
    fn append(&mut self, _: u64, message: &[u8]) {
        if self.messages.len() == MAX_KEPT_MESSAGES {
            self.messages.pop_front();
            self.forgotten += 1;
        }
        self.messages.push_back(message.to_vec());
    }

    fn read(&self, number: u64, out: &mut Vec<u8>) -> bool {
        let message = number.checked_sub(self.forgotten + 1).and_then(|place| self.messages.get(place as usize));
        message.map(|message| out.extend_from_slice(message)).is_some()
    }

    fn clear(&mut self) {
        *self = Self::default();
    }
}

pub(super) struct Broker {
    name: Name,
    port: PortId,
    password: String,
    pub(super) link: Link,
    connection: Option<Connection>,
    numbers: Numbers,
    store: Recent,
    output: Vec<u8>,
    has_logged_on: bool,
    /// By ClOrdID.
    pub(super) ledger: Ledger<Name>,
    /// What a replace must repeat of each simple Day order, by its number.
    orders: BTreeMap<u64, (SeriesId, Side)>,
    /// Its trades whose stock legs the floor has yet to hear of.
    pub(super) stock_trades: Vec<TradeId>,
}

impl Broker {
    pub(super) fn new(site: &Site, index: usize) -> anyhow::Result<Self> {
        let name = site.directory.ports()[index].name;
        Ok(Self {
            name,
            port: PortId(index as _),
            password: site.secret(&format!("{name}.cfg"), "Password")?,
            link: Link::new(site.addresses(Port::Foi)),
            connection: None,
            numbers: Numbers::new(&name.to_string(), site.config()?.comp_id().as_str()),
            store: Recent::default(),
            output: Vec::new(),
            has_logged_on: false,
            ledger: Ledger::new(),
            orders: BTreeMap::new(),
            stock_trades: Vec::new(),
        })
    }

    /// The node that it is logged on to.
    pub(super) fn node(&self) -> Option<usize> {
        (self.link.is_up() && self.connection.as_ref()?.is_logged_on()).then_some(self.link.node)
    }

    pub(super) fn is_ready(&self) -> bool {
        self.node().is_some() && self.ledger.has_room()
    }

    pub(super) fn is_idle(&self) -> bool {
        self.node().is_some() && self.ledger.oldest().is_none()
    }

    pub(super) fn awaits(&self, id: Name) -> bool {
        self.ledger.awaits(&id)
    }

    pub(super) fn remember(&mut self, command: &Command) {
        let mut forget = |id| self.orders.remove(&number_of(id)?);
        let (id, terms) = match command {
            Command::Order(order) => {
                let series = order.instrument.series().filter(|_| order.tif == TimeInForce::Day);
                (order.key.id, series.map(|series| (series, order.side)))
            }
            Command::Replace(replace) => (replace.new_id, forget(replace.key.id)),
            Command::Cancel(cancel) => (cancel.key.id, forget(cancel.key.id).and(None)),
            _ => return,
        };
        self.orders.extend(number_of(id).zip(terms));
        if self.orders.len() > MAX_KNOWN_ORDERS {
            self.orders.pop_first();
        }
    }

    /// Sends an order, a paired order, a cancel or a replace, which it has remembered.
    pub(super) fn send(
        &mut self,
        mut command: Command,
        at: Instant,
        now_ns: u64,
        directory: &Directory,
        fix: &mut Fix,
    ) {
        let mut bytes = Vec::with_capacity(192);
        let mut fields = Writer::new(&mut bytes);
        let id = match &mut command {
            Command::Order(order) => {
                (fix.orders, order.port) = (fix.orders + 1, Some(self.port));
                fix.complex += u64::from(order.instrument.strategy().is_some());
                messages::write_order(&mut fields, order, directory);
                order.key.id
            }
            Command::Paired(paired) => {
                (fix.orders, fix.paired, paired.agency.port) = (fix.orders + 1, fix.paired + 1, Some(self.port));
                fix.complex += u64::from(paired.agency.instrument.strategy().is_some());
                messages::write_cross(&mut fields, paired, directory);
                paired.agency.key.id
            }
            Command::Replace(replace) => {
                let Some(&(series, side)) = number_of(replace.new_id).and_then(|number| self.orders.get(&number))
                else {
                    // It is so old that its terms are forgotten.
                    let cancel = Command::Cancel(Cancel { key: replace.key, sender: replace.sender });
                    return self.send(cancel, at, now_ns, directory, fix);
                };
                fix.replaces += 1;
                messages::write_replace(&mut fields, replace, (series, side), directory);
                replace.new_id
            }
            Command::Cancel(cancel) => {
                fix.cancels += 1;
                let id: Name = format!("C{}", cancel.key.id).parse().expect("a letter and a number are a name");
                fields.char(35, b'F').text(11, id.as_bytes()).text(41, cancel.key.id.as_bytes());
                id
            }
            other => unreachable!("a broker does not send {other:?}"),
        };
        fields.timestamp(60, now_ns);
        self.numbers.send(&bytes, now_ns, &mut self.store);
        self.ledger.sent(id, &command, at);
    }

    pub(super) fn write(&mut self, now_ns: u64) {
        let Some(connection) = &mut self.connection else { return };
        let room = MAX_OUTPUT_BYTES.saturating_sub(self.output.len());
        connection.transmit(&self.numbers, &self.store, now_ns, &mut self.output, room);
        let written = self.link.write(&self.output);
        self.output.drain(..written);
        if connection.end().is_some() && self.link.is_up() && !self.link.is_leaving {
            self.link.hang_up();
        }
    }

    pub(super) fn read(&mut self, wire: &mut Wire<'_>, figures: &mut Figures) -> anyhow::Result<()> {
        if let Some(connection) = &mut self.connection {
            connection.receive(self.link.read(wire.buffer));
            if !self.link.is_up() {
                figures.fix.recovered += if connection.is_logged_on() { self.ledger.pending() } else { 0 };
                connection.disconnect();
            }
            self.poll(wire.now_ns, figures)?;
            self.connection.take_if(|_| !self.link.is_up());
        }
        if self.link.dial(wire.registry)? {
            // An earlier run's numbers went with it.
            let logon = Logon { resets: !self.has_logged_on, password: self.password.as_bytes(), ..Logon::default() };
            self.connection = Some(Connection::initiate(Dictionary::foi(), &self.numbers, &logon, wire.now_ns));
            self.output.clear();
            self.poll(wire.now_ns, figures)?;
        }
        Ok(())
    }

    fn poll(&mut self, now_ns: u64, figures: &mut Figures) -> anyhow::Result<()> {
        let (name, Some(connection)) = (self.name, &mut self.connection) else { return Ok(()) };
        while let Some(event) = connection.poll(now_ns) {
            match event {
                Event::Record(record) => self.numbers.apply(record, now_ns, &mut self.store),
                Event::Message { number, message } => {
                    self.numbers.apply(Record { step: Step::In, number, bytes: &[] }, now_ns, &mut self.store);
                    take_report(name, &message, &mut self.ledger, figures)?;
                    self.stock_trades.extend(messages::stock_trade(&message));
                }
                Event::LoggedOn => self.has_logged_on = true,
                Event::Rejected(message) => bail!(CheckFailed(format!("{name} was sent a Reject: {message:?}"))),
                Event::Ended(end @ (End::Fault(_) | End::Refused(_))) => tracing::warn!("{name}: {end}"),
                Event::Ended(_) | Event::Logon(_) | Event::Refused { .. } => {}
            }
        }
        Ok(())
    }

    pub(super) fn leave(&mut self, now_ns: u64) {
        self.link.is_leaving = true;
        self.connection.iter_mut().for_each(|connection| connection.log_out("", now_ns));
    }
}

/// The first report with a request's ClOrdID acknowledges it.
fn take_report(
    name: Name,
    report: &Message<'_>,
    ledger: &mut Ledger<Name>,
    figures: &mut Figures,
) -> anyhow::Result<()> {
    ensure!(report.msg_type() != b"j", CheckFailed(format!("{name} was sent a BusinessMessageReject: {report:?}")));
    // PossResend marks what an earlier run missed.
    let Some(id) = report.get(11).filter(|_| !report.flag(97)).and_then(|id| Name::new(id).ok()) else { return Ok(()) };
    if let Some(sent_at) = ledger.acknowledge(&id) {
        figures.acknowledged(sent_at);
        figures.fix.rejected += u64::from(report.msg_type() == b"9" || report.get(150) == Some(b"8"));
    } else if let Some(oldest) = ledger.oldest().filter(|_| ledger.awaits(&id)) {
        bail!(CheckFailed(format!("{name} had an answer to {id}, but none to {oldest} before it")));
    }
    figures.fix.fills += u64::from(matches!(report.get(150), Some(b"1" | b"2")) && report.get(442) != Some(b"2"));
    Ok(())
}
