//! A story for programs. Each happening has the fields of its event, and its sentences as `text`.

use beryl_engine::view::{Basis, Cause, Round, Sharing};
use beryl_replay::{Fill, Happening, OrderSummary};
use beryl_schemas::{Event, Instrument, Price, Reason};
use serde_json::{Value, json};

use super::text::Teller;
use super::{after_trade, trades};
use crate::book::json::{auction, best, booked, implied, instructions, market, merge, stamp};
use crate::book::text::{booked_price, limit};

pub(super) fn story(teller: &Teller<'_>) -> Value {
    let steps = teller.story.steps.iter().map(|step| {
        let happenings =
            step.happenings.iter().map(|one| merge(happening(teller, one), json!({ "text": teller.happening(one) })));
        let rest = json!({
            "command": step.command,
            "nbbo_before": market(step.nbbo[0]),
            "nbbo_after": market(step.nbbo[1]),
            "happenings": Value::from_iter(happenings),
        });
        let by_legs = step
            .implied
            .map(|[before, after]| json!({ "implied_before": implied(&before), "implied_after": implied(&after) }));
        merge(merge(stamp(step.stamp), rest), by_legs.unwrap_or_default())
    });
    let subject = json!({
        "trade": teller.story.trade.map(trades::id),
        "as_of": teller.story.as_of.map(|day| day.to_string()),
        "standing": teller.story.record.as_ref().map(after_trade::standing),
        "auction": teller.story.auction,
        "order": teller.story.order.as_ref().map(|summary| order(teller, summary)),
        "series": null,
        "strategy": null,
        "steps": Value::from_iter(steps),
    });
    merge(subject, teller.story.instrument.map(|one| instrument(teller, one)).unwrap_or_default())
}

fn instrument(teller: &Teller<'_>, instrument: Instrument) -> Value {
    json!({ (if instrument.series().is_some() { "series" } else { "strategy" }): teller.instrument(instrument) })
}

fn order(teller: &Teller<'_>, order: &OrderSummary) -> Value {
    let name = teller.story.instrument.map_or("", |one| teller.instrument(one));
    let booked = |one| booked(one, name, &teller.story.turns);
    json!({
        "member": order.member.to_string(),
        "ids": Value::from_iter(order.ids.iter().map(ToString::to_string)),
        "accepted": order.id.is_some(),
        "quantity": order.quantity.0,
        "filled_earlier": order.filled_earlier.0,
        "filled": order.filled.0,
        "nullified": order.nullified.0,
        "held": order.held.0,
        "filled_away": order.filled_away.0,
        "cancelled": order.cancelled.0,
        "away": order.away.0,
        "resting": order.resting.as_ref().map(booked),
        "queue": Value::from_iter(order.queue.iter().map(booked)),
        "passes": order.passes,
        "text": teller.outcome(order),
    })
}

fn happening(teller: &Teller<'_>, happening: &Happening) -> Value {
    match *happening {
        Happening::Accepted { order, directed, auction, entered, .. } => json!({
            "event": "accepted",
            "id": order.key.id.to_string(),
            "side": order.side.word(),
            "quantity": order.quantity.0,
            "price": limit(order.limit),
            "origin": order.origin.word(),
            "tif": order.tif.word(),
            "instructions": instructions(order.instructions),
            "protect": order.protect,
            "directed": directed.map(|member| member.to_string()),
            "auction": auction,
            "entered": entered.map(|day| day.to_string()),
        }),
        Happening::Rejected { request, id, by, reason, .. } => cite(
            reason,
            json!({ "event": "rejected", "request": request.word(), "id": id.to_string(), "by": by.to_string() }),
        ),
        Happening::Replaced { from, replaced, .. } => {
            let fields = json!({
                "event": "replaced",
                "from": from.to_string(),
                "to": replaced.to.id.to_string(),
                "quantity": replaced.quantity.0,
                "open": replaced.open.0,
                "price": limit(replaced.price),
            });
            cite(replaced.reason, fields)
        }
        Happening::Shared { ref sharing, ref fills, .. } => allocation(teller, sharing, fills),
        Happening::Traded(ref one) => merge(json!({ "event": "trade" }), fill(teller, one)),
        Happening::AfterTrade { event, trade, is_as_of, by, .. } => merge(
            json!({ "event": event.word(), "trade": after_trade::name(trade, is_as_of) }),
            after_trade::fields(teller, event, by),
        ),
        Happening::StrategyTraded { fill: ref whole, mechanism, ref legs, .. } => {
            let legs = Value::from_iter(legs.iter().map(|leg| fill(teller, leg)));
            merge(
                json!({ "event": "strategy-trade", "mechanism": mechanism.word(), "legs": legs }),
                fill(teller, whole),
            )
        }
        Happening::Stock { leg, symbol, parties: [ref buyer, ref seller], .. } => {
            let fields = json!({
                "event": "stock",
                "trade": trades::id(leg.trade),
                "class": symbol.to_string(),
                "shares": leg.shares,
                "price": leg.price.to_string(),
                "value": leg.value.to_string(),
                "buy": buyer.name,
                "sell": seller.name,
            });
            cite(leg.reason, fields)
        }
        Happening::AuctionStarted { started, ref by, .. } => {
            let fields = json!({
                "event": "auction",
                "id": started.id,
                "mechanism": started.mechanism.word(),
                "order": by.name,
                "side": started.side.word(),
                "price": started.price.to_string(),
                "matched": started.matched,
                "imbalance": started.imbalance,
            });
            cite(started.reason, fields)
        }
        Happening::Waiting(ref one) => merge(json!({ "event": "waiting" }), auction(one)),
        Happening::Event(one) => merge(json!({ "event": one.word() }), event(teller, one)),
        _ => json!({}),
    }
}

