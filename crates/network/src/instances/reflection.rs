//! Built-in blocks that know the system around them: their own path, or the events to trigger.

use fun4_base::Id;
use fun4_diagnostics::{Code, Diagnostics, Excerpt};
use fun4_model::PinKind;
use rustc_hash::FxHashSet;

use crate::instances::{Instances, Terminal};
use crate::types::{End, Link, Parameter, Pin, Side};
use crate::{BlockId, Builtin};

/// Gives each built-in block that asks for it its path, and connects each `E_TRIG` to the inputs
/// that it triggers. `resources` has the paths of the resources, and `site_of` the index among them
/// for each instance that is in one.
pub(crate) fn apply(
    instances: &mut Instances,
    site_of: &[Option<usize>],
    resources: &[&str],
    diagnostics: &Diagnostics,
) {
    let mut triggers = Vec::new();
    for id in instances.all.ids() {
        let instance = &mut instances.all[id];
        if !instance.ty.is_built_in() {
            continue;
        }
        let output =
            instance.ty.interface.pin_named(PinKind::Event, Side::Output, Builtin::TRIGGER_OUTPUT);
        triggers.extend(output.map(|output| (id, output)));
        let Some(input) = instance.input(Builtin::PATH_INPUT) else { continue };
        let inside = site_of[id.index()]
            .and_then(|site| instance.path.strip_prefix(resources[site])?.strip_prefix('.'));
        let literal = inside.unwrap_or(&instance.path).replace('$', "$$").replace('\'', "$'");
        let path = Parameter {
            pin: input.variable(),
            members: Vec::new(),
            text: Excerpt::verbatim(&format!("'{literal}'"), instance.span),
            view: instance.ty.view.clone(),
        };
        let mut parameters = instance.parameters.to_vec();
        parameters.insert(parameters.partition_point(|parameter| parameter.pin <= path.pin), path);
        instance.parameters = parameters.into();
    }
    if triggers.is_empty() {
        return;
    }
    let open = unconnected_inputs(instances);
    for trigger in triggers {
        let site = site_of[trigger.0.index()];
        let near = open.iter().copied().filter(|(block, _)| site_of[block.index()] == site);
        connect(trigger, near, instances, diagnostics);
    }
}

/// The event inputs that no block reaches. The parts of a composite are not seen from outside.
fn unconnected_inputs(instances: &Instances) -> Vec<Terminal> {
    let is_subapp = |block: BlockId| instances.all[block].ty.is_subapp();
    let mut reached: FxHashSet<Terminal> = FxHashSet::default();
    let mut is_growing = true;
    while is_growing {
        is_growing = false;
        for link in instances.links.iter().filter(|link| link.from.pin.kind == PinKind::Event) {
            if !is_subapp(link.from.owner) || reached.contains(&link.from.terminal()) {
                is_growing |= reached.insert(link.to.terminal());
            }
        }
    }
    let is_visible = |block: BlockId| {
        let parent = |block: &BlockId| instances.all[*block].parent;
        !is_subapp(block) && std::iter::successors(parent(&block), parent).all(is_subapp)
    };
    let inputs =
        instances.all.iter().filter(|(id, _)| is_visible(*id)).flat_map(|(id, instance)| {
            let declared =
                instance.ty.interface.inputs.iter().filter(|(_, input)| !input.name.contains('.'));
            declared.map(move |(index, _)| (id, Pin::event_input(index)))
        });
    inputs.filter(|input| !reached.contains(input)).collect()
}

fn connect(
    trigger: Terminal,
    inputs: impl Iterator<Item = Terminal>,
    instances: &mut Instances,
    diagnostics: &Diagnostics,
) {
    let instance = &instances.all[trigger.0];
    let Some(input) = instance.input("EVENTTYPE") else { return };
    if let Some(wire) = instances.link_into((trigger.0, input)) {
        let message = "choosing an event type while the program runs is not supported";
        diagnostics.add(Code::Unsupported, wire.span, message, "give EVENTTYPE a parameter");
        return;
    }
    let wanted = instance.parameter(input).map(|parameter| parameter.view.text(&parameter.text));
    let Ok(wanted) = wanted.unwrap_or(Ok("EInit".to_owned())) else { return };
    let end = |(owner, pin): Terminal| End { owner, pin, members: Box::default() };
    let is_wanted = |(block, pin): &Terminal| {
        *block != trigger.0
            && instances.all[*block].ty.interface.inputs[pin.input()]
                .ty
                .eq_ignore_ascii_case(&wanted)
    };
    let link = |input: Terminal| Link {
        from: end(trigger),
        to: end(input),
        timing: None,
        is_negated: false,
        span: instance.span,
    };
    let links: Vec<Link<BlockId>> = inputs.filter(is_wanted).map(link).collect();
    instances.links.extend(links);
}
