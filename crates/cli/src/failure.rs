//! The ways in which a command fails.

use std::io;
use std::path::{Path, PathBuf};

use fun4_network::UsageError;

/// Why a command has failed. All but `Told` are printed at the end, and give the exit status 2.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// The user has been told already. This is the exit status.
    #[error("the command failed")]
    Told(u8),
    /// The command line asks for something that cannot be done.
    #[error("{0}")]
    UsageError(String),
    #[error("cannot {action} {}: {source}", path.display())]
    File { action: &'static str, path: PathBuf, source: io::Error },
    /// Another program, or the system, has let fun4 down.
    #[error("{0}")]
    Tool(String),
    #[error(transparent)]
    Template(#[from] fun4_emit::Error),
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// Turns an I/O error into a failure that names the action and the path, for use in `map_err`.
pub(crate) fn cannot(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Failure {
    move |source| Failure::File { action, path: path.to_owned(), source }
}

impl From<UsageError> for Failure {
    fn from(UsageError(message): UsageError) -> Self {
        Self::UsageError(message)
    }
}
