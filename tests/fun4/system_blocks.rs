//! Built-in blocks that depend on their instance, on the system around them, or on the host.

use serde_json::json;

use crate::support::*;

fn configured(name: &str, ty: &str, attribute: &str, value: &str) -> String {
    format!(r#"<FB Name="{name}" Type="{ty}"><Attribute Name="{attribute}" Value="{value}"/></FB>"#)
}

fn with_structures(project: Project) -> Project {
    project
        .with(Type::structure("Point", "x: INT := 7, y: INT{2} := [1, 2]").package("geo", &[]))
        .with(Type::structure("Line", "start: Point, label: STRING := 'a<b'").package("geo", &[]))
}

#[test]
fn structures_are_built_changed_and_taken_apart() {
    let project = Project::of(&format!(
        "Go: E_RESTART; {}; {}; {}
        Set: SET_STRUCT_VALUE(member=STRING#start.x, element_value=INT#9); Get: GET_STRUCT_VALUE(member='start.y')
        Go.COLD -> Join.REQ; Join.CNF -> Set.REQ; Set.CNF -> Get.REQ; Get.CNF -> Part.REQ; Part.CNF -> Widen.REQ
        Join.OUT => Set.in_struct; Set.out_struct => Get.in_struct; Set.out_struct => Part.IN; Part.start.x => Widen.IN",
        configured("Join", "eclipse4diac::convert::STRUCT_MUX", "StructuredType", "geo::Line"),
        configured("Part", "STRUCT_DEMUX", "StructuredType", "geo::Line"),
        configured("Widen", "F_MOVE", "DataType", "REAL"),
    ));
    let run = with_structures(project).simulate("").succeeds();
    assert_eq!(run.last("Join.CNF")["OUT"]["start"]["x"], 7);
    assert_eq!(run.last("Get.CNF"), json!({"QO": true, "output": [1, 2]}));
    assert_eq!(run.last("Part.CNF"), json!({"start": {"x": 9, "y": [1, 2]}, "label": "a<b"}));
    assert_eq!(run.last("Widen.CNF")["OUT"].as_f64(), Some(9.0));
}

#[test]
fn a_configuration_that_cannot_work_is_refused() {
    let line = configured("Join", "STRUCT_MUX", "StructuredType", "geo::Line");
    for (network, message) in [
        (configured("Join", "STRUCT_MUX", "StructuredType", "Circle"), "`Circle`"),
        (configured("Move", "F_MOVE", "DataType", "Circle"), "`Circle`"),
        ("Get: GET_STRUCT_VALUE(member='a + b')".to_owned(), "not the name of a member"),
        (
            format!("{line}; Get: GET_STRUCT_VALUE(member=end); Join.OUT => Get.in_struct"),
            "cannot work on",
        ),
        (format!("{line}; Get: GET_STRUCT_VALUE; Join.OUT.label => Get.member"), "not supported"),
        (format!("{line}; Fire: E_TRIG; Join.OUT.label => Fire.EVENTTYPE"), "not supported"),
    ] {
        with_structures(Project::of(&network)).check("").refuses(message).says("system.sys:");
    }
}

#[test]
fn a_failed_test_condition_fails_the_program() {
    for (check, status) in [("TRUE", 0), ("FALSE", 1)] {
        let project = Project::of(&format!(
            "Go: E_RESTART; Test: TEST_CONDITION(check={check}); End: STEST_END; Go.COLD -> Test.REQ; Test.CNF -> End.REQ"
        ));
        let run = project.fun4("run system.sys").exits(status);
        assert_eq!(run.stderr.contains("App.Test: the test condition is false"), status == 1);
    }
}

#[test]
fn a_block_knows_its_path_in_the_resource() {
    let network = "App.Sub.Whole: GetInstancePath; App.Sub.Parts: GetInstancePathAndName; App.Sub.Parts.Sep := '-'
        START.COLD -> App.Sub.Whole.REQ; START.COLD -> App.Sub.Parts.REQ";
    let run = Project::new()
        .file("a.fboot", boot_file(network))
        .fun4("simulate a.fboot --format json")
        .succeeds();
    assert_eq!(run.last("Res.App.Sub.Whole.CNF")["Path"], "App/Sub/Whole");
    assert_eq!(run.last("Res.App.Sub.Parts.CNF"), json!({"Path": "App-Sub", "Name": "Parts"}));
}

#[test]
fn a_trigger_fires_the_open_inputs_of_its_type_in_its_resource() {
    let near = "Fire: E_TRIG; Open: Part; Wired: Part; Box: Box; START.COLD -> Fire.REQ; START.STOP -> Wired.INIT
        Sub [IN | | |] { Deep: Part; IN -> Deep.INIT }";
    let project = Project::new()
        .file("system.sys", system(&device("D", &[("Near", near), ("Far", "Open: Part")])))
        .with(
            Type::block("Part", "INIT, REQ | INITO, CNF | |")
                .algorithm("INIT", "")
                .algorithm("REQ", ""),
        )
        .with(Type::block("Box", "REQ | CNF | |").network("Hidden: Part"))
        .edit("Part.fbt", r#""INIT" Type="Event""#, r#""INIT" Type="EInit""#);
    let mut events = project.simulate("").succeeds().events();
    events.retain(|event| !event.contains("START"));
    assert_eq!(events, ["D.Near.Open.INITO", "D.Near.Sub.Deep.INITO", "D.Near.Fire.CNF"]);
}

#[test]
fn a_csv_writer_writes_values_and_columns() {
    let project = Project::of(
        "Go: E_RESTART; Data: Data; Values: CSV_WRITER_3(QI=1, FILE_NAME=values.csv, SD_1=INT#-3, SD_2='it$'s')
        Columns: CSV_WRITER_2(QI=1, FILE_NAME=columns.csv); Lost: CSV_WRITER_1(QI=1, FILE_NAME=none/a.csv, SD_1=TRUE)
        Go.COLD -> Values.INIT; Go.COLD -> Columns.INIT; Go.COLD -> Lost.INIT; Go.COLD -> Data.REQ
        Data.CNF -> Values.REQ; Data.CNF -> Values.INIT; Data.CNF -> Columns.REQ; Data.CNF -> Lost.REQ
        Data.a => Values.SD_3; Data.a => Columns.SD_1; Data.b => Columns.SD_2",
    )
    .with(Type::block("Data", "REQ | CNF | | a: INT{2} := [1, 2], b: TIME{2} := [T#1s, T#2ms]").algorithm("REQ", ""));
    let run = project.simulate("").succeeds();
    assert_eq!(project.read("values.csv"), "-3; 'it$'s'; [1,2]; \n");
    assert_eq!(project.read("columns.csv"), "1; T#1s; \n2; T#2ms; \n");
    assert_eq!(run.values("Values.INITO", "STATUS"), json!(["OK", "File already opened"]));
    assert_eq!(run.last("Lost.INITO")["QO"], false);
    assert_eq!(run.last("Lost.CNF"), json!({"QO": false, "STATUS": "File not opened"}));
}

#[test]
fn the_times_of_real_time_blocks_are_annotations() {
    let project = Project::of(
        "Go: E_RESTART; Tick: RT_E_CYCLE(DT=T#20ms, Deadline=T#15ms, WCET=T#1ms); a: E_T_FF; b: E_T_FF
        Fork: RT_E_SPLIT(QI=1, Deadline_EO1=T#2ms, WCET_EO1=T#300us, Deadline_EO2=T#9ms)
        Go.COLD -> Fork.INIT; Fork.INITO -> Tick.START; Tick.EO -> Fork.EI; Fork.EO1 -> a.CLK; Fork.EO2 -> b.CLK {async before 5ms}",
    );
    let analysis = project.analyze("");
    let times = |entry: &str| {
        let task = analysis["tasks"]
            .as_array()
            .unwrap()
            .iter()
            .find(|task| task["entry"] == entry)
            .unwrap();
        [task["deadline_ns"].as_u64(), task["wcet_ns"].as_u64()]
            .map(|nanos| nanos.map(|nanos| nanos / 1000))
    };
    assert_eq!(times("App.Fork.EI"), [Some(15_000), Some(1000)]);
    assert_eq!(times("App.a.CLK"), [Some(2000), Some(300)]);
    assert_eq!(times("App.b.CLK"), [Some(5000), None]);
    assert_eq!(project.simulate("--for 50ms").succeeds().milliseconds("a.EO"), [20, 40]);
    let wired = Project::of("Time: TIME2TIME; Pass: RT_E_EC_COUPLER; Time.OUT => Pass.Deadline");
    wired.check("").succeeds().says("`App.Pass.Deadline` comes from a connection");
}

#[test]
fn a_block_that_is_only_an_interface_checks_but_does_not_build() {
    let project = Project::of("Go: E_RESTART; Send: SEND_RECV_1(SD_1=INT#1); Go.COLD -> Send.REQ");
    project.check("").succeeds();
    project.fun4("build system.sys").refuses("fun4 has only its interface");
}

#[test]
fn a_multiplexer_out_of_range_warns_and_the_program_still_passes() {
    let project =
        Project::of("Go: E_RESTART; Pick: F_MUX_2(K=2, IN1=INT#4, IN2=INT#5); Go.COLD -> Pick.REQ");
    assert_eq!(
        project.simulate("").succeeds().says("K selects no input").last("Pick.CNF")["OUT"],
        0
    );
}

#[test]
fn a_literal_beside_an_array_takes_the_type_of_its_elements() {
    let project = Project::of(
        "Go: E_RESTART; List: VALUES2ARRAY_2_INT; Set: SET_AT_INDEX(INDEX=1, VALUE=9)
        Go.COLD -> Set.REQ; List.OUT => Set.IN_ARRAY",
    );
    assert_eq!(project.simulate("").succeeds().last("Set.CNF")["OUT_ARRAY"], json!([0, 9]));
}

#[test]
fn a_service_block_with_other_pins_is_no_copy_of_a_built_in_one() {
    let project = Project::of("Go: E_RESTART; Own: ID; Go.COLD -> Own.GO");
    project.with(Type::block("ID", "GO | DONE | |")).check("").succeeds();
}
