//! Everyday models, each proven on posix and on a board, and compared with a simulation.

use super::{CONTROL, DEFAULT_TIME, holds, project};
use crate::proofs::triggers;
use crate::support::*;

const FAST: &str =
    "Go: E_RESTART; C: E_CYCLE(DT=T#1ms); Pid: WORK; Go.COLD -> C.START; C.EO -> Pid.REQ\n";
/// A button that starts a delay whose time a block chooses.
const CHOSEN_TIME: &str =
    "B: IN; F: F_SEL(IN0=T#1s, IN1=T#2s); D: E_DELAY; W: WORK; F.CNF -> D.START; F.OUT => D.DT\n";

/// Presses of the button `B`, as close together as `min` allows.
fn presses(min: usize) -> String {
    triggers("App.B.IND", (0..3000).step_by(min))
}

#[test]
fn many_connections_of_start_up_leave_a_cycle_alone() {
    let resets = (0..22).map(|index| format!("r{index}: E_SR; Go.COLD -> r{index}.R\n"));
    holds(&project(&format!("{FAST}{}", String::from_iter(resets)), "[wcet]\ndefault = '2us'"), "");
}

#[test]
fn a_divider_has_its_stated_rate() {
    let app = format!(
        "{FAST}N: E_CTU(PV=100); Full: E_PERMIT; Log: WORK; Pid.CNF -> N.CU; N.CUO -> Full.EI; N.Q => Full.PERMIT
        Full.EO -> N.R {{async}}; Full.EO -> Log.REQ {{pend before 50ms min 90ms}}"
    );
    holds(
        &project(&app, "[wcet]\ndefault = '1us'\nApp.Pid.REQ = '100us'\nApp.Log.REQ = '2ms'"),
        "",
    );
}

#[test]
fn an_init_chain_does_not_block_the_cycle_that_it_starts() {
    let app = "Go: E_RESTART; C: E_CYCLE(DT=T#1ms); A: DEV; B: DEV
        Go.COLD -> A.INIT; A.INITO -> B.INIT; B.INITO -> C.START; C.EO -> A.REQ; A.CNF -> B.REQ";
    let device = Type::block("DEV", "INIT, REQ | INITO, CNF")
        .ecc("I; A(>INITO); R(>CNF)", "I A INIT; A I 1; I R REQ; R I 1");
    holds(&project(app, "[wcet]\nDEV.INIT = '2ms'\nDEV.REQ = '50us'").with(device), "");
}

#[test]
fn a_watchdog_expires_once_in_its_time() {
    for delay in ["E_RDELAY", "E_DELAY"] {
        let app = format!(
            "{FAST}Dog: {delay}(DT=T#1s); Alarm: WORK; Pid.CNF -> Dog.START; Dog.EO -> Alarm.REQ {{async before 100ms}}"
        );
        holds(&project(&app, "[wcet]\nApp.Pid.REQ = '100us'\nApp.Alarm.REQ = '2ms'"), "");
    }
}

#[test]
fn a_copy_blocks_for_no_longer_than_its_event_takes() {
    let app = "Go: E_RESTART; C: E_CYCLE(DT=T#10ms); P: MAKE; U: USE; P.BUF => U.BUF
        Go.COLD -> C.START; C.EO -> P.REQ {async before 8ms}; P.CNF -> U.REQ {async before 9ms}";
    let make = Type::block("MAKE", "REQ | CNF(BUF) | | BUF: LREAL{5000}").variables("i: INT");
    let read =
        Type::block("USE", "REQ(BUF) | CNF(Y) | BUF: LREAL{5000} | Y: LREAL").variables("i: INT");
    let project = project(app, "[wcet]\nApp.P.REQ = '2.7144ms'\nApp.U.REQ = '2.70516ms'")
        .with(make.algorithm("REQ", "BUF[i] := 1.0; i := (i + 1) MOD 5000;"))
        .with(read.algorithm("REQ", "Y := BUF[i]; i := (i + 1) MOD 5000;"));
    holds(&project, "");
    let tasks = project.analyze(&format!("--target {M3}"))["tasks"].clone();
    let writer = tasks.as_array().unwrap().iter().find(|task| task["entry"] == "App.P.REQ");
    assert!((2_705_160..2_800_000).contains(&writer.unwrap()["blocking_ns"].as_u64().unwrap()));
}

#[test]
fn a_button_starts_a_blinker() {
    let app = format!(
        "{CONTROL}B: IN; On: E_DELAY(DT=T#300ms); Off: E_DELAY(DT=T#700ms); L: E_SR
        B.IND -> On.START {{pend before 10ms min 50ms}}; On.EO -> Off.START {{pend before 10ms min 300ms}}
        On.EO -> L.S; Off.EO -> On.START {{pend before 10ms min 700ms}}; Off.EO -> L.R"
    );
    holds(&project(&app, DEFAULT_TIME), &presses(50));
}

#[test]
fn an_input_starts_a_ring() {
    let app = "Go: E_RESTART; Clock: E_CYCLE(DT=T#100ms); o: E_T_FF; t: E_DELAY(DT=T#1s); u: E_DELAY(DT=T#2s); B: IX
        Go.COLD -> Clock.START; B.IND -> t.START {pend before 10ms min 100ms}
        t.EO -> u.START; t.EO -> o.CLK; u.EO -> t.START {pend before 10ms min 2s}";
    holds(&project(app, "[wcet]\ndefault = '5us'"), &presses(100));
}

