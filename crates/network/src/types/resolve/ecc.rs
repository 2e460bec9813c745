//! The states and the transitions of a declared chart.

use fun4_base::{Id, Table};
use fun4_diagnostics::{Checked, Excerpt, all};
use fun4_model::{self as model, PinKind};
use fun4_st::syntax::{Expression, ExpressionKind};
use fun4_st::{Value, parse};

use super::names::Names;
use crate::types::catalog::Catalog;
use crate::types::{Action, Ecc, Interface, Pin, Side, State, Transition};
use crate::{AlgorithmId, EntryId, StateId};

impl Catalog {
    pub(super) fn actions(
        &self,
        state: &model::State,
        algorithms: &Names<'_>,
        interface: &Interface,
    ) -> Checked<Vec<Action>> {
        all(state.actions.iter().map(|action| {
            let algorithm = action
                .algorithm
                .as_ref()
                .map(|name| algorithms.require(name, self.diagnostics()).map(AlgorithmId::new))
                .transpose();
            let output =
                action.output.as_ref().map(|name| interface.output_named(name, self)).transpose();
            Ok(Action { algorithm: algorithm?, output: output? })
        }))
    }

    pub(super) fn ecc(
        &self,
        declared: &model::Ecc,
        logic: &model::Logic,
        interface: &Interface,
    ) -> Checked<Ecc> {
        let names = Names::new("state", declared.states.iter().map(|state| &state.name));
        let algorithms =
            Names::new("algorithm", logic.algorithms.iter().map(|algorithm| &algorithm.name));
        let states = all(declared.states.iter().map(|state| {
            let actions = self.actions(state, &algorithms, interface)?;
            Ok(State {
                name: state.name.to_string(),
                span: state.name.span,
                actions,
                transitions: Vec::new(),
            })
        }));
        let mut guards = Table::default();
        let transitions = all(declared.transitions.iter().map(|transition| {
            let [source, target] = [&transition.source, &transition.destination]
                .map(|name| names.require(name, self.diagnostics()).map(StateId::new));
            let (event, guard) = self.condition(&transition.condition, interface)?;
            let (source, target) = (source?, target?);
            let literal = guard.as_ref().and_then(truth);
            let guard = guard.filter(|_| literal.is_none());
            let wakes = |event: &EntryId| {
                guard.as_ref().is_some_and(|guard| depends_on(guard, interface, *event))
            };
            let wakers = if event.is_none() && guard.is_some() {
                interface.inputs.ids().filter(wakes).collect()
            } else {
                Vec::new()
            };
            let guard = guard.map(|guard| guards.push(guard));
            let span = transition.condition.span;
            Ok((literal != Some(false))
                .then_some((source, Transition { event, guard, target, span, wakers })))
        }));
        let mut states = Table::from(states?);
        for (source, transition) in transitions?.into_iter().flatten() {
            states[source].transitions.push(transition);
        }
        Ok(Ecc::new(states, guards, &interface.inputs))
    }

    /// Splits `EI`, `[guard]`, `EI[guard]`, and the older `EI&guard` and `EI AND guard`.
    fn condition(
        &self,
        condition: &Excerpt,
        interface: &Interface,
    ) -> Checked<(Option<EntryId>, Option<Expression>)> {
        let text = &*condition.text;
        let (head, tail) = text.split_at(
            text.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '.').unwrap_or(text.len()),
        );
        let event = interface.pin_named(PinKind::Event, Side::Input, head).map(Pin::input);
        let rest = if event.is_some() { tail.trim_start() } else { text };
        let has_and = rest.get(..3).is_some_and(|word| word.eq_ignore_ascii_case("AND"));
        let guard = match rest.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')) {
            Some(inner) => inner,
            None if event.is_some() && has_and => &rest[3..],
            None if event.is_some() => rest.strip_prefix('&').unwrap_or(rest),
            None => rest,
        };
        if guard.trim().is_empty() {
            return Ok((event, None));
        }
        Ok((event, Some(parse::expression(&condition.part(guard), self.diagnostics())?)))
    }
}

/// The value of a guard that is a literal. `None` for any other guard.
fn truth(guard: &Expression) -> Option<bool> {
    match &guard.kind {
        ExpressionKind::Number(Value::Integer(bit @ 0..=1)) => Some(*bit == 1),
        ExpressionKind::Typed(ty, value) if *ty == fun4_st::Type::BOOL => Some(!value.is_zero()),
        _ => None,
    }
}

/// Whether `event` can change the value of `guard`. A call may read anything, the clock too.
fn depends_on(guard: &Expression, interface: &Interface, event: EntryId) -> bool {
    let depends = |part: &Expression| depends_on(part, interface, event);
    let is_sampled = |name: &str| {
        let mut sampled = interface.inputs[event].with.iter().map(|&pin| &interface.data[pin].name);
        sampled.any(|pin| pin.eq_ignore_ascii_case(name))
    };
    match &guard.kind {
        ExpressionKind::Number(_)
        | ExpressionKind::Text { .. }
        | ExpressionKind::Typed(..)
        | ExpressionKind::Enumerator { .. } => false,
        ExpressionKind::Name(name) => is_sampled(name) || name.eq_ignore_ascii_case("THIS"),
        ExpressionKind::Member(whole, member) => {
            matches!(&whole.kind, ExpressionKind::Name(adapter) if is_sampled(&format!("{adapter}.{}", member.value)))
                || depends(whole)
        }
        ExpressionKind::Unary(_, operand) => depends(operand),
        ExpressionKind::Binary(_, a, b)
        | ExpressionKind::Index(a, b)
        | ExpressionKind::Part { whole: a, index: b, .. } => depends(a) || depends(b),
        ExpressionKind::Call(..) | ExpressionKind::Array(_) | ExpressionKind::Struct { .. } => true,
    }
}
