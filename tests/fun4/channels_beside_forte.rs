//! Every elementary type goes to FORTE and comes from it, with each side in each role.
//!
//! Each side sends values of its own, so that a fault cannot cancel out on the way back.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

/// The type, a value, another one, and the first as a trace has it. FORTE reads those without that,
/// and cannot send them.
fn values() -> Vec<(&'static str, &'static str, &'static str, Value)> {
    vec![
        ("BOOL", "TRUE", "FALSE", json!(true)),
        ("SINT", "-2", "0", json!(-2)),
        ("INT", "-300", "0", json!(-300)),
        ("DINT", "70000", "0", json!(70_000)),
        ("LINT", "-5000000000", "0", json!(-5_000_000_000_i64)),
        ("USINT", "200", "0", json!(200)),
        ("UINT", "513", "0", json!(513)),
        ("UDINT", "4000000000", "0", json!(4_000_000_000_u32)),
        ("ULINT", "9000000000000000001", "0", json!(9_000_000_000_000_000_001_u64)),
        ("REAL", "1.5", "0.0", json!(1.5)),
        ("LREAL", "-0.25", "0.0", json!(-0.25)),
        ("BYTE", "16#A5", "0", json!(0xA5)),
        ("WORD", "16#AFFE", "0", json!(0xAFFE)),
        ("DWORD", "16#01020304", "0", json!(0x0102_0304)),
        ("LWORD", "16#0102030405060708", "0", json!(0x0102_0304_0506_0708_u64)),
        ("TIME", "1s500ms", "0s", json!(1_500_000_000)),
        ("DATE", "1971-01-01", "1999-01-01", json!(31_536_000_000_000_000_u64)),
        ("TOD", "01:00:00.5", "02:00:00", json!(3_600_500_000_000_u64)),
        ("DT", "1970-01-02-00:00:01", "1999-01-01-00:00:00", json!(86_401_000_000_000_u64)),
        ("STRING", "'abc'", "'x'", json!("abc")),
        ("WSTRING", "\"wide\"", "\"x\"", json!("wide")),
        ("CHAR", "'x'", "'a'", Value::Null),
        ("WCHAR", "\"y\"", "\"a\"", Value::Null),
        ("LTIME", "2s", "1s", Value::Null),
        ("LDATE", "1971-01-01", "1999-01-01", Value::Null),
        ("LTOD", "01:00:00", "02:00:00", Value::Null),
        ("LDT", "1970-01-02-00:00:01", "1999-01-01-00:00:00", Value::Null),
    ]
}

/// Blocks that send every 200 ms. Returns them, and the receiving block with its event.
fn side(
    role: &str,
    [sent, received]: [usize; 2],
    [to, at]: [&str; 2],
) -> (String, &'static str, &'static str) {
    // FORTE's client connects only at INIT, and an open block answers that with OK.
    let clock = format!(
        "tick: E_CYCLE; tick.DT := T#200ms; START.COLD -> tick.START; tick.EO -> out.INIT; out.QI := TRUE; out.ID := {to}\n"
    );
    let (blocks, reader, event) = match role {
        "CLIENT" => {
            (format!("out: CLIENT_{sent}_{received}\n{clock}tick.EO -> out.REQ"), "out", "CNF")
        }
        "SERVER" => {
            (format!("out: SERVER_{sent}_{received}\n{clock}tick.EO -> out.RSP"), "out", "IND")
        }
        _ => (
            format!(
                "out: PUBLISH_{sent}; in: SUBSCRIBE_{received}\n{clock}tick.EO -> out.REQ; in.QI := TRUE; in.ID := {at}; START.COLD -> in.INIT"
            ),
            "in",
            "IND",
        ),
    };
    (blocks + "\n", reader, event)
}

fn exchange([our_role, their_role]: [&str; 2]) {
    let Some(forte) = peer("FORTE") else { return };
    let (values, first) = (values(), free_address().to_string());
    let second = if our_role == their_role { free_address().to_string() } else { first.clone() };
    let counts = [values.len(), values.iter().filter(|row| !row.3.is_null()).count()];
    let (mut ours, our_reader, our_event) = side(our_role, counts, [&first, &second]);
    let (mut theirs, reader, event) = side(their_role, [counts[1], counts[0]], [&second, &first]);
    let mut inputs = Vec::new();
    for ((ty, value, other, traced), pin) in values.iter().zip(1..) {
        ours += &format!("out.SD_{pin} := {ty}#{value}\n");
        // Writing an output gives it its type.
        theirs += &format!(
            "same{pin}: F_EQ; show{pin}: OUT_ANY_CONSOLE; show{pin}.QI := TRUE; show{pin}.LABEL := 'same {ty}'
            {reader}.RD_{pin} := {ty}#{other}; same{pin}.IN2 := {ty}#{value}; {reader}.RD_{pin} -> same{pin}.IN1
            {reader}.{event} -> same{pin}.REQ; same{pin}.CNF -> show{pin}.REQ; same{pin}.OUT -> show{pin}.IN\n"
        );
        if !traced.is_null() {
            theirs += &format!("out.SD_{pin} := {ty}#{value}\n");
            ours += &format!("{our_reader}.RD_{pin} -> typed.I{pin}\n");
            inputs.push(format!("I{pin}: {ty}"));
        }
    }
    let theirs = Project::new().file("a.fboot", boot_file(&theirs));
    let ours = Project::new()
        .file("a.fboot", boot_file(&format!("typed: TYPED\n{ours}")))
        .with(Type::block("TYPED", &format!("| | {}", inputs.join(", "))));
    let mut command = Command::new("timeout");
    command.args(["--kill-after=1", "200", "stdbuf", "-oL"]).args(forte.get_args().last());
    let mut forte = Live::of(
        command
            .args(["-c", &free_address().to_string(), "-f", "a.fboot"])
            .current_dir(theirs.path("")),
    );
    let mut fun4 = Live::of(&mut ours.command("run a.fboot --trace json"));
    let line = fun4.line(&format!("Res.{our_reader}.{our_event}\",\"data\":{{\"QO\":true"));
    let received: Value = serde_json::from_str(&line).unwrap();
    for ((ty, _, _, traced), pin) in values.iter().zip(1..) {
        assert_eq!(&received["data"][format!("RD_{pin}")], traced, "{ty} from FORTE");
    }
    // A client also confirms a request that it could not send.
    forte.line("BOOL#TRUE");
    for (ty, ..) in &values {
        assert!(forte.line(&format!("same {ty} =")).ends_with("TRUE"), "{ty} to FORTE");
    }
    assert!(!fun4.stop().stderr.contains("dropped"));
}

#[test]
fn over_udp() {
    exchange(["PUBLISH"; 2]);
}

#[test]
fn over_tcp_as_the_client() {
    exchange(["CLIENT", "SERVER"]);
}

#[test]
fn over_tcp_as_the_server() {
    exchange(["SERVER", "CLIENT"]);
}
