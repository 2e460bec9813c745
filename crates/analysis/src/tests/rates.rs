//! Where the jobs of a task get their rate from.

use fun4_rtfm::{Baseline, Move, Program, Role, SourceKind, Statement, TaskId, TimerKind};

use super::programs::*;
use crate::{NoBound, Verdict};

fn utilization(program: &Program) -> f64 {
    (analyse(program).timing.utilization.unwrap() * 1e6).round() / 1e6
}

#[test]
fn a_delay_has_the_lower_of_its_own_rate_and_that_of_its_starts() {
    let with_delay = |time: u64| {
        let mut program = Program::default();
        let alarm = task(&mut program, 50, vec![spend(2)]);
        let start = timer(&mut program, TimerKind::Restartable, time, alarm);
        periodic(&mut program, 10, 10, vec![spend(1), start]);
        utilization(&program)
    };

    // 1/10 + 2/1000, and 1/10 + 2/10.
    assert_eq!([with_delay(1000), with_delay(4)], [0.102, 0.3]);
}

#[test]
fn a_loop_through_a_delay_has_a_rate_however_often_it_is_started() {
    let mut program = Program::default();
    let step = task(&mut program, 50, Vec::new());
    let start = timer(&mut program, TimerKind::OneShot, 100, step);
    set_body(&mut program, step, vec![spend(5), start.clone()]);
    periodic(&mut program, 20, 20, vec![spend(1), start]);

    assert_eq!(utilization(&program), 0.1);
    assert_eq!(analyse(&program).timing.tasks[step].response, bound(6));
}

#[test]
fn the_starts_of_a_delay_share_its_one_event() {
    let response = |blocked: u64| {
        let mut program = Program::default();
        let shared = resource(&mut program);
        let expiry = task(&mut program, 60, vec![spend(4)]);
        let start = timer(&mut program, TimerKind::OneShot, 20, expiry);
        for _ in 0..8 {
            periodic(&mut program, 1000, 50, vec![claim(shared, 0), start.clone()]);
        }
        let middle = periodic(&mut program, 1000, 70, vec![spend(5)]);
        periodic(&mut program, 1000, 900, vec![claim(shared, blocked)]);
        analyse(&program).timing.tasks[middle].response
    };

    // Eight starts make one expiry in 20: w = 1 + 5 + 4.
    assert_eq!(response(1), bound(10));
    // Behind a claim of 50, an expiry is up to 30 late: w = 50 + 5 + 4 ceil((w + 30)/20).
    assert_eq!(response(50), bound(79));
}

#[test]
fn a_loop_that_is_started_late_catches_up() {
    let mut program = Program::default();
    let step = task(&mut program, 100, Vec::new());
    let start = timer(&mut program, TimerKind::OneShot, 5, step);
    set_body(&mut program, step, vec![spend(1), start.clone()]);
    periodic(&mut program, 1000, 100, vec![spend(20), start]);

    // The first step is due at 5, and ends at 21. The bound lets it be due at 0.
    assert_eq!(analyse(&program).timing.tasks[step].response, bound(21));
}

#[test]
fn a_claim_can_begin_between_a_late_start_and_its_expiry() {
    let mut program = Program::default();
    let shared = resource(&mut program);
    let expiry = task(&mut program, 50, vec![claim(shared, 1)]);
    let start = timer(&mut program, TimerKind::OneShot, 0, expiry);
    periodic(&mut program, 1000, 50, vec![start]);
    periodic(&mut program, 100, 100, vec![claim(shared, 10)]);

    // The start waits for one claim, and the expiry for the next.
    assert!(analyse(&program).timing.tasks[expiry].response.unwrap() >= bound(21).unwrap());
}

#[test]
fn a_ring_with_two_ways_round_has_the_rate_of_the_shorter() {
    let mut program = Program::default();
    let step = task(&mut program, 10, Vec::new());
    let next = either(vec![release(step, 20)], vec![release(step, 50)]);
    set_body(&mut program, step, vec![spend(5), next]);
    source(&mut program, SourceKind::Startup, step);

    assert_eq!(utilization(&program), 0.25);
    assert_eq!(analyse(&program).timing.tasks[step].backlog, Ok(1));
}

