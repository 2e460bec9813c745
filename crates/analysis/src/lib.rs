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

use fun4_diagnostics::Table;
use fun4_rtfm::{Program, Schedule, TaskId};

pub use queues::Queue;
pub use timing::{Blocker, Bound, EndToEnd, Gap, Load, TaskTiming, Timing, WorstCase};

pub struct Analysis {
    pub schedule: Schedule,
    pub queues: Table<TaskId, Queue>,
    pub timing: Timing,
}

impl Analysis {
    pub fn of(program: &Program) -> Self {
        let schedule = Schedule::of(program);
        let timing = Timing::of(program, &schedule);
        Self { queues: queues::size(program, &schedule, &timing), schedule, timing }
    }
}
