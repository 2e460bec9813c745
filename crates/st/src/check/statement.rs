//! Statements. A fault in one does not hide those in the next.

use fun4_diagnostics::{Checked, Code, Span, all};

use super::Checker;
use crate::syntax::{Binary, Bounds, Expression, ExpressionKind, Statement};
use crate::tree::{Expr, Stmt};
use crate::{Generic, Type};

impl Checker<'_> {
    pub(super) fn statements(&mut self, statements: &[Statement]) -> Checked<Vec<Stmt>> {
        let lists = all(statements.iter().map(|statement| self.statement(statement)))?;
        Ok(lists.into_iter().flatten().collect())
    }

    fn statement(&mut self, statement: &Statement) -> Checked<Vec<Stmt>> {
        let checked = match statement {
            Statement::Case { selector, arms, otherwise } => {
                return self.case(selector, arms, otherwise);
            }
            Statement::Assign(target, value) => {
                // A literal says nothing about the type of a generic output.
                let is_open = self.member_named(target).is_some_and(|member| {
                    matches!(self.scope.members[member].kind, super::MemberKind::Open)
                });
                if is_open && value.is_untyped() {
                    return Ok(Vec::new());
                }
                let mut source =
                    |checker: &mut Self, ty: Option<&Type>| checker.expression(value, ty);
                Stmt::Evaluate(self.store(target, value.span, &mut source)?)
            }
            Statement::Call(call) => Stmt::Evaluate(match &call.kind {
                ExpressionKind::Call(callee, arguments) => {
                    self.call(callee, arguments, None, call.span)?.0
                }
                _ => self.expression(call, None)?,
            }),
            Statement::If(arms, otherwise) => {
                let arms = all(arms.iter().map(|(condition, body)| {
                    let (condition, body) =
                        (self.expect(condition, &Type::BOOL), self.statements(body));
                    Ok((condition?, body?))
                }));
                let otherwise = self.statements(otherwise);
                Stmt::If(arms?, otherwise?)
            }
            Statement::For { counter, bounds, step, body } => {
                let (head, body) =
                    (self.range(counter, bounds, step.as_ref()), self.loop_body(body));
                let span = step.as_ref().unwrap_or(counter).span;
                head.and_then(|(counter, range)| {
                    Ok(Stmt::For { counter, range, body: body?, span })
                })?
            }
            Statement::While(condition, body) => {
                let (condition, body) = (self.expect(condition, &Type::BOOL), self.loop_body(body));
                Stmt::While(condition?, body?)
            }
            Statement::Repeat(body, condition) => {
                let (body, condition) = (self.loop_body(body), self.expect(condition, &Type::BOOL));
                Stmt::Repeat(body?, condition?)
            }
            Statement::Exit(span) => self.inside_loop(*span).map(|()| Stmt::Exit)?,
            Statement::Continue(span) => self.inside_loop(*span).map(|()| Stmt::Continue)?,
            Statement::Return => Stmt::Return,
        };
        Ok(vec![checked])
    }

    fn inside_loop(&self, span: Span) -> Checked<()> {
        if self.open_loops > 0 {
            return Ok(());
        }
        Err(self.fault(
            Code::Misplaced,
            span,
            "this stands outside a loop",
            "use RETURN to leave early",
        ))
    }

    fn loop_body(&mut self, body: &[Statement]) -> Checked<Vec<Stmt>> {
        self.open_loops += 1;
        let body = self.statements(body);
        self.open_loops -= 1;
        body
    }

    fn range(
        &mut self,
        counter: &Expression,
        bounds: &[Expression; 2],
        step: Option<&Expression>,
    ) -> Checked<(Expr, Box<[Expr; 3]>)> {
        self.member_of(counter, Generic::INT, None)?;
        let counter = self.variable(counter)?;
        let [first, last] = bounds.each_ref().map(|bound| self.expect(bound, &counter.ty));
        let step = step.map_or(Ok(Expr::integer(Type::LINT, 1)), |step| self.count(step));
        Ok((counter, [first?, last?, step?].into()))
    }

    /// A CASE is a chain of comparisons with a selector that is evaluated once.
    fn case(
        &mut self,
        selector: &Expression,
        arms: &[(Vec<Bounds>, Vec<Statement>)],
        otherwise: &[Statement],
    ) -> Checked<Vec<Stmt>> {
        let mut before = Vec::new();
        let selector = self.expression(selector, None).map(|value| self.once(value, &mut before));
        let arms = all(arms.iter().map(|(labels, body)| {
            let body = self.statements(body);
            let selector = selector.clone()?;
            let matches = all(labels.iter().map(|label| self.label(&selector, label)))?;
            Ok((any_of(matches), body?))
        }));
        let otherwise = self.statements(otherwise);
        selector?;
        Ok(before.into_iter().map(Stmt::Evaluate).chain([Stmt::If(arms?, otherwise?)]).collect())
    }

    fn label(&mut self, selector: &Expr, label: &Bounds) -> Checked<Expr> {
        let mut compare = |operator: Binary, bound: &Expression| {
            let value = self.expression(bound, Some(&selector.ty))?;
            self.apply(operator, selector.clone(), value, bound.span)
        };
        match &label.high {
            Some(high) => Ok(Expr::binary(
                Binary::And,
                compare(Binary::Ge, &label.low)?,
                compare(Binary::Le, high)?,
            )),
            None => compare(Binary::Eq, &label.low),
        }
    }
}

/// The OR of one or more conditions, as a tree of logarithmic depth.
fn any_of(mut conditions: Vec<Expr>) -> Expr {
    if conditions.len() == 1 {
        return conditions.remove(0);
    }
    let later = conditions.split_off(conditions.len().div_ceil(2));
    Expr::binary(Binary::Or, any_of(conditions), any_of(later))
}
