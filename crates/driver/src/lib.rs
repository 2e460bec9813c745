//! The whole pipeline, as plain functions that do no I/O.
//!
//! [`open_project`] finds the settings, the targets and the types that hold in a folder, and
//! [`load`] takes an input with them to a [`Model`]. [`compile`] takes that to the task program and
//! the analysis of each [`Device`]. [`check`] does what `fun4 check` does for one system, and gives
//! its [`Conclusion`]. A [`Footprint`] tells whether a linked program fits its board.
//!
//! Files are read through the `Files` of the reader that the caller hands in. Each function adds
//! what it has to tell to the diagnostics, and the `cli` crate shows them.
#![deny(missing_docs)]

mod check;
mod conclusion;
mod fifo;
mod footprint;
mod load;
mod options;
mod pipeline;
mod project;
mod requirements;
mod targets;
#[cfg(test)]
mod tests;
mod written_files;

pub use check::{Findings, check};
pub use conclusion::Conclusion;
pub use fifo::fifo_timings;
pub use footprint::{Footprint, Listing, report_overflows};
pub use load::{Model, load};
pub use options::{BuiltIn, COMMAND_LINE, Goal, Options, Stimulus};
pub use pipeline::{Device, compile, compile_for_sequencer, with_dispatcher};
pub use project::{Additions, Project, open_project};
pub use requirements::{require_addresses, require_parts, warn_of_idle_interrupts};
pub use written_files::{WrittenFile, written_files};
