//! The functions, tasks, sources and timers that the network's events have been given, and the
//! bodies that are still to be written.
//!
//! A function is declared when another first needs it, and its body is written later. So lowering
//! does not recurse along a chain of blocks, however long that is.

use std::collections::VecDeque;
use std::rc::Rc;

use fun4_base::Id;
use fun4_network::{self as network, Behaviour, BlockId, ConnectionId, Entry, Exit, ExitId};
use fun4_rtfm::{FunctionId, Role, SourceId, SourceKind, TaskId, TimerId, TimerKind};
use fun4_rtfm_core::DefinitionId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::Builder;
use crate::facts::ranges::TimerRanges;
use crate::facts::scope::Scope;
use crate::facts::shares::{DeviceTable, Shares};
use crate::facts::urgency::{Node, Urgency, inheriting_nodes};
use crate::timing::moves::Moves;

/// What a function stands for whose body is still to be written.
pub(crate) enum Pending {
    Node(Node, Urgency),
    Task(ConnectionId, Urgency),
    Source(Exit, Urgency),
    Core(Instance),
}

/// One of the functions that a definition of RTFM-core becomes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Instance {
    /// The index in the network's cores.
    pub core: usize,
    pub definition: DefinitionId,
    pub urgency: Urgency,
    /// Whether it runs as a part of `Reset`, before time 0 and before all tasks.
    pub is_in_reset: bool,
    /// Whether its caller holds the service block that it belongs to.
    pub holds_block: bool,
}

pub(crate) struct Agenda {
    pending: VecDeque<(FunctionId, Pending)>,
    /// The nodes that lead to a release which inherits, and so get a function for each urgency.
    inheriting: FxHashSet<Node>,
    inheriting_functions: FxHashMap<(Node, Urgency), FunctionId>,
    /// The functions of all other nodes. Each block has a run of them: its entries, then its exits.
    functions: Vec<Option<FunctionId>>,
    /// Where the run of each block starts in `functions`.
    first_nodes: DeviceTable<BlockId, usize>,
    tasks: FxHashMap<(ConnectionId, Urgency), TaskId>,
    sources: FxHashMap<(Exit, Urgency), SourceId>,
    timers: FxHashMap<BlockId, TimerId>,
    timer_ranges: Rc<TimerRanges>,
    moves: Moves,
}

impl Agenda {
    pub fn new(scope: Scope<'_>, shares: &Shares) -> Self {
        let mut nodes = 0;
        let first_nodes = shares.blocks.table(scope.device, |id| {
            let (first, ty) = (nodes, &scope.network.blocks[id].ty);
            nodes += ty.entry_count() + ty.exit_count();
            first
        });
        Self {
            pending: VecDeque::new(),
            inheriting: inheriting_nodes(scope),
            inheriting_functions: FxHashMap::default(),
            functions: vec![None; nodes],
            first_nodes,
            tasks: FxHashMap::default(),
            sources: FxHashMap::default(),
            timers: FxHashMap::default(),
            timer_ranges: shares.timer_ranges.clone(),
            moves: Moves::default(),
        }
    }

    /// Notes that the body of a function is still to be written.
    pub fn postpone(&mut self, function: FunctionId, pending: Pending) {
        self.pending.push_back((function, pending));
    }

    /// Takes the function that has waited longest for its body.
    pub fn next_pending(&mut self) -> Option<(FunctionId, Pending)> {
        self.pending.pop_front()
    }

    /// The function that a task of this urgency calls for a node.
    pub fn function(
        &mut self,
        builder: &mut Builder<'_>,
        node: Node,
        urgency: Urgency,
    ) -> FunctionId {
        if self.inheriting.contains(&node) {
            let known = self.inheriting_functions.get(&(node, urgency)).copied();
            let function = known.unwrap_or_else(|| self.declare_node(builder, node, urgency));
            self.inheriting_functions.insert((node, urgency), function);
            return function;
        }
        let slot = match node {
            Node::Entry(Entry { block, index }) => self.first_nodes[block] + index.index(),
            Node::Exit(Exit { block, index }) => {
                let entries = builder.scope.network.blocks[block].ty.entry_count();
                self.first_nodes[block] + entries + index.index()
            }
        };
        let known = self.functions[slot];
        let function =
            known.unwrap_or_else(|| self.declare_node(builder, node, Urgency::default()));
        *self.functions[slot].insert(function)
    }

