//! Event connections: followed through subapplications, each with the timing that applies to it.
//!
//! After [`connect`], [`periods`] and [`timer_mins`] add the times of the timers, and [`cycles`]
//! looks for loops of calls.

pub(crate) mod cycles;
mod execution_times;
mod interrupts;
mod mixing;
pub(crate) mod periods;
mod real_time;
mod routes;
mod schedule;
pub(crate) mod timer_mins;

use fun4_base::{Duration, Id};
use fun4_diagnostics::{Code, Diagnostics, Excerpt, Span};
use fun4_model::{Delivery, EventDefault, PinKind, Settings, Timing};
use rustc_hash::FxHashMap;

use crate::connections::real_time::RealTimeOutput;
use crate::connections::routes::Routes;
use crate::instances::directory::Directory;
use crate::instances::{Instances, Terminal};
use crate::types::{Link, Pin, Side};
use crate::{
    Behaviour, BlockId, BlockType, Connection, ConnectionId, Entry, EntryId, Exit, Network,
};

/// A `[timing]` entry whose pins have been found.
struct Rule {
    source: Terminal,
    timing: Timing,
    key: Span,
    is_used: bool,
}

struct Flattener<'a> {
    instances: &'a Instances,
    diagnostics: &'a Diagnostics,
    default: Delivery,
    routes: Routes<'a>,
    of_outputs: FxHashMap<Terminal, Timing>,
    real_time: FxHashMap<Terminal, RealTimeOutput>,
    /// The `[timing]` entries that name one connection, by the pin at which that connection ends.
    of_connections: FxHashMap<Terminal, Vec<Rule>>,
}

/// Adds the event connections and the sources to `network`, and what the settings say of its pins.
pub(crate) fn connect(
    network: &mut Network,
    instances: &Instances,
    settings: &Settings,
    diagnostics: &Diagnostics,
) {
    let mut flattener = Flattener {
        instances,
        diagnostics,
        default: if settings.default_event == EventDefault::Async {
            Delivery::Async
        } else {
            Delivery::Sync
        },
        routes: Routes::new(instances),
        of_outputs: FxHashMap::default(),
        real_time: real_time::outputs(instances, diagnostics),
        of_connections: FxHashMap::default(),
    };
    let names_pins = settings.timing.len()
        + settings.execution_times.len()
        + settings.interrupts.len()
        + settings.schedule.sources.len()
        + settings.schedule.delays.len()
        > 0;
    let directory = names_pins.then(|| Directory::new(instances));
    if let Some(directory) = &directory {
        flattener.read_rules(settings, directory);
    }
    let running = instances
        .all
        .iter()
        .filter(|(_, instance)| instance.device.is_some() && !instance.ty.is_subapp());
    let senders = running
        .clone()
        .flat_map(|(block, instance)| exit_pins(&instance.ty).map(move |pin| (block, pin)));
    let Ok(count) = flattener.routes.count(senders, diagnostics) else { return };
    network.connections.reserve(count);
    for (block, instance) in running {
        for (index, pin) in instance.ty.exits().zip(exit_pins(&instance.ty)) {
            flattener.flatten(Exit { block, index }, pin, network);
        }
        flattener.find_sources(block, network);
    }
    if let Some(directory) = &directory {
        execution_times::assign(network, settings, directory, instances, diagnostics);
        interrupts::bind(network, directory, diagnostics);
        schedule::resolve(network, directory, diagnostics);
    }
    let runs = |rule: &&Rule| instances.all[rule.source.0].device.is_some();
    for rule in
        flattener.of_connections.values().flatten().filter(runs).filter(|rule| !rule.is_used)
    {
        diagnostics.add(
            Code::Settings,
            rule.key,
            "these pins are not connected",
            "name a connection of the system",
        );
    }
    mixing::refuse(network, diagnostics);
}

/// The pin of each exit of a type, in the order of the exits.
fn exit_pins(ty: &BlockType) -> impl Iterator<Item = Pin> + use<> {
    let outputs = ty.interface.outputs.ids().map(Pin::event_output);
    outputs.chain(ty.interface.inputs.ids().map(Pin::event_input)).take(ty.exit_count())
}

