//! The constructors of expressions that add conversions and fold constants.

use fun4_diagnostics::Span;

use super::{Binary, Expr, ExprKind, Local, Passing, Routine, Stmt, Unary};
use crate::{ArrayType, Elementary, Intrinsic, Kind, Type, Value, fold};

impl Expr {
    /// A call of an intrinsic that has only one form, with a result of type `ty`. It is folded to a
    /// constant where that is possible.
    pub fn runtime(ty: impl Into<Type>, intrinsic: Intrinsic, arguments: Vec<Self>) -> Self {
        Self::new(ty, ExprKind::Runtime(intrinsic, arguments)).folded()
    }

    /// Wraps this value in an [`ExprKind::Described`], for an intrinsic that takes any type.
    pub fn described(self) -> Self {
        Self::new(self.ty.clone(), ExprKind::Described(self.into()))
    }

    /// Applies a prefix operator to `operand`, whose type the result has. A constant is folded.
    pub fn unary(operator: Unary, operand: Self) -> Self {
        operand.map(|value| {
            Self::new(value.ty.clone(), ExprKind::Unary(operator, value.into())).folded()
        })
    }

    /// Applies an operator to two scalars of one type. The result has that type, or is a BOOL for a
    /// comparison. Constants are folded.
    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        let ty = if operator.compares() { Type::BOOL } else { left.ty.clone() };
        Self::new(ty, ExprKind::Binary(operator, [left, right].into())).folded()
    }

    /// The field with this index. `self` must be a structure.
    pub fn field(self, index: usize) -> Self {
        let Type::Struct(structure) = &self.ty else { return self };
        let ty = structure.fields[index].ty.clone();
        self.map(|whole| Self::new(ty, ExprKind::Field(whole.into(), index)).folded())
    }

    /// The element at `index` of this array, whose type is `array`. `checked` is the place to
    /// report an index that is out of range, or `None` if the index needs no check.
    pub fn element(self, array: &ArrayType, index: Self, checked: Option<Span>) -> Self {
        let kind = ExprKind::Element { array: self.into(), index: index.into(), checked };
        Self::new(array.element.clone(), kind).folded()
    }

    /// An assignment of `value` to this variable. The type of `value` must widen to that of the
    /// variable, and the conversion is added here.
    pub fn assign(self, value: Self) -> Self {
        let value = match (&self.ty, &value.ty) {
            (Type::Array(_), Type::Array(_)) if self.ty != value.ty => self.clone().overlay(value),
            _ => value.convert(&self.ty),
        };
        Self::new(self.ty.clone(), ExprKind::Assign([self, value].into()))
    }

    /// An expression that evaluates the steps `before` in order and then gives `last`. Without
    /// steps it is just `last`.
    pub fn sequence(mut before: Vec<Self>, last: Self) -> Self {
        if before.is_empty() {
            return last;
        }
        let last = last.after(&mut before);
        let ty = last.ty.clone();
        before.push(last);
        Self::new(ty, ExprKind::Sequence(before))
    }

    /// Converts this value to `target`. It does any conversion that [`Type::converts_to`] allows,
    /// and those between times and numbers.
    pub fn convert(self, target: &Type) -> Self {
        use crate::Kind::{Date, DateAndTime, TimeOfDay};
        let is_string = |ty: &Type| matches!(ty, Type::String { .. });
        let through = |ty: Type, intrinsic, value: Self| {
            Self::runtime(ty, intrinsic, vec![value]).convert(target)
        };
        match (self.ty.text(), target.text()) {
            _ if self.ty == *target => self,
            _ if matches!(self.kind, ExprKind::Sequence(_)) => {
                self.map(|value| value.convert(target))
            }
            _ if matches!(target, Type::Array(_)) => {
                Self::constant(target.clone(), target.initial()).overlay(self)
            }
            (Some((from, _)), Some((to, _))) if is_string(target) && from != to => {
                Self::runtime(target.clone(), Intrinsic::Recode, vec![self.into_string()])
            }
            (None, _) if is_string(target) => {
                Self::runtime(target.clone(), Intrinsic::Format, vec![self.described()])
            }
            _ if is_string(&self.ty)
                && let Some(elementary) = target.elementary() =>
            {
                self.parse(elementary)
            }
            _ => match (self.ty.kind(), target.kind()) {
                (Some(DateAndTime), Some(Date)) => through(Type::LINT, Intrinsic::DateOf, self),
                (Some(DateAndTime), Some(TimeOfDay)) => {
                    through(Type::LINT, Intrinsic::TimeOfDayOf, self)
                }
                _ => Self::new(target.clone(), ExprKind::Convert(self.into())).folded(),
            },
        }
    }

    /// A character as a string of length 1. A string stays as it is.
    pub(crate) fn into_string(self) -> Self {
        match self.ty.text() {
            Some((wide, capacity)) => self.convert(&Type::string(wide, capacity)),
            None => self,
        }
    }

    /// The value that this string spells, or 0 if `target` cannot hold it.
    fn parse(self, target: Elementary) -> Self {
        let bits = Self::integer(Type::LINT, target.bits().into());
        let (ty, intrinsic, detail) = match target.kind() {
            Kind::Character => (Elementary::Wchar, Intrinsic::FirstCharacter, None),
            Kind::Bits if target == Elementary::Bool => (target, Intrinsic::ParseBoolean, None),
            Kind::Bits => (Elementary::Lword, Intrinsic::ParseUnsigned, Some(bits)),
            Kind::Unsigned => (Elementary::Ulint, Intrinsic::ParseUnsigned, Some(bits)),
            Kind::Signed => (Elementary::Lint, Intrinsic::ParseSigned, Some(bits)),
            Kind::Real => (Elementary::Lreal, Intrinsic::ParseReal, Some(bits)),
            Kind::Duration => (target, Intrinsic::ParseDuration, None),
            Kind::Date => (target, Intrinsic::ParseDate, None),
            Kind::TimeOfDay => (target, Intrinsic::ParseTimeOfDay, None),
            Kind::DateAndTime => (target, Intrinsic::ParseDateAndTime, None),
        };
        Self::runtime(ty, intrinsic, [self].into_iter().chain(detail).collect())
            .convert(&target.into())
    }

    /// This array, with each element replaced by that of `source` at the same index where `source`
    /// has one. That is how FORTE assigns arrays with different bounds.
    fn overlay(self, source: Self) -> Self {
        let (Type::Array(to), Type::Array(from)) = (self.ty.clone(), source.ty.clone()) else {
            return self;
        };
        let (first, last) = (to.low.max(from.low), to.high().min(from.high()));
        if let (Some(Value::Array(old)), Some(Value::Array(new))) = (self.value(), source.value()) {
            if first > last {
                return self;
            }
            let offsets =
                |array: &ArrayType| ((first - array.low) as usize, (last + 1 - array.low) as usize);
            let ((start, end), (source_start, source_end)) = (offsets(&to), offsets(&from));
            let shared = new.slice(source_start, source_end).try_map(|item| {
                Self::constant(from.element.clone(), item.clone())
                    .convert(&to.element)
                    .value()
                    .cloned()
            });
            if let Some(shared) = shared {
                let mut items = old.slice(0, start);
                items.append(shared);
                items.append(old.slice(end, to.length));
                return Self::constant(self.ty, Value::Array(items.into()));
            }
        }
        let locals = [
            ("target", self.ty.clone(), Passing::ByValue),
            ("source", source.ty.clone(), Passing::ByValue),
            ("index", Type::LINT, Passing::Not),
        ]
        .map(|(name, ty, passing)| Local { name: name.to_owned(), ty, passing });
        let local = |index: usize| Self::new(locals[index].ty.clone(), ExprKind::Local(index));
        let lint = |value: i64| Self::integer(Type::LINT, value.into());
        let copy =
            local(0).element(&to, local(2), None).assign(local(1).element(&from, local(2), None));
        let advance = local(2).assign(Self::binary(Binary::Add, local(2), lint(1)));
        let body = vec![
            Stmt::Evaluate(local(2).assign(lint(first))),
            Stmt::While(
                Self::binary(Binary::Le, local(2), lint(last)),
                vec![Stmt::Evaluate(copy), Stmt::Evaluate(advance)],
            ),
        ];
        let routine = Routine {
            name: "overlay".to_owned(),
            locals: locals.into(),
            result: Some(0),
            body,
            has_effects: false,
        };
        let ty = self.ty.clone();
        let arguments = vec![self, source];
        Self::new(ty, ExprKind::Call { routine: routine.into(), is_method: false, arguments })
    }

    /// This node as a constant if its value can be computed now, and otherwise unchanged.
    pub(crate) fn folded(self) -> Self {
        match fold::evaluate(&self) {
            Some(value) => Self::constant(self.ty, value),
            None => self,
        }
    }

    /// Applies `change` to the value, after the steps that must run before it.
    fn map(self, change: impl FnOnce(Self) -> Self) -> Self {
        let mut before = Vec::new();
        let value = change(self.after(&mut before));
        Self::sequence(before, value)
    }
}
