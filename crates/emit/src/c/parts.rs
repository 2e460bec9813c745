//! A large program as several files of C, which compile side by side and each in bounded time.
//!
//! A part ends after a function whose name has a certain hash, and is named after it. Each part
//! declares only what it uses. So a change to the model leaves most parts as they were.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

/// The functions of a part, on average and at most. A program up to the latter is one file.
const USUAL_FUNCTIONS: u64 = 500;
const MOST_FUNCTIONS: usize = 1500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind<'a> {
    /// Of this type.
    Variable(&'a str),
    /// A macro, which each part that uses it defines.
    Alias,
    /// With what stands before its type.
    Function(&'static str),
}

pub(super) struct Definition<'a> {
    pub symbol: &'a str,
    pub kind: Kind<'a>,
    /// A variable's initialiser, a macro's text, or the lines of a function.
    pub text: String,
}

impl Definition<'_> {
    fn is_function(&self) -> bool {
        matches!(self.kind, Kind::Function(_))
    }
}

#[derive(Clone, Copy, Default)]
struct Place {
    home: Option<usize>,
    is_shared: bool,
    /// The last part that has used it, from 1.
    last_user: usize,
}

#[derive(Default)]
struct Part {
    name: String,
    functions: Vec<usize>,
    /// All that it defines or mentions.
    used: Vec<usize>,
}

/// What can be a generated name: each has a prefix in lower case, and an underscore.
fn words(text: &str) -> impl Iterator<Item = &[u8]> {
    // A name in a trace can be long, and holds none.
    let code = text.split('"').step_by(2);
    let words = code.flat_map(|code| {
        code.as_bytes().split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_')
    });
    words.filter(|word| {
        word.first().is_some_and(u8::is_ascii_lowercase)
            && word.contains(&b'_')
            && !word.starts_with(b"st_")
    })
}

/// The main part is the last. It has the functions that are left over.
fn divide(definitions: &[Definition<'_>]) -> Vec<Part> {
    let functions = (0..definitions.len()).filter(|&index| definitions[index].is_function());
    let is_large = functions.clone().count() > MOST_FUNCTIONS;
    let (mut parts, mut open) = (Vec::new(), Vec::new());
    for index in functions {
        open.push(index);
        let hash = FxBuildHasher.hash_one(definitions[index].symbol);
        let is_end =
            hash.is_multiple_of(USUAL_FUNCTIONS) && open.len() as u64 > USUAL_FUNCTIONS / 4;
        if is_large && (is_end || open.len() >= MOST_FUNCTIONS) {
            parts.push(Part {
                name: format!("app-{hash:016x}.c"),
                functions: std::mem::take(&mut open),
                used: Vec::new(),
            });
        }
    }
    parts.push(Part { name: "app.c".to_owned(), functions: open, used: Vec::new() });
    parts
}

/// A variable goes to the first part that uses it.
fn place(definitions: &[Definition<'_>], parts: &mut [Part], tail: &str) -> Vec<Place> {
    let by_name: FxHashMap<&[u8], usize> =
        definitions.iter().map(|each| each.symbol.as_bytes()).zip(0..).collect();
    let mut places = vec![Place::default(); definitions.len()];
    for (number, part) in parts.iter().enumerate() {
        part.functions.iter().for_each(|&index| places[index].home = Some(number));
    }
    let main = parts.len() - 1;
    for (number, part) in parts.iter_mut().enumerate() {
        let mut texts: Vec<&str> =
            part.functions.iter().map(|&index| &*definitions[index].text).collect();
        texts.extend((number == main).then_some(tail));
        while let Some(text) = texts.pop() {
            for index in words(text).filter_map(|word| by_name.get(word).copied()) {
                let place = &mut places[index];
                if std::mem::replace(&mut place.last_user, number + 1) == number + 1 {
                    continue;
                }
                part.used.push(index);
                if place.home.is_none() || definitions[index].kind == Kind::Alias {
                    place.home = Some(number);
                    texts.push(&definitions[index].text);
                }
                place.is_shared |= place.home != Some(number);
            }
        }
        part.used.sort_unstable();
    }
    places
}

/// Each file with its text. `heads` are those of the main part and of the others.
pub(super) fn parts(
    mut definitions: Vec<Definition<'_>>,
    heads: [&str; 2],
    tail: &str,
) -> Vec<(String, String)> {
    let mut parts = divide(&definitions);
    let places = place(&definitions, &mut parts, tail);
    let main = parts.len() - 1;
    let write = |(number, part): (usize, Part)| {
        let mut text = heads[usize::from(number != main)].to_owned() + "\n";
        let linkage = |index: usize| if places[index].is_shared { "" } else { "static " };
        let (functions, variables): (Vec<usize>, Vec<usize>) =
            part.used.iter().partition(|&&index| definitions[index].is_function());
        // A callee comes before its callers. Only what a pointer leads to can come after its use.
        let is_early = |index: usize| {
            places[index].home == Some(number)
                && ["on_", "emit_"]
                    .iter()
                    .any(|prefix| definitions[index].symbol.starts_with(prefix))
        };
        for index in functions.into_iter().filter(|&index| !is_early(index)) {
            text.extend([linkage(index), "void ", definitions[index].symbol, "(void);\n"]);
        }
        for index in variables {
            let Definition { symbol, kind, text: value } = &definitions[index];
            match kind {
                Kind::Variable(ty) if places[index].home != Some(number) => {
                    text.extend(["extern ", ty, " ", symbol, ";\n"])
                }
                Kind::Variable(ty) => {
                    let (gap, equals) = (
                        if value.contains('\n') { "\n" } else { "" },
                        if value.is_empty() { "" } else { " = " },
                    );
                    text.extend([
                        gap,
                        if places[index].is_shared { "" } else { "RTFM_MAYBE_UNUSED static " },
                        ty,
                        " ",
                        symbol,
                        equals,
                        value,
                        ";\n",
                    ]);
                }
                _ => text.extend(["#define ", symbol, " ", value, "\n"]),
            }
        }
        text.reserve(part.functions.iter().map(|&index| definitions[index].text.len() + 160).sum());
        for index in part.functions {
            let lines = std::mem::take(&mut definitions[index].text);
            let unused = if places[index].last_user == 0 { "RTFM_MAYBE_UNUSED " } else { "" };
            let Kind::Function(attribute) = definitions[index].kind else { continue };
            text.extend([
                "\n",
                attribute,
                unused,
                linkage(index),
                "void ",
                definitions[index].symbol,
                "(void) {\n",
                &lines,
                "}\n",
            ]);
        }
        text += if number == main { tail } else { "" };
        (part.name, text)
    };
    parts.into_iter().enumerate().rev().map(write).collect()
}
