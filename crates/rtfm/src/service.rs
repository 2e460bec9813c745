//! The block types that are implemented in C, by the user or by a driver of fun4.

use std::collections::BTreeSet;
use std::path::PathBuf;

use fun4_diagnostics::Span;
use fun4_platform::Party;

use crate::{SourceId, Symbol, Variable};

/// A block type that the user implements in C.
pub struct Service {
    /// The name of the block type in the model.
    pub name: String,
    /// The name of its files, without the extension.
    pub stem: String,
    /// The type of an instance. The names of its functions start with it.
    pub symbol: Symbol,
    /// The names of the input events.
    pub inputs: Vec<String>,
    /// The output events, in the order of the interface.
    pub outputs: Vec<ServiceOutput>,
    /// The blocks of this type on the device.
    pub instances: Vec<ServiceInstance>,
    /// Whether there is C for it, from the user or as a driver of fun4.
    pub is_implemented: bool,
    /// The driver that implements it, or `None` if fun4 brings no implementation.
    pub driver: Option<Driver>,
    /// The names of the output events that an interrupt posts.
    pub bound: BTreeSet<String>,
    /// The file that declares the block type.
    pub file: PathBuf,
    /// Where the block type is declared.
    pub span: Span,
}

/// An implementation of a service block that comes with fun4.
#[derive(Clone, Copy)]
pub enum Driver {
    /// Reads or writes digital pins.
    Pins {
        /// How many pins one block covers.
        width: u32,
        /// Whether the block reads the pins, and does not write them.
        is_input: bool,
    },
    /// Implements PUBLISH, SUBSCRIBE, CLIENT or SERVER.
    Channel {
        /// Which of the four it is.
        party: Party,
        /// Whether it is the local kind, which has no QI, and whose ID is only a name.
        is_local: bool,
    },
}

/// An output event of a service block.
pub struct ServiceOutput {
    /// The name of the event.
    pub name: String,
    /// The variables that the event carries.
    pub fields: Vec<Variable>,
}

/// One block of a type that is implemented in C.
pub struct ServiceInstance {
    /// The variable that holds the block.
    pub variable: Symbol,
    /// The index of each output that is a source, with that source.
    pub sources: Vec<(usize, SourceId)>,
}
