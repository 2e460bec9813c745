//! Interfaces and the bodies of block types.

use fun4_diagnostics::{Checked, Code, Excerpt, all};

use super::schema::{INTERFACES, LANGUAGES};
use crate::annotations::extract;
use crate::annotations::kinds::Annotation;
use crate::reader::Reader;
use crate::xml::Element;
use crate::{
    Action, Algorithm, Body, Ecc, Event, Interface, Logic, Network, Parameter, State, Transaction,
    Transition, Variable,
};

impl Reader {
    /// The interface of a block type, an adapter type or a subapplication.
    pub(crate) fn interface(&self, owner: Element<'_>) -> Checked<Interface> {
        let Some(list) = owner.children().find(|child| INTERFACES.contains(&child.name())) else {
            return Ok(Interface::default());
        };
        let events = |group: &str| {
            let groups = list.children().filter(|child| child.name().ends_with(group));
            let events =
                groups.flat_map(Element::children).filter(|child| child.name().ends_with("Event"));
            all(events.map(|event| self.event(event)))
        };
        let [event_inputs, event_outputs] = ["EventInputs", "EventOutputs"].map(events);
        let [inputs, outputs, in_outs] = ["InputVars", "OutputVars", "InOutVars"]
            .map(|group| self.variables(list.nested(group, "VarDeclaration")));
        // The second names are those of EcoStruxure.
        let adapters = |group, other| {
            list.nested(group, "AdapterDeclaration").chain(list.nested(other, "Adapter"))
        };
        let groups = [("Plugs", "AdapterOutputs"), ("Sockets", "AdapterInputs")];
        let [plugs, sockets] = groups.map(|(group, other)| self.variables(adapters(group, other)));
        let mut adapter_parameters = Vec::new();
        for adapter in groups.into_iter().flat_map(|(group, other)| adapters(group, other)) {
            let name = self.pin_name(adapter, "Name")?;
            adapter_parameters.extend(
                self.parameters(adapter)?.iter().map(|parameter| of_adapter(&name, parameter)),
            );
        }
        Ok(Interface {
            event_inputs: event_inputs?,
            event_outputs: event_outputs?,
            inputs: inputs?,
            outputs: outputs?,
            in_outs: in_outs?,
            plugs: plugs?,
            sockets: sockets?,
            adapter_parameters,
        })
    }

    /// Adds to `interface` the parameters that a composite's network gives to its adapters. 4diac
    /// 1.x lists those adapters among the blocks, and gives them parameters there.
    pub(crate) fn take_adapter_parameters(&self, network: &Network, interface: &mut Interface) {
        for adapter in interface.plugs.iter().chain(&interface.sockets) {
            let listed =
                network.instances.iter().filter(|instance| instance.name.is(&adapter.name.text));
            let parameters = listed.flat_map(|instance| &instance.parameters);
            interface
                .adapter_parameters
                .extend(parameters.map(|parameter| of_adapter(&adapter.name, parameter)));
        }
        self.refuse_conflicts(&interface.adapter_parameters);
    }

    /// The name of a pin. The attribute must be present but may be empty, since the result of a
    /// function is a pin with an empty name.
    fn pin_name(&self, element: Element<'_>, attribute: &str) -> Checked<Excerpt> {
        let empty = element.attribute(attribute).filter(|name| name.text.is_empty());
        empty.map_or_else(|| self.required(element, attribute), Ok)
    }

    fn event(&self, event: Element<'_>) -> Checked<Event> {
        Ok(Event {
            name: self.required(event, "Name")?,
            ty: event.filled("Type"),
            with: all(event.all("With").map(|with| self.pin_name(with, "Var")))?,
            timing: extract::timing(event),
            execution_time: self.execution_time(event),
            emits: extract::emits(event),
        })
    }

