//! One strategy, with all that is needed to change it. These steps keep its book, its owners and the events in agreement.

use beryl_schemas::event::{Cancelled, Repriced};
use beryl_schemas::{
    Contracts, Instruction, Instrument, Limit, MemberId, Price, Reason, SeriesId, Settings, Side, Strategy, StrategyId,
};

use super::book::{Entrant, Place, Stake, StrategyBook, extreme};
use super::implied::Implied;
use crate::book::Interest;
use crate::context::Context;
use crate::risk::Kind;
use crate::simple::{Desk, Floor, Held, Manner, Market, OrderRef, Owner, Simple, enforcement};

pub(crate) struct Pit<'a, 'c> {
    pub(super) markets: &'a mut [Market],
    pub(super) floor: &'a mut Floor,
    pub(super) context: &'a mut Context<'c>,
    pub(super) id: StrategyId,
    pub(super) strategy: &'c Strategy,
}

impl<'a, 'c> Pit<'a, 'c> {
    pub(super) fn new(
        Simple { markets, floor, .. }: &'a mut Simple,
        id: StrategyId,
        context: &'a mut Context<'c>,
    ) -> Self {
        Self { markets, ..Self::of(id.into(), floor, context) }
    }

    /// For cancelling in a strategy that is listed. It reaches none of the legs.
    pub(crate) fn of(instrument: Instrument, floor: &'a mut Floor, context: &'a mut Context<'c>) -> Self {
        let id = instrument.strategy().expect("it is a strategy");
        let strategy = &context.reference.directory().strategies()[id.index()];
        Self { markets: &mut [], floor, context, id, strategy }
    }

    pub(super) fn book(&self) -> &StrategyBook {
        &self.context.complex.strategies[self.id.index()]
    }

    /// Whatever changes the book has it evaluated before the command ends.
    pub(super) fn book_mut(&mut self) -> &mut StrategyBook {
        self.context.complex.watch.mark(self.id, false);
        &mut self.context.complex.strategies[self.id.index()]
    }

