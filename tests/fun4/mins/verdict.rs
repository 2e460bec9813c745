//! The verdict names the `min`s that it rests on.

use serde_json::json;

use super::{TIMES, button};
use crate::support::*;

const PROVEN: &str =
    "proven: every deadline is met and no queue can overflow, if the stated times are true";

#[test]
fn a_proof_that_rests_on_no_min_claims_none() {
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); f: E_T_FF; g: E_T_FF
        Go.COLD -> c.START; c.EO -> f.CLK; f.EO -> g.CLK {async before 5ms min 5ms}";
    let project = Project::of(app).file("fun4.toml", TIMES);
    assert_eq!(project.check("").succeeds().stderr, format!("{PROVEN}\n"));
    assert_eq!(project.analyze("")["assumptions"], json!([]));
}

#[test]
fn the_line_names_a_few_and_the_analysis_and_the_report_name_all() {
    let source = |n: u32| {
        let wait = if n == 6 { "wait" } else { "" };
        format!(
            "s{n}: SENSOR; f{n}: E_T_FF; s{n}.IND -> f{n}.CLK {{pend before 1ms min {n}ms {wait}}}\n"
        )
    };
    let app: String = (1..=6).map(source).collect();
    let project = Project::of(&app).with(sensor()).file("fun4.toml", TIMES);
    let named = |n: u32| format!("min {n}ms of `App.s{n}.IND -> App.f{n}.CLK`");
    let (assumed, enforced) = ([1, 2, 3].map(named).join(", "), named(6));
    assert_eq!(
        project.check("").succeeds().stderr,
        format!(
            "{PROVEN}; assumed: {assumed} and 2 more, which `analyze` lists; enforced: {enforced}\n"
        )
    );
    let listed = project.analyze("")["assumptions"].clone();
    let last = json!({"name": "App.s6.IND -> App.f6.CLK", "kind": "task", "min_ns": 6_000_000, "enforced": true});
    assert_eq!((&listed[5], &listed[4]["enforced"]), (&last, &json!(false)));
    let text = project.fun4("analyze system.sys").succeeds().stdout;
    assert!(text.contains("5ms         assumed   App.s5.IND -> App.f5.CLK"), "{text}");
    project.fun4("report system.sys -o page.html").succeeds();
    assert!(project.read("page.html").contains("<td>6ms</td><td>enforced</td>"));
}

#[test]
fn a_polled_pin_keeps_its_min_without_any_further_code() {
    let app = "Go: E_RESTART; s: IX(QI=1, PARAMS='P0.1'); f: E_T_FF
        Go.COLD -> s.INIT; s.IND -> f.CLK {pend before 20ms min 20ms}";
    let project = Project::of(app).file("fun4.toml", TIMES);
    let line = project.on(M3, "check system.sys").succeeds().stderr;
    assert_eq!(line, format!("{PROVEN}\n"), "the rate of the polling is derived");
    project.on(M3, "translate system.sys").succeeds();
    assert!(!project.path("fun4-out/Test/mins.c").exists());
    button("pend before 20ms min 20ms").on(M3, "check system.sys").says("; assumed: min 20ms");
}

#[test]
fn one_device_names_the_mins_of_those_that_send_to_it() {
    let app = "s: SENSOR; a: E_T_FF; b: E_T_FF; s.IND -> a.CLK {pend min 5ms}; a.EO -> b.CLK";
    let project = Project::spread(app, "A: s a; B: b").with(sensor()).file("fun4.toml", TIMES);
    assert_eq!(project.analyze("--device B")["assumptions"][0]["name"], "App.s.IND -> App.a.CLK");
}
