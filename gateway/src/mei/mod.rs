//! The market makers' interface, above SesM.
//!
//! A request is journaled behind one byte, the gateway's status for it, and is answered when that is applied. Of a bulk
//! quote only the header is kept, with a status for each quote, since the command has the rest.

mod notice;
mod reference;
mod request;
mod response;

use std::collections::BTreeMap;

use beryl_miax::Code;
use beryl_schemas::risk::{Protocol, Rate};
use beryl_schemas::{ClassId, GroupId, Instruction, Interest, MemberId, Name, QuoteId, SeriesId, Side};
use borsh::{BorshDeserialize, BorshSerialize};

pub(crate) use self::reference::{announce, describe, end_hours, follow_setting, start_session};
pub(crate) use self::request::Translator;
use crate::reports::blotter::{Blotter, Ticket};

/// A request has been taken, or has been done.
const OK: Code = b' ';
/// An eQuote's order id is this and its client message id.
const EQUOTE_PREFIX: &str = "eq-";

pub(crate) const fn is_mei(protocol: Protocol) -> bool {
    matches!(protocol, Protocol::Mei | Protocol::MeiLimited | Protocol::MeiPurge)
}

/// A client message id, and a position in its bulk quote.
type Source = (u32, u8);

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Reporter {
    /// Where each standard quote came from: by member, series and side.
    sources: Vec<Vec<[Source; 2]>>,
    /// Where each side of the last trade came from.
    last_trade: [Source; 2],
    /// By market maker, and class or every class.
    arm: BTreeMap<(MemberId, Option<ClassId>), Rate>,
    arm2: BTreeMap<(MemberId, Option<ClassId>), Rate>,
    firm_arm2: BTreeMap<GroupId, Rate>,
    #[borsh(skip)]
    results: Vec<beryl_miax::mei::QuoteResult>,
}

/// An order, a quote or an eQuote.
pub(crate) struct Party<'a> {
    pub(crate) member: MemberId,
    pub(crate) series: SeriesId,
    pub(crate) side: Side,
    /// A standard quote has none.
    pub(crate) ticket: Option<&'a Ticket>,
    /// Zeros, unless it came through MEI.
    pub(crate) message: Source,
}

impl<'a> Party<'a> {
    fn of_order(ticket: &'a Ticket) -> Self {
        let digits =
            ticket.key.id.as_bytes().strip_prefix(EQUOTE_PREFIX.as_bytes()).filter(|_| ticket.has(Instruction::Equote));
        let id = digits.and_then(beryl_fix::parse_unsigned).unwrap_or(0) as u32;
        Self {
            member: ticket.key.member,
            series: ticket.series,
            side: ticket.side,
            ticket: Some(ticket),
            message: (id, 0),
        }
    }

    pub(crate) fn liquidity_type(&self) -> Code {
        self.ticket.map_or(b'Q', |ticket| if ticket.has(Instruction::Equote) { b'E' } else { b'O' })
    }
}

impl Reporter {
    pub(crate) fn party<'a>(&self, interest: Interest, blotter: &'a Blotter) -> Party<'a> {
        match interest {
            Interest::Order(order) => Party::of_order(blotter.get(order).expect("an event names a known order")),
            Interest::Quote(quote) => self.quoter(quote),
        }
    }

    fn quoter(&self, QuoteId { instrument, member, side }: QuoteId) -> Party<'static> {
        let series = instrument.shim();
        let message = self.sources[member.index()].get(series.index()).map_or((0, 0), |sides| sides[side.index()]);
        Party { member, series, side, ticket: None, message }
    }

    #[inline]
    fn note_source(&mut self, quote: QuoteId, source: Source) {
        let sources = &mut self.sources[quote.member.index()];
        if sources.len() <= quote.instrument.shim().index() {
            sources.resize(quote.instrument.shim().index() + 1, [(0, 0); 2]);
        }
        sources[quote.instrument.shim().index()][quote.side.index()] = source;
    }
}

fn equote_name(client_message_id: u32) -> Name {
    format!("{EQUOTE_PREFIX}{client_message_id}").parse().expect("13 bytes are a name")
}
