//! A run under QEMU goes at the speed that the board file states.

use crate::support::*;

/// `REQ` takes twice `N` instructions, and tells how many nanoseconds that was.
fn with_spinner(project: Project) -> Project {
    let spin = r#"#include "SPIN.h"
        void fb_SPIN_REQ(fb_SPIN *self) {
            uint32_t rounds = self->N;
            const rtfm_time start = rtfm_now();
            __asm__ volatile(".syntax unified\n1: subs %0, #1\n\tbne 1b" : "+l"(rounds) : : "cc");
            self->TOOK = (uint32_t)(rtfm_now() - start);
            fb_SPIN_emit_CNF(self);
        }"#;
    project
        .with(Type::block("SPIN", "REQ(N) | CNF(TOOK) | N: UDINT | TOOK: UDINT"))
        .file("SPIN.c", spin)
}

/// `t.IND` comes from a timer of the chip, once in each millisecond.
fn with_ticker(project: Project) -> Project {
    let ticker = r#"#include "TICKER.h"
        #if RTFM_HAS_BASEPRI
        #define TIMER ((volatile uint32_t *)0x40001000)
        void fb_TICKER_start(fb_TICKER *self) { TIMER[2] = 24999; TIMER[0] = 9; }
        void fb_TICKER_interrupt_IND(fb_TICKER *self) { TIMER[3] = 1; fb_TICKER_post_IND(self); }
        #else
        #define TIMER(offset) RTFM_REGISTER(0x40009000 + offset)
        void fb_TICKER_start(fb_TICKER *self) { TIMER(0x510) = 4; TIMER(0x540) = 1000; TIMER(0x200) = 1; TIMER(0x304) = 1 << 16; TIMER(0) = 1; }
        void fb_TICKER_interrupt_IND(fb_TICKER *self) { TIMER(0x140) = 0; fb_TICKER_post_IND(self); }
        #endif"#;
    project
        .with(Type::block("TICKER", " | IND"))
        .file("TICKER.c", ticker)
        .file("fun4.toml", "[interrupts]\nApp.t.IND = 'TIMER1'\n")
}

fn took(run: &Run) -> u64 {
    run.last("s.CNF")["TOOK"].as_u64().unwrap()
}

#[test]
fn an_instruction_takes_as_long_as_on_the_board() {
    let project = with_spinner(Project::of("Go: E_RESTART; s: SPIN(N=500000); Go.COLD -> s.REQ"));
    let slow =
        "cycles-per-instruction = 37.3\n".to_owned() + &project.fun4("boards mps2-an385").stdout;
    let project = project.file("slow.toml", slow);
    for (board, nanos) in [(M3, 80_000_000), (M0, 125_000_000), ("slow.toml", 1_492_000_000)] {
        let took = took(&project.run_on(board, "--for 2s").succeeds());
        assert!(took.abs_diff(nanos) < nanos / 2000, "{board}: {took}");
    }
}

#[test]
fn with_a_bound_interrupt_both_the_processor_and_the_peripheral_keep_their_speed() {
    let app = "t: TICKER; s: SPIN(N=2000); t.IND -> s.REQ {pend before 1ms min 1ms}";
    let project = with_ticker(with_spinner(Project::of(app)));
    for (board, nanos) in [(M3, 320_000), (M0, 500_000)] {
        let run = project.run_on(board, "--for 102ms").succeeds();
        let hundredth = run.milliseconds("t.IND")[99];
        assert!((99..=100).contains(&hundredth), "{board}: {hundredth}");
        assert!(took(&run).abs_diff(nanos) < nanos / 25, "{board}: {}", took(&run));
    }
    // 1.04 ms of work in each millisecond.
    let project = project.edit("system.sys", "2000", "6500");
    project.on(M3, "run system.sys --for 20ms").refuses("deadline missed");
}

#[test]
fn a_system_that_is_only_just_proven_does_not_fail_even_with_a_trace() {
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#20ms); s: SPIN(N=20000); a: E_T_FF; b: E_T_FF
        Go.COLD -> c.START; c.EO -> s.REQ {async before 19ms}; s.CNF -> a.CLK; s.CNF -> b.CLK";
    for board in [M3, M0] {
        let project = with_spinner(Project::of(app));
        let times = project.on(board, "measure system.sys --margin 0 --for 50ms").succeeds().stdout;
        let project = project.file("fun4.toml", format!("target = '{board}'\n{times}"));
        let bound = {
            let analysis = project.analyze("");
            let mut tasks = analysis["tasks"].as_array().unwrap().iter();
            tasks.find(|task| task["entry"] == "App.s.REQ").unwrap()["response_ns"]
                .as_u64()
                .unwrap()
        };
        let project = project.edit("system.sys", "19ms", &format!("{bound}ns"));
        project.check("").succeeds();
        assert_eq!(project.run_on(board, "--for 210ms").succeeds().count("s.CNF"), 10);
    }
}

#[test]
fn mathematics_that_the_microbit_cannot_keep_up_with_fails_and_has_a_stack_bound() {
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#1ms); n: E_CTU; r: F_UINT_TO_LREAL; sin: F_SIN; exp: F_EXP; ln: F_LN
        gt: F_GT(IN2=LREAL#0.5); pin: QX(QI=1, PARAMS='PAD0'); Go.COLD -> pin.INIT; pin.INITO -> c.START
        c.EO -> n.CU {async before 1ms}; n.CUO -> r.REQ; r.CNF -> sin.REQ; sin.CNF -> exp.REQ; exp.CNF -> ln.REQ; ln.CNF -> gt.REQ; gt.CNF -> pin.REQ
        n.CV => r.IN; r.OUT => sin.IN; sin.OUT => exp.IN; exp.OUT => ln.IN; ln.OUT => gt.IN1; gt.OUT => pin.OUT";
    let run = Project::of(app).run_on(M0, "--for 100ms").refuses("deadline missed");
    assert!(!run.stderr.contains("F0604"), "{}", run.stderr);
    // Only the reduction of a huge angle enters the function with the large frame.
    let huge = Project::of(
        "Go: E_RESTART; sin: F_SIN; h: HUGE; Go.COLD -> h.REQ; h.CNF -> sin.REQ; h.X => sin.IN",
    );
    let huge = huge
        .with(Type::block("HUGE", "REQ | CNF(X) | | X: LREAL").algorithm("REQ", "X := X + 1.0E22;"))
        .run_on(M0, "--for 1s")
        .succeeds();
    assert!(huge.lines().pop().unwrap()["stack_bytes"].as_u64() > Some(620));
}
