//! What machines ask without signing in: `/healthz`, `/readyz` and `/metrics`. None tells of a member or an order.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use hyper::StatusCode;

use crate::Shared;
use crate::operations::NodeStatus;

#[derive(Clone, Copy)]
pub(crate) enum Probe {
    Health,
    Ready { must_lead: bool },
    Metrics,
}

pub(crate) fn named(path: &str, must_lead: bool) -> Option<Probe> {
    match path {
        "/healthz" => Some(Probe::Health),
        "/readyz" => Some(Probe::Ready { must_lead }),
        "/metrics" => Some(Probe::Metrics),
        _ => None,
    }
}

impl Probe {
    pub(crate) const fn content_type(self) -> &'static str {
        if matches!(self, Self::Metrics) {
            "text/plain; version=0.0.4; charset=utf-8"
        } else {
            "text/plain; charset=utf-8"
        }
    }

    pub(crate) fn answer(self, shared: &Shared) -> (StatusCode, String) {
        let status = || shared.watch.as_ref().map(|watch| watch.own().status);
        let verdict = match self {
            Self::Metrics => return (StatusCode::OK, metrics(status())),
            // A node that is replaying its journal does not answer, and must not be restarted for that.
            Self::Health => Ok(()),
            Self::Ready { must_lead } => match status() {
                Some(status) => readiness(status.ok().as_ref(), must_lead),
                None if must_lead => Err("this console serves a journal, and no node"),
                None => shared.days.find(None).map(drop).map_err(|_| "the journal cannot be read"),
            },
        };
        match verdict {
            Ok(()) => (StatusCode::OK, "ok\n".into()),
            Err(cause) => (StatusCode::SERVICE_UNAVAILABLE, format!("{cause}\n")),
        }
    }
}

fn readiness(status: Option<&NodeStatus>, must_lead: bool) -> Result<(), &'static str> {
    match status.ok_or("the node does not answer")? {
        NodeStatus { crashed_at: Some(_), .. } => Err("a command has crashed the engine"),
        NodeStatus { repairing: true, .. } => Err("the node is waiting for its peers"),
        NodeStatus { has_leader: false, .. } => Err("the node knows no leader"),
        NodeStatus { stalled: true, .. } => Err("the node is waiting for the standby site"),
        NodeStatus { serving: false, role, .. } if must_lead || role == "leader" => {
            Err("the node does not serve members")
        }
        _ => Ok(()),
    }
}

/// Prometheus's text format. Labels are nodes' and services' names, which need no escapes.
#[derive(Default)]
struct Exposition(String);

impl Exposition {
    fn family<V: Display>(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (String, V)>) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP beryl_{name} {help}\n# TYPE beryl_{name} {kind}");
        samples.into_iter().for_each(|(labels, value)| _ = writeln!(self.0, "beryl_{name}{labels} {value}"));
    }
}

fn metrics(status: Option<Result<NodeStatus, String>>) -> String {
    let (mut out, label) = (Exposition::default(), |key: &str, value: &str| format!("{{{key}=\"{value}\"}}"));
    out.family("build_info", "The release that serves this.", [(label("version", env!("CARGO_PKG_VERSION")), 1)]);
    let Some(status) = status else { return out.0 };
    out.family("node_up", "Whether the node's own thread answers.", [(String::new(), u8::from(status.is_ok()))]);
    let Ok(status) = status else { return out.0 };
    let figures: [(&str, &str, u64); 14] = [
        ("serving", "Whether it leads, and takes members' messages.", status.serving.into()),
        ("has_leader", "Whether it leads, or knows who does.", status.has_leader.into()),
        ("stalled", "Whether trading waits for the standby site.", status.stalled.into()),
        ("crashed", "Whether a command has crashed the engine.", status.crashed_at.is_some().into()),
        ("repairing", "Whether it waits for its peers before it votes.", status.repairing.into()),
        ("sync", "Whether output waits for the standby site.", status.sync.into()),
        ("tails", "Folders that a promotion set aside.", status.tails as u64),
        ("epoch", "The site epoch.", status.epoch.into()),
        ("term", "The Raft term within the epoch.", status.term.into()),
        ("applied_sequence", "The day's last sequence that it has applied.", status.applied_seq),
        ("agreed_sequence", "The last sequence at which most voters journaled its digest.", status.agreed_seq),
        ("commands_total", "Commands applied since the node started.", status.commands),
        ("disk_free_bytes", "What it may still use of its journal's disk.", status.disk_free_bytes),
        ("disk_size_bytes", "The size of that disk.", status.disk_bytes),
    ];
    figures.into_iter().for_each(|(name, help, value)| out.family(name, help, [(String::new(), value)]));

    let percentiles = status
        .latency
        .iter()
        .flat_map(|one| [("50", one.p50_us), ("99", one.p99_us), ("99.9", one.p999_us), ("100", one.max_us)]);
    let percentiles = percentiles.map(|(percentile, us)| (label("percentile", percentile), us as f64 / 1e6));
    out.family("commit_latency_seconds", "From a command's stamp until it is applied, over 10 to 20 s.", percentiles);
    let lags = || status.lags.iter().map(|(peer, lag)| (label("peer", peer), lag));
    out.family(
        "peer_lag_commands",
        "Commands that a peer has not acknowledged.",
        lags().map(|(peer, lag)| (peer, lag.commands)),
    );
    out.family(
        "peer_lag_seconds",
        "The age of the oldest of those.",
        lags().map(|(peer, lag)| (peer, lag.ms as f64 / 1e3)),
    );
    let mut connections = BTreeMap::<_, u64>::new();
    status.connections.iter().for_each(|one| *connections.entry(label("service", &one.service)).or_default() += 1);
    out.family("connections", "Members' connections.", connections);
    out.0
}
