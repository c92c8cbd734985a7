//! A member that sends simple, complex and paired orders, and cancels, over FIX.

use beryl_fix::{Client, Decoded, Decoder, Dictionary, End, Logon, Message};
use beryl_gateway::Service;

use super::transcript::Transcript;
use super::{Moment, Session};
use crate::dice::Dice;
use crate::machine::POISON;
use crate::observer::{BatchId, Facts};
use crate::script::{COMP_ID, SECRET};
use crate::tally::What;
use crate::{Check, ensure};

/// The framing, and what a resend changes.
const VARYING_TAGS: [i32; 5] = [9, 10, 43, 52, 122];

/// An order, a side of a cross, or a cancel. Each report is kept with the history that it came from.
struct Request {
    id: String,
    msg_type: &'static str,
    /// With `|` for SOH.
    body: String,
    answered: Option<BatchId>,
    accepted: Option<BatchId>,
    /// Execution ids, and their contracts.
    fills: Vec<(Vec<u8>, u64, BatchId)>,
}

pub(super) struct Trader {
    name: &'static str,
    cancels_on_disconnect: bool,
    client: Option<Client>,
    /// Reads the same bytes as the client, which hides duplicates.
    tap: Decoder,
    transcript: Transcript,
    /// Each one's ClOrdID ends with a dash and its place here.
    requests: Vec<Request>,
    /// Its numbers go back to 1 at its next logon.
    must_reset: bool,
    /// If so, there may be reports that it never got.
    has_reset: bool,
    owes_last_order: bool,
}

impl Trader {
    pub(super) fn new(name: &'static str, cancels_on_disconnect: bool) -> Self {
        let (client, tap, transcript, requests, must_reset, has_reset, owes_last_order) = Default::default();
        Self { name, cancels_on_disconnect, client, tap, transcript, requests, must_reset, has_reset, owes_last_order }
    }

    fn tap(&mut self, bytes: &[u8], as_of: BatchId) -> Check {
        self.tap.feed(bytes);
        while let Some(decoded) = self.tap.decode() {
            let Decoded::Message(message) = decoded else { return Err(format!("{} was sent garbage", self.name)) };
            let (number, text) = (message.unsigned(34).unwrap_or(0), message.text(58).unwrap_or_default());
            ensure!(!text.contains("too low"), "numbering: {} was told: {text}", self.name);
            // A gap fill stands in for session messages, and a refused logon's answer takes no number.
            if number > 0 && message.msg_type() != b"4" {
                let content = Vec::from_iter(message.fields().filter(|(tag, _)| !VARYING_TAGS.contains(tag)));
                self.transcript.note(self.name, number, content, as_of)?;
            }
        }
        Ok(())
    }

    fn trade(&mut self, client: &mut Client, moment: &mut Moment<'_>) {
        let Moment { wall_ns, mix, dice } = moment;
        let mut send = |text: String| _ = client.send(text.replace('|', "\x01").as_bytes(), *wall_ns);
        let again = |request: &Request| format!("35={}|97=Y|{}", request.msg_type, request.body);
        if std::mem::take(&mut self.must_reset) {
            self.requests.iter().filter(|request| request.answered.is_none()).map(again).for_each(&mut send);
        }
        let mut is_due = std::mem::take(&mut self.owes_last_order) || dice.per_mille(mix.order_chance);
        while is_due {
            let (place, earlier) = (self.requests.len(), dice.index(self.requests.len().max(1)));
            let id = |place| format!("{}-{place}", self.name);
            let (ids, msg_type, body) = match dice.index(12) {
                0 | 1 if place > 0 => {
                    (vec![id(place)], "F", format!("11={}|41={}|", id(place), self.requests[earlier].id))
                }
                2 => {
                    let ids = [place, place + 1].map(id);
                    let (msg_type, body) = prime(&ids, dice);
                    (ids.into(), msg_type, body)
                }
                kind => {
                    let id = format!(
                        "{}{}",
                        if dice.fires(What::Poison, mix.poison_chance) { POISON } else { "" },
                        id(place)
                    );
                    let (msg_type, terms) = if kind < 5 { ("AB", spread(dice)) } else { ("D", terms(dice)) };
                    (vec![id.clone()], msg_type, format!("11={id}|{terms}"))
                }
            };
            send(format!("35={msg_type}|{body}"));
            let request =
                |id| Request { id, msg_type, body: body.clone(), answered: None, accepted: None, fills: Vec::new() };
            self.requests.extend(ids.into_iter().map(request));
            match dice.index(30) {
                0 => send(again(&self.requests[earlier])),
                // Whichever node leads now must say what the first one said.
                1 => send("35=2|7=1|16=0|".into()),
                _ => {}
            }
            is_due = dice.one_in(4);
        }
    }

    fn take_report(&mut self, report: &Message<'_>, as_of: BatchId, dice: &mut Dice) -> Check {
        let (id, whole) = (report.text(11).unwrap_or_default(), || String::from_utf8_lossy(report.bytes()));
        let request = id.split_once('-').and_then(|(_, place)| self.requests.get_mut(place.parse::<usize>().ok()?));
        let request = request.ok_or_else(|| format!("{} was sent {}", self.name, whole().replace('\x01', "|")))?;
        let (is_status, may_be_known) = (report.get(20) == Some(b"3"), report.flag(97));
        request.answered.get_or_insert(as_of);
        match report.get(150).filter(|_| !is_status) {
            Some(b"0") => {
                ensure!(request.accepted.is_none() || may_be_known, "doubled: order {id} was acknowledged twice");
                request.accepted.get_or_insert(as_of);
                dice.count(What::Acknowledged);
            }
            // A strategy's legs follow it.
            Some(b"1" | b"2") if report.get(442) != Some(b"3") => {
                let execution = report.get(17).unwrap_or_default();
                let is_new = request.fills.iter().all(|fill| fill.0 != execution);
                ensure!(is_new || may_be_known, "doubled: a fill of order {id} was reported twice");
                request.fills.extend(is_new.then(|| (execution.into(), report.unsigned(32).unwrap_or(0), as_of)));
            }
            _ => {}
        }
        Ok(())
    }
}

