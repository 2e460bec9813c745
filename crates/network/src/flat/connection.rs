//! The connections that carry events, within a device or as messages.

use fun4_base::Duration;
use fun4_diagnostics::Span;
use fun4_model::Delivery;

use crate::{BlockId, ConnectionId, DeviceId, EntryId, ExitId, WireId};

/// A point at which an event enters a block: an input event, or an output event of a composite,
/// which its own network sends to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    /// The block that the event enters.
    pub block: BlockId,
    /// Which of the block's entries it is.
    pub index: EntryId,
}

/// A point at which an event leaves a block: an output event, or an input event of a composite,
/// which goes on into its own network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Exit {
    /// The block that the event leaves.
    pub block: BlockId,
    /// Which of the block's exits it is.
    pub index: ExitId,
}

/// An event connection from one block to another, followed through any subapplications, with every
/// annotation that applies to it merged in.
pub struct Connection {
    /// The exit that sends the event.
    pub from: Exit,
    /// The entry that receives the event.
    pub to: Entry,
    /// Whether the event is a call or releases a task. Under the RTFM kernel it is never a call if
    /// it comes from a source or joins two devices.
    pub delivery: Delivery,
    /// The offset of the released task's baseline from the sender's. It is zero unless `after`
    /// gives one.
    pub after: Duration,
    /// The deadline of the released task, counted from its baseline. Without a deadline and without
    /// a priority, the task inherits those of its sender.
    pub deadline: Option<Duration>,
    /// Whether a `before` states the deadline. It is false where a cycle's connection has its
    /// deadline only by default, from the period.
    pub is_deadline_stated: bool,
    /// The priority that an annotation gives to the released task, if any.
    pub priority: Option<u32>,
    /// The shortest time between two events, if it is known: from an annotation, or else the
    /// constant period of the cycle that sends them.
    pub min: Option<Duration>,
    /// Whether an event that comes before `min` has passed waits for that.
    pub waits: bool,
    /// How many releases can wait, if an annotation states that.
    pub queue: Option<u32>,
    /// The execution time of the whole task that the connection starts, if the parameter `WCET` of
    /// an `RT_E_*` block states one.
    pub execution_time: Option<Duration>,
    /// The place of the strongest annotation, which decides the timing. `None` if no annotation
    /// applies.
    pub annotation: Option<Span>,
    /// The places of the written connections that this one is made of, from the sender on. There is
    /// one more than the borders of subapplications that it passes.
    pub segments: Box<[Span]>,
}

impl Connection {
    /// The place to show in a message: that of the last written connection, which ends at the
    /// receiver.
    pub fn span(&self) -> Span {
        self.segments[self.segments.len() - 1]
    }
}

/// What an exit sends to another device: an event, the values of wires, or both.
pub struct Message {
    /// The event connection that the message delivers. `None` if it carries only data.
    pub connection: Option<ConnectionId>,
    /// The device that receives the message.
    pub to: DeviceId,
    /// The replicas on the receiving device that the message fills with the values of their
    /// originals.
    pub wires: Vec<WireId>,
}
