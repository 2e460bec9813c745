//! The pins of a block. An adapter adds its own, under names such as `timer.START`.

use std::cell::OnceCell;
use std::rc::Rc;

use fun4_base::{Duration, Id, Table};
use fun4_diagnostics::{Checked, Code, Excerpt, Span, suggest};
use fun4_model::{Definition, PinKind, Timing};
use fun4_st::Declared;
use rustc_hash::{FxHashMap, FxHashSet};

use super::catalog::{Catalog, View};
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

/// A constant that is written for a data pin, or for a member of it, with the view of the file that
/// it stands in.
#[derive(Clone)]
pub(crate) struct Parameter {
    pub pin: VariableId,
    pub members: Vec<Excerpt>,
    pub text: Excerpt,
    pub view: View,
}

/// A plug or a socket of a block type.
pub(crate) struct Adapter {
    pub name: String,
    pub ty: Rc<Definition>,
    pub is_plug: bool,
    /// The pins that the adapter adds to its block, in the same order for a plug and a socket.
    pub pins: Vec<Pin>,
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

/// An event pin, a data pin or an adapter on one side of a block type, as a connection names it.
/// `index` counts in the list of the [`Interface`] that `kind` and `side` select.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pin {
    pub kind: PinKind,
    pub side: Side,
    pub index: usize,
}

impl Pin {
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
    /// An interface with these pins, and no adapters yet.
    pub(super) fn new(inputs: Vec<EventPin>, outputs: Vec<EventPin>, data: Vec<DataPin>) -> Self {
        Self {
            inputs: inputs.into(),
            outputs: outputs.into(),
            data: data.into(),
            ..Self::default()
        }
    }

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

    pub(crate) fn pin_named(&self, kind: PinKind, side: Side, name: &str) -> Option<Pin> {
        let index = if self.inputs.len() + self.outputs.len() + self.data.len() <= FEW_PINS {
            self.pins(kind, side).find(|(_, known)| known.eq_ignore_ascii_case(name))?.0
        } else {
            let by_name = self.by_name.get_or_init(|| self.index_pins());
            *by_name.get(&(kind, side, name.to_ascii_lowercase()))?
        };
        Some(Pin { kind, side, index })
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
    pub(crate) fn pin_and_members(
        &self,
        kind: PinKind,
        side: Side,
        path: &Excerpt,
        start: usize,
    ) -> Option<(Pin, Vec<Excerpt>)> {
        let text = &path.text[start..];
        if let Some(pin) = self.pin_named(kind, side, text) {
            return Some((pin, Vec::new()));
        }
        text.rmatch_indices('.').filter(|_| kind == PinKind::Data).find_map(|(dot, _)| {
            let pin = self.pin_named(kind, side, &text[..dot])?;
            Some((pin, text[dot + 1..].split('.').map(|member| path.part(member)).collect()))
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

    pub(crate) fn output_named(&self, name: &Excerpt, catalog: &Catalog) -> Checked<ExitId> {
        self.pin_named(PinKind::Event, Side::Output, &name.text).map(Pin::output).ok_or_else(|| {
            let known = self.outputs.values().map(|pin| &pin.name);
            let help = suggest(&name.text, known, "declare it among the output events");
            catalog.diagnostics().add(
                Code::UnknownPin,
                name.span,
                format!("there is no output event `{name}`"),
                help,
            )
        })
    }

    /// Adds the pins of an adapter. A socket has them on the opposite sides.
    pub(super) fn plug_in(
        &mut self,
        name: &str,
        ty: Rc<Definition>,
        adapter: &Self,
        is_plug: bool,
    ) {
        let side_on_block = |side: Side| if is_plug { side } else { side.opposite() };
        let (first, mut pins) = (self.data.len(), Vec::new());
        for pin in adapter.data.values() {
            let side =
                side_on_block(if pin.role == Role::Input { Side::Input } else { Side::Output });
            let role = if side == Side::Input { Role::Input } else { Role::Output };
            let added = self.data.push(DataPin {
                name: format!("{name}.{}", pin.name),
                role,
                initial: None,
                ..pin.clone()
            });
            pins.push(Pin::data(side, added));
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
                pins.push(match side_on_block(side) {
                    Side::Input => Pin::event_input(self.inputs.push(event)),
                    Side::Output => Pin::event_output(self.outputs.push(event)),
                });
            }
        }
        self.adapters.push(Adapter { name: name.to_owned(), ty, is_plug, pins });
    }
}
