//! Whether a check has to lower a network at all.

use fun4_network::{Behaviour, BlockType, Connection, Network};
use fun4_platform::Targets;

/// Whether the tasks can show a fault that the network does not. That takes a stated time, a board,
/// a message, RTFM-core, or a block in C. Without any of these, a check has no need of the
/// programs.
pub fn can_report(network: &Network, targets: &Targets) -> bool {
    network.devices.values().any(|device| targets.of(&device.name).board.is_some())
        || !network.messages.is_empty()
        || !network.cores.is_empty()
        || !network.settings.execution_times.is_empty()
        || network.connections.values().any(states_timing)
        || network.blocks.values().any(|block| has_times_or_c(&block.ty))
}

fn states_timing(connection: &Connection) -> bool {
    connection.execution_time.is_some()
        || connection.annotation.is_some()
            && (connection.deadline.or(connection.min).is_some() || connection.queue.is_some())
}

fn has_times_or_c(ty: &BlockType) -> bool {
    ty.entries().any(|entry| ty.entry(entry).execution_time.is_some())
        || match &ty.behaviour {
            Behaviour::Chart(chart) => {
                chart.algorithms.values().any(|algorithm| algorithm.execution_time.is_some())
            }
            Behaviour::Service(service) => service.is_implemented,
            _ => false,
        }
}
