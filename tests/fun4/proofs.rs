//! Verdicts that must fail, or be absent, where a deadline can be missed or an event lost.

use serde_json::json;

use crate::support::*;
use crate::timing::{bounds, timed};

pub const CLOCK: &str = "Go: E_RESTART; c: E_CYCLE(DT=T#10ms); Go.COLD -> c.START";

/// The exit status of `check`, and the words before the colon of its last line.
fn conclusion(project: &Project, options: &str) -> (i32, String) {
    let run = project.check(options);
    let last = run.stderr.lines().last().unwrap_or_default();
    (run.status, last.split(':').next().unwrap().to_owned())
}

/// The exit statuses by default, with `--deny-warnings` and with `--require-proof`.
#[track_caller]
pub fn concludes(project: &Project, words: &str, statuses: [i32; 3]) {
    let found = ["", "--deny-warnings", "--require-proof"].map(|flag| conclusion(project, flag));
    assert_eq!(found, statuses.map(|status| (status, words.to_owned())));
}

pub fn triggers(pin: &str, milliseconds: impl Iterator<Item = u64>) -> String {
    milliseconds.map(|at| format!(" --trigger {pin}@{at}ms")).collect()
}

#[test]
fn overload_fails_without_a_deadline() {
    let app =
        format!("{CLOCK}; p: E_T_FF; w: E_T_FF; c.EO -> p.CLK; s.IND -> w.CLK {{pend min 1ms}}");
    let project = timed(&app, "App.w.CLK=600us App.p.CLK=6ms");
    concludes(&project, "failed", [1, 1, 1]);
    let run = project.fun4("analyze system.sys").refuses("`App.s.IND -> App.w.CLK` falls behind");
    assert!(run.stdout.contains("work arrives faster than it is done; utilisation 120.00%"));
    assert!(!run.stderr.contains("COLD"), "what runs once loses nothing: {}", run.stderr);
    let json = project.fun4("analyze system.sys --format json").exits(1).json();
    assert_eq!(json["devices"][0]["schedulable"], false);
    project.fun4("report system.sys").exits(1);
    project
        .simulate(&format!("--spend-wcet --for 60ms {}", triggers("App.s.IND", 1..60)))
        .refuses("lost event");
    concludes(&timed(&app, "App.w.CLK=300us App.p.CLK=6ms"), "proven", [0, 0, 0]);
}

#[test]
fn overload_fails_in_a_loop_and_beside_a_missing_time() {
    let looping = "Go: E_RESTART; a: E_T_FF; Go.COLD -> a.CLK; a.EO -> a.CLK {async after 1ms}";
    timed(looping, "App.a.CLK=2ms").check("").refuses("falls behind");
    let app = "a: E_T_FF; b: E_T_FF; s.IND -> a.CLK {pend min 1ms}; a.EO -> b.CLK";
    timed(app, "App.a.CLK=2ms").check("").refuses("falls behind");
}

#[test]
fn a_queue_that_can_overflow_fails_and_one_without_a_bound_is_no_proof() {
    let app = |timing: &str| {
        format!("{CLOCK}; p: E_T_FF; w: E_T_FF; c.EO -> p.CLK; s.IND -> w.CLK {{pend {timing}}}")
    };
    let times = "App.w.CLK=100us App.p.CLK=6ms";
    let short = timed(&app("min 1ms queue 2"), times);
    concludes(&short, "failed", [1, 1, 1]);
    short.fun4("analyze system.sys").refuses("can lose events");
    let allowed = short.edit("fun4.toml", "[wcet]", "allow = ['F0703']\n[wcet]");
    concludes(&allowed, "failed", [0, 0, 1]);
    let unbounded = timed(&app(""), times);
    concludes(&unbounded, "not proven", [0, 0, 1]);
    unbounded.check("--require-proof").says("the queue size of `App.s.IND -> App.w.CLK` is not");
}

