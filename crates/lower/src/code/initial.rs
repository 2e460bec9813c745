//! Constants and initial values.
//!
//! C can only list the elements of an array one by one, and a compiler needs minutes for millions.
//! So the initialiser of a very long repetition holds its pattern once, and a routine copies that
//! over the rest before the value is used.

use fun4_rtfm::{
    Characters, DataType, Declaration, Expression, Initial, InitialElements, Instruction, Literal,
    Parameter, Repetition, Returns, Routine, Scalar, Statement, Storage, Symbol, Variable,
};
use fun4_st::tree::Unary;
use fun4_st::{ArrayType, Run, StructType, Type, Value};

use super::shared::{LargeConstant, SharedCode};

/// The variable that a routine completes.
const COMPLETED: &str = "value";

/// A repetition that takes more than this is not written out.
const MOST_REPEATED_BYTES: u64 = 128 << 10;

fn is_copied(run: &Run, array: &ArrayType) -> bool {
    (run.length - run.pattern.len()) as u64 * array.element.size() > MOST_REPEATED_BYTES
}

/// The earlier field of a structure that a very large field is copied from, if it has the same value.
fn original(items: &[Value], structure: &StructType, field: usize) -> Option<usize> {
    let is_large = structure.fields[field].ty.size() > MOST_REPEATED_BYTES;
    is_large.then(|| items[..field].iter().position(|item| item.is_shared_with(&items[field])))?
}

