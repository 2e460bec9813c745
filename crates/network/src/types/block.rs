//! Block types. A type holds its variants and the types of its parts, and those hold types again,
//! so they are all defined here.

use std::cell::RefCell;
use std::rc::Rc;

use fun4_base::{Duration, Id, Table};
use fun4_diagnostics::{Checked, Excerpt, Span};
use fun4_model::{self as model, PinKind};
use fun4_st::syntax::Unit;
use fun4_st::tree::Routine;
use fun4_st::{Field, StructType, Type};
use rustc_hash::FxHashMap;

use super::{Ecc, EventPin, Interface, Link, Parameter, Service, Size, View};
use crate::{
    AlgorithmId, BlockId, Builtin, EntryId, ExitId, GuardId, Party, TimerKind, VariableId,
};

/// A block type or a subapplication with its names resolved. Its pins may be generic: a [`Variant`]
/// gives them types.
pub struct BlockType {
    /// The name of the type without its package. A subapplication that is declared in place has the
    /// name of its instance.
    pub name: String,
    /// The place of the name in its declaration.
    pub span: Span,
    /// The type's pins, including those of its adapters.
    pub interface: Interface,
    /// What a block of this type does with its events.
    pub behaviour: Behaviour,
    /// For each entry, the exits that it can cause.
    pub(crate) causes: Table<EntryId, Vec<ExitId>>,
    pub(crate) view: View,
    builtin: Option<Builtin>,
    pub(super) variants: RefCell<FxHashMap<Vec<Type>, Checked<Rc<Variant>>>>,
}

/// The kinds of block, each with what defines its reaction to events.
pub enum Behaviour {
    /// A basic block, a simple block or a function. The last two are given a chart as well.
    Chart(Chart),
    /// A composite block, with the network inside it. Events sample and write data at its border.
    Composite(Layout),
    /// A subapplication, an application or a resource, with the network inside it. It does not run:
    /// connections are followed through its border.
    Subapp(Layout),
    /// A service block, which is implemented in C or in RTFM-core.
    Service(Service),
    /// One of the built-in timers.
    Timer(TimerKind),
    /// The built-in `E_RESTART`, whose outputs occur when the program starts or stops.
    Restart,
}

/// The state machine and the code of a basic block, a simple block or a function.
pub struct Chart {
    /// The state machine, which decides what each input event does.
    pub ecc: Ecc,
    /// The algorithms in file order, which [`Action::algorithm`](super::Action::algorithm) indexes.
    pub algorithms: Table<AlgorithmId, Algorithm>,
    pub(super) methods: Vec<Checked<Rc<Unit>>>,
    pub(super) variables: Vec<model::Variable>,
    pub(super) constants: Vec<model::Variable>,
    pub(super) blocks: Vec<(Excerpt, Rc<BlockType>)>,
}

/// An algorithm of a chart before its types are checked. The checked code is in
/// [`Variant::algorithms`], at the same index.
pub struct Algorithm {
    /// The name of the algorithm. The one that calls a function is named `call`.
    pub name: String,
    /// The execution time that an annotation on the algorithm states, if any.
    pub execution_time: Option<Duration>,
    /// The parsed code. A fault in it is kept here and leaves the chart usable, so that cycles are
    /// still found.
    pub(super) source: Checked<Source>,
}

pub(super) enum Source {
    St(Rc<Unit>),
    C(Excerpt),
}

impl BlockType {
    pub(crate) fn new(
        name: &Excerpt,
        interface: Interface,
        behaviour: Behaviour,
        view: &View,
    ) -> Self {
        let (inputs, outputs) = (interface.inputs.len(), interface.outputs.len());
        let causes = match &behaviour {
            Behaviour::Chart(chart) => {
                interface.inputs.ids().map(|event| chart.ecc.causes(event)).collect()
            }
            Behaviour::Composite(_) => (outputs..outputs + inputs)
                .chain(0..outputs)
                .map(|exit| vec![ExitId::new(exit)])
                .collect(),
            _ => interface.inputs.map(|_| Vec::new()),
        };
        let (span, view, variants) = (name.span, view.clone(), RefCell::default());
        let builtin = Builtin::named(&name.text).filter(|_| view.namespace.is_built_in);
        Self { name: name.to_string(), span, interface, behaviour, causes, view, builtin, variants }
    }

    /// The program that implements this type, if it is a service block in RTFM-core.
    pub fn core(&self) -> Option<&Rc<fun4_rtfm_core::Module>> {
        if let Behaviour::Service(service) = &self.behaviour { service.core.as_ref() } else { None }
    }

    /// Whether the type's names are looked up among the built-in types alone, as for those that
    /// come with fun4. It is false for one that is configured with a project's data type.
    pub fn is_built_in(&self) -> bool {
        self.view.namespace.is_built_in
    }

    /// What this type is, if it is built in and needs special treatment. A user's own type of the
    /// same name gets none.
    pub fn builtin(&self) -> Option<Builtin> {
        self.builtin
    }

    /// What the built-in type of this name is, even if this is a project's own type. Projects hold
    /// copies of 4diac's basic and composite types, which then take the place of the built-in ones.
    pub fn namesake(&self) -> Option<Builtin> {
        Builtin::named(&self.name)
    }

    /// The role of this type in communication. `None` unless it is a built-in communication block.
    pub fn party(&self) -> Option<Party> {
        match (self.builtin?, &self.behaviour) {
            (Builtin::Channel(party), Behaviour::Service(_)) => Some(party),
            _ => None,
        }
    }

