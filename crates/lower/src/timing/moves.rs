//! The moves between the resting states of an ECC that each input event can cause.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_network::{Behaviour, BlockType, Ecc, EntryId, StateId};
use fun4_rtfm::{Move, ResourceId, Role};
use rustc_hash::FxHashMap;

/// The moves of a type are not listed if that enters more states than this, over all its events.
const MOST_STEPS: usize = 100_000;

/// The moves of each event, and whether the block's work ends at its output.
type OfType = Table<EntryId, (Rc<[Move]>, bool)>;

/// Lists the moves of each type with an ECC once.
#[derive(Default)]
pub(crate) struct Moves(FxHashMap<*const BlockType, Option<OfType>>);

impl Moves {
    /// The role of the function for `event` of a block, whose resource is `block`.
    pub fn role(&mut self, ty: &Rc<BlockType>, event: EntryId, block: ResourceId) -> Role {
        let Behaviour::Chart(chart) = &ty.behaviour else { return Role::Other };
        let listed = self.0.entry(Rc::as_ptr(ty)).or_insert_with(|| {
            let mut steps = 0;
            let of_event = |event| {
                Some((moves(&chart.ecc, event, &mut steps)?, ends_at_output(&chart.ecc, event)))
            };
            ty.entries().map(of_event).collect()
        });
        match listed.as_ref().map(|events| events[event].clone()) {
            Some((moves, ends_at_output)) => Role::Reaction { block, moves, ends_at_output },
            None => Role::Other,
        }
    }
}

/// The moves that `event` can cause. `steps` counts the states that are entered for that.
fn moves(ecc: &Ecc, event: EntryId, steps: &mut usize) -> Option<Rc<[Move]>> {
    let mut moves = Vec::new();
    for &from in ecc.awaiting(event) {
        // The outputs that can have been emitted when the actions of each state have run.
        let mut emitted: BTreeMap<StateId, BTreeSet<usize>> = BTreeMap::new();
        let first = ecc.first_steps(from, event).into_iter();
        let mut open = Vec::from_iter(first.map(|step| (step.target, BTreeSet::new())));
        while let Some((state, mut outputs)) = open.pop() {
            *steps += 1;
            if *steps > MOST_STEPS {
                return None;
            }
            let actions = ecc.states[state].actions.iter();
            outputs.extend(actions.filter_map(|action| Some(action.output?.index())));
            if !emitted.get(&state).is_some_and(|known| known.is_superset(&outputs)) {
                let known = emitted.entry(state).or_default();
                known.extend(outputs);
                open.extend(ecc.next_steps(state).iter().map(|step| (step.target, known.clone())));
            }
        }
        emitted.retain(|&state, _| ecc.next_steps(state).iter().all(|step| step.guard.is_some()));
        moves.extend(emitted.into_iter().map(|(to, outputs)| Move {
            from: from.index(),
            to: to.index(),
            outputs: outputs.into_iter().collect(),
        }));
    }
    Some(moves.into())
}

/// Whether no algorithm, guard or further output can follow an output of `event`.
fn ends_at_output(ecc: &Ecc, event: EntryId) -> bool {
    let entered = ecc.entered(ecc.awaiting(event), event);
    let (mut open, mut seen) = (Vec::new(), BTreeSet::new());
    for state in entered {
        let actions = &ecc.states[state].actions;
        match actions.iter().position(|action| action.output.is_some()) {
            Some(first) if first + 1 < actions.len() => return false,
            Some(_) => open.push(state),
            None => {}
        }
    }
    while let Some(state) = open.pop() {
        for step in ecc.next_steps(state) {
            if step.guard.is_some() || !ecc.states[step.target].actions.is_empty() {
                return false;
            }
            open.extend(seen.insert(step.target).then_some(step.target));
        }
    }
    true
}
