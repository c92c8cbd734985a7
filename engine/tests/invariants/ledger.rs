//! An auditor's picture of the exchange, drawn from commands and events alone. Each event must fit what came before.

use std::collections::{BTreeMap, BTreeSet};

use beryl_schemas::event::*;
use beryl_schemas::*;

use crate::flow::STRIKE;
use crate::recount::Recount;

const MAX_PUT: Price = Price::from_units(STRIKE.units() + 1_000);
const DEFAULT_PROTECT: u8 = 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Live {
    pub(crate) key: Option<OrderKey>,
    pub(crate) series: SeriesId,
    pub(crate) side: Side,
    pub(crate) limit: Limit,
    pub(crate) tif: TimeInForce,
    pub(crate) origin: Origin,
    pub(crate) instructions: Instructions,
    protect: u8,
    /// The most aggressive price that its limit, its price protection and the Max Put price allow.
    pub(crate) bound: Price,
    /// Here.
    pub(crate) open: u32,
    /// Traded, here or away, or lost to an away market's silence.
    spent: u32,
    pub(crate) book: Price,
    pub(crate) display: Price,
    /// Whether the present command gave it that display.
    pub(crate) is_newly_displayed: bool,
}

#[derive(Default)]
pub(crate) struct Ledger {
    pub(crate) directory: Directory,
    /// What has contracts here or away.
    pub(crate) live: BTreeMap<Interest, Live>,
    pub(crate) open: BTreeSet<SeriesId>,
    pub(crate) tops: BTreeMap<(SeriesId, Side), (Best, Best)>,
    away: BTreeMap<(SeriesId, MarketCode), [Best; 2]>,
    self_help: BTreeSet<MarketCode>,
    /// What is unanswered, and the worst price at which any of it was sent.
    pub(crate) routes: BTreeMap<(OrderId, MarketCode), (u32, Price)>,
    orders: Vec<OrderId>,
}

impl Live {
    pub(crate) fn has(&self, instruction: Instruction) -> bool {
        self.instructions.has(instruction)
    }

    pub(crate) fn is_routable(&self) -> bool {
        matches!(self.origin, Origin::Customer | Origin::Professional)
            && matches!(self.tif, TimeInForce::Day | TimeInForce::Gtc | TimeInForce::Opg)
            && ![Instruction::Dnr, Instruction::PostOnly, Instruction::Iso].iter().any(|&one| self.has(one))
    }

    pub(crate) fn takes(&self, price: Price) -> bool {
        self.side.reaches(self.bound, price)
    }
}

pub(crate) fn best(side: Side, shown: impl Iterator<Item = Best>) -> Best {
    let shown = Vec::from_iter(shown.filter(|best| best.size > 0 && best.price > Price::ZERO));
    let price = shown.iter().map(|best| best.price).max_by_key(|&price| side.rank(price)).unwrap_or_default();
    Best::new(price, shown.iter().filter(|best| best.price == price).map(|best| best.size).sum())
}

pub(crate) fn price_of(best: Best) -> Option<Price> {
    (best.size > 0).then_some(best.price)
}

impl Ledger {
    pub(crate) fn recent_order(&self, back: usize) -> Option<OrderKey> {
        self.orders.iter().rev().filter_map(|&id| self.live.get(&Interest::Order(id))?.key).nth(back)
    }

    pub(crate) fn terms(&self, key: OrderKey) -> (Side, Limit) {
        self.live.values().find(|live| live.key == Some(key)).map(|live| (live.side, live.limit)).unwrap()
    }

    pub(crate) fn route(&self, back: usize) -> Option<(OrderKey, MarketCode, u32, Price)> {
        let (&(order, market), &(open, price)) = self.routes.iter().nth_back(back % self.routes.len().max(1))?;
        Some((self.live[&Interest::Order(order)].key?, market, open, price))
    }

    pub(crate) fn ticks(&self, series: SeriesId) -> Ticks {
        self.directory.classes()[self.directory.series()[series.index()].class.index()].ticks
    }

