//! Sampling, the ECC, composites, subapplications, adapters and generic types.

use serde_json::json;

use crate::support::*;

#[test]
fn transitions_are_tried_in_file_order_and_the_event_counts_once() {
    let ty = Type::block("ORDER", "EI(K) | FIRST, SECOND, AGAIN | K: INT")
        .ecc("S; A(>FIRST); B(>SECOND); C(>AGAIN)", "S A EI[K > 0]; S B EI; A C EI; B S 1; C S 1");
    let run = Project::of("x: ORDER")
        .with(ty)
        .simulate(
            "--trigger App.x.EI --set App.x.K=1@1ms --trigger App.x.EI@1ms --trigger App.x.EI@2ms",
        )
        .succeeds();
    assert_eq!(
        (run.milliseconds("x.SECOND"), run.milliseconds("x.FIRST"), run.milliseconds("x.AGAIN")),
        (vec![0], vec![1], vec![2])
    );
}

#[test]
fn an_ecc_loops_without_events_until_no_guard_holds() {
    let ty = Type::block("BURST", "EI(N) | EO(I), DONE | N: INT | I: INT")
        .ecc(
            "S; TEST; STEP(up>EO); END(>DONE)",
            "S TEST EI; TEST STEP [I < N]; TEST END 1; STEP TEST 1; END S 1",
        )
        .algorithm("up", "I := I + 1;");
    let run = Project::of("x: BURST(N=40); y: E_CTU; x.EO -> y.CU {async}")
        .with(ty)
        .simulate("--trigger App.x.EI")
        .succeeds();
    assert_eq!(
        (run.count("x.EO"), run.count("x.DONE"), &run.last("y.CUO")["CV"]),
        (40, 1, &json!(40))
    );
}

#[test]
fn a_guard_without_an_event_fires_on_the_event_that_samples_it() {
    let ty = Type::block("WAIT", "ARM, UPDATE(GO) | EO | GO: BOOL")
        .ecc("S; W; F(>EO)", "S W ARM; W F [GO]; F S 1");
    let run = Project::of("x: WAIT(GO=TRUE)")
        .with(ty)
        .simulate("--trigger App.x.ARM --trigger App.x.ARM@1ms --trigger App.x.UPDATE@2ms")
        .succeeds();
    assert_eq!(run.milliseconds("x.EO"), [2]);
}

#[test]
fn parameters_and_wires_are_seen_as_the_semantics_say() {
    let ty = Type::block(
        "SHOW",
        "LOOK, TAKE(A, C, D) | CNF | A: INT := 1, B: INT := 2, C: INT, D: INT | OUT: INT{4}",
    )
    .ecc("S; R(show>CNF)", "S R LOOK; S R TAKE; R S 1")
    .algorithm("show", "OUT[0] := A; OUT[1] := B; OUT[2] := C; OUT[3] := D; A := 99;");
    let source = Type::block("SOURCE", "REQ | CNF(Q) | | Q: INT := 7").algorithm("REQ", "Q := 8;");
    let project = Project::of("x: SHOW(A=10, B=20, D=40); s: SOURCE; s.Q => x.C; s.Q => x.D")
        .with(ty)
        .with(source);
    let run = project
        .simulate(
            "--trigger App.x.LOOK --trigger App.x.TAKE --trigger App.s.REQ --trigger App.x.TAKE",
        )
        .succeeds();
    assert_eq!(run.values("x.CNF", "OUT"), json!([[1, 20, 0, 0], [10, 20, 7, 40], [10, 20, 8, 8]]));
}

#[test]
fn sync_is_depth_first_and_async_is_breadth_first() {
    let project = Project::of(
        "s: E_SPLIT; a: E_MERGE; b: E_MERGE; c: E_MERGE; d: E_MERGE; s.EO1 -> b.EI1; s.EO1 -> a.EI1; b.EO -> c.EI1; s.EO2 -> d.EI1",
    );
    assert_eq!(
        project.simulate("--trigger App.s.EI").succeeds().events(),
        ["s.EO1", "b.EO", "c.EO", "a.EO", "s.EO2", "d.EO"]
    );
    assert_eq!(
        project.simulate("--trigger App.s.EI --default-event async").succeeds().events(),
        ["s.EO1", "s.EO2", "b.EO", "a.EO", "d.EO", "c.EO"]
    );
}

