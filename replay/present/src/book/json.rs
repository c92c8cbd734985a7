//! A book for programs. As in `beryl replay --json`, sizes are numbers and prices are strings.

use beryl_engine::view::{Auction, Booked, Holder, ImpliedMarket};
use beryl_replay::{Book, Listing, SeriesMarket, StrategyMarket, Turns};
use beryl_schemas::{Best, Instruction, Instructions, Stamp};
use serde_json::{Value, json};

use super::text;

pub(crate) fn book(book: &Book) -> Value {
    let [bids, offers] = book.ladder.each_ref().map(|side| {
        Value::from_iter(side.iter().map(|one| {
            let derived = text::derived_from(book, one).map(|strategy| json!({ "derived_from": strategy }));
            merge(booked(one, &book.name, &book.turns), derived.unwrap_or_default())
        }))
    });
    let own = match &book.listing {
        Listing::Series(market) => series(book, market),
        Listing::Strategy(market) => strategy(book, market),
    };
    let common = json!({
        "class": book.class.name.to_string(),
        "status": book.status.word(),
        "bids": bids,
        "offers": offers,
        "auction": book.auction.as_ref().map(auction),
    });
    merge(merge(stamp(book.stamp), own), common)
}

fn series(book: &Book, series: &SeriesMarket) -> Value {
    let away = series.away.iter().map(|quote| {
        merge(market(quote.sides), json!({ "market": quote.market.to_string(), "self_help": quote.is_under_self_help }))
    });
    let routes = series.routes.iter().map(|route| {
        let (market, price) = (route.market.to_string(), route.price.to_string());
        let rest = json!({ "market": market, "quantity": route.quantity.0, "price": price });
        merge(holder(&route.holder, &book.name), rest)
    });
    json!({
        "series": book.name,
        "symbol": series.symbol,
        "multiplier": series.series.multiplier,
        "adjusted": series.series.is_adjusted,
        "settlement": series.series.settlement.word(),
        "allocation": book.class.allocation.word(),
        "open": series.is_open,
        "opening_price": series.opening_price.map(|price| price.to_string()),
        "ebbo": market(book.ebbo),
        "nbbo": market(book.nbbo),
        "away": Value::from_iter(away),
        "routes": Value::from_iter(routes),
    })
}

fn strategy(book: &Book, strategy: &StrategyMarket) -> Value {
    let legs = strategy.legs.iter().map(|leg| {
        let [bid, offer] = [0, 1].map(|side| strategy.stock.map(|stock| json!({ "price": stock[side].to_string() })));
        match &leg.symbol {
            Some(symbol) => json!({
                "ratio": leg.ratio, "series": leg.name, "symbol": symbol, "ebbo": market(leg.ebbo), "nbbo": market(leg.nbbo),
            }),
            None => json!({ "ratio": leg.ratio, "stock": leg.name, "nbbo": { "bid": bid, "offer": offer } }),
        }
    });
    let own = json!({
        "strategy": book.name,
        "mirror_of": strategy.mirror_of,
        "legs": Value::from_iter(legs),
        "condition": text::condition(book).word(),
        "top": market(book.ebbo),
    });
    merge(implied(&strategy.implied), own)
}

pub(crate) fn implied(implied: &ImpliedMarket) -> Value {
    let market = |sides: [Option<Best>; 2]| {
        let [bid, offer] =
            sides.map(|side| side.map(|best| json!({ "price": best.price.to_string(), "size": best.size })));
        json!({ "bid": bid, "offer": offer })
    };
    json!({
        "condition": implied.condition.word(),
        "icebbo": market(implied.icebbo),
        "dcebbo": market(implied.dcebbo),
        "cnbbo": market(implied.cnbbo),
    })
}

pub(crate) fn auction(auction: &Auction) -> Value {
    let interest = auction.interest.iter().map(|held| {
        let rest = json!({
            "role": text::role(held.instructions),
            "open": held.open.0,
            "limit": text::limit(held.limit),
            "origin": held.origin.word(),
            "instructions": instructions(held.instructions),
        });
        merge(holder(&held.holder, ""), rest)
    });
    json!({
        "id": auction.id,
        "mechanism": auction.mechanism.word(),
        "side": auction.side.word(),
        "price": auction.price.to_string(),
        "interest": Value::from_iter(interest),
    })
}

pub(crate) fn booked(booked: &Booked, instrument: &str, turns: &Turns) -> Value {
    let rest = json!({
        "tier": booked.tier.word(),
        "since": stamp(turns.since(booked)),
        "open": booked.open.0,
        "away": booked.away.0,
        "limit": text::limit(booked.limit),
        "book": text::booked_price(booked.book),
        "display": booked.display.map(|price| price.to_string()),
        "hidden": booked.display != Some(booked.book),
        "origin": booked.origin.word(),
        "tif": booked.tif.word(),
        "instructions": instructions(booked.instructions),
    });
    merge(holder(&booked.holder, instrument), rest)
}

fn holder(holder: &Holder, instrument: &str) -> Value {
    json!({
        "interest": text::name(holder, instrument),
        "member": holder.member.to_string(),
        "id": holder.id.map(|id| id.to_string()),
        "side": holder.side.word(),
    })
}

pub(crate) fn instructions(instructions: Instructions) -> Value {
    Instruction::ALL.iter().filter(|&&one| instructions.has(one)).map(|one| one.word()).collect()
}

pub(crate) fn market([bid, offer]: [Best; 2]) -> Value {
    json!({ "bid": best(bid), "offer": best(offer) })
}

pub(crate) fn best(best: Best) -> Value {
    if best.is_none() { Value::Null } else { json!({ "price": best.price.to_string(), "size": best.size }) }
}

pub(crate) fn stamp(stamp: Stamp) -> Value {
    json!({ "seq": stamp.seq, "time": stamp.time.rfc3339().to_string() })
}

/// The fields of two objects.
pub(crate) fn merge(mut one: Value, other: Value) -> Value {
    if let (Value::Object(one), Value::Object(other)) = (&mut one, other) {
        one.extend(other);
    }
    one
}
