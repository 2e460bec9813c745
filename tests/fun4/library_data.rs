//! The built-in blocks that compute: those of IEC 61131-3, the converters and the utilities.

use serde_json::{Value, json};

use crate::support::*;

/// Each line is `BLOCK(parameters) gives pin=value ...`, where a value alone is that of OUT. The
/// blocks get one REQ each, in this order. Other lines go into the application as they are.
fn computes(table: &str) {
    let (mut app, mut options, mut expected) = (String::new(), String::new(), Vec::new());
    for (row, line) in table.lines().enumerate() {
        let Some((block, outputs)) = line.trim().split_once(" gives ") else {
            app += &format!("{line}\n");
            continue;
        };
        let unnamed = format!("B{row}");
        let (name, block) = block.split_once(": ").unwrap_or((&unnamed, block));
        app += &format!("{name}: {block}\n");
        options += &format!(" --trigger App.{name}.REQ@{row}ms");
        expected.push((format!("{name}.CNF"), block, outputs));
    }
    let run = Project::of(&app).simulate(&options).succeeds();
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    let mut wrong = Vec::new();
    for (event, block, outputs) in expected {
        let data = run.last(&event);
        for output in outputs.split(' ') {
            let (pin, value) = output.split_once('=').unwrap_or(("OUT", output));
            let is_number = value.parse().is_ok_and(|number| data[pin].as_f64() == Some(number));
            if !is_number && plain(&data[pin]) != value {
                wrong.push(format!("{block}: {pin} is {}, not {value}", plain(&data[pin])));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// A text without its quotes, and a real with at most four decimals.
fn plain(value: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::String(text), _) => text.clone(),
        (_, Some(real)) if value.is_f64() => ((real * 1e4).round() / 1e4).to_string(),
        _ => value.to_string(),
    }
}

type Row<'a> = (&'a str, &'a str, &'a [(&'a str, &'a str)]);

/// Each row is a block, a script, and for each `event.pin` the values that it carries in turn.
/// Step N of a script happens at N ms: any number of `pin=value`, then an event, by default REQ.
fn behaves(rows: &[Row<'_>], options: &str) -> Run {
    let (mut app, mut options) = (String::new(), options.to_owned());
    for (row, (block, script, _)) in rows.iter().enumerate() {
        app += &format!("B{row}: {block}\n");
        for (time, step) in script.split(',').enumerate() {
            let (sets, events): (Vec<_>, Vec<_>) =
                step.split_whitespace().partition(|word| word.contains('='));
            options.extend(sets.iter().map(|set| format!(" --set App.B{row}.{set}@{time}ms")));
            let event = events.first().unwrap_or(&"REQ");
            options += &format!(" --trigger App.B{row}.{event}@{time}ms");
        }
    }
    let run = Project::of(&app).simulate(&options).succeeds();
    for (row, (block, _, expected)) in rows.iter().enumerate() {
        for (output, values) in *expected {
            let (event, pin) = output.split_once('.').unwrap();
            let found = run.values(&format!("B{row}.{event}"), pin);
            let found: Vec<String> = found.as_array().unwrap().iter().map(plain).collect();
            let found = found.join(" ").replace("true", "1").replace("false", "0");
            assert_eq!(found, *values, "{output} of {block}");
        }
    }
    run
}

#[test]
fn numbers_bits_and_choices() {
    computes(
        "F_ABS(IN=-3) gives 3
        F_SQRT(IN=6.25) gives 2.5
        F_LN(IN=10.0) gives 2.3026
        F_LOG(IN=100.0) gives 2
        F_EXP(IN=1.0) gives 2.7183
        F_SIN(IN=0.5) gives 0.4794
        F_COS(IN=REAL#0.5) gives 0.8776
        F_TAN(IN=0.5) gives 0.5463
        F_ASIN(IN=0.5) gives 0.5236
        F_ACOS(IN=0.5) gives 1.0472
        F_ATAN(IN=0.5) gives 0.4636
        F_ATAN2(Y=1.0, X=-1.0) gives 2.3562
        F_TRUNC(IN=LREAL#-5000000000.9) gives -5000000000
        F_ADD(IN1=INT#2, IN2=REAL#0.5) gives 2.5
        F_SUB(IN1=USINT#2, IN2=3) gives 255
        F_MUL(IN1=6, IN2=7) gives 42
        F_DIV(IN1=-7, IN2=2) gives -3
        F_MOD(IN1=7, IN2=4) gives 3
        F_EXPT(IN1=2.0, IN2=10.0) gives 1024
        F_MUL_3(IN1=2, IN2=3, IN3=4) gives 24
        ADD_3(IN1=2, IN2=3, IN3=4) gives 9
        OR_2_BOOL(IN1=0, IN2=1) gives true
        F_NOT(IN=FALSE) gives true
        F_AND(IN1=BYTE#12, IN2=BYTE#10) gives 8
        F_OR(IN1=BYTE#12, IN2=WORD#266) gives 270
        F_XOR(IN1=BYTE#12, IN2=BYTE#10) gives 6
        F_SHL(IN=BYTE#129, N=1) gives 2
        F_SHR(IN=BYTE#129, N=1) gives 64
        F_ROL(IN=BYTE#129, N=1) gives 3
        F_ROR(IN=BYTE#129, N=1) gives 192
        F_EQ(IN1='a', IN2='a') gives true
        F_NE(IN1=1, IN2=1) gives false
        F_LT(IN1=INT#-1, IN2=UINT#1) gives true
        F_LE(IN1=2, IN2=2) gives true
        F_GT(IN1=2, IN2=2) gives false
        F_GE(IN1=T#1s, IN2=T#2s) gives false
        F_GT_3(IN1=3, IN2=2, IN3=1) gives true
        F_EQ_3(IN1=3, IN2=3, IN3=1) gives false
        F_MIN(IN1=3, IN2=2) gives 2
        F_MAX(IN1=3, IN2=2) gives 3
        F_MAX_3(IN1=3, IN2=2, IN3=5) gives 5
        F_LIMIT(MN=1, IN=9, MX=5) gives 5
        F_LIMIT(MN=7, IN=2, MX=5) gives 7
        F_SEL(G=TRUE, IN0=1, IN1=2) gives 2
        F_MUX_3(K=USINT#1, IN1=10, IN2=-300, IN3=30) gives -300
        F_MUX_2(K=0, IN1='left', IN2='right') gives left",
    );
}

/// A trace has times in nanoseconds, and dates in nanoseconds since 1970.
#[test]
fn strings_and_dates() {
    computes(
        r#"F_LEN(IN='abcde') gives 5
        F_FIND(IN1='abcde', IN2='cd') gives 3
        F_LEFT(IN='abcde', L=2) gives ab
        F_RIGHT(IN="abcde", L=2) gives de
        F_MID(IN='abcde', L=3, P=2) gives bcd
        F_DELETE(IN='abcde', L=3, P=2) gives ae
        F_INSERT(IN1='abc', IN2='XY', P=2) gives abXYc
        F_REPLACE(IN1='abcde', IN2='XY', L=3, P=2) gives aXYe
        F_CONCAT(IN1='ab', IN2='cd') gives abcd
        F_CONCAT_3(IN1='ab', IN2='cd', IN3='ef') gives abcdef
        APPEND_STRING_3(IN_1='ab', IN_2=INT#-5, IN_3="cd") gives ab-5cd
        ToJSON(FieldName='a', Value=TRUE) gives JSONOut={"a":true}
        ToJSON(FieldName='a', Value=INT#-5) gives JSONOut={"a":-5}
        ToJSON(FieldName='a', Value='x"y$N') gives JSONOut={"a":"x\"y\n"}
        F_MULTIME(IN1=T#2s, IN2=1.5) gives 3e9
        F_DIVTIME(IN1=T#2s, IN2=4) gives 0.5e9
        F_ADD_TOD_TIME(IN1=TOD#10:00:00, IN2=T#1h) gives 39600e9
        F_SUB_TOD_TIME(IN1=TOD#10:00:00, IN2=T#1h) gives 32400e9
        F_ADD_DT_TIME(IN1=DT#2024-02-28-10:00:00, IN2=T#1d) gives 1709200800e9
        F_SUB_DT_TIME(IN1=DT#2024-02-28-10:00:00, IN2=T#1d) gives 1709028000e9
        F_SUB_DATE_DATE(IN1=D#2024-03-01, IN2=D#2024-02-28) gives 172800e9
        F_SUB_TOD_TOD(IN1=TOD#10:00:00, IN2=TOD#09:00:00) gives 3600e9
        F_SUB_DT_DT(IN1=DT#2024-02-28-10:00:00, IN2=DT#2024-02-28-09:00:00) gives 3600e9
        F_CONCAT_DATE_TOD(IN1=D#2024-03-01, IN2=TOD#10:00:00) gives 1709287200e9
        F_CONCAT_LDATE_LTOD(IN1=LD#2024-03-01, IN2=LTOD#10:00:00) gives 1709287200e9
        F_CONCAT_DATE(YEAR=2024, MONTH=USINT#3, DAY=1) gives 1709251200e9
        F_CONCAT_TOD(HOUR=1, MINUTE=2, SECOND=3, MILLISECOND=4) gives 3723.004e9
        F_CONCAT_DT(YEAR=2024, MONTH=3, DAY=1, HOUR=4) gives 1709265600e9
        F_SPLIT_DATE(IN=D#2024-03-01) gives YEAR=2024 MONTH=3 DAY=1
        F_SPLIT_LTOD(IN=LTOD#01:02:03.400) gives HOUR=1 MINUTE=2 SECOND=3 MILLISECOND=400
        F_SPLIT_DT(IN=DT#2024-03-01-04:05:06) gives YEAR=2024 SECOND=6
        F_DAY_OF_WEEK(IN=D#2024-03-01) gives 5"#,
    );
}

#[test]
fn copies_arrays_and_parts() {
    computes(
        "INT2INT(IN=-4) gives -4
        STRING2STRING(IN='ab') gives ab
        ARRAY2ARRAY_2_LREAL(IN=[1.5, 2.5]) gives [1.5,2.5]
        ARRAY2VALUES_2_BYTE(IN=[1, 2]) gives OUT_1=1 OUT_2=2
        Array: VALUES2ARRAY_3_INT(IN_1=4, IN_2=5, IN_3=6) gives [4,5,6]
        Get: GET_AT_INDEX(INDEX=2) gives QO=true 6
        GetPast: GET_AT_INDEX(INDEX=3) gives QO=false 0
        Set: SET_AT_INDEX(INDEX=0, VALUE=INT#9) gives QO=true OUT_ARRAY=[9,5,6]
        SetPast: SET_AT_INDEX(INDEX=3, VALUE=INT#9) gives QO=false OUT_ARRAY=[0,0,0]
        Array.OUT => Get.IN_ARRAY; Array.OUT => GetPast.IN_ARRAY
        Array.OUT => Set.IN_ARRAY; Array.OUT => SetPast.IN_ARRAY
        Store: PROVIDE_ARR_0002_BYTE(D1=[7, 8]); Get.CNF -> Store.INIT
        Lower: F_LOWER_BOUND(DIM=1) gives 0
        Upper: F_UPPER_BOUND(DIM=1) gives 1
        Length: F_LEN_ARRAY(DIM=1) gives 2 ARR=[7,8]
        Store.D1 => Lower.ARR; Lower.ARR => Upper.ARR; Upper.ARR => Length.ARR
        ASSEMBLE_BYTE_FROM_BOOLS(BIT_00=TRUE, BIT_07=TRUE) gives ASSEMBLE_BYTE_FROM_BOOLS=129
        ASSEMBLE_WORD_FROM_QUARTERS(QUARTER_BYTE_07=2) gives ASSEMBLE_WORD_FROM_QUARTERS=32768
        ASSEMBLE_LWORD_FROM_DWORDS(DWORD_01=1) gives ASSEMBLE_LWORD_FROM_DWORDS=4294967296
        SPLIT_WORD_INTO_BOOLS(IN=16#8002) gives BIT_00=false BIT_01=true BIT_15=true
        SPLIT_DWORD_INTO_BYTES(IN=16#04030201) gives BYTE_00=1 BYTE_03=4
        SPLIT_LWORD_INTO_WORDS(IN=16#0004000300020001) gives WORD_00=1 WORD_03=4
        SPLIT_LWORD_INTO_QUARTERS(IN=LWORD_QUARTER_30) gives QUARTER_BYTE_29=0 QUARTER_BYTE_30=3
        SINT2SINT(IN=quarterconst::SHIFT_QUARTER_31) gives 62",
    );
}

#[test]
fn latches_counters_and_selectors() {
    let edges = ", CLK=1, , CLK=0,";
    behaves(
        &[
            ("FB_SR", "S1=1, S1=0, R=1, S1=1", &[("CNF.Q1", "1 1 0 1")]),
            ("FB_RS", "S=1, S=0, R1=1, S=1", &[("CNF.Q1", "1 1 0 0")]),
            ("FB_R_TRIG", edges, &[("CNF.Q", "0 1 0 0 0")]),
            ("FB_F_TRIG", edges, &[("CNF.Q", "0 0 0 1 0")]),
            (
                "FB_CTU(PV=2)",
                "CU=1, , CU=0, CU=1 R=1",
                &[("CNF.CV", "1 2 2 0"), ("CNF.Q", "0 1 1 0")],
            ),
            ("FB_CTD_UDINT(PV=1)", "CD=1 LD=1, LD=0,", &[("CNF.CV", "1 0 0"), ("CNF.Q", "0 1 1")]),
            ("FB_CTD(PV=-32767)", "LD=1, LD=0 CD=1,", &[("CNF.CV", "-32767 -32768 -32768")]),
            (
                "FB_CTUD_DINT(PV=2147483647)",
                "CD=1, CU=1, LD=1, LD=0 CD=0, LD=1 R=1",
                &[
                    ("CNF.CV", "-1 -1 2147483647 2147483647 0"),
                    ("CNF.QU", "0 0 1 1 0"),
                    ("CNF.QD", "1 1 0 0 1"),
                ],
            ),
            ("F_SEL_E_2(IN1='a', IN2='b')", "REQ2, REQ1", &[("CNF.OUT", "b a")]),
            ("F_SEL_E_3(IN0=4, IN1=5, IN2=6)", "REQ2, REQ0, REQ1", &[("CNF.OUT", "6 4 5")]),
            (
                "F_MUX_2_2(IN_1_1=INT#1, IN_1_2='a', IN_2_1=INT#2, IN_2_2='b')",
                "EI2, EI1",
                &[("EO.OUT_1", "2 1"), ("EO.OUT_2", "b a"), ("EO.STATUS", "OK OK")],
            ),
            // The first words of MT19937 for the seed 5489 are 3499211612, 581869302 and 3890346734.
            (
                "FB_RANDOM(SEED=5489)",
                "INIT, , , , INIT,",
                &[("CNF.VAL", "0.8147 0.1355 0.9058 0.8147")],
            ),
        ],
        "",
    );
}

#[test]
fn timers_and_clocks() {
    let run = behaves(
        &[
            ("E_BLINK(TIMELOW=T#3ms, TIMEHIGH=T#1ms)", "START", &[("CNF.OUT", "1 0 1 0 1 0")]),
            (
                "E_BLINK_TRAIN(TIMELOW=T#1ms, TIMEHIGH=T#2ms, N=2)",
                "START",
                &[("CNF.OUT", "1 0 1 0")],
            ),
            ("TIMESTAMP_NS", ",", &[]),
            ("F_NOW", "", &[]),
            ("F_NOW_MONOTONIC", ",", &[("CNF.F_NOW_MONOTONIC", "0 1000000")]),
            (
                "FB_TON(PT=T#2ms)",
                "IN=1, , , , IN=0",
                &[("CNF.Q", "0 0 1 1 0"), ("CNF.ET", "0 1000000 2000000 2000000 0")],
            ),
            ("FB_TOF_LTIME(PT=T#2ms)", ", IN=1, IN=0, , , IN=1", &[("CNF.Q", "0 1 1 1 0 1")]),
            ("FB_TP(PT=T#2ms)", "IN=1, , , , ,", &[("CNF.Q", "1 1 1 0 0 1")]),
            ("FB_TP_LTIME(PT=T#2ms)", "IN=1, , , , IN=0, IN=1", &[("CNF.Q", "1 1 0 0 0 1")]),
            (
                "E_STOPWATCH",
                "STOP, START, ET, START, STOP, ET, RESET",
                &[("ETO.TD", "1000000"), ("EO.TD", "3000000"), ("RESETO.TD", "0")],
            ),
        ],
        "--for 14ms",
    );
    assert_eq!(run.milliseconds("B0.CNF"), [4, 5, 8, 9, 12, 13]);
    assert_eq!(run.milliseconds("B1.CNF"), [3, 5, 6, 8]);
    assert_eq!(run.values("B2.CNF", "TIMESTAMP_NS"), json!([0, 1_000_000]));
    assert_eq!(run.values("B3.CNF", "F_NOW"), json!([0]));
}
