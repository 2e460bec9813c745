//! A BOOL that is a part of an ECC's state, as `Q` is in a latch that emits only when it changes.

use fun4_base::Id;
use fun4_network::{AlgorithmCode, AlgorithmId, GuardId, Role, VariableId, Variant};
use fun4_st::Value;
use fun4_st::tree::{Expr, ExprKind, Routine, Stmt, Unary};

/// A variable that only the block's own algorithms write, and that a guard tests by itself.
pub(super) struct Latch<'a> {
    variant: &'a Variant,
    member: usize,
}

/// The two sides of each statement of `routine`, if all are assignments without any other effect.
fn assignments(routine: &Routine) -> Option<Vec<&[Expr; 2]>> {
    let statements = routine.body.iter().map(|statement| match statement {
        Stmt::Evaluate(Expr { kind: ExprKind::Assign(sides), .. })
            if matches!(sides[0].kind, ExprKind::Member(_) | ExprKind::Local(_))
                && !sides[1].has_effects() =>
        {
            Some(&**sides)
        }
        _ => None,
    });
    statements.collect()
}

/// The condition of a guard that does nothing else.
fn condition(guard: &Routine) -> Option<&Expr> {
    match assignments(guard)?[..] {
        [[Expr { kind: ExprKind::Local(_), .. }, condition]] => Some(condition),
        _ => None,
    }
}

impl<'a> Latch<'a> {
    /// The latch of a block whose algorithms and guards are all that plain, if it has one.
    pub fn of(variant: &'a Variant) -> Option<Self> {
        let is_plain = |code: &AlgorithmCode| match code {
            AlgorithmCode::St(routine) => assignments(routine).is_some(),
            AlgorithmCode::C(_) => false,
        };
        let conditions = variant.guards.values().map(|guard| condition(guard));
        let conditions: Vec<&Expr> = conditions.collect::<Option<_>>()?;
        let tested = conditions.into_iter().filter_map(|condition| match &condition.kind {
            ExprKind::Unary(Unary::Not, opposite) => Some(&opposite.kind),
            ExprKind::Member(_) => Some(&condition.kind),
            _ => None,
        });
        let mut members = tested.filter_map(|kind| match *kind {
            ExprKind::Member(member) => Some(member),
            _ => None,
        });
        let member = members.find(|&member| {
            let pin = variant.ty.interface.data.get(VariableId::new(member));
            pin.is_none_or(|pin| pin.role == Role::Output)
        })?;
        variant.algorithms.values().all(is_plain).then_some(Self { variant, member })
    }

    /// The value of a BOOL expression while the latch is `value`. `None` if that is not known.
    fn truth(&self, expression: &Expr, value: Option<bool>) -> Option<bool> {
        match &expression.kind {
            ExprKind::Constant(Value::Integer(constant)) => Some(*constant != 0),
            ExprKind::Member(member) if *member == self.member => value,
            ExprKind::Unary(Unary::Not, opposite) => Some(!self.truth(opposite, value)?),
            _ => None,
        }
    }

    pub fn holds(&self, guard: GuardId, value: Option<bool>) -> Option<bool> {
        self.truth(condition(&self.variant.guards[guard])?, value)
    }

    /// The latch's value after an algorithm.
    pub fn after(&self, algorithm: AlgorithmId, mut value: Option<bool>) -> Option<bool> {
        let AlgorithmCode::St(routine) = &self.variant.algorithms[algorithm] else { return None };
        for [place, assigned] in assignments(routine)? {
            if matches!(place.kind, ExprKind::Member(member) if member == self.member) {
                value = self.truth(assigned, value);
            }
        }
        value
    }
}
