//! The day's halts, auctions and failovers.

use beryl_journal::Header;
use beryl_schemas::event::{AuctionEnded, AuctionStarted, StatusChanged};
use beryl_schemas::{ClassId, Event, Reason, Stamp, Status};

/// Something that began, and may have ended.
pub(crate) struct Span<T> {
    pub(crate) what: T,
    pub(crate) from: Stamp,
    pub(crate) to: Option<Stamp>,
}

/// The first command of another leader's term.
pub(crate) struct Failover {
    pub(crate) stamp: Stamp,
    /// Within its epoch.
    pub(crate) term: u32,
    pub(crate) is_of_site: bool,
}

#[derive(Default)]
pub(crate) struct Marks {
    /// By class. A halt lasts until the class opens or closes.
    halts: Vec<Vec<Span<Reason>>>,
    /// By id, from 1.
    pub(crate) auctions: Vec<Span<AuctionStarted>>,
    pub(crate) failovers: Vec<Failover>,
    /// The last command's epoch and term.
    reign: Option<(u32, u64)>,
}

impl Marks {
    pub(crate) fn halts(&self, class: ClassId) -> &[Span<Reason>] {
        &self.halts[class.index()]
    }

    #[inline]
    pub(super) fn note_leader(&mut self, &Header { epoch, term, .. }: &Header, stamp: Stamp) {
        if let Some(before) = self.reign.replace((epoch, term)).filter(|&before| before != (epoch, term)) {
            self.failovers.push(Failover { stamp, term: term as u32, is_of_site: before.0 != epoch });
        }
    }

    #[inline]
    pub(super) fn note(&mut self, stamp: Stamp, event: &Event) {
        match *event {
            Event::ClassListed(_) => self.halts.push(Vec::new()),
            Event::StatusChanged(StatusChanged { class, status, reason }) => {
                let halts = &mut self.halts[class.index()];
                match (status, halts.last_mut().filter(|halt| halt.to.is_none())) {
                    (Status::Halted, None) => halts.push(Span { what: reason, from: stamp, to: None }),
                    (Status::Open | Status::Closed, Some(halt)) => halt.to = Some(stamp),
                    _ => {}
                }
            }
            Event::AuctionStarted(started) => self.auctions.push(Span { what: started, from: stamp, to: None }),
            Event::AuctionEnded(AuctionEnded { id, .. }) => self.auctions[id as usize - 1].to = Some(stamp),
            _ => {}
        }
    }
}
