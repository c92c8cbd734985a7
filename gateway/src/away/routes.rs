//! Routed orders as FIX messages, and the away markets' reports as commands. The table of routes is replicated.

use std::collections::VecDeque;

use beryl_fix::{Message, Writer};
use beryl_schemas::command::RouteReport;
use beryl_schemas::event::Routed;
use beryl_schemas::risk::Protocol;
use beryl_schemas::{Command, Contracts, Instruction, MarketCode, Name, OrderKey, PortId, Timestamp};
use borsh::{BorshDeserialize, BorshSerialize};

use crate::codes::{self, ORIGINS, SECOND_NS, code_of};
use crate::foi::{contracts, write_option};
use crate::reports::Post;
use crate::reports::blotter::Ticket;
use crate::reports::ports::Port;

/// The longest `away-timeout`. After that the engine has given a route up.
const LIFE_NS: u64 = 60 * SECOND_NS;

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
struct Route {
    key: OrderKey,
    market: MarketCode,
    quantity: Contracts,
    /// The port that it was sent through, unless that was down.
    port: Option<PortId>,
    time: Timestamp,
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Routes {
    recent: VecDeque<Route>,
    /// How many came before those.
    forgotten: u64,
    #[borsh(skip)]
    fields: Vec<u8>,
}

impl Routes {
    /// The number that the next route will take.
    pub(crate) fn next(&self) -> u64 {
        self.forgotten + self.recent.len() as u64
    }

    /// A market with no login is left to the operator, who answers with `route-fill` and `route-cancel`.
    pub(crate) fn send(&mut self, routed: &Routed, ticket: &Ticket, post: &mut Post<'_>) {
        let (name, now) = (port_name(routed.market), post.stamp.time);
        let Some(login) = post.identity.route_of(name) else { return };
        while self.recent.pop_front_if(|route| now.0.saturating_sub(route.time.0) > LIFE_NS).is_some() {
            self.forgotten += 1;
        }
        let port = post.directory.find_port(name).filter(|&port| is_up(&post.ports[port]));
        let id = format!("{}-{}-{}", codes::date_number(post.directory.day()), post.stamp.epoch, self.next());
        self.recent.push_back(Route {
            key: ticket.key,
            market: routed.market,
            quantity: routed.quantity,
            port,
            time: now,
        });
        let Some(port) = port else { return };

        self.fields.clear();
        let mut fields = Writer::new(&mut self.fields);
        fields.char(35, b'D').text(50, login.mpid.as_bytes()).text(11, id).char(18, b'f').char(59, b'3');
        fields.integer(38, routed.quantity.0).char(40, b'2').decimal(44, routed.price.units().into());
        write_option(fields.char(54, b"12"[routed.side.index()]), routed.series, post.directory);
        fields.timestamp(60, now.0).char(77, if ticket.has(Instruction::Closing) { b'C' } else { b'O' });
        fields.char(204, code_of(&ORIGINS, ticket.origin));
        post.ports[port].send_fix(&self.fields, now);
    }

    fn get(&self, number: u64) -> Option<&Route> {
        self.recent.get(usize::try_from(number.checked_sub(self.forgotten)?).ok()?)
    }

    /// What brings a route back at once, if it could not be sent.
    pub(crate) fn take_back(&self, number: u64) -> Option<RouteReport> {
        let &Route { key, market, quantity, .. } = self.get(number).filter(|route| route.port.is_none())?;
        Some(RouteReport { key, market, quantity, fill: None })
    }

    /// The command for an away market's message, if that fills or ends a route of this port.
    pub(crate) fn read_report(&self, message: &Message<'_>, port: PortId) -> Option<Command> {
        let is_new = message.msg_type() == b"8" && message.get(20) == Some(b"0");
        let &[kind @ (b'1'..=b'4' | b'8' | b'C')] = message.get(150).filter(|_| is_new)? else { return None };
        let number = message.text(11)?.rsplit('-').next().and_then(|number| number.parse().ok());
        let route = number.and_then(|number| self.get(number)).filter(|route| route.port == Some(port));
        let Some(&Route { key, market, quantity, .. }) = route else {
            tracing::warn!(?message, "an away market reports on a route that is not open");
            return None;
        };
        let (quantity, fill) = match kind {
            b'1' | b'2' => (contracts(message, 32)?, Some(codes::price(message.decimal(31)?))),
            _ => (Contracts(quantity.0.checked_sub(contracts(message, 14)?.0)?), None),
        };
        (quantity > Contracts::ZERO).then_some(Command::RouteReport(RouteReport { key, market, quantity, fill }))
    }
}

/// Each connection starts from 1, so its Logon has been answered once a number has been taken.
pub(crate) fn is_up(port: &Port) -> bool {
    port.protocol == Protocol::Route
        && port.is_connected
        && port.numbers.as_ref().is_some_and(|numbers| numbers.counters().next_in > 1)
}

/// A market's `route` port has its name.
pub(crate) fn port_name(market: MarketCode) -> Name {
    Name::new(market.as_bytes()).expect("a shorter name fits")
}
