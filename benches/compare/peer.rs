//! The baseline of the matching benchmarks: one `nanobook` per series, with its event log off.
//!
//! Members' ids and quote slots are resolved to nanobook's own order ids beforehand, outside the timing. It has no
//! away markets, so it is spared their quotes and what is routed, and is told where Beryl first displays what it holds
//! back.
//!
//! So is each cancelled order's place in its queue. nanobook 0.19 cancels by the place that an order had on entry, which
//! is wrong once an order ahead of it has traded: another order is removed, and matching can then loop for ever. A
//! cancel here takes the same steps through its public interface, with the true place and one look-up fewer.

use std::collections::HashMap;

use beryl_engine::{Engine, Resting};
use beryl_schemas::command::{Order, Quote, Replace};
use beryl_schemas::text::Subject;
use beryl_schemas::{Command, Event, Limit, MemberId, OrderKey, QuoteId, SeriesId};
use nanobook::{Exchange, OrderId, Price, Side, TimeInForce};

use crate::engine::{Outcome, Workload, stamp};
use crate::measure::{Timed, time};

#[derive(Clone, Copy)]
enum Call {
    Limit(Side, Price, u64, TimeInForce),
    Market(Side, u64),
    Cancel {
        id: OrderId,
        place: usize,
    },
    /// A size cut that keeps its time, which nanobook's `modify` would not.
    Reduce(OrderId, u64),
}

#[derive(Clone, Copy)]
struct Placed {
    series: SeriesId,
    id: OrderId,
    /// Fills included.
    total: u64,
    /// How many orders had joined its queue, counting itself.
    joined: usize,
}

pub(crate) struct Peer {
    books: Vec<Exchange>,
    calls: Vec<(SeriesId, Call)>,
    placed: HashMap<Subject, Placed>,
    joined: HashMap<(SeriesId, Side, Price), usize>,
}

impl Peer {
    pub(crate) fn new(workload: &Workload) -> Self {
        let series = workload.setup.iter().filter(|command| matches!(command, Command::Series(_)));
        let books = series.map(|_| Exchange::new()).collect();
        let mut peer = Self { books, calls: Vec::new(), placed: HashMap::new(), joined: HashMap::new() };
        let (mut ours, mut events) = (Engine::new(), Vec::new());
        for (seq, command) in (1..).zip(workload.setup.iter().chain(&workload.flow)) {
            events.clear();
            ours.apply(stamp(seq), command, &mut events);
            match command {
                Command::Order(_) if events.iter().any(|event| matches!(event, Event::Routed(_))) => {}
                Command::Order(order) => peer.order(order, &ours),
                Command::Cancel(cancel) => peer.cancel(Subject::Order(cancel.key)),
                Command::Replace(replace) => peer.replace(replace),
                Command::Quotes(bulk) => bulk.quotes.iter().for_each(|quote| peer.quote(bulk.member, quote, &ours)),
                _ => {}
            }
        }
        peer.books.fill_with(Exchange::new);
        peer
    }

    pub(crate) fn run(&self) -> Timed<Outcome> {
        let mut books = self.books.clone();
        let (elapsed, ()) = time(|| {
            self.calls.iter().for_each(|&(series, call)| perform(&mut books[series.index()], call));
            Ok(())
        })?;
        let mut outcome = Outcome::default();
        for book in &books {
            book.trades().iter().for_each(|trade| outcome.add_trade(trade.price.0, trade.quantity));
            let tops = [book.book().bids(), book.book().asks()].into_iter().filter_map(|side| side.best_level());
            outcome.top_value += tops.map(|level| level.price().0.unsigned_abs() * level.total_quantity()).sum::<u64>();
        }
        Ok((elapsed, outcome))
    }

    fn call(&mut self, series: SeriesId, call: Call) {
        self.calls.push((series, call));
        perform(&mut self.books[series.index()], call);
    }

    fn resting(&self, series: SeriesId, id: OrderId) -> Option<nanobook::Order> {
        self.books[series.index()].get_order(id).filter(|order| order.is_active()).cloned()
    }

    fn submit(&mut self, subject: Subject, series: SeriesId, total: u64, call: Call) {
        let id = self.books[series.index()].book().peek_next_order_id();
        self.call(series, call);
        if let Some(order) = self.resting(series, id).filter(|order| order.time_in_force == TimeInForce::GTC) {
            let joined = self.joined.entry((series, order.side, order.price)).or_default();
            *joined += 1;
            self.placed.insert(subject, Placed { series, id, total, joined: *joined });
        }
    }

