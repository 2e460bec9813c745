//! Boards under QEMU: their reports as a trace, and the end of their run.
//!
//! QEMU counts instructions for its clock and skips the time in which a board sleeps, so a run is
//! the same each time. Without an end, it is held back here to the pace of real time. [`Pace`]
//! makes the instructions take as long as on the board.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use fun4_driver::Footprint;
use fun4_emit::{Pace, Times};
use fun4_image::{Record, Records, Report};
use fun4_platform::Board;
use fun4_report::Probes;
use serde_json::{Value, json};

use crate::failure::{Failure, Outcome};
use crate::interrupts::Interrupts;
use crate::running::built::Built;
use crate::running::lines::Line;
use crate::running::trace;
use crate::terminal::{tell, unless_closed};
use crate::toolchain::Executable;

/// In the time of a probe, an instruction counts as 2 to the power of this many nanoseconds.
pub(crate) const SHIFT: u32 = 4;
const MOST_FAULT_MESSAGES: u64 = 10;
/// A board asks at least every 4 s of its own time, unless its timer never gets the processor.
const LONGEST_SILENCE_ON_BOARD: u64 = 5_000_000_000;
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const PATIENCE_AFTER_STOP: Duration = Duration::from_secs(5);
const GLANCE: Duration = Duration::from_millis(20);

/// What a run has left: the measured times of each device, and whether it went well.
pub(crate) struct Attended {
    pub probes: Vec<Probes>,
    pub verdict: Outcome,
}

/// Listens to one board under QEMU, and answers its questions.
struct Attendant<'a> {
    footprint: &'a Footprint,
    /// QEMU's `-icount shift`.
    shift: u32,
    /// A tick of the board's timer, in nanoseconds.
    tick: u64,
    limit: Option<u64>,
    interrupts: &'a Interrupts,
    lines: SyncSender<Line>,
    answers: Option<ChildStdin>,
    started: Option<Instant>,
    last_question: u64,
    /// How often each thing has gone wrong.
    failures: BTreeMap<String, u64>,
    warnings: u64,
    /// How often each `min` was broken, and how many releases that wait for one have merged.
    min_warnings: BTreeMap<String, u64>,
    /// After a hard fault, only the user's hook still runs.
    has_crashed: bool,
    probes: Probes,
}

fn start(machine: &str, shift: u32, program: &Executable) -> Outcome<Child> {
    let options = format!(
        "-display none -monitor none -nic none -no-reboot -serial file:/dev/stderr \
         -semihosting-config enable=on,target=native -icount shift={shift},sleep=off -M {machine} -kernel"
    );
    let mut qemu = Command::new("qemu-system-arm");
    // In a group of its own, so that Ctrl-C leaves the board the time to stop.
    qemu.args(options.split(' ')).arg(&program.file).process_group(0);
    qemu.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    qemu.spawn().map_err(|error| {
        Failure::Tool(format!("cannot run `qemu-system-arm`: {error}; install it"))
    })
}

impl Built {
    /// Runs the program of each device under QEMU, and prints their trace.
    pub fn attend(&self, board: &Board) -> Outcome<Attended> {
        let (limit, interrupts) = (self.run.limit.map(|limit| limit.nanos()), &self.interrupts);
        thread::scope(|scope| {
            let (mut streams, mut attendants) = (Vec::new(), Vec::new());
            for (program, (tasks, _)) in self.programs.iter().zip(&self.devices) {
                let Some(footprint) = &program.footprint else { continue };
                let shift = Pace::of(tasks, board, self.run.times).shift;
                let mut qemu = start(board.qemu.as_deref().unwrap_or_default(), shift, program)
                    .inspect_err(|_| interrupts.stop())?;
                let (lines, stream) = sync_channel(1 << 10);
                let attendant = Attendant {
                    footprint,
                    shift,
                    tick: 1_000_000_000_u64.div_ceil(board.timer_clock),
                    limit,
                    interrupts,
                    lines,
                    answers: qemu.stdin.take(),
                    started: None,
                    last_question: 0,
                    failures: BTreeMap::new(),
                    warnings: 0,
                    min_warnings: BTreeMap::new(),
                    has_crashed: false,
                    probes: Probes::new(),
                };
                streams.push(stream.into_iter());
                attendants.push(scope.spawn(move || attendant.attend(qemu)));
            }
            let printed = match self.run.trace {
                Some(format) if limit.is_some() => trace::print_in_time_order(streams, format),
                // The result of `measure` is its table alone.
                _ if self.run.times == Times::Measured => {
                    streams.into_iter().flatten().for_each(drop);
                    Ok(())
                }
                format => trace::print_as_they_come(streams, format),
            };
            if printed.is_err() {
                interrupts.stop();
            }
            let mut attended = Attended { probes: Vec::new(), verdict: unless_closed(printed) };
            for (probes, verdict) in attendants.into_iter().flat_map(|attendant| attendant.join()) {
                attended.probes.push(probes);
                attended.verdict = attended.verdict.and(verdict);
            }
            Ok(attended)
        })
    }
}

