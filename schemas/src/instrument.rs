//! What trades: a series, or a complex strategy and its legs.

use borsh::{BorshDeserialize, BorshSerialize};
use rkyv::{Archive, Deserialize, Serialize};

use crate::{ClassId, Limit, Price, SeriesId, Side, StrategyId, Venue};

const STRATEGY: u32 = 1 << 31;
const MIRRORED: u32 = 1 << 30;

/// A series or a strategy. A command may name a strategy's mirror image, in which every leg has the other sign. An event
/// never does: the engine turns the side and the price round first.
#[derive(
    Clone,
    Copy,
    Debug,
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
pub struct Instrument(pub(crate) u32);

impl Instrument {
    /// In a command: the legs of the last `strategy` command, for a sender that cannot yet know their id.
    pub const LATEST: Self = Self(STRATEGY | (MIRRORED - 1));

    /// The series, if it is one.
    #[inline(always)]
    pub const fn series(self) -> Option<SeriesId> {
        if self.0 & STRATEGY == 0 { Some(SeriesId(self.0)) } else { None }
    }

    /// The strategy, if it is one or its mirror image.
    #[inline]
    pub const fn strategy(self) -> Option<StrategyId> {
        if self.0 & STRATEGY == 0 { None } else { Some(StrategyId(self.0 & (MIRRORED - 1))) }
    }

    /// Where it trades.
    #[inline(always)]
    pub const fn venue(self) -> Venue {
        if self.0 & STRATEGY == 0 { Venue::Simple } else { Venue::Complex }
    }

    /// Whether it is the mirror image of a strategy.
    pub const fn is_mirrored(self) -> bool {
        self.0 >= STRATEGY | MIRRORED
    }

    /// A strategy's mirror image, or the strategy of that. A series has none, and stays as it is.
    pub const fn mirror(self) -> Self {
        if self.0 & STRATEGY == 0 { self } else { Self(self.0 ^ MIRRORED) }
    }

    /// What events call it.
    pub const fn canonical(self) -> Self {
        if self.is_mirrored() { self.mirror() } else { self }
    }

    /// A side or a price in its terms, put in those of [`Instrument::canonical`], or the other way about.
    pub fn turn<T: Mirror>(self, value: T) -> T {
        if self.is_mirrored() { value.mirror() } else { value }
    }
}

impl From<SeriesId> for Instrument {
    #[inline(always)]
    fn from(series: SeriesId) -> Self {
        // No series has so high a number, so an unknown one stays unknown.
        Self(series.0.min(!STRATEGY))
    }
}

impl From<StrategyId> for Instrument {
    fn from(strategy: StrategyId) -> Self {
        Self(STRATEGY | strategy.0.min(MIRRORED - 2))
    }
}

/// What is turned round in a strategy's mirror image: to buy one at 1.00 is to sell the other at -1.00.
pub trait Mirror {
    /// The same, in the other's terms.
    fn mirror(self) -> Self;
}

impl Mirror for Side {
    fn mirror(self) -> Self {
        self.opposite()
    }
}

impl Mirror for Price {
    fn mirror(self) -> Self {
        Self::from_units(self.units().saturating_neg())
    }
}

impl Mirror for Limit {
    fn mirror(self) -> Self {
        if let Self::Price(price) = self { Self::Price(price.mirror()) } else { self }
    }
}

/// What a leg trades.
#[derive(
    Clone,
    Copy,
    Debug,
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
pub enum Product {
    /// An option.
    Option(SeriesId),
    /// The underlying of a class.
    Stock(ClassId),
}

/// One component of a strategy.
#[derive(
    Clone,
    Copy,
    Debug,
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
pub struct Leg {
    /// What it trades.
    pub product: Product,
    /// The contracts or shares that the buyer of one strategy buys. It sells where this is negative.
    pub ratio: i32,
}

impl Leg {
    /// What interest on `side` of the strategy does in this leg.
    pub const fn side(self, side: Side) -> Side {
        if self.ratio < 0 { side.opposite() } else { side }
    }

    /// The series, unless it is the stock.
    pub const fn series(self) -> Option<SeriesId> {
        if let Product::Option(series) = self.product { Some(series) } else { None }
    }
}
