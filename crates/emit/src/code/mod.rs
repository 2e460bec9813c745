//! The types, expressions and instructions of a task program as C, which both back ends print.
//!
//! Whatever C leaves undefined, or warns about, goes through the run-time support in `runtime/st`.

mod declarations;
mod expression;
mod index;
mod instruction;
mod lines;
mod literals;
mod support;
mod types;
mod variables;

pub(crate) use declarations::{declarations, party_name, services};
pub(crate) use expression::expression;
pub(crate) use instruction::trace;
pub(crate) use lines::{Dialect, Line, Lines};
pub(crate) use literals::{comment, line_directive, string_literal};
pub(crate) use support::headers;
pub(crate) use types::type_name;
pub(crate) use variables::{VariableView, completions, initializer};
