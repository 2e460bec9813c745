//! The times under a runtime with one queue, for people and as JSON.

use fun4_analysis::FifoTiming;
use fun4_rtfm::Program;
use serde_json::{Value, json};

use crate::text::{shown, table};
use crate::{Error, Reporter};

/// Each input event with its time, the earliest first.
fn finishes<'a>(program: &'a Program, timing: &FifoTiming) -> Vec<(Option<u64>, &'a str)> {
    let mut rows: Vec<_> = timing
        .finishes
        .iter()
        .map(|(&id, &time)| (time, &*program.events.executions[id].name))
        .collect();
    rows.sort_by_key(|(time, _)| time.unwrap_or(u64::MAX));
    rows
}

/// The JSON document of `fun4 analyze --dispatcher fifo`.
pub fn fifo_json(devices: &[(&Program, Vec<FifoTiming>)]) -> String {
    let device = |(program, timings): &(&Program, Vec<FifoTiming>)| {
        let source = |timing: &FifoTiming| {
            json!({
                "source": program.events.outputs[timing.source].name,
                "queue_depth": timing.depth,
                "drained_ns": timing.drained,
                "blocks": Vec::from_iter(finishes(program, timing).into_iter().map(|(time, name)| json!({"entry": name, "finish_ns": time}))),
                "dropped": Vec::from_iter(timing.dropped.iter().map(|&id| &program.events.outputs[id].name)),
                "no_bound": timing.reason,
            })
        };
        json!({"name": program.name, "sources": timings.iter().map(source).collect::<Vec<Value>>()})
    };
    json!({"schema": 1, "dispatcher": "fifo", "devices": devices.iter().map(device).collect::<Vec<Value>>()}).to_string()
}

impl Reporter {
    /// The times of one device under a runtime with one queue, as tables.
    pub fn fifo(&self, program: &Program, timings: &[FifoTiming]) -> Result<String, Error> {
        let name = |timing: &FifoTiming| program.events.outputs[timing.source].name.clone();
        let sources = timings
            .iter()
            .map(|timing| [timing.depth.to_string(), shown(timing.drained), name(timing)]);
        let blocks = timings.iter().flat_map(|timing| {
            finishes(program, timing)
                .into_iter()
                .map(move |(time, entry)| [shown(time), name(timing), entry.to_owned()])
        });
        let reasons =
            timings.iter().filter_map(|timing| Some([name(timing), timing.reason.clone()?]));
        let values = json!({
            "heading": format!("device {} under one queue, first in, first out", program.name),
            "tables": [
                table(["greatest depth", "empty again", "source"], sources.collect()),
                table(["finished", "from", "input event"], blocks.collect()),
                table(["without a bound", "reason"], reasons.collect()),
            ],
        });
        self.templates.render("summary.txt.tera", &values)
    }
}
