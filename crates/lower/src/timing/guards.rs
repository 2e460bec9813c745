//! The time to try the guard of a transition.

use fun4_base::Duration;
use fun4_platform::{Costs, Work};
use fun4_st::tree::{Binary, Expr, ExprKind, Routine, Stmt};
use fun4_st::{Kind, Type};

/// The longest time of a guard, or `None` if fun4 cannot tell. Where fun4's own code counts as
/// taking no time, a guard takes none either, unless it calls a function of the user's.
pub(super) fn guard_time(costs: Costs<'_>, guard: &Routine) -> Option<Duration> {
    let is_call = |part: &Expr| matches!(part.kind, ExprKind::Call { .. } | ExprKind::Dispatch(..));
    let mut work = Vec::new();
    for statement in &guard.body {
        let Stmt::Evaluate(expression) = statement else { return None };
        if costs.counts_work() {
            add_operations(expression, &mut work)?;
        } else if expression.any(&is_call) {
            return None;
        }
    }
    Some(costs.time(work).unwrap_or_default())
}

/// Adds the operations of an expression to `work`. `None` if it divides, rounds a real, handles
/// text or calls a function, whose time only the user can state.
fn add_operations(expression: &Expr, work: &mut Vec<Work>) -> Option<()> {
    let is_real = |ty: &Type| ty.kind() == Some(Kind::Real);
    let operands = expression.operands();
    let takes_real = operands.iter().any(|operand| is_real(&operand.ty));
    work.push(match &expression.kind {
        ExprKind::Constant(_)
        | ExprKind::Member(_)
        | ExprKind::Local(_)
        | ExprKind::Field(..)
        | ExprKind::Element { .. } => Work::IntegerOperation,
        _ if !operands.iter().all(|operand| operand.ty.is_scalar()) => return None,
        ExprKind::Assign(_) | ExprKind::Sequence(_) | ExprKind::Choose(_) => Work::IntegerOperation,
        ExprKind::Binary(Binary::Div | Binary::Mod | Binary::Power, _) => return None,
        ExprKind::Convert(_) if is_real(&expression.ty) => Work::RealOperation,
        ExprKind::Unary(..) | ExprKind::Binary(..) if takes_real => Work::RealOperation,
        ExprKind::Binary(Binary::Mul, _) => Work::IntegerProduct,
        ExprKind::Unary(..) | ExprKind::Binary(..) | ExprKind::Convert(_) if !takes_real => {
            Work::IntegerOperation
        }
        _ => return None,
    });
    operands.into_iter().try_for_each(|operand| add_operations(operand, work))
}
