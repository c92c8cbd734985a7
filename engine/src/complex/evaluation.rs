//! The Strategy Book follows its legs (Rule 518(c)(2)(i), (5)(ii), 518.05(a)).

use beryl_schemas::{Condition, Mechanism, Price, Reason, Side, StrategyId, TimeInForce};
use borsh::{BorshDeserialize, BorshSerialize};

use super::book::extreme;
use super::clearing::Clearing;
use super::implied::Implied;
use super::pit::Pit;
use super::{Complex, derived};
use crate::context::Context;
use crate::reference::Reference;
use crate::session::Effect;
use crate::simple::{Following, Scene, Simple};

/// By side: all that decides whether its interest trades, and where it rests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) struct Outlook {
    edges: [Price; 2],
    icebbo: [Price; 2],
    ixabbo: [Option<Price>; 2],
    can_leg: [bool; 2],
}

/// Takes in the series that the command has changed so far. Says whether any strategy is to be evaluated.
#[inline]
pub(crate) fn look(Simple { markets, floor, .. }: &mut Simple, complex: &mut Complex, reference: &Reference) -> bool {
    let mut last = None;
    for series in floor.changed.iter().map(|change| change.series()) {
        let market = &mut markets[series.index()];
        if market.following != Following::Nothing && last.replace(series) != Some(series) {
            let was_hit = std::mem::take(&mut market.was_hit);
            complex.watch.note(Scene { market, floor, reference }, was_hit);
        }
    }
    complex.watch.sift()
}

/// Evaluates each strategy that the command may have changed, in order. Says whether anything came of that.
///
/// That ends, because each round which does something trades, cancels, starts an auction, or moves interest to where a
/// second round leaves it.
#[inline(never)]
pub(crate) fn follow(simple: &mut Simple, context: &mut Context<'_>) -> bool {
    let before = context.events.len();
    let mut marked = context.complex.watch.take_marked();
    for &strategy in &marked {
        let pit = &mut Pit::new(simple, strategy, context);
        let (has_moved, was_hit) = pit.context.complex.watch.take_news(strategy);
        let (mut implied, before) = (pit.implied(), pit.context.events.len());
        pit.follow_cprime(&implied, was_hit);
        pit.refresh(&mut implied, before);
        pit.evaluate(has_moved, &implied);
        pit.refresh(&mut implied, before);
        pit.attend(&implied);
        context.complex.evaluated.push(strategy);
    }
    if context.events.len() == before {
        derived::refresh(simple, context);
    }
    context.complex.watch.give_back(&mut marked);
    context.events.len() != before
}

/// The response period of a strategy's auction has ended.
pub(crate) fn time_out(simple: &mut Simple, strategy: StrategyId, context: &mut Context<'_>) {
    let pit = &mut Pit::new(simple, strategy, context);
    match pit.mechanism() {
        Some(Mechanism::Cprime) => pit.end_cprime(Reason::ResponsePeriod, None, false),
        _ => pit.end_auction(Reason::ResponseInterval),
    }
}

/// Rules 518(d)(11) and 518.05(a)(3), for a strategy whose legs are about to have `effect`.
pub(crate) fn shut(simple: &mut Simple, strategy: StrategyId, effect: Effect, context: &mut Context<'_>) {
    let pit = &mut Pit::new(simple, strategy, context);
    let reason = match effect {
        Effect::Open => return,
        Effect::EnterLimitState => return pit.enter_limit_state(),
        Effect::Halt(reason) => reason,
        Effect::Close => Reason::MarketClosed,
    };
    match pit.mechanism() {
        Some(Mechanism::Cprime) => pit.end_cprime(reason, None, true),
        Some(_) => pit.end_auction(reason),
        None => {}
    }
    pit.cancel_where(|pit, owner| {
        let manner = pit.manner(owner);
        (manner.is_quote || effect == Effect::Close && manner.tif != TimeInForce::Gtc).then_some(reason)
    });
}

impl Pit<'_, '_> {
    pub(super) fn mechanism(&self) -> Option<Mechanism> {
        self.book().running.as_ref().map(|running| running.auction.mechanism)
    }

    /// The legs change only along with an event.
    fn refresh(&self, implied: &mut Implied, events_before: usize) {
        if self.context.events.len() != events_before {
            *implied = self.implied();
        }
    }

