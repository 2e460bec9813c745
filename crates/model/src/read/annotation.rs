//! Where annotations stand: in an `Attribute`, or after a tag in a comment.

use fun4_diagnostics::Excerpt;

use crate::xml::Element;

/// The values of the `Attribute` children of this name, without their quotes.
pub(super) fn attributes(element: Element<'_>, name: &str) -> impl Iterator<Item = Excerpt> {
    let is_it = move |attribute: &Element<'_>| {
        let written = attribute.attribute("Name");
        written.is_some_and(|each| {
            each.text.rsplit("::").next().is_some_and(|last| last.eq_ignore_ascii_case(name))
        })
    };
    element.all("Attribute").filter(is_it).map(|attribute| {
        let value = attribute.attribute("Value").unwrap_or_else(|| attribute.content());
        let text = value.text.trim();
        let unquoted =
            ['\'', '"'].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
        value.part(unquoted.unwrap_or(text).trim())
    })
}

/// What follows each `@tag` in the element's comment, up to the end of the line or the next tag.
fn tagged(element: Element<'_>, tag: &str) -> Vec<Excerpt> {
    let Some(comment) = element.attribute("Comment") else { return Vec::new() };
    let text = &*comment.text;
    let found = text.match_indices('@').filter_map(|(at, _)| {
        let rest = text[at + 1..].split(['\n', '\r', '@']).next()?;
        let (word, value) =
            rest.split_at(rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len()));
        let is_address =
            text[..at].ends_with(char::is_alphanumeric) && value.starts_with(['.', '-']);
        (word.eq_ignore_ascii_case(tag) && !is_address)
            .then(|| comment.part(value.trim_start_matches(':').trim()))
    });
    found.collect()
}

pub(super) fn timing(element: Element<'_>) -> Vec<Excerpt> {
    // The IDE writes an attribute that has been declared but given no value as an empty one.
    let written = attributes(element, "RTFM").filter(|value| !value.text.is_empty());
    written.chain(tagged(element, "rtfm")).collect()
}

pub(super) fn execution_time(element: Element<'_>) -> Option<Excerpt> {
    attributes(element, "ExecutionTime").find(|value| !value.text.is_empty()).or_else(|| {
        let value = tagged(element, "wcet").into_iter().next()?;
        // Prose may follow, so the time ends with its first unit.
        let has_unit = |word: &&str| word.contains(char::is_alphabetic);
        let last = value.text.split_whitespace().take(2).find(has_unit).unwrap_or(&value.text);
        let last = last.trim_end_matches(|c: char| c.is_ascii_punctuation());
        Some(value.slice(0..last.as_ptr() as usize - value.text.as_ptr() as usize + last.len()))
    })
}

pub(super) fn emits(element: Element<'_>) -> Option<Vec<Excerpt>> {
    let list = attributes(element, "Emits").next()?;
    let names = list.text.split([',', ' ']).filter(|name| !name.is_empty());
    Some(names.map(|name| list.part(name)).collect())
}
