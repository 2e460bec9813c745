//! The state of the parser: its place among the tokens, and how deep the text nests there.

use std::ops::Range;

use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, Reported, Span};
use logos::Logos;

use super::keywords::is_keyword;
use crate::lexer::Token;
use crate::syntax::Name;

/// How deep statements and operators may nest. Every later stage recurses over the tree.
const DEEPEST: usize = 1000;

/// The constructs that can nest. Each kind may do so [`DEEPEST`] times, whatever the others do.
#[derive(Clone, Copy)]
pub(super) enum Nesting {
    Statement,
    /// Parentheses, and the brackets of indices, arguments and initialisers.
    Bracket,
    /// `+`, `-` and `NOT` before an operand.
    Prefix,
}

/// Parses `source` by `rule`, and fails if any text is left over or any fault was reported.
pub(super) fn whole<'a, T>(
    source: &'a Excerpt,
    diagnostics: &'a Diagnostics,
    rule: impl FnOnce(&mut Parser<'a>) -> Checked<T>,
) -> Checked<T> {
    let mut parser = Parser::new(source, diagnostics)?;
    let result = rule(&mut parser)?;
    parser.status?;
    if parser.token() == Token::End { Ok(result) } else { Err(parser.expected("nothing more")) }
}

pub(super) struct Parser<'a> {
    pub source: &'a Excerpt,
    pub diagnostics: &'a Diagnostics,
    pub tokens: Vec<(Token, Range<usize>)>,
    pub at: usize,
    /// How many levels of each kind of [`Nesting`] are open.
    depths: [usize; 3],
    /// The most operators above one operand in the expression that is being read.
    pub height: usize,
    /// An error once the parser has recovered from a fault, so that the whole parse still fails.
    pub status: Checked<()>,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Excerpt, diagnostics: &'a Diagnostics) -> Checked<Self> {
        let mut tokens = Vec::new();
        for (token, range) in Token::lexer(&source.text).spanned() {
            match token {
                Ok(Token::Comment) => {}
                // In `word.%B1.0`, `1.0` is two integers with a dot between them, not a real.
                Ok(Token::Real)
                    if let Some(dot) =
                        source.text[range.clone()].find('.').map(|dot| range.start + dot)
                        && tokens.last().is_some_and(
                            |(token, last): &(Token, Range<usize>)| {
                                *token == Token::PartWidth || &source.text[last.clone()] == "."
                            },
                        ) =>
                {
                    tokens.extend([
                        (Token::Integer, range.start..dot),
                        (Token::Symbol, dot..dot + 1),
                        (Token::Integer, dot + 1..range.end),
                    ]);
                }
                Ok(token) => tokens.push((token, range)),
                Err(()) => return Err(refuse_character(source, range.start, diagnostics)),
            }
        }
        let end = tokens.last().map_or(0, |(_, range)| range.end);
        tokens.push((Token::End, end..end));
        Ok(Self { source, diagnostics, tokens, at: 0, depths: [0; 3], height: 0, status: Ok(()) })
    }

    pub(super) fn ahead(&self, distance: usize) -> (Token, &'a str) {
        let (token, range) = &self.tokens[(self.at + distance).min(self.tokens.len() - 1)];
        (*token, &self.source.text[range.clone()])
    }

    pub(super) fn token(&self) -> Token {
        self.ahead(0).0
    }

    pub(super) fn text(&self) -> &'a str {
        self.ahead(0).1
    }

    pub(super) fn span(&self) -> Span {
        self.source.span_of(self.tokens[self.at].1.clone())
    }

    pub(super) fn last_span(&self) -> Span {
        self.source.span_of(self.tokens[self.at.saturating_sub(1)].1.clone())
    }

    pub(super) fn advance(&mut self) -> &'a str {
        let text = self.text();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        text
    }

    /// Whether the next token is this keyword or symbol.
    pub(super) fn is(&self, text: &str) -> bool {
        self.text().eq_ignore_ascii_case(text)
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Checked<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn expected(&self, wanted: &str) -> Reported {
        let found = match self.token() {
            Token::End => "the end of the text".to_owned(),
            _ => format!("`{}`", self.text()),
        };
        let help = match (wanted, self.text()) {
            ("`:=`", "=") => "write `:=` to assign; `=` compares".to_owned(),
            ("nothing more", _) => "remove it, or join it to what stands before it".to_owned(),
            _ => format!("write {wanted} here"),
        };
        // A missing semicolon belongs to the line that lacks it.
        let span = if wanted == "`;`" { self.last_span() } else { self.span() };
        self.diagnostics.add(Code::Syntax, span, format!("expected {wanted}, found {found}"), help)
    }

    pub(super) fn word(&mut self) -> Checked<Name> {
        if self.token() != Token::Word || is_keyword(self.text()) {
            return Err(self.expected("a name"));
        }
        let span = self.span();
        Ok(Name { value: self.advance().trim_start_matches('^').to_owned(), span })
    }

    pub(super) fn qualified_name(&mut self) -> Checked<Name> {
        let mut name = self.word()?;
        while self.ahead(1).0 == Token::Word && self.eat("::") {
            name.span = name.span.to(self.span());
            name.value = format!("{}::{}", name.value, self.advance().trim_start_matches('^'));
        }
        Ok(name)
    }

    pub(super) fn separated<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Counts one more operator above all the operands that have been read.
    pub(super) fn grow(&mut self) -> Checked<()> {
        self.height += 1;
        self.limit(self.height)
    }

    /// Reads an operand, whose height is counted apart from that of the operands beside it.
    pub(super) fn operand<T>(&mut self, rule: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let beside = std::mem::take(&mut self.height);
        let result = rule(self);
        self.height = self.height.max(beside);
        result
    }

    fn limit(&mut self, levels: usize) -> Checked<()> {
        if levels <= DEEPEST {
            return Ok(());
        }
        let message = format!("Structured Text nests more than {DEEPEST} levels deep");
        let reported =
            self.diagnostics.add(Code::Limit, self.span(), message, "split it into parts");
        self.at = self.tokens.len() - 1;
        self.status = Err(reported);
        Err(reported)
    }

    /// Runs `rule` one level deeper in this kind of nesting, and fails beyond [`DEEPEST`] levels.
    pub(super) fn nested<T>(
        &mut self,
        nesting: Nesting,
        rule: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let around = self.depths[nesting as usize];
        self.limit(around)?;
        self.depths[nesting as usize] += 1;
        let result = rule(self);
        self.depths[nesting as usize] = around;
        result
    }
}

fn refuse_character(source: &Excerpt, at: usize, diagnostics: &Diagnostics) -> Reported {
    let character = source.text[at..].chars().next().unwrap_or(' ');
    let (message, help) = match character {
        '\'' | '"' => ("this string has no end".to_owned(), "close it with the same quote"),
        '(' | '/' | '{' => ("this comment has no end".to_owned(), "close it"),
        _ => (
            format!("`{}` has no meaning in Structured Text", character.escape_debug()),
            "remove it, or put it in a string or a comment",
        ),
    };
    diagnostics.add(Code::Syntax, source.span_of(at..at + character.len_utf8()), message, help)
}
