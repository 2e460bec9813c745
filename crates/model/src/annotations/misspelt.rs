//! Annotations that no reader takes, because they are misspelt or stand in the wrong place.
//!
//! Comments are mostly prose. So a word counts only if it resembles a tag, or if the words after
//! it follow the grammar of an annotation. What can only have been meant as an annotation is an
//! error, and what may be prose is a warning.

use fun4_diagnostics::{Code, Excerpt};

use super::extract::{attribute_name, attribute_value, execution_times, tags};
use super::kinds::Annotation;
use super::stray_times::{is_false_tag, names_deadline};
use super::words::{is_near, is_option, is_timing, starts_with_time, words};
use crate::reader::Reader;
use crate::xml::Element;

/// The annotations that have a tag, with that tag.
const TAGS: [(Annotation, &str); 2] =
    [(Annotation::Timing, "rtfm"), (Annotation::ExecutionTime, "wcet")];

/// The annotation that an attribute of `owner` resembles both in its name and in its value.
pub(crate) fn meant_annotation(name: &str, value: &str, owner: Element<'_>) -> Option<Annotation> {
    let by_name = Annotation::ALL.into_iter().find(|known| is_near(name, known.name()));
    let meant = by_name.or_else(|| is_near(name, "wcet").then_some(Annotation::ExecutionTime))?;
    let is_exact = name.eq_ignore_ascii_case(meant.name());
    (is_exact || meant.resembles_value(&words(value), owner)).then_some(meant)
}

/// Whether a text can hold a tag or the value of an annotation. This quick test spares most
/// comments the closer look.
fn is_suspect(text: &str) -> bool {
    let is_tag = |part: &[u8]| part.eq_ignore_ascii_case(b"rtfm");
    text.bytes().any(|byte| byte == b'@' || byte.is_ascii_digit())
        || text.as_bytes().windows(4).any(is_tag)
}

impl Reader {
    /// Reports what looks like an annotation of `element`, and is not among those that are `read`.
    /// If the element `holds_code`, that is searched too.
    pub(crate) fn report_unread_annotations(
        &self,
        element: Element<'_>,
        read: &[Annotation],
        holds_code: bool,
    ) {
        if element.raw_attribute("Comment").is_some_and(is_suspect)
            && let Some(comment) = element.attribute("Comment")
        {
            self.report_tags(&comment, element, read);
            self.report_untagged(&comment, element, read);
            for (_, tag) in TAGS.into_iter().filter(|(annotation, _)| read.contains(annotation)) {
                self.report_continuations(&comment, tag);
            }
        }
        for attribute in element.all("Attribute") {
            self.report_attribute_element(attribute, element, read);
        }
        if holds_code {
            let code = element.filled("Text").unwrap_or_else(|| element.content());
            for value in tags(&code, "rtfm") {
                self.report_misplaced(Annotation::Timing, &value, "in code");
            }
        }
    }

    /// Warns of an annotation that is well formed, but has no effect at its `place`.
    pub(crate) fn report_misplaced(&self, annotation: Annotation, value: &Excerpt, place: &str) {
        let what = match annotation {
            Annotation::Timing => "a timing",
            Annotation::ExecutionTime => "an execution time",
            Annotation::Emits => "`Emits`",
            Annotation::Negated => "`Negated`",
        };
        let message = format!("{what} has no effect {place}");
        self.diagnostics.add(Code::Ignored, value.span, message, annotation.remedy());
    }

    fn report_tags(&self, comment: &Excerpt, element: Element<'_>, read: &[Annotation]) {
        for (annotation, tag) in
            TAGS.into_iter().filter(|(annotation, _)| !read.contains(annotation))
        {
            for value in tags(comment, tag) {
                if annotation.starts_value(&words(&value.text)) {
                    self.report_misplaced(
                        annotation,
                        &value,
                        &format!("on `<{}>`", element.name()),
                    );
                }
            }
        }
    }

