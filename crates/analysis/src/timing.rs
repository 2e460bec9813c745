//! The bounds of each task and each chain, gathered from those of the streams. Times are in
//! nanoseconds.

use std::collections::{BTreeMap, HashMap};

use fun4_base::Table;
use fun4_rtfm::{FunctionId, Overheads, Program, ResourceId, Schedule, Statement, TaskId};

use crate::arrivals::streams::{Hop, StreamId, Streams, Ways};
use crate::no_bound::worse;
use crate::times::demand::Demands;
use crate::times::mins::inner_mins;
use crate::times::solver::Solver;
use crate::{Bound, EndToEnd, Load, MessageTiming, MinDoubt, NoBound};

/// For this many tasks, those nearest to a miss, the worst case is worked out in detail.
const MOST_WORST_CASES: usize = 50;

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
    /// The functions whose execution time is not known.
    pub missing: Vec<FunctionId>,
    /// Whether the model states any execution time, or asks for a verdict and needs no time for it.
    pub has_times: bool,
    /// The words and the remedy for each reason why a response, a backlog or a transit has no
    /// bound. They are kept here because the cause can lie on another device.
    reasons: HashMap<NoBound, (String, &'static str)>,
}

/// Whether an execution time is stated, and the functions that lack one.
fn stated_times(program: &Program) -> (bool, Vec<FunctionId>) {
    let mut has_times = program.tasks.values().any(|task| task.execution_time.is_some());
    let mut missing = Vec::new();
    for (id, function) in program.functions.iter() {
        Statement::visit(&function.body, &mut |statement| match statement {
            Statement::Spend(Some(_)) => has_times = true,
            Statement::Spend(None) => missing.push(id),
            _ => {}
        });
    }
    (has_times, missing)
}

/// Whether `programs` state any execution time, or ask for a verdict and need no time for it.
/// Timers and the borders of composites need none.
fn has_times(programs: &[&Program]) -> bool {
    let stated: Vec<_> = programs.iter().map(|program| stated_times(program)).collect();
    let wants_verdict =
        |program: &&Program| program.has_default_time || program.stated_deadline.is_some();
    stated.iter().any(|(has_times, _)| *has_times)
        || stated.iter().all(|(_, missing)| missing.is_empty())
            && programs.iter().any(wants_verdict)
}

/// The ways from the sources of `programs`. `None` if they could show nothing, since there is no
/// time, and no queue size or `min` to check.
pub(crate) fn ways<'a>(programs: &[&'a Program], schedules: &[Schedule]) -> Option<Ways<'a>> {
    let is_telling = |program: &&Program| {
        !program.units.is_empty()
            || program.exchange.has_messages()
            || program.tasks.values().any(|task| task.queue.is_some())
            || !inner_mins(program).is_empty()
    };
    (has_times(programs) || programs.iter().any(is_telling)).then(|| Ways::of(programs, schedules))
}

impl Timing {
    /// The timing of each of `programs`, which are devices that exchange messages, or one device.
    pub(crate) fn of(
        programs: &[&Program],
        schedules: &[Schedule],
        overheads: &[Overheads],
        ways: Option<&Ways<'_>>,
    ) -> Vec<Self> {
        let has_times = ways.is_some() && has_times(programs);
        let mut timings: Vec<Self> =
            programs.iter().map(|program| Self::unknown(program, has_times)).collect();
        if let Some(ways) = ways {
            let demands = |device: usize| {
                Demands::of(device, programs[device], &schedules[device], overheads[device])
            };
            let devices: Vec<Demands<'_>> = (0..programs.len()).map(demands).collect();
            let no_bound = if ways.is_complete { NoBound::NeverRuns } else { NoBound::TooLarge };
            let solver = Solver::solved(&devices, ways);
            let is_steady = steady_streams(&ways.streams);
            for (device, (timing, chains)) in timings.iter_mut().zip(solver.chains()).enumerate() {
                timing.chains = chains;
                timing.gather(device, &solver, &is_steady, no_bound);
            }
            for ((device, task), doubt) in solver.doubtful_mins() {
                timings[device].tasks[task].min_doubt = Some(doubt);
            }
        }
        for timing in &mut timings {
            let transits = timing.messages.iter().map(|message| message.transit);
            for no_bound in timing
                .tasks
                .values()
                .flat_map(|task| [task.response, task.backlog])
                .chain(transits)
                .filter_map(Result::err)
            {
                timing.reasons.entry(no_bound).or_insert_with(|| no_bound.describe(programs));
            }
        }
        timings
    }