#[test]
fn the_last_line_tells_a_proof_from_its_absence() {
    let app = |timing: &str| format!("{CLOCK}; a: E_T_FF; c.EO -> a.CLK {timing}");
    concludes(&timed(&app("{async before 1ms}"), "default=1us"), "proven", [0, 0, 0]);
    concludes(&timed(&app("{async before 1ms}"), "default=2ms"), "failed", [1, 1, 1]);
    concludes(&timed(&app("{async before 1ms}"), ""), "not checked", [0, 1, 1]);
    concludes(&timed(&app("{async before 10ms}"), ""), "not checked", [0, 1, 1]);
    concludes(&timed(&app("{async queue 3}"), ""), "not checked", [0, 0, 1]);
    concludes(&timed(&app(""), ""), "not checked", [0, 0, 1]);
    concludes(&timed(&app(""), "default=1us"), "proven", [0, 0, 0]);
    let unstarted = "c: E_CYCLE(DT=T#1ms); a: E_T_FF; c.EO -> a.CLK";
    assert_eq!(conclusion(&timed(unstarted, "default=1us"), ""), (0, "nothing runs".into()));
    concludes(&Project::of("a: E_T_FF"), "nothing runs", [0, 0, 1]);
    let once = "Go: E_RESTART; a: E_T_FF; Go.COLD -> a.CLK";
    concludes(&timed(once, "default=1us"), "no deadline", [0, 0, 0]);
    concludes(&Project::of("a: MISSING"), "not checked", [1, 1, 1]);
    concludes(&Project::sample("weakly-hard"), "proven", [0, 0, 0]);

    let proven = timed(&app(""), "default=1us");
    let run = proven.check("--format json --require-proof").succeeds().says("proven: every");
    assert_eq!(run.json()["diagnostics"], json!([]));
    proven.fun4("check IN.fbt").succeeds().says("not checked");
    proven.fun4("check IN.fbt --require-proof").exits(1);
    let two = proven.file("idle.sys", system(&application("App", "a: E_T_FF")));
    two.fun4("check . --require-proof").refuses("nothing runs: no source").says("idle.sys)");
}

#[test]
fn a_network_of_timers_alone_gets_a_verdict_or_a_reason() {
    let app = |back: &str| {
        format!(
            "d: E_DELAY(DT=T#1s); e: E_DELAY(DT=T#2s); s.IND -> d.START {{pend before 10ms min 100ms}}
            d.EO -> e.START; {back}"
        )
    };
    for times in ["", "default=5us"] {
        let looping = timed(&app("e.EO -> d.START {pend before 10ms min 2s}"), times);
        concludes(&looping, "proven", [0, 0, 0]);
        let unknown = timed(&app("d.EO -> d.START").replace("E_DELAY(DT=T#1s)", "E_DELAY"), times);
        concludes(&unknown, "not proven", [0, 1, 1]);
        unknown.check("").says("`App.d`");
        concludes(&timed(&app(""), times), "proven", [0, 0, 0]);
    }
}

#[test]
fn a_min_that_is_certainly_false_is_an_error() {
    let is_false = |app: &str, words: &str| {
        let app = format!("{CLOCK}; x: E_SPLIT; a: E_T_FF; b: E_T_FF\n{app}");
        for times in ["", "default=10us"] {
            timed(&app, times).check("").refuses("F0709").says(words);
        }
    };
    let twice = "x.EO1 -> a.CLK; x.EO2 -> a.CLK";
    is_false(&format!("c.EO -> x.EI; {twice}; a.EO -> b.CLK {{async min 10ms}}"), "twice at once");
    is_false(&format!("s.IND -> x.EI; {twice}; a.EO -> b.CLK {{pend min 10ms}}"), "`App.s.IND`");
    is_false("c.EO -> a.CLK; a.EO -> b.CLK {async min 11ms}", "twice within 10ms");
    is_false(
        "c.EO -> x.EI {async before 1ms}; x.EO1 -> a.CLK; x.EO2 -> a.CLK {async after 2ms}; a.EO -> b.CLK {async min 3ms}",
        "twice within 2ms",
    );
    is_false(
        "d: E_CYCLE(DT=T#10ms); Go.COLD -> d.START; c.EO -> a.CLK; d.EO -> a.CLK; a.EO -> b.CLK {async min 10ms}",
        "twice within 5ms",
    );
    let toggle = Type::block("TOGGLE", "EI | EO").ecc("OFF(>EO); ON(>EO)", "OFF ON EI; ON OFF EI");
    timed(
        &format!("{CLOCK}; a: TOGGLE; b: E_T_FF; c.EO -> a.EI; a.EO -> b.CLK {{async min 11ms}}"),
        "",
    )
    .with(toggle)
    .check("")
    .refuses("twice within 10ms");
    Project::core("Task poll() { async after 10ms poll(); }\nReset { async poll(); }")
        .file("fun4.toml", "[timing]\npoll = 'async min 20ms'")
        .check("")
        .refuses("twice within 10ms");
}

