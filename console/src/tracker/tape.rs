//! The day's trades in order, by class and by firm. What has become of each is the engine's to say.

use beryl_engine::Engine;
use beryl_schemas::event::{Adjusted, Nullified, StrategyTrade, Trade, TradeRestated};
use beryl_schemas::post_trade::TradeRef;
use beryl_schemas::{ClassId, Contracts, Event, GroupId, Instrument, Price, SeriesId, Side, Stamp, Timestamp, TradeId};

/// A trade in a series or a strategy, as it was executed.
#[derive(Clone, Copy)]
pub(crate) struct Sale {
    pub(crate) seq: u64,
    pub(crate) time: Timestamp,
    pub(crate) id: TradeId,
    pub(crate) instrument: Instrument,
    pub(crate) quantity: Contracts,
    pub(crate) price: Price,
    pub(crate) aggressor: Option<Side>,
}

/// A series' trades that stand.
#[derive(Clone, Copy, Default)]
pub(crate) struct Turnover {
    pub(crate) last: Option<Price>,
    pub(crate) volume: u64,
}

#[derive(Default)]
pub(crate) struct Tape {
    /// By class.
    sales: Vec<Vec<Sale>>,
    /// By firm: its sides of today's trades in series, and of those that were restated.
    sides: Vec<Vec<(TradeRef, Side)>>,
    /// By series.
    turnover: Vec<Turnover>,
}

fn grown<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    items.resize_with(items.len().max(index + 1), T::default);
    &mut items[index]
}

impl Tape {
    pub(crate) fn sales(&self, class: ClassId) -> &[Sale] {
        self.sales.get(class.index()).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn sides(&self, firm: GroupId) -> &[(TradeRef, Side)] {
        self.sides.get(firm.index()).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn turnover(&self, series: SeriesId) -> Turnover {
        self.turnover.get(series.index()).copied().unwrap_or_default()
    }

    #[inline]
    pub(super) fn note(&mut self, Stamp { seq, time, .. }: Stamp, event: &Event, engine: &Engine) {
        let today = || engine.directory().day();
        match *event {
            Event::Trade(Trade { id, series, quantity, price, aggressor, .. }) => {
                self.sell(Sale { seq, time, id, instrument: series.into(), quantity, price, aggressor }, engine);
                self.file(TradeRef::new(today(), id), engine);
                let turnover = grown(&mut self.turnover, series.index());
                *turnover = Turnover { last: Some(price), volume: turnover.volume + u64::from(quantity) };
            }
            Event::StrategyTrade(StrategyTrade { id, strategy, quantity, price, aggressor, .. }) => {
                self.sell(Sale { seq, time, id, instrument: strategy.into(), quantity, price, aggressor }, engine);
            }
            // One that a site failover set aside has never been cleared.
            Event::TradeRestated(TradeRestated { trade })
                if engine.trade(trade).is_some_and(|one| !one.is_set_aside) =>
            {
                self.file(trade, engine);
            }
            Event::Nullified(Nullified { trade, series, quantity, .. }) if trade.day == today() => {
                self.revise(trade, series, -i64::from(quantity.0), engine);
            }
            Event::Adjusted(Adjusted { trade, series, quantity, was, .. }) if trade.day == today() => {
                self.revise(trade, series, if was.is_none() { quantity.0.into() } else { 0 }, engine);
            }
            _ => {}
        }
    }

    fn sell(&mut self, sale: Sale, engine: &Engine) {
        let class = engine.directory().class_of(sale.instrument).expect("what trades is listed");
        grown(&mut self.sales, class.index()).push(sale);
    }

    fn file(&mut self, trade: TradeRef, engine: &Engine) {
        let record = engine.trade(trade).expect("the engine keeps the day's trades");
        for &side in Side::ALL {
            let firm = engine.directory().groups_of(record.party(side).member)[0];
            grown(&mut self.sides, firm.index()).push((trade, side));
        }
    }

    #[cold]
    fn revise(&mut self, trade: TradeRef, series: SeriesId, change: i64, engine: &Engine) {
        let sales = self.sales(engine.directory().series()[series.index()].class).iter().rev();
        let mut own = sales.filter(|sale| sale.instrument == series.into());
        if own.clone().any(|sale| sale.id == trade.id()) {
            let last = own.find_map(|sale| engine.trade(TradeRef::new(trade.day, sale.id))?.standing_price());
            let turnover = &mut self.turnover[series.index()];
            *turnover = Turnover { last, volume: turnover.volume.saturating_add_signed(change) };
        }
    }
}
