//! Expressions. Whatever C leaves undefined, or warns about, goes through the run-time support.

use std::rc::Rc;

use fun4_base::Id;
use fun4_diagnostics::Span;
use fun4_network::{EntryId, Variant};
use fun4_rtfm::string_literal;
use fun4_st::tree::{Binary, Expr, ExprKind, Local, Passing, Unary};
use fun4_st::{Elementary, Intrinsic, Kind, Type, Value};

use super::intrinsic::c_function;
use super::parts::Frame;
use super::types::{characters, scalar_name};
use super::{Support, Unit};

pub(super) struct Writer<'a, 'b> {
    pub unit: &'a mut Unit<'b>,
    pub block: Option<&'a Rc<Variant>>,
    /// The local variables of the routine, with their names in C.
    pub locals: Vec<Local>,
    pub is_read: Vec<bool>,
    pub routine_name: String,
    /// The statement that returns from the routine.
    pub leave: String,
    pub frame: Frame,
}

/// The ending of the support functions for a type.
fn suffix(ty: &Type) -> &'static str {
    match ty.elementary().map(scalar_name) {
        Some("bool") => "boolean",
        Some("int8_t") => "sint",
        Some("int16_t") => "int",
        Some("int32_t") => "dint",
        Some("int64_t") => "lint",
        Some("uint8_t") => "usint",
        Some("uint16_t") => "uint",
        Some("uint64_t") => "ulint",
        Some("float") => "real",
        Some("double") => "lreal",
        _ if matches!(ty, Type::String { .. }) => "text",
        _ => "udint",
    }
}

/// Whether C's own comparison is safe from warnings about a result that is always the same.
fn compares_plainly([left, right]: &[Expr; 2]) -> bool {
    let is_variable = |side: &Expr| matches!(side.kind, ExprKind::Member(_) | ExprKind::Local(_));
    let is_inside =
        |side: &Expr| match (side.value().and_then(Value::integer), side.ty.elementary()) {
            (Some(constant), Some(ty)) => ty.range().0 < constant && constant < ty.range().1,
            _ => false,
        };
    let differ = match (&left.kind, &right.kind) {
        (ExprKind::Member(a), ExprKind::Member(b)) | (ExprKind::Local(a), ExprKind::Local(b)) => {
            a != b
        }
        _ => true,
    };
    is_variable(left) && (is_variable(right) && differ || is_inside(right))
}

impl<'a, 'b> Writer<'a, 'b> {
    pub fn new(unit: &'a mut Unit<'b>, block: Option<&'a Rc<Variant>>, locals: Vec<Local>) -> Self {
        let (routine_name, leave, frame) = Default::default();
        Self { unit, block, is_read: vec![false; locals.len()], locals, routine_name, leave, frame }
    }

    pub fn temporary(&mut self, ty: &str, prefix: &str) -> String {
        let name = format!("{prefix}_{}", self.frame.temporaries.len() + 1);
        self.frame.temporaries.push(format!("{ty} {name};"));
        name
    }

    /// A variable of the routine.
    pub fn local(&mut self, index: usize) -> String {
        self.is_read[index] = true;
        let Local { name, passing, .. } = &self.locals[index];
        if self.frame.is_part {
            self.frame.shared.insert(index);
        }
        if self.frame.is_part || *passing == Passing::ByReference {
            format!("(*{name})")
        } else {
            name.clone()
        }
    }

    /// Counts a copy of a value that C puts on the stack.
    fn count_copy(&mut self, ty: &Type) {
        if !ty.is_scalar() {
            self.unit.local_bytes += ty.size();
        }
    }

    /// A place for a message at run time. The file's folder is left out, so that the output does
    /// not depend on where the command was given.
    pub fn place(&self, span: Span) -> String {
        let place = self.unit.sources.place(span);
        let file = place.file.rsplit(['/', '\\']).next().unwrap_or_default();
        string_literal(format!("{file}:{}:{}", place.line, place.column))
    }

    /// An expression that can stand beside any operator.
    pub fn value(&mut self, expr: &Expr) -> String {
        match self.term(expr) {
            (text, true) => format!("({text})"),
            (text, false) => text,
        }
    }

