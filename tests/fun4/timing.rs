//! Response times, their verdicts, and the commands that show them.

use serde_json::{Value, json};

use crate::support::*;

/// `s` and `t` are sources. `times` is `name=time ...`.
pub fn timed(app: &str, times: &str) -> Project {
    let line = |(name, time): (&str, &str)| format!("\"{name}\" = \"{time}\"\n");
    let times: String =
        times.split_whitespace().filter_map(|each| each.split_once('=')).map(line).collect();
    Project::of(&format!("s: IN; t: IN\n{app}"))
        .with(Type::block("IN", "| IND | |"))
        .file("fun4.toml", format!("[wcet]\n{times}"))
}

/// Execution, blocking and response in microseconds.
pub fn bounds(project: &Project, entry: &str) -> Value {
    let analysis = project.fun4("analyze system.sys --format json").json();
    let task = analysis["devices"][0]["tasks"]
        .as_array()
        .unwrap()
        .iter()
        .find(|task| task["entry"] == format!("App.{entry}"))
        .unwrap();
    json!(
        ["wcet_ns", "blocking_ns", "response_ns"]
            .map(|key| task[key].as_u64().map(|nanos| nanos / 1000))
    )
}

#[test]
fn two_chains_has_the_figures_of_the_paper() {
    for folder in ["samples/two-chains", "tests/data/two-chains"] {
        let project = Project::copy_of(&repository(folder));
        assert_eq!(bounds(&project, "a1.i1"), json!([52_000, 0, 96_000]));
        assert_eq!(bounds(&project, "c1.i1"), json!([22_000, 2000, 24_000]));
        let analysis = project.analyze("");
        assert_eq!(
            (&analysis["utilization"], &analysis["schedulable"]),
            (&json!(0.4187), &json!(true))
        );
        project.check("").succeeds();
        let tight = project.edit("system.sys", "before 30ms", "before 23ms");
        tight
            .check("")
            .refuses("can miss its deadline of 23ms: it takes up to 24ms")
            .says("which holds `App.m`");
        assert_eq!(
            tight.fun4("analyze system.sys --format json").exits(1).json()["devices"][0]["schedulable"],
            false
        );
    }
}

#[test]
fn exclusive_branches_count_once() {
    let app = "w: E_SWITCH; a: E_T_FF; b: E_T_FF; s.IND -> w.EI {pend before 9ms min 9ms}; w.EO0 -> a.CLK; w.EO1 -> b.CLK";
    assert_eq!(bounds(&timed(app, "default=1ms App.b.CLK=3ms"), "w.EI"), json!([4000, 0, 4000]));
}

#[test]
fn a_chart_too_large_for_a_tree_has_its_longest_way() {
    let states: String = (0..12).map(|step| format!("<ECState Name='A{step}'><ECAction Algorithm='a'/></ECState><ECState Name='B{step}'><ECAction Algorithm='b'/></ECState>")).collect();
    let edge = |from: String, to: String, condition: &str| {
        format!("<ECTransition Source='{from}' Destination='{to}' Condition='{condition}'/>")
    };
    let onward = |step: usize| {
        ["A", "B"]
            .map(|from| {
                edge(format!("{from}{step}"), format!("A{}", step + 1), "[G]")
                    + &edge(format!("{from}{step}"), format!("B{}", step + 1), "1")
            })
            .concat()
    };
    let ty = format!(
        "<FBType Name='BIG'><InterfaceList><EventInputs><Event Name='REQ'/></EventInputs><InputVars><VarDeclaration Name='G' Type='BOOL'/></InputVars></InterfaceList>
        <BasicFB><ECC><ECState Name='IDLE'/>{states}{}{}</ECC><Algorithm Name='a' Comment='@wcet 3us'/><Algorithm Name='b' Comment='@wcet 1us'/></BasicFB></FBType>",
        edge("IDLE".into(), "B0".into(), "REQ"),
        (0..11).map(onward).collect::<String>(),
    );
    let project = timed("big: BIG; s.IND -> big.REQ {pend min 1ms}", "").file("BIG.fbt", ty);
    assert_eq!(bounds(&project, "big.REQ"), json!([34, 0, 34]));
}

#[test]
fn a_chart_too_large_for_a_tree_gets_the_queue_that_is_proven() {
    let diamond = |at: u32| format!("S{at} A{at} [G]; S{at} S{0} 1; A{at} S{0} 1;", at + 1);
    let chart = Type::block("D", "EI(G) | EO | G: BOOL |").ecc(
        "IDLE; S0; A0; S1; A1; S2; A2; S3(>EO)",
        &format!("IDLE S0 EI; {} S3 IDLE 1", (0..3).map(diamond).collect::<String>()),
    );
    let app = "d: D; f: E_T_FF; s.IND -> d.EI {pend min 10ms}; d.EO -> f.CLK {async before 5ms}";
    let analysis = timed(app, "default=100us").with(chart).analyze("");
    let tasks = analysis["tasks"].as_array().unwrap();
    let task = tasks.iter().find(|task| task["entry"] == "App.f.CLK").unwrap();
    assert_eq!([&task["queue"], &task["queue_bound"]], [1, 1]);
}

