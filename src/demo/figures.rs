//! What the run measures, and its part of the report.

use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

use crate::terminal::{duration, say};

#[derive(Default)]
pub(super) struct Fix {
    pub(super) orders: u64,
    /// Those of them that are complex, and those that are paired.
    pub(super) complex: u64,
    pub(super) paired: u64,
    pub(super) cancels: u64,
    pub(super) replaces: u64,
    pub(super) fills: u64,
    pub(super) rejected: u64,
    /// Requests that were unanswered when a connection was lost.
    pub(super) recovered: u64,
}

#[derive(Default)]
pub(super) struct Mei {
    pub(super) bulks: u64,
    pub(super) quotes: u64,
    pub(super) equotes: u64,
    pub(super) resets: u64,
    pub(super) fills: u64,
    /// Each quote of a bulk counts.
    pub(super) rejected: u64,
    pub(super) unanswered: u64,
}

#[derive(Default)]
pub(super) struct Outside {
    pub(super) quotes: u64,
    pub(super) operator_lines: u64,
    pub(super) refused: u64,
}

pub(super) struct Figures {
    pub(super) elapsed: Duration,
    /// The flow's.
    pub(super) commands: u64,
    /// Each quote of a bulk message counts as one.
    pub(super) messages: u64,
    pub(super) fix: Fix,
    pub(super) mei: Mei,
    pub(super) outside: Outside,
    pub(super) is_before_kill: bool,
    before_kill_us: Histogram<u64>,
    whole_run_us: Histogram<u64>,
    pub(super) failover: Duration,
    /// Until every member was back.
    pub(super) outage: Duration,
}

impl Figures {
    pub(super) fn new() -> Self {
        let histogram = || Histogram::new(3).expect("three digits are within its range");
        let (elapsed, commands, messages, fix, mei, outside, failover, outage) = Default::default();
        let (is_before_kill, before_kill_us, whole_run_us) = (true, histogram(), histogram());
        Self {
            elapsed,
            commands,
            messages,
            fix,
            mei,
            outside,
            is_before_kill,
            before_kill_us,
            whole_run_us,
            failover,
            outage,
        }
    }

    pub(super) fn acknowledged(&mut self, sent_at: Instant) {
        let latency_us = sent_at.elapsed().as_micros() as u64;
        self.whole_run_us += latency_us;
        if self.is_before_kill {
            self.before_kill_us += latency_us;
        }
    }

    pub(super) fn report(&self) -> anyhow::Result<()> {
        let Fix { orders, complex, paired, cancels, replaces, fills, rejected: fix_rejected, recovered } = self.fix;
        say(format_args!("FIX          {orders} orders, {cancels} cancels and {replaces} replaces; {fills} fills"))?;
        say(format_args!("of those     {complex} are complex orders, and {paired} paired"))?;
        let Mei { bulks, quotes, equotes, resets, fills, rejected, unanswered } = self.mei;
        say(format_args!(
            "MEI          {quotes} quotes in {bulks} bulks, {equotes} eQuotes and {resets} resets; {fills} fills"
        ))?;
        let Outside { quotes, operator_lines, refused } = self.outside;
        say(format_args!(
            "outside      {quotes} away and stock quotes by MACH; {operator_lines} route and stock reports, opens and halts by the admin port"
        ))?;
        say(format_args!("rejected     {fix_rejected} on FIX, {rejected} on MEI and {refused} on the admin port"))?;

        let per_second = |count: u64| (count as f64 / self.elapsed.as_secs_f64()).round();
        let percentiles = |latencies_us: &Histogram<u64>| {
            let at = |percent| duration(Duration::from_micros(latencies_us.value_at_percentile(percent)));
            format!("p50 {}, p90 {}, p99 {}, p99.9 {}, max {}", at(50.0), at(90.0), at(99.0), at(99.9), at(100.0))
        };
        let (commands, messages) = (per_second(self.commands), per_second(self.messages));
        say(format_args!(
            "rate         {commands} commands/s, or {messages} messages/s counting each quote in a bulk"
        ))?;
        say(format_args!("latency      {} (before the kill)", percentiles(&self.before_kill_us)))?;
        say(format_args!("             {} (whole run)", percentiles(&self.whole_run_us)))?;
        let (failover, outage) = (duration(self.failover), duration(self.outage));
        say(format_args!("failover     {failover}, from the kill until the new leader acknowledged a message"))?;
        say(format_args!("             {outage} until every member was back"))?;
        say(format_args!(
            "in flight    {recovered} on FIX, recovered by resend; {unanswered} on MEI, made good by fresh quotes"
        ))
    }
}
