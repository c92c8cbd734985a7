//! How far earlier runs got, which only the journal knows: they may have been killed.

use std::path::Path;

use anyhow::ensure;
use beryl_journal::Reader;
use beryl_schemas::{Command, Name, OrderKey, Timestamp};

use super::cluster::{Cluster, NODES};
use super::floor::Floor;
use super::ledger::{mei_id, request};
use super::site::Site;

/// The flow has fewer commands than this for each that is journaled. Only away quotes can be merged on the way.
const MAX_FLOW_PER_SEQ: u64 = 4;

/// The latest time in the journals. Whatever is wrong with a folder, its node will say so.
pub(super) fn latest_time(dir: &Path) -> Timestamp {
    let heads = NODES.iter().flat_map(|name| Reader::open(dir.join(name))).map(|reader| reader.head().time_ns);
    Timestamp(heads.max().unwrap_or(0))
}

pub(super) struct Past {
    /// The last sequence before this run's members connect.
    pub(super) seq: u64,
    /// By member: a market maker's last client message id, or a broker's last order number.
    last_ids: Vec<u64>,
}

impl Past {
    /// Waits for the nodes to agree on their journal, whose tail may have been in doubt, and reads it.
    pub(super) fn read(site: &Site, cluster: &mut Cluster) -> anyhow::Result<Self> {
        let reader = cluster.wait("the nodes did not elect a leader and start the day", |cluster| {
            let Some(level) = cluster.level().filter(|level| level[0].0 >= site.script_len) else { return Ok(None) };
            let reader = Reader::open(site.dir.join(NODES[0]))?;
            Ok((reader.head().seq >= level[0].0).then_some(reader))
        })?;
        let members = site.directory.members();
        let mut past = Self { seq: 0, last_ids: vec![0; members.len()] };
        let mut broker = None;
        for entry in beryl_replay::entries(&reader)? {
            let entry = entry?;
            past.seq = entry.stamp.seq;
            if past.seq.is_multiple_of(1 << 16) {
                cluster.processes.watch()?;
            }
            if let Some((port, (_, number))) = broker.take().zip(order_number(&entry.command)) {
                past.last_ids[port] = number;
            }
            let Some(request) = request(&entry.command) else { continue };
            let port = request.port.index();
            match members.get(port).map(|member| member.role.is_market_maker()) {
                Some(true) => past.last_ids[port] = mei_id(request).unwrap_or(0).into(),
                Some(false) => broker = Some(port),
                None => {}
            }
        }
        Ok(past)
    }

    pub(super) fn last_id(&self, member: usize) -> u64 {
        self.last_ids[member]
    }

    /// Passes over the flow up to every broker's last order, so that no id is used twice. Gives the number passed over.
    pub(super) fn skip(
        &self,
        site: &Site,
        flow: &mut impl Iterator<Item = Command>,
        floor: &mut Floor,
        cluster: &mut Cluster,
    ) -> anyhow::Result<u64> {
        let members = site.directory.members().iter().zip(&self.last_ids);
        let mut awaited = Vec::from_iter(members.map(|(who, &id)| if who.role.is_market_maker() { 0 } else { id }));
        let mut skipped = 0_u64;
        while awaited.iter().any(|&number| number > 0) {
            let dir = site.dir.display();
            ensure!(
                skipped < MAX_FLOW_PER_SEQ * self.seq,
                "{dir} has orders that are not the demo's; use another folder"
            );
            let command = flow.next().expect("the flow is endless");
            floor.remember(&command);
            if let Some((member, _)) = order_number(&command).filter(|&(member, number)| number >= awaited[member]) {
                awaited[member] = 0;
            }
            skipped += 1;
            if skipped.is_multiple_of(1 << 16) {
                cluster.processes.watch()?;
            }
        }
        Ok(skipped)
    }
}

/// The member that gives an order an id in this command, and that id.
fn order_number(command: &Command) -> Option<(usize, u64)> {
    let OrderKey { member, id } = match command {
        Command::Order(order) => order.key,
        Command::Paired(paired) => OrderKey { id: paired.contras.last()?.id, ..paired.agency.key },
        Command::Replace(replace) => OrderKey { id: replace.new_id, ..replace.key },
        _ => return None,
    };
    Some((member.index(), number_of(id)?))
}

/// Each member of the flow numbers its orders from 1.
pub(super) fn number_of(id: Name) -> Option<u64> {
    beryl_fix::parse_unsigned(id.as_bytes())
}
