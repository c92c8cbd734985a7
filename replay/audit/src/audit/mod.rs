//! Follows a day: puts each event to the checks, and then takes it into the book.

mod auctions;
mod away;
mod entry;
mod resting;
mod settling;
mod strategy_trades;
mod trades;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use beryl_schemas::daily::Daily;
use beryl_schemas::event::*;
use beryl_schemas::{
    ClassId, Command, Instrument, Interest, MemberId, OrderId, Price, Reason, Request, SeriesId, Side, Stamp,
    StrategyId, TradeId,
};

use crate::book::{Auction, Book, Slot};
use crate::checks::allocation::Receipt;
use crate::checks::answers::Answers;
use crate::checks::assignments::Assignments;
use crate::checks::routing::Routes;
use crate::checks::schedule::Schedule;
use crate::checks::session::Session;
use crate::checks::{display, known};
use crate::complex;
use crate::complex::protection::Collaring;
use crate::complex::stock::Broker;
use crate::finding::{Check, Finding, Log, Tally};
use crate::market::{Derived, Market};
use crate::paired::agency::Submission;
use crate::post_trade::Trades;
use crate::risk::Risk;
use crate::timers::{self, Timers};

/// The audit of one trading day.
///
/// Its memory grows with the book, by four bytes for each order of the day, and with the trades that it is not told to
/// [forget](Audit::forget_trades).
#[derive(Debug, Default)]
pub struct Audit {
    book: Book,
    log: Log,
    answers: Answers,
    routes: Routes,
    session: Session,
    schedule: Schedule,
    assignments: Assignments,
    trades: Trades,
    risk: Risk,
    timers: Timers,
    last_trade: u64,
    /// The trades to come whose execution has been examined as a whole.
    trades_examined: usize,
    /// The interest that has last been received, or has come back.
    incoming: Option<Slot>,
    receipt: Option<Receipt>,
    /// The series or strategy whose uncrossing has made its first trades.
    uncrossed: Option<Instrument>,
    /// Interest in a Market Turner class that has a new time, and may not have come to rest.
    contender: Option<Slot>,
    /// What the present command has given a price or a time.
    placed: Vec<Slot>,
    /// The derived orders that it has removed.
    removed: Vec<(SeriesId, Side, Derived)>,
    /// The strategy trades to come whose execution has been examined as a whole.
    strategy_trades_examined: usize,
    /// The trades to come that are legs of the last of those.
    legs_examined: usize,
    last_strategy_trade: Option<TradeId>,
    collaring: Collaring,
    broker: Broker,
    last_auction: u32,
    /// The auction that the present command has last ended.
    concluded: Option<Auction>,
    /// The price at which it has last traded a strategy.
    concluding_at: Option<Price>,
    /// Of that auction, until its first shares are made.
    response_cap: Option<(Side, u64)>,
    /// By side, at the start of each strategy's last auction.
    priority_makers: BTreeMap<StrategyId, [Vec<MemberId>; 2]>,
    /// Of each Agency Order that is in an auction.
    submissions: BTreeMap<OrderId, Submission>,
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
        self.trades.forget(|_| true);
        // A setting or a fact about the day takes effect at its event, after any timers.
        let is_invalid = !matches!(command, Command::Set(_) | Command::Daily(_)) && !self.list(command);
        let is_refused = is_invalid || events.iter().any(|event| matches!(event, Event::Refused(_)));
        if !is_refused {
            self.session.start_command(command);
        }
        // A quote that is yet to take effect: an away market's in a series, or else the stock's.
        let mut quoted = match command {
            Command::Away(away) if !is_refused && self.book.lists(away.series.into()) => Some(Some(away.series)),
            Command::Underlying(stock) if !is_refused && stock.class.index() < self.book.directory.classes().len() => {
                Some(None)
            }
            _ => None,
        };
        let scheduled = quoted.and_then(|_| events.iter().rposition(timers::is_scheduled));
        for (at, event) in events.iter().enumerate() {
            if let Some(fault) = known::fault(&self.book, event) {
                self.log.case(Check::Conservation).find("system", format!("a `{}` event {fault}", event.word()));
                continue;
            }
            let follows =
                |&mut series: &mut _| !self.timers.precedes_quote(&self.book, series, event) && Some(at) > scheduled;
            if quoted.take_if(follows).is_some() {
                self.take_quote(command);
            }
            if let Event::Rejected(Rejected { request: Request::Order, reason, .. }) = *event {
                self.rejected(command, reason);
            }
            if self.answers.event(&self.book, &mut self.log, command, event) {
                self.timers.answer();
            }
            self.assignments.event(&mut self.book, &mut self.log, command, event);
            self.event(if is_invalid { &Command::Tick } else { command }, event, &events[at..]);
        }
        if quoted.is_some() {
            self.take_quote(command);
        }
        self.broker.end_command(&mut self.log, command);
        self.answers.end_command(&mut self.log, command, is_refused);
        self.session.end_command(&self.book, &mut self.log, command, is_refused);
        self.schedule.end_command(&self.book, &mut self.log, command, &self.session);
        self.trades.examine(&self.book, &mut self.log, command, events, is_refused);
        self.risk.end_command(&self.book, &mut self.log, command, is_refused);
        self.settle();
        &self.log.findings
    }

    /// Of the last command's trades, keeps only those whose ids are `wanted`, as any are that a later command names. A
    /// strategy's trade and its legs are asked about together.
    pub fn forget_trades(&mut self, wanted: impl FnMut(RangeInclusive<TradeId>) -> bool) {
        self.trades.forget(wanted);
    }

    /// What `check` has examined and found so far.
    pub const fn tally(&self, check: Check) -> Tally {
        self.log.tallies[check as usize]
    }

    /// Takes in reference data. Gives whether the command is well formed.
    fn list(&mut self, command: &Command) -> bool {
        let day = self.book.directory.fixed_day();
        let is_valid = self.book.directory.apply(command).is_ok();
        if matches!(command, Command::Class(_) | Command::Set(_) | Command::Daily(_))
            || day != self.book.directory.fixed_day()
        {
            self.schedule.follow_directory(&self.book, self.log.stamp.time);
        }
        if let Command::Strategy(strategy) = command {
            self.book.latest = self.book.directory.find_strategy(&strategy.legs).filter(|_| is_valid);
        }
        if matches!(command, Command::Message(_)) {
            self.book.latest = None;
        }
        if matches!(command, Command::Class(_) | Command::Series(_) | Command::Strategy(_)) {
            self.book.follow_directory();
            self.session.follow_directory(&self.book);
        }
        is_valid
    }

    fn take_quote(&mut self, command: &Command) {
        self.examine_placed();
        self.timers.end();
        match command {
            Command::Away(away) => {
                self.book.touch_away(away.series, |market, self_help| market.quote_away(away, self_help))
            }
            Command::Underlying(stock) => self.book.quote_stock(stock.class, [stock.bid, stock.ask]),
            _ => {}
        }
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
            Event::StrategyTrade(ref trade) => self.strategy_trade(trade, events),
            Event::StrategyTop(StrategyTop { strategy, side, best, condition }) => {
                self.collaring.follow(&mut self.book, strategy);
                complex::tops::publish(&mut self.book, &mut self.log, strategy, side, (best, condition));
            }
            Event::StockLeg(ref leg) => self.broker.leg(&mut self.log, leg),
            Event::Nullified(ref nullified) if nullified.reason == Reason::StockFailed => {
                self.broker.nullified(&mut self.log, nullified, self.book.directory.day())
            }
            Event::DerivedChanged(ref derived) => {
                self.timers.stir(&self.book, self.book.market(derived.series).class, command);
                self.derived(derived)
            }
            Event::AuctionStarted(ref started) => self.auction_started(command, started),
            Event::AuctionEnded(ref ended) => self.auction_ended(ended, &events[1..]),
            Event::QuoteRejected(_) | Event::Rejected(_) => {}
            _ => self.notice(command, event, &events[1..]),
        }
    }

    /// An event that is not about one order or quote.
    fn notice(&mut self, command: &Command, event: &Event, rest: &[Event]) {
        self.schedule.event(&self.book, &mut self.log, command, event);
        match *event {
            Event::Recorded(_) | Event::DayFollows(_) | Event::DayEnded(_) if is_answer_to_daily(command, event) => {
                self.list(command);
            }
            Event::SettingChanged(_) if matches!(command, Command::Set(_)) => {
                self.list(command);
                let classes = (0..self.book.directory.classes().len() as u32).map(ClassId);
                classes.for_each(|class| self.book.touch_strategies_of(class));
            }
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
}

/// The schedule too may end the day, before a command that is then refused.
fn is_answer_to_daily(command: &Command, event: &Event) -> bool {
    let Command::Daily(daily) = command else { return false };
    matches!(event, Event::DayEnded(_)) == matches!(**daily, Daily::EndDay(_))
}
