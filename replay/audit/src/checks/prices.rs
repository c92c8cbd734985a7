//! Where interest may trade or rest: the ABBO, its own limit, and the grid.

use beryl_schemas::event::Trade;
use beryl_schemas::{Instruction, Instrument, Price, Reason};

use crate::book::Book;
use crate::finding::{Check, Log, require};
use crate::grid::is_in_pennies;
use crate::interest::Live;

/// Rule 515(a). Markets under self-help are not in the ABBO, and nor is what has just been routed to.
pub(crate) fn trade_through(book: &Book, log: &mut Log, trade: &Trade, parties: &[&Live]) {
    let (market, price, mut case) = (book.market(trade.series), trade.price, log.case(Check::TradeThrough));
    for live in parties.iter().filter(|live| market.is_through_abbo(live.side(), price)) {
        // A display stays firm when an away market crosses it. The display check shows that it was there first.
        let is_resting = trade.aggressor != Some(live.side()) && trade.reason != Reason::Opening;
        let is_firm = is_resting && !live.is_apart && (live.book, live.display) == (price, price);
        let (name, away) = (book.name(live), market.abbo(live.side().opposite()).unwrap_or_default());
        require!(
            case,
            is_firm || live.has(Instruction::Iso),
            "515(a)",
            "{name} trades at {price}, through the ABBO at {away}"
        );
    }
}

/// Rule 516. `does` is what it does at `price`.
pub(crate) fn limit(book: &Book, log: &mut Log, live: &Live, does: &str, price: Price) {
    let (name, limit) = (book.name(live), live.limit);
    require!(
        log.case(Check::Limits),
        live.side().reaches(limit, price),
        "516",
        "{name} {does} at {price}, beyond its limit of {limit}"
    );
}

/// Rules 510, 515A and 518(c)(1). An auction is in pennies, whatever its class's increments.
pub(crate) fn increment(
    book: &Book,
    log: &mut Log,
    instrument: Instrument,
    is_auction: bool,
    what: &str,
    price: Price,
) {
    let holds = match instrument.strategy().map(|strategy| book.strategy(strategy)) {
        Some(strategy) if strategy.stock().is_some() => {
            price.units() % book.directory.settings(strategy.class).stock_increment().units() == 0
        }
        Some(_) => is_in_pennies(price),
        None if is_auction => price > Price::ZERO && is_in_pennies(price),
        None => book.market(instrument).grid.permits(price),
    };
    require!(
        log.case(Check::Increments),
        holds,
        "510",
        "{what} in {} is at {price}, which is not a permitted price",
        book.instrument_name(instrument)
    );
}
