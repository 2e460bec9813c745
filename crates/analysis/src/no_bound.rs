//! Why a bound is absent, and what to do about it.

use std::collections::HashSet;

use fun4_platform::SwitchPortId;
use fun4_rtfm::{FunctionId, Program, SourceId, Task, TaskId, TimerId};

/// Why a time or a count has no bound. The `usize` in a variant is the index of a device among
/// those that are analysed together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NoBound {
    /// No execution time is stated for the input event that this function handles.
    ExecutionTime(usize, FunctionId),
    /// A recurring source releases this task, which has no `min`.
    Interarrival(usize, TaskId),
    /// This timer has no known shortest time, or one that is too short for the work behind it.
    Delay(usize, TimerId),
    /// An interrupt fires this source, which releases nothing and so has no `min`.
    IdleInterrupt(usize, SourceId),
    /// The ECC in this function can go round a loop that takes time, without waiting for an event.
    ChartLoop(usize, FunctionId),
    /// The C of this function can repeat a call or a claim.
    CLoop(usize, FunctionId),
    /// The C of this function sleeps or waits for a time that is not known.
    Sleep(usize, FunctionId),
    /// The C of this function moves the baseline, from which the releases of its task count.
    Rebase(usize, FunctionId),
    /// A loop can release this task without a known limit.
    Loop(usize, TaskId),
    /// Work arrives at a processor faster than it is done.
    Overload,
    /// The bound keeps growing with the jitter that it causes, although the load fits.
    GrowingBound,
    /// Other traffic can be ahead of a message at this port without limit.
    SharedLink(SwitchPortId),
    /// Messages arrive at this port at least as fast as its link carries them.
    FullLink(SwitchPortId),
    /// The analysis has reached a limit on its own work, or a time is too large to represent.
    TooLarge,
    /// No source releases the task.
    NeverRuns,
    /// The model states no execution time at all.
    NoTimes,
}

/// An upper bound on a time in nanoseconds or on a count, or the reason why there is none.
pub type Bound = Result<u64, NoBound>;

/// The worse of two bounds. `NeverRuns` as the first yields to anything, and a proof that no bound
/// exists beats a bound that is only unknown.
pub(crate) fn worse(first: Bound, second: Bound) -> Bound {
    match (first, second) {
        (Err(NoBound::NeverRuns), only) => only,
        (_, Err(no_bound)) if no_bound.is_endless() => second,
        _ => Ok(first?.max(second?)),
    }
}

/// How many names a message lists before it only counts the rest.
pub(crate) const MOST_NAMES: usize = 12;

/// `names` with commas between them, cut short after [`MOST_NAMES`].
pub(crate) fn listed(names: impl Iterator<Item = String>) -> String {
    let mut names: Vec<String> = names.collect();
    if names.len() > MOST_NAMES {
        let rest = names.split_off(MOST_NAMES).len();
        names.push(format!("and {rest} more"));
    }
    names.join(", ")
}

/// `names` in quotes, each once, as a list.
pub(crate) fn quoted<S: AsRef<str>>(names: impl Iterator<Item = S>) -> String {
    let mut seen = HashSet::new();
    listed(
        names.map(|name| format!("`{}`", name.as_ref())).filter(|name| seen.insert(name.clone())),
    )
}

/// What messages call a block or a wire: the built-in block around it, if there is one.
pub(crate) fn shown<'a>(program: &Program, path: &'a str) -> &'a str {
    program.drawn.around(path).unwrap_or(path)
}

/// What messages call a pin. That of a part of a built-in block goes by the name of that block.
pub(crate) fn shown_pin<'a>(program: &Program, path: &'a str) -> &'a str {
    let block = path.rsplit_once('.').and_then(|(block, _)| program.drawn.around(block));
    block.unwrap_or(path)
}

/// What messages call a task. One inside a built-in block goes by the name of that block.
pub(crate) fn shown_task(program: &Program, task: &Task) -> String {
    let ends = [Some(&task.trigger), task.entry.as_ref()];
    match ends.map(|pin| program.drawn.around(pin?)) {
        [Some(block), Some(other)] if block == other && !task.is_drawn => block.to_owned(),
        _ => task.name(),
    }
}

/// The name, for messages, of the input event that `function` handles.
pub(crate) fn entry(program: &Program, function: FunctionId) -> &str {
    program.functions[function].entry.as_deref().unwrap_or("a composite or a timer")
}

