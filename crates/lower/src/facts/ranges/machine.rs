//! The expressions of Structured Text, evaluated on ranges. `conditions` and `statements` add the
//! rest of the language to the [`Machine`].

use fun4_st::Type;
use fun4_st::tree::{Expr, ExprKind, Passing, Routine};
use rustc_hash::FxHashMap;

use super::budget::{Budget, GivenUp};
use super::operators;
use super::range::{Range, Selector, weight};
use super::widening::Widening;

/// How deep expressions, statements and calls may nest in one another, which limits the stack.
const DEEPEST_NESTING: usize = 300;

/// The ranges of a block's variables, and after them those of the routines that are running.
pub(super) type State = Vec<Range>;

/// A variable in a [`State`], or a part of one.
#[derive(Clone)]
pub(super) struct Place {
    slot: usize,
    path: Vec<Selector>,
}

/// What runs the code of one block.
pub(super) struct Machine<'a> {
    pub budget: &'a mut Budget,
    pub widening: Widening,
    /// What `--set` can store in the block's variables. It can do so between any two steps.
    set_from_outside: &'a FxHashMap<usize, Range>,
    /// Where the locals of the running routine are. One that is passed by reference is the
    /// caller's variable itself, so two names for one variable see each other's assignments.
    locals: Vec<Place>,
    depth: usize,
}

impl<'a> Machine<'a> {
    pub fn new(
        budget: &'a mut Budget,
        widening: Widening,
        set_from_outside: &'a FxHashMap<usize, Range>,
    ) -> Self {
        Self { budget, widening, set_from_outside, locals: Vec::new(), depth: 0 }
    }

