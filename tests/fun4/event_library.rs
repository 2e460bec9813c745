//! The event blocks of IEC 61499 Annex A.

use serde_json::json;

use crate::support::*;

/// Step N of each script happens at N ms. A step is an event, after any number of `pin=value`.
pub fn play(scripts: &[(&str, &str)], options: &str) -> Run {
    let (mut app, mut arguments) = (String::new(), options.to_owned());
    for (block, script) in scripts {
        let name = block.split('(').next().unwrap();
        app += &format!("{name}: {block}\n");
        for (step, time) in script.split(',').zip(0..) {
            arguments.extend(step.split_whitespace().map(|word| {
                format!(
                    " --{} App.{name}.{word}@{time}ms",
                    if word.contains('=') { "set" } else { "trigger" }
                )
            }));
        }
    }
    Project::of(&app).simulate(&arguments).succeeds()
}

#[test]
fn routing_blocks() {
    let run = play(
        &[
            ("E_SPLIT", "EI"),
            ("E_MERGE", "EI1, EI2"),
            ("E_REND", "EI1, EI1, EI2, EI2, R, EI1, EI2"),
            ("E_PERMIT", "EI, PERMIT=1 EI"),
            ("E_SELECT", "EI0, EI1, G=1 EI0, EI1"),
            ("E_SWITCH", "EI, G=1 EI"),
            ("E_DEMUX", "EI, K=3 EI, K=4 EI, K=1 EI, K=2 EI"),
        ],
        "",
    );
    let expected: [(&str, &[u64]); 12] = [
        ("E_SPLIT.EO1", &[0]),
        ("E_SPLIT.EO2", &[0]),
        ("E_MERGE.EO", &[0, 1]),
        ("E_REND.EO", &[2, 6]),
        ("E_PERMIT.EO", &[1]),
        ("E_SELECT.EO", &[0, 3]),
        ("E_SWITCH.EO0", &[0]),
        ("E_SWITCH.EO1", &[1]),
        ("E_DEMUX.EO0", &[0]),
        ("E_DEMUX.EO1", &[3]),
        ("E_DEMUX.EO2", &[4]),
        ("E_DEMUX.EO3", &[1]),
    ];
    expected
        .iter()
        .for_each(|(event, times)| assert_eq!(run.milliseconds(event), *times, "{event}"));
}

#[test]
fn latches_and_edges() {
    let edges = "EI, QI=1 EI, EI, QI=0 EI, EI";
    let run = play(
        &[
            ("E_SR", "R, S, S, R"),
            ("E_RS", "R, S, S, R"),
            ("E_D_FF", "CLK, D=1 CLK, CLK, D=0 CLK"),
            ("E_T_FF", ", CLK, , CLK"),
            ("E_R_TRIG", edges),
            ("E_F_TRIG", edges),
        ],
        "",
    );
    for event in ["E_SR.EO", "E_RS.EO", "E_D_FF.EO", "E_T_FF.EO"] {
        assert_eq!(
            (run.milliseconds(event), run.values(event, "Q")),
            (vec![1, 3], json!([true, false])),
            "{event}"
        );
    }
    assert_eq!(
        (run.milliseconds("E_R_TRIG.EO"), run.milliseconds("E_F_TRIG.EO")),
        (vec![1], vec![3])
    );
    assert!(
        run.events().iter().all(|event| event.matches('.').count() == 1),
        "the insides of built-in blocks are not traced"
    );
}

#[test]
fn counters_stop_at_their_limits() {
    let run = play(
        &[
            ("E_CTU(PV=2)", "CU, CU, R, CU, CV=65535 CU"),
            ("E_CTD(PV=2)", "CD, LD, CD, CD, CD"),
            ("E_CTUD(PV=65535)", "CD, CU, CD, LD, CU, R"),
            ("E_CTUD_UDINT(PV=4294967294)", "LD, CU, CU, CD"),
        ],
        "",
    );
    assert_eq!(
        (run.values("E_CTU.CUO", "CV"), run.values("E_CTU.CUO", "Q")),
        (json!([1, 2, 1]), json!([false, true, false]))
    );
    assert_eq!(
        (run.values("E_CTD.CDO", "CV"), run.values("E_CTD.CDO", "Q")),
        (json!([1, 0]), json!([false, true]))
    );
    assert_eq!(
        (run.values("E_CTUD.CO", "QD"), run.last("E_CTUD.LDO")),
        (json!([false, true]), json!({"QU": true, "QD": false, "CV": 65535}))
    );
    assert_eq!(run.values("E_CTUD_UDINT.CO", "CV"), json!([4294967295_u32, 4294967294_u32]));
}

#[test]
fn timers() {
    let run = play(
        &[
            ("E_CYCLE(DT=T#2ms)", "START, START, , , , STOP, , START"),
            ("E_DELAY(DT=T#3ms)", "START, START, , , START, STOP, START"),
            ("E_RDELAY(DT=T#3ms)", "START, START, , , , START, STOP"),
            ("E_TRAIN(DT=T#2ms, N=3)", "START"),
            ("E_TABLE(DT=[T#1ms, T#2ms, T#3ms, T#4ms], N=3)", "START"),
            ("E_N_TABLE(DT=[T#1ms, T#2ms, T#3ms, T#4ms], N=4)", "START"),
        ],
        "--for 11ms",
    );
    assert_eq!(run.milliseconds("E_CYCLE.EO"), [2, 4, 9, 11]);
    assert_eq!(run.milliseconds("E_DELAY.EO"), [3, 9]);
    assert_eq!(run.milliseconds("E_RDELAY.EO"), [4]);
    assert_eq!(
        (run.milliseconds("E_TRAIN.EO"), run.values("E_TRAIN.EO", "CV")),
        (vec![2, 4, 6], json!([0, 1, 2]))
    );
    assert_eq!(
        (run.milliseconds("E_TABLE.EO"), run.values("E_TABLE.EO", "CV")),
        (vec![1, 3, 6], json!([0, 1, 2]))
    );
    assert_eq!(
        [0, 1, 2, 3].map(|output| run.milliseconds(&format!("E_N_TABLE.EO{output}"))),
        [[1], [3], [6], [10]]
    );
}

#[test]
fn many_timers_go_off_in_order() {
    let periods = [7, 3, 11, 5, 2, 13, 17, 4, 9];
    let app: String = periods
        .iter()
        .map(|period| format!("c{period}: E_CYCLE(DT=T#{period}ms); Go.COLD -> c{period}.START\n"))
        .collect();
    let run = Project::of(&format!("Go: E_RESTART\n{app}"))
        .simulate("--for 100ms --trigger App.c5.STOP@52ms")
        .succeeds();
    for period in periods {
        let last = if period == 5 { 50 } else { 100 };
        assert_eq!(
            run.milliseconds(&format!("c{period}.EO")),
            Vec::from_iter((period..=last).step_by(period as usize))
        );
    }
}

#[test]
fn a_cycle_without_a_period_is_a_fault() {
    let project = Project::of("c: E_CYCLE");
    project.check("").succeeds().says("has no period");
    project
        .simulate("--trigger App.c.START")
        .refuses("in App.c: a cycle is started with a period that is not above 0");
}
