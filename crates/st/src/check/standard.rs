//! The standard functions of IEC 61131-3, with 4diac's additions.

use fun4_diagnostics::{Checked, Code, Span, all, suggest};

use super::Checker;
use super::conversion::Conversion;
use super::family::Loose;
use super::wide::within_lint;
use crate::syntax::{Argument, Binary, Expression, ExpressionKind, Name, Section};
use crate::tree::Expr;
use crate::{Elementary, Generic, Intrinsic, Type};

/// The functions whose result is whichever integer type is wanted.
const ANY_INTEGER_RESULT: &[&str] =
    &["LEN", "FIND", "TRUNC", "LOWER_BOUND", "UPPER_BOUND", "DAY_OF_WEEK"];

const MOST_ARGUMENTS: usize = 256;

/// How a standard function is checked and built.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    Operator(Binary),
    Not,
    Move,
    /// A function such as `ABS` or `SHL`. Its first argument belongs to this generic type and gives
    /// the type of the result, and any others are integer counts.
    Overloaded(Intrinsic, Generic),
    Atan2,
    Extreme(Intrinsic),
    Limit,
    Select,
    Multiplex,
    Truncate,
    /// A string function such as `MID`, whose arguments are this many strings and then integer
    /// counts. The result is a string that has room for all those strings.
    Edit(Intrinsic, usize),
    Concat,
    /// A function of strings that gives an integer, such as `LEN`.
    Measure(Intrinsic),
    Bound {
        upper: bool,
    },
    /// A function that builds a date, a time of day or both from numbers, such as `CONCAT_DATE`.
    Join(Elementary),
    /// A function that takes such a value apart, such as `SPLIT_DATE`. The number is the first part
    /// that it gives, from 0 for the year to 3 for the hour.
    Split(Elementary, usize),
    /// A function with fixed types: its intrinsic, its parameters and its result.
    Fixed(Intrinsic, &'static [Elementary], Elementary),
    /// A function of the built-in library that acts on the program and gives no value.
    Effect(Intrinsic),
    /// A function of the built-in library that acts on the program and gives a `LINT`.
    Query(Intrinsic),
}

