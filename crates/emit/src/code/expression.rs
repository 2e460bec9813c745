//! Expressions, with the parentheses that C's grammar or a compiler's warnings call for.

use std::fmt::{self, Display, Formatter};

use fun4_rtfm::{
    Aggregate, BoundsCheck, Choose, Conversion, Element, Expression, Flow, Literal, Overload,
    Program, Query, Scalar, StringOperation,
};
use fun4_st::Intrinsic;
use fun4_st::tree::{Binary, Unary};

use super::index::{as_offset, unwidened};
use super::literals::{listed, number, position_literal, quoted};
use super::support::{intrinsic_function, operator_function, suffix};
use super::types::{character_type, scalar_name, type_name};

/// How tightly an operator of C binds, from the loosest on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    Comma,
    Assignment,
    Conditional,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Prefix,
    Postfix,
}

/// An expression in C. It is put in parentheses if it binds less tightly than `least`.
#[derive(Clone, Copy)]
pub(crate) struct Printed<'a> {
    program: &'a Program,
    expression: &'a Expression,
    least: Precedence,
}

/// An expression that stands by itself, as an argument, or on the right of an assignment.
pub(crate) fn expression<'a>(program: &'a Program, expression: &'a Expression) -> Printed<'a> {
    operand(program, expression, Precedence::Assignment)
}

/// An expression in a position that needs at least this precedence.
pub(super) fn operand<'a>(
    program: &'a Program,
    expression: &'a Expression,
    least: Precedence,
) -> Printed<'a> {
    Printed { program, expression, least }
}

/// C's own operator for an operation, where that is defined for all operands and draws no warning.
fn plain_operator(
    operator: Binary,
    ty: Scalar,
    operands: &[Expression; 2],
) -> Option<(&'static str, Precedence)> {
    let is_real = matches!(ty, Scalar::Real(_));
    let comparison = match operator {
        Binary::Add if is_real => return Some(("+", Precedence::Sum)),
        Binary::Sub if is_real => return Some(("-", Precedence::Sum)),
        Binary::Mul if is_real => return Some(("*", Precedence::Product)),
        Binary::Eq => "==",
        Binary::Ne => "!=",
        Binary::Lt => "<",
        Binary::Le => "<=",
        Binary::Gt => ">",
        Binary::Ge => ">=",
        _ => return None,
    };
    (is_real || can_go_either_way(ty, operands)).then_some((comparison, Precedence::Comparison))
}

/// Whether no compiler can see that a comparison always has the same result, and warn of that.
fn can_go_either_way(ty: Scalar, [left, right]: &[Expression; 2]) -> bool {
    let is_opaque = |side: &Expression| {
        matches!(
            side,
            Expression::Member(_)
                | Expression::Variable(_)
                | Expression::Referent(_)
                | Expression::Field(..)
                | Expression::Element(_)
                | Expression::Intrinsic(Intrinsic::Compare, ..)
        )
    };
    let is_inside_range = match (integer(right), ty.range()) {
        (Some(constant), Some((least, greatest))) => least < constant && constant < greatest,
        _ => false,
    };
    // Compilers order the operands of calls and of operators differently, which would show in the
    // order of the faults if both sides can have one.
    let is_one_simple = || left.is_simple() || right.is_simple();
    is_opaque(left) && (is_inside_range || is_opaque(right) && left != right && is_one_simple())
}

fn integer(expression: &Expression) -> Option<i128> {
    match *expression {
        Expression::Literal(Literal::Signed(value)) => Some(value.into()),
        Expression::Literal(Literal::Unsigned(value) | Literal::Bits(value)) => Some(value.into()),
        _ => None,
    }
}

fn precedence(expression: &Expression) -> Precedence {
    match expression {
        Expression::Sequence(_) => Precedence::Comma,
        Expression::Assign(_) => Precedence::Assignment,
        Expression::Choose(choose) if choose.scalar.is_none() => Precedence::Conditional,
        Expression::OrElse(_) => Precedence::Or,
        Expression::AndThen(_) => Precedence::And,
        Expression::Is(_) => Precedence::Comparison,
        Expression::Binary(operator, ty, operands) => {
            plain_operator(*operator, *ty, operands).map_or(Precedence::Postfix, |plain| plain.1)
        }
        Expression::Literal(literal) if number(*literal).starts_with(['-', '(']) => {
            Precedence::Prefix
        }
        Expression::Unary(Unary::Not, Scalar::Bool, _)
        | Expression::Unary(Unary::Negate, Scalar::Real(_), _)
        | Expression::Convert(Conversion::Value { .. }, _)
        | Expression::Choose(_)
        | Expression::Address(_)
        | Expression::Referent(_) => Precedence::Prefix,
        _ => Precedence::Postfix,
    }
}

