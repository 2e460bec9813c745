//! Worked examples on small task programs. Each expected value is derived in a comment.
//!
//! Times in the examples are in microseconds, and the kernel takes none unless an example says so.

mod links;
mod offline;
mod programs;
mod queues;
mod rates;
mod response;
