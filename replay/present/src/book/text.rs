//! A book for people. Every name is shown as a script writes it, so none can drive a terminal.

use beryl_engine::view::{Auction, Booked, Holder};
use beryl_replay::{Book, Listing, SeriesMarket, StrategyMarket};
use beryl_schemas::command::Series;
use beryl_schemas::{
    Asset, Best, Condition, Instruction, Instructions, Limit, Mechanism, Price, Reason, Side, TimeInForce, Timestamp,
};

use super::table;

pub(crate) fn book(book: &Book) -> String {
    let auction = book.auction.as_ref().map_or_else(Vec::new, |auction| {
        let &Auction { id, mechanism, side, price, .. } = auction;
        let heading = format!("Auction {id} is running: {}, to {side} at {price}.", self::mechanism(mechanism));
        [heading].into_iter().chain(held(auction)).collect()
    });
    let sections = match &book.listing {
        Listing::Series(market) => {
            vec![series(book, market), ladder(book, market.is_open), auction, away(market), routes(book, market)]
        }
        Listing::Strategy(market) => {
            vec![
                strategy(book, market),
                legs(market),
                ladder(book, market.implied.condition != Condition::Shut),
                auction,
            ]
        }
    };
    let sections = sections.into_iter().filter(|section| !section.is_empty()).map(|section| section.join("\n"));
    Vec::from_iter(sections).join("\n\n") + "\n"
}

fn series(book: &Book, SeriesMarket { series, symbol, is_open, opening_price, .. }: &SeriesMarket) -> Vec<String> {
    let Book { stamp, name, class, .. } = book;
    let state = match opening_price {
        _ if *is_open => "open".to_owned(),
        Some(price) => format!("shut while an opening timer runs, at {price}"),
        None => "shut, so nothing is displayed".to_owned(),
    };
    let unusual = [
        (series.multiplier != Series::STANDARD).then(|| format!(", multiplier {}", series.multiplier)),
        series.is_adjusted.then(|| ", adjusted".into()),
        (class.asset == Asset::Index).then(|| format!(", {}, settled in cash ({})", class.style, series.settlement)),
    ];
    let unusual = String::from_iter(unusual.into_iter().flatten());
    vec![
        format!(
            "series  {name} ({symbol}): {} {} {} {}{unusual}",
            class.name, series.expiry, series.right, series.strike
        ),
        format!("after   sequence {}, at {} Eastern", stamp.seq, stamp.time),
        format!("status  the class is {} ({}), and the series is {state}", book.status, class.allocation),
        format!("EBBO    {}", market(book.ebbo)),
        format!("NBBO    {}", market(book.nbbo)),
    ]
}

fn strategy(book: &Book, StrategyMarket { mirror_of, implied: by_legs, .. }: &StrategyMarket) -> Vec<String> {
    let (Book { stamp, name, class, status, .. }, condition) = (book, condition(book));
    let mirror = mirror_of.as_ref().map_or_else(String::new, |canonical| {
        format!(", the mirror image of {canonical}: events have the other side, and the other sign")
    });
    let meaning = match condition {
        Condition::Smat => "a leg is in an auction, so trading is suspended",
        Condition::Wide => "a leg's market is wide, so trading is suspended",
        Condition::Shut => "a leg is not open, so nothing is displayed",
        Condition::Auction => "it trades when that ends",
        _ => "it trades freely",
    };
    vec![
        format!("strategy  {name} in {}{mirror}", class.name),
        format!("after     sequence {}, at {} Eastern", stamp.seq, stamp.time),
        format!("status    the class is {status}, and the strategy's condition is {condition}: {meaning}"),
        format!("top       {}", market(book.ebbo)),
        format!("icEBBO    {}", implied(by_legs.icebbo)),
        format!("dcEBBO    {}", implied(by_legs.dcebbo)),
        format!("cNBBO     {}", implied(by_legs.cnbbo)),
    ]
}

