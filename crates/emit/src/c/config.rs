//! The numbers and switches that `config.h`, `sizes.h` and the Makefile are made from.

use fun4_analysis::Analysis;
use fun4_rtfm::{Program, ReleasePolicy, SourceKind};
use serde_json::{Value, json};

use super::options::{COptions, Times};

/// A hosted stack costs only the pages that are touched, so these are generous.
const BASE_STACK: u64 = 1 << 20;
const STACK_FOR_EACH_FUNCTION: u64 = 512;
const COPIES_OF_EACH_LOCAL: u64 = 16;
/// With arrays of many megabytes, that many copies would not fit a limited address space.
const MOST_SPARE_STACK: u64 = 64 << 20;

/// The values for the templates. `board` has the numbers of the board that the program runs on.
pub(super) fn config(
    program: &Program,
    analysis: &Analysis,
    options: &COptions,
    has_own_c: bool,
    board: Option<Value>,
) -> Value {
    let mut tasks = program.tasks.values();
    json!({
        "has_own_c": has_own_c,
        "is_simulated": program.target.is_simulated(),
        "board": board.unwrap_or(false.into()),
        "has_bound_interrupts": !program.interrupts.is_empty(),
        "levels": analysis.schedule.levels.len().max(1),
        "alarms": analysis.alarms,
        "has_core": !program.units.is_empty(),
        "has_background": tasks.any(|task| task.release_policy == ReleasePolicy::Background),
        "has_start_code": !(program.units.is_empty() && program.services.is_empty()),
        "has_arguments": program.tasks.values().any(|task| task.argument.is_some()),
        "has_mins": analysis.mins.need_kernel(),
        "cancels_expiries": cancels_expiries(program),
        "stack_bytes": hosted_stack_bytes(program),
        "is_traced": options.is_traced,
        "spends": options.times == Times::Spent,
        "measures": options.times == Times::Measured,
        "is_attended": options.is_attended,
        "has_network": program.exchange.is_used(),
        "endpoints": program.exchange.endpoints.len(),
        "net_priority": program.exchange.topology.priority.unwrap_or(0),
    })
}

/// Whether any timer releases a task with the number of its expiry, by which a STOP cancels it.
fn cancels_expiries(program: &Program) -> bool {
    (program.sources.values())
        .filter(|source| matches!(source.kind, SourceKind::Timer(_)) && source.handler.is_none())
        .flat_map(|source| program.released_by(source.function))
        .any(|task| program.tasks[task].argument.is_some())
}

fn hosted_stack_bytes(program: &Program) -> u64 {
    let functions = (program.functions.len() + program.declarations.len()) as u64;
    let locals = (program.local_bytes * COPIES_OF_EACH_LOCAL)
        .min(2 * program.local_bytes + MOST_SPARE_STACK);
    (BASE_STACK + functions * STACK_FOR_EACH_FUNCTION + locals).next_multiple_of(1 << 16)
}
