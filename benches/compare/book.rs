//! `book`: one price-time book, on a synthetic mix and on an hour of AAPL.

use beryl_simulator::{Lobster, LobsterOptions};

use crate::engine::Workload;
use crate::measure::{self, Comparison};
use crate::mix::Mix;
use crate::peer::Peer;

const MESSAGES: usize = 2_000_000;

pub(crate) fn compare() -> anyhow::Result<Vec<Comparison>> {
    let aapl = crate::open_data("AAPL_2012-06-21_34200000_37800000_message_50.csv")?;
    let aapl = Workload::new(Lobster::read(aapl, LobsterOptions::default())?.commands().map(|(_, command)| command));
    let against_nanobook = |(name, workload): (_, Workload)| {
        let workload = workload.with_every_order_control();
        let peer = Peer::new(&workload);
        measure::compare(name, workload.flow.len(), || workload.run(), || peer.run(), PartialEq::eq)
    };
    [("the mix", Workload::new(Mix::commands(MESSAGES))), ("the AAPL hour", aapl)]
        .into_iter()
        .map(against_nanobook)
        .collect()
}
