//! The tests drive the real binary. What it generates is compiled with warnings as errors, and run
//! under AddressSanitizer and UBSan.
#![allow(clippy::disallowed_methods)]

mod annotations;
mod beside_forte;
mod blocks;
mod board_costs;
mod board_files;
mod boards;
mod boot_files;
mod channels;
mod channels_beside_forte;
mod command_line;
mod core_language;
mod core_services;
mod cycles;
mod devices;
mod distribution;
mod ethernet;
mod event_library;
mod fifo_dispatcher;
mod library_data;
mod library_events;
mod lints;
mod messages;
mod mutations;
mod optimisations;
mod posix;
mod projects;
mod properties;
mod random_expressions;
mod random_packets;
mod random_schedules;
mod random_timing;
mod reference;
mod report;
mod rtfm_core;
mod samples;
mod sequencer_costs;
mod services;
mod structured_text;
mod support;
mod system_blocks;
mod tasks;
mod timing;
mod weakly_hard;
mod workloads;
