//! The tasks and resources of a device, for people and as JSON.

use std::collections::BTreeSet;

use fun4_analysis::{Analysis, Verdict};
use fun4_base::Duration;
use fun4_rtfm::{Priority, Program, ResourceId, ResourceKind, SourceKind, Task, TaskId};
use serde::Serialize;
use serde_json::{Value, json};

use crate::text::{count, shown, shown_slack, table};
use crate::{Error, Reporter, hops, mins};

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    devices: Vec<Device<'a>>,
}

#[derive(Serialize)]
struct Device<'a> {
    name: &'a str,
    utilization: Option<f64>,
    schedulable: Option<bool>,
    tasks: Vec<TaskRow<'a>>,
    resources: Vec<ResourceRow<'a>>,
    chains: Vec<ChainRow<'a>>,
    missing_wcet: Vec<&'a str>,
    assumptions: Vec<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    messages: Vec<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    timers: Vec<TimerRow<'a>>,
}

/// A timer whose time is not a constant, with the range that the program can give it.
#[derive(Serialize)]
struct TimerRow<'a> {
    name: &'a str,
    shortest_ns: u64,
    longest_ns: Option<u64>,
}

#[derive(Serialize)]
struct ChainRow<'a> {
    source: &'a str,
    end: &'a str,
    end_to_end_ns: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    steps: Vec<StepRow<'a>>,
}

#[derive(Serialize)]
struct StepRow<'a> {
    name: &'a str,
    device: Option<&'a str>,
    until_ns: Option<u64>,
}

#[derive(Serialize)]
struct TaskRow<'a> {
    trigger: &'a str,
    entry: &'a str,
    priority: Priority,
    deadline_ns: Option<u64>,
    min_interarrival_ns: Option<u64>,
    wcet_ns: Option<u64>,
    blocking_ns: Option<u64>,
    response_ns: Option<u64>,
    queue: u32,
    slack_ns: Option<i64>,
    queue_bound: Option<u64>,
    no_bound: Option<&'a str>,
}

#[derive(Serialize)]
struct ResourceRow<'a> {
    name: &'a str,
    kind: &'static str,
    ceiling: Priority,
    protected: bool,
}

/// The tasks that stand for a connection, each with the name of the input event that it runs.
fn tasks(program: &Program) -> impl Iterator<Item = (TaskId, &Task, &str)> {
    program.tasks.iter().filter_map(|(id, task)| Some((id, task, task.entry.as_deref()?)))
}

fn resource<'a>(program: &'a Program, analysis: &Analysis, id: ResourceId) -> ResourceRow<'a> {
    ResourceRow {
        name: &program.resources[id].name,
        kind: match program.resources[id].kind {
            ResourceKind::Block => "block",
            ResourceKind::Wire => "wire",
            ResourceKind::Named | ResourceKind::Definition => "resource",
        },
        ceiling: analysis.schedule.ceiling(id),
        protected: analysis.schedule.is_protected(id),
    }
}

fn chains<'a>(program: &'a Program, analysis: &'a Analysis) -> impl Iterator<Item = ChainRow<'a>> {
    analysis.timing.chains.iter().filter_map(|chain| {
        Some(ChainRow {
            source: &chain.source,
            end: program.tasks[chain.end].entry.as_deref()?,
            end_to_end_ns: chain.time.ok(),
            steps: chain
                .steps
                .iter()
                .map(|step| StepRow {
                    name: &step.name,
                    device: step.device.as_deref(),
                    until_ns: step.until.ok(),
                })
                .collect(),
        })
    })
}

fn varying_timers(program: &Program) -> impl Iterator<Item = TimerRow<'_>> {
    let of_blocks = program.sources.values().filter_map(|source| match source.kind {
        SourceKind::Timer(timer) => Some(timer),
        _ => None,
    });
    let timers = BTreeSet::from_iter(of_blocks).into_iter().map(|id| &program.timers[id]);
    timers.filter(|timer| timer.delay.is_none()).map(|timer| TimerRow {
        name: &timer.name,
        shortest_ns: timer.shortest.nanos(),
        longest_ns: timer.longest.map(Duration::nanos),
    })
}

/// The verdict on a device and its utilisation, in a few words.
pub(crate) fn verdict(program: &Program, analysis: &Analysis) -> String {
    let has_deadline = || program.tasks.values().any(|task| task.deadline.is_some());
    let words = match analysis.verdict(program) {
        Verdict::NoDeadline if !has_deadline() => "no task has a deadline",
        Verdict::NoDeadline | Verdict::Proven => "all deadlines are met",
        Verdict::UnboundedQueue if !has_deadline() => {
            "no task has a deadline, and a queue has no bound"
        }
        Verdict::UnboundedQueue => "all deadlines are met, but a queue has no bound",
        Verdict::AssumedNetwork => "all deadlines are met, if the network is as assumed",
        Verdict::NoTimes | Verdict::Unproven => "the deadlines are not proven",
        Verdict::UnconfirmedMin => "the deadlines are not proven, since messages may be dropped",
        Verdict::Overflow => "a queue can overflow",
        Verdict::Overload => "work arrives faster than it is done",
        Verdict::Miss => "a deadline can be missed",
        Verdict::FalseMin => "a `min` is false",
    };
    let share =
        analysis.timing.utilization.map(|share| format!("; utilisation {:.2}%", share * 100.0));
    format!("{words}{}", share.unwrap_or_default())
}

