//! Tasks, priorities, resources, locks and queues.

use serde_json::json;

use crate::support::*;

fn with_sensors(app: &str) -> Project {
    Project::of(&format!("fast: SENSOR; slow: SENSOR\n{app}")).with(sensor())
}

#[test]
fn a_connection_gives_one_task_for_each_deadline_that_it_inherits() {
    let project = with_sensors(
        "m: E_MERGE; x: E_T_FF; y: E_T_FF; z: E_T_FF; idle: E_T_FF; Go: E_RESTART
        fast.IND -> m.EI1 {pend before 1ms}; slow.IND -> m.EI2 {pend before 9ms}
        m.EO -> x.CLK {async}; x.EO -> y.CLK {pend before 5ms}; y.EO -> z.CLK {pend}; Go.COLD -> idle.CLK",
    );
    let expected = [
        "Go.COLD -> idle.CLK: 1",
        "fast.IND -> m.EI1: 4 1ms",
        "m.EO -> x.CLK: 2 9ms",
        "m.EO -> x.CLK: 4 1ms",
        "slow.IND -> m.EI2: 2 9ms",
        "x.EO -> y.CLK: 3 5ms",
        "y.EO -> z.CLK: 3 5ms",
    ];
    assert_eq!(project.tasks(""), expected);
    assert_eq!(project.protected(""), ["App.m: 4", "App.x: 4"]);
    let run = project.simulate("--trigger App.slow.IND --trigger App.fast.IND").succeeds();
    assert_eq!(run.events()[4..], ["m.EO", "x.EO", "y.EO", "z.EO", "m.EO", "x.EO", "y.EO", "z.EO"]);
}

#[test]
fn an_urgent_release_preempts_unless_a_lock_holds_it_back() {
    let app = "s: E_SPLIT; hot: E_SR; after: E_T_FF; slow.IND -> s.EI {pend before 9ms}; s.EO1 -> hot.S {async before 1ms}; s.EO2 -> after.CLK";
    assert_eq!(
        with_sensors(app).simulate("--trigger App.slow.IND").succeeds().events(),
        ["slow.IND", "s.EO1", "hot.EO", "s.EO2", "after.EO"]
    );
    let shared = with_sensors(&format!("{app}; fast.IND -> s.EI {{pend before 1ms}}"));
    assert_eq!(
        shared.simulate("--trigger App.slow.IND").succeeds().events(),
        ["slow.IND", "s.EO1", "s.EO2", "after.EO", "hot.EO"]
    );
}

#[test]
fn a_wire_between_two_priorities_is_locked_on_the_lower_side_only() {
    let project = with_sensors(
        "w: E_T_FF; r: E_PERMIT; slow.IND -> w.CLK {pend before 9ms}; fast.IND -> r.EI {pend before 1ms}; w.Q => r.PERMIT",
    );
    let locks = |project: &Project| {
        project.fun4("translate system.sys").succeeds();
        project.read("fun4-out/Test/app.c").matches("rtfm_lock(").count()
    };
    assert_eq!((project.protected(""), locks(&project)), (vec!["App.w.Q: 2".to_owned()], 1));
    let level = project.edit("system.sys", "9ms", "1ms");
    assert_eq!((level.protected(""), locks(&level)), (vec![], 0));
}

#[test]
fn after_counts_from_the_baseline() {
    let project = Project::of(
        "Go: E_RESTART; a: E_MERGE; b: E_T_FF; Go.COLD -> a.EI1; a.EO -> b.CLK {async after 3ms}; b.EO -> a.EI2 {async after 7ms}",
    );
    assert_eq!(project.simulate("--for 25ms").succeeds().milliseconds("b.EO"), [3, 13, 23]);
}

#[test]
fn a_cycle_has_its_period_as_deadline_also_inside_a_composite() {
    let ticker = |initial: &str| {
        Type::block("TICKER", &format!("INIT(T), RUN | EO | T: TIME := {initial}"))
            .network("c: E_CYCLE; INIT -> c.START; T => c.DT; c.EO -> EO")
    };
    let app = "c: E_CYCLE(DT=T#10ms); t: TICKER(T=T#20ms); a: E_T_FF; b: E_T_FF; c.EO -> a.CLK; c.EO -> b.CLK {async before 2ms}";
    let project = Project::of(app).with(ticker("T#1ms"));
    assert_eq!(
        project.tasks(""),
        ["c.EO -> a.CLK: 2 10ms", "c.EO -> b.CLK: 3 2ms", "t.c.EO -> t.EO: 1 20ms"]
    );
    assert_eq!(project.analyze("")["tasks"][1]["min_interarrival_ns"], 10_000_000);
    // RUN could start the cycle on the initial 1 ms, so 20 ms is no bound.
    assert!(
        project
            .edit("TICKER.fbt", "\"INIT\" Destination", "\"RUN\" Destination")
            .tasks("")
            .contains(&"t.c.EO -> t.EO: 1".to_owned())
    );
}

