//! The tasks and resources of a device, for people and as JSON.

use fun4_analysis::Analysis;
use fun4_diagnostics::Duration;
use fun4_rtfm::{Priority, Program, ResourceId, ResourceKind, Task, TaskId};
use serde::Serialize;
use serde_json::json;

use crate::{Error, Printer};

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    devices: Vec<Device<'a>>,
}

/// The times stay unknown until response times are analysed.
#[derive(Serialize)]
struct Device<'a> {
    name: &'a str,
    utilization: Option<f64>,
    schedulable: Option<bool>,
    tasks: Vec<TaskRow<'a>>,
    resources: Vec<ResourceRow<'a>>,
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
}

#[derive(Serialize)]
struct ResourceRow<'a> {
    name: &'a str,
    kind: &'static str,
    ceiling: Priority,
    protected: bool,
}

/// The tasks that are connections, with their entries.
fn tasks(program: &Program) -> impl Iterator<Item = (TaskId, &Task, &str)> {
    program.tasks.iter().filter_map(|(id, task)| Some((id, task, task.entry.as_deref()?)))
}

fn resource<'a>(program: &'a Program, analysis: &Analysis, id: ResourceId) -> ResourceRow<'a> {
    ResourceRow {
        name: &program.resources[id].name,
        kind: if program.resources[id].kind == ResourceKind::Block { "block" } else { "wire" },
        ceiling: analysis.schedule.ceiling(id),
        protected: analysis.schedule.is_protected(id),
    }
}

pub fn analysis_json(devices: &[(Program, Analysis)]) -> serde_json::Result<String> {
    let devices = devices.iter().map(|(program, analysis)| {
        let tasks = tasks(program).map(|(id, task, entry)| TaskRow {
            trigger: &task.trigger,
            entry,
            priority: analysis.schedule.priorities[id],
            deadline_ns: task.deadline.map(Duration::nanos),
            min_interarrival_ns: analysis.queues[id].min_interarrival.map(Duration::nanos),
            wcet_ns: task.execution_time.map(Duration::nanos),
            blocking_ns: None,
            response_ns: None,
            queue: analysis.queues[id].capacity,
        });
        let resources = program.resources.ids().map(|id| resource(program, analysis, id));
        Device {
            name: &program.name,
            utilization: None,
            schedulable: None,
            tasks: tasks.collect(),
            resources: resources.collect(),
        }
    });
    serde_json::to_string(&Document { schema: 1, devices: devices.collect() })
}

/// Rows under a heading, in aligned columns. Without rows there is no heading either.
fn table<const COLUMNS: usize>(
    heading: [&str; COLUMNS],
    mut rows: Vec<[String; COLUMNS]>,
) -> Vec<String> {
    if !rows.is_empty() {
        rows.insert(0, heading.map(str::to_owned));
    }
    let widths: [usize; COLUMNS] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].len()).max().unwrap_or(0).min(40)
    });
    let line = |row: &[String; COLUMNS]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().replace(char::is_control, " ")
    };
    rows.iter().map(line).collect()
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl Printer {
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
            "name": program.name,
            "task_count": count(tasks.len(), "task"),
            "resource_count": count(protected.len(), "protected resource"),
            "tables": [table(["priority", "deadline", "min", "queue", "task"], tasks), table(["ceiling", "kind", "protected resource"], protected)],
        });
        self.render("summary.txt.tera", &values)
    }
}
