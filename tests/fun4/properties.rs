//! Cycles, tasks and ceilings of small random networks, against a model that walks every path.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

const PINS: usize = 2;

#[derive(Clone, Debug)]
struct Block {
    /// Whether each input emits each output.
    emits: [[bool; PINS]; PINS],
    /// The block whose output its input 0 samples. Output 0 writes it.
    reads: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Timing {
    Sync,
    Async(Option<u64>),
}

type Pin = (usize, usize);
/// In milliseconds.
type Deadline = Option<u64>;
type Reach = BTreeMap<String, BTreeSet<Deadline>>;

#[derive(Clone, Debug)]
struct Model {
    blocks: Vec<Block>,
    connections: BTreeMap<(Pin, Pin), Timing>,
    /// For each source: its input and its deadline.
    sources: Vec<(Pin, Option<u64>)>,
}

fn models(share_of_async: u32) -> impl Strategy<Value = Model> {
    (2..7_usize).prop_flat_map(move |count| {
        let (pin, deadline) = ((0..count, 0..PINS), prop::option::of(1..5_u64));
        let block = (any::<[[bool; PINS]; PINS]>(), prop::option::of(0..count)).prop_map(|(emits, reads)| Block { emits, reads });
        let timing = prop_oneof![10 - share_of_async => Just(Timing::Sync), share_of_async => deadline.clone().prop_map(Timing::Async)];
        let connections = prop::collection::btree_map((pin.clone(), pin.clone()), timing, 0..3 * count);
        (prop::collection::vec(block, count), connections, prop::collection::vec((pin, deadline), 1..4))
            .prop_map(|(blocks, connections, sources)| Model { blocks, connections, sources })
    })
}

fn annotation(deadline: Option<u64>) -> String {
    deadline.map_or("async".to_owned(), |milliseconds| format!("async before {milliseconds}ms"))
}

fn name(((from, output), (to, input)): (Pin, Pin)) -> String {
    format!("App.b{from}.o{output} -> App.b{to}.i{input}")
}

impl Model {
    fn project(&self) -> Project {
        let mut app = String::new();
        for (index, block) in self.blocks.iter().enumerate() {
            app += &format!("b{index}: T{index}\n");
            app.extend(block.reads.map(|source| format!("b{source}.q => b{index}.d\n")));
        }
        for (&ends, timing) in &self.connections {
            let timing = if let Timing::Async(deadline) = timing {
                annotation(*deadline)
            } else {
                String::new()
            };
            app += &format!("{} {{{timing}}}\n", name(ends).replace("App.", ""));
        }
        for (index, ((block, input), deadline)) in self.sources.iter().enumerate() {
            app += &format!(
                "s{index}: SENSOR; s{index}.IND -> b{block}.i{input} {{{}}}\n",
                annotation(*deadline)
            );
        }
        self.blocks.iter().enumerate().fold(
            Project::of(&app).with(sensor()),
            |project, (index, block)| {
                let [first, second] = block.emits.map(|emits| {
                    (0..PINS)
                        .filter(|&output| emits[output])
                        .map(|output| format!(">o{output},"))
                        .collect::<String>()
                });
                let ty =
                    Type::block(&format!("T{index}"), "i0(d), i1 | o0(q), o1 | d: INT | q: INT");
                project.with(
                    ty.ecc(&format!("S; A({first}); B({second})"), "S A i0; S B i1; A S 1; B S 1"),
                )
            },
        )
    }

    fn leaving(&self, (block, input): Pin) -> Vec<((Pin, Pin), Timing)> {
        let is_caused = |((from, output), _): &(Pin, Pin)| {
            *from == block && self.blocks[block].emits[input][*output]
        };
        self.connections
            .iter()
            .filter(|(ends, _)| is_caused(ends))
            .map(|(ends, timing)| (*ends, *timing))
            .collect()
    }

    fn reenters(&self, entry: Pin, held: &[usize]) -> bool {
        let mut calls =
            self.leaving(entry).into_iter().filter(|(_, timing)| *timing == Timing::Sync);
        held.contains(&entry.0)
            || calls.any(|((_, next), _)| self.reenters(next, &[held, &[entry.0]].concat()))
    }

    fn is_cyclic(&self) -> bool {
        (0..self.blocks.len())
            .any(|block| (0..PINS).any(|input| self.reenters((block, input), &[])))
    }

