//! Money and size.

use std::fmt;
use std::ops::{Add, AddAssign, Sub, SubAssign};
use std::str::FromStr;

use borsh::{BorshDeserialize, BorshSerialize};
use rkyv::{Archive, Deserialize, Serialize};

use crate::text::TextError;
use crate::text::number::{parse_dollars, write_dollars};

/// An amount of money, as a count of $0.0001.
#[derive(
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Archive,
    Serialize,
    Deserialize,
    BorshSerialize,
    BorshDeserialize,
)]
pub struct Price(i32);

impl Price {
    /// No money.
    pub const ZERO: Self = Self(0);
    /// The highest price that the exchange accepts: $99,999.99. Two such prices add up without overflow.
    pub const MAX: Self = Self::cents(9_999_999);

    /// A count of $0.0001.
    pub const fn from_units(units: i32) -> Self {
        Self(units)
    }

    /// A count of $0.01.
    ///
    /// # Panics
    /// Beyond $214,748.36 either way.
    pub const fn cents(cents: i32) -> Self {
        Self(cents.checked_mul(100).expect("a price in cents fits"))
    }

    /// The count of $0.0001.
    pub const fn units(self) -> i32 {
        self.0
    }
}

impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_dollars(self.0.into(), f)
    }
}

impl fmt::Debug for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "${self}")
    }
}

impl FromStr for Price {
    type Err = TextError;

    fn from_str(text: &str) -> Result<Self, TextError> {
        let too_large = |_| TextError::new(format!("the price {text} is beyond the limit of {}", Self::MAX));
        i32::try_from(parse_dollars(text)?).map(Self).map_err(too_large)
    }
}

/// A sum that may be beyond any [`Price`], as a count of $0.0001.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Archive,
    Serialize,
    Deserialize,
    BorshSerialize,
    BorshDeserialize,
)]
pub struct Money(pub i64);

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_dollars(self.0.into(), f)
    }
}

impl FromStr for Money {
    type Err = TextError;

    fn from_str(text: &str) -> Result<Self, TextError> {
        i64::try_from(parse_dollars(text)?).map(Self).map_err(|_| TextError::about(text, "is too large an amount"))
    }
}

/// The size of one order, quote or trade. In a strategy it counts strategies.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Archive,
    Serialize,
    Deserialize,
    BorshSerialize,
    BorshDeserialize,
)]
pub struct Contracts(pub u32);

impl Contracts {
    /// No contracts.
    pub const ZERO: Self = Self(0);
    /// The largest size that the exchange accepts.
    pub const MAX: Self = Self(999_999);
}

impl From<Contracts> for u64 {
    fn from(contracts: Contracts) -> Self {
        contracts.0.into()
    }
}

impl Add for Contracts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Contracts {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl AddAssign for Contracts {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl SubAssign for Contracts {
    fn sub_assign(&mut self, other: Self) {
        self.0 -= other.0;
    }
}

impl fmt::Display for Contracts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The worst price that an order takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
pub enum Limit {
    /// The best price to be had.
    Market,
    /// This price or better.
    Price(Price),
}

/// One side of a market: its best price, and the size of everything displayed there.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize,
)]
pub struct Best {
    /// In contracts. It is a sum, so it can pass [`Contracts::MAX`].
    pub size: u64,
    /// Zero where the side is empty.
    pub price: Price,
}

impl Best {
    /// An empty side.
    pub const NONE: Self = Self { size: 0, price: Price::ZERO };

    /// `size` contracts at `price`.
    pub const fn new(price: Price, size: u64) -> Self {
        Self { size, price }
    }

    /// Whether nothing is bid or offered.
    pub const fn is_none(self) -> bool {
        self.size == 0
    }
}

impl fmt::Display for Best {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::NONE { f.write_str("-") } else { write!(f, "{}x{}", self.price, self.size) }
    }
}
