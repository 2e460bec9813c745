//! Projects as the 4diac IDE and editors leave them: libraries, tags and encodings.

use crate::support::*;

fn constant(name: &str, value: i32) -> String {
    Type::block(name, &format!("REQ | CNF | | OUT: INT := {value}")).algorithm("REQ", "").file().1
}

fn manifest(name: &str, version: &str) -> String {
    format!(
        r#"<Manifest><Dependencies><Required SymbolicName="events" Version="3.0.0"/><Required SymbolicName="{name}" Version="{version}"/></Dependencies></Manifest>"#
    )
}

#[test]
fn libraries_are_found_through_links_and_manifests() {
    let links = [
        "virtual:/virtual",
        "ECLIPSE_HOME/typelibrary/events",
        "WORKSPACE_LOC/my%20types",
        "PARENT-1-PROJECT_LOC/near",
    ]
    .map(|uri| {
        format!("<link><name>x</name><type>2</type><locationURI>{uri}</locationURI></link>")
    });
    let names = ["Own", "Linked", "Near", "Required", "Indirect"];
    let network = names.map(|name| format!("{name}: {name}; Go.COLD -> {name}.REQ")).join("\n");
    let project = Project::new()
        .file("plant/.project", format!("<projectDescription><nature>org.eclipse.fordiac</nature><linkedResources>{}</linkedResources></projectDescription>", links.concat()))
        .file("plant/MANIFEST.MF", manifest("drives", "1.0.0"))
        .file("plant/sys/a.sys", system(&application("App", &format!("Go: E_RESTART; {network}"))))
        .file("plant/types/Own.fbt", constant("Own", 1))
        .file("plant/more/Box.fbt", Type::block("Box", "REQ | CNF | |").network("a: Own; b: Indirect").file().1)
        .file("my types/Linked.fbt", constant("Linked", 2))
        .file("near/Near.fbt", constant("Near", 3))
        .file(".lib/drives-1.0.0/MANIFEST.MF", manifest("base", "[1.0.0-2.0.0)"))
        .file(".lib/drives-1.0.0/typelib/Required.fbt", constant("Required", 4))
        .file(".lib/drives-2.0.0/typelib/Required.fbt", constant("Required", -4))
        .file(".lib/base-1.9.0/typelib/Indirect.fbt", constant("Indirect", -5))
        .file(".lib/base-1.10.0/MANIFEST.MF", manifest("drives", "1.0.0"))
        .file(".lib/base-1.10.0/typelib/Indirect.fbt", constant("Indirect", 5));
    let run = project.fun4("simulate plant/sys/a.sys --format json").succeeds();
    assert_eq!(names.map(|name| run.last(&format!("{name}.CNF"))["OUT"].clone()), [1, 2, 3, 4, 5]);
    project.fun4("check plant/more/Box.fbt --deny-warnings").succeeds();
    crate::support::run(project.command("check Box.fbt").current_dir(project.path("plant/more")))
        .succeeds();
}

#[test]
fn each_project_in_a_folder_has_its_own_types() {
    let project = ["one", "two"].iter().fold(Project::new(), |project, name| {
        let part = Type::block("Part", &format!("{name} | CNF | |")).algorithm(name, "");
        let whole =
            Type::block("Whole", "REQ | CNF | |").network(&format!("a: Part; REQ -> a.{name}"));
        project
            .file(&format!("{name}/a.sys"), system(""))
            .file(&format!("{name}/types/Part.fbt"), part.file().1)
            .file(&format!("{name}/Whole.fbt"), whole.file().1)
    });
    project.fun4("check . --deny-warnings").succeeds();
}

#[test]
fn tags_take_the_values_of_the_active_collection() {
    let tags = r#"<v:VirtualDNSManagement xmlns:v="x" activeVirtualDNS="//@availableDNSCollections.1">
        <availableDNSCollections><virtualDNSEntries name="host" value="wrong"/></availableDNSCollections>
        <availableDNSCollections><virtualDNSEntries name="host" value="plc:%port%"/>
        <virtualDNSEntries name="port" value="80"/><virtualDNSEntries name="loop" value="%loop%%loop%"/>
        </availableDNSCollections></v:VirtualDNSManagement>"#;
    let project = Project::of(
        "Go: E_RESTART; Show: OUT_ANY_CONSOLE(QI=1, LABEL='%loop%', IN='5% of %host%'); Go.COLD -> Show.REQ",
    );
    let run = project.file("virtualDNS.dns", tags).fun4("run system.sys --for 50ms").succeeds();
    assert_eq!(run.stdout, "%loop% = '5% of plc:80'\n");
}