    fn enter_limit_state(&mut self) {
        if self.implied().condition == Condition::Shut {
            return;
        }
        let auctioned = self.book().running.as_ref().filter(|running| running.auction.pair.is_none());
        let auctioned = auctioned.map(|running| running.auction.side);
        let is_wanted = |pit: &Self, side: Side| {
            !pit.line_up(side, extreme(side.opposite()), &pit.implied(), pit.book().running.as_deref()).is_empty()
        };
        let was_wanted = auctioned.is_some_and(|auctioned| is_wanted(self, auctioned));
        self.cancel_where(|pit, owner| pit.manner(owner).is_market.then_some(Reason::LimitState));
        if was_wanted && auctioned.is_some_and(|auctioned| !is_wanted(self, auctioned)) {
            self.end_auction(Reason::LimitState);
        }
    }

    pub(super) fn outlook(&self, implied: &Implied) -> Outlook {
        let sides = [Side::Buy, Side::Sell];
        Outlook {
            edges: sides.map(|side| implied.edge(side)),
            icebbo: sides.map(|side| implied.icebbo(side)),
            ixabbo: sides.map(|side| self.book().has_ixabbo.then(|| self.ixabbo(side, implied)).flatten()),
            can_leg: sides.map(|side| implied.available(side) > 0),
        }
    }

    /// A suspension ends with the RIP, and any in which a leg was shut with the IIP.
    pub(super) fn note_condition(&mut self, implied: &Implied) {
        let book = self.book_mut();
        book.condition = implied.condition;
        match implied.condition {
            Condition::Regular => return,
            Condition::Shut => (book.resumes_by, book.auctioned) = (Some(Reason::Iip), [None; 2]),
            _ => (book.resumes_by, book.auctioned) = (book.resumes_by.or(Some(Reason::Rip)), [None; 2]),
        }
        book.settled_for = None;
    }

    /// `has_moved` is whether the legs' prices have. Only then is the RIP weighed, and only for what cannot trade at once.
    pub(super) fn evaluate(&mut self, has_moved: bool, implied: &Implied) {
        if self.book().is_idle() {
            return;
        }
        self.note_condition(implied);
        if implied.condition != Condition::Regular || self.book().running.is_some() {
            return;
        }
        if let Some(reason) = self.book_mut().resumes_by.take() {
            self.protect_all(implied);
            if !self.auction_by(reason, implied) {
                self.trade_and_place(implied);
            }
            return;
        }
        let before = self.context.events.len();
        if self.book().settled_for != Some(self.outlook(implied)) {
            self.trade_and_place(implied);
        }
        if has_moved && self.book().running.is_none() && !self.book().is_crossed() {
            let changed = (self.context.events.len() != before).then(|| self.implied());
            let implied = changed.as_ref().unwrap_or(implied);
            if implied.condition == Condition::Regular {
                self.auction_by(Reason::Rip, implied);
            }
        }
    }

    /// Rule 532(b)(5)(iv), (6)(iii), for what was received while the strategy was shut or wide.
    pub(super) fn protect_all(&mut self, implied: &Implied) {
        for (side, place) in self.resting() {
            let stake = self.protect(self.get(place).owner, side, implied.cnbbo()[side.opposite().index()]);
            *self.context.complex.books.owner_mut(place) = stake;
            // What its collar now holds back is no longer booked where it belongs.
            let entrant = self.view(side, place);
            if self.bound(&entrant, implied).price != entrant.limit {
                self.book_mut().managed.insert(entrant.receipt, (side, place));
            }
        }
    }

    /// Spares lining up a book that has one side, and cannot leg.
    fn may_trade(&self, implied: &Implied) -> bool {
        match [Side::Buy, Side::Sell].map(|side| self.book().best_price(side).map(|_| side)) {
            [Some(side), None] | [None, Some(side)] => implied.available(side) > 0,
            [bids, _] => bids.is_some(),
        }
    }

    /// Trades what can, and puts the rest where it belongs. That may start an auction.
    pub(super) fn trade_and_place(&mut self, implied: &Implied) {
        let mut implied = *implied;
        while implied.condition == Condition::Regular {
            let before = self.context.events.len();
            let exhausted =
                self.may_trade(&implied).then(|| Clearing::new(self, &implied, None).trade(self, &implied)).flatten();
            self.enforce();
            if self.context.events.len() == before {
                self.book_mut().settled_for = Some(self.outlook(&implied));
                if let Some((side, receipt)) = self.place_all(&implied) {
                    self.expose(side, receipt);
                }
                return;
            }
            implied = self.implied();
            if implied.condition == Condition::Regular
                && exhausted.is_some_and(|(side, price)| self.auction_exhausted(side, price))
            {
                return;
            }
        }
        self.note_condition(&implied);
    }
}
