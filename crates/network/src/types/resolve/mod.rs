//! From the declarations of block types to [`BlockType`](super::BlockType)s. It starts in `block`.

mod block;
mod chart;
mod configured;
mod core_service;
mod ecc;
mod interface;
mod links;
mod names;
mod parameters;
mod service;

pub use block::Types;
