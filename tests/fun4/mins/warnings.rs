//! Without `wait`, the program warns when a `min` is broken.

use super::{TIMES, button, incidents, triggers};
use crate::support::*;

#[test]
fn the_simulator_tells_of_each_early_release_and_delivers_it() {
    let (project, options) = (button("pend min 20ms"), triggers("s.IND", &[0, 20, 39, 59, 60]));
    let run = project.simulate(&options).succeeds();
    assert_eq!(run.milliseconds("f.EO"), [0, 20, 39, 59, 60]);
    assert_eq!(incidents(&run, "early"), [39, 60]);
    assert_eq!(run.stderr.matches("`min` broken at").count(), 1);
    run.says("`App.s.IND -> App.f.CLK` comes after 19.000 ms, and its `min` is 20.000 ms")
        .says("warning: `min` broken by `App.s.IND -> App.f.CLK`: 2");
    let text = project.fun4(&format!("simulate system.sys {options}")).succeeds().stdout;
    assert!(text.contains("39ms  early: App.s.IND -> App.f.CLK"), "{text}");
}

#[test]
fn a_divider_is_watched_on_posix_and_on_a_board_and_calls_the_hook() {
    let hook = r#"#include "rtfm.h"
        void rtfm_on_early(const char *name, rtfm_time time, rtfm_time min) {
            rtfm_console_begin();
            rtfm_console_write(name, time == 20000000 && min == 21000000 ? 7 : 0);
            rtfm_console_end();
        }"#;
    // `g` gets every second tick, at one priority with its sender.
    let project = |min: &str| {
        let app = format!(
            "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); f: E_T_FF; p: E_PERMIT; g: E_T_FF; Go.COLD -> c.START
            c.EO -> f.CLK; f.EO -> p.EI; f.Q => p.PERMIT; p.EO -> g.CLK {{async min {min}}}"
        );
        let settings = format!("sources = ['hook.c']\n{TIMES}");
        Project::of(&app).file("hook.c", hook).file("fun4.toml", settings)
    };
    let kept = project("20ms").run_on(M3, "--for 55ms").succeeds();
    assert_eq!(kept.stderr, "");
    let broken = project("21ms");
    let on_posix = broken.fun4("run system.sys --for 55ms --trace json");
    for run in [on_posix, broken.run_on(M3, "--for 55ms").succeeds()] {
        assert_eq!(incidents(&run, "early").len(), 2);
        assert_eq!(run.console().iter().filter(|line| line.ends_with(": App.p.E")).count(), 2);
        run.says("warning: `min` broken by `App.p.EO -> App.g.CLK`: 2");
    }
}
