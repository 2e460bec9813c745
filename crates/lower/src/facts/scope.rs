//! The device that is being lowered, with all that stays the same meanwhile.

use std::rc::Rc;

use fun4_base::Duration;
use fun4_diagnostics::{Diagnostics, Sources};
use fun4_network::{
    Behaviour, BlockId, ConnectionId, Core, DeviceId, Dispatcher, Entry, Exit, Network, Periodic,
    Sample, Variant, Write,
};
use fun4_platform::{Costs, Target};

/// One device of a network, and the target that it is lowered for.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub network: &'a Network,
    pub device: DeviceId,
    pub target: &'a Target,
    /// The user's files, which give a line to the user's C.
    pub files: &'a Sources,
    pub diagnostics: &'a Diagnostics,
    /// The execution time of all code that states none, if the settings give one.
    pub default_time: Option<Duration>,
}

impl<'a> Scope<'a> {
    pub fn costs(self) -> Costs<'a> {
        Costs::of(self.target.board.as_deref())
    }

    pub fn dispatcher(self) -> Dispatcher {
        self.network.devices[self.device].dispatcher
    }

    /// The blocks that run on the device.
    pub fn blocks(self) -> &'a [BlockId] {
        &self.network.devices[self.device].blocks
    }

    pub fn is_here(self, block: BlockId) -> bool {
        self.network.blocks[block].device == Some(self.device)
    }

    /// Whether a connection ends on another device.
    pub fn leaves(self, id: ConnectionId) -> bool {
        !self.is_here(self.network.connections[id].to.block)
    }

    pub fn is_timer(self, block: BlockId) -> bool {
        matches!(self.network.blocks[block].ty.behaviour, Behaviour::Timer(_))
    }

    pub fn variant(self, block: BlockId) -> &'a Rc<Variant> {
        let variant = self.network.blocks[block].variant.as_ref();
        variant.expect("a network without faults has a variant for each block")
    }

    /// Whether an entry needs an execution time. Timers and the borders of composites need none,
    /// since they are the kernel's work.
    pub fn takes_time(self, entry: Entry) -> bool {
        let behaviour = &self.network.blocks[entry.block].ty.behaviour;
        matches!(behaviour, Behaviour::Chart(_) | Behaviour::Service(_))
    }

    /// The data pins that an event samples when it enters its block.
    pub fn samples(self, entry: Entry) -> impl Iterator<Item = &'a Sample> {
        self.network.samples(entry)
    }

    /// The data pins that an event writes to wires when it leaves its block.
    pub fn writes(self, exit: Exit) -> impl Iterator<Item = &'a Write> {
        self.network.writes(exit)
    }

    /// The least time between two events of an exit: the largest `min` on its connections, or
    /// that of the output if it has none.
    pub fn stated_min(self, exit: Exit) -> Option<Duration> {
        let connections = self.network.leaving(exit).iter();
        connections
            .filter_map(|&id| self.network.connections[id].min)
            .max()
            .or_else(|| self.network.output_timings.get(&exit)?.min)
    }

    /// Whether `[interrupts]` binds an output.
    pub fn is_bound(self, exit: Exit) -> bool {
        self.network.interrupts.iter().any(|(bound, _)| *bound == exit)
    }

    /// The sources that the device's offline schedule covers. There are none without a sequencer.
    pub fn sequenced_sources(self) -> impl Iterator<Item = &'a Periodic> {
        let is_sequenced = self.dispatcher() == Dispatcher::Sequencer;
        let sources = self.network.periodic.iter();
        sources.filter(move |source| is_sequenced && self.is_here(source.exit.block))
    }

    /// The number of the sequencer's operation that an exit starts, if it starts one.
    pub fn operation(self, exit: Exit) -> Option<usize> {
        self.sequenced_sources().position(|source| source.exit == exit)
    }

    /// The programs in RTFM-core on the device, each with its index in the network's cores.
    pub fn cores(self) -> impl Iterator<Item = (usize, &'a Core)> {
        self.network.cores.iter().enumerate().filter(move |(_, core)| core.device == self.device)
    }

    /// What messages call `name` of a program in RTFM-core. In a block, its path comes first.
    pub fn core_name(self, core: usize, name: &str) -> String {
        match self.network.cores[core].block {
            Some(block) => format!("{}.{name}", self.network.blocks[block].path),
            None => name.to_owned(),
        }
    }
}
