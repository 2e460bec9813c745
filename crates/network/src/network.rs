//! The flat network: what the later stages see.

use std::net::SocketAddrV4;
use std::rc::Rc;

use fun4_base::{Duration, Table};
use fun4_diagnostics::{Excerpt, Span};
use fun4_model::{Delivery, Settings};
use fun4_platform::Topology;
use fun4_st::tree::Expr;
use fun4_st::{Type, Value};
use rustc_hash::FxHashMap;

use crate::instances::Instances;
use crate::{
    Behaviour, BlockId, BlockType, Channel, ConnectionId, Core, DeviceId, Dispatcher, EntryId,
    ExitId, Periodic, VariableId, Variant, WireId,
};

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
    /// What `--trigger` and `--set` make happen, in the order of the command line.
    pub stimuli: Vec<Stimulus>,
    /// The sources that `[interrupts]` binds, each with the name or the number of its interrupt.
    pub interrupts: Vec<(Exit, Excerpt)>,
    /// The execution times that `[wcet]` gives to the interrupt handlers which post sources, each
    /// with its source.
    pub handler_times: Vec<(Exit, Duration)>,
    /// The execution times that `[wcet]` gives to the start functions of service blocks.
    pub start_times: FxHashMap<BlockId, Duration>,
    /// The programs in RTFM-core: one for each service block that is written in it, or the one
    /// program of a `.core` file.
    pub cores: Vec<Core>,
    /// The messages that each exit sends to other devices. An exit that sends none has no entry.
    pub messages: FxHashMap<Exit, Vec<Message>>,
    /// The communication blocks that run, such as `PUBLISH` and `CLIENT`.
    pub channels: Vec<Channel>,
    /// The sources of offline schedules: those that `[schedule]` names, and those that
    /// [`Network::dispatch_by`] adds for the sequencer.
    pub periodic: Vec<Periodic>,
    /// The deadlines that `before` gives to connections whose dispatcher has no priorities to
    /// derive from them. [`Network::dispatch_by`] moves them here, except one that equals the
    /// period of the cycle that sends the event.
    pub stated_deadlines: FxHashMap<ConnectionId, Duration>,
    /// The Ethernet between the devices. It is empty if nothing leaves a device and `fun4.toml`
    /// states no links.
    pub topology: Rc<Topology>,
    /// The settings that the network was built with, less the entries that went to `cores`.
    pub settings: Settings,
}

