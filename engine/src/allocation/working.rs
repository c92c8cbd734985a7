//! An allocation with its working shown. Every fill here is the allocator's own.

use beryl_schemas::{Contracts, Limit, Reason};

use super::{Allocator, Claim, Entitlement, Tier};
use crate::view::{self, Booked, Part, Round};

/// What a tier's trades carry. A price-time class has no tiers.
pub(crate) const fn reason(tier: Option<Tier>) -> Reason {
    match tier {
        None => Reason::PriceTime,
        Some(Tier::MarketTurner) => Reason::MarketTurner,
        Some(Tier::PriorityCustomer) => Reason::PriorityCustomer,
        Some(Tier::PriorityQuote) => Reason::PriorityQuote,
        Some(Tier::MarketMaker | Tier::Professional) => Reason::ProfessionalInterest,
        Some(Tier::Derived) => Reason::Derived,
    }
}

impl<T: PartialEq> Entitlement<T> {
    /// The same, held by a position among `holders`.
    pub(crate) fn among(self, mut holders: impl Iterator<Item = T>) -> Option<Entitlement<usize>> {
        Some(Entitlement { holder: holders.position(|holder| holder == self.holder)?, reason: self.reason })
    }
}

/// Shares `quantity` among the `claims` at one price, which are earliest first.
pub(crate) fn rounds(
    mut quantity: u64,
    price: Limit,
    claims: &[(Option<Tier>, Booked)],
    entitlement: Option<Entitlement<usize>>,
) -> Vec<Round> {
    let (fills, unentitled) = (allocate(quantity, claims, entitlement), allocate(quantity, claims, None));
    let entitlement = entitlement.filter(|entitlement| claims[entitlement.holder].0 == Some(Tier::PriorityQuote));
    let quotes = claims.iter().filter(|(tier, _)| *tier == Some(Tier::PriorityQuote)).count();

    // An entitlement that is taken goes before the rest of its tier, under its own reason.
    let rank = |&at: &usize| (claims[at].0.map(|tier| tier as u8), fills[at].1 == claims[at].1.tier);
    let mut queue = Vec::from_iter(0..claims.len());
    queue.sort_by_key(rank);
    let rounds = queue.chunk_by(|one, other| rank(one) == rank(other)).map(|holders| {
        let (reason, side) = (fills[holders[0]].1, claims[holders[0]].1.holder.side);
        let total = holders.iter().map(|&at| u64::from(claims[at].1.open)).sum();
        let is_by_size =
            matches!(reason, Reason::PriorityQuote | Reason::ProfessionalInterest) && (1..total).contains(&quantity);
        let parts = holders.iter().map(|&at| {
            let booked = claims[at].1;
            let rounded_down =
                || Contracts((u128::from(quantity) * u128::from(booked.open.0) / u128::from(total)) as u32);
            Part { booked, rounded_down: is_by_size.then(rounded_down), filled: fills[at].0 }
        });
        let entitlement = entitlement.filter(|entitlement| quantity > 0 && holders.contains(&entitlement.holder));
        let entitlement = entitlement.map(|entitlement| {
            let (Booked { holder, open, .. }, others) = (claims[entitlement.holder].1, quotes - 1);
            view::Entitlement {
                holder,
                reason: entitlement.reason,
                others,
                percent: entitlement.owed(100, Contracts::MAX, others),
                owed: entitlement.owed(quantity, open, others),
                pro_rata: unentitled[entitlement.holder].0,
            }
        });
        let round = Round { side, price, reason, quantity, total, entitlement, parts: parts.collect() };
        quantity -= round.filled();
        round
    });
    rounds.collect()
}

/// What each claim gets, and under which rule.
fn allocate(
    quantity: u64,
    claims: &[(Option<Tier>, Booked)],
    entitlement: Option<Entitlement<usize>>,
) -> Vec<(Contracts, Reason)> {
    let numbered =
        || claims.iter().enumerate().map(|(holder, &(tier, booked))| (tier, Claim { holder, open: booked.open }));
    let mut allocator = Allocator::default();
    match numbered().map(|(tier, claim)| Some((tier?, claim))).collect::<Option<Vec<_>>>() {
        Some(tiered) => allocator.pro_rata(quantity, tiered.into_iter(), entitlement),
        None => allocator.price_time(quantity, numbered().map(|(_, claim)| claim)),
    };
    let mut fills = Vec::from_iter(claims.iter().map(|(_, booked)| (Contracts::ZERO, booked.tier)));
    allocator.shares.iter().for_each(|share| fills[share.holder] = (share.quantity, share.reason));
    fills
}
