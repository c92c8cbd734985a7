//! A small, slow exchange, written from `docs/rules.md`: one flat list of interest, searched afresh for every question.

use std::collections::BTreeMap;

use beryl_schemas::command::{Cancel, Order, Quote, Replace};
use beryl_schemas::event::*;
use beryl_schemas::*;

use crate::{CLASSES, MEMBERS, SERIES};

#[derive(Clone, Copy)]
struct Live {
    name: Interest,
    key: Option<OrderKey>,
    series: SeriesId,
    side: Side,
    /// `None` for a market order.
    price: Option<i64>,
    open: u64,
    total: u64,
    origin: Origin,
    tif: TimeInForce,
}

#[derive(Default)]
pub(crate) struct Model {
    /// Earliest first.
    book: Vec<Live>,
    used: Vec<OrderKey>,
    shown: BTreeMap<(SeriesId, Side), Best>,
    settings: BTreeMap<Setting, u64>,
    orders: u32,
    trades: u64,
    events: Vec<Event>,
}

fn size(contracts: u64) -> Contracts {
    Contracts(contracts.try_into().unwrap())
}

fn units(price: Price) -> i64 {
    price.units().into()
}

fn limit_units(limit: Limit) -> Option<i64> {
    if let Limit::Price(price) = limit { Some(units(price)) } else { None }
}

/// Whether interest on `side`, limited to `limit`, would take `price`.
fn takes(side: Side, limit: Option<i64>, price: i64) -> bool {
    limit.is_none_or(|limit| if side == Side::Buy { price <= limit } else { price >= limit })
}

fn best(side: Side, quotes: Vec<(i64, u64)>) -> Best {
    let prices = quotes.iter().filter(|quote| quote.1 > 0).map(|quote| quote.0);
    let Some(price) = (if side == Side::Buy { prices.max() } else { prices.min() }) else { return Best::NONE };
    Best::new(
        Price::from_units(price as i32),
        quotes.iter().filter(|quote| quote.0 == price).map(|quote| quote.1).sum(),
    )
}

fn price_of(best: Best) -> Option<i64> {
    (best.size > 0).then(|| units(best.price))
}

fn check(holds: bool, reason: Reason) -> Result<(), Reason> {
    if holds { Ok(()) } else { Err(reason) }
}

fn check_price(series: SeriesId, price: i64) -> Result<(), Reason> {
    check((1..=999_999_900).contains(&price), Reason::InvalidPrice)?;
    let increment = match (CLASSES[SERIES[series.index()]].0, price < 30_000) {
        (Ticks::PennyAll, _) | (Ticks::Penny, true) => 100,
        (Ticks::Penny, false) | (Ticks::Nickel, true) => 500,
        _ => 1000,
    };
    check(price % increment == 0, Reason::OffIncrement)
}

impl Model {
    pub(crate) fn apply(&mut self, command: &Command) -> Vec<Event> {
        match command {
            Command::Set(set) => set.values.iter().for_each(|&setting| {
                self.settings.insert(setting.setting, setting.value);
                self.events.push(SettingChanged { class: Classes::All, setting }.into());
            }),
            Command::Order(order) => {
                self.order(order)
                    .unwrap_or_else(|reason| self.reject(order.key, Request::Order, order.key.member, reason));
            }
            Command::Cancel(cancel) => {
                self.cancel(cancel)
                    .unwrap_or_else(|reason| self.reject(cancel.key, Request::Cancel, cancel.sender, reason));
            }
            Command::Replace(replace) => {
                let key = OrderKey { id: replace.new_id, ..replace.key };
                self.replace(replace, key)
                    .unwrap_or_else(|reason| self.reject(key, Request::Replace, replace.sender, reason));
            }
            Command::Quotes(bulk) if bulk.quotes.is_empty() => {
                self.events.push(Refused { reason: Reason::BulkSize }.into())
            }
            Command::Quotes(bulk) => bulk.quotes.iter().for_each(|quote| {
                let id = QuoteId { instrument: quote.instrument, member: bulk.member, side: quote.side };
                self.quote(id, quote)
                    .unwrap_or_else(|reason| self.events.push(QuoteRejected { quote: id, reason }.into()));
            }),
            _ => unreachable!(),
        }
        self.show_tops();
        std::mem::take(&mut self.events)
    }

