//! `beryl dr promote` and `beryl dr failback`: moving trading to the other site.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, bail, ensure};

use super::client::{Client, Node};
use super::order::Order;
use super::report::{Report, Role};
use super::survey::Survey;
use crate::CheckFailed;
use crate::config::Site;

/// How long a paused leader's last batches may take to reach the other site. Its pause lasts longer.
const CATCH_UP_PATIENCE: Duration = Duration::from_secs(5);
/// The same, and how long a silent node is waited for, once the operator has said that the old site is down.
const BRIEF_PATIENCE: Duration = Duration::from_millis(750);
/// How long the new site may take to elect a leader, and that leader to apply all that it holds.
const OPENING_PATIENCE: Duration = Duration::from_secs(60);

/// What came of a promotion.
pub(crate) struct Promotion {
    leader: Node,
    pub(crate) report: Report,
    /// The old site was stopped first, and the new one has all that it committed.
    is_whole: bool,
    /// As far as the new site knows.
    was_sync: bool,
    /// The old site's nodes that were not told.
    untold: Vec<Node>,
}

impl fmt::Display for Promotion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { epoch, inherited_seq, sync, ref day, .. } = self.report;
        writeln!(f, "epoch {epoch} has begun, and {} leads on {day}", self.leader.name)?;
        writeln!(f, "the last sequence that it took over is {inherited_seq}")?;
        writeln!(f, "classes that were trading are halted, and reopen after their halt notice")?;
        write!(f, "replication to the other site is {}", if sync { "synchronous" } else { "asynchronous" })?;
        match (self.is_whole, self.was_sync) {
            (true, _) => {}
            (false, true) => write!(
                f,
                "\nthe mode was synchronous, so members carry on, unless an operator ended that while the link was down"
            )?,
            (false, false) => write!(
                f,
                "\nmembers may have heard of later trades, and must start their numbers again. Once the other site is \
                 back, `beryl dr tail` lists those"
            )?,
        }
        if !self.untold.is_empty() {
            let names = Vec::from_iter(self.untold.iter().map(|node| node.name.to_string())).join(", ");
            write!(f, "\nnot reached, and so not stopped until they hear of this epoch: {names}")?;
        }
        Ok(())
    }
}

/// Each site has its own epochs, so that two operators who cannot see each other never choose the same.
const fn is_epoch_of(site: Site, epoch: u32) -> bool {
    epoch.is_multiple_of(2) == matches!(site, Site::Recovery)
}

