//! The standard functions of IEC 61131-3, with 4diac's additions.

use fun4_diagnostics::{Checked, Code, Span, all, suggest};

use super::Checker;
use super::conversion::Conversion;
use super::literal::ANY_INTEGER_RESULT;
use super::operator::as_string;
use crate::syntax::{Argument, Binary, Expression, Name, Section, Unary};
use crate::tree::{Expr, ExprKind};
use crate::{Elementary, Generic, Kind, Type, Value};

#[derive(Clone, Copy)]
enum Rule {
    Operator(Binary),
    Not,
    Move,
    /// One argument of this generic type, then counts. The result has the type of the first.
    Overloaded(&'static str, Generic),
    Atan2,
    Extreme(&'static str),
    Limit,
    Select,
    Multiplex,
    Truncate,
    /// This many strings, then counts. The result is a string that has room for all of them.
    Edit(&'static str, usize),
    Concat,
    /// Strings, giving an integer.
    Measure(&'static str),
    Bound {
        upper: bool,
    },
    /// A date, a time of day or both from its numbers, starting with this one.
    Join(Elementary, usize),
    Split(Elementary, usize),
    /// A function with fixed types.
    Fixed(&'static str, &'static [Elementary], Elementary),
    /// A function of the built-in library that acts on the program and gives no value.
    Effect(&'static str),
    /// One that gives a `LINT`.
    Query(&'static str),
}

/// Name, parameters and rule. After `..` come more parameters, numbered on.
const FUNCTIONS: &[(&str, &str, Rule)] = {
    use Elementary::{Bool, Date, Dt, Ldate, Ldt, Lint, Lreal, Ltod, Lword, Time, Tod};
    use Rule::*;
    &[
        ("NOT", "IN", Not),
        ("MOVE", "IN", Move),
        ("ABS", "IN", Overloaded("abs", Generic::NUM)),
        ("SQRT", "IN", Overloaded("sqrt", Generic::REAL)),
        ("LN", "IN", Overloaded("log", Generic::REAL)),
        ("LOG", "IN", Overloaded("log10", Generic::REAL)),
        ("EXP", "IN", Overloaded("exp", Generic::REAL)),
        ("SIN", "IN", Overloaded("sin", Generic::REAL)),
        ("COS", "IN", Overloaded("cos", Generic::REAL)),
        ("TAN", "IN", Overloaded("tan", Generic::REAL)),
        ("ASIN", "IN", Overloaded("asin", Generic::REAL)),
        ("ACOS", "IN", Overloaded("acos", Generic::REAL)),
        ("ATAN", "IN", Overloaded("atan", Generic::REAL)),
        ("ATAN2", "Y X", Atan2),
        ("SHL", "IN N", Overloaded("shl", Generic::BIT)),
        ("SHR", "IN N", Overloaded("shr", Generic::BIT)),
        ("ROL", "IN N", Overloaded("rol", Generic::BIT)),
        ("ROR", "IN N", Overloaded("ror", Generic::BIT)),
        ("TO_BIG_ENDIAN", "IN", Overloaded("big_endian", Generic::SCALAR)),
        ("FROM_BIG_ENDIAN", "IN", Overloaded("big_endian", Generic::SCALAR)),
        ("TO_LITTLE_ENDIAN", "IN", Overloaded("little_endian", Generic::SCALAR)),
        ("FROM_LITTLE_ENDIAN", "IN", Overloaded("little_endian", Generic::SCALAR)),
        ("MIN", "IN1 IN2 ..", Extreme("lesser")),
        ("MAX", "IN1 IN2 ..", Extreme("greater")),
        ("LIMIT", "MN IN MX", Limit),
        ("SEL", "G IN0 IN1", Select),
        ("MUX", "K IN0 ..", Multiplex),
        ("TRUNC", "IN", Truncate),
        ("LEN", "IN", Measure("len")),
        ("FIND", "IN1 IN2", Measure("find")),
        ("LEFT", "IN L", Edit("left", 1)),
        ("RIGHT", "IN L", Edit("right", 1)),
        ("MID", "IN L P", Edit("mid", 1)),
        ("INSERT", "IN1 IN2 P", Edit("insert", 2)),
        ("DELETE", "IN L P", Edit("delete", 1)),
        ("REPLACE", "IN1 IN2 L P", Edit("replace", 2)),
        ("TOUPPER", "IN", Edit("upper", 1)),
        ("TOLOWER", "IN", Edit("lower", 1)),
        ("CONCAT", "IN1 IN2 ..", Concat),
        ("LOWER_BOUND", "ARR DIM", Bound { upper: false }),
        ("UPPER_BOUND", "ARR DIM", Bound { upper: true }),
        ("CONCAT_DATE", "YEAR MONTH DAY", Join(Date, 0)),
        ("CONCAT_LDATE", "YEAR MONTH DAY", Join(Ldate, 0)),
        ("CONCAT_TOD", "HOUR MINUTE SECOND MILLISECOND", Join(Tod, 3)),
        ("CONCAT_LTOD", "HOUR MINUTE SECOND MILLISECOND", Join(Ltod, 3)),
        ("CONCAT_DT", "YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Join(Dt, 0)),
        ("CONCAT_LDT", "YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Join(Ldt, 0)),
        ("CONCAT_DATE_TOD", "DATE TOD", Fixed("add_lint", &[Date, Tod], Dt)),
        ("CONCAT_DATE_LTOD", "DATE TOD", Fixed("add_lint", &[Date, Ltod], Ldt)),
        ("CONCAT_LDATE_LTOD", "DATE TOD", Fixed("add_lint", &[Ldate, Ltod], Ldt)),
        ("SPLIT_DATE", "IN YEAR MONTH DAY", Split(Date, 0)),
        ("SPLIT_LDATE", "IN YEAR MONTH DAY", Split(Ldate, 0)),
        ("SPLIT_TOD", "IN HOUR MINUTE SECOND MILLISECOND", Split(Tod, 3)),
        ("SPLIT_LTOD", "IN HOUR MINUTE SECOND MILLISECOND", Split(Ltod, 3)),
        ("SPLIT_DT", "IN YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Split(Dt, 0)),
        ("SPLIT_LDT", "IN YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Split(Ldt, 0)),
        ("DAY_OF_WEEK", "IN", Fixed("day_of_week", &[Ldate], Lint)),
        ("IS_VALID", "IN", Fixed("is_valid", &[Lreal], Bool)),
        ("IS_VALID_BCD", "IN", Fixed("is_valid_bcd", &[Lword], Bool)),
        ("NOW", "", Fixed("now", &[], Dt)),
        ("NOW_MONOTONIC", "", Fixed("now_monotonic", &[], Time)),
        ("FUN4_PRINT", "LABEL VALUE", Effect("print")),
        ("FUN4_HALT", "", Effect("halt")),
        ("FUN4_FAIL", "PATH", Effect("fail")),
        ("FUN4_NO_INPUT", "", Effect("no_input")),
        ("FUN4_OPEN", "NAME", Query("file_open")),
        ("FUN4_ROWS", "VALUE", Query("file_rows")),
        ("FUN4_WRITE", "FILE VALUE ROW", Effect("file_write")),
        ("FUN4_END_LINE", "FILE", Query("file_end_line")),
        ("FUN4_CLOSE", "FILE", Effect("file_close")),
    ]
};

/// The operators as functions, also under their typed names such as ADD_TOD_TIME.
fn operator_named(name: &str) -> Option<(&'static str, Rule)> {
    let mut words = name.split('_');
    let first = words.next()?;
    let (operator, ..) = Binary::TABLE.into_iter().find(|row| row.2 == first)?;
    let is_typed = name != first;
    let has_typed_names = matches!(operator, Binary::Add | Binary::Sub | Binary::Mul | Binary::Div);
    let is_pair =
        matches!(operator, Binary::Sub | Binary::Div | Binary::Mod | Binary::Power | Binary::Ne);
    (!is_typed || has_typed_names && words.all(|word| Elementary::named(word).is_some())).then_some(
        (if is_pair || is_typed { "IN1 IN2" } else { "IN1 IN2 .." }, Rule::Operator(operator)),
    )
}

impl Checker<'_> {
    pub(super) fn standard(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        wanted: Option<&Type>,
        span: Span,
    ) -> Checked<(Expr, bool)> {
        let upper = name.value.to_ascii_uppercase();
        if let Some(conversion) = Conversion::named(&upper, self.globals.string_capacity()) {
            let arguments = self.in_order("IN", false, arguments, span)?;
            return Ok((self.convert(&conversion, &arguments[0].value)?, true));
        }
        let is_built_in = self.globals.is_built_in();
        let visible = FUNCTIONS.iter().filter(|row| is_built_in || !row.0.starts_with("FUN4_"));
        let listed = visible.clone().find(|row| row.0 == upper).map(|row| (row.1, row.2));
        let Some((parameters, rule)) = listed.or_else(|| operator_named(&upper)) else {
            let methods = self.scope.methods.iter().map(|method| method.unit.name.value.as_str());
            let otherwise =
                "put its .fct file in the project's folder, or name its folder with --lib";
            let help = suggest(&name.value, visible.map(|row| row.0).chain(methods), otherwise);
            let message = format!("there is no function `{}`", name.value);
            return Err(self.fault(Code::UnknownName, name.span, message, help));
        };
        let arguments =
            self.in_order(parameters, matches!(rule, Rule::Split(..)), arguments, span)?;
        let operands: Vec<&Expression> = arguments.iter().map(|argument| &argument.value).collect();
        let value = self.apply_rule(rule, &operands, wanted, &upper)?;
        if ANY_INTEGER_RESULT.contains(&upper.as_str()) {
            if let (Some(bound), Rule::Bound { .. }) = (value.value(), rule) {
                return Ok((self.number(bound, wanted, span)?, true));
            }
            let integer = wanted.filter(|ty| ty.is_integer()).cloned();
            let usual = if wanted.and_then(Type::kind) == Some(Kind::Real) && upper != "TRUNC" {
                Elementary::Uint
            } else {
                Elementary::Dint
            };
            return Ok((value.convert(&integer.unwrap_or(usual.into())), true));
        }
        Ok((value, !matches!(rule, Rule::Split(..) | Rule::Effect(_))))
    }

    /// One argument for each parameter. With `has_outputs`, all but the first are outputs.
    fn in_order<'b>(
        &self,
        parameters: &str,
        has_outputs: bool,
        arguments: &'b [Argument],
        span: Span,
    ) -> Checked<Vec<&'b Argument>> {
        /// Each further argument nests the operation one level deeper.
        const MOST_ARGUMENTS: usize = 256;
        let mut names: Vec<String> = parameters.split_whitespace().map(str::to_owned).collect();
        if names.pop_if(|last| last == "..").is_some() {
            let first = usize::from(names[0] == "IN1");
            let more = names.len()..arguments.len().min(MOST_ARGUMENTS);
            names.extend(more.map(|position| format!("IN{}", position + 2 * first - 1)));
        }
        let section =
            |at: usize| if has_outputs && at > 0 { Section::Output } else { Section::Input };
        let sections: Vec<_> =
            names.iter().enumerate().map(|(at, name)| (name.as_str(), section(at))).collect();
        let matched = self.match_arguments(&sections, arguments)?;
        all(matched.into_iter().zip(&names).map(|(argument, name)| {
            let help = format!("its parameters are: {}", names.join(", "));
            argument.ok_or_else(|| {
                self.fault(Code::WrongCall, span, format!("this call lacks `{name}`"), help)
            })
        }))
    }

    fn counts(&mut self, operands: &[&Expression]) -> Checked<Vec<Expr>> {
        all(operands.iter().map(|operand| self.count(operand)))
    }

    /// Strings of one width, each with its own capacity.
    fn strings(&mut self, operands: &[&Expression], wanted: Option<&Type>) -> Checked<Vec<Expr>> {
        let mut order: Vec<usize> = (0..operands.len()).collect();
        order.sort_by_key(|&at| operands[at].is_untyped());
        let mut wide = wanted.and_then(Type::text).map(|(wide, _)| wide);
        let mut strings: Vec<(usize, Expr)> = Vec::new();
        for at in order {
            let widest = wide.map(|wide| Type::string(wide, u16::MAX.into()));
            let value = self.member_of(operands[at], Generic::CHARS, widest.as_ref())?;
            if let (Some(widest), false) = (widest, strings.is_empty()) {
                self.require_widening(&value, &widest, operands[at].span)?;
            }
            wide = value.ty.text().map(|(wide, _)| wide);
            strings.push((at, as_string(value)));
        }
        strings.sort_by_key(|(at, _)| *at);
        Ok(strings.into_iter().map(|(_, string)| string).collect())
    }

    fn ordered(
        &mut self,
        operands: &[&Expression],
        wanted: Option<&Type>,
        name: &str,
    ) -> Checked<Vec<Expr>> {
        let values = self.alike(operands, wanted, name)?;
        self.apply(Binary::Lt, values[0].clone(), values[0].clone(), operands[0].span)?;
        Ok(values)
    }

    fn apply_rule(
        &mut self,
        rule: Rule,
        operands: &[&Expression],
        wanted: Option<&Type>,
        name: &str,
    ) -> Checked<Expr> {
        let lint = |value: i128| Expr::integer(Type::LINT, value);
        Ok(match rule {
            Rule::Operator(operator) => self.operation(operator, operands, wanted)?,
            Rule::Not => self.unary(Unary::Not, operands[0], wanted)?,
            Rule::Move => self.expression(operands[0], wanted)?,
            Rule::Overloaded(function, generic) => {
                let first = self.member_of(operands[0], generic, wanted)?;
                overloaded(function, [vec![first], self.counts(&operands[1..])?].concat())
            }
            Rule::Atan2 => {
                let [y, x] = [0, 1].map(|at| self.member_of(operands[at], Generic::REAL, wanted));
                let (y, x) = (y?, x?);
                let ty = y.ty.common(&x.ty).unwrap_or(Type::LREAL);
                overloaded("atan2", vec![y.convert(&ty), x.convert(&ty)])
            }
            Rule::Extreme(function) => {
                let mut values = self.ordered(operands, wanted, name)?;
                let first = values.remove(0);
                values.into_iter().fold(first, |best, next| overloaded(function, vec![best, next]))
            }
            Rule::Limit => {
                let mut values = self.ordered(operands, wanted, name)?;
                let greatest = values.remove(2);
                values.reverse();
                overloaded("lesser", vec![overloaded("greater", values), greatest])
            }
            Rule::Select => {
                let (condition, values) = (
                    self.expect(operands[0], &Type::BOOL),
                    self.alike(&operands[1..], wanted, name),
                );
                let (condition, mut values) = (condition?, values?);
                let (yes, no) = (values.remove(1), values.remove(0));
                Expr::new(yes.ty.clone(), ExprKind::Choose([condition, yes, no].into())).folded()
            }
            Rule::Multiplex => {
                let values = self.alike(&operands[1..], wanted, name)?;
                let ty = Type::array(values[0].ty.clone(), 0, values.len());
                self.index(Expr::new(ty, ExprKind::Aggregate(values)).folded(), operands[0])?
            }
            Rule::Truncate => {
                let real = self.member_of(operands[0], Generic::REAL, None)?.convert(&Type::LREAL);
                Expr::runtime(Type::LINT, "truncate", vec![real])
            }
            Rule::Edit(function, strings) => {
                let (strings, counts) = operands.split_at(strings);
                edit(function, [self.strings(strings, wanted)?, self.counts(counts)?].concat())
            }
            Rule::Concat => {
                let mut strings = self.strings(operands, wanted)?;
                let first = strings.remove(0);
                strings.into_iter().fold(first, |joined, next| edit("concat", vec![joined, next]))
            }
            Rule::Measure(function) => {
                Expr::runtime(Type::LINT, function, self.strings(operands, None)?)
            }
            Rule::Bound { upper } => {
                let mut ty = self.expression(operands[0], None)?.ty;
                let mut bounds = Vec::new();
                while let Type::Array(array) = ty {
                    bounds
                        .push(Value::Integer(if upper { array.high() } else { array.low }.into()));
                    ty = array.element.clone();
                }
                if bounds.is_empty() {
                    let message = format!("expected an array, found `{ty}`");
                    return Err(self.fault(
                        Code::TypeMismatch,
                        operands[0].span,
                        message,
                        "pass an array",
                    ));
                }
                let table = Type::array(Type::LINT, 1, bounds.len());
                self.index(Expr::constant(table, Value::List(bounds.into())), operands[1])?
            }
            Rule::Join(ty, first) => {
                let mut numbers: Vec<Expr> = [1970, 1, 1, 0, 0, 0, 0].map(lint).into();
                numbers.splice(first..first + operands.len(), self.counts(operands)?);
                Expr::runtime(ty, "join_date", numbers)
            }
            Rule::Split(ty, first) => {
                let mut steps = Vec::new();
                let moment = self.expect(operands[0], &ty.into())?;
                let moment = self.once(moment, &mut steps);
                for (target, part) in operands[1..].iter().zip(first as i128..) {
                    let number =
                        Expr::runtime(Type::LINT, "date_part", vec![moment.clone(), lint(part)]);
                    steps.push(self.store(target, target.span, &mut |_, ty| {
                        let integer = ty.filter(|ty| ty.is_integer()).cloned();
                        Ok(number.clone().convert(&integer.unwrap_or(Elementary::Uint.into())))
                    })?);
                }
                Expr::new(Type::BOOL, ExprKind::Sequence(steps))
            }
            Rule::Fixed(function, parameters, result) => {
                let arguments = operands
                    .iter()
                    .zip(parameters)
                    .map(|(each, &ty)| self.expect(each, &ty.into()));
                Expr::runtime(result, function, all(arguments)?)
            }
            Rule::Effect(function) | Rule::Query(function) => {
                let described =
                    operands.iter().map(|each| Ok(self.expression(each, None)?.described()));
                Expr::runtime(Elementary::Lint, function, all(described)?)
            }
        })
    }
}

fn overloaded(function: &'static str, arguments: Vec<Expr>) -> Expr {
    Expr::new(arguments[0].ty.clone(), ExprKind::Overloaded(function, arguments)).folded()
}

fn edit(function: &'static str, arguments: Vec<Expr>) -> Expr {
    let strings = arguments.iter().filter_map(|argument| argument.ty.text());
    let (wide, capacity) =
        strings.fold((false, 0), |(_, sum), (wide, capacity)| (wide, sum + capacity));
    Expr::runtime(Type::string(wide, capacity), function, arguments)
}
