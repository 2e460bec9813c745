//! The names of variables, types and functions in a program.

use std::rc::Rc;

/// A name that is an identifier in every back end, and unique in its scope.
pub type Symbol = Rc<str>;

/// The most characters of a name that are kept. A long path keeps its end, which tells most.
const LONGEST_NAME: usize = 96;

/// The last 96 characters of `name`, with `_` for each that is not an ASCII letter or digit.
pub fn identifier(name: &str) -> String {
    if name.is_ascii() {
        let kept = name.as_bytes()[name.len().saturating_sub(LONGEST_NAME)..].iter();
        let bytes = kept.map(|&byte| if byte.is_ascii_alphanumeric() { byte } else { b'_' });
        return String::from_utf8(bytes.collect()).unwrap_or_default();
    }
    let kept = name.chars().skip(name.chars().count().saturating_sub(LONGEST_NAME));
    kept.map(|character| if character.is_ascii_alphanumeric() { character } else { '_' }).collect()
}