impl<'a> Flattener<'a> {
    fn read_rules(&mut self, settings: &Settings, directory: &Directory<'_>) {
        for (key, timing) in &settings.timing {
            // Inside a composite or a subapplication, its inputs send and its outputs receive.
            let find = |path: &Excerpt, side: Side| {
                let found = directory.pin(path, PinKind::Event, &[side, side.opposite()]);
                let found = found.filter(|end| {
                    end.pin.side == side || self.instances.all[end.owner].ty.layout().is_some()
                });
                if found.is_none() && !directory.is_left_out(&path.text) {
                    let message = format!(
                        "there is no event {} `{path}`",
                        if side == Side::Output { "output" } else { "input" }
                    );
                    self.diagnostics.add(
                        Code::Settings,
                        path.span,
                        message,
                        directory.remedy(&path.text, PinKind::Event, &[side]),
                    );
                }
                found.map(|end| end.terminal())
            };
            match (
                find(&key.source, Side::Output),
                key.destination.as_ref().map(|path| (find(path, Side::Input), path.span)),
            ) {
                (Some(source), None) if self.of_outputs.insert(source, *timing).is_some() => {
                    self.diagnostics.add(
                        Code::Settings,
                        key.source.span,
                        "this output is given a timing twice",
                        "keep one",
                    );
                }
                (Some(source), Some((Some(destination), end))) => {
                    let rule = Rule {
                        source,
                        timing: *timing,
                        key: key.source.span.to(end),
                        is_used: false,
                    };
                    let rules = self.of_connections.entry(destination).or_default();
                    if rules.iter().any(|earlier| earlier.source == source) {
                        let message = "this connection is given a timing twice";
                        self.diagnostics.add(Code::Settings, rule.key, message, "keep one");
                    }
                    rules.push(rule);
                }
                _ => {}
            }
        }
    }

    fn flatten(&mut self, from: Exit, pin: Pin, network: &mut Network) {
        // Each level is a pin with the links still to follow from it.
        let mut open = vec![((from.block, pin), 0)];
        let mut path: Vec<&Link<BlockId>> = Vec::new();
        while let Some((terminal, next)) = open.last_mut() {
            let Some(&link) = self.routes.leaving(*terminal).get(*next) else {
                open.pop();
                path.pop();
                continue;
            };
            *next += 1;
            path.push(link);
            let (block, pin) = link.to.terminal();
            let ty = &self.instances.all[block].ty;
            if ty.is_subapp() {
                open.push(((block, pin), 0));
                continue;
            }
            let before = if pin.side == Side::Output { ty.interface.inputs.len() } else { 0 };
            let index = EntryId::new(before + pin.index);
            let connection = self.connection(from, Entry { block, index }, &path);
            if self.instances.all[block].device.is_some() {
                let id = network.connections.push(connection);
                self.require_release_if_crossing(id, network);
                network.blocks[from.block].connections[from.index].push(id);
            }
            path.pop();
        }
    }

    fn require_release_if_crossing(&self, id: ConnectionId, network: &mut Network) {
        if !network.crosses(id) || network.connections[id].delivery != Delivery::Sync {
            return;
        }
        network.connections[id].delivery = Delivery::Async;
        if let Some(span) = network.connections[id].annotation {
            let message = format!(
                "`{}` joins two devices, so it cannot be a call",
                network.connection_name(id)
            );
            self.diagnostics.add(
                Code::BetweenDevices,
                span,
                message,
                "write `async`, or map both blocks to one device",
            );
        }
    }

    /// The timing that a block's type declares for a sending pin, or else the timing that the
    /// parameters of an `RT_E_*` block give it.
    fn declared(&self, (block, pin): Terminal) -> Option<Timing> {
        let ty = &self.instances.all[block].ty;
        ty.interface.events(pin.side)[pin.index]
            .timing
            .filter(|_| pin.side == Side::Output || ty.is_subapp())
            .or_else(|| self.real_time.get(&(block, pin)).map(|output| output.timing))
    }

