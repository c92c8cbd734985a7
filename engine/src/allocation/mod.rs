//! Who gets how much at one price (Rule 514). Pure functions: they see sizes and tiers, and no book.

pub(crate) mod prime;
pub(crate) mod working;

use std::cmp::Reverse;

use beryl_schemas::{Contracts, Reason};
use borsh::{BorshDeserialize, BorshSerialize};

/// The most contracts in a small-size order, and the least that the PLMM must quote to be given one whole.
const SMALL_SIZE: Contracts = Contracts(5);

/// The groups of a pro-rata allocation, in the order in which they are filled (Rules 514(d), (e), 518).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub(crate) enum Tier {
    MarketTurner,
    PriorityCustomer,
    PriorityQuote,
    /// Only a Strategy Book has this one.
    MarketMaker,
    Professional,
    /// It trades when all else at its price has.
    Derived,
}

/// Interest at the price being traded. `T` is the caller's name for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Claim<T> {
    pub(crate) holder: T,
    pub(crate) open: Contracts,
}

/// What one claim is given, and under which rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share<T> {
    pub(crate) holder: T,
    pub(crate) quantity: Contracts,
    pub(crate) reason: Reason,
}

/// A Lead Market Maker's participation entitlement in one order (Rule 514(d)). It counts only for a priority quote.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entitlement<T> {
    pub(crate) holder: T,
    reason: Reason,
}

impl<T> Entitlement<T> {
    pub(crate) fn plmm(holder: T, order_size: Contracts) -> Self {
        Self { holder, reason: if order_size <= SMALL_SIZE { Reason::SmallOrder } else { Reason::PlmmEntitlement } }
    }

    pub(crate) const fn directed(holder: T) -> Self {
        Self { holder, reason: Reason::DirectedEntitlement }
    }

    /// What a quote of `open` is owed out of `quantity`, beside so many other priority quotes.
    fn owed(&self, quantity: u64, open: Contracts, others: usize) -> u64 {
        match self.reason {
            Reason::SmallOrder if open < SMALL_SIZE => 0,
            Reason::SmallOrder => quantity,
            _ => (quantity * if others < 2 { 60 } else { 40 } / 100).clamp(1, open.into()),
        }
    }
}

/// Each function but `add_tier` fills `shares` afresh. Each takes its claims earliest first, and returns what it could not place.
#[derive(Debug)]
pub(crate) struct Allocator<T> {
    pub(crate) shares: Vec<Share<T>>,
    tiers: [Vec<Claim<T>>; 6],
    by_size: Vec<(Reverse<Contracts>, usize)>,
}

impl<T: Copy + PartialEq> Allocator<T> {
    /// Rule 514(c): in the order of receipt.
    #[inline]
    pub(crate) fn price_time(&mut self, quantity: u64, claims: impl Iterator<Item = Claim<T>>) -> u64 {
        self.shares.clear();
        by_time(quantity, claims, Reason::PriceTime, &mut self.shares)
    }

    /// Rule 514(e): the first two tiers in the order of receipt, then priority quotes by size, then the rest by size.
    pub(crate) fn pro_rata(
        &mut self,
        mut left: u64,
        claims: impl Iterator<Item = (Tier, Claim<T>)>,
        entitlement: Option<Entitlement<T>>,
    ) -> u64 {
        self.shares.clear();
        self.tiers.iter_mut().for_each(Vec::clear);
        claims.for_each(|(tier, claim)| self.tiers[tier as usize].push(claim));
        for (tier, reason) in
            [(Tier::MarketTurner, Reason::MarketTurner), (Tier::PriorityCustomer, Reason::PriorityCustomer)]
        {
            left = by_time(left, self.tiers[tier as usize].iter().copied(), reason, &mut self.shares);
        }
        let left = self.among_quotes(left, entitlement);
        self.by_size(left, Tier::Professional, Reason::ProfessionalInterest)
    }

