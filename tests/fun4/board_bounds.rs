//! The analysis against QEMU. All that it charges here is measured or is fun4's own, so each bound
//! has to hold. `--nocapture` shows the figures.

use serde_json::Value;

use crate::support::*;

/// `l.REQ` notes how far into the period of `c` it runs, at the latest.
const STOPWATCH: &str = "Go: E_RESTART; c: E_CYCLE(DT=T#20ms); l: LATE; d: E_DELAY(DT=T#115ms); show: OUT_ANY_CONSOLE(QI=1, LABEL='late'); end: STEST_END
    Go.COLD -> c.START; Go.COLD -> d.START; d.EO -> show.REQ; l.MOST => show.IN; show.CNF -> end.REQ\n";
const STOPWATCH_BLOCKS: &str = "Go c l d show end";
/// Bytes are the slowest to copy and to encode.
const BYTES: &str = "ARRAY[1..701] OF BYTE";

fn with_types(project: Project) -> Project {
    let late = r#"#include "LATE.h"
        void fb_LATE_REQ(fb_LATE *self) {
            const uint32_t late = (uint32_t)rtfm_now() % 20000000;
            if (late > self->MOST) self->MOST = late;
            fb_LATE_emit_CNF(self);
        }"#;
    let maker = Type::block("MAKE", &format!("REQ | CNF(A) | | A: {BYTES}, K: INT"));
    let reader = r#"#include "READ.h"
        void fb_READ_REQ(fb_READ *self) { __asm__ volatile("" : : "r"(self) : "memory"); fb_READ_emit_CNF(self); }"#;
    project
        .with(Type::block("LATE", "REQ | CNF(MOST) | | MOST: UDINT"))
        .file("LATE.c", late)
        .with(maker.algorithm("REQ", "K := K MOD 700 + 1; A[K] := 1;"))
        .with(Type::block("READ", &format!("REQ(A) | CNF | A: {BYTES}")))
        .file("READ.c", reader)
}

/// A figure of the task that `entry` starts.
fn figure(analysis: &Value, entry: &str, key: &str) -> u64 {
    let task = analysis["tasks"].as_array().unwrap().iter().find(|task| task["entry"] == entry);
    task.and_then(|task| task[key].as_u64()).unwrap_or_else(|| panic!("{analysis:#}"))
}

/// Compares the stopwatch with the bound of the task that `entry` starts.
fn bound_holds(project: Project, board: &str, device: &str, entry: &str) {
    let project = with_types(project).paced_like_qemu(board);
    let options = format!("--target own.toml --device {device}");
    let command = |words: &str| {
        run(project.command(&format!("{words} system.sys {options}")).env("CFLAGS", "-Os -Werror"))
    };
    let times = command("measure --margin 0").succeeds().stdout;
    assert!(times.starts_with("# Instructions counted under QEMU"));
    let settings = std::fs::read_to_string(project.path("fun4.toml")).unwrap_or_default();
    std::fs::write(project.path("fun4.toml"), format!("{settings}\n{times}\ndefault = '1ns'"))
        .unwrap();
    let bound = figure(&project.analyze(&options), entry, "response_ns");
    command("build").succeeds();
    let printed = run(project.qemu(board, device).arg("-semihosting")).succeeds().stdout;
    let seen: u64 = printed.trim().strip_prefix("late = ").unwrap().parse().unwrap();
    println!("{board}, {entry}: {seen} ns seen, {bound} ns bound");
    assert!(seen <= bound && bound < 12 * seen, "{board}: {seen} ns seen, {bound} ns bound");
}

#[test]
fn the_analysis_covers_what_the_kernel_takes() {
    for (board, cycles) in [(M3, 1), (M3, 24), (M0, 1), (M0, 24)] {
        let rivals = (0..cycles).map(|index| {
            format!(
                "c{index}: E_CYCLE(DT=T#20ms); f{index}: E_T_FF; Go.COLD -> c{index}.START; c{index}.EO -> f{index}.CLK {{async after 1us before 5ms}}\n"
            )
        });
        let app = format!("{STOPWATCH} c.EO -> l.REQ\n{}", String::from_iter(rivals));
        bound_holds(Project::of(&app), board, "Test", "App.l.REQ");
    }
}

