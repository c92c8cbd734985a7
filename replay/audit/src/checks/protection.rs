//! Price protection (Rule 515(c)(1)) and Max Put Price Protection (Rule 532(a)(1)).

use beryl_schemas::{Instruction, Limit, Origin, Price, Right, Setting, Side};

use crate::book::Book;
use crate::finding::{Check, Log, require};
use crate::interest::Live;
use crate::market::price_of;

/// The price protection limit of an order that arrives now, and is not yet on the book.
pub(crate) fn limit_on_receipt(book: &Book, live: &Live) -> Option<Price> {
    let (market, side) = (book.market_of(live), live.side());
    if !market.is_open
        || live.is_apart
        || !live.is_order()
        || live.terms.origin == Origin::MarketMaker
        || live.has(Instruction::Iso)
    {
        return None;
    }
    let crossed = price_of(market.ebbo(side)).filter(|&own| market.is_through_abbo(side, own));
    let from = crossed.or(price_of(market.nbbo(side.opposite())))?;
    let mpvs = live.terms.protect.map_or(book.setting(live.class, Setting::DefaultProtect), u64::from);
    Some((0..mpvs).fold(from, |price, _| market.grid.ahead(side, price)))
}

/// The strike plus the Put Price Variance, if the series is a put.
pub(crate) fn max_put(book: &Book, live: &Live) -> Option<Price> {
    let series = &book.directory.series()[live.instrument().series()?.index()];
    let variance = || book.setting(live.class, Setting::PutVariance) as i32;
    (series.right == Right::Put).then(|| Price::from_units(series.strike.units() + variance()))
}

/// `does` is what it does at `price`.
pub(crate) fn within(book: &Book, log: &mut Log, live: &Live, does: &str, price: Price) {
    let max_put = live.max_put.filter(|_| live.side() == Side::Buy);
    let bounds =
        [(live.protection, "515(c)(1)", "its price protection limit"), (max_put, "532(a)(1)", "the Max Put price")];
    for (bound, rule, what) in bounds {
        let (Some(bound), name) = (bound, book.name(live)) else { continue };
        let holds = live.side().reaches(bound, price);
        require!(log.case(Check::PriceProtection), holds, rule, "{name} {does} at {price}, beyond {what} of {bound}");
    }
}

/// A sell order above the Max Put price is rejected.
pub(crate) fn accepted(book: &Book, log: &mut Log, live: &Live) {
    if let (Some(most), Limit::Price(limit), Side::Sell) = (max_put(book, live), live.terms.limit, live.side()) {
        let name = book.name(live);
        require!(
            log.case(Check::PriceProtection),
            limit <= most,
            "532(a)(1)",
            "{name} is accepted at {limit}, above the Max Put price of {most}"
        );
    }
}

/// Price protection ends only an order that it stops short of its own limit.
pub(crate) fn ended(book: &Book, log: &mut Log, live: &Live) {
    let is_short = live.protection.is_some_and(|protection| !live.side().reaches(protection, live.limit));
    require!(
        log.case(Check::PriceProtection),
        is_short,
        "515(c)(1)",
        "{} is ended by price protection, and has none short of its limit",
        book.name(live)
    );
}
