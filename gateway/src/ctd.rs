//! The Clearing Trade Drop: one message for each side of each trade and of each change to one,
//! and the Risk Protection Monitor's notices.

use beryl_miax::ctd::{RiskNotice, SystemState, Trade};
use beryl_miax::{Alpha, Code, Layout};
use beryl_schemas::post_trade::Liquidity;
use beryl_schemas::risk::Protocol;
use beryl_schemas::{
    Asset, ClassId, Classes, Directory, Mechanism, MemberId, Origin, Product, Reason, Role, TimeInForce,
};

use crate::codes::{self, TIMES_IN_FORCE, alpha, code_of, flag};
use crate::foi::{client_id, extra};
use crate::mei::Party;
use crate::reports::Post;
use crate::reports::fill::{Action, Change, Fill, Print, Terms};
use crate::reports::hours::Stage;
use crate::reports::monitor::Notice;

fn is_ctd(protocol: Protocol) -> bool {
    protocol == Protocol::Ctd
}

/// Of an option or of stock. An away fill has no `contra`.
pub(crate) fn filled(party: &Party<'_>, contra: Option<&Party<'_>>, fill: Fill<'_>, post: &mut Post<'_>) {
    let (stamp, time, directory, mut message) = (post.stamp, post.time_of_day, post.directory, None);
    let product = fill.product.expect("a strategy clears by its legs");
    let describe = || {
        let mut trade = Trade { time, trade_time: time, transaction_id: stamp.seq as u32, ..Trade::default() };
        (trade.action, trade.trade_type, trade.correction_kind, trade.fee_model) = (b'N', b'A', b'1', b'M');
        (trade.execution_id, trade.side) = (fill.execution_id, codes::buy_or_sell(fill.side));
        (trade.price, trade.size) = (codes::units(fill.price), fill.quantity.0);
        describe_party(&mut trade, party, product, directory);
        describe_terms(&mut trade, fill.terms);
        contra.into_iter().for_each(|contra| describe_contra(&mut trade, party, contra, directory));
        match fill.venue {
            Ok(print) => {
                trade.trade_id = print.id.number as u32;
                (trade.contra_clearing_number, trade.contra_cmta) =
                    (print.contra.give_up.get(), print.contra.cmta.get());
                if print.change.is_none_or(|change| !change.is_restated) {
                    describe_print(&mut trade, party, contra, fill, print);
                }
                print.change.into_iter().for_each(|change| describe_change(&mut trade, change, directory));
            }
            Err(market) => {
                // A market whose code is one letter is taken to have CTD's letter for it.
                trade.execution_exchange = if let &[letter @ b'A'..=b'Z'] = market.as_bytes() { letter } else { b'*' };
                trade.routed_size = party.ticket.map_or(0, |ticket| ticket.routed);
            }
        }
        describe_product(&mut trade, product, [Some(party), contra], directory);
        trade
    };
    post.ports.each(&[party.member], is_ctd, |port| {
        port.send_sequenced(|out| message.get_or_insert_with(describe).encode(out));
    });
}

fn describe_terms(trade: &mut Trade, Terms { clearing, position, liquidity }: Terms) {
    (trade.clearing_number, trade.billing_clearing_number) = (clearing.give_up.get(), clearing.give_up.get());
    (trade.cmta, trade.account) = (clearing.cmta.get(), alpha(clearing.account.as_bytes()));
    trade.open_close = codes::open_or_close(position);
    trade.liquidity_indicator = match liquidity {
        Liquidity::Maker => b'A',
        Liquidity::Taker => b'R',
        _ => b' ',
    };
}

fn describe_change(trade: &mut Trade, change: Change, directory: &Directory) {
    (trade.action, trade.correction_kind) = (change.action as u8, change.matter as u8);
    (trade.trade_time, trade.correction_number) =
        (change.made.time_of_day_ns(), codes::correction_number(change.number));
    if change.reason != Some(Reason::StockFailed) {
        trade.trade_type = b'M';
    }
    if change.action != Action::Cancel {
        (trade.reference_trade_time, trade.reference_trade_id) = (trade.trade_time, trade.trade_id);
        trade.reference_correction_number = codes::correction_number(change.previous);
    }
    if change.day < directory.day() {
        trade.as_of_date = codes::date_number(change.day);
    }
    if change.is_restated {
        (trade.order_date, trade.time_in_force, trade.contra_time_in_force) = (0, b' ', b' ');
    }
}