    pub(crate) fn resting(&self, series: SeriesId, side: Side) -> impl Iterator<Item = &Live> {
        self.live.values().filter(move |live| (live.series, live.side) == (series, side) && live.open > 0)
    }

    pub(crate) fn best_book(&self, series: SeriesId, side: Side) -> Option<Price> {
        price_of(best(side, self.resting(series, side).map(|live| Best::new(live.book, 1))))
    }

    pub(crate) fn ebbo(&self, series: SeriesId, side: Side) -> Best {
        let shown = self.resting(series, side).filter(|_| self.open.contains(&series));
        best(side, shown.map(|live| Best::new(live.display, live.open.into())))
    }

    pub(crate) fn abbo(&self, series: SeriesId, side: Side) -> Best {
        let counted =
            self.away.iter().filter(|((quoted, market), _)| *quoted == series && !self.self_help.contains(market));
        best(side, counted.map(|(_, sides)| sides[side.index()]))
    }

    pub(crate) fn nbbo(&self, series: SeriesId, side: Side) -> Best {
        best(side, [self.ebbo(series, side), self.abbo(series, side)].into_iter())
    }

    pub(crate) fn away_of(&self, name: Interest) -> u32 {
        self.routes.iter().filter(|((id, _), _)| name == Interest::Order(*id)).map(|(_, (open, _))| open).sum()
    }

    pub(crate) fn record(&mut self, now: Timestamp, command: &Command, events: &[Event], recount: &mut Recount) {
        self.live.values_mut().for_each(|live| live.is_newly_displayed = false);
        self.directory.apply(command).unwrap();
        if let Command::Away(away) = command
            && !matches!(events, [Event::Refused(_)])
        {
            self.away.insert((away.series, away.market), [away.bid, away.ask]);
        }
        recount.command(command);
        for event in events {
            recount.event(now, command, event, self);
            self.event(command, event);
        }
        let routes = &self.routes;
        self.live.retain(|&name, live| live.open > 0 || routes.keys().any(|&(id, _)| name == Interest::Order(id)));
        recount.end_command(self);
    }

