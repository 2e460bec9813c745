//! The typed indices of a network and of its block types.

use fun4_base::id_type;

id_type!(
    /// The index of a block in [`Network::blocks`](crate::Network::blocks).
    BlockId,
    /// The index of a wire in [`Network::wires`](crate::Network::wires).
    WireId,
    /// The index of an event connection in [`Network::connections`](crate::Network::connections).
    ConnectionId,
    /// The index of a device in [`Network::devices`](crate::Network::devices).
    DeviceId,
    /// A point at which events enter the blocks of one type. The event inputs come first. A
    /// composite's event outputs follow, since its own network sends to them.
    EntryId,
    /// A point at which events leave the blocks of one type. The event outputs come first. A
    /// composite's event inputs follow, since they go on into its own network.
    ExitId,
    /// A variable of a block type. The data pins come first, and the internal variables follow.
    VariableId,
    /// The index of a state in [`Ecc::states`](crate::Ecc::states).
    StateId,
    /// The index of an algorithm in [`Chart::algorithms`](crate::Chart::algorithms) and in
    /// [`Variant::algorithms`](crate::Variant::algorithms).
    AlgorithmId,
    /// The index of a transition's condition in [`Variant::guards`](crate::Variant::guards).
    GuardId,
);

/// The event inputs that the built-in types have at a fixed position.
impl EntryId {
    /// `START` of a timer.
    pub const START: Self = Self(0);
    /// `STOP` of a timer.
    pub const STOP: Self = Self(1);
    /// `INIT`, the first event input of a service block.
    pub const INIT: Self = Self(0);
    /// `RSP` of a server or a subscriber.
    pub const RSP: Self = Self(1);
}

/// The event outputs that the built-in types have at a fixed position.
impl ExitId {
    /// `EO` of a timer, which occurs when the timer expires.
    pub const EXPIRY: Self = Self(0);
    /// `COLD` of `E_RESTART`, which occurs when the program starts.
    pub const COLD: Self = Self(0);
    /// `STOP` of `E_RESTART`, which occurs when the program stops.
    pub const STOP: Self = Self(2);
    /// `INITO`, the first event output of a communication block.
    pub const INITO: Self = Self(0);
    /// The output with which a communication block tells of a packet: `IND`, or a client's `CNF`.
    pub const ARRIVAL: Self = Self(1);
}

impl VariableId {
    /// `DT` of a timer.
    pub const DT: Self = Self(0);
}

impl StateId {
    /// The state in which a chart starts.
    pub const INITIAL: Self = Self(0);
}
