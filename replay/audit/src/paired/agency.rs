//! How an Agency Order is filled when its auction ends (Rules 515A(a)(2)(iii), (b)(2)(iii), .12(c)).

use std::collections::BTreeSet;

use beryl_schemas::{Event, Instruction, Limit, Mechanism, Origin, Price, Reason, Setting, Side, TimeInForce};

use super::auctions::is_shut;
use crate::book::{Auction, Book, Slot};
use crate::checks::allocation;
use crate::complex::{self, implied};
use crate::finding::{Case, Check, Log, require};
use crate::grid::PENNY;
use crate::interest::Live;
use crate::shares::{self, Claim};

/// What the Initiating Member has asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Submission {
    pub(crate) auto_match: Option<Limit>,
    pub(crate) has_last_priority: bool,
}

#[derive(Clone, Copy, Debug)]
struct Fill {
    /// `None` is the legs.
    with: Option<Slot>,
    quantity: u64,
    price: Price,
    reason: Reason,
}

/// An auction that has ended, before any of its trades. `ender` is the unrelated interest that ended it, which is off
/// the book meanwhile.
pub(crate) struct Conclusion<'a> {
    book: &'a Book,
    auction: &'a Auction,
    agency: &'a Live,
    ender: Option<Slot>,
    fills: Vec<Fill>,
}

impl<'a> Conclusion<'a> {
    /// `rest` is the events that follow the auction's end.
    pub(crate) fn new(
        book: &'a Book,
        auction: &'a Auction,
        agency: &'a Live,
        ender: Option<Slot>,
        rest: &[Event],
    ) -> Self {
        let side = auction.side;
        let fills = rest.iter().filter_map(|event| {
            let (own, other, quantity, price, reason) = match event {
                Event::Trade(one) if !agency.is_complex() => {
                    let [own, other] = [side, side.opposite()].map(|side| Some(allocation::party(one, side)));
                    (own, other, one.quantity, one.price, one.reason)
                }
                Event::StrategyTrade(one) => (
                    complex::party(one, side),
                    complex::party(one, side.opposite()),
                    one.quantity,
                    one.price,
                    one.reason,
                ),
                _ => return None,
            };
            let with = other.and_then(|name| book.find(name));
            (own == Some(agency.name)).then_some(Fill { with, quantity: quantity.into(), price, reason })
        });
        Self { book, auction, agency, ender, fills: fills.collect() }
    }

    /// It is filled in full, and never worse than its stop.
    pub(crate) fn examine_fill(&self, log: &mut Log) {
        let (&Auction { side, price: stop, mechanism, .. }, name) = (self.auction, self.book.name(self.agency));
        let (size, filled, mut case) = (self.size(), self.sum(|_| true), log.case(Check::Agency));
        let is_solicited = mechanism == Mechanism::Solicitation;
        let holds = filled == size || is_solicited && filled == 0;
        require!(case, holds, "515A(a)(2)(iii)", "the Agency Order {name} is filled for {filled} of its {size}");
        let last = self.last_price().unwrap_or(stop);
        require!(
            case,
            side.reaches(stop, last),
            "515A(a)(2)(i)",
            "{name} trades at {last}, worse than its stop of {stop}"
        );
    }

    pub(crate) fn examine_shares(&self, log: &mut Log, submission: Submission) {
        let (mechanism, mut case) = (self.auction.mechanism, log.case(Check::Agency));
        let is_solicited = mechanism == Mechanism::Solicitation;
        if is_solicited {
            self.solicited(&mut case);
        }
        let Some(last) = self.last_price() else { return };
        if is_solicited && self.sum(|fill| self.is_contra(fill)) > 0 {
            return;
        }
        self.in_turn(&mut case, last);
        if !is_solicited {
            self.midpoint(&mut case);
            self.initiator(&mut case, last, submission);
        }
        if mechanism == Mechanism::Prime {
            self.tiers(&mut case, last);
        }
    }