pub(crate) fn promote(client: &Client, site: Site, is_confirmed_down: bool) -> anyhow::Result<Promotion> {
    let (near, far): (Vec<_>, Vec<_>) = client.nodes.iter().partition(|node| node.site == site);
    ensure!(
        !near.is_empty() && !far.is_empty(),
        CheckFailed("beryl.toml lists only one site: a recovery site's peers are learners".into())
    );
    let brief = client.with_patience(BRIEF_PATIENCE);
    let far_client = if is_confirmed_down { &brief } else { client };
    let survey = std::thread::scope(|scope| {
        let far_survey = scope.spawn(|| far_client.survey(&far));
        let mut survey = client.survey(&near);
        survey.0.extend(far_survey.join().expect("a survey does not panic").0);
        survey
    });
    survey.require_access()?;
    let voters = new_voters(&survey, site)?;
    let candidates = Vec::from_iter(survey.reachable().into_iter().filter(|node| voters.contains(&node.id)));
    let (was_begun, majority) = (is_epoch_of(site, survey.epoch()), voters.len() / 2 + 1);
    let refuse_if_done = |survey: &Survey| match survey
        .leader()
        .filter(|(node, report)| node.site == site && report.serving)
    {
        Some((Node { name, .. }, Report { epoch, inherited_seq, .. })) => Err(CheckFailed(format!(
            "the {site} site has the market already: {name} leads epoch {epoch}, which took over at sequence {inherited_seq}"
        ))),
        None => Ok(()),
    };
    refuse_if_done(&survey)?;

    let patience = if is_confirmed_down { BRIEF_PATIENCE } else { CATCH_UP_PATIENCE };
    let drained = match survey.leader().filter(|_| !was_begun) {
        Some((leader, _)) => drain(far_client, leader, &candidates, majority, patience),
        None => Err("it has no leader that can be reached".to_owned()),
    };
    if let (Err(cause), false) = (&drained, is_confirmed_down || was_begun) {
        // Another operator may have been quicker.
        refuse_if_done(&client.survey(&candidates))?;
        bail!(CheckFailed(format!(
            "the {} site cannot be stopped cleanly: {cause}. If it were still trading, there would be two markets. Make \
             sure that it is down or cut off from members, and then add --confirm-down",
            site.other()
        )));
    }

    let epoch = survey.epoch() + u32::from(!was_begun);
    let order = Order::Promote { epoch, voters };
    let standing = client.survey(&candidates);
    let best = standing.up().max_by_key(|(node, report)| (!report.repairing, report.reach(), u64::MAX - node.id));
    let (best, &Report { sync: was_sync, .. }) = best.with_context(|| format!("the {site} site has gone down"))?;
    // The best is the likeliest to lead, but whichever does must know whose name to journal.
    standing
        .up()
        .filter(|&(node, _)| node != best)
        .for_each(|(node, _)| drop(brief.order(node, &Order::Announce(epoch))));
    match client.order(best, &order).with_context(|| format!("{} was lost; run this again", best.name))? {
        Err(cause) if !was_begun => bail!(CheckFailed(format!("{} refuses: {cause}", best.name))),
        _ => {}
    }
    // Its beacons say the same, but only where the link is up. A refusal means that they were quicker.
    let mut untold = far;
    untold.retain(|&node| survey.up().all(|(up, _)| up != node) || far_client.order(node, &order).is_err());

    if is_confirmed_down && drained.is_err() {
        // There is no other site to wait for.
        client
            .only(&candidates)
            .decide(&Order::SetSync(false), |report| report.committed_epoch >= epoch && !report.sync)?;
    }
    let opened = client.watch(&candidates, OPENING_PATIENCE, |survey| {
        let (leader, report) = survey.leader().filter(|(_, report)| report.serving && report.epoch >= epoch)?;
        Some((leader, report.clone()))
    });
    let failure = || CheckFailed(format!("epoch {epoch} has begun, but no node serves it yet: see `beryl status`"));
    let (leader, report) = opened.ok_or_else(failure)?;
    Ok(Promotion { leader, report, is_whole: drained.is_ok(), was_sync, untold })
}

/// The site's members, if enough of them are fit to elect a leader.
fn new_voters(survey: &Survey, site: Site) -> anyhow::Result<Vec<u64>> {
    let (_, latest) = survey.up().max_by_key(|(_, report)| (report.epoch, report.reach())).expect("a node is up");
    let is_member = |node: &Node| latest.members.get(&node.id).is_some_and(|member| member.role != Role::Observer);
    let voters = Vec::from_iter(survey.0.iter().filter(|(node, _)| node.site == site && is_member(node)));
    let fit = voters.iter().filter(|(_, report)| report.as_ref().is_ok_and(|report| !report.repairing)).count();
    let cause =
        format!("only {fit} of the {site} site's {} nodes are up and whole, which is no majority", voters.len());
    ensure!(fit > voters.len() / 2, CheckFailed(cause));
    Ok(voters.into_iter().map(|(node, _)| node.id).collect())
}

/// Has the leader take no more commands, and waits until a majority of the other site has all that it has.
fn drain(client: &Client, leader: Node, others: &[Node], majority: usize, patience: Duration) -> Result<(), String> {
    let paused = client.order(leader, &Order::Pause).map_err(|failure| failure.to_string()).flatten();
    paused.map_err(|cause| format!("{} did not pause ({cause})", leader.name))?;
    let has_caught_up = client.watch(others, patience, |survey| {
        // It is asked last, so that nothing it has added meanwhile is missed.
        let last = client.report(leader).ok().filter(|report| report.leads() && report.settled)?.reach();
        (survey.up().filter(|(_, report)| report.reach() == last).count() >= majority).then_some(())
    });
    has_caught_up.ok_or_else(|| format!("{}'s last commands do not arrive. It trades again within 10 s", leader.name))
}
