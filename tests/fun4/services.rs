//! Service blocks, with and without their C.

use serde_json::json;

use crate::support::*;

fn driver() -> Project {
    let ty = Type::block("DRIVER", "REQ(IN){Emits=CNF} | CNF(OUT), IND(OUT) | IN: INT | OUT: INT");
    let app = "Go: E_RESTART; d: DRIVER(IN=20); p: PASS_INT; q: PASS_INT; Go.COLD -> d.REQ; d.CNF -> p.REQ; d.IND -> q.REQ {pend before 1s}; d.OUT => p.IN; d.OUT => q.IN";
    Project::of(app).with(ty).with(pass("INT"))
}

#[test]
fn without_its_c_a_service_block_is_the_environment() {
    let project = driver();
    project.check("").succeeds();
    project.fun4("translate system.sys").succeeds();
    for command in ["build", "run"] {
        project.fun4(&format!("{command} system.sys")).refuses("write DRIVER.c");
    }
    let run = project
        .simulate("--set App.d.OUT=7@1ms --trigger App.d.IND@1ms --trigger App.d.CNF@2ms")
        .succeeds();
    assert_eq!(run.events(), ["Go.COLD", "d.IND", "q.CNF", "d.CNF", "p.CNF"]);
    assert_eq!(run.last("q.CNF"), json!({"OUT": 7}));
}

#[test]
fn a_source_reaches_its_block_and_wires_at_the_priority_of_its_most_urgent_task() {
    assert_eq!(driver().protected(""), ["App.d.OUT: 2", "App.d: 2"]);
}

#[test]
fn its_c_handles_inputs_and_posts_data() {
    let code = r#"#include "DRIVER.h"
        #include <stdio.h>
        void fb_DRIVER_REQ(fb_DRIVER *self) {
            puts("hello");
            self->OUT = self->IN + 1;
            fb_DRIVER_emit_CNF(self);
            for (int16_t value = 1; value <= 3; value++) fb_DRIVER_post_IND(self, (fb_DRIVER_IND_data){.OUT = value});
        }"#;
    let project = driver().file("DRIVER.c", code);
    for run in [project.simulate(""), project.fun4("run system.sys --for 50ms --trace json")]
        .map(Run::succeeds)
    {
        assert_eq!(
            (run.values("p.CNF", "OUT"), run.values("q.CNF", "OUT")),
            (json!([21]), json!([1, 2, 3]))
        );
        assert_eq!(run.lines()[1]["console"], "hello");
    }
}

#[test]
fn an_output_that_the_analysis_does_not_expect_is_a_fault() {
    let project = driver().file(
        "DRIVER.c",
        "#include \"DRIVER.h\"\nvoid fb_DRIVER_REQ(fb_DRIVER *self) { fb_DRIVER_emit_IND(self); }",
    );
    assert_eq!(
        project
            .simulate("")
            .refuses("in App.d.REQ: an output was emitted twice, or is not among")
            .count("d.IND"),
        0
    );
}
