//! The declared pins of a block type or of an adapter.

use std::rc::Rc;

use fun4_base::Id;
use fun4_diagnostics::{Checked, Code, Excerpt, all, suggest};
use fun4_model::{self as model, Category, Content, Definition, PinKind, Timing, parse_duration};

use super::names::Names;
use crate::VariableId;
use crate::types::catalog::{Catalog, Memo};
use crate::types::{DataPin, EventPin, Interface, Parameter, Role, Side, View};

impl Catalog {
    pub(super) fn adapter(
        &self,
        definition: &Rc<Definition>,
        known: &Memo<Rc<Interface>>,
    ) -> Checked<Rc<Interface>> {
        let Content::Adapter(declared) = &definition.content else {
            return Err(self.refuse_content(definition));
        };
        self.memoized(known, (Rc::as_ptr(definition), 0), &definition.name, || {
            self.view(&definition.namespace).interface(declared, known).map(Rc::new)
        })
    }
}

impl View {
    /// Resolves an interface. `known` is the cache of the adapter types.
    pub(super) fn interface(
        &self,
        declared: &model::Interface,
        known: &Memo<Rc<Interface>>,
    ) -> Checked<Interface> {
        let catalog = &self.catalog;
        let groups = [
            (&declared.inputs, Role::Input),
            (&declared.outputs, Role::Output),
            (&declared.in_outs, Role::InOut),
        ];
        let variables = groups
            .iter()
            .flat_map(|&(group, role)| group.iter().map(move |variable| (variable, role)));
        let adapters = declared
            .plugs
            .iter()
            .map(|plug| (plug, true))
            .chain(declared.sockets.iter().map(|socket| (socket, false)));
        let unique = all([
            catalog.require_unique(
                variables
                    .clone()
                    .map(|variable| &variable.0.name)
                    .chain(adapters.clone().map(|adapter| &adapter.0.name)),
            ),
            catalog.require_unique(declared.event_inputs.iter().map(|event| &event.name)),
            catalog.require_unique(declared.event_outputs.iter().map(|event| &event.name)),
        ]);
        let names: Vec<(&Excerpt, Role)> =
            variables.clone().map(|(variable, role)| (&variable.name, role)).collect();
        let by_name = Names::new("variable", names.iter().map(|&(name, _)| name));
        let data = all(variables.map(|(variable, role)| {
            let (name, span) = (variable.name.to_string(), variable.name.span);
            Ok(DataPin {
                name,
                span,
                role,
                declared: self.declared(variable)?,
                initial: variable.initial.clone(),
            })
        }));
        let [inputs, outputs] =
            [(&declared.event_inputs, Role::Output), (&declared.event_outputs, Role::Input)].map(
                |(events, excluded)| {
                    all(events.iter().map(|event| self.event(event, &names, &by_name, excluded)))
                },
            );
        let adapters = all(adapters.map(|(adapter, is_plug)| {
            let ty = catalog.library().require(
                Category::Adapter,
                &adapter.ty.text,
                &self.namespace,
                adapter.ty.span,
            )?;
            Ok((&adapter.name, catalog.adapter(&ty, known)?, ty, is_plug))
        }));
        let mut interface = Interface::new(inputs?, outputs?, data?);
        for (name, adapter, ty, is_plug) in adapters? {
            interface.plug_in(&name.text, ty, &adapter, is_plug);
        }
        let parameters = declared.adapter_parameters.iter();
        interface.adapter_parameters =
            all(parameters.map(|parameter| self.adapter_parameter(parameter, &interface)))?;
        unique.map(|_| interface)
    }

    /// Resolves a parameter on a pin of an adapter. Inside a composite an adapter looks like a
    /// block, whose inputs are the data that the composite sends, so the pin is among the outputs.
    fn adapter_parameter(
        &self,
        model::Parameter { name, value }: &model::Parameter,
        interface: &Interface,
    ) -> Checked<Parameter> {
        let found = interface.pin_and_members(PinKind::Data, Side::Output, name, 0);
        let (pin, members) = found.ok_or_else(|| {
            let known = interface.pins(PinKind::Data, Side::Output).map(|(_, known)| known);
            let help =
                suggest(&name.text, known, "move it to the block at the other end, or remove it");
            let message = format!("`{name}` is not among the data that this block sends");
            self.catalog.diagnostics().add(Code::UnknownPin, name.span, message, help)
        })?;
        Ok(Parameter { pin: pin.variable(), members, text: value.clone(), view: self.clone() })
    }

    /// Resolves an event pin. `excluded` is the role of the variables on the other side of the
    /// block, which its `With` may not name.
    fn event(
        &self,
        event: &model::Event,
        variables: &[(&Excerpt, Role)],
        by_name: &Names<'_>,
        excluded: Role,
    ) -> Checked<EventPin> {
        let diagnostics = self.catalog.diagnostics();
        let usable = variables.iter().enumerate().filter(|(_, (_, role))| *role != excluded);
        let with = all(event.with.iter().map(|name| {
            let found = by_name.find(&name.text).filter(|&index| variables[index].1 != excluded);
            found.map(VariableId::new).ok_or_else(|| {
                let help = suggest(
                    &name.text,
                    usable.clone().map(|(_, (known, _))| &known.text),
                    "remove this `With`",
                );
                let side = if excluded == Role::Output { "input" } else { "output" };
                diagnostics.add(
                    Code::UnknownPin,
                    name.span,
                    format!("there is no {side} variable `{name}`"),
                    help,
                )
            })
        }));
        let timing = Timing::of(&event.timing, diagnostics);
        let execution_time =
            event.execution_time.as_ref().map(|text| parse_duration(text, diagnostics)).transpose();
        let mut with = with?;
        with.sort_unstable();
        with.dedup();
        Ok(EventPin {
            name: event.name.to_string(),
            ty: event.ty.as_ref().map_or("Event", |ty| &ty.text).to_owned(),
            span: event.name.span,
            with,
            timing: timing?,
            execution_time: execution_time?,
            emits: event.emits.clone(),
        })
    }
}
