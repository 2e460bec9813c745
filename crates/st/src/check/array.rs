//! Array initialisers. None takes time or memory for each element that a repeat count stands for.

use fun4_diagnostics::{Checked, Code, Span, all};

use super::Checker;
use super::family::Loose;
use crate::syntax::{Binary, Expression, ExpressionKind};
use crate::tree::{Expr, ExprKind, Local, Passing, Routine, Stmt};
use crate::{Elements, Type, Value};

/// The most elements that an initialiser may imply without writing them, and still be spelt out in
/// C. With more, a loop stores them.
const MOST_IMPLIED_ELEMENTS: usize = 64;

/// A stretch of `length` elements, which repeat the next `period` values that are written.
#[derive(Clone, Copy)]
struct Repetition {
    period: usize,
    length: usize,
}

impl Checker<'_> {
    pub(super) fn array(
        &mut self,
        runs: &[(usize, Vec<Expression>)],
        wanted: Option<&Type>,
        span: Span,
    ) -> Checked<Expr> {
        let mut repetitions: Vec<Repetition> = Vec::new();
        for (count, items) in runs {
            let (period, length) = (items.len(), count.saturating_mul(items.len()));
            match repetitions.last_mut() {
                Some(last) if *count == 1 && last.period == last.length => {
                    *last =
                        Repetition { period: last.period + period, length: last.length + period }
                }
                _ => repetitions.push(Repetition { period, length }),
            }
        }
        let length =
            repetitions.iter().map(|repetition| repetition.length).fold(0, usize::saturating_add);
        let written: Vec<&Expression> = runs.iter().flat_map(|(_, items)| items).collect();
        let (ty, values) = match wanted {
            Some(ty @ Type::Array(array)) => {
                // The elements of an array of several dimensions may be listed flat.
                let mut element = &array.element;
                let is_flat = written.iter().all(|item| {
                    item.looseness().is_some_and(|loose| loose != Loose::Other)
                        || matches!(
                            item.kind,
                            ExpressionKind::Typed(..) | ExpressionKind::Text { .. }
                        )
                });
                while let (Type::Array(inner), true) = (element, is_flat) {
                    element = &inner.element;
                }
                (ty.clone(), all(written.iter().map(|item| self.expect(item, element)))?)
            }
            _ => {
                let (values, narrow) = self.alike(&written, None, "an array")?;
                let narrowed = |value: Expr| value.standing_for(narrow).narrowed(None);
                let values: Vec<Expr> = values.into_iter().map(narrowed).collect();
                let ty = Type::array(values[0].ty.clone(), 0, length.max(1));
                self.limit_size(&ty, span)?;
                (ty, values)
            }
        };
        let element = values[0].ty.clone();
        let room = (ty.size() / element.size()) as usize;
        if length > room {
            let message = format!("`{ty}` has room for {room} elements, not for {length}");
            let help = "remove some, or widen the bounds";
            return Err(self.fault(Code::OutOfRange, span, message, help));
        }
        self.combine(&written, values, |_, mut values| {
            if length < room {
                values.push(Expr::constant(element.clone(), element.initial()));
                repetitions.push(Repetition { period: 1, length: room - length });
            }
            let constants: Option<Vec<Value>> =
                values.iter().map(|value| value.value().cloned()).collect();
            Ok(match constants {
                Some(constants) => constant(ty, &element, &repetitions, &constants),
                None if room <= values.len() + MOST_IMPLIED_ELEMENTS => {
                    let runs = patterns(&repetitions, &values);
                    let items = runs.flat_map(|(run, length)| run.iter().cycle().take(length));
                    aggregate(&ty, &element, &mut items.cloned())
                }
                None => filled_by_loops(ty, &element, &repetitions, values),
            })
        })
    }
}

/// The values that each repetition repeats, with its length.
fn patterns<'a, T>(
    repetitions: &'a [Repetition],
    mut written: &'a [T],
) -> impl Iterator<Item = (&'a [T], usize)> {
    repetitions.iter().filter_map(move |repetition| {
        Some((written.split_off(..repetition.period)?, repetition.length))
    })
}

/// The dimensions of `ty` around `element`, the outermost first.
fn dimensions<'a>(mut ty: &'a Type, element: &Type) -> Vec<&'a crate::ArrayType> {
    let mut dimensions = Vec::new();
    while let (Type::Array(array), true) = (ty, ty != element) {
        dimensions.push(&**array);
        ty = &array.element;
    }
    dimensions
}

fn constant(ty: Type, element: &Type, repetitions: &[Repetition], written: &[Value]) -> Expr {
    let mut elements = Elements::default();
    patterns(repetitions, written).for_each(|(run, length)| elements.push(run.into(), length));
    for inner in dimensions(&ty, element)[1..].iter().rev() {
        elements = elements.rows(inner.length);
    }
    Expr::constant(ty, Value::Array(elements.into()))
}

/// A value of `ty` whose parts of type `element` come from `items`.
fn aggregate(ty: &Type, element: &Type, items: &mut dyn Iterator<Item = Expr>) -> Expr {
    match ty {
        Type::Array(array) if ty != element => {
            let parts = (0..array.length).map(|_| aggregate(&array.element, element, items));
            Expr::new(ty.clone(), ExprKind::Aggregate(parts.collect())).folded()
        }
        _ => items.next().expect("the repetitions fill the array"),
    }
}

/// Builds the array by a call of a generated function, which takes the written values and has one
/// loop for each repetition.
fn filled_by_loops(
    ty: Type,
    element: &Type,
    repetitions: &[Repetition],
    written: Vec<Expr>,
) -> Expr {
    let list = Type::array(element.clone(), 0, written.len());
    let locals = [
        ("written", list.clone(), Passing::ByValue),
        ("array", ty.clone(), Passing::Not),
        ("offset", Type::LINT, Passing::Not),
    ]
    .map(|(name, ty, passing)| Local { name: name.to_owned(), ty, passing });
    let [given, array, offset] =
        [0, 1, 2].map(|at| Expr::new(locals[at].ty.clone(), ExprKind::Local(at)));
    let with = |operator, left: Expr, right: i64| {
        Expr::binary(operator, left, Expr::integer(Type::LINT, right.into()))
    };
    let target = dimensions(&ty, element).into_iter().fold(array, |whole, dimension| {
        let row =
            with(Binary::Div, offset.clone(), (dimension.element.size() / element.size()) as i64);
        let index =
            with(Binary::Add, with(Binary::Mod, row, dimension.length as i64), dimension.low);
        whole.element(dimension, index, None)
    });
    let (mut body, mut start, mut first) = (Vec::new(), 0, 0);
    for repetition in repetitions {
        let (period, end) = (repetition.period as i64, start + repetition.length as i64);
        let phase = with(Binary::Mod, with(Binary::Sub, offset.clone(), start), period);
        let index = with(Binary::Add, phase, first).into();
        let source = ExprKind::Element { array: given.clone().into(), index, checked: None };
        let round = [
            target.clone().assign(Expr::new(element.clone(), source)),
            offset.clone().assign(with(Binary::Add, offset.clone(), 1)),
        ];
        body.push(Stmt::While(
            with(Binary::Lt, offset.clone(), end),
            round.map(Stmt::Evaluate).into(),
        ));
        (start, first) = (end, first + period);
    }
    let name = "repeat".to_owned();
    let routine =
        Routine { name, locals: locals.into(), result: Some(1), body, has_effects: false };
    let arguments = vec![Expr::new(list, ExprKind::Aggregate(written))];
    Expr::new(ty, ExprKind::Call { routine: routine.into(), is_method: false, arguments })
}
