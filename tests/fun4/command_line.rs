//! Exit statuses, formats, and the output folder.

use serde_json::json;

use crate::support::*;

/// Each file below a folder, with its content.
fn contents(project: &Project, folder: &str) -> Vec<(String, Vec<u8>)> {
    let root = project.path(folder);
    let entries = walkdir::WalkDir::new(&root).sort_by_file_name().into_iter().flatten();
    entries
        .map(|entry| {
            (
                entry.path().strip_prefix(&root).unwrap().display().to_string(),
                std::fs::read(entry.path()).unwrap_or_default(),
            )
        })
        .collect()
}

#[test]
fn a_wrong_call_exits_with_2() {
    let project = Project::sample("blinker");
    for (arguments, words) in [
        ("translate missing.sys", "cannot read missing.sys"),
        ("translate .", "is a folder"),
        ("check system.sys -L nowhere", "cannot read the library nowhere"),
        ("build system.sys --target z80", "one of: posix, sim"),
        ("translate system.sys -o system.sys/out", "cannot write to"),
        ("simulate system.sys --for soon", "`soon` is not a time"),
        ("simulate system.sys --trigger App.Lamp.CLOCK", "use one of: App.Lamp.CLK"),
        ("simulate system.sys --trigger App.Lamp.EO", "is computed by its block"),
        ("simulate system.sys --set App.Clock.DT=TRUE", "expected `TIME`, found `BOOL`"),
    ] {
        assert_eq!(project.fun4(arguments).exits(2).says(words).stdout, "", "{arguments}");
    }
}

#[test]
fn the_output_is_the_same_on_every_run_and_from_every_folder() {
    let project = Project::sample("control-loop");
    let first = project.fun4("translate system.sys -o a").succeeds().stdout;
    let second =
        run(project.command("translate ../system.sys -o ../b").current_dir(project.path("types")))
            .succeeds()
            .stdout;
    assert!(first == second && contents(&project, "a") == contents(&project, "b"));
}

#[test]
fn a_failed_command_leaves_the_earlier_output_as_it_was() {
    let project = Project::sample("blinker");
    run(project.command("build system.sys -o new/out").env("CC", "false"))
        .exits(2)
        .says("the C compiler failed");
    assert_eq!(contents(&project, "").len(), 2, "nothing but the folder and its system file");
    project.fun4("build system.sys").succeeds();
    let before = contents(&project, "fun4-out");
    let project = project.edit("system.sys", "500ms", "250ms");
    run(project.command("build system.sys").env("CC", "false")).exits(2);
    let project = project.edit("system.sys", "E_T_FF", "MISSING");
    project.fun4("translate system.sys").refuses("MISSING");
    assert!(contents(&project, "fun4-out") == before);
}

#[test]
fn stale_output_goes_and_the_users_own_files_stay() {
    let project = Project::sample("blinker").file("fun4-out/Blinker/notes.txt", "mine");
    project.fun4("build system.sys").succeeds();
    project.fun4("translate system.sys --emit core").succeeds();
    assert_eq!(
        contents(&project, "fun4-out/Blinker").iter().map(|(name, _)| name).collect::<Vec<_>>(),
        ["", "Blinker.core", "notes.txt"]
    );
    let project = project.file("fun4-out/Blinker/Makefile", "mine");
    project.fun4("translate system.sys").exits(2).says("a file that fun4 did not make");
    assert_eq!(project.read("fun4-out/Blinker/Makefile"), "mine");
}

#[test]
fn the_analysis_has_the_documented_fields() {
    let analysis =
        Project::sample("two-chains").fun4("analyze system.sys --format json").succeeds().json();
    assert_eq!(
        (&analysis["schema"], text(&analysis["devices"][0]["name"])),
        (&json!(1), "TwoChains")
    );
    insta::assert_snapshot!(
        serde_json::to_string_pretty(&analysis["devices"][0]["tasks"][1]).unwrap()
    );
}

#[test]
fn check_takes_type_files_and_folders_and_prints_json() {
    let project = Project::sample("two-chains");
    project.fun4("check . types/STEP.fbt").succeeds();
    let project = project.edit("types/STEP.fbt", "di + 1", "dj + 1");
    let messages =
        project.fun4("check . types/STEP.fbt --format json").exits(1).json()["diagnostics"].clone();
    let message = &messages[0];
    assert_eq!(
        json!([message["code"], message["severity"], message["line"], message["column"]]),
        json!(["F0302", "error", 32, 19])
    );
}

#[test]
fn the_built_in_library_passes_check() {
    Project::copy_of(&repository("fbtypes")).fun4("check events --deny-warnings").succeeds();
}