impl Display for Printed<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if precedence(self.expression) >= self.least {
            return self.write(out);
        }
        out.write_str("(")?;
        self.write(out)?;
        out.write_str(")")
    }
}

impl<'a> Printed<'a> {
    fn at(&self, least: Precedence, expression: &'a Expression) -> Self {
        Self { expression, least, ..*self }
    }

    fn argument(&self, expression: &'a Expression) -> Self {
        self.at(Precedence::Assignment, expression)
    }

    fn list(&self, items: &'a [Expression]) -> List<'a> {
        List { program: self.program, items }
    }

    /// Writes the expression without parentheses around it.
    fn write(&self, out: &mut Formatter<'_>) -> fmt::Result {
        use Precedence::{And, Comparison, Postfix, Prefix};
        match self.expression {
            Expression::Literal(literal) => out.write_str(&number(*literal)),
            Expression::Enumerator(symbol) | Expression::Variable(symbol) => out.write_str(symbol),
            Expression::Block => out.write_str("self"),
            Expression::Member(field) => write!(out, "self->{field}"),
            Expression::Kept(field) => write!(out, "kept->{field}"),
            Expression::Arrival(endpoint) => write!(out, "rtfm_arrival_{endpoint}"),
            Expression::Field(field) => self.field(&field.0, &field.1, out),
            Expression::Element(element) => self.element(element, out),
            Expression::Address(place) => write!(out, "&{}", self.at(Prefix, place)),
            Expression::Referent(address) => write!(out, "*{}", self.at(Prefix, address)),
            Expression::Stored(stored) => {
                write!(out, "ST_STORED({}, {})", type_name(&stored.0), self.argument(&stored.1))
            }
            Expression::Aggregate(aggregate) => self.aggregate(aggregate, out),
            Expression::Convert(conversion, value) => self.conversion(*conversion, value, out),
            Expression::Unary(operator, ty, value) => self.unary(*operator, *ty, value, out),
            Expression::Binary(operator, ty, sides) => self.binary(*operator, *ty, sides, out),
            Expression::AndThen(sides) => {
                write!(out, "{} && {}", self.at(And, &sides[0]), self.at(Comparison, &sides[1]))
            }
            Expression::OrElse(sides) => {
                // Compilers warn of `&&` inside `||` without parentheses.
                let is_chain = matches!(sides[0], Expression::OrElse(_));
                let left = self.at(if is_chain { Precedence::Or } else { Comparison }, &sides[0]);
                write!(out, "{left} || {}", self.at(Comparison, &sides[1]))
            }
            Expression::Is(sides) => {
                write!(out, "{} == {}", self.at(Prefix, &sides[0]), self.at(Postfix, &sides[1]))
            }
            Expression::Choose(choose) => self.choose(choose, out),
            Expression::Likely(condition) => write!(out, "ST_LIKELY({})", self.argument(condition)),
            Expression::Intrinsic(intrinsic, overload, arguments) => {
                let (name, arguments) = (intrinsic_function(*intrinsic), self.list(arguments));
                match overload {
                    Overload::Only => write!(out, "st_{name}({arguments})"),
                    Overload::Scalar(ty) => write!(out, "st_{name}_{}({arguments})", suffix(*ty)),
                    Overload::String => write!(out, "st_{name}_text({arguments})"),
                }
            }
            Expression::Call(call) => write!(out, "{}({})", call.0, self.list(&call.1)),
            Expression::Assign(sides) => {
                write!(out, "{} = {}", self.at(Prefix, &sides[0]), self.argument(&sides[1]))
            }
            Expression::Sequence(steps) => self.list(steps).fmt(out),
            Expression::String(operation) => self.string(operation, out),
            Expression::Position(position) => out.write_str(&position_literal(position)),
            Expression::Flow(flow) => out.write_str(match flow {
                Flow::On => "ST_FLOW_ON",
                Flow::NoArm => "ST_FLOW_NO_ARM",
                Flow::Exit => "ST_FLOW_EXIT",
                Flow::Continue => "ST_FLOW_CONTINUE",
                Flow::Return => "ST_FLOW_RETURN",
            }),
            Expression::Query(query) => self.query(*query, out),
        }
    }

    fn field(&self, whole: &'a Expression, field: &str, out: &mut Formatter<'_>) -> fmt::Result {
        match whole {
            Expression::Referent(address) => {
                write!(out, "{}->{field}", self.at(Precedence::Postfix, address))
            }
            _ => write!(out, "{}.{field}", self.at(Precedence::Postfix, whole)),
        }
    }

    fn element(&self, element: &'a Element, out: &mut Formatter<'_>) -> fmt::Result {
        let Element { array, index, check } = element;
        let Some(BoundsCheck { element: ty, low, high, position, temporary }) = check else {
            self.field(array, "at", out)?;
            return write!(out, "[{}]", self.argument(index));
        };
        let (ty, array, index) = (type_name(ty), self.argument(array), unwidened(index));
        match temporary {
            Some(temporary) => write!(out, "ST_AT_VIA({temporary}, {ty}, {array}, ")?,
            None => write!(out, "ST_AT({ty}, {array}, ")?,
        }
        match as_offset(index, *low..=*high) {
            Some((value, offset)) => {
                let sign = if offset < 0 { '-' } else { '+' };
                write!(out, "{} {sign} {}", self.at(Precedence::Sum, value), offset.abs())?
            }
            None => self.argument(index).fmt(out)?,
        }
        let position = position_literal(position);
        write!(out, ", {low}, {high}, {position})")
    }

    /// The parentheses keep the commas of a compound literal from dividing a macro's arguments.
    fn aggregate(&self, aggregate: &'a Aggregate, out: &mut Formatter<'_>) -> fmt::Result {
        let (ty, parts) = (type_name(&aggregate.ty), self.list(&aggregate.parts));
        match aggregate.is_array {
            true => write!(out, "(({ty}){{{{{parts}}}}})"),
            false => write!(out, "(({ty}){{{parts}}})"),
        }
    }

    fn conversion(
        &self,
        conversion: Conversion,
        value: &'a Expression,
        out: &mut Formatter<'_>,
    ) -> fmt::Result {
        let argument = self.argument(value);
        match conversion {
            Conversion::Value { to, .. } => {
                write!(out, "({}){}", scalar_name(to), self.at(Precedence::Prefix, value))
            }
            Conversion::Round => write!(out, "st_round({argument})"),
            Conversion::BitsOfReal(ty) => write!(out, "st_bits_of_{}({argument})", suffix(ty)),
            Conversion::RealOfBits(ty) => write!(out, "st_{}_of_bits({argument})", suffix(ty)),
            Conversion::LowestBit => write!(out, "st_lowest_bit({argument})"),
        }
    }

    fn unary(
        &self,
        operator: Unary,
        ty: Scalar,
        value: &'a Expression,
        out: &mut Formatter<'_>,
    ) -> fmt::Result {
        match (operator, ty) {
            (Unary::Not, Scalar::Bool) => write!(out, "!{}", self.at(Precedence::Prefix, value)),
            // Two signs in a row would be a decrement.
            (Unary::Negate, Scalar::Real(_)) => {
                write!(out, "-{}", self.at(Precedence::Postfix, value))
            }
            (Unary::Not, _) => write!(out, "st_not_{}({})", suffix(ty), self.argument(value)),
            (Unary::Negate, _) => write!(out, "st_neg_{}({})", suffix(ty), self.argument(value)),
        }
    }

    fn binary(
        &self,
        operator: Binary,
        ty: Scalar,
        sides: &'a [Expression; 2],
        out: &mut Formatter<'_>,
    ) -> fmt::Result {
        let Some((sign, precedence)) = plain_operator(operator, ty, sides) else {
            let name = operator_function(operator);
            return write!(out, "st_{name}_{}({})", suffix(ty), self.list(sides));
        };
        // Operations on reals round, so a right operand keeps its parentheses even in `a + (b + c)`.
        let (left, right) = match precedence {
            Precedence::Product => (Precedence::Product, Precedence::Prefix),
            Precedence::Sum => (Precedence::Sum, Precedence::Product),
            _ => (Precedence::Sum, Precedence::Sum),
        };
        write!(out, "{} {sign} {}", self.at(left, &sides[0]), self.at(right, &sides[1]))
    }

    fn choose(&self, choose: &'a Choose, out: &mut Formatter<'_>) -> fmt::Result {
        let [condition, yes, no] =
            choose.operands.each_ref().map(|operand| self.at(Precedence::Or, operand));
        match &choose.scalar {
            // The cast undoes C's promotion of the two values.
            Some(ty) => write!(out, "({})({condition} ? {yes} : {no})", type_name(ty)),
            None => write!(out, "{condition} ? {yes} : {no}"),
        }
    }

    fn string(&self, operation: &'a StringOperation, out: &mut Formatter<'_>) -> fmt::Result {
        match operation {
            StringOperation::Literal(characters) => match quoted(characters) {
                Some(literal) => write!(out, "ST_TEXT({literal})"),
                None => {
                    let (ty, length) = (character_type(characters.is_wide), characters.units.len());
                    write!(out, "ST_CHARACTERS({ty}, {length}, {})", listed(characters))
                }
            },
            StringOperation::Character { value, is_wide } => {
                write!(out, "ST_CHARACTER({}, {})", character_type(*is_wide), self.argument(value))
            }
            StringOperation::View(ty, Expression::Referent(address)) => {
                write!(out, "{}_view({})", type_name(ty), self.argument(address))
            }
            StringOperation::View(ty, place) => {
                write!(out, "{}_view(&{})", type_name(ty), self.at(Precedence::Prefix, place))
            }
            StringOperation::Cut(view, length) => {
                write!(out, "st_cut({}, {length})", self.argument(view))
            }
            StringOperation::Buffer { capacity, is_wide } => {
                write!(out, "ST_BUFFER({}, {capacity})", character_type(*is_wide))
            }
            StringOperation::Copy(ty, view) => {
                write!(out, "{}_of({})", type_name(ty), self.argument(view))
            }
        }
    }

    fn query(&self, query: Query, out: &mut Formatter<'_>) -> fmt::Result {
        let (name, timer) = match query {
            Query::ExpiryCounts(timer) => ("RTFM_TIMER_COUNTS", timer),
            Query::ExpiryIsDelivered(timer) => ("RTFM_TIMER_DELIVERS", timer),
            Query::TimerIsIdle(timer) => ("RTFM_TIMER_IS_IDLE", timer),
            Query::TakeMark(output) => {
                return write!(out, "st_take_mark(&self->fun4_marks[{output}])");
            }
            Query::RunSequencer => return out.write_str("rtfm_sequence_run()"),
        };
        write!(out, "{name}({})", self.program.timers[timer].symbol)
    }
}

/// Expressions with commas between them.
struct List<'a> {
    program: &'a Program,
    items: &'a [Expression],
}

