//! The claim around an expiry that can be cancelled.
//!
//! Its task claims blocks before it enters them, and claims them again when it does. The dialect
//! takes a claim inside another of the same resource for a deadlock. So the outer claim is printed as
//! one of a stand-in, which gets the same ceiling from an empty claim in each task of that priority.

use std::collections::{HashMap, HashSet};

use fun4_rtfm::{Expression, FunctionId, Priority, Program, Query, Schedule, Statement};

/// How the body of each task begins, by its function. Most tasks need nothing.
pub(super) struct StandIns {
    /// The tasks that deliver an expiry, with the ceiling that they have to raise the system to.
    pub expiries: HashMap<FunctionId, Option<Priority>>,
    /// The tasks whose priority is the ceiling of a stand-in.
    pub ceilings: HashMap<FunctionId, Priority>,
}

impl StandIns {
    pub(super) fn of(program: &Program, schedule: &Schedule) -> Self {
        let expiries: HashMap<FunctionId, Option<Priority>> = (program.tasks.iter())
            .filter_map(|(id, task)| match &program.functions[task.function].body[..] {
                [Statement::Claim { resources, body }] if delivers_expiry(body) => {
                    Some((task.function, schedule.lock(resources, schedule.priorities[id])))
                }
                _ => None,
            })
            .collect();
        let used: HashSet<Priority> = expiries.values().copied().flatten().collect();
        let ceilings = (program.tasks.iter())
            .map(|(id, task)| (task.function, schedule.priorities[id]))
            .filter(|(_, priority)| used.contains(priority));
        Self { expiries, ceilings: ceilings.collect() }
    }
}

/// Whether the statements begin by asking a timer if its expiry is to be delivered.
fn delivers_expiry(body: &[Statement]) -> bool {
    let [Statement::Choice { arms, .. }] = body else { return false };
    arms.iter()
        .any(|(condition, _)| matches!(condition, Expression::Query(Query::ExpiryIsDelivered(_))))
}

/// The name of the stand-in with this ceiling.
pub(super) fn stand_in(ceiling: Priority) -> String {
    format!("ceiling_{ceiling}")
}
