//! An auction's story: its start, what it held, and its end.

use std::ops::ControlFlow;

use beryl_journal::Reader;
use beryl_schemas::event::AuctionStarted;
use beryl_schemas::{Command, Event, Stamp};

use super::recorder::{Moment, Recorder, add_trade};
use super::{Happening, Story};
use crate::Error;
use crate::walk::{State, Visitor, Walk};

struct Teller {
    seq: u64,
    started: AuctionStarted,
    recorder: Recorder,
}

pub(super) fn tell(
    reader: &Reader,
    seq: u64,
    started: AuctionStarted,
    progress: &mut dyn FnMut(u64),
) -> Result<Story, Error> {
    let mut teller = Teller { seq, started, recorder: Recorder::default() };
    (teller.recorder.story.auction, teller.recorder.story.instrument) = (Some(started.id), Some(started.instrument));
    let state = Walk::new(reader)?.run(&mut teller, progress)?;

    let mut story = teller.recorder.story;
    let running = state.exchange.engine().auction(started.instrument).filter(|auction| auction.id == started.id);
    story.steps[0].happenings.extend(running.map(Happening::Waiting));
    Ok(story)
}

impl Visitor for Teller {
    fn command(&mut self, state: &mut State, stamp: Stamp, command: &Command) -> ControlFlow<()> {
        let AuctionStarted { id, instrument, .. } = self.started;
        if stamp.seq < self.seq {
            self.recorder.pass(state, stamp, command);
            return ControlFlow::Continue(());
        }
        let mut waiting = state.exchange.engine().auction(instrument).filter(|auction| auction.id == id);
        state.exchange.watch(Some(instrument));
        self.recorder.apply(state, stamp, command, Some(instrument));

        let (mut happenings, mut flow) = (Vec::new(), ControlFlow::Continue(()));
        for Moment { event, source, shared, named } in self.recorder.moments(state, |_| true) {
            match (event, named) {
                (Event::AuctionStarted(started), Some(named)) if started.id == id => happenings.push(named),
                (Event::AuctionEnded(ended), _) if ended.id == id => {
                    happenings.extend(waiting.take().map(Happening::Waiting));
                    happenings.push(Happening::Event(event));
                    flow = ControlFlow::Break(());
                }
                (_, Some(named)) if source.is_some_and(|source| source.auction == Some(id)) => {
                    happenings.extend(shared);
                    // A leg is told with its strategy's trade.
                    if source.is_some_and(|source| source.strategy_trade.is_none()) {
                        add_trade(&mut happenings, named);
                    } else if let Happening::StrategyTraded { .. } = named {
                        happenings.push(named);
                    }
                }
                (Event::StockLeg(leg), Some(named)) if matches!(happenings.last(), Some(Happening::StrategyTraded { fill, .. }) if fill.id == leg.trade) =>
                {
                    happenings.push(named);
                }
                _ => {}
            }
        }
        self.recorder.end(state, command, happenings);
        flow
    }
}
