//! Follows a day: puts each event to the checks, and then takes it into the book.

use beryl_schemas::command::{Away, Order};
use beryl_schemas::event::*;
use beryl_schemas::{
    Best, Command, Contracts, Interest, Limit, MarketCode, Name, OrderId, OrderKey, Origin, Price, Reason, Request,
    SeriesId, Side, Stamp,
};

use crate::book::{Book, Slot};
use crate::checks::allocation::{self, Receipt};
use crate::checks::answers::Answers;
use crate::checks::routing::Routes;
use crate::checks::session::Session;
use crate::checks::{display, known, monitor, prices, protection, terms, uncrossing};
use crate::finding::{Check, Finding, Log, Tally, require};
use crate::interest::Live;
use crate::market::{Market, price_of};
use crate::risk::Risk;
use crate::timers::Timers;

/// The audit of one trading day.
///
/// Its memory grows with the book, and by four bytes for each order of the day.
#[derive(Debug, Default)]
pub struct Audit {
    book: Book,
    log: Log,
    answers: Answers,
    routes: Routes,
    session: Session,
    risk: Risk,
    timers: Timers,
    last_trade: u64,
    /// The trades to come whose execution has been examined as a whole.
    trades_examined: usize,
    /// The interest that has last been received, or has come back.
    incoming: Option<Slot>,
    receipt: Option<Receipt>,
    /// The series whose uncrossing has made its first trades.
    uncrossed: Option<SeriesId>,
    /// Interest in a Market Turner class that has a new time, and may not have come to rest.
    contender: Option<Slot>,
    /// What the present command has given a price or a time.
    placed: Vec<Slot>,
}

impl Audit {
    /// For the start of a day.
    pub fn new() -> Self {
        Self::default()
    }

    /// Examines the day's next command and the events that it caused, and gives what is wrong with them.
    ///
    /// The book then follows the events, right or wrong, so a fault is reported where it happens.
    pub fn observe(&mut self, stamp: Stamp, command: &Command, events: &[Event]) -> &[Finding] {
        self.log.findings.clear();
        self.log.stamp = stamp;
        self.timers.start_command(stamp.time.0);
        // A setting takes effect at its event, after any timers.
        let is_invalid = !matches!(command, Command::Set(_)) && !self.list(command);
        let is_refused = is_invalid || events.iter().any(|event| matches!(event, Event::Refused(_)));
        if !is_refused {
            self.session.start_command(command);
        }
        let mut away = match command {
            Command::Away(away) if !is_refused && away.series.index() < self.book.directory.series().len() => {
                Some(away)
            }
            _ => None,
        };
        for (at, event) in events.iter().enumerate() {
            if let Some(fault) = known::fault(&self.book, event) {
                self.log.case(Check::Conservation).find("system", format!("a `{}` event {fault}", event.word()));
                continue;
            }
            if let Some(away) = away.take_if(|away| !self.timers.precedes_quote(&self.book, away.series, event)) {
                self.quote_away(away);
            }
            if self.answers.event(&self.book, &mut self.log, command, event) {
                self.timers.end();
            }
            self.event(if is_invalid { &Command::Tick } else { command }, event, &events[at..]);
        }
        if let Some(away) = away {
            self.quote_away(away);
        }
        self.answers.end_command(&mut self.log, command, is_refused);
        self.session.end_command(&self.book, &mut self.log, command, is_refused);
        self.risk.end_command(&self.book, &mut self.log, command, is_refused);
        self.settle();
        &self.log.findings
    }

    /// What `check` has examined and found so far.
    pub const fn tally(&self, check: Check) -> Tally {
        self.log.tallies[check as usize]
    }

    /// Takes in reference data. Gives whether the command is well formed.
    fn list(&mut self, command: &Command) -> bool {
        let is_valid = self.book.directory.apply(command).is_ok();
        if matches!(command, Command::Class(_) | Command::Series(_)) {
            self.book.follow_directory();
            self.session.follow_directory(&self.book);
        }
        is_valid
    }

    fn quote_away(&mut self, away: &Away) {
        self.examine_placed();
        self.timers.end();
        self.book.touch_away(away.series, |market, self_help| market.quote_away(away, self_help));
    }

