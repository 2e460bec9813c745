//! Every form of annotation, and which wins.

use serde_json::json;

use crate::support::*;

const APP: &str = "s: S; a: E_T_FF; b: E_T_FF; s.IND -> a.CLK; s.IND -> b.CLK";

fn annotated() -> Project {
    Project::of(APP).with(Type::block("S", " | IND{RTFM=pend before 9ms min 20ms queue 5}"))
}

#[test]
fn each_spelling_gives_the_same_timing() {
    for written in [
        r#"><Attribute Name="RTFM" Type="STRING" Value="async before 1500us"/></Connection>"#,
        r#"><Attribute Name="rtfm" Value="'async before 1.5ms'"/></Connection>"#,
        r#"><Attribute Name="RTFM" Value="&apos;ASYNC  Before T#1ms500us&apos;"/></Connection>"#,
        r#" Comment="@rtfm async before 0.0015 s"/>"#,
        r#" Comment="Ask info@rtfm.example. @rtfm async before 1.5 ms&#10;More prose."/>"#,
    ] {
        let project =
            annotated().edit("system.sys", r#""a.CLK"/>"#, &format!(r#""a.CLK"{written}"#));
        assert_eq!(
            project.tasks(""),
            ["s.IND -> a.CLK: 2 1.5ms", "s.IND -> b.CLK: 1 9ms"],
            "{written}"
        );
    }
}

#[test]
fn a_connection_replaces_its_outputs_timing_but_keeps_min() {
    let tasks = annotated()
        .edit("system.sys", r#""a.CLK"/>"#, r#""a.CLK" Comment="@rtfm async"/>"#)
        .analyze("")["tasks"]
        .clone();
    let timing = |index: usize| {
        json!([
            tasks[index]["deadline_ns"],
            tasks[index]["min_interarrival_ns"],
            tasks[index]["queue"] == 5
        ])
    };
    assert_eq!(
        [timing(0), timing(1)],
        [json!([null, 20_000_000, false]), json!([9_000_000, 20_000_000, true])]
    );
}

#[test]
fn the_settings_are_strongest() {
    let project =
        annotated().edit("system.sys", r#".CLK"/>"#, r#".CLK" Comment="@rtfm async before 5ms"/>"#);
    let project = project.file(
        "fun4.toml",
        "[timing]\n\"app.s.ind->App.b.CLK\" = 'pend before 1ms'\nApp.s.IND = 'pend before 3ms'",
    );
    assert_eq!(project.tasks(""), ["s.IND -> a.CLK: 1 3ms", "s.IND -> b.CLK: 2 1ms"]);
}

#[test]
fn a_connection_can_make_an_async_output_sync() {
    let ty = Type::block("T", "REQ | CNF{RTFM=async}").algorithm("REQ", "");
    let project = Project::of("Go: E_RESTART; t: T; a: E_T_FF; b: E_T_FF; Go.COLD -> t.REQ; t.CNF -> a.CLK {sync}; t.CNF -> b.CLK").with(ty);
    assert_eq!(project.tasks(""), ["Go.COLD -> t.REQ: 1", "t.CNF -> b.CLK: 1"]);
}

#[test]
fn an_annotation_counts_on_any_part_of_a_connection_through_a_subapplication() {
    let project = Project::of("s: SENSOR; u [I] {a: E_T_FF; b: E_T_FF; I -> a.CLK; I -> b.CLK {async before 1ms}}; s.IND -> u.I {async before 2ms}").with(sensor());
    assert_eq!(project.tasks(""), ["s.IND -> u.a.CLK: 1 2ms", "s.IND -> u.b.CLK: 2 1ms"]);
    let project =
        project.file("fun4.toml", "[timing]\n'App.s.IND -> App.u.I' = 'async before 7ms'");
    assert_eq!(project.tasks(""), ["s.IND -> u.a.CLK: 1 7ms", "s.IND -> u.b.CLK: 1 7ms"]);
}

#[test]
fn the_command_line_overrides_the_default_event() {
    let project =
        Project::of("Go: E_RESTART; a: E_T_FF; b: E_T_FF; Go.COLD -> a.CLK; a.EO -> b.CLK")
            .file("fun4.toml", "default-event = 'async'");
    assert_eq!((project.tasks("").len(), project.tasks("--default-event sync").len()), (2, 1));
}

#[test]
fn a_wrong_timing_is_refused() {
    for (timing, words) in [
        ("asnyc", "did you mean `async`?"),
        ("sync before 1ms", "`sync` takes no options"),
        ("pend after 1ms", "`after` is for `async` only"),
        ("async before", "`before` lacks its value"),
        ("async before 5", "`5` is not a time"),
        ("async before 0ms", "`before` must be above 0"),
        ("async before 1ms before 2ms", "given twice"),
        (
            "async before 30ms",
            "the deadline 30ms of `App.s.IND -> App.a.CLK` is above its inter-arrival time 20ms",
        ),
        ("async queue 0", "not a valid queue"),
        ("async, min 1ms", "expected `sync`, `async` or `pend`"),
        ("sync", "`App.s.IND` is a source"),
    ] {
        annotated()
            .edit("system.sys", r#""a.CLK"/>"#, &format!(r#""a.CLK" Comment="@rtfm {timing}"/>"#))
            .check("")
            .refuses(words);
    }
    Project::of("c: E_CYCLE(DT=T#1ms); a: E_T_FF; c.EO -> a.CLK {async before 2ms}")
        .check("")
        .refuses("above its inter-arrival time 1ms");
    Project::of(
        "c: E_CYCLE(DT=T#9ms); a: E_T_FF; b: E_T_FF; c.EO -> a.CLK; a.EO -> b.CLK {async min 1ms}",
    )
    .check("")
    .refuses("inherited deadline 9ms");
}

#[test]
fn a_timing_in_the_wrong_place_is_refused() {
    Project::of("a: E_T_FF; b: E_PERMIT; a.Q => b.PERMIT {async}")
        .check("")
        .refuses("a data connection takes no timing");
    Project::of("t: T")
        .with(Type::block("T", "REQ{RTFM=async}"))
        .check("")
        .refuses("an input event takes no timing");
    Project::of(r#"<FB Name="a" Type="E_SR" Comment="@rtfm async"/>"#)
        .check("")
        .refuses("a block takes no timing");
}

#[test]
fn execution_times_are_validated() {
    let project = |key: &str| {
        Project::sample("two-chains")
            .file("fun4.toml", format!("[wcet]\ndefault = '2us'\n'{key}' = '1us'"))
    };
    project("step.I1").check("").succeeds();
    project("STEP.i9").check("").refuses("`STEP.i9`");
    project("App.a9.i1").check("").refuses("`App.a9.i1`");
    Project::sample("two-chains")
        .edit("types/STEP.fbt", "T#5ms", "soon")
        .check("")
        .refuses("`soon` is not a time");
    Project::sample("two-chains")
        .edit("types/STORE.fbt", "@wcet 5ms", "@wcet 5 ms, measured")
        .check("")
        .succeeds();
    Project::sample("two-chains")
        .edit("types/STORE.fbt", "@wcet 5ms", "@wcet 5")
        .check("")
        .refuses("`5` is not a time");
}
