//! With `wait`, an early release waits for its `min`.

use serde_json::json;

use super::{TIMES, button, has_code_for_mins, incidents, triggers};
use crate::support::*;

/// At start-up `s.IND` posts the numbers from 1 to 12 at once, and `p` gets them.
fn bouncing(timing: &str) -> Project {
    let contact = r#"#include "CONTACT.h"
        void fb_CONTACT_start(fb_CONTACT *self) {
            for (int16_t n = 1; n <= 12; n++) fb_CONTACT_post_IND(self, (fb_CONTACT_IND_data){.N = n});
        }"#;
    Project::of(&format!("s: CONTACT; p: PASS_INT; s.N => p.IN; s.IND -> p.REQ {{{timing}}}"))
        .with(Type::block("CONTACT", " | IND(N) | | N: INT"))
        .with(pass("INT"))
        .file("CONTACT.c", contact)
        .file("fun4.toml", TIMES)
}

#[test]
fn an_early_release_waits_and_a_timely_one_does_not() {
    let project = button("pend before 10ms min 20ms wait");
    let run = project.simulate(&triggers("s.IND", &[5, 6, 7, 50, 85, 200])).succeeds();
    assert_eq!(run.milliseconds("f.EO"), [5, 25, 45, 65, 85, 200]);
    assert_eq!(run.stderr, "");
}

#[test]
fn releases_keep_their_data_and_a_full_queue_ends_at_the_last_value() {
    let project = bouncing("pend before 10ms min 20ms wait");
    let run = project.simulate("").succeeds();
    assert_eq!(run.values("p.CNF", "OUT"), json!([1, 2, 3, 4, 5, 6, 7, 12]));
    assert_eq!(run.milliseconds("p.CNF"), [0, 20, 40, 60, 80, 100, 120, 140]);
    assert_eq!((incidents(&run, "merged").len(), incidents(&run, "lost").len()), (4, 0));
    run.says("warning: events merged by `App.s.IND -> App.p.REQ`: 4");

    let project = bouncing("pend min 20ms wait queue 2");
    project.check("--require-proof").succeeds().only_concludes("no deadline");
    for run in
        [project.fun4("run system.sys --for 200ms --trace json"), project.run_on(M0, "--for 100ms")]
    {
        let run = run.succeeds().says("warning: events merged by `App.s.IND -> App.p.REQ`: 10");
        assert_eq!(run.values("p.CNF", "OUT"), json!([1, 12]));
        assert!(run.milliseconds("p.CNF")[1] >= 20);
    }
}

#[test]
fn a_loop_without_a_time_of_its_own_runs_once_in_its_min() {
    let app = "Go: E_RESTART; f: E_T_FF; Go.COLD -> f.CLK; f.EO -> f.CLK {async min 10ms wait}";
    let project = Project::of(app).file("fun4.toml", TIMES);
    project.check("--require-proof").succeeds();
    assert_eq!(project.simulate("--for 35ms").succeeds().milliseconds("f.EO"), [0, 0, 10, 20, 30]);
}

#[test]
fn a_stop_cancels_an_expiry_that_waits() {
    let app = "s: SENSOR; t: SENSOR; d: E_DELAY(DT=T#1ms); f: E_T_FF
        s.IND -> d.START {pend min 2ms}; t.IND -> d.STOP; d.EO -> f.CLK {pend min 20ms wait}";
    let options = triggers("s.IND", &[0, 5, 30]) + &triggers("t.IND", &[10]);
    let run = Project::of(app).with(sensor()).simulate(&options).succeeds();
    assert_eq!((run.milliseconds("f.EO"), incidents(&run, "cancelled")), (vec![1, 41], vec![21]));
}

#[test]
fn a_message_waits_at_its_receiver_and_is_not_dropped() {
    let app = "s: SENSOR; a: E_T_FF; b: E_T_FF
        s.IND -> a.CLK {pend min 1ms}; a.EO -> b.CLK {async min 20ms wait}";
    let project = Project::spread(app, "A: s a; B: b").with(sensor());
    let run = project.simulate(&triggers("s.IND", &[1, 2, 3, 4])).succeeds();
    assert_eq!(run.milliseconds("b.EO"), [1, 21, 41, 61]);
}

#[test]
fn wait_goes_with_its_min_when_a_stronger_annotation_replaces_the_rest() {
    for (stronger, second) in [("pend before 5ms", 21), ("pend min 20ms", 2)] {
        let project = button("pend min 20ms wait")
            .file("fun4.toml", format!("[timing]\n'App.s.IND' = '{stronger}'"));
        let run = project.simulate(&triggers("s.IND", &[1, 2])).succeeds();
        assert_eq!(run.milliseconds("f.EO"), [1, second]);
    }
}

#[test]
fn a_min_that_the_program_keeps_anyway_costs_nothing() {
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#50ms); f: E_T_FF; g: E_T_FF
        Go.COLD -> c.START; c.EO -> f.CLK; f.EO -> g.CLK {async before 5ms min 20ms wait}";
    let project = Project::of(app).file("fun4.toml", TIMES);
    assert!(!has_code_for_mins(&project) && has_code_for_mins(&button("pend min 20ms")));
    let tasks = project.analyze("")["tasks"].clone();
    assert!(tasks.as_array().unwrap().iter().all(|task| task["queue"].as_u64() < Some(8)));
    project.fun4("translate system.sys --emit core -o core").succeeds();
}

#[test]
fn wait_is_refused_where_it_cannot_hold() {
    button("pend wait").check("").refuses("`wait` needs a `min`");
    button("pend min 1ms wait wait").check("").refuses("`wait` is given twice");
    let project = button("pend min 20ms wait");
    project.fun4("translate system.sys --emit core").refuses("cannot wait for its `min`");
    let sequenced = project.fun4("translate system.sys --sequencer");
    sequenced.refuses("cannot hold the `wait` of `App.s.IND -> App.f.CLK`");
    let core = Project::core("ISR Press { }\nReset { }")
        .file("fun4.toml", "[timing]\nPress = 'pend min 1ms wait'");
    core.check("").refuses("RTFM-core has no `wait`");
}

#[test]
fn a_source_waits_as_a_whole_but_a_less_urgent_receiver_of_its_data_can_wait_alone() {
    let project = |source: Type, urgent: &str, slow: &str| {
        let app = format!(
            "s: SENSOR; f: E_T_FF; g: E_T_FF; s.IND -> f.CLK {{pend before 1ms {urgent}}}
            s.IND -> g.CLK {{pend before 5ms {slow}}}"
        );
        Project::of(&app).with(source)
    };
    let with_data = || Type::block("SENSOR", " | IND(N) | | N: INT");
    for source in [sensor(), with_data()] {
        let checked = project(source, "min 20ms wait", "min 20ms").check("");
        checked.refuses("`App.s.IND -> App.g.CLK` lacks `min 20ms wait`");
    }
    let thinned = project(with_data(), "min 1ms", "min 20ms wait");
    let run = thinned.simulate(&triggers("s.IND", &[1, 2])).succeeds();
    assert_eq!([run.milliseconds("f.EO"), run.milliseconds("g.EO")], [[1, 2], [1, 21]]);
}