    pub(crate) fn variables<'a>(
        &self,
        elements: impl Iterator<Item = Element<'a>>,
    ) -> Checked<Vec<Variable>> {
        all(elements.map(|variable| {
            Ok(Variable {
                name: self.pin_name(variable, "Name")?,
                // In FBDK, `ARRAY` alone is the generic type of all arrays.
                ty: self.required(variable, "Type").map(|ty| match ty.is("ARRAY") {
                    true => Excerpt::verbatim("ARRAY[*] OF ANY", ty.span),
                    false => ty,
                })?,
                // 4diac 1.x writes a size of 0 for what is no array.
                array_size: variable.filled("ArraySize").filter(|size| !size.is("0")),
                initial: variable.filled("InitialValue"),
            })
        }))
    }

    pub(crate) fn body(&self, root: Element<'_>) -> Checked<Body> {
        if let Some(basic) = root.first("BasicFB") {
            let (logic, ecc) = (self.logic(basic), self.ecc(basic));
            return Ok(Body::Basic(logic?, ecc?));
        }
        if let Some(simple) = root.first("SimpleFB") {
            let (logic, states) = (self.logic(simple), self.states(simple.all("ECState")));
            return Ok(Body::Simple(logic?, states?));
        }
        if root.first("FBNetwork").is_some() {
            return Ok(Body::Composite(self.network_of(root)?));
        }
        let transactions = root
            .nested("Service", "ServiceSequence")
            .flat_map(|sequence| sequence.all("ServiceTransaction"));
        let transaction = |transaction: Element<'_>| Transaction {
            input: transaction.first("InputPrimitive").and_then(primitive_event),
            outputs: transaction.all("OutputPrimitive").filter_map(primitive_event).collect(),
        };
        Ok(Body::Service(transactions.map(transaction).collect()))
    }

    fn logic(&self, body: Element<'_>) -> Checked<Logic> {
        let [variables, constants] = ["InternalVars", "InternalConstVars"]
            .map(|group| self.variables(body.nested(group, "VarDeclaration")));
        let blocks = all(body.nested("InternalVars", "FB").map(|block| self.instance(block)));
        let [algorithms, methods] = ["Algorithm", "Method"]
            .map(|name| all(body.all(name).map(|element| self.algorithm(element))));
        Ok(Logic {
            variables: variables?,
            constants: constants?,
            blocks: blocks?,
            algorithms: algorithms?,
            methods: methods?,
        })
    }

    pub(crate) fn algorithm_text(&self, owner: Element<'_>) -> Checked<(Option<Excerpt>, Excerpt)> {
        let Some(code) = owner.children().find(|child| LANGUAGES.contains(&child.name())) else {
            return Ok((None, Excerpt::verbatim("", owner.span())));
        };
        let language = match code.name() {
            "ST" => None,
            "Other" => Some(self.required(code, "Language")?).filter(|language| !language.is("ST")),
            other => Some(Excerpt::verbatim(other, code.span())),
        };
        Ok((language, code.filled("Text").unwrap_or_else(|| code.content())))
    }

    pub(crate) fn report_times_in_code(&self, code: &Excerpt) {
        for time in extract::tags(code, "wcet") {
            self.report_misplaced(Annotation::ExecutionTime, &time, "in code");
        }
    }

    fn algorithm(&self, algorithm: Element<'_>) -> Checked<Algorithm> {
        let (language, text) = self.algorithm_text(algorithm)?;
        // The IDE copies the comment that leads the code to `Comment`, so a tag may stand in both.
        let execution_time = self.execution_time(algorithm);
        if execution_time.is_none() {
            self.report_times_in_code(&text);
        }
        Ok(Algorithm { name: self.required(algorithm, "Name")?, language, text, execution_time })
    }

    fn states<'a>(&self, elements: impl Iterator<Item = Element<'a>>) -> Checked<Vec<State>> {
        let action = |action: Element<'_>| Action {
            algorithm: action.filled("Algorithm"),
            output: action.filled("Output"),
        };
        all(elements.map(|state| {
            Ok(State {
                name: self.required(state, "Name")?,
                actions: state.all("ECAction").map(action).collect(),
            })
        }))
    }

    fn ecc(&self, basic: Element<'_>) -> Checked<Ecc> {
        let states = self.states(basic.nested("ECC", "ECState"));
        let transitions = all(basic.nested("ECC", "ECTransition").map(|transition| {
            let [source, destination, condition] =
                ["Source", "Destination", "Condition"].map(|name| self.required(transition, name));
            Ok(Transition { source: source?, destination: destination?, condition: condition? })
        }));
        let ecc = Ecc { states: states?, transitions: transitions? };
        if ecc.states.is_empty() {
            let help = "add an `<ECC>` with an initial `<ECState>`";
            return Err(self.diagnostics.add(
                Code::InvalidDeclaration,
                basic.span(),
                "this basic block has no state",
                help,
            ));
        }
        Ok(ecc)
    }
}

/// A parameter of an adapter, named as the pin of the block that has the adapter.
fn of_adapter(adapter: &Excerpt, Parameter { name, value }: &Parameter) -> Parameter {
    let name = Excerpt::verbatim(&format!("{adapter}.{name}"), name.span);
    Parameter { name, value: value.clone() }
}

/// The event of a service primitive, without the `+` or `-` of its qualifier.
fn primitive_event(primitive: Element<'_>) -> Option<Excerpt> {
    let event = primitive.filled("Event")?;
    Some(event.part(event.text.trim_end_matches(['+', '-', ' '])))
}
