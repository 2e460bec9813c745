//! What makes programs and builds fast changes no result.

use std::collections::BTreeMap;
use std::process::Command;

use fastrand::Rng;

use crate::random_timing::seeds;
use crate::support::*;

/// With an algorithm in C, which nothing runs, fun4 can tell nothing about the variables.
fn random_type(random: &mut Rng, name: &str, is_opaque: bool) -> Type {
    let mut some = |pins: [&'static str; 2]| {
        pins.into_iter().filter(|_| random.u8(..4) > 0).collect::<Vec<_>>().join(", ")
    };
    let (inputs, outputs) = (["A", "B"], ["X", "Y"]);
    let pins = format!(
        "E({}), F({}) | O({}), P({}) | A: INT := 3, B: INT | X: INT, Y: INT := 5",
        some(inputs),
        some(inputs),
        some(outputs),
        some(outputs)
    );
    let mut ty = Type::block(name, &pins).variables("V: INT");
    let mut pick =
        |words: &'static str| random.choice(words.split(' ').collect::<Vec<_>>()).unwrap();
    for algorithm in ["f", "g", "h"] {
        let code = format!(
            "{} := {} + {} * 3 + 1;",
            pick("X X Y Y V A"),
            pick("A B X V"),
            pick("A B Y V")
        );
        ty = ty.algorithm(algorithm, &code);
    }
    let mut action = || format!("{}>{}", pick("f g h "), pick("O O P P "));
    let states = format!("S; T({}); U({}, {}); W({})", action(), action(), action(), action());
    let transitions =
        format!("S T E; S U F[{} MOD 2 = 0]; S W F; T S 1; U W E; U S F; W S 1", pick("A B V X"));
    let unused = if is_opaque {
        r#"<Algorithm Name="c"><Other Language="C" Text=";"/></Algorithm>"#
    } else {
        ""
    };
    ty.inside(unused).ecc(&states, &transitions)
}

fn random_network(seed: u64, is_opaque: bool) -> Project {
    let mut random = Rng::with_seed(seed);
    let mut app = "Go: E_RESTART; a: E_CYCLE(DT=T#3ms); b: E_CYCLE(DT=T#7ms); Go.COLD -> a.START; Go.COLD -> b.START\n".to_owned();
    let mut project = Project::new();
    for index in 0..24 {
        project = project.with(random_type(&mut random, &format!("T{index}"), is_opaque));
        app += &format!("n{index}: T{index}({})\n", random.choice(["", "A=7", "B=2"]).unwrap());
        for input in ["E", "F"] {
            let sender = match random.usize(..=index % 4) {
                0 => format!("{}.EO", if index < 12 || random.bool() { "a" } else { "b" }),
                back => format!("n{}.{}", index - back, random.choice(["O", "P"]).unwrap()),
            };
            app += &format!("{sender} -> n{index}.{input}\n");
        }
        for input in ["A", "B"].into_iter().filter(|_| random.u8(..4) > 0).collect::<Vec<_>>() {
            app += &format!(
                "n{}.{} => n{index}.{input}\n",
                random.usize(..24),
                random.choice(["X", "Y"]).unwrap()
            );
        }
    }
    project.file("system.sys", system(&application("App", &app)))
}

#[test]
fn local_copies_and_shared_wires_change_no_trace() {
    let mut code = String::new();
    for seed in 0..seeds("FUN4_SEEDS", 4) {
        let [plain, opaque] = [false, true].map(|is_opaque| random_network(seed, is_opaque));
        let [fast, slow] =
            [&plain, &opaque].map(|project| project.simulate("--for 100ms").succeeds().stdout);
        assert!(fast.lines().count() > 200 && fast == slow, "seed {seed}");
        for (project, is_optimised) in [(plain, true), (opaque, false)] {
            project.fun4("translate system.sys").succeeds();
            let own = project.read("fun4-out/Test/app.c");
            assert!(
                is_optimised || !own.contains("#define wire_") && !own.contains("ST_WORK_ON_COPY")
            );
            code += &own;
        }
    }
    assert!(
        code.contains("#define wire_")
            && code.contains("ST_WORK_ON_COPY")
            && code.contains("kept->A = self->A")
    );
}

