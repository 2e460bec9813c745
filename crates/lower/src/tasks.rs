//! Connections as calls and releases.

use fun4_base::{Duration, Id};
use fun4_diagnostics::Span;
use fun4_model::Delivery;
use fun4_network::{
    Behaviour, Connection, ConnectionId, DeviceId, Entry, EntryId, Exit, ExitId, Network, TimerKind,
};
use fun4_rtfm::{Baseline, FunctionId, ReleasePolicy, Statement, Task, TaskId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Lowering, Node, Pending};

/// What a task hands down to those that it releases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Urgency {
    pub deadline: Option<Duration>,
    pub priority: Option<u32>,
}

impl Urgency {
    fn own(connection: &Connection) -> Option<Self> {
        let own = Self { deadline: connection.deadline, priority: connection.priority };
        (own != Self::default()).then_some(own)
    }

    pub fn of(connection: &Connection, sender: Self) -> Self {
        Self::own(connection).unwrap_or(sender)
    }
}

/// Whether the tasks behind a timer take the urgency of the task that starts it. A delay conveys
/// an event, like `async after`; a cycle makes new ones.
pub(crate) fn timer_inherits(network: &Network, exit: Exit) -> bool {
    !matches!(network.blocks[exit.block].ty.behaviour, Behaviour::Timer(TimerKind::Cycle))
        && network.leaving(exit).iter().any(|&id| Urgency::own(&network.connections[id]).is_none())
}

/// The entries and exits from which a synchronous chain leads to a release that inherits.
pub(crate) fn inheriting(network: &Network, device: DeviceId) -> FxHashSet<Node> {
    let mut callers: FxHashMap<Entry, Vec<Exit>> = FxHashMap::default();
    let mut open = Vec::new();
    for &id in &network.devices[device].blocks {
        let block = &network.blocks[id];
        if matches!(block.ty.behaviour, Behaviour::Timer(_))
            && timer_inherits(network, Exit { block: id, index: ExitId::EXPIRY })
        {
            open.push(Node::Entry(Entry { block: id, index: EntryId::START }));
        }
        let handlers = block.ty.entries().filter(|_| block.ty.core().is_some());
        open.extend(handlers.map(|index| Node::Entry(Entry { block: id, index })));
        for connection in block.connections.values().flatten().map(|&id| &network.connections[id]) {
            match connection.delivery {
                Delivery::Sync => callers.entry(connection.to).or_default().push(connection.from),
                _ if Urgency::own(connection).is_none() => open.push(Node::Exit(connection.from)),
                _ => {}
            }
        }
    }
    for &block in network.devices[device].blocks.iter().filter(|_| !network.messages.is_empty()) {
        let exits = network.blocks[block].ty.exits().map(|index| Exit { block, index });
        let sends_data =
            |exit: &Exit| network.messages_of(*exit).iter().any(|each| each.connection.is_none());
        open.extend(exits.filter(sends_data).map(Node::Exit));
    }
    let mut found = FxHashSet::default();
    while let Some(node) = open.pop() {
        match node {
            _ if !found.insert(node) => {}
            Node::Entry(entry) => {
                open.extend(callers.get(&entry).into_iter().flatten().map(|&exit| Node::Exit(exit)))
            }
            Node::Exit(Exit { block, index }) => {
                let entries = network.blocks[block].causes_of(index);
                open.extend(entries.map(|index| Node::Entry(Entry { block, index })));
            }
        }
    }
    found
}

