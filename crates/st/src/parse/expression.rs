//! Expressions, literals and initialisers.

use fun4_diagnostics::{Checked, Code, Reported, Span};

use super::keywords::is_keyword;
use super::parser::{Nesting, Parser};
use crate::lexer::Token;
use crate::syntax::{Argument, Binary, Bounds, Direction, Expression, ExpressionKind, Name, Unary};
use crate::{Elementary, Kind, Type, Value, literal};

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Checked<Expression> {
        self.nested(Nesting::Bracket, |parser| parser.operators_above(0))
    }

    pub(super) fn bounds(&mut self) -> Checked<Bounds> {
        let low = self.expression()?;
        Ok(Bounds { low, high: self.eat("..").then(|| self.expression()).transpose()? })
    }

    fn finish(&self, start: Span, kind: ExpressionKind) -> Expression {
        Expression { kind, span: start.to(self.last_span()) }
    }

    fn operator(&self) -> Option<(Binary, u8)> {
        let text = if self.is("&") { "AND" } else { self.text() };
        let row = Binary::TABLE.iter().find(|row| row.1.eq_ignore_ascii_case(text))?;
        Some((row.0, row.3))
    }

    fn operators_above(&mut self, floor: u8) -> Checked<Expression> {
        self.operand(|parser| {
            let mut left = parser.unary()?;
            while let Some((operator, binding)) =
                parser.operator().filter(|&(_, binding)| binding > floor)
            {
                parser.advance();
                let (start, right) = (left.span, parser.operators_above(binding)?);
                parser.grow()?;
                left = parser
                    .finish(start, ExpressionKind::Binary(operator, left.into(), right.into()));
            }
            Ok(left)
        })
    }

    fn unary(&mut self) -> Checked<Expression> {
        let start = self.span();
        if self.eat("+") {
            return self.nested(Nesting::Prefix, Self::unary);
        }
        let operator = match () {
            () if self.eat("-") => Unary::Negate,
            () if self.eat("NOT") => Unary::Not,
            () => return self.access(),
        };
        let operand = self.nested(Nesting::Prefix, Self::unary)?;
        self.grow()?;
        Ok(self.finish(start, ExpressionKind::Unary(operator, operand.into())))
    }

    /// A primary expression with the members, indices and arguments behind it.
    pub(super) fn access(&mut self) -> Checked<Expression> {
        self.operand(|parser| {
            let mut value = parser.primary()?;
            let start = value.span;
            loop {
                let is_callee =
                    matches!(value.kind, ExpressionKind::Name(_) | ExpressionKind::Member(..));
                if parser.eat(".") {
                    let kind = parser.member(value)?;
                    value = parser.finish(start, kind);
                } else if parser.eat("[") {
                    let indices = parser.separated(Self::expression)?;
                    parser.expect("]")?;
                    for index in indices {
                        parser.grow()?;
                        value =
                            parser.finish(start, ExpressionKind::Index(value.into(), index.into()));
                    }
                    continue;
                } else if is_callee && parser.eat("(") {
                    let arguments = if parser.is(")") {
                        Vec::new()
                    } else {
                        parser.separated(Self::argument)?
                    };
                    parser.expect(")")?;
                    value = parser.finish(start, ExpressionKind::Call(value.into(), arguments));
                } else {
                    return Ok(value);
                }
                parser.grow()?;
            }
        })
    }

    fn member(&mut self, whole: Expression) -> Checked<ExpressionKind> {
        let bits = match self.token() {
            Token::Word => return Ok(ExpressionKind::Member(whole.into(), self.word()?)),
            Token::PartWidth => match self.advance().to_ascii_uppercase().as_str() {
                "%X" => 1,
                "%B" => 8,
                "%W" => 16,
                "%D" => 32,
                _ => 64,
            },
            _ => 1,
        };
        if self.token() != Token::Integer && !self.is("(") {
            return Err(self.expected("a member or the number of a bit"));
        }
        Ok(ExpressionKind::Part { whole: whole.into(), bits, index: self.primary()?.into() })
    }

    fn argument(&mut self) -> Checked<Argument> {
        let negated = self.ahead(2).1 == "=>" && self.eat("NOT");
        let direction = match self.ahead(1).1 {
            "=>" if negated => Direction::OutNegated,
            "=>" => Direction::Out,
            ":=" => Direction::In,
            _ => {
                return Ok(Argument {
                    name: None,
                    direction: Direction::In,
                    value: self.expression()?,
                });
            }
        };
        let name = Some(self.word()?);
        self.advance();
        Ok(Argument { name, direction, value: self.expression()? })
    }

    fn primary(&mut self) -> Checked<Expression> {
        let start = self.span();
        let kind = match self.token() {
            Token::Integer | Token::Real => ExpressionKind::Number(self.number()?),
            Token::Duration | Token::Date => self.time()?,
            Token::Text => {
                let wide = self.text().starts_with('"');
                ExpressionKind::Text { wide, value: self.string(wide)? }
            }
            _ if self.is("(") && self.ahead(2).1 == ":=" => self.structure(None)?,
            _ if self.eat("(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                inner.kind
            }
            _ if self.eat("[") => {
                let runs = self.separated(Self::array_run)?;
                self.expect("]")?;
                ExpressionKind::Array(runs)
            }
            _ if self.eat("TRUE") => ExpressionKind::Typed(Type::BOOL, Value::Integer(1)),
            _ if self.eat("FALSE") => ExpressionKind::Typed(Type::BOOL, Value::Integer(0)),
            Token::Word if self.operator().is_some() && self.ahead(1).1 == "(" => {
                ExpressionKind::Name(self.advance().to_owned())
            }
            Token::Word if !is_keyword(self.text()) => {
                let name = self.qualified_name()?;
                if self.eat("#") {
                    self.typed_literal(name)?
                } else {
                    ExpressionKind::Name(name.value)
                }
            }
            _ => return Err(self.expected("a value")),
        };
        Ok(self.finish(start, kind))
    }

    fn array_run(&mut self) -> Checked<(usize, Vec<Expression>)> {
        if self.token() != Token::Integer || self.ahead(1).1 != "(" {
            return Ok((1, vec![self.expression()?]));
        }
        let count = self.number()?.integer().and_then(|count| count.try_into().ok());
        self.advance();
        let items = self.separated(Self::expression)?;
        self.expect(")")?;
        Ok((count.unwrap_or(usize::MAX), items))
    }

    fn structure(&mut self, ty: Option<Name>) -> Checked<ExpressionKind> {
        self.expect("(")?;
        let fields = self.separated(|parser| {
            let name = parser.word()?;
            parser.expect(":=")?;
            Ok((name, parser.expression()?))
        })?;
        self.expect(")")?;
        Ok(ExpressionKind::Struct { ty, fields })
    }

    fn invalid(&self, span: Span, what: &str, help: &str) -> Reported {
        self.diagnostics.add(Code::OutOfRange, span, format!("this is not a valid {what}"), help)
    }

    fn number(&mut self) -> Checked<Value> {
        let value = match self.token() {
            Token::Integer => literal::integer(self.advance()).map(Value::Integer),
            Token::Real => literal::real(self.advance()).map(Value::Real),
            _ => return Err(self.expected("a number")),
        };
        let help = "use only digits of its base, and at most 64 bits";
        value.ok_or_else(|| self.invalid(self.last_span(), "number", help))
    }

    fn time(&mut self) -> Checked<ExpressionKind> {
        let (value, what, help) = match self.token() {
            Token::Duration => {
                (literal::duration(self.advance()), "time", "write it with units, as in T#1m30s")
            }
            _ => (
                literal::date(self.advance()),
                "date or time of day",
                "use one that exists, from 1677-09-22 to 2262-04-11",
            ),
        };
        let (ty, nanos) = value.ok_or_else(|| self.invalid(self.last_span(), what, help))?;
        Ok(ExpressionKind::Typed(ty.into(), Value::Integer(nanos)))
    }

    fn string(&mut self, wide: bool) -> Checked<Value> {
        let help =
            "use at most 65535 characters, and after `$` one of $ ' \" L N P R T or hex digits";
        let units =
            literal::text(self.advance(), wide).filter(|units| units.len() <= u16::MAX.into());
        Ok(Value::Text(units.ok_or_else(|| self.invalid(self.last_span(), "string", help))?.into()))
    }

    /// Reads what follows `name#`, where `name` is a type.
    fn typed_literal(&mut self, name: Name) -> Checked<ExpressionKind> {
        let upper = name.value.to_ascii_uppercase();
        let elementary = Elementary::named(&upper);
        if self.token() == Token::Text {
            let wide = upper.starts_with('W');
            let value = self.string(wide)?;
            return match (upper.as_str(), elementary, &value) {
                ("STRING" | "WSTRING", _, Value::Text(units)) => {
                    Ok(ExpressionKind::Typed(Type::string(wide, units.len()), value))
                }
                ("CHAR" | "WCHAR", Some(ty), Value::Text(units)) if units.len() <= 1 => {
                    let unit = units.first().copied().unwrap_or(0);
                    Ok(ExpressionKind::Typed(ty.into(), Value::Integer(unit.into())))
                }
                _ => Err(self.invalid(name.span.to(self.last_span()), &upper, "correct its type")),
            };
        }
        let Some(ty) = elementary else {
            return match upper.as_str() {
                "T" | "LT" | "D" | "LD" => Err(self.expected("a time or a date")),
                _ if self.is("(") => self.structure(Some(name)),
                _ => Ok(ExpressionKind::Enumerator { ty: name, value: self.word()? }),
            };
        };
        let negative = !self.eat("+") && self.eat("-");
        let value = match () {
            () if self.eat("TRUE") => Value::Integer(1),
            () if self.eat("FALSE") => Value::Integer(0),
            () => self.number()?,
        };
        let value = match value {
            Value::Integer(integer) if negative => Value::Integer(-integer),
            Value::Real(real) if negative => Value::Real(-real),
            value => value,
        };
        let number = crate::fold::number_as(&value, ty);
        let number = number.or(Some(value).filter(|value| {
            ty.kind() == Kind::Character && value.integer().is_some_and(|code| ty.holds(code))
        }));
        let help = "use a value that the type can hold, or a wider type";
        let number =
            number.ok_or_else(|| self.invalid(name.span.to(self.last_span()), &upper, help))?;
        Ok(ExpressionKind::Typed(ty.into(), number))
    }
}