    fn event(&mut self, command: &Command, event: &Event) {
        match *event {
            Event::Accepted(Accepted { order, id, side, quantity, instrument, price, origin, tif, instructions }) => {
                let series = instrument.series().unwrap();
                let Command::Order(sent) = command else { panic!("nothing was sent") };
                let protect = sent.protect.unwrap_or(DEFAULT_PROTECT);
                let terms = Live { key: Some(order), tif, origin, instructions, protect, ..plain(series, side) };
                self.orders.push(id);
                self.arrive(Interest::Order(id), terms, quantity.0, price);
            }
            Event::Quoted(Quoted { quote, size, price, instructions }) => {
                self.arrive(
                    Interest::Quote(quote),
                    Live { instructions, ..plain(quote.instrument.series().unwrap(), quote.side) },
                    size.0,
                    Limit::Price(price),
                );
            }
            Event::Replaced(Replaced { order, to, quantity, open, price, reason }) => {
                let (name, live) = (Interest::Order(order), self.get(Interest::Order(order)));
                assert_eq!(open.0 + live.spent, quantity.0, "a replace's total is what is open and what has traded");
                (live.key, live.open) = (Some(to), open.0);
                if reason == Reason::PriorityLost {
                    self.arrive(name, self.live[&name], open.0, price);
                }
            }
            Event::Resubmitted(Resubmitted { order, quantity, .. }) => {
                let live = self.live[&Interest::Order(order)];
                assert_eq!(live.open, quantity.0);
                // In an opening, the events do not say what else has left the book to be handled again.
                self.arrive(Interest::Order(order), Live { protect: 20, ..live }, live.open, live.limit);
                self.get(Interest::Order(order)).bound = self.outer_bound(&live);
            }
            Event::Repriced(Repriced { interest, book, display, reason }) => {
                let live = self.get(interest);
                assert!(live.takes(book) && (display == Price::ZERO || live.side.reaches(book, display)));
                live.is_newly_displayed |= live.display != display;
                (live.book, live.display) = (book, display);
                if matches!(reason, Reason::ZeroBid | Reason::OpeningZeroBid) {
                    live.limit = Limit::Price(book);
                }
            }
            Event::Cancelled(Cancelled { interest, quantity, reason }) if quantity > Contracts::ZERO => {
                let live = self.get(interest);
                live.open = live.open.checked_sub(quantity.0).expect("no more is cancelled than is here");
                live.spent += if reason == Reason::AwaySilent { quantity.0 } else { 0 };
                assert!(live.open == 0 || reason == Reason::AwaySilent, "a cancel takes all that is here");
            }
            Event::Trade(trade) => self.trade(&trade),
            Event::Routed(route) => self.send(&route),
            Event::AwayFilled(AwayFilled { order, market, quantity, price }) => {
                let sent_at = self.answer(order, market, quantity);
                let live = self.get(Interest::Order(order));
                assert!(live.side.reaches(sent_at, price), "an away fill is at the route's price or better");
                live.spent += quantity.0;
            }
            Event::Returned(Returned { order, market, quantity, reason }) => {
                self.answer(order, market, quantity);
                let limit = self.effective_limit(&self.live[&Interest::Order(order)]);
                let live = self.get(Interest::Order(order));
                if live.open == 0 {
                    (live.book, live.display) = (limit, limit);
                }
                live.open += quantity.0;
                live.is_newly_displayed |= reason == Reason::AwayCancelled;
            }
            Event::Opened(Opened { series, .. }) => {
                assert!(self.open.insert(series));
                self.live.values_mut().for_each(|live| live.is_newly_displayed |= live.series == series);
            }
            Event::StatusChanged(StatusChanged { class, status: Status::Halted | Status::Closed, .. }) => {
                self.open.retain(|series| self.directory.series()[series.index()].class != class);
            }
            Event::TradableChanged(TradableChanged { series, on: false }) => drop(self.open.remove(&series)),
            Event::SelfHelpChanged(SelfHelpChanged { market, on: true }) => drop(self.self_help.insert(market)),
            Event::SelfHelpChanged(SelfHelpChanged { market, on: false }) => drop(self.self_help.remove(&market)),
            Event::Top(Top { series, side, ebbo, nbbo }) => {
                assert_ne!(self.tops.insert((series, side), (ebbo, nbbo)).unwrap_or_default(), (ebbo, nbbo));
            }
            _ => {}
        }
    }

    fn get(&mut self, name: Interest) -> &mut Live {
        self.live.get_mut(&name).expect("an event is about interest that is live")
    }

    pub(crate) fn effective_limit(&self, live: &Live) -> Price {
        if let Limit::Price(price) = live.limit { price } else { self.ticks(live.series).extreme(live.side) }
    }

    fn outer_bound(&self, live: &Live) -> Price {
        let is_put_bid = live.side == Side::Buy && self.directory.series()[live.series.index()].right == Right::Put;
        self.effective_limit(live).min(if is_put_bid { MAX_PUT } else { Price::MAX })
    }

    fn arrive(&mut self, name: Interest, terms: Live, open: u32, limit: Limit) {
        self.live.remove(&name);
        let mut live = Live { open, limit, is_newly_displayed: true, ..terms };
        let (Live { series, side, .. }, limit) = (live, self.effective_limit(&live));
        (live.book, live.display, live.bound) = (limit, limit, self.outer_bound(&live));

        // Rule 515(c)(1).
        let (own, away) = (price_of(self.ebbo(series, side)), price_of(self.abbo(series, side.opposite())));
        let crossed = own.filter(|&own| away.is_some_and(|away| side.rank(own) > side.rank(away)));
        let is_protected =
            self.open.contains(&series) && live.origin != Origin::MarketMaker && !live.has(Instruction::Iso);
        if let Some(from) = crossed.or(price_of(self.nbbo(series, side.opposite()))).filter(|_| is_protected) {
            let cents = (1..).map(|cents| {
                Price::from_units(from.units() + if side == Side::Buy { cents * 100 } else { cents * -100 })
            });
            let last = cents.filter(|&price| self.ticks(series).permits(price)).take(live.protect.into()).last();
            live.bound = side.tighter(live.bound, last.unwrap_or(from));
        }
        self.live.insert(name, live);
    }

