//! What the exchange cancels when a series shuts, opens or enters a Limit State.

use beryl_schemas::{Reason, Side, TimeInForce};

use super::desk::{Desk, Manner};
use super::market::Phase;
use super::{Owner, review};
use crate::auction::prime;
use crate::complex::derived;

/// Cancels the interest for which `why` has a reason: bids first, by price and then by time.
pub(crate) fn cancel_where(desk: &mut Desk<'_, '_>, why: impl Fn(Manner) -> Option<Reason>) {
    cancel_each(desk, |desk, owner| why(desk.manner(owner)));
}

pub(super) fn cancel_each(desk: &mut Desk<'_, '_>, why: impl Fn(&Desk<'_, '_>, Owner) -> Option<Reason>) {
    for &side in Side::ALL {
        let resting = desk.floor.books.iter(desk.market.book(side));
        let doomed = resting.filter_map(|(place, interest)| Some((place, why(desk, interest.owner)?)));
        for (place, reason) in Vec::from_iter(doomed) {
            desk.cancel_resting(side, place, reason);
        }
    }
}

/// Rule 504, and a series that is made non-tradable.
pub(crate) fn halt(desk: &mut Desk<'_, '_>, reason: Reason) {
    shut(desk, reason, |manner| manner.is_quote || manner.tif == TimeInForce::Aoc);
}

/// Rule 516.
pub(crate) fn close(desk: &mut Desk<'_, '_>) {
    shut(desk, Reason::MarketClosed, |manner| manner.tif != TimeInForce::Gtc);
}

/// Rule 530.
pub(crate) fn enter_limit_state(desk: &mut Desk<'_, '_>) {
    // A market order rests in an open series only while it is managed.
    if desk.market.is_open() && desk.market.managed().is_some() {
        cancel_where(desk, |manner| manner.is_market.then_some(Reason::LimitState));
    }
}

fn shut(desk: &mut Desk<'_, '_>, reason: Reason, is_cancelled: impl Fn(Manner) -> bool) {
    prime::break_off(desk, reason);
    derived::withdraw_both(desk);
    desk.enter(Phase::Idle);
    cancel_where(desk, |manner| is_cancelled(manner).then_some(reason));
    review::on_shutting(desk, reason);
}
