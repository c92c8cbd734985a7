//! Resting interest and responses trade: among themselves at one price, and then at the icEBBO (Rule 518(d)(6), (7)).
//!
//! This ends a Complex Auction or a cLEP Auction, opens a strategy, and follows the legs when they move.

use beryl_schemas::{Condition, Contracts, Mechanism, Price, Reason, Side};

use super::book::Running;
use super::implied::Implied;
use super::leg_prices::outward;
use super::parties::{self, Party, total};
use super::pit::Pit;
use super::trading::Deal;
use crate::allocation::{Tier, up_to};
use crate::auction::Auction;

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];
/// The most prices that are tried round the best one, for one that the legs can make.
const MAX_NEIGHBOURS: usize = 200;

/// Where the most can trade.
#[derive(Clone, Copy)]
pub(super) struct Cross {
    pub(super) price: Price,
    /// The side that has more there.
    pub(super) imbalance: Option<Side>,
}

/// One run of trading.
pub(super) struct Clearing<'a> {
    running: Option<&'a Running>,
    pub(super) parties: [Vec<Party>; 2],
    /// By side: the opposite dcEBBO when it began, or a cLEP Auction's MPC Price.
    ceilings: [Price; 2],
    /// By side: the most that one response counts for in an allocation (Rule 518(d)(4)).
    auctioned: [u64; 2],
}

impl<'a> Clearing<'a> {
    pub(super) fn new(pit: &Pit<'_, '_>, implied: &Implied, running: Option<&'a Running>) -> Self {
        // Only what reaches the other side, or the legs, has a part.
        let furthest = SIDES.map(|side| {
            let best = pit.book().best_price(side);
            let leading = pit.line_up(side, best.unwrap_or(implied.edge(side.opposite())), implied, running);
            leading.iter().map(|party| party.reach).chain(best).max_by_key(|&price| side.rank(price))
        });
        let parties = SIDES.map(|side| {
            let least = furthest[side.opposite().index()]
                .map_or(implied.edge(side), |price| side.tighter(price, implied.edge(side)));
            pit.line_up(
                side,
                running.map_or(least, |running| side.tighter(least, running.auction.price)),
                implied,
                running,
            )
        });
        let (mut ceilings, mut auctioned) = (SIDES.map(|side| implied.dcebbo(side.opposite())), [u64::MAX; 2]);
        if let Some(Running { auction: auction @ Auction { pair: None, .. }, .. }) = running {
            let (own, contra) = (auction.side.index(), auction.side.opposite().index());
            auctioned[contra] =
                total(parties[own].iter().filter(|party| auction.side.reaches(party.reach, auction.price))).max(1);
            if auction.mechanism == Mechanism::Clep {
                ceilings[own] = auction.side.tighter(ceilings[own], auction.price);
            }
        }
        Self { running, parties, ceilings, auctioned }
    }

    /// Gives a side that has exhausted the dcEBBO, and would trade beyond it. No risk control acts meanwhile.
    pub(super) fn trade(&mut self, pit: &mut Pit<'_, '_>, implied: &Implied) -> Option<(Side, Price)> {
        let (dcebbo, mut implied) = (SIDES.map(|side| implied.dcebbo(side.opposite())), *implied);
        loop {
            if implied.condition != Condition::Regular {
                return None;
            }
            let boundary = SIDES.map(|side| {
                let inside = side.opposite().advance(implied.icebbo(side.opposite()), implied.increment);
                side.tighter(side.tighter(inside, implied.edge(side)), self.ceilings[side.index()])
            });
            let has_crossed =
                self.best_cross(&implied, boundary).is_some_and(|cross| self.cross(pit, cross.price, &implied));
            if !has_crossed && !SIDES.into_iter().any(|side| self.trade_at_legs(pit, side, &implied)) {
                let would_go_on = |&side: &Side| {
                    let price = implied.icebbo(side.opposite());
                    let is_beyond = !side.reaches(dcebbo[side.index()], price)
                        && self.ceilings[side.index()] == dcebbo[side.index()];
                    // After an auction, it is enough to be priced through the exhausted dcEBBO.
                    let is_through = |party: &Party| {
                        party.open > Contracts::ZERO && !side.reaches(dcebbo[side.index()], party.reach)
                    };
                    let would_trade = |party: &Party| implied.available(side) > 0 && would_leg(pit, party, side, price);
                    is_beyond
                        && self.parties[side.index()]
                            .iter()
                            .any(|party| if self.running.is_some() { is_through(party) } else { would_trade(party) })
                };
                return SIDES.into_iter().find(would_go_on).map(|side| (side, dcebbo[side.index()]));
            }
            implied = pit.implied();
        }
    }

