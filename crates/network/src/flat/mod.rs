//! The flat network: what the steps of this crate build, and what the later stages read.

mod block;
mod carried;
mod channel;
mod connection;
mod constants;
mod core;
mod device;
mod network;
mod reach;
mod stimulus;
mod wire;

pub use block::Block;
pub use channel::Channel;
pub use connection::{Connection, Entry, Exit, Message};
pub use constants::Senders;
pub(crate) use constants::constant;
pub use core::Core;
pub use device::{Device, Dispatcher, Periodic};
pub use network::Network;
pub use reach::Follow;
pub use stimulus::{Effect, Stimulus};
pub use wire::{Reading, Sample, Wire, Write};
