//! How the cluster stands: its leader, whether the digests agree, and what needs an operator.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use schemars::JsonSchema;
use serde::Serialize;

use crate::lock;
use crate::operations::{Connection, Lag, Node, NodeStatus, Operations, Site};

/// However many browsers and probes ask, the nodes are asked no more often.
const FRESH_FOR: Duration = Duration::from_millis(250);
const MAX_CONNECTIONS: usize = 1_000;
const ALERT_LAG_MS: u64 = 1_000;
const ALERT_DISK_FREE_PERCENT: u64 = 10;

pub(crate) struct Watch {
    pub(crate) operations: Box<dyn Operations>,
    own: Recent<Node>,
    all: Recent<Vec<Node>>,
}

struct Recent<T>(Mutex<Option<(Instant, T)>>);

impl<T: Clone> Recent<T> {
    fn get(&self, ask: impl FnOnce() -> T) -> T {
        let mut last = lock(&self.0);
        last.take_if(|(answered, _)| answered.elapsed() >= FRESH_FOR);
        let ask = || {
            let answer = ask();
            (Instant::now(), answer)
        };
        last.get_or_insert_with(ask).1.clone()
    }
}

impl Watch {
    pub(crate) fn new(operations: Box<dyn Operations>) -> Self {
        Self { operations, own: Recent(Mutex::default()), all: Recent(Mutex::default()) }
    }

    pub(crate) fn own(&self) -> Node {
        self.own.get(|| self.operations.own())
    }

    pub(crate) fn cluster(&self) -> Cluster {
        Cluster::judge(&self.all.get(|| self.operations.survey()))
    }
}

/// Both sites, at one moment.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct Cluster {
    /// The node that leads the latest epoch.
    leader: Option<String>,
    nodes: Vec<NodeView>,
    /// The gravest first.
    alerts: Vec<Alert>,
    /// The leader's, to at most 1,000.
    connections: Vec<Connection>,
    /// How many it has in all.
    connection_count: usize,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "Node")]
struct NodeView {
    name: String,
    site: Site,
    /// Absent while it does not answer.
    status: Option<NodeStatus>,
    /// As the leader knows it.
    lag: Option<Lag>,
    /// Absent until another node has a digest at one of its sequences.
    digest: Option<Agreement>,
}

