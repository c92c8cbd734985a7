//! The node's rate and latency. It reads the clock once a turn, and never for a command.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use beryl_console::Latency;
use hdrhistogram::Histogram;

/// Percentiles are over this window and the one before.
const WINDOW: Duration = Duration::from_secs(10);
const RATE_WINDOW: Duration = Duration::from_secs(1);
const MAX_LATENCY_US: u64 = 600_000_000;
/// Later turns' commands are counted with the last of these.
const MAX_TURNS: usize = 1_024;

pub(super) struct Meter {
    /// Applied since the node started.
    pub(super) commands: u64,
    pub(super) commands_per_second: u64,
    applied_seq: u64,
    /// When each turn that sequenced anything began, and its last sequence.
    turns: VecDeque<(Instant, u64)>,
    latencies_us: [Histogram<u64>; 2],
    window_began: Instant,
    /// When the rate was last worked out, and the count then.
    rated: (Instant, u64),
}

impl Meter {
    pub(super) fn new(applied_seq: u64, now: Instant) -> Self {
        let histogram = || Histogram::new_with_max(MAX_LATENCY_US, 2).expect("those are within its range");
        let (turns, latencies_us) = (VecDeque::with_capacity(MAX_TURNS), [histogram(), histogram()]);
        Self {
            commands: 0,
            commands_per_second: 0,
            applied_seq,
            turns,
            latencies_us,
            window_began: now,
            rated: (now, 0),
        }
    }

    /// A turn that `began` then has taken input up to `seq`. Out of office, nothing that it took is waited for.
    pub(super) fn note_sequenced(&mut self, seq: Option<u64>, began: Instant) {
        let Some(seq) = seq else { return self.turns.clear() };
        if seq > self.turns.back().map_or(self.applied_seq, |turn| turn.1) {
            let full = self.turns.len() >= MAX_TURNS;
            let began = self.turns.pop_back_if(|_| full).map_or(began, |turn| turn.0);
            self.turns.push_back((began, seq));
        }
    }

    pub(super) fn note_applied(&mut self, seq: u64, now: Instant) {
        if now - self.window_began >= WINDOW {
            self.window_began = now;
            self.latencies_us.reverse();
            self.latencies_us[0].reset();
        }
        // Each day's sequences start again.
        if seq < self.applied_seq {
            self.applied_seq = 0;
            self.turns.clear();
        }
        self.commands += seq - self.applied_seq;
        while let Some(&(began, last)) = self.turns.front().filter(|_| self.applied_seq < seq) {
            let done = last.min(seq);
            self.latencies_us[0].saturating_record_n((now - began).as_micros() as u64, done - self.applied_seq);
            self.applied_seq = done;
            self.turns.pop_front_if(|_| done == last);
        }
        self.applied_seq = seq;
        if now - self.rated.0 >= RATE_WINDOW {
            let (then, count) = std::mem::replace(&mut self.rated, (now, self.commands));
            self.commands_per_second = ((self.commands - count) as f64 / (now - then).as_secs_f64()).round() as u64;
        }
    }

    pub(super) fn latency(&self) -> Option<Latency> {
        let both = Some(self.latencies_us[0].clone() + &self.latencies_us[1]).filter(|both| !both.is_empty())?;
        let mut latency = Latency::default();
        [latency.p50_us, latency.p99_us, latency.p999_us, latency.max_us] =
            [0.5, 0.99, 0.999, 1.0].map(|quantile| both.value_at_quantile(quantile));
        Some(latency)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_command_counts_from_its_own_turn_and_is_forgotten_after_two_windows() {
        let start = Instant::now();
        let (mut meter, at) = (Meter::new(500, start), |us| start + Duration::from_micros(us));
        meter.note_sequenced(Some(598), at(0));
        meter.note_sequenced(Some(600), at(10));
        meter.note_applied(598, at(100));
        meter.note_applied(600, at(210));
        let latency = meter.latency().unwrap();
        assert_eq!([latency.p50_us, latency.p99_us, latency.max_us], [100, 200, 200]);

        // The next day's 20 commands, which another node sequenced.
        meter.note_applied(20, at(2_000_000));
        assert_eq!((meter.commands, meter.commands_per_second), (120, 60));
        meter.note_applied(20, at(10_000_000));
        assert!(meter.latency().is_some() && meter.commands_per_second == 0);
        meter.note_applied(20, at(20_000_000));
        assert!(meter.latency().is_none());
    }
}
