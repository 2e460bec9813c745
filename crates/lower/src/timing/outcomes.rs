//! The sequences of outputs with which a block can answer an input event.

use std::collections::BTreeMap;
use std::rc::Rc;

use fun4_base::Duration;
use fun4_network::{Behaviour, Block, BlockType, Chart, EntryId, ExitId, StateId, Transition};
use rustc_hash::FxHashMap;

use super::order::last_to_first;

const MOST_WAYS: usize = 1024;
/// A service block with more outputs for one input counts as emitting all or none.
const MOST_OPTIONAL_OUTPUTS: usize = 6;

/// Each sequence of outputs, with the most nanoseconds that the algorithms on a way to it take.
pub(crate) type Ways = BTreeMap<Vec<ExitId>, u64>;

/// The ways of an event, or the reason why they cannot be listed.
type Listing = Result<Rc<Ways>, &'static str>;

/// Lists the ways of events, and remembers those of each type with an ECC.
#[derive(Default)]
pub(crate) struct Outcomes {
    of_charts: FxHashMap<(*const BlockType, EntryId), Listing>,
}

impl Outcomes {
    pub fn of(&mut self, block: &Block, event: EntryId) -> Listing {
        let caused: Vec<ExitId> = block.causes(event).collect();
        let subset = |bits: usize| {
            let chosen = caused.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
            chosen.map(|(_, &exit)| exit).collect()
        };
        let sequences: Vec<Vec<ExitId>> = match &block.ty.behaviour {
            Behaviour::Chart(chart) => {
                let known = self.of_charts.entry((Rc::as_ptr(&block.ty), event));
                return known.or_insert_with(|| chart_ways(chart, event)).clone();
            }
            Behaviour::Service(_) if caused.len() <= MOST_OPTIONAL_OUTPUTS => {
                (0..1 << caused.len()).map(subset).collect()
            }
            Behaviour::Service(_) => vec![Vec::new(), caused],
            _ => vec![caused],
        };
        Ok(Rc::new(sequences.into_iter().map(|outputs| (outputs, 0)).collect()))
    }
}

fn chart_ways(Chart { ecc, algorithms, .. }: &Chart, event: EntryId) -> Listing {
    let mut from = FxHashMap::default();
    for state in last_to_first(ecc, event).ok_or("its ECC can loop")? {
        let (actions, mut rest) = (&ecc.states[state].actions, Ways::new());
        add_choices(&ecc.next_steps(state), &from, &mut rest);
        if rest.len() > MOST_WAYS {
            return Err("its ECC has more than 1024 outcomes");
        }
        let times =
            actions.iter().filter_map(|action| algorithms[action.algorithm?].execution_time);
        let time_here = times.map(Duration::nanos).fold(0, u64::saturating_add);
        let from_here = |(outputs, time): (Vec<ExitId>, u64)| {
            let sent_here = actions.iter().filter_map(|action| action.output);
            (sent_here.chain(outputs).collect(), time_here.saturating_add(time))
        };
        from.insert(state, rest.into_iter().map(from_here).collect());
    }
    let mut ways = Ways::new();
    for &state in &ecc.resting {
        add_choices(&ecc.first_steps(state, event), &from, &mut ways);
    }
    Ok(ways.into())
}

/// Adds to `ways` those that follow any of `transitions`, and the empty one if all their guards can
/// fail. `from` has the ways from each state.
fn add_choices(transitions: &[&Transition], from: &FxHashMap<StateId, Ways>, ways: &mut Ways) {
    if transitions.last().is_none_or(|last| last.guard.is_some()) {
        ways.entry(Vec::new()).or_default();
    }
    for (outputs, &time) in transitions.iter().filter_map(|step| from.get(&step.target)).flatten() {
        let longest = ways.entry(outputs.clone()).or_default();
        *longest = time.max(*longest);
    }
}
