//! Sending the flow at a steady rate, with the leader killed and restarted on the way.

use std::convert::Infallible;
use std::iter::Peekable;
use std::time::{Duration, Instant};

use anyhow::ensure;
use beryl_schemas::Command;
use beryl_simulator::Flow;
use indicatif::ProgressBar;

use super::cluster::{Cluster, NODES, PATIENCE};
use super::floor::{Floor, TURN};
use crate::CheckFailed;
use crate::terminal::{self, say};

/// A command sent later than this after it was due was pushed back, and the wait counts towards its latency.
const SLACK: Duration = Duration::from_millis(2);
/// The most commands between two looks at the acknowledgements.
const MAX_BURST: usize = 256;
const ROUND: Duration = Duration::from_secs(1);
const WATCH_EVERY: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
enum Phase {
    Steady,
    Killed { node: usize, at: Instant },
    Elected { node: usize, at: Instant },
    Recovered { node: usize, restart_at: Instant },
    Restarted,
}

pub(super) struct Load<'a> {
    cluster: &'a mut Cluster,
    floor: &'a mut Floor,
    flow: Peekable<Flow>,
    started: Instant,
    /// When the flow last moved, or had nothing due.
    progressed_at: Instant,
}

impl<'a> Load<'a> {
    pub(super) fn new(cluster: &'a mut Cluster, floor: &'a mut Floor, flow: Flow) -> Self {
        let now = Instant::now();
        Self { cluster, floor, flow: flow.peekable(), started: now, progressed_at: now }
    }

    /// Trades for `length`, and then until all that was sent is answered. A `rate` of 0 has no limit.
    pub(super) fn trade(&mut self, length: Duration, rate: u64) -> anyhow::Result<()> {
        let bar = terminal::progress("trading", Some(length.as_millis() as u64));
        let (mut phase, mut watched_at) = (Phase::Steady, self.started);
        while self.started.elapsed() < length || !matches!(phase, Phase::Restarted) {
            let is_behind = self.send(rate)?;
            self.floor.turn(if is_behind { Duration::ZERO } else { TURN })?;
            if self.started.elapsed() >= length * 2 / 5 {
                phase = self.disturb(phase, length / 10, &bar)?;
            }
            if watched_at.elapsed() >= WATCH_EVERY {
                watched_at = Instant::now();
                self.cluster.processes.watch()?;
                bar.set_position(self.started.elapsed().as_millis() as u64);
                let is_moving = self.progressed_at.elapsed() < PATIENCE;
                ensure!(is_moving, CheckFailed(format!("nothing could be sent for {PATIENCE:?}")));
            }
        }
        self.floor
            .run_until(self.cluster, "not every message was answered", |floor, _| floor.is_idle().then_some(()))?;
        self.floor.figures.elapsed = self.started.elapsed();
        Ok(())
    }

    /// Trades until it is interrupted. An operator may halt the class or move the market meanwhile, so it waits for as
    /// long as it must, and market makers keep saying that they mean to quote.
    pub(super) fn keep_trading(&mut self, rate: u64) -> anyhow::Result<Infallible> {
        loop {
            // What could not be sent in the last round is not made up for.
            (self.started, self.floor.figures.commands) = (Instant::now(), 0);
            self.cluster.processes.watch()?;
            self.floor.reenter()?;
            while self.started.elapsed() < ROUND {
                let is_behind = self.send(rate)?;
                self.floor.turn(if is_behind { Duration::ZERO } else { TURN })?;
            }
        }
    }

    /// Sends what is due, and says whether more could go at once.
    fn send(&mut self, rate: u64) -> anyhow::Result<bool> {
        let now = Instant::now();
        for _ in 0..MAX_BURST {
            let due_ns = (u128::from(self.floor.figures.commands) * 1_000_000_000).checked_div(rate.into());
            let due = due_ns.map_or(now, |due_ns| self.started + Duration::from_nanos_u128(due_ns));
            if due > now {
                self.progressed_at = now;
                return Ok(false);
            }
            while self.flow.next_if(is_complex_quote).is_some() {}
            let Some(command) = self.flow.next_if(|command| self.floor.can_take(command)) else { return Ok(false) };
            self.progressed_at = now;
            self.floor.figures.commands += 1;
            self.floor.figures.messages +=
                if let Command::Quotes(bulk) = &command { bulk.quotes.len() as u64 } else { 1 };
            self.floor.take(command, now.min(due + SLACK))?;
        }
        Ok(true)
    }

    fn disturb(&mut self, phase: Phase, downtime: Duration, bar: &ProgressBar) -> anyhow::Result<Phase> {
        let now = Instant::now();
        Ok(match phase {
            Phase::Steady if let Some(node) = self.floor.common_node() => {
                self.cluster.processes.kill(node)?;
                self.floor.figures.is_before_kill = false;
                bar.suspend(|| say(format_args!("killed       {}, the leader, with SIGKILL", NODES[node])))?;
                Phase::Killed { node, at: now }
            }
            Phase::Killed { node, at } if let Some(leader) = self.floor.successor_of(node) => {
                self.floor.figures.failover = now - at;
                bar.suspend(|| say(format_args!("elected      {}", NODES[leader])))?;
                Phase::Elected { node, at }
            }
            Phase::Elected { node, at } if self.floor.common_node().is_some() => {
                self.floor.figures.outage = now - at;
                Phase::Recovered { node, restart_at: now + downtime }
            }
            Phase::Recovered { node, restart_at } if now >= restart_at => {
                self.cluster.processes.launch(node)?;
                bar.suspend(|| say(format_args!("restarted    {}", NODES[node])))?;
                Phase::Restarted
            }
            _ => phase,
        })
    }
}

/// MEI has no message for a standard quote in a strategy.
fn is_complex_quote(command: &Command) -> bool {
    matches!(command, Command::Quotes(bulk) if bulk.quotes.iter().any(|quote| quote.instrument.strategy().is_some()))
}
