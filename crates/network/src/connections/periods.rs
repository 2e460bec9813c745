//! The constant times of timers, and the rule that a deadline is at most the inter-arrival time.

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostics};

use crate::flat::constant;
use crate::{Behaviour, Entry, EntryId, ExitId, Network, TimerKind, VariableId};

/// Finds the constant times of timers and of blocks in RTFM-core, gives the connections of each
/// cycle its period as their default `min` and deadline, and refuses deadlines above `min`.
///
/// `is_one_type` says that a type is checked by itself. A period of 0 is then no error, since the
/// real one may come from outside.
pub(crate) fn apply(network: &mut Network, is_one_type: bool, diagnostics: &Diagnostics) {
    let mut senders = None;
    for id in network.blocks.ids() {
        let block = &network.blocks[id];
        let (Behaviour::Timer(kind), Some(_), Some(_)) =
            (&block.ty.behaviour, block.device, &block.variant)
        else {
            continue;
        };
        let is_cycle = *kind == TimerKind::Cycle;
        let nanos = constant(
            network,
            vec![Entry { block: id, index: EntryId::START }],
            VariableId::DT,
            &mut senders,
        )
        .and_then(|value| value.integer());
        let delay = nanos.and_then(|nanos| Duration::from_nanos(nanos.max(0)));
        if is_cycle && delay == Some(Duration::ZERO) && !is_one_type {
            let message =
                format!("`{}` has no period above 0, so starting it is a fault", block.path);
            diagnostics.add(
                Code::NoPeriod,
                block.span,
                message,
                "give DT a parameter such as T#10ms",
            );
        }
        network.blocks[id].delay = delay;
        let Some(period) = delay.filter(|&delay| is_cycle && delay > Duration::ZERO) else {
            continue;
        };
        for &connection in &network.blocks[id].connections[ExitId::EXPIRY] {
            let connection = &mut network.connections[connection];
            if let (Some(min), Some(span)) =
                (connection.min.filter(|&min| min > period), connection.annotation)
            {
                let message = format!(
                    "`min {min}` is above the period of `{}`, which is {period}",
                    network.blocks[id].path
                );
                diagnostics.add(
                    Code::Deadline,
                    span,
                    message,
                    "remove `min`: a cycle has its period as that",
                );
            }
            connection.min = connection.min.or(Some(period));
            connection.deadline = connection.deadline.or(connection.min);
        }
    }
    for index in 0..network.cores.len() {
        let Some(block) = network.cores[index].block else { continue };
        let interface = &network.blocks[block].ty.interface;
        let time = |pin: VariableId| {
            let sampling =
                interface.inputs.ids().filter(|&event| interface.inputs[event].with.contains(&pin));
            let entries: Vec<Entry> = sampling.map(|index| Entry { block, index }).collect();
            let entries = if entries.is_empty() {
                vec![Entry { block, index: EntryId::INIT }]
            } else {
                entries
            };
            Some((
                pin,
                Duration::from_nanos(
                    constant(network, entries, pin, &mut senders)?.integer()?.max(0),
                )?,
            ))
        };
        network.cores[index].constants = interface.data.ids().filter_map(time).collect();
    }
    for (id, connection) in network.connections.iter() {
        if let (Some(deadline), Some(min)) = (connection.deadline, connection.min)
            && deadline > min
        {
            network.refuse_deadline(id, deadline, min, diagnostics);
        }
    }
}

impl Network {
    /// Reports that `deadline` is above `min`, the inter-arrival time of the connection `id`. The
    /// message calls the deadline inherited if the connection has none of its own.
    pub fn refuse_deadline(
        &self,
        id: crate::ConnectionId,
        deadline: Duration,
        min: Duration,
        diagnostics: &Diagnostics,
    ) {
        let connection = &self.connections[id];
        let kind = if connection.deadline.is_some() { "deadline" } else { "inherited deadline" };
        let message = format!(
            "the {kind} {deadline} of `{}` is above its inter-arrival time {min}",
            self.connection_name(id)
        );
        let span = connection.annotation.unwrap_or(connection.span());
        diagnostics.add(Code::Deadline, span, message, format!("write `before {min}` or less"));
    }
}
