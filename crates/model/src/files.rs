//! The file system, as far as reading a project needs it.

use std::path::{Path, PathBuf};

/// The file system. The caller supplies it, so that reading a project does no I/O of its own. An
/// error is the reason why something cannot be read, in words for a message.
pub trait Files {
    /// Reads at most `limit` bytes from the start of a file.
    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, String>;
    /// Whether there is anything at `path`.
    fn exists(&self, path: &Path) -> bool;
    /// Whether there is a file, and not a folder, at `path`.
    fn is_file(&self, path: &Path) -> bool;
    /// Whether there is a folder at `path`.
    fn is_folder(&self, path: &Path) -> bool;
    /// The files and folders directly in a folder, in any order.
    fn entries(&self, folder: &Path) -> Result<Vec<PathBuf>, String>;
    /// The `wanted` files in a folder and below it: the nearest first, and otherwise by name.
    fn files_below(&self, folder: &Path, wanted: &dyn Fn(&Path) -> bool) -> Vec<PathBuf>;
    /// A folder and those above it, up to the root. Each is spelled from the folder as it was given.
    fn ancestors(&self, folder: &Path) -> Vec<PathBuf>;
}

/// The folder that a file is in. For a bare name it is empty, so that paths stay as they were given.
pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// Whether a path has this extension, in any letter case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|actual| actual.eq_ignore_ascii_case(extension))
}
