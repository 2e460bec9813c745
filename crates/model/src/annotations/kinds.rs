//! The kinds of annotation, with their names and the look of their values.

use super::words::{is_delivery, is_option, starts_with_time};
use crate::xml::Element;

/// An `<Attribute>`, or a tag in a comment, that changes what the system does or how it is judged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Annotation {
    Timing,
    ExecutionTime,
    Emits,
    Negated,
}

impl Annotation {
    pub const ALL: [Self; 4] = [Self::Timing, Self::ExecutionTime, Self::Emits, Self::Negated];

    /// The name of its `<Attribute>`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Timing => "RTFM",
            Self::ExecutionTime => "ExecutionTime",
            Self::Emits => "Emits",
            Self::Negated => "Negated",
        }
    }

    /// The help for a misplaced annotation, which says where it would have an effect.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Timing => "move it to an event connection, or to an output event",
            Self::ExecutionTime => {
                "move it to an input event or an algorithm, or state it under [wcet] in fun4.toml"
            }
            Self::Emits => "move it to an input event of a service block, or remove it",
            Self::Negated => "move it to a data connection",
        }
    }

    /// Whether these words start as a value of this annotation does.
    pub fn starts_value(self, words: &[&str]) -> bool {
        match self {
            Self::Timing => words.first().is_some_and(|word| is_delivery(word)) || is_option(words),
            Self::ExecutionTime => starts_with_time(words),
            Self::Emits | Self::Negated => false,
        }
    }

    /// Whether these words could be meant as a value of this annotation on `owner`.
    pub fn resembles_value(self, words: &[&str], owner: Element<'_>) -> bool {
        match self {
            Self::Timing => (0..words.len()).any(|start| self.starts_value(&words[start..])),
            Self::ExecutionTime => (0..words.len()).any(|start| starts_with_time(&words[start..])),
            Self::Emits => {
                let outputs = owner.root().nested("InterfaceList", "EventOutputs");
                let events = outputs.flat_map(Element::children);
                let mut names = events.filter_map(|event| event.raw_attribute("Name"));
                names.any(|name| words.iter().any(|word| word.eq_ignore_ascii_case(name)))
            }
            Self::Negated => matches!(words, [word] if ["true", "1"]
                .contains(&word.to_ascii_lowercase().trim_start_matches("bool#"))),
        }
    }
}
