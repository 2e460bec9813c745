//! Names, access to parts of a value, and assignment.

use fun4_diagnostics::{Checked, Code, Reported, Span, suggest};

use super::{Checker, MemberKind};
use crate::syntax::{Expression, ExpressionKind, Name};
use crate::tree::{Expr, ExprKind};
use crate::{Elementary, Generic, Kind, Type, Value};

impl Checker<'_> {
    /// An expression that must widen to `ty`.
    pub(super) fn expect(&mut self, expression: &Expression, ty: &Type) -> Checked<Expr> {
        let value = self.expression(expression, Some(ty))?;
        self.require_widening(&value, ty, expression.span)?;
        Ok(value.convert(ty))
    }

    /// An expression that must belong to `generic`.
    pub(super) fn member_of(
        &mut self,
        expression: &Expression,
        generic: Generic,
        wanted: Option<&Type>,
    ) -> Checked<Expr> {
        let smallest_bits = Type::from(Elementary::Byte);
        let wanted = wanted.filter(|ty| generic.admits(ty)).or(match generic {
            Generic::BIT => Some(&smallest_bits),
            Generic::REAL => Some(&Type::LREAL),
            _ => None,
        });
        let value = self.expression(expression, wanted)?;
        let reals = [Elementary::Real.into(), Type::LREAL];
        match reals.iter().find(|real| generic == Generic::REAL && value.ty.widens_to(real)) {
            Some(real) => Ok(value.convert(real)),
            None if generic.admits(&value.ty) => Ok(value),
            None => {
                let message = format!("expected `{generic}`, found `{}`", value.ty);
                let help = "convert it with a function such as INT_TO_WORD or LINT_TO_LREAL";
                Err(self.fault(Code::TypeMismatch, expression.span, message, help))
            }
        }
    }

    /// An integer of any type, as a LINT. A ULINT beyond that range stays beyond every bound.
    pub(super) fn count(&mut self, expression: &Expression) -> Checked<Expr> {
        let mut value = self.member_of(expression, Generic::INT, Some(&Type::LINT))?;
        if value.ty == Elementary::Ulint.into() {
            let greatest = Expr::integer(Elementary::Ulint, i64::MAX.into());
            value =
                Expr::new(Elementary::Ulint, ExprKind::Overloaded("lesser", vec![value, greatest]))
                    .folded();
        }
        Ok(value.convert(&Type::LINT))
    }

    pub(super) fn require_widening(&self, value: &Expr, ty: &Type, span: Span) -> Checked<()> {
        if let (Some(Value::Text(units)), Type::String { capacity, .. }) = (value.value(), ty)
            && units.len() > usize::from(*capacity)
        {
            let message =
                format!("this string is cut from {} characters to {capacity}", units.len());
            let help =
                "declare a longer one, as in STRING[300], or raise `string-capacity` in fun4.toml";
            self.fault(Code::Truncated, span, message, help);
        }
        let from = &value.ty;
        if from.widens_to(ty) {
            return Ok(());
        }
        let help = match value.value() {
            Some(Value::Integer(_)) if from.is_integer() && ty.is_integer() => {
                format!("use a value and a type that `{ty}` can hold")
            }
            _ if from.converts_to(ty) => format!("convert it with {from}_TO_{ty}(...)"),
            _ => format!("use a value of type `{ty}`"),
        };
        Err(self.fault(Code::TypeMismatch, span, format!("expected `{ty}`, found `{from}`"), help))
    }

    /// `wanted` only gives literals their type. The result can have another.
    pub(super) fn expression(
        &mut self,
        expression: &Expression,
        wanted: Option<&Type>,
    ) -> Checked<Expr> {
        let span = expression.span;
        if let Some(integer) = expression.plain_integer() {
            return self.number(&Value::Integer(integer), wanted, span);
        }
        match &expression.kind {
            ExpressionKind::Number(number) => self.number(number, wanted, span),
            ExpressionKind::Text { wide, value } => Ok(Self::text(*wide, value, wanted)),
            ExpressionKind::Typed(ty, value) => Ok(Expr::constant(ty.clone(), value.clone())),
            ExpressionKind::Enumerator { ty, value } => {
                self.enumerator(&self.data_type(ty)?.0, value)
            }
            ExpressionKind::Name(name) => self.name(&Name { value: name.clone(), span }, wanted),
            ExpressionKind::Member(whole, name) => match self.member_named(expression) {
                Some(member) => self.read_member(member, span),
                None if whole.is_named("THIS") => self.name(name, wanted),
                None => {
                    self.refuse_adapter(whole, name)?;
                    let whole = self.expression(whole, None)?;
                    let index = self.field_index(&whole.ty, name)?;
                    Ok(whole.field(index))
                }
            },
            ExpressionKind::Part { whole, bits, index } => {
                let (part, arguments) = self.part(whole, *bits, index)?;
                Ok(Expr::runtime(Elementary::Lword, "get_part", arguments).convert(&part))
            }
            ExpressionKind::Index(whole, index) => {
                let whole = self.expression(whole, None)?;
                self.index(whole, index)
            }
            ExpressionKind::Call(callee, arguments) => {
                match self.call(callee, arguments, wanted, span)? {
                    (value, true) => Ok(value),
                    _ => Err(self.fault(
                        Code::WrongCall,
                        span,
                        "this call gives no value",
                        "make it a statement",
                    )),
                }
            }
            ExpressionKind::Unary(operator, operand) => self.unary(*operator, operand, wanted),
            ExpressionKind::Binary(operator, left, right) => {
                self.operation(*operator, &[left, right], wanted)
            }
            ExpressionKind::Array(runs) => self.array(runs, wanted, span),
            ExpressionKind::Struct { ty, fields } => {
                let named = ty.as_ref().map(|name| self.data_type(name)).transpose()?;
                self.structure(named.map(|(ty, _)| ty).or(wanted.cloned()), fields, span)
            }
        }
    }

    /// The variable of the block that an expression names as a whole.
    pub(super) fn member_named(&self, expression: &Expression) -> Option<usize> {
        let is_local =
            |name: &str| self.names.iter().any(|(local, _)| local.eq_ignore_ascii_case(name));
        match &expression.kind {
            ExpressionKind::Name(name) if !is_local(name) => self.scope.member(name),
            ExpressionKind::Member(whole, name) => match &whole.kind {
                _ if whole.is_named("THIS") => self.scope.member(&name.value),
                ExpressionKind::Name(adapter) if !is_local(adapter) => {
                    self.scope.member(&format!("{adapter}.{}", name.value))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn refuse_adapter(&self, whole: &Expression, name: &Name) -> Checked<()> {
        let pins = self.scope.members.iter().filter_map(|member| member.name.split_once('.'));
        let pins: Vec<(&str, &str)> = pins.filter(|(adapter, _)| whole.is_named(adapter)).collect();
        let Some((adapter, _)) = pins.first() else { return Ok(()) };
        let help =
            suggest(&name.value, pins.iter().map(|pin| pin.1), "declare it in the adapter type");
        let message = format!("the adapter `{adapter}` has no variable `{}`", name.value);
        Err(self.fault(Code::UnknownName, name.span, message, help))
    }

    fn read_member(&self, index: usize, span: Span) -> Checked<Expr> {
        let member = &self.scope.members[index];
        match &member.kind {
            MemberKind::Variable(ty) => Ok(Expr::new(ty.clone(), ExprKind::Member(index))),
            MemberKind::Block(block) => Ok(Expr::new(block.state.clone(), ExprKind::Member(index))),
            MemberKind::Open => {
                let message = format!("the type of `{}` is not known", member.name);
                Err(self.fault(Code::GenericType, span, message, "assign a value to it first"))
            }
        }
    }

    fn name(&mut self, name: &Name, wanted: Option<&Type>) -> Checked<Expr> {
        let is_it = |known: &str| known.eq_ignore_ascii_case(&name.value);
        if let Some((_, local)) = self.names.iter().find(|(known, _)| is_it(known)) {
            return local.clone();
        }
        if let Some(member) = self.scope.member(&name.value) {
            return self.read_member(member, name.span);
        }
        if let Some((_, constant)) = self.scope.constants.iter().find(|(known, _)| is_it(known)) {
            return constant.clone();
        }
        if let Some(ty @ Type::Enum(enumeration)) = wanted
            && enumeration.values.iter().any(|value| is_it(value))
        {
            return self.enumerator(ty, name);
        }
        if let Some(constant) = self.globals.constant(name) {
            return constant;
        }
        if let Some((ty, value)) = name.value.rsplit_once("::")
            && let Some(found) = self.globals.data_type(&Name { value: ty.to_owned(), ..*name })
        {
            return self.enumerator(&found?.0, &Name { value: value.to_owned(), ..*name });
        }
        let known = self.names.iter().chain(&self.scope.constants).map(|(known, _)| known);
        let known = known.chain(self.scope.members.iter().map(|member| &member.name));
        let help = suggest(&name.value, known, "declare it, or put quotes around a string");
        let message = format!("there is no variable or constant `{}`", name.value);
        Err(self.fault(Code::UnknownName, name.span, message, help))
    }

    pub(super) fn field_index(&self, ty: &Type, name: &Name) -> Checked<usize> {
        let structure = if let Type::Struct(structure) = ty { Some(structure) } else { None };
        structure.and_then(|structure| structure.field(&name.value)).ok_or_else(|| {
            let known =
                structure.into_iter().flat_map(|each| &each.fields).map(|field| &field.name);
            let help = suggest(&name.value, known, "name a member of a structure");
            self.fault(
                Code::UnknownName,
                name.span,
                format!("`{ty}` has no member `{}`", name.value),
                help,
            )
        })
    }

    /// An index that is refused now if it is a constant outside its bounds.
    fn bounded(&mut self, index: &Expression, low: i64, high: i64) -> Checked<Expr> {
        let value = self.count(index)?;
        match value.value().and_then(Value::integer) {
            Some(constant) if !(low.into()..=high.into()).contains(&constant) => {
                let help = format!("use an index from {low} to {high}");
                Err(self.fault(
                    Code::OutOfRange,
                    index.span,
                    format!("the index {constant} is out of range"),
                    help,
                ))
            }
            _ => Ok(value),
        }
    }

    pub(super) fn index(&mut self, whole: Expr, index: &Expression) -> Checked<Expr> {
        match whole.ty.clone() {
            Type::Array(array) => {
                let value = self.bounded(index, array.low, array.high())?;
                let checked = value.value().is_none().then_some(index.span);
                Ok(whole.element(&array, value, checked))
            }
            Type::String { wide, capacity } => {
                let arguments =
                    vec![whole, self.bounded(index, 1, capacity.into())?, place(index.span)];
                let character = if wide { Elementary::Wchar } else { Elementary::Char };
                Ok(Expr::runtime(Elementary::Wchar, "get_character", arguments)
                    .convert(&character.into()))
            }
            other => {
                let help = "only arrays and strings take an index";
                Err(self.fault(
                    Code::TypeMismatch,
                    index.span,
                    format!("`{other}` has no elements"),
                    help,
                ))
            }
        }
    }

    /// The type of a part, and the arguments that the run-time support needs to find it.
    fn part(
        &mut self,
        whole: &Expression,
        bits: u32,
        index: &Expression,
    ) -> Checked<(Type, Vec<Expr>)> {
        let value = self.member_of(whole, Generic::BIT, None)?;
        let parts = value.ty.elementary().map_or(0, |ty| ty.bits() / bits);
        let ty = Elementary::ALL.iter().find(|ty| ty.kind() == Kind::Bits && ty.bits() == bits);
        let (Some(&ty), 2..) = (ty, parts) else {
            let message = format!("`{}` has no parts of {bits} bits", value.ty);
            return Err(self.fault(Code::TypeMismatch, index.span, message, "take a smaller part"));
        };
        let [bits, count] = [bits, parts].map(|number| Expr::integer(Type::LINT, number.into()));
        let position = self.bounded(index, 0, i64::from(parts) - 1)?;
        Ok((ty.into(), vec![value, bits, count, position, place(index.span)]))
    }

    pub(super) fn variable(&mut self, target: &Expression) -> Checked<Expr> {
        let variable = self.expression(target, None)?;
        if variable.is_place() { Ok(variable) } else { Err(self.not_a_variable(target.span)) }
    }

    fn not_a_variable(&self, span: Span) -> Reported {
        self.fault(Code::Misplaced, span, "this cannot be changed", "put a variable here")
    }

    /// Stores into `target` what `source` gives when told the target's type. `span` is the source's.
    pub(super) fn store(
        &mut self,
        target: &Expression,
        span: Span,
        source: &mut dyn FnMut(&mut Self, Option<&Type>) -> Checked<Expr>,
    ) -> Checked<Expr> {
        if let Some(index) = self.member_named(target)
            && matches!(self.scope.members[index].kind, MemberKind::Open)
        {
            let value = source(self, None)?;
            self.scope.assigned.borrow_mut().push((index, value.ty.clone()));
            return Ok(value);
        }
        let mut widened = |checker: &mut Self, ty: &Type| {
            let value = source(checker, Some(ty))?;
            checker.require_widening(&value, ty, span).map(|()| value)
        };
        // A part of a value is stored by storing the whole with that part replaced.
        let (whole, name, part, mut arguments) = match &target.kind {
            ExpressionKind::Part { whole, bits, index } => {
                let (part, arguments) = self.part(whole, *bits, index)?;
                (whole, "set_part", part, arguments)
            }
            _ => match (self.expression(target, None)?, &target.kind) {
                (variable, _) if variable.is_place() => {
                    let value = widened(self, &variable.ty)?;
                    return Ok(variable.assign(value));
                }
                (character, ExpressionKind::Index(whole, index))
                    if character.ty.text().is_some() =>
                {
                    let arguments =
                        vec![self.variable(whole)?, self.count(index)?, place(index.span)];
                    (whole, "set_character", character.ty, arguments)
                }
                _ => return Err(self.not_a_variable(target.span)),
            },
        };
        arguments.push(widened(self, &part)?);
        let ty = arguments[0].ty.clone();
        let result = if ty.is_scalar() { Elementary::Lword.into() } else { ty.clone() };
        let replaced = Expr::runtime(result, name, arguments).convert(&ty);
        self.store(whole, span, &mut |_, _| Ok(replaced.clone()))
    }
}

impl Expression {
    pub(super) fn is_named(&self, wanted: &str) -> bool {
        matches!(&self.kind, ExpressionKind::Name(name) if name.eq_ignore_ascii_case(wanted))
    }
}

pub(super) fn place(span: Span) -> Expr {
    Expr::new(Type::BOOL, ExprKind::Place(span))
}
