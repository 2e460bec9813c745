//! How often each task is released. No execution time enters this, so it is known before the code
//! is written.
//!
//! [`steps`] is the one reading of what a statement does to later jobs, and [`sources`] the one
//! statement of how often a source fires. Two views follow from them. [`totals`] adds up what
//! reaches each task, in time that is linear in the program, and sizes the queues of any network.
//! [`streams`] keeps the ways from the sources apart, as the response times need, and gives up
//! where there are too many. It follows the [`hops`] between tasks, up to the [`limits`] and the
//! [`gates`] that close their loops.

pub(crate) mod effects;
pub(crate) mod flows;
pub(crate) mod gates;
pub(crate) mod hops;
pub(crate) mod limits;
pub(crate) mod rate;
pub(crate) mod sources;
pub(crate) mod steps;
pub(crate) mod streams;
pub(crate) mod totals;
pub(crate) mod ways;
