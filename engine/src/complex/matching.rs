//! What happens to complex interest on its receipt (Rule 518(c)(2)(ii), (4), (5), (d)(9)).

use beryl_schemas::{Condition, Contracts, Instruction, Mechanism, Price, Reason, Side, TimeInForce};

use super::book::Entrant;
use super::implied::Implied;
use super::parties::{self, Party};
use super::pit::Pit;
use super::placement::Placement;
use super::trading::Deal;
use crate::allocation::up_to;
use crate::simple::{OrderRef, Owner};

impl Pit<'_, '_> {
    /// For interest that has been accepted.
    pub(super) fn handle(&mut self, mut entrant: Entrant) {
        let (implied, side, owner) = (self.implied(), entrant.side, entrant.stake.owner);
        if self.book().is_idle() {
            self.book_mut().resumes_by = None;
        }
        self.note_condition(&implied);
        if implied.condition <= Condition::Smat {
            entrant.stake = self.protect(entrant.stake, side, implied.cnbbo()[side.opposite().index()]);
        }
        self.protect_from_self(&entrant);
        match (owner, self.manner(owner).tif) {
            (Owner::Order(order), TimeInForce::Aoc) => return self.respond(order, &entrant),
            (Owner::Order(order), TimeInForce::Ioc) if self.mechanism() == Some(Mechanism::Cprime) => {
                return self.meet_cprime(order, entrant, &implied);
            }
            _ => {}
        }

        let is_aoa = self.has(owner, Instruction::Aoa) || self.has(owner, Instruction::AoaOnly);
        self.book_mut().has_ixabbo |= self.has(owner, Instruction::Ixabbo);
        self.book_mut().has_aoa_only |= self.has(owner, Instruction::AoaOnly);
        if self.book().running.is_some() {
            self.place(&entrant, &implied);
            self.review_cprime(Some(&entrant));
        } else if is_aoa && implied.condition <= Condition::Smat && self.meets_urip(&entrant, &implied) {
            self.auction_entrant(&entrant, Reason::Urip, None);
        } else if self.has(owner, Instruction::AoaOnly) {
            self.cancel(&entrant, Reason::AoaOnly);
        } else {
            self.execute(entrant, implied);
        }
    }

    /// IOC interest is on the book only for as long as it takes to end the auction, if it does.
    fn meet_cprime(&mut self, order: OrderRef, mut entrant: Entrant, implied: &Implied) {
        entrant.known_at = entrant.side.tighter(self.bound(&entrant, implied).price, implied.edge(entrant.side));
        self.rest(&entrant, (entrant.known_at, Reason::ComplexManaged), None);
        self.review_cprime(Some(&entrant));
        // What the auction leaves of it trades as far as any IOC interest would.
        if self.book().running.is_none() && self.floor.orders[order].leaves > Contracts::ZERO {
            self.trade_and_place(&self.implied());
        }
        if self.floor.orders[order].leaves > Contracts::ZERO {
            self.cancel_order(order, Reason::ImmediateOrCancel);
        }
    }

    /// It trades as far as the dcEBBO that it met. What would go beyond is auctioned, if it can be.
    fn execute(&mut self, mut entrant: Entrant, mut implied: Implied) {
        let (side, owner, dcebbo) = (entrant.side, entrant.stake.owner, implied.dcebbo(entrant.side.opposite()));
        while implied.condition == Condition::Regular {
            let mut own = self.party(&entrant, None, &implied, &[]);
            let matched = self.match_price(&own, side, &implied);
            let legged = Some(implied.icebbo(side.opposite()))
                .filter(|&price| side.reaches(own.reach, price) && implied.available(side) > 0 && self.may_leg(owner));
            let Some(price) = matched.or(legged) else { break };
            if !side.reaches(dcebbo, price) && self.may_start_auction(owner) {
                return self.auction_entrant(&entrant, Reason::DcebboExhausted, Some(dcebbo));
            }
            let deal = Deal {
                quantity: own.open,
                price,
                aggressor: Some(side),
                mechanism: Mechanism::Book,
                reason: Reason::Legging,
            };
            if matched.is_some() {
                self.match_level(&mut own, side, deal, &implied);
            } else {
                self.leg(
                    &mut own,
                    side,
                    Deal { quantity: up_to(deal.quantity, implied.available(side)), ..deal },
                    u64::MAX,
                );
            }
            entrant.open = own.open;
            self.enforce();
            if entrant.open == Contracts::ZERO {
                return;
            } else if let Some(reason) = self.why_stopped(owner) {
                return self.cancel(&entrant, reason);
            }
            implied = self.implied();
        }
        self.place(&entrant, &implied);
    }

    /// The best opposite book price, or the nearest to it that the legs can make, if `own` may trade there.
    fn match_price(&self, own: &Party, side: Side, implied: &Implied) -> Option<Price> {
        let (contra, best) = (side.opposite(), self.book().best_price(side.opposite())?);
        implied.first_permitted(
            side,
            contra.tighter(best, implied.edge(contra)),
            side.tighter(own.reach, implied.edge(side)),
        )
    }

    /// Shares `own` among the best opposite level. What is managed there may have a better limit, which counts for nothing.
    fn match_level(&mut self, own: &mut Party, side: Side, deal: Deal, implied: &Implied) {
        let (contra, priority) = (side.opposite(), self.priority_makers(side.opposite(), implied));
        let mut level = Vec::from_iter(self.top(contra).map(|(place, _)| self.booked_party(place, &priority)));
        self.note_match((own, side), &level, deal.price);
        for share in parties::share(&level, own.open.into(), |_| true) {
            let deal = Deal { quantity: share.quantity, reason: share.reason, ..deal };
            self.strike(side.pair(&mut *own, &mut level[share.holder]), deal, implied);
        }
    }

    /// Books or cancels what can trade no more.
    pub(super) fn place(&mut self, entrant: &Entrant, implied: &Implied) {
        if self.book().settled_for != Some(self.outlook(implied)) {
            self.book_mut().settled_for = None;
        }
        match self.placement(entrant, implied) {
            Placement::At(price, reason) => self.rest(entrant, (price, reason), None),
            Placement::Cancelled(reason) => self.cancel(entrant, reason),
            Placement::Exposed(price) => {
                self.rest(entrant, (price, Reason::Mpc), None);
                self.expose(entrant.side, entrant.receipt);
            }
        }
    }

    /// A market maker's new interest cancels its own opposite interest whose limit it locks or crosses, as in a series.
    fn protect_from_self(&mut self, entrant: &Entrant) {
        let (member, side, contra) = (self.member(entrant.stake.owner), entrant.side, entrant.side.opposite());
        if self.context.reference.maker(member).is_err() {
            return;
        }
        // It goes by limits, since a collar moves on, and what is managed follows the icEBBO.
        let reach = entrant.limit;
        let is_own = |&place: &_| {
            self.member(self.get(place).owner.owner) == member && side.reaches(reach, self.get(place).limit)
        };
        for place in Vec::from_iter(self.within_reach(contra, reach).filter(is_own)) {
            self.cancel_resting(contra, place, Reason::SelfTrade);
        }
        if let Some(running) = &mut self.context.complex.strategies[self.id.index()].running {
            for order in running.auction.take_own((member, side, reach), &self.floor.orders) {
                self.floor.dismiss(order, self.strategy.class, Reason::SelfTrade, self.context);
            }
        }
    }
}
