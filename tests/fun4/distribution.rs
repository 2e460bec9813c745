//! Connections between devices: what their messages carry, and when.

use std::process::Command;

use serde_json::json;

use crate::support::*;

const SUMS: [u64; 7] = [1, 3, 1013, 1016, 1020, 1025, 3045];

fn nanoseconds(run: &Run, event: &str) -> Vec<u64> {
    let lines = run.lines().into_iter().filter(|line| line["event"] == format!("App.{event}"));
    lines.map(|line| line["t"].as_u64().unwrap()).collect()
}

#[test]
fn the_three_devices_run_as_three_processes_as_they_are_simulated() {
    let mut project = Project::sample("three-devices");
    for port in ["61499", "61500", "61501"] {
        project = project.edit("system.sys", port, &free_address().port().to_string());
    }
    project.check("--deny-warnings").succeeds().only_concludes("proven");
    let simulated = project.simulate("--for 1100ms").succeeds();
    assert_eq!(simulated.values("b1_b3.CNF", "SUM"), json!(SUMS));
    // Two frames of 6.72 us, the switch and the MAC.
    assert_eq!(nanoseconds(&simulated, "b1_b3.CNF")[0], 200_024_440);
    assert!(simulated.lines().is_sorted_by_key(|line| line["t"].as_u64()));
    assert_eq!(simulated.stdout, project.simulate("--for 1100ms").stdout);
    let mut live = Live::of(project.command("run system.sys").env("CFLAGS", OPTIMIZED));
    // Whatever their order, only all four messages add up to this.
    assert_eq!(live.line("Sum = 3045"), "Sum = 3045");
    assert!(!live.stop().stderr.contains("lost"));
}

#[test]
fn addresses_of_other_hosts_give_way_to_loopback_in_a_run_of_all_devices() {
    let project = Project::spread("Go: E_RESTART; t: E_T_FF; Go.COLD -> t.CLK", "A: Go; B: t");
    project.fun4("translate system.sys").succeeds().says("the device `B` has no address");
    let project = project
        .file("fun4.toml", "[devices]\nA.address = '192.0.2.1:5000'\nB.address = '192.0.2.2:5000'");
    let mut live = project.start("");
    assert_eq!(live.next("t.EO"), json!({"Q": true}));
    live.stop().succeeds().says("free ports on loopback stand in");
}

#[test]
fn each_event_of_a_burst_brings_its_own_data_and_what_its_chain_reads() {
    let project = Project::spread(
        "Go: E_RESTART; s: E_SPLIT; n: E_CTU(PV=9); text: STRING2STRING(IN='far'); first: UINT2UINT; second: STRING2STRING(IN='unset')
        Go.COLD -> text.REQ; text.CNF -> s.EI; s.EO1 -> n.CU; s.EO2 -> n.CU; text.CNF -> n.CU
        n.CUO -> first.REQ; n.CV => first.IN; first.CNF -> second.REQ; text.OUT => second.IN",
        "A: Go s n text; B: first second",
    );
    let run = project.simulate("--spend-wcet").succeeds();
    assert_eq!(
        (run.values("first.CNF", "OUT"), run.values("second.CNF", "OUT")),
        (json!([1, 2, 3]), json!(["far", "far", "far"]))
    );
    let receiver = &project.fun4("analyze system.sys --format json").json()["devices"][1];
    assert_eq!(
        (receiver["messages"].as_array().unwrap().len(), &receiver["tasks"][0]["queue"]),
        (1, &json!(3))
    );
}

#[test]
fn an_input_keeps_its_parameter_until_its_far_source_writes() {
    let project = Project::spread(
        "a: E_SPLIT; n: E_CTU(PV=9); look: UINT2UINT(IN=77); a.EO1 -> look.REQ; a.EO2 -> n.CU; n.CV => look.IN",
        "A: a n; B: look",
    );
    let run = project.simulate("--trigger App.a.EI@1ms --trigger App.a.EI@2ms").succeeds();
    assert_eq!(run.values("look.CNF", "OUT"), json!([77, 1]));
}

