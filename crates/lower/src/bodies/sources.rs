//! What a source does when it fires. It runs outside all tasks, so it can only release them.

use std::cmp::{Ordering, Reverse};

use fun4_base::Duration;
use fun4_diagnostics::Code;
use fun4_network::{Behaviour, ConnectionId, Exit, Network, Role};
use fun4_rtfm::{Instruction, Statement};

use super::calls::{release, send_data, task_body};
use super::data;
use super::delivery::hand_on;
use super::expiries::cancellable_releases;
use super::services::posted_data;
use crate::facts::drawn::{connection_entry, output_entry};
use crate::facts::scope::Scope;
use crate::facts::urgency::Urgency;
use crate::state::builder::release_at_once;
use crate::state::lowering::Lowering;
use crate::state::resources::claim;
use crate::timing::transfers::writing_time;

pub(super) fn source_body(
    lowering: &mut Lowering<'_>,
    exit: Exit,
    urgency: Urgency,
) -> Vec<Statement> {
    let network = lowering.scope.network;
    let mut pins = network.blocks[exit.block].ty.interface.data.values();
    if let Some(number) = lowering.scope.operation(exit) {
        return vec![Instruction::Arrive(number).into()];
    } else if is_unconnected_service(lowering.scope, exit) {
        return unconnected_body(lowering, exit);
    } else if pins.any(|pin| pin.role != Role::Input) {
        return vec![release_with_data(lowering, exit)];
    }
    if matches!(network.blocks[exit.block].ty.behaviour, Behaviour::Service(_)) {
        let waiting = network.leaving(exit).iter().find(|&&id| network.connections[id].waits);
        refuse_unlike_waits(lowering.scope, waiting.copied(), Ordering::is_eq);
    }
    let mut body = Vec::from_iter(data::trace(lowering, exit));
    body.extend(cancellable_releases(lowering, exit, urgency).unwrap_or_else(|| {
        network.leaving(exit).iter().map(|&id| release(lowering, id, urgency)).collect()
    }));
    body
}

/// Whether `exit` is a source of a service block, and no connection or stimulus concerns it.
fn is_unconnected_service(scope: Scope<'_>, exit: Exit) -> bool {
    let (network, block) = (scope.network, &scope.network.blocks[exit.block]);
    network.leaving(exit).is_empty()
        && matches!(block.ty.behaviour, Behaviour::Service(_))
        && block.sources.contains(&exit.index)
        && network.stimuli.iter().all(|stimulus| stimulus.block != exit.block)
}

/// An output that nothing is connected to needs a task only to store its data, or to tell the
/// analysis the `min` of its interrupt.
fn unconnected_body(lowering: &mut Lowering<'_>, exit: Exit) -> Vec<Statement> {
    let scope = lowering.scope;
    let has_data = !scope.network.blocks[exit.block].ty.exit(exit.index).with.is_empty();
    if has_data || scope.is_bound(exit) && scope.stated_min(exit).is_some() {
        return vec![release_with_data(lowering, exit)];
    }
    // The block's outputs can only be read inside a claim.
    let without_data = |trace| match trace {
        Statement::Trace { event, .. } => Statement::Trace { event, data: None },
        other => other,
    };
    Vec::from_iter(data::trace(lowering, exit).map(without_data))
}

/// If the connection `first` of a source waits for its `min`, that holds back the source's data or
/// its interrupt, and so all its connections. Each has to say so, with a `min` that `fits` the first.
fn refuse_unlike_waits(scope: Scope<'_>, first: Option<ConnectionId>, fits: fn(Ordering) -> bool) {
    let network = scope.network;
    let Some(first) = first.map(|id| &network.connections[id]) else { return };
    let (true, Some(min)) = (first.waits, first.min) else { return };
    let is_unlike = |&&id: &&ConnectionId| {
        !(network.connections[id].waits && fits(network.connections[id].min.cmp(&first.min)))
    };
    let Some(&other) = network.leaving(first.from).iter().find(is_unlike) else { return };
    let message = format!(
        "`wait` holds back all connections of the source `{}`, but `{}` lacks `min {min} wait`",
        network.exit_name(first.from),
        network.connection_name(other)
    );
    let help = "state it for the output, or move `wait` to a connection behind the next block";
    let span = first.annotation.unwrap_or(first.span());
    scope.diagnostics.add(Code::Annotation, span, message, help);
}

/// The connection of an exit whose task is the most urgent. Of equals, it is the first without an
/// offset.
fn most_urgent(network: &Network, exit: Exit) -> Option<ConnectionId> {
    network.leaving(exit).iter().copied().min_by_key(|&id| {
        let connection = &network.connections[id];
        let is_immediate = connection.after == Duration::ZERO;
        Reverse((connection.priority, connection.deadline.map(Reverse), is_immediate))
    })
}

/// A source can claim nothing. So its data travels with the release of its most urgent task, which
/// stores the data, writes it to the wires, releases the other tasks, and then does its own work.
/// If that task has an offset, one that does only the first three takes its place.
fn release_with_data(lowering: &mut Lowering<'_>, exit: Exit) -> Statement {
    let (scope, network) = (lowering.scope, lowering.scope.network);
    let most_urgent = most_urgent(network, exit);
    let urgency = most_urgent.map(|id| Urgency::of(&network.connections[id], Urgency::default()));
    let urgency = urgency.unwrap_or_default();
    refuse_unlike_waits(scope, most_urgent, Ordering::is_ge);
    let lead = most_urgent.filter(|&id| network.connections[id].after == Duration::ZERO);
    let builder = &mut lowering.builder;
    let task = match lead {
        Some(id) => builder.add_connection_task(id, urgency),
        None => {
            let span = network.blocks[exit.block].span;
            let task = builder.add_task(network.exit_name(exit), None, urgency, span);
            if let Some(connection) = most_urgent.map(|id| &network.connections[id]) {
                let task = &mut builder.program.tasks[task];
                (task.min, task.waits_for_min) = (connection.min, connection.waits);
                task.queue = connection.queue.filter(|_| connection.waits);
            } else if let Some(timing) = network.output_timings.get(&exit) {
                let task = &mut builder.program.tasks[task];
                (task.min, task.waits_for_min, task.queue) =
                    (timing.min, timing.waits, timing.queue);
            }
            let entry = match most_urgent {
                Some(id) => connection_entry(scope, id),
                None => Some(output_entry(scope, &builder.program.drawn, exit)),
            };
            builder.set_entry(task, entry);
            task
        }
    };

    let writing = data::write(lowering, exit);
    let (argument, taking) = posted_data(&mut lowering.builder, exit).unzip();
    lowering.builder.program.tasks[task].argument = argument;
    let mut storing: Vec<Statement> = taking.into_iter().chain(writing.statements).collect();
    if !storing.is_empty() {
        storing.extend(writing_time(scope, exit).map(Statement::Overhead));
    }
    storing.extend(data::trace(lowering, exit));
    let mut resources = writing.wires;
    resources.extend(lowering.builder.resources.of_blocks[exit.block]);

    let mut body = lowering.with_self(exit.block, claim(resources, storing));
    body.extend(send_data(lowering, exit, urgency));
    for &id in network.leaving(exit).iter().filter(|&&id| Some(id) != lead) {
        body.extend(hand_on(lowering, id, Urgency::default()));
    }
    if let Some(id) = lead {
        body.extend(task_body(lowering, id, urgency));
    }
    let shown_as = lowering.builder.resources.shown_as[exit.block];
    let function = lowering.builder.function_of(task);
    (function.body, function.block) = (body, shown_as);
    release_at_once(task)
}
