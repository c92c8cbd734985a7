//! Which tier resting interest is in, and who has an entitlement (Rules 514, 517(b)). `allocation` does the sums.

use beryl_schemas::command::Order;
use beryl_schemas::{Allocation, Contracts, MemberId, Origin, Overlay, Price, Setting, Side, TimeInForce};

use super::desk::{Desk, Incoming, Manner};
use super::market::price_of;
use super::scene::Scene;
use super::{Interest, Owner, Place};
use crate::allocation::{Claim, Entitlement, Tier};

#[inline(always)]
pub(crate) fn order_tier(origin: Origin) -> Tier {
    if origin == Origin::Customer { Tier::PriorityCustomer } else { Tier::Professional }
}

/// The Market Turner betters both what was disseminated and what the same command has displayed since.
pub(super) fn tier_on_resting(desk: &Desk<'_, '_>, &Incoming { side, manner, .. }: &Incoming, display: Price) -> Tier {
    let betters = |best: Option<Price>| best.is_none_or(|best| !side.reaches(best, display));
    let is_turner = desk.market.has_turner
        && desk.market.is_open()
        && display != Price::ZERO
        && betters(price_of(desk.market.ebbo()[side.index()]))
        && betters(desk.ebbo_price(side));
    if is_turner { Tier::MarketTurner } else { manner.tier }
}

/// A width setting, with the relief that is in force, in $0.0001.
pub(crate) fn width(desk: &Desk<'_, '_>, setting: Setting) -> i64 {
    width_in(desk.scene(), setting)
}

pub(crate) fn width_in(Scene { market, reference, .. }: Scene<'_>, setting: Setting) -> i64 {
    let settings = reference.directory().settings(market.class);
    let long_term = if market.is_long_term { settings.get(Setting::LongTermRelief) } else { 1 };
    (settings.get(setting) * settings.get(Setting::QuoteRelief) * long_term).cast_signed()
}

/// What sorts a series' interest into tiers just now.
#[derive(Clone, Copy)]
pub(crate) struct Tiering {
    priority_width: i64,
    has_customer_overlay: bool,
}

impl Tiering {
    #[inline]
    pub(crate) fn new(scene: Scene<'_>) -> Self {
        let (priority, valid) = if scene.market.is_open() {
            (Setting::PriorityWidth, Setting::ValidWidth)
        } else {
            (Setting::OpeningPriorityWidth, Setting::OpeningWidth)
        };
        let priority_width = width_in(scene, priority).min(width_in(scene, valid));
        Self { priority_width, has_customer_overlay: has_overlay(scene, Overlay::Customer) }
    }

    #[inline]
    pub(super) fn tier(self, scene: Scene<'_>, interest: &Interest) -> Tier {
        let holds = match (interest.tier, interest.owner) {
            (Tier::PriorityCustomer, _) => self.has_customer_overlay,
            (Tier::PriorityQuote, Owner::Quote { seat, .. }) => self.has_priority(scene, seat),
            (Tier::PriorityQuote, Owner::Order(equote)) => seat_of(scene, scene.floor.orders[equote].terms.key.member)
                .is_some_and(|seat| self.has_priority(scene, seat)),
            _ => true,
        };
        if holds { interest.tier } else { Tier::Professional }
    }

    /// Rule 515A(a)(2)(iii): Priority Customers come first in any class, and a response is as its market maker's quotes.
    pub(crate) fn tier_in_auction(self, scene: Scene<'_>, owner: Owner) -> Tier {
        let (manner, member) = (Manner::of_owner(owner, &scene.floor.orders), owner.member(&scene.floor.orders));
        let is_quoting = manner.is_quote || manner.is_maker && manner.tif == TimeInForce::Aoc;
        match manner.tier {
            Tier::PriorityCustomer => Tier::PriorityCustomer,
            _ if is_quoting && seat_of(scene, member).is_some_and(|seat| self.has_priority(scene, seat)) => {
                Tier::PriorityQuote
            }
            _ => Tier::Professional,
        }
    }

    /// Rule 517(b): both sides of the standard quote rest, within the priority width.
    #[inline]
    fn has_priority(self, Scene { market, floor, .. }: Scene<'_>, seat: u16) -> bool {
        let limit = |side| market.quote(seat, side).map(|place| i64::from(floor.books.get(place).limit.units()));
        limit(Side::Buy).zip(limit(Side::Sell)).is_some_and(|(bid, offer)| offer - bid <= self.priority_width)
    }
}

/// Who is entitled to part of an order of `size` that has just been received.
#[inline]
pub(super) fn entitlement(desk: &Desk<'_, '_>, order: &Order, size: Contracts) -> Option<Entitlement<Place>> {
    let scene = desk.scene();
    let plmm = desk.context.reference.plmm(desk.market.class).filter(|_| has_overlay(scene, Overlay::Plmm));
    let directed = order.directed.filter(|&lead| Some(lead) != plmm && has_overlay(scene, Overlay::Directed));
    let contra = order.side.opposite();
    let at_nbbo = |lead: MemberId| {
        let seat = seat_of(scene, lead)?;
        let place = desk.market.quote(seat, contra)?;
        let is_at_nbbo = Some(desk.floor.books.get(place).display) == desk.nbbo_price(contra);
        (is_at_nbbo && Tiering::new(scene).has_priority(scene, seat)).then_some(place)
    };
    directed.and_then(at_nbbo).map(Entitlement::directed).or_else(|| Some(Entitlement::plmm(at_nbbo(plmm?)?, size)))
}

/// Shares `quantity` among what `takes_part` of the best level on `side`, into the floor's allocator.
#[inline]
pub(crate) fn allocate(
    desk: &mut Desk<'_, '_>,
    side: Side,
    quantity: Contracts,
    entitlement: Option<Entitlement<Place>>,
    takes_part: impl Fn(&Interest) -> bool,
) {
    let books = &desk.floor.books;
    let level = books.best_level(desk.market.book(side)).expect("there is a level to trade with");
    let claims = books.queue(level).filter(|(_, interest)| takes_part(interest));
    let claims = claims.map(|(holder, interest)| (interest, Claim { holder, open: interest.open }));
    if desk.market.allocation == Allocation::PriceTime {
        desk.floor.allocator.price_time(quantity.into(), claims.map(|(_, claim)| claim));
        return;
    }
    let (tiering, mut allocator) = (Tiering::new(desk.scene()), std::mem::take(&mut desk.floor.allocator));
    allocator.pro_rata(
        quantity.into(),
        claims.map(|(interest, claim)| (tiering.tier(desk.scene(), interest), claim)),
        entitlement,
    );
    desk.floor.allocator = allocator;
}

pub(super) fn has_overlay(scene: Scene<'_>, overlay: Overlay) -> bool {
    scene.reference.directory().classes()[scene.market.class.index()].has_overlay(overlay)
}

fn seat_of(scene: Scene<'_>, member: MemberId) -> Option<u16> {
    scene.reference.maker(member).ok().map(|maker| maker.seat)
}
