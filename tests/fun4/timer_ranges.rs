//! The times that a program can give to a timer whose `DT` is wired, and the rates that follow.

mod property;

use serde_json::Value;

use crate::support::*;

/// `name shortest..longest` in milliseconds, for each timer whose time is not a constant.
fn ranges(project: &Project) -> String {
    let millis = |time: &Value| time.as_f64().map_or(String::new(), |it| (it / 1e6).to_string());
    let describe = |timer: &Value| {
        let name = text(&timer["name"]).trim_start_matches("App.");
        format!("{name} {}..{}", millis(&timer["shortest_ns"]), millis(&timer["longest_ns"]))
    };
    let analysis = project.analyze("--break-cycles");
    let mut all: Vec<String> =
        analysis["timers"].as_array().unwrap().iter().map(describe).collect();
    all.sort();
    all.join(", ")
}

/// A network with two buttons `a` and `b`, and the cold start `go`.
fn with_buttons(network: &str) -> Project {
    Project::of(&format!("a: SENSOR; b: SENSOR; go: E_RESTART; {network}")).with(sensor())
}

/// The block `s` chooses between 1 s and 2 s, for the delay `d`.
const CHOICE: &str =
    "f: E_T_FF; s: F_SEL(IN0=T#1s, IN1=T#2s); d: E_DELAY; f.Q => s.G; s.OUT => d.DT";

#[test]
fn the_initial_value_of_a_wire_counts_only_if_a_start_can_come_before_the_first_write() {
    let cases = [
        ("a.IND -> s.REQ; s.CNF -> d.START", "1000"),
        ("a.IND -> s.REQ; s.CNF -> d.START {async}", "1000"),
        ("a.IND -> s.REQ; s.CNF -> d.START; b.IND -> d.START", "0"),
        ("go.COLD -> s.REQ; a.IND -> d.START", "0"),
        ("go.COLD -> s.REQ; c: E_CYCLE(DT=T#5s); s.CNF -> c.START; c.EO -> d.START", "1000"),
        // A call has returned before the next connection is served, but a task has not run.
        ("x: E_SPLIT; a.IND -> x.EI; x.EO1 -> s.REQ; x.EO2 -> d.START", "1000"),
        ("x: E_SPLIT; a.IND -> x.EI; x.EO2 -> s.REQ; x.EO1 -> d.START", "0"),
        ("x: E_SPLIT; a.IND -> x.EI; x.EO1 -> s.REQ {async}; x.EO2 -> d.START", "0"),
        ("a.IND -> f.CLK; p: E_PERMIT; f.EO -> p.EI; p.EO -> s.REQ; f.EO -> d.START", "0"),
        ("go.COLD -> s.REQ; go.COLD -> d.START", "1000"),
        ("go.COLD -> s.REQ; go.COLD -> d.START {async before 1ms}", "0"),
        // A rendezvous lets the button pass only after the write.
        ("r: E_REND; a.IND -> s.REQ; s.CNF -> r.EI1; b.IND -> r.EI2; r.EO -> d.START", "1000"),
        ("r: E_MERGE; a.IND -> s.REQ; s.CNF -> r.EI1; b.IND -> r.EI2; r.EO -> d.START", "0"),
    ];
    for (events, shortest) in cases {
        let project = with_buttons(&format!("{CHOICE}; {events}"));
        assert_eq!(ranges(&project), format!("d {shortest}..2000"), "{events}");
    }
    let early = format!("{CHOICE}; a.IND -> s.REQ; b.IND -> d.START");
    let with_parameter = with_buttons(&early.replace("E_DELAY", "E_DELAY(DT=T#300ms)"));
    assert_eq!(ranges(&with_parameter), "d 300..2000");
}

#[test]
fn a_call_finds_what_its_own_event_has_written_and_a_task_may_find_a_later_value() {
    for (delivery, expected) in [("sync", "d 1000..1000"), ("async", "d 5..1000")] {
        let block = Type::block("TWO", "REQ | FIRST(DT), SECOND(DT) | | DT: TIME")
            .algorithm("long", "DT := T#1s;")
            .algorithm("short", "DT := T#5ms;")
            .ecc("IDLE; RUN(long>FIRST, short>SECOND)", "IDLE RUN REQ; RUN IDLE 1");
        let network = "t: TWO; d: E_DELAY; a.IND -> t.REQ; t.DT => d.DT; t.FIRST -> d.START";
        let project = with_buttons(&format!("{network} {{{delivery}}}")).with(block);
        assert_eq!(ranges(&project), expected);
    }
}

