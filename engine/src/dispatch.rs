//! The engine's top level: timers, then the command, then one pass over whatever they changed.

use beryl_schemas::command::{ClosingOnly, Reset, SelfHelp, Set};
use beryl_schemas::event::{
    ClassListed, ClosingOnlyChanged, DayStarted, MemberAdmitted, Recorded, Reentered, Refused, SelfHelpChanged,
    SeriesListed, SettingChanged, StrategyListed, TradableChanged,
};
use beryl_schemas::fees::{Fees, Volume};
use beryl_schemas::risk::{Risk, Tradable};
use beryl_schemas::{ClassId, Classes, Command, Event, Reason, Side, Stamp, Status, Topic};

use crate::Engine;
use crate::auction::{paired, prime};
use crate::complex;
use crate::context::Context;
use crate::opening::Openings;
use crate::post_trade::{self, PostTrade};
use crate::session::{Effect, Session, Step, Surroundings};
use crate::simple::{Following, Simple, orders, purge, quotes, restating, review, routing};
use crate::timers::Timer;

impl Engine {
    /// Applies one command, and appends its events. An invalid command earns a refusal and changes nothing else.
    #[inline(always)]
    pub fn apply(&mut self, stamp: Stamp, command: &Command, events: &mut Vec<Event>) {
        if self.timers.is_due(stamp.time) {
            self.fire_timers(stamp, events);
        }
        if let Err(reason) = self.dispatch(stamp, command, events) {
            events.push(Refused { reason }.into());
        }
        if self.simple.has_changed() || self.complex.is_active() {
            self.settle(stamp, events);
        }
    }

