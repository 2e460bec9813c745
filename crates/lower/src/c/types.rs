//! Data types and their constants.

use std::rc::Rc;

use fun4_rtfm::{Declaration, Field, Part, Variable, string_literal};
use fun4_st::{Elementary, Kind, StructType, Type, Value};

use super::names::Names;
use super::{Support, Unit};
use crate::facts::packets;

/// C99 promises no longer string literal.
const LONGEST_LITERAL: usize = 4000;

pub(super) fn scalar_name(ty: Elementary) -> &'static str {
    match (ty.kind(), ty.is_unsigned(), ty.bits()) {
        (Kind::Real, _, 32) => "float",
        (Kind::Real, ..) => "double",
        (_, _, 1) => "bool",
        (_, true, 8) => "uint8_t",
        (_, true, 16) => "uint16_t",
        (_, true, 32) => "uint32_t",
        (_, true, _) => "uint64_t",
        (_, false, 8) => "int8_t",
        (_, false, 16) => "int16_t",
        (_, false, 32) => "int32_t",
        (_, false, _) => "int64_t",
    }
}

fn number(value: &Value, ty: Elementary) -> String {
    let suffix = if ty == Elementary::Real { "f" } else { "" };
    match *value {
        Value::Real(real) if real.is_nan() => format!("({})NAN", scalar_name(ty)),
        Value::Real(real) if real.is_infinite() => {
            format!("{}({})INFINITY", if real < 0.0 { "-" } else { "" }, scalar_name(ty))
        }
        Value::Real(real) if ty == Elementary::Real => format!("{:?}{suffix}", real as f32),
        Value::Real(real) => format!("{real:?}"),
        _ => match value.integer().unwrap_or(0) {
            integer if ty == Elementary::Bool => (integer != 0).to_string(),
            integer if ty.kind() == Kind::Bits => format!("0x{integer:X}u"),
            integer if integer == i64::MIN.into() => "INT64_MIN".to_owned(),
            integer if integer > i32::MAX.into() && ty.is_unsigned() => format!("{integer}u"),
            integer => integer.to_string(),
        },
    }
}

/// The characters of a string as an initialiser of an array, or as a literal where that is shorter.
pub(super) fn characters(units: &[u16], wide: bool) -> String {
    if wide || units.len() > LONGEST_LITERAL {
        let numbers =
            units.iter().map(|&unit| if wide { unit.to_string() } else { format!("'\\{unit:o}'") });
        format!("{{{}}}", numbers.chain(["0".to_owned()]).collect::<Vec<_>>().join(", "))
    } else {
        string_literal(Vec::from_iter(units.iter().map(|&unit| unit as u8)))
    }
}

