//! The graph of events, for dispatchers that run one block at a time.

use fun4_base::Duration;
use fun4_model::Delivery;
use fun4_network::{Dispatcher, Entry, Exit};
use fun4_rtfm::{Execution, ExecutionId, Outcome, Output, OutputId, Target};
use rustc_hash::FxHashMap;

use crate::facts::urgency::Urgency;
use crate::state::lowering::Lowering;
use crate::timing::events::EventTime;
use crate::timing::outcomes::Outcomes;

/// Draws the program's graph of events, and remembers the nodes that it has drawn.
#[derive(Default)]
pub(super) struct Grapher {
    executions: FxHashMap<Entry, ExecutionId>,
    outputs: FxHashMap<Exit, OutputId>,
    /// The executions whose outcomes are still to be listed.
    open: Vec<(ExecutionId, Entry)>,
}

impl Grapher {
    /// The node of an output event, with an edge to each execution on the device that it releases.
    /// The borders of composites are calls, and get no nodes.
    pub fn output(&mut self, lowering: &mut Lowering<'_>, exit: Exit) -> OutputId {
        if let Some(&known) = self.outputs.get(&exit) {
            return known;
        }
        let (network, mut targets) = (lowering.scope.network, Vec::new());
        // The order is reversed because `open` is a stack.
        let behind = |exit: Exit, deadline: Option<Duration>| {
            network.leaving(exit).iter().rev().map(move |&id| (id, deadline))
        };
        let mut open: Vec<_> = behind(exit, None).collect();
        while let Some((id, inherited)) = open.pop() {
            let (connection, to) = (&network.connections[id], network.connections[id].to);
            let deadline = network.stated_deadlines.get(&id).copied().or(inherited);
            if connection.delivery == Delivery::Sync {
                let caused = network.blocks[to.block].causes(to.index);
                open.extend(
                    caused.flat_map(|index| behind(Exit { block: to.block, index }, deadline)),
                );
            } else if lowering.scope.is_here(to.block) {
                let task = lowering.agenda.known_task(id, Urgency::default());
                targets.push(Target { execution: self.execution(lowering, to), task, deadline });
            }
        }
        let (name, span) = (network.exit_name(exit), network.blocks[exit.block].span);
        let id = lowering.builder.program.events.outputs.push(Output { name, span, targets });
        self.outputs.insert(exit, id);
        id
    }

    fn execution(&mut self, lowering: &mut Lowering<'_>, entry: Entry) -> ExecutionId {
        *self.executions.entry(entry).or_insert_with(|| {
            let network = lowering.scope.network;
            let id = lowering.builder.program.events.executions.push(Execution {
                name: network.entry_name(entry),
                span: network.blocks[entry.block].span,
                outcomes: Ok(Vec::new()),
                has_time: true,
            });
            self.open.push((id, entry));
            id
        })
    }

    /// Draws all that follows from the outputs so far, and for a FIFO runtime from all sources.
    pub fn complete(mut self, lowering: &mut Lowering<'_>) {
        let scope = lowering.scope;
        if scope.dispatcher() == Dispatcher::Fifo {
            self.add_fifo_sources(lowering);
        }
        let mut listed = Outcomes::default();
        while let Some((id, entry)) = self.open.pop() {
            let time = EventTime::of(scope, entry);
            let stated = time.stated().map_or(0, Duration::nanos);
            let outcomes = listed.of(&scope.network.blocks[entry.block], entry.index).map(|ways| {
                let outcomes = ways.iter().map(|(outputs, &algorithms)| {
                    let exits = outputs.iter().map(|&index| Exit { block: entry.block, index });
                    Outcome {
                        nanos: stated.saturating_add(if time.adds_algorithms {
                            algorithms
                        } else {
                            0
                        }),
                        outputs: exits.map(|exit| self.output(lowering, exit)).collect(),
                    }
                });
                outcomes.collect()
            });
            let execution = &mut lowering.builder.program.events.executions[id];
            (execution.outcomes, execution.has_time) = (outcomes, time.stated().is_some());
        }
    }

    /// The queue of a FIFO runtime is filled by the device's own sources and by other devices.
    fn add_fifo_sources(&mut self, lowering: &mut Lowering<'_>) {
        let (scope, network) = (lowering.scope, lowering.scope.network);
        let arriving = network.connections.iter().filter(|&(id, connection)| {
            let Exit { block, index } = connection.from;
            scope.is_here(connection.to.block)
                && (network.crosses(id) || network.blocks[block].sources.contains(&index))
        });
        let mut sources: Vec<OutputId> =
            arriving.map(|(_, connection)| self.output(lowering, connection.from)).collect();
        sources.sort_unstable();
        sources.dedup();
        let events = &mut lowering.builder.program.events;
        (events.sources, events.fifo) = (sources, network.settings.fifo);
    }
}
