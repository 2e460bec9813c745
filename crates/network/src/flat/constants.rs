//! The data inputs that hold the same value whenever an event arrives.

use fun4_st::Value;
use fun4_st::tree::ExprKind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Effect, Entry, Exit, Network};
use crate::types::Side;
use crate::{Behaviour, BlockId, EntryId, Role, VariableId};

/// For each entry, the exits that are connected to it. [`Network::constant_at_init`] builds this
/// index when it first needs it, and the caller keeps it between calls.
pub type Senders = FxHashMap<Entry, Vec<Exit>>;

impl Network {
    /// The value that the data input `pin` has whenever the block's first input event, its `INIT`,
    /// arrives. `None` if there is no such pin, or if its value is not known to be constant.
    /// `senders` is a cache: pass `None` at first, and the same variable to further calls.
    pub fn constant_at_init(
        &self,
        block: BlockId,
        pin: &str,
        senders: &mut Option<Senders>,
    ) -> Option<Value> {
        let pin = self.blocks[block].ty.interface.data.position(|data| data.name == pin)?;
        constant(self, vec![Entry { block, index: EntryId::INIT }], pin, senders)
    }
}

/// The value that a pin has whenever an event arrives at one of `entries`, which share one block.
///
/// A parameter of a composite reaches its parts only once the composite has sampled it. So it
/// counts if every way to the entries leads through an input that samples it, or if the value
/// before that is the same or zero: a timer does not start on zero.
pub(crate) fn constant(
    network: &Network,
    entries: Vec<Entry>,
    pin: VariableId,
    senders: &mut Option<Senders>,
) -> Option<Value> {
    let id = entries.first()?.block;
    let block = &network.blocks[id];
    let mut samples = block.samples.iter().filter(|sample| sample.pin == pin && !sample.is_inner);
    if network
        .stimuli
        .iter()
        .any(|stimulus| stimulus.block == id && !matches!(stimulus.effect, Effect::Fire { .. }))
    {
        return None;
    }
    let stated = block.initial.iter().rfind(|(index, _)| *index == pin).map(|(_, value)| value);
    let initial = stated.unwrap_or(&block.variant.as_ref()?.variable(pin).initial);
    let is_listed = block.ty.interface.inputs.values().any(|event| event.with.contains(&pin));
    let Some(sample) = samples.next().filter(|_| is_listed) else { return Some(initial.clone()) };
    let source = sample.assignment.operands()[1];
    let Some(reading) = sample.reading else { return source.value().cloned() };
    let wire = &network.wires[reading.wire];
    let composite = &network.blocks[wire.block];
    let is_input = composite.ty.interface.data[wire.pin].role == Role::Input;
    if !is_input || !composite.ty.is_composite() || !matches!(source.kind, ExprKind::Local(_)) {
        return None;
    }
    let inputs = &composite.ty.interface.inputs;
    let sampling = inputs.ids().filter(|&index| {
        inputs[index].with.contains(&wire.pin)
            || !composite.ty.interface.is_listed(Side::Input, wire.pin)
    });
    let sampling: Vec<Entry> = sampling.map(|index| Entry { block: wire.block, index }).collect();
    let value = constant(network, sampling.clone(), wire.pin, senders)?;
    let before = &wire.copies[reading.copy];

    let is_safe = *before == value
        || block.is_cycle() && before.is_zero()
        || always_after(network, entries, &sampling, wire.block, senders);
    is_safe.then_some(value)
}

/// Whether every way to `entries` inside `composite` starts at one of `sampling`.
fn always_after(
    network: &Network,
    mut entries: Vec<Entry>,
    sampling: &[Entry],
    composite: BlockId,
    senders: &mut Option<Senders>,
) -> bool {
    let senders = senders.get_or_insert_with(|| {
        let mut senders = Senders::default();
        network
            .connections
            .values()
            .for_each(|connection| senders.entry(connection.to).or_default().push(connection.from));
        senders
    });
    let mut seen: FxHashSet<Entry> = sampling.iter().copied().collect();
    while let Some(entry) = entries.pop() {
        if !seen.insert(entry) {
            continue;
        }
        if entry.block == composite {
            return false;
        }
        for exit in senders.get(&entry).into_iter().flatten() {
            let block = &network.blocks[exit.block];
            match block.ty.behaviour {
                Behaviour::Timer(_) => {
                    entries.push(Entry { block: exit.block, index: EntryId::START })
                }
                _ if block.sources.contains(&exit.index) => return false,
                _ => {
                    let causes = block.causes_of(exit.index);
                    entries.extend(causes.map(|index| Entry { block: exit.block, index }));
                }
            }
        }
    }
    true
}
