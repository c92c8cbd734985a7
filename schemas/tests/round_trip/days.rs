//! The commands and events of the trading day and after.

use beryl_schemas::daily::*;
use beryl_schemas::fees::*;
use beryl_schemas::post_trade::*;

use super::*;

fn date() -> impl Strategy<Value = Date> {
    prop_oneof![Just(Date::DEFAULT), (20_820..20_830_u16).prop_map(Date), any::<u16>().prop_map(Date)]
}

fn trade() -> impl Strategy<Value = TradeRef> {
    (date(), trade_id()).prop_map(|(day, id)| TradeRef::new(day, id))
}

fn party() -> impl Strategy<Value = Party> {
    let words =
        (select(Kind::ALL), select(Venue::ALL), select(Origin::ALL), select(Liquidity::ALL), select(Position::ALL));
    (words, (member(), name(), limit(), option::of(member()), price(), price(), clearing())).prop_map(
        |(words, terms)| {
            let (
                (kind, venue, origin, liquidity, position),
                (member, id, limit, directed, fee, marketing_fee, clearing),
            ) = (words, terms);
            Party {
                member,
                kind,
                id,
                venue,
                origin,
                limit,
                directed,
                liquidity,
                fee,
                marketing_fee,
                clearing,
                position,
            }
        },
    )
}

fn daily() -> impl Strategy<Value = Command> {
    let words = (select(Hours::ALL), option::of(select(Settlement::ALL)), name(), name());
    let values = (date(), price(), any::<([u8; 16], u16, u16)>(), member(), group(), clearing());
    (0..11_usize, words, values, any::<[bool; 2]>()).prop_map(|(kind, words, values, [a, b])| {
        let ((hours, settlement, root, text), (date, value, (digest, new, old), member, firm, terms)) = (words, values);
        let (class, Clearing { give_up, cmta, account }) = (ClassId(u32::from(new % 3)), terms);
        let each: [Command; 11] = [
            Follows { day: date, digest }.into(),
            Declaration { date, hours }.into(),
            EndDay {}.into(),
            IndexValue { class, value, settlement }.into(),
            SettlementAuction { class, expiry: date, day: a.then_some(date) }.into(),
            CorporateAction {
                class,
                ex_date: a.then_some(date),
                old_root: b.then_some(root),
                root: a.then_some(root),
                split: b.then_some(StockSplit { new, old }),
                cash: a.then_some(value),
                multiplier: b.then_some(old.into()),
                deliverable: a.then_some(text),
                is_withdrawn: a && b,
            }
            .into(),
            Deliverable { root, text }.into(),
            MemberClearing {
                member,
                give_up: a.then_some(give_up),
                cmta: b.then_some(cmta),
                account: a.then_some(account),
            }
            .into(),
            ClearingMember { firm, number: give_up }.into(),
            Assignment { member, class, switch: a }.into(),
            Appointment { member, class, switch: a }.into(),
        ];
        each[kind].clone()
    })
}

fn fees() -> impl Strategy<Value = Command> {
    let conditions = (
        option::of(select(Origin::ALL)),
        option::of(select(ClassType::ALL)),
        option::of(select(Mechanism::ALL)),
        option::of(select(Venue::ALL)),
        option::of(select(Liquidity::ALL)),
        any::<Option<u64>>(),
    );
    (0..6_usize, conditions, price(), select(Charge::ALL), group(), any::<i64>()).prop_map(
        |(kind, conditions, amount, charge, firm, sum)| {
            let (origin, class_type, mechanism, venue, liquidity, tier) = conditions;
            let each: [Command; 6] = [
                Fee { amount, origin, class_type, mechanism, venue, liquidity, tier }.into(),
                MarketingFee { amount, class_type }.into(),
                MonthlyFee { charge, amount: Money(sum) }.into(),
                NoFees {}.into(),
                Subscription { firm, data: charge, switch: sum > 0 }.into(),
                Volume { firm, contracts: sum.unsigned_abs() }.into(),
            ];
            each[kind].clone()
        },
    )
}

