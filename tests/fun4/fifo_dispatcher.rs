//! `fun4 analyze --dispatcher fifo`.

use serde_json::{Value, json};

use crate::support::*;

const TIMES: &str =
    "[fifo]\nt_Ws = '100ns'\nt_Wbr = '10ns'\nt_Ev = '1ns'\n[wcet]\ndefault = '1us'\n";

fn analyze(project: &Project) -> Run {
    project.fun4("analyze system.sys --dispatcher fifo --format json")
}

/// Of the last source.
fn finishes(run: &Run) -> (Vec<String>, Value) {
    let source = run.json()["devices"][0]["sources"].as_array().unwrap().last().unwrap().clone();
    let rows = source["blocks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| format!("{} {}", text(&row["entry"]).replace("App.", ""), row["finish_ns"]));
    (rows.collect(), source["queue_depth"].clone())
}

#[test]
fn the_sample_has_the_times_of_table_3() {
    let project = Project::sample("fifo-dispatcher");
    let (times, depth) = finishes(&analyze(&project).succeeds());
    assert_eq!(times[2..], ["FB3.EI 137640", "FB4.EI 181700", "FB5.EI 231190", "FB6.EI 276600"]);
    assert_eq!(depth, 4);
    insta::assert_snapshot!(project.fun4("analyze system.sys --dispatcher fifo").succeeds().stdout);
}

#[test]
fn each_time_is_the_worst_over_the_branches_and_composites_are_transparent() {
    let project = Project::of(
        "Go: E_RESTART; s: E_SWITCH; slow: E_SPLIT; quick: E_T_FF; w: WRAP
        Go.COLD -> s.EI; s.EO0 -> slow.EI; s.EO1 -> quick.CLK; s.EO1 -> w.EI; slow.EO2 -> w.EI",
    )
    .with(Type::block("WRAP", "EI |").network("t: E_T_FF; EI -> t.CLK"))
    .file("fun4.toml", format!("{TIMES}'App.slow.EI' = '5us'"));
    // After `slow`: one comparison for EO2, a fetch of the unconnected EO1, and one of EO2.
    let expected = ["s.EI 1100", "quick.CLK 2200", "slow.EI 6201", "w.t.CLK 7401"];
    assert_eq!(
        finishes(&analyze(&project).succeeds()),
        (expected.map(str::to_owned).to_vec(), json!(2))
    );
}

#[test]
fn an_event_that_is_still_queued_is_dropped_with_a_warning() {
    let project = Project::of(
        "Go: E_RESTART; m: E_MERGE; t: E_T_FF; Go.COLD -> m.EI1; Go.COLD -> m.EI2; m.EO -> t.CLK",
    )
    .file("fun4.toml", TIMES);
    let run = analyze(&project)
        .succeeds()
        .says("this runtime can drop `App.m.EO`, which is still queued");
    assert_eq!(finishes(&run).0, ["m.EI1 1100", "m.EI2 2111", "t.CLK 3211"]);
}

#[test]
fn a_loop_has_no_bound_and_what_is_missing_is_said() {
    let app = "Go: E_RESTART; a: E_SPLIT; b: E_SPLIT; c: E_SPLIT; Go.COLD -> a.EI; a.EO1 -> b.EI; b.EO1 -> c.EI; c.EO1 -> b.EI";
    let run = analyze(&Project::of(app).file("fun4.toml", TIMES)).succeeds();
    assert_eq!(finishes(&run).0, ["a.EI 1101", "b.EI null", "c.EI null"]);
    analyze(&Project::of(app).file("fun4.toml", "[fifo]\nt_Ws = '1us'"))
        .refuses("t_Wbr, t_Ev is not stated");
    let run = analyze(&Project::of(app).file("fun4.toml", TIMES.replace("default", "'App.a.EI'")))
        .succeeds();
    assert!(run.stdout.contains("`App.b.EI`: it has no execution time"));
}

#[test]
fn a_long_row_of_branches_merges_and_a_wide_one_meets_the_limit() {
    let switches = |wiring: fn(usize) -> String| {
        let blocks: String =
            (1..=40).map(|index| format!("s{index}: E_SWITCH; {}\n", wiring(index))).collect();
        analyze(
            &Project::of(&format!("Go: E_RESTART; s0: E_SWITCH; Go.COLD -> s0.EI\n{blocks}"))
                .file("fun4.toml", TIMES.replace("[fifo]", "[fifo]\nstate-limit = 2000")),
        )
    };
    let row =
        switches(|index| format!("s{0}.EO0 -> s{index}.EI; s{0}.EO1 -> s{index}.EI", index - 1))
            .succeeds();
    assert_eq!(finishes(&row).0[40], format!("s40.EI {}", 41 * 1100));
    switches(|index| format!("s0.EO0 -> s{index}.EI")).refuses("need more than 2000 states");
}
