//! The pins of a block. An adapter adds its own, under names such as `timer.START`.

use std::cell::OnceCell;
use std::rc::Rc;

use fun4_base::{Duration, Id, Table};
use fun4_diagnostics::{Checked, Code, Excerpt, Span, all, suggest};
use fun4_model::{self as model, Category, Content, Definition, PinKind, Timing, parse_duration};
use fun4_st::Declared;
use rustc_hash::{FxHashMap, FxHashSet};

use super::names::Names;
use super::{Parameter, Types, View};
use crate::{EntryId, ExitId, VariableId};

/// Up to this many pins, going through them is faster than an index.
const FEW_PINS: usize = 24;

/// The pins of a block type, with names resolved into indices. In each list the type's own pins
/// come first, and then those of its adapters, under names such as `timer.START`.
#[derive(Default)]
pub struct Interface {
    /// The event inputs.
    pub inputs: Table<EntryId, EventPin>,
    /// The event outputs.
    pub outputs: Table<ExitId, EventPin>,
    /// The data pins: inputs, outputs and in-out variables in that order, and then those of the
    /// adapters.
    pub data: Table<VariableId, DataPin>,
    pub(crate) adapters: Vec<Adapter>,
    /// The constants that a composite's network gives to the pins of its adapters.
    pub(crate) adapter_parameters: Vec<Parameter>,
    /// The index of each pin by its name in lower case. It is built at the first search, by which
    /// time all pins have been added.
    by_name: OnceCell<FxHashMap<(PinKind, Side, String), usize>>,
    /// The data pins that some event carries, each with the side of that event.
    listed: OnceCell<FxHashSet<(Side, VariableId)>>,
}

/// An event input or an event output of a block type.
#[derive(Clone)]
pub struct EventPin {
    /// The name of the pin. That of an adapter's event starts with the adapter's name and a dot.
    pub name: String,
    /// The event type, such as `EInit`.
    pub(crate) ty: String,
    /// The place of the name in its declaration.
    pub span: Span,
    /// The data pins that the event samples or writes, as indices in [`Interface::data`] in
    /// ascending order.
    pub with: Vec<VariableId>,
    /// The timing annotation that the type puts on the event. It is the default for the connections
    /// that leave the pin.
    pub timing: Option<Timing>,
    /// The execution time that an annotation on the event states, if any.
    pub execution_time: Option<Duration>,
    pub(crate) emits: Option<Vec<Excerpt>>,
}

/// A data input, a data output or an in-out variable of a block type.
#[derive(Clone)]
pub struct DataPin {
    /// The name of the pin. It is empty for the result of a function.
    pub name: String,
    /// The place of the name in its declaration.
    pub span: Span,
    /// The direction in which data passes the pin.
    pub role: Role,
    /// The declared type: a concrete one with its initial value, or a generic one.
    pub declared: Declared,
    /// The initial value as written. A generic pin and a subapplication's pin use it as a
    /// parameter.
    pub(crate) initial: Option<Excerpt>,
}

/// The direction in which data passes a pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Input events sample the pin.
    Input,
    /// Output events write the pin.
    Output,
    /// An in-out variable: it is on both sides of the block, and the blocks that are connected by
    /// it share one value.
    InOut,
}

pub(crate) struct Adapter {
    pub name: String,
    pub ty: Rc<Definition>,
    pub is_plug: bool,
    /// The pins that the adapter adds to its block, in the same order for a plug and a socket.
    pub ports: Vec<Port>,
}

/// The left or the right edge of a block. An in-out variable is on both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Input,
    Output,
}

impl Side {
    pub fn opposite(self) -> Self {
        if self == Self::Input { Self::Output } else { Self::Input }
    }
}

/// One pin on one side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Port {
    pub kind: PinKind,
    pub side: Side,
    pub index: usize,
}

impl Port {
    pub fn event_input(input: EntryId) -> Self {
        Self { kind: PinKind::Event, side: Side::Input, index: input.index() }
    }

    pub fn event_output(output: ExitId) -> Self {
        Self { kind: PinKind::Event, side: Side::Output, index: output.index() }
    }

