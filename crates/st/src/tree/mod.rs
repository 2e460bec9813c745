//! Checked Structured Text. Operands have equal types, and every conversion is a node.
//!
//! Only a [`ExprKind::Sequence`] orders evaluation. The operands of every other node may be
//! evaluated in any order with the same result.

mod build;
mod nodes;

pub use nodes::*;

pub use crate::syntax::{Binary, Unary};
