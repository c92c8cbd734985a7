//! What rests, kept from the events, so that each event can be told in full.

use beryl_replay::Applied;
use beryl_schemas::event::Repriced;
use beryl_schemas::{
    Best, Command, Contracts, Directory, Event, Instructions, Interest, Limit, Name, OrderId, OrderKey, Price, QuoteId,
    Reason, SeriesId, Stamp, command,
};
use foldhash::HashMap;

use crate::Error;
use crate::day_ids::{DayIds, Known};
use crate::names::Names;

#[derive(Clone, Copy)]
pub(crate) struct Order {
    pub(crate) number: OrderId,
    /// With the id, total and limit of its last replace.
    pub(crate) terms: command::Order,
    /// Its id before that replace.
    pub(crate) previous_id: Option<Name>,
    /// Neither traded nor cancelled. It includes what is away.
    pub(crate) leaves: Contracts,
    pub(crate) away: Contracts,
    /// While its last re-pricing stands.
    pub(crate) placed: Option<Repriced>,
}

#[derive(Clone, Copy)]
pub(crate) struct Quote {
    pub(crate) id: QuoteId,
    /// Counts the day's quotes, from 1.
    pub(crate) number: u64,
    /// The number of the quote that it displaced, if any of that was left.
    pub(crate) displaced: Option<u64>,
    pub(crate) price: Price,
    pub(crate) instructions: Instructions,
    pub(crate) leaves: Contracts,
}

/// An order or a quote, as an event leaves it.
#[derive(Clone, Copy)]
pub(crate) enum Party {
    Order(Order),
    Quote(Quote),
}

/// What an event is about.
#[allow(clippy::large_enum_variant, reason = "one exists at a time, on the stack")]
pub(crate) enum Subject {
    One(Party),
    /// The buyer and the seller.
    Both([Party; 2]),
    /// A quote that was rejected, as it was sent.
    Sent(command::Quote),
    /// Nothing that rests, as when a quote that is not there is pulled.
    Nothing,
}

/// Each is a bid and an offer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tops {
    pub(crate) nbbo: [Best; 2],
    pub(crate) ebbo: [Best; 2],
}

/// One event, with all that is known of it.
pub(crate) struct Step<'a> {
    pub(crate) stamp: Stamp,
    pub(crate) command: &'a Command,
    pub(crate) directory: &'a Directory,
    /// Its place among its command's events, from 0.
    pub(crate) index: usize,
    pub(crate) event: &'a Event,
    pub(crate) next: Option<&'a Event>,
    pub(crate) subject: Subject,
    pub(crate) ledger: &'a Ledger,
}

#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) names: Names,
    pub(crate) day_ids: DayIds,
    orders: HashMap<OrderId, Order>,
    quotes: HashMap<QuoteId, Quote>,
    quotes_today: u64,
    tops: Vec<Tops>,
}

