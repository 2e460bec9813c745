//! The words that cannot be names.

/// The keywords that end a list of statements.
pub(super) const CLOSERS: &[&str] = &[
    "ELSE",
    "ELSIF",
    "UNTIL",
    "END_IF",
    "END_CASE",
    "END_FOR",
    "END_WHILE",
    "END_REPEAT",
    "END_ALGORITHM",
    "END_METHOD",
    "END_FUNCTION",
];
/// The keywords that start a statement which holds others.
pub(super) const OPENERS: &[&str] = &["IF", "CASE", "FOR", "WHILE", "REPEAT"];
const OTHERS: &[&str] = &[
    "THEN", "OF", "DO", "EXIT", "CONTINUE", "RETURN", "END_VAR", "AND", "OR", "XOR", "MOD", "NOT",
];

pub(super) fn is_among(keywords: &[&str], word: &str) -> bool {
    keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(word))
}

pub(super) fn is_keyword(word: &str) -> bool {
    [CLOSERS, OPENERS, OTHERS].iter().any(|keywords| is_among(keywords, word))
}
