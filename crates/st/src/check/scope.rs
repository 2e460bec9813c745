//! What names can refer to.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::ops::Deref;
use std::rc::Rc;

use fun4_diagnostics::{Checked, Diagnostics};

use crate::syntax::{Name, Unit};
use crate::tree::{Expr, Routine};
use crate::{Type, Value};

/// A function, with the library as the function's own file sees it.
pub type Function = (Rc<Callable>, Rc<dyn Globals>);

/// The library as one file sees it, through its package and imports. Each look-up gives `None` for
/// an unknown name, and an error for a name whose definition is faulty.
pub trait Globals {
    /// Looks up a data type, and gives it with its initial value.
    fn data_type(&self, name: &Name) -> Option<Checked<(Type, Value)>>;
    /// Looks up a global constant.
    fn constant(&self, name: &Name) -> Option<Checked<Expr>>;
    /// Looks up a function of the library. The standard functions are not found here.
    fn function(&self, name: &Name) -> Option<Checked<Function>>;
    /// The capacity of a string whose declaration states none.
    fn string_capacity(&self) -> u16;
    /// Whether the file is built into fun4. Only such files may call the `FUN4_` functions, which
    /// reach the kernel.
    fn is_built_in(&self) -> bool;
    /// Where the faults in the functions of this file are reported.
    fn diagnostics(&self) -> &Diagnostics;
}

/// A method or a function. It is checked once for each set of parameter types.
pub struct Callable {
    /// The declaration and the body as they are written.
    pub unit: Rc<Unit>,
    /// The checked routine for each list of parameter types that has been met so far.
    pub(super) instances: RefCell<HashMap<Vec<Type>, Checked<Rc<Routine>>>>,
    pub(super) is_being_checked: Cell<bool>,
}

impl Callable {
    /// Wraps a parsed unit. Its body is not checked until a call or [`Callable::check`] asks for
    /// it.
    pub fn new(unit: Rc<Unit>) -> Self {
        Self { unit, instances: RefCell::default(), is_being_checked: Cell::new(false) }
    }
}

/// The names inside one block.
#[derive(Default)]
pub struct Scope {
    /// The block's variables. Those of an adapter are named `adapter.variable`.
    pub members: Table<Member>,
    /// The block's constants by name. One whose declaration is faulty holds an error, so that its
    /// uses give no further message.
    pub constants: Table<(String, Checked<Expr>)>,
    /// The block's methods. A method hides an algorithm or a function with the same name.
    pub methods: Vec<Callable>,
    /// The block's algorithms. One may call another, as a method without parameters.
    pub algorithms: Vec<Callable>,
    /// Filled in by the checker: for each assignment to a [`MemberKind::Open`] member, the index of
    /// the member and the type of the value.
    pub assigned: RefCell<Vec<(usize, Type)>>,
    /// The index of each routine, counting the methods and then the algorithms, by its name in
    /// upper case.
    routines: OnceCell<HashMap<String, usize>>,
}

/// A variable of a block, or a block inside it, that its Structured Text can name.
pub struct Member {
    /// The name by which Structured Text refers to the member, in any letter case.
    pub name: String,
    /// What the name stands for.
    pub kind: MemberKind,
}

/// What a [`Member`] of a block is.
pub enum MemberKind {
    /// A pin or an internal variable of this type.
    Variable(Type),
    /// A generic output whose type is to be found from what is assigned to it.
    Open,
    /// An instance of another block type, inside this block.
    Block(InnerBlock),
}

/// A block inside a block, which algorithms call like a function.
pub struct InnerBlock {
    /// A structure type with one field for each variable of the inner block.
    pub state: Type,
    /// The indices of the fields of `state` that are data inputs, in the order of arguments.
    pub inputs: Vec<usize>,
    /// The indices of the fields of `state` that are data outputs, in the order of arguments.
    pub outputs: Vec<usize>,
    /// The names of the inner block's input events.
    pub events: Vec<String>,
}

impl Scope {
    pub(super) fn member(&self, name: &str) -> Option<usize> {
        self.members.position(name)
    }

    /// The method of this name, or else the algorithm if the call has no arguments.
    pub(super) fn routine(&self, name: &str, has_arguments: bool) -> Option<&Callable> {
        let routines = self.routines.get_or_init(|| {
            let all = self.methods.iter().chain(&self.algorithms);
            let names: Vec<_> =
                all.map(|callable| callable.unit.name.value.to_ascii_uppercase()).collect();
            names.into_iter().enumerate().rev().map(|(index, name)| (name, index)).collect()
        });
        let index = *routines.get(&name.to_ascii_uppercase())?;
        match index.checked_sub(self.methods.len()) {
            None => self.methods.get(index),
            Some(algorithm) => self.algorithms.get(algorithm).filter(|_| !has_arguments),
        }
    }
}

/// An entry of a [`Table`], which is found by its name.
pub trait Named {
    /// The name under which the table finds this entry.
    fn name(&self) -> &str;
}

impl Named for Member {
    fn name(&self) -> &str {
        &self.name
    }
}

impl<T> Named for (String, T) {
    fn name(&self) -> &str {
        &self.0
    }
}

/// A list whose entries are found by name, in any letter case, without a search.
pub struct Table<T> {
    entries: Vec<T>,
    by_name: HashMap<String, usize>,
}

impl<T: Named> Table<T> {
    /// Appends an entry. Of two with one name, the first is found.
    pub fn push(&mut self, entry: T) {
        self.by_name.entry(entry.name().to_ascii_uppercase()).or_insert(self.entries.len());
        self.entries.push(entry);
    }

    /// The index of the entry with this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.by_name.get(&name.to_ascii_uppercase()).copied()
    }
}

impl<T: Named> Extend<T> for Table<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, entries: I) {
        entries.into_iter().for_each(|entry| self.push(entry));
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), by_name: HashMap::new() }
    }
}

impl<T> Deref for Table<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.entries
    }
}
