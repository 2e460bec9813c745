//! The state while one routine, or one expression outside any routine, is lowered.

use std::collections::BTreeSet;
use std::rc::Rc;

use fun4_network::Variant;
use fun4_rtfm::{DataType, Expression, Flow, Symbol, Variable};
use fun4_st::Type;
use fun4_st::tree::Passing;

use super::shared::SharedCode;

/// Lowers the checked Structured Text of one routine.
pub(super) struct Writer<'a, 'b> {
    pub code: &'a mut SharedCode<'b>,
    /// The type whose variables the routine works on.
    pub block: Option<&'a Rc<Variant>>,
    pub locals: Vec<Local>,
    /// The routine's name in the model, which its parts are named after.
    pub routine_name: &'a str,
    /// The index of the local that holds the routine's result.
    pub result: Option<usize>,
    pub frame: Frame,
}

/// A parameter or a local variable of the routine.
pub(super) struct Local {
    pub symbol: Symbol,
    pub ty: Type,
    pub passing: Passing,
    /// Whether anything so far uses its value.
    pub is_read: bool,
}

/// The body that is being written: that of the routine, or of a part that is split off from it.
#[derive(Default)]
pub(super) struct Frame {
    /// The variables that its expressions and loops need.
    pub temporaries: Vec<Variable>,
    /// How many of its loops, and of its lists of statements, lie around the present statement.
    pub open_loops: usize,
    pub open_bodies: usize,
    pub is_part: bool,
    /// For a part: the routine's locals that it uses.
    pub shared: BTreeSet<usize>,
    /// For a part: the jumps that its caller has to finish.
    pub jumps: BTreeSet<Flow>,
}

impl<'a, 'b> Writer<'a, 'b> {
    pub fn new(
        code: &'a mut SharedCode<'b>,
        block: Option<&'a Rc<Variant>>,
        locals: Vec<Local>,
    ) -> Self {
        Self { code, block, locals, routine_name: "", result: None, frame: Frame::default() }
    }

    /// A new variable in the present frame. No name of the user's starts with `prefix`.
    pub fn temporary(&mut self, ty: DataType, prefix: &str) -> Symbol {
        let symbol: Symbol = format!("{prefix}_{}", self.frame.temporaries.len() + 1).into();
        self.frame.temporaries.push(Variable::new(ty, symbol.clone()));
        symbol
    }

    /// The place of a local of the routine. A part gets each by its address.
    pub fn local(&mut self, index: usize) -> Expression {
        let local = &mut self.locals[index];
        local.is_read = true;
        if self.frame.is_part {
            self.frame.shared.insert(index);
        }
        let variable = Expression::Variable(local.symbol.clone());
        let is_address = self.frame.is_part || local.passing == Passing::ByReference;
        if is_address { variable.referent() } else { variable }
    }

    /// Counts a copy of a value that lies on the stack.
    pub fn count_copy(&mut self, ty: &Type) {
        if !ty.is_scalar() {
            self.code.local_bytes += ty.size();
        }
    }
}
