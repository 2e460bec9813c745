//! What one block can emit, whatever the order of its input events.

use std::collections::{BTreeMap, BTreeSet};

use fun4_base::Id;
use fun4_network::{
    AlgorithmCode, Behaviour, Block, Ecc, EntryId, ExitId, StateId, Transition, Variant,
};
use fun4_st::tree::Expr;

use super::budget::GivenUp;
use super::machine::{Machine, State, merge};
use super::range::{Range, weight};
use super::widening::{Growing, ranges};

/// An input event that can occur.
pub(super) struct Input<'a> {
    pub entry: EntryId,
    /// The assignment of each pin that it samples, with the range of the wire.
    pub samples: Vec<(&'a Expr, Range)>,
    /// Whether it is one of those that [prepare](super::wiring::Wiring::prepares) the block.
    pub prepares: bool,
    /// Whether it can arrive before any of those has.
    pub can_be_early: bool,
}

/// The block's variables whenever each exit occurs. An exit that never does is left out. For a
/// timer, the expiry has those of the start.
pub(super) type Emissions = BTreeMap<ExitId, Option<State>>;

/// A point at which the variables have ranges of their own. A block without a chart always rests
/// in the initial state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Point {
    is_prepared: bool,
    /// Whether the chart waits in the state. Otherwise it is about to run the state's actions.
    is_resting: bool,
    state: StateId,
}

struct Reactions<'a, 'b> {
    machine: &'a mut Machine<'b>,
    block: &'a Block,
    variant: &'a Variant,
    known: BTreeMap<Point, Option<Vec<Growing>>>,
    /// The points whose ranges have grown since they were last followed.
    open: BTreeSet<Point>,
    emissions: Emissions,
}

/// What `block` emits for `inputs`. `triggered` has the exits that `--trigger` fires.
pub(super) fn emissions(
    machine: &mut Machine<'_>,
    block: &Block,
    inputs: &[Input<'_>],
    triggered: &[ExitId],
) -> Result<Emissions, GivenUp> {
    let variant = block.variant.as_deref().ok_or(GivenUp)?;
    let fields = &variant.variables.fields;
    machine.budget.spend(fields.iter().map(|field| weight(&field.ty)).sum())?;
    let mut initial: State = fields.iter().map(|it| Range::of(&it.initial, &it.ty)).collect();
    for (variable, value) in &block.initial {
        initial[variable.index()] = Range::of(value, &variant.variable(*variable).ty);
    }
    let (known, open, emissions) = Default::default();
    let mut reactions = Reactions { machine, block, variant, known, open, emissions };
    let mut point = Point { is_prepared: false, is_resting: true, state: StateId::INITIAL };
    reactions.reach(point, Some(initial));
    // The points take turns, so that all ways into a state are seen before its ranges are widened.
    while let Some(&next) =
        reactions.open.range(point..).find(|&&next| next != point).or(reactions.open.first())
    {
        point = next;
        reactions.open.remove(&point);
        let state = ranges(&reactions.known[&point]).ok_or(GivenUp)?;
        if !point.is_resting {
            reactions.act(point, state)?;
            continue;
        }
        triggered.iter().try_for_each(|&exit| reactions.emit(exit, &state))?;
        for input in inputs.iter().filter(|input| point.is_prepared || input.can_be_early) {
            reactions.receive(point, input, &state)?;
        }
    }
    Ok(reactions.emissions)
}

impl<'a> Reactions<'a, '_> {
    fn ecc(&self) -> Option<&'a Ecc> {
        if let Behaviour::Chart(chart) = &self.block.ty.behaviour { Some(&chart.ecc) } else { None }
    }

    fn reach(&mut self, point: Point, state: Option<State>) {
        if let Some(state) = state
            && self.machine.widening.grow_all(self.known.entry(point).or_default(), state)
        {
            self.open.insert(point);
        }
    }

    fn emit(&mut self, exit: ExitId, state: &State) -> Result<(), GivenUp> {
        let state = self.machine.copy(state)?;
        merge(self.emissions.entry(exit).or_default(), Some(state));
        Ok(())
    }

    fn receive(&mut self, point: Point, input: &Input<'_>, state: &State) -> Result<(), GivenUp> {
        let mut state = self.machine.copy(state)?;
        for (assignment, wire) in &input.samples {
            self.machine.sample(assignment, wire.clone(), &mut state)?;
        }
        let block = self.block;
        match block.ty.behaviour {
            Behaviour::Timer(_) if input.entry == EntryId::START => {
                self.emit(ExitId::EXPIRY, &state)?;
            }
            Behaviour::Composite(_) => {
                block.causes(input.entry).try_for_each(|exit| self.emit(exit, &state))?;
            }
            _ => {}
        }
        let steps = self.ecc().map(|ecc| ecc.first_steps(point.state, input.entry));
        let point = Point { is_prepared: point.is_prepared || input.prepares, ..point };
        self.leave(point, &steps.unwrap_or_default(), state)
    }

    /// Runs the actions of a state, and then tries its transitions without an event.
    fn act(&mut self, point: Point, mut state: State) -> Result<(), GivenUp> {
        let ecc = self.ecc().ok_or(GivenUp)?;
        for action in &ecc.states[point.state].actions {
            match action.algorithm.map(|id| &self.variant.algorithms[id]) {
                Some(AlgorithmCode::St(code)) => drop(self.machine.call(code, &[], &mut state)?),
                Some(AlgorithmCode::C(_)) => state.fill(Range::Any),
                None => {}
            }
            action.output.into_iter().try_for_each(|exit| self.emit(exit, &state))?;
        }
        self.leave(point, &ecc.next_steps(point.state), state)
    }

    /// Takes the first of `steps` that holds, or else rests.
    fn leave(&mut self, point: Point, steps: &[&Transition], state: State) -> Result<(), GivenUp> {
        let mut undecided = Some(state);
        for step in steps {
            let Some(state) = undecided else { break };
            let taken;
            [taken, undecided] = match step.guard {
                Some(guard) => self.machine.guard(&self.variant.guards[guard], state)?,
                None => [Some(state), None],
            };
            self.reach(Point { is_resting: false, state: step.target, ..point }, taken);
        }
        self.reach(Point { is_resting: true, ..point }, undecided);
        Ok(())
    }
}
