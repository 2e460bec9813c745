//! The annotations that have one value, and the faults of stating another beside it.

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostic, Excerpt};

use super::extract::{attributes, execution_times};
use super::words::{JOINTS, starts_with_time, words};
use crate::reader::Reader;
use crate::xml::Element;

impl Reader {
    /// The one execution time of an event or an algorithm. A further one is reported.
    pub(crate) fn execution_time(&self, element: Element<'_>) -> Option<Excerpt> {
        let mut first: Option<Excerpt> = None;
        for (time, prose) in execution_times(element) {
            prose.inspect(|prose| self.report_further_time(&time, prose));
            let value = |time: &Excerpt| time.text.parse::<Duration>();
            match &first {
                Some(first) if value(first) != value(&time) => {
                    let message = "this element has two different execution times";
                    let fault = Diagnostic::new(Code::Annotation, time.span, message, "keep one");
                    self.diagnostics.report(fault.label(first.span, "the other is here"));
                }
                Some(_) => {}
                None => first = Some(time),
            }
        }
        first
    }

    /// Only the first time after `@wcet` counts. One that goes on from it, as in `1ms 500us` or
    /// `1ms * 2`, is an error. One that stands later in the prose of its line is a warning.
    fn report_further_time(&self, time: &Excerpt, prose: &Excerpt) {
        let words = words(&prose.text);
        let is_number = |word: &str| word.trim_start_matches('x').parse::<f64>().is_ok();
        let is_joint = |word: &str| JOINTS.contains(&word);
        let next = usize::from(words.first().is_some_and(|word| is_joint(word)));
        let goes_on = starts_with_time(&words[next..])
            || words.get(next).is_some_and(|word| is_number(word))
                && (words.len() == next + 1 || prose.text.trim().starts_with(['+', '*']));
        let (code, index) = match (0..words.len()).find(|&at| starts_with_time(&words[at..])) {
            _ if goes_on => (Code::Annotation, next),
            Some(index) => (Code::Ignored, index),
            None => return,
        };
        self.diagnostics.add(
            code,
            prose.part(words[index]).span,
            format!("`@wcet` takes one time, so only `{time}` would count"),
            "write the whole time as one word, such as 1ms500us, and other times in a sentence on another line",
        );
    }

    /// Whether a connection inverts its value.
    pub(crate) fn is_negated(&self, connection: Element<'_>) -> bool {
        let mut is_negated = false;
        for value in attributes(connection, "Negated") {
            match value.text.to_ascii_lowercase().trim_start_matches("bool#") {
                "true" | "1" => is_negated = true,
                "false" | "0" | "" => {}
                _ => {
                    let message = format!("`{value}` is no value for `Negated`");
                    self.diagnostics.add(
                        Code::Annotation,
                        value.span,
                        message,
                        "write true or false",
                    );
                }
            }
        }
        is_negated
    }
}
