//! The lines that a missing bound prints give the proof when they are pasted into `fun4.toml`.

use std::collections::BTreeMap;

use super::{CONTROL, DEFAULT_TIME, TARGETS, is_proven, project};
use crate::support::*;

/// A service block that gives a time of which nothing is known.
const DIAL: &str = "Dial: DIAL; Pid.CNF -> Dial.REQ\n";

fn dial() -> Type {
    Type::block("DIAL", "REQ{Emits=CNF} | CNF(T) | | T: TIME")
}

/// The entries of `text` that stand alone on their lines, by their table and their key.
fn entries(text: &str) -> Vec<((String, String), String)> {
    let (mut table, mut found) = ("", Vec::new());
    for line in text.lines().map(str::trim) {
        if ["[timing]", "[wcet]", "[interrupts]"].contains(&line) {
            table = line;
        } else if let Some((key, value)) = line.split_once(" = ")
            && (key.starts_with('"') || key == "default")
        {
            found.push(((table.to_owned(), key.to_owned()), value.to_owned()));
        }
    }
    found
}

/// Pastes the lines of one run, which must give the proof. Returns what that run has printed.
#[track_caller]
fn mend(project: &Project, target: &str) -> String {
    let before = project.read("fun4.toml");
    let printed = project.check(&format!("--require-proof --target {target}")).exits(1).stderr;
    let mut merged = BTreeMap::from_iter(entries(&before));
    for (key, value) in entries(&printed) {
        let is_told = printed.contains(&format!("is there for `{}`", key.1.trim_matches('"')));
        assert_eq!(merged.insert(key, value).is_some(), is_told, "{printed}");
    }
    let (mut settings, mut last) = (String::new(), "");
    for ((table, key), value) in &merged {
        if std::mem::replace(&mut last, table) != table {
            settings += &format!("{table}\n");
        }
        settings += &format!("{key} = {value}\n");
    }
    println!("{printed}\n{settings}");
    std::fs::write(project.path("fun4.toml"), settings).unwrap();
    is_proven(project, target);
    std::fs::write(project.path("fun4.toml"), before).unwrap();
    printed
}

/// [`mend`] on both targets, where the message has all of `wanted` and none of `hidden`.
#[track_caller]
fn mends(project: &Project, wanted: &[&str], hidden: &[&str]) {
    for target in TARGETS {
        let printed = mend(project, target);
        assert!(wanted.iter().all(|words| printed.contains(words)), "{printed}");
        assert!(!hidden.iter().any(|words| printed.contains(words)), "{printed}");
    }
}

#[test]
fn an_execution_time() {
    let app =
        format!("{CONTROL}W: WORK; Ton: E_TON(PT=T#1s); Pid.CNF -> Ton.REQ; Ton.CNF -> W.REQ");
    let lines = ["\"App.W.REQ\" = \"1us\"", "default = \"1us\"", "`App.Ton`"];
    mends(&project(&app, "[wcet]\n\"App.Pid.REQ\" = \"1ms\""), &lines, &["App.Ton.", "E_TON.fbt"]);
}

#[test]
fn an_inter_arrival_time_with_the_options_that_are_there() {
    let app = format!(
        "{CONTROL}B: IN; V: WORK; W: WORK; X: WORK; B.IND -> V.REQ {{pend before 2s queue 3}}
        B.IND -> W.REQ {{async after 1ms before 5ms}}; B.IND -> X.REQ"
    );
    let settings =
        format!("{DEFAULT_TIME}[timing]\n\"app.b.ind->App.X.REQ\" = \"pend before 7ms\"");
    let lines = [
        "\"App.B.IND -> App.V.REQ\" = \"pend before 2s queue 3 min 2s\"",
        "\"App.B.IND -> App.W.REQ\" = \"async after 1ms before 5ms min 100ms\"",
        "\"app.b.ind->App.X.REQ\" = \"pend before 7ms min 100ms\"",
    ];
    mends(&project(&app, &settings), &lines, &[]);
}

#[test]
fn an_inter_arrival_time_in_subapplications_composites_and_adapters() {
    let app = format!(
        "{CONTROL}Sub [ | OUT | | ] {{ B: IN; B.IND -> OUT }}; W: WORK; Sub.OUT -> W.REQ {{pend before 5ms}}
        Box: BOX; Key: KEY; Door: DOOR; Key.p <=> Door.s"
    );
    let project = project(&app, DEFAULT_TIME)
        .with(Type::block("BOX", " | EO").network("B: IN; B.IND -> EO {pend before 6ms}"))
        .with(Type::adapter("PRESS", " | IND"))
        .with(Type::block("KEY", " | | | | | p: PRESS").network("B: IN; B.IND -> p.IND"))
        .with(Type::block("DOOR", " | | | | | | s: PRESS").ecc("S; T", "S T s.IND; T S 1"));
    let keys =
        ["\"App.Sub.B.IND -> App.W.REQ\"", "\"App.Box.B.IND -> App.Box.EO\"", "-> App.Key.p.IND\""];
    mends(&project, &keys, &[]);
}

