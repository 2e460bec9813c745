//! Where events come from: start-up, timers, service blocks and the command line.

use std::cmp::Reverse;
use std::rc::Rc;

use fun4_base::Duration;
use fun4_network::{self as network, Behaviour, BlockId, DeviceId, Effect, Entry, Exit, ExitId};
use fun4_rtfm::{
    Baseline, Source, SourceId, SourceKind, Statement, Stimulus, Timer, TimerId, TimerKind,
};

use crate::blocks::claim;
use crate::tasks::{Urgency, timer_inherits};
use crate::{Lowering, Pending};

impl Lowering<'_> {
    pub(crate) fn lower_sources(&mut self) {
        let (network, device) = (self.network, self.device);
        for &id in &network.devices[device].blocks {
            let block = &network.blocks[id];
            for exit in block.sources.iter().map(|&index| Exit { block: id, index }) {
                match block.ty.behaviour {
                    Behaviour::Timer(_) if timer_inherits(network, exit) => {}
                    _ if block.ty.core().is_some() => {}
                    _ => drop(self.source(exit, Urgency::default())),
                }
            }
            self.add_service(id);
        }
        self.add_stimuli(device);
        self.add_cores(device);
        self.lower_pending();
        for channel in
            network.channels.iter().filter(|own| network.blocks[own.block].device == Some(device))
        {
            self.add_endpoint(channel);
        }
    }

    /// A delay that nothing starts is a source all the same, with nothing to inherit.
    pub(crate) fn lower_idle_delays(&mut self) {
        for &block in &self.network.devices[self.device].blocks {
            if matches!(self.network.blocks[block].ty.behaviour, Behaviour::Timer(_))
                && !self.timers.contains_key(&block)
            {
                self.source(Exit { block, index: ExitId::EXPIRY }, Urgency::default());
                self.lower_pending();
            }
        }
    }

    /// Adds the stimuli of the command line. At one instant, values are set before events are fired.
    fn add_stimuli(&mut self, device: DeviceId) {
        let network = self.network;
        let mut stimuli: Vec<&network::Stimulus> = network
            .stimuli
            .iter()
            .filter(|each| network.blocks[each.block].device == Some(device))
            .collect();
        stimuli.sort_by_key(|each| (each.at, matches!(each.effect, Effect::Fire { .. })));
        for &network::Stimulus { at, block, ref effect } in stimuli {
            let (assignment, wire) = match effect {
                Effect::Fire { output } => {
                    let source = self.source(Exit { block, index: *output }, Urgency::default());
                    self.program
                        .stimuli
                        .push(Stimulus { at, function: self.program.sources[source].function });
                    continue;
                }
                Effect::SetVariable(assignment) => (assignment, None),
                Effect::SetWire(reading, assignment) => {
                    (assignment, Some(self.wire_variable(*reading)))
                }
            };
            let statement = self.c.assignment(self.variant(block), assignment, wire);
            let body = self.with_self(block, vec![statement]);
            let function = self.define("set", &network.blocks[block].path, body);
            self.program.stimuli.push(Stimulus { at, function });
        }
    }

    pub(crate) fn source(&mut self, exit: Exit, urgency: Urgency) -> SourceId {
        if let Some(&known) = self.sources.get(&(exit, urgency)) {
            return known;
        }
        let block = &self.network.blocks[exit.block];
        let kind = match (&block.ty.behaviour, block.ty.exit(exit.index).name.as_str()) {
            (Behaviour::Timer(_), _) => SourceKind::Timer(self.timer(exit.block)),
            (Behaviour::Restart, "COLD") => SourceKind::Startup,
            (Behaviour::Restart, "STOP") if !self.network.leaving(exit).is_empty() => {
                SourceKind::Shutdown
            }
            (Behaviour::Service(_), _)
                if block.is_traced
                    && block.sources.contains(&exit.index)
                    && block.ty.core().is_none() =>
            {
                SourceKind::External
            }
            _ => SourceKind::Manual,
        };
        let name = self.network.exit_name(exit);
        let function = self.declare("fire", &name, Some(Pending::Source(exit, urgency)));
        let source = self.program.sources.push(Source { name, function, kind, handler: None });
        self.sources.insert((exit, urgency), source);
        source
    }

    pub(crate) fn timer(&mut self, id: BlockId) -> TimerId {
        let block = &self.network.blocks[id];
        *self.timers.entry(id).or_insert_with(|| {
            let kind = match block.ty.behaviour {
                Behaviour::Timer(network::TimerKind::Cycle) => TimerKind::Periodic,
                Behaviour::Timer(network::TimerKind::RestartableDelay) => TimerKind::Restartable,
                _ => TimerKind::OneShot,
            };
            let symbol = self.c.names.global("timer", &block.path);
            self.program.timers.push(Timer {
                symbol,
                name: block.path.clone(),
                kind,
                delay: block.delay,
                span: block.span,
            })
        })
    }

    pub(crate) fn timer_reaction(&mut self, entry: Entry, urgency: Urgency) -> Statement {
        let exit = Exit { block: entry.block, index: ExitId::EXPIRY };
        let is_stop = self.network.blocks[entry.block].ty.entry(entry.index).name == "STOP";
        if let Some(number) = self.operation(exit) {
            return Statement::code(format!("rtfm_sequence_switch({number}, {});", !is_stop));
        } else if is_stop {
            return Statement::StopTimer(self.timer(entry.block));
        }
        let source = self.source(
            exit,
            if timer_inherits(self.network, exit) { urgency } else { Urgency::default() },
        );
        let (timer, delay) = (self.timer(entry.block), Rc::from("self->DT"));
        self.start_unless_expiring(entry.block, Statement::StartTimer { timer, source, delay })
    }

    pub(crate) fn source_body(&mut self, exit: Exit, urgency: Urgency) -> Vec<Statement> {
        if let Some(number) = self.operation(exit) {
            return vec![Statement::code(format!("rtfm_sequence_arrive({number});"))];
        } else if self.has_outputs(exit.block) {
            return vec![self.release_with_data(exit)];
        }
        let mut body: Vec<Statement> = self.trace(exit).into_iter().collect();
        body.extend(self.cancellable_releases(exit, urgency).unwrap_or_else(|| {
            self.network.leaving(exit).iter().map(|&id| self.release(id, urgency)).collect()
        }));
        body
    }

    /// A source outside all tasks can claim nothing. So its data travels with the release of its
    /// most urgent task, which stores and writes it, releases the others, and then does its own work.
    fn release_with_data(&mut self, exit: Exit) -> Statement {
        let (network, unrushed) = (self.network, Urgency::default());
        let connections = network.leaving(exit);
        let rank = |&id: &network::ConnectionId| {
            let connection = &network.connections[id];
            Reverse((
                connection.priority,
                connection.deadline.map(Reverse),
                connection.after == Duration::ZERO,
            ))
        };
        let most_urgent = connections.iter().copied().min_by_key(rank);
        let urgency =
            most_urgent.map_or(unrushed, |id| Urgency::of(&network.connections[id], unrushed));
        let lead = most_urgent.filter(|&id| network.connections[id].after == Duration::ZERO);
        let task = match lead {
            Some(id) => self.add_task(id, urgency, None),
            None => {
                let task = self.add_plain_task(
                    network.exit_name(exit),
                    None,
                    urgency,
                    network.blocks[exit.block].span,
                );
                self.program.tasks[task].min =
                    most_urgent.and_then(|id| network.connections[id].min);
                task
            }
        };
        let (mut resources, writes) = self.write(exit);
        resources.extend(self.block_resources[exit.block]);
        let mut store: Vec<Statement> =
            self.take_argument(exit, task).into_iter().chain(writes).collect();
        if !store.is_empty() {
            store.extend(self.writing_time(exit).map(Statement::Overhead));
        }
        store.extend(self.trace(exit));
        let mut body = self.with_self(exit.block, claim(resources, store));
        body.extend(self.send_data(exit, urgency));
        body.extend(
            connections
                .iter()
                .filter(|&&id| Some(id) != lead)
                .flat_map(|&id| self.hand_on(id, unrushed)),
        );
        body.extend(lead.into_iter().flat_map(|id| self.task_body(id, urgency)));
        let function = &mut self.program.functions[self.program.tasks[task].function];
        (function.body, function.block) = (body, self.shown_as[exit.block]);
        Statement::Release(task, Baseline::After(Duration::ZERO))
    }
}
