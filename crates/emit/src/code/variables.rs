//! Variables and their initialisers.

use std::fmt::Write;

use fun4_rtfm::{Initial, Program, Variable};
use serde::Serialize;

use super::literals::{listed, number, quoted};
use super::types::type_name;

/// A variable or a field, for a template.
#[derive(Serialize)]
pub(crate) struct VariableView {
    pub ty: String,
    pub symbol: String,
    pub initial: Option<String>,
}

impl From<&Variable> for VariableView {
    fn from(Variable { ty, symbol, initial }: &Variable) -> Self {
        Self {
            ty: type_name(ty).into_owned(),
            symbol: symbol.to_string(),
            initial: initial.as_ref().map(initializer),
        }
    }
}

/// What follows the `=` in the definition of a variable.
pub(crate) fn initializer(initial: &Initial) -> String {
    let mut text = String::new();
    write_initializer(initial, &mut text);
    text
}

fn write_initializer(initial: &Initial, text: &mut String) {
    match initial {
        Initial::Zero => *text += "{0}",
        Initial::Number(literal) => *text += &number(*literal),
        Initial::Enumerator(symbol) => *text += symbol,
        Initial::String(characters) => {
            let units = quoted(characters).unwrap_or_else(|| format!("{{{}}}", listed(characters)));
            let _ = write!(text, "{{{}, {units}}}", characters.units.len());
        }
        Initial::Array(elements) => {
            *text += "{{";
            let mut next = 0;
            for (offset, element) in elements.iter() {
                *text += if next > 0 { ", " } else { "" };
                if offset != next {
                    let _ = write!(text, "[{offset}] = ");
                }
                write_initializer(element, text);
                next = offset + 1;
            }
            *text += "}}";
        }
        Initial::Record(fields) => {
            *text += "{";
            for (position, (symbol, field)) in fields.iter().enumerate() {
                text.extend([if position > 0 { ", ." } else { "." }, symbol, " = "]);
                write_initializer(field, text);
            }
            *text += "}";
        }
        Initial::Partial(partial) => {
            let (part, routine) = &**partial;
            write_initializer(part, text);
            let _ = write!(text, " /* {routine} completes this. */");
        }
    }
}

/// The statements that complete the initial values of very large variables, before anything else.
pub(crate) fn completions(program: &Program) -> impl Iterator<Item = String> {
    program.variables.iter().filter_map(|variable| match &variable.initial {
        Some(Initial::Partial(partial)) => Some(format!("{}(&{});", partial.1, variable.symbol)),
        _ => None,
    })
}