#[test]
fn a_run_of_async_tasks_takes_the_sum_of_their_times() {
    let app = "a: E_T_FF; b: E_T_FF; c: E_T_FF; s.IND -> a.CLK {pend before 4ms min 9ms}; a.EO -> b.CLK {async}; b.EO -> c.CLK {async}";
    let project = timed(app, "default=1ms");
    assert_eq!(
        ["a.CLK", "b.CLK", "c.CLK"].map(|entry| bounds(&project, entry)[2].clone()),
        [1000, 2000, 3000]
    );
    assert_eq!(
        project.analyze("")["chains"],
        json!([{"source": "App.s.IND", "end": "App.c.CLK", "end_to_end_ns": 3_000_000}])
    );
}

#[test]
fn a_slow_sender_makes_its_receiver_late_unless_an_offset_covers_it() {
    let app = |timing: &str| {
        format!(
            "a: E_T_FF; b: E_T_FF; s.IND -> a.CLK {{pend before 20ms min 20ms}}; a.EO -> b.CLK {{{timing} before 2ms}}"
        )
    };
    let response = |timing: &str| {
        bounds(&timed(&app(timing), "App.a.CLK=5ms App.b.CLK=1ms"), "b.CLK")[2].clone()
    };
    assert_eq!(["async", "async after 7ms", "pend"].map(response), [6000, 1000, 1000]);
}

#[test]
fn a_loop_ends_at_a_latch_that_it_only_resets() {
    let project = |back: &str| {
        let app = format!(
            "l: E_SR; w: E_SPLIT; s.IND -> l.S {{pend before 9ms min 9ms}}; l.EO -> w.EI; w.EO1 -> l.R {{async}}; {back}"
        );
        timed(&app, "default=1ms")
    };
    // The second R finds the latch reset, and emits nothing.
    let resetting = project("");
    assert_eq!(bounds(&resetting, "l.R")[2], 6000);
    assert_eq!(resetting.simulate("--trigger App.s.IND@1ms").succeeds().count("l.EO"), 2);
    project("w.EO2 -> l.S {async}").check("--require-proof").refuses("a loop can release");
}

#[test]
fn a_miss_that_the_kernel_brings_names_the_timers_and_the_setting() {
    let app = "Go: E_RESTART; a: E_T_FF; b: E_T_FF; c: E_CYCLE(DT=T#9ms); d: E_CYCLE(DT=T#7ms)
        Go.COLD -> c.START; Go.COLD -> d.START; c.EO -> a.CLK {async before 100us}; d.EO -> b.CLK";
    let run = timed(app, "default=1us").check("--target mps2-an385");
    run.refuses("if all come at once: `App.c.EO`, `App.d.EO`").says("`release` under [kernel]");
}

#[test]
fn a_loop_with_an_offset_is_periodic_and_one_without_has_no_bound() {
    let app = |back: &str| {
        format!(
            "Go: E_RESTART; a: E_T_FF; b: E_T_FF; Go.COLD -> a.CLK {{async before 4ms}}; a.EO -> a.CLK {{{back}}}; s.IND -> b.CLK {{pend before 20ms min 20ms}}"
        )
    };
    let periodic = timed(&app("async after 4ms"), "App.a.CLK=1ms App.b.CLK=5ms");
    assert_eq!(bounds(&periodic, "b.CLK")[2], 8000);
    let analysis = periodic.analyze("");
    let round = analysis["tasks"]
        .as_array()
        .unwrap()
        .iter()
        .find(|task| task["trigger"] == "App.a.EO")
        .unwrap();
    assert_eq!(
        (&analysis["utilization"], &round["min_interarrival_ns"]),
        (&json!(0.5), &json!(4_000_000))
    );
    let endless = timed(&app("async"), "default=1ms");
    assert_eq!(bounds(&endless, "b.CLK")[2], Value::Null);
    endless.check("").succeeds().says("a loop can release `App.a.EO -> App.a.CLK` at any rate");
}

#[test]
fn what_is_missing_is_named_and_never_zero() {
    let app = "a: E_T_FF; b: E_SPLIT; s.IND -> a.CLK {pend before 9ms min 9ms}; t.IND -> b.EI {pend before 5ms}";
    for (times, reason) in [
        ("App.a.CLK=1ms", "`App.b.EI` has no execution time"),
        ("default=1ms", "`App.t.IND -> App.b.EI` has no inter-arrival time"),
    ] {
        let project = timed(app, times);
        assert_eq!(bounds(&project, "a.CLK"), json!([1000, 0, null]));
        assert_eq!(project.analyze("")["schedulable"], Value::Null);
        project.check("--deny-warnings").refuses(reason);
    }
    timed(app, "").check("").succeeds().says("are not checked");
    assert_eq!(
        Project::sample("blinker").check("").succeeds().stderr,
        "not checked: no execution time is stated\n"
    );
}