/// The name, the parameters and the rule of each standard function. A `..` stands for any number of
/// further parameters, whose names continue the numbering.
const FUNCTIONS: &[(&str, &str, Rule)] = {
    use Elementary::{Bool, Date, Dt, Ldate, Ldt, Lint, Lreal, Ltod, Lword, Time, Tod};
    use Rule::*;
    &[
        ("NOT", "IN", Not),
        ("MOVE", "IN", Move),
        ("ABS", "IN", Overloaded(Intrinsic::Abs, Generic::NUM)),
        ("SQRT", "IN", Overloaded(Intrinsic::Sqrt, Generic::REAL)),
        ("LN", "IN", Overloaded(Intrinsic::Ln, Generic::REAL)),
        ("LOG", "IN", Overloaded(Intrinsic::Log10, Generic::REAL)),
        ("EXP", "IN", Overloaded(Intrinsic::Exp, Generic::REAL)),
        ("SIN", "IN", Overloaded(Intrinsic::Sin, Generic::REAL)),
        ("COS", "IN", Overloaded(Intrinsic::Cos, Generic::REAL)),
        ("TAN", "IN", Overloaded(Intrinsic::Tan, Generic::REAL)),
        ("ASIN", "IN", Overloaded(Intrinsic::Asin, Generic::REAL)),
        ("ACOS", "IN", Overloaded(Intrinsic::Acos, Generic::REAL)),
        ("ATAN", "IN", Overloaded(Intrinsic::Atan, Generic::REAL)),
        ("ATAN2", "Y X", Atan2),
        ("SHL", "IN N", Overloaded(Intrinsic::ShiftLeft, Generic::BIT)),
        ("SHR", "IN N", Overloaded(Intrinsic::ShiftRight, Generic::BIT)),
        ("ROL", "IN N", Overloaded(Intrinsic::RotateLeft, Generic::BIT)),
        ("ROR", "IN N", Overloaded(Intrinsic::RotateRight, Generic::BIT)),
        ("TO_BIG_ENDIAN", "IN", Overloaded(Intrinsic::BigEndian, Generic::SCALAR)),
        ("FROM_BIG_ENDIAN", "IN", Overloaded(Intrinsic::BigEndian, Generic::SCALAR)),
        ("TO_LITTLE_ENDIAN", "IN", Overloaded(Intrinsic::LittleEndian, Generic::SCALAR)),
        ("FROM_LITTLE_ENDIAN", "IN", Overloaded(Intrinsic::LittleEndian, Generic::SCALAR)),
        ("MIN", "IN1 IN2 ..", Extreme(Intrinsic::Min)),
        ("MAX", "IN1 IN2 ..", Extreme(Intrinsic::Max)),
        ("LIMIT", "MN IN MX", Limit),
        ("SEL", "G IN0 IN1", Select),
        ("MUX", "K IN0 ..", Multiplex),
        ("TRUNC", "IN", Truncate),
        ("LEN", "IN", Measure(Intrinsic::Len)),
        ("FIND", "IN1 IN2", Measure(Intrinsic::Find)),
        ("LEFT", "IN L", Edit(Intrinsic::Left, 1)),
        ("RIGHT", "IN L", Edit(Intrinsic::Right, 1)),
        ("MID", "IN L P", Edit(Intrinsic::Mid, 1)),
        ("INSERT", "IN1 IN2 P", Edit(Intrinsic::Insert, 2)),
        ("DELETE", "IN L P", Edit(Intrinsic::Delete, 1)),
        ("REPLACE", "IN1 IN2 L P", Edit(Intrinsic::Replace, 2)),
        ("TOUPPER", "IN", Edit(Intrinsic::ToUpper, 1)),
        ("TOLOWER", "IN", Edit(Intrinsic::ToLower, 1)),
        ("CONCAT", "IN1 ..", Concat),
        ("LOWER_BOUND", "ARR DIM", Bound { upper: false }),
        ("UPPER_BOUND", "ARR DIM", Bound { upper: true }),
        ("CONCAT_DATE", "YEAR MONTH DAY", Join(Date)),
        ("CONCAT_LDATE", "YEAR MONTH DAY", Join(Ldate)),
        ("CONCAT_TOD", "HOUR MINUTE SECOND MILLISECOND", Join(Tod)),
        ("CONCAT_LTOD", "HOUR MINUTE SECOND MILLISECOND", Join(Ltod)),
        ("CONCAT_DT", "YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Join(Dt)),
        ("CONCAT_LDT", "YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Join(Ldt)),
        ("CONCAT_DATE_TOD", "DATE TOD", Fixed(Intrinsic::AddTimeOfDay, &[Date, Tod], Dt)),
        ("CONCAT_DATE_LTOD", "DATE TOD", Fixed(Intrinsic::AddTimeOfDay, &[Date, Ltod], Ldt)),
        ("CONCAT_LDATE_LTOD", "DATE TOD", Fixed(Intrinsic::AddTimeOfDay, &[Ldate, Ltod], Ldt)),
        ("SPLIT_DATE", "IN YEAR MONTH DAY", Split(Date, 0)),
        ("SPLIT_LDATE", "IN YEAR MONTH DAY", Split(Ldate, 0)),
        ("SPLIT_TOD", "IN HOUR MINUTE SECOND MILLISECOND", Split(Tod, 3)),
        ("SPLIT_LTOD", "IN HOUR MINUTE SECOND MILLISECOND", Split(Ltod, 3)),
        ("SPLIT_DT", "IN YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Split(Dt, 0)),
        ("SPLIT_LDT", "IN YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", Split(Ldt, 0)),
        ("DAY_OF_WEEK", "IN", Fixed(Intrinsic::DayOfWeek, &[Ldate], Lint)),
        ("IS_VALID", "IN", Fixed(Intrinsic::IsValid, &[Lreal], Bool)),
        ("IS_VALID_BCD", "IN", Fixed(Intrinsic::IsValidBcd, &[Lword], Bool)),
        ("NOW", "", Fixed(Intrinsic::Now, &[], Dt)),
        ("NOW_MONOTONIC", "", Fixed(Intrinsic::NowMonotonic, &[], Time)),
        ("FUN4_PRINT", "LABEL VALUE", Effect(Intrinsic::Print)),
        ("FUN4_HALT", "", Effect(Intrinsic::Halt)),
        ("FUN4_FAIL", "PATH", Effect(Intrinsic::Fail)),
        ("FUN4_NO_INPUT", "", Effect(Intrinsic::NoInput)),
        ("FUN4_OPEN", "NAME", Query(Intrinsic::FileOpen)),
        ("FUN4_ROWS", "VALUE", Query(Intrinsic::FileRows)),
        ("FUN4_WRITE", "FILE VALUE ROW", Effect(Intrinsic::FileWrite)),
        ("FUN4_END_LINE", "FILE", Query(Intrinsic::FileEndLine)),
        ("FUN4_CLOSE", "FILE", Effect(Intrinsic::FileClose)),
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

/// Where the result of a standard function gets its type from, if that type is not fixed.
pub(super) enum ResultType<'a> {
    /// The result has whichever integer type its surroundings want. `is_wide` says that the value
    /// can need 64 bits.
    AnyInteger { is_wide: bool },
    /// The result has the type of these arguments. If they have none either, it is at least of this
    /// family.
    Of(Vec<&'a Expression>, Loose),
}

/// Where a call of a standard function gets its type from. It is `None` for a function with a fixed
/// result, and for an expression that is not such a call.
pub(super) fn result_type(call: &Expression) -> Option<ResultType<'_>> {
    let ExpressionKind::Call(callee, arguments) = &call.kind else { return None };
    let ExpressionKind::Name(name) = &callee.kind else { return None };
    let name = name.to_ascii_uppercase();
    if ANY_INTEGER_RESULT.contains(&name.as_str()) {
        return Some(ResultType::AnyInteger { is_wide: name == "TRUNC" });
    }
    let listed = FUNCTIONS.iter().find(|row| row.0 == name).map(|row| (row.1, row.2));
    let (parameters, rule) = listed.or_else(|| operator_named(&name))?;
    let family = match rule {
        Rule::Operator(operator) => operator.family()?,
        Rule::Not | Rule::Overloaded(_, Generic::BIT) => Loose::Bits,
        Rule::Atan2 | Rule::Overloaded(_, Generic::REAL) => Loose::Real,
        Rule::Move
        | Rule::Overloaded(..)
        | Rule::Extreme(_)
        | Rule::Limit
        | Rule::Select
        | Rule::Multiplex => Loose::Integer,
        _ => return None,
    };
    // A selector, or the count of a shift, has no say in the type.
    let mut parameters = parameters.split(' ');
    let typing = arguments.iter().filter(|argument| {
        let by_position = parameters.next().unwrap_or_default();
        let parameter = argument.name.as_ref().map_or(by_position, |name| &name.value);
        !["G", "K", "N"].iter().any(|other| other.eq_ignore_ascii_case(parameter))
    });
    Some(ResultType::Of(typing.map(|argument| &argument.value).collect(), family))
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
            return Ok((self.convert(&conversion, &arguments[0].value, wanted)?, true));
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
        let value = self.apply_rule(rule, &arguments, wanted, &upper)?;
        if ANY_INTEGER_RESULT.contains(&upper.as_str()) {
            if let (Some(bound), Rule::Bound { .. }) = (value.value(), rule) {
                return Ok((self.number(bound, wanted, span)?, true));
            }
            if let (Rule::Truncate, Some(narrow)) = (rule, wanted.and_then(within_lint)) {
                return Ok((value.standing_for(Some(narrow)), true));
            }
            let integer = wanted.filter(|ty| ty.is_integer()).cloned();
            let usual = if upper == "TRUNC" { Elementary::Lint } else { Elementary::Dint };
            return Ok((value.convert(&integer.unwrap_or(usual.into())), true));
        }
        Ok((value, !matches!(rule, Rule::Split(..) | Rule::Effect(_))))
    }

    /// Sorts the arguments so that there is one for each parameter, in the parameters' order. With
    /// `has_outputs`, all but the first are outputs.
    fn in_order<'b>(
        &self,
        parameters: &str,
        has_outputs: bool,
        arguments: &'b [Argument],
        span: Span,
    ) -> Checked<Vec<&'b Argument>> {
        let mut names: Vec<String> = parameters.split_whitespace().map(str::to_owned).collect();
        if names.pop_if(|last| last == "..").is_some() {
            if let Some(excess) = arguments.get(MOST_ARGUMENTS) {
                let message = format!("this call has more than {MOST_ARGUMENTS} arguments");
                return Err(self.fault(
                    Code::Limit,
                    excess.value.span,
                    message,
                    "split it into several calls",
                ));
            }
            let first = usize::from(names[0] == "IN1");
            let more = names.len()..arguments.len();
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
}
