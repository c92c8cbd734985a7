//! How far complex interest may go, and where it rests (Rules 518(c)(4), 532(b)).

use beryl_schemas::{Condition, Instruction, MarketCode, Price, Reason, Setting, Side, TimeInForce};

use super::book::{Entrant, Place, Stake};
use super::implied::Implied;
use super::pit::Pit;
use crate::protection::spreads::Limits;
use crate::protection::{Bound, Then};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Placement {
    At(Price, Reason),
    /// At its MPC Price, for a cLEP Auction.
    Exposed(Price),
    Cancelled(Reason),
}

impl Pit<'_, '_> {
    pub(super) fn amount(&self, setting: Setting) -> Price {
        Price::from_units(self.settings().get(setting) as i32)
    }

    /// Gives it the MPC Price and the MSPP that it lacks, measured from `reference`.
    pub(super) fn protect(&self, stake: Stake, side: Side, reference: Price) -> Stake {
        let (manner, beyond) = (self.manner(stake.owner), |setting| side.advance(reference, self.amount(setting)));
        let may_wait = matches!(manner.tif, TimeInForce::Day | TimeInForce::Gtc);
        if stake.collar.is_some() || may_wait && manner.is_quote {
            return stake;
        }
        Stake {
            collar: Some(beyond(Setting::Mpc)),
            protected: may_wait.then(|| beyond(Setting::MsppVariance)),
            ..stake
        }
    }

    /// All but the collar: the price that gives it its priority in an auction (Rule 518(d)(7)), and then with the collar.
    ///
    /// Between equal prices the collar comes before the MSPP, so that an order has one last cLEP Auction there.
    pub(super) fn bounds(&self, &Entrant { stake, side, limit, .. }: &Entrant, implied: &Implied) -> [Bound; 2] {
        let directory = self.context.reference.directory();
        let spread = Limits::of(self.strategy, directory).and_then(|limits| {
            let then = match self.manner(stake.owner) {
                manner if manner.is_quote => Then::Cancel(limits.reason),
                _ if directory.members()[self.member(stake.owner).index()].mpo => {
                    Then::Cancel(Reason::ProtectionOverride)
                }
                _ => Then::Rest(limits.reason),
            };
            Some((limits.furthest(side)?, then))
        });
        let away = self.has(stake.owner, Instruction::Ixabbo).then(|| self.ixabbo(side.opposite(), implied)).flatten();
        [None, stake.collar].map(|collar| {
            let protections = [
                spread,
                away.map(|price| (price, Then::Rest(Reason::Ixabbo))),
                collar.map(|price| (price, Then::Expose)),
                stake.protected.map(|price| (price, Then::Cancel(Reason::Mspp))),
            ];
            protections.into_iter().flatten().fold(Bound::limit(limit), |bound, (price, then)| {
                bound.tighten(side, implied.inward(side.opposite(), price.units().into()), then)
            })
        })
    }

    pub(super) fn bound(&self, entrant: &Entrant, implied: &Implied) -> Bound {
        self.bounds(entrant, implied)[1]
    }

    /// Rule 532(b)(7): the best `side` of any one away market that quotes what it takes in every leg.
    pub(super) fn ixabbo(&self, side: Side, implied: &Implied) -> Option<Price> {
        let quotes_in = |series: beryl_schemas::SeriesId| self.markets[series.index()].away.by_market();
        let net_at = |market: MarketCode| {
            let parts = implied.legs().iter().map(|leg| {
                let best = leg.pick(side, quotes_in(leg.series).find(|&(code, _)| code == market)?.1);
                (!best.is_none()).then(|| i64::from(leg.leg.ratio) * i64::from(best.price.units()))
            });
            Some(implied.inward(side, parts.sum::<Option<i64>>()? + implied.stock[side.index()]))
        };
        let nets = quotes_in(implied.legs()[0].series).filter_map(|(market, _)| net_at(market));
        nets.max_by_key(|&price| side.rank(price))
    }

    /// Where interest that can trade no more rests, or why it does not.
    ///
    /// While its strategy is suspended or in an auction, it has not had its chance to trade, and waits at its bound.
    pub(super) fn placement(&self, entrant: &Entrant, implied: &Implied) -> Placement {
        let (&Entrant { side, limit, .. }, manner) = (entrant, self.manner(entrant.stake.owner));
        let (bound, is_regular) = (self.bound(entrant, implied), implied.condition == Condition::Regular);
        let wanted = if is_regular { side.tighter(limit, implied.edge(side)) } else { limit };
        let locks_legs = is_regular && (wanted != limit || limit == implied.icebbo(side.opposite()));
        let must_wait = !manner.is_quote && (!is_regular || self.book().running.is_some());
        match bound.then {
            _ if manner.tif == TimeInForce::Ioc => Placement::Cancelled(Reason::ImmediateOrCancel),
            _ if manner.is_quote && locks_legs => Placement::Cancelled(Reason::ComplexManaged),
            _ if side.reaches(bound.price, wanted) => Placement::At(wanted, Reason::ComplexManaged),
            Then::Expose if must_wait => Placement::At(bound.price, Reason::Mpc),
            Then::Expose => Placement::Exposed(bound.price),
            Then::Cancel(reason) if !must_wait => Placement::Cancelled(reason),
            Then::Cancel(reason) | Then::Rest(reason) => Placement::At(bound.price, reason),
            Then::Nothing => unreachable!("nothing is wanted beyond its limit"),
        }
    }

    /// Moves resting interest to where it now belongs. Only a better price costs it its time.
    pub(super) fn shift(&mut self, side: Side, place: Place, to: (Price, Reason)) {
        let (time, book) = (self.get(place).time, self.get(place).book);
        if to.0 != book {
            let entrant = self.lift(side, place);
            self.rest(&entrant, to, side.reaches(book, to.0).then_some(time));
        }
    }

    /// Places all that the icEBBO or a protection may have moved, in the order of receipt. Gives the first to be exposed.
    pub(super) fn place_all(&mut self, implied: &Implied) -> Option<(Side, u64)> {
        let near = |&side: &Side| self.within_reach(side, implied.edge(side)).map(move |place| (side, place));
        let mut moving = Vec::from_iter(Side::ALL.iter().flat_map(near));
        moving.sort_unstable_by_key(|&(_, place)| self.get(place).receipt);
        let mut exposed = None;
        for (side, place) in moving {
            let entrant = self.view(side, place);
            match self.placement(&entrant, implied) {
                Placement::At(price, reason) => self.shift(side, place, (price, reason)),
                Placement::Cancelled(reason) => self.cancel_resting(side, place, reason),
                Placement::Exposed(price) => {
                    self.shift(side, place, (price, Reason::Mpc));
                    exposed = exposed.or(Some((side, entrant.receipt)));
                }
            }
        }
        exposed
    }
}
