//! The types, constants and routines that a program declares beside its tasks.

use fun4_diagnostics::Span;
use fun4_st::{Elementary, Intrinsic};

use crate::{DataType, Scalar, Statement, Symbol, Variable};

/// A type, a constant or a routine.
pub enum Declaration {
    /// An enumerated type.
    Enumeration {
        /// The name of the type.
        symbol: Symbol,
        /// How a value is stored.
        base: Scalar,
        /// The names of the values, in order.
        values: Vec<Symbol>,
    },
    /// A STRING or WSTRING type of one capacity.
    String {
        /// The name of the type.
        symbol: Symbol,
        /// Whether it is a WSTRING, whose characters have 16 bits.
        is_wide: bool,
        /// The most characters that a value holds.
        capacity: u16,
    },
    /// An array type.
    Array {
        /// The name of the type.
        symbol: Symbol,
        /// The type of an element.
        element: DataType,
        /// The number of elements.
        length: usize,
    },
    /// A structure type, such as that of a STRUCT or of a block's variables.
    Record {
        /// The name of the type.
        symbol: Symbol,
        /// The fields, in order.
        fields: Vec<Variable>,
        /// What a service block in C holds after its fields. `None` for any other structure.
        service: Option<ServiceState>,
    },
    /// A variable that keeps its initial value.
    Constant(Variable),
    /// A table that tells the run-time support how a type is laid out.
    Description {
        /// The name of the table.
        symbol: Symbol,
        /// The type that the table describes.
        ty: DataType,
        /// What kind of type that is.
        class: TypeClass,
        /// The first byte of a value of this type in a packet.
        tag: u8,
        /// The number of the type's fields, elements or values, or the capacity of a string.
        count: usize,
        /// The fields of a structure, the values of an enumeration, or the one element of an array.
        parts: Vec<Part>,
    },
    /// An algorithm that the user wrote in C.
    Verbatim {
        /// The name by which it is called, with the block at hand as its one argument.
        symbol: Symbol,
        /// The type of the block that it works on.
        block: Symbol,
        /// The names that the text may use for the block's variables.
        variables: Vec<Symbol>,
        /// The user's C.
        text: String,
        /// The name of the block's type in the model.
        name: String,
        /// Where the text stands in the model.
        span: Span,
    },
    /// An algorithm, a method or a function of Structured Text, or a helper for one.
    Routine(Routine),
}

/// The state that fun4 keeps in each instance of a service block in C.
#[derive(Clone, Copy)]
pub struct ServiceState {
    /// The number of the block's output events. Each has a mark, and can have a source.
    pub outputs: usize,
    /// Whether the type is built in, and so needs room for the state of a driver.
    pub is_built_in: bool,
}

/// What kind of type a [`Declaration::Description`] describes.
#[derive(Clone, Copy)]
pub enum TypeClass {
    /// This elementary type.
    Elementary(Elementary),
    /// A STRING.
    String,
    /// A WSTRING.
    WideString,
    /// An enumeration.
    Enumeration,
    /// An array.
    Array,
    /// A structure.
    Structure,
}

/// A field of a structure, the element of an array, or a value of an enumeration.
pub struct Part {
    /// The part's name in the model. It is empty for the element of an array.
    pub name: String,
    /// The symbol of a structure's field. `None` for any other part.
    pub field: Option<Symbol>,
    /// The table that describes the part's type. `None` for a value of an enumeration.
    pub description: Option<Symbol>,
}

/// Code that only computes, and that all instances of a block type share. Unlike a
/// [`Function`](crate::Function) it has parameters, and holds only instructions, choices and loops.
pub struct Routine {
    /// The name by which it is called.
    pub symbol: Symbol,
    /// The type of the block that it works on, which is then its first argument.
    pub block: Option<Symbol>,
    /// The further parameters, in order.
    pub parameters: Vec<Parameter>,
    /// What a call gives.
    pub returns: Returns,
    /// The statements, in order.
    pub body: Vec<Statement>,
}

/// A parameter of a [`Routine`].
pub struct Parameter {
    /// The type of the value.
    pub ty: DataType,
    /// The parameter's name.
    pub symbol: Symbol,
    /// Whether the parameter holds the address of the value, and not a copy.
    pub is_address: bool,
}

/// What a call of a [`Routine`] gives.
pub enum Returns {
    /// No result.
    Nothing,
    /// A value of this type.
    Value(DataType),
    /// The address of a constant of this type.
    Constant(DataType),
}

/// What a program needs of the run-time support, beyond what its declarations show.
#[derive(Default)]
pub struct Support {
    /// The intrinsics that it calls, each once.
    pub intrinsics: Vec<Intrinsic>,
    /// Whether it has any [operation on strings](crate::StringOperation).
    pub has_strings: bool,
}