    #[inline(always)]
    pub(crate) fn parts<'a>(
        &'a mut self,
        stamp: Stamp,
        events: &'a mut Vec<Event>,
    ) -> (&'a mut Simple, &'a mut Openings, Context<'a>) {
        let Self { reference, sessions, timers, risk, simple, complex, openings, post_trade, .. } = self;
        let Stamp { time: now, epoch, .. } = stamp;
        (simple, openings, Context { reference, sessions, timers, risk, complex, post_trade, now, epoch, events })
    }

    #[inline(always)]
    fn dispatch(&mut self, stamp: Stamp, command: &Command, events: &mut Vec<Event>) -> Result<(), Reason> {
        let (simple, _, ref mut context) = self.parts(stamp, events);
        match command {
            Command::Order(order) => orders::enter(simple, order, context),
            Command::Cancel(cancel) => orders::cancel(simple, cancel, context),
            Command::Replace(replace) => orders::replace(simple, replace, context),
            Command::Quotes(bulk) => quotes::apply(simple, bulk, context)?,
            Command::Away(away) => simple.quote_away(away)?,
            _ => {
                self.operate(stamp, command, events)?;
                // A notice may be of no length.
                self.fire_timers(stamp, events);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn settle(&mut self, stamp: Stamp, events: &mut Vec<Event>) {
        while self.simple.is_waiting_on_changes() && self.look_again(stamp, events) {}
        if self.complex.is_active() && complex::look(&mut self.simple, &mut self.complex, &self.reference) {
            return self.settle_with_strategies(stamp, events);
        }
        self.simple.publish(events);
    }

    /// The strategies follow their legs, and the series follow what that did, until all is quiet.
    #[inline(never)]
    fn settle_with_strategies(&mut self, stamp: Stamp, events: &mut Vec<Event>) {
        while let (simple, _, ref mut context) = self.parts(stamp, events)
            && complex::follow(simple, context)
        {
            while self.simple.is_waiting_on_changes() && self.look_again(stamp, events) {}
            complex::look(&mut self.simple, &mut self.complex, &self.reference);
        }
        self.simple.publish(events);
        self.complex.publish(events);
    }

    /// Says whether it tripped a risk control, which may have changed other series. Each trip leaves less to trade.
    #[inline(never)]
    fn look_again(&mut self, stamp: Stamp, events: &mut Vec<Event>) -> bool {
        let enforcements = self.simple.enforcements();
        let mut waiting = std::mem::take(&mut self.waiting);
        let (simple, openings, ref mut context) = self.parts(stamp, events);
        simple.list_waiting(&mut waiting);
        for series in waiting.drain(..) {
            let desk = &mut simple.desk(series, context);
            openings.advance(desk);
            prime::review(desk);
            review::review(desk);
        }
        self.waiting = waiting;
        self.simple.enforcements() != enforcements
    }

    /// The events are the same as a tick at each due time would give.
    #[inline(never)]
    fn fire_timers(&mut self, stamp: Stamp, events: &mut Vec<Event>) {
        while let Some((time, timer)) = self.timers.pop_due(stamp.time) {
            let stamp = Stamp { time, ..stamp };
            let (simple, openings, ref mut context) = self.parts(stamp, events);
            match timer {
                Timer::Opening(series) => openings.time_out(&mut simple.desk(series, context)),
                Timer::Route(route) => routing::time_out(simple, route, context),
                Timer::Auction(instrument) => match (instrument.series(), instrument.strategy()) {
                    (Some(series), _) => prime::time_out(&mut simple.desk(series, context)),
                    (_, strategy) => complex::time_out(simple, strategy.expect("it is one or the other"), context),
                },
                Timer::Schedule => self.advance_day(stamp, events),
                Timer::Session(class) => {
                    self.step_class(stamp, class, events, Session::time_out).expect("a timer is never refused")
                }
            }
            if !self.timers.is_due(time) {
                self.settle(stamp, events);
            }
        }
    }

    #[inline(never)]
    fn operate(&mut self, stamp: Stamp, command: &Command, events: &mut Vec<Event>) -> Result<(), Reason> {
        match *command {
            Command::Tick | Command::Operator(_) => {}
            Command::Message(_) => self.complex.forget_latest(),
            Command::RouteReport(ref report) => {
                let (simple, _, ref mut context) = self.parts(stamp, events);
                routing::report(simple, report, context)?;
            }
            Command::Paired(ref order) => {
                let (simple, _, ref mut context) = self.parts(stamp, events);
                paired::enter(simple, order, context);
            }
            Command::Restated(ref gtc) => {
                let (simple, _, ref mut context) = self.parts(stamp, events);
                restating::enter(simple, gtc, context);
            }
            Command::StockReport(ref report) => {
                self.complex.stock_legs.report(report, events)?;
                let (post_trade, ref mut around) = self.after_trade(stamp, events);
                if !report.is_filled {
                    post_trade.fail_stock(report, around);
                }
            }
            Command::PostTrade(ref command) => {
                let (post_trade, ref mut around) = self.after_trade(stamp, events);
                post_trade.apply(command, around)?;
            }
            Command::Daily(ref daily) => self.apply_daily(stamp, command, daily, events)?,
            Command::Fees(ref fees) => {
                self.reference.record(command)?;
                if let Fees::Volume(Volume { firm, contracts }) = **fees {
                    *self.post_trade.volume_mut(firm) = contracts;
                }
                events.push(Recorded { topic: Topic::Fees }.into());
            }
            Command::Open(classes) => self.step(stamp, classes, events, Session::open)?,
            Command::Halt(classes) => self.step(stamp, classes, events, Session::halt)?,
            Command::Resume(classes) => self.step(stamp, classes, events, Session::resume)?,
            Command::Close(classes) => {
                self.step(stamp, classes, events, |session, around| session.close(Reason::Operator, around))?;
            }
            Command::Underlying(ref quote) => {
                self.step_class(stamp, quote.class, events, |session, around| session.follow(quote, around))?;
                self.complex.stir(quote.class, true);
            }
            Command::Breaker(level) => {
                self.sessions.note_breaker(level);
                self.step(stamp, Classes::All, events, |session, around| session.trip(level, around))?;
            }
            Command::Reset(Reset { member, classes, venue }) => {
                let seat = self.reference.maker(member)?.seat;
                if let Classes::One(class) = classes {
                    self.sessions.get_mut(class)?;
                }
                self.risk.makers.reset(seat, classes, venue)?;
                events.push(Reentered { member, class: classes }.into());
            }
            Command::ClosingOnly(ClosingOnly { series, on }) => {
                self.simple.market_mut(series)?.set_closing_only(on);
                events.push(ClosingOnlyChanged { series, on }.into());
            }
            Command::SelfHelp(ref declaration @ SelfHelp { market, on }) => {
                self.simple.declare_self_help(declaration)?;
                events.push(SelfHelpChanged { market, on }.into());
            }
            Command::Risk(ref risk) => {
                self.reference.record(command)?;
                self.control_risk(stamp, risk, events)?;
            }
            _ => self.change_reference(stamp, command, events)?,
        }
        Ok(())
    }

    fn after_trade<'a>(
        &'a mut self,
        stamp: Stamp,
        events: &'a mut Vec<Event>,
    ) -> (&'a mut PostTrade, post_trade::Surroundings<'a>) {
        let (directory, stock_legs) = (self.reference.directory(), &self.complex.stock_legs);
        let (Stamp { time: now, epoch, .. }, has_day_ended) = (stamp, self.schedule.next_day.is_some());
        (&mut self.post_trade, post_trade::Surroundings { directory, stock_legs, now, epoch, has_day_ended, events })
    }

    fn control_risk(&mut self, stamp: Stamp, command: &Risk, events: &mut Vec<Event>) -> Result<(), Reason> {
        let (simple, openings, ref mut context) = self.parts(stamp, events);
        let Risk::Tradable(Tradable { series, switch: on }) = *command else {
            let (risk, ref mut around) = context.risk();
            let directory = around.directory;
            risk.apply(command, around, |firm, class, venue| simple.count_open(firm, class, venue, directory))?;
            simple.enforce(context);
            return Ok(());
        };
        context.emit(TradableChanged { series, on });
        let directory = context.reference.directory();
        for strategy in context.complex.active_in(directory.series()[series.index()].class).into_iter().filter(|_| !on)
        {
            if directory.strategies()[strategy.index()].options().any(|(leg, _)| leg == series) {
                complex::shut(simple, strategy, Effect::Halt(Reason::NotTradable), context);
            }
        }
        let desk = &mut simple.desk(series, context);
        desk.market.is_tradable = on;
        if !on {
            openings.stop(desk);
            purge::halt(desk, Reason::NotTradable);
        } else if desk.session().status == Status::Open {
            openings.advance(desk);
        }
        Ok(())
    }

    fn change_reference(&mut self, stamp: Stamp, command: &Command, events: &mut Vec<Event>) -> Result<(), Reason> {
        match *command {
            Command::Day(date) => {
                self.reference.record(command)?;
                events.push(DayStarted { date }.into());
                self.plan_day(stamp);
            }
            Command::Set(Set { classes, ref values }) => {
                self.reference.record(command)?;
                events.extend(values.iter().map(|&setting| Event::from(SettingChanged { class: classes, setting })));
                self.risk.follow_settings(self.reference.directory());
                self.plan_day(stamp);
                // A series may be waiting for a width that is now allowed.
                self.step(stamp, classes, events, |session, _| {
                    Ok((session.status == Status::Open).then_some(Effect::Open))
                })?;
            }
            Command::Class(_) => {
                let class = self.reference.list_class(command)?;
                self.sessions.list(class);
                self.risk.add_class();
                events.push(ClassListed { class }.into());
                self.keep_to_schedule(stamp, class, events);
            }
            Command::Strategy(ref listing) => {
                let (outcome, directory) = (self.reference.record(command), self.reference.directory());
                let outcome = outcome.map(|()| directory.find_strategy(&listing.legs).expect("it has been listed"));
                events.extend(
                    self.complex.list(outcome, directory).map(|strategy| Event::from(StrategyListed { strategy })),
                );
                outcome?;
            }
            Command::Member(_) => {
                let member = self.reference.admit(command)?;
                let (_, _, ref mut context) = self.parts(stamp, events);
                let (risk, ref mut around) = context.risk();
                risk.admit(member, around);
                events.push(MemberAdmitted { member }.into());
            }
            Command::Series(ref listing) => {
                let was_day_fixed = self.directory().fixed_day().is_some();
                let series = self.reference.list_series(command)?;
                self.simple.list(series, self.reference.directory());
                events.push(SeriesListed { series }.into());
                if !was_day_fixed {
                    self.plan_day(stamp);
                }
                if !self.directory().trades_on(listing, self.directory().day()) {
                    self.simple.market_mut(series)?.is_tradable = false;
                    events.push(TradableChanged { series, on: false }.into());
                }
                if self.sessions.get(listing.class).status == Status::Open {
                    let (simple, openings, ref mut context) = self.parts(stamp, events);
                    openings.advance(&mut simple.desk(series, context));
                }
            }
            _ => unreachable!("the engine is older than its schemas: {command:?}"),
        }
        Ok(())
    }

    pub(crate) fn each_class(&self) -> impl Iterator<Item = ClassId> + use<> {
        (0..).take(self.directory().classes().len()).map(ClassId)
    }

    /// A command for every class passes over those that refuse it.
    pub(crate) fn step(
        &mut self,
        stamp: Stamp,
        classes: Classes,
        events: &mut Vec<Event>,
        step: impl Fn(&mut Session, &mut Surroundings<'_>) -> Step,
    ) -> Result<(), Reason> {
        if let Classes::One(class) = classes {
            return self.step_class(stamp, class, events, step);
        }
        for class in self.each_class() {
            self.step_class(stamp, class, events, &step).ok();
        }
        Ok(())
    }

    /// Moves a class's session on, and then each of its series.
    pub(crate) fn step_class(
        &mut self,
        stamp: Stamp,
        class: ClassId,
        events: &mut Vec<Event>,
        step: impl Fn(&mut Session, &mut Surroundings<'_>) -> Step,
    ) -> Result<(), Reason> {
        let around =
            &mut Surroundings { reference: &self.reference, timers: &mut self.timers, now: stamp.time, events };
        let Some(effect) = step(self.sessions.get_mut(class)?, around)? else { return Ok(()) };
        self.schedule.has_moved_a_class |= matches!(self.sessions.get(class).status, Status::Open | Status::Closed);
        if let Effect::Halt(_) = effect {
            self.risk.makers.lock_out(class);
        }
        let (simple, openings, ref mut context) = self.parts(stamp, events);
        for strategy in context.complex.active_in(class) {
            complex::shut(simple, strategy, effect, context);
        }
        // A setting may have changed, and with it a leg's condition or a protection.
        context.complex.stir(class, false);
        for &series in context.reference.series_of(class) {
            let desk = &mut simple.desk(series, context);
            if desk.market.following != Following::Nothing {
                desk.market.mark_changed(Side::Buy, &mut desk.floor.changed);
            }
            match effect {
                Effect::Open => openings.advance(desk),
                Effect::EnterLimitState => {
                    purge::enter_limit_state(desk);
                    openings.advance(desk);
                }
                Effect::Halt(reason) => {
                    openings.stop(desk);
                    purge::halt(desk, reason);
                }
                Effect::Close => {
                    openings.stop(desk);
                    purge::close(desk);
                }
            }
        }
        if effect == Effect::Close {
            self.sweep(stamp, class, events);
        }
        Ok(())
    }
}
