//! The order of the analyses, and their results for one device.

use fun4_base::{Duration, Table};
use fun4_diagnostics::Diagnostics;
use fun4_rtfm::{Overheads, Program, ReleasePolicy, Schedule, TaskId};

use crate::arrivals::totals::totals;
use crate::gather::{timings, ways};
use crate::merging::report_merging;
use crate::offline::Offline;
use crate::queues::Queue;
use crate::stated_mins::StatedMins;
use crate::timing::Timing;

/// All that is known of one device's program before it runs.
pub struct Analysis {
    /// The priorities of the tasks and the ceilings of the resources.
    pub schedule: Schedule,
    /// The size of each task's queue.
    pub queues: Table<TaskId, Queue>,
    /// The bounds on the times of the tasks, the chains and the received messages.
    pub timing: Timing,
    /// The stated `min`s that those bounds rest on.
    pub mins: StatedMins,
    /// How many alarms can be set at once: one for each timer, and one for each job that waits for
    /// its baseline. It is at least 1.
    pub alarms: u64,
    /// The kernel's costs, with `release` at its worst for this number of alarms.
    pub overheads: Overheads,
    /// The offline schedule. `None` if the program has no sequencer, or if the search has reported
    /// an error.
    pub offline: Option<Offline>,
}

/// The kernel's costs, with `release` raised to what it takes with `alarms` alarms set. The result
/// holds for any number of alarms below the next power of two.
fn overheads_with(program: &Program, alarms: u64) -> Overheads {
    let (Overheads { release, alarm_level, look, .. }, levels) =
        (program.overheads, alarms.ilog2());
    // An abort searches all alarms with the interrupts masked. Two of them take one look.
    let aborts = alarm_level > Duration::ZERO
        && program.tasks.values().any(|task| task.release_policy == ReleasePolicy::Abortable);
    let search = look.nanos().saturating_mul(u64::from(aborts) << levels);
    let more = search.saturating_add(alarm_level.nanos() * u64::from(levels));
    Overheads { release: release.saturating_add(Duration::saturating(more)), ..program.overheads }
}

/// What holds for a device when its tasks are scheduled by their priorities.
struct Bounds {
    schedule: Schedule,
    queues: Table<TaskId, Queue>,
    timing: Timing,
    mins: StatedMins,
    alarms: u64,
    overheads: Overheads,
}

/// Analyses `programs`, and returns the result for each one whose index `is_selected` accepts. The
/// programs that send or receive messages are analysed together, and each of the others alone.
///
/// It reports merged priorities, and why an offline schedule cannot be searched for.
/// [`Analysis::judge`] reports the rest.
pub fn analyse(
    programs: &[Program],
    is_selected: impl Fn(usize) -> bool,
    diagnostics: &Diagnostics,
) -> Vec<Option<Analysis>> {
    let linked: Vec<&Program> =
        programs.iter().filter(|program| program.exchange.has_messages()).collect();
    let of_linked = together(&linked);
    let indices = (0..programs.len()).filter(|&index| programs[index].exchange.has_messages());
    let hidden = indices.zip(&of_linked).filter(|&(index, _)| !is_selected(index));
    let hidden: Vec<_> = hidden.flat_map(|(_, bounds)| bounds.mins.listed()).cloned().collect();
    let mut of_linked = of_linked.into_iter();
    let analysis = |(index, program): (usize, &Program)| {
        let bounds = match program.exchange.has_messages() {
            true => of_linked.next(),
            false => together(&[program]).pop(),
        };
        let Bounds { schedule, queues, timing, mut mins, alarms, overheads } =
            bounds.filter(|_| is_selected(index))?;
        mins.others.extend(hidden.iter().filter(|_| program.exchange.has_messages()).cloned());
        report_merging(program, &schedule, diagnostics);
        let offline = Offline::search(program, &schedule, overheads, diagnostics);
        let offline = offline.and_then(Result::ok);
        Some(Analysis { schedule, queues, timing, mins, alarms, overheads, offline })
    };
    programs.iter().enumerate().map(analysis).collect()
}

/// Analyses programs whose times can depend on each other.
fn together(programs: &[&Program]) -> Vec<Bounds> {
    let schedules: Vec<Schedule> = programs.iter().map(|program| Schedule::of(program)).collect();
    let (totals, ways) = (totals(programs, &schedules), ways(programs, &schedules));
    let waiting: Vec<_> = programs.iter().map(|program| program.waiting_tasks()).collect();
    let devices = 0..programs.len();
    let mut alarms: Vec<u64> = devices
        .clone()
        .map(|at| (programs[at].timers.len() + waiting[at].len()).max(1) as u64)
        .collect();
    // A release takes longer with more alarms, and longer times can call for more of them.
    loop {
        let overheads: Vec<Overheads> =
            devices.clone().map(|at| overheads_with(programs[at], alarms[at])).collect();
        let timings = timings(programs, &schedules, &overheads, ways.as_ref());
        let mins: Vec<StatedMins> =
            devices.clone().map(|at| StatedMins::of(programs[at], &timings[at])).collect();
        let queues_of = |at: usize| -> Table<TaskId, Queue> {
            let tasks = programs[at].tasks.iter();
            let queue = |(id, task)| {
                Queue::of(task, totals[at][id], &timings[at].tasks[id], mins[at].waits(id))
            };
            tasks.map(queue).collect()
        };
        let queues: Vec<Table<TaskId, Queue>> = devices.clone().map(queues_of).collect();
        let mut is_settled = true;
        for at in devices.clone() {
            let waits =
                |&(task, _): &(TaskId, _)| waiting[at].contains(&task) || mins[at].waits(task);
            let jobs: u64 =
                queues[at].iter().filter(waits).map(|(_, queue)| u64::from(queue.capacity)).sum();
            let needed = (jobs + programs[at].timers.len() as u64).max(alarms[at]);
            is_settled &=
                needed.ilog2() == alarms[at].ilog2() || overheads[at].alarm_level == Duration::ZERO;
            alarms[at] = needed;
        }
        if is_settled {
            let parts =
                schedules.into_iter().zip(timings).zip(queues).zip(alarms).zip(overheads).zip(mins);
            let bounds = |(((((schedule, timing), queues), alarms), overheads), mins)| Bounds {
                mins,
                schedule,
                queues,
                timing,
                alarms,
                overheads,
            };
            return parts.map(bounds).collect();
        }
    }
}