#[test]
fn overload_is_a_miss_and_the_kernel_takes_its_times() {
    let app = "a: E_T_FF; s.IND -> a.CLK {pend before 5ms min 5ms}; t.IND -> a.CLK {pend before 9ms min 9ms}";
    timed(app, "default=4ms").check("").refuses("work arrives faster than it is done");
    let kernel = "[kernel]\nrelease = \"1us\"\ndispatch = \"10us\"\nlock = \"100us\"\n[wcet]";
    assert_eq!(
        bounds(&timed(app, "default=1ms").edit("fun4.toml", "[wcet]", kernel), "a.CLK"),
        json!([1110, 1101, 2213])
    );
}

#[test]
fn a_queue_that_is_too_short_is_told_with_a_size_that_is_enough() {
    let app = |queue: u32| {
        format!(
            "Go: E_RESTART; c: E_CYCLE(DT=T#2ms); a: E_T_FF; b: E_T_FF; Go.COLD -> c.START; c.EO -> a.CLK; a.EO -> b.CLK {{async after 5ms queue {queue}}}"
        )
    };
    let short = timed(&app(2), "default=100us");
    short.check("--deny-warnings").refuses("`queue 3` is enough");
    short.simulate("--spend-wcet --for 50ms").refuses("lost event");
    let enough = timed(&app(3), "default=100us");
    enough.check("--deny-warnings").succeeds();
    enough.simulate("--spend-wcet --for 50ms").succeeds();
}

#[test]
fn a_cycle_that_is_started_late_does_not_catch_up_in_a_burst() {
    let app = "Go: E_RESTART; slow: E_T_FF; c: E_CYCLE(DT=T#2ms); a: E_T_FF; Go.COLD -> slow.CLK; slow.EO -> c.START; c.EO -> a.CLK";
    let run =
        timed(app, "App.slow.CLK=7ms App.a.CLK=1ms").simulate("--spend-wcet --for 12ms").succeeds();
    assert_eq!(run.milliseconds("a.EO"), [8, 10, 12]);
}

#[test]
fn spent_time_is_preempted_and_held_back_by_ceilings() {
    let project = Project::sample("two-chains");
    let responses = |at: &str| {
        let lines = project
            .simulate(&format!("--spend-wcet --trigger App.Ea1.o1 --trigger App.Ec1.o1@{at}"))
            .succeeds()
            .lines();
        Vec::from_iter(lines.iter().filter_map(|line| line["response_ns"].as_u64()))
    };
    assert_eq!(responses("10ms"), [74_000_000, 22_000_000]);
    assert_eq!(responses("50001us"), [74_000_000, 23_999_000]);
}

#[test]
fn a_dump_declares_each_signal_before_its_changes() {
    let project = Project::sample("blinker").file("fun4.toml", "[wcet]\ndefault = \"1ms\"");
    insta::assert_snapshot!(
        project
            .fun4("simulate system.sys --for 1100ms --spend-wcet --format vcd")
            .succeeds()
            .stdout
    );
}

#[test]
fn measured_times_complete_the_analysis_and_name_what_never_ran() {
    let busy = Type::block("BUSY", "REQ | CNF | | n: DINT")
        .algorithm("REQ", "FOR n := 1 TO 2000000 DO END_FOR;");
    let project = timed("a: E_T_FF; b: BUSY; c: E_T_FF; s.IND -> a.CLK {pend min 9s}; a.EO -> b.REQ; t.IND -> c.CLK {pend min 9s}", "").with(busy);
    let table = project.fun4("measure system.sys --trigger App.s.IND").succeeds().stdout;
    assert!(
        table.starts_with("# Measured on this machine, not proven")
            && table.ends_with("# \"App.c.CLK\"\n"),
        "{table}"
    );
    let project = project.file("fun4.toml", table);
    assert_eq!(project.analyze("")["missing_wcet"], json!(["App.c.CLK"]));
    assert!(bounds(&project, "a.CLK")[0].as_u64() > Some(0));
}

#[test]
fn a_time_too_long_to_count_is_a_miss_without_a_figure() {
    let rung = |rung: usize| {
        format!("r{rung}: E_SPLIT; r{0}.EO1 -> r{rung}.EI; r{0}.EO2 -> r{rung}.EI\n", rung - 1)
    };
    let project = timed(
        &format!(
            "r0: E_SPLIT; s.IND -> r0.EI {{pend before 1s min 1s}}\n{}",
            (1..70).map(rung).collect::<String>()
        ),
        "default=1us",
    );
    assert_eq!(bounds(&project, "r0.EI"), json!([null, 0, null]));
    project.check("").refuses("its own blocks take at least");
}
