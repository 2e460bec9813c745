//! How two dotted paths of blocks lie to each other.

/// Where a path lies, seen from a selected one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation<'a> {
    /// The path is the selected one, or lies below it.
    Inside,
    /// The selected path lies below this one, and goes on with this rest.
    Above(&'a str),
    /// Neither path lies below the other.
    Apart,
}

/// What follows `prefix` and a dot in `path`. For the path itself, that is empty.
fn below<'a>(path: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = path.split_at_checked(prefix.len())?;
    let rest = if rest.is_empty() { rest } else { rest.strip_prefix('.')? };
    (head.eq_ignore_ascii_case(prefix) || head.to_lowercase() == prefix.to_lowercase())
        .then_some(rest)
}

pub(crate) fn relation<'a>(path: &str, selected: &'a str) -> Relation<'a> {
    match below(path, selected) {
        Some(_) => Relation::Inside,
        None => below(selected, path).map_or(Relation::Apart, Relation::Above),
    }
}