fn post_trade() -> impl Strategy<Value = Command> {
    let part = (size(), clearing(), select(Position::ALL)).prop_map(|(quantity, clearing, position)| Part {
        quantity,
        clearing,
        position,
    });
    let words = (select(Verdict::ALL), select(Ground::ALL), select(Side::ALL), select(Mechanism::ALL));
    let values = (trade(), trade(), moment(), series(), size(), price(), vec(part, 0..3));
    (0..9_usize, words, values, [party(), party()], any::<[bool; 2]>()).prop_map(
        |(kind, words, values, [buyer, seller], [a, b])| {
            let ((verdict, ground, side, mechanism), (trade, last, time, series, quantity, price, parts)) =
                (words, values);
            let Party { member, clearing: Clearing { give_up, cmta, account }, position, .. } = buyer;
            let each: [Command; 7] = [
                ReviewRequest { trade, member, is_catastrophic: a }.into(),
                Ruling { trade, verdict, ground, price: a.then_some(price) }.into(),
                Appeal { trade, member }.into(),
                Agreement { trade, verdict, price: a.then_some(price) }.into(),
                NullifyRange { first: trade, last, class: a.then_some(ClassId(1)) }.into(),
                Correction {
                    trade,
                    side,
                    part: a.then_some(quantity.0),
                    split: b.then_some(quantity),
                    give_up: a.then_some(give_up),
                    cmta: b.then_some(cmta),
                    account: a.then_some(account),
                    position: b.then_some(position),
                    by: a.then_some(member),
                }
                .into(),
                TradeRecord {
                    trade,
                    time,
                    series,
                    quantity,
                    price,
                    mechanism,
                    buyer,
                    seller,
                    strategy_trade: a.then_some(last.id()),
                    adjusted: b.then_some(price),
                    is_nullified: a,
                    is_set_aside: b,
                    revision: a.then_some(quantity.0),
                    buy_parts: a.then_some(parts.clone()),
                    sell_parts: b.then_some(parts),
                }
                .into(),
            ];
            each[kind.min(6)].clone()
        },
    )
}

pub(super) fn command() -> impl Strategy<Value = Command> {
    let restated = (order(), date(), size(), any::<i64>(), vec(any::<u8>(), 0..9)).prop_map(
        |(order, entered, filled, value, message)| {
            let mut gtc = Restated::new(order, entered);
            (gtc.filled, gtc.value, gtc.message) = (filled, Money(value), message);
            Command::Restated(Box::new(gtc))
        },
    );
    prop_oneof![1 => restated, 3 => daily(), 2 => fees(), 3 => post_trade()]
}

pub(super) fn event() -> impl Strategy<Value = Event> {
    let words = (select(Topic::ALL), option::of(select(Settlement::ALL)), select(Verdict::ALL), select(Reason::ALL));
    let values = (trade(), any::<[u8; 16]>(), series(), size(), price(), option::of(price()));
    (0..12_usize, words, values, party()).prop_map(|(kind, words, values, party)| {
        let ((topic, settlement, verdict, reason), (trade, digest, series, quantity, price, was)) = (words, values);
        let Party { member: by, clearing: Clearing { give_up, cmta, account }, position, .. } = party;
        let each: [Event; 12] = [
            DayFollows { day: trade.day, digest }.into(),
            PreOpenStarted { date: trade.day }.into(),
            DayEnded { next: trade.day }.into(),
            Recorded { topic }.into(),
            IndexValued { class: ClassId(0), value: price, settlement }.into(),
            SettlementPriced { series, price: was }.into(),
            TradeRestated { trade }.into(),
            ReviewFiled { trade, by, reason }.into(),
            Ruled { trade, verdict, reason }.into(),
            Adjusted { trade, series, quantity, was, price, reason }.into(),
            Corrected { trade, side: Side::Sell, part: trade.epoch, quantity, give_up, cmta, account, position }.into(),
            Assigned { member: by, class: ClassId(0), on: was.is_some(), day: trade.day }.into(),
        ];
        each[kind]
    })
}
