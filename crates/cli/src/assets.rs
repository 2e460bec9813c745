//! The files that are part of the binary.

use fun4_driver::BuiltIn;
use fun4_emit::EmbeddedFiles;

/// The files that the binary embeds, each with its path.
#[derive(Clone, Copy)]
pub struct Assets {
    /// The built-in board files and their drivers.
    pub boards: EmbeddedFiles,
    /// The built-in library of types.
    pub fbtypes: EmbeddedFiles,
    /// The C that is copied into the output as it is.
    pub runtime: EmbeddedFiles,
    /// The Tera templates.
    pub templates: EmbeddedFiles,
    /// The page of the manual with a row for each code.
    pub messages: &'static str,
}

impl Assets {
    pub(crate) fn built_in(self) -> BuiltIn {
        BuiltIn { boards: self.boards, types: self.fbtypes }
    }
}
