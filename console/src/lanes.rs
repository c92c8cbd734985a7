//! The threads that do requests' work. Each kind of work has its own, so that a halt never waits behind an audit.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Mutex};

use tokio::sync::oneshot;

use crate::lock;
use crate::problem::{Kind, Problem};

/// How many requests may wait for one lane.
const MAX_WAITING: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Lane {
    /// Operators' actions.
    Control,
    /// Questions to the nodes, and other quick ones.
    Status,
    /// The same, for those who have not signed in.
    Probe,
    /// Checking passwords.
    SignIn,
    /// Members' corrections and assignments.
    Filing,
    /// What a tracker knows.
    Live,
    /// Replays from a checkpoint.
    Seek,
    /// Replays of a whole day.
    Replay,
    /// Members' reports.
    Report,
}

/// Each lane's name, threads and niceness, in their order. What replays the journal gives way to trading.
const LANES: [(&str, usize, i32); 9] = [
    ("control", 2, 0),
    ("status", 1, 0),
    ("probe", 1, 0),
    ("sign-in", 1, 5),
    ("filing", 1, 10),
    ("live", 2, 10),
    ("seek", 1, 10),
    ("replay", 2, 15),
    ("report", 1, 15),
];

type Job = Box<dyn FnOnce() + Send>;

/// The threads end once this is dropped.
pub(crate) struct Lanes(Vec<SyncSender<Job>>);

impl Lanes {
    pub(crate) fn start() -> io::Result<Self> {
        let start = |(name, threads, niceness): (&str, usize, i32)| {
            let (queue, jobs) = sync_channel::<Job>(MAX_WAITING);
            let jobs = Arc::new(Mutex::new(jobs));
            for jobs in std::iter::repeat_n(jobs, threads) {
                std::thread::Builder::new().name(format!("console-{name}")).spawn(move || {
                    give_way(niceness);
                    std::iter::from_fn(|| lock(&jobs).recv().ok()).for_each(|job| job());
                })?;
            }
            Ok(queue)
        };
        LANES.into_iter().map(start).collect::<io::Result<_>>().map(Self)
    }

    /// Work whose caller has gone by its turn is not begun.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        lane: Lane,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let (answer, answered) = oneshot::channel();
        let job = move || {
            if !answer.is_closed() {
                let _ = catch_unwind(AssertUnwindSafe(work)).map(|outcome| answer.send(outcome));
            }
        };
        let busy = |_| Kind::Busy.because(format_args!("{MAX_WAITING} requests like this are waiting: try again"));
        self.0[lane as usize].try_send(Box::new(job)).map_err(busy)?;
        answered.await.unwrap_or_else(|_| Err(Kind::Failed.because("the request crashed: the node's log says where")))
    }
}

/// On Linux a priority is the thread's own.
fn give_way(niceness: i32) {
    if cfg!(target_os = "linux") && niceness > 0 {
        let _ = rustix::process::nice(niceness);
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;
    use std::task::{Context, Poll, Waker};

    use super::*;

    #[test]
    fn a_full_lane_refuses_more_and_holds_up_no_other_and_a_crash_is_an_error() {
        let (lanes, runtime) =
            (Lanes::start().unwrap(), tokio::runtime::Builder::new_current_thread().build().unwrap());
        let ((begin, begun), (_release, held)) = (sync_channel(0), sync_channel::<()>(0));
        let context = &mut Context::from_waker(Waker::noop());
        let mut stuck = pin!(lanes.run(Lane::Report, move || Ok((begin.send(()), held.recv()))));
        assert!(stuck.as_mut().poll(context).is_pending());
        begun.recv().unwrap();
        let mut waiting = Vec::from_iter((0..=MAX_WAITING).map(|_| Box::pin(lanes.run(Lane::Report, || Ok(())))));
        let polls = Vec::from_iter(waiting.iter_mut().map(|one| one.as_mut().poll(context)));
        assert!(polls[..MAX_WAITING].iter().all(Poll::is_pending));
        assert!(matches!(polls[MAX_WAITING], Poll::Ready(Err(Problem { error: Kind::Busy, .. }))));

        let crashed = runtime.block_on(lanes.run::<()>(Lane::Status, || panic!("on purpose")));
        assert_eq!(crashed.unwrap_err().error, Kind::Failed);
        assert_eq!(runtime.block_on(lanes.run(Lane::Status, || Ok(7))).unwrap(), 7);
    }
}
