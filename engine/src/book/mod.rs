//! Resting interest in price and time order. The book knows no rule.

mod ladder;

use beryl_schemas::{Best, Contracts, Price, Side};
use borsh::{BorshDeserialize, BorshSerialize};

use self::ladder::Ladder;
use crate::allocation::Tier;
use crate::arena::{Arena, Handle};

/// An order or a quote at rest. `O` says whose it is.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Interest<O> {
    pub(crate) owner: O,
    pub(crate) open: Contracts,
    pub(crate) limit: Price,
    /// Where it trades, which is its level.
    pub(crate) book: Price,
    /// What the market sees: never more aggressive than `book`, and zero if it sees nothing.
    pub(crate) display: Price,
    /// Its first turn.
    pub(crate) receipt: u64,
    /// Its turn in the day. A level's queue is in this order.
    pub(crate) time: u64,
    pub(crate) tier: Tier,
}

/// One cache line, for an order or a quote.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
#[repr(align(64))]
pub(crate) struct Entry<O> {
    interest: Interest<O>,
    level: Handle<Level<O>>,
    earlier: Option<Place<O>>,
    later: Option<Place<O>>,
}

/// Names one piece of interest until it leaves the book.
pub(crate) type Place<O> = Handle<Entry<O>>;

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Level<O> {
    pub(crate) price: Price,
    /// The open size of its whole queue.
    pub(crate) size: u64,
    /// The part of that which is displayed at another price. All of it has the same one.
    pub(crate) shaded: u64,
    shade: Price,
    first: Option<Place<O>>,
    last: Option<Place<O>>,
}

impl<O> Level<O> {
    #[inline(always)]
    fn shrink(&mut self, interest: &Interest<O>, quantity: Contracts) {
        self.size -= u64::from(quantity);
        if interest.display != interest.book {
            self.shaded -= u64::from(quantity);
        }
    }
}

/// The bids or the offers of one instrument.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct BookSide<O> {
    side: Side,
    ladder: Ladder<Handle<Level<O>>>,
}

impl<O> BookSide<O> {
    pub(crate) fn new(side: Side) -> Self {
        Self { side, ladder: Ladder::default() }
    }

    /// The best book price.
    #[inline(always)]
    pub(crate) fn best_price(&self) -> Option<Price> {
        // Ranking is its own inverse.
        self.ladder.best().map(|(rank, _)| Price::from_units(self.side.rank(Price::from_units(rank))))
    }
}

/// The storage that every book shares.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Books<O> {
    entries: Arena<Entry<O>>,
    levels: Arena<Level<O>>,
}

impl<O: Copy> Books<O> {
    #[inline]
    pub(crate) fn get(&self, place: Place<O>) -> &Interest<O> {
        &self.entries[place].interest
    }

    pub(crate) fn owner_mut(&mut self, place: Place<O>) -> &mut O {
        &mut self.entries[place].interest.owner
    }

    /// The level that trades first.
    #[inline]
    pub(crate) fn best_level(&self, book: &BookSide<O>) -> Option<&Level<O>> {
        book.ladder.best().map(|(_, level)| &self.levels[level])
    }

    /// The levels at `price` or better, best first. Some may be empty.
    pub(crate) fn levels_to(&self, book: &BookSide<O>, price: Price) -> impl Iterator<Item = &Level<O>> {
        self.levels(book).take_while(move |level| book.side.reaches(level.price, price))
    }

    pub(crate) fn levels(&self, book: &BookSide<O>) -> impl Iterator<Item = &Level<O>> {
        book.ladder.iter().map(|level| &self.levels[level])
    }

    /// All interest, by price and then by time.
    pub(crate) fn iter(&self, book: &BookSide<O>) -> impl Iterator<Item = (Place<O>, &Interest<O>)> {
        self.levels(book).flat_map(|level| self.queue(level))
    }

    /// The part of that at `price` or better.
    pub(crate) fn iter_to(&self, book: &BookSide<O>, price: Price) -> impl Iterator<Item = (Place<O>, &Interest<O>)> {
        self.levels_to(book, price).flat_map(|level| self.queue(level))
    }