#[test]
fn data_without_an_event_is_sent_when_it_is_written() {
    let project = Project::spread(
        "GoA: E_RESTART; GoB: E_RESTART; fast: E_CYCLE(DT=T#2ms); slow: E_CYCLE(DT=T#1500us); n: E_CTU(PV=9); look: UINT2UINT(IN=77)
        GoA.COLD -> fast.START; GoB.COLD -> slow.START; fast.EO -> n.CU; slow.EO -> look.REQ; n.CV => look.IN",
        "A: GoA fast n; B: GoB slow look",
    );
    assert_eq!(
        project.simulate("--for 6ms").succeeds().values("look.CNF", "OUT"),
        json!([77, 1, 2, 2])
    );
}

#[test]
fn baselines_and_deadlines_travel_with_the_event() {
    let project = Project::spread(
        "Go: E_RESTART; work: E_SPLIT; late: E_T_FF; anew: E_SPLIT; wait: E_DELAY(DT=T#5ms); back: E_T_FF; urgent: E_CYCLE(DT=T#40ms)
        Go.COLD -> work.EI {async before 50ms}; urgent.EO -> work.EI; work.EO1 -> late.CLK {async after 10ms}
        work.EO2 -> anew.EI {pend}; anew.EO1 -> wait.START; wait.EO -> back.CLK",
        "A: Go work back urgent; B: late anew wait",
    )
    .file("fun4.toml", "[wcet]\ndefault = '0us'\n'App.work.EI' = '3ms'");
    let run = project.simulate("--spend-wcet").succeeds();
    assert_eq!(
        (nanoseconds(&run, "late.EO"), nanoseconds(&run, "wait.EO")),
        (vec![10_000_000], vec![8_000_000])
    );
    assert_eq!(
        project.tasks("--device B"),
        [
            "wait.EO -> sending to back.CLK: 1 50ms",
            "wait.EO -> sending to back.CLK: 2 40ms",
            "work.EO1 -> late.CLK: 1 50ms",
            "work.EO1 -> late.CLK: 2 40ms",
            "work.EO2 -> anew.EI: 1 50ms",
            "work.EO2 -> anew.EI: 2 40ms",
        ]
    );
    let tight = project.edit("system.sys", "async after 10ms", "async before 3ms");
    tight.check("").refuses("`App.work.EO1 -> App.late.CLK` can miss its deadline of 3ms");
    tight.simulate("--spend-wcet").refuses("deadline missed");
}

#[test]
fn one_device_alone_gets_the_program_that_it_has_among_all() {
    let project = Project::sample("three-devices");
    project.fun4("translate system.sys -o all").succeeds();
    project.fun4("translate system.sys -o one --device b").succeeds();
    assert_eq!(project.read("one/B/app.c"), project.read("all/B/app.c"));
    assert!(!project.path("one/A").exists());
    project.simulate("--device B --trigger App.a1.REQ").exits(2).says("a pin that is not on `B`");
}

#[test]
fn what_cannot_cross_is_refused_by_name() {
    let pair = |wiring: &str| {
        Project::spread(
            &format!("Go: E_RESTART; a: BIG; b: BIG; Go.COLD -> a.REQ; {wiring}"),
            "A: Go a; B: b",
        )
        .with(
            Type::block(
                "BIG",
                "REQ(IN, BOTH) | CNF(OUT, BOTH) | IN: LINT{9000} | OUT: LINT{9000} | BOTH: INT",
            )
            .algorithm("REQ", ""),
        )
    };
    pair("a.CNF -> b.REQ {sync}").check("").refuses("joins two devices, so it cannot be a call");
    pair("a.BOTH => b.BOTH").check("").refuses("`App.a.BOTH` cannot be shared between two devices");
    pair("a.CNF -> b.REQ; a.OUT => b.IN").check("").refuses("carries up to 72010 bytes");
    pair("a.CNF -> b.REQ")
        .fun4("translate system.sys --emit core")
        .refuses("it has no messages between devices");
    for device in ["A", "B"] {
        pair("a.CNF -> b.REQ")
            .on(M3, &format!("build system.sys --device {device}"))
            .refuses(&format!("`{device}` exchanges messages"));
    }
    pair("")
        .file("fun4.toml", "[devices.C]\nmac = '1us'")
        .check("")
        .refuses("there is no device `C`");
}

