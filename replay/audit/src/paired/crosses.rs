//! Customer Crosses and Qualified Contingent Crosses, simple and complex (Rule 515(h)).

use beryl_schemas::{Pairing, Price, SeriesId, Setting, Side};

use super::{is_at_least, is_engaged};
use crate::book::Book;
use crate::complex::implied;
use crate::complex::legs::Legs;
use crate::complex::protection::amount;
use crate::finding::{Check, Log, require};
use crate::interest::Live;

/// Each side, as it is accepted. `quantity` is that of the whole cross.
pub(crate) fn accepted(book: &Book, log: &mut Log, live: &Live, pairing: Pairing, quantity: u32) {
    let (instrument, name, mut case) = (live.instrument(), book.name(live), log.case(Check::Crosses));
    if pairing == Pairing::Customer {
        require!(case, live.is_customer(), "515(h)(1)", "{name} is in a Customer Cross, and is no Priority Customer's");
    } else {
        let holds = is_at_least(book, instrument, quantity, 1_000);
        require!(case, holds, "516(j)", "{name} is in a QCC for fewer than 1,000 contracts of an option");
    }
    let is_free =
        if live.is_complex() { !is_engaged(book, instrument) } else { !book.auctions.contains_key(&instrument) };
    require!(case, is_free, "515(h)", "{name} is in a cross during an auction");
}

/// What keeps a series from being crossed at `price`.
fn obstacle(book: &Book, series: SeriesId, price: Price) -> Option<&'static str> {
    Side::ALL.iter().find_map(|&side| {
        let best = book.market(series).nbbo(side);
        let is_outside = !best.is_none() && !side.reaches(price, best.price);
        is_outside
            .then_some("outside the NBBO")
            .or(book.has_customer(series, side, price).then_some("a Priority Customer's price"))
    })
}

pub(crate) fn trade(book: &Book, log: &mut Log, series: SeriesId, price: Price) {
    let mut case = log.case(Check::Crosses);
    if let Some(obstacle) = obstacle(book, series, price) {
        case.find("515(h)", format!("{} is crossed at {price}, which is {obstacle}", book.instrument_name(series)));
    }
}

pub(crate) fn customer_strategy(book: &Book, log: &mut Log, legs: &Legs<'_>) {
    let (name, price) = (book.instrument_name(legs.of.strategy), legs.of.price);
    let (holds, mut case) = (implied::is_inside(book, legs.of.strategy, price), log.case(Check::Crosses));
    require!(case, holds, "515(h)(3)", "{name} is crossed at {price}, which is not inside the icEBBO and its book");
    let (id, mpc) = (legs.of.strategy, amount(book, legs.of.strategy, Setting::Mpc));
    let holds = Side::ALL.iter().all(|&side| {
        implied::cnbbo(book, id, side.opposite()).is_none_or(|best| side.reaches(side.advance(best, mpc), price))
    });
    require!(case, holds, "532(b)(6)", "{name} is crossed at {price}, which is beyond an MPC Price");
}

/// A simple cross is cancelled for its price only if something is in its way.
pub(crate) fn cancelled(book: &Book, log: &mut Log, live: &Live) {
    let Some(series) = live.instrument().series() else { return };
    let (holds, name) = (obstacle(book, series, live.limit).is_some(), book.name(live));
    require!(log.case(Check::Crosses), holds, "515(h)", "{name} is cancelled, and could be crossed at {}", live.limit);
}
