//! Interest that comes to rest, moves, or is cancelled.

use beryl_schemas::event::*;
use beryl_schemas::{Best, Contracts, Interest, Limit, Reason};

use super::Audit;
use crate::book::Slot;
use crate::checks::allocation::{self, Receipt};
use crate::checks::{prices, protection, terms};
use crate::complex;
use crate::finding::{Check, require};
use crate::market::{Derived, price_of};
use crate::paired::crosses;

impl Audit {
    /// Before the interest moves.
    pub(super) fn take_new_time(&mut self, slot: Slot) {
        self.crown_turner();
        let live = &self.book[slot];
        if self.book.has_turners(live) && self.book.market_of(live).is_open {
            self.contender = Some(slot);
        }
        self.placed.push(slot);
    }

    /// Rule 514(d): the Market Turner comes to be displayed at a better price than the EBBO, as it was last published.
    pub(super) fn crown_turner(&mut self) {
        let Some(slot) = self.contender.take() else { return };
        let (live, market) = (&self.book[slot], self.book.market_of(&self.book[slot]));
        let is_alone = market.ebbo(live.side()) == Best::new(live.display, live.open.into());
        let published = price_of(market.published[live.side().index()].0);
        let is_better = published.is_none_or(|published| !live.side().reaches(published, live.display));
        let is_turner = (!market.is_opening).then_some(is_alone && is_better);
        self.book.change(slot, |live| live.is_turner = is_turner);
    }

    pub(super) fn repriced(&mut self, &Repriced { interest, book: price, display, reason }: &Repriced) {
        let slot = self.slot(interest);
        if let Some(id) = self.book[slot].instrument().strategy() {
            self.collaring.follow(&mut self.book, id);
        }
        // Its own side is re-evaluated only once it has come to rest.
        if self.contender.is_some_and(|other| other != slot && self.book[other].side() == self.book[slot].side()) {
            self.crown_turner();
        }
        let (book, log, live) = (&self.book, &mut self.log, &self.book[slot]);
        require!(
            log.case(Check::Conservation),
            live.open > 0,
            "system",
            "{} is repriced, and has no contracts here",
            book.name(live)
        );
        prices::increment(book, log, live.instrument(), live.is_apart, "a book price", price);
        prices::limit(book, log, live, "is booked", price);
        let is_converted = matches!(reason, Reason::ZeroBid | Reason::OpeningZeroBid);
        let (is_better, is_moved) = (!live.side().reaches(live.book, price), live.display != display);
        let time = if is_better { self.book.next_time() } else { live.time };
        if is_better && self.contender != Some(slot) {
            self.take_new_time(slot);
        } else if is_moved {
            self.placed.push(slot);
        }
        self.book.change(slot, |live| {
            (live.book, live.display, live.time) = (price, display, time);
            if is_better {
                live.is_turner = Some(false);
            }
            if is_converted {
                (live.terms.limit, live.limit) = (Limit::Price(price), price);
            }
        });
        if !is_converted {
            self.receipt.take_if(|receipt| receipt.slot == slot);
        }
    }

    pub(super) fn cancelled(&mut self, &Cancelled { interest, quantity, reason }: &Cancelled) {
        // A market maker may pull a quote that it has never sent.
        let Some(slot) = self.book.find(interest) else { return };
        let is_silent = reason == Reason::AwaySilent;
        if !is_silent {
            self.ended(slot, quantity, reason);
        }
        terms::cancelled(&self.book, &mut self.log, &self.book[slot], reason);
        self.book.change(slot, |live| {
            live.open = if is_silent { live.open.saturating_sub(quantity.0) } else { 0 };
            live.spent = live.spent.saturating_add(if is_silent { quantity.0 } else { 0 });
            live.is_cancelled |= !is_silent;
        });
        // An entitlement goes by the NBBO that the order meets, once its own member's interest is out of its way.
        if reason == Reason::SelfTrade {
            self.receipt = self.receipt.map(|receipt| Receipt::new(&self.book, receipt.slot));
        }
    }

    /// What is here is cancelled, or resubmitted instead.
    pub(super) fn ended(&mut self, slot: Slot, quantity: Contracts, reason: Reason) {
        let (book, log, live) = (&self.book, &mut self.log, &self.book[slot]);
        require!(
            log.case(Check::Conservation),
            quantity.0 == live.open,
            "system",
            "{quantity} of {} are cancelled, and {} are here",
            book.name(live),
            live.open
        );
        if reason == Reason::CrossPrice {
            crosses::cancelled(book, log, live);
        }
        if let Some(id) = live.instrument().strategy().filter(|_| reason == Reason::ImmediateOrCancel) {
            let reach = complex::protection::held_to(book, id, live, live.limit);
            complex::priority::unfilled(book, log, id, live, reach, "is cancelled");
        }
        if live.is_cancelled || !live.is_protection_known || live.is_complex() {
            return;
        }
        if matches!(reason, Reason::PriceProtection | Reason::ProtectionAtHalt) {
            protection::ended(book, log, live);
        }
        if matches!(
            reason,
            Reason::ImmediateOrCancel
                | Reason::FillOrKill
                | Reason::IntermarketSweep
                | Reason::NoLiquidity
                | Reason::PriceProtection
        ) {
            allocation::unfilled(book, log, live, reason);
        }
    }

    pub(super) fn derived(
        &mut self,
        &DerivedChanged { order, series, side, quantity, book, display, .. }: &DerivedChanged,
    ) {
        let Some(strategy) = self.book[self.slot(Interest::Order(order))].instrument().strategy() else { return };
        let made = (quantity.0 > 0).then_some(Derived { order, strategy, quantity: quantity.0, book, display });
        if made.is_some() {
            self.crown_turner();
        }
        let was = std::mem::replace(&mut self.book.touch(series).derived[side.index()], made);
        self.removed.extend(was.map(|was| (series, side, was)));
        self.book.touch(strategy);
    }
}
