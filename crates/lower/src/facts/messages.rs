//! What the sender and the receiver of a message both know of it.

use fun4_base::Duration;
use fun4_diagnostics::Code;
use fun4_network::{self as network, ConnectionId, Exit, Network};
use fun4_rtfm::Message;

use crate::facts::packets;
use crate::facts::scope::Scope;
use crate::facts::urgency::Urgency;

/// The size of a message's header, which holds its id, its sequence number and its age.
const HEADER_BYTES: u64 = 10;
const LARGEST_DATAGRAM: u64 = 65_507;

/// A message of the network, with the urgency that it gives to its receiver. Each of these is a
/// message of its own in the programs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct MessageKey {
    pub exit: Exit,
    /// The index among the messages of `exit`.
    index: usize,
    pub urgency: Urgency,
}

impl MessageKey {
    /// The message that takes the event of a connection to another device, if there is one.
    pub fn of_event(network: &Network, id: ConnectionId, urgency: Urgency) -> Option<Self> {
        let exit = network.connections[id].from;
        // An exit's messages with a connection come first, in the order of their connections.
        let order = |message: &network::Message| (message.connection.is_none(), message.connection);
        let index = network.messages_of(exit).binary_search_by_key(&(false, Some(id)), order);
        Some(Self { exit, index: index.ok()?, urgency })
    }

    /// The messages of an exit that carry only data.
    pub fn of_data(network: &Network, exit: Exit, urgency: Urgency) -> impl Iterator<Item = Self> {
        let messages = network.messages_of(exit).iter().enumerate();
        messages.filter(|(_, message)| message.connection.is_none()).map(move |(index, _)| Self {
            exit,
            index,
            urgency,
        })
    }

    /// The message as the network has it.
    pub fn planned(self, network: &Network) -> &network::Message {
        &network.messages_of(self.exit)[self.index]
    }

    /// What reports call the place where the message goes.
    pub fn destination(self, network: &Network) -> String {
        let planned = self.planned(network);
        match planned.connection {
            Some(id) => network.entry_name(network.connections[id].to),
            None => format!("data for {}", network.devices[planned.to].name),
        }
    }

    /// The message as the programs have it. `scope` is that of the sender.
    pub fn describe(self, scope: Scope<'_>) -> Message {
        let (network, planned) = (scope.network, self.planned(scope.network));
        let name = format!("{} -> {}", network.exit_name(self.exit), self.destination(network));
        let span = (planned.connection)
            .map_or(network.blocks[self.exit.block].span, |id| network.connections[id].span());
        let types = planned.wires.iter().map(|&wire| (wire, &network.wires[wire].ty));
        let bytes = HEADER_BYTES + types.clone().map(|(_, ty)| packets::size(ty, 0)).sum::<u64>();
        if bytes > LARGEST_DATAGRAM {
            let message = format!(
                "`{name}` carries up to {bytes} bytes, and a message holds {LARGEST_DATAGRAM}"
            );
            let help = "send less data, or map its readers to the same device";
            scope.diagnostics.add(Code::BetweenDevices, span, message, help);
        }
        let layout: String = types
            .map(|(wire, ty)| format!(" {}:{}", network.wire_name(wire), packets::layout(ty)))
            .collect();
        let deadline = self.urgency.deadline.map_or(0, Duration::nanos);
        let priority = self.urgency.priority.unwrap_or(0);
        let sender = network.devices[scope.device].name.clone();
        Message {
            id: hash(&format!("{name} {deadline} {priority}{layout}")),
            route: network.topology.route(&sender, &network.devices[planned.to].name),
            send: network.settings.interface_of(&sender).send,
            name,
            bytes,
            sender,
            span,
        }
    }
}

/// FNV-1a, which is the same on every host and in every release.
fn hash(text: &str) -> u32 {
    text.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}
