//! The order of evaluation: each operand once, from left to right.
//!
//! C leaves the order of operands open, and the tree of a standard function may repeat, swap or
//! drop its arguments. Neither can be observed unless an operand has effects. So where one has, it
//! and the operands to its left are first stored in temporaries, and what remains has no effects:
//!
//! ```text
//! x := n * 10 + next();    becomes    kept := n * 10; kept_2 := next(); x := kept + kept_2;
//! ```
//!
//! An expression without effects is left as it is. Each function here appends the steps that must
//! run first to `before`.

use fun4_diagnostics::{Checked, Span};

use super::Checker;
use crate::syntax::Expression;
use crate::tree::{Expr, ExprKind, Passing};

/// clang refuses more than 256 nested parentheses, and one node of the tree can take several.
const TALLEST_EXPRESSION: u32 = 40;

impl Checker<'_> {
    /// Runs `check`, and then frees the temporaries that it took.
    pub(super) fn with_own_temporaries<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let held = self.temporaries.in_use.len();
        let result = check(self);
        for temporary in self.temporaries.in_use.split_off(held).into_iter().rev() {
            self.temporaries.free.entry(temporary.ty.clone()).or_default().push(temporary);
        }
        result
    }

    /// Whether `value` is a temporary or a part of one.
    pub(super) fn is_in_temporary(&self, value: &Expr) -> bool {
        match &value.root().kind {
            ExprKind::Sequence(steps) => {
                steps.last().is_some_and(|last| self.is_in_temporary(last))
            }
            ExprKind::Local(local) => self.temporaries.locals.contains(local),
            _ => false,
        }
    }

    /// Evaluates `value` now. The result keeps that value, whatever runs later.
    pub(super) fn keep(&mut self, value: Expr, before: &mut Vec<Expr>) -> Expr {
        let value = value.after(before);
        match value.kind {
            ExprKind::Constant(_) => return value,
            ExprKind::Local(local) if self.temporaries.locals.contains(&local) => return value,
            _ => {}
        }
        let free = self.temporaries.free.get_mut(&value.ty).and_then(Vec::pop);
        let kept = free.unwrap_or_else(|| {
            self.temporaries.locals.insert(self.routine.locals.len());
            self.local("kept", value.ty.clone(), Passing::Not)
        });
        self.temporaries.in_use.push(kept.clone());
        before.push(kept.clone().assign(value));
        kept
    }

    /// Runs the effects of `value` now. The result has none, but may still read variables.
    pub(super) fn settle(&mut self, value: Expr, before: &mut Vec<Expr>) -> Expr {
        let value = value.after(before);
        if value.has_effects() { self.keep(value, before) } else { value }
    }

    /// A stand-in for `value` that costs nothing to use many times.
    pub(super) fn once(&mut self, value: Expr, before: &mut Vec<Expr>) -> Expr {
        match value.kind {
            ExprKind::Member(_) | ExprKind::Local(_) => value,
            _ => self.keep(value, before),
        }
    }

    /// Evaluates the indices of a variable now. The result names that element, whatever runs later.
    pub(super) fn pin(&mut self, place: Expr, before: &mut Vec<Expr>) -> Expr {
        let place = place.after(before);
        match place.kind {
            ExprKind::Field(whole, field) => self.pin(*whole, before).field(field),
            ExprKind::Element { array, index, checked } => {
                let array = self.pin(*array, before).into();
                let index = self.keep(*index, before).into();
                Expr::new(place.ty, ExprKind::Element { array, index, checked })
            }
            _ => place,
        }
    }

    /// Turns values, each with the place where it is written, into operands without effects. The
    /// effects go to `before`, in the order in which they are written.
    pub(super) fn in_written_order(
        &mut self,
        operands: impl IntoIterator<Item = (Span, Expr)>,
        before: &mut Vec<Expr>,
    ) -> Vec<Expr> {
        let (spans, mut values): (Vec<Span>, Vec<Expr>) = operands.into_iter().unzip();
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by_key(|&at| spans[at].start);
        if let Some(last) = order.iter().rposition(|&at| values[at].has_effects()) {
            for &at in &order[..last] {
                values[at] = self.keep(values[at].take(), before);
            }
            values[order[last]] = self.settle(values[order[last]].take(), before);
        }
        values
    }

    /// Builds an expression from the `values` of `operands`, which are evaluated as written.
    pub(super) fn combine(
        &mut self,
        operands: &[&Expression],
        values: Vec<Expr>,
        build: impl FnOnce(&mut Self, Vec<Expr>) -> Checked<Expr>,
    ) -> Checked<Expr> {
        let mut before = Vec::new();
        let spans = operands.iter().map(|operand| operand.span);
        let values = self.in_written_order(spans.zip(values), &mut before);
        Ok(Expr::sequence(before, build(self, values)?))
    }

    /// Prepares an array, a string or a bit string and an index into it, so that neither has
    /// effects. A variable is read after all its indices are known.
    pub(super) fn with_index(
        &mut self,
        whole: Expr,
        index: Expr,
        before: &mut Vec<Expr>,
    ) -> (Expr, Expr) {
        let whole = match (index.has_effects(), whole.is_place()) {
            (false, _) => self.settle(whole, before),
            (true, true) => self.pin(whole, before),
            (true, false) => self.keep(whole, before),
        };
        (whole, self.settle(index, before))
    }

    /// Returns `value`, by way of a temporary if it nests too deep for a C compiler.
    pub(super) fn shallow(&mut self, value: Expr) -> Expr {
        if value.height() <= TALLEST_EXPRESSION || value.is_place() {
            return value;
        }
        let mut before = Vec::new();
        let kept = self.keep(value, &mut before);
        Expr::sequence(before, kept)
    }

    /// Joins one or more values without effects from the left, as in `(a + b) + c`.
    pub(super) fn chain(
        &mut self,
        mut values: Vec<Expr>,
        join: impl Fn(&Self, Expr, Expr) -> Checked<Expr>,
    ) -> Checked<Expr> {
        let (mut before, mut joined) = (Vec::new(), values.remove(0));
        for next in values {
            let left = self.shallow(joined).after(&mut before);
            joined = join(self, left, next)?;
        }
        Ok(Expr::sequence(before, joined))
    }
}
