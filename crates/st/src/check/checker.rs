//! The state of the checker, and its entry points. The other files of this folder hold its rules.

use std::collections::{HashMap, HashSet};

use fun4_diagnostics::{Checked, Code, Diagnostics, Reported, Span};

use super::{Globals, Scope, Table};
use crate::syntax::{self, Expression};
use crate::tree::{Expr, ExprKind, Local, Passing, Routine, Stmt};
use crate::{Type, Value};

/// Checks one routine, one declaration or one constant.
pub struct Checker<'a> {
    pub(super) globals: &'a dyn Globals,
    pub(super) scope: &'a Scope,
    pub(super) diagnostics: &'a Diagnostics,
    pub(super) routine: Routine,
    /// What each declared local stands for. A faulty declaration still takes its name.
    pub(super) names: Table<(String, Checked<Expr>)>,
    pub(super) temporaries: Temporaries,
    pub(super) open_loops: usize,
    /// The counters of the FOR loops around the statement that is being checked.
    pub(super) counters: Vec<Expr>,
}

/// The temporaries of a routine. A statement takes over those of the statements that have ended.
#[derive(Default)]
pub(super) struct Temporaries {
    /// Their indices among the routine's locals.
    pub locals: HashSet<usize>,
    pub in_use: Vec<Expr>,
    pub free: HashMap<Type, Vec<Expr>>,
}

impl<'a> Checker<'a> {
    /// A checker that resolves names in `scope` and `globals`, and reports faults to `diagnostics`.
    pub fn new(globals: &'a dyn Globals, scope: &'a Scope, diagnostics: &'a Diagnostics) -> Self {
        let routine = Routine::default();
        let (names, temporaries, counters) = Default::default();
        Self { globals, scope, diagnostics, routine, names, temporaries, open_loops: 0, counters }
    }

    /// Checks an algorithm of a block. Unlike a method, it may not declare parameters.
    pub fn algorithm(self, unit: &syntax::Unit) -> Checked<Routine> {
        let passed = |variable: &&syntax::Variable| variable.section.is_parameter();
        if let Some(parameter) = unit.variables.iter().find(passed) {
            let help = "declare it with VAR_TEMP, or in the interface of the block";
            let span = parameter.name.span;
            return Err(self.fault(Code::Misplaced, span, "an algorithm has no parameters", help));
        }
        self.unit(unit, &[])
    }

    /// Checks the guard of a transition. It gives a routine whose last statement assigns the
    /// condition to its BOOL result.
    pub fn guard(mut self, condition: &Expression) -> Checked<Routine> {
        let condition = self.expect(condition, &Type::BOOL)?;
        self.routine.name = "guard".to_owned();
        self.routine.result = Some(self.routine.locals.len());
        let result = self.local("holds", Type::BOOL, Passing::Not);
        let mut before = Vec::new();
        let assignment = result.assign(condition.after(&mut before));
        self.routine.body.push(Stmt::Evaluate(Expr::sequence(before, assignment)));
        Ok(self.routine)
    }

    /// Evaluates `expression` as a value of type `ty`. It is a fault if the expression does not
    /// widen to that type, or is not known at compile time.
    pub fn constant(&mut self, expression: &Expression, ty: &Type) -> Checked<Value> {
        let expr = self.expect(expression, ty)?;
        self.value_of(&expr, expression.span)
    }

    /// Evaluates a constant expression of any type, and returns that type with the value. A number
    /// without a type takes `hint` if that can hold it.
    pub fn any_constant(
        &mut self,
        expression: &Expression,
        hint: Option<&Type>,
    ) -> Checked<(Type, Value)> {
        let expr = self.expression(expression, hint)?;
        self.value_of(&expr, expression.span).map(|value| (expr.ty, value))
    }

    pub(super) fn value_of(&self, expr: &Expr, span: Span) -> Checked<Value> {
        expr.value().cloned().ok_or_else(|| {
            let help = "use only literals, constants, operators and conversions here";
            self.fault(
                Code::NotConstant,
                span,
                "this value is not known before the program runs",
                help,
            )
        })
    }

    pub(super) fn fault(
        &self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        self.diagnostics.add(code, span, message, help)
    }

    pub(super) fn local(&mut self, name: &str, ty: Type, passing: Passing) -> Expr {
        self.routine.locals.push(Local { name: name.to_owned(), ty: ty.clone(), passing });
        Expr::new(ty, ExprKind::Local(self.routine.locals.len() - 1))
    }
}
