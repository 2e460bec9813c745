//! Types, values and Structured Text as C. Each is declared when it is first needed.

mod block;
mod expression;
mod initial;
mod intrinsic;
mod names;
mod parts;
mod routine;
mod types;

use std::rc::Rc;

use fun4_diagnostics::Sources;
use fun4_network::{EntryId, Variant};
use fun4_rtfm::{Declaration, Program, Statement};
use fun4_st::Type;
use fun4_st::tree::Routine;
use rustc_hash::FxHashMap;

/// The headers of the run-time support. Each needs those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Support {
    Numbers,
    Text,
    Calendar,
    Describe,
    /// With the header that spells reals before it.
    Format = 5,
    Parse,
    File,
}

/// The C of one program.
pub(crate) struct Unit<'a> {
    pub names: names::Names,
    pub reactions: FxHashMap<(*const Variant, EntryId, bool), Rc<[Statement]>>,
    sources: &'a Sources,
    declarations: Vec<Declaration>,
    support: Support,
    local_bytes: u64,
    types: FxHashMap<Type, Rc<str>>,
    /// The C names of the fields of each structure, and of the values of each enumeration.
    parts: FxHashMap<Type, Rc<[String]>>,
    descriptions: FxHashMap<Type, Rc<str>>,
    /// The symbols of the constants so far, by their type and initialiser.
    constants: FxHashMap<(Rc<str>, String), Rc<str>>,
    /// The function that completes each initialiser that leaves out a long repetition.
    fillers: FxHashMap<String, String>,
    routines: FxHashMap<*const Routine, Rc<str>>,
    blocks: FxHashMap<*const Variant, block::Block>,
    /// The descriptions that traces need: of a type's outputs, with those of one adapter.
    outputs: Vec<(Rc<str>, Rc<Variant>, Vec<usize>)>,
}

impl<'a> Unit<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Self {
            names: names::Names::default(),
            reactions: FxHashMap::default(),
            sources,
            declarations: Vec::new(),
            support: Support::Numbers,
            local_bytes: 0,
            types: FxHashMap::default(),
            parts: FxHashMap::default(),
            descriptions: FxHashMap::default(),
            constants: FxHashMap::default(),
            fillers: FxHashMap::default(),
            routines: FxHashMap::default(),
            blocks: FxHashMap::default(),
            outputs: Vec::new(),
        }
    }

    fn require(&mut self, support: Support) {
        self.support = self.support.max(support);
    }

    pub fn finish(mut self, program: &mut Program) {
        let headers = [
            "st_numbers.h",
            "st_text.h",
            "st_calendar.h",
            "st_describe.h",
            "st_real_text.h",
            "st_format.h",
            "st_parse.h",
            "st_file.h",
        ];
        program.support = headers[..=self.support as usize].into();
        program.fills =
            program.variables.iter().filter_map(|variable| self.fill(variable)).collect();
        program.local_bytes = self.local_bytes;
        program.declarations = std::mem::take(&mut self.declarations);
        for (symbol, variant, pins) in std::mem::take(&mut self.outputs) {
            self.describe_fields(symbol, &variant.variables, &pins);
        }
        program.trace_declarations = self.declarations;
    }
}

pub(crate) fn mentions_self(statements: &[Statement]) -> bool {
    let mentions = |code: &str| {
        code.starts_with("self->")
            || code.starts_with("kept->")
            || ["(self)", "self->", "(self,"].iter().any(|form| code.contains(form))
    };
    let mut found = false;
    Statement::visit(statements, &mut |statement| {
        found = found
            || match statement {
                Statement::Code(code) | Statement::StartTimer { delay: code, .. } => mentions(code),
                Statement::Choice { arms, .. } => {
                    arms.iter().any(|(condition, _)| mentions(condition))
                }
                Statement::Loop { head, tail, .. } => {
                    mentions(head) || tail.as_deref().is_some_and(mentions)
                }
                _ => false,
            };
    });
    found
}
