//! No timer of a random program is started with a time outside its range.
//!
//! `FUN4_RANGE_SEEDS` sets the number of programs. Each has many timers.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use serde_json::Value;

use crate::random_timing::seeds;
use crate::support::*;

const TYPES: usize = 10;
/// The networks of one program, which share nothing but the types, and the blocks of each.
const ISLANDS: usize = 10;
const BLOCKS: usize = 3;

/// Random numbers from proptest, which shrinks them toward 0. So the first choice is the simplest.
struct Dice(std::vec::IntoIter<u8>);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        usize::from(self.0.next().unwrap_or(0)) % count
    }

    fn pick(&mut self, choices: &[impl AsRef<str>]) -> String {
        choices[self.below(choices.len())].as_ref().to_owned()
    }

    fn constant(&mut self) -> String {
        format!("T#{}ms", 1 + self.below(40))
    }

    fn integer(&mut self, depth: usize) -> String {
        match self.below(if depth == 0 { 3 } else { 7 }) {
            0 => format!("INT#{}", self.below(5)),
            1 => "i".to_owned(),
            2 => "K".to_owned(),
            3 => format!("LIMIT(0, {}, 3)", self.integer(depth - 1)),
            4 => format!("ABS({} - INT#2)", self.integer(depth - 1)),
            _ => {
                let operator = self.pick(&["+", "-", "*", "/", "MOD"]);
                format!("({} {operator} {})", self.integer(depth - 1), self.pick(&["i", "K", "3"]))
            }
        }
    }

    fn time(&mut self, depth: usize) -> String {
        let less = depth.saturating_sub(1);
        match self.below(if depth == 0 { 4 } else { 14 }) {
            0 => self.constant(),
            1 => self.pick(&["A", "B"]),
            2 | 3 => self.place(),
            4 | 5 => {
                format!("({} {} {})", self.time(less), self.pick(&["+", "-"]), self.time(less))
            }
            6 => format!("({} {} {})", self.time(less), self.pick(&["*", "/"]), self.integer(1)),
            7 | 8 => {
                format!("{}({}, {})", self.pick(&["MAX", "MIN"]), self.time(less), self.time(0))
            }
            9 => format!("LIMIT({}, {}, T#50ms)", self.constant(), self.time(less)),
            10 => format!("SEL({}, {}, {})", self.condition(0), self.time(less), self.time(less)),
            11 => {
                format!("MUX({}, {}, {})", self.pick(&["i", "K MOD 2"]), self.time(0), self.time(0))
            }
            12 => format!("({} * (INT_TO_REAL({}) * 0.3 + 0.5))", self.time(less), self.integer(1)),
            _ => format!("swap({}, {})", self.place(), self.place()),
        }
    }

    fn place(&mut self) -> String {
        self.pick(&[
            "OUT",
            "OUT",
            "t",
            "pair.x",
            "pair.y",
            "table[1]",
            "table[i]",
            "table[K MOD 4]",
        ])
    }

    fn condition(&mut self, depth: usize) -> String {
        let relation = self.pick(&["<", "<=", ">", ">=", "=", "<>"]);
        match self.below(if depth == 0 { 2 } else { 4 }) {
            0 => format!("{} {relation} {}", self.pick(&["i", "K"]), self.integer(0)),
            1 => format!("{} {relation} {}", self.pick(&["A", "OUT", "t"]), self.time(0)),
            2 => format!("NOT ({})", self.condition(0)),
            _ => format!(
                "({}) {} ({})",
                self.condition(0),
                self.pick(&["AND", "OR"]),
                self.condition(0)
            ),
        }
    }

    fn statements(&mut self, depth: usize) -> String {
        (0..1 + self.below(2)).map(|_| self.statement(depth)).collect()
    }

    fn statement(&mut self, depth: usize) -> String {
        let (less, counter) = (depth.saturating_sub(1), format!("j{depth}"));
        match self.below(if depth == 0 { 5 } else { 11 }) {
            0 | 1 => format!("OUT := {};\n", self.time(1)),
            2 => format!("{} := {};\n", self.place(), self.time(2)),
            3 => format!("{} := {};\n", self.pick(&["i", "N"]), self.integer(2)),
            4 => format!(
                "i := i + 1; IF i > {} THEN i := 0; END_IF; N := i;\n",
                self.pick(&["1", "3", "45"])
            ),
            5 | 6 => {
                let (test, yes, no) =
                    (self.condition(1), self.statements(less), self.statements(less));
                format!("IF {test} THEN {yes} ELSE {no} END_IF;\n")
            }
            7 => format!(
                "CASE K OF 0: {} 2..3: {} END_CASE;\n",
                self.statement(less),
                self.statement(less)
            ),
            8 => format!("IF {} THEN RETURN; END_IF;\n", self.condition(1)),
            kind => {
                let (test, jump) = (self.condition(0), self.pick(&["EXIT", "CONTINUE"]));
                let body = format!("IF {test} THEN {jump}; END_IF; {}", self.statement(less));
                let last = self.pick(&["2", "LIMIT(0, K, 3)"]);
                match kind {
                    9 => format!("FOR {counter} := 1 TO {last} DO {body} END_FOR;\n"),
                    _ => format!(
                        "{counter} := 0; WHILE {counter} < {last} DO {counter} := {counter} + 1; {body} END_WHILE;\n"
                    ),
                }
            }
        }
    }

    /// A chart of three states, each of which runs algorithms and emits events.
    fn chart(&mut self, name: &str) -> Type {
        let pins = format!(
            "INIT(A, B), REQ(A, K), TICK | CNF(OUT, N), ALT(OUT), BARE
             | A: TIME, B: TIME, K: INT | OUT: TIME := {}, N: INT",
            self.pick(&["T#0s", "T#7ms", "T#30ms"])
        );
        let variables = "t: TIME := T#9ms, i: INT, j1: INT, j2: INT, pair: PAIR, \
                         table: TIME{4} := [T#8ms, T#3ms, T#20ms, T#11ms]";
        let swap = "METHOD swap : TIME VAR_IN_OUT p : TIME; q : TIME; END_VAR \
                    swap := p; p := q + T#1ms; q := MIN(q, swap); END_METHOD";
        let mut block = Type::block(name, &pins).variables(variables);
        let (mut states, mut transitions) = ("S0".to_owned(), Vec::new());
        for state in 1..=3 {
            let depth = self.below(3);
            block = block.algorithm(&format!("a{state}"), &self.statements(depth));
            let outputs = ["CNF", "CNF", "ALT", "BARE"];
            states += &format!(
                "; S{state}(a{state}>{}, {}>{})",
                self.pick(&outputs),
                self.pick(&["", "", "a1"]),
                self.pick(&["", "", "CNF", "BARE"])
            );
        }
        for state in 0..=3 {
            if state > 0 && self.below(3) == 0 {
                transitions.push(format!("S{state} S0 1"));
                continue;
            }
            for event in ["INIT", "REQ", "REQ", "TICK"] {
                let guard = match self.below(4) {
                    0 | 1 => String::new(),
                    2 => format!("[{}]", self.condition(1)),
                    _ => continue,
                };
                transitions.push(format!("S{state} S{} {event}{guard}", 1 + self.below(3)));
            }
        }
        let block = block.inside(&format!("<Method Name=\"swap\"><ST>{swap}</ST></Method>"));
        block.ecc(&states, &transitions.join(";"))
    }

    /// A network whose events lead only to later blocks, while its data can lead anywhere.
    fn island(&mut self, island: usize) -> String {
        let (first, period) = (1 + self.below(9), 3 + self.below(9));
        let mut network = format!(
            "go{island}: E_RESTART; w{island}: E_DELAY(DT=T#{first}ms); c{island}: E_CYCLE(DT=T#{period}ms)
             go{island}.COLD -> w{island}.START; w{island}.EO -> c{island}.START\n"
        );
        let mut exits =
            vec![format!("c{island}.EO"), format!("go{island}.COLD"), format!("c{island}.EO")];
        let names: Vec<String> = (0..BLOCKS).map(|block| format!("b{island}_{block}")).collect();
        let mut connections = Vec::new();
        for name in &names {
            let (a, b, k) = (self.constant(), self.constant(), self.below(4));
            network += &format!("{name}: G{}(A={a}, B={b}, K={k})\n", self.below(TYPES));
            for (input, output) in [("A", "OUT"), ("B", "OUT"), ("K", "N")] {
                if self.below(3) == 1 {
                    network += &format!("{}.{output} => {name}.{input}\n", self.pick(&names));
                }
            }
            for input in ["INIT", "REQ", "TICK"] {
                connections.push(format!("{} -> {name}.{input}", self.pick(&exits)));
            }
            exits.extend(["CNF", "CNF", "ALT", "BARE"].map(|output| format!("{name}.{output}")));
            for timer in [format!("{name}_near"), format!("{name}_far")] {
                let from = if timer.ends_with("near") { &exits[exits.len() - 4..] } else { &exits };
                connections.push(format!("{} -> {timer}.START", self.pick(from)));
                network += &format!("{timer}: PROBED; {name}.OUT => {timer}.DT\n");
            }
        }
        while !connections.is_empty() {
            let connection = connections.remove(self.below(connections.len()));
            network += &format!(
                "{connection} {}\n",
                self.pick(&["", "", "", "{async}", "{async before 2ms}"])
            );
        }
        network
    }
}