    pub(super) fn settings(&self) -> &'c Settings {
        self.context.reference.directory().settings(self.strategy.class)
    }

    pub(super) fn implied(&self) -> Implied {
        let Context { reference, sessions, .. } = *self.context;
        Implied::of(self.strategy, |series| &self.markets[series.index()], self.floor, reference, sessions)
    }

    pub(super) fn desk(&mut self, series: SeriesId) -> Desk<'_, 'c> {
        Desk::new(self.markets, series, self.floor, self.context)
    }

    /// To be called where no place on any book is being held.
    pub(super) fn enforce(&mut self) {
        enforcement::enforce(&mut self.desk(SeriesId(0)));
    }

    pub(super) fn manner(&self, owner: Owner) -> Manner {
        Manner::of_owner(owner, &self.floor.orders)
    }

    pub(super) fn member(&self, owner: Owner) -> MemberId {
        owner.member(&self.floor.orders)
    }

    pub(super) fn has(&self, owner: Owner, instruction: Instruction) -> bool {
        matches!(owner, Owner::Order(order) if self.floor.orders[order].terms.instructions.has(instruction))
    }

    pub(super) fn name(&self, owner: Owner, side: Side) -> beryl_schemas::Interest {
        owner.name(self.id.into(), side, &self.floor.orders)
    }

    pub(super) fn get(&self, place: Place) -> &Interest<Stake> {
        self.context.complex.books.get(place)
    }

    /// What is booked on `side` at `price` or better, by price and then by time.
    pub(super) fn booked_to(&self, side: Side, price: Price) -> impl Iterator<Item = (Place, &Interest<Stake>)> {
        self.context.complex.books.iter_to(&self.book().sides[side.index()], price)
    }

    /// The best level of `side`.
    pub(super) fn top(&self, side: Side) -> impl Iterator<Item = (Place, &Interest<Stake>)> {
        self.book().best_price(side).into_iter().flat_map(move |best| self.booked_to(side, best))
    }

    /// The same, with all that is managed on that side, wherever it is booked.
    pub(super) fn within_reach(&self, side: Side, price: Price) -> impl Iterator<Item = Place> {
        let managed = &self.book().managed;
        let plain = self.booked_to(side, price).filter(|(_, interest)| !managed.contains_key(&interest.receipt));
        let managed = managed.values().filter(move |&&(its_side, _)| its_side == side);
        managed.map(|&(_, place)| place).chain(plain.map(|(place, _)| place))
    }

    /// All that rests, in the order of receipt.
    pub(super) fn resting(&self) -> Vec<(Side, Place)> {
        let on = |&side: &Side| self.booked_to(side, extreme(side.opposite())).map(move |(place, _)| (side, place));
        let mut resting = Vec::from_iter(Side::ALL.iter().flat_map(on));
        resting.sort_unstable_by_key(|&(_, place)| self.get(place).receipt);
        resting
    }

    /// New interest, with no protection yet.
    pub(super) fn receive(&mut self, owner: Owner, side: Side, open: Contracts, limit: Limit) -> Entrant {
        let limit = if let Limit::Price(price) = limit { price } else { extreme(side) };
        let (stake, receipt) = (Stake { owner, collar: None, protected: None }, self.floor.next_turn());
        Entrant { stake, side, open, limit, receipt, known_at: limit }
    }

    pub(super) fn view(&self, side: Side, place: Place) -> Entrant {
        let &Interest { owner: stake, open, limit, book, receipt, .. } = self.get(place);
        Entrant { stake, side, open, limit, receipt, known_at: book }
    }

    /// Books interest with a new time, or with the one that it is `keeping`.
    pub(super) fn rest(&mut self, entrant: &Entrant, (price, reason): (Price, Reason), keeping: Option<u64>) {
        let &Entrant { stake, side, open, limit, receipt, known_at } = entrant;
        let (time, tier) = (keeping.unwrap_or_else(|| self.floor.next_turn()), self.manner(stake.owner).tier);
        let interest = Interest { owner: stake, open, limit, book: price, display: price, receipt, time, tier };
        let complex = &mut *self.context.complex;
        let place = complex.books.insert(&mut complex.strategies[self.id.index()].sides[side.index()], interest);
        self.point(stake.owner, side, Some(place));
        if price != limit || limit == extreme(side) || self.has(stake.owner, Instruction::Ixabbo) {
            self.book_mut().managed.insert(receipt, (side, place));
        }
        if price != known_at {
            let interest = self.name(stake.owner, side);
            self.context.emit(Repriced { interest, book: price, display: price, reason });
        }
    }

    /// Takes interest off the book, to be handled again.
    pub(super) fn lift(&mut self, side: Side, place: Place) -> Entrant {
        let (entrant, complex) = (self.view(side, place), &mut *self.context.complex);
        complex.books.remove(&mut complex.strategies[self.id.index()].sides[side.index()], place);
        self.book_mut().managed.remove(&entrant.receipt);
        self.point(entrant.stake.owner, side, None);
        entrant
    }

    /// Takes strategies off resting interest, whose rest keeps its turn. Says whether they were its last.
    pub(super) fn take(&mut self, side: Side, place: Place, quantity: Contracts) -> bool {
        let is_last = quantity == self.get(place).open;
        if is_last {
            self.lift(side, place);
        } else {
            self.book_mut();
            self.context.complex.books.reduce(place, quantity);
        }
        is_last
    }

    /// Takes an order off the book, or out of the auction.
    pub(super) fn unbook(&mut self, order: OrderRef) {
        match self.floor.orders[order].held {
            Held::Strategy(place) => drop(self.lift(self.floor.orders[order].terms.side, place)),
            Held::Response => {
                let running = self.context.complex.strategies[self.id.index()].running.as_mut();
                running.expect("a response has an auction").auction.withdraw(order, &mut self.floor.orders);
            }
            Held::Nowhere => {}
        }
    }

    pub(super) fn cancel(&mut self, &Entrant { stake: Stake { owner, .. }, side, open, .. }: &Entrant, reason: Reason) {
        match owner {
            Owner::Order(order) => self.floor.dismiss(order, self.strategy.class, reason, self.context),
            _ => self.context.emit(Cancelled { interest: self.name(owner, side), quantity: open, reason }),
        }
    }

    pub(super) fn cancel_resting(&mut self, side: Side, place: Place, reason: Reason) {
        let entrant = self.lift(side, place);
        self.cancel(&entrant, reason);
    }

    /// Cancels the resting interest for which `why` has a reason, in the order of receipt.
    pub(super) fn cancel_where(&mut self, why: impl Fn(&Self, Owner) -> Option<Reason>) {
        for (side, place) in self.resting() {
            if let Some(reason) = why(self, self.get(place).owner.owner) {
                self.cancel_resting(side, place, reason);
            }
        }
    }

    #[cold]
    pub(crate) fn cancel_order(&mut self, order: OrderRef, reason: Reason) {
        self.unbook(order);
        self.floor.dismiss(order, self.strategy.class, reason, self.context);
    }

    pub(super) fn quote(&self, seat: u16, side: Side) -> Option<Place> {
        self.book().quotes.get(&seat)?[side.index()]
    }

    pub(crate) fn cancel_quote(&mut self, seat: u16, side: Side, reason: Reason) {
        if let Some(place) = self.quote(seat, side) {
            self.cancel_resting(side, place, reason);
        }
    }

    /// Has the market maker's next purge visit this strategy.
    pub(super) fn list_for_purge(&mut self, seat: u16) {
        if !self.book().quotes.contains_key(&seat) {
            self.book_mut().quotes.insert(seat, [None; 2]);
            self.context.risk.makers.note_quoted(seat, self.strategy.class, self.id.into());
        }
    }

    pub(crate) fn purge(&mut self, seat: u16, with_equotes: bool, reason: Reason) {
        Side::ALL.iter().for_each(|&side| self.cancel_quote(seat, side, reason));
        self.book_mut().quotes.remove(&seat);
        if let Some(mut running) = self.book_mut().running.take() {
            if with_equotes {
                running.auction.purge(seat, reason, self.floor, self.context)
            } else {
                self.list_for_purge(seat)
            }
            self.book_mut().running = Some(running);
        }
    }

    /// Why interest that is being handled, and so was not on the book to be cancelled, may go no further.
    pub(super) fn why_stopped(&self, owner: Owner) -> Option<Reason> {
        match owner {
            Owner::Order(order) => self.floor.orders[order].ended,
            Owner::Quote { seat, .. } => {
                self.context.risk.makers.check(seat, self.strategy.class, Kind::ComplexStandard).err()
            }
            Owner::Derived(..) => None,
        }
    }

    fn point(&mut self, owner: Owner, side: Side, place: Option<Place>) {
        let book = self.book_mut();
        match owner {
            Owner::Order(order) => self.floor.orders[order].held = place.map_or(Held::Nowhere, Held::Strategy),
            Owner::Quote { seat, .. } => book.quotes.entry(seat).or_default()[side.index()] = place,
            Owner::Derived(..) => unreachable!("a derived order is in a series"),
        }
    }
}