#[test]
fn an_output_that_only_stores_data() {
    let project = project(&format!("{CONTROL}S: LEVEL"), DEFAULT_TIME)
        .with(Type::block("LEVEL", " | IND(X) | | X: INT"));
    let line = "\"App.S.IND\" = \"pend min 100ms\"";
    mends(&project, &[line], &[]);
    project.check("--deny-warnings").succeeds().says("note[F0711]").says(line);
}

#[test]
fn an_idle_interrupt() {
    let settings = format!("{DEFAULT_TIME}[interrupts]\n\"App.B.IND\" = 24");
    let project = project(&format!("{CONTROL}B: IN"), &settings);
    assert!(mend(&project, M3).contains("\"App.B.IND\" = \"pend min 100ms\""));
    is_proven(&project, "posix");
}

#[test]
fn a_cycle_and_a_delay_of_unknown_time() {
    let app = format!(
        "{CONTROL}{DIAL}C: E_CYCLE; V: WORK; Dial.CNF -> C.START; Dial.T => C.DT; C.EO -> V.REQ {{async before 5ms}}
        D: E_DELAY; W: WORK; Dial.CNF -> D.START; Dial.T => D.DT; D.EO -> W.REQ; W.CNF -> D.START"
    );
    let lines = ["\"App.C\" = \"min 100ms\"", "\"App.D\" = \"min 100ms\""];
    mends(&project(&app, DEFAULT_TIME).with(dial()), &lines, &[]);
}

#[test]
fn a_delay_that_the_program_can_set_to_zero_has_to_wait() {
    let app = format!(
        "{CONTROL}Phase: E_T_FF; Time: F_SEL(IN0=T#0s, IN1=T#6s); D: E_DELAY; Phase.Q => Time.G; Time.OUT => D.DT
        Go.COLD -> Phase.CLK; Phase.EO -> Time.REQ; Time.CNF -> D.START; D.EO -> Phase.CLK {{async before 5ms}}"
    );
    mends(&project(&app, DEFAULT_TIME), &["\"App.D\" = \"min 100ms wait\""], &[]);
}

#[test]
fn the_timers_inside_a_built_in_block() {
    let app = format!(
        "{CONTROL}{DIAL}Blink: E_BLINK; W: WORK; Dial.CNF -> Blink.START; Blink.CNF -> W.REQ
        Dial.T => Blink.TIMELOW; Dial.T => Blink.TIMEHIGH"
    );
    let project = project(&app, DEFAULT_TIME).with(dial());
    mends(&project, &["\"App.Blink\" = \"min 100ms\""], &["App.Blink.", "E_BLINK.fbt"]);
    let stated = format!("{DEFAULT_TIME}[timing]\n\"App.Blink\" = \"min 1s\"");
    let late = project.file("fun4.toml", stated.replace("10us", "40ms"));
    let printed = late.check("").refuses("`App.Blink`").stderr;
    assert!(!printed.contains("App.Blink.") && !printed.contains("E_BLINK.fbt"), "{printed}");
}

#[test]
fn each_way_round_a_loop() {
    let app = format!(
        "{CONTROL}A: E_PERMIT; B: E_PERMIT; C: E_PERMIT; Go.COLD -> A.EI
        A.EO -> B.EI {{async before 20ms}}; B.EO -> A.EI {{async}}; B.EO -> C.EI {{async}}; C.EO -> B.EI {{pend before 30ms queue 9}}"
    );
    mends(&project(&app, DEFAULT_TIME), &["min 100ms wait\""], &[]);
}

#[test]
fn a_loop_is_not_cut_at_the_answer_of_a_service_block() {
    let app = format!(
        "{CONTROL}A: E_PERMIT; S: ASK; Go.COLD -> A.EI; S.CNF -> A.EI {{async before 20ms}}; A.EO -> S.REQ {{async}}"
    );
    let project = project(&app, DEFAULT_TIME).with(Type::block("ASK", "REQ | CNF"));
    mends(&project, &["\"App.A.EO -> App.S.REQ\" = \"pend min 100ms wait\""], &["\"App.S.CNF"]);
}

#[test]
fn an_isr_and_a_system_of_priorities() {
    let core = Project::core("ISR tick { async before 5ms work(); }\nTask work() { }\nReset { }");
    let printed = mend(&core.file("fun4.toml", DEFAULT_TIME), "posix");
    assert!(printed.contains("\"tick\" = \"pend min 100ms\""), "{printed}");
    let ranked = project("B: IN; W: WORK; B.IND -> W.REQ {pend priority 3}", DEFAULT_TIME);
    ranked.check("").says("\"App.B.IND -> App.W.REQ\" = \"pend priority 3 min 100ms\"");
}

#[test]
fn all_causes_come_in_one_run() {
    let app = format!(
        "{CONTROL}{DIAL}B: IN; K: IN; V: WORK; W: WORK; B.IND -> V.REQ {{pend before 1ms}}; K.IND -> W.REQ
        A: E_PERMIT; V.CNF -> A.EI; A.EO -> A.EI {{async before 50ms}}
        D: E_DELAY; Dial.CNF -> D.START; Dial.T => D.DT; D.EO -> D.START"
    );
    for (settings, code) in [("", "F0704"), ("[wcet]\n\"App.Pid.REQ\" = \"1ms\"", "F0702")] {
        mends(&project(&app, settings).with(dial()), &[code], &[]);
    }
}
