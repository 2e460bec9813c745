//! An ECC, specialised for one input event.
//!
//! Where the states that the event can enter form a small tree, they become nested conditions. Any
//! other chart becomes a loop over its states.

use std::rc::Rc;

use fun4_base::Table;
use fun4_network::{Algorithm, AlgorithmId, Behaviour, Ecc, EntryId, StateId, Transition, Variant};
use fun4_rtfm::{
    DataType, Expression, Initial, Instruction, Literal, LoopKind, Scalar, Storage, Variable,
};
use fun4_st::tree::Binary;

use super::names::ECC_STATE;
use super::reaction::{Hole, Step};
use super::shared::SharedCode;

/// The variables of the loop: the state that its next round enters, and the one that this round has.
const NEXT: &str = "next";
const ENTERED: &str = "entered";
/// The value of [`NEXT`] once the chart has come to rest.
const NO_STATE: i64 = -1;

/// The most states that are written out as nested conditions.
const LARGEST_TREE: usize = 200;

struct Writer<'a, 'b> {
    code: &'a mut SharedCode<'b>,
    variant: &'a Rc<Variant>,
    ecc: &'a Ecc,
    algorithms: &'a Table<AlgorithmId, Algorithm>,
    /// How many more states the tree may write. `None` for the loop.
    budget: Option<usize>,
    /// Whether the block at hand is a local copy.
    on_copy: bool,
}

/// What a type does for an input event. With `on_copy` it works on a local copy of the block.
pub(crate) fn reaction(
    code: &mut SharedCode<'_>,
    variant: &Rc<Variant>,
    event: EntryId,
    on_copy: bool,
) -> Rc<[Step]> {
    let key = (Rc::as_ptr(variant), event, on_copy);
    let (None, Behaviour::Chart(chart)) = (code.reactions.get(&key), &variant.ty.behaviour) else {
        return code.reactions.get(&key).cloned().unwrap_or_default();
    };
    let entered = chart.ecc.entered(chart.ecc.awaiting(event), event);
    let budget = Some((2 * entered.len() + 4).min(LARGEST_TREE));
    let mut writer =
        Writer { code, variant, ecc: &chart.ecc, algorithms: &chart.algorithms, budget, on_copy };
    let steps: Rc<[Step]> = writer
        .first_steps(event)
        .or_else(|| writer.state_loop(event, &entered))
        .unwrap_or_default()
        .into();
    code.reactions.insert(key, steps.clone());
    steps
}

impl Writer<'_, '_> {
    fn state(&mut self, state: StateId) -> Expression {
        self.code.state(self.variant, state)
    }

    /// What `event` does in each state that the chart can rest in. `None` if the tree grows too large.
    fn first_steps(&mut self, event: EntryId) -> Option<Vec<Step>> {
        let mut arms = Vec::new();
        for &state in self.ecc.awaiting(event) {
            let body = self.steps(self.ecc.first_steps(state, event), state, Some(state))?;
            if self.ecc.resting.len() == 1 {
                return Some(body);
            } else if !body.is_empty() {
                arms.push((Expression::Member(ECC_STATE.into()).is(self.state(state)), body));
            }
        }
        // Where each state has an arm, the last needs no test, and the analysis sees that one runs.
        let last = (arms.len() == self.ecc.resting.len()).then(|| arms.pop()).flatten();
        Some(choice(arms, last.map(|(_, body)| body).unwrap_or_default()))
    }

    /// Takes the first of `transitions` that holds, or else rests in `state`. `stored` is the state
    /// that the block's variable is known to hold.
    fn steps(
        &mut self,
        transitions: Vec<&Transition>,
        state: StateId,
        stored: Option<StateId>,
    ) -> Option<Vec<Step>> {
        let mut arms = Vec::new();
        for transition in transitions {
            let body = self.enter(transition.target, stored)?;
            match transition.guard {
                Some(guard) => arms.push((self.code.guard(self.variant, guard), body)),
                None => return Some(choice(arms, body)),
            }
        }
        let is_stored = stored == Some(state) || self.ecc.resting.len() == 1;
        let field = if self.on_copy { Expression::Kept } else { Expression::Member };
        let rest = (!is_stored)
            .then(|| Step::Code(Instruction::Assign(field(ECC_STATE.into()), self.state(state))));
        // An event that would do nothing otherwise mostly passes its guard.
        if let ([(guard, _)], None) = (&mut arms[..], &rest) {
            *guard = Expression::Likely(guard.clone().into());
        }
        Some(choice(arms, rest.into_iter().collect()))
    }