/// A delay, and beside it a block that shows in the trace what the delay has sampled.
fn probed_delay() -> Type {
    Type::block("PROBED", "START(DT) | | DT: TIME").network(
        "d: E_DELAY; seen: PASS_TIME; START -> d.START; START -> seen.REQ; DT => d.DT; DT => seen.IN",
    )
}

fn program(numbers: Vec<u8>) -> Project {
    let mut dice = Dice(numbers.into_iter());
    let networks: String = (0..ISLANDS).map(|at| dice.island(at)).collect();
    let project = Project::of(&networks)
        .with(Type::structure("PAIR", "x: TIME := T#4ms, y: TIME := T#25ms"))
        .with(pass("TIME"))
        .with(probed_delay());
    (0..TYPES).fold(project, |project, at| project.with(dice.chart(&format!("G{at}"))))
}

#[test]
fn no_timer_is_started_with_a_time_outside_its_range() {
    let cases = seeds("FUN4_RANGE_SEEDS", 3) as u32;
    let rng_seed = RngSeed::Fixed(61499);
    let config = Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 40,
        ..Config::default()
    };
    // The timers that were started and whose range leaves out 0, without which nothing is shown.
    let telling = Cell::new(0);
    let result =
        TestRunner::new(config).run(&prop::collection::vec(any::<u8>(), 4000), |numbers| {
            let project = program(numbers);
            let analysis = project.analyze("");
            // An index out of range is a fault, after which the program goes on.
            let run = project.simulate("--for 400ms");
            prop_assert!(run.status <= 1 && !run.stdout.is_empty(), "{}", run.stderr);
            let trace = run.lines();
            for timer in analysis["timers"].as_array().unwrap() {
                let probe = text(&timer["name"]).replace(".d", ".seen.CNF");
                let time = |line: &Value| line["data"]["OUT"].as_i64().unwrap().max(0);
                let seen: Vec<i64> =
                    trace.iter().filter(|it| it["event"] == *probe).map(time).collect();
                let shortest = timer["shortest_ns"].as_i64().unwrap();
                let range = shortest..=timer["longest_ns"].as_i64().unwrap_or(i64::MAX);
                let outside = seen.iter().find(|time| !range.contains(time));
                prop_assert!(outside.is_none(), "{outside:?} is outside {timer}");
                telling.set(telling.get() + u32::from(shortest > 0 && !seen.is_empty()));
            }
            Ok(())
        });
    result.unwrap();
    assert!(telling.get() >= 5 * cases, "only {} timers have a shortest time", telling.get());
}
