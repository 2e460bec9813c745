//! Event connections: followed through subapplications, each with the timing that applies to it.
//!
//! After [`connect`], [`periods`] adds the times of the timers, and [`cycles`] looks for loops of
//! calls.

pub(crate) mod cycles;
pub(crate) mod dispatch;
pub(crate) mod interrupts;
pub(crate) mod periods;
pub(crate) mod real_time;
pub(crate) mod routes;

use std::collections::BTreeSet;

use fun4_base::{Duration, Id};
use fun4_diagnostics::{Code, Diagnostic, Diagnostics, Excerpt, Span};
use fun4_model::{Delivery, EventDefault, PinKind, Settings, Timing};
use rustc_hash::FxHashMap;

use crate::connections::real_time::RealTimeOutput;
use crate::connections::routes::Routes;
use crate::instances::paths::Directory;
use crate::instances::{Instances, Terminal};
use crate::types::{Link, Port, Side};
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
        .flat_map(|(block, instance)| exit_ports(&instance.ty).map(move |port| (block, port)));
    let Ok(count) = flattener.routes.count(senders, diagnostics) else { return };
    network.connections.reserve(count);
    for (block, instance) in running {
        for (index, port) in instance.ty.exits().zip(exit_ports(&instance.ty)) {
            flattener.flatten(Exit { block, index }, port, network);
        }
        flattener.find_sources(block, network);
    }
    if let Some(directory) = &directory {
        execution_times(network, settings, directory, instances, diagnostics);
        interrupts::bind(network, directory, diagnostics);
        dispatch::resolve(network, directory, diagnostics);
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
    refuse_mixing(network, diagnostics);
}

/// The pin of each exit of a type, in the order of the exits.
fn exit_ports(ty: &BlockType) -> impl Iterator<Item = Port> + use<> {
    let outputs = ty.interface.outputs.ids().map(Port::event_output);
    outputs.chain(ty.interface.inputs.ids().map(Port::event_input)).take(ty.exit_count())
}

