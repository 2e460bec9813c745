//! Types, variables, and the units that hold them.

use fun4_diagnostics::Checked;

use super::parser::Parser;
use crate::lexer::Token;
use crate::syntax::{Bounds, FunctionSource, Name, Section, TypeSpec, Unit, Variable};

impl Parser<'_> {
    pub(super) fn dimensions(&mut self) -> Checked<Vec<Option<Bounds>>> {
        self.separated(|parser| (!parser.eat("*")).then(|| parser.bounds()).transpose())
    }

    pub(super) fn type_spec(&mut self) -> Checked<TypeSpec> {
        let mut dimensions = Vec::new();
        while self.eat("ARRAY") {
            self.expect("[")?;
            dimensions.extend(self.dimensions()?);
            self.expect("]")?;
            self.expect("OF")?;
        }
        let name = self.qualified_name()?;
        let mut spec = TypeSpec { dimensions, name, capacity: None, subrange: None };
        if self.eat("[") {
            spec.capacity = Some(self.expression()?);
            self.expect("]")?;
        } else if self.eat("(") {
            let bounds = self.bounds()?;
            self.expect(")")?;
            match bounds.high {
                Some(_) => spec.subrange = Some(bounds),
                None => spec.capacity = Some(bounds.low),
            }
        }
        Ok(spec)
    }

    fn section(&mut self) -> Option<Section> {
        let section = match self.text().to_ascii_uppercase().as_str() {
            "VAR_INPUT" => Section::Input,
            "VAR_OUTPUT" => Section::Output,
            "VAR_IN_OUT" => Section::InOut,
            "VAR" | "VAR_TEMP" => Section::Temporary,
            _ => return None,
        };
        self.advance();
        let is_constant = self.eat("CONSTANT") && section == Section::Temporary;
        Some(if is_constant { Section::Constant } else { section })
    }

    fn variables(&mut self) -> Checked<Vec<Variable>> {
        let mut variables = Vec::new();
        while let Some(section) = self.section() {
            while !self.eat("END_VAR") {
                let names = self.separated(Self::word)?;
                self.expect(":")?;
                let ty = self.type_spec()?;
                let initial = self.eat(":=").then(|| self.expression()).transpose()?;
                self.expect(";")?;
                let variable =
                    |name| Variable { name, section, ty: ty.clone(), initial: initial.clone() };
                variables.extend(names.into_iter().map(variable));
            }
            self.eat(";");
        }
        Ok(variables)
    }

    pub(super) fn unit(&mut self, name: Name) -> Checked<Unit> {
        let is_wrapped = self.ahead(1).0 == Token::Word;
        match ["ALGORITHM", "METHOD"].into_iter().find(|keyword| is_wrapped && self.eat(keyword)) {
            Some(keyword) => Ok(Unit { name, ..self.wrapped_unit(keyword)? }),
            None => {
                let variables = self.variables()?;
                Ok(Unit { name, result: None, variables, body: self.statements()? })
            }
        }
    }

    /// Reads what follows the `keyword` that opens a unit, up to and including its `END_` keyword.
    fn wrapped_unit(&mut self, keyword: &str) -> Checked<Unit> {
        if self.token() != Token::Word {
            return Err(self.expected("a name"));
        }
        let name =
            Name { span: self.span(), value: self.advance().trim_start_matches('^').to_owned() };
        let result = self.eat(":").then(|| self.type_spec()).transpose()?;
        let variables = self.variables()?;
        let body = self.statements()?;
        self.expect(&format!("END_{keyword}"))?;
        self.eat(";");
        Ok(Unit { name, result, variables, body })
    }

    pub(super) fn function_source(&mut self) -> Checked<FunctionSource> {
        if self.eat("PACKAGE") {
            self.qualified_name()?;
            self.expect(";")?;
        }
        let mut source = FunctionSource { imports: Vec::new(), functions: Vec::new() };
        while self.eat("IMPORT") {
            let mut import = self.qualified_name()?.value;
            if self.eat("::") {
                self.expect("*")?;
                import += "::*";
            }
            self.expect(";")?;
            source.imports.push(import);
        }
        while source.functions.is_empty() || self.token() != Token::End {
            self.expect("FUNCTION")?;
            source.functions.push(self.wrapped_unit("FUNCTION")?);
        }
        Ok(source)
    }
}
