//! What interest may be, and how long it may last (Rules 516, 517, 602, 604).

use beryl_schemas::event::Replaced;
use beryl_schemas::{Instruction, Price, Reason, Setting, TimeInForce};

use super::schedule;
use crate::book::Book;
use crate::finding::{Check, Log, require};
use crate::interest::Live;

/// Only an appointed market maker quotes, and for at least the minimum size.
pub(crate) fn quoted(book: &Book, log: &mut Log, live: &Live, is_any_size: bool) {
    let (name, mut case) = (book.name(live), log.case(Check::Limits));
    let class = book.directory.classes()[live.class.index()].name;
    let is_appointed = book.directory.is_appointed(live.member(), live.class);
    require!(case, is_appointed, "602", "{name} is accepted, and its member is not appointed to {class}");
    let least = book.setting(live.class, if live.is_quote() { Setting::MinQuoteSize } else { Setting::MinEquoteSize });
    let size = live.terms.quantity;
    require!(
        case,
        is_any_size || live.is_complex() || u64::from(size) >= least,
        "604(b)(2)",
        "{name} is for {size}, and the least is {least}"
    );
}

/// Only a size cut at the same price keeps its time.
pub(crate) fn replaced(book: &Book, log: &mut Log, live: &Live, replaced: &Replaced) {
    let is_cut = replaced.price == live.terms.limit && replaced.quantity < live.terms.quantity;
    let (name, reason) = (book.name(live), replaced.reason);
    let due = if is_cut { Reason::PriorityKept } else { Reason::PriorityLost };
    require!(log.case(Check::Priority), reason == due, "514", "{name} is replaced as {reason}, and should be as {due}");
}

/// `taken` is all that the aggressor trades at this price.
pub(crate) fn taking(book: &Book, log: &mut Log, taker: &Live, taken: u64) {
    let (name, size, mut case) = (book.name(taker), taker.open, log.case(Check::Limits));
    require!(case, !taker.has(Instruction::PostOnly), "516(m)", "{name} is Post-Only, and takes liquidity");
    let is_whole = taker.terms.tif != TimeInForce::Fok || taken == u64::from(size);
    require!(case, is_whole, "515(f)", "{name} is FOK, and trades {taken} of its {size} at one price");
}

/// Self-trade protection.
pub(crate) fn parties(book: &Book, log: &mut Log, price: Price, [buyer, seller]: [&Live; 2]) {
    let member = buyer.member();
    if book.directory.members()[member.index()].role.is_market_maker() {
        let name = book.member_name(member);
        require!(
            log.case(Check::Blocks),
            member != seller.member(),
            "manual",
            "the market maker {name} trades with itself at {price}"
        );
    }
}

/// A cancel for a time in force or an instruction is of an order that has it.
pub(crate) fn cancelled(book: &Book, log: &mut Log, live: &Live, reason: Reason) {
    let tif = live.terms.tif;
    let applies = match reason {
        Reason::ImmediateOrCancel => tif == TimeInForce::Ioc,
        Reason::FillOrKill => tif == TimeInForce::Fok,
        Reason::OpeningOnly => tif == TimeInForce::Opg,
        Reason::SettlementOnly => tif == TimeInForce::Sao,
        Reason::SeriesExpired | Reason::CorporateAction => schedule::ends_today(book, live.instrument(), reason),
        Reason::AuctionOnly => tif == TimeInForce::Aoc,
        Reason::MarketClosed => tif != TimeInForce::Gtc,
        Reason::IntermarketSweep => live.has(Instruction::Iso),
        Reason::NoLiquidity | Reason::LimitState => live.is_market(),
        _ => return,
    };
    require!(
        log.case(Check::Limits),
        applies,
        reason.rule(),
        "{} is cancelled as {reason}, which is not in its terms",
        book.name(live)
    );
}

/// At the end of a command, of interest that it has placed.
pub(crate) fn resting(book: &Book, log: &mut Log, live: &Live) {
    let (name, tif, mut case) = (book.name(live), live.terms.tif, log.case(Check::Limits));
    let may_rest = match tif {
        TimeInForce::Ioc | TimeInForce::Fok => false,
        TimeInForce::Aoc | TimeInForce::Opg | TimeInForce::Sao => !book.market_of(live).is_open,
        _ => true,
    };
    require!(case, may_rest, "516", "{name} has tif={tif}, and {} of it rest", live.open);
    require!(case, !live.has(Instruction::Iso), "515(g)", "{name} is an ISO, and {} of it rest", live.open);
    require!(case, !live.is_cancelled, "529", "{name} was cancelled, and {} of it rest", live.open);
}