#[test]
fn an_overload_that_needs_a_rings_events_counted_twice_is_no_failure() {
    let mut program = Program::default();
    let [first, second] = [(); 2].map(|()| task(&mut program, 50, Vec::new()));
    for step in [first, second] {
        let next = either(vec![release(first, 10)], vec![release(second, 10)]);
        set_body(&mut program, step, vec![spend(3), next]);
        source(&mut program, SourceKind::Startup, step);
    }

    // Two events take 2 * 3/10 of the processor. The bounds count both of them at both tasks.
    assert_eq!(analyse(&program).verdict(&program), Verdict::Unproven);
    program.tasks.values_mut().for_each(|task| task.deadline = None);
    assert_eq!(analyse(&program).verdict(&program), Verdict::UnboundedQueue);
}

#[test]
fn a_min_counts_only_where_it_is_rarer_than_the_senders() {
    let with_min = |min: u64| {
        let mut program = Program::default();
        let log = task(&mut program, 9, vec![spend(5)]);
        program.tasks[log].min = Some(micros(min));
        let pend = Statement::Release(log, Baseline::Now);
        periodic(&mut program, 10, 5, vec![spend(1), either(vec![pend], Vec::new())]);
        (utilization(&program), analyse(&program).timing.counted_mins.contains(&log))
    };

    assert_eq!([with_min(100), with_min(10)], [(0.15, true), (0.6, false)]);
}

/// A master that asks once for GO and once for each ACK but the last of `rounds`. Returns the tasks
/// of GO, which one source releases, and of ACK.
fn handshake(program: &mut Program, rounds: usize, period: u64) -> (TaskId, TaskId) {
    let (block, ack) = (resource(program), task(program, 90, Vec::new()));
    let ask = function(program, vec![release(ack, 0)]);
    program.functions[ask].role = Role::Output(0);
    let go = periodic(program, period, 90, vec![spend(1), Statement::Call(ask)]);
    set_body(program, ack, vec![spend(10), either(vec![Statement::Call(ask)], Vec::new())]);
    let asking = |from: usize| Move { from, to: from + 1, outputs: vec![0] };
    let last = Move { from: rounds, to: 0, outputs: Vec::new() };
    for (task, moves) in
        [(go, vec![asking(0)]), (ack, (1..rounds).map(asking).chain([last]).collect())]
    {
        let function = program.tasks[task].function;
        program.functions[function].role =
            Role::Reaction { block, moves: moves.into(), ends_at_output: true };
    }
    (go, ack)
}

#[test]
fn a_handshake_ends_with_its_states() {
    let mut program = Program::default();
    let (_, ack) = handshake(&mut program, 3, 100);

    assert_eq!(analyse(&program).timing.tasks[ack].response, bound(1 + 3 * 10));
}

#[test]
fn a_handshake_that_can_be_started_while_it_runs_gets_more_rounds() {
    let mut program = Program::default();
    let (go, ack) = handshake(&mut program, 2, 1000);
    source(&mut program, SourceKind::Startup, go);

    // Each of the two events can meet the other's GO, and so pass the gate twice. But together they
    // get only the one round that can be left, and two for each GO: 2 * 1 + 5 * 10.
    assert_eq!(analyse(&program).timing.tasks[ack].response, bound(52));

    // The utilisation counts those rounds too: a GO in each 1000 takes 1 + 2 * 10.
    assert_eq!(utilization(&program), 0.021);

    // The next start can come during the life of each event, and more of them the longer that is.
    let mut program = Program::default();
    let (_, ack) = handshake(&mut program, 3, 31);
    let response = analyse(&program).timing.tasks[ack].response;
    assert_eq!(response, Err(NoBound::Loop(0, ack)));
}