impl Ledger {
    /// Takes in each event of a command, and then shows it to `tell`.
    pub(crate) fn follow(
        &mut self,
        &Applied { stamp, command, exchange, .. }: &Applied<'_>,
        mut tell: impl FnMut(&Step<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (events, directory) = (exchange.events(), exchange.engine().directory());
        self.names.catch_up(directory);
        self.tops.resize(directory.series().len(), Tops::default());
        let mut sent = if let Command::Quotes(bulk) = command { bulk.quotes.iter() } else { [].iter() };
        for (index, event) in events.iter().enumerate() {
            let answered = answers_a_quote(event).then(|| sent.next()).flatten();
            let subject = match (event, answered) {
                (Event::QuoteRejected(_), Some(&quote)) => Subject::Sent(quote),
                _ => self.apply(event, command),
            };
            let next = events.get(index + 1);
            tell(&Step { stamp, command, directory, index, event, next, subject, ledger: self })?;
        }
        Ok(())
    }

    /// As they were last published. That is after a command's other events, which so see what stood before it.
    pub(crate) fn tops(&self, series: SeriesId) -> Tops {
        self.tops[series.index()]
    }

    pub(crate) fn open_order(&self, number: OrderId) -> Option<&Order> {
        self.orders.get(&number)
    }

    fn apply(&mut self, event: &Event, command: &Command) -> Subject {
        let party = match *event {
            Event::Accepted(accepted) => {
                let &Command::Order(terms) = command else { unreachable!("only an order is accepted") };
                let (number, leaves) = (accepted.id, accepted.quantity);
                let order = Order { number, terms, previous_id: None, leaves, away: Contracts::ZERO, placed: None };
                self.orders.insert(number, order);
                self.remember(accepted.order, number);
                Some(Party::Order(order))
            }
            Event::Replaced(replaced) => {
                self.remember(replaced.to, replaced.order);
                self.change(replaced.order, |Order { terms, previous_id, leaves, placed, .. }| {
                    *placed = placed.filter(|_| replaced.reason == Reason::PriorityKept);
                    (*previous_id, *leaves) = (Some(terms.key.id), replaced.open);
                    (terms.key, terms.quantity, terms.limit) = (replaced.to, replaced.quantity, replaced.price);
                })
            }
            Event::Quoted(quoted) => {
                self.quotes_today += 1;
                let (id, number, instructions) = (quoted.quote, self.quotes_today, quoted.instructions);
                let new = Quote { id, number, displaced: None, price: quoted.price, instructions, leaves: quoted.size };
                let kept = self.quotes.entry(id).and_modify(|old| *old = Quote { displaced: Some(old.number), ..new });
                Some(Party::Quote(*kept.or_insert(new)))
            }
            Event::Trade(trade) => {
                let spend = |interest| self.spend(interest, trade.quantity).expect("what trades was accepted");
                return Subject::Both([trade.buy, trade.sell].map(spend));
            }
            Event::Cancelled(cancelled) => self.spend(cancelled.interest, cancelled.quantity),
            Event::Repriced(repriced) => match repriced.interest {
                Interest::Order(number) => self.change(number, |order| order.placed = Some(repriced)),
                Interest::Quote(id) => self.quotes.get(&id).copied().map(Party::Quote),
            },
            Event::Resubmitted(resubmitted) => self.change(resubmitted.order, |order| order.placed = None),
            Event::Routed(routed) => self.change(routed.order, |order| order.away += routed.quantity),
            Event::Returned(returned) => self.change(returned.order, |order| order.away -= returned.quantity),
            Event::AwayFilled(fill) => self.change(fill.order, |order| {
                order.away -= fill.quantity;
                order.leaves -= fill.quantity;
            }),
            Event::Top(top) => {
                let tops = &mut self.tops[top.series.index()];
                (tops.nbbo[top.side.index()], tops.ebbo[top.side.index()]) = (top.nbbo, top.ebbo);
                None
            }
            _ => None,
        };
        party.map_or(Subject::Nothing, Subject::One)
    }

    fn remember(&mut self, key: OrderKey, number: OrderId) {
        let command::Order { instrument, side, .. } = self.orders[&number].terms;
        let series = instrument.shim();
        self.day_ids.insert(Known { key, number, series, side });
    }

    fn spend(&mut self, interest: Interest, quantity: Contracts) -> Option<Party> {
        match interest {
            Interest::Order(number) => self.change(number, |order| order.leaves -= quantity),
            Interest::Quote(id) => {
                let quote = self.quotes.get_mut(&id)?;
                quote.leaves -= quantity;
                if quote.leaves == Contracts::ZERO { self.quotes.remove(&id) } else { Some(*quote) }.map(Party::Quote)
            }
        }
    }

    fn change(&mut self, number: OrderId, change: impl FnOnce(&mut Order)) -> Option<Party> {
        let order = self.orders.get_mut(&number).expect("an order has no events after its last contract");
        change(order);
        if order.leaves == Contracts::ZERO { self.orders.remove(&number) } else { Some(*order) }.map(Party::Order)
    }
}

/// Each quote of a bulk message earns exactly one such event, in order.
fn answers_a_quote(event: &Event) -> bool {
    match event {
        Event::Quoted(_) | Event::QuoteRejected(_) => true,
        Event::Cancelled(cancelled) => {
            matches!((cancelled.interest, cancelled.reason), (Interest::Quote(_), Reason::Requested))
        }
        _ => false,
    }
}

/// A market order has none.
pub(crate) const fn price_of(limit: Limit) -> Option<Price> {
    match limit {
        Limit::Market => None,
        Limit::Price(price) => Some(price),
    }
}
