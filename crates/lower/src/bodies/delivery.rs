//! How a running task hands an output event to its connections.

use fun4_model::Delivery;
use fun4_network::{ConnectionId, Exit};
use fun4_rtfm::Statement;

use super::calls::{enter, release, send_data, send_event};
use super::expiries::time_out_delivery;
use crate::facts::urgency::Urgency;
use crate::state::lowering::Lowering;

/// Sends the data of an exit to other devices, and then its event over each connection in order.
pub(super) fn deliver(lowering: &mut Lowering<'_>, exit: Exit, urgency: Urgency) -> Vec<Statement> {
    let network = lowering.scope.network;
    let mut statements = send_data(lowering, exit, urgency);
    statements.reserve_exact(network.leaving(exit).len());
    for &id in network.leaving(exit) {
        let connection = &network.connections[id];
        statements.extend(match connection.delivery {
            Delivery::Sync => enter(lowering, connection.to, urgency),
            _ => hand_on(lowering, id, urgency),
        });
    }
    statements
}

/// What a task does to deliver over an asynchronous connection: a release, or a message.
pub(super) fn hand_on(
    lowering: &mut Lowering<'_>,
    id: ConnectionId,
    sender: Urgency,
) -> Vec<Statement> {
    if lowering.scope.leaves(id) {
        let receiver = Urgency::of(&lowering.scope.network.connections[id], sender);
        return send_event(lowering, id, receiver);
    }
    time_out_delivery(lowering, id, sender).unwrap_or_else(|| vec![release(lowering, id, sender)])
}
