//! What names can refer to.

use std::cell::RefCell;
use std::rc::Rc;

use fun4_diagnostics::{Checked, Diagnostics};

use super::Callable;
use crate::syntax::Name;
use crate::tree::Expr;
use crate::{Type, Value};

/// A function, with the library as the function's own file sees it.
pub type Function = (Rc<Callable>, Rc<dyn Globals>);

/// The library as one file sees it, through its package and imports. Each look-up gives `None` for
/// an unknown name, and an error for a name whose definition is faulty.
pub trait Globals {
    /// A data type with its initial value.
    fn data_type(&self, name: &Name) -> Option<Checked<(Type, Value)>>;
    fn constant(&self, name: &Name) -> Option<Checked<Expr>>;
    fn function(&self, name: &Name) -> Option<Checked<Function>>;
    /// The capacity of a string that states none.
    fn string_capacity(&self) -> u16;
    /// Whether the file is built in. Only those may call the functions that reach the kernel.
    fn is_built_in(&self) -> bool;
    fn diagnostics(&self) -> &Diagnostics;
}

/// The names inside one block.
#[derive(Default)]
pub struct Scope {
    /// The block's variables. Those of an adapter are named `adapter.variable`.
    pub members: Vec<Member>,
    pub constants: Vec<(String, Checked<Expr>)>,
    pub methods: Vec<Callable>,
    /// One algorithm may call another, as a method without parameters.
    pub algorithms: Vec<Callable>,
    /// The type of each value that was assigned to an open member, by the member's index.
    pub assigned: RefCell<Vec<(usize, Type)>>,
}

pub struct Member {
    pub name: String,
    pub kind: MemberKind,
}

pub enum MemberKind {
    Variable(Type),
    /// A generic output whose type is to be found from what is assigned to it.
    Open,
    Block(InnerBlock),
}

/// A block inside a block, which algorithms call like a function.
pub struct InnerBlock {
    /// A structure of the block's variables.
    pub state: Type,
    /// Indices of fields of `state`.
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    /// The names of its input events.
    pub events: Vec<String>,
}

impl Scope {
    pub(super) fn member(&self, name: &str) -> Option<usize> {
        self.members.iter().position(|member| member.name.eq_ignore_ascii_case(name))
    }
}