    /// The worst that it trades at.
    fn last_price(&self) -> Option<Price> {
        self.fills.iter().map(|fill| fill.price).max_by_key(|&price| self.auction.side.rank(price))
    }

    fn size(&self) -> u64 {
        self.agency.open.into()
    }

    fn sum(&self, is_counted: impl Fn(&Fill) -> bool) -> u64 {
        self.fills.iter().filter(|fill| is_counted(fill)).map(|fill| fill.quantity).sum()
    }

    fn is_contra(&self, fill: &Fill) -> bool {
        fill.with.is_some_and(|slot| self.book[slot].has(Instruction::Contra))
    }

    fn is_customer(&self, fill: &Fill) -> bool {
        !self.is_contra(fill) && fill.with.is_some_and(|slot| self.book[slot].is_customer())
    }

    /// The market on the Agency Order's own side, which it does no better than.
    fn floor(&self) -> Option<Price> {
        let (side, market) = (self.auction.side, self.book.market_of(self.agency));
        let Some(id) = self.auction.instrument.strategy() else { return market.firm_nbbo(side) };
        let legs = implied::icebbo(self.book, id, side).map(|net| net.ahead(side, PENNY));
        legs.into_iter().chain(market.firm_book(side)).max_by_key(|&price| side.rank(price))
    }

    /// Whether the shares at `price` follow from the tiers alone, with no legging, midpoint or (K).
    fn is_plain(&self, price: Price) -> bool {
        let (side, strategy) = (self.auction.side, self.auction.instrument.strategy());
        let is_special = |fill: &Fill| fill.with.is_none() || fill.reason == Reason::PrimeMidpoint;
        let is_clear = self.floor().is_none_or(|floor| {
            let is_near = side.reaches(side.advance(floor, PENNY), price);
            !is_near || strategy.is_none() && side.reaches(price, floor) && !self.has_customer_at(floor)
        });
        is_clear
            && self.sum(|fill| fill.price == price && is_special(fill)) == 0
            && strategy.is_none_or(|id| implied::is_surely_tradable(self.book, id, price))
    }

    fn has_customer_at(&self, price: Price) -> bool {
        self.book.market_of(self.agency).level(self.auction.side, price).any(|slot| self.book[slot].is_customer())
    }

    /// The responses and the opposite book, by time, each with the price at which it would trade.
    fn others(&self) -> Vec<(Slot, Price)> {
        let (book, &Auction { instrument, side, price: stop, mechanism, .. }) = (self.book, self.auction);
        let resting =
            book.market(instrument).queue(side.opposite()).take_while(|&slot| side.reaches(stop, book[slot].book));
        let ender = self.ender.filter(|&slot| {
            let live = &book[slot];
            let is_in = live.side() != side && live.takes(stop) && live.terms.tif != TimeInForce::Fok;
            mechanism == Mechanism::Solicitation && is_in
                || self.sum(|fill| fill.with == Some(slot) && fill.reason != Reason::PrimeMidpoint) > 0
        });
        let all = resting.filter(|_| !is_shut(book, instrument)).chain(ender);
        let all = all.chain(book.apart(instrument).filter(|&slot| book[slot].is_response()));
        let floor = self.floor().map(|floor| side.tighter(floor, stop));
        let mut all = Vec::from_iter(all.map(|slot| {
            let live = &book[slot];
            let own =
                instrument.strategy().map_or(live.book, |id| complex::protection::held_to(book, id, live, live.book));
            (slot, floor.map_or(own, |floor| side.opposite().tighter(floor, own)))
        }));
        all.sort_by_key(|&(slot, _)| book[slot].time);
        all
    }

    /// What interest counts for.
    fn claim(&self, slot: Slot) -> u64 {
        let live = &self.book[slot];
        if live.is_response() { self.size().min(live.open.into()) } else { live.open.into() }
    }

    fn is_short(&self, slot: Slot) -> bool {
        self.sum(|fill| fill.with == Some(slot)) < self.claim(slot)
    }

