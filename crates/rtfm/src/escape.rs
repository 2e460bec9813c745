//! Users' names and text in C, where they must not become anything else.

use std::fmt::Write;

/// A long path keeps its end, which tells most.
const LONGEST_NAME: usize = 96;

/// `name` with each character that C does not allow in an identifier replaced.
pub fn identifier(name: &str) -> String {
    let kept = name.chars().skip(name.chars().count().saturating_sub(LONGEST_NAME));
    kept.map(|character| if character.is_ascii_alphanumeric() { character } else { '_' }).collect()
}

/// A string literal that holds no trigraph, no comment, no bracket of RTFM-core, and nothing that
/// reads like a use of `self`.
pub fn string_literal(bytes: impl IntoIterator<Item = u8>) -> String {
    let mut literal = String::from('"');
    for byte in bytes {
        match byte {
            b'"' | b'\\' | b'?' | b'#' | b'(' | b'*' | ..b' ' | 0x7f.. => {
                let _ = write!(literal, "\\{byte:03o}");
            }
            b'>' if literal.ends_with("self-") => literal.push_str("\\076"),
            _ => literal.push(byte.into()),
        }
    }
    literal + "\""
}
