//! Child processes: the compiler, and the generated programs.

use std::io;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fun4_emit::Port;
use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::arguments::TraceFormat;
use crate::build::{Built, Compiled};
use crate::{Failure, Outcome, cannot, tell, trace, unless_closed};

/// Passes SIGINT and SIGTERM on to the programs, so that fun4 outlives them and can clean up.
#[derive(Clone, Default)]
pub(crate) struct Interrupts(Arc<Mutex<Watched>>);

#[derive(Default)]
struct Watched {
    is_stopped: bool,
    programs: Vec<Pid>,
}

impl Interrupts {
    pub fn watch() -> Outcome<Self> {
        let mut signals = Signals::new([SIGINT, SIGTERM])
            .map_err(|error| Failure::Tool(format!("cannot watch for signals: {error}")))?;
        let interrupts = Self::default();
        let watcher = interrupts.clone();
        std::thread::spawn(move || signals.forever().for_each(|_| watcher.stop()));
        Ok(interrupts)
    }

    fn watched(&self) -> MutexGuard<'_, Watched> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn stop(&self) {
        let mut watched = self.watched();
        watched.is_stopped = true;
        for &program in &watched.programs {
            // It may have ended already.
            let _ = kill_process(program, Signal::TERM);
        }
    }

    pub fn require_none(&self) -> Outcome {
        if self.watched().is_stopped {
            Err(Failure::Tool("interrupted".to_owned()))
        } else {
            Ok(())
        }
    }

    fn spawn(&self, command: &mut Command) -> io::Result<Option<Child>> {
        let mut watched = self.watched();
        let child = (!watched.is_stopped).then(|| command.spawn()).transpose()?;
        watched.programs.extend(child.as_ref().map(Pid::from_child));
        Ok(child)
    }
}

impl Built {
    pub fn execute(&self) -> Outcome {
        match &self.port {
            Port::Board(board) => self.attend(board).and_then(|attended| attended.verdict),
            port => execute(
                &self.programs,
                &self.run.arguments(),
                self.run.trace,
                matches!(port, Port::Posix),
                &self.interrupts,
            ),
        }
    }
}

/// Runs the programs of all devices side by side, and gives the worst of their exit statuses.
fn execute(
    programs: &[Compiled],
    arguments: &[String],
    trace: Option<TraceFormat>,
    is_live: bool,
    interrupts: &Interrupts,
) -> Outcome {
    let programs: Vec<&Path> = programs.iter().map(|program| &*program.file).collect();
    let mut children = Vec::new();
    for program in &programs {
        let mut command = Command::new(program);
        command.args(arguments).stdout(if trace.is_some() {
            Stdio::piped()
        } else {
            Stdio::inherit()
        });
        let child = interrupts.spawn(&mut command).map_err(cannot("run", program));
        children.extend(child.inspect_err(|_| interrupts.stop())?);
    }
    let streams =
        children.iter_mut().filter_map(|child| child.stdout.take()).map(trace::lines).collect();
    let printed = match trace {
        Some(format) if is_live => trace::print_as_they_come(streams, Some(format)),
        Some(format) => trace::print_in_time_order(streams, format),
        None => Ok(()),
    };
    if printed.is_err() {
        interrupts.stop();
    }
    let mut worst = 0;
    for (child, program) in children.iter_mut().zip(programs) {
        let status = child.wait().map_err(cannot("wait for", program))?;
        interrupts.watched().programs.retain(|&pid| pid != Pid::from_child(child));
        worst = worst.max(match status.code() {
            Some(code) => code.min(2) as u8,
            None if interrupts.require_none().is_err() => 0,
            None => {
                tell(&format!("error: the program ended with {status}"));
                2
            }
        });
    }
    let was_cut_short = !is_live && printed.is_ok();
    unless_closed(printed)?;
    if was_cut_short {
        interrupts.require_none()?;
    }
    if worst == 0 { Ok(()) } else { Err(Failure::Told(worst)) }
}
