//! From the network to the task program of each device.
//!
//! Lowering starts at the sources and follows the connections, so what no source reaches gets no
//! code. Each input event of each instance becomes a function that samples and runs the ECC; each
//! output event becomes one that writes and delivers. Algorithms are shared by all instances of a
//! type.
//!
//! Each folder uses only those before it in this list:
//!
//! - `facts` answers questions about the network, and changes nothing.
//! - `timing` finds the times of the generated code. It lists the work, and `platform` prices it.
//! - `code` lowers what all instances of a type share.
//! - `state` holds the program while it grows, in parts that each remember one kind of thing.
//! - `bodies` writes the statements of each kind of function.
//! - `steps` holds what [`lower`] does to each device, in turn.
#![deny(missing_docs)]

mod bodies;
mod code;
mod facts;
mod state;
mod steps;
mod timing;

pub use facts::relevance::can_report;
pub use steps::lower;
