//! An order's story: every command that bore on it, under each of its ids.

use std::collections::HashSet;
use std::ops::ControlFlow;

use beryl_engine::view::{Cause, Sharing};
use beryl_journal::Reader;
use beryl_schemas::command::Order;
use beryl_schemas::event::Rejected;
use beryl_schemas::text::ScriptWriter;
use beryl_schemas::{Command, Contracts, Directory, Event, Interest, OrderId, OrderKey, Reason, SeriesId, Stamp};

use super::{Happening, OrderSummary, Step, Story, all_booked, line, member_name, shared};
use crate::walk::{State, Visitor, Walk};
use crate::{Error, Turns};

struct Teller {
    /// The one that was asked for, and each that the order has had so far.
    keys: HashSet<OrderKey>,
    /// The id that the next accepted order gets.
    next_id: OrderId,
    /// As it was accepted.
    terms: Option<Order>,
    /// Its own, or else that of the last order to be rejected under its id.
    series: Option<SeriesId>,
    summary: OrderSummary,
    script: ScriptWriter,
    steps: Vec<Step>,
    turns: Turns,
}

pub(super) fn tell(
    reader: &Reader,
    key: OrderKey,
    id: Option<OrderId>,
    progress: &mut dyn FnMut(u64),
) -> Result<Story, Error> {
    let summary = OrderSummary {
        member: member_name(&Directory::default(), key.member),
        id,
        ids: vec![key.id],
        quantity: Contracts::ZERO,
        filled: Contracts::ZERO,
        filled_away: Contracts::ZERO,
        cancelled: Contracts::ZERO,
        away: Contracts::ZERO,
        resting: None,
        queue: Vec::new(),
        passes: 0,
    };
    let (keys, script, steps, turns) = ([key].into(), ScriptWriter::new(), Vec::new(), Turns::default());
    let mut teller = Teller { keys, next_id: OrderId(0), terms: None, series: None, summary, script, steps, turns };
    let state = Walk::new(reader)?.run(&mut teller, progress)?;

    let (Teller { terms, series, mut summary, steps, mut turns, .. }, engine) = (teller, state.exchange.engine());
    let mut ladder = terms.map_or_else(Vec::new, |terms| engine.ladder(terms.instrument.shim(), terms.side));
    if let Some(at) = ladder.iter().position(|booked| Some(booked.holder.interest) == id.map(Interest::Order)) {
        let own = ladder.remove(at);
        let is_by_size = matches!(own.tier, Reason::PriorityQuote | Reason::ProfessionalInterest);
        let peers =
            ladder[at..].iter().take_while(|other| is_by_size && (other.book, other.tier) == (own.book, own.tier));
        ladder.truncate(at + peers.count());
        turns.learn(&state.turns, ladder.iter().chain([&own]));
        (summary.resting, summary.queue) = (Some(own), ladder);
    }
    summary.member = member_name(engine.directory(), key.member);
    let series = series.and_then(|series| engine.directory().series().get(series.index())).map(|series| series.name);
    Ok(Story { trade: None, order: Some(summary), series, steps, turns })
}

impl Visitor for Teller {
    fn command(&mut self, state: &mut State, stamp: Stamp, command: &Command) -> ControlFlow<()> {
        let mut series = self.series;
        if let Command::Order(order) = command {
            // It may trade in the command that accepts it.
            if Some(self.next_id) == self.summary.id {
                state.exchange.watch(Some(order.instrument.shim()));
            }
            if Some(self.next_id) == self.summary.id || self.keys.contains(&order.key) {
                series = Some(order.instrument.shim());
            }
        }
        let nbbo = |state: &State| series.map_or_else(Default::default, |series| state.exchange.engine().nbbo(series));
        let before = nbbo(state);
        state.apply(stamp, command);

        let happenings = self.gather(state, command);
        if happenings.is_empty() {
            self.script.skip(command);
            return ControlFlow::Continue(());
        }
        self.series = self.terms.map(|terms| terms.instrument.shim()).or(series);
        self.steps.push(Step {
            stamp,
            command: line(&mut self.script, command),
            nbbo: [before, nbbo(state)],
            happenings,
        });
        if !self.is_open() {
            state.exchange.watch(None);
        }
        ControlFlow::Continue(())
    }
}

