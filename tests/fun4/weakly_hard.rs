//! `fun4 schedule`, and the sequencer that follows it.

use serde_json::{Value, json};

use crate::support::*;

fn schedule(project: &Project) -> Run {
    project.fun4("schedule system.sys --format json")
}

fn milliseconds(rows: &Value, key: &str) -> Vec<i64> {
    rows.as_array().unwrap().iter().map(|row| row[key].as_i64().unwrap() / 1_000_000).collect()
}

#[test]
fn the_papers_example_is_feasible_with_its_tolerance() {
    let project = Project::sample("weakly-hard");
    let found = &schedule(&project).succeeds().json()["devices"][0];
    assert_eq!(
        (&found["feasible"], &found["interval_ns"]),
        (&json!(true), &json!([1_000_000, 122_000_000]))
    );
    assert_eq!(milliseconds(&found["tasks"], "wcet_ns"), [8, 7, 8, 7, 9, 8, 9]);
    assert_eq!(milliseconds(&found["tasks"], "deadline_ns"), [15, 30, 30, 30, 16, 25, 25]);
    assert_eq!(
        [&found["tasks"][0]["successors"], &found["tasks"][4]["successors"]],
        [&json!([["T2", "T3"], ["T4"]]), &json!([["T6"], ["T7"]])]
    );
    insta::assert_snapshot!(project.fun4("schedule system.sys").succeeds().stdout);
    project.check("--deny-warnings").succeeds();
    project.fun4("report system.sys").succeeds();
    let page = project.read("fun4-report.html");
    assert!(
        page.contains("feasible over [1ms, 122ms]") && page.contains("<td>drop App.Fast.EO</td>")
    );
}

#[test]
fn it_is_infeasible_when_both_sources_are_hard() {
    let project = Project::sample("weakly-hard").edit("fun4.toml", "[1, 2]", "[1, 1]");
    let words = "instance 0 of `App.Fast.EO`, released at 1ms, cannot be saved";
    let found = &schedule(&project).refuses(words).json()["devices"][0];
    assert_eq!(
        (&found["feasible"], &found["miss"]["deadline_ns"]),
        (&json!(false), &json!(31_000_000))
    );
    for command in ["check", "report", "build --sequencer", "simulate --sequencer"] {
        project.fun4(&format!("{command} system.sys")).refuses(words);
    }
}

#[test]
fn the_verdict_holds_beyond_the_interval() {
    let project = Project::of(
        "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); t: E_T_FF; Go.COLD -> c.START; c.EO -> t.CLK",
    )
    .file(
        "fun4.toml",
        "[wcet]\ndefault = '11ms'\n[schedule.sources.'App.c.EO']\ntolerance = [1, 9]",
    );
    schedule(&project).refuses("instance 8 of `App.c.EO`, released at 90ms");
    // Its interval ends with time itself.
    schedule(&project.edit("system.sys", "T#10ms", "T#9223372036s")).succeeds();
}

#[test]
fn the_sequencer_does_the_same_in_the_simulator_on_a_board_and_on_posix() {
    let project = Project::sample("weakly-hard");
    let simulated = project.simulate("--sequencer --for 300ms").succeeds();
    assert_eq!(
        (simulated.milliseconds("Fast.EO"), simulated.milliseconds("Slow.EO")),
        (vec![31, 91, 151, 211, 271], vec![2, 62, 122, 182, 242])
    );
    assert!(project.simulate("--spend-wcet --for 1s").stderr.contains("deadline missed"));
    assert_eq!(
        project.run_on(M3, "--sequencer --for 299ms").succeeds().behaviour(),
        simulated.behaviour()
    );
    let mut live = Live::of(
        project.command("run system.sys --sequencer --trace json").env("CFLAGS", OPTIMIZED),
    );
    for event in simulated.events() {
        assert!(live.line("\"event\"").contains(&event), "{event}");
    }
}

