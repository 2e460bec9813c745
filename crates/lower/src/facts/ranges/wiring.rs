//! The network read backwards: who sends to an input, who writes a wire, and what stimuli do.

use fun4_base::Id;
use fun4_network::{
    Behaviour, BlockId, Effect, Entry, EntryId, Exit, ExitId, Network, Reading, WireId,
};
use fun4_st::Type;
use fun4_st::tree::{Expr, ExprKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::range::Range;

pub(super) struct Wiring<'a> {
    pub network: &'a Network,
    /// For each entry, the exits that are connected to it, each with the position of the
    /// connection among those of that exit.
    senders: FxHashMap<Entry, Vec<(Exit, usize)>>,
    /// The blocks that write each wire. Only the wire of an in-out variable has several.
    writers: FxHashMap<WireId, Vec<BlockId>>,
    /// The wires that are not [followed](Self::is_followed) because of one of their writers.
    opaque: FxHashSet<WireId>,
    triggered: FxHashMap<BlockId, Vec<ExitId>>,
    /// What `--set` stores in wires.
    pub set_wires: FxHashMap<Reading, Range>,
    /// What `--set` stores in the variables of blocks, by their indices.
    pub set_variables: FxHashMap<BlockId, FxHashMap<usize, Range>>,
}

/// Adds what the assignment of a stimulus stores to what is known under `key`.
fn note_set<K: Eq + std::hash::Hash>(known: &mut FxHashMap<K, Range>, key: K, assignment: &Expr) {
    let stored = match assignment.operands()[..] {
        [target, value] if target.operands().is_empty() => {
            value.value().map_or(Range::Any, |constant| Range::of(constant, &target.ty))
        }
        _ => Range::Any,
    };
    known.entry(key).and_modify(|range| *range = range.join(&stored)).or_insert(stored);
}

impl<'a> Wiring<'a> {
    pub fn of(network: &'a Network) -> Self {
        let (senders, writers, opaque, triggered, set_wires, set_variables) = Default::default();
        let mut wiring =
            Self { network, senders, writers, opaque, triggered, set_wires, set_variables };
        for (id, block) in network.blocks.iter() {
            for write in &block.writes {
                wiring.writers.entry(write.wire).or_default().push(id);
                let is_opaque = match block.ty.behaviour {
                    Behaviour::Composite(_) => false,
                    Behaviour::Chart(_) => network.wires[write.wire].ty == Type::BOOL,
                    _ => true,
                };
                wiring.opaque.extend(is_opaque.then_some(write.wire));
            }
            for (index, connections) in block.connections.iter() {
                for (position, &connection) in connections.iter().enumerate() {
                    let senders = wiring.senders.entry(network.connections[connection].to);
                    senders.or_default().push((Exit { block: id, index }, position));
                }
            }
        }
        for stimulus in &network.stimuli {
            let block = stimulus.block;
            match &stimulus.effect {
                Effect::Fire { output } => wiring.triggered.entry(block).or_default().push(*output),
                Effect::SetWire(wire, set) => note_set(&mut wiring.set_wires, *wire, set),
                Effect::SetVariable(set) => {
                    if let ExprKind::Member(index) = set.operands()[0].root().kind {
                        note_set(wiring.set_variables.entry(block).or_default(), index, set);
                    }
                }
            }
        }
        wiring
    }

    pub fn senders(&self, entry: Entry) -> &[(Exit, usize)] {
        self.senders.get(&entry).map_or(&[], Vec::as_slice)
    }

    pub fn writers(&self, wire: WireId) -> &[BlockId] {
        self.writers.get(&wire).map_or(&[], Vec::as_slice)
    }

    /// The exits of a block that `--trigger` fires.
    pub fn triggered(&self, block: BlockId) -> &[ExitId] {
        self.triggered.get(&block).map_or(&[], Vec::as_slice)
    }

    pub fn is_triggered(&self, exit: Exit) -> bool {
        self.triggered(exit.block).contains(&exit.index)
    }

    /// Whether the values of a wire are worked out. If not, it can hold anything.
    ///
    /// That is so for what services and other devices write. It is also so for a string, and for a
    /// BOOL that an algorithm gives. These seldom narrow a time, and following them would draw all
    /// the logic of a program into the analysis.
    pub fn is_followed(&self, id: WireId) -> bool {
        let wire = &self.network.wires[id];
        wire.original.is_none()
            && !matches!(wire.ty, Type::String { .. })
            && !self.opaque.contains(&id)
    }

    /// Whether an event is one that gives a chart its settings: the first input, which is `INIT`
    /// where there is one, or an input that samples more than BOOLs. The ranges before and after
    /// the first such event are kept apart.
    pub fn prepares(&self, entry: Entry) -> bool {
        let block = &self.network.blocks[entry.block];
        let mut samples = self.network.samples(entry);
        matches!(block.ty.behaviour, Behaviour::Chart(_))
            && (entry.index == EntryId::new(0) || samples.any(|it| it.assignment.ty != Type::BOOL))
    }
}
