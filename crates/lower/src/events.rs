//! The graph of events, for dispatchers that run one block at a time.

use std::collections::BTreeMap;
use std::rc::Rc;

use fun4_base::Duration;
use fun4_model::Delivery;
use fun4_network::{
    Behaviour, BlockType, Chart, Dispatcher, Entry, EntryId, Exit, ExitId, StateId, Transition,
};
use fun4_rtfm::{Execution, ExecutionId, Outcome, Output, OutputId, Statement, Target};
use rustc_hash::FxHashMap;

use crate::Lowering;
use crate::tasks::Urgency;
use crate::times::EventTime;

const MOST_WAYS: usize = 1024;
/// A service block with more outputs for one input counts as emitting all or none.
const MOST_OPTIONAL_OUTPUTS: usize = 6;

/// The outputs of each way, with the longest time of its algorithms.
type Ways = Result<Rc<BTreeMap<Vec<ExitId>, u64>>, &'static str>;

#[derive(Default)]
pub(crate) struct Grapher {
    ways: FxHashMap<(*const BlockType, EntryId), Ways>,
    executions: FxHashMap<Entry, ExecutionId>,
    outputs: FxHashMap<Exit, OutputId>,
    open: Vec<(ExecutionId, Entry)>,
}

/// Adds to `ways` those that follow any of `transitions`. `from` has the ways from each state.
fn choices(
    transitions: &[&Transition],
    from: &FxHashMap<StateId, BTreeMap<Vec<ExitId>, u64>>,
    ways: &mut BTreeMap<Vec<ExitId>, u64>,
) {
    if transitions.last().is_none_or(|last| last.guard.is_some()) {
        ways.entry(Vec::new()).or_default();
    }
    for (outputs, &time) in
        transitions.iter().filter_map(|transition| from.get(&transition.target)).flatten()
    {
        ways.entry(outputs.clone()).and_modify(|known| *known = time.max(*known)).or_insert(time);
    }
}

fn chart_ways(Chart { ecc, algorithms, .. }: &Chart, event: EntryId) -> Ways {
    let mut open = ecc.entered(ecc.awaiting(event), event);
    if ecc.looping(&open, |state| ecc.next_steps(state)).is_some() {
        return Err("its ECC can loop");
    }
    let mut from = FxHashMap::default();
    while let Some(&state) = open.last() {
        let steps = ecc.next_steps(state);
        if let Some(step) = steps.iter().find(|step| !from.contains_key(&step.target)) {
            open.push(step.target);
            continue;
        }
        let (actions, mut rest) = (&ecc.states[state].actions, BTreeMap::new());
        choices(&steps, &from, &mut rest);
        if rest.len() > MOST_WAYS {
            return Err("its ECC has more than 1024 outcomes");
        }
        let times =
            actions.iter().filter_map(|action| algorithms[action.algorithm?].execution_time);
        let own = times.map(Duration::nanos).fold(0, u64::saturating_add);
        let whole = |(outputs, time): (Vec<ExitId>, u64)| {
            (
                actions.iter().filter_map(|action| action.output).chain(outputs).collect(),
                own.saturating_add(time),
            )
        };
        from.insert(state, rest.into_iter().map(whole).collect());
        open.pop();
    }
    let mut ways = BTreeMap::new();
    ecc.resting.iter().for_each(|&state| choices(&ecc.first_steps(state, event), &from, &mut ways));
    Ok(ways.into())
}

