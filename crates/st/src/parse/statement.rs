//! Statements.

use fun4_diagnostics::Checked;

use super::keywords::{CLOSERS, OPENERS, is_among};
use super::parser::{Nesting, Parser};
use crate::lexer::Token;
use crate::syntax::{ExpressionKind, Statement};

impl Parser<'_> {
    pub(super) fn statements(&mut self) -> Checked<Vec<Statement>> {
        self.statements_until(|_| false)
    }

    fn statements_until(&mut self, stop: fn(&Self) -> bool) -> Checked<Vec<Statement>> {
        let mut statements = Vec::new();
        while !self.at_closer() && !stop(self) {
            if self.eat(";") {
                continue;
            }
            let start = self.at;
            match self.nested(Nesting::Statement, Self::statement) {
                Ok(statement) => statements.push(statement),
                Err(reported) => {
                    self.status = Err(reported);
                    self.skip_statement(start);
                    // With the text used up, each open statement would report its missing end.
                    if self.token() == Token::End {
                        return Err(reported);
                    }
                }
            }
        }
        Ok(statements)
    }

    fn at_closer(&self) -> bool {
        self.token() == Token::End || is_among(CLOSERS, self.text())
    }

    /// Moves past the faulty statement that begins at token `start`.
    fn skip_statement(&mut self, start: usize) {
        if self.token() == Token::End {
            return;
        }
        self.at = start;
        let mut open = 0;
        while self.token() != Token::End && (open > 0 || !self.at_closer()) {
            let text = self.advance();
            let closes = is_among(CLOSERS, text) && text.contains('_');
            open += i32::from(is_among(OPENERS, text)) - i32::from(closes);
            if open == 0 && (closes || text == ";") {
                return;
            }
        }
    }

    fn statement(&mut self) -> Checked<Statement> {
        let start = self.span();
        let statement = match () {
            () if self.eat("IF") => return self.conditional(),
            () if self.eat("CASE") => return self.case(),
            () if self.eat("FOR") => return self.counted_loop(),
            () if self.eat("WHILE") => {
                let condition = self.expression()?;
                return Ok(Statement::While(condition, self.block("DO", "END_WHILE")?));
            }
            () if self.eat("REPEAT") => {
                let body = self.statements()?;
                self.expect("UNTIL")?;
                let condition = self.expression()?;
                self.eat(";");
                self.expect("END_REPEAT")?;
                return Ok(Statement::Repeat(body, condition));
            }
            () if self.eat("EXIT") => Statement::Exit(start),
            () if self.eat("CONTINUE") => Statement::Continue(start),
            () if self.eat("RETURN") => Statement::Return,
            () if self.token() != Token::Word => return Err(self.expected("a statement")),
            () => {
                let target = self.access()?;
                if matches!(target.kind, ExpressionKind::Call(..)) {
                    Statement::Call(target)
                } else {
                    self.expect(":=")?;
                    Statement::Assign(target, self.expression()?)
                }
            }
        };
        self.expect(";")?;
        Ok(statement)
    }

    fn block(&mut self, opener: &str, closer: &str) -> Checked<Vec<Statement>> {
        self.expect(opener)?;
        let body = self.statements()?;
        self.expect(closer)?;
        Ok(body)
    }

    fn otherwise(&mut self, closer: &str) -> Checked<Vec<Statement>> {
        let body = if self.eat("ELSE") { self.statements()? } else { Vec::new() };
        self.expect(closer)?;
        Ok(body)
    }

    fn conditional(&mut self) -> Checked<Statement> {
        let mut arms = Vec::new();
        while arms.is_empty() || self.eat("ELSIF") {
            let condition = self.expression()?;
            self.expect("THEN")?;
            arms.push((condition, self.statements()?));
        }
        Ok(Statement::If(arms, self.otherwise("END_IF")?))
    }

    /// Whether a label of a CASE comes next: a colon before any statement could end.
    fn at_label(&self) -> bool {
        let mut rest = (0..).map(|distance| self.ahead(distance));
        let decisive = rest.find(|&(token, text)| {
            token == Token::End || matches!(text, ":" | ":=" | ";") || is_among(OPENERS, text)
        });
        decisive.is_some_and(|(_, text)| text == ":")
    }

    fn case(&mut self) -> Checked<Statement> {
        let selector = self.expression()?;
        self.expect("OF")?;
        let mut arms = Vec::new();
        while !self.at_closer() {
            let labels = self.separated(Self::bounds)?;
            self.expect(":")?;
            arms.push((labels, self.statements_until(Self::at_label)?));
        }
        Ok(Statement::Case { selector, arms, otherwise: self.otherwise("END_CASE")? })
    }

    fn counted_loop(&mut self) -> Checked<Statement> {
        let counter = self.access()?;
        self.expect(":=")?;
        let first = self.expression()?;
        self.expect("TO")?;
        let bounds = Box::new([first, self.expression()?]);
        let step = self.eat("BY").then(|| self.expression()).transpose()?;
        Ok(Statement::For { counter, bounds, step, body: self.block("DO", "END_FOR")? })
    }
}
