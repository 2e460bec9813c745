//! The command line. This is the only crate that touches files and starts processes.
//!
//! [`main`] parses the `arguments` and runs one of the `commands`. A `Session` takes the input
//! through the functions of the `driver` crate and shows their messages. `files` writes the output,
//! `toolchain` compiles it, and `running` runs it.
#![deny(missing_docs)]
#![allow(clippy::disallowed_methods)]

mod arguments;
mod assets;
mod commands;
mod failure;
mod files;
mod interrupts;
mod running;
mod session;
mod terminal;
mod toolchain;

use std::process::ExitCode;

use clap::Parser;

use crate::failure::Failure;
use crate::terminal::{tell, unless_closed};

pub use assets::Assets;

/// The stack of the thread that does the work. The stages recurse over nested text and types, up to
/// their stated limits, which takes more than a main thread has.
const STACK_BYTES: usize = 256 << 20;

/// Runs the command that the process was started with, and returns its exit status.
pub fn main(assets: Assets) -> ExitCode {
    let work = move || match arguments::Arguments::try_parse() {
        Ok(arguments) => commands::run(arguments.command, assets),
        Err(error) if error.use_stderr() => error.exit(),
        // The help and the version are results, so a failure to write them counts as for any other.
        Err(text) => unless_closed(text.print()),
    };
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
    let outcome = match thread {
        Ok(thread) => thread.join().unwrap_or_else(|_| {
            Err(Failure::Tool("fun4 has a bug; please report it with the input".to_owned()))
        }),
        Err(error) => Err(Failure::Tool(format!("cannot start a thread: {error}"))),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Told(status)) => ExitCode::from(status),
        Err(failure) => {
            tell(&format!("error: {failure}"));
            ExitCode::from(2)
        }
    }
}
