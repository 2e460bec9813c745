//! A recursive-descent parser. After a fault it skips to the next statement and goes on.

mod declaration;
mod expression;
mod keywords;
mod parser;
mod statement;

use fun4_diagnostics::{Checked, Diagnostics, Excerpt};

use self::parser::{Parser, whole};
use crate::syntax::{Bounds, Expression, FunctionSource, Name, TypeSpec, Unit};

/// Parses text that is one expression, such as a guard, a parameter or an initial value.
pub fn expression(source: &Excerpt, diagnostics: &Diagnostics) -> Checked<Expression> {
    whole(source, diagnostics, Parser::expression)
}

/// Parses an algorithm or a method, with or without the keywords around it. The unit is called
/// `name`, whatever name the text gives it.
pub fn unit(name: Name, source: &Excerpt, diagnostics: &Diagnostics) -> Checked<Unit> {
    whole(source, diagnostics, |parser| parser.unit(name))
}

/// Parses the text of a function file: an optional `PACKAGE`, its imports, and its functions.
pub fn functions(source: &Excerpt, diagnostics: &Diagnostics) -> Checked<FunctionSource> {
    whole(source, diagnostics, Parser::function_source)
}

/// Parses text that is one type, such as `ARRAY[0..3] OF INT`.
pub fn type_spec(source: &Excerpt, diagnostics: &Diagnostics) -> Checked<TypeSpec> {
    whole(source, diagnostics, Parser::type_spec)
}

/// Parses what stands between the brackets of an array type, as in `0..3, *`. A `*` gives `None`.
pub fn dimensions(source: &Excerpt, diagnostics: &Diagnostics) -> Checked<Vec<Option<Bounds>>> {
    whole(source, diagnostics, Parser::dimensions)
}
