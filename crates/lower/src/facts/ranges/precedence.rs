//! Whether an event can arrive before a milestone, such as the first write of a wire.
//!
//! A milestone that is passed stays passed. So all that has led to an early event was early too,
//! however long ago and in whichever task it happened. That gives rules such as "a chart can enter
//! this state early if it can rest in that one early, and that event can arrive early". An event
//! can be early only if the rules lead to it from a source. Guards count as open.
//!
//! The rules are made on demand, backwards from the event in question. Mostly the search ends at
//! the first step, because the sender of the event is the writer of the wire.

use std::collections::VecDeque;

use fun4_model::Delivery;
use fun4_network::{
    Behaviour, BlockId, Dispatcher, Ecc, Entry, EntryId, Exit, ExitId, StateId, Transition, WireId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::budget::{Budget, GivenUp, Pool};
use super::wiring::Wiring;

/// The order of the tasks of a cold start is not looked at if it has more than this.
const MOST_TASKS_IN_TURN: usize = 256;

/// Something that happens once, and cannot be undone.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Milestone {
    /// The wire is written for the first time.
    Written(WireId),
    /// The block gets the first event that [prepares](Wiring::prepares) it.
    Prepared(BlockId),
}

/// Something that can happen before the milestone.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    /// An event arrives at the entry.
    Arrives(Entry),
    /// The block is about to emit the event.
    Emits(Exit),
    /// The chart waits in the state.
    Rests(BlockId, StateId),
    /// The chart has entered the state, and done so many of its actions.
    Acts(BlockId, StateId, usize),
    /// Never holds. Asking for it brings in the rules for the three facts above of one chart.
    Chart(BlockId),
    /// Once an exit is emitted, so many of its connections are served without the milestone.
    Serves(Exit, usize),
    /// Once the entry is called, it returns without the milestone.
    Returns(Entry),
    /// Once the state is entered, the chart comes to rest without the milestone.
    Settles(BlockId, StateId),
}

/// A fact that holds if all its conditions do. They are asked for in turn, from the last.
struct Rule {
    fact: Fact,
    conditions: Vec<Fact>,
}

/// The search for one milestone, which goes on where it stopped when there is a further question.
#[derive(Default)]
struct Search {
    holding: FxHashSet<Fact>,
    /// The facts that have been asked for, each with the rules that wait for it.
    asked: FxHashMap<Fact, Vec<Rule>>,
    /// The facts that have been asked for, and whose rules are not made yet.
    unexplored: VecDeque<Fact>,
    ready: Vec<Rule>,
}

pub(super) struct Precedence<'a> {
    wiring: &'a Wiring<'a>,
    searches: FxHashMap<Milestone, Search>,
    pool: Pool,
}

impl<'a> Precedence<'a> {
    pub fn new(wiring: &'a Wiring<'a>) -> Self {
        let reserve = 1_000_000 + 32 * wiring.network.connections.len();
        Self { wiring, searches: FxHashMap::default(), pool: Pool { allowance: 200, reserve } }
    }

    /// Whether an event can arrive at `entry` before the milestone. In doubt it can.
    pub fn can_precede(&mut self, entry: Entry, milestone: Milestone) -> bool {
        let rules = Rules { wiring: self.wiring, milestone };
        let search = self.searches.entry(milestone).or_default();
        let answer = self.pool.lend(|budget| search.holds(Fact::Arrives(entry), &rules, budget));
        answer.unwrap_or(true)
    }
}

impl Search {
    fn ask(&mut self, fact: Fact) -> &mut Vec<Rule> {
        self.asked.entry(fact).or_insert_with(|| {
            self.unexplored.push_back(fact);
            Vec::new()
        })
    }