    fn trade(&mut self, &Trade { series, quantity, price, buy, sell, aggressor, .. }: &Trade) {
        assert!(self.open.contains(&series) && self.ticks(series).permits(price) && quantity > Contracts::ZERO);
        let [buyer, seller] = [buy, sell].map(|name| {
            if let Interest::Quote(quote) = name { quote.member } else { self.live[&name].key.unwrap().member }
        });
        assert!(
            buyer != seller || self.directory.members()[buyer.index()].role == Role::Eem,
            "a market maker trades with itself"
        );
        for (name, side) in [(buy, Side::Buy), (sell, Side::Sell)] {
            let (live, away) = (self.live[&name], price_of(self.abbo(series, side.opposite())));
            assert!((live.series, live.side) == (series, side) && live.takes(price), "a limit is broken");
            // Rule 515(a). An ISO is exempt, and so is what an away market crossed after it was displayed.
            let is_firm = aggressor != Some(side) && live.display == price && live.book == price;
            let is_through = away.is_some_and(|away| !side.reaches(away, price));
            assert!(!is_through || is_firm || live.has(Instruction::Iso), "it trades through the ABBO");
            if aggressor == Some(side) {
                assert!(!live.has(Instruction::PostOnly), "Post-Only interest takes liquidity");
            } else if aggressor.is_some() {
                assert_eq!(live.book, price, "a trade is at the resting book price");
            }
            let live = self.get(name);
            live.open = live.open.checked_sub(quantity.0).expect("no more trades than is here");
            live.spent += quantity.0;
        }
    }

    fn send(&mut self, &Routed { order, market, series, side, quantity, price, .. }: &Routed) {
        let (live, abbo) = (self.live[&Interest::Order(order)], self.abbo(series, side.opposite()));
        assert!(
            live.is_routable() && live.takes(price) && self.open.contains(&series) && !self.self_help.contains(&market)
        );
        let shown = &mut self.away.get_mut(&(series, market)).unwrap()[side.opposite().index()];
        assert!(shown.price == abbo.price && side.reaches(price, shown.price), "a route goes to the ABBO");
        shown.size = shown.size.checked_sub(quantity.into()).expect("no more is routed than is shown");
        self.get(Interest::Order(order)).open =
            live.open.checked_sub(quantity.0).expect("no more is routed than is here");
        let (open, worst) = self.routes.entry((order, market)).or_insert((0, price));
        (*open, *worst) = (*open + quantity.0, side.opposite().tighter(*worst, price));
    }

    fn answer(&mut self, order: OrderId, market: MarketCode, quantity: Contracts) -> Price {
        let (open, price) = self.routes.remove(&(order, market)).expect("it was routed");
        let left = open.checked_sub(quantity.0).expect("no more comes back than was routed");
        self.routes.extend((left > 0).then_some(((order, market), (left, price))));
        price
    }
}

/// A market maker's interest, before its size and price are known.
fn plain(series: SeriesId, side: Side) -> Live {
    Live {
        key: None,
        series,
        side,
        limit: Limit::Market,
        tif: TimeInForce::Day,
        origin: Origin::MarketMaker,
        instructions: Instructions::NONE,
        protect: 0,
        bound: Price::ZERO,
        open: 0,
        spent: 0,
        book: Price::ZERO,
        display: Price::ZERO,
        is_newly_displayed: false,
    }
}
