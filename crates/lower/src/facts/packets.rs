//! The tags and sizes of values on the network. `runtime/net/codec.c` reads and writes them.

use fun4_st::{Elementary, Type};

/// The tag of a type on the network: that of the IEC 61499 compliance profile, or else FORTE's.
pub(crate) fn tag(ty: &Type) -> u8 {
    use Elementary::*;
    const APPLICATION: u8 = 0x40;
    const CONSTRUCTED: u8 = 0x20;
    let number = match ty {
        Type::Struct(_) => CONSTRUCTED + 1,
        Type::Array(_) => CONSTRUCTED + 22,
        Type::String { wide: false, .. } => 16,
        Type::String { wide: true, .. } => 21,
        Type::Enum(enumeration) => {
            return tag(&if enumeration.values.len() <= 256 { Usint } else { Udint }.into());
        }
        Type::Elementary(elementary) => {
            let runs: [(u8, &[Elementary]); 3] = [
                (
                    1,
                    &[
                        Bool, Sint, Int, Dint, Lint, Usint, Uint, Udint, Ulint, Real, Lreal, Time,
                        Date, Tod, Dt,
                    ],
                ),
                (17, &[Byte, Word, Dword, Lword]),
                (23, &[Char, Wchar, Ldate, Ltod, Ldt, Ltime]),
            ];
            let mut numbered = runs.iter().flat_map(|(first, run)| run.iter().zip(*first..));
            numbered.find(|(known, _)| *known == elementary).map_or(0, |(_, number)| number)
        }
    };
    APPLICATION + number
}

/// The most bytes that a value takes, with `for_array` more for each array in it.
pub(crate) fn size(ty: &Type, for_array: u64) -> u64 {
    match ty {
        Type::Elementary(elementary) => elementary.bits().div_ceil(8).into(),
        Type::Enum(enumeration) => {
            if enumeration.values.len() <= 256 {
                1
            } else {
                4
            }
        }
        &Type::String { wide, capacity } => 2 + (u64::from(capacity) << u8::from(wide)),
        Type::Array(array) => for_array + array.length as u64 * size(&array.element, for_array),
        Type::Struct(structure) => {
            structure.fields.iter().map(|field| size(&field.ty, for_array)).sum()
        }
    }
}

/// A text that differs for any two types whose bytes mean different things.
pub(crate) fn layout(ty: &Type) -> String {
    match ty {
        Type::Array(array) => format!("{}*{}", array.length, layout(&array.element)),
        Type::Enum(enumeration) => format!("{:?}", enumeration.values),
        Type::Struct(structure) => {
            let fields = structure
                .fields
                .iter()
                .map(|field| format!("{}:{}", field.name, layout(&field.ty)));
            format!("({})", fields.collect::<Vec<String>>().join(","))
        }
        _ => ty.to_string(),
    }
}