/// A traffic light whose times are sampled only by `GO`.
fn light() -> Type {
    let pins = "GO(RED, GREEN), RESET | CNF | RED: TIME, GREEN: TIME | | | t: ATimeOut";
    Type::block("LIGHT", pins)
        .algorithm("red", "t.DT := RED;")
        .algorithm("green", "t.DT := GREEN;")
        .ecc(
            "OFF; R(red>t.START, >CNF); G(green>t.START, >CNF); HALT(>t.STOP)",
            "OFF R GO; R G t.TimeOut; G R t.TimeOut; R HALT RESET; G HALT RESET; HALT OFF 1",
        )
}

#[test]
fn a_traffic_light_has_the_rate_of_its_shortest_phase() {
    let project = with_buttons(
        "l: LIGHT(RED=T#6s, GREEN=T#2s); o: E_TimeOut; l.t <=> o.TimeOutSocket
         a.IND -> l.GO {pend before 10ms min 20ms}; b.IND -> l.RESET {pend before 10ms min 20ms}",
    )
    .with(light())
    .file("fun4.toml", "break-cycles = true\n[wcet]\ndefault = \"10us\"\n");
    assert_eq!(ranges(&project), "o.Wait 2000..6000");
    let analysis = project.analyze("");
    let mut tasks = analysis["tasks"].as_array().unwrap().iter();
    let time_out = tasks.find(|task| task["trigger"] == "App.o.Wait.EO").unwrap();
    assert!(time_out["response_ns"].is_u64(), "{time_out}");
    project.check("--require-proof").succeeds();
}

#[test]
fn a_cycle_with_a_wired_time_has_the_rate_of_its_shortest_period() {
    let network = format!("{CHOICE}; a.IND -> s.REQ; s.CNF -> d.START; d.EO -> f.CLK");
    let project = with_buttons(&network.replace("E_DELAY", "E_CYCLE"));
    let analysis = project.file("fun4.toml", "[wcet]\ndefault = \"10us\"\n").analyze("");
    let mut tasks = analysis["tasks"].as_array().unwrap().iter();
    let tick = tasks.find(|task| task["trigger"] == "App.d.EO").unwrap();
    assert_eq!(tick["min_interarrival_ns"], 1_000_000_000);
}

#[test]
fn the_timer_blocks_hand_their_times_on() {
    let cases = [
        ("E_TON", "REQ", "PT", "t.Wait 1000..2000"),
        ("E_TOF", "REQ", "PT", "t.Wait 1000..2000"),
        ("E_TP", "REQ", "PT", "t.Pulse.Wait 1000..2000"),
        ("E_PULSE", "REQ", "PT", "t.Wait 1000..2000"),
        ("E_TRAIN(N=5)", "START", "DT", "t.Wait 1000..2000"),
        ("E_BLINK(TIMELOW=T#500ms)", "START", "TIMEHIGH", "t.Fall 1000..2000, t.Rise 1500..2500"),
        ("SoftPWM(QI=TRUE, DutyCycle=25)", "REQ", "PeriodeTime", "t.Wait 250..1750"),
    ];
    for (ty, event, pin, expected) in cases {
        let project = with_buttons(&format!(
            "f: E_T_FF; s: F_SEL(IN0=T#1s, IN1=T#2s); t: {ty}; a.IND -> f.CLK; f.EO -> s.REQ
             s.CNF -> t.{event}; f.Q => s.G; s.OUT => t.{pin}"
        ));
        assert_eq!(ranges(&project), expected, "{ty}");
    }
}

#[test]
fn a_table_counts_as_far_as_it_is_used() {
    for (count, expected) in [(2, "200..300"), (3, "100..300"), (4, "0..300")] {
        let table = format!("E_TABLE(DT=[T#300ms, T#200ms, T#100ms], N={count})");
        let project = with_buttons(&format!("t: {table}; a.IND -> t.START; b.IND -> t.STOP"));
        assert_eq!(ranges(&project), format!("t.Wait {expected}"));
    }
}

