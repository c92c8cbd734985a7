//! What a market maker is told of its own interest and protections, on each of its ports that can quote.

use beryl_miax::{Code, Layout, mei};
use beryl_schemas::event::{Cancelled, Configured, Engaged, Released, Trade};
use beryl_schemas::risk::{self, Protocol, Rate, Risk};
use beryl_schemas::{ClassId, Classes, Command, Contracts, Event, Interest, MemberId, Members, Reason};

use super::response::is_protection;
use super::{Party, Reporter};
use crate::codes::{self, MILLISECOND_NS, saturated};
use crate::reports::blotter::Ticket;
use crate::reports::{Fill, Post};

fn send(members: &[MemberId], message: impl Layout, post: &mut Post<'_>) {
    post.ports.each(members, Protocol::is_quoting, |port| port.send_sequenced(|out| message.encode(out)));
}

const fn one_class(classes: Classes) -> Option<ClassId> {
    if let Classes::One(class) = classes { Some(class) } else { None }
}

/// The count, and the period in milliseconds.
fn parts(rate: Option<Rate>) -> (u32, u32) {
    rate.map_or((0, 0), |rate| (rate.count, saturated(rate.period_ns / MILLISECOND_NS)))
}

const fn action(rate: Option<Rate>) -> Code {
    if rate.is_some() { b'S' } else { b'D' }
}

pub(super) fn arm_notice(
    member: MemberId,
    classes: Classes,
    rate: Option<Rate>,
    post: &Post<'_>,
) -> mei::ArmSettingsNotice {
    let (mpid, underlying) = (codes::mpid(member, post.directory), codes::underlying(classes, post.directory));
    let ((engagement_percent, period_ms), source) = (parts(rate), if post.is_from_mei { b'T' } else { b'E' });
    let (time, period_ms, action) = (post.time_of_day, period_ms as u16, action(rate));
    mei::ArmSettingsNotice { time, mpid, underlying, engagement_percent, period_ms, action, source }
}

pub(super) fn arm2_notice(
    member: MemberId,
    classes: Classes,
    rate: Option<Rate>,
    post: &Post<'_>,
) -> mei::Arm2SettingsNotice {
    let (mpid, underlying) = (codes::mpid(member, post.directory), codes::underlying(classes, post.directory));
    let (threshold, period_ms) = parts(rate);
    mei::Arm2SettingsNotice { time: post.time_of_day, mpid, action: action(rate), underlying, threshold, period_ms }
}

/// Says that a member's quotes are gone until it resets.
pub(super) fn protection_triggered(member: MemberId, classes: Classes, cause: Code, post: &mut Post<'_>) {
    if post.directory.members()[member.index()].role.is_market_maker() {
        let (mpid, underlying) = (codes::mpid(member, post.directory), codes::underlying(classes, post.directory));
        let message = mei::QuoteProtectionTriggered { time: post.time_of_day, mpid, underlying, cause };
        post.ports.each(&[member], Protocol::is_quoting, |port| port.send_unsequenced(|out| message.encode(out)));
    }
}

impl Reporter {
    pub(crate) fn admit(&mut self, member: MemberId, post: &mut Post<'_>) {
        self.sources.push(Vec::new());
        let terms = &post.directory.members()[member.index()];
        if terms.role.is_market_maker() {
            self.arm.insert((member, None), terms.arm);
            send(&[member], arm_notice(member, Classes::All, Some(terms.arm), post), post);
        }
    }

    pub(crate) fn filled(&mut self, party: &Party<'_>, trade: &Trade, fill: Fill<'_>, post: &mut Post<'_>) {
        let liquidity_type @ (b'Q' | b'E') = party.liquidity_type() else { return };
        self.last_trade[party.side.index()] = party.message;
        let message = mei::Execution {
            time: post.time_of_day,
            mpid: codes::mpid(party.member, post.directory),
            product_id: codes::product_id(party.series),
            liquidity_type,
            client_message_id: party.message.0,
            bulk_index: party.message.1,
            event_id: 0,
            trade_id: trade.id.number as u32,
            execution_id: fill.execution_id,
            trade_status: b'E',
            price: codes::units(fill.price),
            side: codes::buy_or_sell(party.side),
            size: fill.quantity.0,
        };
        send(&[party.member], message, post);
    }