impl Lowering<'_> {
    pub(crate) fn function(&mut self, node: Node, urgency: Urgency) -> FunctionId {
        if self.inheriting.contains(&node) {
            let known = self.inheriting_functions.get(&(node, urgency)).copied();
            let function = known.unwrap_or_else(|| self.declare_node(node, urgency));
            self.inheriting_functions.insert((node, urgency), function);
            return function;
        }
        let slot = match node {
            Node::Entry(Entry { block, index }) => self.first_nodes[block] + index.index(),
            Node::Exit(Exit { block, index }) => {
                self.first_nodes[block]
                    + self.network.blocks[block].ty.entry_count()
                    + index.index()
            }
        };
        let function =
            self.functions[slot].unwrap_or_else(|| self.declare_node(node, Urgency::default()));
        *self.functions[slot].insert(function)
    }

    fn declare_node(&mut self, node: Node, urgency: Urgency) -> FunctionId {
        let (prefix, name) = match node {
            Node::Entry(entry) => ("on", self.network.entry_name(entry)),
            Node::Exit(exit) => ("emit", self.network.exit_name(exit)),
        };
        self.declare(prefix, &name, Some(Pending::Node(node, urgency)))
    }

    /// The call of an input event. The claim stands with the caller, which may know that it
    /// runs at the ceiling already where the callee could not.
    pub(crate) fn enter(&mut self, entry: Entry, urgency: Urgency) -> Vec<Statement> {
        let call = vec![Statement::Call(self.function(Node::Entry(entry), urgency))];
        let resource = self.block_resources[entry.block]
            .filter(|_| self.network.blocks[entry.block].is_held());
        crate::blocks::claim(resource.into_iter().collect(), call)
    }

    pub(crate) fn deliver(&mut self, exit: Exit, urgency: Urgency) -> Vec<Statement> {
        let mut statements = self.send_data(exit, urgency);
        statements.reserve_exact(self.network.leaving(exit).len());
        for &id in self.network.leaving(exit) {
            match &self.network.connections[id] {
                Connection { delivery: Delivery::Sync, to, .. } => {
                    statements.extend(self.enter(*to, urgency))
                }
                _ => statements.extend(self.hand_on(id, urgency)),
            }
        }
        statements
    }

    /// What a task does to deliver over an asynchronous connection: a release, or a message.
    pub(crate) fn hand_on(&mut self, id: ConnectionId, sender: Urgency) -> Vec<Statement> {
        match self.leaves(id) {
            true => self.send_event(id, Urgency::of(&self.network.connections[id], sender)),
            false => {
                self.time_out_delivery(id, sender).unwrap_or_else(|| vec![self.release(id, sender)])
            }
        }
    }

    fn leaves(&self, id: ConnectionId) -> bool {
        self.network.blocks[self.network.connections[id].to.block].device != Some(self.device)
    }

    /// A source can claim nothing, so it needs a task even to send to another device.
    pub(crate) fn task_body(&mut self, id: ConnectionId, urgency: Urgency) -> Vec<Statement> {
        match self.leaves(id) {
            true => self.send_event(id, urgency),
            false => {
                let mut body = self.spare_simultaneous_expiry(id).unwrap_or_default();
                body.extend(self.enter(self.network.connections[id].to, urgency));
                body
            }
        }
    }

    pub(crate) fn release(&mut self, id: ConnectionId, sender: Urgency) -> Statement {
        let connection = &self.network.connections[id];
        let urgency = Urgency::of(connection, sender);
        let task = self.tasks.get(&(id, urgency)).copied().unwrap_or_else(|| {
            let task = self.add_task(id, urgency, Some(Pending::Task(id, urgency)));
            self.tasks.insert((id, urgency), task);
            task
        });
        let baseline = match connection.delivery {
            _ if self.leaves(id) => Baseline::After(Duration::ZERO),
            Delivery::Pend => Baseline::Now,
            _ => Baseline::After(connection.after),
        };
        Statement::Release(task, baseline)
    }

    pub(crate) fn add_task(
        &mut self,
        id: ConnectionId,
        urgency: Urgency,
        body: Option<Pending>,
    ) -> TaskId {
        let connection = &self.network.connections[id];
        if let (Some(deadline), Some(min)) = (urgency.deadline, connection.min)
            && deadline > min
        {
            self.network.refuse_deadline(id, deadline, min, self.diagnostics);
        }
        let (is_sender, entry) = (self.leaves(id), self.network.entry_name(connection.to));
        let entry = if is_sender { format!("sending to {entry}") } else { entry };
        let span = connection.annotation.unwrap_or(connection.span());
        let id = self.add_plain_task(
            self.network.exit_name(connection.from),
            Some(entry),
            urgency,
            span,
        );
        let task = &mut self.program.tasks[id];
        (task.min, task.queue) = (connection.min, connection.queue);
        task.execution_time = connection.execution_time.filter(|_| !is_sender);
        self.pending.extend(body.map(|body| (task.function, body)));
        id
    }

    pub(crate) fn add_plain_task(
        &mut self,
        trigger: String,
        entry: Option<String>,
        urgency: Urgency,
        span: Span,
    ) -> TaskId {
        let name = entry.as_ref().unwrap_or(&trigger);
        let task = Task {
            symbol: self.c.names.global("task", name),
            function: self.declare("run", name, None),
            trigger,
            entry,
            deadline: urgency.deadline,
            priority: urgency.priority,
            min: None,
            queue: None,
            execution_time: None,
            argument: None,
            release_policy: ReleasePolicy::Queued,
            span,
        };
        self.program.tasks.push(task)
    }
}