#[test]
fn the_analysis_covers_what_the_kernel_takes_for_a_min() {
    // Nothing shows the period of `v`, so each `min` behind it counts. In both ways the rivals are
    // due with each tick of the stopwatch.
    let ways = [(20, ""), (10, "wait after 10ms")];
    for (board, (period, wait)) in
        [M3, M0].into_iter().flat_map(|board| ways.map(|way| (board, way)))
    {
        let rivals = (0..8).map(|index| {
            format!("f{index}: E_T_FF; v.EO -> f{index}.CLK {{async before 5ms min 20ms {wait}}}\n")
        });
        let app = format!(
            "{STOPWATCH} c.EO -> l.REQ; p: PERIOD; v: E_CYCLE; Go.COLD -> p.REQ; p.CNF -> v.START; p.T => v.DT\n{}",
            String::from_iter(rivals)
        );
        let period = format!(
            "#include \"PERIOD.h\"\nvoid fb_PERIOD_REQ(fb_PERIOD *self) {{ self->T = {period}000000; fb_PERIOD_emit_CNF(self); }}"
        );
        let project = Project::of(&app)
            .with(Type::block("PERIOD", "REQ | CNF(T) | | T: TIME"))
            .file("PERIOD.c", period)
            .file("fun4.toml", "[timing]\n'App.v' = 'min 10ms'");
        bound_holds(project, board, "Test", "App.l.REQ");
    }
}

#[test]
fn the_analysis_covers_the_data_at_the_borders_of_composites() {
    let app = format!(
        "{STOPWATCH} m: MAKE; Go.COLD -> m.REQ; r: READ; a: WRAP; b: WRAP; e: WRAP; m.A => a.A; a.B => b.A; a.Y => b.X; b.Y => e.X; b.B => e.A; e.B => r.A
        c.EO -> a.EI {{async before 10ms}}; a.EO -> b.EI; b.EO -> e.EI; e.EO -> l.REQ; d.EO -> r.REQ"
    );
    for board in [M3, M0] {
        let wrap = Type::block(
            "WRAP",
            &format!("EI(A, X) | EO(B, Y) | X: BOOL, A: {BYTES} | Y: BOOL, B: {BYTES}"),
        );
        bound_holds(
            Project::of(&app).with(wrap.network("EI -> EO; A => B; X => Y")),
            board,
            "Test",
            "App.a.EI",
        );
    }
}

