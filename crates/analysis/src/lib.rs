//! What can be known about a task program before it runs.
//!
//! [`Analysis`] joins the program's [`Schedule`] with a [`Queue`] for each task, and with its
//! [`Timing`]. That comes in three steps: the demand of one run of each task, the streams of jobs
//! from each source, and the response time of each stream.

mod arrivals;
mod demand;
mod queues;
mod response;
mod streams;
mod timing;
mod verdict;

use fun4_diagnostics::{Duration, Table};
use fun4_rtfm::{Overheads, Program, Schedule, TaskId};

pub use queues::Queue;
pub use timing::{Blocker, Bound, EndToEnd, Gap, Load, TaskTiming, Timing, WorstCase};

pub struct Analysis {
    pub schedule: Schedule,
    pub queues: Table<TaskId, Queue>,
    pub timing: Timing,
    /// How many can be set at once: each timer, and each job that waits for its baseline.
    pub alarms: u64,
    /// The program's, with a release at its longest.
    pub overheads: Overheads,
}

impl Analysis {
    pub fn of(program: &Program) -> Self {
        let (schedule, waiting) = (Schedule::of(program), program.waiting_tasks());
        let mut depth = (program.timers.len() + waiting.len()).max(1).ilog2();
        // A release takes longer with more alarms, and longer times can call for more of them.
        loop {
            let Overheads { release, alarm_level, .. } = program.overheads;
            let deeper = Duration::saturating(alarm_level.nanos() * u64::from(depth));
            let overheads =
                Overheads { release: release.saturating_add(deeper), ..program.overheads };
            let timing = Timing::of(program, &schedule, overheads);
            let queues = queues::size(program, &schedule, &timing);
            let jobs: u64 = waiting.iter().map(|&task| u64::from(queues[task].capacity)).sum();
            let alarms = (jobs + program.timers.len() as u64).max(1);
            if alarms.ilog2() <= depth || alarm_level == Duration::ZERO {
                return Self { schedule, queues, timing, alarms, overheads };
            }
            depth = alarms.ilog2();
        }
    }
}