    /// `events` starts with `event`.
    fn event(&mut self, command: &Command, event: &Event, events: &[Event]) {
        match *event {
            Event::Quoted(ref quoted) => self.quoted(quoted),
            Event::Top(ref top) => {
                self.examine_placed();
                display::top(&self.book, &mut self.log, top);
                self.publish(top.series, top.side);
            }
            Event::Accepted(ref accepted) => self.accepted(command, accepted),
            Event::Rejected(Rejected { request: Request::Order, reason, .. }) => self.rejected(command, reason),
            Event::Replaced(ref replaced) => self.replaced(replaced),
            Event::Resubmitted(ref resubmitted) => self.resubmitted(resubmitted, events.get(1)),
            Event::Repriced(ref repriced) => self.repriced(repriced),
            Event::Cancelled(ref cancelled) => self.cancelled(cancelled),
            Event::Trade(ref trade) => self.trade(trade, events),
            Event::Routed(ref routed) => self.routed(routed),
            Event::AwayFilled(AwayFilled { order, market, quantity, price }) => {
                self.reported(order, market, quantity, Ok(price))
            }
            Event::Returned(Returned { order, market, quantity, reason }) => {
                self.reported(order, market, quantity, Err(reason))
            }
            Event::QuoteRejected(_) | Event::Rejected(_) => {}
            _ => self.notice(command, event, &events[1..]),
        }
    }

    /// An event that is not about one order or quote.
    fn notice(&mut self, command: &Command, event: &Event, rest: &[Event]) {
        match *event {
            Event::SettingChanged(_) if matches!(command, Command::Set(_)) => _ = self.list(command),
            Event::Opened(ref opened) => {
                self.session.opened(&self.book, &mut self.log, opened, rest);
                self.opened(opened.series);
            }
            Event::StatusChanged(StatusChanged { class, status, .. }) => {
                let is_new_halt = self.session.status(&mut self.book, class, status);
                if is_new_halt {
                    self.risk.halted(class);
                }
            }
            Event::UnderlyingChanged(UnderlyingChanged { class, state }) => self.session.underlying(class, state),
            Event::ClosingOnlyChanged(ClosingOnlyChanged { series, on }) => {
                self.book.touch(series).is_closing_only = on
            }
            Event::TradableChanged(TradableChanged { series, on }) => {
                self.book.touch(series).is_tradable = on;
                if !on {
                    self.session.shut(&mut self.book, series);
                }
            }
            Event::SelfHelpChanged(SelfHelpChanged { market, on }) => {
                self.examine_placed();
                self.book.self_help.retain(|&other| other != market);
                self.book.self_help.extend(on.then_some(market));
                let all = (0..self.book.directory.series().len() as u32).map(SeriesId);
                all.for_each(|series| self.book.touch_away(series, Market::refresh_abbo));
            }
            _ => {}
        }
        self.timers.follow(&self.book, command, event);
        self.risk.event(&self.book, &mut self.log, command, event);
    }

    fn opened(&mut self, series: SeriesId) {
        self.crown_turner();
        let market = self.book.touch(series);
        (market.is_open, market.is_opening) = (true, true);
        for slot in Vec::from_iter(market.queue(Side::Buy).chain(market.queue(Side::Sell))) {
            let (live, market) = (&self.book[slot], self.book.market(series));
            let is_left_over =
                market.abbo(live.side().opposite()).is_some_and(|away| live.side().reaches(live.book, away));
            if is_left_over && self.book.has_turners(live) {
                self.book.change(slot, |live| live.is_turner = None);
            }
            self.placed.push(slot);
        }
    }

    fn slot(&self, name: Interest) -> Slot {
        self.book.find(name).expect("an event that names unknown interest is passed over")
    }

    fn add(&mut self, name: Interest, terms: Order) -> Slot {
        self.book.add(Live {
            name,
            terms,
            class: self.book.market(terms.instrument.shim()).class,
            firm: self.book.firm_of(terms.key.member),
            limit: Price::ZERO,
            protection: None,
            max_put: None,
            open: 0,
            away: 0,
            spent: 0,
            book: Price::ZERO,
            display: Price::ZERO,
            time: 0,
            received: 0,
            is_turner: Some(false),
            is_protection_known: true,
            is_cancelled: false,
        })
    }