impl SharedCode<'_> {
    /// The initial value of a variable of the program. `None` for zero.
    pub fn initializer(&mut self, value: &Value, ty: &Type) -> Option<Initial> {
        let listed = self.listed(value, ty)?;
        if ty.size() <= MOST_REPEATED_BYTES {
            return Some(listed);
        }
        let copies = self.copies(&Expression::Variable(COMPLETED.into()).referent(), value, ty);
        if copies.is_empty() {
            return Some(listed);
        }
        let symbol: Symbol = self.names.global("fn", "fill").into();
        let parameter =
            Parameter { ty: self.data_type(ty), symbol: COMPLETED.into(), is_address: true };
        self.declarations.push(Declaration::Routine(Routine {
            symbol: symbol.clone(),
            block: None,
            parameters: vec![parameter],
            returns: Returns::Nothing,
            body: copies.into_iter().map(Statement::Code).collect(),
        }));
        Some(Initial::Partial((listed, symbol).into()))
    }

    /// The place of a constant that is not a scalar.
    pub(super) fn constant(&mut self, value: &Value, ty: &Type) -> Expression {
        let name = self.type_symbol(ty);
        let listed = self.listed(value, ty).unwrap_or(Initial::Zero);
        let copies = self.copies(&Expression::Variable(COMPLETED.into()), value, ty);
        if !copies.is_empty() {
            return self.large_constant(name, listed, copies);
        }
        let key = (DataType::Named(name.clone()), listed);
        if let Some(known) = self.constants.get(&key) {
            return known.clone();
        }
        let symbol: Symbol = self.names.global("constant", &name).into();
        let place = Expression::Variable(symbol.clone());
        let variable = Variable { ty: key.0.clone(), symbol, initial: Some(key.1.clone()) };
        self.declarations.push(Declaration::Constant(variable));
        self.constants.insert(key, place.clone());
        place
    }

    /// A constant behind a routine that completes it at its first use. A task that preempts the
    /// routine completes it too, with the same bytes.
    fn large_constant(
        &mut self,
        name: Symbol,
        listed: Initial,
        copies: Vec<Instruction>,
    ) -> Expression {
        let ty = DataType::Named(name.clone());
        let known = (self.large_constants.iter())
            .find(|known| known.ty == ty && known.listed == listed && known.copies == copies);
        if let Some(known) = known {
            return known.place.clone();
        }
        let value =
            Variable { ty: ty.clone(), symbol: COMPLETED.into(), initial: Some(listed.clone()) };
        let flag = Variable::new(Scalar::Bool, "is_filled");
        let is_filled = Expression::Variable(flag.symbol.clone());
        let filling = (copies.iter().cloned().map(Statement::Code)).chain([Statement::assign(
            is_filled.clone(),
            Expression::Literal(Literal::Bool(true)),
        )]);
        let body = vec![
            Statement::declare(Storage::Lasting, value),
            Statement::declare(Storage::Lasting, flag),
            Statement::when(
                Expression::Unary(Unary::Not, Scalar::Bool, is_filled.into()),
                filling.collect(),
            ),
            Instruction::Return(Some(Expression::Variable(COMPLETED.into()).address())).into(),
        ];
        let symbol: Symbol = self.names.global("constant", &name).into();
        let place = Expression::call(symbol.clone(), Vec::new()).referent();
        let returns = Returns::Constant(ty.clone());
        let routine = Routine { symbol, block: None, parameters: Vec::new(), returns, body };
        self.declarations.push(Declaration::Routine(routine));
        self.large_constants.push(LargeConstant { ty, listed, copies, place: place.clone() });
        place
    }

    /// An initial value without the parts that are zero or are copied later. `None` for zero.
    fn listed(&mut self, value: &Value, ty: &Type) -> Option<Initial> {
        Some(match (value, ty) {
            _ if value.is_zero() => return None,
            (Value::Text(units), Type::String { wide, .. }) => {
                Initial::String(Characters { units: units.clone(), is_wide: *wide })
            }
            (Value::Array(items), Type::Array(array)) => {
                let repetition = |run: &Run| {
                    let pattern: Vec<_> =
                        run.pattern.iter().map(|item| self.listed(item, &array.element)).collect();
                    let is_listed = !is_copied(run, array) && pattern.iter().any(Option::is_some);
                    let length = if is_listed { run.length } else { pattern.len() };
                    Repetition { start: run.start, length, pattern }
                };
                Initial::Array(InitialElements(items.runs().iter().map(repetition).collect()))
            }
            (Value::List(items), Type::Struct(structure)) => {
                let symbols = self.parts(ty);
                let fields = (0..items.len())
                    .filter(|&at| original(items, structure, at).is_none())
                    .filter_map(|at| {
                        let field = self.listed(&items[at], &structure.fields[at].ty)?;
                        Some((symbols[at].clone(), field))
                    });
                Initial::Record(fields.collect())
            }
            _ => self.initial_scalar(value, ty),
        })
    }

    /// The instructions that give `place` what [`Self::listed`] has left out, the innermost first.
    fn copies(&mut self, place: &Expression, value: &Value, ty: &Type) -> Vec<Instruction> {
        let mut copies = Vec::new();
        match (value, ty) {
            _ if ty.size() <= MOST_REPEATED_BYTES => {}
            (Value::Array(items), Type::Array(array)) => {
                for run in items.runs().iter().filter(|run| !run.pattern.iter().all(Value::is_zero))
                {
                    for (index, item) in (run.start..).zip(&*run.pattern) {
                        let element = place.clone().element(Expression::integer(index as i64));
                        copies.extend(self.copies(&element, item, &array.element));
                    }
                    if is_copied(run, array) {
                        let (start, period, length) = (run.start, run.pattern.len(), run.length);
                        copies.push(Instruction::Repeat {
                            array: place.clone(),
                            start,
                            period,
                            length,
                        });
                    }
                }
            }
            (Value::List(items), Type::Struct(structure)) => {
                let symbols = self.parts(ty);
                let field = |at: usize| place.clone().field(symbols[at].clone());
                for (at, item) in items.iter().enumerate().filter(|(_, item)| !item.is_zero()) {
                    match original(items, structure, at) {
                        Some(first) => copies.push(Instruction::Assign(field(at), field(first))),
                        None => {
                            copies.extend(self.copies(&field(at), item, &structure.fields[at].ty))
                        }
                    }
                }
            }
            _ => {}
        }
        copies
    }
}
