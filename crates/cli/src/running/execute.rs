//! Running the programs of a run on this host, in real or in virtual time.

use std::io::{self, IsTerminal};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use fun4_driver::Device;
use fun4_emit::Times;
use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};
use signal_hook::consts::SIGPIPE;

use crate::arguments::TraceFormat;
use crate::failure::{Failure, Outcome, cannot};
use crate::running::built::Built;
use crate::running::lines::{self, Line};
use crate::running::lockstep::{Lockstep, Member};
use crate::running::{addresses, trace};
use crate::terminal::{tell, unless_closed};

const LOCKSTEP: &str = "--lockstep";

/// Starts the programs at one moment, so that none sends before the others listen. Each program
/// stops itself once it listens, and this waits for that and then lets all go on.
fn start_together(children: &[&Child]) {
    for &child in children {
        let states = WaitIdOptions::STOPPED | WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
        while matches!(waitid(WaitId::Pid(Pid::from_child(child)), states), Err(Errno::INTR)) {}
    }
    for &child in children {
        // It may have ended already.
        let _ = kill_process(Pid::from_child(child), Signal::CONT);
    }
}

impl Built {
    /// Runs the programs to their end, and prints their trace.
    pub fn execute(&self) -> Outcome {
        let format = self.run.trace;
        match self.target.hardware() {
            Some(board) => self.attend(board).and_then(|attended| attended.verdict),
            None if self.target.is_simulated() => {
                self.simulate(|lines| trace::print(lines.map(|(_, line)| line), format))
            }
            None => self.run_live(format),
        }
    }

    /// Starts the program of each device, with that device's `options` after those of the run. If
    /// the programs' output `is_heard`, it goes to pipes.
    fn spawn(&self, options: &[Vec<String>], is_heard: bool) -> Outcome<Vec<Child>> {
        let mut children = Vec::new();
        for (program, extra) in self.programs.iter().zip(options) {
            let mut command = Command::new(&program.file);
            command.args(self.run.arguments()).args(extra);
            command.stdout(if is_heard { Stdio::piped() } else { Stdio::inherit() });
            if extra.iter().any(|option| option == LOCKSTEP) {
                command.stdin(Stdio::piped());
            }
            let child = self.interrupts.spawn(&mut command).map_err(cannot("run", &program.file));
            children.extend(child.inspect_err(|_| self.interrupts.stop())?);
        }
        Ok(children)
    }

    fn run_live(&self, format: Option<TraceFormat>) -> Outcome {
        let options = addresses::options(&self.devices)?;
        // A program does not notice a full disk, so fun4 does the writing unless it is to a terminal.
        let is_heard = format.is_some() || !io::stdout().is_terminal();
        let mut children = self.spawn(&options, is_heard)?;
        let waiting = children.iter().zip(&options).filter(|(_, extra)| !extra.is_empty());
        start_together(&waiting.map(|(child, _)| child).collect::<Vec<&Child>>());
        // Without a device that cannot even start, the others would wait in vain.
        if children.iter_mut().any(|child| {
            child.try_wait().is_ok_and(|status| status.and_then(|status| status.code()) == Some(2))
        }) {
            self.interrupts.stop();
        }
        let streams = children.iter_mut().filter_map(|child| child.stdout.take());
        let printed = match format {
            Some(_) => trace::print_as_they_come(streams.map(lines::read).collect(), format),
            None => trace::relay(streams.collect()),
        };
        self.conclude(children, printed, false)
    }

    /// Runs the programs in virtual time.
    /// `consume` gets the lines of all devices in the order of their times, each with its device.
    pub fn simulate(
        &self,
        consume: impl FnOnce(&mut dyn Iterator<Item = (usize, Line)>) -> io::Result<()>,
    ) -> Outcome {
        let options = |(program, _): &Device| {
            Vec::from_iter(program.exchange.is_used().then(|| LOCKSTEP.to_owned()))
        };
        let mut children =
            self.spawn(&self.devices.iter().map(options).collect::<Vec<_>>(), true)?;
        let members = children.iter_mut().zip(&self.devices).filter_map(|(child, (program, _))| {
            Some(Member {
                program,
                lines: lines::read(child.stdout.take()?).peekable(),
                answers: child.stdin.take(),
            })
        });
        let (limit, is_worst_case) =
            (self.run.limit.map(|limit| limit.nanos()), self.run.times == Times::Spent);
        let consumed = consume(&mut Lockstep::new(members.collect(), limit, is_worst_case));
        self.conclude(children, consumed, true)
    }

    /// Waits for the programs, and gives the worst of their exit statuses. If they `must_finish`, a
    /// run that a signal has cut short is a failure.
    fn conclude(
        &self,
        children: Vec<Child>,
        printed: io::Result<()>,
        must_finish: bool,
    ) -> Outcome {
        let interrupts = &self.interrupts;
        if printed.is_err() {
            interrupts.stop();
        }
        let mut worst = 0;
        for (mut child, program) in children.into_iter().zip(&self.programs) {
            let status = interrupts.wait(&mut child).map_err(cannot("wait for", &program.file))?;
            worst = worst.max(match status.code() {
                Some(code) => code.min(2) as u8,
                None if interrupts.require_none().is_err() => 0,
                // Nobody reads the program's messages any more, as with `2>&1 | head`.
                None if status.signal() == Some(SIGPIPE) => 0,
                None => {
                    tell(&format!("error: the program ended with {status}"));
                    2
                }
            });
        }
        let was_cut_short = must_finish && printed.is_ok();
        unless_closed(printed)?;
        if was_cut_short {
            interrupts.require_none()?;
        }
        if worst == 0 { Ok(()) } else { Err(Failure::Told(worst)) }
    }
}
