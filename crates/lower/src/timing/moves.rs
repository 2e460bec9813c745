//! The moves between the resting states of an ECC that each input event can cause.
//!
//! Where the block has a [`Latch`], each state counts as two: one for each of its values.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_network::{Behaviour, Ecc, EntryId, StateId, Transition, Variant};
use fun4_rtfm::{Move, ResourceId, Role};
use rustc_hash::FxHashMap;

use super::latch::Latch;

/// The moves of a type are not listed if that enters more states than this, over all its events.
const MOST_STEPS: usize = 100_000;

/// The moves of each event, and whether the block's work ends at its output.
type OfType = Table<EntryId, (Rc<[Move]>, bool)>;

/// Lists the moves of each type with an ECC once.
#[derive(Default)]
pub(crate) struct Moves(FxHashMap<*const Variant, Option<OfType>>);

impl Moves {
    /// The role of the function for `event` of a block, whose resource is `block`.
    pub fn role(&mut self, variant: &Rc<Variant>, event: EntryId, block: ResourceId) -> Role {
        let Behaviour::Chart(chart) = &variant.ty.behaviour else { return Role::Other };
        let listed = self.0.entry(Rc::as_ptr(variant)).or_insert_with(|| {
            let (latch, mut steps) = (Latch::of(variant), 0);
            let of_event = |event| {
                Some((
                    moves(&chart.ecc, latch.as_ref(), event, &mut steps)?,
                    ends_at_output(&chart.ecc, event),
                ))
            };
            variant.ty.entries().map(of_event).collect()
        });
        match listed.as_ref().map(|events| events[event].clone()) {
            Some((moves, ends_at_output)) => Role::Reaction { block, moves, ends_at_output },
            None => Role::Other,
        }
    }
}

/// The moves that `event` can cause. `steps` counts the states that are entered for that.
fn moves(
    ecc: &Ecc,
    latch: Option<&Latch<'_>>,
    event: EntryId,
    steps: &mut usize,
) -> Option<Rc<[Move]>> {
    let values = |value: Option<bool>| match (latch, value) {
        (Some(_), None) => vec![Some(false), Some(true)],
        _ => vec![value],
    };
    let index =
        |state: StateId, value: Option<bool>| 2 * state.index() + usize::from(value == Some(true));
    // The targets of the transitions that can be taken, and whether it can be that none is.
    let taken = |transitions: Vec<&Transition>, value: Option<bool>| {
        let mut targets = Vec::new();
        for step in transitions {
            let holds = step.guard.map_or(Some(true), |guard| latch?.holds(guard, value));
            targets.extend((holds != Some(false)).then_some(step.target));
            if holds == Some(true) {
                return (targets, false);
            }
        }
        (targets, true)
    };
    let mut moves = Vec::new();
    let starts = ecc.awaiting(event).iter();
    for (from, before) in
        starts.flat_map(|&state| values(None).into_iter().map(move |at| (state, at)))
    {
        // The outputs that can have been emitted when the actions of each state have run.
        let mut emitted: BTreeMap<(StateId, Option<bool>), BTreeSet<usize>> = BTreeMap::new();
        let first = taken(ecc.first_steps(from, event), before).0.into_iter();
        let mut open = Vec::from_iter(first.map(|state| (state, before, BTreeSet::new())));
        while let Some((state, mut value, mut outputs)) = open.pop() {
            *steps += 1;
            if *steps > MOST_STEPS {
                return None;
            }
            for action in &ecc.states[state].actions {
                value = action.algorithm.map_or(value, |algorithm| latch?.after(algorithm, value));
                outputs.extend(action.output.map(|output| output.index()));
            }
            for value in values(value) {
                if !emitted.get(&(state, value)).is_some_and(|known| known.is_superset(&outputs)) {
                    let known = emitted.entry((state, value)).or_default();
                    known.extend(&outputs);
                    let next = taken(ecc.next_steps(state), value).0.into_iter();
                    open.extend(next.map(|state| (state, value, known.clone())));
                }
            }
        }
        emitted.retain(|&(state, value), _| taken(ecc.next_steps(state), value).1);
        moves.extend(emitted.into_iter().map(|((to, after), outputs)| Move {
            from: index(from, before),
            to: index(to, after),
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