    fn reject(&mut self, order: OrderKey, request: Request, by: MemberId, reason: Reason) {
        self.events.push(Rejected { order, request, by, reason }.into());
    }

    fn local(&self, series: SeriesId, side: Side) -> Vec<(i64, u64)> {
        let here = self.book.iter().filter(|live| (live.series, live.side) == (series, side));
        here.map(|live| (live.price.unwrap(), live.open)).collect()
    }

    fn top(&self, series: SeriesId, side: Side) -> Option<i64> {
        price_of(best(side, self.local(series, side)))
    }

    fn show_tops(&mut self) {
        for (series, &side) in
            (0..SERIES.len() as u32).flat_map(|id| Side::ALL.iter().map(move |side| (SeriesId(id), side)))
        {
            let ebbo = best(side, self.local(series, side));
            if self.shown.insert((series, side), ebbo).unwrap_or_default() != ebbo {
                self.events.push(Top { series, side, ebbo, nbbo: ebbo }.into());
            }
        }
    }

    /// A replace that only cuts the size is not checked against the market.
    fn check_order(&mut self, key: OrderKey, live: &Live, only_cuts: bool) -> Result<(), Reason> {
        check((1..=999_999).contains(&live.total), Reason::InvalidSize)?;
        live.price
            .map_or(check(live.tif != TimeInForce::Fok, Reason::NeedsLimit), |price| check_price(live.series, price))?;
        if !only_cuts {
            self.monitor(live)?;
        }
        check(!self.used.contains(&key), Reason::DuplicateId)?;
        self.used.push(key);
        Ok(())
    }

    fn monitor(&self, live: &Live) -> Result<(), Reason> {
        match (live.price, live.side, self.top(live.series, Side::Buy), self.top(live.series, Side::Sell)) {
            (None, Side::Sell, None, offer) => check(offer.is_some_and(|offer| offer <= 1_000), Reason::ZeroBid),
            (None, _, bid, Some(offer)) => check(offer - bid.unwrap_or(0) < 50_000, Reason::WideMarket),
            (Some(price), Side::Buy, _, Some(offer)) => {
                check(price < offer + (offer / 2).clamp(2_500, 25_000), Reason::ThroughMarket)
            }
            (Some(price), Side::Sell, Some(bid), _) => {
                check(bid <= 2_500 || price > bid - (bid / 2).min(25_000), Reason::ThroughMarket)
            }
            _ => Ok(()),
        }
    }

    fn order(&mut self, order: &Order) -> Result<(), Reason> {
        let &Order { key, instrument, quantity, limit, side, origin, tif, .. } = order;
        let series = instrument.series().unwrap_or(SeriesId(u32::MAX));
        check(key.member.index() < MEMBERS.len(), Reason::UnknownMember)?;
        check(series.index() < SERIES.len(), Reason::UnknownSeries)?;
        let (id, total, instructions) = (OrderId(self.orders), quantity.into(), Instructions::NONE);
        let (name, price) = (Interest::Order(id), limit_units(limit));
        let live = Live { name, key: Some(key), series, side, price, open: total, total, origin, tif };
        self.check_order(key, &live, false)?;
        self.orders += 1;
        self.events.push(
            Accepted {
                order: key,
                id,
                side,
                quantity,
                instrument: series.into(),
                price: limit,
                origin,
                tif,
                instructions,
            }
            .into(),
        );
        self.arrive(live);
        Ok(())
    }

    fn find(&self, key: OrderKey, sender: MemberId) -> Result<usize, Reason> {
        check(sender == key.member, Reason::NotOwner)?;
        check(self.used.contains(&key), Reason::UnknownOrder)?;
        self.book.iter().position(|live| live.key == Some(key)).ok_or(Reason::TooLate)
    }

    fn end(&mut self, live: Live, reason: Reason) {
        self.events.push(Cancelled { interest: live.name, quantity: size(live.open), reason }.into());
    }

    fn cancel(&mut self, cancel: &Cancel) -> Result<(), Reason> {
        let live = self.book.remove(self.find(cancel.key, cancel.sender)?);
        self.end(live, Reason::Requested);
        Ok(())
    }

