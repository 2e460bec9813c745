//! The execution control chart, and which outputs each input can cause in it.

use fun4_base::{Id, Table};
use fun4_diagnostics::Span;
use fun4_st::syntax::Expression;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{EventPin, Interface};
use crate::{AlgorithmId, EntryId, ExitId, GuardId, StateId};

/// An execution control chart (ECC): the state machine of a block, with its names resolved into
/// indices.
pub struct Ecc {
    /// The states of the chart. The first is the initial state.
    pub states: Table<StateId, State>,
    /// The indices of the states in which the chart can wait for an event, in ascending order. The
    /// initial state is always among them.
    pub resting: Vec<StateId>,
    pub(crate) guards: Table<GuardId, Expression>,
    /// For each input event, the resting states in which it tries a transition, in ascending order.
    awaiting: Table<EntryId, Vec<StateId>>,
    /// For a state and an event, the positions of the transitions that the event tries there.
    tried: FxHashMap<(StateId, EntryId), Vec<usize>>,
    /// For each state, the positions of its transitions without an event.
    eventless: Table<StateId, Vec<usize>>,
}

/// A state of an execution control chart.
pub struct State {
    /// The name of the state.
    pub name: String,
    /// The place of the state's name, or of what it was made for if the block declares no chart.
    pub span: Span,
    /// The actions that run, in this order, when the state is entered.
    pub actions: Vec<Action>,
    /// The transitions that leave the state, in file order, which is the order in which they are
    /// tried. One whose guard is the literal `FALSE` is left out.
    pub transitions: Vec<Transition>,
}

/// One action of a state: it runs an algorithm and then sends an event.
pub struct Action {
    /// The index in [`Chart::algorithms`](super::Chart::algorithms) of the algorithm to run, if
    /// any.
    pub algorithm: Option<AlgorithmId>,
    /// The index of the output event to send, if any.
    pub output: Option<ExitId>,
}

/// A transition from one state of a chart to another.
pub struct Transition {
    /// The index of the input event that it waits for. `None` if it needs no event.
    pub event: Option<EntryId>,
    /// The index of its condition in [`Variant::guards`](super::Variant::guards). `None` if it has
    /// none, or the literal `TRUE`.
    pub guard: Option<GuardId>,
    /// The index of the state that it enters.
    pub target: StateId,
    /// The place of its condition, or of the type's name if the block declares no chart.
    pub span: Span,
    /// For a guard without an event: the input events after which it can newly hold.
    pub(super) wakers: Vec<EntryId>,
}

/// The transitions up to the first that always holds.
fn until_certain<'a>(transitions: impl Iterator<Item = &'a Transition>) -> Vec<&'a Transition> {
    let mut transitions: Vec<&Transition> = transitions.collect();
    if let Some(certain) = transitions.iter().position(|transition| transition.guard.is_none()) {
        transitions.truncate(certain + 1);
    }
    transitions
}

impl Ecc {
    /// The transitions that are tried when `event` finds the chart in `state`.
    ///
    /// The chart came to rest because each guard without an event was false, so such a guard is
    /// tried again only if the event samples something that it reads. Before the first event no
    /// guard of the initial state has been tried.
    pub fn first_steps(&self, state: StateId, event: EntryId) -> Vec<&Transition> {
        let positions = self.tried.get(&(state, event)).into_iter().flatten();
        until_certain(positions.map(|&position| &self.states[state].transitions[position]))
    }

    /// The resting states in which `event` has any [first steps](Self::first_steps).
    pub fn awaiting(&self, event: EntryId) -> &[StateId] {
        &self.awaiting[event]
    }

    /// The transitions that are tried after the actions of `state`: those without an event, up to
    /// the first that always holds.
    pub fn next_steps(&self, state: StateId) -> Vec<&Transition> {
        let transitions = &self.states[state].transitions;
        until_certain(self.eventless[state].iter().map(|&position| &transitions[position]))
    }

    fn can_rest(&self, state: StateId) -> bool {
        self.next_steps(state).last().is_none_or(|last| last.guard.is_some())
    }

    /// The states that `event` can enter from any of `starts`, in ascending order.
    pub fn entered(&self, starts: &[StateId], event: EntryId) -> Vec<StateId> {
        let mut seen = FxHashSet::default();
        let mut open: Vec<&Transition> =
            starts.iter().flat_map(|&state| self.first_steps(state, event)).collect();
        while let Some(transition) = open.pop() {
            if seen.insert(transition.target) {
                open.extend(self.next_steps(transition.target));
            }
        }
        let mut states = Vec::from_iter(seen);
        states.sort_unstable();
        states
    }