#[test]
fn a_composite_samples_its_own_interface_and_a_subapplication_does_not() {
    let (pins, inside) = (
        "LOAD(IN), GO | QUIET, DONE(OUT) | IN: INT := 3 | OUT: INT",
        "p: PASS_INT; GO -> p.REQ; LOAD -> DONE; p.CNF -> QUIET; IN => p.IN; p.OUT => OUT",
    );
    let app = format!(
        "c: BOX(IN=5); s(IN=5) [{pins}] {{{inside}}}; r: PASS_INT; t: PASS_INT; c.QUIET -> r.REQ; c.OUT => r.IN; s.QUIET -> t.REQ; s.OUT => t.IN"
    );
    let project =
        Project::of(&app).with(pass("INT")).with(Type::block("BOX", pins).network(inside));
    let run = project
        .simulate("--trigger App.c.GO --trigger App.c.LOAD --trigger App.c.GO --trigger App.s.GO")
        .succeeds();
    assert_eq!(run.values("c.p.CNF", "OUT"), json!([3, 5]));
    assert_eq!(run.values("r.CNF", "OUT"), json!([0, 3]));
    assert_eq!(run.values("c.DONE", "OUT"), json!([3]));
    assert_eq!(run.values("t.CNF", "OUT"), json!([5]));
}

#[test]
fn typed_subapplications_nest_and_take_parameters() {
    let inner = Type::subapp(
        "INNER",
        "I | O | V: INT := 4 | W: INT",
        "p: PASS_INT; I -> p.REQ; p.CNF -> O; V => p.IN; p.OUT => W",
    );
    let app = r#"<SubApp Name="a" Type="INNER"/>; <SubApp Name="b" Type="INNER"><Parameter Name="V" Value="9"/></SubApp>; a.O -> b.I"#;
    let project = Project::of(app).with(inner).with(pass("INT"));
    let run =
        project.simulate("--trigger App.a.I --set App.b.V=11@1ms --trigger App.a.I@1ms").succeeds();
    assert_eq!(
        (run.values("a.p.CNF", "OUT"), run.values("b.p.CNF", "OUT")),
        (json!([4, 4]), json!([9, 11]))
    );
}

#[test]
fn an_adapter_carries_both_directions_through_a_composite() {
    let project = Project::of("c: CLIENT; w: WRAP; w.out <=> c.link {async}")
        .with(Type::adapter("LINK", "ASK(Q) | TELL(A) | Q: INT | A: INT"))
        .with(
            Type::block("CLIENT", "GO | DONE(R) | | R: INT | | | link: LINK")
                .ecc("S; A(ask>link.ASK); B(take>DONE)", "S A GO; S B link.TELL; A S 1; B S 1")
                .algorithm("ask", "link.Q := 21;")
                .algorithm("take", "R := link.A;"),
        )
        .with(
            Type::block("SERVER", " | | | | | link: LINK")
                .ecc("S; A(tell>link.TELL)", "S A link.ASK[link.Q > 0]; A S 1")
                .algorithm("tell", "link.A := 2 * link.Q;"),
        )
        .with(Type::block("WRAP", " | | | | | out: LINK").network("s: SERVER; s.link <=> out"));
    assert_eq!(project.simulate("--trigger App.c.GO").succeeds().last("c.DONE"), json!({"R": 42}));
    project.edit("system.sys", "async", "sync").check("").refuses("can enter `App.c`");
}

