//! Standard output, for results, and standard error, for messages.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use fun4_diagnostics::{Diagnostic, Sources, render_human};

use crate::failure::{Outcome, cannot};

/// The outcome of writing to standard output. It is no failure if the reader has seen enough and
/// closed it, as `head` does.
pub(crate) fn unless_closed(result: io::Result<()>) -> Outcome {
    match result {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(cannot("write to", Path::new("standard output"))(error))
        }
        _ => Ok(()),
    }
}

/// Writes a result to standard output, with one line break at its end.
pub(crate) fn print(text: &str) -> Outcome {
    unless_closed(writeln!(io::stdout(), "{}", text.trim_end()))
}

/// Writes a message. If standard error is closed there is nobody left to tell.
pub(crate) fn tell(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes messages for people, in colour on a terminal.
pub(crate) fn show(messages: &[Diagnostic], sources: &Sources) {
    let colour = io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    for message in messages {
        tell(&(render_human(message, sources, colour) + "\n"));
    }
}
