//! The instances of a system, with its connections still as they are written.
//!
//! [`devices`] makes the instances and puts them on devices. [`directory`] finds them by the names that
//! users write, which [`stimuli`] does for the command line. [`cores`] starts the programs in
//! RTFM-core.

pub(crate) mod cores;
pub(crate) mod devices;
pub(crate) mod directory;
pub(crate) mod hardware_types;
pub(crate) mod reflection;
pub(crate) mod stimuli;
pub(crate) mod superseded;
mod tree;

pub(crate) use tree::{Instances, Terminal};
