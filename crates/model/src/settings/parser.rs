//! The values of `fun4.toml`, each with its place and with the message for a wrong one.
//!
//! Board files are read with serde, and this file is not. A derived `Deserialize` stops at the
//! first fault, and words it in terms of Rust's types. Here each faulty entry gets a message of its
//! own, which says what to write or suggests the nearest key, and the other entries still count.
//! To keep that with serde, each field would have to be an untyped value that these functions check.

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, FileId, Reported, Span, suggest};
use toml::Spanned;
use toml::de::DeValue;

use crate::timing::parse_duration;

/// A value of the file, with its place.
pub(super) type Value<'a> = Spanned<DeValue<'a>>;

/// Reads the values of one file, and reports those that do not fit.
pub(super) struct Parser<'a> {
    pub file: FileId,
    pub text: &'a str,
    pub diagnostics: &'a Diagnostics,
}

impl Parser<'_> {
    /// A key or a string that stands in `range`, with its place inside any quotes.
    pub fn excerpt(&self, text: &str, range: std::ops::Range<usize>) -> Excerpt {
        let quotes = self.text[range.clone()].find(text);
        let range =
            quotes.map_or(range.clone(), |at| range.start + at..range.start + at + text.len());
        Excerpt::verbatim(text, Span::new(self.file, range))
    }

    /// Reports a value of the wrong kind. `wanted` completes the help, which starts with "write".
    pub fn refuse(&self, value: &Value<'_>, wanted: &str) -> Reported {
        let span = Span::new(self.file, value.span());
        self.diagnostics.add(
            Code::Settings,
            span,
            "this value does not fit its key",
            format!("write {wanted}"),
        )
    }

    pub fn string(&self, value: &Value<'_>, wanted: &str) -> Checked<Excerpt> {
        let text = value.get_ref().as_str().ok_or_else(|| self.refuse(value, wanted))?;
        Ok(self.excerpt(text, value.span()))
    }

    pub fn strings(&self, value: &Value<'_>, wanted: &str) -> Checked<Vec<Excerpt>> {
        let list = value.get_ref().as_array().ok_or_else(|| self.refuse(value, wanted))?;
        Ok(list.iter().flat_map(|item| self.string(item, wanted)).collect())
    }

    /// Reports an unknown key. `known` lists the valid keys, with spaces between them.
    pub fn refuse_key(&self, key: &Excerpt, known: &str) -> Reported {
        let any = format!("use one of: {}", known.replace(' ', ", "));
        let help = suggest(&key.text, known.split(' '), &any);
        self.diagnostics.add(Code::Settings, key.span, format!("there is no setting `{key}`"), help)
    }

    pub fn flag(&self, value: &Value<'_>) -> Checked<bool> {
        value.get_ref().as_bool().ok_or_else(|| self.refuse(value, "true or false"))
    }

    pub fn duration(&self, value: &Value<'_>) -> Checked<Duration> {
        parse_duration(&self.string(value, "a time in quotes, as in \"4us\"")?, self.diagnostics)
    }

    /// The keys and values of a table, in file order.
    pub fn table<'v, 't>(&self, value: &'v Value<'t>) -> Checked<Vec<(Excerpt, &'v Value<'t>)>> {
        let table = value.get_ref().as_table().ok_or_else(|| self.refuse(value, "a table"))?;
        let mut entries: Vec<_> = table
            .iter()
            .map(|(key, value)| (self.excerpt(key.get_ref(), key.span()), value))
            .collect();
        entries.sort_by_key(|(key, _)| key.span);
        Ok(entries)
    }

    /// The value as a whole number from 0 to 65535, if it is one.
    pub fn whole(value: &Value<'_>) -> Option<u16> {
        let number = value.get_ref().as_integer()?;
        u16::from_str_radix(number.as_str(), number.radix()).ok()
    }

    /// The entries of a table whose values are all text.
    pub fn entries(&self, value: &Value<'_>) -> Checked<Vec<(Excerpt, Excerpt)>> {
        self.entries_of(value, |value| self.string(value, "text in quotes"))
    }

    /// The entries of a table in file order, each with its value as `read` gives it. TOML takes a
    /// key with dots and without quotes for nested tables, so these are joined into one key again.
    pub fn entries_of(
        &self,
        value: &Value<'_>,
        read: impl Fn(&Value<'_>) -> Checked<Excerpt> + Copy,
    ) -> Checked<Vec<(Excerpt, Excerpt)>> {
        let mut entries = Vec::new();
        for (key, value) in self.table(value)? {
            if value.get_ref().is_table() {
                let joined = |(inner, value): (Excerpt, Excerpt)| {
                    (Excerpt::verbatim(&format!("{key}.{inner}"), inner.span), value)
                };
                entries.extend(self.entries_of(value, read)?.into_iter().map(joined));
            } else if let Ok(value) = read(value) {
                entries.push((key, value));
            }
        }
        entries.sort_by_key(|(key, _)| key.span);
        Ok(entries)
    }
}
