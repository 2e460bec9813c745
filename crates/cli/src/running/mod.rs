//! Running the compiled programs, on the host or under QEMU, and showing their traces.

mod addresses;
pub(crate) mod built;
mod execute;
mod lines;
mod lockstep;
pub(crate) mod qemu;
mod trace;
mod vcd;
