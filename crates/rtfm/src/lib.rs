//! The task and resource program that every back end prints and every analysis reads.
//!
//! A [`Program`] is tasks, resources and functions whose [`Statement`]s say what they claim, call
//! and release. What they compute is [`Instruction`]s on typed [`Expression`]s. The only C in a
//! program is what the user wrote. A [`Schedule`] adds what follows from the statements:
//! priorities, ceilings, and which claims need a lock.

#![deny(missing_docs)]

mod data_type;
mod declaration;
mod drawn;
mod embedded;
mod events;
mod exchange;
mod expression;
mod graph;
mod ids;
mod instruction;
mod program;
mod role;
mod schedule;
mod service;
mod statement;
mod symbol;
mod variable;

pub use data_type::*;
pub use declaration::*;
pub use drawn::*;
pub use embedded::*;
pub use events::*;
pub use exchange::*;
pub use expression::*;
pub use graph::{components, post_order};
pub use ids::*;
pub use instruction::*;
pub use program::*;
pub use role::{Move, Role};
pub use schedule::{Priority, Schedule};
pub use service::*;
pub use statement::*;
pub use symbol::*;
pub use variable::*;
