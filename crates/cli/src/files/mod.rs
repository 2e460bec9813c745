//! The file system: finding the files of a project, and writing outputs without harming any other file.

pub(crate) mod disk;
pub(crate) mod generated;
pub(crate) mod inputs;
pub(crate) mod output;
pub(crate) mod output_file;
pub(crate) mod user_code;
