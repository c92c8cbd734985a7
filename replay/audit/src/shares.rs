//! Who is due how much at one price (Rule 514).

use std::cmp::Reverse;

use beryl_schemas::Reason;

use crate::book::Slot;

/// The largest order that the PLMM has to itself, and the least that it must quote for that (Rule 514(d)).
pub(crate) const SMALL_ORDER: u64 = 5;

/// One resting interest's part in a trade.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Claim {
    pub(crate) slot: Slot,
    pub(crate) size: u64,
    /// Its tier, or its entitlement.
    pub(crate) reason: Reason,
    pub(crate) due: u64,
}

/// Fills in what each is due of `quantity`. The claims are in time order, and at most one has an entitlement.
pub(crate) fn share(claims: &mut [Claim], quantity: u64) {
    let mut left = quantity;
    for tier in [Reason::PriceTime, Reason::MarketTurner, Reason::PriorityCustomer, Reason::SmallOrder] {
        for claim in claims.iter_mut().filter(|claim| claim.reason == tier) {
            claim.due = claim.size.min(left);
            left -= claim.due;
        }
    }
    let entitled = entitle(claims, left);
    left -= entitled.map_or(0, |entitled| claims[entitled].due);
    left -= pro_rata(claims, Reason::PriorityQuote, left);
    if let Some(claim) = entitled.map(|entitled| &mut claims[entitled]) {
        // What the other priority quotes cannot take goes back to it.
        let more = left.min(claim.size - claim.due);
        claim.due += more;
        left -= more;
    }
    pro_rata(claims, Reason::ProfessionalInterest, left);
}

/// As [`share`], where the first of `tiers` goes by time, the others by size, and nobody has an entitlement.
/// Gives what they take.
pub(crate) fn share_by_tiers(claims: &mut [Claim], tiers: &[Reason], quantity: u64) -> u64 {
    let mut left = quantity;
    for claim in claims.iter_mut().filter(|claim| claim.reason == tiers[0]) {
        claim.due = claim.size.min(left);
        left -= claim.due;
    }
    quantity - tiers[1..].iter().fold(left, |left, &tier| left - pro_rata(claims, tier, left))
}

/// Adds each one's share of `quantity`, by the size that it has left.
pub(crate) fn share_more(claims: &mut [Claim], quantity: u64) {
    if quantity > 0 {
        let mut rest =
            Vec::from_iter(claims.iter().map(|claim| Claim { size: claim.size - claim.due, due: 0, ..*claim }));
        share(&mut rest, quantity);
        claims.iter_mut().zip(rest).for_each(|(claim, more)| claim.due += more.due);
    }
}

/// Rule 514(d): the greatest of a percentage, one contract and the pro-rata share. Gives the claim that is due one of
/// the first two. If its pro-rata share is as great, it is a priority quote like any other.
fn entitle(claims: &mut [Claim], left: u64) -> Option<usize> {
    let at = claims
        .iter()
        .position(|claim| matches!(claim.reason, Reason::PlmmEntitlement | Reason::DirectedEntitlement))?;
    let others = claims.iter().filter(|claim| claim.reason == Reason::PriorityQuote).count();
    let percent = if others >= 2 { 40 } else { 60 };
    let (reason, least) = (claims[at].reason, (left * percent / 100).max(1).min(claims[at].size).min(left));
    claims[at].reason = Reason::PriorityQuote;
    let mut plain = claims.to_vec();
    pro_rata(&mut plain, Reason::PriorityQuote, left);
    (least > plain[at].due).then(|| {
        (claims[at].reason, claims[at].due) = (reason, least);
        at
    })
}

/// Shares round down, and leftovers go one each to the largest, the earliest first. Gives what the tier takes.
fn pro_rata(claims: &mut [Claim], tier: Reason, quantity: u64) -> u64 {
    if quantity == 0 {
        return 0;
    }
    let mut tier = Vec::from_iter(claims.iter_mut().filter(|claim| claim.reason == tier));
    let total: u64 = tier.iter().map(|claim| claim.size).sum();
    let taken = quantity.min(total);
    for claim in &mut tier {
        claim.due = (u128::from(taken) * u128::from(claim.size) / u128::from(total.max(1))) as u64;
    }
    let leftovers = taken - tier.iter().map(|claim| claim.due).sum::<u64>();
    tier.sort_by_key(|claim| Reverse(claim.size));
    tier.into_iter().take(leftovers as usize).for_each(|claim| claim.due += 1);
    taken
}
