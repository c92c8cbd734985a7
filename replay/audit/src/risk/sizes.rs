//! The Order Monitor's limits by size (Rule 519).

use std::collections::BTreeMap;

use beryl_schemas::command::Order;
use beryl_schemas::risk::OrderLimits;
use beryl_schemas::{ClassId, Classes, GroupId, Instruction, Reason, Setting, Venue};

use crate::book::Book;
use crate::finding::{Check, Log, require};

/// `None` is the whole exchange.
#[derive(Debug, Default)]
pub(crate) struct Sizes(BTreeMap<(GroupId, Venue, Option<ClassId>), OrderLimits>);

impl Sizes {
    pub(super) fn configure(&mut self, limits: &OrderLimits) {
        let class = if let Classes::One(class) = limits.class { Some(class) } else { None };
        let venue = if limits.is_complex { Venue::Complex } else { Venue::Simple };
        self.0.insert((limits.firm, venue, class), limits.clone());
    }

    /// `sides` is how many orders it brings. `replaced` is the total of the order that it replaces. `given` is the
    /// reason of its rejection, if it has one.
    pub(crate) fn order(
        &self,
        book: &Book,
        log: &mut Log,
        order: &Order,
        sides: u64,
        replaced: Option<u64>,
        given: Option<Reason>,
    ) {
        if order.instructions.has(Instruction::Equote) && given.is_none() {
            return;
        }
        let (firm, class, size) =
            (book.firm_of(order.key.member), book.market(order.instrument).class, u64::from(order.quantity));
        let (venue, is_paired) = (order.instrument.venue(), sides > 1);
        let (exchange, own) = (self.0.get(&(firm, venue, None)), self.0.get(&(firm, venue, Some(class))));
        let default = |setting| book.directory.exchange_settings().get(setting);
        // A class's own maximum takes the place of the firm's for size, and applies as well for the other two.
        let largest = [own, exchange]
            .into_iter()
            .flatten()
            .find_map(|limits| if is_paired { limits.crossing } else { limits.size });
        let (everywhere, here) = (book.exposure(firm, venue, None), book.exposure(firm, venue, Some(class)));
        let exceeds = |most: fn(&OrderLimits) -> Option<u64>, setting, [everywhere, here]: [u64; 2]| {
            everywhere > exchange.and_then(most).unwrap_or(default(setting))
                || own.and_then(most).is_some_and(|most| here > most)
        };
        let added =
            size.saturating_sub(replaced.unwrap_or(0)) * u64::from(book.contracts_in(order.instrument)) * sides.min(2);
        let orders = [everywhere, here].map(|open| open.orders + sides);
        let contracts = [everywhere, here].map(|open| open.contracts + added);
        let limits = [
            (Reason::OrderSize, size > largest.unwrap_or(default(Setting::MaxOrderSize))),
            (Reason::OpenOrders, replaced.is_none() && exceeds(|limits| limits.orders, Setting::MaxOpenOrders, orders)),
            (
                Reason::OpenContracts,
                added > 0 && exceeds(|limits| limits.contracts, Setting::MaxOpenContracts, contracts),
            ),
        ];
        let (member, id, mut case) = (book.member_name(order.key.member), order.key.id, log.case(Check::SizeLimits));
        for (reason, is_exceeded) in limits {
            if given.is_none() {
                require!(
                    case,
                    !is_exceeded,
                    reason.rule(),
                    "{member}:{id} is accepted for {size}, and should be rejected as {reason}"
                );
            } else if given == Some(reason) {
                require!(
                    case,
                    is_exceeded,
                    reason.rule(),
                    "{member}:{id} is rejected as {reason}, and is within that limit"
                );
            }
        }
    }
}
