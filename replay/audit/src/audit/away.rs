//! Contracts that go to an away market, and what becomes of them.

use beryl_schemas::event::Routed;
use beryl_schemas::{Contracts, Interest, MarketCode, OrderId, Price, Reason};

use super::Audit;
use crate::checks::{prices, protection};
use crate::finding::{Check, require};

impl Audit {
    pub(super) fn routed(&mut self, routed: &Routed) {
        let (slot, quantity) = (self.slot(Interest::Order(routed.order)), routed.quantity.0);
        let (book, log, live) = (&self.book, &mut self.log, &self.book[slot]);
        let (series, side) = (live.instrument().series().expect("a complex order's route is passed over"), live.side());
        self.session.trading(book, log, series, "routes");
        self.routes.send(book, log, live, routed);
        prices::limit(book, log, live, "is routed", routed.price);
        protection::within(book, log, live, "is routed", routed.price);
        require!(
            log.case(Check::Conservation),
            quantity <= live.open,
            "529",
            "{quantity} of {} are routed, and {} are here",
            book.name(live),
            live.open
        );
        self.book.change(slot, |live| {
            (live.open, live.away) = (live.open.saturating_sub(quantity), live.away.saturating_add(quantity))
        });
        self.book.touch_away(series, |market, self_help| {
            market.take_away(side.opposite(), routed.market, quantity.into(), self_help)
        });
    }

    /// `outcome` is the price of an away fill, or why the contracts come back.
    pub(super) fn reported(
        &mut self,
        order: OrderId,
        market: MarketCode,
        quantity: Contracts,
        outcome: Result<Price, Reason>,
    ) {
        self.crown_turner();
        let slot = self.slot(Interest::Order(order));
        let protection =
            self.routes.answer(&self.book, &mut self.log, &self.book[slot], (order, market), quantity, outcome.ok());
        if outcome.is_ok() {
            self.risk.filled(&self.book, &mut self.log, &self.book[slot], quantity.0, self.timers.clock());
        }
        let new_time = (outcome == Err(Reason::AwayCancelled)).then(|| self.book.next_time());
        if new_time.is_some() {
            (self.incoming, self.receipt) = (Some(slot), None);
            self.take_new_time(slot);
        }
        self.book.change(slot, |live| {
            live.away = live.away.saturating_sub(quantity.0);
            if live.open == 0 {
                (live.book, live.display) = (live.limit, live.limit);
            }
            let tally = if outcome.is_ok() { &mut live.spent } else { &mut live.open };
            *tally = tally.saturating_add(quantity.0);
            if let Some(time) = new_time {
                (live.time, live.received, live.is_turner) = (time, time, Some(false));
                (live.protection, live.is_protection_known) = protection;
            }
        });
    }
}
