//! One series: its book, its quote slots, the away markets, and what it has disseminated.

use beryl_schemas::event::Top;
use beryl_schemas::{
    Allocation, Best, ClassId, Directory, Event, Overlay, Price, Reason, Right, SeriesId, Setting, Settings, Side,
    Ticks,
};
use borsh::{BorshDeserialize, BorshSerialize};

use super::away::AwayQuotes;
use super::managed::{Managed, Outlook};
use super::{Owner, Place};
use crate::arena::push_in_place;
use crate::auction::Auction;
use crate::book::{BookSide, Books, best_of};
use crate::complex::Derived;
use crate::protection::{self, Bound};

/// One side of one series. These sort by series, and bids first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub(crate) struct Change(u32);

impl Change {
    pub(crate) const fn series(self) -> SeriesId {
        SeriesId(self.0 >> 1)
    }

    pub(super) const fn side(self) -> Side {
        if self.0 & 1 == 0 { Side::Buy } else { Side::Sell }
    }
}

/// Where a series is in the Opening Process. In all but the last it is shut.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Phase {
    /// Its class is not open.
    Idle,
    Waiting(Reason),
    /// An Imbalance Timer or a Route Timer runs.
    Timing,
    Open,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Market {
    pub(crate) series: SeriesId,
    pub(crate) class: ClassId,
    pub(crate) ticks: Ticks,
    pub(crate) allocation: Allocation,
    pub(super) has_turner: bool,
    /// Nine months or more to run.
    pub(super) is_long_term: bool,
    put_strike: Option<Price>,
    phase: Phase,
    is_closing_only: bool,
    pub(crate) is_tradable: bool,
    /// Up to this price, no state of the series stands between passive interest and the book.
    plain_to: Price,
    /// By seat.
    slots: Vec<Slot>,
    sides: [MarketSide; 2],
    pub(crate) away: AwayQuotes,
    /// Most series never have any.
    managed: Option<Box<Managed>>,
    managed_count: u32,
    /// A PRIME or Solicitation Auction.
    pub(crate) auction: Option<Box<Auction>>,
    /// By side. Only while there is one.
    derived: Option<Box<[Option<Derived>; 2]>>,
    pub(crate) following: Following,
    /// Whether marketable interest has arrived in this command, while everything is followed.
    pub(crate) was_hit: bool,
}

/// What the strategies that have this series as a leg need to hear of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub(crate) enum Following {
    Nothing,
    Prices,
    /// Also whether the best prices hold a Priority Customer, or enough to leg into.
    Depth,
    Everything,
}

/// One market maker in one series.
#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Slot {
    /// By side.
    pub(super) quotes: [Option<Place>; 2],
    /// By side: whether ARM may hold trades that a new quote would clear.
    pub(super) has_traded: [bool; 2],
    /// Whether its next purge will visit this series.
    pub(super) is_listed: bool,
    /// Whether an order or an eQuote of its may rest here.
    pub(super) has_had_orders: bool,
}

#[derive(Debug, BorshSerialize, BorshDeserialize)]
struct MarketSide {
    book: BookSide<Owner>,
    abbo: Best,
    /// As last disseminated.
    ebbo: Best,
    nbbo: Best,
    /// Interest ranked below this is behind the EBBO. It is the highest rank of all while the side is marked as changed.
    watch_from: i32,
}

const MARKED: i32 = i32::MAX;

impl Market {
    pub(super) fn new(series: SeriesId, directory: &Directory) -> Self {
        let listing = &directory.series()[series.index()];
        let class = &directory.classes()[listing.class.index()];
        let side = |side| MarketSide {
            book: BookSide::new(side),
            abbo: Best::NONE,
            ebbo: Best::NONE,
            nbbo: Best::NONE,
            watch_from: i32::MIN,
        };
        Self {
            series,
            class: listing.class,
            ticks: class.ticks,
            allocation: class.allocation,
            has_turner: class.has_overlay(Overlay::Turner),
            is_long_term: directory.is_long_term(listing),
            put_strike: (listing.right == Right::Put).then_some(listing.strike),
            phase: Phase::Idle,
            is_closing_only: false,
            is_tradable: true,
            plain_to: Price::ZERO,
            slots: Vec::new(),
            sides: [side(Side::Buy), side(Side::Sell)],
            away: AwayQuotes::default(),
            managed: None,
            managed_count: 0,
            auction: None,
            derived: None,
            following: Following::Nothing,
            was_hit: false,
        }
    }

