//! A `min` on an interrupt, and releases that are preempted, under QEMU.

use super::incidents;
use crate::support::*;

/// A timer interrupts every millisecond. Its handler counts its runs, dawdles for up to 0.6 ms in
/// every second one, and then posts the count if `posts` holds.
fn ticker(timing: &str, posts: &str) -> Project {
    let code = format!(
        r#"#include "TICKER.h"
        #define TIMER ((volatile uint32_t *)0x40001000)
        void fb_TICKER_start(fb_TICKER *self) {{ (void)self; TIMER[2] = 24999; TIMER[0] = 9; }}
        void fb_TICKER_interrupt_IND(fb_TICKER *self) {{
            static uint32_t count;
            TIMER[3] = 1;
            for (const rtfm_time start = rtfm_now(); count % 2 == 1 && rtfm_now() - start < 600000;) {{}}
            count++;
            if ({posts}) fb_TICKER_post_IND(self, (fb_TICKER_IND_data){{.N = count}});
        }}"#
    );
    let settings =
        "[interrupts]\n'App.t.IND' = 'TIMER1'\n[wcet]\ndefault = '10us'\n'App.t.IND' = '620us'";
    Project::of(&format!("t: TICKER; f: E_T_FF; t.IND -> f.CLK {{{timing}}}"))
        .with(Type::block("TICKER", " | IND(N) | | N: UDINT"))
        .file("TICKER.c", code)
        .file("fun4.toml", settings)
        .paced_like_qemu(M3)
}

#[test]
fn a_handler_that_posts_late_breaks_no_min_but_a_faster_interrupt_does() {
    let kept = ticker("pend min 1ms", "true").run_on("own.toml", "--for 30ms").succeeds();
    assert!(kept.count("t.IND") > 25 && kept.stderr.is_empty(), "{}", kept.stderr);
    let broken = ticker("pend min 1.2ms", "true").run_on("own.toml", "--for 30ms").succeeds();
    assert!(!incidents(&broken, "early").is_empty());
}

#[test]
fn an_interrupt_that_waits_is_masked_whether_or_not_its_handler_posts() {
    let project = ticker("pend before 5ms min 10ms wait", "true");
    project.on("own.toml", "check system.sys --require-proof").succeeds();
    let run = project.run_on("own.toml", "--for 45ms").succeeds();
    assert_eq!((run.milliseconds("f.EO"), run.stderr.as_str()), (vec![1, 11, 21, 31, 41], ""));
    assert_eq!(run.last("t.IND")["N"], 5);
    // The handler runs at 1 ms and at 2 ms, and then at 11 ms, 21 ms and 31 ms.
    let run = ticker("pend min 10ms wait", "count == 5").run_on("own.toml", "--for 45ms");
    assert_eq!(run.succeeds().milliseconds("f.EO"), [31]);
}

#[test]
fn an_interrupt_that_waits_cannot_be_shared() {
    let app = "s: SENSOR; t: SENSOR; f: E_T_FF; s.IND -> f.CLK {pend min 5ms wait}; t.IND -> f.CLK";
    let bound = "[interrupts]\n'App.s.IND' = 'TIMER1'\n'App.t.IND' = 'TIMER1'";
    let checked =
        Project::of(app).with(sensor()).file("fun4.toml", bound).on(M3, "check system.sys");
    checked.refuses("the `wait` of `App.s.IND` masks `TIMER1`, which `App.t.IND` needs too");
}

/// The least urgent task does nothing but release the most urgent, so the ticks of the slow task
/// between them fall on every part of a release.
#[test]
fn a_task_that_preempts_a_release_does_not_delay_a_more_urgent_job() {
    let spin = "#include \"SPIN.h\"\nvoid fb_SPIN_REQ(fb_SPIN *self) { (void)self; for (rtfm_time start = rtfm_now(); rtfm_now() - start < 400000;) {} }";
    let app = "Go: E_RESTART; c: E_CYCLE(DT=T#1009us); middle: SPIN; low: E_T_FF; urgent: E_T_FF
        d: E_DELAY(DT=T#300ms); end: STEST_END; Go.COLD -> d.START; d.EO -> end.REQ {async before 2ms}
        Go.COLD -> c.START; c.EO -> middle.REQ; Go.COLD -> low.CLK; low.EO -> low.CLK {async}
        low.EO -> urgent.CLK {pend before 200us}";
    let project = Project::of(app).with(Type::block("SPIN", "REQ |")).file("SPIN.c", spin);
    project.on(M3, "build system.sys").succeeds();
    // A missed deadline would end the image with 1.
    run(project.qemu(M3, "Test").arg("-semihosting")).succeeds();
}
