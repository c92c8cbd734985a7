//! The whole cluster as an operator sees it: asking every node at once, giving orders, and waiting for their effect.

use std::time::{Duration, Instant};

use anyhow::{anyhow, bail};

use super::client::{Client, Failure, Node};
use super::order::Order;
use super::report::Report;
use crate::CheckFailed;

/// How long an order may take to be given and to take effect.
const ORDER_PATIENCE: Duration = Duration::from_secs(15);
const POLL: Duration = Duration::from_millis(10);

/// What each node that was asked has said.
pub(crate) struct Survey(pub(crate) Vec<(Node, Result<Report, Failure>)>);

impl Survey {
    pub(crate) fn up(&self) -> impl Iterator<Item = (Node, &Report)> + Clone {
        self.0.iter().filter_map(|(node, report)| Some((*node, report.as_ref().ok()?)))
    }

    /// Those that are up, so that the silent ones are waited for only once.
    pub(crate) fn reachable(&self) -> Vec<Node> {
        self.up().map(|(node, _)| node).collect()
    }

    pub(crate) fn epoch(&self) -> u32 {
        self.up().map(|(_, report)| report.epoch).max().unwrap_or(0)
    }

    /// The day and the sequence that the most advanced node of the latest epoch has applied.
    pub(crate) fn furthest(&self) -> (&str, u64) {
        let current = self.up().filter(|(_, report)| report.epoch == self.epoch());
        current.map(|(_, report)| (&*report.day, report.applied_seq)).max().unwrap_or_default()
    }

    /// One that is cut off may not yet know that it is deposed.
    pub(crate) fn leader(&self) -> Option<(Node, &Report)> {
        let leaders = self.up().filter(|(_, report)| report.leads() && report.epoch == self.epoch());
        leaders.max_by_key(|(_, report)| report.term)
    }

    /// Fails if a node has refused the operator, or none is up.
    pub(crate) fn require_access(&self) -> anyhow::Result<()> {
        match self.0.iter().find(|(_, report)| matches!(report, Err(Failure::Denied(_)))) {
            Some((node, Err(denied))) => bail!("{} ({}): {denied}", node.name, node.admin),
            _ if self.up().next().is_none() => bail!("no node is running; `beryl node` starts one"),
            _ => Ok(()),
        }
    }
}

impl Client {
    pub(crate) fn report(&self, node: Node) -> Result<Report, Failure> {
        let lines = self.open(node.admin)?.ask("status")?;
        let report = lines.first().and_then(|line| serde_json::from_str(line.strip_prefix("node ")?).ok());
        report.ok_or_else(|| Failure::Denied("its answer is not a status".to_owned()))
    }

    /// All at once, so that lags compare one moment, and silent nodes are waited for together.
    pub(crate) fn survey(&self, nodes: &[Node]) -> Survey {
        std::thread::scope(|scope| {
            let queries = Vec::from_iter(nodes.iter().map(|&node| scope.spawn(move || (node, self.report(node)))));
            Survey(queries.into_iter().map(|query| query.join().expect("a query does not panic")).collect())
        })
    }

    /// Surveys `nodes` until `outcome` gives something, or `patience` runs out.
    pub(crate) fn watch<T>(
        &self,
        nodes: &[Node],
        patience: Duration,
        mut outcome: impl FnMut(&Survey) -> Option<T>,
    ) -> Option<T> {
        let started = Instant::now();
        loop {
            match outcome(&self.survey(nodes)) {
                None if started.elapsed() < patience => std::thread::sleep(POLL.max(started.elapsed() / 20)),
                outcome => return outcome,
            }
        }
    }

    /// Gives the node's reason if it refuses.
    pub(crate) fn order(&self, node: Node, order: &Order) -> Result<Result<(), String>, Failure> {
        let order = serde_json::to_string(order).expect("an order has a JSON form");
        let lines = self.open(node.admin)?.ask(&format!("order {order}"))?;
        let name =
            |cause: String, node: &Node| cause.replace(&format!("node {} ", node.id), &format!("{} ", node.name));
        let cause = lines.iter().find_map(|line| line.strip_prefix("refused "));
        Ok(cause.map_or(Ok(()), |cause| Err(self.nodes.iter().fold(cause.to_owned(), name))))
    }

    /// Gives the leader an order, and gives it again to any later leader, until a leader's report shows it `is_done`.
    pub(crate) fn decide(&self, order: &Order, is_done: impl Fn(&Report) -> bool) -> anyhow::Result<(Node, Report)> {
        let first = self.survey(&self.nodes);
        first.require_access()?;
        let (mut ordered_in, mut findings) = (None, "there is no leader, which takes a majority of the voters");
        let outcome = self.watch(&first.reachable(), ORDER_PATIENCE, |survey| {
            let (node, report) = survey.leader()?;
            if is_done(report) {
                return Some(Ok((node, report.clone())));
            }
            // A new leader takes orders once a batch of its own is committed.
            if ordered_in != Some(report.term) && report.committed_term == report.term {
                findings = "the order has not taken effect; `beryl status` shows whether it does later";
                match self.order(node, order) {
                    Ok(Ok(())) => ordered_in = Some(report.term),
                    Ok(Err(cause)) => return Some(Err(CheckFailed(format!("{} refuses: {cause}", node.name)).into())),
                    Err(_) => {}
                }
            }
            None
        });
        outcome.unwrap_or_else(|| Err(anyhow!(CheckFailed(findings.to_owned()))))
    }
}
