//! The expressions of Structured Text, other than those that give strings.

use std::rc::Rc;

use fun4_base::Id;
use fun4_diagnostics::Span;
use fun4_network::EntryId;
use fun4_rtfm::{
    Aggregate, BoundsCheck, Choose, Conversion, Element, Expression, Overload, Scalar,
};
use fun4_st::tree::{Binary, Expr, ExprKind, Passing, Routine};
use fun4_st::{Intrinsic, Kind, Type};

use super::writer::Writer;

/// The type in which operators work on a number or an enumerator.
fn operand_type(ty: &Type) -> Scalar {
    ty.elementary().map_or(Scalar::Unsigned(32), Scalar::from)
}

impl Writer<'_, '_> {
    /// The value of an expression.
    pub(super) fn value(&mut self, expr: &Expr) -> Expression {
        match &expr.kind {
            ExprKind::Constant(_)
            | ExprKind::Convert(_)
            | ExprKind::Runtime(..)
            | ExprKind::Overloaded(..)
                if matches!(expr.ty, Type::String { .. }) =>
            {
                self.string(expr)
            }
            ExprKind::Constant(value) if expr.ty.is_scalar() => self.code.scalar(value, &expr.ty),
            ExprKind::Constant(value) => self.code.constant(value, &expr.ty),
            ExprKind::Member(index) => {
                let block = self.block.expect("only the code of a block names its variables");
                Expression::Member(self.code.block(block).fields[*index].clone())
            }
            ExprKind::Local(index) => self.local(*index),
            ExprKind::Field(whole, index) => {
                self.place(whole).field(self.code.parts(&whole.ty)[*index].clone())
            }
            ExprKind::Element { array, index, checked } => self.element(array, index, *checked),
            ExprKind::Aggregate(parts) => {
                self.count_copy(&expr.ty);
                let parts = parts.iter().map(|part| self.value(part)).collect();
                let is_array = matches!(expr.ty, Type::Array(_));
                let ty = self.code.data_type(&expr.ty);
                Expression::Aggregate(Aggregate { ty, is_array, parts }.into())
            }
            ExprKind::Convert(from) => self.conversion(from, &expr.ty),
            ExprKind::Unary(operator, operand) => {
                Expression::Unary(*operator, operand_type(&expr.ty), self.value(operand).into())
            }
            ExprKind::Binary(operator, operands) => self.binary(*operator, operands),
            ExprKind::Choose(operands) => {
                let operands = operands.each_ref().map(|operand| self.value(operand));
                let scalar = expr.ty.is_scalar().then(|| self.code.data_type(&expr.ty));
                Expression::Choose(Choose { scalar, operands }.into())
            }
            ExprKind::Overloaded(intrinsic, arguments) => {
                let overload = Overload::Scalar(operand_type(&expr.ty));
                self.intrinsic(*intrinsic, overload, None, arguments)
            }
            ExprKind::Runtime(intrinsic, arguments) => {
                self.intrinsic(*intrinsic, Overload::Only, None, arguments)
            }
            ExprKind::Described(_) => unreachable!("only an intrinsic takes a described value"),
            ExprKind::Place(span) => Expression::Position(self.code.position(*span).into()),
            ExprKind::Call { routine, is_method, arguments } => {
                self.count_copy(&expr.ty);
                self.call(routine, *is_method, arguments)
            }
            ExprKind::Dispatch(state, event) => self.dispatch(state, EntryId::new(*event)),
            ExprKind::Assign(sides) => {
                Expression::Assign([self.target(&sides[0]), self.value(&sides[1])].into())
            }
            ExprKind::Sequence(steps) => {
                Expression::Sequence(steps.iter().map(|step| self.value(step)).collect())
            }
        }
    }

    /// A place that is assigned to, which does not count as reading its variable.
    pub(super) fn target(&mut self, place: &Expr) -> Expression {
        let ExprKind::Local(index) = place.root().kind else { return self.value(place) };
        let was_read = self.locals[index].is_read;
        let target = self.value(place);
        self.locals[index].is_read = was_read;
        target
    }

    /// A place that holds the value. A computed value gets one that lasts for the statement.
    pub(super) fn place(&mut self, expr: &Expr) -> Expression {
        match &expr.kind {
            ExprKind::Member(_)
            | ExprKind::Local(_)
            | ExprKind::Field(..)
            | ExprKind::Element { .. } => self.value(expr),
            ExprKind::Constant(value) if !expr.ty.is_scalar() => {
                self.code.constant(value, &expr.ty)
            }
            _ => {
                self.count_copy(&expr.ty);
                Expression::Stored((self.code.data_type(&expr.ty), self.value(expr)).into())
            }
        }
    }

