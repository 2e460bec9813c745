//! Recognises the copies of 4diac's library types that older projects hold.

use std::rc::Rc;

use fun4_diagnostics::{Checked, Excerpt};
use fun4_platform::{Builtin, TimerKind};

use super::{Found, Library, split};
use crate::{Body, Content, Definition, Event, InstanceKind, Interface};

impl Library {
    /// Chooses between a project's definition and the built-in one of the same name. The project's
    /// wins, unless it is only a copy of the built-in block. Then the built-in one is used, with
    /// the copy's annotations.
    pub(super) fn found_or_built_in(
        &self,
        found: Rc<Definition>,
        built_in: impl FnOnce() -> Found,
    ) -> Checked<Rc<Definition>> {
        let Content::Block(interface, body) = &found.content else { return Ok(found) };
        let is_copy = match body {
            Body::Service(_) => !["c", "core"]
                .iter()
                .any(|extension| self.reader.files.is_file(&found.path.with_extension(extension))),
            // The copies in older projects hold FORTE's own C++ for a few blocks.
            Body::Basic(logic, _) | Body::Simple(logic, _) => {
                logic.algorithms.iter().any(|algorithm| {
                    algorithm.language.as_ref().is_some_and(|name| name.is("AnyText"))
                })
            }
            // 4diac ships E_CYCLE as a delay that restarts itself, and FORTE runs a timer instead.
            Body::Composite(network)
                if Builtin::named_in_any_case(&found.name.text)
                    == Some(Builtin::Timer(TimerKind::Cycle)) =>
            {
                let is_delay = |kind: &InstanceKind| {
                    let InstanceKind::Block(ty) = kind else { return false };
                    Builtin::named(split(&ty.text).1) == Some(Builtin::Timer(TimerKind::Delay))
                };
                matches!(&network.instances[..], [only] if is_delay(&only.kind))
                    && network.connections.len() == 5
                    && network.connections.iter().all(|connection| connection.timing.is_empty())
            }
            _ => false,
        };
        let Some(built_in) = is_copy.then(built_in).flatten().transpose()? else {
            return Ok(found);
        };
        let Content::Block(standard, body) = &built_in.content else { return Ok(found) };
        if !pin_names(interface).all(|name| pin_names(standard).any(|known| known.is(&name.text))) {
            return Ok(found);
        }
        let mut annotated = self.annotated.borrow_mut();
        let definition = annotated.entry(found.path.clone()).or_insert_with(|| {
            Rc::new(Definition {
                name: built_in.name.clone(),
                namespace: built_in.namespace.clone(),
                path: built_in.path.clone(),
                content: Content::Block(
                    with_annotations(standard.clone(), interface),
                    body.clone(),
                ),
            })
        });
        Ok(definition.clone())
    }
}

fn pin_names(interface: &Interface) -> impl Iterator<Item = &Excerpt> {
    let Interface { event_inputs, event_outputs, inputs, outputs, in_outs, plugs, sockets, .. } =
        interface;
    let variables = [inputs, outputs, in_outs, plugs, sockets].into_iter().flatten();
    event_inputs
        .iter()
        .chain(event_outputs)
        .map(|event| &event.name)
        .chain(variables.map(|variable| &variable.name))
}

fn with_annotations(mut interface: Interface, annotated: &Interface) -> Interface {
    let copies: Vec<&Event> =
        annotated.event_inputs.iter().chain(&annotated.event_outputs).collect();
    for event in interface.event_inputs.iter_mut().chain(&mut interface.event_outputs) {
        if let Some(copy) = copies.iter().find(|copy| copy.name.is(&event.name.text)) {
            event.timing.clone_from(&copy.timing);
            event.execution_time.clone_from(&copy.execution_time);
            event.emits = copy.emits.clone().or(event.emits.take());
        }
    }
    interface
}