    /// Looks among `states` for one that can come back to itself without an event, and returns the
    /// first. `next` gives the transitions of a state that the search may follow.
    pub fn looping<'a>(
        &'a self,
        states: &[StateId],
        next: impl Fn(StateId) -> Vec<&'a Transition>,
    ) -> Option<StateId> {
        let mut graph = DiGraphMap::<StateId, (), FxBuildHasher>::default();
        for &state in states {
            graph.extend(next(state).iter().map(|transition| (state, transition.target)));
        }
        let is_loop = |members: &Vec<StateId>| {
            members.len() > 1 || graph.contains_edge(members[0], members[0])
        };
        petgraph::algo::kosaraju_scc(&graph).into_iter().filter(is_loop).flatten().min()
    }

    pub(super) fn causes(&self, event: EntryId) -> Vec<ExitId> {
        let actions = self
            .entered(self.awaiting(event), event)
            .into_iter()
            .flat_map(|state| &self.states[state].actions);
        let mut outputs: Vec<ExitId> = actions.filter_map(|action| action.output).collect();
        outputs.sort_unstable();
        outputs.dedup();
        outputs
    }

    pub(super) fn new(
        states: Table<StateId, State>,
        guards: Table<GuardId, Expression>,
        inputs: &Table<EntryId, EventPin>,
    ) -> Self {
        let mut tried: FxHashMap<(StateId, EntryId), Vec<usize>> = FxHashMap::default();
        let mut events_of = states.map(|_| Vec::new());
        let mut eventless = states.map(|_| Vec::new());
        for (index, state) in states.iter() {
            for (position, transition) in state.transitions.iter().enumerate() {
                eventless[index].extend(transition.event.is_none().then_some(position));
                let trying = match transition.event {
                    Some(event) => vec![event],
                    None if index == StateId::INITIAL => inputs.ids().collect(),
                    None => transition.wakers.clone(),
                };
                for event in trying {
                    let positions = tried.entry((index, event)).or_default();
                    events_of[index].extend(positions.is_empty().then_some(event));
                    positions.push(position);
                }
            }
        }
        let awaiting = inputs.map(|_| Vec::new());
        let mut ecc = Self { states, resting: Vec::new(), guards, awaiting, tried, eventless };
        ecc.resting = ecc.resting_states(&events_of);
        for &state in &ecc.resting {
            events_of[state].iter().for_each(|&event| ecc.awaiting[event].push(state));
        }
        ecc
    }

    /// The initial state, and those that can be entered and not left at once. `events_of` has the
    /// events that try a transition in each state.
    fn resting_states(&self, events_of: &Table<StateId, Vec<EntryId>>) -> Vec<StateId> {
        let waiting = |state: StateId| {
            events_of[state].iter().flat_map(move |&event| self.first_steps(state, event))
        };
        let mut is_entered = self.states.map(|_| false);
        let mut resting = vec![StateId::INITIAL];
        let mut open: Vec<&Transition> = waiting(StateId::INITIAL).collect();
        while let Some(&Transition { target, .. }) = open.pop() {
            if std::mem::replace(&mut is_entered[target], true) {
                continue;
            }
            open.extend(self.next_steps(target));
            if target != StateId::INITIAL && self.can_rest(target) {
                resting.push(target);
                open.extend(waiting(target));
            }
        }
        resting.sort_unstable();
        resting
    }

    /// A chart that runs one list of actions for each input event, and returns.
    pub(super) fn of_reactions(
        interface: &Interface,
        span: Span,
        reactions: Vec<Vec<Action>>,
    ) -> Self {
        let to =
            |target, event| Transition { event, guard: None, target, span, wakers: Vec::new() };
        let transitions = interface
            .inputs
            .ids()
            .map(|event| to(StateId::new(event.index() + 1), Some(event)))
            .collect();
        let start = State { name: "START".to_owned(), span, actions: Vec::new(), transitions };
        let states =
            reactions.into_iter().zip(interface.inputs.values()).map(|(actions, event)| State {
                name: event.name.clone(),
                span: event.span,
                actions,
                transitions: vec![to(StateId::INITIAL, None)],
            });
        Self::new([start].into_iter().chain(states).collect(), Table::default(), &interface.inputs)
    }
}
