//! The parser for one file of RTFM-core. It reads the dialect of the original compiler and those of
//! the papers.

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, FileId, Reported, Span};

use crate::c_text::{self, word_length};
use crate::{Call, Definition, Jump, Kind, OWN_RESOURCE, Offset, Release, Step, StepKind};

const DEEPEST_CLAIM: usize = 200;
const LARGEST_PRIORITY: u32 = 1_000_000;

#[derive(Default)]
pub(crate) struct File {
    /// The path of each included file, with the prefix that the names in that file get.
    pub includes: Vec<(Excerpt, String)>,
    pub prelude: Vec<Excerpt>,
    pub definitions: Vec<Definition>,
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    /// What `include ... as` puts before the names in this file.
    prefix: &'a str,
    diagnostics: &'a Diagnostics,
}

pub(crate) fn parse(
    file: FileId,
    text: &str,
    prefix: &str,
    diagnostics: &Diagnostics,
) -> Checked<File> {
    let (mut parser, mut parsed) =
        (Parser { file, text, at: 0, prefix, diagnostics }, File::default());
    if parser.take("module")? {
        parser.name()?;
    }
    while !parser.rest()?.is_empty() {
        if parser.take("include")? {
            let path = parser.between("\"", "\"", "a file's name in quotes")?;
            let alias =
                if parser.take("as")? { format!("{}_", parser.name()?) } else { String::new() };
            parsed.includes.push((path, format!("{prefix}{alias}")));
        } else if parser.rest()?.starts_with("#>") {
            parsed.prelude.push(parser.c()?);
        } else {
            parsed.definitions.push(parser.definition()?);
        }
    }
    Ok(parsed)
}

impl<'a> Parser<'a> {
    fn span(&self, length: usize) -> Span {
        Span::new(self.file, self.at..self.at + length)
    }

    fn refuse(&self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.diagnostics.add(Code::CoreSyntax, span, message, help)
    }

    fn expected(&self, wanted: &str) -> Reported {
        let rest = &self.text[self.at..];
        let length = word_length(rest).max(rest.chars().next().map_or(0, char::len_utf8));
        let found = if rest.is_empty() {
            "the end of the file".to_owned()
        } else {
            format!("`{}`", &rest[..length])
        };
        self.refuse(
            self.span(length),
            format!("expected {wanted}, found {found}"),
            "C stands between `#>` and `<#`; all else is RTFM-core",
        )
    }

