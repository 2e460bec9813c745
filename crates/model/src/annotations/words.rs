//! Telling from the words of a comment whether they state a time or a timing.

use fun4_base::Duration;

use crate::timing::OPTIONS;

/// The words that join a further time or a factor to a time.
pub(crate) const JOINTS: [&str; 6] = ["and", "plus", "to", "or", "x", "times"];

/// Whether `name` is `known` but for its letter case, its punctuation, or a slip of the finger.
pub(crate) fn is_near(name: &str, known: &str) -> bool {
    let most_edits = if known.len() > 7 { 2 } else { 1 };
    let letters = name.chars().filter(|character| character.is_alphanumeric());
    letters.clone().count().abs_diff(known.len()) <= most_edits && {
        let letters: String = letters.flat_map(char::to_lowercase).collect();
        strsim::osa_distance(&letters, &known.to_lowercase()) <= most_edits
    }
}

/// The words of a text. A time such as `T#1.5ms` is one word.
pub(crate) fn words(text: &str) -> Vec<&str> {
    let parts =
        text.split(|character: char| !character.is_alphanumeric() && !"#._".contains(character));
    parts.map(|word| word.trim_matches(['.', '#', '_'])).filter(|word| !word.is_empty()).collect()
}

/// Whether the first word is a time, or the first two are a number and its unit.
pub(crate) fn starts_with_time(words: &[&str]) -> bool {
    let is_time = |text: &str| text != "0" && text.parse::<Duration>().is_ok();
    match words {
        [first, ..] if is_time(first) => true,
        [number, unit, ..] => is_time(&format!("{number} {unit}")),
        _ => false,
    }
}

pub(crate) fn is_delivery(word: &str) -> bool {
    ["sync", "async", "pend"].iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// Whether the words start with an option of a timing and its value, as in `before 5ms`.
pub(crate) fn is_option(words: &[&str]) -> bool {
    let [option, value @ ..] = words else { return false };
    match OPTIONS.iter().find(|known| known.eq_ignore_ascii_case(option)) {
        Some(&("priority" | "queue")) => value.first().is_some_and(|n| n.parse::<u32>().is_ok()),
        Some(_) => starts_with_time(value),
        None => false,
    }
}

/// Whether the words start with a timing that no prose holds, as `async before 5ms` does.
pub(crate) fn is_timing(words: &[&str]) -> bool {
    matches!(words, [first, rest @ ..] if is_delivery(first) && is_option(rest))
}
