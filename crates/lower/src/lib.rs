//! From the network to the task program of each device.
//!
//! Lowering starts at the sources and follows the connections, so what no source reaches gets no
//! code. Each input event of each instance becomes a function that samples and runs the ECC; each
//! output event becomes one that writes and delivers. Algorithms are shared by all instances of a
//! type. The `c` module prints types and Structured Text as C.
#![deny(missing_docs)]

mod blocks;
mod board;
mod c;
mod channels;
mod chart;
mod cores;
mod events;
mod expiries;
mod measuring;
mod messages;
mod overheads;
mod own_work;
mod packets;
mod sequencer;
mod services;
mod shares;
mod sources;
mod start_code;
mod tasks;
mod times;
mod usage;

use std::collections::VecDeque;
use std::rc::Rc;

use fun4_base::Duration;
use fun4_diagnostics::{Diagnostics, Sources};
use fun4_network::{
    Behaviour, BlockId, BlockType, Connection, ConnectionId, Device, DeviceId, Entry, Exit,
    Network, Reading, Variant, WireId,
};
use fun4_rtfm::{
    Exchange, FunctionId, Program, Resource, ResourceId, ResourceKind, SourceId, Statement, TaskId,
    TimerId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::shares::{DeviceTable, Shares};
use crate::tasks::Urgency;

/// What a service block without an implementation does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unimplemented {
    /// The block calls functions that the user has yet to write.
    IsCalled,
    /// The block stands for the environment, and is silent until it is triggered.
    IsSilent,
}

/// Where a program is to run.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings {
    /// What a service block without an implementation does there.
    pub unimplemented: Unimplemented,
    /// The simulator takes a board's priorities, but none of its hardware.
    pub is_simulated: bool,
    /// Whether fun4 brings the drivers of PUBLISH and its kin. RTFM-core has none.
    pub has_channels: bool,
    /// Whether `fun4 measure` runs it, and wants to know which algorithms have run.
    pub is_measured: bool,
}

impl Surroundings {
    /// A program for its real target.
    pub const REAL: Self = Self {
        unimplemented: Unimplemented::IsCalled,
        is_simulated: false,
        has_channels: true,
        is_measured: false,
    };
    /// A program for the simulator.
    pub const SIMULATED: Self = Self {
        unimplemented: Unimplemented::IsSilent,
        is_simulated: true,
        has_channels: true,
        is_measured: false,
    };
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Entry(Entry),
    Exit(Exit),
}

/// A function whose body is still to be lowered.
enum Pending {
    Node(Node, Urgency),
    Task(ConnectionId, Urgency),
    Source(Exit, Urgency),
    Core(cores::Instance),
}

struct Lowering<'a> {
    network: &'a Network,
    device: DeviceId,
    sources_text: &'a Sources,
    post: messages::Post,
    grapher: events::Grapher,
    cores: cores::Cores,
    diagnostics: &'a Diagnostics,
    surroundings: Surroundings,
    program: Program,
    /// The bytes of the largest value that a release carries.
    largest_argument: u64,
    default_time: Option<Duration>,
    /// The block that stands for each in what users see.
    shown_as: DeviceTable<BlockId, Option<ResourceId>>,
    c: c::Unit<'a>,
    pending: VecDeque<(FunctionId, Pending)>,
    /// The nodes that lead to a release which inherits, and so get a function for each urgency.
    inheriting: FxHashSet<Node>,
    inheriting_functions: FxHashMap<(Node, Urgency), FunctionId>,
    /// The functions of all other nodes. From a block's first node on, its entries precede its exits.
    functions: Vec<Option<FunctionId>>,
    first_nodes: DeviceTable<BlockId, usize>,
    tasks: FxHashMap<(ConnectionId, Urgency), TaskId>,
    sources: FxHashMap<(Exit, Urgency), SourceId>,
    timers: FxHashMap<BlockId, TimerId>,
    expiries: expiries::Expiries,
    /// For each variant of a service block, its index in the program's services.
    services: FxHashMap<*const Variant, usize>,
    block_resources: DeviceTable<BlockId, Option<ResourceId>>,
    wire_resources: DeviceTable<WireId, Option<ResourceId>>,
    block_variables: DeviceTable<BlockId, Option<Rc<str>>>,
    wire_variables: FxHashMap<Reading, Rc<str>>,
}

/// Whether the tasks can show anything that the network does not. That takes a stated time, a
/// board, or C with generic types; without any, a check has no need of the programs.
pub fn can_report(network: &Network) -> bool {
    let states_timing = |each: &Connection| {
        each.execution_time.is_some()
            || each.annotation.is_some()
                && (each.deadline.or(each.min).is_some() || each.queue.is_some())
    };
    let has_times_or_c = |ty: &BlockType| {
        ty.entries().any(|index| ty.entry(index).execution_time.is_some())
            || match &ty.behaviour {
                Behaviour::Chart(chart) => {
                    chart.algorithms.values().any(|each| each.execution_time.is_some())
                }
                Behaviour::Service(service) => service.is_implemented,
                _ => false,
            }
    };
    network.devices.values().any(|device| network.settings.board_of(&device.name).is_some())
        || !network.messages.is_empty()
        || !network.cores.is_empty()
        || !network.settings.execution_times.is_empty()
        || network.connections.values().any(states_timing)
        || network.blocks.values().any(|block| has_times_or_c(&block.ty))
}

