//! Devices, resources, mappings, and selecting a part of a system.

use crate::support::*;

const APP: &str =
    "c: E_CYCLE(DT=T#2ms); a: E_T_FF; d: E_DELAY(DT=T#3ms); spare: E_SR; c.EO -> a.CLK";

fn two_devices() -> Project {
    let devices = device("One", &[("R1", "START.COLD -> App.c.START"), ("R2", "")])
        + &device("Two", &[("R", "own: E_T_FF; START.COLD -> App.d.START; App.d.EO -> own.CLK")]);
    let mappings =
        mapping("App.c", "One.R1") + &mapping("App.a", "One.R2") + &mapping("App.d", "Two.R");
    Project::new().file("system.sys", system(&(application("App", APP) + &devices + &mappings)))
}

#[test]
fn each_device_gets_a_program_and_an_unmapped_block_a_warning() {
    let project = two_devices();
    project.fun4("translate system.sys").succeeds().says("`App.spare` is not mapped");
    assert!(
        project.read("fun4-out/One/app.c").contains("App_a")
            && project.read("fun4-out/Two/app.c").contains("Two_R_own")
    );
    project.check("--deny-warnings").exits(1);
    let events = project.simulate("--for 4ms").succeeds().events();
    assert_eq!(
        events,
        [
            "One.R1.START.COLD",
            "One.R2.START.COLD",
            "Two.R.START.COLD",
            "c.EO",
            "a.EO",
            "d.EO",
            "Two.R.own.EO",
            "c.EO",
            "a.EO"
        ]
    );
}

#[test]
fn a_selection_leaves_faults_elsewhere_out() {
    let project = two_devices()
        .edit("system.sys", "E_DELAY", "MISSING")
        .file("fun4.toml", "[timing]\n'App.d.EO' = 'async'");
    project.check("").refuses("`MISSING`");
    for options in ["--device one", "--only One"] {
        assert_eq!(
            project.tasks(options),
            ["One.R1.START.COLD -> c.START: 1", "c.EO -> a.CLK: 2 2ms"],
            "{options}"
        );
    }
    assert_eq!(project.tasks("--only One.R1"), ["One.R1.START.COLD -> c.START: 1"]);
    project.check("--device Three").exits(2).says("use one of: One, Two");
    project.check("--only App.nothing").exits(2).says("the system has no `App.nothing`");
}

#[test]
fn a_selected_application_is_started_by_its_resource() {
    assert_eq!(
        two_devices().simulate("--only App --for 4ms").succeeds().milliseconds("a.EO"),
        [2, 4]
    );
}

#[test]
fn pins_may_be_relative_to_the_selection() {
    let project = Project::of("s [] {a: E_T_FF}; broken: MISSING; broken.X -> s.Y {nonsense}");
    assert_eq!(
        project.simulate("--only App.s --trigger a.CLK --trigger App.s.a.CLK").succeeds().events(),
        ["s.a.EO", "s.a.EO"]
    );
}

#[test]
fn without_mappings_all_applications_share_one_device() {
    let inside = application("A", "x: E_RESTART")
        + &application("B", "x: E_RESTART")
        + &device("Idle", &[("R", "")]);
    let project = Project::new().file("system.sys", system(&inside));
    let analysis = project.fun4("analyze system.sys --format json").succeeds().json();
    assert_eq!(
        (analysis["devices"].as_array().unwrap().len(), text(&analysis["devices"][0]["name"])),
        (1, "Test")
    );
    assert_eq!(project.simulate("").succeeds().events(), ["A.x.COLD", "B.x.COLD"]);
}

#[test]
fn blocks_that_a_resource_repeats_exist_once() {
    let app = "a: E_T_FF; n: E_CTU; a.EO -> n.CU";
    let inside = application("App", app)
        + &device("D", &[("R", &format!("{app}; START.COLD -> a.CLK"))])
        + &mapping("App.a", "D.R.a")
        + &mapping("App.n", "D.R.n");
    let run = Project::new().file("system.sys", system(&inside)).simulate("").succeeds();
    assert_eq!(
        (run.events(), run.stderr.as_str()),
        (vec!["D.R.START.COLD".to_owned(), "a.EO".to_owned(), "n.CUO".to_owned()], "")
    );
}

#[test]
fn a_wrong_mapping_is_refused() {
    two_devices()
        .edit("system.sys", "To=\"One.R2\"", "To=\"One.R3\"")
        .check("")
        .refuses("there is no resource `One.R3`");
    two_devices()
        .edit("system.sys", "From=\"App.a\"", "From=\"App.aa\"")
        .check("")
        .refuses("there is no block `App.aa` to map");
}