    pub fn data(side: Side, pin: VariableId) -> Self {
        Self { kind: PinKind::Data, side, index: pin.index() }
    }

    /// The id of a pin that is known to be an event input.
    pub fn input(self) -> EntryId {
        debug_assert_eq!((self.kind, self.side), (PinKind::Event, Side::Input));
        EntryId::new(self.index)
    }

    /// The id of a pin that is known to be an event output.
    pub fn output(self) -> ExitId {
        debug_assert_eq!((self.kind, self.side), (PinKind::Event, Side::Output));
        ExitId::new(self.index)
    }

    /// The id of a pin that is known to be a data pin.
    pub fn variable(self) -> VariableId {
        debug_assert_eq!(self.kind, PinKind::Data);
        VariableId::new(self.index)
    }
}

impl EventPin {
    /// Whether the event samples or writes this data pin.
    pub fn carries(&self, pin: VariableId) -> bool {
        self.with.binary_search(&pin).is_ok()
    }
}

impl DataPin {
    pub(crate) fn is_on(&self, side: Side) -> bool {
        self.role != if side == Side::Input { Role::Output } else { Role::Input }
    }

    /// Whether the pin's type depends on the instance, as with `ANY_NUM` or `ARRAY[*] OF INT`.
    pub fn is_generic(&self) -> bool {
        !matches!(self.declared, Declared::Concrete(..))
    }
}

impl Interface {
    pub(crate) fn events(&self, side: Side) -> &[EventPin] {
        if side == Side::Input { self.inputs.values() } else { self.outputs.values() }.as_slice()
    }

    /// The pins of one kind on one side, with their indices.
    pub(crate) fn pins(
        &self,
        kind: PinKind,
        side: Side,
    ) -> Box<dyn Iterator<Item = (usize, &str)> + '_> {
        match kind {
            PinKind::Event => {
                Box::new(self.events(side).iter().map(|pin| pin.name.as_str()).enumerate())
            }
            PinKind::Data => {
                let pins = self.data.values().enumerate().filter(move |(_, pin)| pin.is_on(side));
                Box::new(pins.map(|(index, pin)| (index, pin.name.as_str())))
            }
            PinKind::Adapter => {
                let pins = self
                    .adapters
                    .iter()
                    .enumerate()
                    .filter(move |(_, pin)| pin.is_plug == (side == Side::Output));
                Box::new(pins.map(|(index, pin)| (index, pin.name.as_str())))
            }
        }
    }

    pub(crate) fn port(&self, kind: PinKind, side: Side, name: &str) -> Option<Port> {
        let index = if self.inputs.len() + self.outputs.len() + self.data.len() <= FEW_PINS {
            self.pins(kind, side).find(|(_, known)| known.eq_ignore_ascii_case(name))?.0
        } else {
            let by_name = self.by_name.get_or_init(|| self.index_pins());
            *by_name.get(&(kind, side, name.to_ascii_lowercase()))?
        };
        Some(Port { kind, side, index })
    }

    fn index_pins(&self) -> FxHashMap<(PinKind, Side, String), usize> {
        let mut by_name = FxHashMap::default();
        for kind in [PinKind::Event, PinKind::Data, PinKind::Adapter] {
            for side in [Side::Input, Side::Output] {
                for (index, name) in self.pins(kind, side) {
                    by_name.entry((kind, side, name.to_ascii_lowercase())).or_insert(index);
                }
            }
        }
        by_name
    }

    /// Finds the pin that `path` names from the offset `start` on. It also returns the members of
    /// the pin's structure that the path goes on to name.
    pub(crate) fn port_and_members(
        &self,
        kind: PinKind,
        side: Side,
        path: &Excerpt,
        start: usize,
    ) -> Option<(Port, Vec<Excerpt>)> {
        let text = &path.text[start..];
        if let Some(port) = self.port(kind, side, text) {
            return Some((port, Vec::new()));
        }
        text.rmatch_indices('.').filter(|_| kind == PinKind::Data).find_map(|(dot, _)| {
            let port = self.port(kind, side, &text[..dot])?;
            Some((port, text[dot + 1..].split('.').map(|member| path.part(member)).collect()))
        })
    }

    /// Whether any event on this side samples or writes the data pin.
    pub(crate) fn is_listed(&self, side: Side, pin: VariableId) -> bool {
        let of_side = |side: Side| {
            self.events(side).iter().flat_map(|event| &event.with).map(move |&pin| (side, pin))
        };
        let all = || of_side(Side::Input).chain(of_side(Side::Output)).collect();
        self.listed.get_or_init(all).contains(&(side, pin))
    }

    pub(crate) fn output_named(&self, name: &Excerpt, types: &Types) -> Checked<ExitId> {
        self.port(PinKind::Event, Side::Output, &name.text).map(Port::output).ok_or_else(|| {
            let known = self.outputs.values().map(|pin| &pin.name);
            let help = suggest(&name.text, known, "declare it among the output events");
            types.diagnostics().add(
                Code::UnknownPin,
                name.span,
                format!("there is no output event `{name}`"),
                help,
            )
        })
    }

    fn plug_in(&mut self, name: &str, ty: Rc<Definition>, adapter: &Self, is_plug: bool) {
        let own_side = |side: Side| if is_plug { side } else { side.opposite() };
        let (first, mut ports) = (self.data.len(), Vec::new());
        for pin in adapter.data.values() {
            let side = own_side(if pin.role == Role::Input { Side::Input } else { Side::Output });
            let role = if side == Side::Input { Role::Input } else { Role::Output };
            let added = self.data.push(DataPin {
                name: format!("{name}.{}", pin.name),
                role,
                initial: None,
                ..pin.clone()
            });
            ports.push(Port::data(side, added));
        }
        for side in [Side::Input, Side::Output] {
            for pin in adapter.events(side) {
                let with = pin
                    .with
                    .iter()
                    .map(|carried| VariableId::new(first + carried.index()))
                    .collect();
                let event = EventPin {
                    name: format!("{name}.{}", pin.name),
                    with,
                    emits: None,
                    ..pin.clone()
                };
                ports.push(match own_side(side) {
                    Side::Input => Port::event_input(self.inputs.push(event)),
                    Side::Output => Port::event_output(self.outputs.push(event)),
                });
            }
        }
        self.adapters.push(Adapter { name: name.to_owned(), ty, is_plug, ports });
    }
}

