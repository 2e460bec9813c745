//! Operators, and the one type that their operands are brought to.

use fun4_diagnostics::{Checked, Code, Reported, Span, all};

use super::Checker;
use super::literal::Loose;
use crate::syntax::{Binary, Expression, Unary};
use crate::tree::Expr;
use crate::{Elementary, Generic, Kind, Type};

impl Checker<'_> {
    /// Checks the operands that have a type first, and gives the others that type, as 4diac does.
    fn operands(&mut self, operands: &[&Expression], wanted: Option<&Type>) -> Checked<Vec<Expr>> {
        let looseness: Vec<Option<Loose>> = operands.iter().map(|each| each.looseness()).collect();
        let mut peer: Option<Type> = None;
        let typed = all(operands.iter().zip(&looseness).map(|(operand, loose)| {
            if loose.is_some() {
                return Ok(None);
            }
            let value = self.expression(operand, wanted.or(peer.as_ref()))?;
            peer = Some(
                peer.as_ref().and_then(|peer| peer.common(&value.ty)).unwrap_or(value.ty.clone()),
            );
            Ok(Some(value))
        }))?;
        let real = wanted.filter(|ty| ty.kind() == Some(Kind::Real));
        let all_integers = looseness.iter().all(|loose| *loose == Some(Loose::Integer));
        all(operands.iter().zip(looseness).zip(typed).map(|((operand, loose), typed)| {
            let wanted = match &peer {
                Some(peer) if peer.is_integer() && loose == Some(Loose::Real) => real,
                Some(peer) => Some(peer),
                None if all_integers && real.is_some() => Some(&Type::Elementary(Elementary::Int)),
                None => wanted,
            };
            typed.map_or_else(|| self.expression(operand, wanted), Ok)
        }))
    }

    /// Operands brought to one type. `what` names their user in a message.
    pub(super) fn alike(
        &mut self,
        operands: &[&Expression],
        wanted: Option<&Type>,
        what: &str,
    ) -> Checked<Vec<Expr>> {
        let values = self.operands(operands, wanted)?;
        let mut ty = values[0].ty.clone();
        for (value, operand) in values.iter().zip(operands) {
            ty = ty
                .common(&value.ty)
                .ok_or_else(|| self.mismatch(what, &ty, &value.ty, operand.span))?;
        }
        Ok(values.into_iter().map(|value| value.convert(&ty)).collect())
    }

    fn mismatch(&self, what: &str, left: &Type, right: &Type, span: Span) -> Reported {
        let help = "convert one side with a function such as DINT_TO_REAL or INT_TO_WORD";
        self.fault(
            Code::TypeMismatch,
            span,
            format!("{what} cannot combine `{left}` and `{right}`"),
            help,
        )
    }

    pub(super) fn unary(
        &mut self,
        operator: Unary,
        operand: &Expression,
        wanted: Option<&Type>,
    ) -> Checked<Expr> {
        let generic = if operator == Unary::Not { Generic::BIT } else { Generic::MAGNITUDE };
        Ok(Expr::unary(operator, self.member_of(operand, generic, wanted)?))
    }

    /// An operator, or its function with two or more arguments.
    pub(super) fn operation(
        &mut self,
        operator: Binary,
        operands: &[&Expression],
        wanted: Option<&Type>,
    ) -> Checked<Expr> {
        let span = operands[0].span.to(operands[operands.len() - 1].span);
        if operator == Binary::Power {
            let base = self.member_of(operands[0], Generic::REAL, wanted)?;
            let exponent = self.member_of(operands[1], Generic::NUM, Some(&base.ty))?;
            let ty = base.ty.clone();
            let [base, exponent] = [base, exponent].map(|value| value.convert(&Type::LREAL));
            return Ok(Expr::binary(operator, base, exponent).convert(&ty));
        }
        let smallest_bits = Type::from(Elementary::Byte);
        let wanted = match operator {
            Binary::And | Binary::Or | Binary::Xor => {
                wanted.filter(|ty| Generic::BIT.admits(ty)).or(Some(&smallest_bits))
            }
            _ if operator.compares() => None,
            _ => wanted.filter(|ty| ty.is_number()),
        };
        let mut values = self.operands(operands, wanted)?;
        let mut left = values.remove(0);
        if !operator.compares() || values.len() == 1 {
            return values
                .into_iter()
                .try_fold(left, |left, right| self.apply(operator, left, right, span));
        }
        let (mut before, mut holds) = (Vec::new(), None);
        for right in values {
            let right = self.once(right, &mut before);
            let pair =
                self.apply(operator, std::mem::replace(&mut left, right.clone()), right, span)?;
            holds = Some(match holds {
                Some(earlier) => Expr::binary(Binary::And, earlier, pair),
                None => pair,
            });
        }
        Ok(Expr::sequence(before, holds.unwrap_or(left)))
    }

    pub(super) fn apply(
        &self,
        operator: Binary,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Checked<Expr> {
        let (left_type, right_type) = (left.ty.clone(), right.ty.clone());
        let result = match left.ty.common(&right.ty) {
            Some(ty) if operator.compares() => compare(operator, left, right, &ty),
            Some(ty) if applies(operator, &ty) => {
                Some(Expr::binary(operator, left.convert(&ty), right.convert(&ty)))
            }
            _ => time_arithmetic(operator, left, right),
        };
        let what = format!("`{}`", operator.symbol());
        result.ok_or_else(|| self.mismatch(&what, &left_type, &right_type, span))
    }
}

