//! The messages that a device receives.
//!
//! Each starts a task, which stores the data and goes on with the chain behind the connection.

use std::collections::BTreeSet;

use fun4_base::Duration;
use fun4_network::{Reading, WireId};
use fun4_rtfm::{
    Baseline, Expression, Field, Incoming, Instruction, Message, ResourceId, SourceKind, Statement,
    Symbol, Variable,
};
use fun4_st::{Elementary, Type};

use crate::bodies::calls::enter;
use crate::bodies::pending::write_pending;
use crate::facts::messages::MessageKey;
use crate::state::lowering::Lowering;
use crate::state::resources::claim;
use crate::timing::transfers::coding_time;

/// Gives each receiver a task for each message that it is sent. Those tasks can send messages in
/// turn, so this goes on until there are no new ones. `devices` is in the order of the network.
pub(super) fn exchange(devices: &mut [Lowering<'_>]) {
    let mut senders: BTreeSet<usize> = (0..devices.len()).collect();
    while let Some(sender) = senders.pop_first() {
        for (key, id) in devices[sender].outbox.take_unannounced() {
            let to = key.planned(devices[sender].scope.network).to;
            let Ok(receiver) = devices.binary_search_by_key(&to, |device| device.scope.device)
            else {
                continue;
            };
            senders.insert(receiver);
            let message = devices[sender].builder.program.exchange.sent[id].message.clone();
            let agreed_id = receive(&mut devices[receiver], key, message);
            write_pending(&mut devices[receiver]);
            devices[sender].builder.program.exchange.sent[id].message.id = agreed_id;
        }
    }
}

/// Adds the source and the task of a message. Returns the message's id, which is changed if another
/// message to this device has the same.
fn receive(lowering: &mut Lowering<'_>, key: MessageKey, mut message: Message) -> u32 {
    let (scope, network, builder) = (lowering.scope, lowering.scope.network, &mut lowering.builder);
    let planned = key.planned(network);
    let others = &builder.program.exchange.received;
    while others.iter().any(|other| other.message.id == message.id) {
        message.id = message.id.wrapping_add(1);
    }
    let (number, id) = (others.len(), message.id);
    let (destination, trigger) = (key.destination(network), network.exit_name(key.exit));
    let task = match planned.connection {
        Some(connection) => builder.add_connection_task(connection, key.urgency),
        None => {
            builder.add_task(trigger.clone(), Some(destination.clone()), key.urgency, message.span)
        }
    };
    let ty =
        builder.code.data_type(&Type::array(Elementary::Byte.into(), 0, message.bytes as usize));
    let symbol: Symbol = builder.code.names.global("data", &destination).into();
    let store = Instruction::StoreMessage { message: number, bytes: symbol.clone() }.into();
    builder.program.tasks[task].argument = Some(Variable::new(ty, symbol));
    builder.note_argument(message.bytes);

    let receive = network.settings.interface_of(&builder.program.name).receive;
    let wires: Vec<ResourceId> =
        planned.wires.iter().filter_map(|&wire| builder.resources.of_wires[wire]).collect();
    let mut storing = Vec::from_iter(receive.map(|time| Statement::Spend(Some(time))));
    if !wires.is_empty() {
        storing.push(store);
        storing.extend(coding_time(scope, &planned.wires).map(Statement::Overhead));
    }
    let mut body = claim(wires, storing);
    let connection = planned.connection.map(|id| &network.connections[id]);
    if let Some(connection) = connection {
        body.extend(enter(lowering, connection.to, key.urgency));
    }
    let builder = &mut lowering.builder;
    builder.function_of(task).body = body;

    let after = Baseline::After(connection.map_or(Duration::ZERO, |connection| connection.after));
    let function = builder.add_function("fire", &trigger, vec![Statement::Release(task, after)]);
    let source = builder.add_source(trigger, function, SourceKind::Message);
    let fields = planned.wires.iter().flat_map(|&wire| received_fields(lowering, wire)).collect();
    let incoming = Incoming { message, source, task, receive, fields };
    lowering.builder.program.exchange.received.push(incoming);
    id
}

/// A field for each copy of a replica. All are filled from one value in the message.
fn received_fields(lowering: &mut Lowering<'_>, id: WireId) -> Vec<Field> {
    let Lowering { scope, variables, builder, .. } = lowering;
    let (wire, stamp) = (&scope.network.wires[id], variables.stamp(builder, id));
    let field = |copy| {
        let place = Expression::Variable(variables.wire(builder, Reading { wire: id, copy }));
        Field {
            stamp: Some(stamp.clone()),
            is_spare: copy > 0,
            ..builder.code.field(&wire.ty, place)
        }
    };
    (0..wire.copies.len()).map(field).collect()
}
