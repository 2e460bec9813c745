//! What a block does when an event enters or leaves it.

use fun4_network::{Behaviour, Entry, Exit};
use fun4_rtfm::Statement;

use super::data::{self, Copies};
use super::delivery::deliver;
use super::{cores, measuring, services, timers};
use crate::code::{self, Hole};
use crate::facts::urgency::{Node, Urgency};
use crate::state::lowering::Lowering;
use crate::state::resources::claim;
use crate::timing::events::{EventTime, within_stated_times};
use crate::timing::transfers::{calling_time, sampling_time, writing_time};

/// An output event writes its data to the wires, and then goes to each of its connections.
pub(super) fn exit_body(
    lowering: &mut Lowering<'_>,
    exit: Exit,
    urgency: Urgency,
) -> Vec<Statement> {
    let scope = lowering.scope;
    let block = &scope.network.blocks[exit.block];
    let copying = writing_time(scope, exit)
        .map(|time| within_stated_times(block, block.causes_of(exit.index), time));
    let writes = data::write(lowering, exit).claimed(copying);
    let mut body = lowering.with_self(exit.block, writes);
    body.reserve_exact(1 + scope.network.leaving(exit).len());
    body.extend(data::trace(lowering, exit));
    body.extend(deliver(lowering, exit, urgency));
    body
}

/// An input event samples its data, and then the block reacts as its kind does.
pub(super) fn entry_body(
    lowering: &mut Lowering<'_>,
    entry: Entry,
    urgency: Urgency,
) -> Vec<Statement> {
    let (scope, variant) = (lowering.scope, lowering.scope.variant(entry.block));
    let sampling = data::sample(lowering, entry);
    let time = EventTime::of(scope, entry);
    let on_copy = lowering.builder.code.block(variant).usage.works_on_copy();
    let reaction = match &scope.network.blocks[entry.block].ty.behaviour {
        Behaviour::Chart(_) => {
            let shared = code::reaction(&mut lowering.builder.code, variant, entry.index, on_copy);
            code::bind(&shared, &mut |hole| match hole {
                Hole::Output(index) => {
                    let exit = Exit { block: entry.block, index };
                    Some(Statement::Call(lowering.function(Node::Exit(exit), urgency)))
                }
                Hole::Algorithm(algorithm) => {
                    measuring::mark(&mut lowering.builder, entry, algorithm)
                }
                Hole::Time(spent) => time.adds_algorithms.then_some(Statement::Spend(Some(spent))),
            })
        }
        Behaviour::Service(_) => {
            measuring::note_stand_in(&mut lowering.builder, entry);
            match cores::handler_call(lowering, entry, urgency) {
                Some(call) => vec![call],
                None => services::reaction(lowering, entry, urgency),
            }
        }
        Behaviour::Timer(_) => vec![timers::reaction(lowering, entry, urgency)],
        _ => return time.statements().chain(relay(lowering, entry, sampling, urgency)).collect(),
    };
    let block = &scope.network.blocks[entry.block];
    let copying = sampling_time(scope, entry)
        .map(|time| within_stated_times(block, [entry.index].into_iter(), time));
    let mut body = sampling.claimed(copying);
    body.reserve_exact(reaction.len() + 2);
    body.extend(time.statements().chain(reaction));
    lowering.variables.bind_self(&mut lowering.builder, entry.block, body, on_copy)
}

/// An event passes the border of a composite. The composite is held only while the data passes.
fn relay(
    lowering: &mut Lowering<'_>,
    entry: Entry,
    sampling: Copies,
    urgency: Urgency,
) -> Vec<Statement> {
    let scope = lowering.scope;
    let Some(index) = scope.network.blocks[entry.block].causes(entry.index).next() else {
        return Vec::new();
    };
    let exit = Exit { block: entry.block, index };
    let Copies { wires: mut resources, mut statements } = sampling;
    let writing = data::write(lowering, exit);
    let trace = data::trace(lowering, exit);
    statements.extend(writing.statements);
    resources.extend(writing.wires);
    if !statements.is_empty() || matches!(trace, Some(Statement::Trace { data: Some(_), .. })) {
        resources.extend(lowering.builder.resources.of_blocks[entry.block]);
        let times = sampling_time(scope, entry).into_iter().chain(writing_time(scope, exit));
        statements.extend(times.map(Statement::Overhead));
    }
    statements.extend(trace);
    let mut body = lowering.with_self(entry.block, claim(resources, statements));
    body.extend(calling_time(scope, exit).map(Statement::Overhead));
    body.extend(deliver(lowering, exit, urgency));
    body
}
