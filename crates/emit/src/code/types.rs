//! The names of types in C.

use std::borrow::Cow;

use fun4_rtfm::{DataType, Scalar};

/// The C type of a number.
pub(super) fn scalar_name(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Bool => "bool",
        Scalar::Signed(8) => "int8_t",
        Scalar::Signed(16) => "int16_t",
        Scalar::Signed(32) => "int32_t",
        Scalar::Signed(_) => "int64_t",
        Scalar::Unsigned(8) => "uint8_t",
        Scalar::Unsigned(16) => "uint16_t",
        Scalar::Unsigned(32) => "uint32_t",
        Scalar::Unsigned(_) => "uint64_t",
        Scalar::Real(32) => "float",
        Scalar::Real(_) => "double",
    }
}

/// The C type of one character of a string.
pub(super) fn character_type(is_wide: bool) -> &'static str {
    if is_wide { "uint16_t" } else { "char" }
}

/// The C type of a variable.
pub(crate) fn type_name(ty: &DataType) -> Cow<'_, str> {
    match ty {
        DataType::Scalar(scalar) => scalar_name(*scalar).into(),
        DataType::Named(symbol) => (&**symbol).into(),
        DataType::EventData(names) => format!("{}_{}_data", names[0], names[1]).into(),
        DataType::StateNumber => "int".into(),
        DataType::LoopProgress => "st_loop".into(),
        DataType::Flow => "st_flow".into(),
    }
}
