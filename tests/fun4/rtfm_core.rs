//! `--emit core`.

use crate::support::*;

fn translate(project: &Project, options: &str) -> String {
    project.fun4(&format!("translate system.sys --emit core -o out {options}")).succeeds();
    let files: Vec<_> = walkdir::WalkDir::new(project.path("out"))
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file())
        .collect();
    assert!(files.len() == 1 && files[0].path().extension().unwrap() == "core");
    std::fs::read_to_string(files[0].path()).unwrap()
}

/// That compiler exits with 0 after an error too.
fn assert_accepted(name: &str, project: Project) {
    let text = translate(&project, "");
    let Some(mut compiler) = peer("RTFM_CORE") else { return };
    let project = project.file("app.core", text);
    let printed = run(compiler.arg(project.path("app.core"))).stderr;
    assert!(printed.contains("Compilation finished"), "{name}: {printed}");
    let generated = project.read("app.c");
    let mut definitions: Vec<&str> =
        generated.lines().filter(|line| line.starts_with("void ") && line.contains('{')).collect();
    let count = definitions.len();
    definitions.sort_unstable();
    definitions.dedup();
    assert_eq!(definitions.len(), count, "{name}: the compiler gave two instances one name");
}

#[test]
fn the_original_compiler_accepts_each_valid_sample() {
    crate::samples::valid_samples()
        .iter()
        .for_each(|name| assert_accepted(name, Project::sample(name)));
}

#[test]
fn the_original_compiler_accepts_what_its_dialect_makes_awkward() {
    let start = "Go: E_RESTART; s: E_SPLIT; m: E_MERGE; t: E_T_FF; Go.COLD -> s.EI";
    for (name, app) in [
        (
            "two loops in one chain",
            "s.EO1 -> s.EI {async after 1ms}; s.EO2 -> s.EI {async after 2ms}",
        ),
        (
            "pend without a deadline",
            "s.EO1 -> t.CLK {pend}; x: SENSOR; x.IND -> m.EI1; x.IND -> m.EI2",
        ),
        (
            "one claim twice",
            "s.EO1 -> m.EI1; s.EO2 -> m.EI2; m.EO -> t.CLK {async before 1.5ms}; x: SENSOR; x.IND -> m.EI1 {pend before 1ms}",
        ),
        ("brackets in a string", "o: OUT_ANY_CONSOLE(LABEL='<# (* #> *)', IN=1); s.EO1 -> o.REQ"),
    ] {
        assert_accepted(name, Project::of(&format!("{start}; {app}")).with(sensor()));
    }
}

#[test]
fn two_chains_claims_its_three_protected_resources() {
    let text = translate(&Project::sample("two-chains"), "");
    insta::assert_snapshot!(text.split_once("\n<#\n").unwrap().1);
}

#[test]
fn what_the_dialect_cannot_express_is_refused_by_name() {
    for (app, words) in [
        ("d: E_DELAY; p: PASS_TIME; p.OUT => d.DT", "`App.d`: its time is not a constant"),
        ("d: E_RDELAY(DT=T#1s)", "`App.d`: a waiting release cannot be moved"),
        ("d: E_CYCLE(DT=T#1500ns)", "`App.d`: its time is not a whole number of microseconds"),
        (
            "d: E_CYCLE(DT=T#1s); s.IND -> d.START",
            "`App.d`: it recurs, and an interrupt can start it",
        ),
        (
            "s.IND -> t.CLK {async priority 2}",
            "`App.s.IND -> App.t.CLK`: its priorities come from deadlines",
        ),
        (
            "s.IND -> t.CLK {async queue 2}",
            "`App.s.IND -> App.t.CLK`: a task has one waiting release",
        ),
        (
            "Go: E_RESTART; Go.COLD -> t.CLK; t.EO -> t.CLK {pend before 1s}",
            "`App.t.EO -> App.t.CLK`: a loop cannot be closed by `pend`",
        ),
    ] {
        let project =
            Project::of(&format!("s: SENSOR; t: E_T_FF; {app}")).with(sensor()).with(pass("TIME"));
        project.fun4("translate system.sys --emit core").refuses(words);
        assert!(!project.path("fun4-out").exists());
    }
}
