//! An ECC, specialised for one input event.
//!
//! Where the states that the event can enter form a small tree, they become nested conditions. Any
//! other chart becomes a loop over its states.

use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_network::{Algorithm, AlgorithmId, Behaviour, Ecc, EntryId, StateId, Transition, Variant};
use fun4_rtfm::{FunctionId, Statement};

use crate::c::Unit;

/// The most states that are written out as nested conditions.
const LARGEST_TREE: usize = 200;

struct Writer<'a, 'b> {
    c: &'a mut Unit<'b>,
    variant: &'a Rc<Variant>,
    ecc: &'a Ecc,
    algorithms: &'a Table<AlgorithmId, Algorithm>,
    /// How many more states the tree may write. `None` for the loop.
    budget: Option<usize>,
    /// Whether `self` is a local copy of the block, which is `kept`.
    on_copy: bool,
}

/// The same for every instance: each `Call` in it holds the index of an output event, and each `Mark`
/// that of an algorithm.
pub(crate) fn reaction(
    c: &mut Unit<'_>,
    variant: &Rc<Variant>,
    event: EntryId,
    on_copy: bool,
) -> Rc<[Statement]> {
    let key = (Rc::as_ptr(variant), event, on_copy);
    let (None, Behaviour::Chart(chart)) = (c.reactions.get(&key), &variant.ty.behaviour) else {
        return c.reactions.get(&key).cloned().unwrap_or_default();
    };
    let entered = chart.ecc.entered(chart.ecc.awaiting(event), event);
    let budget = Some((2 * entered.len() + 4).min(LARGEST_TREE));
    let mut writer =
        Writer { c, variant, ecc: &chart.ecc, algorithms: &chart.algorithms, budget, on_copy };
    let statements: Rc<[Statement]> = writer
        .first_steps(event)
        .or_else(|| writer.state_loop(event, &entered))
        .unwrap_or_default()
        .into();
    c.reactions.insert(key, statements.clone());
    statements
}

/// A reaction for one instance: each `Call`, `Mark` and `Spend` is replaced by what `replace` gives
/// for it, or left out.
pub(crate) fn bind(
    statements: &[Statement],
    replace: &mut impl FnMut(&Statement) -> Option<Statement>,
) -> Vec<Statement> {
    // Marks are mostly left out, and a large network holds a million of these lists.
    let kept = statements.iter().filter(|statement| !matches!(statement, Statement::Mark(_)));
    let mut all = Vec::with_capacity(kept.count());
    let bound = statements.iter().filter_map(|statement| {
        Some(match statement {
            Statement::Call(_) | Statement::Mark(_) | Statement::Spend(_) => replace(statement)?,
            Statement::Choice { arms, otherwise } => Statement::Choice {
                arms: arms
                    .iter()
                    .map(|(condition, body)| (condition.clone(), bind(body, replace)))
                    .collect(),
                otherwise: bind(otherwise, replace),
            },
            Statement::Loop { head, body, tail, follows } => Statement::Loop {
                head: head.clone(),
                body: bind(body, replace),
                tail: tail.clone(),
                follows: follows.clone(),
            },
            other => other.clone(),
        })
    });
    all.extend(bound);
    all
}

impl Writer<'_, '_> {
    fn state_name(&mut self, state: StateId) -> String {
        self.c.state_name(self.variant, state)
    }

    /// What `event` does in each state that the chart can rest in. `None` if the tree grows too large.
    fn first_steps(&mut self, event: EntryId) -> Option<Vec<Statement>> {
        let mut arms = Vec::new();
        for &state in self.ecc.awaiting(event) {
            let body = self.steps(self.ecc.first_steps(state, event), state, Some(state))?;
            if self.ecc.resting.len() == 1 {
                return Some(body);
            } else if !body.is_empty() {
                arms.push((format!("self->ecc_state == {}", self.state_name(state)).into(), body));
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
    ) -> Option<Vec<Statement>> {
        let mut arms = Vec::new();
        for transition in transitions {
            let body = self.enter(transition.target, stored)?;
            match transition.guard {
                Some(guard) => arms.push((self.c.guard(self.variant, guard), body)),
                None => return Some(choice(arms, body)),
            }
        }
        let is_stored = stored == Some(state) || self.ecc.resting.len() == 1;
        let block = if self.on_copy { "kept" } else { "self" };
        let rest = (!is_stored)
            .then(|| Statement::code(format!("{block}->ecc_state = {};", self.state_name(state))));
        // An event that would do nothing otherwise mostly passes its guard.
        if let ([(guard, _)], None) = (&mut arms[..], &rest) {
            *guard = format!("ST_LIKELY({guard})").into();
        }
        Some(choice(arms, rest.into_iter().collect()))
    }

    fn enter(&mut self, state: StateId, stored: Option<StateId>) -> Option<Vec<Statement>> {
        let Some(budget) = self.budget else {
            return Some(vec![Statement::code(format!("next = {};", self.state_name(state)))]);
        };
        self.budget = Some(budget.checked_sub(1)?);
        self.run(state, stored)
    }

    fn run(&mut self, state: StateId, stored: Option<StateId>) -> Option<Vec<Statement>> {
        let mut body = Vec::new();
        for action in &self.ecc.states[state].actions {
            let time =
                action.algorithm.and_then(|algorithm| self.algorithms[algorithm].execution_time);
            body.extend(time.map(|time| Statement::Spend(Some(time))));
            body.extend(action.algorithm.map(|algorithm| Statement::Mark(algorithm.index())));
            body.extend(
                action.algorithm.map(|algorithm| self.c.algorithm(self.variant, algorithm)),
            );
            if let Some(algorithm) = action.algorithm.filter(|_| self.on_copy) {
                let usage = self.c.block(self.variant).usage.clone();
                body.extend(
                    usage.written[algorithm]
                        .iter()
                        .map(|&index| self.c.store_back(self.variant, index)),
                );
            }
            body.extend(
                action.output.map(|output| Statement::Call(FunctionId::new(output.index()))),
            );
        }
        body.extend(self.steps(self.ecc.next_steps(state), state, stored)?);
        Some(body)
    }

    fn state_loop(&mut self, event: EntryId, entered: &[StateId]) -> Option<Vec<Statement>> {
        self.budget = None;
        let mut statements = vec![Statement::code("int next = -1;")];
        statements.extend(self.first_steps(event)?);
        let mut arms = Vec::new();
        for &state in entered {
            arms.push((
                format!("entered == {}", self.state_name(state)).into(),
                self.run(state, None)?,
            ));
        }
        let mut body: Vec<Statement> =
            ["const int entered = next;", "next = -1;", "RTFM_ITERATION();"]
                .map(Statement::code)
                .into();
        body.extend(choice(arms, Vec::new()));
        let arms_after = |&state: &StateId| {
            self.ecc
                .next_steps(state)
                .iter()
                .flat_map(|step| entered.binary_search(&step.target))
                .collect()
        };
        let is_finite = self.ecc.looping(entered, |state| self.ecc.next_steps(state)).is_none();
        let follows = is_finite.then(|| entered.iter().map(arms_after).collect());
        statements.push(Statement::Loop {
            head: "while (next >= 0)".into(),
            body,
            tail: None,
            follows,
        });
        Some(statements)
    }
}

fn choice(arms: Vec<(Rc<str>, Vec<Statement>)>, otherwise: Vec<Statement>) -> Vec<Statement> {
    if arms.is_empty() { otherwise } else { vec![Statement::Choice { arms, otherwise }] }
}
