//! Finds the annotations of an element: in its `Attribute` children, or after a tag in its comment.

use fun4_diagnostics::Excerpt;

use crate::xml::Element;

/// The name of an `Attribute`, without its package.
pub(crate) fn attribute_name(attribute: Element<'_>) -> Excerpt {
    match attribute.filled("Name") {
        Some(name) => name.part(name.text.rsplit("::").next().unwrap_or(&name.text)),
        None => Excerpt::verbatim("", attribute.span()),
    }
}

/// The value of an `Attribute`, without its quotes.
pub(crate) fn attribute_value(attribute: Element<'_>) -> Excerpt {
    let value = match attribute.first_text() {
        Some(_) => attribute.filled("Value"),
        None => attribute.attribute("Value"),
    };
    let value = value.unwrap_or_else(|| attribute.content());
    let text = value.text.trim();
    let unquoted =
        ['\'', '"'].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    value.part(unquoted.unwrap_or(text).trim())
}

/// The values of the `Attribute` children of this name.
pub(crate) fn attributes(element: Element<'_>, name: &str) -> impl Iterator<Item = Excerpt> {
    element
        .all("Attribute")
        .filter(move |&attribute| attribute_name(attribute).is(name))
        .map(attribute_value)
}

/// What follows each `@tag` in a comment, up to the end of the line or the next tag.
pub(crate) fn tags(comment: &Excerpt, tag: &str) -> Vec<Excerpt> {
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

fn tagged(element: Element<'_>, tag: &str) -> Vec<Excerpt> {
    element.attribute("Comment").map(|comment| tags(&comment, tag)).unwrap_or_default()
}

pub(crate) fn timing(element: Element<'_>) -> Vec<Excerpt> {
    // The IDE writes an attribute that has been declared but given no value as an empty one.
    let written = attributes(element, "RTFM").filter(|value| !value.text.is_empty());
    written.chain(tagged(element, "rtfm")).collect()
}

/// Each execution time that an element states, with the prose that follows it on its line.
pub(crate) fn execution_times(element: Element<'_>) -> Vec<(Excerpt, Option<Excerpt>)> {
    let written = attributes(element, "ExecutionTime").filter(|value| !value.text.is_empty());
    let split = |value: Excerpt| {
        // Prose may follow, so the time ends with its first unit.
        let has_unit = |word: &&str| word.contains(char::is_alphabetic);
        let last = value.text.split_whitespace().take(2).find(has_unit).unwrap_or(&value.text);
        let last = last.trim_end_matches(|c: char| c.is_ascii_punctuation());
        let end = last.as_ptr() as usize - value.text.as_ptr() as usize + last.len();
        (value.slice(0..end), Some(value.slice(end..value.text.len())))
    };
    written.map(|time| (time, None)).chain(tagged(element, "wcet").into_iter().map(split)).collect()
}

/// The output events that the `Emits` attributes list, if there is such an attribute.
pub(crate) fn emits(element: Element<'_>) -> Option<Vec<Excerpt>> {
    let lists: Vec<Excerpt> = attributes(element, "Emits").collect();
    let names = lists.iter().flat_map(|list| {
        list.text.split([',', ' ']).filter(|name| !name.is_empty()).map(|name| list.part(name))
    });
    (!lists.is_empty()).then(|| names.collect())
}
