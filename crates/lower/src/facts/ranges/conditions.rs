//! Conditions, and what each of their outcomes tells of the variables in them.

use fun4_st::Type;
use fun4_st::tree::{Binary, Expr, ExprKind, Routine, Stmt, Unary};

use super::budget::GivenUp;
use super::machine::{Machine, State, merge};
use super::operators::{assuming, convert};
use super::range::Range;

/// The state where a condition holds, and the state where it does not. `None` for an outcome that
/// it cannot have.
pub(super) type Outcomes = [Option<State>; 2];

impl Machine<'_> {
    /// The outcomes of the guard of a transition.
    pub fn guard(&mut self, guard: &Routine, mut state: State) -> Result<Outcomes, GivenUp> {
        if let ([_result], [Stmt::Evaluate(Expr { kind: ExprKind::Assign(sides), .. })]) =
            (&guard.locals[..], &guard.body[..])
        {
            return self.branch(&sides[1], state);
        }
        let truth = self.call(guard, &[], &mut state)?;
        self.split(&truth, state)
    }

    pub fn branch(&mut self, condition: &Expr, state: State) -> Result<Outcomes, GivenUp> {
        self.nested(|machine| machine.outcomes(condition, state))
    }

    fn outcomes(&mut self, condition: &Expr, mut state: State) -> Result<Outcomes, GivenUp> {
        match &condition.kind {
            ExprKind::Sequence(steps) => {
                let (last, before) = steps.split_last().ok_or(GivenUp)?;
                before.iter().try_for_each(|step| self.value(step, &mut state).map(drop))?;
                self.branch(last, state)
            }
            _ if condition.has_effects() => {
                let truth = self.value(condition, &mut state)?;
                self.split(&truth, state)
            }
            ExprKind::Unary(Unary::Not, opposite) => {
                let [holds, fails] = self.branch(opposite, state)?;
                Ok([fails, holds])
            }
            ExprKind::Binary(operator @ (Binary::And | Binary::Or), sides) => {
                // The outcome of the left side that leaves the decision to the right side.
                let open = usize::from(*operator == Binary::Or);
                let mut outcomes = self.branch(&sides[0], state)?;
                if let Some(state) = outcomes[open].take() {
                    for (known, more) in outcomes.iter_mut().zip(self.branch(&sides[1], state)?) {
                        merge(known, more);
                    }
                }
                Ok(outcomes)
            }
            ExprKind::Binary(operator, sides) if operator.compares() => {
                self.compare(*operator, sides.each_ref(), state)
            }
            _ => self.compare(Binary::Eq, [condition, &Expr::integer(Type::BOOL, 1)], state),
        }
    }

    fn split(&mut self, truth: &Range, state: State) -> Result<Outcomes, GivenUp> {
        let (only, copy) = (truth.only_integer(), self.copy(&state)?);
        Ok([(only != Some(0)).then_some(copy), (only != Some(1)).then_some(state)])
    }

    fn compare(
        &mut self,
        operator: Binary,
        sides: [&Expr; 2],
        mut state: State,
    ) -> Result<Outcomes, GivenUp> {
        let (left, right) = (self.value(sides[0], &mut state)?, self.value(sides[1], &mut state)?);
        self.widening.note(&left);
        self.widening.note(&right);
        let mut outcome = |holds: bool| {
            let Some(ranges) = assuming(operator, holds, &left, &right) else { return Ok(None) };
            let mut state = self.copy(&state)?;
            for (side, range) in sides.into_iter().zip(&ranges) {
                self.narrow(side, range, &mut state)?;
            }
            Ok(Some(state))
        };
        Ok([outcome(true)?, outcome(false)?])
    }

    /// Notes that `expr`, which has no effects, lies in `range`.
    fn narrow(&mut self, expr: &Expr, range: &Range, state: &mut State) -> Result<(), GivenUp> {
        if let ExprKind::Convert(from) = &expr.kind {
            let before = self.value(from, state)?;
            if before.integers().is_some() && convert(&before, &from.ty, &expr.ty) == before {
                return self.narrow(from, range, state);
            }
        } else if expr.is_place() {
            self.assign(expr, range, state)?;
        }
        Ok(())
    }
}