    /// Looks at each part of a comment that no tag starts. A part ends at a line break or an `@`.
    fn report_untagged(&self, comment: &Excerpt, element: Element<'_>, read: &[Annotation]) {
        let tagged: Vec<_> = TAGS.iter().flat_map(|(_, tag)| tags(comment, tag)).collect();
        let has_timing = !tags(comment, "rtfm").is_empty();
        let lacks_time =
            read.contains(&Annotation::ExecutionTime) && execution_times(element).is_empty();
        for part in comment.text.split(['\n', '\r', '@']) {
            let (place, all) = (comment.part(part).span, words(part));
            let is_inside =
                |value: &Excerpt| place.start < value.span.start && value.span.end <= place.end;
            let offset = part.as_ptr() as usize - comment.text.as_ptr() as usize;
            let before = &comment.text[..offset];
            let is_address =
                before.strip_suffix('@').is_some_and(|name| name.ends_with(char::is_alphanumeric))
                    && all.first().is_some_and(|host| host.contains('.'));
            let is_tagged = tagged.iter().any(is_inside);
            for index in usize::from(is_tagged || is_address)..all.len() {
                let (word, rest) = (all[index], &all[index..]);
                let is_marked = index == 0 && before.ends_with('@');
                if is_tagged && !all[0].eq_ignore_ascii_case("wcet") {
                    break;
                } else if let Some((annotation, tag)) = misspelt_tag(rest, is_marked) {
                    let is_certain = read.contains(&annotation)
                        && (annotation == Annotation::Timing || is_marked);
                    // Prose may well say "WCET 5ms" beside an annotation, or where none can stand.
                    if !is_certain && !is_marked && annotation != Annotation::Timing && !lacks_time
                    {
                        continue;
                    }
                    self.diagnostics.add(
                        if is_certain { Code::Annotation } else { Code::Ignored },
                        comment.part(word).span,
                        format!("this looks like the tag `@{tag}`, but is not read as one"),
                        format!("write `@{tag}`, a space and the value, or reword the comment"),
                    );
                    break;
                } else if is_timing(rest) || has_timing && index == 0 && is_option(rest) {
                    self.diagnostics.add(
                        Code::Ignored,
                        comment.part(word).span,
                        "this looks like a timing, but it does not follow `@rtfm`, so it has no effect",
                        "write `@rtfm` and the whole timing on one line, or reword the comment",
                    );
                    break;
                } else if index == 0 && is_false_tag(part, is_marked, read) {
                    self.diagnostics.add(
                        Code::Ignored,
                        comment.part(word).span,
                        format!("`{word}` is no tag of fun4, so this has no effect"),
                        "write a deadline as `@rtfm async before 5ms` and an execution time as `@wcet 1ms`, or reword the comment",
                    );
                    break;
                }
            }
        }
    }

    fn report_attribute_element(
        &self,
        attribute: Element<'_>,
        owner: Element<'_>,
        read: &[Annotation],
    ) {
        let (name, value) = (attribute_name(attribute), attribute_value(attribute));
        let exact = Annotation::ALL.into_iter().find(|known| name.is(known.name()));
        if let Some(annotation) = exact {
            let mut others = attribute.attribute_names().filter(|(key, _)| *key != "Value");
            if let Some((key, span)) = others.find(|(key, _)| is_near(key, "Value")) {
                let message = format!("`{key}` is not supported on `<Attribute>`");
                self.diagnostics.add(Code::Unsupported, span, message, "did you mean `Value`?");
            } else if !read.contains(&annotation) && !value.text.is_empty() {
                self.report_misplaced(annotation, &value, &format!("on `<{}>`", owner.name()));
            }
        } else if name.is("Retain") && value.is("RETAIN") {
            let message = "`RETAIN` has no effect: each start gives a variable its initial value";
            let help = "keep the value with a service block, or remove the attribute";
            self.diagnostics.add(Code::Ignored, value.span, message, help);
        } else if let Some(meant) = meant_annotation(&name.text, &value.text, owner).or_else(|| {
            let start = words(value.text.lines().next()?);
            (is_timing(&start) || misspelt_tag(&start, false).is_some_and(|(_, tag)| tag == "rtfm"))
                .then_some(Annotation::Timing)
        }) {
            let is_certain = read.contains(&meant)
                && (meant.starts_value(&words(&value.text))
                    || matches!(meant, Annotation::Emits | Annotation::Negated));
            self.diagnostics.add(
                if is_certain { Code::Annotation } else { Code::Ignored },
                name.span,
                format!("the attribute `{name}` looks like an annotation, but is not read as one"),
                format!("did you mean `{}`?", meant.name()),
            );
        } else if read.contains(&Annotation::Timing) {
            let value = words(&value.text);
            if is_option(&value) || names_deadline(&name.text) && starts_with_time(&value) {
                self.diagnostics.add(
                    Code::Ignored,
                    name.span,
                    format!("the attribute `{name}` looks like a timing, but has no effect"),
                    "name it `RTFM`, with a value such as `async before 5ms`",
                );
            }
        }
    }
}

/// The tag that the first of `words` was meant to be. `is_marked` says that an `@` precedes it.
fn misspelt_tag(words: &[&str], is_marked: bool) -> Option<(Annotation, &'static str)> {
    let [word, value @ ..] = words else { return None };
    TAGS.into_iter().find(|&(annotation, tag)| {
        let (head, tail) = word.split_at_checked(tag.len()).unwrap_or((word, ""));
        let is_run_together = is_marked
            && head.eq_ignore_ascii_case(tag)
            && annotation.starts_value(&[&[tail], &value[..value.len().min(2)]].concat());
        let is_alike = match is_marked {
            true => is_near(word, tag) || is_near(word, annotation.name()),
            false => word.eq_ignore_ascii_case(tag),
        };
        is_run_together || is_alike && annotation.starts_value(value)
    })
}
