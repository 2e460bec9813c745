//! What the user drew and can annotate, as against the insides of built-in blocks.

use fun4_base::{Duration, Id};
use fun4_diagnostics::Span;
use fun4_model::Delivery;
use fun4_network::{Behaviour, BlockId, Connection, ConnectionId, Exit, Network};
use fun4_rtfm::{Drawn, TimingEntry};

use crate::facts::scope::Scope;

/// The built-in blocks and the keys of a device. Its tasks add their entries later.
pub(crate) fn drawn(scope: Scope<'_>) -> Drawn {
    let (network, settings) = (scope.network, &scope.network.settings);
    let blocks = scope.blocks().iter().map(|&id| &network.blocks[id]);
    let built_in =
        blocks.filter(|block| block.is_traced && block.ty.is_built_in() && !block.is_held());
    let outputs = settings.timing.iter().filter(|(key, _)| key.destination.is_none());
    let keys = outputs.map(|(key, _)| &key.source);
    let keys = keys.chain(settings.timer_mins.iter().map(|(key, _)| key));
    Drawn {
        built_in_blocks: built_in.map(|block| block.path.clone()).collect(),
        stated_keys: keys.map(|key| key.text.to_lowercase()).collect(),
        ..Drawn::default()
    }
}

/// The place of the built-in block that a connection lies inside. `None` if the user drew it.
pub(crate) fn hiding_place(network: &Network, connection: &Connection) -> Option<Span> {
    let (from, sender) = (connection.from, &network.blocks[connection.from.block]);
    let is_inside = !sender.is_traced
        || sender.ty.is_built_in() && sender.ty.is_inner_exit(from.index)
        || !network.blocks[connection.to.block].is_traced;
    // Each block comes before those inside it. A source of `--trigger` stands for its receiver.
    let block = from.block.min(connection.to.block);
    let mut earlier = (0..=block.index()).rev().map(|index| &network.blocks[BlockId::new(index)]);
    is_inside.then(|| earlier.find(|block| block.is_traced).unwrap_or(sender).span)
}

/// The entry of `[timing]` that can give a connection a `min`. `None` if it lies inside a built-in
/// block, or if a `min` would turn the answer of a service block into a source.
pub(crate) fn connection_entry(scope: Scope<'_>, id: ConnectionId) -> Option<TimingEntry> {
    let (network, connection) = (scope.network, &scope.network.connections[id]);
    let (from, sender) = (connection.from, &network.blocks[connection.from.block]);
    let is_source = sender.sources.contains(&from.index);
    let would_be_source = matches!(&sender.ty.behaviour, Behaviour::Service(service)
        if !is_source && !service.has_stated_cause[from.index]);
    if would_be_source || hiding_place(network, connection).is_some() {
        return None;
    }
    let stated = stated_key(scope, connection);
    let is_immediate = connection.after == Duration::ZERO;
    Some(TimingEntry {
        is_stated: stated.is_some(),
        key: stated.unwrap_or_else(|| network.connection_name(id)),
        is_pend: connection.delivery == Delivery::Pend || is_source && is_immediate,
        can_wait: !(is_source && matches!(sender.ty.behaviour, Behaviour::Service(_))),
        after: connection.after,
        before: connection.deadline,
        priority: connection.priority,
        queue: connection.queue,
    })
}

/// The key in `fun4.toml` that decides a connection's timing, as it is spelt there. One that ends
/// at a subapplication does not count, since the key of the whole connection is stronger.
fn stated_key(scope: Scope<'_>, connection: &Connection) -> Option<String> {
    let mut entries = scope.network.settings.timing.iter();
    let (key, _) = entries.find(|(_, timing)| Some(timing.span) == connection.annotation)?;
    let (source, destination) = (&key.source, key.destination.as_ref()?);
    let is_tight = source.span.end + 2 == destination.span.start;
    let arrow = if is_tight { "->" } else { " -> " };
    let is_at_receiver = destination.is(&scope.network.entry_name(connection.to));
    is_at_receiver.then(|| format!("{source}{arrow}{destination}"))
}

/// The entry of `[timing]` for an output that nothing is connected to.
pub(crate) fn output_entry(scope: Scope<'_>, drawn: &Drawn, exit: Exit) -> TimingEntry {
    let key = scope.network.exit_name(exit);
    TimingEntry {
        is_stated: drawn.stated_keys.contains(&key.to_lowercase()),
        key,
        is_pend: true,
        queue: scope.network.output_timings.get(&exit).and_then(|timing| timing.queue),
        ..TimingEntry::default()
    }
}