    fn replace(&mut self, replace: &Replace, to: OrderKey) -> Result<(), Reason> {
        let at = self.find(replace.key, replace.sender)?;
        let (old, total) = (self.book[at], u64::from(replace.quantity));
        let open = total.saturating_sub(old.total - old.open);
        let new = Live { key: Some(to), price: limit_units(replace.limit), open, total, ..old };
        let only_cuts = new.price == old.price && new.total < old.total;
        self.check_order(to, &new, only_cuts || open == 0)?;
        self.book.remove(at);
        let (Interest::Order(order), quantity, price) = (old.name, replace.quantity, replace.limit) else {
            unreachable!()
        };
        let replaced = |reason| Replaced { order, to, quantity, open: size(open), price, reason }.into();
        if open == 0 {
            self.end(old, Reason::AlreadyFilled);
        } else if only_cuts {
            self.events.push(replaced(Reason::PriorityKept));
            self.book.insert(at, new);
        } else {
            self.events.push(replaced(Reason::PriorityLost));
            self.arrive(new);
        }
        Ok(())
    }

    fn quote(&mut self, id: QuoteId, &Quote { instrument, price, size, side, .. }: &Quote) -> Result<(), Reason> {
        let series = instrument.series().unwrap_or(SeriesId(u32::MAX));
        let &(role, only_class) = MEMBERS.get(id.member.index()).ok_or(Reason::UnknownMember)?;
        check(role != Role::Eem, Reason::NotMarketMaker)?;
        let class = *SERIES.get(series.index()).ok_or(Reason::UnknownSeries)?;
        check(only_class.is_none_or(|only| only == class), Reason::NotAppointed)?;
        let (name, total) = (Interest::Quote(id), u64::from(size));
        if total > 0 {
            check(total <= 999_999, Reason::InvalidSize)?;
            check(total >= *self.settings.get(&Setting::MinQuoteSize).unwrap_or(&10), Reason::BelowMinimumSize)?;
            check_price(series, units(price))?;
        }
        let last = self.book.iter().position(|live| live.name == name).map(|at| self.book.remove(at));
        let (key, origin, tif) = (None, Origin::MarketMaker, TimeInForce::Day);
        let live = Live { name, key, series, side, price: Some(units(price)), open: total, total, origin, tif };
        if total == 0 {
            self.end(last.unwrap_or(live), Reason::Requested);
        } else {
            self.events.push(Quoted { quote: id, size, price, instructions: Instructions::NONE }.into());
            self.arrive(live);
        }
        Ok(())
    }

    fn arrive(&mut self, mut live: Live) {
        let (series, contra) = (live.series, live.side.opposite());
        if live.price.is_none() && live.side == Side::Sell && self.top(series, contra).is_none() {
            live.price = (1..).find(|&price| check_price(series, price).is_ok());
            let lowest = Price::from_units(live.price.unwrap() as i32);
            self.events
                .push(Repriced { interest: live.name, book: lowest, display: lowest, reason: Reason::ZeroBid }.into());
        }
        // Three permitted prices beyond the NBBO, if there are so many.
        let protection = self.top(series, contra).filter(|_| live.origin != Origin::MarketMaker).and_then(|from| {
            let cents = (1..40).map(|cents| from + cents * if live.side == Side::Buy { 100 } else { -100 });
            cents.filter(|&price| check_price(series, price).is_ok()).nth(2)
        });
        self.cancel_own(&live, [live.price, protection]);
        while live.open > 0 {
            let top = best(contra, self.local(series, contra));
            let is_allowed = |&price: &i64| takes(live.side, live.price, price) && takes(live.side, protection, price);
            if price_of(top).filter(is_allowed).is_none() || live.tif == TimeInForce::Fok && top.size < live.open {
                break;
            }
            for (at, quantity, reason) in self.share_out(&live, units(top.price)) {
                self.book[at].open -= quantity;
                live.open -= quantity;
                self.trades += 1;
                let (id, other) = (TradeId { epoch: 1, number: self.trades }, self.book[at].name);
                let (buy, sell) = if live.side == Side::Buy { (live.name, other) } else { (other, live.name) };
                let (quantity, price, aggressor) = (size(quantity), top.price, Some(live.side));
                self.events.push(Trade { id, series, quantity, price, buy, sell, aggressor, reason }.into());
            }
            self.book.retain(|live| live.open > 0);
        }
        match live.tif {
            _ if live.open == 0 => {}
            TimeInForce::Ioc => self.end(live, Reason::ImmediateOrCancel),
            TimeInForce::Fok => self.end(live, Reason::FillOrKill),
            _ if live.price.is_none() && self.top(series, contra).is_none() => self.end(live, Reason::NoLiquidity),
            _ if live.price.is_none_or(|price| !takes(live.side, protection, price)) => {
                self.end(live, Reason::PriceProtection)
            }
            _ => self.book.push(live),
        }
    }