/// A counts each 20 ms, and B prints the count.
fn counter() -> Project {
    Project::spread(
        "Go: E_RESTART; tick: E_CYCLE(DT=T#20ms); n: E_CTU(PV=999); show: OUT_ANY_CONSOLE(QI=1, LABEL='n')
        Go.COLD -> tick.START; tick.EO -> n.CU; n.CUO -> show.REQ {async before 1s}; n.CV => show.IN",
        "A: Go tick n; B: show",
    )
}

#[test]
fn a_lost_message_is_reported_and_strays_are_dropped() {
    let (project, relay, [a, b]) = (counter(), udp_socket(), [free_address(), free_address()]);
    project.fun4("build system.sys").succeeds();
    run(&mut Command::new(project.path("fun4-out/B/app.elf")))
        .exits(2)
        .says("pass --address B=HOST:PORT");
    let start = |device: &str, options: String| {
        Live::of(
            Command::new(project.path(&format!("fun4-out/{device}/app.elf")))
                .args(options.split(' ')),
        )
    };
    let mut sender =
        start("A", format!("--address A={a} --address b={}", relay.local_addr().unwrap()));
    let messages: Vec<Vec<u8>> = (0..5).map(|_| datagram(&relay)).collect();
    sender.stop();
    let mut receiver = start("B", format!("--address B={b}"));
    // Once it listens, the system no longer answers that nobody does.
    relay.connect(b).unwrap();
    relay.set_read_timeout(Some(std::time::Duration::from_millis(100))).unwrap();
    assert!((0..1000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        relay.send(&messages[0]).is_ok()
            && relay
                .recv(&mut [0])
                .is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
    }));
    let (short, long) = (&messages[1][..11], [&messages[1][..], &[0]].concat());
    for bytes in [
        short,
        &long,
        b"no message at all",
        &messages[1],
        &messages[1],
        &messages[4],
        &messages[2],
        &messages[0],
    ] {
        relay.send(bytes).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    assert_eq!([(); 4].map(|()| receiver.line("n = ")), ["n = 1", "n = 2", "n = 5", "n = 1"]);
    receiver
        .stop()
        .refuses("messages lost by `App.n.CUO -> App.show.REQ`: 2")
        .says("packets dropped by `B`: 5");
}