    /// Rule 518(d)(6)(i). `furthest` is, by side, as far as any party goes.
    pub(super) fn best_cross(&self, implied: &Implied, furthest: [Price; 2]) -> Option<Cross> {
        let [mut buys, mut sells] = SIDES.map(|side| {
            let willing = self.parties[side.index()].iter().filter(|party| party.open > Contracts::ZERO);
            let mut depth =
                Vec::from_iter(willing.map(|party| (side.tighter(party.reach, furthest[side.index()]), party.open)));
            depth.sort_unstable_by_key(|&(price, _)| side.rank(price));
            depth
        });
        let (widest, mut range) = (sells.last().zip(buys.last()).map(|(offer, bid)| (offer.0, bid.0))?, None);
        while let (Some((bid, to_buy)), Some((offer, to_sell))) = (buys.last_mut(), sells.last_mut())
            && bid >= offer
        {
            let quantity = (*to_buy).min(*to_sell);
            (range, *to_buy, *to_sell) = (Some((*offer, *bid)), *to_buy - quantity, *to_sell - quantity);
            buys.pop_if(|(_, left)| *left == Contracts::ZERO);
            sells.pop_if(|(_, left)| *left == Contracts::ZERO);
        }
        let increment = implied.increment.units();
        let steps = |price: Price| i64::from(price.units() / increment);
        let (lowest, highest) = range.map(|(lowest, highest)| (steps(lowest), steps(highest)))?;
        // Towards the middle of the dcEBBO, or else up.
        let rounds_down = lowest + highest > steps(implied.dcebbo(Side::Buy)) + steps(implied.dcebbo(Side::Sell));
        let middle = (lowest + highest + i64::from(!rounds_down)).div_euclid(2);
        let (best, imbalance) = match (buys.last().map(|left| steps(left.0)), sells.last().map(|left| steps(left.0))) {
            (Some(bid), _) if bid >= middle => (bid, Some(Side::Buy)),
            (_, Some(offer)) if offer <= middle => (offer, Some(Side::Sell)),
            _ => (middle, None),
        };
        // Where the legs can make none of those prices, less trades at the nearest that they can.
        let prices = [(lowest, highest), (steps(widest.0), steps(widest.1))]
            .map(|(least, most)| outward(best.clamp(lowest, highest), least, most).take(MAX_NEIGHBOURS));
        let mut prices = prices.into_iter().flatten().map(|steps| Price::from_units(steps as i32 * increment));
        prices.find(|&price| implied.leg_prices(price).is_some()).map(|price| Cross { price, imbalance })
    }

