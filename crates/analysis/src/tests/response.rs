//! Response times. The letters are those of the recurrence in `crate::times::response`.

use fun4_rtfm::{Baseline, Program, Role, SourceKind, Statement, TimerKind};

use super::programs::*;
use crate::{NoBound, Verdict};

#[test]
fn a_task_is_blocked_by_one_claim_whose_ceiling_reaches_it() {
    let mut program = Program::default();
    let (shared, lower) = (resource(&mut program), resource(&mut program));
    let high = periodic(&mut program, 10, 10, vec![claim(shared, 2)]);
    let middle = periodic(&mut program, 20, 20, vec![spend(4), claim(lower, 1)]);
    let low = periodic(&mut program, 50, 50, vec![claim(shared, 3), claim(lower, 4)]);
    let analysis = analyse(&program);
    let tasks = &analysis.timing.tasks;

    // Only `shared` has the ceiling of `high`: B = 3, and w = 3 + 2.
    assert_eq!((tasks[high].blocking, tasks[high].response), (bound(3), bound(5)));
    let blocker = tasks[high].blocker.unwrap();
    assert_eq!((blocker.resource, blocker.holder), (shared, low));
    // Both claims of `low` reach `middle`, and the longer counts: B = 4.
    // w = 4 + 5 + 2 ceil(w/10) goes 11, 13, 13.
    assert_eq!((tasks[middle].blocking, tasks[middle].response), (bound(4), bound(13)));
    // w = 7 + 2 ceil(w/10) + 5 ceil(w/20) goes 14, 16, 16.
    assert_eq!((tasks[low].blocking, tasks[low].response), (bound(0), bound(16)));
    assert_eq!(analysis.verdict(&program), Verdict::Proven);
}

#[test]
fn a_less_urgent_sender_carries_one_job_into_a_window() {
    let mut program = Program::default();
    let high = task(&mut program, 15, vec![spend(2)]);
    let middle = periodic(&mut program, 100, 30, vec![spend(9)]);
    let low = periodic(&mut program, 20, 40, vec![spend(3), release(high, 0)]);
    let tasks = analyse(&program).timing.tasks;

    // At the level of `low`, `high` is anchored and has no jitter: w = 3 + 9 + 2 = 14.
    assert_eq!(tasks[low].response, bound(14));
    // `high` preempts its sender, and so ends within that response.
    assert_eq!(tasks[high].response, bound(14));
    // `low` cannot run while `middle` waits, so one job of `high` delays that: w = 2 + 9.
    assert_eq!(tasks[middle].response, bound(11));
}

#[test]
fn a_less_urgent_sender_needs_no_rate() {
    let mut program = Program::default();
    let high = task(&mut program, 15, vec![spend(2)]);
    let middle = periodic(&mut program, 100, 30, vec![spend(9)]);
    let low = task(&mut program, 40, vec![spend(3), Statement::Release(high, Baseline::Now)]);
    source(&mut program, SourceKind::External, low);
    let tasks = analyse(&program).timing.tasks;

    assert_eq!(tasks[low].response, Err(NoBound::Interarrival(0, low)));
    assert_eq!((tasks[high].response, tasks[high].backlog), (bound(2), Ok(1)));
    assert_eq!(tasks[middle].response, bound(11));
}

#[test]
fn of_two_tasks_behind_exclusive_branches_the_worse_counts() {
    let mut program = Program::default();
    let (long, short) =
        (task(&mut program, 9, vec![spend(6)]), task(&mut program, 9, vec![spend(4)]));
    periodic(
        &mut program,
        10,
        8,
        vec![spend(1), either(vec![release(long, 0)], vec![release(short, 0)])],
    );
    let low = periodic(&mut program, 100, 100, vec![spend(2)]);
    let timing = analyse(&program).timing;

    // The family takes C = 1 + max(6, 4), and with a job of `short` only U = 1 + 4.
    assert_eq!([long, short, low].map(|task| timing.tasks[task].response), [7, 5, 9].map(bound));
    assert!((timing.utilization.unwrap() - 0.72).abs() < 1e-9);
}

#[test]
fn start_up_blocks_only_what_can_be_released_while_it_lasts() {
    let response = |period: u64, before: u64, after: u64| {
        let mut program = Program::default();
        let shared = resource(&mut program);
        let tick = task(&mut program, 5, vec![claim(shared, 1)]);
        let start = timer(&mut program, TimerKind::Periodic, period, tick);
        let body = vec![spend(before), start, spend(after)];
        let init =
            task(&mut program, 500, vec![Statement::Claim { resources: vec![shared], body }]);
        let function = program.tasks[init].function;
        program.functions[function].role =
            Role::Reaction { block: shared, moves: [].into(), ends_at_output: true };
        source(&mut program, SourceKind::Startup, init);
        analyse(&program).timing.tasks[tick].response
    };

    // The first tick comes at 50, when the claim of 40 is over.
    assert_eq!(response(50, 0, 40), bound(1));
    // It comes at 10. Of the claim, only what follows the start can be left then.
    assert_eq!(response(10, 0, 40), bound(41));
    assert_eq!(response(10, 37, 3), bound(4));
}

