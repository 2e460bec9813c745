//! An offline schedule, for people and as JSON.

use fun4_analysis::{Analysis, Offline, OfflineTask, Row};
use fun4_rtfm::{Operation, Program};
use serde_json::{Value, json};

use crate::graph::colour;
use crate::text::{count, percent, shown, shown_slack, table};
use crate::{Error, Reporter};

const MOST_ROWS: usize = 500;
const SOURCE_HEADING: [&str; 5] = ["release", "jitter", "period", "(m,k)", "source"];
const TASK_HEADING: [&str; 5] = ["task", "execution", "deadline", "runs", "then one of"];
const ROW_HEADING: [&str; 7] =
    ["step", "start", "end", "deadline", "instance", "does", "then step"];

/// The offline schedule of one device, with what its tables need of the program.
struct View<'a> {
    program: &'a Program,
    operations: &'a [Operation],
    offline: &'a Offline,
}

fn views(devices: &[(Program, Analysis)]) -> impl Iterator<Item = View<'_>> {
    devices.iter().filter_map(|(program, analysis)| {
        Some(View {
            program,
            operations: &program.events.sequencer.as_ref()?.operations,
            offline: analysis.offline.as_ref()?,
        })
    })
}

impl View<'_> {
    /// The name of a task in the tables, such as `T3`. The roots, which stand for the sources, have
    /// none and must not be asked for.
    fn label(&self, task: usize) -> String {
        format!("T{}", self.offline.tasks[task].number)
    }

    fn tasks(&self) -> impl Iterator<Item = (usize, &OfflineTask)> {
        let mut tasks =
            Vec::from_iter(self.offline.tasks.iter().enumerate().skip(self.operations.len()));
        tasks.sort_by_key(|(_, task)| task.number);
        tasks.into_iter()
    }

    fn source(&self, task: usize) -> &str {
        &self.offline.tasks[self.offline.tasks[task].operation].name
    }

    fn end(&self, row: &Row) -> u64 {
        row.start.saturating_add(self.offline.tasks[row.task].wcet)
    }

    fn heading(&self) -> String {
        let [start, end] = self.offline.interval.map(|time| shown(Some(time)));
        let verdict = if self.offline.is_feasible { "feasible" } else { "infeasible" };
        format!(
            "device {}: {verdict} over [{start}, {end}]; {} searched",
            self.program.name,
            count(self.offline.states, "state")
        )
    }

    fn source_rows(&self) -> Vec<[String; 5]> {
        let row = |(number, operation): (usize, &Operation)| {
            let [release, jitter, period] = [operation.release, operation.jitter, operation.period]
                .map(|time| time.to_string());
            [
                release,
                jitter,
                period,
                format!("({},{})", operation.tolerance.met, operation.tolerance.of),
                self.source(number).to_owned(),
            ]
        };
        self.operations.iter().enumerate().map(row).collect()
    }

    fn task_rows(&self) -> Vec<[String; 5]> {
        let set = |set: &Vec<usize>| {
            format!("{{{}}}", Vec::from_iter(set.iter().map(|&task| self.label(task))).join(", "))
        };
        let row = |(number, task): (usize, &OfflineTask)| {
            let sets: Vec<String> =
                task.successors.iter().filter(|set| !set.is_empty()).map(set).collect();
            [
                self.label(number),
                shown(Some(task.wcet)),
                shown_slack(Some(task.deadline)),
                task.name.clone(),
                sets.join(" "),
            ]
        };
        self.tasks().take(MOST_ROWS).map(row).collect()
    }

    fn step_rows(&self) -> Vec<[String; 7]> {
        let row = |(number, row): (usize, &Row)| {
            let next =
                row.next.iter().map(|next| next.map_or("-".to_owned(), |next| next.to_string()));
            let next = if row.next.is_empty() {
                "too late".to_owned()
            } else {
                Vec::from_iter(next).join(" or ")
            };
            let [end, deadline, what] = match row.is_dropped {
                true => [String::new(), String::new(), format!("drop {}", self.source(row.task))],
                false => [
                    shown(Some(self.end(row))),
                    shown_slack(Some(self.offline.window(self.operations, row).1)),
                    format!("{} {}", self.label(row.task), self.offline.tasks[row.task].name),
                ],
            };
            [
                number.to_string(),
                shown(Some(row.start)),
                end,
                deadline,
                row.instance.to_string(),
                what,
                next,
            ]
        };
        // Without a schedule, the last steps before the miss tell most.
        let hidden = if self.offline.is_feasible {
            0
        } else {
            self.offline.rows.len().saturating_sub(MOST_ROWS)
        };
        self.offline.rows.iter().enumerate().skip(hidden).take(MOST_ROWS).map(row).collect()
    }

    fn omission(&self) -> Option<String> {
        let most = self.offline.rows.len().max(self.offline.tasks.len());
        (most > MOST_ROWS).then(|| {
            format!("Each table ends at {MOST_ROWS} rows; `fun4 schedule --format json` has all.")
        })
    }

    fn json(&self) -> Value {
        let sources = self.operations.iter().enumerate().map(|(number, operation)| {
            let [release, jitter, period] = [operation.release, operation.jitter, operation.period].map(|time| time.nanos());
            json!({"name": self.source(number), "release_ns": release, "jitter_ns": jitter, "period_ns": period, "m": operation.tolerance.met, "k": operation.tolerance.of})
        });
        let labels = |set: &Vec<usize>| Vec::from_iter(set.iter().map(|&task| self.label(task)));
        let tasks = self.tasks().map(|(number, task)| {
            json!({
                "id": self.label(number),
                "entry": task.name,
                "source": self.source(number),
                "wcet_ns": task.wcet,
                "deadline_ns": task.deadline,
                "successors": Vec::from_iter(task.successors.iter().filter(|set| !set.is_empty()).map(labels)),
            })
        });
        let step = |row: &Row| {
            let (release, deadline) = self.offline.window(self.operations, row);
            let task = Some(row.task).filter(|_| !row.is_dropped);
            json!({
                "source": self.source(row.task),
                "instance": row.instance,
                "release_ns": release,
                "dropped": row.is_dropped,
                "task": task.map(|task| self.label(task)),
                "entry": task.map(|task| &self.offline.tasks[task].name),
                "start_ns": row.start,
                "end_ns": self.end(row),
                "deadline_ns": task.map(|_| deadline),
                "next": row.next,
            })
        };
        json!({
            "name": self.program.name,
            "feasible": self.offline.is_feasible,
            "interval_ns": self.offline.interval,
            "states": self.offline.states,
            "sources": Vec::from_iter(sources),
            "tasks": Vec::from_iter(tasks),
            "steps": Vec::from_iter(self.offline.rows.iter().map(step)),
            "miss": self.offline.miss().map(step),
        })
    }

    /// A lane for each source, in which all branches lie over each other.
    fn lanes(&self) -> Vec<Value> {
        let rows = &self.offline.rows[..self.offline.rows.len().min(MOST_ROWS)];
        let whole = rows.iter().map(|row| self.end(row)).max().unwrap_or(0);
        let lane = |operation: usize| {
            let runs = rows.iter().filter(|row| {
                !row.is_dropped && self.offline.tasks[row.task].operation == operation
            });
            let slice = |row: &Row| {
                let title = format!(
                    "{} from {}",
                    self.offline.tasks[row.task].name,
                    shown(Some(row.start))
                );
                let colour = self.offline.tasks[row.task].body.map(colour);
                json!([
                    percent(row.start, whole),
                    percent(self.end(row) - row.start, whole),
                    title,
                    colour
                ])
            };
            json!({"name": self.source(operation), "slices": Vec::from_iter(runs.map(slice))})
        };
        (0..self.operations.len()).map(lane).collect()
    }
}

