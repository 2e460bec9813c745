//! The bounds of each task and each chain, gathered from those of the streams. Times are in
//! nanoseconds.

use std::collections::BTreeMap;

use fun4_diagnostics::Table;
use fun4_rtfm::{
    FunctionId, Overheads, Program, ResourceId, Schedule, SourceId, Statement, TaskId, TimerId,
};

use crate::demand::Demands;
use crate::response::Solver;
use crate::streams::{StreamId, Streams, streams};

/// For this many tasks, those nearest to a miss, the worst case is worked out in detail.
const MOST_WORST_CASES: usize = 50;

/// Why there is no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gap {
    /// Of the input event that this function handles.
    ExecutionTime(FunctionId),
    Interarrival(TaskId),
    /// The time of this timer is not a constant.
    Delay(TimerId),
    /// An interrupt fires this source, which releases nothing and so has no `min`.
    IdleInterrupt(SourceId),
    ChartLoop(FunctionId),
    /// The C of this function can repeat a call or a claim.
    CLoop(FunctionId),
    /// A loop can release this task without a known limit.
    Loop(TaskId),
    Overload,
    TooLarge,
    /// No source releases the task.
    NeverRuns,
    /// The model states no execution time at all.
    NoTimes,
}

pub type Bound = Result<u64, Gap>;

/// Work that arrives once, or once in each period.
#[derive(Clone, Copy)]
pub struct Load {
    pub time: u64,
    pub period: Option<u64>,
    pub jitter: u64,
}

#[derive(Clone, Copy)]
pub struct Blocker {
    pub resource: ResourceId,
    pub holder: TaskId,
    pub time: u64,
}

/// The busy window in which a task takes longest.
pub struct WorstCase {
    pub source: SourceId,
    /// The tasks from the source to this one.
    pub chain: Vec<TaskId>,
    pub window: u64,
    /// All that runs at its priority or above, itself too.
    pub loads: Vec<(TaskId, Load)>,
    /// The input events of its own chain with their times.
    pub entries: Vec<(FunctionId, u64)>,
}

pub struct TaskTiming {
    pub execution: Bound,
    /// The part of the execution time that is stated.
    pub known_execution: u64,
    pub blocking: Bound,
    pub blocker: Option<Blocker>,
    pub response: Bound,
    /// The most releases that can be waiting.
    pub backlog: Bound,
    /// As many can be waiting even if no task takes any time.
    pub least_backlog: u64,
    /// The time between its baselines, where one plain stream releases it.
    pub period: Option<u64>,
    pub worst_case: Option<WorstCase>,
}

/// From an occurrence of a source to the end of a task that releases nothing further.
pub struct EndToEnd {
    pub source: SourceId,
    pub end: TaskId,
    pub time: Bound,
}

pub struct Timing {
    pub tasks: Table<TaskId, TaskTiming>,
    pub chains: Vec<EndToEnd>,
    pub utilization: Option<f64>,
    /// The functions whose execution time is not known.
    pub missing: Vec<FunctionId>,
    /// Whether the model states any execution time.
    pub has_times: bool,
}

fn worse(first: Bound, second: Bound) -> Bound {
    match (first, second) {
        (Err(Gap::NeverRuns), only) => only,
        (_, Err(Gap::Overload)) => second,
        _ => Ok(first?.max(second?)),
    }
}

impl Timing {
    pub(crate) fn of(program: &Program, schedule: &Schedule, overheads: Overheads) -> Self {
        let (mut missing, mut has_times) =
            (Vec::new(), program.tasks.values().any(|task| task.execution_time.is_some()));
        for (id, function) in program.functions.iter() {
            Statement::visit(&function.body, &mut |statement| match statement {
                Statement::Spend(Some(_)) => has_times = true,
                Statement::Spend(None) => missing.push(id),
                _ => {}
            });
        }
        let unknown = Err(Gap::NoTimes);
        let tasks = program.tasks.map(|_| TaskTiming {
            execution: unknown,
            known_execution: 0,
            blocking: unknown,
            blocker: None,
            response: unknown,
            backlog: unknown,
            least_backlog: 0,
            period: None,
            worst_case: None,
        });
        let mut timing = Self { tasks, chains: Vec::new(), utilization: None, missing, has_times };
        if has_times
            || !program.units.is_empty()
            || program.tasks.values().any(|task| task.queue.is_some())
        {
            timing.analyse(program, schedule, overheads);
        }
        timing
    }

