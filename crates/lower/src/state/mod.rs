//! The program of one device while it grows.
//!
//! The `builder` holds the program. Each other part remembers what has been added to it for one
//! kind of thing in the network, so that nothing is added twice. `lowering` bundles the parts.

pub(crate) mod agenda;
pub(crate) mod builder;
pub(crate) mod cores;
pub(crate) mod lowering;
pub(crate) mod outbox;
pub(crate) mod resources;
pub(crate) mod services;
pub(crate) mod variables;
