//! Variables and their initial values.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use crate::{Characters, DataType, Literal, Symbol};

/// A variable, or a field of a structure.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    /// The type of its value.
    pub ty: DataType,
    /// Its name.
    pub symbol: Symbol,
    /// Its first value. Without one a global variable starts as zero, and a local one has to be
    /// assigned before it is read.
    pub initial: Option<Initial>,
}

impl Variable {
    /// A variable without an initial value.
    pub fn new(ty: impl Into<DataType>, symbol: impl Into<Symbol>) -> Self {
        Self { ty: ty.into(), symbol: symbol.into(), initial: None }
    }
}

/// The first value of a variable. Each part that it leaves out is zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Initial {
    /// A string, an array or a structure that is all zero.
    Zero,
    /// A number.
    Number(Literal),
    /// A value of an enumeration.
    Enumerator(Symbol),
    /// A string.
    String(Characters),
    /// Some elements of an array.
    Array(InitialElements),
    /// Some fields of a structure, by their symbols.
    Record(Rc<[(Symbol, Initial)]>),
    /// A part of a very large value, and the routine that completes it before anything else runs.
    /// That routine takes the variable by reference.
    Partial(Rc<(Initial, Symbol)>),
}

/// The initial elements of an array, as stretches in which a pattern repeats.
#[derive(Clone, Debug)]
pub struct InitialElements(pub Rc<[Repetition]>);

/// A stretch of an array in which one pattern repeats. The last repetition may be cut short.
#[derive(Debug)]
pub struct Repetition {
    /// The offset of the first element, from 0.
    pub start: usize,
    /// The number of elements over all repetitions.
    pub length: usize,
    /// The values that repeat, with `None` for zero.
    pub pattern: Vec<Option<Initial>>,
}

impl InitialElements {
    /// Each element that is not zero, with its offset.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Initial)> {
        self.0.iter().flat_map(|Repetition { start, length, pattern }| {
            let elements = (*start..start + length).zip(pattern.iter().cycle());
            elements.filter_map(|(offset, element)| Some((offset, element.as_ref()?)))
        })
    }
}

// Arrays are equal by their elements, however these are divided into repetitions.
impl PartialEq for InitialElements {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for InitialElements {}

impl Hash for InitialElements {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.iter().for_each(|element| element.hash(state));
    }
}
