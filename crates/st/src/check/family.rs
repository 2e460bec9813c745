//! The families of types that literals and operators ask for.

use crate::syntax::Binary;

/// The family of types that an expression without a type of its own asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loose {
    Integer,
    Bits,
    Real,
    Other,
}

impl Binary {
    /// The least family that the operator's result has where no operand has a type. It is `None`
    /// for a comparison, whose result is always a BOOL.
    pub(super) fn family(self) -> Option<Loose> {
        match self {
            _ if self.compares() => None,
            Self::And | Self::Or | Self::Xor => Some(Loose::Bits),
            Self::Power => Some(Loose::Real),
            _ => Some(Loose::Integer),
        }
    }
}
