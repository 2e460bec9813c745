//! Damaged input gets a message and never a panic.

use fastrand::Rng;

use crate::support::*;

const PIECES: [&str; 24] = [
    "<",
    ">",
    "\"",
    "'",
    "&",
    "&#0;",
    "]]>",
    "(",
    ")",
    "[",
    "]",
    ".",
    "..",
    "#",
    "%",
    "::",
    ":=",
    ";",
    "$",
    "(*",
    "ä",
    "-",
    "\n",
    "99999999999999999999999999999999999999999",
];

const TEXT: &str = "VAR_TEMP a : ARRAY[-1..2, 0..1] OF INT := [2(1), 3]; s : STRING[5] := 'a$$b'; i : SINT; END_VAR
    FOR i := -1 TO 2 BY 1 DO CASE i OF 0, 1..2: n := n + a[i, 0] ** 2; ELSE EXIT; END_CASE; END_FOR;
    IF w.%X3 AND T#1.5s > TIME#2m_3s OR D#2020-02-29 < DATE#2021-01-01 THEN s := CONCAT(s, TO_STRING(16#FF)); END_IF;
    REPEAT w := SHL(IN := w, N := 2#1_0); UNTIL LREAL#1.0e3 >= n END_REPEAT; // done";

fn mutated(text: &str, random: &mut Rng) -> String {
    let mut text: Vec<char> = text.chars().collect();
    for _ in 0..random.usize(1..3) {
        let start = random.usize(..=text.len());
        let end = text.len().min(start + random.usize(..6));
        let other = random.usize(..=text.len());
        let new: Vec<char> = match random.u8(..3) {
            0 => Vec::new(),
            1 => random.choice(PIECES).unwrap().chars().collect(),
            _ => text[other..].iter().take(random.usize(..20)).copied().collect(),
        };
        text.splice(start..end, new);
    }
    text.into_iter().collect()
}

/// Checks `count` files in one folder, of which some must be found faulty.
fn check_many(
    project: Project,
    count: usize,
    mut file: impl FnMut(usize, &mut Rng) -> (String, String),
) {
    let mut random = Rng::with_seed(61499);
    let project = (0..count).fold(project, |project, index| {
        let (name, text) = file(index, &mut random);
        project.file(&name, text)
    });
    let run = project.fun4("check .").refuses("files checked");
    assert!(!run.stderr.contains("panicked"), "{}", run.stderr);
}

#[test]
fn mutated_structured_text() {
    let block = |name: &str, text: &str| {
        Type::block(name, "REQ | CNF | w: WORD | n: LREAL").algorithm("REQ", text)
    };
    Project::new().with(block("T", TEXT)).fun4("check T.fbt").succeeds();
    check_many(Project::new(), 1500, |index, random| {
        block(&format!("T{index}"), &mutated(TEXT, random)).file()
    });
}

#[test]
fn mutated_files() {
    for sample in ["two-chains", "control-loop"] {
        let project = Project::sample(sample);
        let names = project
            .path("")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut texts: Vec<(String, String)> = names
            .filter(|name| name.ends_with(".fbt") || name.ends_with(".sys"))
            .map(|name| (project.read(&name), name))
            .collect();
        texts.sort();
        check_many(project, 300, |index, random| {
            let (text, name) = random.choice(&texts).unwrap();
            (format!("{index}{name}"), mutated(text, random))
        });
    }
}

#[test]
fn mutated_boot_files_and_settings() {
    let boot = boot_file(
        "A.a: E_CTU; b: F_MOVE_1UINT; A.a.PV := UINT#3; START.COLD -> A.a.CU; A.a.CV -> b.IN",
    );
    let settings = "default-event = \"async\"\n[timing]\n\"Res.START.COLD -> Res.A.a.CU\" = \"async after 1ms before 2.5 ms\"\n";
    check_many(Project::new(), 200, |index, random| {
        (format!("{index}.fboot"), mutated(&boot, random))
    });
    check_many(Project::new(), 200, |index, random| match index % 2 {
        0 => (format!("{}/a.fboot", index / 2), boot.clone()),
        _ => (format!("{}/fun4.toml", index / 2), mutated(settings, random)),
    });
}
