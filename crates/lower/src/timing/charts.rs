//! What a block does for an input event outside its algorithms: it samples its inputs, finds its
//! state, tries guards, writes its outputs and calls the blocks behind it.
//!
//! A time for the whole event includes this work. Times on algorithms do not, so it is added here.

use fun4_base::Duration;
use fun4_network::{Ecc, Entry, Exit, StateId, Transition};
use fun4_platform::Work;
use rustc_hash::FxHashMap;

use super::guards::guard_time;
use super::order::last_to_first;
use super::transfers::{calling_time, sampling_time, writing_time};
use crate::facts::scope::Scope;

/// The time of the work outside the algorithms, on the longest way through the ECC. `None` if the
/// ECC can loop, or if the time of a guard is not known.
pub(super) fn time_outside_algorithms(
    scope: Scope<'_>,
    entry: Entry,
    ecc: &Ecc,
) -> Option<Duration> {
    let (variant, costs) = (scope.variant(entry.block), scope.costs());
    let states = last_to_first(ecc, entry.index)?;
    let nanos = |time: Option<Duration>| time.map_or(0, Duration::nanos);
    let price = |work: Work| nanos(costs.time([work]));
    let scalars = variant.variables.fields.iter().filter(|field| field.ty.is_scalar());
    let (local_copy, call) = (price(Work::MoveVariables(scalars.count())), price(Work::Calls(1)));
    // The nanoseconds from the start of each state's actions to the end of the event.
    let mut from: FxHashMap<StateId, u64> = FxHashMap::default();
    let worst_step = |steps: &[&Transition], from: &FxHashMap<StateId, u64>| {
        let guards = steps.iter().filter_map(|step| step.guard);
        let tried: Option<u64> =
            guards.map(|guard| Some(guard_time(costs, &variant.guards[guard])?.nanos())).sum();
        let rest = steps.iter().filter_map(|step| from.get(&step.target)).max();
        Some(tried?.saturating_add(rest.copied().unwrap_or(0)))
    };
    for &state in &states {
        let finding = price(Work::FindState(states.len()));
        let mut time = worst_step(&ecc.next_steps(state), &from)?.saturating_add(finding);
        for action in &ecc.states[state].actions {
            let emitting = action.output.map_or(0, |index| {
                let exit = Exit { block: entry.block, index };
                call + nanos(writing_time(scope, exit)) + nanos(calling_time(scope, exit))
            });
            let running = action.algorithm.map_or(0, |_| call + local_copy);
            time = time.saturating_add(emitting).saturating_add(running);
        }
        from.insert(state, time);
    }
    let mut worst = 0;
    for &state in &ecc.resting {
        worst = worst.max(worst_step(&ecc.first_steps(state, entry.index), &from)?);
    }
    let start =
        nanos(sampling_time(scope, entry)) + local_copy + price(Work::FindState(ecc.resting.len()));
    Some(Duration::saturating(start.saturating_add(worst)))
}
