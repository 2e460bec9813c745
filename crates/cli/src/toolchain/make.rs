//! Running the Makefile of a generated folder.

use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::failure::{Failure, Outcome};
use crate::interrupts::Interrupts;
use crate::terminal::tell;

/// What `make` has said.
pub(crate) struct Made {
    pub printed: String,
    pub has_succeeded: bool,
}

impl Made {
    /// Shows what `make` has said, and fails if it has failed.
    pub fn conclude(self) -> Outcome {
        if !self.printed.is_empty() {
            tell(self.printed.trim_end());
        }
        match self.has_succeeded {
            true => Ok(()),
            // A shell's status for a command that it does not find, which make passes on.
            false if self.printed.contains("] Error 127") => Err(Failure::Tool(
                "there is no C compiler; install one, such as gcc or clang, or name yours in CC"
                    .to_owned(),
            )),
            false => Err(Failure::Tool("the C compiler failed; its messages are above".to_owned())),
        }
    }
}

fn make(folder: &Path) -> Command {
    let mut make = Command::new("make");
    make.current_dir(folder).env("LC_ALL", "C").env_remove("MAKEFLAGS").env_remove("MAKELEVEL");
    make
}

fn is_compilation(command: &str) -> bool {
    command.contains(" -c -o ")
}

/// Runs `make` in a folder. On a terminal it counts the files as the compiler starts them.
pub(crate) fn run_make(folder: &Path) -> Outcome<Made> {
    let interrupts = Interrupts::watch()?;
    let run = || -> io::Result<Option<Made>> {
        let plan = io::stderr()
            .is_terminal()
            .then(|| make(folder).arg("--dry-run").output())
            .transpose()?;
        let total = plan.map(|plan| {
            String::from_utf8_lossy(&plan.stdout)
                .lines()
                .filter(|line| is_compilation(line))
                .count()
        });
        let jobs = thread::available_parallelism().map_or(1, usize::from);
        let mut command = make(folder);
        command.arg(format!("-j{jobs}")).stdout(Stdio::piped()).stderr(Stdio::piped());
        let Some(mut child) = interrupts.spawn(&mut command)? else { return Ok(None) };
        let (commands, mut messages, mut printed) =
            (child.stdout.take(), child.stderr.take(), Vec::new());
        thread::scope(|scope| {
            scope.spawn(|| messages.as_mut().map(|messages| messages.read_to_end(&mut printed)));
            let lines = commands
                .into_iter()
                .flat_map(|commands| BufReader::new(commands).split(b'\n').map_while(Result::ok));
            for (_, number) in
                lines.filter(|line| is_compilation(&String::from_utf8_lossy(line))).zip(1..)
            {
                total.inspect(|total| eprint!("\rcompiling {number} of {total}"));
            }
        });
        total.filter(|&total| total > 0).inspect(|_| eprint!("\r\x1b[K"));
        let status = interrupts.wait(&mut child)?;
        let printed = String::from_utf8_lossy(&printed).into_owned();
        let was_stopped = matches!(status.signal(), Some(SIGINT | SIGTERM));
        Ok((!was_stopped).then_some(Made { printed, has_succeeded: status.success() }))
    };
    let made = run().map_err(|error| {
        Failure::Tool(format!("cannot run `make`: {error}; install make and a C compiler"))
    })?;
    interrupts.require_none()?;
    made.ok_or_else(Interrupts::failure)
}
