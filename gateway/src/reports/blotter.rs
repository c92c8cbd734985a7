//! Every order as the events have left it.

use std::collections::VecDeque;

use beryl_schemas::event::Accepted;
use beryl_schemas::{
    Contracts, Event, Instruction, Instructions, Interest, Limit, MemberId, Name, OrderId, OrderKey, Origin, PortId,
    Price, Reason, SeriesId, Side, TimeInForce,
};
use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashMap;

/// So many finished orders are remembered, for status requests and cancel rejects.
const MAX_FINISHED: usize = 200_000;

#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Ticket {
    pub(crate) id: OrderId,
    pub(crate) key: OrderKey,
    pub(crate) series: SeriesId,
    pub(crate) side: Side,
    pub(crate) quantity: Contracts,
    pub(crate) limit: Limit,
    pub(crate) origin: Origin,
    pub(crate) tif: TimeInForce,
    pub(crate) instructions: Instructions,
    pub(crate) port: Option<PortId>,
    pub(crate) directed: Option<MemberId>,
    /// Here or away.
    pub(crate) leaves: Contracts,
    pub(crate) away: Contracts,
    /// All that has ever been sent away.
    pub(crate) routed: u32,
    pub(crate) filled: Contracts,
    /// Each fill's size times its price, added up.
    pub(crate) value: u64,
    /// Where it is displayed when nothing else is said: its limit, or the one that a market sell has been given.
    usual_display: Price,
    display: Price,
    /// Why some of it was cancelled.
    pub(crate) cancelled: Option<Reason>,
    /// Whether it only waits for contracts that are away.
    pub(crate) is_ending: bool,
    /// The ClOrdID of the request that is cancelling it.
    pub(crate) cancel_id: Option<Box<Name>>,
    /// The FIX fields that it came with, and that the engine has no use for.
    pub(crate) extras: Vec<u8>,
    /// Its size, open size and limit as the order feed last gave them, unless that shows it closed.
    pub(crate) published: Option<(Contracts, Contracts, Limit)>,
}

impl Ticket {
    pub(crate) fn new(accepted: &Accepted) -> Self {
        let &Accepted { order: key, id, side, quantity, instrument, price: limit, origin, tif, instructions } =
            accepted;
        let series = instrument.shim();
        Self {
            id,
            key,
            series,
            side,
            quantity,
            limit,
            origin,
            tif,
            instructions,
            port: None,
            directed: None,
            leaves: quantity,
            away: Contracts::ZERO,
            routed: 0,
            filled: Contracts::ZERO,
            value: 0,
            usual_display: price_of(limit),
            display: price_of(limit),
            cancelled: None,
            is_ending: false,
            cancel_id: None,
            extras: Vec::new(),
            published: None,
        }
    }

    pub(crate) const fn has(&self, instruction: Instruction) -> bool {
        self.instructions.has(instruction)
    }

    /// What it has on the book, and where that is displayed.
    pub(crate) fn shown(&self) -> (Price, Contracts) {
        (self.display, self.leaves - self.away)
    }

    /// Takes in an event that names it.
    pub(crate) fn follow(&mut self, event: &Event) {
        match *event {
            Event::Trade(trade) => self.fill(trade.quantity, trade.price),
            Event::AwayFilled(fill) => {
                self.away -= fill.quantity;
                self.fill(fill.quantity, fill.price);
            }
            Event::Cancelled(cancelled) => {
                self.leaves -= cancelled.quantity;
                self.cancelled = Some(cancelled.reason);
                // Silence from an away market costs only the contracts that are there.
                self.is_ending |= cancelled.reason != Reason::AwaySilent;
            }
            Event::Replaced(replaced) => {
                (self.key, self.quantity, self.leaves) = (replaced.to, replaced.quantity, replaced.open);
                if replaced.reason != Reason::PriorityKept {
                    (self.limit, self.usual_display) = (replaced.price, price_of(replaced.price));
                    self.display = self.usual_display;
                }
            }
            Event::Repriced(repriced) => {
                self.display = repriced.display;
                if matches!(repriced.reason, Reason::ZeroBid | Reason::OpeningZeroBid) {
                    self.usual_display = repriced.display;
                }
            }
            Event::Resubmitted(_) => self.display = self.usual_display,
            Event::Routed(routed) => {
                self.away += routed.quantity;
                self.routed = self.routed.saturating_add(routed.quantity.0);
            }
            Event::Returned(returned) => {
                if self.leaves == self.away {
                    self.display = self.usual_display;
                }
                self.away -= returned.quantity;
            }
            _ => {}
        }
    }

    fn fill(&mut self, quantity: Contracts, price: Price) {
        self.leaves -= quantity;
        self.filled += quantity;
        self.value += u64::from(quantity) * u64::from(price.units().unsigned_abs());
    }
}

const fn price_of(limit: Limit) -> Price {
    if let Limit::Price(price) = limit { price } else { Price::ZERO }
}

pub(crate) const fn order_in(interest: Interest) -> Option<OrderId> {
    if let Interest::Order(order) = interest { Some(order) } else { None }
}

/// The maps are only ever looked up or sorted, so their order cannot reach a message.
#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Blotter {
    tickets: HashMap<OrderId, Box<Ticket>>,
    ids: HashMap<OrderKey, OrderId>,
    finished: VecDeque<OrderId>,
}

impl Blotter {
    pub(super) fn insert(&mut self, ticket: Ticket) {
        self.ids.insert(ticket.key, ticket.id);
        self.tickets.insert(ticket.id, Box::new(ticket));
    }

    pub(crate) fn get(&self, id: OrderId) -> Option<&Ticket> {
        self.tickets.get(&id).map(|ticket| &**ticket)
    }

    pub(crate) fn get_mut(&mut self, id: OrderId) -> &mut Ticket {
        self.tickets.get_mut(&id).expect("an event names an order that is open")
    }

    /// The orders that the order feed shows, in the order of acceptance.
    pub(crate) fn published(&mut self) -> Vec<&mut Ticket> {
        let tickets = self.tickets.values_mut().map(|ticket| &mut **ticket);
        let mut published = Vec::from_iter(tickets.filter(|ticket| ticket.published.is_some()));
        published.sort_unstable_by_key(|ticket| ticket.id);
        published
    }

    /// The order that now goes by `key`.
    pub(crate) fn find(&self, key: &OrderKey) -> Option<&Ticket> {
        self.get(*self.ids.get(key)?)
    }

    pub(crate) fn follow(&mut self, id: OrderId, event: &Event) -> &mut Ticket {
        let ticket = self.tickets.get_mut(&id).expect("an event names an order that is open");
        let was_open = ticket.leaves > Contracts::ZERO;
        if let Event::Replaced(replaced) = event {
            self.ids.remove(&ticket.key);
            self.ids.insert(replaced.to, id);
        }
        ticket.follow(event);
        if was_open && ticket.leaves == Contracts::ZERO {
            self.finished.push_back(id);
        }
        ticket
    }

    /// For the start of a command.
    #[inline]
    pub(super) fn forget_oldest(&mut self) {
        while self.finished.len() > MAX_FINISHED {
            let oldest = self.finished.pop_front().and_then(|id| self.tickets.remove(&id));
            self.ids.remove(&oldest.expect("a finished order has a ticket").key);
        }
    }
}
