//! The timing of all devices on one page.

use std::cmp::Reverse;

use fun4_analysis::{Analysis, Verdict, WorstCase};
use fun4_rtfm::{Program, TaskId};
use serde_json::{Value, json};

use crate::graph::colour;
use crate::summary::verdict;
use crate::text::{percent, shown, shown_slack};
use crate::{Error, Reporter, hops, mins, offline};

const MOST_SLICES: usize = 2000;
const MOST_LANES: usize = 30;

/// The CSS class that colours a verdict.
fn class(verdict: Verdict) -> &'static str {
    match verdict.is_schedulable() {
        Some(false) => "missed",
        _ if verdict <= Verdict::Proven => "met",
        _ => "unproven",
    }
}

fn task_row(program: &Program, analysis: &Analysis, id: TaskId) -> Value {
    let (task, timing) = (&program.tasks[id], &analysis.timing.tasks[id]);
    let deadline = task.deadline.map(|deadline| deadline.nanos());
    let bar = timing.response.ok().map(|response| {
        let (execution, blocking) = (timing.execution.unwrap_or(0), timing.blocking.unwrap_or(0));
        let whole = response.max(deadline.unwrap_or(0));
        let parts = [execution, blocking, response.saturating_sub(execution).saturating_sub(blocking)];
        json!({"parts": parts.map(|part| percent(part, whole)), "deadline": deadline.map(|deadline| percent(deadline, whole))})
    });
    json!({
        "name": task.name(),
        "colour": colour(id),
        "class": class(analysis.verdict_on(program, id)),
        "figures": [
            analysis.schedule.priorities[id].to_string(),
            shown(timing.execution.ok()),
            shown(timing.blocking.ok()),
            shown(timing.response.ok()),
            shown(deadline),
            shown_slack(analysis.timing.slack(program, id)),
        ],
        "bar": bar,
        "reason": timing.response.err().map(|gap| analysis.timing.reason(gap).0),
    })
}

/// Who runs from when to when in the worst case of the task `id`. Its blocker runs first, and each
/// load comes as early as it can. Among tasks of one priority, the task itself runs last.
fn slices(analysis: &Analysis, id: TaskId, case: &WorstCase) -> Vec<(TaskId, u64, u64)> {
    let blocker = analysis.timing.tasks[id].blocker;
    let mut slices = Vec::from_iter(blocker.map(|blocker| (blocker.holder, 0, blocker.time)));
    let (mut now, mut done) =
        (analysis.timing.tasks[id].blocking.unwrap_or(0), vec![0; case.loads.len()]);
    while now < case.window && slices.len() < MOST_SLICES {
        let left = |index: usize| case.loads[index].1.work(now + 1) - done[index];
        let rank = |&index: &usize| {
            (
                analysis.schedule.priorities[case.loads[index].0],
                case.loads[index].0 != id,
                Reverse(index),
            )
        };
        let Some(running) = (0..done.len()).filter(|&index| left(index) > 0).max_by_key(rank)
        else {
            break;
        };
        let arrivals = case.loads.iter().filter_map(|(_, load)| {
            Some(load.occurrences(now + 1).saturating_mul(load.period?) - load.jitter)
        });
        let end = arrivals.fold(case.window.min(now.saturating_add(left(running))), u64::min);
        slices.push((case.loads[running].0, now, end));
        done[running] += end - now;
        now = end;
    }
    slices
}

/// The worst case of the task that is nearest to a miss, as lanes of time slices.
fn timeline(program: &Program, analysis: &Analysis) -> Option<Value> {
    let cases =
        analysis.timing.tasks.iter().filter_map(|(id, task)| Some((id, task.worst_case.as_ref()?)));
    let (id, case) = cases.min_by_key(|(id, case)| {
        (analysis.timing.slack(program, *id).unwrap_or(i64::MAX), Reverse(case.window))
    })?;
    let slices = slices(analysis, id, case);
    let mut lanes: Vec<TaskId> = slices.iter().map(|slice| slice.0).collect();
    lanes.sort_by_key(|&task| (Reverse(analysis.schedule.priorities[task]), task));
    lanes.dedup();
    let hidden = lanes.len().saturating_sub(MOST_LANES);
    let lane = |&task: &TaskId| {
        let of_task = slices.iter().filter(|slice| slice.0 == task);
        let of_task = of_task.map(|&(_, start, end)| {
            [
                percent(start, case.window),
                percent(end - start, case.window),
                format!("{} to {}", shown(Some(start)), shown(Some(end))),
            ]
        });
        json!({"name": program.tasks[task].name(), "colour": colour(task), "slices": of_task.collect::<Vec<_>>()})
    };
    let blocker = analysis.timing.tasks[id].blocker.map(|blocker| {
        format!(
            "{} holds {}",
            program.tasks[blocker.holder].name(),
            program.resources[blocker.resource].name
        )
    });
    let lanes: Vec<Value> = lanes[hidden..].iter().map(lane).collect();
    Some(
        json!({"task": program.tasks[id].name(), "window": shown(Some(case.window)), "blocker": blocker, "lanes": lanes, "hidden": hidden}),
    )
}

impl Reporter {
    /// The HTML page of `fun4 report`. `sequenced` are the same devices under their offline
    /// schedules, where they have any.
    pub fn report(
        &self,
        devices: &[(Program, Analysis)],
        sequenced: &[(Program, Analysis)],
    ) -> Result<String, Error> {
        let device = |device: &(Program, Analysis)| {
            let (program, analysis) = device;
            let mut tasks: Vec<TaskId> =
                program.tasks.ids().filter(|&id| program.tasks[id].entry.is_some()).collect();
            tasks.sort_by_key(|&id| {
                (
                    analysis.verdict_on(program, id).is_schedulable() != Some(false),
                    Reverse(analysis.schedule.priorities[id]),
                )
            });
            let chains = analysis.timing.chains.iter().map(|chain| {
                [chain.source.clone(), program.tasks[chain.end].name(), shown(chain.time.ok())]
            });
            Ok(json!({
                "name": program.name,
                "verdict": verdict(program, analysis),
                "class": class(analysis.verdict(program)),
                "graph": self.graph(std::slice::from_ref(device))?,
                "tasks": tasks.into_iter().map(|id| task_row(program, analysis, id)).collect::<Vec<Value>>(),
                "timeline": timeline(program, analysis),
                "chains": chains.collect::<Vec<_>>(),
                "tables": [
                    {"title": "What the bounds rest on", "heading": mins::HEADING, "rows": mins::rows(analysis)},
                    {"title": "Chains over the network", "heading": hops::STEP_HEADING, "rows": hops::steps(analysis)},
                    {"title": "Messages that arrive", "heading": hops::LINK_HEADING, "rows": hops::links(program, analysis)},
                ],
                "missing": analysis.missing_times(program),
            }))
        };
        let devices = devices.iter().map(device).collect::<Result<Vec<Value>, Error>>()?;
        self.templates.render(
            "report/page.html.tera",
            &json!({"devices": devices, "schedules": offline::sections(sequenced)}),
        )
    }
}
