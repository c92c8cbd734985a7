//! So many of something in a period, for each of many keys.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::{Duration, Instant};

const MAX_KEYS: usize = 10_000;

pub(super) struct Allowance<K> {
    most: u32,
    period: Duration,
    /// When each one's period began, and its count since.
    counts: HashMap<K, (Instant, u32)>,
}

impl<K: Eq + Hash + Clone> Allowance<K> {
    pub(super) fn new(most: u32, period: Duration) -> Self {
        Self { most, period, counts: HashMap::new() }
    }

    /// How long `key` must wait, if it has had its share.
    pub(super) fn wait(&self, key: &K, now: Instant) -> Option<Duration> {
        let &(began, _) = self.counts.get(key).filter(|&&(_, count)| count >= self.most)?;
        (began + self.period).checked_duration_since(now).filter(|wait| !wait.is_zero())
    }

    /// When the table is full, the key with the lowest count is forgotten, so that a flood of keys frees no guesser.
    pub(super) fn count(&mut self, key: K, now: Instant) {
        let is_current = |&(began, _): &(Instant, u32)| now < began + self.period;
        if self.counts.len() >= MAX_KEYS {
            self.counts.retain(|_, entry| is_current(entry));
        }
        if self.counts.len() >= MAX_KEYS && !self.counts.contains_key(&key) {
            let lowest = self.counts.iter().min_by_key(|(_, (_, count))| count).map(|(key, _)| key.clone());
            lowest.iter().for_each(|key| _ = self.counts.remove(key));
        }
        let entry = self.counts.entry(key).or_insert((now, 0));
        *entry = if is_current(entry) { (entry.0, entry.1 + 1) } else { (now, 1) };
    }

    /// Takes one back.
    pub(super) fn forgive(&mut self, key: &K) {
        self.counts.get_mut(key).into_iter().for_each(|(_, count)| *count = count.saturating_sub(1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_has_had_its_share_waits_out_its_period_through_a_flood_of_others() {
        let (start, seconds) = (Instant::now(), Duration::from_secs);
        let mut allowance = Allowance::new(2, seconds(60));
        allowance.count(0, start);
        assert_eq!(allowance.wait(&0, start), None);
        allowance.count(0, start + seconds(10));
        (1..MAX_KEYS + 10).for_each(|key| allowance.count(key, start + seconds(11)));
        assert_eq!((allowance.wait(&0, start + seconds(15)), allowance.counts.len()), (Some(seconds(45)), MAX_KEYS));
        assert_eq!(allowance.wait(&0, start + seconds(60)), None);
        allowance.count(0, start + seconds(60));
        assert_eq!(allowance.wait(&0, start + seconds(60)), None);
    }
}
