//! The order in which to visit the states of an ECC, to sum up all ways through it.

use fun4_network::{Ecc, EntryId, StateId};
use rustc_hash::FxHashSet;

/// The states that `event` can enter, each after all those that can follow it. `None` if the event
/// can make the chart loop, since there is no such order then.
pub(super) fn last_to_first(ecc: &Ecc, event: EntryId) -> Option<Vec<StateId>> {
    let mut open = ecc.entered(ecc.awaiting(event), event);
    if ecc.looping(&open, |state| ecc.next_steps(state)).is_some() {
        return None;
    }
    let (mut order, mut listed) = (Vec::with_capacity(open.len()), FxHashSet::default());
    while let Some(&state) = open.last() {
        match ecc.next_steps(state).iter().find(|step| !listed.contains(&step.target)) {
            Some(step) => open.push(step.target),
            None => order.extend(open.pop().filter(|&state| listed.insert(state))),
        }
    }
    Some(order)
}
