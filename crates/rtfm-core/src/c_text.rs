//! As much of C's syntax as the checks need.

/// One parameter of a task or a function.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The C declaration with type and name, its tokens joined by spaces, as in `char * text`.
    pub declaration: String,
    /// The name that the declaration declares.
    pub name: String,
}

/// The length of the comment or the literal that `text` starts with, if it does.
fn opaque(text: &str) -> Option<usize> {
    let until = |end: &str, from: usize| {
        text[from..].find(end).map_or(text.len(), |at| from + at + end.len())
    };
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(until("\n", 2)),
        [b'/', b'*', ..] => Some(until("*/", 2)),
        &[quote @ (b'"' | b'\''), ref rest @ ..] => {
            let mut is_escaped = false;
            let end = rest.iter().position(|&byte| {
                let ends = !is_escaped && (byte == quote || byte == b'\n');
                is_escaped = !is_escaped && byte == b'\\';
                ends
            });
            Some(end.map_or(text.len(), |at| at + 2))
        }
        _ => None,
    }
}

pub(crate) fn word_length(text: &str) -> usize {
    text.bytes()
        .position(|byte| !byte.is_ascii_alphanumeric() && byte != b'_')
        .unwrap_or(text.len())
}

/// Splits C into words and single other characters, each with its offset. White space, comments,
/// and string and character literals are left out.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let (start, rest) = (at, &text[at..]);
            let (first, skipped) = (rest.chars().next()?, opaque(rest));
            at += skipped.unwrap_or_else(|| word_length(rest).max(first.len_utf8()));
            if skipped.is_none() && !first.is_whitespace() {
                return Some((start, &text[start..at]));
            }
        }
    })
}

/// Whether `text` has the tokens `words` in a row.
pub(crate) fn holds(text: &str, words: &[&str]) -> bool {
    let all: Vec<&str> = tokens(text).map(|(_, token)| token).collect();
    all.windows(words.len()).any(|window| window == words)
}

/// Whether a token is a name or a keyword.
pub(crate) fn is_word(token: &str) -> bool {
    token.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
}

/// Whether the C statements in `text` have no loop, no call, and no macro that stands for a
/// statement. Then they take only a few instructions each.
pub(crate) fn is_straight_line(text: &str) -> bool {
    let all: Vec<&str> =
        [";"].into_iter().chain(tokens(text).map(|(_, token)| token)).chain([";"]).collect();
    all.windows(3).all(|window| match *window {
        [_, "for" | "while" | "do" | "goto", _] => false,
        [_, "if" | "else" | "switch" | "sizeof" | "return" | "break", _] => true,
        [_, name, "("] | [";" | "{" | "}", name, ";" | "{"] => !is_word(name),
        _ => true,
    })
}

/// Whether every `fb_*_start` function in `text`, the C of a service block, is free of loops, calls
/// and macros that stand for statements. Such a function takes only a few instructions per
/// statement.
pub fn starts_in_a_straight_line(text: &str) -> bool {
    let is_start = |token: &str| token.starts_with("fb_") && token.ends_with("_start");
    tokens(text).filter(|(_, token)| is_start(token)).all(|(at, name)| {
        let parameters = text[at + name.len()..].trim_start();
        let body = closing(parameters).map(|end| parameters[end + 1..].trim_start());
        body.and_then(|body| Some(&body[..closing(body)?])).is_some_and(is_straight_line)
    })
}

/// Each token with the number of brackets that are open after it.
fn nested(text: &str) -> impl Iterator<Item = (usize, &str, isize)> {
    tokens(text).scan(0, |depth, (at, token)| {
        *depth += isize::from("([{".contains(token)) - isize::from(")]}".contains(token));
        Some((at, token, *depth))
    })
}

/// The offset of the bracket that closes the one which `text` starts with, if it is closed.
pub(crate) fn closing(text: &str) -> Option<usize> {
    nested(text).find(|&(_, _, depth)| depth == 0).map(|(at, ..)| at)
}

/// Splits a list of arguments or parameters at the commas outside brackets. A blank list has no
/// items.
pub(crate) fn items(list: &str) -> Vec<&str> {
    let commas =
        nested(list).filter(|&(_, token, depth)| token == "," && depth == 0).map(|(at, ..)| at);
    let mut start = 0;
    let items = commas
        .chain([list.len()])
        .map(|end| list[std::mem::replace(&mut start, end + 1)..end].trim());
    let items: Vec<&str> = items.collect();
    let is_blank = tokens(list).next().is_none() && !list.contains(['"', '\'']);
    if is_blank { Vec::new() } else { items }
}

/// Reads the C declaration of one parameter. Returns `None` if it has no type or no name.
pub(crate) fn parameter(declaration: &str) -> Option<Parameter> {
    let all: Vec<&str> = tokens(declaration).map(|(_, token)| token).collect();
    // The name of a pointer to a function stands in the first brackets.
    let end = all.iter().position(|&token| token == "[" || token == ")").unwrap_or(all.len());
    let name = all.get(1..end)?.iter().rfind(|token| is_word(token))?;
    Some(Parameter { declaration: all.join(" "), name: (*name).to_owned() })
}
