//! The files that a command has read, which no output may replace.

use std::collections::HashSet;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use fun4_driver::WrittenFile;

use crate::failure::{Failure, Outcome};
use crate::files::user_code::user_sources;
use crate::session::{Compilation, Session};

/// What a file is under any of its names and links: its file system and its number there.
pub(crate) fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

/// The model, its types, settings and boards, and the C that goes with it.
pub(crate) struct Inputs(HashSet<(u64, u64)>);

impl Inputs {
    pub fn of(session: &Session, Compilation { devices, additions }: &Compilation) -> Self {
        let code =
            devices.iter().flat_map(|(program, _)| user_sources(program, &additions.c_files));
        let read = session.reader.sources.names().into_iter().map(Into::into);
        let paths = read.chain(code.map(|(source, _)| source));
        let files = paths.filter_map(|path| path.metadata().ok()).filter(Metadata::is_file);
        Self(files.map(|file| identity(&file)).collect())
    }

    pub fn holds(&self, path: &Path) -> bool {
        path.metadata().is_ok_and(|metadata| self.0.contains(&identity(&metadata)))
    }

    /// Fails if running the model would replace an input with one of the files that it writes.
    pub fn protect_from_model(&self, written: &[WrittenFile]) -> Outcome {
        let Some(WrittenFile { block, path }) = written.iter().find(|file| self.holds(&file.path))
        else {
            return Ok(());
        };
        Err(Failure::UsageError(format!(
            "`{block}` writes {}, which would replace an input of this command; give it another FILE_NAME",
            path.display()
        )))
    }

    /// Fails if writing to `path` would replace an input.
    pub fn protect(&self, path: &Path) -> Outcome {
        if !self.holds(path) {
            return Ok(());
        }
        Err(Failure::UsageError(format!(
            "writing {} would replace an input of this command; choose another place with -o",
            path.display()
        )))
    }
}
