//! The statements of each kind of function.
//!
//! Where a body needs another function, it only asks the agenda for it. `pending` writes the bodies
//! on the agenda until there are none left.

mod blocks;
pub(crate) mod calls;
mod cores;
mod data;
mod delivery;
mod expiries;
mod measuring;
pub(crate) mod pending;
pub(crate) mod services;
mod sources;
mod timers;
