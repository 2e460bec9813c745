//! Structured Text, from source to a typed tree.
//!
//! [`parse`] turns an excerpt of a file into [`syntax`]. A [`Checker`] resolves its names against a
//! [`Scope`] (the variables of one block) and [`Globals`] (data types, constants and functions),
//! and gives a [`tree`] in which every conversion is explicit and every constant is folded. Generic
//! types never reach the tree: a body is checked once for each set of concrete [`Type`]s.

#![deny(missing_docs)]

mod check;

mod fold;
mod generic;
mod intrinsic;
mod lexer;
mod literal;
pub mod parse;
pub mod syntax;
pub mod tree;
mod types;
mod value;

pub use check::{
    Callable, Checker, Declared, Function, Globals, InnerBlock, Member, MemberKind, Named, Scope,
    Table, is_conversion,
};

pub use generic::Generic;
pub use intrinsic::Intrinsic;
pub use types::{ArrayType, Elementary, EnumType, Field, Kind, StructType, Type};
pub use value::{Elements, Run, Value};
