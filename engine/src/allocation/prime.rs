//! Who gets how much of an Agency Order at one price (Rule 515A(a)(2)(iii)).

use beryl_schemas::{Contracts, MemberId, Price, Reason};

use super::{Allocator, Claim, Share, Tier, up_to};
use crate::view::{Basis, Guarantee};

/// Interest opposite an Agency Order. `T` is the caller's name for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer<T> {
    pub(crate) holder: T,
    pub(crate) member: MemberId,
    /// For a response, no more than the Agency Order's size.
    pub(crate) open: Contracts,
    pub(crate) price: Price,
    pub(crate) time: u64,
    pub(crate) tier: Tier,
    pub(crate) standing: Standing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// (F), (G): it ended the auction.
    Unrelated,
    /// (J): it was disseminated at the best price before the auction, and has not changed.
    Unchanged,
    Other,
}

/// The Initiating Member's part at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    None,
    /// (H): this is its single price, for an order of this size.
    Single(Contracts),
    /// (L): the same, with last priority.
    Last,
    /// (I): it matches this improvement.
    Matches,
    /// (I): it chose auto-match, and this is the initiating price.
    MatchesLast,
}

/// Shares up to `left` among `offers`, which are earliest first. The holder of the Initiating Member's share is `None`.
///
/// `percents` are its part beside several members, and beside one.
pub(crate) fn share<T>(
    left: Contracts,
    offers: &[Offer<T>],
    part: Part,
    percents: [u64; 2],
) -> Vec<Share<Option<usize>>> {
    work_out(left, offers, part, percents).0
}

/// The same, with the grounds of the Initiating Member's share.
pub(super) fn work_out<T>(
    left: Contracts,
    offers: &[Offer<T>],
    part: Part,
    percents: [u64; 2],
) -> (Vec<Share<Option<usize>>>, Guarantee) {
    let mut allocator = Allocator::default();
    let mut round = |left, tier, reason, takes_part: &dyn Fn(&Offer<T>) -> bool| {
        let claims = offers.iter().enumerate().filter(|(_, offer)| takes_part(offer));
        allocator.add_tier(left, tier, claims.map(|(at, offer)| Claim { holder: Some(at), open: offer.open }), reason)
    };
    let is_unrelated = |offer: &Offer<T>| offer.standing == Standing::Unrelated;
    let is_customer = |offer: &Offer<T>| offer.tier == Tier::PriorityCustomer && !is_unrelated(offer);
    let size_of = |counts: &dyn Fn(&Offer<T>) -> bool| -> u64 {
        offers.iter().filter(|offer| counts(offer)).map(|offer| u64::from(offer.open)).sum()
    };
    let matched = size_of(&|offer| !is_unrelated(offer));
    let is_final = part != Part::Matches || 2 * matched + size_of(&is_unrelated) >= left.into();

    let left = round(left.into(), Tier::PriorityCustomer, Reason::PrimeCustomer, &is_customer);
    let left = round(left, Tier::Professional, Reason::PrimeMidpoint, &is_unrelated);
    // Interpretation .11: Priority Customers are not counted.
    let mut others =
        offers.iter().filter(|offer| !is_customer(offer) && !is_unrelated(offer)).map(|offer| offer.member);
    let is_beside_one = others.next().is_some_and(|first| others.all(|member| member == first));
    let percent = percents[usize::from(is_beside_one)];
    let percent_of =
        |of: u64| (((of * percent + 50) / 100).max(1).min(left), Basis::Percentage { percent, of, is_beside_one });
    let (owed, basis) = match part {
        Part::None | Part::Last => (0, Basis::Last),
        Part::Single(size) => percent_of(size.into()),
        Part::Matches if !is_final => (matched, Basis::Matching),
        Part::Matches | Part::MatchesLast => percent_of(left),
    };
    let mut left = left - owed;
    for standing in [Standing::Unchanged, Standing::Other] {
        for (tier, reason) in
            [(Tier::PriorityQuote, Reason::PrimeQuote), (Tier::Professional, Reason::PrimeProfessional)]
        {
            left = round(left, tier, reason, &|offer| (offer.standing, offer.tier) == (standing, tier));
        }
    }

    let quantity = up_to(Contracts::MAX, owed + if part != Part::None && is_final { left } else { 0 });
    let reason =
        if matches!(part, Part::Matches | Part::MatchesLast) { Reason::PrimeAutoMatch } else { Reason::PrimeInitiator };
    let mut shares = allocator.shares;
    if quantity > Contracts::ZERO {
        let is_ahead =
            |share: &Share<_>| owed == 0 || matches!(share.reason, Reason::PrimeCustomer | Reason::PrimeMidpoint);
        shares.insert(shares.partition_point(is_ahead), Share { holder: None, quantity, reason });
    }
    (shares, Guarantee { basis, owed })
}
