//! Nested statements as a flat list of indented lines.

use std::borrow::Cow;
use std::rc::Rc;

use fun4_rtfm::{Declaration, Statement, string_literal};
use serde::Serialize;

const SPACES: &str = "                                                                ";

/// What a line is, is told by `kind`. RTFM-core has its own kinds beside `code`.
#[derive(Serialize)]
pub(crate) struct Line<'a> {
    indent: &'static str,
    kind: &'static str,
    text: Cow<'a, str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    with: Vec<String>,
}

pub(crate) struct Lines<'a> {
    pub all: Vec<Line<'a>>,
    pub depth: usize,
}

/// How a back end prints the statements that are not plain C.
pub(crate) trait Dialect<'a> {
    fn statement(&mut self, statement: &'a Statement, lines: &mut Lines<'a>);
}

impl Line<'_> {
    /// Appends a line of C.
    pub fn write(&self, text: &mut String) {
        text.extend([self.indent, &self.text, "\n"]);
    }
}

impl<'a> Lines<'a> {
    pub fn of(body: &'a [Statement], dialect: &mut impl Dialect<'a>) -> Vec<Line<'a>> {
        let mut lines = Self { all: Vec::new(), depth: 0 };
        lines.indented(body, dialect);
        lines.all
    }

    pub fn add(&mut self, kind: &'static str, text: impl Into<Cow<'a, str>>, with: Vec<String>) {
        self.all.push(Line {
            indent: &SPACES[..SPACES.len().min(4 * self.depth)],
            kind,
            text: text.into(),
            with,
        });
    }

    pub fn code(&mut self, text: impl Into<Cow<'a, str>>) {
        self.add("code", text, Vec::new());
    }

    /// The user's C, in its own columns.
    pub fn verbatim(&mut self, place: &'a str, text: &'a str) {
        let depth = std::mem::take(&mut self.depth);
        self.code(place);
        self.code(text);
        self.depth = depth;
    }

    pub fn indented(&mut self, body: &'a [Statement], dialect: &mut impl Dialect<'a>) {
        self.depth += 1;
        self.statements(body, dialect);
        self.depth -= 1;
    }

    pub fn statements(&mut self, statements: &'a [Statement], dialect: &mut impl Dialect<'a>) {
        for statement in statements {
            match statement {
                Statement::Code(code) => self.code(&**code),
                Statement::Choice { arms, otherwise } => {
                    for (position, (condition, body)) in arms.iter().enumerate() {
                        self.code(
                            [if position > 0 { "} else if (" } else { "if (" }, condition, ") {"]
                                .concat(),
                        );
                        self.indented(body, dialect);
                    }
                    if !otherwise.is_empty() {
                        self.code("} else {");
                        self.indented(otherwise, dialect);
                    }
                    self.code("}");
                }
                Statement::Loop { head, body, tail, .. } => {
                    self.code(format!("{head} {{"));
                    self.indented(body, dialect);
                    self.code(tail.as_ref().map_or("}".to_owned(), |tail| format!("}} {tail}")));
                }
                other => dialect.statement(other, self),
            }
        }
    }
}

pub(crate) fn trace_text([block, pin]: &[Rc<str>; 2], data: Option<&(Rc<str>, Rc<str>)>) -> String {
    let event = string_literal([block, ".", pin].concat());
    match data {
        Some((outputs, block)) => {
            ["RTFM_TRACE(", &event, ", &", outputs, ", &", block, ");"].concat()
        }
        None => ["RTFM_TRACE(", &event, ", NULL, NULL);"].concat(),
    }
}

/// A routine holds nothing but C.
struct PlainC;

impl Dialect<'_> for PlainC {
    fn statement(&mut self, statement: &Statement, _: &mut Lines<'_>) {
        unreachable!("a routine neither claims nor releases, but has {statement:?}");
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum DeclarationView<'a> {
    Routine { kind: &'static str, head: &'a str, lines: Vec<Line<'a>> },
    Other(&'a Declaration),
}

pub(crate) fn declarations(declarations: &[Declaration]) -> Vec<DeclarationView<'_>> {
    let views = declarations.iter().map(|declaration| match declaration {
        Declaration::Routine { head, body } => {
            DeclarationView::Routine { kind: "routine", head, lines: Lines::of(body, &mut PlainC) }
        }
        other => DeclarationView::Other(other),
    });
    views.collect()
}