impl Display for List<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for (position, item) in self.items.iter().enumerate() {
            out.write_str(if position > 0 { ", " } else { "" })?;
            expression(self.program, item).fmt(out)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parentheses_stand_only_where_they_matter() {
        let program = Program::default();
        let [a, b, c] = ["a", "b", "c"].map(|name| move || Expression::Variable(name.into()));
        let real = |operator, left, right| {
            Expression::Binary(operator, Scalar::Real(64), [left, right].into())
        };
        let negated =
            |value: Expression| Expression::Unary(Unary::Negate, Scalar::Real(64), value.into());
        let and = |left, right| Expression::AndThen([left, right].into());
        let or = |left, right| Expression::OrElse([left, right].into());
        let steps = Expression::Sequence([Expression::Assign([a(), b()].into()), c()].into());
        for (value, text) in [
            (real(Binary::Sub, real(Binary::Sub, a(), b()), c()), "a - b - c"),
            (real(Binary::Add, a(), real(Binary::Add, b(), c())), "a + (b + c)"),
            (real(Binary::Add, a(), real(Binary::Mul, b(), c())), "a + b * c"),
            (real(Binary::Mul, real(Binary::Add, a(), b()), c()), "(a + b) * c"),
            (negated(negated(a())), "-(-a)"),
            (and(real(Binary::Lt, a(), b()), c()), "a < b && c"),
            (and(or(a(), b()), c()), "(a || b) && c"),
            (or(and(a(), b()), c()), "(a && b) || c"),
            (Expression::call("f".into(), vec![steps]), "f((a = b, c))"),
            (a().referent().element(b()), "a->at[b]"),
        ] {
            assert_eq!(expression(&program, &value).to_string(), text);
        }
    }
}
