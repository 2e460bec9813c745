//! Constants in C, and users' text where it must not become anything else.

use std::fmt::Write;

use fun4_rtfm::{Characters, Literal, Position};

/// C99 promises no longer string literal.
const LONGEST_LITERAL: usize = 4000;

/// A string literal that holds no trigraph, no comment and no bracket of RTFM-core.
pub(crate) fn string_literal(bytes: impl AsRef<[u8]>) -> String {
    let bytes = bytes.as_ref();
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() | matches!(byte, b'.' | b'_');
    if let (true, Ok(plain)) =
        (bytes.iter().fold(true, |all, byte| all & is_plain(byte)), str::from_utf8(bytes))
    {
        return ["\"", plain, "\""].concat();
    }
    let mut literal = String::from('"');
    for &byte in bytes {
        match byte {
            b'"' | b'\\' | b'?' | b'#' | b'*' | ..b' ' | 0x7f.. => {
                let _ = write!(literal, "\\{byte:03o}");
            }
            _ => literal.push(byte.into()),
        }
    }
    literal + "\""
}

/// A name with each character replaced that could end a comment in any of the languages.
pub(crate) fn comment(name: &str) -> String {
    let is_safe = |character: char| character.is_alphanumeric() || "._ ,".contains(character);
    name.chars().map(|character| if is_safe(character) { character } else { '_' }).collect()
}

/// The literal that names a place in the model in the message of a fault.
pub(super) fn position_literal(Position { file, line, column }: &Position) -> String {
    string_literal(format!("{file}:{line}:{column}"))
}

/// The directive by which the C compiler's messages point to where the user wrote what follows.
pub(crate) fn line_directive(position: &Position) -> String {
    format!("#line {} {}", position.line, string_literal(&*position.file))
}

/// A number. It starts with a sign or a cast if it is negative or not finite.
pub(super) fn number(literal: Literal) -> String {
    let not_finite = |real: f64, ty: &str| match real {
        _ if real.is_nan() => Some(format!("({ty})NAN")),
        f64::INFINITY => Some(format!("({ty})INFINITY")),
        f64::NEG_INFINITY => Some(format!("-({ty})INFINITY")),
        _ => None,
    };
    match literal {
        Literal::Bool(value) => value.to_string(),
        // Without its sign, this number fits no signed type.
        Literal::Signed(i64::MIN) => "INT64_MIN".to_owned(),
        Literal::Signed(integer) => integer.to_string(),
        Literal::Unsigned(integer) if integer > i32::MAX as u64 => format!("{integer}u"),
        Literal::Unsigned(integer) => integer.to_string(),
        Literal::Bits(bits) => format!("0x{bits:X}u"),
        Literal::Real32(bits) => {
            let real = f32::from_bits(bits);
            not_finite(real.into(), "float").unwrap_or_else(|| format!("{real:?}f"))
        }
        Literal::Real64(bits) => {
            let real = f64::from_bits(bits);
            not_finite(real, "double").unwrap_or_else(|| format!("{real:?}"))
        }
    }
}

/// The characters of a string as a string literal, or `None` if C has no literal for them.
pub(super) fn quoted(Characters { units, is_wide }: &Characters) -> Option<String> {
    let has_literal = !is_wide && units.len() <= LONGEST_LITERAL;
    has_literal.then(|| string_literal(Vec::from_iter(units.iter().map(|&unit| unit as u8))))
}

/// The characters of a string one by one, with the zero that ends them.
pub(super) fn listed(Characters { units, is_wide }: &Characters) -> String {
    let spell = |&unit: &u16| match u8::try_from(unit) {
        Ok(byte @ b' '..=b'~') if !br#"'"\?#*"#.contains(&byte) => format!("'{}', ", byte as char),
        _ if *is_wide => format!("{unit}, "),
        _ => format!("'\\{unit:o}', "),
    };
    units.iter().map(spell).collect::<String>() + "0"
}
