//! What can be known about a task program before it runs.
//!
//! [`Analysis`] joins the program's [`Schedule`] with a [`Queue`] for each task.

mod arrivals;
mod queues;

use fun4_diagnostics::Table;
use fun4_rtfm::{Program, Schedule, TaskId};

pub use queues::Queue;

pub struct Analysis {
    pub schedule: Schedule,
    pub queues: Table<TaskId, Queue>,
}

impl Analysis {
    pub fn of(program: &Program) -> Self {
        let schedule = Schedule::of(program);
        Self { queues: queues::size(program, &schedule), schedule }
    }
}
