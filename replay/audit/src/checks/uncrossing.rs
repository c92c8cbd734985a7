//! The trades of managed interest when the ABBO uncrosses (Rule 515.02).
//!
//! They are reported before any re-pricing, so the audit works out for itself where the new ABBO books each interest.

use std::cmp::Reverse;

use beryl_schemas::event::Trade;
use beryl_schemas::{Instruction, Price, Side};

use super::allocation::{self, Place};
use crate::book::Book;
use crate::finding::{Check, Log, require};
use crate::interest::Live;
use crate::market::{Market, price_of};

/// The trades at one price. Only the first price of an uncrossing can be the midpoint.
pub(crate) fn trades(book: &Book, log: &mut Log, trades: &[&Trade], is_first: bool) {
    let &Trade { series, price, .. } = trades[0];
    let market = book.market(series);
    let at_midpoint = midpoint(market).filter(|_| is_first).map(|midpoint| (midpoint, willing(book, market, midpoint)));
    let at_midpoint = at_midpoint.filter(|(_, sides)| sides.iter().all(|places| !places.is_empty()));
    let is_at_midpoint = at_midpoint.is_some();
    let (due, sides) = match at_midpoint {
        Some((midpoint, sides)) => (Some(midpoint), sides),
        None => {
            let mut sides = rebooked(book, market);
            let due = next_price(book, market, &sides);
            for (places, side) in sides.iter_mut().zip([Side::Buy, Side::Sell]) {
                places.retain(|place| place.rank.0 >= side.rank(price));
            }
            (due, sides)
        }
    };
    let (name, shown) = (book.instrument_name(series), due.map_or("no price".into(), |due| due.to_string()));
    require!(
        log.case(Check::Priority),
        due == Some(price),
        "515.02",
        "{name} uncrosses at {price}, and should at {shown}"
    );
    allocation::cross(book, log, trades, sides, is_at_midpoint);
}

/// What can trade at the midpoint, Post-Only or not, as it stood on the book.
fn willing(book: &Book, market: &Market, midpoint: Price) -> [Vec<Place>; 2] {
    [Side::Buy, Side::Sell].map(|side| {
        let willing = market.queue(side).filter(|&slot| side.reaches(new_book_price(market, &book[slot]), midpoint));
        willing
            .map(|slot| Place { rank: Reverse(side.rank(book[slot].book)), time: (false, book[slot].time), slot })
            .collect()
    })
}

/// After the midpoint, Post-Only interest goes no further, and follows Rule 515(i) once the trades are made.
fn rebooked_price(market: &Market, live: &Live) -> Price {
    let booked = new_book_price(market, live);
    if live.has(Instruction::PostOnly) { live.side().tighter(booked, live.book) } else { booked }
}

/// The book under the new ABBO.
fn rebooked(book: &Book, market: &Market) -> [Vec<Place>; 2] {
    [Side::Buy, Side::Sell].map(|side| {
        let mut places = Vec::from_iter(market.queue(side).map(|slot| {
            let (live, booked) = (&book[slot], rebooked_price(market, &book[slot]));
            let time = if side.reaches(live.book, booked) { (false, live.time) } else { (true, live.received) };
            Place { rank: Reverse(side.rank(booked)), time, slot }
        }));
        places.sort_unstable();
        places
    })
}

/// Held interest follows the ABBO towards its bound, and goes back no further than its display.
fn new_book_price(market: &Market, live: &Live) -> Price {
    let side = live.side();
    let free = within_abbo(market, side, market.grid.at_or_behind(side, live.bound()));
    if live.display != Price::ZERO && side.reaches(live.display, free) { live.display } else { free }
}

fn within_abbo(market: &Market, side: Side, price: Price) -> Price {
    market.abbo(side.opposite()).map_or(price, |away| side.tighter(price, market.grid.at_or_behind(side, away)))
}

/// Interest that has not moved keeps its price. Otherwise the side with less size sets it, or the earlier of equals.
fn next_price(book: &Book, market: &Market, sides: &[Vec<Place>; 2]) -> Option<Price> {
    let [bid, offer] = sides.each_ref().map(|places| {
        let best = places.chunk_by(|one, next| one.rank == next.rank).next()?;
        let size: u64 = best.iter().map(|place| u64::from(book[place.slot].open)).sum();
        let (has_moved, time) = best[0].time;
        Some(((has_moved, size, time), rebooked_price(market, &book[best[0].slot])))
    });
    let (bid, offer) = (bid?, offer?);
    (bid.1 >= offer.1).then(|| bid.min(offer).1)
}

/// Of the EBBO, rounded up, and kept within the new ABBO. There is none if no permitted price lies within that.
fn midpoint(market: &Market) -> Option<Price> {
    let [bid, offer] = [Side::Buy, Side::Sell].map(|side| price_of(market.ebbo(side)));
    let midpoint = market.grid.midpoint(bid?, offer?);
    let within = within_abbo(market, Side::Sell, within_abbo(market, Side::Buy, midpoint));
    (!market.is_through_abbo(Side::Buy, within)).then_some(within)
}