    /// A level's interest, earliest first.
    #[inline]
    pub(crate) fn queue(&self, level: &Level<O>) -> impl Iterator<Item = (Place<O>, &Interest<O>)> {
        std::iter::successors(level.first, |&place| self.entries[place].later).map(|place| (place, self.get(place)))
    }

    /// The best displayed price, and all the size displayed there.
    #[inline]
    pub(crate) fn displayed(&self, book: &BookSide<O>) -> Best {
        match self.best_level(book) {
            None => Best::NONE,
            Some(level) if level.shaded == 0 => Best::new(level.price, level.size),
            Some(_) => self.displayed_with_shading(book),
        }
    }

    #[inline(never)]
    fn displayed_with_shading(&self, book: &BookSide<O>) -> Best {
        let mut best = Best::NONE;
        for level in self.levels(book) {
            if !best.is_none() && !book.side.reaches(level.price, best.price) {
                break;
            }
            for shown in [Best::new(level.price, level.size - level.shaded), Best::new(level.shade, level.shaded)] {
                if !shown.is_none() && shown.price != Price::ZERO {
                    best = best_of(book.side, best, shown);
                }
            }
        }
        best
    }

    /// Puts `interest`, whose turn is the latest, last in the queue at its book price.
    #[inline(always)]
    pub(crate) fn add(&mut self, book: &mut BookSide<O>, interest: Interest<O>) -> Place<O> {
        let handle = self.enlarge(book, &interest);
        let level = &mut self.levels[handle];
        let place = self.entries.insert(Entry { interest, level: handle, earlier: level.last, later: None });
        match level.last.replace(place) {
            Some(earlier) => {
                debug_assert!(self.entries[earlier].interest.time < interest.time);
                self.entries[earlier].later = Some(place);
            }
            None => level.first = Some(place),
        }
        place
    }

    /// Puts `interest` where its turn belongs in the queue at its book price.
    pub(crate) fn insert(&mut self, book: &mut BookSide<O>, interest: Interest<O>) -> Place<O> {
        let handle = self.enlarge(book, &interest);
        let level = &mut self.levels[handle];
        let (mut earlier, mut later) = (level.last, None);
        while let Some(place) = earlier.filter(|&place| self.entries[place].interest.time > interest.time) {
            (earlier, later) = (self.entries[place].earlier, earlier);
        }
        let place = self.entries.insert(Entry { interest, level: handle, earlier, later });
        *earlier.map_or(&mut level.first, |earlier| &mut self.entries[earlier].later) = Some(place);
        *later.map_or(&mut level.last, |later| &mut self.entries[later].earlier) = Some(place);
        place
    }

    /// Counts `interest` in its level, which is made if need be.
    #[inline(always)]
    fn enlarge(&mut self, book: &mut BookSide<O>, interest: &Interest<O>) -> Handle<Level<O>> {
        debug_assert!(interest.open > Contracts::ZERO);
        let (price, rank) = (interest.book, book.side.rank(interest.book));
        let handle = match book.ladder.find(rank) {
            Ok(handle) => handle,
            Err(at) => {
                let handle =
                    self.levels.insert(Level { price, size: 0, shaded: 0, shade: price, first: None, last: None });
                book.ladder.insert(at, rank, handle, |level| release(&mut self.levels, level));
                handle
            }
        };
        let level = &mut self.levels[handle];
        level.size += u64::from(interest.open);
        if interest.display != price {
            debug_assert!(level.shaded == 0 || level.shade == interest.display);
            (level.shaded, level.shade) = (level.shaded + u64::from(interest.open), interest.display);
        }
        handle
    }

    /// Takes away part of the open size. The rest keeps its turn.
    #[inline]
    pub(crate) fn reduce(&mut self, place: Place<O>, quantity: Contracts) {
        let entry = &mut self.entries[place];
        assert!(quantity < entry.interest.open, "a reduction leaves something open");
        entry.interest.open -= quantity;
        self.levels[entry.level].shrink(&entry.interest, quantity);
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, book: &mut BookSide<O>, place: Place<O>) -> Interest<O> {
        let Entry { interest, level: handle, earlier, later } = self.entries[place];
        self.entries.remove(place);
        let level = &mut self.levels[handle];
        level.shrink(&interest, interest.open);
        *earlier.map_or(&mut level.first, |earlier| &mut self.entries[earlier].later) = later;
        *later.map_or(&mut level.last, |later| &mut self.entries[later].earlier) = earlier;
        if level.size == 0 {
            book.ladder.vacate(book.side.rank(level.price), |level| release(&mut self.levels, level));
        }
        interest
    }
}

