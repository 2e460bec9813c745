//! Parts of a declaration that are read, but that nothing would use where they stand.

use fun4_diagnostics::{Checked, Code, Excerpt};
use rustc_hash::FxHashSet;

use crate::annotations::kinds::Annotation;
use crate::reader::Reader;
use crate::xml::Element;
use crate::{Body, Interface, Logic, State};

/// Whether an input of a device or a resource only sets up its management or its window.
pub(crate) fn is_for_management(input: &str) -> bool {
    ["MGR_ID", "OPCUA_Namespace", "BOUNDS", "GRID", "ROWS", "COLS"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(input))
}

impl Reader {
    /// Warns of the parameters of a device, a resource, a segment or a link.
    pub(crate) fn report_idle_parameters(&self, owner: Element<'_>) -> Checked<()> {
        for parameter in self.parameters(owner)? {
            self.report_idle_parameter(&parameter.name, &format!("`<{}>`", owner.name()));
        }
        Ok(())
    }

    pub(crate) fn report_idle_parameter(&self, name: &Excerpt, owner: &str) {
        if !is_for_management(&name.text) {
            let message = format!("the parameter `{name}` has no effect on {owner}");
            let help = "give the value to the block that needs it, or remove it";
            self.diagnostics.add(Code::Ignored, name.span, message, help);
        }
    }

    /// Reports the annotations, parameters and states of a type that have no effect or are not
    /// supported. `body` is the body of a block type, or `None` for a subapplication.
    pub(crate) fn report_idle_parts(&self, interface: &Interface, body: Option<&Body>) {
        let is_composite = matches!(body, Some(Body::Composite(_)));
        let inputs = interface.event_inputs.iter().map(|event| (event, true));
        for (event, is_input) in inputs.chain(interface.event_outputs.iter().map(|e| (e, false))) {
            // An event leaves a composite through its border, which can take time as well.
            let takes_time = body.is_some() && (is_input || is_composite);
            if let Some(time) = event.execution_time.as_ref().filter(|_| !takes_time) {
                let place =
                    if body.is_some() { "on an output event" } else { "on a subapplication" };
                self.report_misplaced(Annotation::ExecutionTime, time, place);
            }
            let takes_emits = is_input && matches!(body, Some(Body::Service(_)));
            if let Some(first) = event.emits.iter().flatten().next().filter(|_| !takes_emits) {
                self.report_misplaced(Annotation::Emits, first, "on this event");
            }
        }
        if !is_composite {
            self.refuse_adapter_parameters(interface);
        }
        if let Some(Body::Basic(logic, _) | Body::Simple(logic, _)) = body {
            self.refuse_parameters_of_internal_blocks(logic);
        }
        if let Some(Body::Simple(_, states)) = body {
            self.report_idle_states(states, interface);
        }
    }

    /// Reports the parts of an adapter type that have no effect or are not supported. Each of its
    /// events is an input at one end, so any of them may have an execution time.
    pub(crate) fn report_idle_parts_of_adapter(&self, interface: &Interface) {
        self.refuse_adapter_parameters(interface);
        for event in interface.event_inputs.iter().chain(&interface.event_outputs) {
            if let Some(first) = event.emits.iter().flatten().next() {
                self.report_misplaced(Annotation::Emits, first, "in an adapter type");
            }
        }
    }

    /// Refuses each parameter on an adapter. This is called for every type but a composite block.
    fn refuse_adapter_parameters(&self, interface: &Interface) {
        for parameter in &interface.adapter_parameters {
            let message = "a parameter on an adapter is supported only in a composite block";
            let help =
                "assign the value in an algorithm, or give it to the block behind the adapter";
            self.diagnostics.add(Code::Unsupported, parameter.name.span, message, help);
        }
    }

    fn refuse_parameters_of_internal_blocks(&self, logic: &Logic) {
        for parameter in logic.blocks.iter().flat_map(|block| &block.parameters) {
            let message = "a parameter on an internal block is not supported";
            let help = "pass the value where an algorithm calls the block";
            self.diagnostics.add(Code::Unsupported, parameter.name.span, message, help);
        }
    }

    /// Warns of the states of a simple block that never run. Each event runs only the first state
    /// of its name.
    fn report_idle_states(&self, states: &[State], interface: &Interface) {
        let key = |name: &Excerpt| name.text.to_ascii_lowercase();
        let mut events: FxHashSet<String> =
            interface.event_inputs.iter().map(|event| key(&event.name)).collect();
        for State { name, actions } in states {
            // The events of adapters, such as `timer.TimeOut`, are not known here.
            if !events.remove(&key(name)) && !actions.is_empty() && !name.text.contains('.') {
                let message =
                    format!("no input event runs the state `{name}`, so it has no effect");
                let help = "give it the name of an input event that has no state yet, or remove it";
                self.diagnostics.add(Code::Ignored, name.span, message, help);
            }
        }
    }
}
