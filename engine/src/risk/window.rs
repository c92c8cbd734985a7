//! Counts over a sliding period. What happened exactly one period ago has left the window.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use beryl_schemas::risk::Rate;
use beryl_schemas::{Contracts, Instrument, Side, Timestamp};
use borsh::{BorshDeserialize, BorshSerialize};

#[inline(always)]
pub(super) const fn has_left(then: Timestamp, now: Timestamp, period_ns: u64) -> bool {
    now.0.saturating_sub(then.0) >= period_ns
}

/// When something was counted, and the running total after it, which wraps.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
struct Entry(Timestamp, u32);

/// A derive would borrow the packed fields.
impl BorshSerialize for Entry {
    fn serialize<W: Write>(&self, out: &mut W) -> io::Result<()> {
        let Self(time, total) = *self;
        (time, total).serialize(out)
    }
}

impl BorshDeserialize for Entry {
    fn deserialize_reader<R: Read>(saved: &mut R) -> io::Result<Self> {
        BorshDeserialize::deserialize_reader(saved).map(|(time, total)| Self(time, total))
    }
}

/// It is exact up to its rate. Beyond that it only knows that it is beyond, so it needs one entry more than the rate.
///
/// Far below the level that is asked about, it only appends, and lets what has left pile up for a while.
#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Window {
    entries: Vec<Entry>,
    /// How many at the front have been forgotten. They are dropped once they are half.
    first: usize,
    /// The running totals before the first entry, and after the last.
    base: u32,
    total: u32,
    /// How much may be added before it must look.
    room: i64,
}

impl Window {
    /// Gives the count, which includes `amount`, if that is `level` or more. A level is at most one above the rate.
    #[inline(always)]
    pub(super) fn add(&mut self, now: Timestamp, amount: u32, rate: &Rate, level: u32) -> Option<u32> {
        self.total = self.total.wrapping_add(amount);
        self.entries.push(Entry(now, self.total));
        self.room -= i64::from(amount);
        if self.room > 0 { None } else { self.look(now, rate, level) }
    }

    #[inline(never)]
    fn look(&mut self, now: Timestamp, rate: &Rate, level: u32) -> Option<u32> {
        self.forget(self.kept().partition_point(|entry| has_left(entry.0, now, rate.period_ns)));
        let count = self.total.wrapping_sub(self.base);
        // If the later entries alone exceed the rate, they do so for as long as an earlier one would have counted.
        self.forget(self.kept().partition_point(|entry| self.total.wrapping_sub(entry.1) > rate.count));
        self.room = (i64::from(level) - i64::from(count)).min(256 + self.kept().len() as i64 / 8);
        (count >= level).then_some(count)
    }

    /// The count as of `now`. Above the rate, it may be short of the truth, but is still above the rate.
    pub(super) fn count(&self, now: Timestamp, period_ns: u64) -> u32 {
        let left = self.kept().partition_point(|entry| has_left(entry.0, now, period_ns));
        self.total.wrapping_sub(self.kept()[..left].last().map_or(self.base, |entry| entry.1))
    }

    fn kept(&self) -> &[Entry] {
        &self.entries[self.first..]
    }

    fn forget(&mut self, oldest: usize) {
        self.base = self.kept()[..oldest].last().map_or(self.base, |entry| entry.1);
        self.first += oldest;
        if self.first * 2 > self.entries.len() {
            self.entries.drain(..std::mem::take(&mut self.first));
        }
    }

    /// For a level that is lower than the last one asked about.
    pub(super) const fn look_next_time(&mut self) {
        self.room = 0;
    }
}

/// One per cent, in the units in which trades are added up. A whole quote's contracts times 100 of them fit in 128 bits.
const PERCENT: u128 = 10_u128.pow(25);

/// A market maker's trades in one class, each as a percentage of its quote (Rule 612).
#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Percentages {
    trades: VecDeque<(Timestamp, Instrument, Side, u128)>,
    sum: u128,
}

