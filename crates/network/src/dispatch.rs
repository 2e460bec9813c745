//! Dispatchers that run one block at a time: the sequencer of an offline schedule, and a runtime
//! with one queue. Under them each event waits its turn, whatever its annotation says.

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostics, Span};
use fun4_model::Delivery;

use crate::connections::cycles;
use crate::{Behaviour, DeviceId, Dispatcher, Exit, Network, Party};

/// The network as `dispatcher` runs it: on the devices that it takes, each event waits its turn,
/// and the deadlines are in [`Network::stated_deadlines`]. It consumes the network that the RTFM
/// kernel would run, so that the tables which both share are not copied.
///
/// The FIFO dispatcher takes all devices. The sequencer takes those that `[schedule]` names
/// sources of, or all if it names none, and reports what an offline schedule cannot hold.
pub fn dispatched_by(
    mut network: Network,
    dispatcher: Dispatcher,
    diagnostics: &Diagnostics,
) -> Network {
    let named: Vec<Option<DeviceId>> =
        network.periodic.iter().map(|source| network.blocks[source.exit.block].device).collect();
    let takes_all = dispatcher == Dispatcher::Fifo
        || network.settings.schedule.sources.is_empty() && named.is_empty();
    for device in network.devices.ids().filter(|&id| takes_all || named.contains(&Some(id))) {
        network.devices[device].dispatcher = dispatcher;
        if dispatcher == Dispatcher::Sequencer && network.devices[device].is_selected {
            gather_periodic(&mut network, device, diagnostics);
        }
    }
    for id in network.connections.ids() {
        let (to, stays) = (network.connections[id].to, !network.crosses(id));
        let block = &network.blocks[to.block];
        if block.device.is_none_or(|device| network.devices[device].dispatcher == Dispatcher::Rtfm)
        {
            continue;
        }
        let has_time = block.execution_times.iter().any(|(index, _)| *index == to.index)
            || block.ty.entry(to.index).execution_time.is_some();
        let connection = &mut network.connections[id];
        let period = Some(&network.blocks[connection.from.block])
            .filter(|sender| sender.is_cycle())
            .and_then(|cycle| cycle.delay);
        if let Some(deadline) =
            connection.deadline.take().filter(|&deadline| Some(deadline) != period)
        {
            network.stated_deadlines.insert(id, deadline);
        }
        connection.delivery =
            if stays && !block.is_held() && !has_time { Delivery::Sync } else { Delivery::Async };
        (connection.after, connection.priority, connection.waits) = (Duration::ZERO, None, false);
    }
    // The calls that remain can form a loop that passes only the borders of composites. Such a
    // loop is broken without a message.
    cycles::check(&mut network, true, &Diagnostics::default());
    network
}

/// Adds the sources that `[schedule]` leaves out, and refuses what would run beside the
/// schedule.
fn gather_periodic(network: &mut Network, device: DeviceId, diagnostics: &Diagnostics) {
    let refuse = |span: Span, what: String, help: &str| {
        diagnostics.add(
            Code::NotOffline,
            span,
            format!("an offline schedule cannot hold {what}"),
            help,
        );
    };
    for id in network.devices[device].blocks.clone() {
        let block = &network.blocks[id];
        let (span, path) = (block.span, block.path.clone());
        if block.ty.core().is_some() || block.ty.party() == Some(Party::Client) {
            refuse(
                span,
                format!("`{path}`, which has tasks of its own"),
                "map it to another device",
            );
        }
        let is_periodic = block.is_cycle()
            || matches!(block.ty.behaviour, Behaviour::Service(_)) && block.is_traced;
        let is_delay = matches!(block.ty.behaviour, Behaviour::Timer(_)) && !is_periodic;
        for exit in block.sources.clone().into_iter().map(|index| Exit { block: id, index }) {
            if is_delay && !network.leaving(exit).is_empty() {
                refuse(span, format!("the delay `{path}`"), "count the ticks of a cycle instead");
            } else if is_periodic && !network.leaving(exit).is_empty() {
                network.periodic_source(exit, span);
            }
        }
    }
    for (id, connection) in network.connections.iter() {
        let is_here = [connection.from.block, connection.to.block]
            .iter()
            .any(|&block| network.blocks[block].device == Some(device));
        if is_here && connection.after > Duration::ZERO {
            refuse(
                connection.span(),
                format!("the `after` of `{}`", network.connection_name(id)),
                "give its source a `release` instead",
            );
        }
        if is_here && connection.waits {
            refuse(
                connection.annotation.unwrap_or(connection.span()),
                format!("the `wait` of `{}`", network.connection_name(id)),
                "remove it: the schedule takes each source once in its period",
            );
        }
    }
    for (exit, messages) in &network.messages {
        if network.blocks[exit.block].device == Some(device)
            || messages.iter().any(|message| message.to == device)
        {
            refuse(
                network.blocks[exit.block].span,
                format!("the messages of `{}`", network.exit_name(*exit)),
                "map both ends to one device",
            );
        }
    }
    let programs = network.cores.iter().filter(|core| core.block.is_none());
    if let Some(first) = programs.flat_map(|core| core.module.definitions.values()).next() {
        refuse(first.name.span, "a program in RTFM-core".to_owned(), "name a system of blocks");
    }
}