impl Lowering<'_> {
    fn ways(&mut self, entry: Entry) -> Ways {
        let block = &self.network.blocks[entry.block];
        let caused: Vec<ExitId> = block.causes(entry.index).collect();
        let subset = |bits: usize| {
            caused
                .iter()
                .enumerate()
                .filter(|(bit, _)| bits >> bit & 1 == 1)
                .map(|(_, &exit)| exit)
                .collect()
        };
        let all: Vec<Vec<ExitId>> = match &block.ty.behaviour {
            Behaviour::Chart(chart) => {
                let known = self.grapher.ways.entry((Rc::as_ptr(&block.ty), entry.index));
                return known.or_insert_with(|| chart_ways(chart, entry.index)).clone();
            }
            Behaviour::Service(_) if caused.len() <= MOST_OPTIONAL_OUTPUTS => {
                (0..1 << caused.len()).map(subset).collect()
            }
            Behaviour::Service(_) => vec![Vec::new(), caused],
            _ => vec![caused],
        };
        Ok(Rc::new(all.into_iter().map(|outputs| (outputs, 0)).collect()))
    }

    fn execution(&mut self, entry: Entry) -> ExecutionId {
        *self.grapher.executions.entry(entry).or_insert_with(|| {
            let (name, span) =
                (self.network.entry_name(entry), self.network.blocks[entry.block].span);
            let id = self.program.events.executions.push(Execution {
                name,
                span,
                outcomes: Ok(Vec::new()),
                has_time: true,
            });
            self.grapher.open.push((id, entry));
            id
        })
    }

    pub(crate) fn output(&mut self, exit: Exit) -> OutputId {
        if let Some(&known) = self.grapher.outputs.get(&exit) {
            return known;
        }
        let (network, mut targets) = (self.network, Vec::new());
        let behind = |exit: Exit, deadline: Option<Duration>| {
            network.leaving(exit).iter().rev().map(move |&id| (id, deadline))
        };
        let mut open: Vec<_> = behind(exit, None).collect();
        while let Some((id, inherited)) = open.pop() {
            let (connection, deadline) = (
                &network.connections[id],
                network.stated_deadlines.get(&id).copied().or(inherited),
            );
            let (block, to) = (&network.blocks[connection.to.block], connection.to);
            if connection.delivery == Delivery::Sync {
                open.extend(
                    block
                        .causes(to.index)
                        .flat_map(|index| behind(Exit { block: to.block, index }, deadline)),
                );
            } else if block.device == Some(self.device) {
                let task = self.tasks.get(&(id, Urgency::default())).copied();
                targets.push(Target { execution: self.execution(to), task, deadline });
            }
        }
        let output = Output {
            name: network.exit_name(exit),
            span: network.blocks[exit.block].span,
            targets,
        };
        let id = self.program.events.outputs.push(output);
        self.grapher.outputs.insert(exit, id);
        id
    }

    /// Follows the outputs so far, and for a runtime with one queue all sources.
    pub(crate) fn draw_events(&mut self) {
        let (network, device) = (self.network, self.device);
        if network.devices[device].dispatcher == Dispatcher::Fifo {
            let arriving = network.connections.iter().filter(|&(id, own)| {
                network.blocks[own.to.block].device == Some(device)
                    && (network.crosses(id)
                        || network.blocks[own.from.block].sources.contains(&own.from.index))
            });
            self.program.events.sources = arriving.map(|(_, own)| self.output(own.from)).collect();
            self.program.events.sources.sort_unstable();
            self.program.events.sources.dedup();
            self.program.events.fifo = network.settings.fifo;
        }
        while let Some((id, entry)) = self.grapher.open.pop() {
            let EventTime { spend, adds_algorithms, .. } = self.execution_time(entry);
            let stated =
                if let Some(Statement::Spend(time)) = spend { time } else { Some(Duration::ZERO) };
            let outcomes = self.ways(entry).map(|ways| {
                let outcome =
                    |(outputs, &time): (&Vec<ExitId>, &u64)| Outcome {
                        nanos: stated
                            .map_or(0, Duration::nanos)
                            .saturating_add(if adds_algorithms { time } else { 0 }),
                        outputs: outputs
                            .iter()
                            .map(|&index| self.output(Exit { block: entry.block, index }))
                            .collect(),
                    };
                ways.iter().map(outcome).collect()
            });
            let execution = &mut self.program.events.executions[id];
            (execution.outcomes, execution.has_time) = (outcomes, stated.is_some());
        }
    }
}
