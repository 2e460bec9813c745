//! Finding a name in a long list without going through the list.

use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, suggest};
use rustc_hash::FxHashMap;

/// The states, the algorithms or the variables of a type, by name.
pub(super) struct Names<'a> {
    /// What a message calls one of the names, such as "state".
    kind: &'static str,
    all: Vec<&'a Excerpt>,
    exact: FxHashMap<&'a str, usize>,
    in_any_case: FxHashMap<String, usize>,
}

impl<'a> Names<'a> {
    pub fn new(kind: &'static str, names: impl Iterator<Item = &'a Excerpt>) -> Self {
        let all: Vec<&Excerpt> = names.collect();
        // Backwards, so that the first of two equal names is the one that stays.
        let numbered = all.iter().enumerate().rev();
        let exact = numbered.clone().map(|(index, name)| (&*name.text, index)).collect();
        let in_any_case =
            numbered.map(|(index, name)| (name.text.to_ascii_lowercase(), index)).collect();
        Self { kind, all, exact, in_any_case }
    }

    /// The index of a name. 4diac takes states that differ in letter case alone for different ones,
    /// so the same spelling wins.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.exact.get(name).or_else(|| self.in_any_case.get(&name.to_ascii_lowercase())).copied()
    }

    /// As [`Names::find`], with a message if there is no such name.
    pub fn require(&self, name: &Excerpt, diagnostics: &Diagnostics) -> Checked<usize> {
        self.find(&name.text).ok_or_else(|| {
            let known = self.all.iter().map(|known| &known.text);
            let help = suggest(&name.text, known, "declare it in this type");
            let message = format!("there is no {} `{name}`", self.kind);
            diagnostics.add(Code::UnknownName, name.span, message, help)
        })
    }
}
