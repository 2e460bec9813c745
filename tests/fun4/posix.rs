//! The posix port. These tests wait for events, and assert nothing about how fast they come.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

/// The program in a process that may not use SCHED_FIFO.
fn unprivileged(project: &Project, program: &str) -> Command {
    let mut command = Command::new("prlimit");
    command.arg("--rtprio=0");
    if rustix::process::geteuid().is_root() {
        command.args(["setpriv", "--bounding-set=-sys_nice", "--inh-caps=-sys_nice"]);
    }
    command.arg(project.path(program));
    command
}

/// The contended sample with each cycle replaced by a loop that never pauses, so that the two tasks
/// meet all the time.
fn contended(flags: &str) -> Project {
    let side = |name: &str, other: &str, priority: u32| {
        format!(
            "{name}: ACCOUNT; n{name}: E_CTU(PV=3000); s{name}: E_SWITCH; n{name}.Q => s{name}.G; {name}.SENT -> {other}.RECEIVE
            Go.COLD -> n{name}.CU {{async priority {priority}}}; n{name}.CUO -> {name}.SEND; n{name}.CUO -> s{name}.EI; s{name}.EO0 -> n{name}.CU {{async}}
            s{name}.EO1 -> both.EI{priority}\n"
        )
    };
    let end = "Go: E_RESTART; both: E_REND; moves: OUT_ANY_CONSOLE(QI=1, LABEL='moves'); torn: OUT_ANY_CONSOLE(QI=1, LABEL='torn'); end: STEST_END
        both.EO -> A.SEND; both.EO -> moves.REQ; moves.CNF -> torn.REQ; torn.CNF -> end.REQ; A.MOVES => moves.IN; A.TORN => torn.IN";
    let project = Project::sample("contended").file(
        "system.sys",
        system(&application("App", &(side("A", "B", 1) + &side("B", "A", 2) + end))),
    );
    run(project.command("build system.sys").env("CFLAGS", flags)).succeeds();
    project
}

const THREAD_SANITIZER: &str = "-O1 -Werror -fsanitize=thread";

#[test]
fn opposite_orders_neither_deadlock_nor_race_with_or_without_sched_fifo() {
    let (project, program) = (contended(THREAD_SANITIZER), "fun4-out/Test/app.elf");
    for mut command in [Command::new(project.path(program)), unprivileged(&project, program)] {
        assert_eq!(
            run(command.args(["--for", "60s"])).succeeds().stdout,
            "moves = 6001\ntorn = 0\n"
        );
    }
}

#[test]
fn without_its_locks_the_same_program_races() {
    let project =
        contended(THREAD_SANITIZER).edit("fun4-out/Test/app.c", "[2] = true", "[2] = false");
    run(Command::new("make")
        .arg("-C")
        .arg(project.path("fun4-out/Test"))
        .env("CFLAGS", THREAD_SANITIZER))
    .succeeds();
    // On a busy host, one task can be done before the other starts.
    let races = |_| {
        run(unprivileged(&project, "fun4-out/Test/app.elf").args(["--for", "60s"]))
            .stderr
            .contains("ThreadSanitizer: data race")
    };
    assert!((0..30).any(races));
}

#[test]
fn the_contended_sample_is_clean_under_thread_sanitizer() {
    let project = Project::sample("contended");
    let run = run(project
        .command("run system.sys --for 400ms --trace json")
        .env("CFLAGS", THREAD_SANITIZER));
    assert!(!run.stderr.contains("Sanitizer"), "{}", run.stderr);
    assert_eq!([&run.last("A.SENT")["TORN"], &run.last("B.SENT")["TORN"]], [0, 0]);
}

#[test]
fn without_permission_there_is_one_warning() {
    let project = Project::sample("cycle-repaired");
    project.fun4("build system.sys").succeeds();
    let run = run(&mut unprivileged(&project, "fun4-out/Counter/app.elf"))
        .succeeds()
        .says("warning: SCHED_FIFO is not permitted");
    assert_eq!((run.stdout.as_str(), run.stderr.lines().count()), ("Count = 5\n", 1));
}

#[test]
fn a_signal_stops_the_program_after_its_stop_event() {
    let app = "Go: E_RESTART; hi: OUT_ANY_CONSOLE(QI=1, LABEL='up', IN=1); bye: OUT_ANY_CONSOLE(QI=1, LABEL='down', IN=2); m: E_MERGE
        Go.COLD -> hi.REQ; Go.STOP -> bye.REQ; hi.CNF -> m.EI1; m.EO -> m.EI2 {async after 1ms}";
    let project = Project::of(app);
    for signal in [Signal::INT, Signal::TERM] {
        let mut child = project.command("run system.sys").stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, mut printed) =
            (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut printed).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        output.read_to_string(&mut printed).unwrap();
        assert_eq!(
            (child.wait().unwrap().code(), printed.as_str()),
            (Some(0), "up = 1\ndown = 2\n")
        );
    }
}

/// A block that is busy for 30 ms.
fn slow() -> Type {
    Type::block("SLOW", "REQ | CNF").variables("start: TIME").algorithm(
        "REQ",
        "start := NOW_MONOTONIC(); WHILE NOW_MONOTONIC() - start < T#30ms DO ; END_WHILE;",
    )
}

#[test]
fn missed_deadlines_and_lost_events_are_reported() {
    let project = Project::of(
        "Go: E_RESTART; c: E_CYCLE(DT=T#5ms); s: SLOW; Go.COLD -> c.START; c.EO -> s.REQ",
    )
    .with(slow());
    project
        .fun4("run system.sys --for 200ms")
        .refuses("deadlines missed by `App.c.EO -> App.s.REQ`")
        .says("events lost by `App.c.EO -> App.s.REQ`");
}

#[test]
fn async_keeps_the_baseline_and_pend_takes_a_new_one() {
    let app = "Go: E_RESTART; s: SLOW; kept: E_DELAY(DT=T#100ms); new: E_DELAY(DT=T#90ms); end: STEST_END
        Go.COLD -> s.REQ; s.CNF -> new.START {pend}; s.CNF -> kept.START {async}; new.EO -> end.REQ";
    let run = Project::of(app).with(slow()).fun4("run system.sys --trace json").succeeds();
    assert_eq!(run.events(), ["Go.COLD", "s.CNF", "kept.EO", "new.EO"]);
}

#[test]
fn a_cycle_gives_each_period_once_and_never_early() {
    let project = Project::of("c: E_CYCLE(DT=T#10ms)");
    let times = project
        .fun4("run system.sys --for 300ms --trace json --trigger App.c.START@5ms")
        .succeeds()
        .milliseconds("c.EO");
    assert!(
        !times.is_empty()
            && times.len() <= 29
            && times.iter().zip(1..).all(|(time, period)| *time >= 5 + 10 * period),
        "{times:?}"
    );
}

#[test]
fn a_task_that_never_returns_does_not_keep_the_program_alive() {
    let project = Project::of("Go: E_RESTART; s: STUCK; Go.COLD -> s.REQ").with(Type::block("STUCK", "REQ")).file("STUCK.c", "#include \"STUCK.h\"\n#include <unistd.h>\nvoid fb_STUCK_REQ(fb_STUCK *self) { for (;;) pause(); }");
    project.fun4("run system.sys --for 200ms").refuses("a task does not return");
}
