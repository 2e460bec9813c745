//! The tests drive the real binary. What it generates is compiled with warnings as errors, and run
//! under AddressSanitizer and UBSan.
#![allow(clippy::disallowed_methods)]

mod annotations;
mod blocks;
mod command_line;
mod cycles;
mod devices;
mod event_library;
mod library_events;
mod messages;
mod posix;
mod properties;
mod reference;
mod rtfm_core;
mod samples;
mod services;
mod structured_text;
mod support;
mod tasks;
mod workloads;
