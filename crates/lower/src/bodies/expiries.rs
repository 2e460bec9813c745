//! The tasks of the expiries that [can be cancelled](crate::facts::expiries) after their release.

use fun4_base::Duration;
use fun4_network::{BlockId, ConnectionId, Dispatcher, Exit};
use fun4_rtfm::{Instruction, Query, Scalar, Statement, Variable};

use super::calls::{enter, release, task_body};
use super::timers::ask;
use crate::facts::expiries::{Hop, entered_blocks};
use crate::facts::urgency::Urgency;
use crate::state::builder::release_at_once;
use crate::state::lowering::Lowering;
use crate::state::resources::claim;

/// The size of an expiry's number.
const NUMBER_BYTES: u64 = 8;

/// The releases of a timer's expiry. `None` if nothing can cancel it.
pub(super) fn cancellable_releases(
    lowering: &mut Lowering<'_>,
    exit: Exit,
    urgency: Urgency,
) -> Option<Vec<Statement>> {
    let network = lowering.scope.network;
    let composite = lowering.expiries.timers.get(&exit.block)?.composite.clone();
    let connections = network.leaving(exit);
    // Without annotations the tasks would follow each other at one priority, so one task that
    // makes all the calls keeps the order of events.
    let is_one_task = composite.is_some()
        && lowering.scope.dispatcher() == Dispatcher::Rtfm
        && connections
            .iter()
            .all(|&id| network.connections[id].annotation.is_none() && !network.crosses(id));
    let groups = connections.chunks(if is_one_task { connections.len() } else { 1 });
    let releases = groups.map(|group| match network.connections[group[0]].after {
        Duration::ZERO => cancellable_release(lowering, group, composite.as_deref(), urgency),
        _ => release(lowering, group[0], urgency),
    });
    Some(releases.collect())
}

/// The release of the one task that takes an expiry over `connections`.
fn cancellable_release(
    lowering: &mut Lowering<'_>,
    connections: &[ConnectionId],
    composite: Option<&str>,
    sender: Urgency,
) -> Statement {
    let (network, first) = (lowering.scope.network, connections[0]);
    let urgency = Urgency::of(&network.connections[first], sender);
    if let Some(task) = lowering.agenda.known_task(first, urgency) {
        return release_at_once(task);
    }
    let sending_block = network.connections[first].from.block;
    let hop = lowering.expiries.time_outs.hops.get(&first).copied();
    let Hop { timer, is_last } = hop.unwrap_or(Hop { timer: sending_block, is_last: true });
    let builder = &mut lowering.builder;
    let task = lowering.agenda.add_task(builder, first, urgency);
    // A job that releases another hands its argument on, so each hop knows the number.
    let symbol = builder.code.names.global("expiry", &network.blocks[timer].path);
    builder.program.tasks[task].argument = Some(Variable::new(Scalar::Unsigned(64), symbol));
    builder.note_argument(NUMBER_BYTES);

    let delivery = connections.iter().flat_map(|&id| task_body(lowering, id, urgency)).collect();
    let is_shown = network.blocks[sending_block].is_traced;
    let trace = is_shown.then(|| Instruction::TraceCancelled.into());
    let question = if is_last { Query::ExpiryIsDelivered } else { Query::ExpiryCounts };
    let choice = ask(lowering, question, timer, delivery, Vec::from_iter(trace));
    let builder = &mut lowering.builder;
    let entered = entered_blocks(network, connections, composite).into_iter();
    let resources = entered.filter_map(|block| builder.resources.of_blocks[block]).collect();
    builder.function_of(task).body = claim(resources, vec![choice]);
    release_at_once(task)
}

/// What an asynchronous connection does if it joins a time-out and the block that the time-out
/// serves. `None` for any other connection.
pub(super) fn time_out_delivery(
    lowering: &mut Lowering<'_>,
    id: ConnectionId,
    sender: Urgency,
) -> Option<Vec<Statement>> {
    let time_outs = &lowering.expiries.time_outs;
    if time_outs.hops.contains_key(&id) {
        return Some(vec![cancellable_release(lowering, &[id], None, sender)]);
    } else if !time_outs.calls.contains(&id) {
        return None;
    }
    let started = time_outs.starts.get(&id).copied();
    let mut statements = enter(lowering, lowering.scope.network.connections[id].to, sender);
    statements.extend(started.map(|timer| turn_of_start(lowering, id, timer, sender)));
    Some(statements)
}

/// Timers that are due at one instant expire in the order of their starts. A START that has become
/// a call keeps its place in that order by a task, which runs when the START would have arrived.
fn turn_of_start(
    lowering: &mut Lowering<'_>,
    id: ConnectionId,
    timer: BlockId,
    urgency: Urgency,
) -> Statement {
    let Lowering { agenda, builder, .. } = lowering;
    let task = agenda.known_task(id, urgency).unwrap_or_else(|| {
        let (task, timer) = (agenda.add_task(builder, id, urgency), agenda.timer(builder, timer));
        let time = Statement::Overhead(builder.overheads().moving_an_alarm());
        builder.function_of(task).body = vec![Instruction::TakeTurn(timer).into(), time];
        task
    });
    release_at_once(task)
}
