//! What a replace does to an order's terms, simple or complex (Rule 516).

use beryl_schemas::command::Order;
use beryl_schemas::event::Replaced;
use beryl_schemas::{ClassId, Contracts, Instruction, Limit, OrderKey, Reason};

use super::{Floor, OpenOrder, OrderRef};
use crate::context::Context;
use crate::risk::Tally;

pub(crate) struct Amendment {
    pub(crate) terms: Order,
    /// Zero if the new total has already traded.
    pub(crate) open: Contracts,
    /// It keeps its time, and need not pass a new order's checks.
    pub(crate) only_cuts: bool,
    more: Tally,
}

impl Amendment {
    #[inline(always)]
    pub(crate) fn of(old: &OpenOrder, quantity: Contracts, limit: Limit) -> Self {
        let (mut terms, filled) = (old.terms, old.terms.quantity - old.leaves);
        let only_cuts = quantity <= filled || quantity < terms.quantity && limit == terms.limit;
        let contracts = (i64::from(quantity.0) - i64::from(terms.quantity.0)) * i64::from(old.weight);
        (terms.quantity, terms.limit) = (quantity, limit);
        Self { terms, open: quantity - filled.min(quantity), only_cuts, more: Tally { orders: 0, contracts } }
    }

    #[inline(always)]
    pub(crate) fn check(&self, class: ClassId, context: &Context<'_>) -> Result<(), Reason> {
        match () {
            () if self.only_cuts => context.sessions.get(class).check_not_closed(),
            () if self.terms.instructions.has(Instruction::Equote) => Ok(()),
            () => context.risk.check_order(&self.terms, class, self.more),
        }
    }

    /// Changes all but where the order rests.
    #[inline(always)]
    pub(crate) fn record(
        &self,
        floor: &mut Floor,
        handle: OrderRef,
        to: &OrderKey,
        class: ClassId,
        context: &mut Context<'_>,
    ) {
        let &Self { terms: Order { quantity, limit: price, .. }, open, .. } = self;
        let reason = if self.only_cuts { Reason::PriorityKept } else { Reason::PriorityLost };
        context.emit(Replaced { order: floor.orders[handle].id, to: *to, quantity, open, price, reason });
        if !floor.orders[handle].is_equote() {
            context.risk.note_open(&self.terms, class, self.more);
        }
        floor.orders.rename(handle, to);
        let order = &mut floor.orders[handle];
        (order.terms.quantity, order.terms.limit, order.leaves) = (quantity, price, open);
    }
}
