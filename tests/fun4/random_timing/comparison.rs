//! The bounds of one system beside the worst that the search finds in the simulator.

use std::path::Path;

use serde_json::Value;

use super::system::System;
use crate::support::*;

/// The functions of the runtime that `search.c` and `trial.c` stand in front of.
const WRAPPED: &str = "host_read_options host_finish port_early next_alarm expire spend run async pend \
    timer_start timer_restart timer_stop timer_repeat";

pub struct Comparison {
    project: Project,
    /// What the analysis has promised and the program has not kept.
    pub faults: Vec<String>,
    /// For each task that has run, its bound over its longest response. `None` if it has no bound.
    pub ratios: Vec<Option<f64>>,
    /// How many end-to-end times were compared.
    pub chains: usize,
    /// Whether a trial has ended at the warning of a broken `min`.
    pub has_warned: bool,
    pub is_proven: bool,
    pub is_overloaded: bool,
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// Builds the simulator with the search in it, and lets that run about `effort` jobs.
fn search(system: &System, effort: u64) -> Result<(Project, Value), String> {
    let (mut orders, mut arguments) = (format!("{effort}\n"), String::new());
    // The triggers only hand their sources to the search, and lie beyond each trial's end.
    for (button, time) in system.used_buttons().iter().zip(1000..) {
        orders += &format!("{}000 {}\n", button.gap, u8::from(button.bounces));
        arguments += &format!(" --trigger App.{}.IND@{time}s", button.name);
    }
    let arguments = format!("simulate system.sys --spend-wcet --for 2000s{arguments}");
    let flags: String = WRAPPED.split(' ').map(|name| format!(",--wrap=rtfm_{name}")).collect();
    let flags = format!("-Wl,--wrap=pthread_create{flags}");
    let script = format!("LDFLAGS={flags} \"${{FUN4:-fun4}}\" {arguments}\n");
    let project = system.project().file("search.txt", orders).file("search.sh", script);
    let mut command = project.command(&arguments);
    let run = run(command.env("CFLAGS", "-O0 -Werror").env("LDFLAGS", flags));
    if run.status != 0 {
        return Err(run.stderr);
    }
    let seen = serde_json::from_str(&project.read("seen.json")).unwrap();
    Ok((project, seen))
}

impl Comparison {
    /// The error holds the messages of a system that does not run.
    pub fn of(system: &System, effort: u64) -> Result<Self, String> {
        let (project, seen) = search(system, effort)?;
        let analyzed = project.fun4("analyze system.sys --format json");
        let (analysis, check) = (&analyzed.json()["devices"][0], project.check("--require-proof"));
        let mut comparison = Self {
            project,
            faults: Vec::new(),
            ratios: Vec::new(),
            chains: 0,
            has_warned: seen["warned"] != 0,
            is_proven: check.status == 0,
            is_overloaded: analysis["utilization"].as_f64() > Some(1.0),
        };
        assert!(check.status < 2, "{}", check.stderr);
        // The program can also have tasks that only hand on the data of a source.
        let mut run = list(&seen["tasks"]).iter();
        for task in list(&analysis["tasks"]) {
            let name = format!("{} -> {}", text(&task["trigger"]), text(&task["entry"]));
            comparison.compare_task(&name, task, run.find(|seen| seen["name"] == name).unwrap());
        }
        comparison.compare_chains(system, analysis, &seen);
        if comparison.is_proven && seen["failed"] != 0 {
            comparison.faults.push("it is proven, and misses a deadline or loses an event".into());
        }
        if comparison.is_overloaded && comparison.is_proven {
            comparison.faults.push("it is overloaded, and proven".into());
        }
        if seen["crowded"] != 0 {
            comparison.faults.push("a delay expires twice within its time".into());
        }
        comparison.check_warnings(system, &seen);
        Ok(comparison)
    }

    fn compare(&mut self, what: &str, seen: &Value, bound: &Value) {
        if bound.as_u64().is_some_and(|bound| seen.as_u64().unwrap() > bound) {
            self.faults.push(format!("{what} is {seen}, and has the bound {bound}"));
        }
    }

    fn compare_task(&mut self, name: &str, task: &Value, seen: &Value) {
        let (response, bound) = (&seen["response_ns"], &task["response_ns"]);
        self.compare(&format!("the response of `{name}`"), response, bound);
        self.compare(&format!("the backlog of `{name}`"), &seen["backlog"], &task["queue_bound"]);
        if let Some(response) = response.as_f64().filter(|&response| response > 0.0) {
            self.ratios.push(bound.as_f64().map(|bound| bound / response));
        }
    }

    /// Compares the chains that begin at a button. A `wait` inside the network begins a new chain,
    /// which the trials cannot tell, so a system with one is left out.
    fn compare_chains(&mut self, system: &System, analysis: &Value, seen: &Value) {
        let waits_inside = |line: &String| line.contains(" wait") && !line.starts_with("in");
        if system.connections.iter().any(waits_inside) {
            return;
        }
        for (index, button) in system.used_buttons().iter().enumerate() {
            let source = format!("App.{}.IND", button.name);
            for chain in list(&analysis["chains"]).iter().filter(|chain| chain["source"] == source)
            {
                // A chain names only the entry of its last task, which other tasks can share.
                let suffix = format!(" -> {}", text(&chain["end"]));
                let tasks = list(&seen["tasks"]).iter();
                let ends: Vec<&Value> =
                    tasks.filter(|task| text(&task["name"]).ends_with(&suffix)).collect();
                if let [end] = ends[..] {
                    let what = format!("the time from `{source}` to the end of {}", end["name"]);
                    self.compare(&what, &end["since_press_ns"][index], &chain["end_to_end_ns"]);
                    self.chains += usize::from(end["since_press_ns"][index] != 0);
                }
            }
        }
    }

    /// A button is warned of if it breaks its `min`, and only then.
    fn check_warnings(&mut self, system: &System, seen: &Value) {
        for (index, button) in system.used_buttons().iter().enumerate() {
            let name = format!("App.{}.IND", button.name);
            if seen["early_buttons"].as_u64().unwrap() >> index & 1 == 1 {
                self.faults.push(format!("`{name}` breaks its `min` without a warning"));
            }
            if text(&seen["unprovoked"]).starts_with(&name) {
                self.faults.push(format!("`{name}` keeps its `min`, and gets a warning"));
            }
        }
    }

    /// Copies the project into `folder`. There `sh search.sh` repeats the search.
    pub fn save(&self, folder: &Path) {
        std::fs::create_dir_all(folder).unwrap();
        for file in std::fs::read_dir(self.project.path("")).unwrap().flatten() {
            std::fs::copy(file.path(), folder.join(file.file_name())).unwrap();
        }
    }
}