#[test]
fn a_min_that_guards_can_make_true_stands() {
    for app in [
        "c.EO -> a.CLK; a.EO -> b.CLK {async min 10ms}",
        "p: E_PERMIT; c.EO -> a.CLK; a.EO -> p.EI; a.Q => p.PERMIT; p.EO -> b.CLK {async min 20ms}",
        "s.IND -> a.CLK {pend min 1ms}; a.EO -> b.CLK {async min 5ms}",
    ] {
        let project = timed(&format!("{CLOCK}; a: E_T_FF; b: E_T_FF; {app}"), "default=10us");
        project.check("--deny-warnings --require-proof").succeeds();
    }
}

#[test]
fn a_min_that_can_make_a_receiver_drop_messages_is_an_assumption_of_the_proof() {
    let project = |way: &str, min: &str| {
        let app = format!(
            "{CLOCK}; x: E_SPLIT; p: E_PERMIT(PERMIT=TRUE); a: E_T_FF; b: E_T_FF; c.EO -> x.EI
            x.EO1 -> a.CLK; p.EO -> a.CLK; {way}; a.EO -> b.CLK {{async before 5ms {min}}}"
        );
        let settings = "allow = ['F0805']\n[wcet]\ndefault = '10us'\n[network]\nspeed = '100Mbit/s'\nswitch = '4us'\nmac = '7us'
            send = '1us'\nreceive = '2us'\n[network.links]\n'A <-> B' = {}";
        Project::spread(&app, "A: Go c x p a; B: b").file("fun4.toml", settings)
    };
    let certain = project("x.EO2 -> a.CLK", "min 10ms");
    certain.check("").refuses("`min 10ms` of `App.a.EO -> App.b.CLK` is false");
    let guarded = project("x.EO2 -> p.EI", "min 10ms");
    guarded.check("").succeeds().says("min 10ms of `App.a.EO -> App.b.CLK`");
    guarded.simulate("--spend-wcet --for 105ms").exits(1);
    concludes(&project("x.EO2 -> p.EI", ""), "proven", [0, 0, 0]);
    project("x.EO2 -> p.EI", "").simulate("--spend-wcet --for 105ms").succeeds();
    concludes(&project("", "min 10ms"), "proven", [0, 0, 0]);
}

/// A basic block whose one algorithm has a time. `guard` stands on its transition.
pub fn timed_algorithm(name: &str, pins: &str, guard: &str, text: &str, time: &str) -> Type {
    Type::block(name, pins)
        .variables("i: INT")
        .inside(&format!(
            "<Algorithm Name='run' Comment='@wcet {time}'><ST><![CDATA[{text}]]></ST></Algorithm>"
        ))
        .ecc("REST; RUN(run>CNF)", &format!("REST RUN REQ{guard}; RUN REST 1"))
}

fn copying(length: u32, deadline: &str) -> Project {
    let array = format!("BUF: ARRAY[0..{length}] OF LREAL");
    Project::of(&format!(
        "{CLOCK}; m: MAKE; u: USE; c.EO -> m.REQ {{async before {deadline}}}; m.CNF -> u.REQ; m.BUF => u.BUF"
    ))
    .with(timed_algorithm("MAKE", &format!("REQ | CNF(BUF) | | {array}"), "", "BUF[i] := 1.0;", "10us"))
    .with(timed_algorithm("USE", &format!("REQ(BUF) | CNF(Y) | {array} | Y: LREAL"), "", "Y := BUF[i];", "10us"))
}

#[test]
fn times_on_algorithms_leave_no_copy_unpaid() {
    let large = copying(4999, "250us");
    large.on(M3, "check system.sys").refuses("can miss its deadline of 250us");
    large.on(M3, "run system.sys --for 50ms").refuses("deadline missed");
    let small = copying(4, "400us");
    small.on(M3, "check system.sys --require-proof").succeeds();
    small.on(M3, "run system.sys --for 50ms").succeeds();
    assert_eq!(bounds(&small, "m.REQ")[0], 20);
    copying(499_999, "250us").check("").refuses("can miss its deadline of 250us");
    let by_default = ["MAKE.fbt", "USE.fbt"]
        .into_iter()
        .fold(large, |project, file| project.edit(file, "@wcet 10us", ""))
        .file("fun4.toml", "[wcet]\ndefault = '10us'");
    by_default.on(M3, "check system.sys").refuses("can miss its deadline of 250us");
}

