//! The engine against a small, slow model: every event of every command must be equal.
//!
//! The model has open series and no away markets. Its flow is thick with malformed commands.

mod reference;

use std::cell::RefCell;
use std::collections::BTreeSet;

use beryl_engine::Engine;
use beryl_schemas::command::*;
use beryl_schemas::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::reference::Model;

const CLASSES: [(Ticks, Allocation); 3] = [
    (Ticks::Penny, Allocation::ProRata),
    (Ticks::PennyAll, Allocation::PriceTime),
    (Ticks::Nickel, Allocation::ProRata),
];
/// Each series' class.
const SERIES: [usize; 4] = [0, 1, 2, 0];
/// Each member's role, and the one class that it is appointed to if not to all.
const MEMBERS: [(Role, Option<usize>); 6] = [
    (Role::Eem, None),
    (Role::Rmm, None),
    (Role::Eem, None),
    (Role::Lmm, None),
    (Role::Rmm, None),
    (Role::Rmm, Some(0)),
];

fn name<const N: usize>(text: impl ToString) -> Name<N> {
    text.to_string().parse().unwrap()
}

fn stamp(seq: u64) -> Stamp {
    Stamp { seq, time: Timestamp(seq), epoch: 1 }
}

fn listed_engine() -> Engine {
    let members = MEMBERS.iter().enumerate().map(|(id, &(role, only_class))| {
        let mut member = Member::new(name(id), role);
        member.classes = only_class.map(|class| vec![name(class)]);
        member.arm.count = 65_535;
        Command::Member(Box::new(member))
    });
    let classes = CLASSES.iter().enumerate().map(|(id, &terms)| {
        let mut class = Class::new(name(id));
        (class.ticks, class.allocation) = terms;
        Command::Class(Box::new(class))
    });
    let series = (1..).zip(SERIES).map(|(id, class)| {
        let series = Series::new(name(id), ClassId(class as u32), Date::DEFAULT, Right::Call, Price::cents(id));
        Command::Series(Box::new(series))
    });
    let mut engine = Engine::new();
    members
        .chain(classes)
        .chain(series)
        .chain([Command::Open(Classes::All)])
        .for_each(|command| engine.apply(stamp(0), &command, &mut Vec::new()));
    engine
}

/// Prices cluster at $3.00, where increments change. Bids lean low and offers high, so that books build up.
fn price(side: Side) -> impl Strategy<Value = Price> {
    let lean = if side == Side::Buy { -10 } else { 10 };
    prop_oneof![
        30 => (-1..=1).prop_map(move |step| Price::cents(300 + lean + 10 * step)),
        4 => (-2..=2).prop_map(|step| Price::cents(300 + 10 * step)),
        4 => (294..=306).prop_map(Price::cents),
        1 => select(&[i32::MIN, -100, 0, 1, 100, 999_999_000, 999_999_900, 1_000_000_000, i32::MAX][..]).prop_map(Price::from_units),
    ]
}

fn size() -> impl Strategy<Value = Contracts> {
    prop_oneof![12 => 1..40_u32, 6 => select(&[10, 20][..]), 1 => select(&[0, 0, 999_999, 1_000_000, u32::MAX][..])]
        .prop_map(Contracts)
}

fn limit(side: Side) -> impl Strategy<Value = Limit> {
    prop_oneof![15 => price(side).prop_map(Limit::Price), 1 => Just(Limit::Market)]
}

fn series() -> impl Strategy<Value = SeriesId> {
    prop_oneof![20 => Just(0), 20 => 0..4_u32, 1 => select(&[4, u32::MAX][..])].prop_map(SeriesId)
}

fn member() -> impl Strategy<Value = MemberId> {
    prop_oneof![40 => 0..6_u16, 1 => select(&[6, u16::MAX][..])].prop_map(MemberId)
}

/// Few enough that they repeat, in no order, and of several lengths.
fn id() -> impl Strategy<Value = Name> {
    (0..60, select(&[0, 0, 0, 16, 17, 32][..])).prop_map(|(id, width)| name(format!("{id:0width$}")))
}

/// A cancel or a replace names one of the latest orders, by how far back it is, or else any id at all.
#[derive(Clone, Debug)]
struct Input {
    command: Command,
    orders_back: Option<usize>,
}

fn input(side: Side) -> impl Strategy<Value = Input> {
    let key = || (id(), member()).prop_map(|(id, member)| OrderKey { id, member });
    let tif = prop_oneof![2 => Just(TimeInForce::Day), 1 => select(&TimeInForce::ALL[..4])];
    let order = (key(), size(), series(), limit(side), select(Origin::ALL), tif).prop_map(
        move |(key, quantity, series, limit, origin, tif)| {
            let mut order = Order::new(key, side, quantity, series, limit);
            (order.origin, order.tif) = (origin, tif);
            Command::Order(order)
        },
    );
    let quote = |side| {
        (size(), series(), price(side)).prop_map(move |(size, series, price)| Quote::new(side, size, series, price))
    };
    let setting = prop_oneof![
        (1..15_u64).prop_map(|value| SettingValue { setting: Setting::MinQuoteSize, value }),
        (1..5_u64).prop_map(|dimes| SettingValue { setting: Setting::ValidWidth, value: dimes * 1_000 }),
    ];
    let command = prop_oneof![
        30 => order,
        6 => (key(), member()).prop_map(|(key, sender)| Command::Cancel(Cancel { key, sender })),
        12 => (key(), member(), id(), size(), limit(side))
            .prop_map(|(key, sender, new_id, quantity, limit)| Command::Replace(Replace { key, sender, new_id, quantity, limit })),
        20 => (member(), vec(prop_oneof![quote(Side::Buy), quote(Side::Sell)], 0..6))
            .prop_map(|(member, quotes)| Command::Quotes(Quotes { member, quotes })),
        1 => setting.prop_map(|setting| Command::Set(Set { classes: Classes::All, values: vec![setting] })),
    ];
    (command, proptest::option::weighted(0.9, 0..8_usize))
        .prop_map(|(command, orders_back)| Input { command, orders_back })
}