    /// Merges the written connections along `path` into one connection, with its timing. Of equally
    /// strong annotations along the way, the one nearest the destination counts.
    fn connection(&mut self, from: Exit, to: Entry, path: &[&Link<BlockId>]) -> Connection {
        let senders = || path.iter().map(|link| link.from.terminal());
        let mut weakest_first: Vec<Timing> =
            senders().filter_map(|pin| self.declared(pin)).collect();
        weakest_first.extend(path.iter().filter_map(|link| link.timing.as_deref()));
        weakest_first.extend(senders().filter_map(|pin| self.of_outputs.get(&pin)));
        for (position, link) in path.iter().enumerate() {
            for rule in self.of_connections.get_mut(&link.to.terminal()).into_iter().flatten() {
                if senders().take(position + 1).any(|pin| pin == rule.source) {
                    rule.is_used = true;
                    weakest_first.push(rule.timing);
                }
            }
        }
        let timing = weakest_first.last();
        let with_min = weakest_first.iter().rfind(|timing| timing.min.is_some());
        Connection {
            from,
            to,
            delivery: timing.map_or(self.default, |timing| timing.delivery),
            after: timing.and_then(|timing| timing.after).unwrap_or(Duration::ZERO),
            deadline: timing.and_then(|timing| timing.before),
            is_deadline_stated: timing.is_some_and(|timing| timing.before.is_some()),
            priority: timing.and_then(|timing| timing.priority),
            min: with_min.and_then(|timing| timing.min),
            waits: with_min.is_some_and(|timing| timing.waits),
            queue: timing.and_then(|timing| timing.queue),
            execution_time: senders().find_map(|pin| self.real_time.get(&pin)?.execution_time),
            annotation: timing.map(|timing| timing.span),
            segments: path.iter().map(|link| link.span).collect(),
        }
    }

    /// Marks the outputs that occur by themselves. Their connections cannot be calls.
    fn find_sources(&self, block: BlockId, network: &mut Network) {
        let ty = &self.instances.all[block].ty;
        for output in ty.interface.outputs.ids() {
            let connections = &network.blocks[block].connections[output];
            let is_source = match &ty.behaviour {
                Behaviour::Timer(_) | Behaviour::Restart => true,
                Behaviour::Service(service) if !service.has_stated_cause[output] => {
                    let terminal = (block, Pin::event_output(output));
                    let of_output = self
                        .declared(terminal)
                        .into_iter()
                        .chain(self.of_outputs.get(&terminal).copied());
                    let of_connections = connections
                        .iter()
                        .map(|&id| (network.connections[id].delivery, network.connections[id].min));
                    let mut timings =
                        of_output.map(|timing| (timing.delivery, timing.min)).chain(of_connections);
                    service.is_spontaneous[output]
                        || timings
                            .any(|(delivery, min)| delivery == Delivery::Pend || min.is_some())
                }
                _ => false,
            };
            if !is_source {
                continue;
            }
            for id in connections.clone() {
                if let (Delivery::Sync, Some(span)) =
                    (network.connections[id].delivery, network.connections[id].annotation)
                {
                    let message = format!(
                        "`{}` is a source, so there is no sender to make a call",
                        network.exit_name(Exit { block, index: output })
                    );
                    self.diagnostics.add(
                        Code::Annotation,
                        span,
                        message,
                        "write `async` or `pend`, or name its cause with an `Emits` attribute",
                    );
                }
                // The baseline of a source is the moment at which it occurs, under `pend` too.
                network.connections[id].delivery = Delivery::Async;
            }
            if network.blocks[block].connections[output].is_empty() {
                let terminal = (block, Pin::event_output(output));
                let timings = [self.of_outputs.get(&terminal).copied(), self.declared(terminal)];
                let timing = timings.into_iter().flatten().find(|timing| timing.min.is_some());
                let exit = Exit { block, index: output };
                network.output_timings.extend(timing.map(|timing| (exit, timing)));
            }
            network.blocks[block].sources.push(output);
        }
    }
}
