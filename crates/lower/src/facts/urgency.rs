//! The deadline and the priority that a task hands down, and the code that depends on them.
//!
//! A connection without an annotation inherits the urgency of the task that sends on it. Tasks have
//! fixed priorities, so the code that leads to such a release is copied for each urgency.

use fun4_base::Duration;
use fun4_model::Delivery;
use fun4_network::{Behaviour, Connection, Entry, EntryId, Exit, ExitId, Network, TimerKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::scope::Scope;

/// What a task hands down to those that it releases. The default has neither part.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Urgency {
    pub deadline: Option<Duration>,
    pub priority: Option<u32>,
}

/// A point at which an event enters or leaves a block. Each gets a function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Entry(Entry),
    Exit(Exit),
}

impl Urgency {
    /// The urgency that a connection has by itself. `None` if it inherits.
    fn stated(connection: &Connection) -> Option<Self> {
        let stated = Self { deadline: connection.deadline, priority: connection.priority };
        (stated != Self::default()).then_some(stated)
    }

    /// The urgency of the task behind a connection, when a task of urgency `sender` releases it.
    pub fn of(connection: &Connection, sender: Self) -> Self {
        Self::stated(connection).unwrap_or(sender)
    }
}

/// Whether the tasks behind a timer take the urgency of the task that starts it. A delay conveys
/// an event, like `async after`; a cycle makes new ones.
pub(crate) fn timer_inherits(network: &Network, expiry: Exit) -> bool {
    let inherits = |&id| Urgency::stated(&network.connections[id]).is_none();
    !matches!(network.blocks[expiry.block].ty.behaviour, Behaviour::Timer(TimerKind::Cycle))
        && network.leaving(expiry).iter().any(inherits)
}

/// The nodes of a device from which a synchronous chain leads to a release that inherits.
pub(crate) fn inheriting_nodes(scope: Scope<'_>) -> FxHashSet<Node> {
    let network = scope.network;
    let mut callers: FxHashMap<Entry, Vec<Exit>> = FxHashMap::default();
    let mut open = Vec::new();
    for &id in scope.blocks() {
        let block = &network.blocks[id];
        if scope.is_timer(id) && timer_inherits(network, Exit { block: id, index: ExitId::EXPIRY })
        {
            open.push(Node::Entry(Entry { block: id, index: EntryId::START }));
        }
        // Any handler in RTFM-core can release a task.
        let handlers = block.ty.entries().filter(|_| block.ty.core().is_some());
        open.extend(handlers.map(|index| Node::Entry(Entry { block: id, index })));
        for connection in block.connections.values().flatten().map(|&id| &network.connections[id]) {
            if connection.delivery == Delivery::Sync {
                callers.entry(connection.to).or_default().push(connection.from);
            } else if Urgency::stated(connection).is_none() {
                open.push(Node::Exit(connection.from));
            }
        }
        // A message with data alone has no connection that could state an urgency.
        if !network.messages.is_empty() {
            let sends_data = |&exit: &Exit| {
                network.messages_of(exit).iter().any(|message| message.connection.is_none())
            };
            let exits = block.ty.exits().map(|index| Exit { block: id, index });
            open.extend(exits.filter(sends_data).map(Node::Exit));
        }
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
