//! The concrete type of each generic pin of each instance.
//!
//! An input takes the type of what feeds it, and an output the type that the algorithms assign to
//! it. Where neither says anything, the other inputs or the connected input decide.

use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_diagnostics::{Checked, Code, all};
use fun4_st::{Declared, Scope, Type};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::data::feeds::{Feed, Feeds};
use crate::data::packets;
use crate::instances::Instances;
use crate::types::Pin;
use crate::types::Side;
use crate::{BlockId, BlockType, Role, Types, VariableId, Variant};

/// The sweeps that a loop of pins gets, besides one for each pin up to 1000. Types only widen from
/// sweep to sweep, so a loop settles long before this.
const MOST_SWEEPS: usize = 32;

/// A data pin of one instance.
type InstancePin = (BlockId, VariableId);
/// The type of each data pin of a block, as far as it is known.
type Signature = Vec<Option<Type>>;

struct Solver<'a> {
    instances: &'a Instances,
    feeds: &'a Feeds,
    types: &'a Types,
    known: FxHashMap<InstancePin, Type>,
    /// For a generic output, the declared type of a concrete input that it is connected to.
    wanted: FxHashMap<InstancePin, Type>,
    inferred: FxHashMap<(*const BlockType, Signature), Signature>,
    /// For each output on which a communication block receives a value, `sent_by` has the input of
    /// the block that sends it, and `read_by` a generic input that reads it.
    sent_by: FxHashMap<InstancePin, InstancePin>,
    read_by: FxHashMap<InstancePin, InstancePin>,
}

/// The variant of each instance, or `None` for a subapplication and where there is a fault.
pub(crate) fn resolve(
    instances: &Instances,
    feeds: &Feeds,
    types: &Types,
) -> Table<BlockId, Option<Rc<Variant>>> {
    let mut solver = Solver {
        instances,
        feeds,
        types,
        known: FxHashMap::default(),
        wanted: FxHashMap::default(),
        inferred: FxHashMap::default(),
        sent_by: packets::senders(instances, feeds),
        read_by: FxHashMap::default(),
    };
    solver.solve();
    if !instances.is_one_type {
        return instances.all.ids().map(|block| solver.variant(block)).collect();
    }
    // When a generic type is checked by itself, it passes if its code suits some choice of types.
    let root = instances.all.ids().next();
    let inputs: Vec<(InstancePin, Vec<Type>)> =
        root.into_iter().flat_map(|root| solver.open_inputs(root)).collect();
    let choices =
        (0..inputs.iter().map(|(_, examples)| examples.len()).max().unwrap_or(0)).chain([0]);
    for choice in choices {
        solver.known = inputs
            .iter()
            .filter_map(|(pin, examples)| {
                Some((*pin, examples.get(choice).or(examples.first())?.clone()))
            })
            .collect();
        solver.solve();
        if instances.all.iter().all(|(block, instance)| {
            solver
                .signature(block)
                .is_none_or(|types| types.is_empty() || instance.ty.accepts(&types))
        }) {
            break;
        }
    }
    instances.all.ids().map(|block| solver.variant(block)).collect()
}