#[test]
fn generic_pins_are_resolved_for_each_instance() {
    let add = Type::block(
        "SUM",
        "REQ(A, B) | CNF(OUT) | A: ANY_MAGNITUDE, B: ANY_MAGNITUDE | OUT: ANY_MAGNITUDE",
    )
    .algorithm("REQ", "OUT := A + B;");
    let twice = Type::block("TWICE", "REQ(IN) | CNF(OUT) | IN: ANY_NUM | OUT: ANY_NUM")
        .network("s: SUM; REQ -> s.REQ; s.CNF -> CNF; IN => s.A; IN => s.B; s.OUT => OUT");
    let app = "Go: E_RESTART; small: SUM(A=SINT#100, B=100); real: SUM(A=REAL#0.5); time: SUM(A=T#1s, B=T#1ms); total: SUM(B=UINT#40000); box: TWICE
        small.OUT => real.B; total.OUT => total.A; real.OUT => box.IN
        Go.COLD -> small.REQ; small.CNF -> real.REQ; real.CNF -> box.REQ; Go.COLD -> time.REQ; Go.COLD -> total.REQ; time.CNF -> total.REQ";
    let run = Project::of(app).with(add).with(twice).simulate("").succeeds();
    let outputs = ["small", "real", "box", "time", "total"]
        .map(|block| run.last(&format!("{block}.CNF"))["OUT"].clone());
    assert_eq!(
        outputs,
        [json!(-56), json!(-55.5), json!(-111.0), json!(1_001_000_000), json!(14464)]
    );
}

#[test]
fn a_projects_own_type_wins_unless_it_is_a_bare_interface() {
    let own = Type::block("E_MERGE", "EI1 | EO(N) | | N: INT").algorithm("EI1", "N := 7;");
    let bare = Type::block("E_DELAY", "START(DT), STOP | EO{RTFM=async before 3ms} | DT: TIME");
    let project =
        Project::of("d: e_delay(DT=T#5ms); m: E_MERGE; D.eo -> M.ei1").with(own).with(bare);
    let run = project.simulate("--trigger app.D.start").succeeds();
    assert_eq!((run.milliseconds("m.EO"), run.last("m.EO")), (vec![5], json!({"N": 7})));
    assert_eq!(project.tasks(""), ["d.EO -> m.EI1: 1 3ms"]);
}

#[test]
fn types_are_looked_up_in_order_and_unused_ones_may_be_broken() {
    let version = |number: u32| {
        Type::block("V", "REQ | CNF | | N: INT")
            .algorithm("REQ", &format!("N := {number};"))
            .file()
            .1
    };
    let project = Project::new()
        .file("p/system.sys", system(&application("App", "v: V")))
        .file("p/fun4.toml", "lib = ['../listed']")
        .file("p/UNUSED.fbt", "<broken")
        .file("listed/V.fbt", version(3))
        .file("given/deep/V.FBT", version(2));
    let number = |project: &Project, options: &str| {
        project
            .fun4(&format!("simulate p/system.sys --format json --trigger App.v.REQ {options}"))
            .succeeds()
            .last("v.CNF")["N"]
            .clone()
    };
    assert_eq!((number(&project, ""), number(&project, "-L given")), (json!(3), json!(2)));
    assert_eq!(number(&project.file("p/types/V.fbt", version(1)), "-L given"), 1);
}

#[test]
fn names_and_strings_stay_text() {
    let hostile = "*/ <# #> %n ??/ \\ \" $' ä";
    let ty = Type::block(
        "int",
        "while(float) | return | float: STRING | double: STRING, NULL: INT, self: INT, errno: INT",
    )
    .algorithm("while", "double := float; NULL := 1; self := 2; errno := 3;");
    let app = format!(
        "a_b [] {{c: int(float='{hostile}')}}; a [] {{b_c: int}}; x*/y??/<#: E_CYCLE(DT=T#1s)"
    );
    let project = Project::of(&app).with(ty).edit("system.sys", "\"Test\"", "\"../x\"");
    let run = project.simulate("--trigger App.a_b.c.while --trigger App.a.b_c.while --trigger App.x*/y??/<#.START --for 1s").succeeds();
    assert_eq!(
        run.last("a_b.c.return"),
        json!({"double": hostile.replace('$', ""), "NULL": 1, "self": 2, "errno": 3})
    );
    assert_eq!((&run.last("a.b_c.return")["double"], run.count("x*/y??/<#.EO")), (&json!(""), 1));
    project.fun4("translate system.sys").succeeds();
    assert!(project.path("fun4-out/___x/app.c").exists() && !project.path("x").exists());
}
