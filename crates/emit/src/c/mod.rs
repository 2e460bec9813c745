//! The C back end: a folder that builds with its own Makefile.

mod app;
mod board;
mod config;
mod embedded;
mod exchange;
mod folder;
mod options;
mod pace;
mod parts;
mod sequencer;
mod services;
mod statements;

pub use board::{Handler, handlers};
pub use embedded::body_symbol;
pub use options::{COptions, Times};
pub use pace::Pace;
