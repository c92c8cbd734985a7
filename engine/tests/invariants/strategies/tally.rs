//! What the events alone say of each order, and what each trade must keep to.

use std::collections::BTreeMap;

use beryl_engine::Engine;
use beryl_schemas::event::*;
use beryl_schemas::*;

#[derive(Debug)]
struct Open {
    key: OrderKey,
    terms: Accepted,
    open: u32,
    /// It is an Agency Order that has been guaranteed its fill.
    is_stopped: bool,
}

/// A strategy's trade, and what its legs have come to so far.
struct Parent {
    trade: StrategyTrade,
    /// What each leg has yet to trade.
    owed: BTreeMap<Product, u64>,
    /// What the buyer has yet to pay, in $0.0001.
    unpaid: i64,
}

#[derive(Default)]
pub(super) struct Tally {
    orders: BTreeMap<OrderId, Open>,
    /// Each series' book bid and offer before the command, and whether a Priority Customer is at each.
    legs: Vec<[Option<(Price, bool)>; 2]>,
}

impl Tally {
    pub(super) fn look_at_legs(&mut self, engine: &Engine) {
        self.legs = Vec::from_iter((0..5).map(|series| {
            [Side::Buy, Side::Sell].map(|side| {
                let mut ladder = engine.ladder(SeriesId(series), side);
                ladder.retain(|booked| booked.tier != Reason::Derived);
                let best = ladder.first()?.book;
                Some((best, ladder.iter().any(|booked| booked.book == best && booked.origin == Origin::Customer)))
            })
        }));
    }

    pub(super) fn record(&mut self, command: &Command, events: &[Event], engine: &Engine) {
        let (directory, mut parent) = (engine.directory(), None::<Parent>);
        // While nothing has happened in a series, its market is as it was before the command.
        let mut are_legs_known = matches!(command, Command::Order(order) if order.instrument.series().is_none());
        for event in events {
            match *event {
                Event::Accepted(terms) => {
                    let is_prime = matches!(command, Command::Paired(paired) if paired.pairing == Pairing::Prime);
                    let is_stopped = is_prime && terms.instructions.has(Instruction::Agency);
                    self.orders.insert(terms.id, Open { key: terms.order, terms, open: terms.quantity.0, is_stopped });
                }
                Event::Replaced(Replaced { order, to, open, price, .. }) => {
                    let order = self.orders.get_mut(&order).unwrap();
                    (order.key, order.open, order.terms.price) = (to, open.0, price);
                }
                Event::Cancelled(Cancelled { interest, quantity, .. }) => {
                    are_legs_known &= self.is_complex(interest);
                    if let Interest::Order(order) = interest {
                        assert!(!self.orders[&order].is_stopped, "an Agency Order is not filled");
                        self.spend(order, quantity);
                    }
                }
                Event::StrategyTrade(trade) => {
                    assert!(parent.is_none(), "the last strategy's legs are not complete");
                    are_legs_known &= trade.buy.is_some() && trade.sell.is_some();
                    parent = Some(self.strategy_trade(trade, directory));
                }
                Event::Trade(trade) => {
                    assert!(
                        trade.price > Price::ZERO && trade.price.units() % 100 == 0 && trade.quantity > Contracts::ZERO
                    );
                    let is_leg = self.is_complex(trade.buy) || self.is_complex(trade.sell);
                    self.fill([Some(trade.buy), Some(trade.sell)], trade.series.into(), trade.quantity, trade.price);
                    if is_leg {
                        let parent = parent.as_mut().expect("a leg has a strategy's trade");
                        let value = i64::from(trade.price.units()) * 100 * i64::from(trade.quantity.0);
                        parent.add(
                            Product::Option(trade.series),
                            trade.quantity.into(),
                            value,
                            [trade.buy, trade.sell],
                            directory,
                        );
                        if are_legs_known && parent.trade.mechanism != Mechanism::Cprime {
                            self.check_leg(&trade, &parent.trade, events, directory);
                        }
                    }
                }
                Event::StockLeg(stock) if stock.reason == Reason::StockSent => {
                    let error = (i64::from(stock.price.units()) * i64::from(stock.shares) - stock.value.0).abs();
                    assert!(2 * error <= stock.shares.into(), "the stock's price is its value, rounded");
                    let parent = parent.as_mut().expect("a leg has a strategy's trade");
                    parent.add(
                        Product::Stock(stock.class),
                        stock.shares.into(),
                        stock.value.0,
                        [stock.buy, stock.sell],
                        directory,
                    );
                }
                Event::AuctionEnded(_) | Event::Top(_) => are_legs_known = false,
                _ => {}
            }
            if let Some(done) = parent.take_if(|parent| parent.owed.values().all(|&owed| owed == 0)) {
                assert_eq!(done.unpaid, 0, "the legs add up to the net price");
            }
        }
        assert!(parent.is_none(), "all legs trade, or none");
        self.orders.retain(|_, order| order.open > 0);
        self.orders.values().for_each(|order| check_is_held(order, engine));
    }

