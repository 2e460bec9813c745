//! A board's program after the linker.
//!
//! An [`Image`] tells the sizes of the program and reads its constants. [`stack_bound`] follows its
//! machine code, and a [`Record`] is what it reports while `fun4 run` attends to it.

#![deny(missing_docs)]

mod code;
mod elf;
mod records;
mod stack;
#[cfg(test)]
mod tests;
mod values;

pub use elf::Image;
pub use records::{Record, Records, Report};
pub use stack::{Entries, stack_bound};