#[test]
fn a_guard_whose_time_is_not_known_needs_a_time_for_its_event() {
    let project = |guard: &str| {
        let slow = "FUNCTION SLOW : BOOL VAR_INPUT X: LREAL; END_VAR VAR_TEMP n: DINT; END_VAR
            FOR n := 1 TO 100000 DO SLOW := NOT SLOW; END_FOR; END_FUNCTION";
        Project::of(&format!("{CLOCK}; g: GUARDED; c.EO -> g.REQ"))
            .with(Type::function("SLOW", "REQ(X) | CNF | X: LREAL | : BOOL", slow))
            .with(timed_algorithm("GUARDED", "REQ(X) | CNF | X: LREAL", guard, "i := 1;", "1us"))
    };
    let time = |guard: &str, target: &str| {
        let tasks = project(guard).analyze(&format!("--target {target}"))["tasks"].clone();
        let mut tasks = tasks.as_array().unwrap().iter();
        tasks.find(|task| task["entry"] == "App.g.REQ").unwrap()["wcet_ns"].as_u64()
    };
    assert_eq!([time("[SLOW(X)]", "posix"), time("[SIN(X)>0.0]", M0)], [None, None]);
    assert_eq!(time("[SIN(X)>0.0]", "posix"), Some(1000));
    assert!(time("[X*X>2.0]", M0).unwrap() > time("", M0).unwrap() + 100_000);
    project("[SLOW(X)]").check("--deny-warnings").refuses("`App.g.REQ` has no execution time");
}

#[test]
fn a_handler_that_posts_late_brings_baselines_together() {
    let app = "Go: E_RESTART; s: SENSOR; r: E_T_FF; x: E_T_FF; v: E_T_FF; c: E_CYCLE(DT=T#20ms); Go.COLD -> c.START
        s.IND -> r.CLK {pend before 3ms min 10ms}; r.EO -> x.CLK {async after 17ms before 6ms}
        c.EO -> v.CLK {async after 19ms before 10ms}";
    let project = |handler: &str| {
        let settings = format!(
            "target = '{M3}'\n[interrupts]\n'App.s.IND' = 'TIMER0'\n[wcet]\n'App.s.IND' = '{handler}'
            'App.r.CLK' = '5us'\n'App.x.CLK' = '2.51ms'\n'App.v.CLK' = '4.41ms'"
        );
        Project::of(app)
            .with(Type::block("SENSOR", " | IND"))
            .file("SENSOR.c", "#include \"SENSOR.h\"")
            .file("fun4.toml", settings)
    };
    // Posts that are 8 ms apart bring a second job of `x` into the window of `v`.
    let late = project("2.02ms");
    assert!(bounds(&late, "v.CLK")[2].as_u64() >= Some(4410 + 2 * 2510 + 2020));
    late.check("").refuses("`App.c.EO -> App.v.CLK` can miss its deadline of 10ms");
    project("20us").check("--require-proof").succeeds();
}

#[test]
fn measure_lists_the_algorithms_that_never_ran_and_the_blocks_without_code() {
    let average = Type::block("AVG", "REQ | CNF")
        .variables("n: INT")
        .algorithm("tick", "n := n + 1;")
        .algorithm("batch", "n := 0;")
        .ecc(
            "REST; TICK(tick>CNF); BATCH(batch>CNF)",
            "REST BATCH REQ[n>=5]; REST TICK REQ; TICK REST 1; BATCH REST 1",
        );
    let project = Project::of(&format!(
        "{CLOCK}; often: AVG; once: AVG; lamp: LAMP; c.EO -> often.REQ; Go.COLD -> once.REQ; often.CNF -> lamp.REQ"
    ))
    .with(average)
    .with(Type::block("LAMP", "REQ | "));
    let on_board = project.on(M3, "measure system.sys --for 100ms");
    for run in [project.fun4("measure system.sys --for 100ms"), on_board] {
        let table = run.succeeds().says("some code was not measured").stdout;
        let comments: Vec<&str> = table.lines().filter(|line| line.starts_with("# \"")).collect();
        assert_eq!(comments, ["# \"App.lamp.REQ\"", "# \"batch\" of \"App.once.REQ\""], "{table}");
        assert!(table.contains("\n\"App.once.REQ\" = ") && !table.contains("\"App.lamp.REQ\" = "));
    }
}

