//! Queue sizes, and the backlogs that the response times prove.

use fun4_rtfm::{Program, SourceKind, Statement};

use super::programs::*;
use crate::{NoBound, Verdict};

#[test]
fn a_queue_holds_the_releases_within_offset_and_deadline() {
    let mut program = Program::default();
    let late = task(&mut program, 8, vec![spend(1)]);
    periodic(&mut program, 10, 5, vec![spend(1), release(late, 25)]);
    let analysis = analyse(&program);

    // A job that meets its deadline has its place for 25 + 8, and floor(33/10) + 1 = 4.
    assert_eq!(analysis.queues[late].capacity, 4);
    assert_eq!(analysis.queues[late].min_interarrival, Some(micros(10)));
    // Its response is only 1 + 1, so floor((25 + 2)/10) + 1 = 3 can really be waiting.
    assert_eq!(analysis.timing.tasks[late].backlog, Ok(3));

    program.tasks[late].queue = Some(3);
    assert_eq!(analyse(&program).verdict(&program), Verdict::Proven);
    program.tasks[late].queue = Some(2);
    assert_eq!(analyse(&program).verdict(&program), Verdict::Overflow);
}

#[test]
fn releases_add_up_in_sequence_but_not_across_the_arms_of_a_choice() {
    let mut program = Program::default();
    let receiver = task(&mut program, 50, vec![spend(1)]);
    let once = || release(receiver, 0);
    let choice = Statement::Choice {
        arms: vec![(fun4_rtfm::Expression::Variable("x".into()), vec![once(), once()])],
        otherwise: vec![once()],
    };
    periodic(&mut program, 100, 10, vec![once(), choice]);
    let analysis = analyse(&program);

    // 1 + max(2, 1) in each period, and all are done before the next.
    assert_eq!(analysis.queues[receiver].capacity, 3);
    assert_eq!(analysis.timing.tasks[receiver].backlog, Ok(3));
}

#[test]
fn a_loop_of_releases_that_doubles_gets_the_default_size() {
    let mut program = Program::default();
    let looping = task(&mut program, 10, Vec::new());
    let function = program.tasks[looping].function;
    program.functions[function].body = vec![spend(1), release(looping, 10), release(looping, 10)];
    source(&mut program, SourceKind::Startup, looping);
    let analysis = analyse(&program);

    // The rounds have 1, 2, 4, ... jobs, so no size is enough.
    assert_eq!(analysis.timing.tasks[looping].backlog, Err(NoBound::Loop(0, looping)));
    assert_eq!(analysis.queues[looping].capacity, 256);
}
