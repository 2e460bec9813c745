//! Structured Text, compiled and run.

mod readable_c;
mod value_ranges;

use serde_json::{Value, json};

use crate::support::*;

/// A project whose one block runs `text` once.
pub fn program(outputs: &str, text: &str) -> Project {
    Project::of("Go: E_RESTART; t: T; Go.COLD -> t.REQ")
        .with(Type::block("T", &format!("REQ | CNF | | {outputs}")).algorithm("REQ", text))
}

pub fn outputs(project: Project) -> Value {
    project.simulate("").succeeds().last("t.CNF")
}

pub const COMPILERS: [&str; 2] = ["gcc", "clang"];

/// The outputs of the block, as a given C compiler with given flags makes it.
#[track_caller]
pub fn outputs_with(project: &Project, compiler: &str, flags: &str) -> Value {
    let cache = if std::env::var_os("CCACHE_DIR").is_some() { "ccache " } else { "" };
    let mut command = project.command("simulate system.sys --format json");
    run(command.env("CC", format!("{cache}{compiler}")).env("CFLAGS", flags))
        .succeeds()
        .last("t.CNF")
}

/// Each case is a type, an expression and its value. An operand in braces is computed once as a
/// constant and once at run time, so the compiler and the generated C must agree.
fn assert_values(cases: &[(&str, &str, Value)]) {
    let (mut declared, mut text) = (Vec::new(), String::new());
    for (index, (ty, expression, _)) in cases.iter().enumerate() {
        declared.push(format!("c{index}: {ty}, v{index}: {ty}"));
        text += &format!("c{index} := {};\n", expression.replace('{', "(").replace('}', ")"));
        text +=
            &format!("v{index} := {};\n", expression.replace('{', "SEL(no, ").replace('}', ", @)"));
    }
    let doubled = text.split("SEL(no, ").enumerate().map(|(index, part)| {
        match part.split_once(", @)").filter(|_| index > 0) {
            Some((operand, rest)) => format!("SEL(no, {operand}, {operand}){rest}"),
            None => part.to_owned(),
        }
    });
    let data = outputs(program(
        &format!("no: BOOL, {}", declared.join(", ")),
        &doubled.collect::<String>(),
    ));
    let wrong = cases.iter().enumerate().filter_map(|(index, (_, expression, value))| {
        let found = [&data[format!("c{index}")], &data[format!("v{index}")]];
        (found != [value, value]).then(|| format!("{expression} gives {found:?}, not {value}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn arithmetic_is_defined_for_all_operands() {
    assert_values(&[
        ("INT", "{INT#32767} + 1", json!(-32768)),
        ("UINT", "{UINT#65535} * 65535", json!(1)),
        ("DINT", "{DINT#-2147483648} / -1", json!(-2147483648_i64)),
        ("LINT", "{LINT#-9223372036854775808} MOD -1", json!(0)),
        ("LINT", "ABS({LINT#-9223372036854775808})", json!(i64::MIN)),
        ("ULINT", "{ULINT#0} - 1", json!(u64::MAX)),
        ("INT", "{INT#7} / 0 + {INT#7} MOD 0", json!(0)),
        ("INT", "{INT#-7} / 2 * 10 + {INT#-7} MOD 2", json!(-31)),
        ("REAL", "{REAL#1.0} / 0.0", json!(0.0)),
        ("DINT", "{INT#300} * 300", json!(24464)),
        ("DINT", "300 * 300 + {SINT#1}", json!(90001)),
        ("DINT", "{INT#-1} + {UINT#65535}", json!(65534)),
        ("LREAL", "-{LREAL#2.0} ** 2 + 1 / 2", json!(4.0)),
        ("REAL", "{INT#3} * 0.5", json!(1.5)),
        ("BOOL", "NOT {FALSE} AND {1 < 2} XOR FALSE OR FALSE & FALSE", json!(true)),
        ("BOOL", "{UINT#0} >= 0 AND {USINT#255} <= 255 AND {UINT#1} > -1", json!(true)),
        ("LREAL", "LN({LREAL#0.0})", json!("-Infinity")),
    ]);
}

#[test]
fn conversions_agree_with_forte() {
    assert_values(&[
        ("INT", "REAL_TO_INT({REAL#2.5}) * 10 + REAL_TO_INT({REAL#3.5})", json!(24)),
        ("INT", "LREAL_TO_INT({LREAL#-0.5}) + TRUNC({LREAL#-1.9})", json!(-1)),
        ("SINT", "LREAL_TO_SINT({LREAL#300.0})", json!(44)),
        ("DINT", "LREAL_TO_DINT({LREAL#1.0E300})", json!(0)),
        ("DWORD", "INT_TO_DWORD({INT#-1})", json!(0xFFFF)),
        ("INT", "WORD_TO_INT({WORD#16#FFFF})", json!(-1)),
        ("DWORD", "REAL_TO_DWORD({REAL#1.0})", json!(0x3F80_0000)),
        ("LREAL", "LWORD_TO_LREAL({LWORD#16#4000000000000000})", json!(2.0)),
        ("BOOL", "BYTE_TO_BOOL({BYTE#2})", json!(false)),
        ("UINT", "WORD_BCD_TO_UINT({WORD#16#1234})", json!(1234)),
        ("WORD", "UINT_TO_BCD_WORD({UINT#1234})", json!(0x1234)),
        ("LINT", "TIME_IN_MS_TO_LINT({T#1.5s})", json!(1500)),
        ("LREAL", "TIME_IN_S_TO_LREAL({T#1.5s})", json!(1.5)),
        ("LREAL", "TO_LREAL({DINT#3})", json!(3.0)),
    ]);
}

#[test]
fn bits_and_selection() {
    assert_values(&[
        ("BYTE", "SHL({BYTE#16#81}, 1) OR SHR({BYTE#16#81}, 200)", json!(2)),
        ("WORD", "ROL({WORD#16#8001}, 17)", json!(3)),
        ("LWORD", "ROR({LWORD#1}, 1)", json!(1_u64 << 63)),
        ("BYTE", "NOT {BYTE#2#1111_0000} XOR 8#1", json!(14)),
        ("BYTE", "{DWORD#16#11223344}.%B2", json!(0x22)),
        ("BOOL", "{WORD#8}.3 AND {WORD#256}.%B1.%X0", json!(true)),
        ("WORD", "TO_BIG_ENDIAN({WORD#16#1234})", json!(0x3412)),
        (
            "INT",
            "LIMIT(MX := 5, IN := {INT#9}, MN := 1) + MAX({INT#1}, 7, 3) + MIN({INT#1}, -2)",
            json!(10),
        ),
        ("INT", "MUX({INT#2}, INT#10, 20, 30) + ADD({INT#1}, 2, 3)", json!(36)),
        ("BOOL", "GT({INT#3}, 2, 1) AND NOT LT({INT#1}, 3, 2)", json!(true)),
    ]);
}

#[test]
fn times_and_dates() {
    assert_values(&[
        ("TIME", "{T#1d2h3m4s5ms} - TIME#1D_2H", json!(184_005_000_000_i64)),
        ("TIME", "{T#1s} * 1.5 + {T#1s} / 4 - 2 * {T#-1ms}", json!(1_752_000_000)),
        ("TIME", "{D#2024-03-01} - D#2024-02-28", json!(2 * 86_400_000_000_000_i64)),
        (
            "BOOL",
            "{DT#2023-12-31-23:59:59} + T#1s = CONCAT_DT(2024, 1, 1, 0, 0, 0, 0)",
            json!(true),
        ),
        ("TOD", "DT_TO_TOD({DT#2024-02-29-00:00:01.5})", json!(1_500_000_000)),
        ("INT", "DAY_OF_WEEK({D#2000-01-01})", json!(6)),
        (
            "STRING",
            "DT_AS_STRING({LDT_TO_DT(LDT#2100-03-01-04:05:06.007)})",
            json!("DT#2100-03-01-04:05:06.007"),
        ),
        ("STRING", "TIME_AS_STRING({T#-61m500us})", json!("T#-1h1m500us")),
        (
            "BOOL",
            "STRING_AS_TIME({'t#1m2.5s'}) = T#62500ms AND STRING_TO_DT({'DT#2024-02-29-01:02:03'}) = DT#2024-02-29-01:02:03",
            json!(true),
        ),
    ]);
}

#[test]
fn strings() {
    assert_values(&[
        ("STRING", "CONCAT({'a$'$$'}, CHAR#'b', '$0A$t')", json!("a'$b\n\t")),
        ("STRING[3]", "CONCAT({'ab'}, 'cd')", json!("abc")),
        (
            "STRING",
            "CONCAT(LEFT({'hello'}, 2), RIGHT({'hello'}, 1), MID({'hello'}, 2, 3), LEFT({'ab'}, 9))",
            json!("heollab"),
        ),
        (
            "STRING",
            "CONCAT(INSERT({'ad'}, 'bc', 1), DELETE({'abcd'}, 2, 2), REPLACE({'abcd'}, 'X', 2, 3))",
            json!("abcdadabX"),
        ),
        ("INT", "LEN({'hello'}) * 10 + FIND({'hello'}, 'lo') + FIND({'hello'}, 'x')", json!(54)),
        ("BOOL", "{'abc'} < 'abd' AND {'ab'} <> 'abc' AND {'abc'}[2] = 'b'", json!(true)),
        ("WSTRING", "CONCAT({\"ä$20AC\"}, STRING_TO_WSTRING({'ö😀'}))", json!("ä€ö😀")),
        ("STRING", "WSTRING_TO_STRING({\"ä😀\"})", json!("ä😀")),
        (
            "STRING",
            "CONCAT(INT_AS_STRING({INT#-5}), REAL_AS_STRING({REAL#2.0}), BOOL_TO_STRING({TRUE}), LREAL_TO_STRING({0.1}))",
            json!("-52.0TRUE0.10000000000000001"),
        ),
        (
            "DINT",
            "STRING_AS_DINT({'16#FF'}) + STRING_TO_DINT({'DINT#-5'}) + STRING_TO_DINT({'x'})",
            json!(250),
        ),
        ("CHAR", "{CHAR#'x'}", json!("x")),
    ]);
}

#[test]
fn a_literal_gets_its_type_through_standard_functions() {
    assert_values(&[
        ("WORD", "{WORD#16#100} AND SHL(1, {INT#8})", json!(256)),
        ("BOOL", "({WORD#16#100} AND SHL(1, {INT#8})) <> 0", json!(true)),
        ("BOOL", "(SHL(N := {INT#8}, IN := 1) AND {WORD#16#100}) <> 0", json!(true)),
        ("BOOL", "SHL(1, 8) = {WORD#16#100}", json!(true)),
        ("BOOL", "ROL(1, {INT#8}) = WORD#16#100 AND ROR(1, {INT#1}) = WORD#16#8000", json!(true)),
        ("BOOL", "({DWORD#16#FFFFFFFF} AND NOT SHL(1, {INT#20})) = 16#FFEFFFFF", json!(true)),
        ("BOOL", "NOT(SHL(1, {INT#0})) = WORD#16#FFFE", json!(true)),
        ("BOOL", "SHL(SEL({TRUE}, 1, 3), 8) = WORD#16#300", json!(true)),
        ("BOOL", "OR(SHL(1, {INT#9}), MOVE(1)) = WORD#16#201", json!(true)),
        ("BOOL", "({BYTE#1} OR SHL(1, 12)) = WORD#16#1001", json!(true)),
        ("DWORD", "{BYTE#1} OR SHL(1, {INT#20})", json!(0x10_0001)),
        ("BOOL", "TO_BIG_ENDIAN(16#12) = {WORD#16#1200}", json!(true)),
        ("BOOL", "SEL({TRUE}, 0.5, 0.1) = REAL#0.1 AND MAX(0.1, 0.0) = {REAL#0.1}", json!(true)),
        ("BOOL", "MUX({INT#1}, 1, 2) = WORD#2", json!(true)),
        ("DINT", "{INT#30000} + SEL({TRUE}, 1, 30000)", json!(60000)),
        // Nothing gives a type here, and no bit or digit may be lost.
        ("BOOL", "SHL(1, {INT#40}) <> 0 AND SHL(1, {INT#8}) = 256", json!(true)),
        ("LINT", "TO_LINT(SHL(1, {INT#40}))", json!(1_i64 << 40)),
        ("BOOL", "SHL(1, {INT#9}).%X9", json!(true)),
        ("BOOL", "SEL({TRUE}, 1, 50000) * 50000 > 0", json!(true)),
        ("LREAL", "SEL({TRUE}, 1, 300) * 300", json!(90000.0)),
    ]);
}

#[test]
fn trunc_and_len_are_as_wide_as_their_value() {
    assert_values(&[
        ("LINT", "TRUNC({LREAL#5000000000.5})", json!(5_000_000_000_i64)),
        ("LREAL", "TRUNC({LREAL#5000000000.5})", json!(5e9)),
        ("LREAL", "{LREAL#5000000000.5} - TRUNC({LREAL#5000000000.5})", json!(0.5)),
        ("BOOL", "TRUNC({LREAL#3.0E9}) > 0 AND TRUNC({LREAL#3.0E9}) > 0.5", json!(true)),
        ("BOOL", "{INT#1} < TRUNC({LREAL#40000.0})", json!(true)),
        ("BOOL", "{INT#1} + TRUNC({LREAL#40000.0}) > 0", json!(true)),
        ("BOOL", "ABS(TRUNC({LREAL#-3.0E9})) = 3000000000", json!(true)),
        ("LINT", "{INT#1} + TRUNC({LREAL#3.0E9})", json!(3_000_000_001_i64)),
        ("LREAL", "TRUNC({LREAL#5.0E9}) / 3 + TRUNC({LREAL#3.5}) * 0.5", json!(1_666_666_667.5)),
        ("REAL", "TRUNC({REAL#-2.5})", json!(-2.0)),
        ("STRING", "TO_STRING(TRUNC({LREAL#5.0E9}))", json!("5000000000")),
        ("TIME", "T#1ns * TRUNC({LREAL#5.0E9})", json!(5_000_000_000_i64)),
        ("LREAL", "LEN({'abc'}) * 30000 - LEN({'abcd'})", json!(89996.0)),
    ]);
}

#[test]
fn whole_units_of_time_are_exact_as_reals() {
    let text = "FOR i := -1000 TO 1000 DO
        IF TIME_IN_S_TO_LREAL(T#1s * i) <> i OR TIME_IN_MS_TO_LREAL(T#1ms * i) <> i OR TIME_IN_US_TO_LREAL(T#1us * i) <> i
            OR TIME_IN_S_TO_REAL(T#1s * i) <> i OR TIME_IN_MS_TO_REAL(T#1ms * i) <> i
            OR TIME_IN_S_TO_LREAL(T#1ms * i) <> INT_TO_LREAL(i) / 1000 THEN inexact := inexact + 1; END_IF;
        END_FOR;
        minute := TIME_IN_S_TO_LREAL(T#1m);";
    let data = outputs(program("i: INT, inexact: INT, minute: LREAL", text));
    assert_eq!(data, json!({"i": 1001, "inexact": 0, "minute": 60.0}));
}

#[test]
fn a_text_gives_its_value_or_zero() {
    let long = format!("0.{}1e91", "0".repeat(90));
    // Half way between two LREALs, but for a digit that comes very late.
    let tipped = format!("9007199254740993.{}1", "0".repeat(90));
    let day = 86_400_000_000_000_i64;
    let texts = [
        (
            "INT",
            json!(0),
            vec!["TRUE", "70000", "32768", "-32769", "Pump#12", "16#10000", "7#1", "", "-", "T#5s"],
        ),
        ("INT", json!(-32768), vec!["-32768", "INT#-32_768", "16#8000"]),
        ("INT", json!(12), vec![" +12", "12 34", "12abc", "12.9", "2#1100", "uint#16#C"]),
        ("UINT", json!(0), vec!["-3", "65536"]),
        ("BYTE", json!(0), vec!["257", "-1"]),
        ("LINT", json!(0), vec!["9223372036854775808"]),
        ("LINT", json!(i64::MIN), vec!["-9223372036854775808"]),
        ("ULINT", json!(u64::MAX), vec!["18446744073709551615"]),
        ("ULINT", json!(0), vec!["18446744073709551617"]),
        ("BOOL", json!(true), vec!["TRUE", "BOOL#true", "1"]),
        ("BOOL", json!(false), vec!["FALSE", "3", "x#1"]),
        ("REAL", json!(0.0), vec!["Pump#12", "1e39", "info", "nano", "."]),
        ("LREAL", json!(0.0), vec!["1e309", "1e99999999999", "1e-400"]),
        ("LREAL", json!(1.0), vec!["REAL#1.0", "1 2", "0.1E+1", "1e", &long]),
        ("LREAL", json!(255.0), vec!["16#FF", "0xff", "2_55"]),
        ("LREAL", json!(9_007_199_254_740_994.0), vec![&tipped]),
        ("TIME", json!(0), vec!["Pump#5s", "T#1m30", "T#5sec", "T#300000d", "5"]),
        ("TIME", json!(90_000_000_000_i64), vec!["T#1.5m", "+1m_30s", "LTIME#30s1m", "90 s"]),
        (
            "DATE",
            json!(0),
            vec!["D#2023-02-29", "2024-13-01", "12", "Pump#2024-01-01", "9999-01-01"],
        ),
        ("DATE", json!(-day), vec!["D#1969-12-31", "1969-12-31-12:00:00"]),
        ("TOD", json!(0), vec!["25:00:00", "12:60", "2024-01-01"]),
        ("TOD", json!(day / 2 + 500_000_000), vec!["TOD#12:00:00.5"]),
        (
            "DT",
            json!(-day / 2),
            vec!["DT#1969-12-31-12:00:00", "1969-12-31 12:00", "1969-12-31T12:00:00"],
        ),
    ];
    let cases: Vec<_> = texts
        .iter()
        .flat_map(|(ty, value, texts)| {
            texts.iter().map(move |text| (*ty, format!("STRING_TO_{ty}({{'{text}'}})"), value))
        })
        .collect();
    assert_values(&Vec::from_iter(
        cases.iter().map(|(ty, text, value)| (*ty, text.as_str(), (*value).clone())),
    ));
}

#[test]
fn conversions_between_texts_lose_nothing() {
    let long = format!("LEN(STRING_TO_WSTRING({{'{}'}}))", "x".repeat(300));
    assert_values(&[
        ("WSTRING", "STRING_TO_WSTRING({'a$E4$C3$A4'})", json!("aää")),
        ("WSTRING", "TO_WSTRING({CHAR#'a'})", json!("a")),
        ("STRING", "CONCAT({CHAR#'a'})", json!("a")),
        ("INT", &long, json!(300)),
        ("INT", "WSTRING_TO_INT({\"-12\"})", json!(-12)),
    ]);
}

#[test]
fn dates_before_1970() {
    let day = 86_400_000_000_000_i64;
    assert_values(&[
        ("DATE", "{D#1965-03-09}", json!(-1759 * day)),
        ("LDT", "{LDT#1969-12-31-23:59:59.5}", json!(-500_000_000)),
        (
            "BOOL",
            "{LDATE#1969-04-17} = CONCAT_LDATE(1969, 4, 17) AND {D#1900-03-01} < D#1970-01-01",
            json!(true),
        ),
        ("TIME", "{D#1900-03-01} - D#1900-02-28", json!(day)),
        ("INT", "DAY_OF_WEEK({D#1969-07-20}) * 10 + DAY_OF_WEEK({D#1900-01-01})", json!(1)),
        (
            "STRING",
            "DT_AS_STRING({DT#1969-07-20-20:17:40.25})",
            json!("DT#1969-07-20-20:17:40.250"),
        ),
        ("STRING", "DATE_AS_STRING({D#1677-09-22})", json!("D#1677-09-22")),
        ("DATE", "DT_TO_DATE({DT#1969-12-31-23:00:00})", json!(-day)),
        ("TOD", "DT_TO_TOD({DT#1969-12-31-12:00:00})", json!(day / 2)),
    ]);
    let block = Type::block(
        "T",
        "REQ(IN) | CNF | IN: DT | born: DATE := D#1965-03-09, parts: INT{7}",
    )
    .algorithm(
        "REQ",
        "SPLIT_DT(IN, parts[0], parts[1], parts[2], parts[3], parts[4], parts[5], parts[6]);",
    );
    let project =
        Project::of("Go: E_RESTART; t: T(IN=DT#1904-02-29-01:02:03.004); Go.COLD -> t.REQ")
            .with(block);
    let expected = json!({"born": -1759 * day, "parts": [1904, 2, 29, 1, 2, 3, 4]});
    assert_eq!(project.run_on(M3, "--for 1ms").succeeds().last("t.CNF"), expected);
    program("d: DATE", "d := D#1677-09-21;").check("").refuses("from 1677-09-22");
}

#[test]
fn statements() {
    let text = "algorithm req
        var_temp i : SINT; w : WORD; unused : LREAL; end_var
        VAR CONSTANT three : SINT := 1 + 2; END_VAR
        (* one *) /* two */ // three
        FOR i := 125 TO 127 DO rounds := rounds + 1; END_FOR;
        For i := 10 To 0 By -three Do IF i = 7 THEN CONTINUE; ELSIF i < 2 THEN EXIT; END_IF; sum := sum + i; End_For;
        FOR i := 1 TO 0 DO sum := 1000; END_FOR;
        FOR i := -1 TO 6 DO
            CASE i + 0 OF -1, three: cases := cases + 1; 0..2: cases := cases + 10; 5: EXIT; ELSE cases := cases + 100; END_CASE;
        END_FOR;
        REPEAT n := n + 1; IF n < 3 THEN CONTINUE; END_IF; UNTIL n >= 2 END_REPEAT;
        WHILE n < 5 DO n := n + 2; END_WHILE;
        w.%B1 := 16#F0; w.%B1.0 := TRUE; w.%X2 := 1; bits := w;
        word_ := 'abc'; word_[2] := 'X';
        RETURN;
        n := 0;
        end_algorithm";
    let data = outputs(program(
        "rounds: INT, sum: INT, cases: INT, n: INT, bits: WORD, word_: STRING",
        text,
    ));
    assert_eq!(
        data,
        json!({"rounds": 3, "sum": 14, "cases": 132, "n": 6, "bits": 0xF104, "word_": "aXc"})
    );
}

#[test]
fn an_index_out_of_range_is_a_fault_that_touches_nothing() {
    let text = "i := 3; a[i] := 9; read := a[i - 4]; a[i - 1] := 5; bit := w.%X(i * 10);";
    let run = program("before: INT := 1, a: INT{3} := [1, 2, 3], after: INT := 1, i: INT, read: INT := 7, w: WORD, bit: BOOL", text).simulate("");
    let run = run.refuses("an index is out of range").says("T.fbt:");
    assert_eq!(
        run.last("t.CNF"),
        json!({"before": 1, "a": [1, 2, 5], "after": 1, "i": 3, "read": 0, "w": 0, "bit": false})
    );
    assert_eq!(run.lines().iter().filter(|line| line.get("fault").is_some()).count(), 3);
}

#[test]
fn wrong_text_is_refused() {
    for (text, words) in [
        ("i := 40000;", "expected `INT`, found `DINT`"),
        ("i := 1.5;", "convert it with LREAL_TO_INT"),
        ("i := i AND 1;", "`AND` cannot combine"),
        ("IF i THEN END_IF;", "expected `BOOL`, found `INT`"),
        ("i := a[3];", "the index 3 is out of range"),
        ("a := [1, 2, 3, 4];", "room for 3 elements"),
        ("i := LIMIT(1, 2);", "this call lacks `MX`"),
        ("i := LIMT(1, 2, 3);", "did you mean `LIMIT`?"),
        ("FUN4_HALT();", "there is no function"),
        ("VAR CONSTANT c : INT; END_VAR c := 1;", "this cannot be changed"),
        ("i := INT#70000;", "not a valid INT"),
        ("i := D#2023-02-29;", "not a valid date"),
        ("i := 1; (* open", "this comment has no end"),
        ("IF TRUE THEN i := 1;", "expected `END_IF`"),
    ] {
        program("i: INT, a: INT{3}", text).check("").refuses(words);
    }
}

#[test]
fn arrays_structures_and_enumerations() {
    let text = "VAR_TEMP grid : ARRAY[1..2, -1..1] OF INT := [[1, 2, 3], [2(4), 6]]; flat : ARRAY[0..1, 0..1] OF INT := [1, 2, 3];
            short : ARRAY[1..2] OF SINT := [7, 8]; i : INT := 1; END_VAR
        row := [3(9)]; row := short;
        line.points[i].x := grid[2, i] + flat[i][0] + UPPER_BOUND(grid, 2) - LOWER_BOUND(grid, 2);
        line.points[0] := Point#(y := 2 * i);
        same := line.points[0] = Point#(x := 1, y := 2) AND row <> [1, 2, 3];
        CASE colour OF Colour#Red: colour := Green; Colour::Blue: colour := Red; END_CASE;";
    let project = program("row: INT{3}, line: Line := (name := 'l'), same: BOOL, colour: Colour, percent: Percent, triple: Triple", text)
        .with(Type::structure("Point", "x: INT := 1, y: INT"))
        .with(Type::structure("Line", "points: Point{2}, name: STRING[4]"))
        .with(Type::data("Colour", r#"<EnumeratedType InitialValue="Blue"><EnumeratedValue Name="Red"/><EnumeratedValue Name="Green"/><EnumeratedValue Name="Blue"/></EnumeratedType>"#))
        .with(Type::data("Percent", r#"<SubrangeType BaseType="USINT"><Subrange LowerLimit="5" UpperLimit="100"/></SubrangeType>"#))
        .with(Type::data("Triple", r#"<ArrayType BaseType="Percent"><Subrange LowerLimit="1" UpperLimit="3"/></ArrayType>"#));
    let line = json!({"points": [{"x": 1, "y": 2}, {"x": 11, "y": 0}], "name": "l"});
    assert_eq!(
        outputs(project),
        json!({"row": [9, 7, 8], "line": line, "same": true, "colour": "Red", "percent": 5, "triple": [5, 5, 5]})
    );
}

#[test]
fn methods_functions_constants_and_inner_blocks() {
    let sum = "PACKAGE util; FUNCTION sum : DINT
        VAR_INPUT scale : INT := util::Limits::TEN; END_VAR VAR_IN_OUT values : ARRAY[*] OF INT; END_VAR VAR_OUTPUT odd : BOOL; END_VAR
        VAR_TEMP i : DINT; END_VAR
        FOR i := LOWER_BOUND(values, 1) TO UPPER_BOUND(values, 1) DO sum := sum + values[i] * scale; values[i] := 0; END_FOR;
        odd := sum MOD 2 = 1;
        END_FUNCTION";
    let text = "VAR_TEMP three : ARRAY[5..7] OF INT := [1, 2, 3]; END_VAR
        a := sum(values := pair, NOT odd => even) + sum(1, three);
        bump(); b := THIS.bump(by := STEP);
        counter.CU(PV := 2); counter.CU(Q => full); latch.S(); c := counter.CV + BOOL_TO_UINT(latch.Q);
        SPLIT_DATE(D#2024-02-29, year, month, DAY => day);";
    let ty = Type::block("T", "REQ | CNF | | a: DINT, b: INT, c: UINT, pair: INT{2} := [1, TWENTY], even: BOOL, full: BOOL, year: INT, month: USINT, day: DINT")
        .package("app", &["util::sum", "util::Limits::*"])
        .inside(r#"<InternalVars><FB Name="counter" Type="E_CTU"/><FB Name="latch" Type="iec61499::events::E_SR"/></InternalVars>"#)
        .inside(&format!("<InternalConstVars>{}</InternalConstVars>", variables("STEP: INT := 5")))
        .inside(r#"<Method Name="bump"><ST>METHOD bump : INT VAR_INPUT by : INT := 1; END_VAR b := b + by; bump := b * 2; END_METHOD</ST></Method>"#)
        .algorithm("REQ", text);
    let project = Project::of("Go: E_RESTART; t: app::T; Go.COLD -> t.REQ")
        .with(ty)
        .with(Type::function("sum", "", sum).package("util", &[]))
        .with(
            Type::constants("Limits", "TEN: INT := 10, TWENTY: INT := 2 * TEN")
                .package("util", &[]),
        );
    let expected = json!({"a": 216, "b": 12, "c": 3, "pair": [0, 0], "even": true, "full": true, "year": 2024, "month": 2, "day": 29});
    assert_eq!(outputs(project), expected);
}

#[test]
fn recursion_is_refused() {
    let function = |name: &str, other: &str| {
        Type::function(name, "", &format!("FUNCTION {name} {other}(); END_FUNCTION"))
    };
    program("", "ping();")
        .with(function("ping", "pong"))
        .with(function("pong", "ping"))
        .check("")
        .refuses("`ping` calls itself");
    program("s: S", "")
        .with(Type::structure("S", "again: S{2}"))
        .check("")
        .refuses("`S` contains itself");
    program("i: INT := A", "")
        .with(Type::constants("C", "A: INT := B, B: INT := A"))
        .check("")
        .refuses("`A` contains itself");
}

#[test]
fn an_algorithm_in_c_passes_through() {
    let ty = Type::block("T", "REQ | CNF | | N: INT := 4").inside(r#"<Algorithm Name="REQ"><Other Language="C" Text="N = N &lt;&lt; 1; // twice"/></Algorithm>"#);
    assert_eq!(outputs(program("", "").with(ty)), json!({"N": 8}));
}

#[test]
fn an_algorithm_can_call_another_but_not_itself() {
    let block = |text: &str| {
        let ty = Type::block("T", "REQ | CNF | | n: INT").algorithm("REQ", "this.step(); step();");
        Project::of("Go: E_RESTART; t: T; Go.COLD -> t.REQ").with(ty.algorithm("step", text))
    };
    assert_eq!(outputs(block("n := n + 2;"))["n"], 4);
    block("THIS.REQ();").check("").refuses("calls itself");
}