    pub(crate) const fn phase(&self) -> Phase {
        self.phase
    }

    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.phase == Phase::Open
    }

    pub(super) fn enter(&mut self, phase: Phase, changed: &mut Vec<Change>) {
        let was_open = self.is_open();
        self.phase = phase;
        if self.is_open() != was_open {
            self.set_closing_only(self.is_closing_only);
            Side::ALL.iter().for_each(|&side| self.mark_changed(side, changed));
            if let Some(managed) = &mut self.managed {
                (managed.settled_for, managed.was_away_crossed) = ([None; 2], false);
            }
        }
    }

    /// Starts or ends an auction, and gives the one that was running.
    pub(crate) fn set_auction(&mut self, auction: Option<Auction>, changed: &mut Vec<Change>) -> Option<Auction> {
        let last = std::mem::replace(&mut self.auction, auction.map(Box::new));
        self.set_closing_only(self.is_closing_only);
        self.mark_changed(Side::Buy, changed);
        last.map(|last| *last)
    }

    #[inline(always)]
    pub(crate) fn derived(&self, side: Side) -> Option<Derived> {
        self.derived.as_ref().and_then(|sides| sides[side.index()])
    }

    pub(crate) fn set_derived(&mut self, side: Side, derived: Option<Derived>) {
        self.derived.get_or_insert_default()[side.index()] = derived;
        self.derived.take_if(|sides| sides.iter().all(Option::is_none));
    }

    pub(crate) const fn is_closing_only(&self) -> bool {
        self.is_closing_only
    }

    pub(crate) fn set_closing_only(&mut self, on: bool) {
        self.is_closing_only = on;
        let is_plain = self.is_open() && !on && !self.has_turner && self.auction.is_none();
        self.plain_to = if is_plain { self.put_strike.unwrap_or(Price::MAX) } else { Price::ZERO };
    }

    /// Whether a limit meets nothing here or away, and no protection or overlay bears on it. It then simply rests.
    #[inline(always)]
    pub(super) fn is_passive(&self, side: Side, limit: Price) -> bool {
        let contra = &self.sides[side.opposite().index()];
        limit <= self.plain_to
            && contra.book.best_price().is_none_or(|here| !side.reaches(limit, here))
            && (contra.abbo.is_none() || !side.reaches(limit, contra.abbo.price))
    }

    /// Whether a change in the market can move its Opening Process on, its managed interest or its auction.
    #[inline(always)]
    pub(super) const fn is_waiting_on_market(&self) -> bool {
        match self.phase {
            Phase::Open => self.managed_count > 0 || self.auction.is_some(),
            Phase::Idle => false,
            Phase::Waiting(_) | Phase::Timing => true,
        }
    }

    #[inline]
    pub(crate) fn max_put_price(&self, settings: &Settings) -> Option<Price> {
        self.put_strike.map(|strike| protection::max_put_price(strike, settings.get(Setting::PutVariance)))
    }

    pub(crate) fn ebbo(&self) -> [Best; 2] {
        self.sides.each_ref().map(|side| side.ebbo)
    }

    pub(crate) fn nbbo(&self) -> [Best; 2] {
        self.sides.each_ref().map(|side| side.nbbo)
    }

    #[inline]
    pub(crate) const fn abbo(&self, side: Side) -> Best {
        self.sides[side.index()].abbo
    }

    /// The best price of any away market on `side`.
    #[inline]
    pub(crate) fn away_price(&self, side: Side) -> Option<Price> {
        price_of(self.abbo(side))
    }

    pub(crate) fn is_away_crossed(&self) -> bool {
        self.away_price(Side::Buy).zip(self.away_price(Side::Sell)).is_some_and(|(bid, offer)| bid > offer)
    }

    /// What interest on `side` faces.
    #[inline]
    pub(crate) fn outlook(&self, side: Side) -> Outlook {
        let (away, here) = (self.away_price(side.opposite()), self.book(side.opposite()).best_price());
        Outlook { away, here: here.filter(|&here| away.is_none_or(|away| side.reaches(away, here))) }
    }

    #[inline]
    pub(crate) const fn book(&self, side: Side) -> &BookSide<Owner> {
        &self.sides[side.index()].book
    }

    #[inline]
    pub(crate) const fn book_mut(&mut self, side: Side) -> &mut BookSide<Owner> {
        &mut self.sides[side.index()].book
    }

    #[inline]
    pub(crate) fn quote(&self, seat: u16, side: Side) -> Option<Place> {
        self.slots.get(usize::from(seat))?.quotes[side.index()]
    }

    /// Each seat's bid and offer.
    pub(crate) fn quotes(&self) -> impl Iterator<Item = [Option<Place>; 2]> {
        self.slots.iter().map(|slot| slot.quotes)
    }

    #[inline(always)]
    pub(super) fn slot_mut(&mut self, seat: u16) -> &mut Slot {
        if self.slots.len() <= seat.into() {
            self.slots.resize(usize::from(seat) + 1, Slot::default());
        }
        &mut self.slots[usize::from(seat)]
    }

    #[inline(always)]
    pub(crate) fn managed(&self) -> Option<&Managed> {
        self.managed.as_deref().filter(|_| self.managed_count > 0)
    }

    /// Whether the ABBO holds back an order or a quote on `side`. Post-Only interest behind the EBBO does not count.
    pub(crate) fn has_managed(&self, side: Side, books: &Books<Owner>) -> bool {
        let managed = self.managed().into_iter().flat_map(|managed| managed.iter(side));
        managed.map(|place| books.get(place)).any(|interest| interest.display != interest.book)
    }

    pub(super) fn managed_mut(&mut self) -> &mut Managed {
        self.managed.get_or_insert_default()
    }

    pub(super) fn manage(&mut self, side: Side, receipt: u64, place: Place, bound: Bound) {
        let (outlook, is_away_crossed, is_first) =
            (self.outlook(side), self.is_away_crossed(), self.managed_count == 0);
        let managed = self.managed_mut();
        managed.insert(side, receipt, place, bound, outlook);
        managed.was_away_crossed = is_away_crossed || managed.was_away_crossed && !is_first;
        self.managed_count += 1;
    }

    #[cold]
    pub(super) fn stop_managing(&mut self, side: Side, receipt: u64) {
        self.managed_mut().remove(side, receipt);
        self.managed_count -= 1;
    }

    /// Takes in a change to the away quotes. An opening and the ixABBO read them all, and all else only the ABBO.
    #[inline]
    pub(super) fn follow_away(&mut self, changed: &mut Vec<Change>) {
        let reads_all = !self.is_open() || self.following == Following::Everything;
        for (abbo, side) in self.away.abbo().into_iter().zip([Side::Buy, Side::Sell]) {
            if std::mem::replace(&mut self.sides[side.index()].abbo, abbo) != abbo || reads_all {
                self.mark_changed(side, changed);
            }
        }
    }

    /// Notes that interest booked at `price` came, went or changed size.
    #[inline(always)]
    pub(crate) fn touch(&mut self, side: Side, price: Price, changed: &mut Vec<Change>) {
        if side.rank(price) >= self.sides[side.index()].watch_from {
            self.mark_changed(side, changed);
        }
    }

    #[inline(always)]
    pub(crate) fn mark_changed(&mut self, side: Side, changed: &mut Vec<Change>) {
        if std::mem::replace(&mut self.sides[side.index()].watch_from, MARKED) != MARKED {
            changed.push(Change(self.series.0 << 1 | side.index() as u32));
        }
    }

    /// The EBBO on `side` as it stands, which may be within a command.
    #[inline]
    pub(crate) fn displayed(&self, side: Side, books: &Books<Owner>) -> Best {
        if self.is_open() { books.displayed(self.book(side)) } else { Best::NONE }
    }

    /// Disseminates the side's EBBO and NBBO, if either has changed.
    #[inline]
    pub(super) fn publish(&mut self, side: Side, books: &Books<Owner>, events: &mut Vec<Event>) {
        // Strategies follow the best prices behind a derived order.
        let (ebbo, is_covered) = (self.displayed(side, books), self.derived.is_some());
        let state = &mut self.sides[side.index()];
        let nbbo = best_of(side, ebbo, state.abbo);
        state.watch_from = if ebbo.is_none() || is_covered { i32::MIN } else { side.rank(ebbo.price) };
        if (ebbo, nbbo) != (state.ebbo, state.nbbo) {
            (state.ebbo, state.nbbo) = (ebbo, nbbo);
            push_in_place(events, || Top { series: self.series, side, ebbo, nbbo }.into());
        }
    }
}

#[inline]
pub(crate) fn price_of(best: Best) -> Option<Price> {
    (!best.is_none()).then_some(best.price)
}
