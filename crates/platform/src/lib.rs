//! What a program runs on, as the stages after the front end see it.
//!
//! A [`Target`] says what the program of a device is made for: a [`KernelPort`] from the table of
//! [`PORTS`], and perhaps a [`Board`], which describes a microcontroller. A [`Topology`] is the
//! Ethernet between the devices. The `model` crate builds boards and topologies from the user's
//! files. They live here so that the analysis and the back ends need not depend on that crate.

#![deny(missing_docs)]

mod board;
mod builtin;
mod costs;
mod dispatchers;
mod ports;
mod protocols;
mod target;
mod topology;

pub use board::{Board, Cpu, PinSet, Region};
pub use builtin::{Builtin, Party, TimerKind};
pub use costs::{Costs, Overheads, Transfer, Work};
pub use dispatchers::{FifoSettings, STATE_LIMIT, Tolerance};
pub use ports::{Execution, KernelPort, PORTS};
pub use protocols::{PROTOCOLS, Protocol};
pub use target::{Purpose, Target, Targets};
pub use topology::{SwitchPort, SwitchPortId, Topology};
