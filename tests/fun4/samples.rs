//! The samples do what their comments say.

use serde_json::json;

use crate::support::*;

pub fn valid_samples() -> Vec<String> {
    let names = std::fs::read_dir(repository("samples"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name != "cycle-rejected").collect()
}

#[test]
fn each_builds_without_a_warning_and_without_a_heap() {
    for name in valid_samples() {
        let project = Project::sample(&name);
        assert_eq!(
            run(project.command("build system.sys -o out").env("CFLAGS", OPTIMIZED))
                .succeeds()
                .stderr,
            "",
            "{name}"
        );
        let device =
            std::fs::read_dir(project.path("out")).unwrap().next().unwrap().unwrap().path();
        let symbols =
            run(std::process::Command::new("nm").arg(device.join("app.elf"))).succeeds().stdout;
        assert!(
            symbols.contains("rtfm_startup") && !symbols.contains("alloc"),
            "{name}: {symbols}"
        );
    }
}

#[test]
fn the_blinker_toggles_twice_a_second() {
    let run = Project::sample("blinker").simulate("--for 2s").succeeds();
    assert_eq!(run.milliseconds("Lamp.EO"), [500, 1000, 1500, 2000]);
    assert_eq!(run.values("Lamp.EO", "Q"), json!([true, false, true, false]));
    insta::assert_snapshot!(
        Project::sample("blinker").fun4("simulate system.sys --for 1s").succeeds().stdout
    );
}

#[test]
fn two_chains_has_the_tasks_and_resources_of_the_paper() {
    let projects = [Some(repository("samples/two-chains")), shared("cases/two-chains")];
    for project in projects.iter().flatten().map(|folder| Project::copy_of(folder)) {
        assert_eq!(project.tasks(""), ["Ea1.o1 -> a1.i1: 1 100ms", "Ec1.o1 -> c1.i1: 2 30ms"]);
        assert_eq!(project.protected(""), ["App.b1: 2", "App.m.OUT_1: 2", "App.m: 2"]);
    }
}

#[test]
fn two_chains_runs_the_urgent_chain_first_and_takes_one_lock() {
    let project = Project::sample("two-chains");
    let run = project
        .simulate("--trigger App.Ea1.o1 --trigger App.Ec1.o1 --trigger App.Ec1.o1@60ms")
        .succeeds();
    assert_eq!(run.values("m.EO", "OUT_1"), json!([2, 101, 2]));
    assert_eq!(run.values("b2.o1", "d"), json!([3, 106]));
    insta::assert_snapshot!(
        "two_chains_summary",
        project.fun4("translate system.sys").succeeds().stdout
    );
    let code = project.read("fun4-out/TwoChains/app.c");
    assert_eq!(code.matches("rtfm_lock(").count(), 1);
    insta::assert_snapshot!("two_chains_c", code);
}

#[test]
fn the_control_loop_settles_at_its_setpoint_without_drift() {
    let run = Project::sample("control-loop").simulate("").succeeds();
    assert_eq!(run.milliseconds("In.DR"), Vec::from_iter((1..=100).map(|period| period * 100)));
    assert!((run.last("In.DR")["LEVEL"].as_f64().unwrap() - 50.0).abs() < 0.01);
}

#[test]
fn the_cycle_is_rejected_and_its_repair_counts_to_five() {
    insta::assert_snapshot!(Project::sample("cycle-rejected").check("").exits(1).stderr);
    assert_eq!(
        Project::sample("cycle-repaired").fun4("run system.sys").succeeds().stdout,
        "Count = 5\n"
    );
    assert_eq!(
        Project::sample("cycle-rejected").simulate("--break-cycles").succeeds().stdout,
        Project::sample("cycle-repaired").simulate("").stdout
    );
}

#[test]
fn each_key_from_the_keyboard_thread_toggles_the_lamp() {
    let project = Project::sample("service-blocks").file("keys", "abc");
    let keys = std::fs::File::open(project.path("keys")).unwrap();
    let typed = run(project.command("run system.sys --for 500ms").stdin(keys)).succeeds();
    assert_eq!(typed.stdout, "lamp on\nlamp off\nlamp on\n");
    assert_eq!(project.simulate("--trigger App.Keys.IND").succeeds().count("Lamp.CNF"), 1);
}