    /// A call of an intrinsic, with `buffer` for its result if that is a string. It takes a string
    /// as a view, and a described value as the addresses of the description and of the value.
    pub(super) fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        overload: Overload,
        buffer: Option<Expression>,
        arguments: &[Expr],
    ) -> Expression {
        if !self.code.support.intrinsics.contains(&intrinsic) {
            self.code.support.intrinsics.push(intrinsic);
        }
        let mut passed = Vec::from_iter(buffer);
        for argument in arguments {
            match (&argument.kind, &argument.ty) {
                (ExprKind::Described(value), _) => passed.extend([
                    Expression::Variable(self.code.description(&value.ty)).address(),
                    self.place(value).address(),
                ]),
                (_, Type::String { .. }) => passed.push(self.view(argument)),
                _ => passed.push(self.value(argument)),
            }
        }
        Expression::Intrinsic(intrinsic, overload, passed.into())
    }

    fn call(&mut self, routine: &Rc<Routine>, is_method: bool, arguments: &[Expr]) -> Expression {
        let symbol = self.code.routine(routine, self.block.filter(|_| is_method));
        let parameters = routine.locals.iter().filter(|local| local.passing != Passing::Not);
        let passed = arguments.iter().zip(parameters).map(|(argument, parameter)| {
            let value = self.value(argument);
            if parameter.passing == Passing::ByReference { value.address() } else { value }
        });
        Expression::call(
            symbol,
            is_method.then_some(Expression::Block).into_iter().chain(passed).collect(),
        )
    }

    /// Sends an event to the block inside this one whose variables are `state`.
    fn dispatch(&mut self, state: &Expr, event: EntryId) -> Expression {
        let inner = (self.block.into_iter().flat_map(|block| &block.inner_blocks))
            .find(|inner| Type::Struct(inner.variables.clone()) == state.ty)
            .expect("an event is dispatched to a block that its owner declares");
        Expression::call(self.code.dispatcher(inner, event), vec![self.value(state).address()])
    }

    fn element(&mut self, array: &Expr, index: &Expr, checked: Option<Span>) -> Expression {
        let Type::Array(bounds) = &array.ty else { return self.value(array) };
        let array = self.place(array);
        let Some(span) = checked else {
            if bounds.low == 0 {
                return array.element(self.value(index));
            }
            let low = Expr::integer(Type::LINT, bounds.low.into());
            return array.element(self.value(&Expr::binary(Binary::Sub, index.clone(), low)));
        };
        // An access that is out of range goes to a scratch element on the stack.
        self.count_copy(&bounds.element);
        let (element, index) = (self.code.data_type(&bounds.element), self.value(index));
        let check = BoundsCheck {
            element,
            low: bounds.low,
            high: bounds.high(),
            position: self.code.position(span),
            temporary: (!index.is_simple())
                .then(|| self.temporary(Scalar::Signed(64).into(), "index")),
        };
        Expression::Element(Element { array, index, check: Some(check) }.into())
    }

    fn conversion(&mut self, from: &Expr, to: &Type) -> Expression {
        let value = self.value(from);
        let (Some(source), Some(target)) = (from.ty.elementary(), to.elementary()) else {
            return value;
        };
        let (from, to) = (Scalar::from(source), Scalar::from(target));
        let convert = |conversion, value: Expression| Expression::Convert(conversion, value.into());
        let (from, value) = match (source.kind(), target.kind()) {
            _ if from == to => return value,
            (Kind::Real, Kind::Bits) => return convert(Conversion::BitsOfReal(from), value),
            (Kind::Bits, Kind::Real) if from != Scalar::Bool => {
                return convert(Conversion::RealOfBits(to), value);
            }
            (Kind::Bits | Kind::Character, _) if to == Scalar::Bool => {
                return convert(Conversion::LowestBit, value);
            }
            (Kind::Real, other) if other != Kind::Real => {
                (Scalar::Signed(64), convert(Conversion::Round, value))
            }
            // A wider bit string gets zeros in front, and not copies of the sign.
            (Kind::Signed, Kind::Bits) if source.bits() < target.bits() => {
                let unsigned = Scalar::Unsigned(source.bits() as u8);
                (unsigned, convert(Conversion::Value { from, to: unsigned }, value))
            }
            _ => (from, value),
        };
        convert(Conversion::Value { from, to }, value)
    }

    fn binary(&mut self, operator: Binary, operands: &[Expr; 2]) -> Expression {
        let ty = operand_type(&operands[0].ty);
        let lowered = operands.each_ref().map(|operand| self.value(operand)).into();
        // FORTE evaluates both sides, so only a side that does nothing may be skipped.
        match (operator, ty) {
            (Binary::And, Scalar::Bool) if operands[1].is_pure() => Expression::AndThen(lowered),
            (Binary::Or, Scalar::Bool) if operands[1].is_pure() => Expression::OrElse(lowered),
            _ => Expression::Binary(operator, ty, lowered),
        }
    }
}