    /// Self-trade protection: a market maker's quote first, and then its orders by price and time.
    fn cancel_own(&mut self, new: &Live, limits: [Option<i64>; 2]) {
        let member =
            |live: &Live| if let Interest::Quote(quote) = live.name { quote.member } else { live.key.unwrap().member };
        let is_met = |old: &mut Live| {
            (member(old), old.series, old.side.opposite()) == (member(new), new.series, new.side)
                && MEMBERS[member(new).index()].0 != Role::Eem
                && limits.iter().all(|&limit| takes(new.side, limit, old.price.unwrap()))
        };
        let mut own = Vec::from_iter(self.book.extract_if(.., is_met));
        own.sort_by_key(|old| (old.key.is_some(), old.price.unwrap() * if new.side == Side::Buy { 1 } else { -1 }));
        own.into_iter().for_each(|old| self.end(old, Reason::SelfTrade));
    }

    fn tier(&self, live: &Live) -> Reason {
        let width = *self.settings.get(&Setting::ValidWidth).unwrap_or(&50_000);
        let is_close = |quote: QuoteId, other: &Live| {
            let (bid, offer) =
                if quote.side == Side::Buy { (live.price, other.price) } else { (other.price, live.price) };
            other.name == Interest::Quote(QuoteId { side: quote.side.opposite(), ..quote })
                && offer.unwrap() - bid.unwrap() <= width as i64
        };
        match live.name {
            _ if CLASSES[SERIES[live.series.index()]].1 == Allocation::PriceTime => Reason::PriceTime,
            _ if live.origin == Origin::Customer => Reason::PriorityCustomer,
            Interest::Quote(quote) if self.book.iter().any(|other| is_close(quote, other)) => Reason::PriorityQuote,
            _ => Reason::ProfessionalInterest,
        }
    }

    /// Each resting party's place in the book, with its share and its tier.
    fn share_out(&self, incoming: &Live, price: i64) -> Vec<(usize, u64, Reason)> {
        let (mut left, mut shares) = (incoming.open, Vec::new());
        for tier in [Reason::PriceTime, Reason::PriorityCustomer, Reason::PriorityQuote, Reason::ProfessionalInterest] {
            let is_in = |live: &Live| {
                (live.series, live.side.opposite(), live.price) == (incoming.series, incoming.side, Some(price))
                    && self.tier(live) == tier
            };
            let mut group: Vec<_> =
                (0..self.book.len()).filter(|&at| is_in(&self.book[at])).map(|at| (at, 0, tier)).collect();
            let total: u64 = group.iter().map(|&(at, ..)| self.book[at].open).sum();
            let (wanted, is_by_time) = (left.min(total), matches!(tier, Reason::PriceTime | Reason::PriorityCustomer));
            for (at, share, _) in &mut group {
                *share = if is_by_time { left.min(self.book[*at].open) } else { wanted * self.book[*at].open / total };
                left -= *share;
            }
            let leftovers = wanted - group.iter().map(|&(_, share, _)| share).sum::<u64>();
            group.sort_by_key(|&(at, ..)| (u64::MAX - self.book[at].open, at));
            group.iter_mut().take(leftovers as usize).for_each(|(_, share, _)| *share += 1);
            left -= leftovers;
            group.sort();
            shares.extend(group.into_iter().filter(|&(_, share, _)| share > 0));
        }
        shares
    }
}