    fn quoted(&mut self, &Quoted { quote, size, price, instructions }: &Quoted) {
        let key = OrderKey { id: Name::new(&[]).expect("a name may be empty"), member: quote.member };
        let mut terms = Order::new(key, quote.side, size, quote.instrument.shim(), Limit::Price(price));
        (terms.origin, terms.instructions) = (Origin::MarketMaker, instructions);
        let name = Interest::Quote(quote);
        let slot = self.book.find(name).unwrap_or_else(|| self.add(name, terms));
        self.admit(slot, &terms);
        self.arrive(slot, terms, size.0);
        self.entered(slot);
    }

    fn accepted(&mut self, command: &Command, accepted: &Accepted) {
        let mut terms =
            Order::new(accepted.order, accepted.side, accepted.quantity, accepted.instrument.shim(), accepted.price);
        (terms.origin, terms.tif, terms.instructions) = (accepted.origin, accepted.tif, accepted.instructions);
        if let Command::Order(sent) = command {
            (terms.protect, terms.directed, terms.port) = (sent.protect, sent.directed, sent.port);
        }
        self.risk.sizes.order(&self.book, &mut self.log, &terms, None, None);
        let slot = self.add(Interest::Order(accepted.id), terms);
        self.admit(slot, &terms);
        self.arrive(slot, terms, terms.quantity.0);
        self.entered(slot);
    }

    fn rejected(&mut self, command: &Command, reason: Reason) {
        let (book, log) = (&self.book, &mut self.log);
        let Command::Order(order) = command else { return };
        if order.instrument.shim().index() >= book.directory.series().len()
            || book.directory.groups_of(order.key.member).is_empty()
        {
            return;
        }
        match reason {
            Reason::ThroughMarket | Reason::WideMarket | Reason::ZeroBid => {
                monitor::order(book, log, order, Some(reason))
            }
            Reason::OrderSize | Reason::OpenOrders | Reason::OpenContracts => {
                self.risk.sizes.order(book, log, order, None, Some(reason))
            }
            _ => {}
        }
    }

    fn replaced(&mut self, replaced: &Replaced) {
        let &Replaced { order, to, quantity, open, price, reason } = replaced;
        let slot = self.slot(Interest::Order(order));
        let (book, live) = (&self.book, &self.book[slot]);
        terms::replaced(book, &mut self.log, live, replaced);
        let (name, spent) = (book.name(live).to_string(), live.spent);
        let adds_up = live.open > 0 && live.away == 0 && u64::from(open) + u64::from(spent) == u64::from(quantity);
        require!(
            self.log.case(Check::Conservation),
            adds_up,
            "516",
            "{name} is replaced to {quantity} with {open} open, and has traded {spent} with {} away",
            live.away
        );
        let mut terms = live.terms;
        (terms.key.id, terms.quantity, terms.limit) = (to.id, quantity, price);
        if reason == Reason::PriorityKept {
            self.book.change(slot, |live| (live.terms, live.open) = (terms, open.0));
        } else {
            self.risk.sizes.order(book, &mut self.log, &terms, Some(live.terms.quantity.into()), None);
            self.admit(slot, &terms);
            self.arrive(slot, terms, open.0);
        }
        self.entered(slot);
    }

    fn resubmitted(&mut self, &Resubmitted { order, quantity, reason }: &Resubmitted, next: Option<&Event>) {
        let slot = self.slot(Interest::Order(order));
        self.ended(slot, quantity, reason);
        let live = &self.book[slot];
        let asks = self.book.directory.members()[live.member().index()].resubmit;
        require!(
            self.log.case(Check::Limits),
            asks,
            "516",
            "{} is resubmitted, and its member has not asked for that",
            self.book.name(live)
        );
        // One that fails a check on its new receipt is cancelled at once.
        let is_refused = matches!(next, Some(Event::Cancelled(cancelled)) if cancelled.interest == live.name);
        let (terms, open) = (live.terms, live.open);
        if !is_refused {
            self.admit(slot, &terms);
        }
        self.arrive(slot, terms, open);
    }

    /// A member has sent this interest, or replaced it.
    fn entered(&mut self, slot: Slot) {
        self.risk.entered(&self.book, &mut self.log, &self.book[slot]);
    }