/// A service whose outputs can be anything.
fn panel() -> Type {
    Type::block("PANEL", " | IND(X, K, R) | | X: TIME, K: INT, R: REAL")
}

/// The range of the delay that follows an algorithm with unknown inputs `X`, `K` and `R`.
fn after_algorithm(algorithm: &str) -> String {
    let pins = "REQ(X, K, R) | CNF(DT) | X: TIME, K: INT, R: REAL | DT: TIME";
    let twice = "FUNCTION twice : TIME VAR_INPUT t : TIME; END_VAR twice := t * 2; END_FUNCTION";
    let method =
        "METHOD cut VAR_IN_OUT t : TIME; END_VAR t := LIMIT(step.low, t, step.high); END_METHOD";
    let block = Type::block("CALC", pins)
        .variables("i: INT, ramp: TIME := T#1s, table: TIME{4} := [T#40ms, T#10ms, T#30ms, T#20ms], blank: TIME{4}, step: STEP")
        .algorithm("REQ", algorithm)
        .inside(&format!("<Method Name=\"cut\"><ST>{method}</ST></Method>"));
    let network = "p: PANEL; c: CALC; d: E_DELAY; p.IND -> c.REQ; c.CNF -> d.START
                   p.X => c.X; p.K => c.K; p.R => c.R; c.DT => d.DT";
    let project = Project::of(network)
        .with(panel())
        .with(block)
        .with(Type::structure("STEP", "low: TIME := T#5ms, high: TIME := T#70ms"))
        .with(Type::function("twice", "", twice));
    ranges(&project).replace("d ", "")
}

#[test]
fn algorithms_are_followed() {
    let cases = [
        ("DT := X;", "0.."),
        ("DT := MAX(X, T#5ms);", "5.."),
        ("DT := MAX(X, T#5ms) + T#1ms;", "0.."),
        ("DT := LIMIT(T#5ms, X, T#9ms) + T#1ms;", "6..10"),
        ("DT := X; IF DT < T#5ms THEN DT := T#5ms; ELSIF X > T#1s THEN DT := T#1s; END_IF;", "5.."),
        ("IF X >= T#5ms AND NOT (X > T#1s) THEN DT := X; ELSE DT := T#7ms; END_IF;", "5..1000"),
        ("IF K > 0 THEN DT := T#5ms; END_IF;", "0..5"),
        ("CASE K OF 1..4: DT := T#10ms * K; 7: DT := T#3ms; ELSE DT := T#50ms; END_CASE;", "3..50"),
        ("DT := T#1ms; IF K < 0 THEN RETURN; END_IF; DT := T#2ms;", "1..2"),
        ("DT := MUX(LIMIT(0, K, 1), T#4ms, T#6ms, T#1ms);", "4..6"),
        ("DT := MUX(K, T#4ms, T#6ms);", "0..6"),
        ("DT := T#1s / LIMIT(1, K, 4);", "250..1000"),
        ("DT := T#1s / LIMIT(0, K, 4);", "0..1000"),
        ("DT := T#1s * LIMIT(0.25, R, 2.0);", "250..2000"),
        ("DT := T#1ms * REAL_TO_INT(LIMIT(2.6, R, 7.4));", "3..7"),
        ("DT := T#1ms * INT_TO_SINT(LIMIT(100, K, 200));", "0..127"),
        // A real that is not a number fails both comparisons.
        ("IF R < 1.0 OR R > 2.0 THEN DT := T#1s; ELSE DT := T#1s * R; END_IF;", "0.."),
        ("DT := table[i]; i := (i + 1) MOD 4;", "10..40"),
        ("DT := table[i]; i := i + 1; IF i > 3 THEN i := 0; END_IF;", "10..40"),
        ("DT := table[i]; i := i + 1;", "0..40"),
        ("table[LIMIT(0, K, 3)] := T#25ms; DT := table[1];", "10..25"),
        ("i := i + 1; IF i >= 1000 THEN i := 1; END_IF; DT := T#1ms * i;", "1..999"),
        (
            "FOR i := 0 TO 3 DO blank[i] := T#2ms * (i + 1); END_FOR; DT := blank[LIMIT(0, K, 3)];",
            "2..8",
        ),
        ("ramp := MAX(ramp - T#1ms, T#100ms); DT := ramp;", "100..999"),
        ("ramp := ramp - T#1ms; DT := ramp;", "0.."),
        ("DT := X; cut(DT); DT := twice(DT);", "10..140"),
    ];
    for (algorithm, expected) in cases {
        assert_eq!(after_algorithm(algorithm), expected, "{algorithm}");
    }
}

