//! Nested statements as a flat list of indented lines.

use std::borrow::Cow;

use fun4_rtfm::{Program, Statement, Text};
use serde::Serialize;

use super::instruction::{condition, instruction, loop_lines};
use super::literals::line_directive;

const SPACES: &str = "                                                                ";

/// One line of a function. Its `kind` is `code` for C. RTFM-core has further kinds, whose
/// template takes more words from `with`.
#[derive(Serialize)]
pub(crate) struct Line<'a> {
    indent: &'static str,
    kind: &'static str,
    text: Cow<'a, str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    with: Vec<String>,
}

/// The lines of a function so far.
pub(crate) struct Lines<'a> {
    program: &'a Program,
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
    /// No lines yet, at the depth of a function's body.
    pub fn new(program: &'a Program) -> Self {
        Self { program, all: Vec::new(), depth: 1 }
    }

    /// The lines of a function with this body.
    pub fn of(
        program: &'a Program,
        body: &'a [Statement],
        dialect: &mut impl Dialect<'a>,
    ) -> Vec<Line<'a>> {
        let mut lines = Self::new(program);
        lines.statements(body, dialect);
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
    pub fn verbatim(&mut self, text: &'a Text) {
        let depth = std::mem::take(&mut self.depth);
        self.code(line_directive(&text.position));
        self.code(&*text.text);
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
                Statement::Code(code) => self.code(instruction(self.program, code)),
                Statement::Choice { arms, otherwise } => {
                    for (position, (test, body)) in arms.iter().enumerate() {
                        let opening = if position > 0 { "} else if (" } else { "if (" };
                        self.code([opening, &condition(self.program, test), ") {"].concat());
                        self.indented(body, dialect);
                    }
                    if !otherwise.is_empty() {
                        self.code("} else {");
                        self.indented(otherwise, dialect);
                    }
                    self.code("}");
                }
                Statement::Loop { kind, body, .. } => {
                    let [head, tail] = loop_lines(self.program, kind);
                    self.code(head);
                    self.indented(body, dialect);
                    self.code(tail);
                }
                other => dialect.statement(other, self),
            }
        }
    }
}
