//! The wires that carry data, and how blocks sample and write them.

use fun4_st::tree::Expr;
use fun4_st::{Type, Value};

use crate::{BlockId, DeviceId, VariableId, WireId};

/// How a data pin, or a member of it, gets its value when an event samples the pin.
pub struct Sample {
    /// The index of the pin in the block's [`Interface::data`](crate::Interface::data).
    pub pin: VariableId,
    /// Whether the pin is sampled on the side of a composite that faces its own network, as its
    /// outputs are.
    pub is_inner: bool,
    /// The wire that the value comes from. `None` if the value is a parameter.
    pub reading: Option<Reading>,
    /// The assignment to the pin's variable, with any conversion or negation. In it, local 0 stands
    /// for the value of the wire.
    pub assignment: Expr,
}

/// One of the values that a wire holds. Most wires hold only one: see [`Wire::copies`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reading {
    /// The wire that is read.
    pub wire: WireId,
    /// The index in that wire's [`Wire::copies`].
    pub copy: usize,
}

/// The copying of a data pin to a wire, which happens when an event that carries the pin leaves the
/// block.
pub struct Write {
    /// The index of the pin in the block's [`Interface::data`](crate::Interface::data).
    pub pin: VariableId,
    /// Whether the pin is written on the side of a composite that faces its own network, as its
    /// inputs are.
    pub is_inner: bool,
    /// The wire that is written.
    pub wire: WireId,
}

/// The buffer of a data connection: it holds what a pin last wrote, for the inputs that are
/// connected to that pin.
pub struct Wire {
    /// The block at which the wire starts. A replica has that of its original, and a wire that only
    /// `--set` writes has the block that reads it.
    pub block: BlockId,
    /// The index of the wire's pin in the [`Interface::data`](crate::Interface::data) of `block`.
    pub pin: VariableId,
    /// The type of the value that the wire holds.
    pub ty: Type,
    /// The device whose memory holds the wire.
    pub device: Option<DeviceId>,
    /// The value on another device that this wire stands for, if it is a replica. Messages keep a
    /// replica up to date.
    pub original: Option<Reading>,
    /// The initial value of each copy of the wire; there is at least one. An input that is
    /// connected and has a parameter too reads a copy of its own, which holds the parameter until
    /// the source first writes.
    pub copies: Vec<Value>,
}
