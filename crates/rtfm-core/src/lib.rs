//! RTFM-core, the language of tasks and resources around embedded C.
//!
//! [`load`] reads a file with its includes into a [`Module`] of [`Definition`]s, resolves their
//! names and checks them. The C stays text. It is only scanned, for the loops and conditions around
//! each [`Step`], and for what it does with time.

#![deny(missing_docs)]

mod c_text;
mod chains;
mod claims;
mod flow;
mod hidden;
mod module;
mod parse;
mod resolve;
mod syntax;

pub use c_text::{Parameter, starts_in_a_straight_line};
pub use hidden::Sleep;
pub use module::{Files, load};
pub use syntax::*;