/// A node's digest beside the others', at the latest sequence that the most of them share.
#[derive(Debug, PartialEq, Eq, Serialize, JsonSchema)]
struct Agreement {
    seq: u64,
    value: String,
    /// Whether more than half of the nodes that have a digest there have this one.
    agrees: bool,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
struct Alert {
    severity: Severity,
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Severity {
    Critical,
    Warning,
}

impl Cluster {
    fn judge(nodes: &[Node]) -> Self {
        let up = || nodes.iter().filter_map(|node| Some((node, node.status.as_ref().ok()?)));
        let epoch = up().map(|(_, status)| status.epoch).max();
        // One that is cut off may not yet know that it is deposed.
        let leaders = up().filter(|(_, status)| status.role == "leader" && Some(status.epoch) == epoch);
        let leader = leaders.max_by_key(|(_, status)| status.term);
        let (lags, connections) = leader.map_or((&[][..], &[][..]), |(_, one)| (&one.lags, &one.connections));
        let view = |node: &Node| NodeView {
            name: node.name.clone(),
            site: node.site,
            status: node.status.clone().ok(),
            lag: lags.iter().find(|(name, _)| *name == node.name && node.status.is_ok()).map(|&(_, lag)| lag),
            digest: node.status.as_ref().ok().and_then(|own| agreement(own, up().map(|(_, status)| status))),
        };
        let views = Vec::from_iter(nodes.iter().map(view));
        let mut alerts = Vec::from_iter(nodes.iter().zip(&views).flat_map(|(node, view)| alerts(node, view)));
        let text = "There is no leader, so nothing trades. One takes a majority of the voters.".to_owned();
        alerts.extend(leader.is_none().then_some(Alert { severity: Severity::Critical, text }));
        alerts.sort();
        Self {
            leader: leader.map(|(node, _)| node.name.clone()),
            nodes: views,
            alerts,
            connections: connections.iter().take(MAX_CONNECTIONS).cloned().collect(),
            connection_count: connections.len(),
        }
    }
}

/// After a promotion one sequence may name two commands, so only nodes of one epoch are compared.
fn agreement<'a>(own: &NodeStatus, all: impl Iterator<Item = &'a NodeStatus>) -> Option<Agreement> {
    let peers = all.filter(|other| (other.epoch, &other.day) == (own.epoch, &own.day));
    let peers = Vec::from_iter(peers.map(|other| BTreeMap::from_iter(other.digests.iter().cloned())));
    let at = |seq| peers.iter().filter_map(move |digests| digests.get(seq));
    let (seq, value) = own.digests.iter().max_by_key(|(seq, _)| at(seq).count())?;
    let (all, alike) = (at(seq).count(), at(seq).filter(|&other| other == value).count());
    (all > 1).then(|| Agreement { seq: *seq, value: value.clone(), agrees: 2 * alike > all })
}

fn alerts(node: &Node, view: &NodeView) -> Vec<Alert> {
    let alert = |severity, text: &str| Alert { severity, text: format!("{}: {text}", node.name) };
    let status = match &node.status {
        Ok(status) => status,
        Err(cause) => return vec![alert(Severity::Warning, &format!("Down: {cause}."))],
    };
    let differs = view.digest.as_ref().filter(|digest| !digest.agrees);
    let free_percent = (status.disk_free_bytes.saturating_mul(100)).checked_div(status.disk_bytes);
    let grave = if status.stalled || status.crashed_at.is_some() { Severity::Critical } else { Severity::Warning };
    let found = [
        differs.map(|Agreement { seq, .. }| (Severity::Critical, format!("Its digest differs at sequence {seq}."))),
        view.lag.filter(|lag| lag.ms >= ALERT_LAG_MS).map(|lag| (Severity::Warning, format!("{} ms behind.", lag.ms))),
        free_percent
            .filter(|&percent| percent < ALERT_DISK_FREE_PERCENT)
            .map(|percent| (Severity::Warning, format!("Only {percent}% of its disk is free."))),
    ];
    let remarks = status.remarks.iter().map(|remark| alert(grave, remark));
    found.iter().flatten().map(|(severity, text)| alert(*severity, text)).chain(remarks).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn node(name: &str, role: &str, digests: &[(u64, &str)]) -> Node {
        let digests = digests.iter().map(|&(seq, digest)| (seq, digest.to_owned())).collect();
        let status =
            NodeStatus { role: role.into(), digests, disk_free_bytes: 50, disk_bytes: 100, ..NodeStatus::default() };
        Node::new(name.into(), Site::Home, Ok(status))
    }

    fn alerts(nodes: &[Node]) -> Vec<(Severity, String)> {
        Cluster::judge(nodes).alerts.into_iter().map(|alert| (alert.severity, alert.text)).collect()
    }

    #[test]
    fn digests_are_compared_where_nodes_share_a_sequence_and_the_minority_differs() {
        let nodes = [
            node("a", "leader", &[(4096, "aa"), (5000, "bb")]),
            node("b", "follower", &[(4096, "aa"), (5000, "bb")]),
            node("c", "follower", &[(4096, "ff"), (4100, "dd")]),
            node("d", "learner", &[(12, "ee")]),
        ];
        let found = Cluster::judge(&nodes).nodes.into_iter().map(|node| node.digest.map(|one| (one.seq, one.agrees)));
        assert_eq!(Vec::from_iter(found), [Some((4096, true)), Some((4096, true)), Some((4096, false)), None]);
        assert_eq!(alerts(&nodes), [(Severity::Critical, "c: Its digest differs at sequence 4096.".into())]);
    }

    #[test]
    fn an_old_epoch_s_leader_is_none_and_lag_and_a_full_disk_are_alerts() {
        let mut nodes = [node("a", "leader", &[]), node("b", "follower", &[])];
        nodes[0].status.as_mut().unwrap().lags = vec![("b".into(), Lag { commands: 9, ms: 1_000 })];
        nodes[0].status.as_mut().unwrap().disk_free_bytes = 9;
        let disk = (Severity::Warning, "a: Only 9% of its disk is free.".to_owned());
        assert_eq!(alerts(&nodes), [disk.clone(), (Severity::Warning, "b: 1000 ms behind.".into())]);
        nodes[1].status.as_mut().unwrap().epoch = 2;
        let found = alerts(&nodes);
        assert!(
            found[0].0 == Severity::Critical && found[0].1.starts_with("There is no leader") && found[1..] == [disk]
        );
    }
}
