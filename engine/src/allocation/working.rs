//! An allocation with its working shown. Every fill here is the allocator's own.

use beryl_schemas::{Contracts, Limit, Price, Reason};

use super::prime::{self, Offer, Standing};
use super::{Allocator, Claim, Entitlement, Share, Tier};
use crate::view::{self, Basis, Booked, Guarantee, Part, Round};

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
        let parts = holders.iter().map(|&at| (claims[at].1, fills[at].0));
        let round = Round { entitlement, ..round(fills[holders[0]].1, price, quantity, parts) };
        quantity -= round.filled();
        round
    });
    rounds.collect()
}

/// One tier, which had `quantity` to share, and what each of its claims got. It has at least one.
pub(crate) fn round(
    reason: Reason,
    price: Limit,
    quantity: u64,
    claims: impl Iterator<Item = (Booked, Contracts)>,
) -> Round {
    let mut parts = Vec::from_iter(claims.map(|(booked, filled)| Part { booked, rounded_down: None, filled }));
    let (side, total) = (parts[0].booked.holder.side, parts.iter().map(|part| u64::from(part.booked.open)).sum());
    for part in parts.iter_mut().filter(|_| view::is_by_size(reason) && (1..total).contains(&quantity)) {
        let share = u128::from(quantity) * u128::from(part.booked.open.0) / u128::from(total);
        part.rounded_down = Some(Contracts(share as u32));
    }
    Round { side, price, reason, quantity, total, entitlement: None, guarantee: None, is_unchanged: false, parts }
}

/// What `shares` give to `holder`.
pub(crate) fn filled<T: PartialEq>(shares: &[Share<T>], holder: T) -> Contracts {
    shares.iter().find(|share| share.holder == holder).map_or(Contracts::ZERO, |share| share.quantity)
}

/// Shares what is `left` of an Agency Order at one price, as [`prime::share`] does.
///
/// `contras` gives each contra order with its part of the Initiating Member's share.
pub(crate) fn auction_rounds<T>(
    left: Contracts,
    (price, offers): (Price, &[Offer<T>]),
    (part, percents): (prime::Part, [u64; 2]),
    booked: impl Fn(&Offer<T>) -> Booked,
    contras: impl FnOnce(Contracts) -> Vec<(Booked, Contracts)>,
) -> Vec<Round> {
    let (shares, guarantee) = prime::work_out(left, offers, part, percents);
    let rank = |&at: &usize| match (offers[at].standing, offers[at].tier) {
        (Standing::Unrelated, _) => (1, Reason::PrimeMidpoint),
        (_, Tier::PriorityCustomer) => (0, Reason::PrimeCustomer),
        (Standing::Unchanged, Tier::PriorityQuote) => (3, Reason::PrimeQuote),
        (Standing::Unchanged, _) => (4, Reason::PrimeProfessional),
        (Standing::Other, Tier::PriorityQuote) => (5, Reason::PrimeQuote),
        (Standing::Other, _) => (6, Reason::PrimeProfessional),
    };
    let mut queue = Vec::from_iter(0..offers.len());
    queue.sort_by_key(|at| rank(at).0);
    let mut tiers = Vec::from_iter(queue.chunk_by(|one, other| rank(one) == rank(other)).map(|holders| {
        let claims = holders.iter().map(|&at| (booked(&offers[at]), filled(&shares, Some(at))));
        (rank(&holders[0]), Vec::from_iter(claims), None::<Guarantee>)
    }));
    if part != prime::Part::None {
        let is_matching = matches!(part, prime::Part::Matches | prime::Part::MatchesLast);
        let reason = if is_matching { Reason::PrimeAutoMatch } else { Reason::PrimeInitiator };
        let rank = if guarantee.basis == Basis::Last { 7 } else { 2 };
        tiers.push(((rank, reason), contras(filled(&shares, None)), Some(guarantee)));
        tiers.sort_by_key(|&((rank, _), ..)| rank);
    }
    let mut quantity = left.into();
    let rounds =
        tiers.into_iter().filter(|(_, claims, _)| !claims.is_empty()).map(|((rank, reason), claims, guarantee)| {
            let claims = claims.into_iter().map(|(booked, filled)| (Booked { tier: reason, ..booked }, filled));
            let round = round(reason, Limit::Price(price), quantity, claims);
            quantity -= round.filled();
            Round { guarantee, is_unchanged: matches!(rank, 3 | 4), ..round }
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
