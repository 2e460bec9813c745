//! The rule that the tasks of one device state priorities or deadlines, but not both.

use std::collections::BTreeSet;

use fun4_diagnostics::{Code, Diagnostic, Diagnostics};

use crate::{Connection, Network};

/// Reports each device on which both occur.
pub(super) fn refuse(network: &Network, diagnostics: &Diagnostics) {
    // For each device, the first annotation with a priority and the first with a deadline.
    let mut first = network.devices.map(|_| [None, None]);
    for connection in network.connections.values() {
        let Some(device) = network.blocks[connection.to.block].device else { continue };
        for (slot, is_given) in first[device]
            .iter_mut()
            .zip([connection.priority.is_some(), connection.deadline.is_some()])
        {
            *slot = slot.or(connection.annotation.filter(|_| is_given));
        }
    }
    // A message that states neither a priority nor a deadline inherits its sender's, so what the
    // sending device uses counts for the receiving device too.
    let inheriting = network.connections.iter().filter(|&(id, connection)| {
        connection.priority.is_none() && connection.deadline.is_none() && network.crosses(id)
    });
    let ends = |(_, connection): (_, &Connection)| {
        network.blocks[connection.from.block].device.zip(network.blocks[connection.to.block].device)
    };
    let pairs: BTreeSet<_> = inheriting.filter_map(ends).collect();
    let mut receivers = network.devices.map(|_| Vec::new());
    pairs.into_iter().for_each(|(from, to)| receivers[from].push(to));
    let mut open: Vec<_> = network.devices.ids().rev().collect();
    while let Some(from) = open.pop() {
        for &to in &receivers[from] {
            let merged = [0, 1].map(|slot| first[to][slot].or(first[from][slot]));
            if std::mem::replace(&mut first[to], merged) != merged {
                open.push(to);
            }
        }
    }
    for (device, first) in first.iter() {
        let [Some(priority), Some(deadline)] = *first else { continue };
        let message =
            format!("the device `{}` mixes `priority` and `before`", network.devices[device].name);
        let help = "give deadlines only: the priorities then follow from them";
        diagnostics.report(
            Diagnostic::new(Code::PriorityAndDeadline, priority, message, help)
                .label(priority, "a priority")
                .label(deadline, "a deadline"),
        );
    }
}
