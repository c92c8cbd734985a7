//! Derived orders on the order feed, as each command leaves them.

use std::collections::BTreeMap;

use beryl_miax::Layout;
use beryl_miax::feed::order::{OrderClosed, SimpleOrder};
use beryl_schemas::event::DerivedChanged;
use beryl_schemas::{Contracts, OrderId, Origin, Price, SeriesId, Side};
use borsh::{BorshDeserialize, BorshSerialize};

use super::Channel;
use crate::codes;
use crate::reports::blotter::Ticket;

#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
struct Derived {
    /// The complex order.
    order: OrderId,
    quantity: Contracts,
    display: Price,
    is_customers: bool,
}

/// A side of a series has one at most.
#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct DerivedOrders {
    published: BTreeMap<(SeriesId, Side), Derived>,
    /// The present command's last word on each side.
    changed: BTreeMap<(SeriesId, Side), Option<Derived>>,
}

impl DerivedOrders {
    pub(crate) fn follow(&mut self, change: &DerivedChanged, ticket: &Ticket) {
        let &DerivedChanged { order, series, side, quantity, display, .. } = change;
        let derived = Derived { order, quantity, display, is_customers: ticket.origin == Origin::Customer };
        self.changed.insert((series, side), (quantity > Contracts::ZERO).then_some(derived));
    }

    #[inline]
    pub(super) fn finish(&mut self, channel: &mut Channel) {
        while let Some((place, new)) = self.changed.pop_first() {
            let old = self.published.remove(&place);
            if let Some(old) = old.filter(|old| new.is_none_or(|new| new.order != old.order)) {
                let order_id = order_id(place.0, old.order);
                channel.send(|nanos, out| OrderClosed { nanos, kind: b'F', order_id }.encode(out));
            }
            new.filter(|_| new != old).into_iter().for_each(|new| publish(place, new, channel));
            self.published.extend(new.map(|new| (place, new)));
        }
    }

    pub(super) fn restate(&self, channel: &mut Channel) {
        self.published.iter().for_each(|(&place, &derived)| publish(place, derived, channel));
    }
}

/// A complex order can have one in each leg.
fn order_id(series: SeriesId, order: OrderId) -> u64 {
    u64::from(codes::product_id(series)) << 33 | codes::order_id(order)
}

fn publish((series, side): (SeriesId, Side), derived: Derived, channel: &mut Channel) {
    let order = SimpleOrder {
        action: b'O',
        product_id: codes::product_id(series),
        order_id: order_id(series, derived.order),
        side: codes::buy_or_sell(side),
        order_type: b'L',
        price: codes::units(derived.display),
        original_size: derived.quantity.0,
        open_size: derived.quantity.0,
        time_in_force: b'D',
        instruction: b'D',
        customer_size: if derived.is_customers { derived.quantity.0 } else { 0 },
        ..SimpleOrder::default()
    };
    channel.send(|nanos, out| SimpleOrder { nanos, ..order }.encode(out));
}
