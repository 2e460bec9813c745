//! What the START and the STOP of a cycle or a delay do, and the questions about its expiries.

use fun4_base::Id;
use fun4_model::EventDefault;
use fun4_network::{BlockId, ConnectionId, Entry, EntryId, Exit, ExitId, VariableId};
use fun4_platform::Work;
use fun4_rtfm::{Expression, Instruction, Query, Statement, TimerId};

use crate::facts::scope::Scope;
use crate::facts::urgency::{Urgency, timer_inherits};
use crate::state::lowering::Lowering;

/// What an input event of a timer block does, after it has sampled `DT`.
pub(super) fn reaction(lowering: &mut Lowering<'_>, entry: Entry, urgency: Urgency) -> Statement {
    let (scope, block) = (lowering.scope, entry.block);
    let expiry = Exit { block, index: ExitId::EXPIRY };
    let is_stop = entry.index == EntryId::STOP;
    if let Some(operation) = scope.operation(expiry) {
        return Instruction::SwitchCycle { operation, is_running: !is_stop }.into();
    } else if is_stop {
        return Statement::StopTimer(lowering.timer(block));
    }
    let inherited =
        if timer_inherits(scope.network, expiry) { urgency } else { Urgency::default() };
    let (source, timer) = (lowering.source(expiry, inherited), lowering.timer(block));
    let fields = &lowering.builder.code.block(scope.variant(block)).fields;
    let delay = Expression::Member(fields[VariableId::DT.index()].clone());
    let start = Statement::StartTimer { timer, source, delay };
    if lowering.expiries.timers.get(&block).is_some_and(|timer| timer.times_pulse) {
        return ask(lowering, Query::TimerIsIdle, block, vec![start], Vec::new());
    }
    start
}

/// What keeps the event of a connection from cancelling an expiry of the same instant. `None`
/// unless the connection leads from one timer to another.
///
/// In FORTE, two timers that expire at one instant have both emitted before either event arrives.
/// So where events take FORTE's order, one cannot cancel the other directly.
pub(super) fn spare_simultaneous_expiry(
    lowering: &mut Lowering<'_>,
    id: ConnectionId,
) -> Option<Vec<Statement>> {
    let (scope, connection) = (lowering.scope, &lowering.scope.network.connections[id]);
    let applies = scope.network.settings.default_event == EventDefault::Async
        && scope.is_timer(connection.from.block)
        && lowering.expiries.timers.get(&connection.to.block)?.composite.is_none();
    let timer = applies.then(|| lowering.timer(connection.to.block))?;
    Some([Instruction::SpareExpiry(timer).into()].into_iter().chain(question_time(scope)).collect())
}

/// A choice by a question to the kernel about a timer, with the time that asking takes.
pub(super) fn ask(
    lowering: &mut Lowering<'_>,
    question: fn(TimerId) -> Query,
    timer: BlockId,
    mut if_so: Vec<Statement>,
    otherwise: Vec<Statement>,
) -> Statement {
    let condition = Expression::Query(question(lowering.timer(timer)));
    // A choice counts as its longest arm, and `otherwise` takes no time.
    if_so.splice(..0, question_time(lowering.scope));
    Statement::Choice { arms: vec![(condition, if_so)], otherwise }
}

fn question_time(scope: Scope<'_>) -> Option<Statement> {
    scope.costs().time([Work::TimerQuestion]).map(Statement::Overhead)
}