fn aim(Input { mut command, orders_back }: Input, keys: &[OrderKey]) -> Command {
    if let Command::Cancel(Cancel { key, sender }) | Command::Replace(Replace { key, sender, .. }) = &mut command
        && let Some(&latest) = orders_back.and_then(|back| keys.iter().nth_back(back))
    {
        (*key, *sender) = (latest, latest.member);
    }
    command
}

fn reason(event: &Event) -> Option<Reason> {
    match event {
        Event::Refused(event) => Some(event.reason),
        Event::Rejected(event) => Some(event.reason),
        Event::Replaced(event) => Some(event.reason),
        Event::QuoteRejected(event) => Some(event.reason),
        Event::Cancelled(event) => Some(event.reason),
        Event::Trade(event) => Some(event.reason),
        _ => None,
    }
}

#[test]
fn the_engine_gives_the_events_of_the_model() {
    let config = Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let day = vec(prop_oneof![input(Side::Buy), input(Side::Sell)], 0..300);
    let seen = RefCell::new(BTreeSet::new());
    let outcome = TestRunner::new(config).run(&day, |inputs| {
        let (mut engine, mut model, mut keys) = (listed_engine(), Model::default(), Vec::new());
        for (seq, input) in (1..).zip(inputs) {
            let (command, mut events) = (aim(input, &keys), Vec::new());
            engine.apply(stamp(seq), &command, &mut events);
            prop_assert_eq!(&events, &model.apply(&command), "at {}: {:?}", seq, command);
            seen.borrow_mut().extend(events.iter().filter_map(reason));
            keys.extend(events.iter().filter_map(|event| match event {
                Event::Accepted(accepted) => Some(accepted.order),
                Event::Replaced(replaced) => Some(replaced.to),
                _ => None,
            }));
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));

    let outcomes = "unknown-series unknown-member bulk-size invalid-size invalid-price off-increment duplicate-id \
                    unknown-order too-late not-owner needs-limit not-market-maker not-appointed below-minimum-size \
                    requested already-filled priority-kept priority-lost immediate-or-cancel fill-or-kill no-liquidity \
                    price-time priority-customer priority-quote professional-interest price-protection zero-bid \
                    wide-market through-market self-trade";
    assert_eq!(Vec::from_iter(seen.borrow().iter().map(|reason| reason.word())).join(" "), outcomes);
}

#[test]
fn sizes_add_up_beyond_32_bits() {
    let (mut engine, mut events) = (listed_engine(), Vec::new());
    let order = |id: u32, side| {
        let key = OrderKey { id: name(id), member: MemberId(0) };
        Command::Order(Order::new(key, side, Contracts(999_999), SeriesId(0), Limit::Price(Price::cents(9_999_995))))
    };
    let values = vec![SettingValue { setting: Setting::MaxOpenContracts, value: 6_000_000_000 }];
    engine.apply(stamp(1), &Command::Set(Set { classes: Classes::All, values }), &mut events);
    (0..5_000).for_each(|id| engine.apply(stamp(2), &order(id, Side::Buy), &mut events));
    assert_eq!(engine.ebbo(SeriesId(0))[0].size, 4_999_995_000);

    // 999,999 over 5,000 equal orders is 199 each, and 4,999 left over for all but the latest.
    events.clear();
    engine.apply(stamp(3), &order(5_000, Side::Sell), &mut events);
    let shares =
        events.iter().filter_map(|event| if let Event::Trade(trade) = event { Some(trade.quantity.0) } else { None });
    assert_eq!(Vec::from_iter(shares), [vec![200; 4_999], vec![199]].concat());
}

#[test]
fn a_series_takes_32_away_markets_and_no_more() {
    let (mut engine, mut events) = (listed_engine(), Vec::new());
    let away = |market, bid| Command::Away(Away { series: SeriesId(0), market: name(market), bid, ask: Best::NONE });
    let bid = Best::new(Price::cents(100), 1);
    (0..=32).for_each(|market| engine.apply(stamp(1), &away(market, bid), &mut events));
    assert_eq!(events.last().and_then(reason), Some(Reason::Capacity));
    assert_eq!(engine.nbbo(SeriesId(0))[0].size, 32);

    // A market that withdraws makes room.
    engine.apply(stamp(2), &away(0, Best::NONE), &mut events);
    engine.apply(stamp(3), &away(32, Best::new(Price::cents(101), 7)), &mut events);
    assert_eq!(engine.nbbo(SeriesId(0))[0], Best::new(Price::cents(101), 7));
}