    /// Whether this is a `PUBL` or `SUBL` type. These have no `QI`, and their `ID` names a channel
    /// within the device.
    pub fn is_local_party(&self) -> bool {
        self.party().is_some() && self.interface.data.values().all(|pin| pin.name != "QI")
    }

    pub(crate) fn is_subapp(&self) -> bool {
        matches!(self.behaviour, Behaviour::Subapp(_))
    }

    pub(crate) fn layout(&self) -> Option<&Layout> {
        match &self.behaviour {
            Behaviour::Composite(layout) | Behaviour::Subapp(layout) => Some(layout),
            _ => None,
        }
    }

    /// The number of [entries](crate::Entry): the input events, and for a composite its output
    /// events too.
    pub fn entry_count(&self) -> usize {
        self.causes.len()
    }

    /// The number of [exits](crate::Exit): the output events, and for a composite its input events
    /// too.
    pub fn exit_count(&self) -> usize {
        self.interface.outputs.len()
            + if self.is_composite() { self.interface.inputs.len() } else { 0 }
    }

    /// Whether this is a composite block. A subapplication is not one.
    pub fn is_composite(&self) -> bool {
        matches!(self.behaviour, Behaviour::Composite(_))
    }

    /// All entries of the type, in ascending order.
    pub fn entries(&self) -> impl Iterator<Item = EntryId> + Clone + use<> {
        self.causes.ids()
    }

    /// All exits of the type, in ascending order.
    pub fn exits(&self) -> impl Iterator<Item = ExitId> + Clone + use<> {
        (0..self.exit_count()).map(ExitId::new)
    }

    /// The event pin of an entry.
    pub fn entry(&self, entry: EntryId) -> &EventPin {
        let Interface { inputs, outputs, .. } = &self.interface;
        inputs.get(entry).unwrap_or_else(|| &outputs[ExitId::new(entry.index() - inputs.len())])
    }

    /// The event pin of an exit.
    pub fn exit(&self, exit: ExitId) -> &EventPin {
        let Interface { inputs, outputs, .. } = &self.interface;
        outputs.get(exit).unwrap_or_else(|| &inputs[EntryId::new(exit.index() - outputs.len())])
    }

    /// Whether an entry faces a composite's own network, and so is one of its event outputs.
    pub fn is_inner_entry(&self, entry: EntryId) -> bool {
        entry.index() >= self.interface.inputs.len()
    }

    /// Whether an exit faces a composite's own network, and so is one of its event inputs.
    pub fn is_inner_exit(&self, exit: ExitId) -> bool {
        exit.index() >= self.interface.outputs.len()
    }
}

/// The network inside a composite block or a subapplication, with its names resolved. Faulty parts
/// have been reported and are left out.
pub struct Layout {
    pub(crate) children: Vec<Child>,
    pub(crate) links: Vec<Link>,
    /// The size of the network once all that is inside it is flattened.
    pub(crate) size: Size,
}

pub(crate) struct Child {
    pub name: Excerpt,
    pub comment: Option<Rc<str>>,
    /// The child's type. `None` if it is faulty or not selected, and connections to it are then
    /// passed over.
    pub ty: Option<Rc<BlockType>>,
    /// The child's parameters, ordered by the index of their pin.
    pub parameters: Rc<[Parameter]>,
    /// The instance that already exists, if the child is one that a resource's network only refers
    /// to, such as a block of an application.
    pub mapped: Option<BlockId>,
}

impl Layout {
    /// A layout with its size counted. Children that are mapped to it have been counted where they
    /// stand.
    pub(super) fn new(children: Vec<Child>, links: Vec<Link>) -> Self {
        let events = links.iter().filter(|link| link.from.pin.kind == PinKind::Event).count();
        let mut size = Size::of_links(events, links.len() - events);
        for child in children.iter().filter(|child| child.mapped.is_none()) {
            let ty = child.ty.as_deref();
            let inside = ty.and_then(BlockType::layout).map_or(Size::default(), |inner| inner.size);
            let pins = ty.map_or(0, |ty| {
                ty.interface.inputs.len() + ty.interface.outputs.len() + ty.interface.data.len()
            });
            let whole = inside.plus(Size::of_block(pins, child.parameters.len()));
            size = size.plus(whole.below(&child.name.text));
        }
        Self { children, links, size }
    }
}

/// A block type with a concrete type for each pin, and its code checked against those types.
/// Instances whose generic pins have the same types share one variant.
pub struct Variant {
    /// The block type that this is a variant of.
    pub ty: Rc<BlockType>,
    /// The block's variables: its data pins in their order, then the internal ones.
    pub variables: Rc<StructType>,
    /// The checked code of each algorithm, in the order of [`Chart::algorithms`]. It is empty for a
    /// block without a chart.
    pub algorithms: Table<AlgorithmId, AlgorithmCode>,
    /// The checked conditions of the chart's transitions, which
    /// [`Transition::guard`](super::Transition::guard) indexes.
    pub guards: Table<GuardId, Rc<Routine>>,
    /// The variants of the internal blocks, in the order in which they stand at the end of
    /// `variables`.
    pub inner_blocks: Vec<Rc<Variant>>,
}

/// The code of an algorithm, ready to be translated.
pub enum AlgorithmCode {
    /// Structured Text, as a typed tree.
    St(Rc<Routine>),
    /// The user's own C, as it is written.
    C(Excerpt),
}

impl Variant {
    /// The name, the type and the initial value of one of the block's variables.
    pub fn variable(&self, id: VariableId) -> &Field {
        &self.variables.fields[id.index()]
    }
}
