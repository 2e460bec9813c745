//! Times that were meant as an annotation, or as the rest of one, and that no tag introduces.

use fun4_diagnostics::{Code, Excerpt};

use super::extract::tags;
use super::kinds::Annotation;
use super::words::{JOINTS, is_near, is_option, starts_with_time, words};
use crate::reader::Reader;
use crate::timing::OPTIONS;

/// Whether a name is one that a user may well give to a deadline.
pub(crate) fn names_deadline(name: &str) -> bool {
    is_near(name, "deadline") || is_near(name, "before")
}

/// Whether the words are one time and nothing else.
fn is_only_time(words: &[&str]) -> bool {
    starts_with_time(words)
        && (words.len() == 1 || words.len() == 2 && !starts_with_time(&words[..1]))
}

/// Whether a part of a comment states a time or a timing under a name that is no tag, as in
/// `@deadline 5ms`. `is_marked` says that an `@` precedes the part, and `read` lists the
/// annotations that the comment's element takes.
pub(crate) fn is_false_tag(part: &str, is_marked: bool, read: &[Annotation]) -> bool {
    let all = words(part);
    let [name, value @ ..] = &all[..] else { return false };
    let takes_timing = read.contains(&Annotation::Timing);
    if !is_marked {
        return takes_timing && names_deadline(name) && is_only_time(value);
    }
    // In prose such as `ask @lab, 5 ms`, the time is not the name's value.
    let Some(rest) = part.strip_prefix(name) else {
        return names_deadline(name) && starts_with_time(value);
    };
    let is_adjacent =
        rest.trim_start_matches([' ', '\t', ':', '=', '(']).starts_with(char::is_alphanumeric);
    let is_known = names_deadline(name) || OPTIONS.iter().any(|known| is_near(name, known));
    let takes_time = takes_timing || read.contains(&Annotation::ExecutionTime);
    let is_run_together = name
        .split_at_checked(name.find(|character: char| character.is_ascii_digit()).unwrap_or(0))
        .is_some_and(|(head, time)| names_deadline(head) && starts_with_time(&[time]));
    is_run_together
        || takes_timing && Annotation::Timing.starts_value(&all)
        || is_adjacent && is_option(value) && takes_timing
        || is_adjacent && starts_with_time(value) && (is_known || takes_time)
}

impl Reader {
    /// Reports a line of a comment that seems to continue the annotation above it. An annotation
    /// ends with its own line, so the continuation would not count.
    pub(crate) fn report_continuations(&self, comment: &Excerpt, tag: &str) {
        for value in tags(comment, tag) {
            let at_tag = |line: &&str| comment.part(line).span.end < value.span.end;
            let mut lines = comment.text.split(['\n', '\r']).skip_while(at_tag);
            let is_open = lines.next().is_some_and(|line| line.trim_end().ends_with(['+', '*']));
            let below = lines.map(str::trim).filter(|line| !line.is_empty());
            for (index, line) in below.take_while(|line| !line.starts_with('@')).enumerate() {
                let all = words(line);
                let is_joined = all.first().is_some_and(|word| JOINTS.contains(word));
                let rest = &all[usize::from(is_joined)..];
                let is_factor = matches!(rest, [word] if word.trim_start_matches('x').parse::<f64>().is_ok())
                    && (is_open || is_joined || line.starts_with(['*', 'x']));
                let is_sum = line.starts_with('+') || index == 0 && is_open;
                let code = match starts_with_time(rest) {
                    true if is_sum || index == 0 && is_only_time(rest) => Code::Annotation,
                    true if index == 0 => Code::Ignored,
                    false if index == 0 && is_factor => Code::Annotation,
                    _ => continue,
                };
                self.diagnostics.add(
                    code,
                    comment.part(line).span,
                    format!("`@{tag}` ends with its line, so only `{value}` would count"),
                    "write the whole time there as one word, such as 1ms500us, or start this line with other words",
                );
                break;
            }
        }
    }
}