fn terms(dice: &mut Dice) -> String {
    // The largest is beyond one firm's limit.
    let size = if dice.one_in(10) { 800 } else { dice.within(1..20) };
    let (price, side, right) = (dice.pick(&["0.95", "1.00", "1.05", "1.10", "1.20"]), dice.within(1..3), dice.index(2));
    let (origin, time_in_force) = (dice.index(2), dice.pick(&[0, 0, 0, 1, 3]));
    format!(
        "38={size}|40=2|44={price}|54={side}|55=XYZ|200=202708|205=20|201={right}|202=50|204={origin}|59={time_in_force}|"
    )
}

/// The call and the put are each worth about 1.05.
fn legs(dice: &mut Dice) -> String {
    let (call, put, cents) = dice.pick(&[(1, 1, 210), (2, 2, -210), (1, 2, 0), (2, 1, 0)]);
    let price = f64::from(cents + dice.pick(&[-10, -3, 0, 3, 10, 30])) / 100.0;
    let leg = |right, side| format!("600=XYZ|608={right}|611=20270820|612=50|623=1|624={side}|");
    format!("44={price:.2}|555=2|{}{}", leg("OP", put), leg("OC", call))
}

fn spread(dice: &mut Dice) -> String {
    let (size, origin, more) = (dice.within(1..20), dice.index(2), dice.pick(&["", "", "59=3|", "9018=A|"]));
    format!("38={size}|40=2|204={origin}|{more}{}", legs(dice))
}

/// In the call or in a strategy. `ids` are those of the Agency Order and the contra order.
fn prime([agency, contra]: &[String; 2], dice: &mut Dice) -> (&'static str, String) {
    let size = dice.within(1..20);
    let (head, [own, other]) = (
        format!("548={agency}|549=2|38={size}|40=2|"),
        [(agency, 0), (contra, 1)].map(|(id, origin)| format!("11={id}|78=1|80={size}|204={origin}|")),
    );
    if dice.one_in(2) {
        return ("As", format!("{head}73=2|{own}{other}{}", legs(dice)));
    }
    let price = dice.pick(&["0.97", "1.03", "1.08", "1.13"]);
    ("s", format!("{head}44={price}|55=XYZ|541=20270820|201=1|202=50|552=2|54=1|{own}54=2|{other}"))
}

impl Session for Trader {
    fn service(&self) -> Service {
        Service::Foi
    }

    fn connect(&mut self, moment: &mut Moment<'_>) -> bool {
        let fields: &[u8] = if self.cancels_on_disconnect { b"9950=Y\x01" } else { b"" };
        let logon = Logon { heartbeat_seconds: 1, resets: self.must_reset, password: SECRET.as_bytes(), fields };
        self.tap = Decoder::default();
        match self.client.as_mut().filter(|_| !self.must_reset) {
            Some(client) => client.reconnect(&logon, moment.wall_ns),
            None => {
                self.transcript = Transcript::default();
                self.client = Some(Client::new(Dictionary::foi(), self.name, COMP_ID, &logon, moment.wall_ns));
            }
        }
        true
    }

    fn exchange(&mut self, bytes: &[u8], as_of: BatchId, out: &mut Vec<u8>, moment: &mut Moment<'_>) -> Check<bool> {
        self.tap(bytes, as_of)?;
        let Some(mut client) = self.client.take() else { return Ok(false) };
        client.receive(bytes);
        while let Some(report) = client.poll(moment.wall_ns) {
            self.take_report(&report, as_of, moment.dice)?;
        }
        if client.is_logged_on() {
            self.trade(&mut client, moment);
        }
        client.transmit(moment.wall_ns, out);
        match self.client.insert(client).end() {
            Some(End::Fault(fault)) => Err(format!("numbering: {} ended its session: {fault}", self.name)),
            end => Ok(end.is_none()),
        }
    }

    fn start_over(&mut self, survives: &dyn Fn(BatchId) -> bool) {
        (self.client, self.must_reset, self.has_reset) = (None, true, true);
        for request in &mut self.requests {
            request.answered.take_if(|as_of| !survives(*as_of));
            request.accepted.take_if(|as_of| !survives(*as_of));
            request.fills.retain(|fill| survives(fill.2));
        }
    }

    fn wind_down(&mut self) {
        self.owes_last_order = true;
    }

    fn awaited(&self) -> Option<&'static str> {
        let is_on = self.client.as_ref().is_some_and(Client::is_logged_on) && !self.owes_last_order;
        match () {
            () if !is_on => Some("a FIX logon"),
            () => self.requests.iter().any(|request| request.answered.is_none()).then_some("an order's answer"),
        }
    }

    fn check(&self, facts: &Facts) -> Check {
        for request @ Request { id, .. } in &self.requests {
            let (traded, told) =
                (facts.orders.get(id.as_bytes()), request.fills.iter().map(|fill| fill.1).sum::<u64>());
            ensure!(request.accepted.is_none() || traded.is_some(), "lost: order {id}, which was acknowledged");
            ensure!(told <= *traded.unwrap_or(&0), "lost: a fill of order {id}, which was reported");
            let is_all_told = traded.is_none_or(|&traded| request.accepted.is_some() && told == traded);
            ensure!(is_all_told || self.has_reset, "numbering: a report on order {id} never came");
        }
        Ok(())
    }
}