    pub(super) fn end_day(&self) {
        assert!(self.orders.values().all(|order| order.terms.tif == TimeInForce::Gtc), "{:?}", self.orders);
    }

    fn strategy_trade(&mut self, trade: StrategyTrade, directory: &Directory) -> Parent {
        self.fill([trade.buy, trade.sell], trade.strategy.into(), trade.quantity, trade.price);
        let legs = &directory.strategies()[trade.strategy.index()].legs;
        let owed =
            legs.iter().map(|leg| (leg.product, u64::from(leg.ratio.unsigned_abs()) * u64::from(trade.quantity)));
        Parent {
            trade,
            owed: owed.collect(),
            unpaid: i64::from(trade.price.units()) * 100 * i64::from(trade.quantity.0),
        }
    }

    /// Nobody does worse than its limit, which for an Agency Order is its stop.
    fn fill(&mut self, parties: [Option<Interest>; 2], instrument: Instrument, quantity: Contracts, price: Price) {
        for (party, side) in parties.into_iter().zip([Side::Buy, Side::Sell]) {
            let Some(Interest::Order(id)) = party else { continue };
            let Open { terms, .. } = self.orders[&id];
            if terms.instrument == instrument {
                // The contra side improves on its own price only by auto-match.
                let is_within = !matches!(terms.price, Limit::Price(limit) if !side.reaches(limit, price));
                assert!(
                    terms.side == side && (is_within || terms.instructions.has(Instruction::Contra)),
                    "a limit is broken"
                );
                self.spend(id, quantity);
            }
        }
    }

    fn spend(&mut self, order: OrderId, quantity: Contracts) {
        let order = self.orders.get_mut(&order).unwrap();
        order.open = order.open.checked_sub(quantity.0).expect("no more is spent than is open");
    }

    fn is_complex(&self, interest: Interest) -> bool {
        let instrument = match interest {
            Interest::Order(order) => self.orders[&order].terms.instrument,
            Interest::Quote(quote) => quote.instrument,
        };
        instrument.strategy().is_some()
    }

    /// Rule 518(c)(1): inside its own market, and at a Priority Customer's price only if another leg is better than its own.
    fn check_leg(&self, leg: &Trade, parent: &StrategyTrade, events: &[Event], directory: &Directory) {
        let strategy = &directory.strategies()[parent.strategy.index()];
        let numbers = parent.id.number + 1..=parent.id.number + strategy.options().count() as u64;
        let siblings = events.iter().filter_map(|event| match event {
            Event::Trade(trade) if numbers.contains(&trade.id.number) => Some(trade),
            _ => None,
        });
        let sign = |series| strategy.options().find(|option| option.0 == series).unwrap().1;
        for &side in Side::ALL {
            let market = |trade: &Trade| self.legs[trade.series.index()][sign(trade.series).side(side).index()];
            let Some((best, has_customer)) = market(leg) else { continue };
            assert!(sign(leg.series).side(side).reaches(leg.price, best), "a leg is outside its market");
            let improves = |trade: &Trade| market(trade).is_none_or(|(best, _)| best != trade.price);
            assert!(!has_customer || siblings.clone().any(improves), "it goes ahead of a Priority Customer");
        }
    }
}

impl Parent {
    fn add(&mut self, product: Product, quantity: u64, value: i64, parties: [Interest; 2], directory: &Directory) {
        let leg =
            directory.strategies()[self.trade.strategy.index()].legs.iter().find(|leg| leg.product == product).unwrap();
        for (own, side) in [(self.trade.buy, Side::Buy), (self.trade.sell, Side::Sell)] {
            assert!(
                own.is_none_or(|own| own == parties[leg.side(side).index()]),
                "a party is on the wrong side of a leg"
            );
        }
        let owed = self.owed.get_mut(&product).unwrap();
        *owed = owed.checked_sub(quantity).expect("the legs trade in ratio");
        self.unpaid -= i64::from(leg.ratio.signum()) * value;
    }
}

/// Contracts are conserved: a book or an auction holds just what the events leave, but for any that are away.
fn check_is_held(order: &Open, engine: &Engine) {
    let auctioned = engine.auction(order.terms.instrument).into_iter().flat_map(|auction| auction.interest);
    let held = auctioned.filter(|held| held.holder.interest == Interest::Order(order.terms.id)).map(|held| held.open);
    let routes = order.terms.instrument.series().into_iter().flat_map(|series| engine.routes(series));
    let away =
        routes.filter(|route| route.holder.interest == Interest::Order(order.terms.id)).map(|route| route.quantity);
    let resting = engine.resting_order(&order.key).map(|resting| resting.open);
    assert_eq!(held.chain(away).chain(resting).map(|open| open.0).sum::<u32>(), order.open, "{order:?}");
}