#[test]
fn a_slow_start_function_brings_the_first_two_interrupts_together() {
    let project = |wait: &str, time: &str| {
        let sensor = format!(
            "#include \"SENSOR.h\"\n#define TIMER ((volatile uint32_t *)0x40000000)
            void fb_SENSOR_start(fb_SENSOR *self) {{ (void)self; TIMER[2] = TIMER[1] = 50000; TIMER[0] = 9; {wait} }}
            void fb_SENSOR_interrupt_IND(fb_SENSOR *self) {{ TIMER[3] = 1; fb_SENSOR_post_IND(self); }}"
        );
        let work = "#include \"WORK.h\"
            void fb_WORK_REQ(fb_WORK *self) { (void)self; for (const rtfm_time end = rtfm_now() + 1100000; rtfm_now() < end;) {} }";
        let settings = format!(
            "[interrupts]\n'App.s.IND' = 'TIMER0'\n[wcet]\n'App.s.IND' = '5us'\n'App.w.REQ' = '1.2ms'\n{time}"
        );
        Project::of("s: SENSOR; w: WORK; s.IND -> w.REQ {pend before 1.5ms min 2ms}")
            .with(Type::block("SENSOR", " | IND"))
            .with(Type::block("WORK", "REQ | "))
            .file("SENSOR.c", sensor)
            .file("WORK.c", work)
            .file("fun4.toml", settings)
    };
    let slow = project("while (rtfm_now() < 3900000) {}", "");
    slow.on(M3, "run system.sys --for 20ms").refuses("deadline missed");
    slow.on(M3, "check system.sys").refuses("state the time of `App.s.start` under [wcet]");
    assert!(slow.on(M3, "measure system.sys --for 20ms").stdout.contains("# \"App.s.start\""));
    project("while (rtfm_now() < 3900000) {}", "'App.s.start' = '4ms'")
        .on(M3, "check system.sys")
        .exits(1);
    for quick in
        [project("", ""), project("while (rtfm_now() < 100000) {}", "'App.s.start' = '150us'")]
    {
        quick.on(M3, "check system.sys --require-proof").succeeds();
        quick.on(M3, "run system.sys --for 20ms").succeeds();
    }
}

#[test]
fn an_overload_that_a_delay_or_a_min_prevents_is_no_failure() {
    for app in [
        "d: E_RDELAY(DT=T#50ms); s.IND -> d.START {pend min 1ms}; d.EO -> w.CLK",
        "d: E_DELAY(DT=T#50ms); s.IND -> d.START {pend min 1ms}; d.EO -> w.CLK {async queue 2}",
        "p: E_PERMIT; s.IND -> p.EI {pend min 1ms}; p.EO -> w.CLK {pend min 900ms}",
    ] {
        let project = timed(&format!("w: E_T_FF; {app}"), "default=1us App.w.CLK=5ms");
        concludes(&project, "no deadline", [0, 0, 0]);
    }
    let app = "w: E_T_FF; d: E_DELAY(DT=T#4ms); s.IND -> d.START {pend min 1ms}; d.EO -> w.CLK";
    timed(app, "App.w.CLK=5ms").check("").refuses("falls behind");
}

#[test]
fn two_keys_for_one_thing_are_refused() {
    let app = format!("{CLOCK}; a: E_T_FF; c.EO -> a.CLK");
    timed(&app, "App.a.CLK=1us app.A.clk=1s").check("").refuses("a second execution time");
    timed(&app, "App.a.CLK=1us app.A.clk=1us").check("").succeeds();
    let rules =
        "[timing]\n'App.c.EO -> App.a.CLK' = 'async before 1ms'\n'App.c.EO->App.a.CLK' = 'async'";
    Project::of(&app).file("fun4.toml", rules).check("").refuses("given a timing twice");
}
