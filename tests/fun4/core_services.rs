//! Service blocks in RTFM-core.

use serde_json::json;

use crate::support::*;

const ENCODER: &str = r#"#> struct state { int edges; }; static int all_edges; <#
    Reset { #> self->COUNT = 100; <# }
    Func void REQ() { claim Bus { #> self->COUNT = (int16_t)all_edges; <# } emit CNF; }
    ISR before 1ms edge {
        claim Bus { #> all_edges++; <# }
        claim self { #> self->COUNT += ++state->edges; <# emit IND; }
    }"#;

fn encoders(code: &str) -> Project {
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); a: ENCODER; b: ENCODER; p: PASS_INT; Go.COLD -> c.START; c.EO -> a.REQ
        a.IND -> p.REQ; a.COUNT => p.IN";
    let ty = Type::block("ENCODER", "REQ | CNF(COUNT), IND(COUNT) | GAP: TIME | COUNT: INT");
    Project::of(app).with(ty).with(pass("INT")).file("ENCODER.core", code)
}

#[test]
fn each_instance_has_its_interrupt_and_its_state() {
    let project = encoders(ENCODER);
    let options =
        "--for 15ms --trigger App.a.edge@1ms --trigger App.b.edge@2ms --trigger App.a.edge@3ms";
    for run in [project.simulate(options), project.run_on(M3, options)].map(Run::succeeds) {
        assert_eq!(run.values("p.CNF", "OUT"), json!([101, 103]));
        assert_eq!(
            (run.last("b.IND"), run.last("a.CNF")),
            (json!({"COUNT": 101}), json!({"COUNT": 3}))
        );
    }
}

#[test]
fn its_tasks_and_claims_are_in_the_ceilings_and_the_response_times() {
    let settings = "[timing]\nApp.a.edge = 'pend min 2ms'\nApp.b.edge = 'pend min 2ms'\n[wcet]\ndefault = '10us'\n'ENCODER.REQ.Bus' = '500us'";
    let project = encoders(ENCODER).file("fun4.toml", settings);
    assert_eq!(project.protected(""), ["App.a.COUNT: 3", "App.a: 3", "ENCODER.Bus: 3"]);
    assert!(project.tasks("").contains(&"a.IND -> p.REQ: 3 1ms".to_owned()));
    let analysis = project.analyze("");
    let edge = analysis["tasks"]
        .as_array()
        .unwrap()
        .iter()
        .find(|task| task["entry"] == "App.b.edge")
        .unwrap();
    assert_eq!((&edge["wcet_ns"], &edge["blocking_ns"]), (&json!(30_000), &json!(510_000)));
    project
        .edit("fun4.toml", "500us", "990us")
        .check("")
        .refuses("`App.b.edge -> App.b.edge` can miss its deadline");
}

#[test]
fn what_breaks_the_rules_of_a_block_is_refused() {
    for (old, new, words) in [
        (
            "claim self { #> self->COUNT += ++state->edges; <# emit IND; }",
            "emit IND;",
            "without holding it",
        ),
        ("all_edges++;", "self->COUNT++;", "without holding it"),
        ("Func void REQ", "Func void Request", "add `Func void REQ() { }`"),
        ("emit CNF", "emit DONE", "DONE"),
        ("emit CNF;", "async after COUNT edge();", "no input `COUNT` of type TIME"),
    ] {
        encoders(&ENCODER.replace(old, new)).check("").refuses(words).says("ENCODER.core:");
    }
    encoders(ENCODER).file("ENCODER.c", "").check("").refuses("has C beside this file too");
    let looped = encoders(ENCODER)
        .file("system.sys", system(&application("App", "a: ENCODER; a.CNF -> a.REQ")));
    looped.check("").refuses("synchronous cycle");
}