#[test]
fn a_delay_has_a_computed_time() {
    let app = format!(
        "{CONTROL}{CHOSEN_TIME}B.IND -> F.REQ {{pend before 10ms min 50ms}}; D.EO -> W.REQ {{pend before 10ms min 1s}}"
    );
    holds(&project(&app, DEFAULT_TIME), &presses(50));
}

#[test]
fn a_delay_with_a_computed_time_leaves_a_fast_cycle_its_proof() {
    let app =
        format!("{FAST}{CHOSEN_TIME}B.IND -> F.REQ {{pend before 50ms min 50ms}}; D.EO -> W.REQ");
    holds(&project(&app, DEFAULT_TIME), &presses(50));
}

#[test]
fn a_loop_changes_the_time_of_its_delay() {
    let app = "Go: E_RESTART; Phase: E_T_FF; Time: F_SEL(IN0=T#2s, IN1=T#6s); Wait: E_DELAY
        Go.COLD -> Phase.CLK; Phase.EO -> Time.REQ; Time.CNF -> Wait.START
        Wait.EO -> Phase.CLK {pend before 10ms min 2s}; Phase.Q => Time.G; Time.OUT => Wait.DT";
    holds(&project(app, "[wcet]\ndefault = '5us'"), "");
}

#[test]
fn a_handshake_has_two_rounds() {
    let app = format!(
        "{CONTROL}B: IN; M: MASTER; W: WORK; B.IND -> M.GO {{pend before 10ms min 50ms}}; M.ASK -> W.REQ; W.CNF -> M.ACK {{async}}"
    );
    let master = Type::block("MASTER", "GO, ACK | ASK, FIN").ecc(
        "IDLE; ONE(>ASK); TWO(>ASK); END(>FIN)",
        "IDLE ONE GO; ONE TWO ACK; TWO END ACK; END IDLE 1",
    );
    holds(&project(&app, DEFAULT_TIME).with(master), &presses(50));
}

#[test]
fn a_local_subscriber_follows_its_publisher() {
    let app = format!(
        "{CONTROL}P: PUBLISH_0(QI=1, ID=\"loc[x]\"); S: SUBSCRIBE_0(QI=1, ID=\"loc[x]\"); W: WORK
        Go.COLD -> P.INIT; Go.COLD -> S.INIT; Pid.CNF -> P.REQ; S.IND -> W.REQ {{pend before 10ms}}"
    );
    holds(&project(&app, DEFAULT_TIME), "");
}

#[test]
fn a_state_machine_has_a_time_out() {
    let app = format!(
        "{CONTROL}B: IN; S: SM; To: E_TimeOut; B.IND -> S.GO {{pend before 10ms min 50ms}}; S.t <=> To.TimeOutSocket"
    );
    let machine = Type::block("SM", "GO, DONE | FAULT | | | | t: ATimeOut")
        .ecc(
            "IDLE; WAIT(arm>t.START); OK(>t.STOP); LATE(>FAULT)",
            "IDLE WAIT GO; WAIT OK DONE; WAIT LATE t.TimeOut; OK IDLE 1; LATE IDLE 1",
        )
        .algorithm("arm", "t.DT := T#500ms;");
    holds(&project(&app, DEFAULT_TIME).with(machine), &presses(50));
}

#[test]
fn an_input_is_read_with_req() {
    let app = "Go: E_RESTART; C: E_CYCLE(DT=T#10ms); I: IX(QI=1, PARAMS='BUTTON0'); Q: QX(QI=1, PARAMS='LED0')
        Go.COLD -> I.INIT; I.INITO -> Q.INIT; Q.INITO -> C.START; C.EO -> I.REQ; I.CNF -> Q.REQ; I.IN => Q.OUT";
    holds(&project(app, "[wcet]\ndefault = '20us'"), "");
    let stated = project(app, "[wcet]\ndefault = '20us'\n[timing]\nApp.I.IND = 'pend min 10ms'");
    super::is_proven(&stated, M3);
}

#[test]
fn diamonds_in_an_ecc_need_a_queue_of_one() {
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); d: D; t: E_T_FF
        Go.COLD -> c.START; c.EO -> d.EI; d.EO -> t.CLK {async before 5ms}";
    let diamonds =
        (0..3).map(|at| format!("S{at} A{at} [G]; S{at} S{0} 1; A{at} S{0} 1; ", at + 1));
    let chart = Type::block("D", "EI(G) | EO | G: BOOL").ecc(
        "IDLE; S0; A0; S1; A1; S2; A2; S3(>EO)",
        &format!("IDLE S0 EI; {}S3 IDLE 1", String::from_iter(diamonds)),
    );
    let project = project(app, "[wcet]\ndefault = '100us'").with(chart);
    holds(&project, "");
    let tasks = project.analyze("")["tasks"].clone();
    let behind = tasks.as_array().unwrap().iter().find(|task| task["entry"] == "App.t.CLK");
    assert_eq!(behind.unwrap()["queue"], 1);
}
