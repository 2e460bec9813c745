//! What a program holds where the user wrote RTFM-core, with C of their own in it.

use std::path::PathBuf;

use fun4_rtfm_core::Parameter;

use crate::{Symbol, Text};

/// The C around the definitions of one program in RTFM-core.
pub struct Unit {
    /// The name of its file, without the extension.
    pub stem: String,
    /// The source files of the program. The headers in their folders belong to it.
    pub files: Vec<PathBuf>,
    /// The C that stands outside all definitions.
    pub prelude: Vec<Text>,
    /// The variables of the user's `struct state`, one for each instance of a service block.
    pub states: Vec<Symbol>,
    /// Whether it is a whole program, whose time starts when its `Reset` has run.
    pub is_program: bool,
}

/// What kind of C function a [`Function`](crate::Function) becomes.
#[derive(Default)]
pub enum Shape {
    /// A function that fun4 generates, with no parameters and no result.
    #[default]
    Plain,
    /// A function that is called first in a claim of RTFM-core, and only carries that claim's time.
    ClaimTime,
    /// A definition that the user wrote in RTFM-core.
    Embedded {
        /// The index of its unit in [`Program::units`](crate::Program::units).
        unit: usize,
        /// The C type of its result.
        result: String,
        /// Its parameters, as the user declared them.
        parameters: Vec<Parameter>,
    },
}

/// The most bytes that the analysis allows for a parameter of a task, on average over its
/// parameters. The build for a board checks it.
pub const PARAMETER_BYTES: u64 = 16;