    /// The checks on receipt.
    fn admit(&mut self, slot: Slot, terms: &Order) {
        let (book, log, live) = (&self.book, &mut self.log, &Live { terms: *terms, ..self.book[slot] });
        if let Limit::Price(price) = terms.limit {
            prices::increment(book, log, terms.instrument.shim(), "a limit", price);
        }
        self.session.arriving(book, log, live);
        if live.is_order() {
            monitor::order(book, log, terms, None);
            protection::accepted(book, log, live);
        } else {
            terms::quoted(book, log, live, self.session.is_in_limit_state(live.class));
        }
    }

    /// Interest is received, and rests at its limit until an event says otherwise.
    fn arrive(&mut self, slot: Slot, terms: Order, open: u32) {
        self.take_new_time(slot);
        let (lifted, time) = (self.book.lift(slot), self.book.next_time());
        let (book, market) = (&self.book, self.book.market(terms.instrument.shim()));
        let limit = if let Limit::Price(price) = terms.limit { price } else { market.grid.extreme(terms.side) };
        let mut live = Live { terms, limit, open, book: limit, display: limit, time, received: time, ..book[slot] };
        (live.is_turner, live.is_cancelled, live.is_protection_known) = (Some(false), false, !market.is_opening);
        live.protection = protection::limit_on_receipt(book, &live).filter(|_| live.is_protection_known);
        live.max_put = protection::max_put(book, &live);
        *self.book.lifted_mut(slot, &lifted) = live;
        self.book.put_back(slot, lifted);
        (self.incoming, self.receipt) = (Some(slot), live.is_order().then(|| Receipt::new(&self.book, slot)));
    }

    /// Before the interest moves.
    fn take_new_time(&mut self, slot: Slot) {
        self.crown_turner();
        let live = &self.book[slot];
        if self.book.has_turners(live) && self.book.market_of(live).is_open {
            self.contender = Some(slot);
        }
        self.placed.push(slot);
    }

    /// Rule 514(d): the Market Turner comes to be displayed at a better price than the EBBO, as it was last published.
    fn crown_turner(&mut self) {
        let Some(slot) = self.contender.take() else { return };
        let (live, market) = (&self.book[slot], self.book.market_of(&self.book[slot]));
        let is_alone = market.ebbo(live.side()) == Best::new(live.display, live.open.into());
        let published = price_of(market.published[live.side().index()].0);
        let is_better = published.is_none_or(|published| !live.side().reaches(published, live.display));
        let is_turner = (!market.is_opening).then_some(is_alone && is_better);
        self.book.change(slot, |live| live.is_turner = is_turner);
    }

    fn repriced(&mut self, &Repriced { interest, book: price, display, reason }: &Repriced) {
        let slot = self.slot(interest);
        // Its own side is re-evaluated only once it has come to rest.
        if self.contender.is_some_and(|other| other != slot && self.book[other].side() == self.book[slot].side()) {
            self.crown_turner();
        }
        let (book, log, live) = (&self.book, &mut self.log, &self.book[slot]);
        require!(
            log.case(Check::Conservation),
            live.open > 0,
            "system",
            "{} is repriced, and has no contracts here",
            book.name(live)
        );
        prices::increment(book, log, live.terms.instrument.shim(), "a book price", price);
        prices::limit(book, log, live, "is booked", price);
        let is_converted = matches!(reason, Reason::ZeroBid | Reason::OpeningZeroBid);
        let (is_better, is_moved) = (!live.side().reaches(live.book, price), live.display != display);
        let time = if is_better { self.book.next_time() } else { live.time };
        if is_better && self.contender != Some(slot) {
            self.take_new_time(slot);
        } else if is_moved {
            self.placed.push(slot);
        }
        self.book.change(slot, |live| {
            (live.book, live.display, live.time) = (price, display, time);
            if is_better {
                live.is_turner = Some(false);
            }
            if is_converted {
                (live.terms.limit, live.limit) = (Limit::Price(price), price);
            }
        });
        if !is_converted {
            self.receipt.take_if(|receipt| receipt.slot == slot);
        }
    }

    fn cancelled(&mut self, &Cancelled { interest, quantity, reason }: &Cancelled) {
        // A market maker may pull a quote that it has never sent.
        let Some(slot) = self.book.find(interest) else { return };
        let is_silent = reason == Reason::AwaySilent;
        if !is_silent {
            self.ended(slot, quantity, reason);
        }
        terms::cancelled(&self.book, &mut self.log, &self.book[slot], reason);
        self.book.change(slot, |live| {
            live.open = if is_silent { live.open.saturating_sub(quantity.0) } else { 0 };
            live.spent = live.spent.saturating_add(if is_silent { quantity.0 } else { 0 });
            live.is_cancelled |= !is_silent;
        });
        // An entitlement goes by the NBBO that the order meets, once its own member's interest is out of its way.
        if reason == Reason::SelfTrade {
            self.receipt = self.receipt.map(|receipt| Receipt::new(&self.book, receipt.slot));
        }
    }

