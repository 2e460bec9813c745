//! The bounds of each task and each chain. Times are in nanoseconds.

use std::collections::{BTreeSet, HashMap};

use fun4_base::Table;
use fun4_rtfm::{FunctionId, Program, ResourceId, TaskId};

use crate::remedies::Line;
use crate::times::load::lesser;
use crate::{Bound, EndToEnd, Load, MessageTiming, MinDoubt, NoBound};

/// The longest claim of a less urgent task that can keep a task from starting.
#[derive(Clone, Copy)]
pub struct Blocker {
    /// The claimed resource. Of several in one claim, it is the one with the highest ceiling.
    pub resource: ResourceId,
    /// The least urgent task that makes the claim.
    pub holder: TaskId,
    /// How long the claim lasts, in nanoseconds, as far as its times are known.
    pub time: u64,
}

/// The busy window in which a task takes longest.
pub struct WorstCase {
    /// The source, and the entries of the tasks from there to this one.
    pub chain: Vec<String>,
    /// The nanoseconds from the start of the window to the end of the task's worst job.
    pub window: u64,
    /// The load of each stream at the task's priority or above, with the task's own.
    pub loads: Vec<(TaskId, Load)>,
    /// The nanoseconds of the window that the kernel's alarms and the interrupt handlers take.
    pub interrupts: u64,
    /// The tasks that the kernel releases in that time, also less urgent ones.
    pub released: BTreeSet<TaskId>,
    /// The functions that the task runs and that take time, each with its nanoseconds, not counting
    /// what it calls.
    pub entries: Vec<(FunctionId, u64)>,
}

/// The bounds of one task, over all the ways in which it is released. Times are in nanoseconds.
pub struct TaskTiming {
    /// The longest time that one job runs, with its dispatch and its locks.
    pub execution: Bound,
    /// The part of the execution time that is stated.
    pub known_execution: u64,
    /// How long less urgent work can hold a job up: one claim, and one release in the kernel.
    pub blocking: Bound,
    /// The claim that counts in `blocking`. `None` if there is none, or it has no known time.
    pub blocker: Option<Blocker>,
    /// The longest time from a job's baseline to its end.
    pub response: Bound,
    /// The value that the bound on the response had reached, even if the analysis then gave up.
    pub least_response: u64,
    /// The most releases that can be waiting.
    pub backlog: Bound,
    /// How many releases can be waiting even if no task takes any time.
    pub least_backlog: u64,
    /// The time between the task's baselines. It is known only if a single stream releases the
    /// task, once in each period and with no `pend` on the way.
    pub period: Option<u64>,
    /// Whether it can be released again and again.
    pub recurs: bool,
    /// What is wrong with the task's `min`. `None` if it has none, or nothing speaks against it.
    pub min_doubt: Option<MinDoubt>,
    /// What makes up the response. Only a limited number of tasks have it, those with least slack.
    pub worst_case: Option<WorstCase>,
}

/// The bounds on the times of one device.
pub struct Timing {
    /// The bounds of each task.
    pub tasks: Table<TaskId, TaskTiming>,
    /// The chains of tasks that end on this device.
    pub chains: Vec<EndToEnd>,
    /// The time in the network of each message that the device receives, in the order of
    /// `Exchange::received`.
    pub messages: Vec<MessageTiming>,
    /// The share of the processor that recurring jobs and their releases take, where 1 is all of
    /// it. `None` if a rate or an execution time is not known.
    pub utilization: Option<f64>,
    /// The tasks whose stated `min` the bounds rest on, since no lower rate follows from the program.
    pub counted_mins: BTreeSet<TaskId>,
    /// Each reason, once, why something on the device has no rate. One can hide another in the
    /// bounds of the tasks, which name only the first that they meet.
    pub missing_rates: Vec<NoBound>,
    /// How long after its interrupt a handler can post, at most.
    pub interrupt_latency: Bound,
    /// The functions whose execution time is not known.
    pub missing: Vec<FunctionId>,
    /// Whether the model states any execution time, or asks for a verdict and needs no time for it.
    pub has_times: bool,
    /// The words and the remedy for each reason why a response, a backlog or a transit has no
    /// bound. They are kept here because the cause can lie on another device.
    pub(crate) reasons: HashMap<NoBound, (String, &'static str)>,
    /// The entries for `fun4.toml` that remove each of those reasons.
    pub(crate) remedies: HashMap<NoBound, Vec<Line>>,
    /// The index of the device among those that are analysed together, as a [`NoBound`] has it.
    pub(crate) device: usize,
}

impl Timing {
    /// Why a task's response or a message's transit has no bound, and the remedy.
    pub fn reason(&self, no_bound: NoBound) -> (&str, &'static str) {
        self.reasons.get(&no_bound).map_or(("", ""), |(reason, remedy)| (reason, remedy))
    }

