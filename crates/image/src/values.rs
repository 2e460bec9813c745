//! The bytes of a block as JSON, by the tables of `st_describe.h` in the image.

use serde_json::{Map, Value};

use crate::elf::{Image, narrow};

/// The first classes of `st_class`. All later ones are times, which are signed.
const BOOL: u32 = 0;
const UNSIGNED: u32 = 2;
const REAL: u32 = 3;
const CHAR: u32 = 4;
const WCHAR: u32 = 5;
const STRING: u32 = 6;
const WSTRING: u32 = 7;
const ENUMERATION: u32 = 8;
const ARRAY: u32 = 9;
const STRUCT: u32 = 10;

fn wide(bytes: &[u8]) -> String {
    let units: Vec<u16> =
        bytes.as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit)).collect();
    String::from_utf16_lossy(&units)
}

/// A real number as JSON, which has only strings for the values that are not finite.
fn real(number: f64) -> Value {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if number.is_nan() => "NaN".into(),
        _ => number.into(),
    }
}

impl Image {
    /// Decodes `bytes` by the `st_type` table at the address `description`. `None` if there is no
    /// such table, or the bytes do not fit it.
    pub(crate) fn value(&self, description: u32, bytes: &[u8]) -> Option<Value> {
        let field = |index: u32| self.word(description.checked_add(4 * index)?);
        let (class, size, count, parts) = (field(0)? & 0xff, field(1)?, field(2)?, field(3)?);
        let part = |index: u32, field: u32| self.word(parts + 12 * index + 4 * field);
        let bytes = bytes.get(..size as usize)?;
        let number =
            |bytes: &[u8]| bytes.iter().rev().fold(0, |sum: u64, &byte| sum << 8 | u64::from(byte));
        let characters = |width: usize| {
            bytes.get(2..2 + width * number(bytes.get(..2)?).min(count.into()) as usize)
        };
        Some(match class {
            BOOL => (number(bytes) != 0).into(),
            UNSIGNED => number(bytes).into(),
            // Through its text, so that it keeps as few digits as it needs.
            REAL if size == 4 => {
                real(f32::from_bits(number(bytes) as u32).to_string().parse().ok()?)
            }
            REAL => real(f64::from_bits(number(bytes))),
            CHAR | WCHAR if number(bytes) == 0 => "".into(),
            CHAR => narrow(bytes).into(),
            WCHAR => wide(bytes).into(),
            STRING => narrow(characters(1)?).into(),
            WSTRING => wide(characters(2)?).into(),
            ENUMERATION if number(bytes) >= count.into() => "?".into(),
            ENUMERATION => self.text(part(number(bytes) as u32, 0)?)?.into(),
            ARRAY => {
                let elements = bytes.chunks(size.checked_div(count)?.max(1) as usize);
                elements.map(|element| self.value(part(0, 2)?, element)).collect::<Option<_>>()?
            }
            STRUCT => {
                let member = |index| {
                    let value = self.value(part(index, 2)?, bytes.get(part(index, 1)? as usize..)?);
                    Some((self.text(part(index, 0)?)?, value?))
                };
                (0..count).map(member).collect::<Option<Map<_, _>>>()?.into()
            }
            _ => {
                let unused = 64_u32.checked_sub(8 * size)?.min(63);
                ((number(bytes) << unused) as i64 >> unused).into()
            }
        })
    }
}