    fn declare_node(
        &mut self,
        builder: &mut Builder<'_>,
        node: Node,
        urgency: Urgency,
    ) -> FunctionId {
        let scope = builder.scope;
        let (prefix, name, block, is_timed) = match node {
            Node::Entry(entry) => {
                ("on", scope.network.entry_name(entry), entry.block, scope.takes_time(entry))
            }
            Node::Exit(exit) => ("emit", scope.network.exit_name(exit), exit.block, false),
        };
        let id = builder.add_function(prefix, &name, Vec::new());
        let function = &mut builder.program.functions[id];
        function.block = builder.resources.shown_as[block];
        function.entry = is_timed.then(|| name.into());
        function.role = match (node, builder.resources.of_blocks[block]) {
            (Node::Entry(entry), Some(resource)) => {
                self.moves.role(scope.variant(block), entry.index, resource)
            }
            (Node::Entry(_), None) => Role::Other,
            (Node::Exit(exit), _) => Role::Output(exit.index.index()),
        };
        self.postpone(id, Pending::Node(node, urgency));
        id
    }

    /// The task of a connection with this urgency, if it has been added.
    pub fn known_task(&self, id: ConnectionId, urgency: Urgency) -> Option<TaskId> {
        self.tasks.get(&(id, urgency)).copied()
    }

    /// Adds the task of a connection with this urgency. The caller gives it its body.
    pub fn add_task(
        &mut self,
        builder: &mut Builder<'_>,
        id: ConnectionId,
        urgency: Urgency,
    ) -> TaskId {
        let task = builder.add_connection_task(id, urgency);
        self.tasks.insert((id, urgency), task);
        task
    }

    /// The task that delivers the events of a connection with this urgency.
    pub fn task(
        &mut self,
        builder: &mut Builder<'_>,
        id: ConnectionId,
        urgency: Urgency,
    ) -> TaskId {
        self.known_task(id, urgency).unwrap_or_else(|| {
            let task = self.add_task(builder, id, urgency);
            self.postpone(builder.program.tasks[task].function, Pending::Task(id, urgency));
            task
        })
    }

    /// The source that fires an exit, and hands this urgency down to its tasks.
    pub fn source(&mut self, builder: &mut Builder<'_>, exit: Exit, urgency: Urgency) -> SourceId {
        if let Some(&known) = self.sources.get(&(exit, urgency)) {
            return known;
        }
        let network = builder.scope.network;
        let block = &network.blocks[exit.block];
        let kind = match (&block.ty.behaviour, exit.index) {
            (Behaviour::Timer(_), _) => SourceKind::Timer(self.timer(builder, exit.block)),
            (Behaviour::Restart, ExitId::COLD) => SourceKind::Startup,
            (Behaviour::Restart, ExitId::STOP) if !network.leaving(exit).is_empty() => {
                SourceKind::Shutdown
            }
            (Behaviour::Service(_), _)
                if block.is_traced
                    && block.sources.contains(&exit.index)
                    && block.ty.core().is_none() =>
            {
                SourceKind::External
            }
            _ => SourceKind::Manual,
        };
        let name = network.exit_name(exit);
        let function = builder.add_function("fire", &name, Vec::new());
        builder.program.functions[function].block = builder.resources.shown_as[exit.block];
        self.postpone(function, Pending::Source(exit, urgency));
        let source = builder.add_source(name, function, kind);
        self.sources.insert((exit, urgency), source);
        source
    }

    /// Whether any code so far uses the timer of this block.
    pub fn has_timer(&self, block: BlockId) -> bool {
        self.timers.contains_key(&block)
    }

    /// The kernel's timer for a cycle or a delay.
    pub fn timer(&mut self, builder: &mut Builder<'_>, id: BlockId) -> TimerId {
        *self.timers.entry(id).or_insert_with(|| {
            let block = &builder.scope.network.blocks[id];
            let kind = match block.ty.behaviour {
                Behaviour::Timer(network::TimerKind::Cycle) => TimerKind::Periodic,
                Behaviour::Timer(network::TimerKind::RestartableDelay) => TimerKind::Restartable,
                _ => TimerKind::OneShot,
            };
            let added = builder.add_timer(block.path.clone(), kind, block.delay, block.span);
            if let Some(range) = self.timer_ranges.of_timer(id) {
                let timer = &mut builder.program.timers[added];
                (timer.shortest, timer.longest) = (range.shortest, range.longest);
            }
            added
        })
    }
}