/// A device of the system, which becomes one program.
pub struct Device {
    /// The name of the device. Where nothing is mapped, the blocks run on one that has the system's
    /// name.
    pub name: String,
    /// The blocks that run on the device, including the parts of composites.
    pub blocks: Vec<BlockId>,
    /// The address at which the device receives messages, from `[devices]` or else from its
    /// `MGR_ID`. `None` if neither gives one, or if the network needs no [`Network::topology`].
    pub address: Option<SocketAddrV4>,
    /// Whether the command works on this device. One that is not selected is here only because the
    /// selected one exchanges messages.
    pub is_selected: bool,
    /// How the device decides which block runs next.
    pub dispatcher: Dispatcher,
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

/// One instance of a block type or of a subapplication.
pub struct Block {
    /// The names from the application or resource down to the block, with dots between them, such
    /// as `App.Sub.Block`.
    pub path: Rc<str>,
    /// The comment on the instance in the model, if it has one.
    pub comment: Option<Rc<str>>,
    /// The place of the instance's name in the model.
    pub span: Span,
    /// The block's type, whose pins may still be generic.
    pub ty: Rc<BlockType>,
    /// The block's type with a concrete type for each pin. `None` for a subapplication.
    pub variant: Option<Rc<Variant>>,
    /// The device that the block runs on. `None` for a subapplication, and for a block that is not
    /// mapped or not selected.
    pub device: Option<DeviceId>,
    /// Whether the block's events appear in traces. Those of the parts of built-in blocks do not,
    /// nor those of the sources that `--trigger` adds.
    pub is_traced: bool,
    /// The variables that start at another value than their type gives, each with its index in
    /// [`Variant::variables`]. Of two entries for one variable, the last counts.
    pub initial: Vec<(VariableId, Value)>,
    /// How the block's data pins get their values when an event samples them.
    pub samples: Vec<Sample>,
    /// The wires that the block's data pins are written to.
    pub writes: Vec<Write>,
    /// For each exit, by its index, the connections that leave it, in the order of delivery.
    pub connections: Table<ExitId, Vec<ConnectionId>>,
    /// The output events that occur by themselves, and not as a direct result of an
    /// input event.
    pub sources: Vec<ExitId>,
    /// For a timer, its period or delay `DT` if that is constant. `None` for any other block.
    pub delay: Option<Duration>,
    /// The execution times that `[wcet]` gives to the block, each with the index of its input
    /// event. Those for this instance come before those for its type.
    pub execution_times: Vec<(EntryId, Duration)>,
}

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

/// Something that the command line makes happen at a given time.
pub struct Stimulus {
    /// When it happens, counted from the start of the run.
    pub at: Duration,
    /// The block that it happens to.
    pub block: BlockId,
    /// What happens to the block.
    pub effect: Effect,
}

/// What a [`Stimulus`] does to its block.
pub enum Effect {
    /// An output event of the block occurs.
    Fire {
        /// The index of the event among the block's output events.
        output: ExitId,
    },
    /// A variable of the block is set, by this assignment.
    SetVariable(Expr),
    /// One copy of a wire is set, by an assignment in which local 0 stands for that copy.
    SetWire(Reading, Expr),
}

impl Block {
    /// The exits that an event at `entry` can cause. The
    /// block's sources are not among them.
    pub fn causes(&self, entry: EntryId) -> impl Iterator<Item = ExitId> + '_ {
        self.ty.causes[entry].iter().copied().filter(|exit| !self.sources.contains(exit))
    }

    /// The entries at which an event can cause `exit`. There is none for a source.
    pub fn causes_of(&self, exit: ExitId) -> impl Iterator<Item = EntryId> + '_ {
        self.ty.entries().filter(move |&entry| self.causes(entry).any(|caused| caused == exit))
    }

    /// Whether the block stays claimed while its synchronous outputs are delivered. That is so for
    /// all but composites.
    pub fn is_held(&self) -> bool {
        !matches!(self.ty.behaviour, Behaviour::Composite(_))
    }
}

impl Connection {
    /// The place to show in a message: that of the last written connection, which ends at the
    /// receiver.
    pub fn span(&self) -> Span {
        self.segments[self.segments.len() - 1]
    }
}

impl Network {
    /// A network with the blocks and devices of `instances`, and nothing connected yet.
    pub(crate) fn of(instances: &Instances, settings: &Settings) -> Self {
        let mut devices = instances.devices.map(|name| Device {
            name: name.clone(),
            blocks: Vec::new(),
            address: None,
            is_selected: true,
            dispatcher: Dispatcher::Rtfm,
        });
        let blocks = instances.all.iter().map(|(id, instance)| {
            let device = instance.device.filter(|_| !instance.ty.is_subapp());
            if let Some(device) = device {
                devices[device].blocks.push(id);
            }
            Block {
                path: instance.path.clone(),
                comment: instance.comment.clone(),
                span: instance.span,
                ty: instance.ty.clone(),
                variant: None,
                device,
                is_traced: instance.is_traced,
                initial: Vec::new(),
                samples: Vec::new(),
                writes: Vec::new(),
                connections: vec![Vec::new(); instance.ty.exit_count()].into(),
                sources: Vec::new(),
                delay: None,
                execution_times: Vec::new(),
            }
        });
        let blocks = blocks.collect();
        Self {
            devices,
            blocks,
            wires: Table::default(),
            connections: Table::default(),
            stimuli: Vec::new(),
            interrupts: Vec::new(),
            handler_times: Vec::new(),
            start_times: FxHashMap::default(),
            cores: Vec::new(),
            messages: FxHashMap::default(),
            channels: Vec::new(),
            periodic: Vec::new(),
            stated_deadlines: FxHashMap::default(),
            topology: Rc::default(),
            settings: settings.clone(),
        }
    }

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
}
