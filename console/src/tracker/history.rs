//! The day's best prices in each series, and its clock, in bounded memory.
//!
//! Each keeps the last entry in every run of so many commands. The run is one command until a limit is met, and doubles
//! from then on.

use beryl_schemas::event::{StrategyTop, Top};
use beryl_schemas::{Best, Event, Instrument, Price, Stamp, Timestamp};

/// About 130 MB.
const MAX_POINTS: usize = 4 << 20;
/// However many series there are, each has room for this many.
const MIN_POINTS_PER_INSTRUMENT: usize = 16;
const MAX_TICKS: usize = 1 << 20;
/// No price is this, and it keeps a point to 32 bytes.
const NONE: Price = Price::from_units(i32::MIN);

/// The best prices from one command on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Point {
    pub(crate) seq: u64,
    pub(crate) time: Timestamp,
    prices: [Price; 4],
}

impl Point {
    /// The EBBO's bid and offer, and then the NBBO's.
    pub(crate) fn prices(&self) -> [Option<Price>; 4] {
        self.prices.map(|price| Some(price).filter(|&price| price != NONE))
    }
}

pub(crate) struct History {
    /// For each market, by series or by strategy.
    points: [Vec<Vec<Point>>; 2],
    count: usize,
    limit: usize,
    shift: u32,
}

impl Default for History {
    fn default() -> Self {
        Self { points: Default::default(), count: 0, limit: MAX_POINTS, shift: 0 }
    }
}

fn place(instrument: Instrument) -> (usize, usize) {
    let strategy = || (1, instrument.strategy().expect("it is not a series").index());
    instrument.series().map_or_else(strategy, |series| (0, series.index()))
}

impl History {
    pub(crate) fn of(&self, instrument: Instrument) -> &[Point] {
        let (market, index) = place(instrument);
        self.points[market].get(index).map_or(&[], Vec::as_slice)
    }

    /// Of the changes within a run of this many commands, only the last is kept.
    pub(crate) const fn resolution(&self) -> u64 {
        1 << self.shift
    }

    #[inline]
    pub(super) fn note(&mut self, stamp: Stamp, event: &Event) {
        match *event {
            Event::Top(Top { series, side, ebbo, nbbo }) => self.set(stamp, series.into(), side.index(), [ebbo, nbbo]),
            Event::StrategyTop(StrategyTop { strategy, side, best, .. }) => {
                self.set(stamp, strategy.into(), side.index(), [best, Best::default()]);
            }
            _ => {}
        }
    }

    fn set(&mut self, Stamp { seq, time, .. }: Stamp, instrument: Instrument, side: usize, bests: [Best; 2]) {
        let (market, index) = place(instrument);
        let all = &mut self.points[market];
        all.resize_with(all.len().max(index + 1), Vec::new);
        let points = &mut all[index];
        let before = points.last().map_or([NONE; 4], |point| point.prices);
        let mut prices = before;
        [prices[side], prices[2 + side]] = bests.map(|best| if best.is_none() { NONE } else { best.price });
        if prices == before {
            return;
        }
        let replaced = points.pop_if(|last| last.seq >> self.shift == seq >> self.shift);
        points.push(Point { seq, time, prices });
        self.count += usize::from(replaced.is_none());
        if self.count > self.limit {
            self.thin();
        }
    }

    #[cold]
    fn thin(&mut self) {
        self.limit = self.limit.max(MIN_POINTS_PER_INSTRUMENT * self.points.iter().map(Vec::len).sum::<usize>());
        while self.count > self.limit / 2 {
            self.shift += 1;
            let thinned = self.points.iter_mut().flatten().map(|points| thin(points, |point| point.seq >> self.shift));
            self.count = thinned.sum();
        }
    }
}

/// Keeps the last of each run, and says how many that leaves.
fn thin<T: Copy>(entries: &mut Vec<T>, run: impl Fn(&T) -> u64) -> usize {
    entries.dedup_by(|later, kept| (run(later) == run(kept)).then(|| *kept = *later).is_some());
    entries.shrink_to_fit();
    entries.len()
}

/// Which sequences had which times.
#[derive(Default)]
pub(crate) struct Clock {
    /// Each time, with the last sequence that had it.
    ticks: Vec<(u64, Timestamp)>,
    shift: u32,
}

impl Clock {
    #[inline]
    pub(super) fn note(&mut self, Stamp { seq, time, .. }: Stamp) {
        self.ticks.pop_if(|last| last.1 == time || last.0 >> self.shift == seq >> self.shift);
        self.ticks.push((seq, time));
        while self.ticks.len() > MAX_TICKS {
            self.shift += 1;
            thin(&mut self.ticks, |tick| tick.0 >> self.shift);
        }
    }

    pub(crate) fn time_of(&self, seq: u64) -> Timestamp {
        let tick = self.ticks.get(self.ticks.partition_point(|tick| tick.0 < seq));
        tick.or(self.ticks.last()).map(|tick| tick.1).unwrap_or_default()
    }

    /// The last sequence that is not after `time`, or 0.
    pub(crate) fn seq_at(&self, time: Timestamp) -> u64 {
        self.ticks[..self.ticks.partition_point(|tick| tick.1 <= time)].last().map_or(0, |tick| tick.0)
    }
}

#[cfg(test)]
mod tests {
    use beryl_schemas::{SeriesId, Side};

    use super::*;

    fn stamp(seq: u64, time: u64) -> Stamp {
        Stamp { seq, time: Timestamp(time), epoch: 1 }
    }

    #[test]
    fn a_history_at_its_limit_keeps_the_last_price_of_each_run_and_no_change_of_size() {
        let mut history = History { limit: 16, ..History::default() };
        let mut bid = |seq, cents, size| {
            let best = Best::new(Price::cents(cents), size);
            history.note(stamp(seq, 0), &Top { series: SeriesId(0), side: Side::Buy, ebbo: best, nbbo: best }.into());
        };
        (1..=17).for_each(|seq| bid(seq, seq as i32, 1));
        bid(30, 17, 2);
        // Runs of two would leave nine, which is over half of the limit.
        assert_eq!(history.resolution(), 4);
        let kept = Vec::from_iter(history.of(SeriesId(0).into()).iter().map(|point| (point.seq, point.prices())));
        let point = |seq| (seq, [Some(Price::cents(seq as i32)), None, Some(Price::cents(seq as i32)), None]);
        assert_eq!(kept, [3, 7, 11, 15, 17].map(point));
    }

    #[test]
    fn a_time_stands_for_the_last_command_that_had_it() {
        let mut clock = Clock::default();
        [(1, 10), (2, 10), (3, 25), (4, 40), (5, 40)].into_iter().for_each(|(seq, time)| clock.note(stamp(seq, time)));
        assert_eq!([9, 10, 24, 25, 99].map(|time| clock.seq_at(Timestamp(time))), [0, 2, 2, 3, 5]);
        assert_eq!([1, 2, 3, 4, 9].map(|seq| clock.time_of(seq).0), [10, 10, 25, 40, 40]);
    }
}