    /// The better of each bound of two timings of one device, which both hold.
    pub(crate) fn better(self, other: Self) -> Self {
        let is_better = |first: Bound, second: Bound| lesser(first, second) != first;
        let tasks = self.tasks.into_iter().zip(other.tasks).map(|(first, second)| {
            let backlog = lesser(first.backlog, second.backlog);
            let least_backlog = first.least_backlog.min(second.least_backlog);
            let (period, min_doubt) = (first.period, first.min_doubt.clone());
            let task = if is_better(first.response, second.response) { second } else { first };
            TaskTiming { backlog, least_backlog, period, min_doubt, ..task }
        });
        let mut others: HashMap<(String, TaskId), EndToEnd> = other
            .chains
            .into_iter()
            .map(|chain| ((chain.source.clone(), chain.end), chain))
            .collect();
        let chains = self.chains.into_iter().map(|chain| {
            let other = others.remove(&(chain.source.clone(), chain.end));
            other.filter(|other| is_better(chain.time, other.time)).unwrap_or(chain)
        });
        let messages = self.messages.into_iter().zip(other.messages);
        let messages =
            messages.map(
                |(first, second)| {
                    if is_better(first.transit, second.transit) { second } else { first }
                },
            );
        let utilization =
            [self.utilization, other.utilization].into_iter().flatten().reduce(f64::min);
        let (tasks, chains, messages) = (tasks.collect(), chains.collect(), messages.collect());
        Self { tasks, chains, messages, utilization, ..self }
    }

    /// A task's deadline less its response time, in nanoseconds. `None` if it lacks either.
    pub fn slack(&self, program: &Program, id: TaskId) -> Option<i64> {
        Some(program.tasks[id].deadline?.nanos() as i64 - self.tasks[id].response.ok()? as i64)
    }

    /// A task's response as reports give it: a task that nothing releases has 0.
    pub fn shown_response(&self, id: TaskId) -> Bound {
        self.tasks[id].response.or_else(|no_bound| match no_bound {
            NoBound::NeverRuns => Ok(0),
            _ => Err(no_bound),
        })
    }

    /// Whether a task always meets its deadline, or `None` if that is not known. A task without a
    /// deadline only has to keep up with its releases.
    pub fn meets_deadline(&self, program: &Program, id: TaskId) -> Option<bool> {
        let Some(deadline) = program.tasks[id].deadline else {
            let TaskTiming { response, recurs, .. } = self.tasks[id];
            return Some(!(recurs && response.is_err_and(NoBound::is_overload)));
        };
        match self.tasks[id].response {
            Ok(response) => Some(response <= deadline.nanos()),
            Err(NoBound::NeverRuns) => Some(true),
            Err(no_bound) if no_bound.is_endless() => Some(false),
            Err(NoBound::TooLarge | NoBound::GrowingBound)
                if self.tasks[id].least_response > deadline.nanos() =>
            {
                Some(false)
            }
            Err(_) => (self.tasks[id].known_execution > deadline.nanos()).then_some(false),
        }
    }
}
