//! On a board, each step of a schedule has room for the sequencer's own work and for interrupts.

use crate::support::*;

const CLOCK: &str = "Go: E_RESTART; c: E_CYCLE(DT=T#20ms); Go.COLD -> c.START";

/// Shortens the delay of the chain to `App.urgent.CLK` to where the schedule ends it, and runs that.
fn keeps_the_shortest_delay(project: Project, settings: &str) {
    let project = project.file("fun4.toml", settings);
    let times =
        project.on("own.toml", "measure system.sys --margin 0 --for 50ms").succeeds().stdout;
    let with_delay = |delay: u64| {
        format!(
            "{settings}\n[schedule.delays]\n'App.c.EO -> App.urgent.CLK' = '{delay}ns'\n{times}"
        )
    };
    let project = project.file("fun4.toml", with_delay(15_000_000));
    let found = project.on("own.toml", "schedule system.sys --format json").succeeds().json();
    let steps = found["devices"][0]["steps"].as_array().unwrap().iter();
    let delay = steps
        .filter(|step| step["entry"] == "App.urgent.CLK")
        .map(|step| step["end_ns"].as_u64().unwrap() - step["release_ns"].as_u64().unwrap())
        .max();
    let project = project.file("fun4.toml", with_delay(delay.unwrap()));
    project.on("own.toml", "run system.sys --sequencer --for 100ms").succeeds();
}

#[test]
fn a_step_has_room_to_hand_on_to_many_successors() {
    for (board, width) in [(M3, 0), (M3, 80), (M0, 0), (M0, 80)] {
        let others = (0..width).map(|index| format!("f{index}: E_T_FF; fan.EO -> f{index}.CLK\n"));
        let app = format!(
            "{CLOCK}; fan: E_T_FF; urgent: E_T_FF; c.EO -> fan.CLK; fan.EO -> urgent.CLK\n{}",
            String::from_iter(others)
        );
        keeps_the_shortest_delay(Project::of(&app).paced_like_qemu(board), "");
    }
}

#[test]
fn a_step_has_room_for_the_data_at_the_border_of_a_composite() {
    let bytes = "ARRAY[1..1001] OF BYTE";
    let wrap = Type::block(
        "WRAP",
        &format!("EI(X, A) | EO(Y, B) | X: BOOL, A: {bytes} | Y: BOOL, B: {bytes}"),
    );
    let project = Project::of(&format!(
        "{CLOCK}; a: WRAP; b: WRAP; urgent: E_T_FF; c.EO -> a.EI; a.EO -> b.EI; b.EO -> urgent.CLK
        a.B => b.A; b.B => a.A; a.Y => b.X; b.Y => a.X"
    ));
    keeps_the_shortest_delay(
        project.with(wrap.network("EI -> EO; A => B; X => Y")).paced_like_qemu(M0),
        "",
    );
}

/// An interrupt takes a third of each 100 us, and posts its event once in 20 ms.
fn interrupted() -> Project {
    let spin = "#define SPIN(rounds) { uint32_t n = rounds; __asm__ volatile(\"1: subs %0, #1\\n\\tbne 1b\" : \"+r\"(n)); }";
    let ticker = r#"#include "TICKER.h"
        #define TIMER ((volatile uint32_t *)0x40001000)
        void fb_TICKER_start(fb_TICKER *self) { (void)self; TIMER[2] = 2499; TIMER[0] = 9; }
        void fb_TICKER_interrupt_IND(fb_TICKER *self) {
            static uint32_t count;
            TIMER[3] = 1;
            SPIN(1000);
            if (++count % 200 == 100) fb_TICKER_post_IND(self);
        }"#;
    let slow = "#include \"SLOW.h\"\nvoid fb_SLOW_CLK(fb_SLOW *self) { (void)self; SPIN(100000); }";
    Project::of(&format!(
        "{CLOCK}; urgent: SLOW; t: TICKER; f: E_T_FF; c.EO -> urgent.CLK; t.IND -> f.CLK {{pend min 100us}}"
    ))
    .with(Type::block("TICKER", " | IND"))
    .with(Type::block("SLOW", "CLK | "))
    .file("TICKER.c", format!("{spin}\n{ticker}"))
    .file("SLOW.c", format!("{spin}\n{slow}"))
    .paced_like_qemu(M3)
}

const BOUND: &str = "[interrupts]\n'App.t.IND' = 'TIMER1'
    [schedule.sources.'App.t.IND']\nperiod = '20ms'\nrelease = '9ms'\njitter = '2ms'";

#[test]
fn a_step_has_room_for_interrupts() {
    keeps_the_shortest_delay(interrupted(), BOUND);
}

#[test]
fn interrupts_that_leave_no_bound_on_a_step_are_refused() {
    let refuses = |project: Project, time: &str, words: &str| {
        let times = format!("[wcet]\n'App.urgent.CLK' = '1ms'\n'App.f.CLK' = '1us'\n{time}");
        let project = project.file("fun4.toml", format!("{BOUND}\n{times}"));
        project.on("own.toml", "schedule system.sys").refuses(words);
    };
    refuses(interrupted(), "", "`App.t.IND` has no execution time");
    refuses(
        interrupted(),
        "'App.t.IND' = '100us'",
        "interrupts that can take all of the processor",
    );
    let unconnected = interrupted().edit("system.sys", "Source=\"t.IND\"", "Source=\"Go.WARM\"");
    let settings = "[interrupts]\n'App.t.IND' = 'TIMER1'\n[wcet]\ndefault = '1us'";
    unconnected
        .file("fun4.toml", settings)
        .on("own.toml", "schedule system.sys")
        .refuses("the interrupt of `App.t.IND` comes at no known rate");
}