impl<'a> Flattener<'a> {
    fn read_rules(&mut self, settings: &Settings, directory: &Directory<'_>) {
        for (key, timing) in &settings.timing {
            // Inside a composite or a subapplication, its inputs send and its outputs receive.
            let find = |path: &Excerpt, side: Side| {
                let found = directory.pin(path, PinKind::Event, &[side, side.opposite()]);
                let found = found.filter(|end| {
                    end.port.side == side || self.instances.all[end.owner].ty.layout().is_some()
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

    fn flatten(&mut self, from: Exit, port: Port, network: &mut Network) {
        // Each level is a pin with the links still to follow from it.
        let mut open = vec![((from.block, port), 0)];
        let mut path: Vec<&Link<BlockId>> = Vec::new();
        while let Some((terminal, next)) = open.last_mut() {
            let Some(&link) = self.routes.leaving(*terminal).get(*next) else {
                open.pop();
                path.pop();
                continue;
            };
            *next += 1;
            path.push(link);
            let (block, port) = link.to.terminal();
            let ty = &self.instances.all[block].ty;
            if ty.is_subapp() {
                open.push(((block, port), 0));
                continue;
            }
            let before = if port.side == Side::Output { ty.interface.inputs.len() } else { 0 };
            let index = EntryId::new(before + port.index);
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
    fn declared(&self, (block, port): Terminal) -> Option<Timing> {
        let ty = &self.instances.all[block].ty;
        ty.interface.events(port.side)[port.index]
            .timing
            .filter(|_| port.side == Side::Output || ty.is_subapp())
            .or_else(|| self.real_time.get(&(block, port)).map(|output| output.timing))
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
        Connection {
            from,
            to,
            delivery: timing.map_or(self.default, |timing| timing.delivery),
            after: timing.and_then(|timing| timing.after).unwrap_or(Duration::ZERO),
            deadline: timing.and_then(|timing| timing.before),
            is_deadline_stated: timing.is_some_and(|timing| timing.before.is_some()),
            priority: timing.and_then(|timing| timing.priority),
            min: weakest_first.iter().rev().find_map(|timing| timing.min),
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
                    let terminal = (block, Port::event_output(output));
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
            network.blocks[block].sources.push(output);
        }
    }
}

/// Whether a key of `[wcet]` with this type name applies to a block. Some parts of the built-in
/// timers have taken the place of a library type, which existing settings still name.
fn answers_to(block: &crate::Block, name: &str) -> bool {
    let former = match (&*block.ty.name, block.path.rsplit('.').next()) {
        _ if block.is_traced => None,
        ("FUN4_PULSE_LEVEL", _) => Some("E_SR"),
        ("E_RF_TRIG", Some("Direction")) => Some("E_SWITCH"),
        ("E_RF_TRIG", Some("Gate")) => Some("E_PERMIT"),
        _ => None,
    };
    [&*block.ty.name].into_iter().chain(former).any(|known| known.eq_ignore_ascii_case(name))
}

fn execution_times(
    network: &mut Network,
    settings: &Settings,
    directory: &Directory<'_>,
    instances: &Instances,
    diagnostics: &Diagnostics,
) {
    refuse_rival_times(settings, diagnostics);
    let mut by_type = Vec::new();
    for (key, time) in settings.execution_times.iter().filter(|(key, _)| !key.is("default")) {
        match directory.pin(key, PinKind::Event, &[Side::Input]) {
            Some(end) => network.blocks[end.owner].execution_times.push((end.port.input(), *time)),
            None if let Some(source) = interrupts::source(network, directory, key) => {
                network.handler_times.push((source, *time))
            }
            None if let Some(block) = directory.start_function(&key.text) => {
                network.start_times.insert(block, *time);
            }
            None => by_type.push((key, *time)),
        }
    }
    for (key, time) in by_type {
        let (name, event) = key.text.split_once('.').unwrap_or((&key.text, ""));
        let name = name.rsplit("::").next().unwrap_or(name);
        let (mut is_type, mut is_known) = (false, false);
        for block in network
            .blocks
            .values_mut()
            .filter(|block| answers_to(block, name) && !block.ty.is_subapp())
        {
            let port = block.ty.interface.port(PinKind::Event, Side::Input, event);
            (is_type, is_known) = (true, is_known || port.is_some());
            block.execution_times.extend(port.map(|port| (port.input(), time)));
        }
        // A type may be used only in a part that is left out.
        let may_be_elsewhere = !is_type
            && !event.contains('.')
            && (instances.is_partial || diagnostics.verdict().is_err());
        if !is_known && !may_be_elsewhere && !directory.is_left_out(&key.text) {
            let help = directory.remedy(&key.text, PinKind::Event, &[Side::Input]);
            diagnostics.add(
                Code::Settings,
                key.span,
                format!("no block or type of the system has the event input `{key}`"),
                help,
            );
        }
    }
}

/// Refuses two keys of `[wcet]` that give one event different times. That can happen because names
/// match in any letter case and without their package.
fn refuse_rival_times(settings: &Settings, diagnostics: &Diagnostics) {
    let mut known = FxHashMap::default();
    for (key, time) in &settings.execution_times {
        let name = key.text.rsplit("::").next().unwrap_or_default().to_lowercase();
        let (first, other) = *known.entry(name).or_insert((key, time));
        if other != time {
            let message = format!("`{key}` is given a second execution time");
            let twice = Diagnostic::new(Code::Settings, key.span, message, "keep one");
            diagnostics.report(twice.label(first.span, "the first"));
        }
    }
}

fn refuse_mixing(network: &Network, diagnostics: &Diagnostics) {
    let mut first = network.devices.map(|_| [None, None]);
    for connection in network.connections.values() {
        let Some(device) = network.blocks[connection.to.block].device else { continue };
        for (slot, is_given) in first[device]
            .iter_mut()
            .zip([connection.priority.is_some(), connection.deadline.is_some()])
        {
            *slot = slot.or(connection.annotation.filter(|_| is_given));
        }
    }
    // A message that states neither a priority nor a deadline inherits its sender's, so what the
    // sending device uses counts for the receiving device too.
    let inheriting = network.connections.iter().filter(|&(id, connection)| {
        connection.priority.is_none() && connection.deadline.is_none() && network.crosses(id)
    });
    let ends = |(_, connection): (_, &Connection)| {
        network.blocks[connection.from.block].device.zip(network.blocks[connection.to.block].device)
    };
    let pairs: BTreeSet<_> = inheriting.filter_map(ends).collect();
    let mut receivers = network.devices.map(|_| Vec::new());
    pairs.into_iter().for_each(|(from, to)| receivers[from].push(to));
    let mut open: Vec<_> = network.devices.ids().rev().collect();
    while let Some(from) = open.pop() {
        for &to in &receivers[from] {
            let merged = [0, 1].map(|slot| first[to][slot].or(first[from][slot]));
            if std::mem::replace(&mut first[to], merged) != merged {
                open.push(to);
            }
        }
    }
    for (device, first) in first.iter() {
        let [Some(priority), Some(deadline)] = *first else { continue };
        let message =
            format!("the device `{}` mixes `priority` and `before`", network.devices[device].name);
        let help = "give deadlines only: the priorities then follow from them";
        diagnostics.report(
            Diagnostic::new(Code::PriorityAndDeadline, priority, message, help)
                .label(priority, "a priority")
                .label(deadline, "a deadline"),
        );
    }
}