/// The name of a function of RTFM-core. A service block's handler goes by that of its block.
fn definition(program: &Program, function: FunctionId) -> &str {
    let function = &program.functions[function];
    let block = function.block.map(|block| &*program.resources[block].name);
    function.entry.as_deref().or(block).unwrap_or(&function.symbol)
}

impl NoBound {
    /// Whether this reason shows that a processor or a link gets more work than it can do.
    pub fn is_overload(self) -> bool {
        matches!(self, Self::Overload | Self::FullLink(_))
    }

    /// Whether this reason shows that no bound exists, rather than that none is known.
    pub fn is_endless(self) -> bool {
        matches!(self, Self::Overload | Self::SharedLink(_) | Self::FullLink(_))
    }

    /// The reason in words, and its remedy. `programs` are those that were analysed together.
    pub(crate) fn describe(self, programs: &[&Program]) -> (String, &'static str) {
        let state_it = "state it under [wcet] in fun4.toml, or give a `default` there";
        let task_name =
            |device: usize, id| shown_task(programs[device], &programs[device].tasks[id]);
        let event = |device: usize, id| shown_pin(programs[device], entry(programs[device], id));
        let link = |id: SwitchPortId| &programs[0].exchange.topology.ports[id].name;
        match self {
            Self::ExecutionTime(device, function) => {
                (format!("`{}` has no execution time", event(device, function)), state_it)
            }
            Self::NoTimes => ("no execution time is stated".to_owned(), state_it),
            Self::Interarrival(device, task) => (
                format!("`{}` has no inter-arrival time", task_name(device, task)),
                "add `min` to its timing",
            ),
            Self::Delay(device, timer) => {
                let timer = &programs[device].timers[timer];
                let (name, least) = (shown(programs[device], &timer.name), timer.least_time());
                let reason = match timer.longest {
                    Some(longest) if longest.nanos() == 0 => format!("the time of `{name}` is 0"),
                    _ if least.nanos() == 0 => format!("`{name}` has no known shortest time"),
                    _ => format!("the time of `{name}` varies, and can be as short as {least}"),
                };
                (reason, "give the block a longer time")
            }
            Self::IdleInterrupt(device, source) => (
                format!(
                    "the interrupt of `{}` comes at no known rate",
                    programs[device].sources[source].name
                ),
                "give the output a `min` under [timing], or remove it from [interrupts]",
            ),
            Self::ChartLoop(device, function) => (
                format!("the ECC can loop after `{}`", event(device, function)),
                "make one transition of the loop wait for an event",
            ),
            Self::CLoop(device, function) => (
                format!(
                    "the C of `{}` can repeat a call or a claim",
                    entry(programs[device], function)
                ),
                "move the loop into the function or the claim, whose time then covers it",
            ),
            Self::Sleep(device, function) => (
                format!(
                    "the C of `{}` can wait for a time that is not known",
                    definition(programs[device], function)
                ),
                "release a task with `after` instead, or sleep for a plain number outside all loops",
            ),
            Self::Rebase(device, function) => (
                format!(
                    "the C of `{}` moves the baseline, so its task's releases have no known rate",
                    definition(programs[device], function)
                ),
                "use `pend` in place of `RT_set_bl`",
            ),
            Self::Loop(device, task) => (
                format!("a loop can release `{}` at any rate", task_name(device, task)),
                "put a delay into the loop, or give one of its connections `pend min TIME wait`",
            ),
            Self::Overload => (
                "work arrives faster than it is done".to_owned(),
                "shorten the chains, or lengthen their periods",
            ),
            Self::GrowingBound => (
                "its bound keeps growing, since late jobs make those behind them later".to_owned(),
                "shorten the chains, or release the long ones with `pend`",
            ),
            Self::SharedLink(id) => (
                format!(
                    "the link `{}` is shared with best-effort traffic, and has no priorities",
                    link(id)
                ),
                "give the messages a `priority` under [network], and set up the switches for it",
            ),
            Self::FullLink(id) => (
                format!("messages arrive at the link `{}` faster than it carries them", link(id)),
                "send less, or use a faster link",
            ),
            Self::TooLarge => (
                "the analysis has reached its limit".to_owned(),
                "use fewer branches that part and meet again, or an E_CYCLE in place of a loop",
            ),
            Self::NeverRuns => ("no source releases it".to_owned(), "connect it to a source"),
        }
    }
}
