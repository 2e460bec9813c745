//! Loops of tasks that end because an ECC on them runs out of states, such as a handshake.
//!
//! Take the resting states of a block, and the moves between them that the loop's own events cause.
//! Call a move a *round* if it emits an event that goes on round the loop. If no cycle of moves holds
//! a round, each state has a greatest number of rounds that can still follow, and the block is a
//! [`Gate`]. The loop's events never raise that number. Other events can, and each one that does is a
//! *refill*. So one event passes the gate at most [`Gate::rounds`] times, and as often again for each
//! refill during its life. How many refills those are depends on the times, and `times::refills`
//! checks it.

use std::collections::{BTreeMap, BTreeSet};

use fun4_base::{Id, Table, id_type};
use fun4_rtfm::{FunctionId, Move, Program, ResourceId, Role, Statement, TaskId, components};

use crate::NoBound;
use crate::arrivals::effects::{Effects, most_in_one_run};
use crate::arrivals::hops::{NodeId, ReleaseGraph};
use crate::arrivals::steps::{Effect, Step};

id_type!(GateId, StateId);

/// A block whose ECC lets the events of a loop pass only so often.
pub(crate) struct Gate {
    pub device: usize,
    /// The tasks of the loop.
    pub scope: BTreeSet<NodeId>,
    /// How often the loop can pass the block without a refill.
    pub rounds: u64,
    /// The tasks outside the loop whose jobs run the block at most once, and release into the loop
    /// only by that. Each has the most rounds that are left in the state which it leaves behind.
    pub openers: BTreeMap<NodeId, u64>,
    /// The tasks that can refill the gate, each with how often one of its jobs can.
    pub refillers: Vec<(NodeId, u64)>,
    /// The steps round the loop that only the block takes: a task, and the index of its hop.
    pub hops: Vec<(NodeId, usize)>,
}

/// How many refills are assumed during the life of one event in a gate's loop, by the task that
/// releases it into the loop. `None` stands for a source or a limit, and one that is absent has 0.
pub(crate) type Refills = Result<BTreeMap<Option<NodeId>, u64>, NoBound>;

impl Gate {
    /// How often an event that `sender` releases into the loop can pass, with so many refills.
    pub fn passes(&self, sender: Option<NodeId>, refills: u64) -> u64 {
        let first = sender.and_then(|sender| self.openers.get(&sender)).unwrap_or(&self.rounds);
        self.rounds.saturating_mul(refills).saturating_add(*first)
    }
}

/// What the search for gates looks up in one device.
pub(crate) struct Index {
    /// The functions that call each function.
    callers: Table<FunctionId, Vec<FunctionId>>,
    /// The task whose jobs run each function as a whole.
    tasks: BTreeMap<FunctionId, TaskId>,
    /// The functions for the input events of each block with an ECC.
    reactions: BTreeMap<ResourceId, Vec<FunctionId>>,
}

impl Index {
    pub fn of(program: &Program) -> Self {
        let mut callers = program.functions.map(|_| Vec::new());
        let mut reactions: BTreeMap<ResourceId, Vec<FunctionId>> = BTreeMap::new();
        for (id, function) in program.functions.iter() {
            program.successors(id, false).into_iter().for_each(|callee| callers[callee].push(id));
            if let Role::Reaction { block, .. } = function.role {
                reactions.entry(block).or_default().push(id);
            }
        }
        let tasks = program.tasks.iter().map(|(id, task)| (task.function, id)).collect();
        Self { callers, tasks, reactions }
    }

    /// The tasks that run any of `functions`, each with how often one of its jobs can.
    fn runners(&self, program: &Program, functions: &[FunctionId]) -> Vec<(TaskId, u64)> {
        let (mut seen, mut open) = (BTreeSet::new(), functions.to_vec());
        while let Some(function) = open.pop() {
            if seen.insert(function) {
                open.extend(&self.callers[function]);
            }
        }
        let count = |function| u64::from(functions.contains(&function));
        let runner = |function: FunctionId| {
            Some((*self.tasks.get(&function)?, most_in_one_run(program, function, |_| 0, count)))
        };
        seen.into_iter().filter_map(runner).collect()
    }
}

/// The functions that `roots` run, without entering those that `is_skipped` names.
fn called(
    program: &Program,
    roots: impl IntoIterator<Item = FunctionId>,
    is_skipped: impl Fn(FunctionId) -> bool,
) -> BTreeSet<FunctionId> {
    let (mut seen, mut open) = (BTreeSet::new(), Vec::from_iter(roots));
    while let Some(function) = open.pop() {
        if !is_skipped(function) && seen.insert(function) {
            open.extend(program.successors(function, false));
        }
    }
    seen
}

/// The effects that `functions` have themselves.
fn effects_in(program: &Program, functions: &BTreeSet<FunctionId>) -> BTreeSet<Effect> {
    let mut effects = BTreeSet::new();
    for &function in functions {
        Statement::visit(&program.functions[function].body, &mut |statement| {
            if let Step::Effect(effect) = Step::of(statement, program) {
                effects.insert(effect);
            }
        });
    }
    effects
}

