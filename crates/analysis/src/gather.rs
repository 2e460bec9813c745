//! From the streams to the bounds of each task. Times are in nanoseconds.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use fun4_base::Table;
use fun4_rtfm::{FunctionId, Overheads, Program, Schedule, SourceKind, Statement, TaskId};

use crate::arrivals::gates::{GateId, Refills};
use crate::arrivals::limits::Limits;
use crate::arrivals::rate::Origin;
use crate::arrivals::streams::{StreamId, Streams};
use crate::arrivals::ways::Ways;
use crate::no_bound::worse;
use crate::remedies::Remedies;
use crate::times::demand::Demands;
use crate::times::load::{Phase, lesser, plus};
use crate::times::mins::inner_mins;
use crate::times::solver::Solver;
use crate::times::work::Weights;
use crate::worst_case::worst_case;
use crate::{Blocker, Bound, NoBound, TaskTiming, Timing};

/// For this many tasks, those nearest to a miss, the worst case is worked out in detail.
const MOST_WORST_CASES: usize = 50;
/// If the refills of a gate still grow after this many tries, its loop has no bound.
const MOST_TRIES: usize = 6;
/// More refills than this during the life of one event count as no bound.
const MOST_REFILLS: u64 = 32;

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
            || has_outer_min(program)
    };
    (has_times(programs) || programs.iter().any(is_telling)).then(|| Ways::of(programs, schedules))
}

/// Whether a `min` is stated for a source whose rate the program does not fix.
fn has_outer_min(program: &Program) -> bool {
    let sources = program.sources.values().filter(|source| match source.kind {
        SourceKind::Timer(timer) => program.timers[timer].delay.is_none(),
        kind => kind == SourceKind::External,
    });
    let mut tasks = sources.flat_map(|source| program.released_by(source.function));
    tasks.any(|task| program.tasks[task].min.is_some())
        || program.tasks.values().any(|task| task.waits_for_min)
}

/// The timing of each of `programs`, which are devices that exchange messages, or one device.
pub(crate) fn timings(
    programs: &[&Program],
    schedules: &[Schedule],
    overheads: &[Overheads],
    ways: Option<&Ways<'_>>,
) -> Vec<Timing> {
    let has_times = ways.is_some() && has_times(programs);
    let found = ways.and_then(|ways| {
        let demands = |device: usize| {
            Demands::of(device, programs[device], &schedules[device], overheads[device])
        };
        let devices: Vec<Demands<'_>> = (0..programs.len()).map(demands).collect();
        let choices =
            ways.choices.iter().map(|limits| with_limits(&devices, ways, limits, has_times));
        let better = |first: Vec<Timing>, second: Vec<Timing>| {
            first.into_iter().zip(second).map(|(first, second)| first.better(second)).collect()
        };
        let mut timings: Vec<Timing> = choices.reduce(better)?;
        for (device, task) in ways.counted_mins() {
            timings[device].counted_mins.insert(task);
        }
        Some(timings)
    });
    let mut timings =
        found.unwrap_or_else(|| programs.iter().map(|program| unknown(program, false)).collect());
    explain(&mut timings, programs, ways);
    timings
}

/// Adds the words and the remedies for each reason why a bound is absent.
fn explain(timings: &mut [Timing], programs: &[&Program], ways: Option<&Ways<'_>>) {
    let tasks = timings.iter().flat_map(|timing| timing.tasks.values());
    let work = tasks.map(|task| task.known_execution).fold(0, u64::saturating_add);
    let remedies = ways.map(|ways| LazyCell::new(|| Remedies::new(programs, &ways.graph, work)));
    for (device, timing) in timings.iter_mut().enumerate() {
        timing.device = device;
        let transits = timing.messages.iter().map(|message| message.transit);
        let bounds = timing.tasks.values().flat_map(|task| [task.response, task.backlog]);
        let time = timing.missing.first().map(|&at| NoBound::ExecutionTime(device, at));
        let hidden = timing.missing_rates.iter().copied().chain(time);
        for no_bound in bounds.chain(transits).filter_map(Result::err).chain(hidden) {
            timing.reasons.entry(no_bound).or_insert_with(|| no_bound.describe(programs));
            if let Some(remedies) = remedies.as_ref().filter(|_| timing.has_times) {
                timing.remedies.entry(no_bound).or_insert_with(|| remedies.of(no_bound));
            }
        }
    }
}