    fn holds(
        &mut self,
        goal: Fact,
        rules: &Rules<'_>,
        budget: &mut Budget,
    ) -> Result<bool, GivenUp> {
        self.ask(goal);
        while !self.holding.contains(&goal) {
            budget.spend(1)?;
            if let Some(mut rule) = self.ready.pop() {
                match rule.conditions.pop() {
                    Some(condition) if self.holding.contains(&condition) => self.ready.push(rule),
                    Some(condition) => self.ask(condition).push(rule),
                    None if self.holding.insert(rule.fact) => {
                        self.ready.extend(
                            self.asked.get_mut(&rule.fact).into_iter().flat_map(std::mem::take),
                        );
                    }
                    None => {}
                }
            } else if let Some(fact) = self.unexplored.pop_front() {
                self.ready = rules.concerning(fact);
            } else {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

struct Rules<'a> {
    wiring: &'a Wiring<'a>,
    milestone: Milestone,
}

/// Whether a chart can take none of these transitions.
fn can_stay(steps: &[&Transition]) -> bool {
    steps.iter().all(|step| step.guard.is_some())
}

impl<'a> Rules<'a> {
    fn ecc(&self, block: BlockId) -> Option<&'a Ecc> {
        let behaviour = &self.wiring.network.blocks[block].ty.behaviour;
        if let Behaviour::Chart(chart) = behaviour { Some(&chart.ecc) } else { None }
    }

    fn is_milestone(&self, entry: Entry) -> bool {
        self.milestone == Milestone::Prepared(entry.block) && self.wiring.prepares(entry)
    }

    /// The fact that an exit is emitted and delivered without the milestone.
    fn passes(&self, block: BlockId, index: ExitId) -> Fact {
        let exit = Exit { block, index };
        Fact::Serves(exit, self.wiring.network.leaving(exit).len())
    }

    /// The rules that can make `fact` hold.
    fn concerning(&self, fact: Fact) -> Vec<Rule> {
        let ways = match fact {
            Fact::Chart(block) => return self.of_chart(block),
            Fact::Rests(..) | Fact::Acts(..) => Vec::new(),
            Fact::Arrives(entry) => self.ways_to_arrive(entry),
            Fact::Emits(exit) => self.ways_to_emit(exit),
            Fact::Serves(exit, count) => Vec::from_iter(self.way_to_serve(exit, count)),
            Fact::Returns(entry) => self.ways_to_return(entry),
            Fact::Settles(block, state) => self.ways_to_settle(block, state),
        };
        ways.into_iter().map(|conditions| Rule { fact, conditions }).collect()
    }

    fn ways_to_arrive(&self, entry: Entry) -> Vec<Vec<Fact>> {
        let network = self.wiring.network;
        let way = |&(exit, position): &(Exit, usize)| {
            // Another device may have been running before this one was started.
            if network.crosses(network.leaving(exit)[position]) {
                return Vec::new();
            }
            vec![Fact::Serves(exit, position), Fact::Emits(exit), Fact::Serves(exit, 0)]
        };
        self.wiring.senders(entry).iter().map(way).collect()
    }

    fn ways_to_emit(&self, exit: Exit) -> Vec<Vec<Fact>> {
        let network = self.wiring.network;
        let block = &network.blocks[exit.block];
        let after = |index| vec![Fact::Arrives(Entry { block: exit.block, index })];
        let is_source = block.sources.contains(&exit.index)
            || block.ty.core().is_some()
            || block.ty.party().is_some() && exit.index != ExitId::INITO;
        match block.ty.behaviour {
            _ if self.wiring.is_triggered(exit) => vec![Vec::new()],
            Behaviour::Timer(_) if self.dispatcher(exit.block) != Some(Dispatcher::Sequencer) => {
                vec![after(EntryId::START)]
            }
            Behaviour::Chart(_) if !is_source => vec![vec![Fact::Chart(exit.block)]],
            Behaviour::Composite(_) | Behaviour::Service(_) if !is_source => {
                block.causes_of(exit.index).map(after).collect()
            }
            _ => vec![Vec::new()],
        }
    }

    fn dispatcher(&self, block: BlockId) -> Option<Dispatcher> {
        let network = self.wiring.network;
        network.blocks[block].device.map(|device| network.devices[device].dispatcher)
    }

    /// An exit writes its wires first. A call then returns before the next connection is served.
    fn way_to_serve(&self, exit: Exit, count: usize) -> Option<Vec<Fact>> {
        let network = self.wiring.network;
        let Some(last) = count.checked_sub(1) else {
            let mut writes = network.writes(exit);
            return writes.all(|it| Milestone::Written(it.wire) != self.milestone).then(Vec::new);
        };
        let connection = &network.connections[network.leaving(exit)[last]];
        let block = &network.blocks[exit.block];
        let is_call = connection.delivery == Delivery::Sync
            && matches!(block.ty.behaviour, Behaviour::Chart(_) | Behaviour::Composite(_));
        let ends_first = (is_call || self.runs_in_turn(exit)) && !self.wiring.is_triggered(exit);
        let returns = ends_first.then_some(Fact::Returns(connection.to));
        Some(returns.into_iter().chain([Fact::Serves(exit, last)]).collect())
    }

    /// Whether the exit is that of a cold start whose tasks have one priority and wait for nothing.
    /// They run first in, first out.
    fn runs_in_turn(&self, exit: Exit) -> bool {
        let network = self.wiring.network;
        let timing = |id| {
            let connection = &network.connections[id];
            let waits = connection.after.nanos() > 0 || connection.min.is_some();
            (!waits && !network.crosses(id)).then_some((connection.deadline, connection.priority))
        };
        let all = network.leaving(exit);
        matches!(network.blocks[exit.block].ty.behaviour, Behaviour::Restart)
            && exit.index == ExitId::COLD
            && self.dispatcher(exit.block) == Some(Dispatcher::Rtfm)
            && all.len() <= MOST_TASKS_IN_TURN
            && all.iter().all(|&id| timing(id).is_some() && timing(id) == timing(all[0]))
    }

    fn ways_to_return(&self, entry: Entry) -> Vec<Vec<Fact>> {
        let block = &self.wiring.network.blocks[entry.block];
        match &block.ty.behaviour {
            _ if self.is_milestone(entry) => Vec::new(),
            Behaviour::Composite(_) => {
                vec![block.causes(entry.index).map(|exit| self.passes(entry.block, exit)).collect()]
            }
            Behaviour::Chart(chart) => {
                let mut ways = Vec::new();
                for &state in &chart.ecc.resting {
                    let steps = chart.ecc.first_steps(state, entry.index);
                    if can_stay(&steps) {
                        return vec![Vec::new()];
                    }
                    ways.extend(steps.iter().map(|it| vec![Fact::Settles(entry.block, it.target)]));
                }
                ways
            }
            _ => vec![Vec::new()],
        }
    }

    fn ways_to_settle(&self, block: BlockId, state: StateId) -> Vec<Vec<Fact>> {
        let Some(ecc) = self.ecc(block) else { return vec![Vec::new()] };
        let outputs = ecc.states[state].actions.iter().filter_map(|action| action.output);
        let passed: Vec<Fact> = outputs.map(|exit| self.passes(block, exit)).collect();
        let steps = ecc.next_steps(state);
        if can_stay(&steps) {
            return vec![passed];
        }
        steps
            .iter()
            .map(|step| [&[Fact::Settles(block, step.target)], &passed[..]].concat())
            .collect()
    }

    fn of_chart(&self, block: BlockId) -> Vec<Rule> {
        let Some(ecc) = self.ecc(block) else { return Vec::new() };
        let mut rules = Vec::new();
        let mut add = |fact, conditions| rules.push(Rule { fact, conditions });
        add(Fact::Rests(block, StateId::INITIAL), Vec::new());
        for index in self.wiring.network.blocks[block].ty.entries() {
            let entry = Entry { block, index };
            for &state in ecc.awaiting(index).iter().filter(|_| !self.is_milestone(entry)) {
                for step in ecc.first_steps(state, index) {
                    let conditions = vec![Fact::Arrives(entry), Fact::Rests(block, state)];
                    add(Fact::Acts(block, step.target, 0), conditions);
                }
            }
        }
        for (id, state) in ecc.states.iter() {
            for (done, action) in state.actions.iter().enumerate() {
                let before = Fact::Acts(block, id, done);
                let passed = action.output.map(|exit| self.passes(block, exit));
                add(Fact::Acts(block, id, done + 1), passed.into_iter().chain([before]).collect());
                if let Some(index) = action.output {
                    add(Fact::Emits(Exit { block, index }), vec![before]);
                }
            }
            let (done, steps) = (Fact::Acts(block, id, state.actions.len()), ecc.next_steps(id));
            steps.iter().for_each(|step| add(Fact::Acts(block, step.target, 0), vec![done]));
            if can_stay(&steps) {
                add(Fact::Rests(block, id), vec![done]);
            }
        }
        rules
    }
}
