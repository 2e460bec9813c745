//! Ctrl-C and SIGTERM, and the child processes that they are passed on to.

use std::io;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Failure, Outcome};

/// Passes SIGINT and SIGTERM on to the programs, so that fun4 outlives them and can clean up.
#[derive(Clone, Default)]
pub(crate) struct Interrupts(Arc<Mutex<Watched>>);

#[derive(Default)]
struct Watched {
    is_stopped: bool,
    programs: Vec<Pid>,
}

impl Interrupts {
    /// Signals belong to the whole process, so every call gives the same watcher.
    pub fn watch() -> Outcome<Self> {
        static WATCHER: OnceLock<Interrupts> = OnceLock::new();
        if let Some(watcher) = WATCHER.get() {
            return Ok(watcher.clone());
        }
        let mut signals = Signals::new([SIGINT, SIGTERM])
            .map_err(|error| Failure::Tool(format!("cannot watch for signals: {error}")))?;
        let interrupts = WATCHER.get_or_init(Self::default).clone();
        let watcher = interrupts.clone();
        std::thread::spawn(move || signals.forever().for_each(|_| watcher.stop()));
        Ok(interrupts)
    }

    fn watched(&self) -> MutexGuard<'_, Watched> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Asks all children to end, and keeps further ones from starting.
    pub fn stop(&self) {
        let mut watched = self.watched();
        watched.is_stopped = true;
        for &program in &watched.programs {
            // It may have ended already.
            let _ = kill_process(program, Signal::TERM);
        }
    }

    /// How a command ends that a signal has cut short.
    pub fn failure() -> Failure {
        Failure::Tool("interrupted".to_owned())
    }

    /// Fails if the command has been stopped.
    pub fn require_none(&self) -> Outcome {
        if self.watched().is_stopped { Err(Self::failure()) } else { Ok(()) }
    }

    /// Waits for a child of [`Interrupts::spawn`], and passes no more signals on to it.
    pub fn wait(&self, child: &mut Child) -> io::Result<ExitStatus> {
        let status = child.wait();
        self.watched().programs.retain(|&pid| pid != Pid::from_child(child));
        status
    }

    /// Starts a child that gets the signals too. After a signal it starts none.
    pub fn spawn(&self, command: &mut Command) -> io::Result<Option<Child>> {
        let mut watched = self.watched();
        let child = (!watched.is_stopped).then(|| command.spawn()).transpose()?;
        watched.programs.extend(child.as_ref().map(Pid::from_child));
        Ok(child)
    }
}
