//! Loops, states and transitions of an ECC.

use fun4_diagnostics::{Code, Diagnostic, Diagnostics};
use rustc_hash::FxHashMap;

use crate::{Behaviour, BlockType, Ecc, EntryId, StateId};

pub(crate) fn chart(ty: &BlockType, diagnostics: &Diagnostics) {
    let (Behaviour::Chart(chart), false) = (&ty.behaviour, ty.is_built_in()) else { return };
    let ecc = &chart.ecc;
    let events = ty.interface.inputs.ids();
    let mut entered: Vec<StateId> =
        events.flat_map(|event| ecc.entered(ecc.awaiting(event), event)).collect();
    entered.sort_unstable();
    entered.dedup();
    loops(ty, ecc, &entered, diagnostics);
    for (index, state) in ecc.states.iter() {
        if index != StateId::INITIAL && entered.binary_search(&index).is_err() {
            let message = format!("`{}` never enters the state `{}`", ty.name, state.name);
            diagnostics.add(
                Code::UnreachableState,
                state.span,
                message,
                "lead a transition to it that can be taken, or remove it",
            );
        }
        // For each event, and for none, the first transition that has no guard.
        let mut certain: FxHashMap<Option<EntryId>, usize> = FxHashMap::default();
        for (position, transition) in state.transitions.iter().enumerate() {
            let earlier = [None, transition.event].iter().filter_map(|on| certain.get(on)).min();
            let earlier = earlier.map(|&earlier| &state.transitions[earlier]);
            if transition.guard.is_none() {
                certain.entry(transition.event).or_insert(position);
            }
            if let Some(earlier) = earlier {
                let message = format!("this transition from `{}` is never taken", state.name);
                let warning = Diagnostic::new(
                    Code::ShadowedTransition,
                    transition.span,
                    message,
                    "put it first, or give the other a guard",
                );
                diagnostics
                    .report(warning.label(earlier.span, "this one is tried before, and holds"));
            }
        }
    }
}

fn loops(ty: &BlockType, ecc: &Ecc, entered: &[StateId], diagnostics: &Diagnostics) {
    let forced = |state: StateId| {
        Some(ecc.next_steps(state))
            .filter(|steps| steps.iter().all(|step| step.guard.is_none()))
            .unwrap_or_default()
    };
    let (code, state, what) =
        match (ecc.looping(entered, forced), ecc.looping(entered, |state| ecc.next_steps(state))) {
            (Some(state), _) => (Code::EndlessChart, state, "loops for ever once it enters"),
            (_, Some(state)) => (Code::LoopingChart, state, "can loop without an event through"),
            _ => return,
        };
    let state = &ecc.states[state];
    let message = format!("the ECC of `{}` {what} `{}`", ty.name, state.name);
    diagnostics.add(code, state.span, message, "make one transition of the loop wait for an event");
}