/// The program of each device. Faults that show only in the tasks are added to `diagnostics`.
pub fn lower(
    network: &Network,
    surroundings: Surroundings,
    sources: &Sources,
    diagnostics: &Diagnostics,
) -> Vec<Program> {
    let devices: Vec<DeviceId> = network.devices.ids().collect();
    // What a device is sent decides on its tasks, so those that talk are lowered side by side.
    let together = if network.messages.is_empty() { 1 } else { devices.len() };
    let shares = Shares::of(network);
    let groups = devices.chunks(together).flat_map(|group| {
        let mut group: Vec<Lowering<'_>> = group
            .iter()
            .map(|&device| begin(network, &shares, device, surroundings, sources, diagnostics))
            .collect();
        for step in [Lowering::lower_sources, Lowering::lower_idle_delays] {
            group.iter_mut().for_each(step);
            messages::exchange(&mut group);
        }
        group.into_iter().map(Lowering::finish)
    });
    groups.collect()
}

fn begin<'a>(
    network: &'a Network,
    shares: &Shares,
    device: DeviceId,
    surroundings: Surroundings,
    sources: &'a Sources,
    diagnostics: &'a Diagnostics,
) -> Lowering<'a> {
    let Device { name, address, .. } = &network.devices[device];
    let arriving = &shares.arriving[device];
    let own = arriving.iter().map(|&id| &network.connections[id]);
    let mut program = Program {
        name: name.clone(),
        board: network.settings.board_of(name).cloned(),
        exchange: Exchange {
            peers: vec![(name.clone(), *address)],
            topology: network.topology.clone(),
            ..Exchange::default()
        },
        stated_deadline: own
            .filter(|each| each.is_deadline_stated && each.deadline.is_some())
            .find_map(|each| each.annotation),
        ..Program::default()
    };
    let mut add_resource = |block: BlockId, name: Rc<str>, kind| {
        let comment = network.blocks[block].comment.clone();
        Some(program.resources.push(Resource { name, kind, comment }))
    };
    let block_resources = shares
        .blocks
        .table(device, |id| add_resource(id, network.blocks[id].path.clone(), ResourceKind::Block));
    let wire_resources = shares.wires.table(device, |id| {
        add_resource(network.wires[id].block, network.wire_name(id).into(), ResourceKind::Wire)
    });
    // Each block comes before those inside it.
    let mut outer = None;
    let shown_as = shares.blocks.table(device, |id| {
        outer = if network.blocks[id].is_traced { block_resources[id] } else { outer };
        outer
    });
    let default_time = network.settings.execution_times.iter().find(|(key, _)| key.is("default"));
    program.has_default_time = default_time.is_some();
    let mut nodes = 0;
    let first_nodes = shares.blocks.table(device, |id| {
        let (first, block) = (nodes, &network.blocks[id]);
        nodes += block.ty.entry_count() + block.ty.exit_count();
        first
    });
    Lowering {
        device,
        post: messages::Post::default(),
        grapher: events::Grapher::default(),
        default_time: default_time.map(|&(_, time)| time),
        shown_as,
        network,
        sources_text: sources,
        cores: cores::Cores::default(),
        diagnostics,
        surroundings,
        program,
        largest_argument: 0,
        c: c::Unit::new(sources),
        pending: VecDeque::new(),
        inheriting: tasks::inheriting(network, device),
        inheriting_functions: FxHashMap::default(),
        functions: vec![None; nodes],
        first_nodes,
        tasks: FxHashMap::default(),
        sources: FxHashMap::default(),
        timers: FxHashMap::default(),
        expiries: expiries::Expiries::of(network, device, arriving),
        services: FxHashMap::default(),
        block_resources,
        wire_resources,
        block_variables: shares.blocks.table(device, |_| None),
        wire_variables: FxHashMap::default(),
    }
}

impl Lowering<'_> {
    fn finish(mut self) -> Program {
        self.add_sequencer();
        self.draw_events();
        if let Some(board) = self.program.board.clone() {
            self.place_on(&board, self.device);
        }
        self.program.overheads = self.overheads();
        self.c.finish(&mut self.program);
        self.program
    }

    fn declare(&mut self, prefix: &str, name: &str, pending: Option<Pending>) -> FunctionId {
        let symbol = self.c.names.global(prefix, name);
        let (block, entry) = match pending {
            Some(Pending::Node(Node::Entry(entry), _)) => {
                (self.shown_as[entry.block], self.takes_time(entry).then(|| name.into()))
            }
            Some(Pending::Node(Node::Exit(exit), _) | Pending::Source(exit, _)) => {
                (self.shown_as[exit.block], None)
            }
            _ => (None, None),
        };
        let function = self.program.functions.push(fun4_rtfm::Function {
            symbol,
            body: Vec::new(),
            block,
            entry,
            shape: Default::default(),
        });
        self.pending.extend(pending.map(|pending| (function, pending)));
        function
    }

    fn define(&mut self, prefix: &str, name: &str, body: Vec<Statement>) -> FunctionId {
        let function = self.declare(prefix, name, None);
        self.program.functions[function].body = body;
        function
    }

    fn lower_pending(&mut self) {
        while let Some((function, pending)) = self.pending.pop_front() {
            self.program.functions[function].body = match pending {
                Pending::Node(Node::Entry(entry), urgency) => self.entry_body(entry, urgency),
                Pending::Node(Node::Exit(exit), urgency) => self.exit_body(exit, urgency),
                Pending::Task(connection, urgency) => self.task_body(connection, urgency),
                Pending::Source(exit, urgency) => self.source_body(exit, urgency),
                Pending::Core(instance) => self.core_body(function, instance),
            };
        }
    }
}
