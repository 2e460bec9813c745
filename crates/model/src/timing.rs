//! The grammar of a timing annotation.

use std::str::SplitWhitespace;

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, Span, suggest};

/// How an event gets from its sender to its receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// A call: the receiver runs at once within the sender's task, and keeps its baseline.
    Sync,
    /// The release of a task whose baseline is the sender's, plus any `after`.
    Async,
    /// The release of a task whose baseline is the time of the release.
    Pend,
}

/// A parsed timing annotation, such as `async after 1ms before 5ms`. An option that is not written
/// is `None`, and `sync` takes no options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// The first word of the annotation: `sync`, `async` or `pend`.
    pub delivery: Delivery,
    /// The offset of the task's baseline from the sender's. Only `async` can have one.
    pub after: Option<Duration>,
    /// The task's deadline, counted from its baseline. It is above 0.
    pub before: Option<Duration>,
    /// The shortest time between two occurrences of the event. It is above 0.
    pub min: Option<Duration>,
    /// Whether an event that comes before `min` has passed waits for that. Only with `min`.
    pub waits: bool,
    /// The task's priority, from 1 to 1,000,000, for a system that gives no deadlines.
    pub priority: Option<u32>,
    /// How many releases of the task can wait, from 1 to 1,000,000.
    pub queue: Option<u32>,
    /// The place of the annotation's text.
    pub span: Span,
}

/// The shortest time that `[timing]` states for the timers of a block, as in `min 100ms wait`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimerMin {
    /// The shortest time. It is above 0.
    pub time: Duration,
    /// Whether a timer that is started with less runs for `time` instead.
    pub waits: bool,
    /// The place of the text.
    pub span: Span,
}

pub(crate) const OPTIONS: [&str; 6] = ["after", "before", "min", "wait", "priority", "queue"];
const GRAMMAR: &str = "write `sync`, or `async` or `pend` with any of: after TIME, before TIME, \
                       min TIME, wait, priority NUMBER, queue NUMBER";
const LARGEST_NUMBER: u32 = 1_000_000;

/// Parses a time such as `500us`, `1 s` or `T#10ms`, and reports an error at `text` if it is none.
pub fn parse_duration(text: &Excerpt, diagnostics: &Diagnostics) -> Checked<Duration> {
    text.text.parse().map_err(|message: String| {
        diagnostics.add(
            Code::Annotation,
            text.span,
            message,
            "write it as 500us, 1.5ms, 1 s or T#10ms",
        )
    })
}

impl Timing {
    /// Parses all the timing annotations of one element, which must agree with each other. The
    /// result is `None` if there are none.
    pub fn of(annotations: &[Excerpt], diagnostics: &Diagnostics) -> Checked<Option<Self>> {
        let mut found: Option<Self> = None;
        for annotation in annotations {
            let timing = Self::parse(annotation, diagnostics)?;
            if found.is_some_and(|found| found != Self { span: found.span, ..timing }) {
                let message = "this element has two different timing annotations";
                return Err(diagnostics.add(Code::Annotation, timing.span, message, "keep one"));
            }
            found = Some(timing);
        }
        Ok(found)
    }

    /// Parses one annotation, without the `@rtfm` that introduces it in a comment. The first fault
    /// in it is reported.
    pub fn parse(text: &Excerpt, diagnostics: &Diagnostics) -> Checked<Self> {
        let mut words = text.text.split_whitespace();
        let first = words.next().unwrap_or(&text.text);
        let delivery = match first.to_ascii_lowercase().as_str() {
            "sync" => Delivery::Sync,
            "async" => Delivery::Async,
            "pend" => Delivery::Pend,
            _ => {
                let message = format!("expected `sync`, `async` or `pend`, found `{first}`");
                let help = suggest(first, ["sync", "async", "pend"], GRAMMAR);
                let span = text.part(first).span;
                return Err(diagnostics.add(Code::Annotation, span, message, help));
            }
        };
        Self::with_options(delivery, text, words, diagnostics)
    }

