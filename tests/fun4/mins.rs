//! A stated `min`: enforced by `wait`, watched without it, and listed by the verdict.

mod boards;
mod timers;
mod verdict;
mod waiting;
mod warnings;

use crate::support::*;

const TIMES: &str = "[wcet]\ndefault = '10us'\n";

/// The source `s.IND`, which has no data, drives the flip-flop `f` with this timing.
fn button(timing: &str) -> Project {
    Project::of(&format!("s: SENSOR; f: E_T_FF; s.IND -> f.CLK {{{timing}}}"))
        .with(sensor())
        .file("fun4.toml", TIMES)
}

/// The options that fire `pin` at each of these milliseconds.
fn triggers(pin: &str, times: &[u64]) -> String {
    times.iter().map(|time| format!("--trigger App.{pin}@{time}ms ")).collect()
}

/// The milliseconds of the trace's lines that have this key.
fn incidents(run: &Run, key: &str) -> Vec<u64> {
    let lines = run.lines().into_iter().filter(|line| line[key].is_string());
    lines.map(|line| line["t"].as_u64().unwrap() / 1_000_000).collect()
}

/// Whether the C of the one device has any code for a `min`.
fn has_code_for_mins(project: &Project) -> bool {
    project.fun4("translate system.sys").succeeds();
    project.read("fun4-out/Test/config.h").contains("#define RTFM_HAS_MINS 1")
}