    fn cancel(&mut self, subject: Subject) {
        let Some(Placed { series, id, joined, .. }) = self.placed.remove(&subject) else { return };
        let place = self.resting(series, id).map_or(0, |order| {
            let queue = self.books[series.index()].book().side(order.side).get_level(order.price).expect("it rests");
            queue.raw_len() - 1 - (self.joined[&(series, order.side, order.price)] - joined)
        });
        self.call(series, Call::Cancel { id, place });
    }

    fn order(&mut self, order: &Order, ours: &Engine) {
        let (side, quantity) = (side(order.side), order.quantity.into());
        let tif = match order.tif {
            beryl_schemas::TimeInForce::Ioc | beryl_schemas::TimeInForce::Opg => TimeInForce::IOC,
            beryl_schemas::TimeInForce::Fok => TimeInForce::FOK,
            _ => TimeInForce::GTC,
        };
        let call = match order.limit {
            Limit::Price(limit) => Call::Limit(side, displayed(ours.resting_order(&order.key), limit), quantity, tif),
            Limit::Market => Call::Market(side, quantity),
        };
        self.submit(Subject::Order(order.key), order.instrument.series().expect("the flow is simple"), quantity, call);
    }

    fn replace(&mut self, replace: &Replace) {
        let Limit::Price(limit) = replace.limit else { panic!("nanobook cannot modify to a market order") };
        let (old, new) = (Subject::Order(replace.key), Subject::Order(OrderKey { id: replace.new_id, ..replace.key }));
        let Some(&placed @ Placed { series, id, .. }) = self.placed.get(&old) else { return };
        let Some(order) = self.resting(series, id) else { return self.cancel(old) };
        let total = u64::from(replace.quantity);
        let open = (order.remaining_quantity + total).saturating_sub(placed.total);
        if (1..order.remaining_quantity).contains(&open) && order.price == price(limit) {
            self.call(series, Call::Reduce(id, placed.total - total));
            self.placed.insert(new, Placed { total, ..placed });
            return;
        }
        self.cancel(old);
        if open > 0 {
            self.submit(new, series, total, Call::Limit(order.side, price(limit), open, TimeInForce::GTC));
        }
    }

    fn quote(
        &mut self,
        member: MemberId,
        &Quote { instrument, price: limit, size, side: way, post_only, .. }: &Quote,
        ours: &Engine,
    ) {
        let (id, series) =
            (QuoteId { instrument, member, side: way }, instrument.series().expect("the flow is simple"));
        self.cancel(Subject::Quote(id));
        let resting = ours.resting_quote(id);
        if size.0 > 0 && (resting.is_some() || !post_only) {
            let call = Call::Limit(side(way), displayed(resting, limit), size.into(), TimeInForce::GTC);
            self.submit(Subject::Quote(id), series, size.into(), call);
        }
    }
}

fn displayed(resting: Option<Resting>, limit: beryl_schemas::Price) -> Price {
    price(resting.map_or(limit, |resting| resting.display))
}

#[inline]
fn perform(book: &mut Exchange, call: Call) {
    match call {
        Call::Limit(side, price, quantity, tif) => drop(book.submit_limit(side, price, quantity, tif)),
        Call::Market(side, quantity) => drop(book.submit_market(side, quantity)),
        Call::Cancel { id, place } => {
            let Some(order) = book.book_mut().get_order_mut(id).filter(|order| order.is_active()) else { return };
            let (side, price, open) = (order.side, order.price, order.remaining_quantity);
            order.cancel();
            book.book_mut().side_mut(side).mark_tombstone(price, place, open);
        }
        Call::Reduce(id, quantity) => {
            let order = book.book_mut().get_order_mut(id).expect("it rests");
            order.remaining_quantity -= quantity;
            let (side, price) = (order.side, order.price);
            book.book_mut().side_mut(side).get_level_mut(price).expect("it rests").decrease_quantity(quantity);
        }
    }
}

fn side(side: beryl_schemas::Side) -> Side {
    if side == beryl_schemas::Side::Buy { Side::Buy } else { Side::Sell }
}

fn price(price: beryl_schemas::Price) -> Price {
    Price(price.units().into())
}