/// The JSON document of `fun4 schedule`.
pub fn schedule_json(devices: &[(Program, Analysis)]) -> String {
    json!({"schema": 1, "devices": Vec::from_iter(views(devices).map(|view| view.json()))})
        .to_string()
}

/// The values that the HTML page shows of each offline schedule.
pub(crate) fn sections(devices: &[(Program, Analysis)]) -> Vec<Value> {
    let section = |view: View<'_>| {
        json!({
            "heading": view.heading(),
            "class": if view.offline.is_feasible { "met" } else { "missed" },
            "lanes": view.lanes(),
            "omission": view.omission(),
            "tables": [
                {"title": "Periodic sources", "heading": SOURCE_HEADING, "rows": view.source_rows()},
                {"title": "Tasks of the schedule", "heading": TASK_HEADING, "rows": view.task_rows()},
                {"title": "Steps", "heading": ROW_HEADING, "rows": view.step_rows()},
            ],
        })
    };
    views(devices).map(section).collect()
}

impl Reporter {
    /// The offline schedules as tables. Without `has_steps`, only their sources and tasks are shown.
    pub fn schedule(
        &self,
        devices: &[(Program, Analysis)],
        has_steps: bool,
    ) -> Result<String, Error> {
        let text = |view: View<'_>| {
            let steps = if has_steps { table(ROW_HEADING, view.step_rows()) } else { Vec::new() };
            let tables = [
                table(SOURCE_HEADING, view.source_rows()),
                table(TASK_HEADING, view.task_rows()),
                steps,
                Vec::from_iter(view.omission()),
            ];
            self.templates
                .render("summary.txt.tera", &json!({"heading": view.heading(), "tables": tables}))
        };
        Ok(views(devices).map(text).collect::<Result<Vec<String>, Error>>()?.join("\n"))
    }
}