    /// Better prices fill first, and at the last price Priority Customers.
    fn in_turn(&self, case: &mut Case<'_>, last: Price) {
        let (book, side) = (self.book, self.auction.side);
        // What is priced at a Priority Customer on the Agency Order's side pays a penny, and keeps its place (K).
        let is_moved = self.has_customer_at(side.opposite().advance(last, PENNY));
        let others_trade =
            !is_moved && self.sum(|fill| fill.price == last && fill.with.is_some() && !self.is_customer(fill)) > 0;
        for (slot, price) in self.others().into_iter().filter(|&(slot, _)| self.is_short(slot)) {
            let price = if self.has_customer_at(price) { side.advance(price, PENNY) } else { price };
            let is_ahead = !side.reaches(price, last) || price == last && book[slot].is_customer() && others_trade;
            let is_passed = is_ahead && (!self.agency.is_complex() || self.is_plain(price));
            let (name, other) = (book.name(self.agency), book.name(&book[slot]));
            require!(
                *case,
                !is_passed,
                "515A(a)(2)(iii)",
                "{name} trades with others at {last}, and passes over {other} at {price}"
            );
        }
    }

    /// (F), (G): what ended the auction trades halfway from the best response to its own limit or the market.
    fn midpoint(&self, case: &mut Case<'_>) {
        let (book, &Auction { instrument, side, price: stop, .. }) = (self.book, self.auction);
        let Some(fill) = self.fills.iter().find(|fill| fill.reason == Reason::PrimeMidpoint) else { return };
        let Some(ender) = self.ender.filter(|&slot| fill.with == Some(slot)).map(|slot| &book[slot]) else {
            return case.find(
                "515A(a)(2)(iii)(F)",
                format!("{} trades at a midpoint, and not with what ended its auction", book.name(self.agency)),
            );
        };
        let responses = book.apart(instrument).map(|slot| &book[slot]).filter(|live| live.is_response());
        let best = responses.fold(stop, |best, live| side.tighter(best, live.limit));
        let own = self.floor().map_or(ender.limit, |floor| side.opposite().tighter(floor, ender.limit));
        if self.agency.is_complex()
            || self.has_customer_at(own)
            || !side.reaches(best, own)
            || ender.terms.tif == TimeInForce::Fok
        {
            return;
        }
        let cents = (best.units() + own.units()) / PENNY.units();
        let due = Price::cents((cents + i32::from(side == Side::Sell)) / 2);
        let (name, price) = (book.name(ender), fill.price);
        let holds = price == due || self.has_customer_at(due);
        require!(*case, holds, "515A(a)(2)(iii)(F)", "{name} trades at {price}, and the midpoint is {due}");
    }

    /// (H), (I), (L): the contra side gets its share, and more only where others leave it.
    fn initiator(&self, case: &mut Case<'_>, last: Price, submission: Submission) {
        let (book, &Auction { side, price: stop, .. }, name) = (self.book, self.auction, self.book.name(self.agency));
        let matches_at = |price| match submission.auto_match {
            Some(Limit::Price(limit)) => side.reaches(price, limit),
            Some(Limit::Market) => true,
            None => false,
        };
        let others = self.others();
        for price in BTreeSet::from_iter(self.fills.iter().map(|fill| fill.price)) {
            let got = self.sum(|fill| fill.price == price && self.is_contra(fill));
            let (all, customers) =
                (self.sum(|fill| fill.price == price), self.sum(|fill| fill.price == price && self.is_customer(fill)));
            let rivals = Vec::from_iter(
                others.iter().filter(|other| other.1 == price && !book[other.0].is_customer()).map(|other| other.0),
            );
            let members = BTreeSet::from_iter(rivals.iter().map(|&slot| book[slot].member()));
            let percent = book.setting(
                self.agency.class,
                if members.len() == 1 { Setting::InitiatorShareOfTwo } else { Setting::InitiatorShare },
            );
            let share = |of: u64| ((of * percent + 50) / 100).max(1).min(all - customers);
            let due = match submission {
                _ if price != stop && !matches_at(price) => 0,
                _ if !self.is_plain(price) => continue,
                _ if price != last => all - got,
                Submission { auto_match: Some(_), .. } => share(all - customers),
                Submission { has_last_priority: true, .. } => 0,
                _ => share(self.size()),
            };
            let takes_rest = price == last
                && (price == stop || matches_at(price))
                && !rivals.iter().any(|&slot| self.is_short(slot));
            require!(
                *case,
                got == due || got > due && takes_rest,
                if submission.auto_match.is_some() { "515A(a)(2)(iii)(I)" } else { "515A(a)(2)(iii)(H)" },
                "the contra side of {name} is due {due} at {price}, and is given {got}"
            );
        }
    }

