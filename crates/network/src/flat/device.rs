//! The devices, and how each decides which block runs next.

use std::net::SocketAddrV4;

use fun4_base::Duration;
use fun4_diagnostics::Span;
use fun4_model::PeriodicSource;

use super::{Entry, Exit};
use crate::BlockId;

/// A device of the system, which becomes one program.
pub struct Device {
    /// The name of the device. Where nothing is mapped, the blocks run on one that has the system's
    /// name.
    pub name: String,
    /// The blocks that run on the device, including the parts of composites.
    pub blocks: Vec<BlockId>,
    /// The address at which the device receives messages, from `[devices]` or else from its
    /// `MGR_ID`. `None` if neither gives one, or if the network needs no
    /// [`Network::topology`](super::Network::topology).
    pub address: Option<SocketAddrV4>,
    /// Whether the command works on this device. One that is not selected is here only because the
    /// selected one exchanges messages.
    pub is_selected: bool,
    /// How the device decides which block runs next.
    pub dispatcher: Dispatcher,
}

/// How a device decides which block runs next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dispatcher {
    /// The RTFM kernel: tasks preempt each other by priority, and events are delivered as
    /// annotated.
    #[default]
    Rtfm,
    /// A sequencer that runs one block at a time, in the order of a schedule that is computed
    /// offline.
    Sequencer,
    /// A runtime with one event queue, which runs one block at a time, first in, first out.
    Fifo,
}

/// A periodic source of an offline schedule.
#[derive(Clone)]
pub struct Periodic {
    /// The output that occurs periodically: that of an `E_CYCLE`, or a source of a service block.
    pub exit: Exit,
    /// What `[schedule.sources]` states about it. All fields are `None` if it is not listed there.
    pub stated: PeriodicSource,
    /// The end-to-end delays that `[schedule.delays]` allows single chains from this source. Each
    /// has the chain's last input event, the delay, and the place where that input is named.
    pub delays: Vec<(Entry, Duration, Span)>,
    /// The place where `fun4.toml` first names the source, or else the place of its block.
    pub span: Span,
}