    /// Why a task's response or a message's transit has no bound, and the remedy.
    pub fn reason(&self, no_bound: NoBound) -> (&str, &'static str) {
        self.reasons.get(&no_bound).map_or(("", ""), |(reason, remedy)| (reason, remedy))
    }

    /// A timing without any bound, which tells only what execution times are stated and missing.
    fn unknown(program: &Program, has_times: bool) -> Self {
        let (_, missing) = stated_times(program);
        let unknown = Err(NoBound::NoTimes);
        let tasks = program.tasks.map(|_| TaskTiming {
            execution: unknown,
            known_execution: 0,
            blocking: unknown,
            blocker: None,
            response: unknown,
            backlog: unknown,
            least_response: 0,
            least_backlog: 0,
            period: None,
            recurs: false,
            min_doubt: None,
            worst_case: None,
        });
        let (chains, messages) = (Vec::new(), Vec::new());
        Self {
            tasks,
            chains,
            messages,
            utilization: None,
            missing,
            has_times,
            reasons: HashMap::new(),
        }
    }

    /// Fills in the bounds of a device's tasks from those of their streams. `no_bound` is the
    /// reason that a task without a stream gets.
    fn gather(
        &mut self,
        device: usize,
        solver: &Solver<'_>,
        is_steady: &Table<StreamId, bool>,
        no_bound: NoBound,
    ) {
        let (demands, streams) = (&solver.devices[device], solver.streams);
        let Demands { program, schedule, overheads, .. } = *demands;
        let streams_here = solver.streams_of(device);
        let blocking = |&priority: &_| {
            let section = demands.blocking(priority).filter(|section| section.cost.known > 0);
            let blocker = section.map(|section| Blocker {
                resource: section.resource,
                holder: section.holder,
                time: section.cost.known,
            });
            (solver.blocking(device, priority), blocker)
        };
        let levels: Vec<(Bound, Option<Blocker>)> = schedule.levels.iter().map(blocking).collect();
        for id in program.tasks.ids() {
            let (task, cost) = (&mut self.tasks[id], demands.of_task(id));
            (task.execution, task.known_execution) = (cost.bound(), cost.known);
            (task.blocking, task.blocker) = levels[schedule.level(schedule.priorities[id]) - 1];
            (task.response, task.backlog) =
                (Err(no_bound), if no_bound == NoBound::TooLarge { Err(no_bound) } else { Ok(0) });
        }
        let is_overloaded: Vec<bool> = schedule
            .levels
            .iter()
            .map(|&priority| solver.is_overloaded(device, priority))
            .collect();
        let mut worst: Table<TaskId, Option<StreamId>> = program.tasks.map(|_| None);
        for (id, stream) in streams_here.clone() {
            let is_excused = program.tasks[stream.hop.task].deadline.is_none()
                && !is_overloaded[schedule.level(schedule.priorities[stream.hop.task]) - 1];
            let response = solver.time(id).map_err(|no_bound| match no_bound {
                NoBound::Overload if is_excused => NoBound::PossibleOverload,
                no_bound => no_bound,
            });
            let task = &mut self.tasks[stream.hop.task];
            task.least_response = task.least_response.max(solver.reached[id]);
            let is_plain = task.response == Err(NoBound::NeverRuns) && is_steady[id];
            task.period = stream
                .rate
                .ok()
                .filter(|rate| is_plain && rate.count == 1)
                .and_then(|rate| rate.period);
            task.recurs |= !stream.rate.is_ok_and(|rate| rate.period.is_none());
            task.response = worse(task.response, response);
            if task.response == response {
                worst[stream.hop.task] = Some(id);
            }
            let span = response
                .and_then(|response| Ok(response.saturating_add(solver.jitters[id]?.drift)));
            let waiting = backlog(streams, id, span);
            task.backlog = task.backlog.and_then(|sum| Ok(sum.saturating_add(waiting?)));
            task.least_backlog = task.least_backlog.max(backlog(streams, id, Ok(0)).unwrap_or(0));
        }
        self.messages =
            program.exchange.received.iter().map(|incoming| solver.timing_of(incoming)).collect();
        let shares = streams_here.map(|(_, stream)| {
            let rate = stream.rate.ok()?;
            let Some(period) = rate.period else { return Some(0.0) };
            let time = self.tasks[stream.hop.task]
                .execution
                .ok()?
                .saturating_add(overheads.release.nanos());
            Some(rate.count as f64 * time as f64 / period as f64)
        });
        self.utilization =
            shares.sum::<Option<f64>>().map(f64::abs).filter(|_| no_bound != NoBound::TooLarge);
        let mut nearest: Vec<TaskId> =
            program.tasks.ids().filter(|&id| self.tasks[id].response.is_ok()).collect();
        nearest.sort_by_key(|&id| self.slack(program, id).unwrap_or(i64::MAX));
        for id in nearest.into_iter().take(MOST_WORST_CASES) {
            self.tasks[id].worst_case = worst[id].and_then(|stream| worst_case(solver, stream));
        }
    }