/// The timing of each device under one choice of limits.
fn with_limits(
    devices: &[Demands<'_>],
    ways: &Ways<'_>,
    limits: &Limits,
    has_times: bool,
) -> Vec<Timing> {
    let endless = |gate: GateId| {
        let (node, index) = limits.gates[gate].hops[0];
        let hop = &ways.graph.hops[node][index];
        Err(NoBound::Loop(hop.device, hop.task))
    };
    let mut refills: Table<GateId, Refills> = limits.gates.map(|_| Ok(BTreeMap::new()));
    let mut tries = 0;
    loop {
        tries += 1;
        let streams = Streams::of(&ways.effects, &ways.graph, limits, &refills);
        if streams.is_none() && refills.values().any(Result::is_ok) {
            refills = limits.gates.ids().map(endless).collect();
            continue;
        }
        let absent = if streams.is_some() { NoBound::NeverRuns } else { NoBound::TooLarge };
        let streams = streams.unwrap_or_default();
        let solver = Solver::solved(devices, ways, limits, &streams);
        let has_assumed = refills.values().flatten().any(|assumed| !assumed.is_empty());
        let checked = |gate: GateId| {
            let mut assumed = refills[gate].clone()?;
            let needed = match solver.refills(&limits.gates[gate]) {
                Ok(needed) => needed,
                // An overload that only the assumed refills bring is not known to be one.
                Err(no_bound) if no_bound.is_overload() && has_assumed => return endless(gate),
                Err(NoBound::GrowingBound) => return endless(gate),
                Err(no_bound) => return Err(no_bound),
            };
            for (sender, count) in needed {
                if count > assumed.get(&sender).copied().unwrap_or(0) {
                    if count > MOST_REFILLS || tries >= MOST_TRIES {
                        return endless(gate);
                    }
                    assumed.insert(sender, count);
                }
            }
            Ok(assumed)
        };
        let next: Table<GateId, Refills> = limits.gates.ids().map(checked).collect();
        if next.values().eq(refills.values()) {
            return gathered(&solver, absent, has_times);
        }
        refills = next;
    }
}

/// A timing without any bound, which tells only what execution times are stated and missing.
fn unknown(program: &Program, has_times: bool) -> Timing {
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
    Timing {
        tasks,
        chains,
        messages,
        utilization: None,
        missing,
        has_times,
        counted_mins: BTreeSet::new(),
        missing_rates: Vec::new(),
        interrupt_latency: unknown,
        reasons: HashMap::new(),
        remedies: HashMap::new(),
        device: 0,
    }
}

/// The timing of each device, from the bounds of its streams. `absent` is the reason that a task
/// without a stream gets.
fn gathered(solver: &Solver<'_>, absent: NoBound, has_times: bool) -> Vec<Timing> {
    let shares = shares(solver);
    let of_device = |(device, chains): (usize, _)| {
        let program = solver.devices[device].program;
        let received = program.exchange.received.iter();
        let shares = solver.of_device[device].iter().map(|&id| shares[id]);
        let utilization = shares.sum::<Option<f64>>().map(f64::abs);
        let rationed = solver.rationed_share(device).unwrap_or(f64::INFINITY);
        let utilization = utilization.map(|share| share.min(rationed));
        let mut timing = Timing {
            chains,
            missing_rates: missing_rates(solver, device),
            interrupt_latency: solver.interrupt_latency(device),
            messages: received.map(|incoming| solver.timing_of(incoming)).collect(),
            utilization: utilization.filter(|_| absent != NoBound::TooLarge),
            ..unknown(program, has_times)
        };
        add_tasks(&mut timing, device, solver, absent);
        timing
    };
    let mut timings: Vec<Timing> = solver.chains().into_iter().enumerate().map(of_device).collect();
    for ((device, task), doubt) in solver.doubtful_mins() {
        timings[device].tasks[task].min_doubt = Some(doubt);
    }
    timings
}

/// Each reason why a stream or an interrupt of a device has no rate, in the order of the streams.
fn missing_rates(solver: &Solver<'_>, device: usize) -> Vec<NoBound> {
    let of_streams = solver.streams_of(device).filter_map(|(_, stream)| stream.rate.err());
    let of_interrupts = solver.idle_loads(device).into_iter().filter_map(Result::err);
    let mut seen = HashSet::new();
    of_streams.chain(of_interrupts).filter(|&no_bound| seen.insert(no_bound)).collect()
}

/// Fills in the bounds of a device's tasks.
fn add_tasks(timing: &mut Timing, device: usize, solver: &Solver<'_>, absent: NoBound) {
    let demands = &solver.devices[device];
    let Demands { program, schedule, .. } = *demands;
    for (id, task) in program.tasks.ids().zip(timing.tasks.values_mut()) {
        let cost = demands.of_task(id);
        (task.execution, task.known_execution) = (cost.bound(), cost.known);
        task.response = Err(absent);
        task.backlog = if absent == NoBound::TooLarge { Err(absent) } else { Ok(0) };
    }
    let mut worst: Table<TaskId, Option<StreamId>> = program.tasks.map(|_| None);
    for (id, stream) in solver.streams_of(device) {
        let (response, task) = (solver.time(id), &mut timing.tasks[stream.hop().task]);
        task.least_response = task.least_response.max(solver.reached[id]);
        let is_plain = task.response == Err(NoBound::NeverRuns) && is_steady(solver, id);
        let rate = stream.rate.ok().filter(|rate| is_plain && rate.count == 1);
        task.period = rate.and_then(|rate| rate.period);
        task.recurs |= !stream.rate.is_ok_and(|rate| rate.period.is_none());
        task.response = worse(task.response, response);
        if task.response == response {
            worst[stream.hop().task] = Some(id);
        }
        let waiting = backlog(solver, id, plus(response, solver.jitters[id].drift));
        let in_window = solver.responses[id].ok().and_then(|response| response.most_jobs);
        task.backlog =
            plus(task.backlog, in_window.map_or(waiting, |jobs| lesser(waiting, Ok(jobs))));
        task.least_backlog = task.least_backlog.max(backlog(solver, id, Ok(0)).unwrap_or(0));
    }
    for &id in &program.paced_tasks {
        timing.tasks[id].backlog = Ok(1);
    }
    let mut blockings = HashMap::new();
    for (id, task) in program.tasks.ids().zip(timing.tasks.values_mut()) {
        let phase = worst[id].and_then(|stream| Some(solver.responses[stream].ok()?.phase));
        let (priority, phase) = (schedule.priorities[id], phase.unwrap_or(Phase::StartUp));
        (task.blocking, task.blocker) = *blockings.entry((priority, phase)).or_insert_with(|| {
            let blocker =
                solver.blocker(device, priority, phase).map(|(section, holder, time)| Blocker {
                    resource: section.resource,
                    holder,
                    time: time.unwrap_or(section.cost.known),
                });
            (solver.blocking(device, priority, phase), blocker.filter(|blocker| blocker.time > 0))
        });
    }
    let mut nearest: Vec<TaskId> =
        program.tasks.ids().filter(|&id| timing.tasks[id].response.is_ok()).collect();
    nearest.sort_by_key(|&id| timing.slack(program, id).unwrap_or(i64::MAX));
    for id in nearest.into_iter().take(MOST_WORST_CASES) {
        timing.tasks[id].worst_case = worst[id].and_then(|stream| worst_case(solver, stream));
    }
}

/// The share of its processor that each stream takes with all that follows from it there, counted
/// where that begins. Of exclusive branches the worst counts. `None` where it is not known.
fn shares(solver: &Solver<'_>) -> Table<StreamId, Option<f64>> {
    let streams = solver.streams;
    let follows =
        |id: StreamId| streams[id].parent().is_some() && streams[id].hop().message.is_none();
    let mut works: Table<StreamId, u64> = streams.map(|_| 0);
    for (id, stream) in streams.iter().rev() {
        let mut weights = Weights::new();
        for &child in stream.children.iter().filter(|&&child| follows(child)) {
            let (hop, work) = (streams[child].hop(), works[child]);
            let weight = weights.entry(hop.effect).or_default();
            *weight = weight.saturating_add(work.saturating_mul(hop.per_effect));
        }
        let release = solver.devices[stream.hop().device].overheads.release.nanos();
        works[id] = solver.worst_way(id, &weights).1.saturating_add(release);
    }
    let share = |id: StreamId| {
        let rate = streams[id].rate.ok()?;
        let Some(period) = rate.period else { return Some(0.0) };
        solver.cost(id).bound().ok()?;
        Some(if follows(id) { 0.0 } else { rate.count as f64 * works[id] as f64 / period as f64 })
    };
    streams.ids().map(share).collect()
}

/// How many jobs of a stream can be in their queue at once. A job has its place there from its
/// `after` before its baseline to at most `span` after it.
fn backlog(solver: &Solver<'_>, id: StreamId, span: Bound) -> Bound {
    let (stream, rate) = (&solver.streams[id], solver.streams[id].rate?);
    // A ring that may overload its processor loses no event, but must not pass as proven.
    if let (Some(Origin::Ring), Err(no_bound @ NoBound::Loop(..))) = (stream.origin, span) {
        return Err(no_bound);
    }
    let Some(period) = rate.period.filter(|_| stream.origin != Some(Origin::Ring)) else {
        return Ok(rate.count);
    };
    let early = stream.feeders.iter().map(|feeder| feeder.hop.offset - feeder.hop.delay).max();
    Ok((span?.saturating_add(early.unwrap_or(0)) / period + 1).saturating_mul(rate.count))
}

/// Whether the baselines of a stream are spaced as those of the stream that its rate comes from.
fn is_steady(solver: &Solver<'_>, id: StreamId) -> bool {
    let stream = &solver.streams[id];
    solver.jitters[id].drift == solver.jitters[stream.head].drift
        && (stream.origin.is_some() || !stream.hop().is_pend && stream.hop().spread == Some(0))
}
