//! The C that a program declares around its tasks.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;

use fun4_diagnostics::Span;
use serde::Serialize;

use crate::Statement;

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Declaration {
    Enumeration {
        symbol: Rc<str>,
        base: &'static str,
        values: Vec<String>,
    },
    Text {
        symbol: Rc<str>,
        is_wide: bool,
        capacity: u16,
    },
    Array {
        symbol: Rc<str>,
        element: Rc<str>,
        length: usize,
    },
    Record {
        symbol: Rc<str>,
        fields: Vec<Variable>,
    },
    Constant(Variable),
    /// A table that tells the run-time support how a type is laid out.
    Description {
        symbol: Rc<str>,
        ty: Rc<str>,
        class: &'static str,
        /// Its first byte in a packet.
        tag: u8,
        count: usize,
        parts: Vec<Part>,
    },
    /// An algorithm that the user wrote in C, with the names that it may use for the variables.
    Verbatim {
        symbol: Rc<str>,
        block: Rc<str>,
        variables: Vec<String>,
        text: String,
        name: String,
        #[serde(skip)]
        span: Span,
    },
    #[serde(skip)]
    Routine {
        head: String,
        body: Vec<Statement>,
    },
}

/// A field of a structure, the element of an array, or a value of an enumeration.
#[derive(Serialize)]
pub struct Part {
    pub name: String,
    pub field: Option<String>,
    pub description: Option<Rc<str>>,
}

#[derive(Clone, Serialize)]
pub struct Variable {
    pub ty: Rc<str>,
    pub symbol: Rc<str>,
    /// `None` for zero.
    pub initial: Option<Rc<str>>,
}

/// A block type that the user implements in C.
#[derive(Serialize)]
pub struct Service {
    pub name: String,
    /// The name of its files, without the extension.
    pub stem: String,
    /// The C type of an instance. The names of its functions start with it.
    pub symbol: Rc<str>,
    pub inputs: Vec<String>,
    pub outputs: Vec<ServiceOutput>,
    pub instances: Vec<ServiceInstance>,
    pub is_implemented: bool,
    /// Where fun4 brings the implementation.
    pub driver: Option<Driver>,
    /// The outputs that an interrupt posts.
    pub bound: BTreeSet<String>,
    #[serde(skip)]
    pub file: PathBuf,
    #[serde(skip)]
    pub span: Span,
}

#[derive(Clone, Copy, Serialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum Driver {
    /// `value` is the variable that stands for `width` pins.
    Pins { width: u32, value: &'static str },
    /// PUBLISH, SUBSCRIBE, CLIENT or SERVER. A local one has no QI, and its ID is only a name.
    Channel { party: &'static str, is_local: bool },
}

/// An output event, with the variables that it carries.
#[derive(Serialize)]
pub struct ServiceOutput {
    pub name: String,
    pub fields: Vec<Variable>,
}

#[derive(Serialize)]
pub struct ServiceInstance {
    pub variable: Rc<str>,
    /// The index of each output that is a source, and the function that fires it.
    pub sources: Vec<(usize, String)>,
}
