//! What the dialect of the original RTFM-core compiler cannot express.

use fun4_analysis::Analysis;
use fun4_base::{Duration, Table};
use fun4_diagnostics::{Code, Diagnostics, Span};
use fun4_rtfm::{
    Baseline, Declaration, FunctionId, Program, ReleasePolicy, SourceKind, Statement, TaskId,
    TimerKind, components, post_order,
};

/// The edges of the graph that the original compiler unfolds into task instances.
fn successors(program: &Program, with_async: bool) -> Table<FunctionId, Vec<FunctionId>> {
    let mut successors = program.functions.map(|function| {
        let mut next = Vec::new();
        Statement::visit(&function.body, &mut |statement| match statement {
            Statement::Call(callee) => next.push(*callee),
            Statement::Release(task, baseline) if with_async || *baseline == Baseline::Now => {
                next.push(program.tasks[*task].function)
            }
            Statement::StartTimer { source, .. } if with_async => {
                next.push(program.sources[*source].function)
            }
            _ => {}
        });
        next
    });
    for source in program.sources.values().filter(|_| with_async) {
        if matches!(source.kind, SourceKind::Timer(timer) if program.timers[timer].kind == TimerKind::Periodic)
        {
            successors[source.function].push(source.function);
        }
    }
    successors
}

fn on_cycles(successors: &Table<FunctionId, Vec<FunctionId>>) -> Table<FunctionId, bool> {
    let mut is_on_cycle = successors.map(|_| false);
    for members in components(successors) {
        let is_cycle = members.len() > 1 || successors[members[0]].contains(&members[0]);
        members.into_iter().for_each(|member| is_on_cycle[member] = is_cycle);
    }
    is_on_cycle
}

/// For each function: whether it can lead to itself again.
pub(super) fn recurring(program: &Program) -> Table<FunctionId, bool> {
    on_cycles(&successors(program, true))
}

/// How each task is released. All releases of one task are alike.
fn baselines(program: &Program) -> Table<TaskId, Baseline> {
    let mut baselines = program.tasks.map(|_| Baseline::Now);
    for function in program.functions.values() {
        Statement::visit(&function.body, &mut |statement| {
            if let Statement::Release(task, baseline) = statement {
                baselines[*task] = *baseline;
            }
        });
    }
    baselines
}

/// Reports each part of a program that has no form in RTFM-core.
pub fn check_core(program: &Program, analysis: &Analysis, diagnostics: &Diagnostics) {
    let refuse = |span: Span, name: &str, what: &str, remedy: &str| {
        let message = format!("RTFM-core cannot express `{name}`: {what}");
        diagnostics.add(Code::NotInCore, span, message, format!("{remedy}, or emit C"));
    };
    for message in program.exchange.messages() {
        refuse(
            message.span,
            &message.name,
            "it has no messages between devices",
            "map both blocks to one device",
        );
    }
    let is_fine = |time: Duration| !time.nanos().is_multiple_of(1000);
    let too_fine = ("its time is not a whole number of microseconds", "round the time");
    let edges = successors(program, true);
    let interrupts = program.sources.values().filter(|source| source.kind == SourceKind::External);
    let (is_recurring, mut is_endless) = (on_cycles(&edges), edges.map(|_| false));
    post_order(&edges, interrupts.map(|source| source.function))
        .into_iter()
        .for_each(|function| is_endless[function] = is_recurring[function]);
    let endless = (
        "it recurs, and an interrupt can start it; only `Reset` may start a periodic chain",
        "start it from E_RESTART",
    );
    for source in program.sources.values() {
        let SourceKind::Timer(timer) = source.kind else { continue };
        let timer = &program.timers[timer];
        let (what, remedy) = match (timer.delay, timer.kind) {
            (None, _) => ("its time is not a constant", "give DT a parameter"),
            (_, TimerKind::Restartable) => ("a waiting release cannot be moved", "use E_DELAY"),
            (Some(Duration::ZERO), TimerKind::Periodic) => {
                ("its period is 0", "give DT a parameter above 0")
            }
            (Some(delay), _) if is_fine(delay) => too_fine,
            _ if is_endless[source.function] => endless,
            _ => continue,
        };
        refuse(timer.span, &timer.name, what, remedy);
    }
    let (only_pends, baselines) = (on_cycles(&successors(program, false)), baselines(program));
    for (id, task) in program.tasks.iter() {
        let offset =
            if let Baseline::After(offset) = baselines[id] { offset } else { Duration::ZERO };
        let (what, remedy) = match () {
            () if task.release_policy == ReleasePolicy::Background => continue,
            () if task.priority.is_some() => {
                ("its priorities come from deadlines only", "write `before` instead of `priority`")
            }
            () if analysis.mins.waits(id) => {
                ("a release cannot wait for its `min`", "remove `wait`")
            }
            () if task.queue.is_some_and(|queue| queue > 1) => {
                ("a task has one waiting release", "remove `queue`")
            }
            () if analysis.queues[id].min_interarrival.is_some_and(|min| offset > min) => (
                "a task has one waiting release, and `after` is above the inter-arrival time",
                "shorten `after`",
            ),
            () if is_fine(offset) || task.deadline.is_some_and(is_fine) => too_fine,
            () if only_pends[task.function] => {
                ("a loop cannot be closed by `pend` alone", "write `async`")
            }
            () if is_endless[task.function] => endless,
            () => continue,
        };
        refuse(task.span, &task.name(), what, remedy);
    }
    for declaration in &program.declarations {
        if let Declaration::Verbatim { name, text, span, .. } = declaration
            && (text.contains("<#") || text.contains("#>"))
        {
            refuse(*span, name, "its C holds `<#` or `#>`", "put a space between the two signs");
        }
    }
}