    /// A task's deadline less its response time, in nanoseconds. `None` if it lacks either.
    pub fn slack(&self, program: &Program, id: TaskId) -> Option<i64> {
        Some(program.tasks[id].deadline?.nanos() as i64 - self.tasks[id].response.ok()? as i64)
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
            Err(NoBound::TooLarge) if self.tasks[id].least_response > deadline.nanos() => {
                Some(false)
            }
            Err(_) => (self.tasks[id].known_execution > deadline.nanos()).then_some(false),
        }
    }
}

/// How many jobs of a stream can be in their queue at once. A job has its place there from its
/// `after` before its baseline to at most `span` after it.
fn backlog(streams: &Streams, id: StreamId, span: Bound) -> Bound {
    let (stream, rate) = (&streams[id], streams[id].rate?);
    let Some(period) = rate.period.filter(|_| stream.returns.is_empty()) else {
        return Ok(rate.count);
    };
    Ok((span?.saturating_add(stream.hop.offset - stream.hop.delay) / period + 1)
        .saturating_mul(rate.count))
}

fn worst_case(solver: &Solver<'_>, id: StreamId) -> Option<WorstCase> {
    let (streams, Hop { device, task, .. }) = (solver.streams, solver.streams[id].hop);
    let Demands { program, schedule, .. } = solver.devices[device];
    let level = solver.level(device, schedule.priorities[task]).ok()?;
    let loads = level.loads.iter().map(|(&stream, &load)| (streams[stream].hop.task, load));
    let way = solver.way_to(id).into_iter().map(|id| streams[id].hop);
    let way =
        way.filter_map(|hop| solver.devices[hop.device].program.tasks[hop.task].entry.clone());
    let chain = [solver.source_name(id).to_owned()].into_iter().chain(way).collect();
    let (mut entries, mut open) = (BTreeMap::new(), vec![program.tasks[task].function]);
    while let Some(function) = open.pop() {
        entries.entry(function).or_insert_with(|| {
            open.extend(program.successors(function, false));
            own_time(&program.functions[function].body)
        });
    }
    let entries = entries.into_iter().filter(|&(_, time)| time > 0).collect();
    let window = solver.responses[id].ok()?.window;
    Some(WorstCase { chain, window, loads: loads.collect(), entries })
}

/// For each stream, whether no `pend` lies between it and the stream that its rate comes from.
fn steady_streams(streams: &Streams) -> Table<StreamId, bool> {
    let mut is_steady: Table<StreamId, bool> = Table::default();
    for stream in streams.values() {
        let follows = !stream.hop.is_pend && stream.parent.is_some_and(|parent| is_steady[parent]);
        is_steady.push(stream.is_origin || follows);
    }
    is_steady
}

/// The time that `statements` state, without their claims and the functions that they call.
fn own_time(statements: &[Statement]) -> u64 {
    let time = |statement: &Statement| match statement {
        Statement::Spend(Some(time)) | Statement::Overhead(time) => time.nanos(),
        Statement::Sleep(sleep) => sleep.time.map_or(0, |time| time.nanos()),
        Statement::Choice { arms, otherwise } => {
            arms.iter().map(|(_, body)| own_time(body)).fold(own_time(otherwise), u64::max)
        }
        Statement::Loop { body, .. } => own_time(body),
        _ => 0,
    };
    statements.iter().map(time).fold(0, u64::saturating_add)
}
