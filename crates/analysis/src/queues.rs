//! The size of each task's queue: how many of its releases can be waiting at once.
//!
//! The sizes hold as long as deadlines are met. A release that finds its queue full all the same is
//! reported.

use fun4_base::Duration;
use fun4_rtfm::Task;

use crate::TaskTiming;
use crate::arrivals::totals::{Looping, Total};

/// The size where nothing bounds the releases. It is the size of FORTE's event queue.
const UNBOUNDED: u32 = 256;
/// A bound above this is not worth its memory, and counts as none.
const LARGEST_BOUND: u64 = 65_536;
/// How many bursts may be waiting where a deadline or an inter-arrival time is not known.
const ASSUMED_BACKLOG: u64 = 8;
/// How many early releases can wait for their task's `min`, unless `queue` says otherwise.
const EARLY_RELEASES: u64 = 8;

/// The size of one task's queue, and how often the task is released.
#[derive(Clone, Copy, Debug)]
pub struct Queue {
    /// How many releases the queue holds: the `queue` that the user states, or else `derived`.
    pub capacity: u32,
    /// The capacity that the analysis chooses, whether or not the user states one.
    pub derived: u32,
    /// The shortest time between two baselines, as stated or as handed down a plain chain.
    pub min_interarrival: Option<Duration>,
}

impl Queue {
    /// Sizes a queue for the arrivals within its task's offset and deadline, or for the backlog
    /// that `timing` proves if that is more. Where early releases wait, any number of them can
    /// come, and those that find no room merge.
    pub(crate) fn of(task: &Task, total: Total, timing: &TaskTiming, waits: bool) -> Self {
        let proven = timing.backlog.unwrap_or(0);
        let (Total { arrivals, looping, .. }, offset) = (total, total.offset.nanos());
        let bursts = match (arrivals.spacing, task.deadline) {
            (Some(spacing), Some(deadline)) => (offset + deadline.nanos()) / spacing.nanos() + 1,
            (Some(spacing), None) => offset / spacing.nanos() + ASSUMED_BACKLOG,
            (None, _) if offset > 0 => UNBOUNDED.into(),
            (None, _) => ASSUMED_BACKLOG,
        };
        let waiting = arrivals.once.saturating_add(arrivals.burst.saturating_mul(bursts)).max(1);
        let bound = match looping {
            _ if waits => task.min.map_or(0, |min| offset / min.nanos() + 1).max(EARLY_RELEASES),
            Looping::None => waiting,
            // First in, first out: the next round can be released before this one has run.
            Looping::At(_) => waiting.saturating_mul(2),
            Looping::Unbounded => waiting.max(UNBOUNDED.into()),
        };
        let is_plain = arrivals.is_exact && arrivals.total() == 1 && looping == Looping::None;
        let bound = if proven <= LARGEST_BOUND { bound.max(proven) } else { bound };
        let derived = if bound > LARGEST_BOUND { UNBOUNDED } else { bound as u32 };
        Self {
            capacity: task.queue.unwrap_or(derived),
            derived,
            min_interarrival: task
                .min
                .or(arrivals.spacing.filter(|_| is_plain))
                .or(timing.period.map(Duration::saturating)),
        }
    }
}
