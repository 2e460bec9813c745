//! What bad input is told. The snapshots pin the place, the words and the remedy.

use insta::assert_snapshot;

use crate::support::*;

fn refusal(project: Project) -> String {
    project.check("").exits(1).stderr
}

#[test]
fn all_independent_faults_of_a_network_come_in_one_run() {
    let app = "a: E_CTU(PV=-1, XV=1); b: E_PERMT; c: E_PERMIT; A: E_SR; d: E_T_FF
        a.CUO -> c.EJ; a.CUO -> b.EI; e.EO -> c.EI; c.EI -> a.CU; a.Q -> c.EI; d.EO -> d.CLK
        a.CV => c.PERMIT; d.Q => c.PERMIT";
    assert_snapshot!(refusal(Project::of(app)));
}

#[test]
fn faults_in_structured_text_point_into_the_xml() {
    let ty = Type::block("T", "REQ(IN) | CNF(OUT) | IN: DINT | OUT: INT")
        .ecc("S; R(first>CNF)", "S R REQ[IN < 1 & INN]; R S 1")
        .inside("<Algorithm Name=\"first\"><ST Text=\"IF IN &lt; 2 THEN&#10;OUT := IN; END_IF;&#13;&#10;OUT := SQRT('x'); EXIT;\"/></Algorithm>\n")
        .algorithm("second", "ALGORITHM second\n  OUT = 1;\n  OUT := (2;\n  OUT := 3\nEND_ALGORITHM");
    assert_snapshot!(refusal(Project::of("t: T; u: T").with(ty)));
}

#[test]
fn a_type_error_shows_its_column_behind_entities() {
    let ty = Type::block("T", "REQ(IN) | CNF(OUT) | IN: DINT | OUT: INT")
        .ecc("S; R(first>CNF)", "S R REQ[IN < 1 & INN]; R S 1")
        .inside("<Algorithm Name=\"first\"><ST Text=\"IF IN &lt; 2 THEN&#10;OUT := IN; END_IF;\"/></Algorithm>\n");
    let project = Project::of("t: T").with(ty);
    let (file, messages) = (project.read("T.fbt"), project.check("--format json").exits(1).json());
    let marked = |message: &serde_json::Value| {
        let line = file.lines().nth(message["line"].as_u64().unwrap() as usize - 1).unwrap();
        line[message["column"].as_u64().unwrap() as usize - 1..][..3].to_owned()
    };
    assert_eq!(
        messages["diagnostics"].as_array().unwrap().iter().map(marked).collect::<Vec<_>>(),
        ["INN", "IN;"]
    );
}

#[test]
fn faults_in_a_type() {
    let chart = Type::block("CHART", "REQ | CNF").ecc("S; R(nothing>CNFF)", "S Q REQ");
    let pins = Type::block("PINS", "REQ(X) | | A: INTT, a: INT, B: INT{2..1}");
    let own = Type::block("OWN", "REQ").network("again: OWN");
    let java = Type::block("JAVA", "REQ")
        .inside("<Algorithm Name=\"REQ\"><Other Language=\"Java\" Text=\"x();\"/></Algorithm>\n");
    assert_snapshot!(refusal(
        Project::of("a: CHART; b: PINS; c: OWN; d: JAVA")
            .with(chart)
            .with(pins)
            .with(own)
            .with(java)
    ));
}

#[test]
fn faults_in_the_settings() {
    let settings = "lib = ['nowhere']\nbreak-cycle = true\ndefault-event = 'later'\n[timing]\n'App.Lamp.E0' = 'async'\n'App.Lamp.EO -> App.Clock.STOP' = 'async'\n'App.Clock.EO' = 'async befor 1ms'\n";
    assert_snapshot!(refusal(Project::sample("blinker").file("fun4.toml", settings)));
    Project::sample("blinker").file("fun4.toml", "[timing").check("").refuses("not valid TOML");
}

#[test]
fn files_that_are_no_system() {
    for (content, words) in [
        (&b""[..], "there is no element"),
        (b"<System Name='x'>\n<Application>", "is never closed"),
        (b"<System Name='x'></Sistem>", "system.sys:1:18"),
        (b"<System Name='x' Name='y'/>", "duplicated attribute"),
        (b"<System/>", "`<System>` lacks its `Name`"),
        (b"<FBType Name='x'/>", "expected a `<System>`"),
        (b"<System Name='\xe4'/>", "not valid UTF-8"),
        (
            b"<!DOCTYPE s [<!ENTITY e SYSTEM 'file:///etc/passwd'>]><System Name='&e;'/>",
            "no predefined entity",
        ),
        (b"\x00\x01\x02\xff\xfe", "error[F0102]"),
    ] {
        Project::new().file("system.sys", content).check("").refuses(words);
    }
}

#[test]
fn each_code_is_in_the_manual() {
    let codes = std::fs::read_to_string(repository("crates/diagnostics/src/code.rs")).unwrap();
    let manual = std::fs::read_to_string(repository("docs/messages.md")).unwrap();
    let numbers: Vec<u32> =
        codes.lines().filter_map(|line| line.split_whitespace().next()?.parse().ok()).collect();
    assert!(numbers.len() > 30);
    assert_eq!(
        numbers
            .iter()
            .filter(|number| !manual.contains(&format!("| F{number:04} |")))
            .collect::<Vec<_>>(),
        [&0; 0]
    );
}
