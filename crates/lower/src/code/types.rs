//! Data types, their scalar constants, and the tables that describe them.

use std::rc::Rc;

use fun4_rtfm::{
    DataType, Declaration, Expression, Field, Initial, Literal, Part, Scalar, ServiceState, Symbol,
    TypeClass, Variable,
};
use fun4_st::{Elementary, Kind, StructType, Type, Value};

use super::names::{Names, scalar_word};
use super::shared::SharedCode;
use crate::facts::packets;

fn literal(value: &Value, ty: Elementary) -> Literal {
    match (value, value.integer().unwrap_or(0)) {
        (&Value::Real(real), _) if ty == Elementary::Real => {
            Literal::Real32((real as f32).to_bits())
        }
        (&Value::Real(real), _) => Literal::Real64(real.to_bits()),
        (_, integer) if ty == Elementary::Bool => Literal::Bool(integer != 0),
        (_, integer) if ty.kind() == Kind::Bits => Literal::Bits(integer as u64),
        (_, integer) if ty.is_unsigned() => Literal::Unsigned(integer as u64),
        (_, integer) => Literal::Signed(integer as i64),
    }
}

impl SharedCode<'_> {
    /// The program's type for a type of Structured Text.
    pub fn data_type(&mut self, ty: &Type) -> DataType {
        let symbol = self.type_symbol(ty);
        ty.elementary().map_or(DataType::Named(symbol), |ty| Scalar::from(ty).into())
    }

    /// The name of a type, which is declared first if it is new and not elementary.
    pub(super) fn type_symbol(&mut self, ty: &Type) -> Symbol {
        if let Some(known) = self.types.get(ty) {
            return known.clone();
        }
        let symbol: Symbol = match ty {
            Type::Elementary(elementary) => scalar_word((*elementary).into()).into(),
            &Type::String { wide: is_wide, capacity } => {
                let prefix = if is_wide { "wstring" } else { "string" };
                let symbol: Symbol = self.names.global(prefix, &capacity.to_string()).into();
                self.declarations.push(Declaration::String {
                    symbol: symbol.clone(),
                    is_wide,
                    capacity,
                });
                symbol
            }
            Type::Array(array) => {
                let name = format!("{}_of_{}", array.length, self.type_symbol(&array.element));
                let symbol: Symbol = self.names.global("array", &name).into();
                let (element, length) = (self.data_type(&array.element), array.length);
                self.declarations.push(Declaration::Array {
                    symbol: symbol.clone(),
                    element,
                    length,
                });
                symbol
            }
            Type::Struct(structure) => return self.record("struct", structure, None, None),
            Type::Enum(enumeration) => {
                let symbol: Symbol = self.names.global("enum", &enumeration.name).into();
                let values: Vec<Symbol> = (enumeration.values.iter())
                    .map(|value| self.names.global(&symbol, value).into())
                    .collect();
                self.parts.insert(ty.clone(), values.clone().into());
                let base = Scalar::Unsigned(if values.len() <= 256 { 8 } else { 32 });
                self.declarations.push(Declaration::Enumeration {
                    symbol: symbol.clone(),
                    base,
                    values,
                });
                symbol
            }
        };
        self.local_bytes += ty.size();
        self.types.insert(ty.clone(), symbol.clone());
        symbol
    }

    /// Declares a structure. That of a block can also hold the `state` of its ECC, or of a service.
    pub(super) fn record(
        &mut self,
        prefix: &str,
        structure: &Rc<StructType>,
        state: Option<Variable>,
        service: Option<ServiceState>,
    ) -> Symbol {
        let mut scope = Names::default();
        let symbols: Rc<[Symbol]> =
            structure.fields.iter().map(|field| scope.member(&field.name).into()).collect();
        let fields = (structure.fields.iter().zip(symbols.iter()))
            .map(|(field, symbol)| Variable::new(self.data_type(&field.ty), symbol.clone()))
            .chain(state)
            .collect();
        let symbol: Symbol = self.names.global(prefix, &structure.name).into();
        self.declarations.push(Declaration::Record { symbol: symbol.clone(), fields, service });
        let ty = Type::Struct(structure.clone());
        self.local_bytes += ty.size();
        self.parts.insert(ty.clone(), symbols);
        self.types.insert(ty, symbol.clone());
        symbol
    }

    /// The symbols of a structure's fields or an enumeration's values.
    pub(super) fn parts(&mut self, ty: &Type) -> Rc<[Symbol]> {
        self.type_symbol(ty);
        self.parts.get(ty).cloned().unwrap_or_default()
    }

    /// A constant number or enumerator.
    pub(super) fn scalar(&mut self, value: &Value, ty: &Type) -> Expression {
        self.number_or_enumerator(value, ty, Expression::Literal, Expression::Enumerator)
    }

    /// A number or an enumerator as an initial value.
    pub(super) fn initial_scalar(&mut self, value: &Value, ty: &Type) -> Initial {
        self.number_or_enumerator(value, ty, Initial::Number, Initial::Enumerator)
    }

    fn number_or_enumerator<T>(
        &mut self,
        value: &Value,
        ty: &Type,
        number: fn(Literal) -> T,
        enumerator: fn(Symbol) -> T,
    ) -> T {
        if let Type::Elementary(elementary) = ty {
            return number(literal(value, *elementary));
        }
        // An enumeration without values has only the number 0.
        let symbol = self.parts(ty).get(value.integer().unwrap_or(0) as usize).cloned();
        symbol.map_or(number(Literal::Signed(0)), enumerator)
    }

    /// A value in a message or a packet.
    pub fn field(&mut self, ty: &Type, place: Expression) -> Field {
        Field { description: self.description(ty), place, stamp: None, is_spare: false }
    }

    /// The symbol of the table that describes a type to the run-time support.
    pub(super) fn description(&mut self, ty: &Type) -> Symbol {
        if let Some(known) = self.descriptions.get(ty) {
            return known.clone();
        }
        let symbol: Symbol = self.names.global("layout", &ty.to_string()).into();
        self.descriptions.insert(ty.clone(), symbol.clone());
        let part =
            |name: &str, description| Part { name: name.to_owned(), field: None, description };
        let (class, count, parts) = match ty {
            Type::Struct(structure) => {
                let all = Vec::from_iter(0..structure.fields.len());
                self.describe_fields(symbol.clone(), structure, &all);
                return symbol;
            }
            Type::Array(array) => {
                let element = part("", Some(self.description(&array.element)));
                (TypeClass::Array, array.length, vec![element])
            }
            Type::Enum(enumeration) => {
                let values = enumeration.values.iter().map(|value| part(value, None));
                (TypeClass::Enumeration, values.len(), values.collect())
            }
            &Type::String { wide, capacity } => {
                let class = if wide { TypeClass::WideString } else { TypeClass::String };
                (class, capacity.into(), Vec::new())
            }
            Type::Elementary(elementary) => (TypeClass::Elementary(*elementary), 0, Vec::new()),
        };
        self.describe(symbol.clone(), ty, class, count, parts);
        symbol
    }

    /// Declares a table that describes the fields of a structure with these indices.
    pub(super) fn describe_fields(
        &mut self,
        symbol: Symbol,
        structure: &Rc<StructType>,
        fields: &[usize],
    ) {
        let ty = Type::Struct(structure.clone());
        let symbols = self.parts(&ty);
        let part = |&index: &usize| Part {
            name: structure.fields[index].name.clone(),
            field: Some(symbols[index].clone()),
            description: Some(self.description(&structure.fields[index].ty)),
        };
        let parts = fields.iter().map(part).collect();
        self.describe(symbol, &ty, TypeClass::Structure, fields.len(), parts);
    }

    fn describe(
        &mut self,
        symbol: Symbol,
        ty: &Type,
        class: TypeClass,
        count: usize,
        parts: Vec<Part>,
    ) {
        let (tag, ty) = (packets::tag(ty), self.data_type(ty));
        self.declarations.push(Declaration::Description { symbol, ty, class, tag, count, parts });
    }
}