    /// What is here is cancelled, or resubmitted instead.
    fn ended(&mut self, slot: Slot, quantity: Contracts, reason: Reason) {
        let (book, log, live) = (&self.book, &mut self.log, &self.book[slot]);
        require!(
            log.case(Check::Conservation),
            quantity.0 == live.open,
            "system",
            "{quantity} of {} are cancelled, and {} are here",
            book.name(live),
            live.open
        );
        if live.is_cancelled || !live.is_protection_known {
            return;
        }
        if matches!(reason, Reason::PriceProtection | Reason::ProtectionAtHalt) {
            protection::ended(book, log, live);
        }
        if matches!(
            reason,
            Reason::ImmediateOrCancel
                | Reason::FillOrKill
                | Reason::IntermarketSweep
                | Reason::NoLiquidity
                | Reason::PriceProtection
        ) {
            allocation::unfilled(book, log, live, reason);
        }
    }

    fn trade(&mut self, trade: &Trade, events: &[Event]) {
        let slots = [trade.buy, trade.sell].map(|name| self.slot(name));
        if self.trades_examined == 0 {
            self.execution(trade, events, slots);
        }
        self.trades_examined -= 1;
        let (book, log, &Trade { id, series, quantity, price, .. }) = (&self.book, &mut self.log, trade);
        let parties = slots.map(|slot| &book[slot]);
        self.session.trading(book, log, series, "trades");
        prices::trade_through(book, log, trade, parties);
        prices::increment(book, log, series, "a trade", price);
        terms::parties(book, log, trade, parties);

        let (mut case, number) = (log.case(Check::Conservation), self.last_trade.wrapping_add(1));
        let epoch = case.stamp().epoch;
        require!(
            case,
            (id.epoch, id.number) == (epoch, number),
            "system",
            "trade {}-{} comes where {epoch}-{number} is next",
            id.epoch,
            id.number
        );
        self.last_trade = id.number;
        for (live, side) in parties.into_iter().zip([Side::Buy, Side::Sell]) {
            let has_them =
                (live.terms.instrument.shim(), live.side()) == (series, side) && (1..=live.open).contains(&quantity.0);
            require!(
                case,
                has_them,
                "system",
                "{} is to {side} {quantity} of {}, and has {} to {} in {}",
                book.name(live),
                book.series_name(series),
                live.open,
                live.side(),
                book.series_name(live.terms.instrument.shim())
            );
        }
        for live in parties {
            prices::limit(book, log, live, "trades", price);
            protection::within(book, log, live, "trades", price);
            self.risk.filled(book, log, live, quantity.0, self.timers.clock());
        }
        for slot in slots {
            self.book.change(slot, |live| {
                (live.open, live.spent) = (live.open.saturating_sub(quantity.0), live.spent.saturating_add(quantity.0))
            });
        }
    }

    /// Examines the trades that begin with `first`, before any of them changes the book.
    fn execution(&mut self, first: &Trade, events: &[Event], parties: [Slot; 2]) {
        let taker = first.aggressor.map(|side| parties[side.index()]);
        if taker != self.contender {
            self.crown_turner();
        }
        let (book, log, trades) = (&self.book, &mut self.log, allocation::execution(first, events));
        self.trades_examined = trades.len();
        // An uncrossing counts as one price.
        let is_uncrossing = taker.is_none() && first.reason != Reason::Opening;
        let is_first =
            std::mem::replace(&mut self.uncrossed, is_uncrossing.then_some(first.series)) != Some(first.series);
        if is_first || !is_uncrossing {
            self.risk.trading(book, log);
        }
        match taker {
            Some(taker) => {
                terms::taking(book, log, &book[taker], trades.iter().map(|trade| u64::from(trade.quantity)).sum());
                let receipt = self.receipt.filter(|receipt| receipt.slot == taker);
                allocation::taking(book, log, &trades, taker, self.incoming, receipt);
            }
            None if first.reason == Reason::Opening => allocation::opening(book, log, &trades),
            None => uncrossing::trades(book, log, &trades, is_first),
        }
    }