#[test]
fn a_delay_hands_on_the_deadline_of_its_starter_and_breaks_a_chain() {
    let project = with_sensors(
        "d: E_DELAY(DT=T#1s); a: E_T_FF; fast.IND -> d.START {pend before 2ms}; d.EO -> a.CLK; a.EO -> d.START",
    );
    assert_eq!(project.tasks(""), ["d.EO -> a.CLK: 1 2ms", "fast.IND -> d.START: 1 2ms"]);
    assert_eq!(
        project.simulate("--trigger App.fast.IND@5ms --for 3s").succeeds().milliseconds("a.EO"),
        [1005, 2005]
    );
}

#[test]
fn priorities_can_be_given_instead_of_deadlines() {
    let project = with_sensors(
        "m: E_MERGE; x: E_T_FF; slow.IND -> m.EI1 {async priority 2}; fast.IND -> m.EI2 {async priority 70}; m.EO -> x.CLK {async}",
    );
    assert_eq!(
        project.tasks(""),
        ["fast.IND -> m.EI2: 70", "m.EO -> x.CLK: 2", "m.EO -> x.CLK: 70", "slow.IND -> m.EI1: 2"]
    );
    assert_eq!(project.protected(""), ["App.m: 70", "App.x: 70"]);
    assert_eq!(
        project.simulate("--trigger App.slow.IND --trigger App.fast.IND").succeeds().events()[2..],
        ["m.EO", "x.EO", "m.EO", "x.EO"]
    );
    project
        .edit("system.sys", "priority 2", "before 2ms")
        .check("")
        .refuses("mixes `priority` and `before`");
}

const BURST: &str = "Go: E_RESTART; s: E_SPLIT; t: E_SPLIT; m: E_MERGE; n: E_CTU
    Go.COLD -> s.EI; s.EO1 -> t.EI; s.EO2 -> t.EI; t.EO1 -> m.EI1; t.EO2 -> m.EI2";

#[test]
fn a_queue_is_as_long_as_its_burst_and_a_lost_event_is_reported() {
    let project = Project::of(&format!("{BURST}; m.EO -> n.CU {{async}}"));
    assert_eq!(project.analyze("")["tasks"][1]["queue"], 4);
    assert_eq!(project.simulate("").succeeds().count("n.CUO"), 4);
    let run = project
        .edit("system.sys", "async", "async queue 3")
        .simulate("")
        .refuses("events lost by `App.m.EO -> App.n.CU`: 1");
    assert_eq!(run.count("n.CUO"), 3);
    assert!(run.lines().contains(&json!({"t": 0, "lost": "App.m.EO -> App.n.CU"})));
}

#[test]
fn exclusive_branches_take_one_place_in_a_queue() {
    let project = Project::of(
        "Go: E_RESTART; s: E_SWITCH; m: E_MERGE; n: E_CTU; Go.COLD -> s.EI; s.EO0 -> m.EI1; s.EO1 -> m.EI2; m.EO -> n.CU {async}",
    );
    assert_eq!(project.analyze("")["tasks"][1]["queue"], 1);
}

#[test]
fn a_queue_holds_what_waits_for_its_offset_or_behind_a_loop() {
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#1ms); late: E_CTU; Go.COLD -> c.START; c.EO -> late.CU {async after 50ms}
        n: E_CTU(PV=100); s: E_SWITCH; log: E_CTU; Go.COLD -> n.CU {async before 1ms}; n.CUO -> s.EI; n.Q => s.G; s.EO0 -> n.CU {async}; n.CUO -> log.CU {async before 1s}";
    let run = Project::of(app).simulate("--for 200ms").succeeds();
    assert_eq!((run.count("late.CUO"), run.count("log.CUO")), (150, 100));
}

#[test]
fn an_endless_loop_at_one_instant_stops_with_an_error() {
    let spin = Type::block("SPIN", "ECC, ST | | | N: DINT")
        .ecc("S; A; B; W(wait>)", "S A ECC; A B 1; B A 1; S W ST")
        .algorithm("wait", "WHILE N = 0 DO ; END_WHILE;");
    let project =
        Project::of("x: SPIN; m: E_MERGE; d: E_DELAY; m.EO -> m.EI2 {async}; d.EO -> d.START")
            .with(spin);
    for pin in ["x.ECC", "x.ST", "m.EI1", "d.START"] {
        project
            .simulate(&format!("--trigger App.{pin}@2ms --max-events 500"))
            .refuses("endless loop at 0.002000 s");
    }
}