/// For each state, the most rounds that can follow it. `None` if a cycle of `moves` holds a round.
/// A move is two states, and whether it is a round.
fn rounds_left(moves: &[(usize, usize, bool)]) -> Option<Vec<u64>> {
    let states = moves.iter().map(|&(from, to, _)| from.max(to) + 1).max()?;
    let mut leaving: Table<StateId, Vec<(usize, bool)>> = vec![Vec::new(); states].into();
    moves.iter().for_each(|&(from, to, is_round)| leaving[StateId::new(from)].push((to, is_round)));
    let successors = leaving.map(|moves| moves.iter().map(|&(to, _)| StateId::new(to)).collect());
    let mut left: Vec<Option<u64>> = vec![None; states];
    for cycle in components(&successors).into_iter().rev() {
        let mut most = 0;
        for &(to, is_round) in cycle.iter().flat_map(|&state| &leaving[state]) {
            match left[to] {
                Some(later) => most = most.max(later + u64::from(is_round)),
                None if is_round => return None,
                None => {}
            }
        }
        cycle.iter().for_each(|state| left[state.index()] = Some(most));
    }
    left.into_iter().collect()
}

/// The gates of the loop that the tasks `scope` form. `is_open` tells the hops that it consists of.
pub(crate) fn gates(
    devices: &[Effects<'_>],
    indices: &[Index],
    graph: &ReleaseGraph,
    scope: &[NodeId],
    is_open: impl Fn(NodeId, usize) -> bool,
) -> Vec<Gate> {
    let scope: BTreeSet<NodeId> = scope.iter().copied().collect();
    let mut gates = Vec::new();
    for (device, effects @ Effects { program, .. }) in devices.iter().enumerate() {
        let tasks = scope.iter().copied().filter(|&node| graph.tasks[node].0 == device);
        let function = |node: NodeId| program.tasks[graph.tasks[node].1].function;
        let all_hops = |node: NodeId| (0..graph.hops[node].len()).map(move |index| (node, index));
        let onward: Vec<(NodeId, usize)> = (tasks.clone().flat_map(all_hops))
            .filter(|&(node, index)| scope.contains(&graph.target(&graph.hops[node][index])))
            .filter(|&(node, index)| is_open(node, index))
            .collect();
        let effect = |&(node, index): &(NodeId, usize)| graph.hops[node][index].effect;
        let onward_effects: BTreeSet<Effect> = onward.iter().map(effect).collect();
        let goes_on = |function: FunctionId| {
            effects.functions[function].counts.keys().any(|effect| onward_effects.contains(effect))
        };
        let mut blocks: BTreeMap<ResourceId, Vec<(usize, usize, bool)>> = BTreeMap::new();
        for function in called(program, tasks.map(function), |_| false) {
            let Role::Reaction { block, moves, .. } = &program.functions[function].role else {
                continue;
            };
            let callees = program.successors(function, false).into_iter();
            let onward: BTreeSet<usize> = (callees.filter(|&callee| goes_on(callee)))
                .filter_map(|callee| match program.functions[callee].role {
                    Role::Output(index) => Some(index),
                    _ => None,
                })
                .collect();
            let is_round = |step: &Move| step.outputs.iter().any(|output| onward.contains(output));
            let moves = moves.iter().map(|step| (step.from, step.to, is_round(step)));
            blocks.entry(*block).or_default().extend(moves);
        }
        for (block, moves) in blocks {
            let Some(left) = rounds_left(&moves) else { continue };
            let reaction_of = |function: FunctionId| match &program.functions[function].role {
                Role::Reaction { block: found, moves, .. } if *found == block => Some(moves),
                _ => None,
            };
            let mut beside: BTreeMap<NodeId, BTreeSet<Effect>> = BTreeMap::new();
            let mut is_gated = |hop: &(NodeId, usize)| {
                let others = beside.entry(hop.0).or_insert_with(|| {
                    let is_skipped = |function| reaction_of(function).is_some();
                    effects_in(program, &called(program, [function(hop.0)], is_skipped))
                });
                !others.contains(&effect(hop))
            };
            let hops: Vec<(NodeId, usize)> =
                onward.iter().copied().filter(|hop| is_gated(hop)).collect();
            if hops.is_empty() {
                continue;
            }
            let left_in = |state: usize| left.get(state).copied().unwrap_or(0);
            let reactions = &indices[device].reactions[&block];
            let mut openers = BTreeMap::new();
            for (task, runs) in indices[device].runners(program, reactions) {
                let node = graph.node(device, task);
                let mut entering = all_hops(node).filter(|&(node, index)| {
                    scope.contains(&graph.target(&graph.hops[node][index]))
                });
                if runs == 1 && !scope.contains(&node) && entering.all(|hop| is_gated(&hop)) {
                    let run = called(program, [function(node)], |_| false);
                    let moves = reactions.iter().filter(|id| run.contains(id));
                    let moves =
                        moves.filter_map(|&id| reaction_of(id)).flat_map(|moves| moves.iter());
                    let emitting = moves.filter(|step| !step.outputs.is_empty());
                    openers.insert(node, emitting.map(|step| left_in(step.to)).max().unwrap_or(0));
                }
            }
            let mut refills = reactions.clone();
            refills.retain(|&function| {
                let raises = |step: &Move| left_in(step.to) > left_in(step.from);
                reaction_of(function).is_some_and(|moves| moves.iter().any(raises))
            });
            let refillers = indices[device].runners(program, &refills).into_iter();
            let refillers =
                refillers.map(|(task, count)| (graph.node(device, task), count)).collect();
            let rounds = left.iter().copied().max().unwrap_or(0);
            gates.push(Gate { device, scope: scope.clone(), rounds, openers, refillers, hops });
        }
    }
    gates
}
