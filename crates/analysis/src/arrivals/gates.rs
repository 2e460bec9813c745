//! Loops of tasks that end because an ECC on them runs out of states, such as a handshake.
//!
//! Take the resting states of a block, and the moves between them that the loop's own events cause.
//! Call a move a *round* if it emits an event that goes on round the loop. If no cycle of moves holds
//! a round, each state has a greatest number of rounds that can still follow, and the block is a
//! [`Gate`]. The loop's events never raise that number. Other events can, and each one that does is a
//! *refill*. So one event passes the gate at most [`Gate::rounds`] times, and as often again for each
//! refill during its life. How many refills those are depends on the times, and `times::refills`
//! checks it.
//!
//! That lets every event use every refill, although each refill serves only one. So there is a second
//! bound, on all events together. Say that a move *earns* the round that it is, if it is one, plus
//! what it adds to the rounds that are left. The loop's own moves earn nothing. In any time the block
//! makes no more rounds than were left at first, plus what is earned meanwhile.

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
    /// The tasks whose moves can earn rounds, each with the most that one of its jobs earns.
    pub earners: Vec<(NodeId, u64)>,
    /// The effects that release into the loop and that only the block has, each with the task that
    /// runs the block for it.
    pub by_rounds: BTreeSet<(NodeId, Effect)>,
    /// How often one round can have each of those effects.
    pub per_round: BTreeMap<Effect, u64>,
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

    /// The tasks that run a function whose count is above 0, each with the most that the counts of
    /// one job add up to.
    fn runners(&self, program: &Program, counts: &BTreeMap<FunctionId, u64>) -> Vec<(TaskId, u64)> {
        let functions =
            counts.iter().filter(|&(_, &count)| count > 0).map(|(&function, _)| function);
        let (mut seen, mut open) = (BTreeSet::new(), Vec::from_iter(functions));
        while let Some(function) = open.pop() {
            if seen.insert(function) {
                open.extend(&self.callers[function]);
            }
        }
        let count = |function| counts.get(&function).copied().unwrap_or(0);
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

/// The part of a loop that lies on one device.
struct Loop<'a> {
    device: usize,
    effects: &'a Effects<'a>,
    index: &'a Index,
    graph: &'a ReleaseGraph,
    scope: &'a BTreeSet<NodeId>,
    /// The hops that lead on round the loop.
    onward: Vec<(NodeId, usize)>,
    onward_effects: BTreeSet<Effect>,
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
    for device in BTreeSet::from_iter(scope.iter().map(|&node| graph.tasks[node].0)) {
        let tasks = scope.iter().copied().filter(|&node| graph.tasks[node].0 == device);
        let onward = tasks.clone().flat_map(|node| hops_into(graph, node, &scope));
        let onward: Vec<(NodeId, usize)> = onward.filter(|&(node, at)| is_open(node, at)).collect();
        let onward_effects = onward.iter().map(|&(node, at)| graph.hops[node][at].effect).collect();
        let (effects, index) = (&devices[device], &indices[device]);
        let part = Loop { device, effects, index, graph, scope: &scope, onward, onward_effects };
        let mut blocks: BTreeMap<ResourceId, Vec<FunctionId>> = BTreeMap::new();
        for function in called(effects.program, tasks.map(|node| part.function(node)), |_| false) {
            if let Role::Reaction { block, .. } = effects.program.functions[function].role {
                blocks.entry(block).or_default().push(function);
            }
        }
        gates.extend(blocks.iter().filter_map(|(&block, in_loop)| part.gate(block, in_loop)));
    }
    gates
}

/// The hops from the task `node` to those of `scope`.
fn hops_into<'a>(
    graph: &'a ReleaseGraph,
    node: NodeId,
    scope: &'a BTreeSet<NodeId>,
) -> impl Iterator<Item = (NodeId, usize)> + 'a {
    let hops = graph.hops[node].iter().enumerate();
    hops.filter(|(_, hop)| scope.contains(&graph.target(hop))).map(move |(index, _)| (node, index))
}

