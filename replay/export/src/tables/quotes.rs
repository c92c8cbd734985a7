//! Rows of `quotes`: one for each step in the life of one side of a standard quote.

use beryl_schemas::event::{QuoteRejected, StrategyTrade, Trade};
use beryl_schemas::{Contracts, Event, Instruction, Instructions, QuoteId, Reason, command};

use super::columns::QuoteRow;
use super::{cite, displayed, word};
use crate::ledger::{Quote, Step};

pub(super) fn row<'a>(step: &Step<'a>, quote: &Quote) -> QuoteRow<'a> {
    let (mut display_price, mut trade_id) = (None, None);
    let (event, quantity, price, reason) = match *step.event {
        Event::Quoted(quoted) => ("quoted", quoted.size, quoted.price, None),
        Event::Repriced(repriced) => {
            display_price = displayed(repriced.display, quote.id.instrument);
            ("repriced", quote.leaves, repriced.book, Some(repriced.reason))
        }
        Event::Trade(Trade { id, quantity, price, reason, .. })
        | Event::StrategyTrade(StrategyTrade { id, quantity, price, reason, .. }) => {
            trade_id = Some(id);
            ("filled", quantity, price, Some(reason))
        }
        Event::Cancelled(cancelled) => ("cancelled", cancelled.quantity, quote.price, Some(cancelled.reason)),
        _ => unreachable!("no other event is about a quote"),
    };
    QuoteRow {
        quantity: Some(quantity),
        price: Some(price),
        display_price,
        leaves: Some(quote.leaves),
        instructions: Some(quote.instructions),
        trade_id,
        ..common(step, event, quote.id, reason)
    }
}

pub(super) fn rejection<'a>(step: &Step<'a>, rejected: &QuoteRejected, sent: &command::Quote) -> QuoteRow<'a> {
    QuoteRow {
        quantity: Some(sent.size),
        price: (sent.size != Contracts::ZERO).then_some(sent.price),
        instructions: sent.post_only.then_some(Instructions::NONE.with(Instruction::PostOnly)),
        ..common(step, "rejected", rejected.quote, Some(rejected.reason))
    }
}

/// A market maker pulled a quote that was not there.
pub(super) fn idle_cancel<'a>(step: &Step<'a>, id: QuoteId, reason: Reason) -> QuoteRow<'a> {
    let none = Some(Contracts::ZERO);
    QuoteRow { quantity: none, leaves: none, ..common(step, "cancelled", id, Some(reason)) }
}

fn common<'a>(step: &Step<'a>, event: &'static str, id: QuoteId, reason: Option<Reason>) -> QuoteRow<'a> {
    let (member, (reason, rule)) = (step.ledger.names.member(id.member), cite(reason));
    QuoteRow { event: word(event), member, side: word(id.side.word()), reason, rule, ..QuoteRow::default() }
}