    /// Takes one step that nests in the present one.
    pub fn nested<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, GivenUp>,
    ) -> Result<T, GivenUp> {
        self.budget.spend(1)?;
        if self.depth == DEEPEST_NESTING {
            return Err(GivenUp);
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    pub fn copy(&mut self, state: &State) -> Result<State, GivenUp> {
        self.budget.spend(1 + state.len() / 8)?;
        Ok(state.clone())
    }

    /// The range of the variable with this index in `state`.
    pub fn variable(&self, slot: usize, state: &State) -> Range {
        let set = self.set_from_outside.get(&slot);
        set.map_or_else(|| state[slot].clone(), |set| state[slot].join(set))
    }

    /// The range of an expression. Its effects are made in `state`.
    pub fn value(&mut self, expr: &Expr, state: &mut State) -> Result<Range, GivenUp> {
        self.budget.spend(weight(&expr.ty) - 1)?;
        Ok(self.nested(|machine| machine.evaluate(expr, state))?.within(&expr.ty))
    }

    fn evaluate(&mut self, expr: &Expr, state: &mut State) -> Result<Range, GivenUp> {
        Ok(match &expr.kind {
            ExprKind::Constant(value) => Range::of(value, &expr.ty),
            ExprKind::Member(slot) => self.variable(*slot, state),
            ExprKind::Local(index) => {
                let Place { slot, path } = &self.locals[*index];
                path.iter().fold(self.variable(*slot, state), |whole, part| whole.part(part))
            }
            ExprKind::Field(whole, _) | ExprKind::Element { array: whole, .. } => {
                self.value(whole, state)?.part(&self.selector(expr, state)?)
            }
            ExprKind::Choose(operands) => {
                let [condition, values @ ..] = &**operands;
                let (mut result, mut after) = (None::<Range>, None);
                let before = self.copy(state)?;
                for (branch, value) in self.branch(condition, before)?.into_iter().zip(values) {
                    let Some(mut branch) = branch else { continue };
                    let value = self.value(value, &mut branch)?;
                    result = Some(result.map_or(value.clone(), |other| other.join(&value)));
                    merge(&mut after, Some(branch));
                }
                *state = after.ok_or(GivenUp)?;
                result.ok_or(GivenUp)?
            }
            ExprKind::Call { routine, arguments, .. } => self.call(routine, arguments, state)?,
            ExprKind::Dispatch(inner_block, _) => {
                self.assign(inner_block, &Range::Any, state)?;
                Range::Any
            }
            ExprKind::Assign(sides) => {
                let value = self.value(&sides[1], state)?;
                self.assign(&sides[0], &value, state)?;
                value
            }
            _ => self.operation(expr, state)?,
        })
    }

    /// A node whose value follows from those of its operands.
    fn operation(&mut self, expr: &Expr, state: &mut State) -> Result<Range, GivenUp> {
        let operands = expr.operands().into_iter().map(|operand| self.value(operand, state));
        let operands = operands.collect::<Result<Vec<Range>, GivenUp>>()?;
        Ok(match (&expr.kind, &operands[..], expr.ty.elementary()) {
            (ExprKind::Sequence(_), [.., last], _) => last.clone(),
            (ExprKind::Aggregate(_), ..) => Range::Parts(operands.into()),
            (ExprKind::Convert(from), [value], _) => operators::convert(value, &from.ty, &expr.ty),
            (ExprKind::Unary(operator, _), [value], Some(ty)) => {
                operators::unary(*operator, value, ty)
            }
            (ExprKind::Binary(operator, _), [left, right], Some(ty)) => {
                operators::binary(*operator, left, right, ty)
            }
            (ExprKind::Overloaded(function, _) | ExprKind::Runtime(function, _), _, Some(ty)) => {
                operands.iter().for_each(|operand| self.widening.note(operand));
                operators::intrinsic(*function, &operands, ty)
            }
            _ => Range::Any,
        })
    }

    /// The parts that the access `expr` to a member or an element can mean.
    fn selector(&mut self, expr: &Expr, state: &mut State) -> Result<Selector, GivenUp> {
        match (&expr.kind, expr.operands().first().map(|whole| &whole.ty)) {
            (&ExprKind::Field(_, index), Some(Type::Struct(structure))) => {
                let count = structure.fields.len();
                Ok(Selector { first: index, last: index, count, outside: None })
            }
            (ExprKind::Element { index, checked, .. }, Some(Type::Array(array))) => {
                let (least, greatest) = self.value(index, state)?.integers().ok_or(GivenUp)?;
                let (low, high) = (i128::from(array.low), i128::from(array.high()));
                let offset = |index: i128| (index.clamp(low, high) - low) as usize;
                let can_miss = checked.is_some() && (least < low || greatest > high);
                let outside = can_miss.then(|| Range::zero(&array.element));
                let (first, last) = (offset(least), offset(greatest));
                Ok(Selector { first, last, count: array.length, outside })
            }
            _ => Err(GivenUp),
        }
    }

    fn place(&mut self, expr: &Expr, state: &mut State) -> Result<Place, GivenUp> {
        match &expr.kind {
            &ExprKind::Member(slot) => Ok(Place { slot, path: Vec::new() }),
            &ExprKind::Local(index) => Ok(self.locals[index].clone()),
            ExprKind::Field(whole, _) | ExprKind::Element { array: whole, .. } => {
                self.budget.spend(weight(&whole.ty))?;
                let mut place = self.place(whole, state)?;
                place.path.push(self.selector(expr, state)?);
                Ok(place)
            }
            ExprKind::Sequence(steps) => {
                let (last, before) = steps.split_last().ok_or(GivenUp)?;
                before.iter().try_for_each(|step| self.value(step, state).map(drop))?;
                self.place(last, state)
            }
            _ => Err(GivenUp),
        }
    }

    pub fn assign(&mut self, to: &Expr, value: &Range, state: &mut State) -> Result<(), GivenUp> {
        let Place { slot, path } = self.place(to, state)?;
        state[slot] = state[slot].with(&path, value);
        Ok(())
    }

    /// Makes the assignment of a sample, in which local 0 stands for `wire`.
    pub fn sample(
        &mut self,
        assignment: &Expr,
        wire: Range,
        state: &mut State,
    ) -> Result<(), GivenUp> {
        self.locals = vec![new_variable(wire, state)];
        self.value(assignment, state)?;
        state.pop();
        Ok(())
    }

    /// Runs a routine, and gives the range of its result.
    pub fn call(
        &mut self,
        routine: &Routine,
        arguments: &[Expr],
        state: &mut State,
    ) -> Result<Range, GivenUp> {
        let (height, mut arguments) = (state.len(), arguments.iter());
        let mut locals = Vec::new();
        for local in &routine.locals {
            self.budget.spend(weight(&local.ty))?;
            let argument = (local.passing != Passing::Not).then(|| arguments.next()).flatten();
            locals.push(match (argument, local.passing) {
                (Some(variable), Passing::ByReference) => self.place(variable, state)?,
                (Some(value), _) => new_variable(self.value(value, state)?, state),
                (None, _) => new_variable(Range::zero(&local.ty), state),
            });
        }
        let callers = std::mem::replace(&mut self.locals, locals);
        let before = self.copy(state)?;
        // A routine that never returns leaves no state, so that any will do.
        if let Some(after) = self.body(&routine.body, before)? {
            *state = after;
        }
        let result = match routine.result {
            Some(index) => {
                let result = Expr::new(routine.locals[index].ty.clone(), ExprKind::Local(index));
                self.value(&result, state)?
            }
            None => Range::Any,
        };
        self.locals = callers;
        state.truncate(height);
        Ok(result)
    }
}

fn new_variable(value: Range, state: &mut State) -> Place {
    state.push(value);
    Place { slot: state.len() - 1, path: Vec::new() }
}

/// Adds one more way to a point of the code. `None` stands for a way that is never taken.
pub(super) fn merge(known: &mut Option<State>, more: Option<State>) {
    match (known.as_mut(), more) {
        (Some(known), Some(more)) => {
            known.iter_mut().zip(&more).for_each(|(range, more)| *range = range.join(more));
        }
        (None, more) => *known = more,
        (Some(_), None) => {}
    }
}
