//! The types of a program's variables.

use std::rc::Rc;

use fun4_st::{Elementary, Kind};

use crate::Symbol;

/// How a single number is stored. Several types of Structured Text can share one: a WORD, a UINT
/// and a WCHAR are all `Unsigned(16)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    /// True or false.
    Bool,
    /// An integer in two's complement, with 8, 16, 32 or 64 bits.
    Signed(u8),
    /// An integer without a sign, with 8, 16, 32 or 64 bits.
    Unsigned(u8),
    /// A floating-point number with 32 or 64 bits.
    Real(u8),
}

impl Scalar {
    /// The least and the greatest value. `None` for a real.
    pub fn range(self) -> Option<(i128, i128)> {
        match self {
            Self::Bool => Some((0, 1)),
            Self::Signed(bits) => Some((-(1 << (bits - 1)), (1 << (bits - 1)) - 1)),
            Self::Unsigned(bits) => Some((0, (1 << bits) - 1)),
            Self::Real(_) => None,
        }
    }
}

impl From<Elementary> for Scalar {
    fn from(ty: Elementary) -> Self {
        match ty.bits() as u8 {
            1 => Self::Bool,
            bits if ty.kind() == Kind::Real => Self::Real(bits),
            bits if ty.is_unsigned() => Self::Unsigned(bits),
            bits => Self::Signed(bits),
        }
    }
}

/// The type of a variable, a field or a parameter.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum DataType {
    /// A single number.
    Scalar(Scalar),
    /// A type that the program declares under this symbol.
    Named(Symbol),
    /// The values that an output of a service block carries. It holds the symbol of the block's
    /// type and the name of the output, as in the [`Service`](crate::Service).
    EventData(Rc<[Symbol; 2]>),
    /// The number of a state of an ECC, or -1 for no state.
    StateNumber,
    /// How far a [counting loop](crate::Counting) has come.
    LoopProgress,
    /// A [`Flow`](crate::Flow).
    Flow,
}

impl DataType {
    /// The type of the values that `output` carries in a service block of the type `block`.
    pub fn event_data(block: Symbol, output: impl Into<Symbol>) -> Self {
        Self::EventData([block, output.into()].into())
    }
}

impl From<Scalar> for DataType {
    fn from(scalar: Scalar) -> Self {
        Self::Scalar(scalar)
    }
}
