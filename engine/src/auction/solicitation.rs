//! The end of a Solicitation Auction: all of the Agency Order trades, or none (Rule 515A(b)(2)(iii)).

use beryl_schemas::{Allocation, Reason};

use super::conclusion::{self, Holder, Scope};
use super::{Auction, crossing, witness};
use crate::allocation::prime::{self, Offer, Part, Standing};
use crate::allocation::{Share, Tier};
use crate::simple::Desk;

pub(super) fn conclude(desk: &mut Desk<'_, '_>, auction: &Auction, scope: &mut Scope<'_>) {
    let (pair, side, price) = (conclusion::pair_of(auction), auction.side, auction.price);
    let mut offers = conclusion::offers(desk, auction, scope);
    let away = desk.market.away_price(side.opposite());
    let (own, most) = (desk.nbbo_price(side), desk.max_put_price());
    offers.retain(|&Offer { price, .. }| {
        away.is_none_or(|away| side.reaches(away, price))
            && own.is_none_or(|own| side.reaches(price, own))
            && most.is_none_or(|most| price <= most)
    });
    let fills =
        |offers: &[Offer<Holder>]| offers.iter().map(|offer| u64::from(offer.open)).sum::<u64>() >= pair.size.into();
    let improved = &offers[..offers.partition_point(|offer| offer.price != price)];
    let has_customer =
        offers.iter().any(|offer| offer.tier == Tier::PriorityCustomer && !matches!(offer.holder, Holder::Response(_)));
    let is_within_nbbo = crossing::is_within_nbbo(desk, price);

    if fills(improved) || is_within_nbbo && has_customer && fills(&offers) {
        fill(desk, auction, scope, offers);
    } else if is_within_nbbo && !has_customer {
        conclusion::with_contra(desk, pair, pair.size, price, Reason::Solicited);
    }
    pair.dismiss(Reason::NotSolicited, desk.floor, desk.context);
}

/// At the best prices, by the class's own allocation.
fn fill(desk: &mut Desk<'_, '_>, auction: &Auction, scope: &mut Scope<'_>, mut offers: Vec<Offer<Holder>>) {
    let is_by_time = desk.market.allocation == Allocation::PriceTime;
    offers.iter_mut().for_each(|offer| offer.standing = Standing::Other);
    for level in offers.chunk_by(|one, other| one.price == other.price && !is_by_time) {
        let left = desk.floor.orders[conclusion::pair_of(auction).agency].leaves;
        witness::note_level(desk, auction, scope, (level[0].price, level), Part::None);
        for Share { holder, quantity, reason } in prime::share(left, level, Part::None, [0; 2]) {
            let offer = &level[holder.expect("the solicited order has no part")];
            conclusion::with_offer(desk, auction, scope, offer, quantity, reason);
        }
    }
}
