//! What a program exchanges with others: the messages that fun4 generates, and the packets of the
//! blocks that communicate by themselves.

use std::net::SocketAddrV4;
use std::rc::Rc;

use fun4_base::{Duration, Table};
use fun4_diagnostics::Span;
use fun4_platform::{Party, SwitchPortId, Topology};

use crate::{DataType, Expression, FunctionId, MessageId, SourceId, Symbol, TaskId};

/// All that one device sends and receives over the network.
#[derive(Default)]
pub struct Exchange {
    /// The messages that the device sends to other devices of the system.
    pub sent: Table<MessageId, Outgoing>,
    /// The messages that the device receives from other devices of the system.
    pub received: Vec<Incoming>,
    /// The blocks that communicate by themselves.
    pub endpoints: Vec<Endpoint>,
    /// The name of this device and then of those that it sends to, each with its address if that is
    /// known.
    pub peers: Vec<(String, Option<SocketAddrV4>)>,
    /// The network between all devices of the system.
    pub topology: Rc<Topology>,
}

/// What both ends know of a message.
#[derive(Clone)]
pub struct Message {
    /// The name by which reports refer to the message.
    pub name: String,
    /// A hash of the message's name, urgency and layout, so that programs of different models
    /// disagree. No two messages to one device have the same.
    pub id: u32,
    /// The most bytes that the message has, with fun4's header and without those of UDP and below.
    pub bytes: u64,
    /// The name of the device that sends it.
    pub sender: String,
    /// The ports that it passes, from the sender to the receiver.
    pub route: Vec<SwitchPortId>,
    /// The time of the sender's driver, if it is stated.
    pub send: Option<Duration>,
    /// The place in the model that diagnostics about the message point to.
    pub span: Span,
}

/// A message as its sender sees it.
pub struct Outgoing {
    /// What the receiver knows of the message too.
    pub message: Message,
    /// The function that sends it.
    pub function: FunctionId,
    /// The index of the receiver in [`Exchange::peers`].
    pub peer: usize,
    /// Whether the receiver's baseline is the time of sending, and not the sender's baseline.
    pub is_pend: bool,
    /// The values that it carries, in order, with the places that they are read from.
    pub fields: Vec<Field>,
}

/// A message as its receiver sees it.
pub struct Incoming {
    /// What the sender knows of the message too.
    pub message: Message,
    /// The source that its arrival fires.
    pub source: SourceId,
    /// The task that this source releases.
    pub task: TaskId,
    /// The time of the receiver's driver, if it is stated.
    pub receive: Option<Duration>,
    /// The values that it carries, in order, with the places that they are written to.
    pub fields: Vec<Field>,
}

/// A value in a message or a packet.
pub struct Field {
    /// The symbol of the table that describes the value's type.
    pub description: Symbol,
    /// The place that holds the value.
    pub place: Expression,
    /// In a received message: the variable that tells which message has last written it.
    pub stamp: Option<Symbol>,
    /// In a received message: it is a copy of the field before it. In a received packet: nothing
    /// reads it, so a value of any type will do.
    pub is_spare: bool,
}

/// One instance of PUBLISH, SUBSCRIBE, CLIENT or SERVER.
pub struct Endpoint {
    /// The path of the block.
    pub name: Rc<str>,
    /// Which of the four it is.
    pub party: Party,
    /// Whether the block has the pins for its status, which the local kind lacks.
    pub has_status: bool,
    /// The variable that holds the block.
    pub variable: Symbol,
    /// The values of its `SD_` pins.
    pub sent: Vec<Field>,
    /// The values of its `RD_` pins. Their places are in the data of `arrival`.
    pub received: Vec<Field>,
    /// The bytes of its largest packet.
    pub bytes: u64,
    /// The output that tells of a packet's arrival. `None` if the network fires no such output.
    pub arrival: Option<Outlet>,
    /// The output by which a client tells that its connection has come or gone, if that is
    /// connected.
    pub change: Option<Outlet>,
    /// The part of the block's ID that names a protocol which fun4 does not speak, if there is one.
    pub foreign_protocol: Option<String>,
    /// The place in the model that messages about the block point to.
    pub span: Span,
}

/// An output that the network fires.
pub struct Outlet {
    /// The source that stands for the output.
    pub source: SourceId,
    /// The least time between two of its events. `None` if there is no such limit.
    pub min: Option<Duration>,
    /// The type of the data that it carries, if there is any.
    pub data: Option<DataType>,
}

impl Exchange {
    /// Whether the device sends messages to another device of the system, or receives any.
    pub fn has_messages(&self) -> bool {
        !self.sent.is_empty() || !self.received.is_empty()
    }

    /// Whether the device has any message or endpoint.
    pub fn is_used(&self) -> bool {
        self.has_messages() || !self.endpoints.is_empty()
    }

    /// The messages that the device sends, and then those that it receives.
    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        self.sent
            .values()
            .map(|end| &end.message)
            .chain(self.received.iter().map(|end| &end.message))
    }
}