    /// Trades all that can at `price`, which the legs can make. Says whether any could.
    fn cross(&mut self, pit: &mut Pit<'_, '_>, price: Price, implied: &Implied) -> bool {
        let willing = SIDES.map(|side| {
            Vec::from_iter(self.parties[side.index()].iter().map(|&party| {
                let most = if party.place.is_none() { self.auctioned[side.index()] } else { u64::MAX };
                Party { open: up_to(party.open, if side.reaches(party.reach, price) { most } else { 0 }), ..party }
            }))
        });
        let [to_buy, to_sell] = willing.each_ref().map(total);
        let [mut buys, mut sells] =
            willing.each_ref().map(|side| parties::share(side, to_buy.min(to_sell), |_| true).into_iter().peekable());
        // The reason is that of the side which was rationed.
        let (mut deal, is_buy_rationed) =
            (self.deal(price, self.running.map(|running| running.auction.side)), to_buy > to_sell);
        pit.note_cross(deal.mechanism, &willing, price, to_buy.min(to_sell));
        while let (Some(buy), Some(sell)) = (buys.peek_mut(), sells.peek_mut()) {
            (deal.quantity, deal.reason) =
                (buy.quantity.min(sell.quantity), if is_buy_rationed { buy.reason } else { sell.reason });
            let [buyers, sellers] = &mut self.parties;
            pit.strike([&mut buyers[buy.holder], &mut sellers[sell.holder]], deal, implied);
            (buy.quantity, sell.quantity) = (buy.quantity - deal.quantity, sell.quantity - deal.quantity);
            buys.next_if(|share| share.quantity == Contracts::ZERO);
            sells.next_if(|share| share.quantity == Contracts::ZERO);
        }
        // A response's cap is for its share. What that holds back then trades at once, and not a cap at a time.
        let has_traded = to_buy.min(to_sell) > 0;
        if has_traded {
            self.auctioned = [u64::MAX; 2];
        }
        has_traded
    }

    /// At the opposite icEBBO: what was in the legs before an auction, then complex interest, then the rest of the legs.
    fn trade_at_legs(&mut self, pit: &mut Pit<'_, '_>, side: Side, implied: &Implied) -> bool {
        let price = implied.icebbo(side.opposite());
        let is_wanted = self.parties[side.index()]
            .iter()
            .any(|party| party.open > Contracts::ZERO && side.reaches(party.reach, price));
        if !is_wanted || !side.reaches(self.ceilings[side.index()], price) {
            return false;
        }
        let mut has_traded = self.running.is_some_and(|running| self.leg(pit, side, implied, running.auction.turn));
        let left = pit.implied();
        has_traded |= left.leg_prices(price).is_some() && self.cross(pit, price, &left);
        has_traded | (left.icebbo(side.opposite()) == price && self.leg(pit, side, &left, u64::MAX))
    }

    fn leg(&mut self, pit: &mut Pit<'_, '_>, side: Side, implied: &Implied, by: u64) -> bool {
        let price = implied.icebbo(side.opposite());
        let earlier = implied.legs().iter().filter(|_| by != u64::MAX).map(|leg| {
            let book = pit.markets[leg.series.index()].book(leg.leg.side(side.opposite()));
            let level = pit.floor.books.iter_to(book, leg.pick(side.opposite(), leg.prices.book));
            let earlier = level.filter(|(_, interest)| interest.time <= by && interest.tier != Tier::Derived);
            earlier.map(|(_, interest)| u64::from(interest.open)).sum::<u64>() / u64::from(leg.leg.ratio.unsigned_abs())
        });
        let available = earlier.fold(implied.available(side), u64::min);
        let shares = parties::share(&self.parties[side.index()], available, |party| would_leg(pit, party, side, price));
        let parties = (side, &self.parties[side.index()][..]);
        pit.note_legging(parties, (price, available), |pit, party| would_leg(pit, party, side, price));
        for share in &shares {
            let deal = Deal { quantity: share.quantity, ..self.deal(price, Some(side)) };
            pit.leg(&mut self.parties[side.index()][share.holder], side, deal, by);
        }
        !shares.is_empty()
    }

    fn deal(&self, price: Price, aggressor: Option<Side>) -> Deal {
        let mechanism = self.running.map_or(Mechanism::Book, |running| running.auction.mechanism);
        Deal { quantity: Contracts::ZERO, price, aggressor, mechanism, reason: Reason::Legging }
    }
}

fn would_leg(pit: &Pit<'_, '_>, party: &Party, side: Side, price: Price) -> bool {
    party.open > Contracts::ZERO && side.reaches(party.reach, price) && pit.may_leg(party.owner)
}