impl Unit<'_> {
    pub fn type_name(&mut self, ty: &Type) -> Rc<str> {
        if let Some(known) = self.types.get(ty) {
            return known.clone();
        }
        let symbol: Rc<str> = match ty {
            Type::Elementary(elementary) => scalar_name(*elementary).into(),
            &Type::String { wide, capacity } => {
                let symbol: Rc<str> = self
                    .names
                    .global(if wide { "wstring" } else { "string" }, &capacity.to_string())
                    .into();
                self.require(Support::Text);
                self.declarations.push(Declaration::Text {
                    symbol: symbol.clone(),
                    is_wide: wide,
                    capacity,
                });
                symbol
            }
            Type::Array(array) => {
                let element = self.type_name(&array.element);
                let symbol: Rc<str> =
                    self.names.global("array", &format!("{}_of_{element}", array.length)).into();
                self.declarations.push(Declaration::Array {
                    symbol: symbol.clone(),
                    element,
                    length: array.length,
                });
                symbol
            }
            Type::Struct(structure) => return self.record("struct", structure, Vec::new()),
            Type::Enum(enumeration) => {
                let symbol: Rc<str> = self.names.global("enum", &enumeration.name).into();
                let values: Vec<String> = enumeration
                    .values
                    .iter()
                    .map(|value| self.names.global(&symbol, value))
                    .collect();
                self.parts.insert(ty.clone(), values.clone().into());
                let base = if values.len() <= 256 { "uint8_t" } else { "uint32_t" };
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

    /// Declares a structure, with `hidden` fields after its own.
    pub(super) fn record(
        &mut self,
        prefix: &str,
        structure: &Rc<StructType>,
        hidden: Vec<Variable>,
    ) -> Rc<str> {
        let mut names = Names::default();
        let own: Rc<[String]> =
            structure.fields.iter().map(|field| names.member(&field.name)).collect();
        let fields = structure.fields.iter().zip(own.iter());
        let fields = fields.map(|(field, name)| Variable {
            ty: self.type_name(&field.ty),
            symbol: name.as_str().into(),
            initial: None,
        });
        let fields = fields.chain(hidden).collect();
        let symbol: Rc<str> = self.names.global(prefix, &structure.name).into();
        self.declarations.push(Declaration::Record { symbol: symbol.clone(), fields });
        let ty = Type::Struct(structure.clone());
        self.local_bytes += ty.size();
        self.parts.insert(ty.clone(), own);
        self.types.insert(ty, symbol.clone());
        symbol
    }

    /// The C names of a structure's fields or an enumeration's values.
    pub(super) fn parts(&mut self, ty: &Type) -> Rc<[String]> {
        self.type_name(ty);
        self.parts.get(ty).cloned().unwrap_or_default()
    }

    pub(super) fn scalar(&mut self, value: &Value, ty: &Type) -> String {
        match ty {
            Type::Elementary(elementary) => number(value, *elementary),
            _ => self
                .parts(ty)
                .get(value.integer().unwrap_or(0) as usize)
                .cloned()
                .unwrap_or("0".to_owned()),
        }
    }

    /// A value for the codec.
    pub fn field(&mut self, ty: &Type, place: String) -> Field {
        self.require(Support::Describe);
        Field { description: self.description(ty), place, stamp: None, is_spare: false }
    }

    /// The name of the table that describes a type to the run-time support.
    pub(super) fn description(&mut self, ty: &Type) -> Rc<str> {
        if let Some(known) = self.descriptions.get(ty) {
            return known.clone();
        }
        let symbol: Rc<str> = self.names.global("layout", &ty.to_string()).into();
        self.descriptions.insert(ty.clone(), symbol.clone());
        let part = |name: &str, description| Part {
            name: string_literal(name.as_bytes()),
            field: None,
            description,
        };
        let (class, count, parts) = match ty {
            Type::Struct(structure) => {
                self.describe_fields(
                    symbol.clone(),
                    structure,
                    &Vec::from_iter(0..structure.fields.len()),
                );
                return symbol;
            }
            Type::Array(array) => {
                ("ARRAY", array.length, vec![part("", Some(self.description(&array.element)))])
            }
            Type::Enum(each) => (
                "ENUMERATION",
                each.values.len(),
                each.values.iter().map(|value| part(value, None)).collect(),
            ),
            Type::String { wide, capacity } => {
                (if *wide { "WSTRING" } else { "STRING" }, (*capacity).into(), Vec::new())
            }
            Type::Elementary(elementary) => {
                let class = match elementary.kind() {
                    _ if *elementary == Elementary::Bool => "BOOL",
                    Kind::Bits | Kind::Unsigned => "UNSIGNED",
                    Kind::Signed => "SIGNED",
                    Kind::Real => "REAL",
                    _ => elementary.name(),
                };
                (class, 0, Vec::new())
            }
        };
        let (tag, ty) = (packets::tag(ty), self.type_name(ty));
        self.declarations.push(Declaration::Description {
            symbol: symbol.clone(),
            tag,
            ty,
            class,
            count,
            parts,
        });
        symbol
    }

    pub(super) fn describe_fields(
        &mut self,
        symbol: Rc<str>,
        structure: &Rc<StructType>,
        fields: &[usize],
    ) {
        let ty = Type::Struct(structure.clone());
        let names = self.parts(&ty);
        let part = |&index: &usize| Part {
            name: string_literal(structure.fields[index].name.as_bytes()),
            field: Some(names[index].clone()),
            description: Some(self.description(&structure.fields[index].ty)),
        };
        let parts = fields.iter().map(part).collect();
        let (tag, ty) = (packets::tag(&ty), self.type_name(&ty));
        self.declarations.push(Declaration::Description {
            symbol,
            tag,
            ty,
            class: "STRUCT",
            count: fields.len(),
            parts,
        });
    }
}
