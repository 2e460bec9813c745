//! What both back ends print with.

use crate::templates::{self, EmbeddedFiles, Error, Templates};

/// Prints a task program as C or as RTFM-core.
pub struct Printer {
    pub(crate) templates: Templates,
    pub(crate) runtime: EmbeddedFiles,
}

impl Printer {
    /// Takes the files of the folders `templates/` and `runtime/`.
    pub fn new(templates: EmbeddedFiles, runtime: EmbeddedFiles) -> Self {
        Self { templates: Templates::new(templates), runtime }
    }

    /// The text of a file of the run time, by its path below `runtime/`.
    pub(crate) fn runtime_file(&self, name: &str) -> Result<&'static str, Error> {
        templates::find(self.runtime, name)
    }
}
