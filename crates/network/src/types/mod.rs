//! Definitions resolved into types, each once.
//!
//! There are two layers. `catalog` resolves what Structured Text can name: data types, constants
//! and functions. `resolve` builds on it, and makes the block types that the other files define.

mod block;
mod catalog;
mod compile;
mod ecc;
mod interface;
mod link;
mod resolve;
mod service;
mod size;
mod values;

pub use block::{Algorithm, AlgorithmCode, Behaviour, BlockType, Chart, Variant};
pub(crate) use block::{Child, Layout};
pub(crate) use catalog::View;
pub use ecc::{Action, Ecc, State, Transition};
pub use interface::{DataPin, EventPin, Interface, Role};
pub(crate) use interface::{Parameter, Pin, Side};
pub(crate) use link::{End, Link};
pub use resolve::Types;
pub use service::Service;
pub(crate) use size::{MOST_CONNECTIONS, Size};
