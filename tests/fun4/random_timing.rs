//! Bounds on random systems, against a proved analysis and against the simulator.

mod comparison;
mod drawing;
mod flows;
mod property;
mod shapes;
mod system;
mod timers;

use fastrand::Rng;
use serde_json::Value;

use crate::support::*;

/// How many seeds a property tries: `usual`, unless the environment variable asks for more.
pub fn seeds(variable: &str, usual: u64) -> u64 {
    std::env::var(variable).map_or(usual, |count| count.parse().unwrap())
}

/// The greatest figure of the tasks with this name, or `None` if one of them has no bound. A
/// connection has a task for each priority that it inherits, and these share a name.
pub fn greatest(analysis: &Value, name: &str, key: &str) -> Option<u64> {
    let tasks = analysis["tasks"].as_array().unwrap().iter();
    let named = tasks
        .filter(|task| name == format!("{} -> {}", text(&task["trigger"]), text(&task["entry"])));
    named.map(|task| task[key].as_u64()).collect::<Option<Vec<u64>>>()?.into_iter().max()
}

#[test]
fn a_thousand_task_sets_have_the_bounds_of_prosa() {
    let Some(mut python) = peer("PROSA_PYTHON") else { return };
    let mut random = Rng::with_seed(4);
    let (mut sets, mut devices, mut times) = (Vec::new(), String::new(), "[wcet]\n".to_owned());
    for set in 0..1000 {
        let (count, percent) = (random.u64(1..8), random.u64(30..125));
        let (mut rows, mut network) = (Vec::new(), String::new());
        for task in 0..count {
            let (period, priority) = (random.u64(20..2000), random.u64(1..7));
            let cost = (period * percent * random.u64(50..150) / count / 10_000).max(1);
            network += &format!(
                "s{task}: IN; t{task}: E_T_FF; s{task}.IND -> t{task}.CLK {{pend priority {priority} min {period}us}}\n"
            );
            times += &format!("\"D{set}.R.t{task}.CLK\" = \"{cost}us\"\n");
            rows.push([cost, period, priority]);
        }
        devices += &device(&format!("D{set}"), &[("R", &network)]);
        sets.push(rows);
    }
    let project = Project::new()
        .with(Type::block("IN", "| IND | |"))
        .file("system.sys", system(&devices))
        .file("fun4.toml", times)
        .file("sets.json", serde_json::to_string(&sets).unwrap());
    let expected = run(python.arg(repository("tests/prosa.py")).arg(project.path("sets.json")))
        .succeeds()
        .json();
    let found = project.fun4("analyze system.sys --format json").exits(1).json();
    let (mut unbounded, mut beyond_period) = (0, 0);
    for (set, rows) in sets.iter().enumerate() {
        for (task, row) in rows.iter().enumerate() {
            let bound = expected[set][task].as_u64();
            let own = found["devices"][set]["tasks"][task]["response_ns"].as_u64();
            assert_eq!(own, bound.map(|bound| bound * 1000), "task {task} of {rows:?}");
            unbounded += usize::from(bound.is_none());
            beyond_period += usize::from(bound > Some(row[1]));
        }
    }
    assert!(unbounded > 100 && beyond_period > 100, "{unbounded}, {beyond_period}");
}