#[test]
fn a_service_source_brings_its_data_and_a_stopped_cycle_leaves_its_steps_empty() {
    let project = Project::of(
        "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); n: E_CTU(PV=2); stop: E_PERMIT; in: FEED; w: WRAP; use: INT2INT; in.V => use.IN; n.Q => stop.PERMIT
        Go.COLD -> c.START; c.EO -> n.CU; n.CUO -> in.REQ; n.CUO -> stop.EI; stop.EO -> c.STOP; in.IND -> w.EI; w.EO -> use.REQ",
    )
    .with(Type::block("FEED", "REQ{Emits= } | IND(V) | | V: INT"))
    .with(Type::block("WRAP", "EI | EO").network("t: E_SPLIT; EI -> t.EI; t.EO2 -> EO"))
    .file("FEED.c", "#include \"FEED.h\"\nvoid fb_FEED_REQ(fb_FEED *self) { static int16_t count; fb_FEED_post_IND(self, (fb_FEED_IND_data){++count}); }")
    .file(
        "fun4.toml",
        "[wcet]\ndefault = '1ms'\n[schedule.sources.'App.in.IND']\nperiod = '10ms'\nrelease = '12ms'\njitter = '3ms'
        [schedule.delays]\n'App.in.IND -> App.use.REQ' = '5ms'",
    );
    let run = project.simulate("--sequencer --spend-wcet --for 50ms").succeeds();
    assert_eq!(
        (run.milliseconds("use.CNF"), run.values("use.CNF", "OUT")),
        (vec![17, 27], json!([1, 2]))
    );
    schedule(&project.edit("fun4.toml", "'5ms'", "'4999us'")).refuses("of `App.in.IND`");
}

#[test]
fn what_a_schedule_cannot_hold_is_refused_by_name() {
    let refused = |more: &str, settings: &str, words: &str| {
        let app = format!(
            "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); t: E_T_FF; u: E_T_FF; Go.COLD -> c.START; c.EO -> t.CLK; {more}"
        );
        schedule(&Project::of(&app).with(sensor()).file("fun4.toml", settings)).refuses(words);
    };
    let timed = |rest: &str| format!("[wcet]\ndefault = '1ms'\n{rest}");
    refused("", "", "`App.t.CLK`, which has no execution time");
    refused("t.EO -> t.CLK {async}", &timed(""), "the loop through `App.t.CLK`");
    refused(
        "t.EO -> u.CLK {async after 1ms}",
        &timed(""),
        "the `after` of `App.t.EO -> App.u.CLK`",
    );
    refused(
        "d: E_DELAY(DT=T#1ms); t.EO -> d.START; d.EO -> u.CLK",
        &timed(""),
        "the delay `App.d`",
    );
    refused("s: SENSOR; s.IND -> u.CLK", &timed(""), "`App.s.IND` has no period");
    refused(
        "",
        &timed("[schedule.sources.'App.c.EO']\ndelay = '11ms'"),
        "which is above its period of 10ms",
    );
    refused("", &timed("[schedule.sources.'App.c.EO']\ntolerance = [3, 2]"), "with m at most k");
    refused("", &timed("[schedule.sources.'App.t.EO']"), "`App.t.EO` is not a periodic source");
    refused(
        "",
        &timed("[schedule.delays]\n'App.c.EO -> App.u.CLK' = '1ms'"),
        "no chain leads from `App.c.EO`",
    );
    refused(
        "e: E_CYCLE(DT=T#10007us); e.EO -> u.CLK",
        &timed("[schedule]\nstate-limit = 500"),
        "needs more than 500 states",
    );
    refused(
        "e: E_CYCLE; v: TIME2TIME; v.OUT => e.DT; e.EO -> u.CLK",
        &timed(""),
        "the period of `App.e.EO` is not a constant",
    );
    schedule(&Project::of("t: E_T_FF")).exits(2).says("there is nothing to schedule");
}
