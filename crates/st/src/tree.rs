//! Checked Structured Text. Operands have equal types, and every conversion is a node.

use std::rc::Rc;

use fun4_diagnostics::Span;

pub use crate::syntax::{Binary, Unary};
use crate::{ArrayType, Elementary, Type, Value, fold};

#[derive(Clone, Debug)]
pub struct Expr {
    pub ty: Type,
    pub kind: ExprKind,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Value),
    /// A variable of the block.
    Member(usize),
    /// A variable of the routine.
    Local(usize),
    Field(Box<Expr>, usize),
    /// `checked` is the place to report where the index can be out of range.
    Element {
        array: Box<Expr>,
        index: Box<Expr>,
        checked: Option<Span>,
    },
    /// The elements of an array or the fields of a structure.
    Aggregate(Vec<Expr>),
    /// Between two scalar types, or between two capacities of a string.
    Convert(Box<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// A condition, the value where it holds, and the value where it does not.
    Choose(Box<[Expr; 3]>),
    /// A function of the run-time support that has one form for each type of its result.
    Overloaded(&'static str, Vec<Expr>),
    /// A function of the run-time support that has one form.
    Runtime(&'static str, Vec<Expr>),
    /// An argument of [`ExprKind::Runtime`] that is passed with a description of its type.
    Described(Box<Expr>),
    /// An argument of [`ExprKind::Runtime`] that names the place to report a fault at.
    Place(Span),
    /// A method also works on the variables of the block.
    Call {
        routine: Rc<Routine>,
        is_method: bool,
        arguments: Vec<Expr>,
    },
    /// An input event, by its index, for a block inside the block.
    Dispatch(Box<Expr>, usize),
    Assign(Box<[Expr; 2]>),
    /// Evaluated in order. The last gives the value.
    Sequence(Vec<Expr>),
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Evaluate(Expr),
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    /// `range` is the first value, the last value and the step.
    For {
        counter: Expr,
        range: Box<[Expr; 3]>,
        body: Vec<Stmt>,
        span: Span,
    },
    While(Expr, Vec<Stmt>),
    Repeat(Vec<Stmt>, Expr),
    Exit,
    Continue,
    Return,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    ByValue,
    ByReference,
    Not,
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: String,
    pub ty: Type,
    pub passing: Passing,
}

/// An algorithm, a guard, a method or a function. Locals that are not passed start as zero.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    pub name: String,
    pub locals: Vec<Local>,
    /// The local that holds the result.
    pub result: Option<usize>,
    pub body: Vec<Stmt>,
}

impl Expr {
    pub fn new(ty: impl Into<Type>, kind: ExprKind) -> Self {
        Self { ty: ty.into(), kind }
    }

    pub fn constant(ty: impl Into<Type>, value: Value) -> Self {
        Self::new(ty, ExprKind::Constant(value))
    }

    pub fn integer(ty: impl Into<Type>, value: i128) -> Self {
        Self::constant(ty, Value::Integer(value))
    }

    pub fn value(&self) -> Option<&Value> {
        if let ExprKind::Constant(value) = &self.kind { Some(value) } else { None }
    }

    pub fn is_place(&self) -> bool {
        match &self.kind {
            ExprKind::Member(_) | ExprKind::Local(_) => true,
            ExprKind::Field(whole, _) | ExprKind::Element { array: whole, .. } => whole.is_place(),
            _ => false,
        }
    }

    pub fn runtime(ty: impl Into<Type>, name: &'static str, arguments: Vec<Self>) -> Self {
        Self::new(ty, ExprKind::Runtime(name, arguments)).folded()
    }

    pub fn described(self) -> Self {
        Self::new(self.ty.clone(), ExprKind::Described(self.into()))
    }

    pub fn unary(operator: Unary, operand: Self) -> Self {
        Self::new(operand.ty.clone(), ExprKind::Unary(operator, operand.into())).folded()
    }

    /// An operator on two scalars of one type.
    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        let ty = if operator.compares() { Type::BOOL } else { left.ty.clone() };
        Self::new(ty, ExprKind::Binary(operator, [left, right].into())).folded()
    }

    /// The field with this index. `self` must be a structure.
    pub fn field(self, index: usize) -> Self {
        let Type::Struct(structure) = &self.ty else { return self };
        Self::new(structure.fields[index].ty.clone(), ExprKind::Field(self.into(), index)).folded()
    }

    pub fn element(self, array: &ArrayType, index: Self, checked: Option<Span>) -> Self {
        let kind = ExprKind::Element { array: self.into(), index: index.into(), checked };
        Self::new(array.element.clone(), kind).folded()
    }

    /// Stores a value that widens to the type of this place.
    pub fn assign(self, value: Self) -> Self {
        let value = match (&self.ty, &value.ty) {
            (Type::Array(_), Type::Array(_)) if self.ty != value.ty => self.clone().overlay(value),
            _ => value.convert(&self.ty),
        };
        Self::new(self.ty.clone(), ExprKind::Assign([self, value].into()))
    }

    pub fn sequence(mut before: Vec<Self>, last: Self) -> Self {
        if before.is_empty() {
            return last;
        }
        let ty = last.ty.clone();
        before.push(last);
        Self::new(ty, ExprKind::Sequence(before))
    }

    /// Any conversion that [`Type::converts_to`] allows, and that between times and numbers.
    pub fn convert(self, target: &Type) -> Self {
        use crate::Kind::{Bits, Character, Date, DateAndTime, Duration, Real, TimeOfDay};
        let is_string = |ty: &Type| matches!(ty, Type::String { .. });
        let through =
            |ty: Type, name, value: Self| Self::runtime(ty, name, vec![value]).convert(target);
        match (self.ty.text(), target.text()) {
            _ if self.ty == *target => self,
            _ if matches!(target, Type::Array(_)) => {
                Self::constant(target.clone(), target.initial()).overlay(self)
            }
            (Some((from, _)), Some((to, _))) if is_string(target) && from != to => {
                Self::runtime(target.clone(), "recode", vec![self])
            }
            (None, _) if is_string(target) => {
                Self::runtime(target.clone(), "format", vec![self.described()])
            }
            _ if is_string(&self.ty) && !is_string(target) => match target.kind() {
                Some(Character) => through(Elementary::Wchar.into(), "first_character", self),
                Some(Real) => through(Type::LREAL, "parse_real", self),
                Some(Duration) => through(Type::LINT, "parse_duration", self),
                Some(Date | TimeOfDay | DateAndTime) => through(Type::LINT, "parse_date", self),
                Some(Bits) => through(Elementary::Lword.into(), "parse_integer", self),
                _ => through(Type::LINT, "parse_integer", self),
            },
            _ => match (self.ty.kind(), target.kind()) {
                (Some(DateAndTime), Some(Date)) => through(Type::LINT, "date_of", self),
                (Some(DateAndTime), Some(TimeOfDay)) => through(Type::LINT, "time_of_day_of", self),
                _ => Self::new(target.clone(), ExprKind::Convert(self.into())).folded(),
            },
        }
    }

    /// This array with the elements of `source` whose index it has too, as FORTE assigns arrays.
    fn overlay(self, source: Self) -> Self {
        let (Type::Array(to), Type::Array(from)) = (self.ty.clone(), source.ty.clone()) else {
            return self;
        };
        let (first, last) = (to.low.max(from.low), to.high().min(from.high()));
        if let (Some(Value::List(old)), Some(Value::List(new))) = (self.value(), source.value()) {
            let mut items = old.to_vec();
            for index in first..=last {
                let item = new[(index - from.low) as usize].clone();
                let item = Self::constant(from.element.clone(), item).convert(&to.element);
                if let Some(value) = item.value() {
                    items[(index - to.low) as usize] = value.clone();
                }
            }
            return Self::constant(self.ty, Value::List(items.into()));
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
        let routine =
            Routine { name: "overlay".to_owned(), locals: locals.into(), result: Some(0), body };
        let ty = self.ty.clone();
        let arguments = vec![self, source];
        Self::new(ty, ExprKind::Call { routine: routine.into(), is_method: false, arguments })
    }

    pub(crate) fn folded(self) -> Self {
        match fold::evaluate(&self) {
            Some(value) => Self::constant(self.ty, value),
            None => self,
        }
    }

    pub fn operands(&self) -> Vec<&Self> {
        use ExprKind::*;
        match &self.kind {
            Constant(_) | Member(_) | Local(_) | Place(_) => Vec::new(),
            Field(one, _) | Convert(one) | Unary(_, one) | Described(one) | Dispatch(one, _) => {
                vec![one]
            }
            Element { array, index, .. } => vec![array, index],
            Binary(_, two) | Assign(two) => two.iter().collect(),
            Choose(three) => three.iter().collect(),
            Aggregate(all) | Overloaded(_, all) | Runtime(_, all) | Sequence(all) => {
                all.iter().collect()
            }
            Call { arguments, .. } => arguments.iter().collect(),
        }
    }

    /// Whether this or any part of it passes `test`.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().into_iter().any(|operand| operand.any(test))
    }

    /// Whether the value depends on nothing but the variables that it names, and changes nothing.
    pub fn is_pure(&self) -> bool {
        !self.any(&|part| match &part.kind {
            ExprKind::Call { .. } | ExprKind::Dispatch(..) | ExprKind::Assign(_) => true,
            ExprKind::Runtime(_, arguments) => arguments.is_empty(),
            _ => false,
        })
    }
}
