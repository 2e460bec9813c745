//! The three ways in which an event takes one connection: a call, a release, or a message.

use fun4_base::Duration;
use fun4_model::Delivery;
use fun4_network::{ConnectionId, Entry, Exit};
use fun4_rtfm::{Baseline, Statement};

use super::timers::spare_simultaneous_expiry;
use crate::facts::messages::MessageKey;
use crate::facts::urgency::{Node, Urgency};
use crate::state::lowering::Lowering;
use crate::state::resources::claim;

/// The call of an input event. The claim of the block stands with the caller, which may know that
/// it runs at the ceiling already where the callee could not.
pub(crate) fn enter(lowering: &mut Lowering<'_>, entry: Entry, urgency: Urgency) -> Vec<Statement> {
    let call = vec![Statement::Call(lowering.function(Node::Entry(entry), urgency))];
    let is_held = lowering.scope.network.blocks[entry.block].is_held();
    let resource = lowering.builder.resources.of_blocks[entry.block].filter(|_| is_held);
    claim(Vec::from_iter(resource), call)
}

/// The release of a connection's task by a task or a source of urgency `sender`.
pub(super) fn release(lowering: &mut Lowering<'_>, id: ConnectionId, sender: Urgency) -> Statement {
    let connection = &lowering.scope.network.connections[id];
    let task = lowering.agenda.task(&mut lowering.builder, id, Urgency::of(connection, sender));
    let baseline = match connection.delivery {
        // The task only sends a message, and the receiver applies the connection's timing.
        _ if lowering.scope.leaves(id) => Baseline::After(Duration::ZERO),
        Delivery::Pend => Baseline::Now,
        _ => Baseline::After(connection.after),
    };
    Statement::Release(task, baseline)
}

/// What the task of a connection does. A source can claim nothing, so it needs a task even to send
/// to another device.
pub(super) fn task_body(
    lowering: &mut Lowering<'_>,
    id: ConnectionId,
    urgency: Urgency,
) -> Vec<Statement> {
    if lowering.scope.leaves(id) {
        return send_event(lowering, id, urgency);
    }
    let mut body = spare_simultaneous_expiry(lowering, id).unwrap_or_default();
    body.extend(enter(lowering, lowering.scope.network.connections[id].to, urgency));
    body
}

/// Sends the event of a connection to another device. `urgency` is that of the receiver.
pub(super) fn send_event(
    lowering: &mut Lowering<'_>,
    id: ConnectionId,
    urgency: Urgency,
) -> Vec<Statement> {
    send(lowering, MessageKey::of_event(lowering.scope.network, id, urgency))
}

/// Sends the data of an exit that no event takes along to other devices.
pub(super) fn send_data(
    lowering: &mut Lowering<'_>,
    exit: Exit,
    urgency: Urgency,
) -> Vec<Statement> {
    send(lowering, MessageKey::of_data(lowering.scope.network, exit, urgency))
}

fn send(
    lowering: &mut Lowering<'_>,
    messages: impl IntoIterator<Item = MessageKey>,
) -> Vec<Statement> {
    let Lowering { outbox, builder, variables, .. } = lowering;
    messages.into_iter().map(|key| outbox.send(builder, variables, key)).collect()
}