    /// Skips white space and comments, and returns the text that is left. Comments in `(* *)` nest.
    fn rest(&mut self) -> Checked<&'a str> {
        let (mut depth, mut opening) = (0, self.span(2));
        loop {
            let rest = &self.text[self.at..];
            self.at += match rest.chars().next() {
                _ if rest.starts_with("(*") => {
                    opening = if depth == 0 { self.span(2) } else { opening };
                    depth += 1;
                    2
                }
                _ if depth > 0 && rest.starts_with("*)") => {
                    depth -= 1;
                    2
                }
                None if depth > 0 => {
                    return Err(self.refuse(
                        opening,
                        "this comment is never closed",
                        "end it with `*)`",
                    ));
                }
                Some(first) if depth > 0 || first.is_whitespace() => first.len_utf8(),
                _ if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
                _ => return Ok(rest),
            };
        }
    }

    fn advance(&mut self, length: usize) -> Excerpt {
        let excerpt = Excerpt::verbatim(&self.text[self.at..self.at + length], self.span(length));
        self.at += length;
        excerpt
    }

    /// Consumes `token` if it comes next, and says whether it did. A keyword must match a whole
    /// word, whereas punctuation matches whatever follows it.
    fn take(&mut self, token: &str) -> Checked<bool> {
        let rest = self.rest()?;
        let is_there = rest.starts_with(token)
            && (word_length(token) == 0 || word_length(rest) == token.len());
        self.at += if is_there { token.len() } else { 0 };
        Ok(is_there)
    }

    fn require(&mut self, token: &str) -> Checked<()> {
        if self.take(token)? { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn is_at_number(&mut self) -> Checked<bool> {
        Ok(self.rest()?.starts_with(|first: char| first.is_ascii_digit()))
    }

    fn name(&mut self) -> Checked<Excerpt> {
        match word_length(self.rest()?) {
            length if length > 0 && !self.is_at_number()? => Ok(self.advance(length)),
            _ => Err(self.expected("a name")),
        }
    }

    fn prefixed(&self, name: Excerpt) -> Excerpt {
        Excerpt::verbatim(&format!("{}{name}", self.prefix), name.span)
    }

    fn between(&mut self, opening: &str, closing: &str, wanted: &str) -> Checked<Excerpt> {
        let rest = self.rest()?.strip_prefix(opening).ok_or_else(|| self.expected(wanted))?;
        let end =
            rest.find(closing).filter(|&end| opening == closing || !rest[..end].contains(opening));
        let unclosed = || {
            self.refuse(
                self.span(opening.len()),
                format!("this `{opening}` is never closed"),
                format!("end it with `{closing}`"),
            )
        };
        let length = end.ok_or_else(unclosed)?;
        self.at += opening.len();
        let inside = self.advance(length);
        self.at += closing.len();
        Ok(inside)
    }

    fn c(&mut self) -> Checked<Excerpt> {
        self.between("#>", "<#", "C")
    }

    /// Reads the C in parentheses after a name, if any follows. Right after the name, `(*` starts
    /// no comment.
    fn bracketed(&mut self) -> Checked<Option<Excerpt>> {
        let adjacent = &self.text[self.at..];
        let rest = if adjacent.starts_with('(') { adjacent } else { self.rest()? };
        if !rest.starts_with('(') {
            return Ok(None);
        }
        let end = c_text::closing(rest).ok_or_else(|| {
            self.refuse(self.span(1), "this `(` is never closed", "end it with `)`")
        })?;
        let whole = self.advance(end + 1);
        Ok(Some(whole.slice(1..end)))
    }

    fn number(&mut self, largest: u32) -> Checked<Option<u32>> {
        if !self.is_at_number()? {
            return Ok(None);
        }
        let written = self.advance(word_length(&self.text[self.at..]));
        let number = written.text.parse().ok().filter(|number| (1..=largest).contains(number));
        let help = format!("write a whole number from 1 to {largest}");
        number.map(Some).ok_or_else(|| {
            self.refuse(written.span, format!("`{written}` does not fit here"), help)
        })
    }

    /// Reads a time. A number without a unit is in microseconds.
    fn time(&mut self) -> Checked<Duration> {
        if !self.is_at_number()? {
            return Err(self.expected("a time, such as 500ms"));
        }
        let rest = &self.text[self.at..];
        let number = self.advance(
            rest.find(|next: char| !next.is_ascii_digit() && next != '.').unwrap_or(rest.len()),
        );
        let after = self.rest()?;
        let (word, next) = after.split_at(word_length(after));
        // In `before 5 s();` it is the name of a task.
        let is_unit = ["ns", "us", "ms", "s"].contains(&word)
            && (after.len() + number.text.len() == rest.len()
                || !next.trim_start().starts_with('('));
        self.at += if is_unit { word.len() } else { 0 };
        let written =
            format!("{}{}", number.text.trim_end_matches('.'), if is_unit { word } else { "us" });
        written.parse().map_err(|message: String| {
            self.refuse(number.span, message, "write it as 500us, 1.5ms or 1 s")
        })
    }

    fn deadline(&mut self, deadline: &mut Option<Duration>) -> Checked<()> {
        let start = self.at;
        if deadline.is_none()
            && self.take("before")?
            && *deadline.insert(self.time()?) == Duration::ZERO
        {
            let span = Span::new(self.file, start..self.at);
            return Err(self.diagnostics.add(
                Code::Deadline,
                span,
                "`before` must be above 0",
                "give a longer time",
            ));
        }
        Ok(())
    }

    fn definition(&mut self) -> Checked<Definition> {
        let word = &self.text[self.at..][..word_length(&self.text[self.at..])];
        let kind = match word {
            "Reset" => Kind::Reset,
            "Idle" => Kind::Idle,
            "ISR" => Kind::Isr,
            "Task" => Kind::Task,
            "Func" => Kind::Func,
            _ => return Err(self.expected("`Task`, `Func`, `ISR`, `Reset`, `Idle` or `include`")),
        };
        let (mut name, mut result, mut deadline) = (self.advance(word.len()), Vec::new(), None);
        if kind == Kind::Isr {
            self.deadline(&mut deadline)?;
        }
        if !matches!(kind, Kind::Reset | Kind::Idle) {
            name = self.name()?;
        }
        while kind == Kind::Func
            && !self.text[self.at..].starts_with('(')
            && !self.rest()?.starts_with(['(', '{'])
        {
            result.push(name.to_string());
            while self.take("*")? {
                result.push("*".to_owned());
            }
            name = self.name()?;
        }
        let list = if matches!(kind, Kind::Task | Kind::Func) { self.bracketed()? } else { None };
        let parameters = list
            .iter()
            .flat_map(|list| c_text::items(&list.text).into_iter().map(move |item| (item, list)));
        let parameters = parameters.filter(|(item, _)| *item != "void").map(|(item, list)| {
            c_text::parameter(item).ok_or_else(|| {
                self.refuse(
                    list.part(item).span,
                    "a parameter needs a type and a name",
                    "write it as in `int count`",
                )
            })
        });
        let parameters = parameters.collect::<Checked<_>>()?;
        let priority = if matches!(kind, Kind::Task | Kind::Isr) {
            self.number(LARGEST_PRIORITY)?
        } else {
            None
        };
        if kind == Kind::Isr {
            self.deadline(&mut deadline)?;
        }
        let name = if matches!(kind, Kind::Task | Kind::Func) { self.prefixed(name) } else { name };
        let result = if result.is_empty() { "void".to_owned() } else { result.join(" ") };
        Ok(Definition {
            kind,
            name,
            result,
            parameters,
            deadline,
            priority,
            body: self.block(0)?,
            is_abortable: false,
        })
    }

    /// Reads the steps between a pair of braces. `claims` is the number of claims around them.
    fn block(&mut self, claims: usize) -> Checked<Vec<Step>> {
        self.require("{")?;
        if claims > DEEPEST_CLAIM {
            let message = format!("claims nest more than {DEEPEST_CLAIM} deep");
            return Err(self.diagnostics.add(
                Code::Limit,
                self.span(0),
                message,
                "claim fewer resources at once",
            ));
        }
        let mut steps = Vec::new();
        while !self.take("}")? {
            let start = self.at;
            let kind = self.step(claims)?;
            let end = if let StepKind::Claim(resource, _) = &kind {
                resource.span.end as usize
            } else {
                self.at
            };
            steps.push(Step {
                kind,
                span: Span::new(self.file, start..end),
                is_conditional: false,
                sleeps: Vec::new(),
                rebases: false,
                is_repeated: false,
            });
        }
        Ok(steps)
    }

    fn step(&mut self, claims: usize) -> Checked<StepKind> {
        if self.rest()?.starts_with("#>") || self.rest()?.starts_with("_STATE_") {
            return self.embedded().map(StepKind::C);
        }
        let start = self.at;
        let word = self.advance(word_length(&self.text[self.at..]));
        let kind = match &*word.text {
            "claim" => {
                let name = if self.rest()?.starts_with('{') {
                    Excerpt::verbatim(OWN_RESOURCE, word.span)
                } else {
                    self.name()?
                };
                return Ok(StepKind::Claim(self.prefixed(name), self.block(claims + 1)?));
            }
            "sync" => StepKind::Sync(self.call()?),
            "async" | "pend" => StepKind::Release(self.release(word.is("async"), None)?),
            "emit" => StepKind::Emit(self.name()?),
            "abort" => StepKind::Abort(self.bracketed()?.map_or_else(|| self.name(), Ok)?),
            "halt" => {
                let condition = self.bracketed()?.map(|text| text.text.trim().to_owned());
                StepKind::Jump(
                    Jump::Halt(condition.filter(|text| !text.is_empty()).unwrap_or("1".to_owned())),
                    claims,
                )
            }
            "claim_return" => {
                let value = if self.rest()?.starts_with("#>") {
                    self.c()?.text.trim().to_owned()
                } else {
                    String::new()
                };
                StepKind::Jump(Jump::Return(value), claims)
            }
            "claim_break" | "claim_continue" | "claim_goto" => {
                let count = self
                    .number(claims.max(1) as u32)?
                    .map_or(1, |count| count as usize)
                    .min(claims);
                let jump = match &*word.text {
                    "claim_break" => Jump::Break,
                    "claim_continue" => Jump::Continue,
                    _ => Jump::Goto(self.name()?.to_string()),
                };
                StepKind::Jump(jump, count)
            }
            name if !name.is_empty() && self.take(":=")? => {
                self.require("async")?;
                StepKind::Release(self.release(true, Some(word.to_string()))?)
            }
            _ => {
                self.at = start;
                return Err(self.expected("a statement or `}`"));
            }
        };
        // The semicolon is optional, since the grammars in the papers have none.
        self.take(";")?;
        Ok(kind)
    }

    /// Reads embedded C. A `_STATE_` between its pieces is replaced by the prefix of this file.
    fn embedded(&mut self) -> Checked<Excerpt> {
        let mut text = if self.rest()?.starts_with("#>") { self.c()? } else { self.advance(0) };
        while self.take("_STATE_")? {
            let next = if self.rest()?.starts_with("#>") { self.c()? } else { self.advance(0) };
            text = Excerpt::verbatim(
                &format!("{text}{}{}", self.prefix, next.text.trim_start()),
                text.span.to(next.span),
            );
        }
        Ok(text)
    }

    fn call(&mut self) -> Checked<Call> {
        let name = self.name()?;
        let arguments = self.bracketed()?.map(|list| list.to_string()).unwrap_or_default();
        Ok(Call { name: self.prefixed(name), arguments, target: None })
    }

    /// Reads what follows `async` or `pend`. `after` and `before` can stand on either side of the
    /// task's name and arguments.
    fn release(&mut self, is_async: bool, handle: Option<String>) -> Checked<Release> {
        let (mut after, mut before) = (None, None);
        let mut times = |parser: &mut Self| {
            parser.deadline(&mut before)?;
            let start = parser.at;
            if after.is_none() && parser.take("after")? {
                if !is_async {
                    let help = "write `async`: `pend` takes the current time as its baseline";
                    return Err(parser.refuse(
                        Span::new(parser.file, start..parser.at),
                        "`after` is for `async` only",
                        help,
                    ));
                }
                after = Some(if parser.is_at_number()? {
                    Offset::Time(parser.time()?)
                } else {
                    Offset::Input(parser.name()?)
                });
            }
            parser.deadline(&mut before)
        };
        times(self)?;
        let call = self.call()?;
        times(self)?;
        Ok(Release {
            call,
            after: after.or(is_async.then_some(Offset::Time(Duration::ZERO))),
            before,
            handle,
        })
    }
}
