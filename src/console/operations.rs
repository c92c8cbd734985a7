//! The console's way to the cluster. It is a client of the admin ports like any other, its own node's included.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use beryl_console::{Failure, Lag, Node, NodeStatus, Operations};
use beryl_schemas::Timestamp;

use super::OPERATOR;
use crate::CheckFailed;
use crate::admin::client::{self, Client};
use crate::admin::ctl::{self, Unreadable};
use crate::admin::promotion::promote;
use crate::admin::report::Report;
use crate::admin::status::remarks;
use crate::admin::survey::Survey;
use crate::config::{Config, Site, Word};
use crate::init::operator_file;
use crate::node::Offset;

/// A page waits this long for a silent node.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct AdminPorts {
    folder: PathBuf,
    own: Word,
    clock_offset: Offset,
    /// The last that the files gave, or why they have given none.
    client: Mutex<Result<Client, String>>,
}

fn connect(config: &Config) -> Result<Client, String> {
    let operator = OPERATOR.parse().expect("it is a word");
    let advice =
        if operator_file(config, operator).exists() { "" } else { "; `beryl credential --kind operator` makes one" };
    Client::new(config, operator).map_err(|error| format!("the console cannot reach the nodes: {error:#}{advice}"))
}

impl AdminPorts {
    /// A console that cannot reach the nodes is no reason not to trade.
    pub(super) fn new(config: &Config, clock_offset: Offset) -> Self {
        let client = connect(config).inspect_err(|cause| tracing::warn!("{cause}"));
        Self { folder: config.source.locate(Path::new("")), own: config.name(), clock_offset, client: client.into() }
    }

    /// The files are read afresh, since peers come and go, and secrets change. A mistake in them changes nothing.
    fn client(&self) -> Result<Client, String> {
        let fresh = Config::load(&self.folder).ok().and_then(|config| connect(&config).ok());
        let mut client = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        fresh.into_iter().for_each(|fresh| *client = Ok(fresh));
        client.clone()
    }

    fn client_for(&self, user: &str) -> Result<Client, Failure> {
        Ok(self.client().map_err(Failure::Unavailable)?.acting_for(user.parse().map_err(Failure::Unreadable)?))
    }

    fn unknown(&self, cause: String) -> Node {
        Node::new(self.own.to_string(), beryl_console::Site::Home, Err(cause))
    }

    fn ask(&self, wanted: impl Fn(&client::Node) -> bool) -> Vec<Node> {
        let client = match self.client() {
            Ok(client) => client.with_patience(PATIENCE),
            Err(cause) => return vec![self.unknown(cause)],
        };
        let survey = client.survey(&Vec::from_iter(client.nodes.iter().copied().filter(wanted)));
        let node = |(node, report): &(client::Node, Result<Report, client::Failure>)| {
            let site = if node.site == Site::Home { beryl_console::Site::Home } else { beryl_console::Site::Recovery };
            let status = report.as_ref().map(|report| status(report, &survey, &client.nodes));
            Node::new(node.name.to_string(), site, status.map_err(ToString::to_string))
        };
        survey.0.iter().map(node).collect()
    }
}

impl Operations for AdminPorts {
    fn own(&self) -> Node {
        self.ask(|node| node.name == self.own).pop().unwrap_or_else(|| self.unknown("it has been renamed".into()))
    }

    fn now(&self) -> Timestamp {
        self.clock_offset.now()
    }

    fn survey(&self) -> Vec<Node> {
        self.ask(|_| true)
    }

    fn submit(&self, user: &str, line: &str) -> Result<Vec<String>, Failure> {
        ctl::submit(&self.client_for(user)?, line).map_err(failure)
    }

    fn promote(&self, user: &str, site: beryl_console::Site, is_confirmed_down: bool) -> Result<String, Failure> {
        let site = if site == beryl_console::Site::Home { Site::Home } else { Site::Recovery };
        promote(&self.client_for(user)?, site, is_confirmed_down).map(|outcome| outcome.to_string()).map_err(failure)
    }
}

fn failure(error: anyhow::Error) -> Failure {
    let kind = match () {
        () if error.is::<Unreadable>() => Failure::Unreadable,
        () if error.is::<CheckFailed>() => Failure::Refused,
        () => Failure::Unavailable,
    };
    kind(format!("{error:#}").replace("add --confirm-down", "confirm that it is down"))
}

fn status(report: &Report, survey: &Survey, nodes: &[client::Node]) -> NodeStatus {
    let lag = |node: &client::Node| {
        let (heard, mut lag) = (report.members.get(&node.id)?.lag?, Lag::default());
        (lag.commands, lag.ms) = (heard.messages, heard.ms);
        Some((node.name.to_string(), lag))
    };
    let mut status = NodeStatus::default();
    (status.role, status.serving, status.has_leader) = (report.role.clone(), report.serving, report.leader.is_some());
    (status.day, status.epoch, status.term) = (report.day.clone(), report.epoch, report.term as u32);
    (status.sync, status.stalled, status.repairing) = (report.sync, report.stalled, report.repairing);
    (status.rehearsal, status.crashed_at, status.tails) = (report.rehearsal, report.crashed_at, report.tails);
    (status.applied_seq, status.agreed_seq) = (report.applied_seq, report.agreed_seq);
    (status.commands, status.commands_per_second) = (report.commands, report.commands_per_second);
    (status.disk_free_bytes, status.disk_bytes) = (report.disk_free_bytes, report.disk_bytes);
    (status.latency, status.connections) = (report.latency, report.connections.clone());
    status.digests = [report.checkpoints.clone(), vec![(report.applied_seq, report.digest.clone())]].concat();
    status.lags = nodes.iter().filter_map(lag).collect();
    status.remarks = remarks(report, survey).collect();
    status
}
