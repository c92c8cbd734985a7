//! A market maker on MEI. Its quotes go with its connection, so after each login's replay it resets and quotes afresh.

use std::time::Instant;

use anyhow::{bail, ensure};
use beryl_miax::mei::{self, Response};
use beryl_miax::sesm::{Client, ClientError, ClientEvent, LoginRequest};
use beryl_miax::{Alpha, Header, Layout};
use beryl_schemas::command::{Quote, Quotes, Reset};
use beryl_schemas::risk::ResetSsp;
use beryl_schemas::risk::Risk;
use beryl_schemas::{Classes, Command, Contracts, Instrument, Limit, MemberId, Name, Side, TimeInForce, Venue};

use super::link::{Link, Wire};
use crate::CheckFailed;
use crate::demo::figures::{Figures, Mei};
use crate::demo::ledger::Ledger;
use crate::demo::site::{Port, Site};

const OK: u8 = b' ';

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Or not yet logged in.
    Replaying,
    Resetting,
    /// It has quoted again all that comes before this place in `quotes`.
    Requoting(usize),
    Trading,
}

pub(super) struct Maker {
    member: MemberId,
    name: Name,
    underlying: Alpha<11>,
    has_ssp: bool,
    login: LoginRequest,
    pub(super) link: Link,
    client: Option<Client>,
    stage: Stage,
    pub(super) logins: u64,
    /// The node that last acknowledged a request, not counting replays.
    pub(super) answered_by: Option<usize>,
    last_id: u32,
    /// By client message id.
    pub(super) ledger: Ledger<u32>,
    /// What it means to show, by series and side.
    quotes: Vec<Option<Quote>>,
}

impl Maker {
    /// An eQuote's id is good for one use a day, so ids go on from an earlier run's `last_id`.
    pub(super) fn new(site: &Site, index: usize, last_id: u32) -> anyhow::Result<Self> {
        let member = &site.directory.members()[index];
        let secret = site.secret(&format!("sesm/{}.conf", member.name), "ComputerID")?;
        Ok(Self {
            member: MemberId(index as u16),
            name: member.name,
            underlying: Alpha::new(site.directory.classes()[0].name.as_bytes()),
            has_ssp: member.ssp,
            login: LoginRequest { next_sequence: 1, ..LoginRequest::new(&member.name.to_string(), &secret, "MEI2.3") },
            link: Link::new(site.addresses(Port::Mei)),
            client: None,
            stage: Stage::Replaying,
            logins: 0,
            answered_by: None,
            last_id,
            ledger: Ledger::new(),
            quotes: vec![None; 2 * site.directory.series().len()],
        })
    }

    /// The node that it is logged in to.
    pub(super) fn node(&self) -> Option<usize> {
        (self.link.is_up() && self.stage != Stage::Replaying).then_some(self.link.node)
    }

    pub(super) fn is_ready(&self) -> bool {
        self.link.is_up() && self.stage == Stage::Trading && self.ledger.has_room()
    }

    pub(super) fn is_idle(&self) -> bool {
        self.is_ready() && self.ledger.oldest().is_none()
    }

    pub(super) fn remember(&mut self, quotes: &[Quote]) {
        for &quote in quotes {
            if let Some(series) = quote.instrument.series() {
                self.quotes[2 * series.index() + quote.side.index()] = (quote.size > Contracts::ZERO).then_some(quote);
            }
        }
    }

    pub(super) fn forget_quotes(&mut self) {
        self.quotes.fill(None);
    }