#[inline(always)]
fn release<O>(levels: &mut Arena<Level<O>>, level: Handle<Level<O>>) -> bool {
    let is_vacant = levels[level].size == 0;
    if is_vacant {
        levels.remove(level);
    }
    is_vacant
}

impl<O> Default for Books<O> {
    fn default() -> Self {
        Self { entries: Arena::default(), levels: Arena::default() }
    }
}

/// The better of two markets on one side, with their sizes added where their prices are equal.
#[inline]
pub(crate) fn best_of(side: Side, one: Best, other: Best) -> Best {
    let rank = |best: Best| if best.is_none() { i32::MIN } else { side.rank(best.price) };
    let (first, second) = (rank(one), rank(other));
    let size = u64::from(first >= second) * one.size + u64::from(second >= first) * other.size;
    Best::new(if first >= second { one.price } else { other.price }, size)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bid(time: u64, open: u32, book_cents: i32, display_cents: i32) -> Interest<()> {
        let (book, display) = (Price::cents(book_cents), Price::cents(display_cents));
        Interest {
            owner: (),
            open: Contracts(open),
            limit: book,
            book,
            display,
            receipt: time,
            time,
            tier: Tier::Professional,
        }
    }

    #[test]
    fn interest_is_displayed_at_its_display_price_and_trades_at_its_book_price() {
        let (mut books, mut bids) = (Books::default(), BookSide::new(Side::Buy));
        books.add(&mut bids, bid(1, 1, 109, 109));
        books.add(&mut bids, bid(2, 10, 110, 110));
        let shaded = books.add(&mut bids, bid(3, 20, 111, 110));
        assert_eq!(books.displayed(&bids), Best::new(Price::cents(110), 30));
        assert_eq!(books.best_level(&bids).map(|level| (level.price, level.size)), Some((Price::cents(111), 20)));

        books.add(&mut bids, bid(4, 5, 111, 111));
        assert_eq!(books.displayed(&bids), Best::new(Price::cents(111), 5));
        books.remove(&mut bids, shaded);
        assert_eq!(books.displayed(&bids), Best::new(Price::cents(111), 5));
    }

    #[test]
    fn interest_that_keeps_its_time_goes_between_earlier_and_later() {
        let (mut books, mut bids) = (Books::default(), BookSide::new(Side::Buy));
        for time in [4, 1, 6, 3] {
            books.insert(&mut bids, bid(time, 1, 110, 110));
        }
        books.add(&mut bids, bid(7, 1, 110, 110));
        assert_eq!(Vec::from_iter(books.iter(&bids).map(|(_, interest)| interest.time)), [1, 3, 4, 6, 7]);
    }

    #[test]
    fn a_deep_book_gives_up_its_levels_best_first() {
        let (mut books, mut bids) = (Books::default(), BookSide::new(Side::Buy));
        // 1009 is prime, so the multiples of 400 visit every price once, in a scattered order.
        let prices = (1..1009).map(|turn| (turn, turn * 400 % 1009));
        let places: Vec<_> =
            prices.map(|(turn, cents)| (cents, books.add(&mut bids, bid(turn as u64, 1, cents, cents)))).collect();
        for &(_, place) in places.iter().filter(|(cents, _)| cents % 3 == 0) {
            books.remove(&mut bids, place);
        }
        for cents in (1..1009).rev().filter(|cents| cents % 3 != 0) {
            assert_eq!(books.displayed(&bids), Best::new(Price::cents(cents), 1));
            let (place, _) = books.queue(books.best_level(&bids).unwrap()).next().unwrap();
            books.remove(&mut bids, place);
        }
        assert_eq!(books.displayed(&bids), Best::NONE);
    }
}