fn applies(operator: Binary, ty: &Type) -> bool {
    match operator {
        Binary::And | Binary::Or | Binary::Xor => Generic::BIT.admits(ty),
        Binary::Add | Binary::Sub => Generic::MAGNITUDE.admits(ty),
        Binary::Mod => ty.is_integer(),
        _ => ty.is_number(),
    }
}

fn compare(operator: Binary, left: Expr, right: Expr, ty: &Type) -> Option<Expr> {
    if let Type::String { .. } = ty {
        let order =
            Expr::runtime(Elementary::Dint, "compare", vec![as_string(left), as_string(right)]);
        return Some(Expr::binary(operator, order, Expr::integer(Elementary::Dint, 0)));
    }
    let [left, right] = [left, right].map(|value| value.convert(ty));
    if ty.is_scalar() {
        return Some(Expr::binary(operator, left, right));
    }
    let equal = Expr::runtime(Type::BOOL, "equal", vec![left.described(), right.described()]);
    match operator {
        Binary::Eq => Some(equal),
        Binary::Ne => Some(Expr::unary(Unary::Not, equal)),
        _ => None,
    }
}

/// A character as a string of length 1. A string stays as it is.
pub(super) fn as_string(value: Expr) -> Expr {
    match value.ty.text() {
        Some((wide, capacity)) => value.convert(&Type::string(wide, capacity)),
        None => value,
    }
}

/// Arithmetic that mixes times, dates and numbers. All of it works on nanoseconds.
fn time_arithmetic(operator: Binary, left: Expr, right: Expr) -> Option<Expr> {
    use Binary::{Add, Div, Mul, Sub};
    use Kind::{Date, DateAndTime, Duration, Real, Signed, TimeOfDay, Unsigned};
    let (a, b) = (left.ty.elementary()?, right.ty.elementary()?);
    let kind = match (operator, a.kind(), b.kind()) {
        (Mul, Signed | Unsigned | Real, Duration) => return time_arithmetic(Mul, right, left),
        (Mul | Div, Duration, Real) => {
            let real =
                Expr::binary(operator, left.convert(&Type::LREAL), right.convert(&Type::LREAL));
            return Some(Expr::runtime(Type::LINT, "truncate", vec![real]).convert(&a.into()));
        }
        (Mul | Div, Duration, Signed | Unsigned) => Duration,
        (Add | Sub, moment @ (TimeOfDay | DateAndTime), Duration) => moment,
        (Sub, Date | TimeOfDay | DateAndTime, other) if other == a.kind() => Duration,
        _ => return None,
    };
    let is_long = a.is_long() || b.is_long();
    let ty = Elementary::ALL.iter().find(|ty| ty.kind() == kind && ty.is_long() == is_long)?;
    let nanos = Expr::binary(operator, left.convert(&Type::LINT), right.convert(&Type::LINT));
    Some(nanos.convert(&(*ty).into()))
}