/// What the party's FIX message had in a tag.
fn given<'a>(party: &Party<'a>, tag: beryl_fix::Tag) -> Option<&'a [u8]> {
    extra(&party.ticket?.extras, tag)
}

fn describe_product(trade: &mut Trade, product: Product, parties: [Option<&Party<'_>>; 2], directory: &Directory) {
    let class = match product {
        Product::Option(id) => {
            let series = &directory.series()[id.index()];
            trade.product_id = codes::product_id(id);
            (trade.root, trade.expiry) = (alpha(directory.root_of(series)), codes::date_number(series.expiry));
            (trade.strike, trade.call_put) = (codes::units(series.strike), codes::call_or_put(series.right));
            trade.posting_increment = codes::increment_class(directory.classes()[series.class.index()].ticks);
            series.class
        }
        Product::Stock(class) => {
            (trade.execution_exchange, trade.open_close, trade.market_state) = (b'-', b' ', b' ');
            (trade.member_type, trade.contra_member_type, trade.cmta, trade.contra_cmta) = (b' ', b' ', 0, 0);
            (trade.clearing_number, trade.billing_clearing_number, trade.contra_clearing_number) = (0, 0, 0);
            [trade.stock_capacity, trade.contra_stock_capacity] =
                parties.map(|party| party.and_then(|party| given(party, 528)).map_or(b' ', |code| code[0]));
            trade.clearing_mpid = parties[0].and_then(|party| given(party, 9372)).map_or(trade.clearing_mpid, alpha);
            class
        }
    };
    trade.underlying = codes::underlying(Classes::One(class), directory);
    trade.underlying_kind = match directory.classes()[class.index()].asset {
        Asset::Etf => b'F',
        Asset::Index => b'I',
        _ => b'E',
    };
}

fn describe_print(trade: &mut Trade, party: &Party<'_>, contra: Option<&Party<'_>>, fill: Fill<'_>, print: Print<'_>) {
    let Print { aggressor, reason, occasion, .. } = print;
    trade.event_id = occasion.event_id();
    if occasion.mechanism != Mechanism::Book || occasion.strategy.is_some() {
        trade.condition = occasion.condition();
    }
    if !party.is_order() && aggressor == Some(fill.side.opposite()) {
        use Reason::{ComplexMaker, ComplexProfessional, PriceTime, PrimeProfessional, ProfessionalInterest};
        let is_plain =
            matches!(reason, ProfessionalInterest | PriceTime | PrimeProfessional | ComplexMaker | ComplexProfessional);
        trade.market_maker_priority = flag(!is_plain);
    }
    let roles = [Some(party), contra].map(|party| party.map_or(b' ', |party| occasion.role(party, reason)));
    let Some(whole) = occasion.strategy else {
        [trade.timer_role, trade.contra_timer_role] = roles;
        (trade.market_state, trade.auction_type) = match occasion.mechanism {
            Mechanism::CustomerCross => (b'T', b'7'),
            Mechanism::Qcc => (b'T', b'8'),
            Mechanism::Book if reason != Reason::Opening => (b'T', b' '),
            Mechanism::Book => (b'A', if occasion.is_reopening { b'2' } else { b'1' }),
            _ => (b'A', b'6'),
        };
        return;
    };
    [trade.strategy_timer_role, trade.contra_strategy_timer_role] = roles;
    trade.strategy_id = party.instrument.strategy().map_or(0, |_| codes::strategy_id(whole.strategy));
    trade.market_state = b'T';
    trade.strategy_state = match occasion.mechanism {
        Mechanism::Book => b'F',
        Mechanism::Cprime => b'P',
        Mechanism::CustomerCross => b'X',
        Mechanism::Qcc => b'Q',
        _ => b'A',
    };
    trade.strategy_auction_type =
        occasion.auction.map_or(b' ', |auction| match (auction.start.mechanism, auction.start.reason) {
            (Mechanism::Cprime, _) => b' ',
            (Mechanism::Clep, _) => b'L',
            (_, Reason::Iip) => b"IY"[usize::from(auction.start.matched > 0)],
            (_, Reason::Urip) => b'U',
            _ => b"RP"[usize::from(auction.start.matched > 0)],
        });
}

/// On a cross, that is its FirmMPID.
fn executing_mpid(party: &Party<'_>, directory: &Directory) -> Alpha<4> {
    given(party, 9946).map_or_else(|| codes::mpid(party.member, directory), alpha)
}

fn describe_party(trade: &mut Trade, party: &Party<'_>, product: Product, directory: &Directory) {
    let class = directory.class_of(party.instrument).expect("what trades is listed");
    let mpid = executing_mpid(party, directory);
    (trade.mpid, trade.billing_mpid, trade.clearing_mpid) = (mpid, given(party, 9449).map_or(mpid, alpha), mpid);
    (trade.client_message_id, trade.bulk_index) = party.message;
    trade.market_maker_role = maker_role(party.member, class, directory);
    (trade.liquidity_type, trade.member_type, trade.origin, trade.time_in_force) = terms(party, directory);
    trade.directed_status = b'N';
    let Some(order) = party.ticket else { return };
    if party.is_order() {
        let text = |tag| given(party, tag).unwrap_or_default();
        (trade.order_date, trade.client_order_id) = (codes::date_number(order.entered), alpha(client_id(order)));
        (trade.sub_account, trade.supplementary_id) = (alpha(text(440)), alpha(text(58)));
        trade.allocation_id = alpha(text(467));
        trade.directed_status = if order.directed.is_some() { b'E' } else { b'N' };
    }
    if let Some(leg) = order.leg(product) {
        (trade.leg_reference_id, trade.short_sale) = (alpha(&leg.reference), leg.short_sale);
    }
}

fn describe_contra(trade: &mut Trade, party: &Party<'_>, contra: &Party<'_>, directory: &Directory) {
    trade.contra_mpid = executing_mpid(contra, directory);
    (trade.contra_liquidity_type, trade.contra_member_type, trade.contra_origin, trade.contra_time_in_force) =
        terms(contra, directory);
    let lead = party.ticket.and_then(|ticket| ticket.directed);
    trade.traded_with_directed = lead.map_or(b' ', |lead| flag(lead == contra.member));
}

/// What is given of both sides: liquidity type, member type, origin and time in force.
fn terms(party: &Party<'_>, directory: &Directory) -> (Code, Code, Code, Code) {
    let origin = match (party.ticket.map_or(Origin::MarketMaker, |ticket| ticket.origin), given(party, 204)) {
        (_, Some(b"2")) => b'B',
        (_, Some(b"5")) => b'A',
        (Origin::Customer, _) => b'C',
        (Origin::Professional, _) => b'N',
        (Origin::MarketMaker, _) => b'M',
        _ => b'F',
    };
    let member_type = if directory.members()[party.member.index()].role.is_market_maker() { b'M' } else { b'E' };
    let tif = code_of(&TIMES_IN_FORCE, party.ticket.map_or(TimeInForce::Day, |ticket| ticket.tif));
    let types = match party.ticket {
        Some(_) if party.is_order() => b"OC",
        Some(_) => b"ED",
        None => b"Q*",
    };
    (types[party.venue as usize], member_type, origin, tif)
}

fn maker_role(member: MemberId, class: ClassId, directory: &Directory) -> Code {
    let is_appointed = directory.is_appointed(member, class);
    let (member, class) = (&directory.members()[member.index()], &directory.classes()[class.index()]);
    match member.role {
        Role::Eem => b' ',
        _ if !is_appointed => b'U',
        _ if class.plmm.is_some_and(|plmm| plmm.to_uppercase() == member.name.to_uppercase()) => b'P',
        Role::Lmm => b'L',
        _ => b'R',
    }
}

pub(crate) fn notify(notice: &Notice, post: &mut Post<'_>) {
    let message = RiskNotice {
        time: post.time_of_day,
        group_id: alpha(notice.group.as_bytes()),
        metric_id: alpha(notice.metric.as_bytes()),
        route_id: alpha(notice.group.as_bytes()),
        metric: notice.measure,
        protection: notice.response,
        event: notice.event,
        event_id: notice.id,
        period_ms: notice.period_ms,
        maximum: notice.maximum,
        count: notice.count,
        peak_count: notice.count,
        percent: notice.percent().try_into().unwrap_or(u8::MAX),
    };
    post.ports.each(&notice.recipients, is_ctd, |port| port.send_sequenced(|out| message.encode(out)));
}

pub(crate) fn send_system_state(stage: Stage, post: &mut Post<'_>) {
    let message = SystemState {
        time: post.time_of_day,
        version: Alpha::new("CTD1.2d"),
        session_id: post.session().into(),
        status: if stage == Stage::Ended { b'C' } else { b'S' },
    };
    post.ports
        .iter_mut()
        .filter(|port| is_ctd(port.protocol))
        .for_each(|port| port.send_sequenced(|out| message.encode(out)));
}
