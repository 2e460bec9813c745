//! A program that follows an offline schedule.
//!
//! One task, woken by one timer, takes the steps of the schedule. A periodic source only tells that
//! task that it has occurred, or that its cycle is running.

use fun4_base::Duration;
use fun4_diagnostics::{Code, Span};
use fun4_network::{Behaviour, Entry, Exit, Follow, Periodic};
use fun4_platform::Tolerance;
use fun4_rtfm::{Expression, Operation, Query, Sequencer, SourceKind, Statement, TimerKind};

use super::event_graph::Grapher;
use crate::bodies::pending::write_pending;
use crate::bodies::services::posted_data;
use crate::facts::scope::Scope;
use crate::facts::urgency::{Node, Urgency};
use crate::state::builder::release_at_once;
use crate::state::lowering::Lowering;
use crate::timing::transfers::writing_time;

/// What reports call the sequencer's task, timer and source.
const NAME: &str = "the sequencer";
/// The tolerance of an operation that has to meet every deadline.
const HARD: Tolerance = Tolerance { met: 1, of: 1 };

/// Adds the sequencer and its operations, if the device has any.
pub(super) fn add_sequencer(lowering: &mut Lowering<'_>, grapher: &mut Grapher) {
    let scope = lowering.scope;
    let operations: Vec<Operation> =
        scope.sequenced_sources().map(|source| add_operation(lowering, grapher, source)).collect();
    let Some(span) = operations.first().map(|first| first.span) else { return };
    let builder = &mut lowering.builder;
    let task = builder.add_task(NAME.to_owned(), None, Urgency::default(), span);
    let timer = builder.add_timer(NAME.into(), TimerKind::OneShot, None, span);
    let function = builder.add_function("fire", NAME, vec![release_at_once(task)]);
    let source = builder.add_source(NAME.to_owned(), function, SourceKind::Timer(timer));
    // The task takes the steps that are due, and sets its timer for the next one.
    let delay = Expression::Query(Query::RunSequencer);
    builder.function_of(task).body = vec![Statement::StartTimer { timer, source, delay }];
    builder.at_startup("begin", NAME.to_owned(), vec![release_at_once(task)]);
    builder.program.events.sequencer = Some(Sequencer {
        operations,
        state_limit: scope.network.settings.schedule.state_limit,
        start_up_deadline: start_up_deadline(scope),
    });
}

fn add_operation(
    lowering: &mut Lowering<'_>,
    grapher: &mut Grapher,
    source: &Periodic,
) -> Operation {
    let (scope, &Periodic { exit, stated, span, .. }) = (lowering.scope, source);
    let (data, taking) = posted_data(&mut lowering.builder, exit).unzip();
    let mut body = lowering.with_self(exit.block, Vec::from_iter(taking));
    body.extend(writing_time(scope, exit).map(Statement::Overhead));
    body.push(Statement::Call(lowering.function(Node::Exit(exit), Urgency::default())));
    let function = lowering.builder.add_function("occur", &scope.network.exit_name(exit), body);
    lowering.builder.program.variables.extend(data.clone());
    write_pending(lowering);
    let (period, is_cycle) = (period(scope, source), scope.is_timer(exit.block));
    let delays = (source.delays.iter())
        .map(|&(entry, delay, span)| (scope.network.entry_name(entry).into(), delay, span));
    Operation {
        delays: delays.collect(),
        output: grapher.output(lowering, exit),
        period,
        is_cycle,
        is_sporadic: !is_cycle && stated.period.is_none() && stated.release.is_none(),
        min: scope.stated_min(exit),
        release: stated.release.unwrap_or(if is_cycle { period } else { Duration::ZERO }),
        jitter: stated.jitter.unwrap_or_default(),
        tolerance: stated.tolerance.unwrap_or(HARD),
        delay: stated.delay,
        function,
        data,
        span,
    }
}

/// The period of a source: that of its cycle, the stated one, or else its `min`. If it has none or
/// two, that is reported, and a second stands in so that further faults are found.
fn period(scope: Scope<'_>, source: &Periodic) -> Duration {
    let (exit, name) = (source.exit, scope.network.exit_name(source.exit));
    let (message, help) = match (scope.network.blocks[exit.block].delay, source.stated.period) {
        (None, _) if scope.is_timer(exit.block) => {
            (format!("the period of `{name}` is not a constant"), "give DT a parameter")
        }
        (Some(cycle), Some(stated)) if cycle != stated => {
            (format!("`{name}` has the period {cycle}, not {stated}"), "remove `period`")
        }
        (cycle, stated) => match cycle.or(stated).or(scope.stated_min(exit)) {
            Some(period) if period > Duration::ZERO => return period,
            _ => (
                format!("`{name}` has no period"),
                "give it a `period` under [schedule.sources] in fun4.toml",
            ),
        },
    };
    scope.diagnostics.add(Code::NotOffline, source.span, message, help);
    Duration::from_secs(1)
}

/// The shortest deadline among the events that follow from `E_RESTART`, with its place. The
/// schedule covers none of these events, so their deadlines are checked apart from it.
fn start_up_deadline(scope: Scope<'_>) -> Option<(Duration, Span)> {
    let network = scope.network;
    let restarts = (scope.blocks().iter().copied())
        .filter(|&id| matches!(network.blocks[id].ty.behaviour, Behaviour::Restart));
    let first = restarts
        .flat_map(|block| {
            network.blocks[block].sources.iter().map(move |&index| Exit { block, index })
        })
        .flat_map(|exit| network.leaving(exit));
    let entered = first.clone().map(|&id| network.connections[id].to).collect();
    let reached = network.reach(entered, Follow { timers: false, other_devices: true });
    let later = reached.into_iter().flat_map(|Entry { block, index }| {
        network.blocks[block]
            .causes(index)
            .flat_map(move |index| network.leaving(Exit { block, index }))
    });
    let deadline =
        |id| network.stated_deadlines.get(id).copied().zip(network.connections[*id].annotation);
    first.chain(later).filter_map(deadline).min()
}
