//! A block type, as far as it does not depend on generic types.

use std::cell::RefCell;
use std::rc::Rc;

use fun4_base::{Duration, Id, Table};
use fun4_diagnostics::{Checked, Code, Excerpt, Span, all};
use fun4_model::{self as model, Body, Category, Content, Definition, parse_duration};
use fun4_st::syntax::{Name, Unit};
use fun4_st::{Type, parse};
use rustc_hash::FxHashMap;

use super::names::Names;
use super::service::Service;
use super::{Action, Ecc, EventPin, Interface, Layout, Role, Types, Variant, View};
use crate::{AlgorithmId, EntryId, ExitId};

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

/// The built-in timers. Each is started by its input `START`, and takes its time from `DT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerKind {
    /// `E_CYCLE`, which fires once in every `DT` until it is stopped.
    Cycle,
    /// `E_DELAY`, which fires once after `DT`, and ignores a second `START` while it waits.
    Delay,
    /// `E_RDELAY`, a delay that a second `START` begins again.
    RestartableDelay,
}

/// The state machine and the code of a basic block, a simple block or a function.
pub struct Chart {
    /// The state machine, which decides what each input event does.
    pub ecc: Ecc,
    /// The algorithms in file order, which [`Action::algorithm`] indexes.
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
        Self { name: name.to_string(), span, interface, behaviour, causes, view, variants }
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

impl Types {
    pub(crate) fn block_type(&self, definition: &Rc<Definition>) -> Checked<Rc<BlockType>> {
        self.memoized(&self.0.blocks, (Rc::as_ptr(definition), 0), &definition.name, || {
            let view = self.view(&definition.namespace);
            let ty = match &definition.content {
                Content::Block(interface, body) => view.block(definition, interface, body)?,
                Content::Subapp(subapp) => {
                    view.subapp(&definition.name, &subapp.interface, &subapp.network, None)?
                }
                Content::Resource(network) => {
                    view.subapp(&definition.name, &model::Interface::default(), network, None)?
                }
                _ => return Err(self.refuse_content(definition)),
            };
            Ok(Rc::new(ty))
        })
    }
}

impl View {
    /// The type that an `FB` element names: a block type, or else a function.
    pub fn block_type_named(&self, name: &Excerpt) -> Checked<Rc<BlockType>> {
        let library = self.types.library();
        let mut found = [Category::Block, Category::Function, Category::Subapp].into_iter();
        let definition =
            found.find_map(|category| library.find(category, &name.text, &self.namespace));
        let definition = definition.unwrap_or_else(|| {
            library.require(Category::Block, &name.text, &self.namespace, name.span)
        });
        self.types.block_type(&definition?)
    }

    /// Resolves a subapplication. If `only` gives a path inside it, all that is not on that path is
    /// left out.
    pub fn subapp(
        &self,
        name: &Excerpt,
        interface: &model::Interface,
        network: &model::Network,
        only: Option<&str>,
    ) -> Checked<BlockType> {
        let interface = self.interface(interface)?;
        let layout = self.layout(network, &interface, only, Vec::new());
        Ok(BlockType::new(name, interface, Behaviour::Subapp(layout), self))
    }

    fn block(
        &self,
        definition: &Rc<Definition>,
        declared: &model::Interface,
        body: &Body,
    ) -> Checked<BlockType> {
        let (types, name) = (&self.types, &definition.name);
        for stray in declared.event_inputs.iter().flat_map(|event| &event.timing) {
            let help = "move it to the connection, or to the output event of the sender";
            types.diagnostics().add(
                Code::Annotation,
                stray.span,
                "an input event takes no timing",
                help,
            );
        }
        let interface = self.interface(declared)?;
        let behaviour = match body {
            Body::Basic(logic, ecc) => self.chart(logic, types.ecc(ecc, logic, &interface))?,
            Body::Simple(logic, states) => {
                self.chart(logic, self.simple_ecc(name.span, logic, states, &interface))?
            }
            Body::Function(_) => return self.function_block(definition, interface),
            Body::Composite(network) => {
                Behaviour::Composite(self.layout(network, &interface, None, Vec::new()))
            }
            Body::Service(transactions) => match (self.namespace.is_built_in, &*name.text) {
                (true, "E_RESTART") => Behaviour::Restart,
                (true, "E_CYCLE") => Behaviour::Timer(TimerKind::Cycle),
                (true, "E_DELAY") => Behaviour::Timer(TimerKind::Delay),
                (true, "E_RDELAY") => Behaviour::Timer(TimerKind::RestartableDelay),
                _ => {
                    let (service, causes) = types.service(
                        &interface,
                        transactions,
                        definition.path.with_extension("c"),
                    )?;
                    return Ok(BlockType {
                        causes,
                        ..BlockType::new(name, interface, Behaviour::Service(service), self)
                    });
                }
            },
        };
        Ok(BlockType::new(name, interface, behaviour, self))
    }