#[test]
fn no_jitter_piles_up_along_an_anchored_chain() {
    let mut program = Program::default();
    let third = task(&mut program, 9, vec![spend(1)]);
    let second = task(&mut program, 8, vec![spend(2), release(third, 0)]);
    let first = periodic(&mut program, 10, 7, vec![spend(3), release(second, 0)]);
    let low = periodic(&mut program, 100, 100, vec![spend(4)]);
    let timing = analyse(&program).timing;

    // The three share a baseline and run in turn: 3, 3 + 2, and 3 + 2 + 1.
    let responses = [first, second, third].map(|task| timing.tasks[task].response);
    assert_eq!(responses, [3, 5, 6].map(bound));
    assert_eq!(timing.chains.iter().find(|chain| chain.end == third).unwrap().time, bound(6));
    // All three have the jitter 0 of `first`: w = 4 + 6 ceil(w/10) = 10. With their own jitters
    // of 3 and 5, `second` and `third` would count twice in that window.
    assert_eq!(timing.tasks[low].response, bound(10));
}

#[test]
fn an_offset_behind_a_sender_of_the_level_adds_no_jitter() {
    let mut program = Program::default();
    let second = task(&mut program, 8, vec![spend(2)]);
    periodic(&mut program, 10, 7, vec![spend(3), release(second, 1)]);
    let low = periodic(&mut program, 100, 100, vec![spend(5)]);
    let tasks = analyse(&program).timing.tasks;

    // `second` is its own anchor, but is late only while its sender runs: J = 0, and w = 2 + 3.
    assert_eq!(tasks[second].response, bound(5));
    // w = 5 + 3 ceil(w/10) + 2 ceil(w/10) = 10.
    assert_eq!(tasks[low].response, bound(10));
}

#[test]
fn a_job_does_not_wait_for_what_it_releases_at_its_own_priority() {
    let mut program = Program::default();
    let second = task(&mut program, 10, vec![spend(4)]);
    let first = periodic(&mut program, 10, 10, vec![spend(3), release(second, 0)]);
    let tasks = analyse(&program).timing.tasks;

    // U = 7 - 4 leaves `second` out, so w = 3. `second` waits for its sender: w = 3 + 4.
    assert_eq!((tasks[first].response, tasks[second].response), (bound(3), bound(7)));
}

#[test]
fn a_pend_sets_a_new_baseline() {
    let mut program = Program::default();
    let high = task(&mut program, 5, vec![spend(2)]);
    periodic(&mut program, 20, 20, vec![spend(6), Statement::Release(high, Baseline::Now)]);
    let timing = analyse(&program).timing;

    // `high` is ready at its baseline, so A = 0 and R = 2.
    assert_eq!(timing.tasks[high].response, bound(2));
    // That baseline is no later than the sender's end, at 6 + 2. The chain ends 2 after it.
    assert_eq!(timing.chains[0].time, bound(10));
}

#[test]
fn a_later_job_of_the_window_can_be_the_worst() {
    let mut program = Program::default();
    periodic(&mut program, 7, 7, vec![spend(4)]);
    let low = periodic(&mut program, 5, 20, vec![spend(2)]);

    // L = 4 ceil(L/7) + 2 ceil(L/5) goes 6, 8, 12, 14, 14, and holds three jobs of `low`.
    // w_q = 2 (q + 1) + 4 ceil(w_q/7) is 6, 12 and 14, so R_q = w_q - 5 q is 6, 7 and 4.
    assert_eq!(analyse(&program).timing.tasks[low].response, bound(7));
}

#[test]
fn the_kernel_charges_the_releases_of_all_priorities() {
    let mut program = Program::default();
    (program.overheads.release, program.overheads.dispatch) = (micros(1), micros(2));
    let high = periodic(&mut program, 100, 50, vec![spend(10)]);
    periodic(&mut program, 100, 100, vec![spend(20)]);

    // B is one release, C = 10 + 2, and each of the two tasks is released once: 1 + 12 + 2.
    assert_eq!(analyse(&program).timing.tasks[high].response, bound(15));
}

#[test]
fn an_overload_leaves_only_the_levels_above_it_a_bound() {
    let mut program = Program::default();
    let high = periodic(&mut program, 10, 10, vec![spend(6)]);
    let low = periodic(&mut program, 20, 20, vec![spend(9)]);
    let analysis = analyse(&program);

    // 6/10 + 9/20 = 1.05.
    assert_eq!(analysis.timing.tasks[high].response, bound(6));
    assert_eq!(analysis.timing.tasks[low].response, Err(NoBound::Overload));
    assert_eq!(analysis.verdict(&program), Verdict::Miss);
}