impl Attendant<'_> {
    fn attend(mut self, mut qemu: Child) -> (Probes, Outcome) {
        let (image, output, errors) =
            (&self.footprint.image, qemu.stdout.take(), qemu.stderr.take());
        let ending = thread::scope(|scope| {
            let (sender, records) = sync_channel(1 << 8);
            let mut decoded =
                output.into_iter().flat_map(|output| Records::new(image, BufReader::new(output)));
            scope.spawn(move || decoded.try_for_each(|record| sender.send(record)));
            let lines = errors
                .into_iter()
                .flat_map(|errors| BufReader::new(errors).split(b'\n').map_while(Result::ok));
            let lines = lines.map(|line| String::from_utf8_lossy(&line).into_owned());
            scope.spawn(|| {
                lines.filter(|line| !line.ends_with("has no peer")).for_each(|line| tell(&line))
            });
            let mut heard = Instant::now();
            let ending = loop {
                let patience = if self.is_stopped() || self.has_crashed {
                    PATIENCE_AFTER_STOP
                } else {
                    LONGEST_SILENCE
                };
                match records.recv_timeout(GLANCE) {
                    Ok(record)
                        if record.time.saturating_sub(self.last_question)
                            <= LONGEST_SILENCE_ON_BOARD =>
                    {
                        if self.handle(record) {
                            break Ok(());
                        }
                        heard = Instant::now();
                    }
                    Err(RecvTimeoutError::Timeout) if heard.elapsed() < patience => {}
                    _ if self.has_crashed => {
                        tell("note: rtfm_on_fault has not returned, so the run ends here");
                        break Err(Failure::Told(1));
                    }
                    Err(RecvTimeoutError::Disconnected) => {
                        break Err(Failure::Tool("QEMU ended before the program did; does the board file fit its machine?".to_owned()));
                    }
                    _ => {
                        tell(
                            "error: the board's timer no longer interrupts\n  = help: a bound interrupt must be acknowledged, and its handler must return",
                        );
                        break Err(Failure::Told(1));
                    }
                }
            };
            // It may have ended already.
            let _ = qemu.kill().and(qemu.wait());
            ending
        });
        for (what, count) in &self.min_warnings {
            tell(&format!("warning: {what}: {count}"));
        }
        for (what, count) in self.failures.iter().filter(|(what, _)| !what.is_empty()) {
            tell(&format!("error: {what}: {count}"));
        }
        let verdict = if self.failures.is_empty() { Ok(()) } else { Err(Failure::Told(1)) };
        (self.probes, ending.and(verdict))
    }

    fn is_stopped(&self) -> bool {
        self.interrupts.require_none().is_err()
    }

    /// Counts a failure of this `kind`. Only the first `most` of a kind show their `message`, and the
    /// count of each kind is shown when the run ends.
    fn fail(&mut self, kind: String, most: u64, message: String) {
        let count = self.failures.entry(kind).or_default();
        *count += 1;
        if *count <= most {
            tell(&format!("error: {message}"));
        }
    }

    /// Counts a warning of this `kind` about a `min`. Only the first of a kind shows its `message`.
    fn warn_of_min(&mut self, kind: String, message: String) {
        let count = self.min_warnings.entry(kind).or_default();
        *count += 1;
        if *count == 1 {
            tell(&format!("warning: {message}"));
        }
    }

    /// Handles one record from the board, and returns whether it ends the run.
    fn handle(&mut self, Record { time, report }: Record) -> bool {
        let started = *self.started.get_or_insert_with(Instant::now);
        while let Some(early) = Duration::from_nanos(time).checked_sub(started.elapsed())
            && self.limit.is_none()
            && !self.is_stopped()
        {
            thread::sleep(early.min(GLANCE));
        }
        let (at, is_last) =
            (format!("at {:.6} s", time as f64 / 1e9), matches!(report, Report::End { .. }));
        let line = match report {
            Report::Question => {
                self.last_question = time;
                let end = if self.is_stopped() { 0 } else { self.limit.unwrap_or(i64::MAX as u64) };
                self.answers = self
                    .answers
                    .take()
                    .filter(|mut pipe| pipe.write_all(&end.to_le_bytes()).is_ok());
                Value::Null
            }
            Report::Event { name, data } => json!({"t": time, "event": name, "data": data}),
            Report::Job { name, baseline, deadline } => {
                json!({"t": time, "job": name, "baseline_ns": baseline, "deadline_ns": deadline})
            }
            Report::Console(text) => json!({"t": time, "console": text}),
            Report::Lost { task, capacity } => {
                let help = format!("it holds {capacity}; give the connection a larger `queue`");
                let message =
                    format!("lost event {at}: the queue of `{task}` is full\n  = help: {help}");
                self.fail(format!("events lost by `{task}`"), 1, message);
                json!({"t": time, "lost": task})
            }
            Report::Missed { task, response, deadline } => {
                let [took, has] = [response, deadline].map(|nanos| nanos as f64 / 1e6);
                let message = format!(
                    "deadline missed {at}: `{task}` took {took:.3} ms, and has {has:.3} ms"
                );
                self.fail(format!("deadlines missed by `{task}`"), 1, message);
                json!({"t": time, "missed": task})
            }
            Report::Early { name, time: distance, min } => {
                let [distance, min] = [distance, min].map(|nanos| nanos as f64 / 1e6);
                let message = format!(
                    "`min` broken {at}: `{name}` comes after {distance:.3} ms, and its `min` is \
                     {min:.3} ms\n  = help: the bounds rest on it; lower it, or add `wait`"
                );
                self.warn_of_min(format!("`min` broken by `{name}`"), message);
                json!({"t": time, "early": name})
            }
            Report::Merged { task, capacity } => {
                let message = format!(
                    "events merged {at}: the queue of `{task}` is full\n  = help: it holds \
                     {capacity} that wait for their `min`; a larger `queue` keeps more"
                );
                self.warn_of_min(format!("events merged by `{task}`"), message);
                json!({"t": time, "merged": task})
            }
            Report::Fault { place, what } => {
                self.fail(
                    "faults in all".to_owned(),
                    MOST_FAULT_MESSAGES,
                    format!("fault {at} in {place}: {what}"),
                );
                json!({"t": time, "fault": place})
            }
            Report::Warning { place, what } => {
                self.warnings += 1;
                if self.warnings <= MOST_FAULT_MESSAGES {
                    tell(&format!("warning: {at} in {place}: {what}"));
                }
                Value::Null
            }
            Report::Probe { function, time } => {
                // Where QEMU is faster than `SHIFT`, the error of two readings grows with the time.
                let factor = 1 << SHIFT.saturating_sub(self.shift);
                let error = if function.is_some() { 2 * self.tick * (factor - 1) } else { 0 };
                self.probes.insert(function, time.saturating_mul(factor).saturating_add(error));
                Value::Null
            }
            Report::Crash { address } => {
                let (place, message) = match address {
                    Some(address) => {
                        let function = self.footprint.image.function_at(address.into());
                        let function = function.unwrap_or("no function");
                        (function, format!("a hard fault {at} in {function} ({address:#010x})"))
                    }
                    None => {
                        let help = "look for recursion or large local arrays in your C";
                        (
                            "the stack",
                            format!(
                                "a hard fault {at}: the stack has overflowed\n  = help: {help}"
                            ),
                        )
                    }
                };
                self.has_crashed = true;
                self.fail(String::new(), u64::MAX, message);
                json!({"t": time, "fault": place})
            }
            Report::Stuck => {
                self.fail(
                    String::new(),
                    u64::MAX,
                    "a task does not return, so the program ends without it".to_owned(),
                );
                Value::Null
            }
            Report::End { stack_bytes, has_overflowed } => {
                if has_overflowed && !self.has_crashed {
                    self.fail(
                        String::new(),
                        u64::MAX,
                        "the stack has been used to its end, and may have overflowed".to_owned(),
                    );
                }
                json!({"t": time, "stack_bytes": stack_bytes, "stack_bound": self.footprint.stack_bytes})
            }
        };
        if !line.is_null() && self.lines.send((time, line.to_string())).is_err() {
            self.interrupts.stop();
        }
        is_last
    }
}