    fn simple_ecc(
        &self,
        span: Span,
        logic: &model::Logic,
        states: &[model::State],
        interface: &Interface,
    ) -> Checked<Ecc> {
        let by_name = Names::new("state", states.iter().map(|state| &state.name));
        let algorithms =
            Names::new("algorithm", logic.algorithms.iter().map(|algorithm| &algorithm.name));
        let reactions = all(interface.inputs.iter().map(|(index, event)| {
            if let Some(state) = by_name.find(&event.name) {
                return self.types.actions(&states[state], &algorithms, interface);
            }
            let named = algorithms.find(&event.name);
            let algorithm =
                named.or((logic.algorithms.len() == 1).then_some(0)).ok_or_else(|| {
                    let message =
                        format!("no algorithm has the name of the event `{}`", event.name);
                    self.types.diagnostics().add(
                        Code::UnknownName,
                        event.span,
                        message,
                        "add one, or use a basic block",
                    )
                })?;
            let output = [index.index(), 0]
                .map(ExitId::new)
                .into_iter()
                .find(|&output| interface.outputs.get(output).is_some());
            Ok(vec![Action { algorithm: Some(AlgorithmId::new(algorithm)), output }])
        }))?;
        Ok(Ecc::of_reactions(interface, span, reactions))
    }

    fn chart(&self, logic: &model::Logic, ecc: Checked<Ecc>) -> Checked<Behaviour> {
        let diagnostics = self.types.diagnostics();
        let unique =
            self.types.require_unique(logic.algorithms.iter().map(|algorithm| &algorithm.name));
        let algorithms = all(logic.algorithms.iter().map(|algorithm| {
            let source = match &algorithm.language {
                Some(language) if language.is("C") => Ok(Source::C(algorithm.text.clone())),
                _ => self.unit(algorithm).map(Rc::new).map(Source::St),
            };
            let execution_time =
                algorithm.execution_time.as_ref().map(|text| parse_duration(text, diagnostics));
            Ok(Algorithm {
                name: algorithm.name.to_string(),
                execution_time: execution_time.transpose()?,
                source,
            })
        }));
        let methods = logic.methods.iter().map(|method| self.unit(method).map(Rc::new)).collect();
        let blocks = all(logic.blocks.iter().filter_map(|block| match &block.kind {
            model::InstanceKind::Block(ty) => {
                Some(self.block_type_named(ty).map(|ty| (block.name.clone(), ty)))
            }
            _ => None,
        }));
        let (variables, constants) = (logic.variables.clone(), logic.constants.clone());
        unique?;
        Ok(Behaviour::Chart(Chart {
            ecc: ecc?,
            algorithms: algorithms?.into(),
            methods,
            variables,
            constants,
            blocks: blocks?,
        }))
    }

    fn unit(&self, algorithm: &model::Algorithm) -> Checked<Unit> {
        let diagnostics = self.types.diagnostics();
        if let Some(language) = &algorithm.language {
            let message =
                format!("`{}` is written in {language}, which is not supported", algorithm.name);
            return Err(diagnostics.add(
                Code::Unsupported,
                language.span,
                message,
                "write it in Structured Text, or an algorithm in C",
            ));
        }
        parse::unit(
            Name { value: algorithm.name.to_string(), span: algorithm.name.span },
            &algorithm.text,
            diagnostics,
        )
    }

    /// The block type for a function that stands in a network. Its one algorithm calls the
    /// function.
    fn function_block(
        &self,
        definition: &Rc<Definition>,
        interface: Interface,
    ) -> Checked<BlockType> {
        let (view, name) = (self.types.function_file(definition)?, &definition.name);
        let named = interface.data.values().filter(|pin| !pin.name.is_empty());
        let arguments = named.map(|pin| {
            format!("{0} {1} {0}", pin.name, if pin.role == Role::Output { "=>" } else { ":=" })
        });
        let has_result = interface.data.values().any(|pin| pin.name.is_empty());
        let target = if has_result { format!("{name} := ") } else { String::new() };
        let call = Excerpt::verbatim(
            &format!("{target}{name}({});", arguments.collect::<Vec<_>>().join(", ")),
            name.span,
        );
        let source = parse::unit(
            Name { value: "fun4_call".to_owned(), span: name.span },
            &call,
            self.types.diagnostics(),
        );
        let mut algorithms = Table::default();
        let call = algorithms.push(Algorithm {
            name: "call".to_owned(),
            execution_time: None,
            source: source.map(Rc::new).map(Source::St),
        });
        let output = interface.outputs.ids().next();
        let reactions = interface
            .inputs
            .values()
            .map(|_| vec![Action { algorithm: Some(call), output }])
            .collect();
        let ecc = Ecc::of_reactions(&interface, name.span, reactions);
        let chart = Chart {
            ecc,
            algorithms,
            methods: Vec::new(),
            variables: Vec::new(),
            constants: Vec::new(),
            blocks: Vec::new(),
        };
        Ok(BlockType::new(name, interface, Behaviour::Chart(chart), &view))
    }
}