    /// Enters a state: at once in the tree, and by the next round in the loop.
    fn enter(&mut self, state: StateId, stored: Option<StateId>) -> Option<Vec<Step>> {
        let Some(budget) = self.budget else {
            let next = Expression::Variable(NEXT.into());
            return Some(vec![Step::Code(Instruction::Assign(next, self.state(state)))]);
        };
        self.budget = Some(budget.checked_sub(1)?);
        self.run(state, stored)
    }

    /// The actions of a state, and the transitions that follow them.
    fn run(&mut self, state: StateId, stored: Option<StateId>) -> Option<Vec<Step>> {
        let mut body = Vec::new();
        for action in &self.ecc.states[state].actions {
            if let Some(algorithm) = action.algorithm {
                body.extend(self.algorithm(algorithm));
            }
            body.extend(action.output.map(|output| Step::Hole(Hole::Output(output))));
        }
        body.extend(self.steps(self.ecc.next_steps(state), state, stored)?);
        Some(body)
    }

    fn algorithm(&mut self, id: AlgorithmId) -> Vec<Step> {
        let time = self.algorithms[id].execution_time.map(Hole::Time);
        let mut steps =
            Vec::from_iter(time.into_iter().chain([Hole::Algorithm(id)]).map(Step::Hole));
        steps.push(Step::Code(self.code.algorithm(self.variant, id)));
        if self.on_copy {
            let usage = self.code.block(self.variant).usage.clone();
            let written = usage.written[id].iter();
            steps.extend(
                written.map(|&variable| Step::Code(self.code.store_back(self.variant, variable))),
            );
        }
        steps
    }

    /// The reaction as a loop, each round of which runs one of the states in `entered`.
    fn state_loop(&mut self, event: EntryId, entered: &[StateId]) -> Option<Vec<Step>> {
        self.budget = None;
        let [next, present] = [NEXT, ENTERED].map(|symbol| Expression::Variable(symbol.into()));
        let initial = Some(Initial::Number(Literal::Signed(NO_STATE)));
        let variable = Variable { initial, ..Variable::new(DataType::StateNumber, NEXT) };
        let mut steps = vec![Step::Code(Instruction::Declare(Storage::Temporary, variable.into()))];
        steps.extend(self.first_steps(event)?);
        let mut arms = Vec::new();
        for &state in entered {
            arms.push((present.clone().is(self.state(state)), self.run(state, None)?));
        }
        let opening = [
            Instruction::Define(Variable::new(DataType::StateNumber, ENTERED).into(), next.clone()),
            Instruction::Assign(next.clone(), Expression::integer(NO_STATE)),
            Instruction::CountRound,
        ];
        let body = opening.into_iter().map(Step::Code).chain(choice(arms, Vec::new())).collect();
        let arms_after = |&state: &StateId| {
            self.ecc
                .next_steps(state)
                .iter()
                .flat_map(|step| entered.binary_search(&step.target))
                .collect()
        };
        let is_finite = self.ecc.looping(entered, |state| self.ecc.next_steps(state)).is_none();
        let follows = is_finite.then(|| entered.iter().map(arms_after).collect());
        let goes_on = Expression::Binary(
            Binary::Ge,
            Scalar::Signed(32),
            [next, Expression::integer(0)].into(),
        );
        steps.push(Step::Loop { kind: LoopKind::While(goes_on.into()), body, follows });
        Some(steps)
    }
}

fn choice(arms: Vec<(Expression, Vec<Step>)>, otherwise: Vec<Step>) -> Vec<Step> {
    if arms.is_empty() { otherwise } else { vec![Step::Choice { arms, otherwise }] }
}
