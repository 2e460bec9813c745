//! Values known at compile time.

use std::rc::Rc;

/// A constant. Its type is kept beside it.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// Anything scalar but a real: a BOOL is 0 or 1, and an enumeration counts from 0.
    Integer(i128),
    Real(f64),
    /// The bytes of a STRING, or the UTF-16 units of a WSTRING.
    Text(Rc<[u16]>),
    /// The elements of an array or the fields of a structure.
    List(Rc<[Value]>),
}

impl Value {
    pub fn integer(&self) -> Option<i128> {
        if let Self::Integer(integer) = self { Some(*integer) } else { None }
    }

    pub fn text(text: &str, wide: bool) -> Self {
        Self::Text(match wide {
            true => text.encode_utf16().collect(),
            false => text.bytes().map(u16::from).collect(),
        })
    }

    pub fn to_text(&self, wide: bool) -> Option<String> {
        let Self::Text(units) = self else { return None };
        let bytes: Vec<u8> = units.iter().map(|&unit| unit as u8).collect();
        Some(if wide {
            String::from_utf16_lossy(units)
        } else {
            String::from_utf8_lossy(&bytes).into()
        })
    }

    /// Whether memory that is all zero holds this value.
    pub fn is_zero(&self) -> bool {
        match self {
            Self::Integer(integer) => *integer == 0,
            Self::Real(real) => real.to_bits() == 0,
            Self::Text(units) => units.is_empty(),
            Self::List(items) => items.iter().all(Self::is_zero),
        }
    }
}