/// A strategy's: that of its legs, unless it is in an auction.
pub(super) const fn condition(book: &Book) -> Condition {
    match &book.listing {
        Listing::Strategy(market) if book.auction.is_none() => market.implied.condition,
        _ => Condition::Auction,
    }
}

fn legs(strategy: &StrategyMarket) -> Vec<String> {
    let rows = Vec::from_iter(strategy.legs.iter().map(|leg| {
        let (ratio, name) = (format!("{:+}", leg.ratio), leg.name.clone());
        let stock = strategy.stock.map_or_else(|| "- / -".into(), |[bid, offer]| format!("{bid} / {offer}"));
        match &leg.symbol {
            Some(symbol) => [ratio, name, symbol.clone(), market(leg.ebbo), market(leg.nbbo)],
            None => [ratio, name, "shares".into(), String::new(), stock],
        }
    }));
    table::lines([">ratio", "leg", "symbol", "EBBO", "NBBO"], &rows)
}

/// What waits for the end of an auction.
pub(crate) fn held(auction: &Auction) -> Vec<String> {
    let rows = Vec::from_iter(auction.interest.iter().map(|held| {
        let instructions = held.instructions.without(Instruction::Agency).without(Instruction::Contra);
        [
            role(held.instructions).to_owned(),
            held.holder.side.to_string(),
            limit(held.limit),
            held.open.to_string(),
            name(&held.holder, ""),
            Vec::from_iter([held.origin.word()].into_iter().chain(terms(TimeInForce::Day, instructions))).join(" "),
        ]
    }));
    if rows.is_empty() {
        return vec!["It has no responses.".into()];
    }
    table::lines(["not displayed", "side", ">limit", ">open", "interest", "terms"], &rows)
}

/// Of what waits in an auction.
pub(super) const fn role(instructions: Instructions) -> &'static str {
    match (instructions.has(Instruction::Agency), instructions.has(Instruction::Contra)) {
        (true, _) => "agency",
        (_, true) => "contra",
        _ => "response",
    }
}

pub(crate) const fn mechanism(mechanism: Mechanism) -> &'static str {
    match mechanism {
        Mechanism::Book => "free trading",
        Mechanism::Prime => "a PRIME Auction",
        Mechanism::Solicitation => "a Solicitation Auction",
        Mechanism::Cprime => "a cPRIME Auction",
        Mechanism::Complex => "a Complex Auction",
        Mechanism::Clep => "a cLEP Auction",
        Mechanism::CustomerCross => "a cC2C order",
        Mechanism::Qcc => "a cQCC order",
        other => other.word(),
    }
}

/// Prices fall down the page, so the spread is in the middle. Within a price, the first in priority is on top.
fn ladder(book: &Book, is_open: bool) -> Vec<String> {
    let [bids, offers] = book.ladder.each_ref().map(|side| Vec::from_iter((1..).zip(side)));
    let falling_offers = offers.chunk_by(|(_, one), (_, other)| one.book == other.book).rev().flatten();
    let is_hidden = |booked: &Booked| is_open && booked.display != Some(booked.book);
    let rows = Vec::from_iter(falling_offers.chain(&bids).map(|&(rank, booked): &(usize, _)| {
        let since = book.turns.since(booked);
        let kind = match (derived_from(book, booked), booked.holder.id) {
            (Some(strategy), _) => format!("{} leg of {strategy}", booked.origin),
            (None, Some(_)) => booked.origin.to_string(),
            (None, None) => "quote".into(),
        };
        [
            if booked.holder.side == Side::Buy { "bid" } else { "offer" }.to_owned(),
            rank.to_string(),
            format!("{}{}", booked_price(booked.book), if is_hidden(booked) { '*' } else { ' ' }),
            booked.display.map_or("-".into(), |display| display.to_string()),
            limit(booked.limit),
            booked.open.to_string(),
            if booked.away.0 > 0 { booked.away.to_string() } else { String::new() },
            name(&booked.holder, &book.name),
            booked.tier.to_string(),
            clock(since.time, book.stamp.time),
            since.seq.to_string(),
            terms(booked.tif, booked.instructions).fold(kind, |words, word| words + " " + word),
        ]
    }));
    if rows.is_empty() {
        return vec!["Nothing rests on the book.".into()];
    }
    let headings =
        ["side", ">#", ">book ", ">display", ">limit", ">open", ">away", "interest", "tier", "since", ">seq", "terms"];
    let mut lines = table::lines(headings, &rows);
    let width = lines.iter().map(|line| line.chars().count()).max().unwrap_or_default();
    lines.insert(1 + offers.len(), "-".repeat(width));
    if book.ladder.iter().flatten().any(is_hidden) {
        lines.push("* hidden: it trades at its book price, and the market sees only its display price".into());
    }
    lines
}

