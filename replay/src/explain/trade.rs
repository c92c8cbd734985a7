//! A trade's story: the command that caused it, the allocations that it was part of, and any stock leg's answer.

use std::ops::ControlFlow;

use beryl_journal::Reader;
use beryl_schemas::command::StockReport;
use beryl_schemas::{Command, Event, Stamp, TradeId};

use super::find::FoundTrade;
use super::recorder::{Moment, Recorder, add_trade, fills};
use super::{Happening, Story};
use crate::Error;
use crate::walk::{State, Visitor, Walk};

struct Teller {
    trade: FoundTrade,
    recorder: Recorder,
}

pub(super) fn tell(reader: &Reader, trade: FoundTrade, progress: &mut dyn FnMut(u64)) -> Result<Story, Error> {
    let mut teller = Teller { trade, recorder: Recorder::default() };
    (teller.recorder.story.trade, teller.recorder.story.instrument) = (Some(trade.id), Some(trade.instrument));
    Walk::new(reader)?.run(&mut teller, progress)?;
    Ok(teller.recorder.story)
}

impl Visitor for Teller {
    fn command(&mut self, state: &mut State, stamp: Stamp, command: &Command) -> ControlFlow<()> {
        let FoundTrade { seq, instrument, .. } = self.trade;
        let is_answer = stamp.seq > seq
            && matches!(command, &Command::StockReport(StockReport { trade, .. }) if trade == self.whole());
        if stamp.seq != seq && !is_answer {
            self.recorder.pass(state, stamp, command);
            return ControlFlow::Continue(());
        }
        state.exchange.watch(Some(instrument));
        self.recorder.apply(state, stamp, command, Some(instrument));
        let moments = self.recorder.moments(state, |_| true);
        let happenings = self.gather(moments);
        state.exchange.watch(None);

        let awaits_broker = !is_answer && happenings.iter().any(|one| matches!(one, Happening::Stock { .. }));
        self.recorder.end(state, command, happenings);
        if awaits_broker { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl Teller {
    /// The strategy's trade, if it is a leg of one.
    fn whole(&self) -> TradeId {
        self.trade.source.strategy_trade.map_or(self.trade.id, |trade| trade.id)
    }

    fn gather(&self, moments: Vec<Moment>) -> Vec<Happening> {
        let (whole, mut happenings) = (self.whole(), Vec::new());
        let named = moments.iter().filter_map(|moment| moment.named.as_ref());
        let ids =
            named.map(|one| Vec::from_iter(fills(one).map(|fill| fill.id))).find(|ids| ids.first() == Some(&whole));
        let is_own = |happening: &Happening| fills(happening).any(|fill| ids.iter().flatten().any(|&id| id == fill.id));
        for Moment { event, shared, named, .. } in moments {
            happenings.extend(shared.into_iter().filter(is_own));
            match (event, named) {
                (Event::AuctionEnded(ended), _) if Some(ended.id) == self.trade.source.auction => {
                    happenings.push(Happening::Event(event));
                }
                (Event::StockLeg(leg), Some(named)) if leg.trade == whole => happenings.push(named),
                // A command that has none of its trades is the answer about its stock leg.
                (Event::Nullified(_), Some(named)) if ids.is_none() => happenings.push(named),
                (Event::StrategyTrade(_), Some(named)) if is_own(&named) => happenings.push(named),
                (Event::Trade(trade), Some(named)) if trade.id == whole => add_trade(&mut happenings, named),
                _ => {}
            }
        }
        happenings
    }
}
