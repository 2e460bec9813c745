//! What can be known about a task program before it runs.
//!
//! [`analyse`] gives an [`Analysis`] for each device. It joins the program's `Schedule` with a
//! [`Queue`] for each task, and with its [`Timing`]. The folder `arrivals` tells how often each task
//! is released, and `times` how long its jobs then take. Devices that exchange messages are analysed
//! together, with the links between them.

#![deny(missing_docs)]

mod analysis;
mod arrivals;
mod fifo;
mod gather;
mod judge;
mod merging;
mod no_bound;
mod offline;
mod queues;
mod remedies;
mod stated_mins;
#[cfg(test)]
mod tests;
mod times;
mod timing;
mod unproven;
mod verdict;
mod worst_case;

pub use analysis::{Analysis, analyse};
pub use arrivals::sources::receiver;
pub use fifo::FifoTiming;
pub use judge::Rigour;
pub use no_bound::{Bound, NoBound};
pub use offline::{Action, Offline, OfflineTask, Row};
pub use queues::Queue;
pub use stated_mins::{StatedMin, StatedMins};
pub use times::chains::{EndToEnd, Step};
pub use times::links::{LinkTiming, MessageTiming};
pub use times::load::Load;
pub use times::mins::MinDoubt;
pub use timing::{Blocker, TaskTiming, Timing, WorstCase};
pub use verdict::Verdict;
