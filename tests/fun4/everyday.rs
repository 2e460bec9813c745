//! Ordinary control programs get a proof, or else the lines for `fun4.toml` that give one.

mod models;
mod remedies;
mod sources;

use crate::support::*;

const TARGETS: [&str; 2] = ["posix", M3];
const DEFAULT_TIME: &str = "[wcet]\ndefault = \"10us\"\n";
/// A control loop that no other part may take the proof from.
const CONTROL: &str =
    "Go: E_RESTART; Ctl: E_CYCLE(DT=T#100ms); Pid: WORK; Go.COLD -> Ctl.START; Ctl.EO -> Pid.REQ\n";

/// A project with the types `IN`, an input, and `WORK`, which answers each request.
fn project(app: &str, settings: &str) -> Project {
    Project::of(app)
        .with(Type::block("IN", " | IND"))
        .with(Type::block("WORK", "REQ | CNF").ecc("I; R(>CNF)", "I R REQ; R I 1"))
        .file("fun4.toml", settings)
}

#[track_caller]
fn is_proven(project: &Project, target: &str) {
    let run = project.check(&format!("--require-proof --target {target}")).succeeds();
    assert!(run.stderr.lines().last().unwrap().starts_with("proven"), "{target}: {}", run.stderr);
}

/// The model is proven on both targets, and no response in a simulation is above its bound.
#[track_caller]
fn holds(project: &Project, stimuli: &str) {
    let command = format!("simulate system.sys --format json --spend-wcet --for 7s {stimuli}");
    let command = format!("{command} --target posix");
    let lines = run(project.command(&command).env("CFLAGS", "-O0 -Werror")).succeeds().lines();
    let responses = Vec::from_iter(lines.iter().filter(|line| line["jobs"].as_u64() > Some(0)));
    assert!(responses.iter().any(|line| line["response_ns"].as_u64() > Some(0)));
    for target in TARGETS {
        is_proven(project, target);
        let analysis = project.analyze(&format!("--target {target}"));
        for seen in &responses {
            let tasks = analysis["tasks"].as_array().unwrap().iter().filter(|task| {
                let entry =
                    task["entry"].as_str().map_or(String::new(), |entry| format!(" -> {entry}"));
                seen["task"] == format!("{}{entry}", text(&task["trigger"]))
            });
            let bound = tasks.filter_map(|task| task["response_ns"].as_u64()).max();
            assert!(seen["response_ns"].as_u64() <= bound, "{target}: {seen} against {bound:?}");
        }
    }
}