    /// Parses `words`, which are the options in `text`.
    fn with_options(
        delivery: Delivery,
        text: &Excerpt,
        words: SplitWhitespace<'_>,
        diagnostics: &Diagnostics,
    ) -> Checked<Self> {
        let refuse = |word: &str, message: String, help: &str| {
            Err(diagnostics.add(Code::Annotation, text.part(word).span, message, help))
        };
        let (mut words, mut wait) = (words.peekable(), None);
        let span = text.span;
        let mut timing = Self {
            delivery,
            after: None,
            before: None,
            min: None,
            waits: false,
            priority: None,
            queue: None,
            span,
        };
        let is_option = |word: &str| OPTIONS.iter().any(|option| option.eq_ignore_ascii_case(word));
        while let Some(word) = words.next() {
            let option = word.to_ascii_lowercase();
            if !is_option(word) {
                return refuse(
                    word,
                    format!("`{word}` is not a timing option"),
                    &suggest(word, OPTIONS, GRAMMAR),
                );
            }
            if delivery == Delivery::Sync {
                let help = "write `async`: a call runs with the timing of its sender";
                return refuse(word, "`sync` takes no options".to_owned(), help);
            }
            if delivery == Delivery::Pend && option == "after" {
                let help = "write `async`: `pend` takes the current time as its baseline";
                return refuse(word, "`after` is for `async` only".to_owned(), help);
            }
            if option == "wait" {
                if wait.replace(word).is_some() {
                    return refuse(word, "`wait` is given twice".to_owned(), "keep one");
                }
                continue;
            }
            let Some(value) = words.next_if(|next| !is_option(next)) else {
                return refuse(word, format!("`{word}` lacks its value"), GRAMMAR);
            };
            let is_repeated = if matches!(option.as_str(), "priority" | "queue") {
                let Some(number @ 1..=LARGEST_NUMBER) = value.parse().ok() else {
                    let help = format!("use a whole number from 1 to {LARGEST_NUMBER}");
                    return refuse(value, format!("`{value}` is not a valid {option}"), &help);
                };
                let slot = if option == "queue" { &mut timing.queue } else { &mut timing.priority };
                slot.replace(number).is_some()
            } else {
                let lacks_unit = value.ends_with(|last: char| last.is_ascii_digit());
                let unit = words.next_if(|next| lacks_unit && !is_option(next)).unwrap_or(value);
                let offset = |word: &str| word.as_ptr() as usize - text.text.as_ptr() as usize;
                let time = parse_duration(
                    &text.slice(offset(value)..offset(unit) + unit.len()),
                    diagnostics,
                )?;
                let slot = match option.as_str() {
                    "after" => &mut timing.after,
                    _ if time == Duration::ZERO => {
                        let message = format!("`{option}` must be above 0");
                        return Err(diagnostics.add(
                            Code::Deadline,
                            text.part(value).span,
                            message,
                            "give a longer time",
                        ));
                    }
                    "before" => &mut timing.before,
                    _ => &mut timing.min,
                };
                slot.replace(time).is_some()
            };
            if is_repeated {
                return refuse(word, format!("`{option}` is given twice"), "keep one");
            }
        }
        if let (Some(word), None) = (wait, timing.min) {
            let help = "write the time to wait for before it, as in `min 20ms wait`";
            return refuse(word, "`wait` needs a `min`".to_owned(), help);
        }
        Ok(Self { waits: wait.is_some(), ..timing })
    }
}

impl TimerMin {
    /// Parses `min TIME`, with or without `wait`. `None` if the text does not start with `min`.
    pub(crate) fn parse(text: &Excerpt, diagnostics: &Diagnostics) -> Option<Checked<Self>> {
        let words = text.text.split_whitespace();
        words.clone().next().filter(|word| word.eq_ignore_ascii_case("min"))?;
        let timing = Timing::with_options(Delivery::Async, text, words, diagnostics);
        Some(timing.and_then(
            |Timing { after, before, min, waits, priority, queue, span, .. }| match (
                min,
                after.or(before),
                priority.or(queue),
            ) {
                (Some(time), None, None) => Ok(Self { time, waits, span }),
                _ => Err(diagnostics.add(
                    Code::Annotation,
                    span,
                    "the timers of a block take only `min` and `wait`",
                    "for an event, name its output and start with `async` or `pend`",
                )),
            },
        ))
    }
}
