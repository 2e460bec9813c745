//! The times that go into a task program.
//!
//! The user states the times of events and algorithms. For the code that fun4 generates around
//! them, these files list the work, and [`Costs`](fun4_platform::Costs) turns it into time.

mod charts;
pub(crate) mod events;
mod guards;
mod latch;
pub(crate) mod moves;
mod order;
pub(crate) mod outcomes;
pub(crate) mod transfers;
