//! Names and types: from [`crate::syntax`] to [`crate::tree`].

mod array;
mod call;
mod checker;
mod conversion;
mod counter;
mod declaration;
mod expression;
mod family;
mod literal;
mod operator;
mod order;
mod rule;
mod scope;
mod standard;
mod statement;
mod target;
mod untyped;
mod wide;

pub use checker::Checker;
pub use conversion::is_conversion;
pub use declaration::Declared;
pub use scope::{Callable, Function, Globals, InnerBlock, Member, MemberKind, Named, Scope, Table};
