//! Locked and crossed markets, managed interest and published tops, as each command leaves them.

use beryl_schemas::event::Top;
use beryl_schemas::{Instruction, Price, SeriesId, Side};

use crate::book::Book;
use crate::finding::{Check, Log, require};
use crate::interest::Live;

/// An away market may come to lock a display, but a new display never locks an away market.
pub(crate) fn newly_displayed(book: &Book, log: &mut Log, live: &Live) {
    let (side, display, mut case) = (live.side(), live.display, log.case(Check::Display));
    if let Some(away) = book.market_of(live).abbo(side.opposite()).filter(|_| display != Price::ZERO) {
        require!(
            case,
            !side.reaches(display, away),
            "515(c)(1)(ii)",
            "{} is displayed at {display}, which locks or crosses the ABBO at {away}",
            book.name(live)
        );
    }
}

/// Interest rests short of its bound only as far as the ABBO, or for Post-Only the other side, requires.
pub(crate) fn held(book: &Book, log: &mut Log, live: &Live) {
    let (market, side, name, mut case) = (book.market_of(live), live.side(), book.name(live), log.case(Check::Display));
    let (&Live { book: price, display, .. }, away) = (live, market.abbo(side.opposite()));
    if display != price {
        let behind = Some(market.grid.behind(side, price)).filter(|&behind| market.grid.permits(behind));
        let holds = away == Some(price) && display == behind.unwrap_or(Price::ZERO);
        require!(
            case,
            holds,
            "515(c)(1)(ii)",
            "{name} is booked at {price} and displayed at {display}, which is not at the ABBO and one MPV behind it"
        );
    }
    let further = market.grid.ahead(side, price);
    let is_posted = live.has(Instruction::PostOnly) && market.best_book(side.opposite()) == Some(further);
    let is_stopped = !live.takes(further) || market.is_through_abbo(side, further) || is_posted;
    require!(
        case,
        is_stopped || !live.is_protection_known,
        "515(c)(1)(ii)",
        "{name} is booked at {price}, and nothing keeps it from {further}"
    );
}

/// Nothing that could trade is left on the book of an open series.
pub(crate) fn book_prices(book: &Book, log: &mut Log, series: SeriesId) {
    let market = book.market(series);
    if let Some((bid, offer)) = market.best_book(Side::Buy).zip(market.best_book(Side::Sell)) {
        require!(
            log.case(Check::Display),
            bid < offer,
            "515(a)",
            "the book of {} is left locked or crossed, at {bid} by {offer}",
            book.instrument_name(series)
        );
    }
}

pub(crate) fn top(book: &Book, log: &mut Log, &Top { series, side, ebbo, nbbo }: &Top) {
    let market = book.market(series);
    let (here, nation) = (market.ebbo(side), market.nbbo(side));
    require!(
        log.case(Check::Tops),
        (ebbo, nbbo) == (here, nation),
        "system",
        "the {side} side of {} is published as ebbo={ebbo} nbbo={nbbo}, and is ebbo={here} nbbo={nation}",
        book.instrument_name(series)
    );
}