#[test]
fn the_analysis_covers_the_encoding_of_a_message() {
    let app = format!(
        "{STOPWATCH} m: MAKE; Go.COLD -> m.REQ; r: READ; m.A => r.A; w: WRAP
        c.EO -> w.EI {{async before 10ms}}; w.EO -> r.REQ; w.EO -> l.REQ"
    );
    let hook = "#include \"rtfm.h\"
        void rtfm_net_send(const char *device, const uint8_t *bytes, size_t count) { __asm__ volatile(\"\" : : \"r\"(device), \"r\"(bytes), \"r\"(count) : \"memory\"); }";
    for board in [M3, M0] {
        let project = Project::spread(&app, &format!("A: {STOPWATCH_BLOCKS} m w; B: r"))
            .with(Type::block("WRAP", "EI | EO").network("EI -> EO"))
            .file("fun4.toml", "sources = ['hook.c']")
            .file("hook.c", hook);
        bound_holds(project, board, "A", "App.w.EI");
    }
}

#[test]
fn the_analysis_covers_the_blocking_while_a_wire_is_copied() {
    let app = "Go: E_RESTART; fast: E_CYCLE(DT=T#5ms); slow: E_CYCLE(DT=T#20ms); m: MAKE; r: READ; m.A => r.A
        Go.COLD -> fast.START; Go.COLD -> slow.START; fast.EO -> m.REQ; slow.EO -> r.REQ";
    for board in [M3, M0] {
        let project = with_types(Project::of(app)).paced_like_qemu(board);
        let times =
            project.on("own.toml", "measure system.sys --margin 0 --for 50ms").succeeds().stdout;
        let project =
            project.file("fun4.toml", times + "[kernel]\nrelease = '0ns'\ndispatch = '0ns'");
        let analysis = project.analyze("--target own.toml");
        // The reader does nothing but copy.
        let copying = figure(&analysis, "App.r.REQ", "wcet_ns");
        let blocking = figure(&analysis, "App.m.REQ", "blocking_ns");
        println!("{board}: {copying} ns of copying, {blocking} ns of blocking");
        assert!(copying > 3000 && blocking >= copying);
    }
}

#[test]
fn the_analysis_covers_the_decoding_of_a_message() {
    let app = "Go: E_RESTART; m: MAKE; r: READ; x: DECODE; Far: E_RESTART; Go.COLD -> m.REQ; m.CNF -> r.REQ; m.A => r.A; Far.COLD -> x.REQ";
    for (board, ty, bytes) in [M3, M0].into_iter().flat_map(|board| {
        [
            (board, BYTES, "{0}"),
            (board, "ARRAY[1..100] OF LREAL", "{0}"),
            (board, "STRING[700]", "{[10] = 700 >> 8, 700 & 255}"),
        ]
    }) {
        let decode = format!(
            "#include \"DECODE.h\"\n#include \"net.h\"\nstatic const uint8_t bytes[1000] = {bytes};
            void fb_DECODE_REQ(fb_DECODE *self) {{ (void)self; rtfm_net_store(&rtfm_incoming[0], bytes); }}"
        );
        let project = Project::spread(app, "A: Go m; B: Far r x")
            .with(Type::block("MAKE", &format!("REQ | CNF(A) | | A: {ty}")))
            .with(Type::block("READ", &format!("REQ(A) | | A: {ty}")))
            .with(Type::block("DECODE", "REQ | "))
            .file("DECODE.c", decode)
            .paced_like_qemu(board);
        let times =
            project.on("own.toml", "measure system.sys --margin 0 --device B").succeeds().stdout;
        let project =
            project.file("fun4.toml", times + "default = '1ns'\n[kernel]\ndispatch = '0ns'");
        let analysis = project.analyze("--target own.toml --device B");
        let [seen, bound] =
            ["App.x.REQ", "App.r.REQ"].map(|entry| figure(&analysis, entry, "wcet_ns"));
        println!("{board}, {ty}: {seen} ns seen, {bound} ns bound");
        assert!(seen <= bound && bound < 3 * seen);
    }
}

#[test]
fn a_shared_interrupt_runs_all_its_handlers_for_each_source() {
    let app = "fast: TICKER; slow: TICKER; f: E_T_FF; s: E_T_FF
        fast.IND -> f.CLK {pend before 1ms min 1ms}; slow.IND -> s.CLK {pend before 100ms min 100ms}";
    let response = |vector: u32| {
        let settings = format!(
            "target = '{M3}'\n[interrupts]\nApp.fast.IND = 24\nApp.slow.IND = {vector}\n[kernel]\nrelease = '0ns'\ndispatch = '0ns'
            [wcet]\nApp.fast.IND = '10us'\nApp.slow.IND = '200us'\nApp.f.CLK = '10us'\nApp.s.CLK = '7ms'"
        );
        let project = Project::of(app)
            .with(Type::block("TICKER", " | IND"))
            .file("TICKER.c", "#include \"TICKER.h\"\nvoid fb_TICKER_interrupt_IND(fb_TICKER *self) { fb_TICKER_post_IND(self); }")
            .file("fun4.toml", settings);
        figure(&project.analyze(""), "App.s.CLK", "response_ns") / 1000
    };
    assert_eq!([response(25), response(24)], [7000 + 200 + 8 * 20, 7000 + 210 + 10 * 220]);
}

#[test]
fn the_analysis_covers_the_search_of_an_abort() {
    let blocking = |last: &str| {
        let text = format!(
            "Task fast() {{ }}\nTask later() {{ }}
            Reset {{ async after 1ms before 9ms fast(); {last} }}"
        );
        let settings = format!(
            "target = '{M3}'\n[timing]\nlater = 'async queue 500'\n[wcet]\ndefault = '1ns'"
        );
        let tasks = Project::core(&text).file("fun4.toml", settings).analyze("")["tasks"].clone();
        tasks[0]["blocking_ns"].as_u64().unwrap()
    };
    let search = blocking("name := async after 1s later(); abort(name);")
        - blocking("async after 1s later();");
    // Each waiting job takes 8 instructions of 80 ns.
    assert!(search >= 500 * 8 * 80, "{search}");
}