    /// Adds one tier's shares to those so far: Priority Customers' by time, and any others' by size.
    pub(crate) fn add_tier(
        &mut self,
        left: u64,
        tier: Tier,
        claims: impl Iterator<Item = Claim<T>>,
        reason: Reason,
    ) -> u64 {
        let claims = claims.filter(|claim| claim.open > Contracts::ZERO);
        if tier == Tier::PriorityCustomer {
            return by_time(left, claims, reason, &mut self.shares);
        }
        self.tiers[tier as usize].clear();
        self.tiers[tier as usize].extend(claims);
        self.by_size(left, tier, reason)
    }

    /// An entitled quote gets the greater of its pro-rata share and what it is owed. The others share the rest.
    fn among_quotes(&mut self, quantity: u64, entitlement: Option<Entitlement<T>>) -> u64 {
        let first_share = self.shares.len();
        let left = self.by_size(quantity, Tier::PriorityQuote, Reason::PriorityQuote);
        let quotes = &mut self.tiers[Tier::PriorityQuote as usize];
        let Some(entitlement @ Entitlement { holder, reason }) = entitlement.filter(|_| quantity > 0) else {
            return left;
        };
        let Some(turn) = quotes.iter().position(|claim| claim.holder == holder) else { return left };

        let owed = entitlement.owed(quantity, quotes[turn].open, quotes.len() - 1);
        let share = self.shares[first_share..].iter().find(|share| share.holder == holder);
        let has_enough = share.map_or(0, |share| share.quantity.into()) >= owed;
        if owed == 0 || has_enough && reason != Reason::SmallOrder {
            return left;
        }
        quotes.remove(turn);
        self.shares.truncate(first_share);
        self.shares.push(Share { holder, quantity: Contracts(owed as u32), reason });
        self.by_size(quantity - owed, Tier::PriorityQuote, Reason::PriorityQuote)
    }

    /// Each share is rounded down. Leftovers go one each to the largest open sizes, and among equals to the earliest.
    fn by_size(&mut self, quantity: u64, tier: Tier, reason: Reason) -> u64 {
        let claims = &self.tiers[tier as usize];
        let total: u64 = claims.iter().map(|claim| u64::from(claim.open)).sum();
        if quantity == 0 || total <= quantity {
            return by_time(quantity, claims.iter().copied(), reason, &mut self.shares);
        }
        // An opening can share more than any one order holds.
        let rounded_down = |open: Contracts| (u128::from(quantity) * u128::from(open.0) / u128::from(total)) as u32;
        // Each claim lost less than one contract to rounding, so there are fewer leftovers than claims.
        let leftovers = quantity - claims.iter().map(|claim| u64::from(rounded_down(claim.open))).sum::<u64>();
        self.by_size.clear();
        self.by_size.extend(claims.iter().enumerate().map(|(turn, claim)| (Reverse(claim.open), turn)));
        let first_without = *self.by_size.select_nth_unstable(leftovers as usize).1;
        for (turn, &Claim { holder, open }) in claims.iter().enumerate() {
            let quantity = Contracts(rounded_down(open) + u32::from((Reverse(open), turn) < first_without));
            if quantity > Contracts::ZERO {
                self.shares.push(Share { holder, quantity, reason });
            }
        }
        0
    }
}

impl<T> Default for Allocator<T> {
    fn default() -> Self {
        Self { shares: Vec::new(), tiers: Default::default(), by_size: Vec::new() }
    }
}

/// As much of `open` as `most` allows.
#[inline]
pub(crate) fn up_to(open: Contracts, most: u64) -> Contracts {
    Contracts(most.min(open.into()) as u32)
}

#[inline]
fn by_time<T>(
    mut left: u64,
    mut claims: impl Iterator<Item = Claim<T>>,
    reason: Reason,
    shares: &mut Vec<Share<T>>,
) -> u64 {
    while left > 0
        && let Some(Claim { holder, open }) = claims.next()
    {
        let quantity = up_to(open, left);
        shares.push(Share { holder, quantity, reason });
        left -= u64::from(quantity);
    }
    left
}