fn event(teller: &Teller<'_>, event: Event) -> Value {
    match event {
        Event::Repriced(event) => {
            let display = (event.display != Price::ZERO || teller.is_complex()).then(|| booked_price(event.display));
            cite(event.reason, json!({ "book": booked_price(event.book), "display": display }))
        }
        Event::Resubmitted(event) => cite(event.reason, json!({ "quantity": event.quantity.0 })),
        Event::Routed(event) => {
            let (market, price) = (event.market.to_string(), event.price.to_string());
            cite(event.reason, json!({ "market": market, "quantity": event.quantity.0, "price": price }))
        }
        Event::AwayFilled(event) => {
            json!({ "market": event.market.to_string(), "quantity": event.quantity.0, "price": event.price.to_string() })
        }
        Event::Returned(event) => {
            cite(event.reason, json!({ "market": event.market.to_string(), "quantity": event.quantity.0 }))
        }
        Event::Cancelled(event) => cite(event.reason, json!({ "quantity": event.quantity.0 })),
        Event::AuctionEnded(event) => {
            cite(event.reason, json!({ "id": event.id, "mechanism": event.mechanism.word() }))
        }
        Event::DerivedChanged(event) => {
            let fields = json!({
                "series": teller.instrument(event.series.into()),
                "side": event.side.word(),
                "quantity": event.quantity.0,
                "book": event.book.to_string(),
                "display": event.display.to_string(),
            });
            cite(event.reason, fields)
        }
        Event::SettlementPriced(event) => json!({ "price": event.price.map(|price| price.to_string()) }),
        Event::Opened(event) => json!({ "trade": best(event.trade) }),
        Event::StatusChanged(event) => cite(event.reason, json!({ "status": event.status.word() })),
        _ => json!({}),
    }
}

fn fill(teller: &Teller<'_>, fill: &Fill) -> Value {
    let [buy, sell] = fill.parties.each_ref().map(|party| party.as_ref().map(|party| &party.name));
    let fields = json!({
        "id": trades::id(fill.id),
        "quantity": fill.quantity.0,
        "price": fill.price.to_string(),
        "buy": buy,
        "sell": sell,
    });
    cite(fill.reason, merge(fields, instrument(teller, fill.instrument)))
}

fn allocation(teller: &Teller<'_>, sharing: &Sharing, fills: &[Fill]) -> Value {
    let name = |interest| fills.iter().find_map(|fill| fill.party(interest)).map(|party| party.name.clone());
    let (cause, incoming) = match sharing.cause {
        Cause::Incoming(holder) => ("incoming", Some(teller.name(&holder))),
        Cause::Auction(holder) => ("auction", Some(teller.name(&holder))),
        Cause::Balance(interest) => ("balance", name(interest)),
        Cause::Leg(interest) => ("leg", name(interest)),
        Cause::Clearing(_) => ("clearing", None),
        Cause::Legging => ("legging", None),
        _ => ("cross", None),
    };
    let name = teller.instrument(sharing.instrument);
    let fields = json!({
        "event": "allocation",
        "cause": cause,
        "incoming": incoming,
        "cross": if let Cause::Cross(reason) = sharing.cause { Some(reason.word()) } else { None },
        "price": sharing.price.to_string(),
        "quantity": sharing.quantity,
        "nbbo": sharing.nbbo.map(market),
        "rounds": Value::from_iter(sharing.rounds.iter().map(|one| round(teller, one, name))),
        "trades": Value::from_iter(fills.iter().map(|one| fill(teller, one))),
    });
    merge(fields, instrument(teller, sharing.instrument))
}

fn round(teller: &Teller<'_>, round: &Round, instrument: &str) -> Value {
    let parts = round.parts.iter().map(|part| {
        let share = json!({ "rounded_down": part.rounded_down.map(|share| share.0), "filled": part.filled.0 });
        merge(booked(&part.booked, instrument, &teller.story.turns), share)
    });
    let entitlement = round.entitlement.map(|entitlement| {
        let fields = json!({
            "interest": teller.name(&entitlement.holder),
            "others": entitlement.others,
            "percent": entitlement.percent,
            "owed": entitlement.owed,
            "pro_rata": entitlement.pro_rata.0,
        });
        cite(entitlement.reason, fields)
    });
    let guarantee = round.guarantee.map(|guarantee| {
        let basis = match guarantee.basis {
            Basis::Percentage { percent, of, .. } => json!({ "basis": "percentage", "percent": percent, "of": of }),
            Basis::Matching => json!({ "basis": "matching" }),
            Basis::Last => json!({ "basis": "last-priority" }),
        };
        merge(basis, json!({ "owed": guarantee.owed }))
    });
    let fields = json!({
        "side": round.side.word(),
        "price": limit(round.price),
        "quantity": round.quantity,
        "total": round.total,
        "entitlement": entitlement,
        "guarantee": guarantee,
        "unchanged": round.is_unchanged,
        "parts": Value::from_iter(parts),
    });
    cite(round.reason, fields)
}

pub(super) fn cite(reason: Reason, fields: Value) -> Value {
    merge(fields, json!({ "reason": reason.word(), "rule": reason.rule() }))
}
