//! End-to-end bounds over Ethernet, against the papers' measurements and against the simulator.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::random_timing::seeds;
use crate::support::*;

const OVERHEADS: &str = "[wcet]\ndefault = '0us'\n[network]\nmac = '7us'\nsend = '1us'\nreceive = '2us'\nswitch = '4us'\n";
const CABLE: &str = "[network.links]\n'A <-> B' = {}";
const STAR: &str = "[network.switches]\nS = '4us'\n[network.links]\n'A <-> S' = {}\n'B <-> S' = {}";
const TREE: &str = "[network.switches]\nS1 = '4us'\nS2 = '4us'\nS3 = '4us'
    [network.links]\n'A <-> S1' = {}\n'B <-> S2' = {}\n'S1 <-> S3' = {TRUNK}\n'S2 <-> S3' = {TRUNK}";

/// The papers' experiment: A sends an index, and B sends it back.
fn round_trip(settings: &str) -> Project {
    Project::spread(
        "a1: INDEX; b: DINT2DINT; a2: DINT2DINT; a1.N => b.IN; b.OUT => a2.IN
        a1.IND -> b.REQ {pend before 900us min 1ms}; b.CNF -> a2.REQ {async before 1ms}",
        "A: a1 a2; B: b",
    )
    .with(Type::block("INDEX", "| IND(N) | | N: DINT"))
    .file("fun4.toml", format!("{OVERHEADS}{settings}"))
}

fn end_to_end(project: &Project) -> Value {
    project.analyze("")["chains"][0]["end_to_end_ns"].clone()
}

#[test]
fn a_minimal_frame_has_the_times_of_the_paper() {
    for (speed, time) in [("10Mbit/s", 67_200), ("100 Mbit/s", 6_720), ("1Gbit/s", 672)] {
        let message = &round_trip(&format!("speed = '{speed}'\npriority = 7\n{CABLE}")).analyze("")
            ["messages"][0];
        assert_eq!(
            (&message["wire_bytes"], &message["hops"][0]["frame_ns"]),
            (&json!(84), &json!(time))
        );
    }
}

#[test]
fn the_round_trips_are_within_a_tenth_of_the_measured_ones() {
    for (links, measured, bound) in [
        (CABLE, 33_000, 34_440),
        (STAR, 55_000, 55_880),
        (&TREE.replace("TRUNK", ""), 103_000, 98_760_u64),
    ] {
        let project = round_trip(&format!("speed = '100Mbit/s'\n{links}"));
        project.check("--deny-warnings").succeeds().only_concludes("proven");
        assert_eq!(end_to_end(&project), bound);
        let run = run(project
            .command("simulate system.sys --format json --spend-wcet --trigger App.a1.IND")
            .env("CFLAGS", "-O0"))
        .succeeds();
        let simulated = run.lines().iter().find(|line| line["event"] == "App.a2.CNF").unwrap()["t"]
            .as_u64()
            .unwrap();
        assert!(
            simulated <= bound
                && [simulated, bound].iter().all(|time| time.abs_diff(measured) * 10 <= measured),
            "{simulated}"
        );
    }
}

#[test]
fn best_effort_traffic_costs_a_frame_on_each_trunk_and_needs_priorities() {
    let tree = format!("speed = '100Mbit/s'\n{}", TREE.replace("TRUNK", "best-effort-mtu = 1518"));
    // The paper measured 340 us.
    assert_eq!(end_to_end(&round_trip(&format!("priority = 7\n{tree}"))), 98_760 + 4 * 123_040);
    let shared = round_trip(&tree);
    shared
        .check("")
        .refuses("the link `S1 -> S3` is shared with best-effort traffic, and has no priorities");
    assert!(shared.fun4("analyze system.sys").exits(1).stdout.contains("unbounded"));
    let tight = round_trip(&format!("priority = 7\n{tree}"))
        .edit("system.sys", "before 1ms", "before 590us")
        .edit("system.sys", "900us", "500us");
    tight.check("").refuses(
        "`App.b.CNF -> App.a2.REQ` can miss its deadline of 590us: it takes up to 590.92us",
    );
}

#[test]
fn a_block_that_sends_by_itself_is_other_traffic_and_a_full_link_has_no_bound() {
    let own = |id: &str| {
        let publisher = device("B", &[("R", &format!("p: PUBLISH_0(ID=\"{id}\")"))]);
        round_trip(&format!("speed = '1Gbit/s'\n{STAR}"))
            .edit("system.sys", &device("B", &[("R", "")]), &publisher)
            .check("")
    };
    own("192.0.2.1:5000").refuses("is shared with best-effort traffic");
    own("loc[x]").succeeds();
    round_trip(&format!("speed = '600kbit/s'\n{CABLE}"))
        .check("")
        .refuses("faster than it carries them");
}

#[test]
fn what_is_not_stated_is_said_and_what_is_wrong_is_refused() {
    round_trip("")
        .check("")
        .succeeds()
        .says("assumed: one switch between devices that no link joins");
    round_trip(STAR).check("").succeeds().says("assumed: a `speed` of 100Mbit/s");
    for (settings, words) in [
        ("speed = 100", "write a speed"),
        ("sped = '1Gbit/s'", "did you mean `speed`?"),
        ("priority = 8", "a priority from 2 to 7"),
        ("[network.links]\n'A <-> X' = {}", "there is no device, segment or switch `X`"),
        ("[network.links]\nAB = {}", "`AB` is no link"),
        (&format!("{}\n'S1 <-> S2' = {{}}", TREE.replace("TRUNK", "")), "this link closes a loop"),
    ] {
        round_trip(settings).check("").refuses(words);
    }
}

