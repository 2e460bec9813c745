//! The messages that a device sends to others.
//!
//! The sender's chain calls the network driver, which it holds as a resource.

use fun4_base::Id;
use fun4_model::Delivery;
use fun4_network::DeviceId;
use fun4_rtfm::{
    Expression, FunctionId, MessageId, Outgoing, Resource, ResourceId, ResourceKind, Statement,
};
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::resources::claim;
use super::variables::Variables;
use crate::facts::messages::MessageKey;
use crate::timing::transfers::coding_time;

#[derive(Default)]
pub(crate) struct Outbox {
    /// The function that sends each message.
    functions: FxHashMap<MessageKey, FunctionId>,
    /// The messages that their receivers have no task for yet.
    unannounced: Vec<(MessageKey, MessageId)>,
    /// The resource that stands for the network driver.
    transmitter: Option<ResourceId>,
}

impl Outbox {
    /// The call that sends a message.
    pub fn send(
        &mut self,
        builder: &mut Builder<'_>,
        variables: &mut Variables,
        key: MessageKey,
    ) -> Statement {
        let known = self.functions.get(&key).copied();
        Statement::Call(known.unwrap_or_else(|| self.add(builder, variables, key)))
    }

    /// The messages that have been added since the last call. Their receivers have to be told.
    pub fn take_unannounced(&mut self) -> Vec<(MessageKey, MessageId)> {
        std::mem::take(&mut self.unannounced)
    }

    fn add(
        &mut self,
        builder: &mut Builder<'_>,
        variables: &mut Variables,
        key: MessageKey,
    ) -> FunctionId {
        let (scope, network) = (builder.scope, builder.scope.network);
        let (planned, message) = (key.planned(network), key.describe(scope));
        let transmitter = *self.transmitter.get_or_insert_with(|| {
            let name = format!("{}.transmitter", builder.program.name).into();
            let resource = Resource { name, kind: ResourceKind::Named, comment: None };
            builder.program.resources.push(resource)
        });
        let (mut resources, mut fields) = (vec![transmitter], Vec::new());
        for original in planned.wires.iter().filter_map(|&replica| network.wires[replica].original)
        {
            let place = Expression::Variable(variables.wire(builder, original));
            resources.extend(builder.resources.of_wires[original.wire]);
            fields.push(builder.code.field(&network.wires[original.wire].ty, place));
        }
        let id = MessageId::new(builder.program.exchange.sent.len());
        let mut body = Vec::from_iter(message.send.map(|time| Statement::Spend(Some(time))));
        body.extend(coding_time(scope, &planned.wires).map(Statement::Overhead));
        body.push(Statement::Send(id));
        let function =
            builder.add_function("send", &key.destination(network), claim(resources, body));
        builder.program.functions[function].block = Some(transmitter);
        let is_pend =
            planned.connection.is_some_and(|id| network.connections[id].delivery == Delivery::Pend);
        let peer = peer(builder, planned.to);
        builder.program.exchange.sent.push(Outgoing { message, function, peer, is_pend, fields });
        self.unannounced.push((key, id));
        self.functions.insert(key, function);
        function
    }
}

/// The index of a device among the program's peers. It is added if it is new.
fn peer(builder: &mut Builder<'_>, id: DeviceId) -> usize {
    let (device, peers) = (&builder.scope.network.devices[id], &mut builder.program.exchange.peers);
    peers.iter().position(|(name, _)| *name == device.name).unwrap_or_else(|| {
        peers.push((device.name.clone(), device.address));
        peers.len() - 1
    })
}
