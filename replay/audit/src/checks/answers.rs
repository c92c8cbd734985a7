//! Each request gets one answer, which says what was asked.

use beryl_schemas::command::Quote;
use beryl_schemas::event::*;
use beryl_schemas::{Command, Instruction, Interest, OrderKey, QuoteId, Reason, Request};

use crate::book::Book;
use crate::finding::{Check, Log, require};

/// How many answers the present command has had.
#[derive(Debug, Default)]
pub(crate) struct Answers(usize);

impl Answers {
    /// Gives whether the event is an answer.
    pub(crate) fn event(&mut self, book: &Book, log: &mut Log, command: &Command, event: &Event) -> bool {
        let Some(agrees) = self.agrees(book, command, event) else { return false };
        self.0 += 1;
        let word = event.word();
        require!(log.case(Check::Conservation), agrees, "516", "the `{word}` event is not what the command asked for");
        true
    }

    /// `None` if the event is no answer.
    fn agrees(&self, book: &Book, command: &Command, event: &Event) -> Option<bool> {
        let key_of = |name| book.find(name).map(|slot| book[slot].terms.key);
        let sent = |id: QuoteId| -> Option<&Quote> {
            let Command::Quotes(bulk) = command else { return None };
            bulk.quotes.get(self.0).filter(|sent| {
                (bulk.member, sent.instrument.shim(), sent.side) == (id.member, id.instrument.shim(), id.side)
            })
        };
        Some(match (*event, command) {
            (Event::Quoted(Quoted { quote, size, price, instructions }), _) => sent(quote).is_some_and(|sent| {
                (sent.size, sent.price, sent.post_only) == (size, price, instructions.has(Instruction::PostOnly))
            }),
            (Event::QuoteRejected(rejected), _) => sent(rejected.quote).is_some(),
            (Event::Cancelled(Cancelled { interest: Interest::Quote(quote), reason: Reason::Requested, .. }), _) => {
                sent(quote).is_some_and(|sent| sent.size.0 == 0)
            }
            (Event::Accepted(event), Command::Order(sent)) => {
                (event.order, event.side, event.quantity, event.instrument.shim())
                    == (sent.key, sent.side, sent.quantity, sent.instrument.shim())
                    && (event.price, event.origin, event.tif) == (sent.limit, sent.origin, sent.tif)
                    && event.instructions == sent.instructions
            }
            (Event::Replaced(event), Command::Replace(sent)) => {
                (key_of(Interest::Order(event.order)), sent.sender) == (Some(sent.key), sent.key.member)
                    && event.to == OrderKey { id: sent.new_id, ..sent.key }
                    && (event.quantity, event.price) == (sent.quantity, sent.limit)
            }
            (Event::Cancelled(Cancelled { interest, reason: Reason::Requested, .. }), Command::Cancel(sent)) => {
                (key_of(interest), sent.sender) == (Some(sent.key), sent.key.member)
            }
            (Event::Cancelled(Cancelled { interest, reason: Reason::AlreadyFilled, .. }), Command::Replace(sent)) => {
                book.find(interest)
                    .is_some_and(|slot| book[slot].terms.key == sent.key && sent.quantity.0 <= book[slot].spent)
            }
            // What comes back of an order that its member cancelled meanwhile.
            (Event::Cancelled(Cancelled { interest, reason: Reason::Requested | Reason::AlreadyFilled, .. }), _) => {
                return book.find(interest).is_none_or(|slot| !book[slot].is_cancelled).then_some(false);
            }
            (Event::Rejected(Rejected { order, request, .. }), _) => match command {
                Command::Order(sent) => (order, request) == (sent.key, Request::Order),
                Command::Cancel(sent) => (order, request) == (sent.key, Request::Cancel),
                Command::Replace(sent) => (order.id, request) == (sent.new_id, Request::Replace),
                _ => false,
            },
            (Event::AwayFilled(fill), Command::RouteReport(sent)) => {
                key_of(Interest::Order(fill.order)) == Some(sent.key)
                    && (fill.market, fill.quantity, Some(fill.price)) == (sent.market, sent.quantity, sent.fill)
            }
            (Event::Returned(Returned { reason: Reason::AwaySilent, .. }), _) => return None,
            (Event::Returned(back), Command::RouteReport(sent)) => {
                key_of(Interest::Order(back.order)) == Some(sent.key)
                    && (back.market, back.quantity, None) == (sent.market, sent.quantity, sent.fill)
            }
            (Event::Accepted(_) | Event::Replaced(_) | Event::AwayFilled(_) | Event::Returned(_), _) => false,
            _ => return None,
        })
    }

    pub(crate) fn end_command(&mut self, log: &mut Log, command: &Command, is_refused: bool) {
        let given = std::mem::take(&mut self.0);
        let asked = match command {
            Command::Quotes(bulk) => bulk.quotes.len(),
            Command::Order(_) | Command::Cancel(_) | Command::Replace(_) | Command::RouteReport(_) => 1,
            _ => return,
        };
        let due = if is_refused { 0 } else { asked };
        require!(
            log.case(Check::Conservation),
            given == due,
            "516",
            "the command is due {due} answers, and has {given}"
        );
    }
}