#[test]
fn a_sample_gives_the_same_output_in_every_encoding() {
    let clean = Project::sample("cycle-repaired").edit("system.sys", "Count", "Zählung");
    let names: Vec<String> = clean
        .path("")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    let output = |project: &Project, system: &str| {
        let summary = run(project.command("translate --emit core").arg(system)).succeeds().stdout;
        (summary, run(project.command("simulate --format json").arg(system)).succeeds().stdout)
    };
    let expected = output(&clean, "system.sys");
    assert!(expected.1.contains("Zählung"));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{}", text.replace("UTF-8", "UTF-16"))
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let one_byte = |text: &str, name: &str| {
        text.replace("UTF-8", name).chars().map(|character| character as u8).collect()
    };
    type Encoding<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encodings: [Encoding<'_>; 6] = [
        &|text| format!("\u{feff}{text}").into(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| utf16(text, u16::to_le_bytes),
        &|text| utf16(&text.replace('\n', "\r\n"), u16::to_be_bytes),
        &|text| one_byte(text, "ISO-8859-1"),
        &|text| one_byte(&text.replace('\n', "\r\n"), "windows-1252"),
    ];
    for encode in encodings {
        let saved = names.iter().fold(Project::new(), |project, name| {
            let (stem, extension) = name.split_once('.').unwrap();
            project.file(
                &format!("Öl Pumpe/{stem}.{}", extension.to_uppercase()),
                encode(&clean.read(name)),
            )
        });
        assert_eq!(output(&saved, "Öl Pumpe/system.SYS"), expected);
    }
}

#[test]
fn leftovers_of_older_tools_load() {
    let random =
        r#"<Algorithm Name="REQ"><Other Language="AnyText" Text="VAL() = rand();"/></Algorithm>"#;
    let project = Project::of(
        r#"Go: E_RESTART; Dice: FB_RANDOM; List: IN_ARRAY; Go.COLD -> Dice.REQ
        <DataConnections><Connection dx1="4"/><Connection Source="Dice.VAL"/></DataConnections>"#,
    )
    .with(Type::block("FB_RANDOM", "REQ | CNF | | VAL: REAL").inside(random))
    .with(Type::block("IN_ARRAY", "REQ | CNF | | OUT: ARRAY"));
    let run = project.simulate("").succeeds().says("has no `Source`").says("has no `Destination`");
    assert_eq!(run.count("Dice.CNF"), 1);
}

#[test]
fn the_forms_of_4diac_1_and_fbdk_run() {
    let gate = r#"<!DOCTYPE FBType SYSTEM "http://127.0.0.1:9/LibraryElement.dtd">
        <FBType Name="GATE"><Identification Standard="61499-2"/><CompilerInfo header="package fb.rt;"><Compiler Language="Java"/></CompilerInfo>
        <InterfaceList><EventInputs><Event Name="EI"><With Var="G"/></Event></EventInputs><EventOutputs><Event Name="EO"/></EventOutputs>
        <InputVars><VarDeclaration Name="G" Type="BOOL" ArraySize="0"/></InputVars><OutputVars><VarDeclaration Name="N" Type="INT"/></OutputVars></InterfaceList>
        <BasicFB><ECC><ECState Name="START"/><ECState Name="EO"><ECAction Algorithm="ADD" Output="EO"/></ECState>
        <ECTransition Source="START" Destination="EO" Condition="EI&#38;G"/><ECTransition Source="EO" Destination="START" Condition="1"/></ECC>
        <Algorithm Name="ADD"><ST Text="n := add(n, 2);&#13;&#10;"/></Algorithm></BasicFB></FBType>"#;
    let blocks = "open: GATE(G=1); shut: GATE(G=0); open.EO -> shut.EI";
    let text = application("App", blocks).replace("SubAppNetwork", "FBNetwork")
        + &device("D", &[("R", &format!("{blocks}; START.COLD -> open.EI"))])
        + &mapping("App.open", "D.R.open")
        + &mapping("App.shut", "D.R.shut");
    let project = Project::new().file("system.sys", system(&text)).file("GATE.FBT", gate);
    let run = project.simulate("").succeeds();
    assert_eq!((run.count("open.EO"), run.count("shut.EO")), (1, 0));
    assert_eq!(run.last("open.EO")["N"], 2);
    let workspace = project.file("system.sys", r#"<a:AutomationSystem xmi:version="2.0"/>"#);
    workspace.check("").refuses("export the system");
}