    /// Sends a bulk quote, an IOC or AOC eQuote, a reset, or a reset of Single Side Protection in every series.
    pub(super) fn send(&mut self, mut command: Command, at: Instant, now_ns: u64, mei: &mut Mei) -> anyhow::Result<()> {
        self.last_id += 1;
        let (client_message_id, mpid, send_time) = (self.last_id, Alpha::new(self.name.as_bytes()), now_ns);
        let client = self.client.as_mut().expect("it sends only while it is logged in");
        client.send(now_ns, |out| match &mut command {
            Command::Quotes(Quotes { quotes, .. }) => {
                (mei.bulks, mei.quotes) = (mei.bulks + 1, mei.quotes + quotes.len() as u64);
                let header = mei::BulkQuote { client_message_id, mpid, send_time, ..Default::default() };
                header.encode_with(&Vec::from_iter(quotes.iter().map(entry)), out);
            }
            Command::Order(order) => {
                mei.equotes += 1;
                order.key.id = format!("eq-{client_message_id}").parse().expect("13 bytes are a name");
                let Limit::Price(price) = order.limit else { unreachable!("an eQuote has a price") };
                let (action, kind) = (b'N', if order.tif == TimeInForce::Aoc { b'A' } else { b'I' });
                let (size, side) = (order.quantity.0, side_code(order.side));
                if let Some(strategy) = order.instrument.strategy() {
                    let (strategy_id, price, short_sale) = (strategy.0 + 1, price.units().into(), b'N');
                    mei::ComplexEQuote {
                        client_message_id,
                        mpid,
                        send_time,
                        strategy_id,
                        action,
                        kind,
                        price,
                        size,
                        side,
                        short_sale,
                        ..Default::default()
                    }
                    .encode(out);
                } else {
                    let (product_id, price) = (product_id(order.instrument), price.units().unsigned_abs());
                    mei::EQuote {
                        client_message_id,
                        mpid,
                        send_time,
                        product_id,
                        action,
                        kind,
                        price,
                        size,
                        side,
                        ..Default::default()
                    }
                    .encode(out);
                }
            }
            Command::Reset(Reset { classes, .. }) => {
                mei.resets += 1;
                let underlying = if *classes == Classes::All { Alpha::BLANK } else { self.underlying };
                mei::QuoteProtectionReset { client_message_id, mpid, underlying }.encode(out);
            }
            reset => {
                mei.resets += 1;
                if let Command::Risk(risk) = reset
                    && let Risk::ResetSsp(reset) = &mut **risk
                {
                    reset.venue = Some(Venue::Simple);
                }
                mei::SingleSideReset { client_message_id, mpid, id_kind: b'P', id: 0, side: b'N' }.encode(out);
            }
        })?;
        self.ledger.sent(client_message_id, &command, at);
        Ok(())
    }

    pub(super) fn write(&mut self) {
        if let Some(client) = &mut self.client {
            client.consume_output(self.link.write(client.output()));
        }
    }

    pub(super) fn read(&mut self, wire: &mut Wire<'_>, figures: &mut Figures) -> anyhow::Result<()> {
        if let Some(mut client) = self.client.take() {
            let mut handled = Ok(());
            let outcome = client.handle_bytes(self.link.read(wire.buffer), wire.now_ns, |event| {
                if handled.is_ok() {
                    handled = self.handle(event, figures);
                }
            });
            handled?;
            match outcome.and_then(|()| client.handle_timeout(wire.now_ns)) {
                // The exchange may not have noticed yet that the last connection is gone.
                Ok(()) | Err(ClientError::Silent | ClientError::Refused(b'L')) => {}
                Err(error) => bail!(CheckFailed(format!("{}: {error}", self.name))),
            }
            if client.is_closed() && self.link.is_up() && !self.link.is_leaving {
                self.link.hang_up();
            }
            self.login.next_sequence = client.next_sequence();
            match self.link.is_up() {
                true => self.client = Some(client),
                false => self.stage = Stage::Replaying,
            }
        }
        if self.link.dial(wire.registry)? {
            self.client = Some(Client::new(self.login, wire.now_ns));
        }
        if self.link.is_leaving { Ok(()) } else { self.restore(wire.now_ns, &mut figures.mei) }
    }

