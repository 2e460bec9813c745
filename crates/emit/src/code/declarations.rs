//! Declarations and service blocks, as the templates take them.

use fun4_platform::Party;
use fun4_rtfm::{
    Declaration, Driver, Part, Program, Returns, Routine, Service, ServiceState, Statement, Symbol,
    TypeClass, Variable,
};
use fun4_st::{Elementary, Kind};
use serde::Serialize;
use serde_json::{Value, json};

use super::lines::{Dialect, Line, Lines};
use super::literals::string_literal;
use super::types::{character_type, scalar_name, type_name};
use super::variables::VariableView;

/// One item for `c/declarations.tera`.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum DeclarationView<'a> {
    Enumeration {
        symbol: &'a str,
        base: &'static str,
        values: &'a [Symbol],
    },
    String {
        symbol: &'a str,
        character: &'static str,
        capacity: u16,
    },
    Array {
        symbol: &'a str,
        element: String,
        length: usize,
    },
    Record {
        symbol: &'a str,
        fields: Vec<VariableView>,
        service: Option<ServiceStateView>,
    },
    Constant(VariableView),
    Description {
        symbol: &'a str,
        ty: String,
        class: &'static str,
        tag: u8,
        count: usize,
        parts: Vec<PartView<'a>>,
    },
    Verbatim {
        symbol: &'a str,
        block: &'a str,
        variables: &'a [Symbol],
        text: &'a str,
    },
    Routine {
        head: String,
        lines: Vec<Line<'a>>,
    },
}

#[derive(Serialize)]
pub(crate) struct ServiceStateView {
    outputs: usize,
    is_built_in: bool,
}

#[derive(Serialize)]
pub(crate) struct PartView<'a> {
    name: String,
    field: Option<&'a str>,
    description: Option<&'a str>,
}

/// Declarations of `program`, for `c/declarations.tera`.
pub(crate) fn declarations<'a>(
    program: &'a Program,
    declarations: &'a [Declaration],
) -> Vec<DeclarationView<'a>> {
    declarations.iter().map(|declaration| view(program, declaration)).collect()
}

fn view<'a>(program: &'a Program, declaration: &'a Declaration) -> DeclarationView<'a> {
    match declaration {
        Declaration::Enumeration { symbol, base, values } => {
            DeclarationView::Enumeration { symbol, base: scalar_name(*base), values }
        }
        &Declaration::String { ref symbol, is_wide, capacity } => {
            DeclarationView::String { symbol, character: character_type(is_wide), capacity }
        }
        Declaration::Array { symbol, element, length } => {
            DeclarationView::Array { symbol, element: type_name(element).into(), length: *length }
        }
        Declaration::Record { symbol, fields, service } => {
            // C has no empty arrays.
            let service = service.map(|ServiceState { outputs, is_built_in }| ServiceStateView {
                outputs: outputs.max(1),
                is_built_in,
            });
            DeclarationView::Record { symbol, fields: variables(fields), service }
        }
        Declaration::Constant(variable) => DeclarationView::Constant(variable.into()),
        Declaration::Description { symbol, ty, class, tag, count, parts } => {
            DeclarationView::Description {
                symbol,
                ty: type_name(ty).into(),
                class: class_name(*class),
                tag: *tag,
                count: *count,
                parts: parts.iter().map(part).collect(),
            }
        }
        Declaration::Verbatim { symbol, block, variables, text, .. } => {
            DeclarationView::Verbatim { symbol, block, variables, text }
        }
        Declaration::Routine(routine) => DeclarationView::Routine {
            head: head(routine),
            lines: Lines::of(program, &routine.body, &mut PlainC),
        },
    }
}

fn variables(variables: &[Variable]) -> Vec<VariableView> {
    variables.iter().map(VariableView::from).collect()
}

fn part(Part { name, field, description }: &Part) -> PartView<'_> {
    PartView {
        name: string_literal(name),
        field: field.as_deref(),
        description: description.as_deref(),
    }
}

/// A value of `st_class`, without the prefix `ST_`.
fn class_name(class: TypeClass) -> &'static str {
    match class {
        TypeClass::Elementary(Elementary::Bool) => "BOOL",
        TypeClass::Elementary(ty) => match ty.kind() {
            Kind::Bits | Kind::Unsigned => "UNSIGNED",
            Kind::Signed => "SIGNED",
            Kind::Real => "REAL",
            _ => ty.name(),
        },
        TypeClass::String => "STRING",
        TypeClass::WideString => "WSTRING",
        TypeClass::Enumeration => "ENUMERATION",
        TypeClass::Array => "ARRAY",
        TypeClass::Structure => "STRUCT",
    }
}

/// The result type, the name and the parameters of a routine.
fn head(Routine { symbol, block, parameters, returns, .. }: &Routine) -> String {
    let parameters = parameters.iter().map(|parameter| {
        let star = if parameter.is_address { "*" } else { "" };
        format!("{} {star}{}", type_name(&parameter.ty), parameter.symbol)
    });
    let all: Vec<String> = block.iter().map(|ty| format!("{ty} *self")).chain(parameters).collect();
    let parameters = if all.is_empty() { "void".to_owned() } else { all.join(", ") };
    match returns {
        Returns::Nothing => format!("void {symbol}({parameters})"),
        Returns::Value(ty) => format!("{} {symbol}({parameters})", type_name(ty)),
        Returns::Constant(ty) => format!("const {} *{symbol}({parameters})", type_name(ty)),
    }
}

/// The dialect of routines, which hold only instructions, choices and loops.
struct PlainC;

impl Dialect<'_> for PlainC {
    fn statement(&mut self, statement: &Statement, _: &mut Lines<'_>) {
        unreachable!("a routine neither claims nor releases, but has {statement:?}");
    }
}

/// A value of `net_party`, without the prefix `NET_`.
pub(crate) fn party_name(party: Party) -> &'static str {
    match party {
        Party::Publisher => "PUBLISHER",
        Party::Subscriber => "SUBSCRIBER",
        Party::Client => "CLIENT",
        Party::Server => "SERVER",
    }
}

/// The service blocks of a program in their order, for the templates of their interfaces and
/// drivers.
pub(crate) fn services(program: &Program) -> Vec<Value> {
    program.services.iter().map(service).collect()
}

fn service(service: &Service) -> Value {
    let outputs = (service.outputs.iter())
        .map(|output| json!({"name": output.name, "fields": variables(&output.fields)}));
    let driver = service.driver.map(|driver| match driver {
        Driver::Pins { width, is_input } => json!({"width": width, "is_output": !is_input}),
        Driver::Channel { party, is_local } => {
            json!({"party": party_name(party), "is_local": is_local})
        }
    });
    json!({
        "stem": service.stem,
        "symbol": service.symbol,
        "inputs": service.inputs,
        "outputs": outputs.collect::<Vec<Value>>(),
        "driver": driver,
        "bound": service.bound,
    })
}
