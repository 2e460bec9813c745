//! Declared variables, and the values that XML attributes give them.

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Diagnostics, Excerpt};
use fun4_model::Variable;
use fun4_st::syntax::{Expression, ExpressionKind, Name, TypeSpec};
use fun4_st::tree::Expr;
use fun4_st::{Checker, Declared, Field, Globals, Kind, Scope, Type, Value, parse};

use super::View;

impl View {
    fn type_spec(&self, variable: &Variable) -> Checked<TypeSpec> {
        let mut spec = parse::type_spec(&variable.ty, self.diagnostics())?;
        if let Some(size) = &variable.array_size {
            spec.dimensions.splice(0..0, parse::dimensions(size, self.diagnostics())?);
        }
        Ok(spec)
    }

    /// Resolves the declared type of a pin, which may be generic.
    pub fn declared(&self, variable: &Variable) -> Checked<Declared> {
        let spec = self.type_spec(variable)?;
        Ok(match (self.with_checker(|checker| checker.declared(&spec))?, &variable.initial) {
            (Declared::Concrete(ty, _), Some(initial)) => {
                let initial = self.value(initial, &ty, &Scope::default())?;
                Declared::Concrete(ty, initial)
            }
            (declared, _) => declared,
        })
    }

    /// Resolves a variable whose type must be concrete, with its initial value.
    pub fn field(&self, variable: &Variable, scope: &Scope) -> Checked<Field> {
        let (ty, default) = Checker::new(self, scope, self.diagnostics())
            .concrete(&self.type_spec(variable)?, None)?;
        let initial =
            variable.initial.as_ref().map_or(Ok(default), |text| self.value(text, &ty, scope))?;
        Ok(Field { name: variable.name.to_string(), ty, initial })
    }

    /// Evaluates the text of a parameter or an initial value as a constant of type `ty`.
    pub fn value(&self, text: &Excerpt, ty: &Type, scope: &Scope) -> Checked<Value> {
        let expression = self.expression(text, Some(ty), scope)?;
        // FORTE reads a number by its value, so `INT#5` suits a UINT.
        if let ExpressionKind::Typed(written, value) = &expression.kind
            && written.is_number()
            && ty.is_number()
        {
            let converted = Expr::constant(written.clone(), value.clone()).convert(ty);
            let is_exact = converted.clone().convert(&Type::LREAL).value()
                == Expr::constant(written.clone(), value.clone()).convert(&Type::LREAL).value();
            if let (Some(value), true) = (converted.value(), is_exact) {
                return Ok(value.clone());
            }
        }
        Checker::new(self, scope, self.diagnostics()).constant(&expression, ty)
    }

    /// Parses a value. Older 4diac also writes strings without quotes and times without `T#`.
    pub fn expression(
        &self,
        text: &Excerpt,
        ty: Option<&Type>,
        scope: &Scope,
    ) -> Checked<Expression> {
        let literal = |ty: Type, value| {
            Ok(Expression { kind: ExpressionKind::Typed(ty, value), span: text.span })
        };
        let prefixed = text.text.split_once('#').and_then(|(prefix, rest)| {
            let wide =
                ["STRING", "WSTRING"].iter().position(|name| name.eq_ignore_ascii_case(prefix))?;
            Some((wide == 1, rest))
        });
        let bare = match (ty, prefixed) {
            (Some(Type::String { wide, .. }), Some((_, rest))) => Some((*wide, rest)),
            (Some(Type::String { wide, .. }), None) if !self.is_string_expression(text, scope) => {
                Some((*wide, &*text.text))
            }
            (Some(ty), _) if ty.kind() == Some(Kind::Duration) && !text.text.contains('#') => {
                match text.text.parse::<Duration>() {
                    Ok(time) => return literal(ty.clone(), Value::Integer(time.nanos().into())),
                    Err(_) => None,
                }
            }
            _ => prefixed,
        };
        match bare.filter(|(_, bare)| !bare.starts_with(['\'', '"'])) {
            Some((wide, bare)) => literal(Type::string(wide, bare.len()), Value::text(bare, wide)),
            None => parse::expression(text, self.diagnostics()),
        }
    }

    fn is_string_expression(&self, text: &Excerpt, scope: &Scope) -> bool {
        match parse::expression(text, &Diagnostics::default()).map(|expression| expression.kind) {
            Ok(ExpressionKind::Name(value)) => {
                value.contains("::")
                    || scope.constants.iter().any(|(name, _)| name.eq_ignore_ascii_case(&value))
                    || self.constant(&Name { value, span: text.span }).is_some()
            }
            Ok(ExpressionKind::Call(..) | ExpressionKind::Text { .. }) => true,
            Ok(ExpressionKind::Typed(ty, _)) => ty.text().is_some(),
            Ok(ExpressionKind::Member(..) | ExpressionKind::Index(..)) => text.text.contains("::"),
            _ => false,
        }
    }
}