    /// What the member asked for, and what a protection's one notice covers, get none.
    pub(crate) fn cancelled(&self, cancelled: &Cancelled, ticket: Option<&Ticket>, post: &mut Post<'_>) {
        let reason = match cancelled.reason {
            Reason::Requested | Reason::AlreadyFilled => return,
            Reason::ManualHalt | Reason::UnderlyingHalted | Reason::CircuitBreaker => return,
            reason if is_protection(reason) || cancelled.quantity == Contracts::ZERO => return,
            Reason::ImmediateOrCancel | Reason::FillOrKill | Reason::IntermarketSweep => b'S',
            Reason::OpeningOnly
            | Reason::AuctionOnly
            | Reason::ThroughOpening
            | Reason::CrossesAway
            | Reason::MarketClosed => b'W',
            Reason::SelfTrade => b'C',
            Reason::SingleSide => b'B',
            Reason::PostOnlyPrice | Reason::LocksManaged | Reason::LocksMakerManaged => b'P',
            _ => b'*',
        };
        let party = match (cancelled.interest, ticket) {
            (Interest::Quote(quote), _) => self.quoter(quote),
            (_, Some(ticket)) => Party::of_order(ticket),
            (_, None) => return,
        };
        let liquidity_type @ (b'Q' | b'E') = party.liquidity_type() else { return };
        let message = mei::CancelNotice {
            time: post.time_of_day,
            mpid: codes::mpid(party.member, post.directory),
            id: codes::product_id(party.series),
            liquidity_type,
            client_message_id: party.message.0,
            bulk_index: party.message.1,
            side: codes::bid_or_ask(party.side),
            size: cancelled.quantity.0,
            engine_sequence: post.stamp.seq,
            reason,
        };
        send(&[party.member], message, post);
    }

    pub(crate) fn follow_risk(&mut self, event: &Event, post: &mut Post<'_>) {
        let risk = if let Command::Risk(risk) = post.command { Some(&**risk) } else { None };
        match (*event, risk) {
            (Event::Configured(Configured { .. }), Some(setting)) => self.configure(setting, post),
            (Event::Engaged(_), Some(Risk::MassCancel(_))) => {}
            (Event::Engaged(Engaged { who, class, reason }), _) => {
                self.notify_arm2(who, class, reason, b'T', post);
                let cause = match reason {
                    Reason::Arm2Class => return,
                    Reason::Arm => b'R',
                    Reason::Arm2Firm => b'F',
                    Reason::KillSwitch => b'K',
                    Reason::MassCancel if post.is_from_mei => b'U',
                    _ => b'E',
                };
                post.directory
                    .members_of(&who)
                    .iter()
                    .for_each(|&member| protection_triggered(member, class, cause, post));
            }
            (Event::Released(Released { who, class, reason }), _) => self.notify_arm2(who, class, reason, b'R', post),
            (Event::SingleSideChanged(changed), _) if changed.on => {
                let (quote, (client_message_id, bulk_index)) =
                    (changed.quote, self.last_trade[changed.quote.side.index()]);
                let (time, mpid) = (post.time_of_day, codes::mpid(quote.member, post.directory));
                let (id, side) = (codes::product_id(quote.instrument.shim()), codes::bid_or_ask(quote.side));
                let message =
                    mei::SingleSideTriggered { time, mpid, id_kind: b'P', id, side, client_message_id, bulk_index };
                send(&[quote.member], message, post);
            }
            _ => {}
        }
    }

    fn configure(&mut self, setting: &Risk, post: &mut Post<'_>) {
        fn keep<K: Ord>(rates: &mut std::collections::BTreeMap<K, Rate>, key: K, rate: Option<Rate>) {
            match rate {
                Some(rate) => rates.insert(key, rate),
                None => rates.remove(&key),
            };
        }
        match *setting {
            Risk::Arm(risk::Arm { member, class, rate }) => {
                keep(&mut self.arm, (member, one_class(class)), rate);
                send(&[member], arm_notice(member, class, rate, post), post);
            }
            Risk::Arm2(risk::Arm2 { member: Members::One(member), class, rate }) => {
                keep(&mut self.arm2, (member, one_class(class)), rate);
                send(&[member], arm2_notice(member, class, rate, post), post);
            }
            Risk::Arm2(risk::Arm2 { member: Members::Group(firm), rate, .. }) => keep(&mut self.firm_arm2, firm, rate),
            _ => {}
        }
    }

    fn notify_arm2(&self, who: Members, classes: Classes, reason: Reason, status: Code, post: &mut Post<'_>) {
        let (time, directory) = (post.time_of_day, post.directory);
        match (who, reason) {
            (Members::One(member), Reason::Arm2Class) => {
                let rate =
                    [one_class(classes), None].iter().find_map(|&class| self.arm2.get(&(member, class))).copied();
                let (mpid, underlying, (threshold, period_ms)) =
                    (codes::mpid(member, directory), codes::underlying(classes, directory), parts(rate));
                send(
                    &[member],
                    mei::Arm2UnderlyingProtection { time, mpid, underlying, status, threshold, period_ms },
                    post,
                );
            }
            (Members::Group(firm), Reason::Arm2Firm) => {
                let (threshold, period_ms) = parts(self.firm_arm2.get(&firm).copied());
                send(directory.members_of(&who), mei::Arm2FirmProtection { time, threshold, period_ms, status }, post);
            }
            _ => {}
        }
    }
}
