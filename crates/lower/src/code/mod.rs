//! The code that all instances of a block type share: types, constants and Structured Text.
//!
//! [`SharedCode`] declares each of them when it is first needed, so a program holds only what it
//! uses, and each declaration follows those that it depends on. Lowering an expression therefore
//! lowers the routines that it calls, on the spot.

mod block;
mod chart;
mod expression;
mod initial;
mod names;
mod reaction;
mod routine;
mod shared;
mod statements;
mod strings;
mod types;
mod usage;
mod writer;

pub(crate) use chart::reaction;
pub(crate) use reaction::{Hole, bind};
pub(crate) use shared::SharedCode;