    /// An expression that stands by itself, or as an argument.
    pub fn bare(&mut self, expr: &Expr) -> String {
        self.term(expr).0
    }

    /// A variable that is assigned to, which the compiler does not count as a use.
    pub fn target(&mut self, place: &Expr) -> String {
        let local = if let ExprKind::Local(index) = place.root().kind {
            Some((index, self.is_read[index]))
        } else {
            None
        };
        let text = self.value(place);
        local.into_iter().for_each(|(index, was_read)| self.is_read[index] = was_read);
        text
    }

    /// An expression that has an address. A computed value gets one that lasts for the statement.
    fn object(&mut self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Member(_)
            | ExprKind::Local(_)
            | ExprKind::Field(..)
            | ExprKind::Element { .. } => self.value(expr),
            ExprKind::Constant(value) if !expr.ty.is_scalar() => {
                self.unit.constant(value, &expr.ty).to_string()
            }
            _ => {
                self.count_copy(&expr.ty);
                format!("(*({}[1]){{{}}})", self.unit.type_name(&expr.ty), self.bare(expr))
            }
        }
    }

    /// The text, and whether it needs parentheses beside an operator.
    fn term(&mut self, expr: &Expr) -> (String, bool) {
        let is_string = matches!(expr.ty, Type::String { .. });
        let text = match &expr.kind {
            ExprKind::Constant(_)
            | ExprKind::Convert(_)
            | ExprKind::Runtime(..)
            | ExprKind::Overloaded(..)
                if is_string =>
            {
                format!("{}_of({})", self.unit.type_name(&expr.ty), self.view(expr))
            }
            ExprKind::Constant(value) if expr.ty.is_scalar() => {
                let number = self.unit.scalar(value, &expr.ty);
                let is_negative = number.starts_with('-');
                return (number, is_negative);
            }
            ExprKind::Constant(_) => self.object(expr),
            ExprKind::Member(index) => {
                let block = self.block.expect("only the code of a block names its variables");
                format!("self->{}", self.unit.block(block).fields[*index])
            }
            ExprKind::Local(index) => self.local(*index),
            ExprKind::Field(whole, index) => {
                format!("{}.{}", self.object(whole), self.unit.parts(&whole.ty)[*index])
            }
            ExprKind::Element { array, index, checked } => self.element(array, index, *checked),
            ExprKind::Aggregate(parts) => {
                self.count_copy(&expr.ty);
                let parts = parts.iter().map(|part| self.bare(part)).collect::<Vec<_>>().join(", ");
                let parts =
                    if matches!(expr.ty, Type::Array(_)) { format!("{{{parts}}}") } else { parts };
                format!("(({}){{{parts}}})", self.unit.type_name(&expr.ty))
            }
            ExprKind::Convert(from) => return self.conversion(from, &expr.ty),
            ExprKind::Unary(operator, operand) => match (operator, expr.ty.kind()) {
                (Unary::Not, _) if expr.ty == Type::BOOL => {
                    return (format!("!{}", self.value(operand)), true);
                }
                (Unary::Negate, Some(Kind::Real)) => {
                    return (format!("-{}", self.value(operand)), true);
                }
                (Unary::Not, _) => self.support(&format!("not_{}", suffix(&expr.ty)), &[operand]),
                (Unary::Negate, _) => {
                    self.support(&format!("neg_{}", suffix(&expr.ty)), &[operand])
                }
            },
            ExprKind::Binary(operator, operands) => return self.binary(*operator, operands),
            ExprKind::Choose(parts) => {
                let [condition, yes, no] = parts.each_ref().map(|part| self.value(part));
                // The cast undoes C's promotion of the two values.
                let cast = if expr.ty.is_scalar() {
                    format!("({})", self.unit.type_name(&expr.ty))
                } else {
                    String::new()
                };
                return (format!("{cast}({condition} ? {yes} : {no})"), true);
            }
            ExprKind::Overloaded(intrinsic, _) => self.overloaded(*intrinsic, expr),
            ExprKind::Runtime(intrinsic, _) => {
                let name = self.require_intrinsic(*intrinsic);
                self.support(name, &expr.operands())
            }
            ExprKind::Described(value) => {
                format!("&{}, &{}", self.unit.description(&value.ty), self.object(value))
            }
            ExprKind::Place(span) => self.place(*span),
            ExprKind::Call { routine, is_method, arguments } => {
                self.count_copy(&expr.ty);
                let symbol = self.unit.routine(routine, self.block.filter(|_| *is_method));
                let parameters =
                    routine.locals.iter().filter(|local| local.passing != Passing::Not);
                let passed = arguments.iter().zip(parameters).map(|(argument, parameter)| {
                    match parameter.passing {
                        Passing::ByReference => format!("&{}", self.value(argument)),
                        _ => self.bare(argument),
                    }
                });
                format!(
                    "{symbol}({})",
                    is_method
                        .then(|| "self".to_owned())
                        .into_iter()
                        .chain(passed)
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
            ExprKind::Dispatch(state, event) => {
                let mut inner = self.block.into_iter().flat_map(|block| &block.inner_blocks);
                let inner = inner.find(|inner| Type::Struct(inner.variables.clone()) == state.ty);
                let inner =
                    inner.expect("an event is dispatched to a block that its owner declares");
                format!(
                    "{}(&{})",
                    self.unit.dispatcher(inner, EntryId::new(*event)),
                    self.value(state)
                )
            }
            ExprKind::Assign(sides) => {
                return (format!("{} = {}", self.target(&sides[0]), self.bare(&sides[1])), true);
            }
            ExprKind::Sequence(steps) => format!(
                "({})",
                steps.iter().map(|step| self.bare(step)).collect::<Vec<_>>().join(", ")
            ),
        };
        (text, false)
    }

    fn arguments(&mut self, arguments: &[&Expr]) -> Vec<String> {
        let argument = |argument: &&Expr| match (&argument.ty, &argument.kind) {
            (Type::String { .. }, kind) if !matches!(kind, ExprKind::Described(_)) => {
                self.view(argument)
            }
            _ => self.bare(argument),
        };
        arguments.iter().map(argument).collect()
    }

    /// Includes the header that defines an intrinsic, and returns its name for [`Self::support`].
    fn require_intrinsic(&mut self, intrinsic: Intrinsic) -> &'static str {
        let (name, header) = c_function(intrinsic);
        self.unit.require(header);
        name
    }

    /// A call of the form of an overloaded intrinsic that has the type of `call`.
    fn overloaded(&mut self, intrinsic: Intrinsic, call: &Expr) -> String {
        let name = self.require_intrinsic(intrinsic);
        self.support(&format!("{name}_{}", suffix(&call.ty)), &call.operands())
    }

    /// A call of `st_<function>`. The caller requires its header, unless that is
    /// [`Support::Numbers`], which every program includes.
    fn support(&mut self, function: &str, arguments: &[&Expr]) -> String {
        format!("st_{function}({})", self.arguments(arguments).join(", "))
    }

    /// A string as an `st_text`, which points at its characters.
    fn view(&mut self, expr: &Expr) -> String {
        self.unit.require(Support::Text);
        let (wide, capacity) = expr.ty.text().unwrap_or_default();
        let (unit, width) = if wide { ("uint16_t", 2) } else { ("char", 1) };
        match &expr.kind {
            ExprKind::Constant(Value::Text(units)) => {
                let characters = characters(units, wide);
                let cast = if characters.starts_with('{') {
                    format!("(const {unit}[])")
                } else {
                    String::new()
                };
                format!("st_text_at({cast}{characters}, {}, {width})", units.len())
            }
            ExprKind::Convert(from) if from.ty.is_scalar() => {
                format!("st_text_at(({unit}[1]){{({unit}){}}}, 1, {width})", self.value(from))
            }
            ExprKind::Convert(from) if from.ty.text().is_some_and(|(_, own)| own <= capacity) => {
                self.view(from)
            }
            ExprKind::Convert(from) => format!("st_cut({}, {capacity})", self.view(from)),
            ExprKind::Overloaded(intrinsic, _) => self.overloaded(*intrinsic, expr),
            ExprKind::Runtime(intrinsic, _) => {
                let name = self.require_intrinsic(*intrinsic);
                self.unit.local_bytes += expr.ty.size();
                format!(
                    "st_{name}(ST_BUFFER({unit}, {capacity}), {})",
                    self.arguments(&expr.operands()).join(", ")
                )
            }
            _ => format!("{}_view(&{})", self.unit.type_name(&expr.ty), self.object(expr)),
        }
    }

    fn element(&mut self, array: &Expr, index: &Expr, checked: Option<Span>) -> String {
        let Type::Array(bounds) = &array.ty else { return self.value(array) };
        let elements = format!("{}.at", self.object(array));
        let Some(span) = checked else {
            let offset = Expr::binary(
                Binary::Sub,
                index.clone(),
                Expr::integer(Type::LINT, bounds.low.into()),
            );
            return format!(
                "{elements}[{}]",
                self.bare(if bounds.low == 0 { index } else { &offset })
            );
        };
        self.count_copy(&bounds.element);
        let (ty, place) = (self.unit.type_name(&bounds.element), self.place(span));
        let at = |index: &str| {
            format!("ST_AT({ty}, {elements}, {index}, {}, {}, {place})", bounds.low, bounds.high())
        };
        // The macro reads its index twice.
        if index.any(&|part| {
            !matches!(part.kind, ExprKind::Member(_) | ExprKind::Local(_) | ExprKind::Convert(_))
        }) {
            let kept = self.temporary("int64_t", "index");
            return format!("(*({kept} = {}, &{}))", self.bare(index), at(&kept));
        }
        at(&self.value(index))
    }

    fn conversion(&mut self, from: &Expr, to: &Type) -> (String, bool) {
        let (Some(source), Some(target)) = (from.ty.elementary(), to.elementary()) else {
            return self.term(from);
        };
        let name = scalar_name(target);
        let text = match (source.kind(), target.kind()) {
            _ if scalar_name(source) == name => return self.term(from),
            (Kind::Real, Kind::Bits) => {
                return (self.support(&format!("bits_of_{}", suffix(&from.ty)), &[from]), false);
            }
            (Kind::Bits, Kind::Real) if source != Elementary::Bool => {
                return (self.support(&format!("{}_of_bits", suffix(to)), &[from]), false);
            }
            (Kind::Bits | Kind::Character, _) if target == Elementary::Bool => {
                return (self.support("lowest_bit", &[from]), false);
            }
            (Kind::Real, other) if other != Kind::Real => self.support("round", &[from]),
            (Kind::Signed, Kind::Bits) if source.bits() < target.bits() => {
                format!("(u{}){}", scalar_name(source), self.value(from))
            }
            _ => self.value(from),
        };
        (format!("({name}){text}"), true)
    }

    fn binary(&mut self, operator: Binary, operands: &[Expr; 2]) -> (String, bool) {
        let ty = &operands[0].ty;
        let is_real = ty.kind() == Some(Kind::Real);
        let symbol = match operator {
            // FORTE evaluates both sides, so a side that does something is not skipped.
            Binary::And if *ty == Type::BOOL && operands[1].is_pure() => Some("&&"),
            Binary::Or if *ty == Type::BOOL && operands[1].is_pure() => Some("||"),
            Binary::Add | Binary::Sub | Binary::Mul if is_real => Some(operator.symbol()),
            _ if !operator.compares() || !(is_real || compares_plainly(operands)) => None,
            Binary::Eq => Some("=="),
            Binary::Ne => Some("!="),
            _ => Some(operator.symbol()),
        };
        match symbol {
            Some(symbol) => (
                format!("{} {symbol} {}", self.value(&operands[0]), self.value(&operands[1])),
                true,
            ),
            None => {
                let function =
                    format!("{}_{}", operator.function().to_ascii_lowercase(), suffix(ty));
                (self.support(&function, &[&operands[0], &operands[1]]), false)
            }
        }
    }
}