    fn routed(&mut self, routed: &Routed) {
        let (slot, quantity) = (self.slot(Interest::Order(routed.order)), routed.quantity.0);
        let (book, log, live) = (&self.book, &mut self.log, &self.book[slot]);
        let (series, side) = (live.terms.instrument.shim(), live.side());
        self.session.trading(book, log, series, "routes");
        self.routes.send(book, log, live, routed);
        prices::limit(book, log, live, "is routed", routed.price);
        protection::within(book, log, live, "is routed", routed.price);
        require!(
            log.case(Check::Conservation),
            quantity <= live.open,
            "529",
            "{quantity} of {} are routed, and {} are here",
            book.name(live),
            live.open
        );
        self.book.change(slot, |live| {
            (live.open, live.away) = (live.open.saturating_sub(quantity), live.away.saturating_add(quantity))
        });
        self.book.touch_away(series, |market, self_help| {
            market.take_away(side.opposite(), routed.market, quantity.into(), self_help)
        });
    }

    /// `outcome` is the price of an away fill, or why the contracts come back.
    fn reported(&mut self, order: OrderId, market: MarketCode, quantity: Contracts, outcome: Result<Price, Reason>) {
        self.crown_turner();
        let slot = self.slot(Interest::Order(order));
        let protection =
            self.routes.answer(&self.book, &mut self.log, &self.book[slot], (order, market), quantity, outcome.ok());
        if outcome.is_ok() {
            self.risk.filled(&self.book, &mut self.log, &self.book[slot], quantity.0, self.timers.clock());
        }
        let new_time = (outcome == Err(Reason::AwayCancelled)).then(|| self.book.next_time());
        if new_time.is_some() {
            (self.incoming, self.receipt) = (Some(slot), None);
            self.take_new_time(slot);
        }
        self.book.change(slot, |live| {
            live.away = live.away.saturating_sub(quantity.0);
            if live.open == 0 {
                (live.book, live.display) = (live.limit, live.limit);
            }
            let tally = if outcome.is_ok() { &mut live.spent } else { &mut live.open };
            *tally = tally.saturating_add(quantity.0);
            if let Some(time) = new_time {
                (live.time, live.received, live.is_turner) = (time, time, Some(false));
                (live.protection, live.is_protection_known) = protection;
            }
        });
    }

    /// From now on, the side is held to what the book shows, so that one wrong top is one finding.
    fn publish(&mut self, series: SeriesId, side: Side) {
        let market = self.book.touch(series);
        market.is_opening = false;
        market.published[side.index()] = (market.ebbo(side), market.nbbo(side));
    }

    /// Examines what has come to rest.
    fn examine_placed(&mut self) {
        self.crown_turner();
        let (book, log) = (&self.book, &mut self.log);
        for live in self.placed.drain(..).map(|slot| &book[slot]).filter(|live| live.open > 0) {
            terms::resting(book, log, live);
            if book.market_of(live).is_open {
                protection::within(book, log, live, "is booked", live.book);
                display::newly_displayed(book, log, live);
                if live.is_held() {
                    display::held(book, log, live);
                }
            }
        }
    }

    /// Examines each series as the command leaves it.
    fn settle(&mut self) {
        self.examine_placed();
        for at in 0..self.book.touched.len() {
            let series = self.book.touched[at];
            let (book, log, market) = (&self.book, &mut self.log, self.book.market(series));
            let prices = [Side::Buy, Side::Sell].map(|side| (market.abbo(side), market.best_book(side)));
            for &side in Side::ALL {
                let (ebbo, nbbo) = market.published[side.index()];
                display::top(book, log, &Top { series, side, ebbo, nbbo });
                let contra = side.opposite().index();
                if market.is_open && prices[contra] != market.examined[contra] {
                    market.held(side).for_each(|slot| display::held(book, log, &book[slot]));
                }
            }
            if market.is_open {
                display::book_prices(book, log, series);
            }
            self.book.touch(series).examined = prices;
            Side::ALL.iter().for_each(|&side| self.publish(series, side));
        }
        self.book.end_command();
        (self.incoming, self.receipt, self.uncrossed, self.trades_examined) = (None, None, None, 0);
    }
}
