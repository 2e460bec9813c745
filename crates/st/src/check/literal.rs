//! Literals and initialisers, which take their type from their surroundings.

use fun4_diagnostics::{Checked, Code, Span, all, suggest};

use super::Checker;
use crate::syntax::{Binary, Expression, ExpressionKind, Name, Unary};
use crate::tree::{Expr, ExprKind};
use crate::{Elementary, Kind, Type, Value, fold};

/// How an expression without a type of its own is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loose {
    Integer,
    Real,
    Other,
}

/// The functions whose result is whichever integer type is wanted.
pub(super) const ANY_INTEGER_RESULT: &[&str] =
    &["LEN", "FIND", "TRUNC", "LOWER_BOUND", "UPPER_BOUND", "DAY_OF_WEEK"];

impl Expression {
    /// Whether this takes its type from its surroundings.
    pub fn is_untyped(&self) -> bool {
        self.looseness().is_some()
    }

    pub(super) fn looseness(&self) -> Option<Loose> {
        match &self.kind {
            ExpressionKind::Number(Value::Real(_)) => Some(Loose::Real),
            ExpressionKind::Number(_) => Some(Loose::Integer),
            ExpressionKind::Text { .. }
            | ExpressionKind::Array(_)
            | ExpressionKind::Struct { ty: None, .. } => Some(Loose::Other),
            ExpressionKind::Unary(_, operand) => operand.looseness(),
            ExpressionKind::Binary(operator, left, right) if !operator.compares() => {
                Some(right.looseness()?.max(left.looseness()?))
            }
            ExpressionKind::Call(callee, _) => match &callee.kind {
                ExpressionKind::Name(name) => {
                    let is_it = |known: &&str| known.eq_ignore_ascii_case(name);
                    ANY_INTEGER_RESULT.iter().any(is_it).then_some(Loose::Integer)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The exact value of arithmetic on integers that have no type.
    pub(super) fn plain_integer(&self) -> Option<i128> {
        match &self.kind {
            ExpressionKind::Number(value) => value.integer(),
            ExpressionKind::Unary(Unary::Negate, operand) => {
                fold::exact(Binary::Sub, 0, operand.plain_integer()?)
            }
            ExpressionKind::Binary(operator, left, right) => {
                let right = right.plain_integer()?;
                fold::exact(*operator, left.plain_integer()?, right)
            }
            _ => None,
        }
    }
}

impl Checker<'_> {
    /// A number of the wanted type, or else of the nearest type that holds it.
    pub(super) fn number(
        &self,
        number: &Value,
        wanted: Option<&Type>,
        span: Span,
    ) -> Checked<Expr> {
        let wanted = wanted.and_then(Type::elementary);
        let family = wanted.map(Elementary::kind).filter(|kind| *kind != Kind::Real);
        let kin = Elementary::ALL.iter().copied().filter(|each| Some(each.kind()) == family);
        let narrow = Elementary::ALL.iter().copied().filter(|each| each.is_integer());
        let narrow = narrow.filter(|_| wanted.is_some_and(Elementary::is_integer));
        let usual = match number {
            Value::Real(_) => &[Elementary::Lreal][..],
            _ => &[Elementary::Dint, Elementary::Lint, Elementary::Ulint],
        };
        let mut candidates =
            wanted.into_iter().chain(kin).chain(narrow).chain(usual.iter().copied());
        candidates.find_map(|ty| Some(Expr::constant(ty, fold::number_as(number, ty)?))).ok_or_else(
            || {
                self.fault(
                    Code::OutOfRange,
                    span,
                    "no integer type holds this number",
                    "use a real",
                )
            },
        )
    }

    pub(super) fn text(wide: bool, value: &Value, wanted: Option<&Type>) -> Expr {
        let length = if let Value::Text(units) = value { units.len() } else { 0 };
        let text = Expr::constant(Type::string(wide, length), value.clone());
        match (wanted, wanted.and_then(Type::text), value) {
            (Some(ty @ Type::Elementary(_)), Some((is_wide, _)), Value::Text(units))
                if length <= 1 && (is_wide || !wide) =>
            {
                Expr::integer(ty.clone(), units.first().map_or(0, |&unit| unit.into()))
            }
            // Older 4diac takes either kind of quotes for either kind of string.
            (_, Some((is_wide, _)), _) if is_wide != wide => {
                let length = value.to_text(wide).map_or(0, |text| text.len());
                text.convert(&Type::string(is_wide, length))
            }
            _ => text,
        }
    }

    pub(super) fn enumerator(&self, ty: &Type, name: &Name) -> Checked<Expr> {
        let values = if let Type::Enum(enumeration) = ty { &enumeration.values[..] } else { &[] };
        let index = values.iter().position(|value| value.eq_ignore_ascii_case(&name.value));
        index.map(|index| Expr::integer(ty.clone(), index as i128)).ok_or_else(|| {
            let help = suggest(&name.value, values, "use one of the values of an enumeration");
            self.fault(
                Code::UnknownName,
                name.span,
                format!("`{ty}` has no value `{}`", name.value),
                help,
            )
        })
    }

    pub(super) fn array(
        &mut self,
        runs: &[(usize, Vec<Expression>)],
        wanted: Option<&Type>,
        span: Span,
    ) -> Checked<Expr> {
        let lengths = runs.iter().map(|(count, items)| count.saturating_mul(items.len()));
        let length = lengths.fold(0, usize::saturating_add);
        let written: Vec<&Expression> = runs.iter().flat_map(|(_, items)| items).collect();
        let (ty, element, values) = match wanted {
            Some(ty @ Type::Array(array)) => {
                // The elements of an array of several dimensions may be listed flat.
                let mut element = &array.element;
                let is_flat = written.iter().all(|item| {
                    item.looseness().is_some_and(|loose| loose != Loose::Other)
                        || matches!(
                            item.kind,
                            ExpressionKind::Typed(..) | ExpressionKind::Text { .. }
                        )
                });
                while let (Type::Array(inner), true) = (element, is_flat) {
                    element = &inner.element;
                }
                (
                    ty.clone(),
                    element.clone(),
                    all(written.iter().map(|item| self.expect(item, element)))?,
                )
            }
            _ => {
                let values = self.alike(&written, None, "an array")?;
                let element = values[0].ty.clone();
                let ty = Type::array(element.clone(), 0, length.max(1));
                self.limit_size(&ty, span)?;
                (ty, element, values)
            }
        };
        let room = (ty.size() / element.size()) as usize;
        if length > room {
            let message = format!("`{ty}` has room for {room} elements, not for {length}");
            return Err(self.fault(
                Code::OutOfRange,
                span,
                message,
                "remove some, or widen the bounds",
            ));
        }
        let mut values = values.into_iter();
        let mut items = Vec::with_capacity(length);
        for (count, run) in runs {
            let run: Vec<Expr> = values.by_ref().take(run.len()).collect();
            items.extend(run.iter().cycle().take(count * run.len()).cloned());
        }
        Ok(fill(&ty, &element, &mut items.into_iter()))
    }

    pub(super) fn structure(
        &mut self,
        ty: Option<Type>,
        given: &[(Name, Expression)],
        span: Span,
    ) -> Checked<Expr> {
        let Some(Type::Struct(structure)) = &ty else {
            let message = match ty {
                Some(ty) => format!("expected `{ty}`, found a structure"),
                None => "the type of this structure is not known".to_owned(),
            };
            let help = "a structure can name its type, as in `Point#(x := 1)`";
            return Err(self.fault(Code::TypeMismatch, span, message, help));
        };
        let ty = Type::Struct(structure.clone());
        let initial =
            |field: &crate::Field| Expr::constant(field.ty.clone(), field.initial.clone());
        let mut fields: Vec<Expr> = structure.fields.iter().map(initial).collect();
        all(given.iter().map(|(name, value)| {
            let index = self.field_index(&ty, name)?;
            fields[index] = self.expect(value, &structure.fields[index].ty)?;
            Ok(())
        }))?;
        Ok(Expr::new(ty, ExprKind::Aggregate(fields)).folded())
    }
}

/// A value of `ty` whose parts of type `element` come from `items`, as long as there are any.
fn fill(ty: &Type, element: &Type, items: &mut dyn Iterator<Item = Expr>) -> Expr {
    match ty {
        Type::Array(array) if ty != element => {
            let elements =
                (0..array.length).map(|_| fill(&array.element, element, items)).collect();
            Expr::new(ty.clone(), ExprKind::Aggregate(elements)).folded()
        }
        _ => items.next().unwrap_or_else(|| Expr::constant(ty.clone(), ty.initial())),
    }
}