#[test]
fn a_board_sends_and_receives_through_its_hooks() {
    let print = "#include <stdio.h>\n#include \"rtfm.h\"
        void rtfm_net_send(const char *device, const uint8_t *bytes, size_t count) {
            printf(\"%s\", device); for (size_t index = 0; index < count; index++) printf(\" %d,\", bytes[index]); puts(\"\"); }";
    let project = counter().file("fun4.toml", "sources = ['hook.c']").file("hook.c", print);
    let sent = project.run_on(M0, "--device A --for 50ms").succeeds().console();
    let bytes = sent[1].split_once(": B").unwrap().1;
    let feed = format!(
        "#include \"FEED.h\"\nvoid fb_FEED_REQ(fb_FEED *self) {{ static const uint8_t bytes[] = {{{bytes}}}; (void)self;
            if (rtfm_net_receive(bytes, 3) || !rtfm_net_receive(bytes, sizeof bytes)) rtfm_fault(\"feed\", \"wrong\"); }}"
    );
    let project = project.with(Type::block("FEED", "REQ |")).file("FEED.c", feed).edit(
        "system.sys",
        &device("B", &[("R", "")]),
        &device("B", &[("R", "feed: FEED; START.COLD -> feed.REQ")]),
    );
    assert_eq!(project.run_on(M3, "--device B --for 50ms").succeeds().console(), ["0: n = 2"]);
}

#[test]
fn measure_reaches_the_blocks_behind_a_message() {
    assert!(
        counter()
            .fun4("measure system.sys --for 50ms")
            .succeeds()
            .stdout
            .contains("\n\"App.show.REQ\" = ")
    );
}

#[test]
fn a_loop_over_two_devices_keeps_its_period_and_has_a_bound() {
    let project = Project::spread("Go: E_RESTART; a: E_T_FF; b: E_T_FF; Go.COLD -> a.CLK {async before 1ms}; a.EO -> b.CLK {async after 3ms}; b.EO -> a.CLK {async after 2ms}", "A: Go a; B: b")
        .file("fun4.toml", "[wcet]\ndefault = '100us'");
    assert_eq!(
        nanoseconds(&project.simulate("--for 11ms").succeeds(), "a.EO"),
        [0, 5_000_000, 10_000_000]
    );
    let receiver = project.analyze("--device B");
    assert_eq!(
        (&receiver["schedulable"], &receiver["tasks"][0]["min_interarrival_ns"]),
        (&json!(true), &json!(5_000_000))
    );
    // A `pend` on the way only makes a round longer than its offsets.
    let pended = project.edit("system.sys", "async after 2ms", "pend");
    assert_eq!(pended.analyze("--device A")["schedulable"], true);
    pended
        .edit("system.sys", "async after 3ms", "async")
        .check("")
        .succeeds()
        .says("a loop can release");
}

#[test]
fn adapters_composites_and_subapplications_cross_too() {
    let project = Project::spread(
        "Go: E_RESTART; ask: ASK; s [| | |] {w: WRAP}; ask.link <=> far.link; far: ANSWER; Go.COLD -> ask.GO; ask.DONE -> tail.EI; ask.R => tail.IN; tail: WRAP",
        "A: Go ask; B: far; C: s tail",
    )
    .with(Type::adapter("LINK", "BACK(REPLY) | FORTH(QUESTION) | REPLY: PAIR | QUESTION: INT"))
    .with(Type::structure("PAIR", "N: INT, TEXT: WSTRING[4]"))
    .with(
        Type::block("ASK", "GO | DONE(R) | | R: INT | | link: LINK")
            .algorithm("ask", "link.QUESTION := 20;")
            .algorithm("take", "R := link.REPLY.N + LEN(link.REPLY.TEXT);")
            .ecc("REST; ASKS(ask>link.FORTH); TAKES(take>DONE)", "REST ASKS GO; REST TAKES link.BACK; ASKS REST 1; TAKES REST 1"),
    )
    .with(
        Type::block("ANSWER", "| | | | | | link: LINK")
            .algorithm("answer", "link.REPLY.N := 2 * link.QUESTION; link.REPLY.TEXT := \"ab\";")
            .ecc("REST; ANSWERS(answer>link.BACK)", "REST ANSWERS link.FORTH; ANSWERS REST 1"),
    )
    .with(Type::block("WRAP", "EI(IN) | | IN: INT").network("in: INT2INT; EI -> in.REQ; IN => in.IN"));
    assert_eq!(project.simulate("").succeeds().last("tail.in.CNF"), json!({"OUT": 42}));
}

#[test]
fn names_stay_text_and_a_block_that_prints_does_not_upset_the_clocks() {
    let project = Project::spread("Go: E_RESTART; c: E_CYCLE(DT=T#1ms); p: PRINT; t: E_T_FF; Go.COLD -> c.START; c.EO -> p.REQ; p.CNF -> t.CLK", "A: Go c t; B: p")
        .with(Type::block("PRINT", "REQ | CNF"))
        .file("PRINT.c", "#include <stdio.h>\n#include \"PRINT.h\"\nvoid fb_PRINT_REQ(fb_PRINT *self) { puts(\"hello\"); fb_PRINT_emit_CNF(self); }")
        .edit("system.sys", "\"B", "\"B&quot;*/\\%s=");
    assert_eq!(project.simulate("--for 3500us").succeeds().milliseconds("t.EO"), [1, 2, 3]);
    assert_eq!(project.start("").next("t.EO"), json!({"Q": true}));
}