impl Solver<'_> {
    fn declared(&self, (block, pin): InstancePin) -> &Declared {
        &self.instances.all[block].ty.interface.data[pin].declared
    }

    fn generic_pins(&self, block: BlockId) -> impl Iterator<Item = (InstancePin, Role)> + '_ {
        let ty = &self.instances.all[block].ty;
        let pins = ty.interface.data.iter().filter(|(_, pin)| pin.is_generic() && !ty.is_subapp());
        pins.map(move |(index, pin)| ((block, index), pin.role))
    }

    fn open_inputs(&self, block: BlockId) -> Vec<(InstancePin, Vec<Type>)> {
        let inputs = self.generic_pins(block).filter(|(_, role)| *role != Role::Output);
        inputs
            .map(|(pin, _)| (pin, self.declared(pin).examples(self.types.string_capacity())))
            .collect()
    }

    fn feed(&self, (block, pin): InstancePin) -> Option<&Feed> {
        self.feeds[block].iter().find(|feed| feed.sink.variable() == pin && feed.members.is_empty())
    }

    fn type_of(&self, pin: InstancePin) -> Option<Type> {
        match self.declared(pin) {
            Declared::Concrete(ty, _) => Some(ty.clone()),
            _ => self.known.get(&pin).cloned(),
        }
    }

    /// Settles the pins in the order of their dependencies, and each loop of them together.
    fn solve(&mut self) {
        let mut graph: DiGraph<InstancePin, ()> = DiGraph::new();
        let pins = self.instances.all.ids().flat_map(|block| self.generic_pins(block));
        let nodes: FxHashMap<InstancePin, NodeIndex> =
            pins.map(|(pin, _)| (pin, graph.add_node(pin))).collect();
        let mut wanted = FxHashMap::default();
        for (block, feed) in
            self.feeds.iter().flat_map(|(block, feeds)| feeds.iter().map(move |feed| (block, feed)))
        {
            let Some(origin) = &feed.origin else { continue };
            let (from, to) =
                ((origin.terminal.0, origin.terminal.1.variable()), (block, feed.sink.variable()));
            match (nodes.get(&from), nodes.get(&to), self.declared(to)) {
                (Some(&source), Some(&reader), _) => {
                    graph.add_edge(reader, source, ());
                    if self.instances.all[from.0].ty.party().is_some() {
                        self.read_by.entry(from).or_insert(to);
                    }
                }
                (Some(_), _, Declared::Concrete(ty, _))
                    if origin.members.is_empty() && feed.members.is_empty() =>
                {
                    wanted.entry(from).or_insert_with(|| ty.clone());
                }
                _ => {}
            }
        }
        self.wanted = wanted;
        self.sent_by.retain(|pin, _| !self.wanted.contains_key(pin));
        for (&sender, node) in graph
            .node_indices()
            .filter_map(|node| Some((self.sent_by.get(&graph[node])?, node)))
            .collect::<Vec<_>>()
        {
            graph.add_edge(node, nodes[&sender], ());
        }
        for node in graph.node_indices() {
            let pin = graph[node];
            let is_wired =
                |pin: InstancePin| self.feed(pin).is_some_and(|feed| feed.origin.is_some());
            let is_output = self.instances.all[pin.0].ty.interface.data[pin.1].role == Role::Output;
            let inputs = self.generic_pins(pin.0).filter(|&(other, role)| {
                role != Role::Output && !is_wired(pin) && (is_output || is_wired(other))
            });
            for (input, _) in inputs {
                graph.add_edge(node, nodes[&input], ());
            }
        }
        let given: Vec<InstancePin> = self.known.keys().copied().collect();
        for group in petgraph::algo::kosaraju_scc(&graph) {
            let mut group: Vec<InstancePin> = group
                .into_iter()
                .map(|node| graph[node])
                .filter(|pin| !given.contains(pin))
                .collect();
            group.sort_unstable();
            self.sweep(&group);
            for &pin in &group {
                if !self.known.contains_key(&pin)
                    && let Some(ty) = self.last_resort(pin)
                {
                    self.known.insert(pin, ty);
                    self.sweep(&group);
                }
            }
        }
    }

    fn sweep(&mut self, group: &[InstancePin]) {
        for _ in 0..if group.len() == 1 { 1 } else { MOST_SWEEPS + group.len().min(1000) } {
            let mut changed = false;
            for &pin in group {
                if let Some(ty) = self.compute(pin) {
                    changed |= self.known.insert(pin, ty.clone()) != Some(ty);
                }
            }
            if !changed {
                return;
            }
        }
    }

    /// The type that a pin gets from its wire, or from a parameter that has a type of its own.
    fn fed_type(&self, pin: InstancePin) -> Option<Type> {
        let feed = self.feed(pin)?;
        let Some(origin) = &feed.origin else { return self.parameter_type(feed, None, true) };
        let whole = self.type_of((origin.terminal.0, origin.terminal.1.variable()))?;
        origin.members.iter().try_fold(whole, |whole, member| match whole {
            Type::Struct(structure) => {
                Some(structure.fields[structure.field(&member.text)?].ty.clone())
            }
            _ => None,
        })
    }

    fn parameter_type(
        &self,
        feed: &Feed,
        hint: Option<&Type>,
        must_be_typed: bool,
    ) -> Option<Type> {
        let (text, view) = feed.parameter.as_ref()?;
        let expression = view
            .expression(text, None, &Scope::default())
            .ok()
            .filter(|expression| !(must_be_typed && expression.is_untyped()))?;
        Some(match view.with_checker(|checker| checker.any_constant(&expression, hint)).ok()?.0 {
            // A literal's own length is no reason for a variant, nor a bound for what follows.
            Type::String { wide, capacity } => {
                Type::String { wide, capacity: capacity.max(self.types.string_capacity()) }
            }
            ty => ty,
        })
    }

    /// The common type of the block's other generic inputs, as far as `pin` admits them.
    fn peer_type(&self, pin: InstancePin) -> Option<Type> {
        let peers =
            self.generic_pins(pin.0).filter(|&(other, role)| other != pin && role != Role::Output);
        let types = peers.filter_map(|(other, _)| {
            self.fed_type(other)
                .or_else(|| self.known.get(&other).filter(|_| self.instances.is_one_type).cloned())
        });
        // Beside an array, a plain input is most likely one of its elements.
        let is_element = matches!(self.declared(pin), Declared::Generic(_))
            && self
                .generic_pins(pin.0)
                .any(|(other, _)| matches!(self.declared(other), Declared::OpenArray(_)));
        types
            .map(|ty| match ty {
                Type::Array(array) if is_element => array.element.clone(),
                ty => ty,
            })
            .filter(|ty| self.declared(pin).admits(ty))
            .reduce(|first, next| first.common(&next).unwrap_or(first))
    }

    fn compute(&mut self, pin: InstancePin) -> Option<Type> {
        let ty = &self.instances.all[pin.0].ty;
        if let Some(sender) = self.sent_by.get(&pin) {
            return self.known.get(sender).cloned();
        }
        if ty.interface.data[pin.1].role != Role::Output || ty.is_composite() {
            return self.fed_type(pin).or_else(|| {
                let is_wired = self.feed(pin).is_some_and(|feed| feed.origin.is_some());
                let peer = self.peer_type(pin);
                if is_wired { peer } else { self.literal_type(pin, peer) }
            });
        }
        let pins = ty.interface.data.iter().map(|(index, data)| match data.role {
            Role::Output if data.is_generic() => Some(None),
            _ => self.type_of((pin.0, index)).map(Some),
        });
        let pins: Signature = pins.collect::<Option<_>>()?;
        let inferred = self
            .inferred
            .entry((Rc::as_ptr(ty), pins))
            .or_insert_with_key(|(_, pins)| ty.infer(pins.clone()));
        let inferred = inferred[pin.1.index()].clone().map(|ty| match ty {
            Type::String { wide, capacity } if capacity > self.types.string_capacity() => {
                let inputs = self
                    .generic_pins(pin.0)
                    .filter(|(_, role)| *role != Role::Output)
                    .filter_map(|(input, _)| self.known.get(&input)?.text());
                Type::string(
                    wide,
                    inputs
                        .map(|(_, capacity)| capacity)
                        .fold(self.types.string_capacity().into(), usize::max),
                )
            }
            ty => ty,
        });
        inferred.filter(|ty| self.declared(pin).admits(ty))
    }

    /// The type of an unconnected input whose parameter is a literal without a type, or which has
    /// no parameter.
    fn literal_type(&self, pin: InstancePin, peer: Option<Type>) -> Option<Type> {
        let declared = self.declared(pin);
        let outputs = self.generic_pins(pin.0).filter_map(|(output, _)| self.wanted.get(&output));
        let hint = peer.or_else(|| outputs.into_iter().find(|ty| declared.admits(ty)).cloned());
        let Some(feed) = self.feed(pin).filter(|feed| feed.parameter.is_some()) else {
            let has_literal =
                |other: InstancePin| self.feed(other).is_some_and(|feed| feed.parameter.is_some());
            let others = self.generic_pins(pin.0).filter(|&(other, _)| has_literal(other));
            let mut types = others.filter_map(|(other, _)| self.literal_type(other, None));
            return hint.or_else(|| types.find(|ty| declared.admits(ty)));
        };
        let hints = hint
            .into_iter()
            .map(Some)
            .chain([None])
            .chain(declared.examples(self.types.string_capacity()).into_iter().map(Some));
        let mut types =
            hints.map_while(|hint| self.parameter_type(feed, hint.as_ref(), false)).peekable();
        let first = types.peek().cloned();
        types.find(|ty| declared.admits(ty)).or(first)
    }

    fn last_resort(&self, pin: InstancePin) -> Option<Type> {
        let declared = self.declared(pin);
        let wanted = self.wanted.get(&pin).filter(|ty| declared.admits(ty)).cloned();
        // Nothing reads or feeds the pin, so even a structure can be an empty one.
        let empty = Type::Struct(fun4_st::StructType::new("EMPTY".to_owned(), Vec::new()).into());
        let reader = self.read_by.get(&pin).copied().filter(|_| wanted.is_none());
        let beside_reader = reader.and_then(|reader| self.peer_type(reader));
        if reader.is_some() && beside_reader.is_none() && !self.instances.is_one_type {
            let name = self.instances.pin_name((pin.0, Pin::data(Side::Output, pin.1)));
            let message = format!(
                "nothing tells the type of `{name}`, so packets of any but a guessed one are dropped"
            );
            let help = "pass it through a block of that type, such as INT2INT";
            self.types.diagnostics().add(
                Code::GuessedType,
                self.instances.all[pin.0].span,
                message,
                help,
            );
        }
        wanted
            .or(beside_reader)
            .or_else(|| self.peer_type(pin))
            .or_else(|| declared.examples(self.types.string_capacity()).into_iter().next())
            .or(Some(empty))
    }

    fn signature(&self, block: BlockId) -> Option<Vec<Type>> {
        self.generic_pins(block).map(|(pin, _)| self.known.get(&pin).cloned()).collect()
    }

    fn admit(&self, pin: InstancePin, ty: &Type) -> Checked<()> {
        let declared = self.declared(pin);
        if declared.admits(ty) {
            return Ok(());
        }
        let instance = &self.instances.all[pin.0];
        let feed = self.feed(pin);
        let span = feed.and_then(|feed| {
            feed.origin
                .as_ref()
                .map(|origin| origin.span)
                .or(feed.parameter.as_ref().map(|(text, _)| text.span))
        });
        let side = if instance.ty.interface.data[pin.1].role == Role::Output {
            Side::Output
        } else {
            Side::Input
        };
        let name = self.instances.pin_name((pin.0, Pin::data(side, pin.1)));
        let message = format!("`{name}` takes `{declared}`, which `{ty}` is not");
        Err(self.types.diagnostics().add(
            Code::GenericType,
            span.unwrap_or(instance.span),
            message,
            "convert the value first",
        ))
    }

    fn variant(&self, block: BlockId) -> Option<Rc<Variant>> {
        let instance = &self.instances.all[block];
        let signature = self.signature(block).filter(|_| !instance.ty.is_subapp())?;
        all(self.generic_pins(block).zip(&signature).map(|((pin, _), ty)| self.admit(pin, ty)))
            .ok()?;
        // The text of a built-in block is not the user's, so the instance gets the message.
        if instance.ty.is_built_in()
            && !signature.is_empty()
            && !instance.ty.has_variant(&signature)
            && !instance.ty.accepts(&signature)
        {
            let pins = self
                .generic_pins(block)
                .zip(&signature)
                .filter(|((_, role), _)| *role != Role::Output);
            let pins: Vec<String> = pins
                .map(|((pin, _), ty)| {
                    format!("{} of `{ty}`", instance.ty.interface.data[pin.1].name)
                })
                .collect();
            // An input from a faulty block has only a stand-in for its type.
            let is_guessed = |(pin, role): (InstancePin, Role)| {
                role != Role::Output
                    && self
                        .feed(pin)
                        .is_none_or(|feed| feed.origin.is_none() && feed.parameter.is_none())
            };
            if self.types.diagnostics().verdict().is_err()
                && self.generic_pins(block).any(is_guessed)
            {
                return None;
            }
            let message = format!("`{}` cannot work on {}", instance.ty.name, pins.join(" and "));
            self.types.diagnostics().add(
                Code::GenericType,
                instance.span,
                message,
                "convert an input, so that the types fit each other",
            );
            return None;
        }
        instance.ty.variant(signature).ok()
    }
}
