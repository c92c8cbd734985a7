//! The clocks of a node that another `beryl` command or a test runs. `beryl node` has no way to move its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::SystemTime;

use beryl_schemas::Timestamp;

/// How far a node's clock is ahead of the system's. The default is not at all.
#[derive(Clone, Debug, Default)]
pub(crate) struct Offset(Arc<AtomicI64>);

impl Offset {
    pub(crate) fn new(offset_ns: i64) -> Self {
        Self(Arc::new(offset_ns.into()))
    }

    /// To the node, it is as if that much time had passed. Time never goes back.
    pub(crate) fn raise_to(&self, offset_ns: i64) {
        self.0.fetch_max(offset_ns, Ordering::SeqCst);
    }

    /// What the node's wall clock shows.
    pub(crate) fn now(&self) -> Timestamp {
        let system_ns = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_nanos() as u64);
        Timestamp(system_ns.saturating_add_signed(self.0.load(Ordering::SeqCst)))
    }

    /// The monotonic clock moves too, since the sequencer does not follow a jump of the wall clock alone.
    pub(super) fn apply(&self, settings: &mut beryl_sequencer::Config) {
        let first_ns = self.0.load(Ordering::SeqCst);
        for (clock, base_ns) in [(&mut settings.wall_clock, 0), (&mut settings.monotonic_clock, first_ns)] {
            let (mut system, offset) = (std::mem::replace(clock, Box::new(|| 0)), Arc::clone(&self.0));
            *clock =
                Box::new(move || system().saturating_add_signed(offset.load(Ordering::SeqCst).saturating_sub(base_ns)));
        }
    }
}