impl Percentages {
    /// Says whether they now reach the rate. Each is rounded up, so that three thirds are not short of the whole.
    pub(super) fn add(
        &mut self,
        now: Timestamp,
        (series, side): (Instrument, Side),
        traded: Contracts,
        quoted: Contracts,
        rate: Rate,
    ) -> bool {
        self.expire(now, rate);
        let percentage = (u128::from(traded.0) * 100 * PERCENT).div_ceil(quoted.0.into());
        self.trades.push_back((now, series, side, percentage));
        self.sum += percentage;
        self.sum >= u128::from(rate.count) * PERCENT
    }

    pub(super) fn expire(&mut self, now: Timestamp, rate: Rate) {
        while let Some((.., percentage)) =
            self.trades.pop_front_if(|&mut (then, ..)| has_left(then, now, rate.period_ns))
        {
            self.sum -= percentage;
        }
    }

    /// Their sum as of `now`, if there are any. It is rounded down, so that it reaches a rate only when they do.
    pub(super) fn percent(&self, now: Timestamp, period_ns: u64) -> Option<u64> {
        let counted = self.trades.iter().filter(|trade| !has_left(trade.0, now, period_ns));
        counted.map(|trade| trade.3).reduce(|sum, more| sum + more).map(|sum| (sum / PERCENT) as u64)
    }

    /// Reset on Quote.
    pub(super) fn clear(&mut self, quote: (Instrument, Side)) {
        self.trades.retain(|&(_, series, side, percentage)| {
            self.sum -= if (series, side) == quote { percentage } else { 0 };
            (series, side) != quote
        });
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_window_agrees_with_a_recount(
            (count, level) in (1..900_u32).prop_flat_map(|count| (Just(count), 1..=count + 1)),
            period_ns in 1..300_u64,
            steps in vec((0..4_u64, 1..9_u32), 0..600),
        ) {
            // The running total wraps on the way.
            let (mut window, mut history, mut now) = (Window { base: !99, total: !99, ..Window::default() }, Vec::new(), 0);
            for (pause, amount) in steps {
                now += pause;
                history.push((now, amount));
                let recount: u32 = history.iter().filter(|&&(then, _)| then + period_ns > now).map(|&(_, amount)| amount).sum();
                let counted = window.add(Timestamp(now), amount, &Rate { count, period_ns }, level);
                let known = |sum: u32| sum.min(count + 1 + amount);
                prop_assert_eq!(counted.map(known), (recount >= level).then_some(known(recount)));
                prop_assert!(window.entries.len() <= 2 * (count as usize + 1));
            }
        }

        /// The recount is in whole numbers: 2,520 is a multiple of every size.
        #[test]
        fn percentages_agree_with_a_recount(
            count in prop::sample::select(&[50, 100, 105, 200, 333][..]),
            period_ns in 1..20_u64,
            steps in vec((0..4_u64, 0..3_u32, 0..4_u32, 4..=10_u32), 0..200),
        ) {
            let (mut percentages, mut history, mut now) = (Percentages::default(), Vec::new(), 0);
            for (pause, series, traded, quoted) in steps {
                now += pause;
                let quote = (beryl_schemas::SeriesId(series / 2).into(), Side::ALL[series as usize % 2]);
                if traded == 0 {
                    percentages.clear(quote);
                    history.retain(|&(_, other, _)| other != quote);
                    continue;
                }
                history.push((now, quote, traded * 2_520 / quoted));
                let recount: u32 = history.iter().filter(|&&(then, ..)| then + period_ns > now).map(|&(.., share)| share).sum();
                let is_reached = percentages.add(Timestamp(now), quote, Contracts(traded), Contracts(quoted), Rate { count, period_ns });
                prop_assert_eq!(is_reached, recount * 100 >= count * 2_520);
            }
        }
    }
}
