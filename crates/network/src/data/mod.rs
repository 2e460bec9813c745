//! Data connections, in three steps.
//!
//! [`feeds`] finds where each input gets its value, [`generics`] derives the types of generic pins
//! from that, and [`wires`] builds what each event samples and writes.

pub(crate) mod feeds;
pub(crate) mod generics;
mod packets;
pub(crate) mod wires;
