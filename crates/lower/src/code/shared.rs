//! What has been declared so far for one program.

use std::rc::Rc;

use fun4_diagnostics::{Sources, Span};
use fun4_network::{AlgorithmId, EntryId, GuardId, Variant};
use fun4_rtfm::{
    DataType, Declaration, Expression, Initial, Instruction, Position, Program, Support, Symbol,
};
use fun4_st::Type;
use fun4_st::tree::Routine;
use rustc_hash::FxHashMap;

use super::names::Names;
use super::reaction::Step;
use super::usage::Usage;

/// The types, constants and routines of one program.
pub(crate) struct SharedCode<'a> {
    /// The global symbols of the program.
    pub names: Names,
    /// The reaction of each type to an input event, by whether it works on a copy of the block.
    pub reactions: FxHashMap<(*const Variant, EntryId, bool), Rc<[Step]>>,
    sources: &'a Sources,
    pub(super) declarations: Vec<Declaration>,
    pub(super) support: Support,
    /// The bytes of all values that can lie on the stack.
    pub(super) local_bytes: u64,
    pub(super) types: FxHashMap<Type, Symbol>,
    /// The symbols of the fields of each structure, and of the values of each enumeration.
    pub(super) parts: FxHashMap<Type, Rc<[Symbol]>>,
    pub(super) descriptions: FxHashMap<Type, Symbol>,
    /// The place of each constant that is not a scalar.
    pub(super) constants: FxHashMap<(DataType, Initial), Expression>,
    pub(super) large_constants: Vec<LargeConstant>,
    pub(super) routines: FxHashMap<*const Routine, Symbol>,
    pub(super) blocks: FxHashMap<*const Variant, Block>,
    /// The descriptions that only traces need. Each has its symbol, a type, and the indices of the
    /// variables that it shows.
    pub(super) traced_outputs: Vec<(Symbol, Rc<Variant>, Vec<usize>)>,
}

/// A constant that is completed when it is first used.
pub(super) struct LargeConstant {
    pub ty: DataType,
    pub listed: Initial,
    pub copies: Vec<Instruction>,
    pub place: Expression,
}

/// What has been declared for one variant of a block type.
pub(crate) struct Block {
    /// The structure type of an instance.
    pub ty: Symbol,
    /// The field for each variable of the type.
    pub fields: Rc<[Symbol]>,
    /// The value of an instance without parameters. `None` for zero.
    pub initial: Option<Initial>,
    /// How the ECC uses the variables.
    pub usage: Rc<Usage>,
    /// The enumeration of the ECC's states.
    pub(super) states: Option<Type>,
    /// The call of each algorithm.
    pub(super) algorithms: FxHashMap<AlgorithmId, Expression>,
    pub(super) guards: FxHashMap<GuardId, Expression>,
    /// The routine for each input event, where the block lies inside another.
    pub(super) dispatchers: FxHashMap<EntryId, Symbol>,
    /// The description of the outputs, by the adapter whose outputs it includes.
    pub(super) outputs: FxHashMap<Option<String>, Option<Symbol>>,
}

impl<'a> SharedCode<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Self {
            names: Names::default(),
            reactions: FxHashMap::default(),
            sources,
            declarations: Vec::new(),
            support: Support::default(),
            local_bytes: 0,
            types: FxHashMap::default(),
            parts: FxHashMap::default(),
            descriptions: FxHashMap::default(),
            constants: FxHashMap::default(),
            large_constants: Vec::new(),
            routines: FxHashMap::default(),
            blocks: FxHashMap::default(),
            traced_outputs: Vec::new(),
        }
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Position {
        let place = self.sources.place(span);
        let file = place.file.rsplit(['/', '\\']).next().unwrap_or_default();
        Position { file: file.into(), line: place.line, column: place.column }
    }

    /// Hands all declarations to the program.
    pub fn finish(mut self, program: &mut Program) {
        program.support = std::mem::take(&mut self.support);
        program.local_bytes = self.local_bytes;
        program.declarations = std::mem::take(&mut self.declarations);
        for (symbol, variant, pins) in std::mem::take(&mut self.traced_outputs) {
            self.describe_fields(symbol, &variant.variables, &pins);
        }
        program.trace_declarations = self.declarations;
    }
}
