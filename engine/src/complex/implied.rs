//! What the legs' markets imply for a strategy: the icEBBO, the dcEBBO, the cNBBO and its condition (Rule 518(a)).
//!
//! Derived orders are left out of all of it, since they would only give a complex order its own price back.

use beryl_schemas::{Condition, Leg, Price, SeriesId, Setting, Side, Strategy};
use borsh::{BorshDeserialize, BorshSerialize};

use crate::allocation::Tier;
use crate::reference::Reference;
use crate::session::Sessions;
use crate::simple::{Floor, Market, Scene, price_of, sharing};

pub(super) const PENNY: Price = Price::cents(1);
const SIDES: [Side; 2] = [Side::Buy, Side::Sell];
/// What stands for no bid, and for no offer.
const NONE: [Price; 2] = [Price::ZERO, Price::MAX];

/// The prices of one series, each by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) struct Prices {
    /// Displayed or not. Nothing trades at zero, so without a bid this is a penny.
    pub(super) book: [Price; 2],
    pub(super) shown: [Price; 2],
    pub(super) national: [Price; 2],
    pub(super) condition: Condition,
}

impl Prices {
    pub(super) const SHUT: Self = Self { book: NONE, shown: NONE, national: NONE, condition: Condition::Shut };

    #[inline(always)]
    pub(super) fn of(scene: Scene<'_>) -> Self {
        let (Scene { market, floor, .. }, mut prices) = (scene, Self::SHUT);
        if !market.is_open() {
            return prices;
        }
        for side in SIDES {
            let (book, shown) = match market.derived(side) {
                None => (market.book(side).best_price(), price_of(market.displayed(side, &floor.books))),
                Some(_) => without_derived(scene, side),
            };
            let (at, shown) = (side.index(), shown.unwrap_or(NONE[side.index()]));
            prices.book[at] = book.unwrap_or(NONE[at]).max(PENNY);
            prices.shown[at] = shown;
            prices.national[at] = market.away_price(side).filter(|&away| side.reaches(away, shown)).unwrap_or(shown);
        }
        let width = i64::from(prices.shown[1].units() - prices.shown[0].units());
        prices.condition = match market.auction {
            _ if prices.shown[1] == Price::MAX || width > sharing::width_in(scene, Setting::ValidWidth) => {
                Condition::Wide
            }
            Some(_) => Condition::Smat,
            None => Condition::Regular,
        };
        prices
    }
}

/// The best book price and the best displayed price.
#[cold]
fn without_derived(Scene { market, floor, .. }: Scene<'_>, side: Side) -> (Option<Price>, Option<Price>) {
    let (mut book, mut shown) = (None, None::<Price>);
    for (_, interest) in floor.books.iter(market.book(side)).filter(|(_, interest)| interest.tier != Tier::Derived) {
        if shown.is_some_and(|shown| side.reaches(shown, interest.book)) {
            break;
        }
        book = book.or(Some(interest.book));
        if interest.display != Price::ZERO && shown.is_none_or(|shown| side.reaches(interest.display, shown)) {
            shown = Some(interest.display);
        }
    }
    (book, shown)
}

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct LegMarket {
    pub(super) series: SeriesId,
    pub(super) leg: Leg,
    pub(super) prices: Prices,
    /// By side: what rests at the best book price, if that is within the NBBO.
    available: [u64; 2],
    /// By side: whether a Priority Customer rests at the best book price.
    pub(super) has_customer: [bool; 2],
    /// A put's maximum trading price.
    pub(super) most: Price,
}

/// What of a series' best prices matters to legging and to managed interest, beyond the prices themselves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(super) struct Depth([u8; 2]);

impl Depth {
    /// It tells apart the sizes up to this.
    pub(super) const MAX_RATIO: u32 = 3;

    pub(super) fn of(scene: Scene<'_>, prices: &Prices) -> Self {
        let (available, has_customer) = at_best(scene, prices, most_in(scene));
        Self([0, 1].map(|at| available[at].min(Self::MAX_RATIO.into()) as u8 * 2 + u8::from(has_customer[at])))
    }
}

fn most_in(Scene { market, reference, .. }: Scene<'_>) -> Price {
    market.max_put_price(reference.directory().settings(market.class)).unwrap_or(Price::MAX)
}

/// By side: [`LegMarket::available`] and [`LegMarket::has_customer`].
#[inline]
fn at_best(scene: Scene<'_>, prices: &Prices, most: Price) -> ([u64; 2], [bool; 2]) {
    let (Scene { market, floor, .. }, mut available, mut has_customer) = (scene, [0; 2], [false; 2]);
    for side in SIDES.into_iter().filter(|_| market.is_open()) {
        let (at, price) = (side.index(), prices.book[side.index()]);
        let best = floor.books.best_level(market.book(side)).filter(|level| level.price == price);
        let behind_derived = || floor.books.levels_to(market.book(side), price).find(|level| level.price == price);
        let Some(level) = best.or_else(behind_derived) else { continue };
        let derived =
            market.derived(side).map(|derived| floor.books.get(derived.place)).filter(|derived| derived.book == price);
        let is_within_nbbo = price <= most && (prices.national[0]..=prices.national[1]).contains(&price);
        available[at] = u64::from(is_within_nbbo) * (level.size - derived.map_or(0, |derived| derived.open.into()));
        has_customer[at] = floor.books.queue(level).any(|(_, interest)| scene.is_customer(interest));
    }
    (available, has_customer)
}

