//! The tables of a network, and the names of what is in them.

use std::rc::Rc;

use fun4_base::{Duration, Table};
use fun4_diagnostics::{Excerpt, Span};
use fun4_model::{PeriodicSource, Settings, TimerMin};
use fun4_platform::Topology;
use rustc_hash::FxHashMap;

use super::{
    Block, Channel, Connection, Core, Device, Entry, Exit, Message, Periodic, Stimulus, Wire,
};
use crate::{BlockId, ConnectionId, DeviceId, WireId};

/// A system with its hierarchy flattened: blocks, the wires that carry their data, and the
/// connections that carry their events. Names are resolved into indices of these tables.
pub struct Network {
    /// The devices on which something runs.
    pub devices: Table<DeviceId, Device>,
    /// All instances, each before those inside it. Subapplications are among them, but belong to no
    /// device and have no connection.
    pub blocks: Table<BlockId, Block>,
    /// The wires, which hold data between the event that writes it and the event that samples it.
    pub wires: Table<WireId, Wire>,
    /// The event connections between blocks that run.
    pub connections: Table<ConnectionId, Connection>,
    /// The timings of the sources that nothing is connected to, from their types or from `[timing]`.
    pub output_timings: FxHashMap<Exit, fun4_model::Timing>,
    /// What `--trigger` and `--set` make happen, in the order of the command line.
    pub stimuli: Vec<Stimulus>,
    /// The sources that `[interrupts]` binds, each with the name or the number of its interrupt.
    pub interrupts: Vec<(Exit, Excerpt)>,
    /// The execution times that `[wcet]` gives to the interrupt handlers which post sources, each
    /// with its source.
    pub handler_times: Vec<(Exit, Duration)>,
    /// The execution times that `[wcet]` gives to the start functions of service blocks.
    pub start_times: FxHashMap<BlockId, Duration>,
    /// The shortest time that `[timing]` states for each timer, with the block that it names.
    pub timer_mins: FxHashMap<BlockId, (BlockId, TimerMin)>,
    /// The programs in RTFM-core: one for each service block that is written in it, or the one
    /// program of a `.core` file.
    pub cores: Vec<Core>,
    /// The messages that each exit sends to other devices. An exit that sends none has no entry.
    pub messages: FxHashMap<Exit, Vec<Message>>,
    /// The communication blocks that run, such as `PUBLISH` and `CLIENT`.
    pub channels: Vec<Channel>,
    /// The sources of offline schedules: those that `[schedule]` names, and those that
    /// [`crate::dispatched_by`] adds for the sequencer.
    pub periodic: Vec<Periodic>,
    /// The deadlines that `before` gives to connections whose dispatcher has no priorities to
    /// derive from them. [`crate::dispatched_by`] moves them here, except one that equals the
    /// period of the cycle that sends the event.
    pub stated_deadlines: FxHashMap<ConnectionId, Duration>,
    /// The Ethernet between the devices. It is empty if nothing leaves a device and `fun4.toml`
    /// states no links.
    pub topology: Rc<Topology>,
    /// The settings that the network was built with, less the entries that went to `cores`.
    pub settings: Settings,
}

impl Network {
    /// The path of an entry's event pin, such as `App.Block.REQ`.
    pub fn entry_name(&self, entry: Entry) -> String {
        let block = &self.blocks[entry.block];
        [&block.path, ".", &block.ty.entry(entry.index).name].concat()
    }

    /// The path of an exit's event pin, such as `App.Block.CNF`.
    pub fn exit_name(&self, exit: Exit) -> String {
        let block = &self.blocks[exit.block];
        [&block.path, ".", &block.ty.exit(exit.index).name].concat()
    }

    /// The name of a connection as `[timing]` in `fun4.toml` writes it, such as
    /// `App.A.CNF -> App.B.REQ`.
    pub fn connection_name(&self, id: ConnectionId) -> String {
        let connection = &self.connections[id];
        format!("{} -> {}", self.exit_name(connection.from), self.entry_name(connection.to))
    }

    /// The path of the data pin that a wire belongs to, such as `App.Block.OUT`.
    pub fn wire_name(&self, id: WireId) -> String {
        let block = &self.blocks[self.wires[id].block];
        [&block.path, ".", &block.ty.interface.data[self.wires[id].pin].name].concat()
    }

    /// The messages that an exit sends to other devices, which may be none.
    pub fn messages_of(&self, exit: Exit) -> &[Message] {
        self.messages.get(&exit).map_or(&[], Vec::as_slice)
    }

    /// The connections that leave an exit, in the order of delivery.
    pub fn leaving(&self, exit: Exit) -> &[ConnectionId] {
        &self.blocks[exit.block].connections[exit.index]
    }

    /// Whether the connection joins blocks on two different devices.
    pub fn crosses(&self, id: ConnectionId) -> bool {
        let connection = &self.connections[id];
        self.blocks[connection.from.block].device != self.blocks[connection.to.block].device
    }

    /// The entry of [`Network::periodic`] for `exit`. If there is none, one is added at `span`.
    pub(crate) fn periodic_source(&mut self, exit: Exit, span: Span) -> &mut Periodic {
        let known =
            self.periodic.iter().position(|source| source.exit == exit).unwrap_or_else(|| {
                self.periodic.push(Periodic {
                    exit,
                    stated: PeriodicSource::default(),
                    delays: Vec::new(),
                    span,
                });
                self.periodic.len() - 1
            });
        &mut self.periodic[known]
    }
}