/// The JSON document of `fun4 analyze`.
pub fn analysis_json(devices: &[(Program, Analysis)]) -> serde_json::Result<String> {
    let devices = devices.iter().map(|(program, analysis)| {
        let timing = &analysis.timing;
        let tasks = tasks(program).map(|(id, task, entry)| TaskRow {
            trigger: &task.trigger,
            entry,
            priority: analysis.schedule.priorities[id],
            deadline_ns: task.deadline.map(Duration::nanos),
            min_interarrival_ns: analysis.queues[id].min_interarrival.map(Duration::nanos),
            wcet_ns: timing.tasks[id].execution.ok(),
            blocking_ns: timing.tasks[id].blocking.ok(),
            response_ns: timing.shown_response(id).ok(),
            slack_ns: timing.slack(program, id),
            queue_bound: match analysis.mins.waits(id) {
                // Any number of early releases can come, and those that find no room merge.
                true => Some(analysis.queues[id].capacity.into()),
                false => timing.tasks[id].backlog.ok(),
            },
            no_bound: timing.tasks[id].response.err().map(|gap| timing.reason(gap).0),
            queue: analysis.queues[id].capacity,
        });
        let resources = program
            .resources
            .ids()
            .filter(|&id| program.resources[id].kind != ResourceKind::Definition)
            .map(|id| resource(program, analysis, id));
        Device {
            name: &program.name,
            utilization: timing.utilization.map(|share| (share * 1e4).round() / 1e4),
            schedulable: analysis.verdict(program).is_schedulable(),
            chains: chains(program, analysis).collect(),
            missing_wcet: analysis.missing_times(program),
            assumptions: mins::json(analysis),
            messages: hops::json(program, analysis),
            timers: varying_timers(program).collect(),
            tasks: tasks.collect(),
            resources: resources.collect(),
        }
    });
    serde_json::to_string(&Document { schema: 1, devices: devices.collect() })
}

impl Reporter {
    /// The bounds of the tasks and of the chains, and why any are absent.
    pub fn response_times(&self, program: &Program, analysis: &Analysis) -> Result<String, Error> {
        let timing = &analysis.timing;
        let mut tasks: Vec<_> = tasks(program).filter(|_| timing.has_times).collect();
        tasks.sort_by_key(|(id, ..)| std::cmp::Reverse(analysis.schedule.priorities[*id]));
        let row = |&(id, task, _): &(TaskId, &Task, &str)| {
            let times = &timing.tasks[id];
            [
                shown(times.execution.ok()),
                shown(times.blocking.ok()),
                shown(times.response.ok()),
                shown_slack(timing.slack(program, id)),
                task.name(),
            ]
        };
        let gaps = tasks.iter().filter_map(|(id, task, _)| {
            Some([task.name(), timing.reason(timing.tasks[*id].response.err()?).0.to_owned()])
        });
        let chains = chains(program, analysis).filter(|_| timing.has_times).map(|chain| {
            [shown(chain.end_to_end_ns), chain.source.to_owned(), chain.end.to_owned()]
        });
        let missing = analysis.missing_times(program).into_iter().map(|name| [name.to_owned()]);
        let values = json!({
        "heading": verdict(program, analysis),
        "tables": [
        table(["execution", "blocking", "response", "slack", "task"], tasks.iter().map(row).collect()),
        table(["end to end", "from", "to the task of"], chains.collect()),
        table(hops::LINK_HEADING, hops::links(program, analysis)),
        table(hops::STEP_HEADING, hops::steps(analysis)),
        table(mins::HEADING, mins::rows(analysis)),
        table(["without a bound", "reason"], gaps.collect()),
        table(["without an execution time"], missing.collect()),
        ],
        });
        self.templates.render("summary.txt.tera", &values)
    }

    /// The tasks, the most urgent first, and the protected resources.
    pub fn summary(&self, program: &Program, analysis: &Analysis) -> Result<String, Error> {
        let time = |time: Option<Duration>| time.map_or("-".to_owned(), |time| time.to_string());
        let mut tasks: Vec<_> = tasks(program).collect();
        tasks.sort_by_key(|(id, ..)| std::cmp::Reverse(analysis.schedule.priorities[*id]));
        let tasks = tasks.into_iter().map(|(id, task, _)| {
            let queue = analysis.queues[id];
            [
                analysis.schedule.priorities[id].to_string(),
                time(task.deadline),
                time(queue.min_interarrival),
                queue.capacity.to_string(),
                task.name(),
            ]
        });
        let protected = program
            .resources
            .ids()
            .map(|id| resource(program, analysis, id))
            .filter(|row| row.protected);
        let protected = protected
            .map(|row| [row.ceiling.to_string(), row.kind.to_owned(), row.name.to_owned()]);
        let (tasks, protected): (Vec<_>, Vec<_>) = (tasks.collect(), protected.collect());
        let values = json!({
            "heading": format!("device {}: {}, {}", program.name, count(tasks.len(), "task"), count(protected.len(), "protected resource")),
            "tables": [table(["priority", "deadline", "min", "queue", "task"], tasks), table(["ceiling", "kind", "protected resource"], protected)],
        });
        self.templates.render("summary.txt.tera", &values)
    }
}