    fn analyse(&mut self, program: &Program, schedule: &Schedule, overheads: Overheads) {
        let demands = Demands::of(program, schedule, overheads);
        let found = streams(program, &demands);
        let (gap, streams) =
            found.map_or((Gap::TooLarge, Streams::default()), |streams| (Gap::NeverRuns, streams));
        let solver = Solver::solved(program, schedule, &demands, &streams);
        let blocking = |&priority: &_| {
            let section = demands.blocking(priority).filter(|section| section.cost.known > 0);
            let blocker = section.map(|section| Blocker {
                resource: section.resource,
                holder: section.holder,
                time: section.cost.known,
            });
            (solver.blocking(priority), blocker)
        };
        let levels: Vec<(Bound, Option<Blocker>)> = schedule.levels.iter().map(blocking).collect();
        for id in program.tasks.ids() {
            let (task, cost) = (&mut self.tasks[id], demands.of_task(id));
            (task.execution, task.known_execution) = (cost.bound(), cost.known);
            (task.blocking, task.blocker) = levels[schedule.level(schedule.priorities[id]) - 1];
            (task.response, task.backlog) =
                (Err(gap), if gap == Gap::TooLarge { Err(gap) } else { Ok(0) });
        }
        let mut worst: Table<TaskId, Option<StreamId>> = program.tasks.map(|_| None);
        for (id, stream) in streams.iter() {
            let (task, response) = (
                &mut self.tasks[stream.hop.task],
                solver.responses[id].map(|response| response.time),
            );
            let is_plain = task.response == Err(Gap::NeverRuns)
                && solver.jitters[id].is_ok_and(|jitter| jitter.drift == 0);
            task.period = stream
                .rate
                .ok()
                .filter(|rate| is_plain && rate.count == 1)
                .and_then(|rate| rate.period);
            task.response = worse(task.response, response);
            if task.response == response {
                worst[stream.hop.task] = Some(id);
            }
            let span = response
                .and_then(|response| Ok(response.saturating_add(solver.jitters[id]?.drift)));
            let waiting = backlog(&streams, id, span);
            task.backlog = task.backlog.and_then(|sum| Ok(sum.saturating_add(waiting?)));
            task.least_backlog = task.least_backlog.max(backlog(&streams, id, Ok(0)).unwrap_or(0));
        }
        self.add_chains(&streams, &solver);
        let shares = streams.values().map(|stream| {
            let rate = stream.rate.ok()?;
            let Some(period) = rate.period else { return Some(0.0) };
            let time = self.tasks[stream.hop.task]
                .execution
                .ok()?
                .saturating_add(overheads.release.nanos());
            Some(rate.count as f64 * time as f64 / period as f64)
        });
        self.utilization =
            shares.sum::<Option<f64>>().map(f64::abs).filter(|_| gap != Gap::TooLarge);
        let mut nearest: Vec<TaskId> =
            program.tasks.ids().filter(|&id| self.tasks[id].response.is_ok()).collect();
        nearest.sort_by_key(|&id| self.slack(program, id).unwrap_or(i64::MAX));
        for id in nearest.into_iter().take(MOST_WORST_CASES) {
            self.tasks[id].worst_case = worst[id]
                .and_then(|stream| worst_case(program, schedule, &streams, &solver, stream));
        }
    }