impl Types {
    pub(super) fn adapter(&self, definition: &Rc<Definition>) -> Checked<Rc<Interface>> {
        let Content::Adapter(declared) = &definition.content else {
            return Err(self.refuse_content(definition));
        };
        self.memoized(&self.0.adapters, (Rc::as_ptr(definition), 0), &definition.name, || {
            self.view(&definition.namespace).interface(declared).map(Rc::new)
        })
    }
}

impl View {
    pub(super) fn interface(&self, declared: &model::Interface) -> Checked<Interface> {
        let types = &self.types;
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
            types.require_unique(
                variables
                    .clone()
                    .map(|variable| &variable.0.name)
                    .chain(adapters.clone().map(|adapter| &adapter.0.name)),
            ),
            types.require_unique(declared.event_inputs.iter().map(|event| &event.name)),
            types.require_unique(declared.event_outputs.iter().map(|event| &event.name)),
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
            let ty = types.library().require(
                Category::Adapter,
                &adapter.ty.text,
                &self.namespace,
                adapter.ty.span,
            )?;
            Ok((&adapter.name, types.adapter(&ty)?, ty, is_plug))
        }));
        let mut interface = Interface {
            inputs: inputs?.into(),
            outputs: outputs?.into(),
            data: data?.into(),
            ..Interface::default()
        };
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
        let found = interface.port_and_members(PinKind::Data, Side::Output, name, 0);
        let (port, members) = found.ok_or_else(|| {
            let known = interface.pins(PinKind::Data, Side::Output).map(|(_, known)| known);
            let help =
                suggest(&name.text, known, "move it to the block at the other end, or remove it");
            let message = format!("`{name}` is not among the data that this block sends");
            self.types.diagnostics().add(Code::UnknownPin, name.span, message, help)
        })?;
        Ok(Parameter { pin: port.variable(), members, text: value.clone(), view: self.clone() })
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
        let diagnostics = self.types.diagnostics();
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
