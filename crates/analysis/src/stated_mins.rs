//! The stated `min`s that the bounds rest on. The verdict lists them, and the program watches or
//! enforces them. A `min` that says no more than the program does is not among them.

use std::collections::{BTreeMap, BTreeSet};

use fun4_base::Duration;
use fun4_rtfm::{Program, SourceKind, TaskId, TimerId};

use crate::timing::Timing;

/// How much later than usual a thread may post on posix before that counts as a broken `min`.
const THREAD_LATENCY: u64 = 1_000_000;

/// One `min` that the bounds rest on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StatedMin {
    /// The name of the task, or the path of the block whose timers it is stated for.
    pub name: String,
    /// Whether it is the shortest time of timers, and not the time between two baselines.
    pub is_of_timer: bool,
    /// The stated time.
    pub time: Duration,
    /// Whether it has `wait`.
    pub waits: bool,
    /// Whether the program makes it true: by `wait`, by polling a pin, or by holding packets back.
    pub is_enforced: bool,
    /// How early a baseline may be without a warning, since the time that it takes to post varies.
    pub tolerance: Duration,
}

/// The `min`s that the bounds of one device rest on.
#[derive(Default)]
pub struct StatedMins {
    /// Those of tasks, which the kernel watches or enforces.
    pub of_tasks: BTreeMap<TaskId, StatedMin>,
    /// Those of timers, which the kernel watches or enforces.
    pub of_timers: BTreeMap<TimerId, StatedMin>,
    /// Those that the kernel has nothing to do for: a driver keeps them, or they belong to a device
    /// that is analysed with this one and is not selected.
    pub others: Vec<StatedMin>,
}

impl StatedMins {
    pub(crate) fn of(program: &Program, timing: &Timing) -> Self {
        // The sequencer takes each source once in its period, and reports one that comes twice.
        if program.events.sequencer.is_some() {
            return Self::default();
        }
        let (mut mins, kept) = (Self::default(), kept_by_drivers(program));
        let tolerance = tolerance_of(program, timing);
        for &id in &timing.counted_mins {
            let task = &program.tasks[id];
            let (Some(time), waits) = (task.min, task.waits_for_min) else { continue };
            let min = StatedMin {
                name: task.name(),
                is_of_timer: false,
                time,
                waits,
                is_enforced: waits || kept.contains(&id),
                tolerance: Duration::saturating(tolerance(time.nanos())),
            };
            // A stimulus passes a driver by.
            if kept.contains(&id) && !waits && program.stimuli.is_empty() {
                mins.others.push(min);
            } else {
                mins.of_tasks.insert(id, min);
            }
        }
        for (&id, stated) in &program.timer_mins {
            let min = StatedMin {
                name: stated.block.to_string(),
                is_of_timer: true,
                time: program.timers[id].least_time(),
                waits: stated.waits,
                is_enforced: stated.waits,
                tolerance: Duration::ZERO,
            };
            mins.of_timers.insert(id, min);
        }
        mins
    }

    /// Whether the kernel has any to watch or to enforce.
    pub fn need_kernel(&self) -> bool {
        !(self.of_tasks.is_empty() && self.of_timers.is_empty())
    }

    /// Whether the early releases of a task wait, and merge where its queue is full.
    pub fn waits(&self, task: TaskId) -> bool {
        self.of_tasks.get(&task).is_some_and(|min| min.waits)
    }

    /// All of them, each statement once: a connection can have several tasks, and a block several
    /// timers.
    pub fn listed(&self) -> Vec<&StatedMin> {
        let mut seen = BTreeSet::new();
        let all = self.of_tasks.values().chain(self.of_timers.values()).chain(&self.others);
        all.filter(|min| seen.insert((&min.name, min.time))).collect()
    }
}

/// The tasks of the sources that a driver keeps apart: polled pins, and communication blocks.
fn kept_by_drivers(program: &Program) -> BTreeSet<TaskId> {
    let polls = program.sources.values().filter(|source| source.handler == Some(source.function));
    let polled: BTreeSet<&str> = polls.map(|source| source.name.as_str()).collect();
    let pins = program.sources.values().filter(|source| polled.contains(source.name.as_str()));
    let endpoints = program.exchange.endpoints.iter();
    let outlets = endpoints.flat_map(|endpoint| endpoint.arrival.iter().chain(&endpoint.change));
    let held = outlets.filter(|outlet| outlet.min.is_some());
    let sources = held.map(|outlet| &program.sources[outlet.source]).chain(pins);
    sources.flat_map(|source| program.released_by(source.function)).collect()
}

/// The tolerance for each `min` of a device, in nanoseconds. What makes the baselines of a source
/// uneven does the same to all behind it. Where that is not known, one baseline may be early by a
/// whole `min`.
fn tolerance_of(program: &Program, timing: &Timing) -> impl Fn(u64) -> u64 {
    let has = |kind| program.sources.values().any(|source| source.kind == kind);
    let (has_messages, has_posts) = (has(SourceKind::Message), has(SourceKind::External));
    let (target, latency) = (&program.target, timing.interrupt_latency);
    move |min| match () {
        () if target.is_simulated() => 0,
        // A message does not tell how long it was in the network.
        () if has_messages => min,
        () if !has_posts => 0,
        () if target.board.is_none() => THREAD_LATENCY.min(min / 4),
        () => latency.map_or(min, |latency| latency.min(min)),
    }
}