impl Teller {
    fn is_open(&self) -> bool {
        let OrderSummary { quantity, filled, filled_away, cancelled, .. } = self.summary;
        filled + filled_away + cancelled < quantity
    }

    /// What the last command did to it.
    fn gather(&mut self, state: &mut State, command: &Command) -> Vec<Happening> {
        let (mut sharings, mut happenings) = (state.exchange.take_sharings().into_iter().peekable(), Vec::new());
        let (events, directory) = (state.exchange.events(), state.exchange.engine().directory());
        for (at, event) in events.iter().enumerate() {
            if let Some(sharing) = sharings.next_if(|sharing| sharing.events_before == at)
                && self.is_to_be_told(&sharing)
            {
                self.turns.learn(&state.turns, all_booked(&sharing));
                happenings.push(shared(sharing, events));
            }
            happenings.extend(self.follow(event, command, directory));
        }
        happenings
    }

    fn is_to_be_told(&mut self, sharing: &Sharing) -> bool {
        let is_own = |interest| Some(interest) == self.summary.id.map(Interest::Order);
        let mut parts = sharing.rounds.iter().flat_map(|round| &round.parts);
        match parts.find(|part| is_own(part.booked.holder.interest)) {
            None => matches!(sharing.cause, Cause::Incoming(holder) if is_own(holder.interest)),
            Some(part) if part.filled > Contracts::ZERO => true,
            Some(_) => {
                self.summary.passes += 1;
                self.summary.passes <= Story::MAX_PASSES
            }
        }
    }

    /// Keeps the summary up with one event, and says what it has to tell.
    fn follow(&mut self, event: &Event, command: &Command, directory: &Directory) -> Option<Happening> {
        let (id, is_open, summary) = (self.summary.id, self.is_open(), &mut self.summary);
        let is_own = |interest| Some(interest) == id.map(Interest::Order);
        match (*event, command) {
            (Event::Accepted(accepted), Command::Order(order)) => {
                self.next_id = OrderId(accepted.id.0 + 1);
                if Some(accepted.id) != id {
                    return None;
                }
                (self.terms, summary.ids, summary.quantity) = (Some(*order), vec![order.key.id], order.quantity);
                self.keys.insert(order.key);
                let directed = order.directed.map(|member| member_name(directory, member));
                return Some(Happening::Accepted { order: *order, directed });
            }
            (Event::Replaced(replaced), Command::Replace(replace)) if Some(replaced.order) == id => {
                summary.quantity = replaced.quantity;
                summary.ids.push(replaced.to.id);
                self.keys.insert(replaced.to);
                return Some(Happening::Replaced { from: replace.key.id, replaced });
            }
            (Event::Rejected(Rejected { order, request, by, reason }), _) => {
                let named = if let Command::Replace(replace) = command { replace.key } else { order };
                let rejected = || Happening::Rejected { request, id: named.id, by: member_name(directory, by), reason };
                return (self.keys.contains(&named) || self.keys.contains(&order)).then(rejected);
            }
            (Event::Trade(trade), _) if is_own(trade.buy) || is_own(trade.sell) => {
                summary.filled += trade.quantity;
                return None;
            }
            (Event::Cancelled(cancelled), _) if is_own(cancelled.interest) => summary.cancelled += cancelled.quantity,
            (Event::Routed(routed), _) if Some(routed.order) == id => summary.away += routed.quantity,
            (Event::Returned(returned), _) if Some(returned.order) == id => summary.away -= returned.quantity,
            (Event::AwayFilled(fill), _) if Some(fill.order) == id => {
                summary.away -= fill.quantity;
                summary.filled_away += fill.quantity;
            }
            (Event::Repriced(repriced), _) if is_own(repriced.interest) => {}
            (Event::Resubmitted(resubmitted), _) if Some(resubmitted.order) == id => {}
            (Event::Opened(opened), _) if is_open && opened.series == self.terms?.instrument.shim() => {}
            (Event::StatusChanged(changed), _)
                if is_open && changed.class == directory.series()[self.terms?.instrument.shim().index()].class => {}
            _ => return None,
        }
        Some(Happening::Event(*event))
    }
}
