//! Which expiries of timers can be cancelled after their release.
//!
//! A timer that expires only releases tasks, so a STOP or a restart can run before they do. Those
//! tasks must then not run, or they undo what came with the STOP: the Q of an on-delay would rise
//! after its reset. So the kernel gives each expiry a number, which its jobs carry as their
//! argument, and each job first asks whether its number still counts. It asks inside the claim of
//! the blocks that it is about to enter, so no task that shares them can come in between.

mod arrivals;
mod pulses;
mod time_outs;
mod timers;

pub(crate) use time_outs::Hop;
pub(crate) use timers::{Expiries, ReachedEntries, entered_blocks};
