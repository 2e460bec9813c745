//! Arbitrary bytes for the decoders, under AddressSanitizer and UBSan.

use crate::support::*;

const TYPES: &str = "BOOL, INT, LREAL, TIME, STRING[5], WSTRING[3], BOOL{3}, NESTED, MODE";

#[test]
fn no_bytes_harm_the_decoders_and_what_they_accept_is_encoded_alike() {
    let pins = |prefix: &str| {
        Vec::from_iter(TYPES.split(", ").zip(1..).map(|(ty, pin)| format!("{prefix}{pin}: {ty}")))
            .join(", ")
    };
    let names =
        |prefix: &str| Vec::from_iter((1..=9).map(|pin| format!("{prefix}{pin}"))).join(", ");
    let wires: String = (1..=9)
        .map(|pin| {
            format!(
                "s.RD_{pin} => near.I{pin}; near.O{pin} => p.SD_{pin}; far.O{pin} => sink.I{pin}\n"
            )
        })
        .collect();
    let project = Project::spread(
        &format!(
            "GoA: E_RESTART; GoB: E_RESTART; far: ALL; near: ALL; sink: ALL; fuzz: FUZZ
            s: SUBSCRIBE_9(QI=1, ID=\"127.0.0.1:1\"); any: SUBSCRIBE_2(QI=1, ID=\"127.0.0.1:2\"); p: PUBLISH_9(QI=1)
            GoA.COLD -> far.REQ; far.CNF -> sink.REQ {{async before 1s}}; GoB.COLD -> s.INIT; GoB.COLD -> any.INIT; GoB.COLD -> fuzz.REQ
            s.IND -> near.REQ {{pend before 1s}}; any.IND -> sink.REQ {{pend before 1s}}\n{wires}"
        ),
        "A: GoA far; B: GoB near sink fuzz s any p",
    )
    .with(Type::block("ALL", &format!("REQ({}) | CNF({}) | {} | {}", names("I"), names("O"), pins("I"), pins("O"))).algorithm("REQ", ""))
    .with(Type::structure("NESTED", "ON: BOOL, NAMES: STRING[2]{2}, WHEN: LTIME"))
    .with(Type::data("MODE", "<EnumeratedType><EnumeratedValue Name=\"OFF\"/><EnumeratedValue Name=\"ON\"/></EnumeratedType>"))
    .with(Type::block("FUZZ", "REQ |"))
    .file("FUZZ.c", include_str!("random_packets.c"));
    project.fun4("build system.sys --device B --target sim").succeeds();
    let run = run(&mut std::process::Command::new(project.path("fun4-out/B/app.elf")));
    assert!(
        !run.stderr.contains("Sanitizer")
            && !run.stderr.contains("runtime error")
            && !run.stderr.contains("fault"),
        "{}",
        run.stderr
    );
    for kind in ["packets", "unread", "messages"] {
        assert!((2000..45_000).contains(&run.figure(kind)), "{}", run.stdout);
    }
}