    fn add_chains(&mut self, streams: &Streams, solver: &Solver<'_>) {
        let response = |id: StreamId| solver.responses[id].map(|response| response.time);
        let (mut baselines, mut is_end): (Table<StreamId, Bound>, _) =
            (Table::default(), streams.map(|_| true));
        for stream in streams.values() {
            let before = stream.parent.map_or(Ok(0), |parent| {
                is_end[parent] = false;
                let sent = if stream.hop.is_pend { response(parent)? } else { 0 };
                Ok(baselines[parent]?.saturating_add(sent))
            });
            baselines.push(before.map(|before| before.saturating_add(stream.hop.offset)));
        }
        let mut chains: BTreeMap<(SourceId, TaskId), Bound> = BTreeMap::new();
        for (id, stream) in streams.iter().filter(|(id, _)| is_end[*id]) {
            let time =
                baselines[id].and_then(|baseline| Ok(baseline.saturating_add(response(id)?)));
            chains
                .entry((stream.source, stream.hop.task))
                .and_modify(|known| *known = worse(*known, time))
                .or_insert(time);
        }
        self.chains = chains
            .into_iter()
            .map(|((source, end), time)| EndToEnd { source, end, time })
            .collect();
    }

    /// The deadline less the response time.
    pub fn slack(&self, program: &Program, id: TaskId) -> Option<i64> {
        Some(program.tasks[id].deadline?.nanos() as i64 - self.tasks[id].response.ok()? as i64)
    }

    /// `None` where that is not known.
    pub fn meets_deadline(&self, program: &Program, id: TaskId) -> Option<bool> {
        let Some(deadline) = program.tasks[id].deadline else { return Some(true) };
        match self.tasks[id].response {
            Ok(response) => Some(response <= deadline.nanos()),
            Err(Gap::NeverRuns) => Some(true),
            Err(Gap::Overload) => Some(false),
            Err(_) => (self.tasks[id].known_execution > deadline.nanos()).then_some(false),
        }
    }

    pub fn is_schedulable(&self, program: &Program) -> Option<bool> {
        let verdicts: Vec<Option<bool>> =
            program.tasks.ids().map(|id| self.meets_deadline(program, id)).collect();
        let is_proven = self.has_times && !verdicts.contains(&None);
        if verdicts.contains(&Some(false)) { Some(false) } else { is_proven.then_some(true) }
    }
}

/// A job has its place in the queue from its offset before its baseline to at most `span` after.
fn backlog(streams: &Streams, id: StreamId, span: Bound) -> Bound {
    let (stream, rate) = (&streams[id], streams[id].rate?);
    let Some(period) = rate.period.filter(|_| stream.returns.is_empty()) else {
        return Ok(rate.count);
    };
    Ok((span?.saturating_add(stream.hop.offset) / period + 1).saturating_mul(rate.count))
}

fn worst_case(
    program: &Program,
    schedule: &Schedule,
    streams: &Streams,
    solver: &Solver<'_>,
    id: StreamId,
) -> Option<WorstCase> {
    let task = streams[id].hop.task;
    let level = solver.level(schedule.priorities[task]).ok()?;
    let loads =
        level.loads.iter().filter_map(|(stream, load)| Some((streams[stream].hop.task, (*load)?)));
    let mut chain: Vec<TaskId> = std::iter::successors(Some(id), |&id| streams[id].parent)
        .map(|id| streams[id].hop.task)
        .collect();
    chain.reverse();
    let (mut entries, mut open) = (BTreeMap::new(), vec![program.tasks[task].function]);
    while let Some(function) = open.pop() {
        entries.entry(function).or_insert_with(|| {
            open.extend(program.successors(function, false));
            own_time(&program.functions[function].body)
        });
    }
    let entries = entries.into_iter().filter(|&(_, time)| time > 0).collect();
    let window = solver.responses[id].ok()?.window;
    Some(WorstCase { source: streams[id].source, chain, window, loads: loads.collect(), entries })
}

/// Without what it calls.
fn own_time(statements: &[Statement]) -> u64 {
    let time = |statement: &Statement| match statement {
        Statement::Spend(Some(time)) => time.nanos(),
        Statement::Choice { arms, otherwise } => {
            arms.iter().map(|(_, body)| own_time(body)).fold(own_time(otherwise), u64::max)
        }
        Statement::Loop { body, .. } => own_time(body),
        _ => 0,
    };
    statements.iter().map(time).fold(0, u64::saturating_add)
}