#[test]
fn a_time_that_init_samples_counts_from_zero_only_if_another_event_can_come_first() {
    let pins = "INIT(T), REQ | INITO, CNF(DT) | T: TIME | DT: TIME";
    let keeper = || Type::block("KEEP", pins).algorithm("INIT", ";").algorithm("REQ", "DT := T;");
    let network = "k: KEEP(T=T#3s); d: E_DELAY; c: E_CYCLE(DT=T#5s); go.COLD -> k.INIT
                   c.EO -> k.REQ; k.CNF -> d.START; k.DT => d.DT";
    for (starter, expected) in [("k.INITO", "d 3000..3000"), ("a.IND", "d 0..3000")] {
        let project = with_buttons(&format!("{network}; {starter} -> c.START")).with(keeper());
        assert_eq!(ranges(&project), expected);
    }
}

#[test]
fn each_block_that_shares_an_in_out_variable_can_change_it() {
    let setter = Type::block("SET", "REQ(T, V) | CNF(V) | T: TIME | | V: TIME");
    let project = with_buttons(
        "x: SET(T=T#4s); y: SET(T=T#1s); d: E_DELAY; a.IND -> x.REQ; b.IND -> y.REQ
         x.CNF -> d.START; x.V => y.V; x.V => d.DT",
    );
    assert_eq!(ranges(&project.with(setter.algorithm("REQ", "V := T;"))), "d 1000..4000");
}

#[test]
fn what_c_or_another_device_gives_is_unknown() {
    let in_c = r#"<Algorithm Name="REQ"><Other Language="C" Text="DT = 5;"/></Algorithm>"#;
    let block = Type::block("RAW", "REQ | CNF(DT) | | DT: TIME := T#1s").algorithm("x", ";");
    let network = "r: RAW; d: E_DELAY; a.IND -> r.REQ; r.CNF -> d.START; r.DT => d.DT";
    let block = block.inside(in_c).ecc("IDLE; RUN(REQ>CNF)", "IDLE RUN REQ; RUN IDLE 1");
    assert_eq!(ranges(&with_buttons(network).with(block)), "d 0..");
    let network = format!("a: SENSOR; {CHOICE}; a.IND -> s.REQ; s.CNF -> d.START");
    assert_eq!(ranges(&Project::spread(&network, "A: d; B: a f s").with(sensor())), "d 0..");
}

#[test]
fn a_long_chain_and_a_loop_of_data_end() {
    let link = |at: usize| {
        let next = at + 1;
        format!("m{next}: PASS_TIME; m{at}.CNF -> m{next}.REQ {{async}}; m{at}.OUT => m{next}.IN\n")
    };
    let chain: String = (0..3000).map(link).collect();
    let ends = "m0: PASS_TIME(IN=T#1s); d: E_DELAY; a.IND -> m0.REQ; m3000.CNF -> d.START";
    let project = with_buttons(&format!("{ends}; m3000.OUT => d.DT; {chain}")).with(pass("TIME"));
    assert_eq!(ranges(&project), "d 1000..1000");

    let ramp = with_buttons(
        "less: F_SUB(IN1=T#9s, IN2=T#1ms); floor: F_MAX(IN2=T#50ms); d: E_DELAY; a.IND -> less.REQ
         less.CNF -> floor.REQ; floor.CNF -> d.START; less.OUT => floor.IN1; floor.OUT => less.IN1
         floor.OUT => d.DT",
    );
    assert_eq!(ranges(&ramp), "d 50..8999");
}

#[test]
fn reading_a_service_once_it_is_initialised_is_no_loop() {
    let input = Type::block("INPUT", "INIT, REQ | INITO, CNF");
    let project = Project::of(
        "go: E_RESTART; i: INPUT; go.COLD -> i.INIT; i.INITO -> i.REQ {async before 1ms}",
    )
    .with(input)
    .file("fun4.toml", "[wcet]\ndefault = \"10us\"\n");
    project.check("--require-proof").succeeds();
}
