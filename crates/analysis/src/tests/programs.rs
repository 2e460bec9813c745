//! The parts that the examples build their task programs from.

use fun4_base::{Duration, Id};
use fun4_diagnostics::{Diagnostics, Span};
use fun4_rtfm::{
    Baseline, Expression, Function, FunctionId, Program, Query, ReleasePolicy, Resource,
    ResourceId, ResourceKind, Shape, Source, SourceId, SourceKind, Statement, Task, TaskId, Timer,
    TimerKind,
};

use crate::{Analysis, Bound};

pub fn micros(count: u64) -> Duration {
    Duration::saturating(count * 1000)
}

/// A bound of `count` microseconds.
pub fn bound(count: u64) -> Bound {
    Ok(micros(count).nanos())
}

pub fn nowhere() -> Span {
    Span::new(Id::new(0), 0..0)
}

pub fn spend(time: u64) -> Statement {
    Statement::Spend(Some(micros(time)))
}

/// An `async` with this offset.
pub fn release(task: TaskId, offset: u64) -> Statement {
    Statement::Release(task, Baseline::After(micros(offset)))
}

pub fn claim(resource: ResourceId, time: u64) -> Statement {
    Statement::Claim { resources: vec![resource], body: vec![spend(time)] }
}

pub fn resource(program: &mut Program) -> ResourceId {
    program.resources.push(Resource { name: "R".into(), kind: ResourceKind::Block, comment: None })
}

pub fn function(program: &mut Program, body: Vec<Statement>) -> FunctionId {
    let symbol = format!("f{}", program.functions.len());
    program.functions.push(Function {
        symbol,
        body,
        block: None,
        entry: None,
        shape: Shape::Plain,
        role: Default::default(),
    })
}

/// Adds a task. The shorter its deadline, the higher its priority.
pub fn task(program: &mut Program, deadline: u64, body: Vec<Statement>) -> TaskId {
    let (function, symbol) = (function(program, body), format!("t{}", program.tasks.len()));
    program.tasks.push(Task {
        trigger: symbol.clone(),
        symbol,
        entry: None,
        function,
        deadline: Some(micros(deadline)),
        priority: None,
        min: None,
        waits_for_min: false,
        is_drawn: true,
        queue: None,
        execution_time: None,
        argument: None,
        release_policy: ReleasePolicy::Queued,
        span: nowhere(),
    })
}

/// Adds a source that releases `task`.
pub fn source(program: &mut Program, kind: SourceKind, task: TaskId) -> SourceId {
    let function = function(program, vec![release(task, 0)]);
    let name = program.tasks[task].trigger.clone();
    program.sources.push(Source { name, function, kind, handler: None })
}

/// Adds a task that an external source releases at most once in `period`.
pub fn periodic(program: &mut Program, period: u64, deadline: u64, body: Vec<Statement>) -> TaskId {
    let task = task(program, deadline, body);
    program.tasks[task].min = Some(micros(period));
    source(program, SourceKind::External, task);
    task
}

/// A choice between two branches.
pub fn either(first: Vec<Statement>, otherwise: Vec<Statement>) -> Statement {
    Statement::Choice { arms: vec![(any_value(), first)], otherwise }
}

/// The analyses do not evaluate expressions, so any will do.
fn any_value() -> Expression {
    Expression::Query(Query::TimerIsIdle(Id::new(0)))
}

/// Adds a timer of a constant time that releases `task`, and returns the statement that starts it.
pub fn timer(program: &mut Program, kind: TimerKind, time: u64, task: TaskId) -> Statement {
    let time = micros(time);
    let timer = program.timers.push(Timer {
        symbol: "timer".into(),
        name: "T".into(),
        kind,
        delay: Some(time),
        shortest: time,
        longest: Some(time),
        stated_min: None,
        span: nowhere(),
    });
    let source = source(program, SourceKind::Timer(timer), task);
    Statement::StartTimer { timer, source, delay: any_value() }
}

/// Gives a task its statements, where they release a task that was added later, or itself.
pub fn set_body(program: &mut Program, task: TaskId, body: Vec<Statement>) {
    let function = program.tasks[task].function;
    program.functions[function].body = body;
}

pub fn analyse(program: &Program) -> Analysis {
    analyse_all(std::slice::from_ref(program)).remove(0)
}

pub fn analyse_all(programs: &[Program]) -> Vec<Analysis> {
    crate::analyse(programs, |_| true, &Diagnostics::default()).into_iter().flatten().collect()
}