#[test]
fn the_sample_is_analysed_as_point_to_point_star_and_tree() {
    let project = Project::sample("three-devices");
    let links = |settings: &str| {
        let options = format!("--device B --settings {settings}.toml");
        let steps = project.analyze(&options)["chains"][2]["steps"].as_array().unwrap().clone();
        steps
            .iter()
            .filter(|step| step["device"].is_null())
            .map(|step| text(&step["name"]).replace(" -> ", ">"))
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(links("point-to-point"), "C>A A>B");
    assert_eq!(links("fun4"), "C>Ethernet Ethernet>A A>Ethernet Ethernet>B");
    assert_eq!(links("tree"), "C>S2 S2>S3 S3>S1 S1>A A>S1 S1>S3 S3>S2 S2>B");
    insta::assert_snapshot!(project.fun4("analyze system.sys --device B").succeeds().stdout);
    project.fun4("report system.sys --settings tree.toml -o page.html").succeeds();
    assert!(
        project
            .read("page.html")
            .contains("<td>123.04us</td><td>4us</td><td>140.48us</td><td>S1 -&gt; S3</td>")
    );
}

/// Cycles that feed blocks on three devices in every way, over slow links that they have to share.
fn network(random: &mut Rng) -> Project {
    let (mut app, mut devices) =
        (String::new(), ["A: GoA cA", "B: GoB cB", "C: GoC cC"].map(str::to_owned));
    let mut settings = "[wcet]\ndefault = '20us'\n".to_owned();
    let mut outputs = Vec::new();
    for name in ["A", "B", "C"] {
        app += &format!(
            "Go{name}: E_RESTART; c{name}: E_CYCLE(DT=T#{}us); Go{name}.COLD -> c{name}.START\n",
            random.u32(7000..12_000)
        );
        outputs.push((format!("c{name}.EO"), None));
    }
    for index in 0..9 {
        app += &format!("b{index}: LOAD\n");
        devices[random.usize(..3)] += &format!(" b{index}");
        settings += &format!("'App.b{index}.REQ' = '{}us'\n", random.u32(..300));
        for way in 0..random.u8(1..3) {
            let (from, data) = random.choice(&outputs).unwrap().clone();
            let (deadline, delay) = (random.u32(3..7), random.u32(1..3000));
            app += &match random.u8(..6) {
                0 | 1 => format!("{from} -> b{index}.REQ\n"),
                2 => format!("{from} -> b{index}.REQ {{async before {deadline}ms}}\n"),
                3 => format!("{from} -> b{index}.REQ {{async after {delay}us}}\n"),
                _ => format!("{from} -> b{index}.REQ {{pend before {deadline}ms}}\n"),
            };
            app.extend(
                data.filter(|_| way == 0 && random.bool())
                    .map(|data: String| format!("{data} => b{index}.IN\n")),
            );
        }
        outputs.push((format!("b{index}.CNF"), Some(format!("b{index}.OUT"))));
    }
    let trunk = if random.bool() { "best-effort-mtu = 300" } else { "" };
    settings += &format!(
        "[network]\nspeed = '10Mbit/s'\npriority = 5\nmac = '7us'\nsend = '10us'\nreceive = '15us'\n{}\n'C <-> S{}' = {{}}",
        TREE.replace("TRUNK", trunk),
        random.u8(1..4)
    );
    Project::spread(&app, &devices.join(";"))
        .with(
            Type::block("LOAD", "REQ(IN) | CNF(OUT) | IN: LINT{12} | OUT: LINT{12}")
                .algorithm("REQ", "OUT := IN;"),
        )
        .file("fun4.toml", settings)
}

#[test]
fn no_simulated_end_to_end_time_is_above_its_bound() {
    let seeds = seeds("FUN4_SEEDS", 8);
    let (mut compared, mut close) = (0, 0);
    for seed in 0..seeds {
        let project = network(&mut Rng::with_seed(seed));
        let analysis = project.fun4("analyze system.sys --format json").json();
        let devices = analysis["devices"].as_array().unwrap();
        let listed = |key: &str| {
            devices
                .iter()
                .flat_map(|device| device[key].as_array().cloned())
                .flatten()
                .collect::<Vec<Value>>()
        };
        let (tasks, messages) = (listed("tasks"), listed("messages"));
        let run = run(project
            .command("simulate system.sys --format json --spend-wcet --for 1s")
            .env("CFLAGS", "-O0 -Werror"));
        assert!(run.status < 2, "{}", run.stderr);
        for line in run
            .lines()
            .iter()
            .filter(|line| line["response_ns"].is_u64() || line["lost"].is_string())
        {
            let name = line["task"].as_str().or(line["lost"].as_str()).unwrap();
            let named = tasks.iter().filter(|task| {
                name == format!("{} -> {}", text(&task["trigger"]), text(&task["entry"]))
            });
            let Some(bounds) =
                named.map(|task| task["response_ns"].as_u64()).collect::<Option<Vec<u64>>>()
            else {
                continue;
            };
            let (seen, bound) = (
                line["response_ns"].as_u64().unwrap_or(u64::MAX),
                bounds.into_iter().max().unwrap(),
            );
            assert!(seen <= bound, "seed {seed}: {line} has the bound {bound}\n{}", run.stderr);
            let has_crossed = messages.iter().any(|message| message["name"] == name);
            compared += u64::from(has_crossed);
            close += u64::from(has_crossed && seen * 2 > bound);
        }
    }
    assert!(compared > 4 * seeds && close * 4 > seeds, "{compared} bounds, {close} of them close");
}
