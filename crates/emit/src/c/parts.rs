//! A large program as several files of C, which compile side by side and each in bounded time.
//!
//! A part ends after a function whose name has a certain hash, and is named after it. Each part
//! declares only what it uses. So a change to the model leaves most parts as they were. Each
//! program in RTFM-core is a part of its own, because its C is the user's.

use std::borrow::Cow;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

/// The functions of a part, on average and at most. A program up to the latter is one file.
const USUAL_FUNCTIONS: u64 = 500;
const MOST_FUNCTIONS: usize = 1500;

#[derive(PartialEq, Eq)]
pub(super) enum Kind<'a> {
    /// A variable of this C type.
    Variable(Cow<'a, str>),
    /// A macro, which each part that uses it defines.
    Alias,
    Function {
        attribute: &'static str,
        result: &'a str,
        parameters: String,
    },
}

impl Kind<'_> {
    pub fn plain_function(attribute: &'static str) -> Self {
        Self::Function { attribute, result: "void", parameters: String::new() }
    }
}

pub(super) struct Definition<'a> {
    pub symbol: Cow<'a, str>,
    pub kind: Kind<'a>,
    /// A variable's initialiser, a macro's text, or the lines of a function.
    pub text: String,
    /// The unit of RTFM-core that it has to stand in.
    pub unit: Option<usize>,
}

impl Definition<'_> {
    fn write_head(&self, is_shared: bool, text: &mut String) {
        let Kind::Function { result, parameters, .. } = &self.kind else { return };
        let parameters = if parameters.is_empty() { "void" } else { parameters };
        text.extend([
            if is_shared { "" } else { "static " },
            result,
            " ",
            &self.symbol,
            "(",
            parameters,
            ")",
        ]);
    }

    fn is_function(&self) -> bool {
        matches!(self.kind, Kind::Function { .. })
    }

    /// What can be a generated name: each has a prefix in lower case, and an underscore.
    fn words(&self) -> impl Iterator<Item = &[u8]> {
        // The names in traces can be long, and are passed over. The user's quotes need not pair up.
        let code = self.text.split('"').step_by(if self.unit.is_some() { 1 } else { 2 });
        let words = code.flat_map(|code| {
            code.as_bytes().split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_')
        });
        words.filter(|word| {
            word.first().is_some_and(u8::is_ascii_lowercase)
                && word.contains(&b'_')
                && !word.starts_with(b"st_")
        })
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
    head: String,
    /// Its functions, and the variables that can stand nowhere else.
    members: Vec<usize>,
    /// All that it defines or mentions, but for functions that it only defines.
    used: Vec<usize>,
}

/// The units come first. The main part is the last, and has the functions that are left over.
fn divide(
    definitions: &[Definition<'_>],
    units: Vec<(String, String)>,
    [main, further]: [&str; 2],
) -> Vec<Part> {
    let part = |name: String, head: &str, members| Part {
        name,
        head: head.to_owned(),
        members,
        used: Vec::new(),
    };
    let mut parts: Vec<Part> =
        units.into_iter().map(|(name, head)| part(name, &head, Vec::new())).collect();
    let is_large =
        definitions.iter().filter(|definition| definition.is_function()).count() > MOST_FUNCTIONS;
    let mut open = Vec::new();
    for (index, definition) in definitions.iter().enumerate() {
        if let Some(unit) = definition.unit {
            parts[unit].members.push(index);
        } else if definition.is_function() {
            open.push(index);
            let hash = FxBuildHasher.hash_one(&definition.symbol);
            let is_end =
                hash.is_multiple_of(USUAL_FUNCTIONS) && open.len() as u64 > USUAL_FUNCTIONS / 4;
            if is_large && (is_end || open.len() >= MOST_FUNCTIONS) {
                parts.push(part(format!("app-{hash:016x}.c"), further, std::mem::take(&mut open)));
            }
        }
    }
    parts.push(part("app.c".to_owned(), main, open));
    parts
}

/// Any other variable goes to the first part that uses it.
fn place(definitions: &[Definition<'_>], parts: &mut [Part], tail: &Definition<'_>) -> Vec<Place> {
    let by_name: FxHashMap<&[u8], usize> =
        definitions.iter().map(|definition| definition.symbol.as_bytes()).zip(0..).collect();
    let mut places = vec![Place::default(); definitions.len()];
    for (number, part) in parts.iter().enumerate() {
        part.members.iter().for_each(|&index| places[index].home = Some(number));
    }
    let main = parts.len() - 1;
    for (number, part) in parts.iter_mut().enumerate() {
        let mut open: Vec<&Definition<'_>> =
            part.members.iter().map(|&index| &definitions[index]).collect();
        open.extend((number == main).then_some(tail));
        part.used.extend(part.members.iter().filter(|&&index| !definitions[index].is_function()));
        while let Some(definition) = open.pop() {
            for index in definition.words().filter_map(|word| by_name.get(word).copied()) {
                let place = &mut places[index];
                if std::mem::replace(&mut place.last_user, number + 1) == number + 1 {
                    continue;
                }
                part.used.push(index);
                if place.home.is_none() || definitions[index].kind == Kind::Alias {
                    place.home = Some(number);
                    open.push(&definitions[index]);
                }
                place.is_shared |= place.home != Some(number);
            }
        }
        part.used.sort_unstable();
        part.used.dedup();
    }
    places
}

/// Each file with its text. `heads` are those of the main part and of the further ones.
pub(super) fn parts(
    mut definitions: Vec<Definition<'_>>,
    units: Vec<(String, String)>,
    heads: [&str; 2],
    tail: String,
) -> Vec<(String, String)> {
    let mut parts = divide(&definitions, units, heads);
    let tail = Definition { symbol: "".into(), kind: Kind::Alias, text: tail, unit: None };
    let places = place(&definitions, &mut parts, &tail);
    let main = parts.len() - 1;
    let write = |(number, part): (usize, Part)| {
        let mut text = part.head + "\n";
        let (functions, variables): (Vec<usize>, Vec<usize>) =
            part.used.iter().partition(|&&index| definitions[index].is_function());
        // The functions of events are only ever called, and a callee comes before its callers.
        let is_early = |index: usize| {
            places[index].home == Some(number)
                && ["on_", "emit_"]
                    .iter()
                    .any(|prefix| definitions[index].symbol.starts_with(prefix))
        };
        for index in functions.into_iter().filter(|&index| !is_early(index)) {
            definitions[index].write_head(places[index].is_shared, &mut text);
            text += ";\n";
        }
        for index in variables {
            let Definition { symbol, kind, text: value, .. } = &definitions[index];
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
        text.reserve(part.members.iter().map(|&index| definitions[index].text.len() + 160).sum());
        for index in part.members {
            let Kind::Function { attribute, .. } = definitions[index].kind else { continue };
            text.extend([
                "\n",
                attribute,
                if places[index].last_user == 0 { "RTFM_MAYBE_UNUSED " } else { "" },
            ]);
            definitions[index].write_head(places[index].is_shared, &mut text);
            text.extend([" {\n", &std::mem::take(&mut definitions[index].text), "}\n"]);
        }
        text += if number == main { &tail.text } else { "" };
        (part.name, text)
    };
    parts.into_iter().enumerate().rev().map(write).collect()
}