impl Loop<'_> {
    fn function(&self, node: NodeId) -> FunctionId {
        self.effects.program.tasks[self.graph.tasks[node].1].function
    }

    /// The moves of a reaction: two states, and whether it is a round.
    fn moves(&self, reaction: FunctionId) -> Vec<(usize, usize, bool)> {
        let functions = &self.effects.program.functions;
        let Role::Reaction { moves, .. } = &functions[reaction].role else { return Vec::new() };
        let output_that_goes_on = |callee: FunctionId| {
            let Role::Output(index) = functions[callee].role else { return None };
            let mut effects = self.effects.functions[callee].counts.keys();
            effects.any(|effect| self.onward_effects.contains(effect)).then_some(index)
        };
        let callees = self.effects.program.successors(reaction, false).into_iter();
        let onward: BTreeSet<usize> = callees.filter_map(output_that_goes_on).collect();
        let is_round = |step: &Move| step.outputs.iter().any(|output| onward.contains(output));
        moves.iter().map(|step| (step.from, step.to, is_round(step))).collect()
    }

    /// The gate that `block` is, if it is one. `in_loop` are its reactions that the loop runs.
    fn gate(&self, block: ResourceId, in_loop: &[FunctionId]) -> Option<Gate> {
        let (program, reactions) = (self.effects.program, &self.index.reactions[&block]);
        let left = rounds_left(&Vec::from_iter(in_loop.iter().flat_map(|&id| self.moves(id))))?;
        let left_in = |state: usize| left.get(state).copied().unwrap_or(0);
        // The tasks that run the block, with the greatest `count` of a move added up over one job.
        let runners = |count: &dyn Fn(usize, usize, bool) -> u64, least: u64| {
            let most = |id: FunctionId| {
                let counts = self
                    .moves(id)
                    .into_iter()
                    .map(|(from, to, is_round)| count(from, to, is_round));
                (id, counts.fold(least, u64::max))
            };
            let tasks = self.index.runners(program, &reactions.iter().copied().map(most).collect());
            Vec::from_iter(
                tasks.into_iter().map(|(task, sum)| (self.graph.node(self.device, task), sum)),
            )
        };
        let effect = |&(node, index): &(NodeId, usize)| self.graph.hops[node][index].effect;
        let (mut by_rounds, mut openers) = (BTreeSet::new(), BTreeMap::new());
        for (node, runs) in runners(&|_, _, _| 1, 1) {
            let beside = called(program, [self.function(node)], |id| reactions.contains(&id));
            let beside = effects_in(program, &beside);
            let is_by_round =
                |effect: &Effect| self.onward_effects.contains(effect) && !beside.contains(effect);
            let entering =
                Vec::from_iter(hops_into(self.graph, node, self.scope).map(|hop| effect(&hop)));
            by_rounds
                .extend(entering.iter().copied().filter(is_by_round).map(|effect| (node, effect)));
            if runs == 1 && !self.scope.contains(&node) && entering.iter().all(is_by_round) {
                let run = called(program, [self.function(node)], |_| false);
                let moves =
                    reactions.iter().filter(|id| run.contains(id)).flat_map(|&id| self.moves(id));
                let rounds = moves.filter(|&(_, _, is_round)| is_round);
                openers.insert(node, rounds.map(|(_, to, _)| left_in(to)).max().unwrap_or(0));
            }
        }
        let mut hops = self.onward.clone();
        hops.retain(|hop| by_rounds.contains(&(hop.0, effect(hop))));
        let per_round = self.onward_effects.iter().map(|&effect| {
            let counts =
                reactions.iter().filter_map(|&id| self.effects.functions[id].counts.get(&effect));
            (effect, counts.copied().max().unwrap_or(0))
        });
        (!hops.is_empty()).then(|| Gate {
            device: self.device,
            scope: self.scope.clone(),
            rounds: left.iter().copied().max().unwrap_or(0),
            openers,
            refillers: runners(&|from, to, _| u64::from(left_in(to) > left_in(from)), 0),
            earners: runners(
                &|from, to, is_round| {
                    (left_in(to) + u64::from(is_round)).saturating_sub(left_in(from))
                },
                0,
            ),
            by_rounds,
            per_round: per_round.collect(),
            hops,
        })
    }
}