#[test]
fn a_release_within_a_level_keeps_its_turn_among_those_from_outside() {
    let poster = "#include \"POSTER.h\"\nvoid fb_POSTER_REQ(fb_POSTER *self) { fb_POSTER_post_IND(self); fb_POSTER_emit_CNF(self); }";
    let app = "Go: E_RESTART; s: E_SPLIT; p: POSTER; a: E_T_FF; b: E_T_FF; c: E_T_FF; d: E_T_FF; end: STEST_END; Go.COLD -> s.EI
        s.EO1 -> a.CLK {async}; s.EO2 -> p.REQ; p.IND -> b.CLK; p.CNF -> c.CLK {async}; a.EO -> d.CLK {async}; d.EO -> end.REQ {async}";
    let project = Project::of(app)
        .with(Type::block("POSTER", "REQ{Emits=CNF} | CNF, IND"))
        .file("POSTER.c", poster);
    let events = project.fun4("run system.sys --trace json").succeeds().events();
    assert_eq!(events[5..], ["a.EO", "b.EO", "c.EO", "d.EO"]);
    project.fun4("translate system.sys").succeeds();
    assert_eq!(project.read("fun4-out/Test/app.c").matches("rtfm_async_local(").count(), 4);
}

/// Each of 1,200 counters shows the count of one that is far away in the chain.
fn long_chain(limit: u32) -> String {
    let link = |index: usize| {
        let limit = if index == 700 {
            format!("(PV={limit})")
        } else {
            format!("; n{}.CV => n{index}.PV", index / 2)
        };
        format!(
            "n{index}: E_CTU{limit}; n{}.CUO -> n{index}.CU{}\n",
            index - 1,
            if index.is_multiple_of(400) { " {async}" } else { "" }
        )
    };
    let ends = "Go: E_RESTART; n0: E_CTU; Go.COLD -> n0.CU; show: OUT_ANY_CONSOLE(QI=1, LABEL='Q'); end: STEST_END
        n1199.CUO -> show.REQ; n700.Q => show.IN; show.CNF -> end.REQ\n";
    system(&application("App", &(ends.to_owned() + &(1..1200).map(link).collect::<String>())))
}

#[test]
fn a_large_program_is_several_files_and_only_what_changes_is_compiled_again() {
    let build = |project: &Project, flags: &str| {
        run(project.command("build system.sys").env("CFLAGS", flags)).succeeds();
        let files = std::fs::read_dir(project.path("fun4-out/Test"))
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let objects =
            files.filter(|path| path.extension().is_some_and(|extension| extension == "o"));
        let ages: BTreeMap<_, _> = objects
            .map(|path| (path.clone(), path.metadata().unwrap().modified().unwrap()))
            .collect();
        (ages, run(&mut Command::new(project.path("fun4-out/Test/app.elf"))).succeeds().stdout)
    };
    let project = Project::new().file("system.sys", long_chain(1));
    let (first, printed) = build(&project, "-O0 -Werror");
    assert!(first.len() >= 6 && printed == "Q = TRUE\n", "{first:?}");
    assert_eq!(build(&project, "-O0 -Werror").0, first);
    let project = project.file("system.sys", long_chain(2));
    let (second, printed) = build(&project, "-O0 -Werror");
    assert_eq!(
        (second.iter().filter(|(path, age)| first.get(*path) != Some(age)).count(), &*printed),
        (1, "Q = FALSE\n")
    );
    assert!(build(&project, "-O0 -g0").0.iter().all(|(path, age)| second[path] != *age));
}

#[test]
fn a_build_shows_its_progress_on_a_terminal_only() {
    let (project, build) =
        (Project::sample("blinker"), format!("'{}' build system.sys", env!("CARGO_BIN_EXE_fun4")));
    let mut script = Command::new("script");
    let shown = run(script
        .args(["-qec", &build, "/dev/null"])
        .current_dir(project.path(""))
        .env("CFLAGS", "-O0"))
    .succeeds();
    assert!(shown.stdout.contains("\rcompiling 4 of 4"), "{}", shown.stdout);
    assert_eq!(
        run(project.command("build system.sys").env("CFLAGS", "-O0 -g0")).succeeds().stderr,
        ""
    );
}