    /// (B) to (D), (J): how the last price is shared among all but the contra side.
    fn tiers(&self, case: &mut Case<'_>, last: Price) {
        const TIERS: [Reason; 3] = [Reason::PrimeCustomer, Reason::PrimeQuote, Reason::PrimeProfessional];
        if !self.is_plain(last) {
            return;
        }
        let book = self.book;
        let claims = self.others().into_iter().filter(|other| other.1 == last).map(|(slot, _)| {
            let live = &book[slot];
            let is_makers = !live.is_order() || live.is_response() && live.terms.origin == Origin::MarketMaker;
            let tier = if live.is_customer() {
                0
            } else if is_makers && allocation::has_priority(book, live, false) {
                1
            } else {
                2
            };
            Claim { slot, size: self.claim(slot), reason: TIERS[tier], due: 0 }
        });
        let (mut first, mut rest): (Vec<_>, Vec<_>) = claims.partition(|claim| {
            let has_rested = self.auction.disseminated == Some(last) && book[claim.slot].time < self.auction.time;
            claim.reason == Reason::PrimeCustomer || has_rested
        });
        let shared = self.sum(|fill| fill.price == last && !self.is_contra(fill));
        let taken = shares::share_by_tiers(&mut first, &TIERS, shared);
        shares::share_by_tiers(&mut rest, &TIERS, shared - taken);
        for Claim { slot, size, reason, due } in first.into_iter().chain(rest) {
            let (got, name) = (self.sum(|fill| fill.with == Some(slot) && fill.price == last), book.name(&book[slot]));
            require!(
                *case,
                got == due,
                reason.rule(),
                "{name} is due {due} of its {size} at {last} as {reason}, and is given {got}"
            );
        }
    }

    /// (b)(2)(iii): the solicited order trades all or none, and only if nothing better or no Priority Customer can.
    fn solicited(&self, case: &mut Case<'_>) {
        let (book, &Auction { side, price: stop, .. }) = (self.book, self.auction);
        let (market, others, name) = (book.market_of(self.agency), self.others(), book.name(self.agency));
        let is_within = |price| {
            Side::ALL.iter().all(|&side| {
                // What was displayed when the series shut counts too.
                let shown = market.queue(side).filter_map(|slot| book[slot].shown());
                shown.chain(market.abbo(side)).all(|best| side.reaches(price, best))
            })
        };
        let better = others.iter().filter(|other| !side.reaches(other.1, stop) && is_within(other.1));
        let can_improve = better.map(|other| self.claim(other.0)).sum::<u64>() >= self.size();
        let has_customer = others.iter().any(|&(slot, _)| !book[slot].is_apart && book[slot].is_customer());
        let due = if can_improve || has_customer || !is_within(stop) { 0 } else { self.size() };
        let got = self.sum(|fill| self.is_contra(fill));
        require!(*case, got == due, "515A(b)(2)(iii)", "the solicited side of {name} is due {due}, and is given {got}");
        let holds = !can_improve || !self.fills.is_empty();
        require!(*case, holds, "515A(b)(2)(iii)", "{name} is cancelled, and better prices could fill it");
    }
}
