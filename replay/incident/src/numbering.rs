//! Commands name trades and auctions by number, and a day that is changed or cut down counts those otherwise.

use std::collections::BTreeMap;
use std::rc::Rc;

use beryl_schemas::text::split_words;
use beryl_schemas::{Command, Event, Reason, TradeId};

use crate::world::World;

/// A stock leg, as any version of the day would know it.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct StockLeg {
    parties: Rc<str>,
    terms: Rc<str>,
}

/// The stock legs of one day that wait for the broker.
#[derive(Default)]
pub(crate) struct Unanswered(BTreeMap<TradeId, StockLeg>);

impl Unanswered {
    /// Takes in the command that `world` has just applied, and gives the stock leg that it answered.
    pub(crate) fn observe(&mut self, world: &mut World) -> Option<StockLeg> {
        let legs = world.events.iter().enumerate().filter_map(|(at, event)| match *event {
            Event::StockLeg(leg) => Some((at, leg)),
            _ => None,
        });
        let (legs, mut answered) = (Vec::from_iter(legs), None);
        let lines = if legs.is_empty() { Vec::new() } else { Vec::from_iter(world.printed().lines()) };
        for (at, leg) in legs {
            let fields = |keys: [&str; 2]| {
                String::from_iter(split_words(lines[at]).filter(|word| keys.iter().any(|key| word.starts_with(key))))
            };
            if leg.reason == Reason::StockSent {
                let (parties, terms) = (fields(["buy=", "sell="]).into(), fields(["shares=", "price="]).into());
                self.0.insert(leg.trade, StockLeg { parties, terms });
            } else {
                answered = self.0.remove(&leg.trade);
            }
        }
        answered
    }

    /// The earliest that is the same as another day's, or else that has the same parties.
    pub(crate) fn counterpart(&self, wanted: &StockLeg) -> Option<TradeId> {
        let same = self.0.iter().find(|&(_, leg)| leg == wanted);
        same.or_else(|| self.0.iter().find(|(_, leg)| leg.parties == wanted.parties)).map(|(&trade, _)| trade)
    }

    pub(crate) fn earliest(&self) -> Option<TradeId> {
        self.0.keys().next().copied()
    }
}

/// Whether `command`, which gave these `events`, is a response that names the auction that was running.
pub(crate) fn names_its_auction(command: &Command, events: &[Event]) -> bool {
    let is_amiss = |event: &Event| matches!(event, Event::Rejected(rejected) if rejected.reason == Reason::AuctionOnly);
    matches!(command, Command::Order(order) if order.auction != 0) && !events.iter().any(is_amiss)
}