/// The strategy, if it is a derived order.
pub(super) fn derived_from<'a>(book: &'a Book, booked: &Booked) -> Option<&'a str> {
    let Listing::Series(market) = &book.listing else { return None };
    market.derived_from[booked.holder.side.index()].as_deref().filter(|_| booked.tier == Reason::Derived)
}

fn away(market: &SeriesMarket) -> Vec<String> {
    let rows = Vec::from_iter(market.away.iter().map(|quote| {
        let note = if quote.is_under_self_help { "self-help: left out of the NBBO" } else { "" };
        [quote.market.to_string(), quote.sides[0].to_string(), quote.sides[1].to_string(), note.to_owned()]
    }));
    if rows.is_empty() { Vec::new() } else { table::lines(["away market", ">bid", ">offer", ""], &rows) }
}

fn routes(book: &Book, market: &SeriesMarket) -> Vec<String> {
    let rows = Vec::from_iter(market.routes.iter().map(|route| {
        let (side, order) = (route.holder.side.to_string(), name(&route.holder, &book.name));
        [route.market.to_string(), side, route.quantity.to_string(), route.price.to_string(), order]
    }));
    if rows.is_empty() { Vec::new() } else { table::lines(["routed to", "side", ">size", ">price", "order"], &rows) }
}

/// As events print it: `MPID:ID`, or `MPID/INSTRUMENT/SIDE` for a standard quote.
pub(crate) fn name(&Holder { member, id, side, .. }: &Holder, instrument: &str) -> String {
    id.map_or_else(|| format!("{member}/{instrument}/{side}"), |id| format!("{member}:{id}"))
}

pub(crate) fn market([bid, offer]: [Best; 2]) -> String {
    format!("{bid} / {offer}")
}

/// A side that the legs imply may have a price and no size.
pub(crate) fn implied(sides: [Option<Best>; 2]) -> String {
    sides.map(|best| best.map_or_else(|| "-".into(), |best| format!("{}x{}", best.price, best.size))).join(" / ")
}

/// A complex market order that has no collar yet is booked beyond every price.
pub(crate) fn booked_price(price: Price) -> String {
    if price.units().abs() == Price::MAX.units() { "market".into() } else { price.to_string() }
}

pub(crate) fn limit(limit: Limit) -> String {
    if let Limit::Price(price) = limit { price.to_string() } else { "market".into() }
}

/// A script's words for whatever is not the default.
pub(crate) fn terms(tif: TimeInForce, instructions: Instructions) -> impl Iterator<Item = &'static str> {
    let instructions = Instruction::ALL.iter().filter(move |&&one| instructions.has(one)).map(|one| one.word());
    (tif != TimeInForce::Day).then(|| tif.word()).into_iter().chain(instructions)
}

/// Without its date, if that is the same as `beside`'s.
pub(crate) fn clock(time: Timestamp, beside: Timestamp) -> String {
    let (time, beside) = (time.to_string(), beside.to_string());
    let date = beside.split_inclusive('T').next().unwrap_or_default();
    time.strip_prefix(date).unwrap_or(&time).to_owned()
}
