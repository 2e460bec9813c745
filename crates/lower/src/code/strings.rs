//! The expressions of Structured Text that give strings.

use fun4_rtfm::{Characters, Expression, Overload, StringOperation};
use fun4_st::Value;
use fun4_st::tree::{Expr, ExprKind};

use super::writer::Writer;

impl Writer<'_, '_> {
    /// A computed or constant string, as a value of its own type.
    pub(super) fn string(&mut self, expr: &Expr) -> Expression {
        let copy = StringOperation::Copy(self.code.data_type(&expr.ty), self.view(expr));
        Expression::String(copy.into())
    }

    /// A view of a string, which copies no characters where they are stored already.
    pub(super) fn view(&mut self, expr: &Expr) -> Expression {
        self.code.support.has_strings = true;
        let (is_wide, capacity) = expr.ty.text().unwrap_or_default();
        let operation = match &expr.kind {
            ExprKind::Constant(Value::Text(units)) => {
                StringOperation::Literal(Characters { units: units.clone(), is_wide })
            }
            ExprKind::Convert(from) if from.ty.is_scalar() => {
                StringOperation::Character { value: self.value(from), is_wide }
            }
            ExprKind::Convert(from) if from.ty.text().is_some_and(|(_, most)| most <= capacity) => {
                return self.view(from);
            }
            ExprKind::Convert(from) => StringOperation::Cut(self.view(from), capacity),
            ExprKind::Overloaded(intrinsic, arguments) => {
                return self.intrinsic(*intrinsic, Overload::String, None, arguments);
            }
            ExprKind::Runtime(intrinsic, arguments) => {
                self.count_copy(&expr.ty);
                let buffer =
                    Expression::String(StringOperation::Buffer { capacity, is_wide }.into());
                return self.intrinsic(*intrinsic, Overload::Only, Some(buffer), arguments);
            }
            _ => StringOperation::View(self.code.data_type(&expr.ty), self.place(expr)),
        };
        Expression::String(operation.into())
    }
}
