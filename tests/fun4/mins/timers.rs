//! The shortest time of a timer, as `[timing]` states it by a block.

use super::{TIMES, has_code_for_mins, incidents, triggers};
use crate::support::*;

/// `app` with the source `s`, whose output `T` nothing is known of, and these lines of `[timing]`.
fn project(app: &str, lines: &str) -> Project {
    Project::of(&format!("s: SETTER; {app}"))
        .with(Type::block("SETTER", " | IND(T) | | T: TIME"))
        .file("fun4.toml", format!("{TIMES}[timing]\n'App.s.IND' = 'pend min 1s'\n{lines}"))
}

const LOOP: &str = "d: E_DELAY; s.T => d.DT; s.IND -> d.START; d.EO -> d.START";
const SET: &str = "--set App.s.T=T#4ms --trigger App.s.IND --for 25ms";

#[test]
fn a_stated_time_gives_a_loop_its_rate_and_is_watched() {
    project(LOOP, "").check("--require-proof").exits(1);
    let project = project(LOOP, "'App.d' = 'min 10ms'");
    project.check("--require-proof").succeeds().says("min 10ms of `App.d`");
    let run = project.simulate(SET).succeeds();
    assert_eq!(run.milliseconds("d.EO"), [4, 8, 12, 16, 20, 24]);
    assert_eq!(incidents(&run, "early").len(), 7);
    run.says("`App.d` comes after 4.000 ms, and its `min` is 10.000 ms");
    assert_eq!(project.simulate(&SET.replace("T#4ms", "T#10ms")).succeeds().stderr, "");
}

#[test]
fn with_wait_a_timer_runs_for_its_min() {
    let cycle = "d: E_CYCLE; f: E_T_FF; s.T => d.DT; s.IND -> d.START; d.EO -> f.CLK";
    for app in [LOOP, cycle] {
        let run = project(app, "'App.d' = 'min 10ms wait'").simulate(SET).succeeds();
        assert_eq!((run.milliseconds("d.EO"), run.stderr.as_str()), (vec![10, 20], ""));
    }
}

#[test]
fn the_innermost_block_that_is_named_counts_also_inside_a_built_in_one() {
    let app = "Sub [GO | | T: TIME] { a: E_PULSE; b: E_PULSE; T => a.PT; T => b.PT; GO -> a.REQ; GO -> b.REQ }
        s.T => Sub.T; s.IND -> Sub.GO";
    let lines = "'App.Sub' = 'min 10ms wait'\n'app.sub.B' = 'min 20ms wait'";
    let run = project(app, lines).simulate(SET).succeeds();
    assert_eq!(run.milliseconds("Sub.a.CNF"), [0, 10]);
    assert_eq!(run.milliseconds("Sub.b.CNF"), [0, 20]);
}

#[test]
fn a_time_that_the_program_shows_needs_no_statement_and_refutes_a_longer_one() {
    let app = "Go: E_RESTART; d: E_DELAY(DT=T#10ms); Go.COLD -> d.START; d.EO -> d.START";
    let settings = format!("{TIMES}[timing]\n'App.d' = 'min 10ms'");
    assert!(!has_code_for_mins(&Project::of(app).file("fun4.toml", settings)));
    for (line, words) in [
        ("'App.d' = 'min 11ms'", "`min 11ms` is above the time of `App.d`, which is 10ms"),
        ("'App.Go' = 'min 1ms'", "`App.Go` holds no timer"),
        ("'App.e' = 'min 1ms'", "there is no block `App.e`"),
        ("'App.d.EO' = 'min 1ms'", "for an output, write `pend min 1ms`"),
        ("'App.d' = 'min 1ms queue 2'", "take only `min` and `wait`"),
        ("'App.d' = 'min 0s'", "`min` must be above 0"),
        ("'App.d' = 'min 1ms'\n'App.D' = 'min 2ms'", "given a `min` twice"),
    ] {
        project(app, line).check("").refuses(words);
    }
}

#[test]
fn a_delay_that_is_started_late_counts_from_its_last_expiry() {
    // The start from `t` has the baseline 1 ms, but runs at 13 ms, after the expiry at 10 ms.
    let app = "s: SENSOR; t: SENSOR; slow: E_T_FF; d: E_DELAY(DT=T#10ms); f: E_T_FF
        s.IND -> d.START; t.IND -> slow.CLK; slow.EO -> d.START; d.EO -> f.CLK";
    let times = "[wcet]\ndefault = '1us'\n'App.slow.CLK' = '12ms'";
    let project = Project::of(app).with(sensor()).file("fun4.toml", times);
    let options = triggers("s.IND", &[0]) + &triggers("t.IND", &[1]) + "--spend-wcet";
    assert_eq!(project.simulate(&options).succeeds().milliseconds("d.EO"), [10, 20]);
}
