//! Running the Makefile of a generated folder.

use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;

use crate::{Failure, Outcome, tell};

/// What `make` has said.
pub(crate) struct Made {
    pub printed: String,
    pub has_succeeded: bool,
}

impl Made {
    pub fn conclude(self) -> Outcome {
        if !self.printed.is_empty() {
            tell(self.printed.trim_end());
        }
        match self.has_succeeded {
            true => Ok(()),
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

/// On a terminal it counts the files as they start.
pub(crate) fn compile(folder: &Path) -> Outcome<Made> {
    let run = || -> io::Result<Made> {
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
        let mut child = make(folder)
            .arg(format!("-j{jobs}"))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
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
        Ok(Made {
            printed: String::from_utf8_lossy(&printed).into_owned(),
            has_succeeded: child.wait()?.success(),
        })
    };
    run().map_err(|error| {
        Failure::Tool(format!("cannot run `make`: {error}; install make and a C compiler"))
    })
}