    /// Each task with its deadline, and each resource with the deadlines of the tasks that reach it.
    fn tasks_and_reach(&self) -> (BTreeSet<(String, Deadline)>, Reach) {
        let (mut tasks, mut reach) = (BTreeSet::new(), BTreeMap::<String, BTreeSet<_>>::new());
        let mut open = Vec::new();
        for (index, &((block, input), deadline)) in self.sources.iter().enumerate() {
            tasks.insert((format!("App.s{index}.IND -> App.b{block}.i{input}"), deadline));
            open.push(((block, input), deadline));
        }
        while let Some(((index, input), deadline)) = open.pop() {
            let block = &self.blocks[index];
            let writes = block.emits[input][0]
                && self.blocks.iter().any(|reader| reader.reads == Some(index));
            let wires =
                block.reads.filter(|_| input == 0).into_iter().chain(writes.then_some(index));
            for resource in
                wires.map(|source| format!("App.b{source}.q")).chain([format!("App.b{index}")])
            {
                reach.entry(resource).or_default().insert(deadline);
            }
            for (ends, timing) in self.leaving((index, input)) {
                match timing {
                    Timing::Sync => open.push((ends.1, deadline)),
                    Timing::Async(own) if tasks.insert((name(ends), own.or(deadline))) => {
                        open.push((ends.1, own.or(deadline)))
                    }
                    Timing::Async(_) => {}
                }
            }
        }
        (tasks, reach)
    }

    /// Makes async what `--break-cycles` lists, and returns those connections.
    fn break_as_fun4_does(&mut self, project: &Project) -> Vec<(Pin, Pin)> {
        let notes = project.check("--break-cycles").succeeds().stderr;
        let listed: Vec<_> = self
            .connections
            .keys()
            .copied()
            .filter(|&ends| notes.contains(&format!("`{}` is made", name(ends))))
            .collect();
        self.connections.extend(listed.iter().map(|&ends| (ends, Timing::Async(None))));
        listed
    }
}

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(61499),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn a_network_is_rejected_exactly_if_a_chain_reenters_a_block(model in models(3)) {
        let run = model.project().check("");
        prop_assert_eq!((run.status, run.stderr.contains("synchronous cycle")), (i32::from(model.is_cyclic()), model.is_cyclic()));
    }

    #[test]
    fn the_broken_connections_are_enough_and_each_is_needed(mut model in models(1)) {
        let broken = model.break_as_fun4_does(&model.project());
        prop_assert!(!model.is_cyclic());
        for ends in broken {
            let mut restored = model.clone();
            restored.connections.insert(ends, Timing::Sync);
            prop_assert!(restored.is_cyclic());
        }
    }

    #[test]
    fn tasks_priorities_and_ceilings_are_those_of_the_model(mut model in models(4)) {
        let project = model.project();
        model.break_as_fun4_does(&project);
        let (tasks, reach) = model.tasks_and_reach();
        let urgencies: BTreeSet<u64> = tasks.iter().map(|(_, deadline)| deadline.unwrap_or(u64::MAX)).collect();
        let priority = |deadline: &Option<u64>| urgencies.range(deadline.unwrap_or(u64::MAX)..).count() as u64;
        let analysis = project.analyze("--break-cycles");
        let mut found: Vec<_> = analysis["tasks"].as_array().unwrap().iter().map(|task| {
            let name = format!("{} -> {}", text(&task["trigger"]), text(&task["entry"]));
            (name, task["deadline_ns"].as_u64().map(|nanos| nanos / 1_000_000), task["priority"].as_u64().unwrap())
        }).collect();
        found.sort();
        prop_assert_eq!(found, Vec::from_iter(tasks.iter().map(|(name, deadline)| (name.clone(), *deadline, priority(deadline)))));
        let reached = analysis["resources"].as_array().unwrap().iter().filter(|resource| resource["ceiling"] != 0);
        let found: BTreeMap<_, _> = reached.map(|each| (text(&each["name"]), (each["ceiling"].as_u64(), each["protected"] == true))).collect();
        let expected = reach.iter().map(|(name, deadlines)| (name.as_str(), (deadlines.iter().map(priority).max(), deadlines.len() > 1)));
        prop_assert_eq!(found, expected.collect::<BTreeMap<_, _>>());
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    /// With every connection leading to a later block, each run ends.
    #[test]
    fn no_derived_queue_overflows(mut model in models(7)) {
        model.connections.retain(|(from, to), _| from.0 < to.0);
        let triggers: String = (0..model.sources.len()).map(|source| format!(" --trigger App.s{source}.IND")).collect();
        let run = model.project().simulate(&triggers.repeat(2));
        prop_assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    }
}
