//! The search for an offline schedule.

use fun4_base::Duration;
use fun4_platform::Tolerance;
use fun4_rtfm::{Execution, Operation, Outcome, Output, Program, Sequencer, Target};

use super::programs::*;
use crate::Offline;

const HARD: Tolerance = Tolerance { met: 1, of: 1 };

/// A period, a tolerance, and a chain of blocks, which are given by their names and times.
type Cycle<'a> = (u64, Tolerance, &'a [(&'a str, u64)]);

/// Searches for a schedule of cycles that all begin at 0.
fn search(cycles: &[Cycle<'_>]) -> Offline {
    let (mut program, mut operations) = (Program::default(), Vec::new());
    for &(period, tolerance, chain) in cycles {
        let output = |targets| Output { name: "cycle".into(), span: nowhere(), targets };
        let mut next = program.events.outputs.push(output(Vec::new()));
        for &(name, time) in chain.iter().rev() {
            let execution = program.events.executions.push(Execution {
                name: name.into(),
                span: nowhere(),
                outcomes: Ok(vec![Outcome { nanos: micros(time).nanos(), outputs: vec![next] }]),
                has_time: true,
            });
            let task = Some(task(&mut program, period, vec![spend(time)]));
            next = program.events.outputs.push(output(vec![Target {
                execution,
                task,
                deadline: None,
            }]));
        }
        operations.push(Operation {
            output: next,
            period: micros(period),
            is_cycle: true,
            is_sporadic: false,
            min: None,
            release: Duration::ZERO,
            jitter: Duration::ZERO,
            tolerance,
            delay: None,
            delays: Vec::new(),
            function: function(&mut program, Vec::new()),
            data: None,
            span: nowhere(),
        });
    }
    program.events.sequencer =
        Some(Sequencer { operations, state_limit: 1000, start_up_deadline: None });
    analyse(&program).offline.expect("the model fits, and the search is small")
}

/// The first `count` rows: when each starts, and the block that runs or "drop".
fn rows(offline: &Offline, count: usize) -> Vec<(u64, &str)> {
    let rows = offline.rows.iter().take(count);
    rows.map(|row| {
        (row.start / 1000, if row.is_dropped { "drop" } else { &*offline.tasks[row.task].name })
    })
    .collect()
}

#[test]
fn the_ready_task_with_the_earliest_deadline_runs() {
    let offline = search(&[(10, HARD, &[("a", 3)]), (20, HARD, &[("b", 2), ("c", 12)])]);

    // `c` has to end by 20, so `b` by 20 - 12 = 8, which is before the 10 of `a`.
    let deadline = |name| offline.tasks.iter().find(|task| task.name == name).unwrap().deadline;
    assert_eq!(["a", "b", "c"].map(deadline), [10_000, 8_000, 20_000]);
    // Nothing preempts `c`, so the second `a` waits from 10 to 17, and ends just in time at 20.
    assert!(offline.is_feasible);
    assert_eq!(rows(&offline, 5), [(0, "b"), (2, "a"), (5, "c"), (17, "a"), (20, "b")]);
    // Two hyperperiods of 20.
    assert_eq!(offline.interval, [0, 40_000]);
}

#[test]
fn an_instance_is_dropped_where_admitting_it_fails() {
    let offline =
        search(&[(10, Tolerance { met: 1, of: 2 }, &[("a", 6)]), (20, HARD, &[("b", 11)])]);

    // Two `a` and one `b` need 23 of every 20. `a` runs from 0 and `b` from 6 to 17. The second
    // `a` would end at 23, after its deadline of 20, and one of two may be dropped.
    assert!(offline.is_feasible);
    assert_eq!(rows(&offline, 4), [(0, "a"), (6, "b"), (17, "drop"), (20, "a")]);
}

#[test]
fn without_tolerance_the_same_load_leads_to_a_miss() {
    let offline = search(&[(10, HARD, &[("a", 6)]), (20, HARD, &[("b", 11)])]);

    // The second `a`, which is instance 1, starts at 6 + 11 and cannot end by 20.
    assert!(!offline.is_feasible);
    assert_eq!(rows(&offline, 4), [(0, "a"), (6, "b"), (17, "a")]);
    assert_eq!(offline.miss().map(|row| (row.start, row.instance)), Some((17_000, 1)));
}