    fn handle(&mut self, event: ClientEvent<'_>, figures: &mut Figures) -> anyhow::Result<()> {
        let message = match event {
            ClientEvent::Sequenced { message, .. } | ClientEvent::Unsequenced(message) => message,
            ClientEvent::LoggedIn(answer) if answer.highest_sequence >= self.login.next_sequence => return Ok(()),
            // With nothing to replay, no end of a replay is sent.
            ClientEvent::LoggedIn(_) | ClientEvent::Synchronized => {
                self.give_up_before(u32::MAX, &mut figures.mei);
                (self.stage, self.logins) = (Stage::Resetting, self.logins + 1);
                return Ok(());
            }
            _ => return Ok(()),
        };
        let (id, rejected) = match Response::decode(message)? {
            Response::BulkQuoteResponse(block) => (block.header.client_message_id, block.header.reject_count),
            Response::EQuoteResponse(answer) => (answer.client_message_id, u8::from(answer.status != OK)),
            Response::ComplexEQuoteResponse(answer) => (answer.client_message_id, u8::from(answer.status != OK)),
            Response::QuoteProtectionResetResponse(answer) => (answer.client_message_id, u8::from(answer.status != OK)),
            Response::SingleSideResetResponse(answer) => (answer.client_message_id, u8::from(answer.status != OK)),
            Response::Execution(_) => {
                // The first login replays earlier runs' fills.
                figures.mei.fills += u64::from(self.logins > 0);
                return Ok(());
            }
            _ => return Ok(()),
        };
        // Only an eQuote's answer is sequenced, so a replay passes over the rest.
        if self.stage == Stage::Replaying {
            self.give_up_before(id, &mut figures.mei);
        } else {
            self.answered_by = Some(self.link.node);
        }
        match self.ledger.acknowledge(&id) {
            Some(sent_at) => {
                figures.acknowledged(sent_at);
                figures.mei.rejected += u64::from(rejected);
            }
            None => ensure!(self.logins == 0, CheckFailed(format!("{} had an answer to {id} out of turn", self.name))),
        }
        Ok(())
    }

    fn give_up_before(&mut self, id: u32, mei: &mut Mei) {
        let before = self.ledger.pending();
        self.ledger.give_up_before(id);
        mei.unanswered += before - self.ledger.pending();
    }

    /// Goes as far from the replay to trading as the window allows.
    fn restore(&mut self, now_ns: u64, mei: &mut Mei) -> anyhow::Result<()> {
        let member = self.member;
        if self.stage == Stage::Resetting {
            self.send(
                Command::Reset(Reset { venue: None, member, classes: Classes::All }),
                Instant::now(),
                now_ns,
                mei,
            )?;
            if self.has_ssp {
                self.send(
                    ResetSsp { venue: None, member, instrument: None, side: None }.into(),
                    Instant::now(),
                    now_ns,
                    mei,
                )?;
            }
            self.stage = Stage::Requoting(0);
        }
        while let Stage::Requoting(first) = self.stage
            && self.ledger.has_room()
        {
            let end = self.quotes.len().min(first + Quotes::MAX);
            let quotes = Vec::from_iter(self.quotes[first..end].iter().flatten().copied());
            if !quotes.is_empty() {
                self.send(Command::Quotes(Quotes { member, quotes }), Instant::now(), now_ns, mei)?;
            }
            self.stage = if end == self.quotes.len() { Stage::Trading } else { Stage::Requoting(end) };
        }
        Ok(())
    }

    pub(super) fn leave(&mut self) {
        self.link.is_leaving = true;
        self.client.iter_mut().for_each(Client::logout);
    }
}

fn product_id(instrument: Instrument) -> u32 {
    instrument.series().expect("it is no strategy").0 + 1
}

fn entry(quote: &Quote) -> mei::Quote {
    let (product_id, price, size) = (product_id(quote.instrument), quote.price.units().unsigned_abs(), quote.size.0);
    mei::Quote { product_id, handling: quote.post_only.into(), price, size, side: side_code(quote.side) }
}

const fn side_code(side: Side) -> u8 {
    b"BA"[side.index()]
}