impl LegMarket {
    fn of(leg: Leg, scene: Scene<'_>) -> Self {
        let (prices, most) = (Prices::of(scene), most_in(scene));
        let (available, has_customer) = at_best(scene, &prices, most);
        Self { series: scene.market.series, leg, prices, available, has_customer, most }
    }

    /// For how many strategies interest on `side` could trade this leg.
    pub(super) fn available_to(&self, side: Side) -> u64 {
        self.pick(side.opposite(), self.available) / u64::from(self.leg.ratio.unsigned_abs())
    }

    /// Of the side of the leg that makes up `side` of the strategy's market.
    pub(super) fn pick<T: Copy>(&self, side: Side, values: [T; 2]) -> T {
        values[self.leg.side(side).index()]
    }
}

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Implied {
    legs: [LegMarket; Strategy::MAX_LEGS],
    count: u8,
    /// By side: what the stock adds to the net price, in $0.0001.
    pub(super) stock: [i64; 2],
    /// Of the net price.
    pub(super) increment: Price,
    pub(super) condition: Condition,
    /// Whether it has a stock leg, and that has no market.
    pub(super) lacks_stock: bool,
}

impl Implied {
    pub(super) fn of<'a>(
        strategy: &Strategy,
        market_of: impl Fn(SeriesId) -> &'a Market,
        floor: &Floor,
        reference: &Reference,
        sessions: &Sessions,
    ) -> Self {
        let mut options = strategy
            .options()
            .map(|(series, leg)| LegMarket::of(leg, Scene { market: market_of(series), floor, reference }));
        let (mut legs, mut count) = ([options.next().expect("a strategy has an option"); Strategy::MAX_LEGS], 1);
        for leg in options {
            legs[usize::from(count)] = leg;
            count += 1;
        }
        let condition = legs.iter().map(|leg| leg.prices.condition).max().unwrap_or(Condition::Shut);
        let mut implied = Self { legs, count, stock: [0; 2], increment: PENNY, condition, lacks_stock: false };
        if let Some(leg) = strategy.stock() {
            implied.increment = reference.directory().settings(strategy.class).stock_increment();
            match sessions.get(strategy.class).stock {
                Some(quote) => implied.stock = SIDES.map(|side| stock_part(leg, quote, side, strategy.multiplier)),
                None => (implied.condition, implied.lacks_stock) = (condition.max(Condition::Wide), true),
            }
        }
        implied
    }

    pub(super) fn legs(&self) -> &[LegMarket] {
        &self.legs[..self.count.into()]
    }

    fn net(&self, side: Side, prices: impl Fn(&Prices) -> [Price; 2]) -> Price {
        let part = |leg: &LegMarket| i64::from(leg.leg.ratio) * i64::from(leg.pick(side, prices(&leg.prices)).units());
        self.inward(side, self.legs().iter().map(part).sum::<i64>() + self.stock[side.index()])
    }

    /// The permitted net price that is nearest to one `side` of a market, without being outside it.
    pub(super) fn inward(&self, side: Side, units: i64) -> Price {
        let (increment, most) = (i64::from(self.increment.units()), i64::from(Price::MAX.units() - PENNY.units()));
        let units = units.clamp(-most, most);
        let steps = if side == Side::Buy { -(-units).div_euclid(increment) } else { units.div_euclid(increment) };
        Price::from_units((steps * increment) as i32)
    }

    pub(super) fn icebbo(&self, side: Side) -> Price {
        self.net(side, |prices| prices.book)
    }

    pub(super) fn dcebbo(&self, side: Side) -> Price {
        self.net(side, |prices| prices.shown)
    }

    /// The cNBBO, or the dcEBBO if that is crossed (Rule 532(b)(5)(iii)).
    pub(super) fn cnbbo(&self) -> [Price; 2] {
        let [bid, offer] = self.national();
        if bid <= offer { [bid, offer] } else { SIDES.map(|side| self.dcebbo(side)) }
    }

    pub(super) fn national(&self) -> [Price; 2] {
        SIDES.map(|side| self.net(side, |prices| prices.national))
    }

    /// Whether a Priority Customer is in `side` of the icEBBO.
    pub(super) fn has_customer(&self, side: Side) -> bool {
        self.legs().iter().any(|leg| leg.pick(side, leg.has_customer))
    }

    /// The least by which the net price moves when one option does.
    pub(super) fn step(&self) -> Price {
        Price::cents(self.legs().iter().map(|leg| leg.leg.ratio.abs()).min().unwrap_or(1))
    }

    /// The furthest that interest on `side` goes against other complex interest, or is booked (Rule 518(c)(4)(i)).
    pub(super) fn edge(&self, side: Side) -> Price {
        let (contra, price) = (side.opposite(), self.icebbo(side.opposite()));
        if self.has_customer(contra) { contra.advance(price, self.step()) } else { price }
    }

    /// How many strategies interest on `side` could take from the legs, at the icEBBO.
    pub(super) fn available(&self, side: Side) -> u64 {
        self.legs().iter().map(|leg| leg.available_to(side)).min().unwrap_or(0)
    }
}

/// Rounded inwards, so that the stock's price is never outside its NBBO.
fn stock_part(leg: Leg, quote: [Price; 2], side: Side, multiplier: u32) -> i64 {
    let value = i64::from(leg.ratio) * i64::from(quote[leg.side(side).index()].units());
    if side == Side::Buy { -(-value).div_euclid(multiplier.into()) } else { value.div_euclid(multiplier.into()) }
}
