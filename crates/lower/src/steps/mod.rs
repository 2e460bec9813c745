//! The steps that lower a device. `pipeline` has their order.

mod board;
mod cores;
mod endpoints;
mod event_graph;
mod messages;
mod pipeline;
mod sequencer;
mod sources;
mod stimuli;
mod timer_mins;

pub use pipeline::lower;
