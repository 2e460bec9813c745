//! The communication blocks that run in a network.

use fun4_platform::Protocol;

use crate::BlockId;

/// A communication block that runs on a device, with the `ID` that says whom it talks to.
pub struct Channel {
    /// The block, whose type has a [`Party`](crate::Party).
    pub block: BlockId,
    /// The text of the block's `ID` when `INIT` arrives, such as `fbdk[].ip[host:pin]`. It is
    /// `loc[]` for `PUBL` and `SUBL`, and `None` if it is computed while the program runs.
    pub id: Option<String>,
}

impl Channel {
    /// The name of a protocol layer in the `ID` that fun4 lacks. `None` if there is none, or if the
    /// `ID` is computed.
    pub fn foreign_protocol(&self) -> Option<&str> {
        Protocol::foreign_layer(self.id.as_deref()?)
    }

    /// Whether the `ID` is known to name a protocol whose packets do not leave the device.
    pub fn is_local(&self) -> bool {
        self.id.as_deref().is_some_and(Protocol::stays_in_device)
    }
}
