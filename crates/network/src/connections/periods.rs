//! The constant times of timers, and the rule that a deadline is at most the inter-arrival time.

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostics};
use fun4_st::Value;
use fun4_st::tree::ExprKind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Behaviour, BlockId, Effect, Entry, EntryId, Exit, ExitId, Network, TimerKind, VariableId,
};

/// Finds the constant times of timers and of blocks in RTFM-core, gives the connections of each
/// cycle its period as their default `min` and deadline, and refuses deadlines above `min`.
///
/// `is_one_type` says that a type is checked by itself. A period of 0 is then no error, since the
/// real one may come from outside.
pub(crate) fn apply(network: &mut Network, is_one_type: bool, diagnostics: &Diagnostics) {
    let mut senders = None;
    for id in network.blocks.ids() {
        let block = &network.blocks[id];
        let (Behaviour::Timer(kind), Some(_), Some(_)) =
            (&block.ty.behaviour, block.device, &block.variant)
        else {
            continue;
        };
        let is_cycle = *kind == TimerKind::Cycle;
        let nanos = constant(
            network,
            vec![Entry { block: id, index: EntryId::START }],
            VariableId::DT,
            &mut senders,
        )
        .and_then(|value| value.integer());
        let delay = nanos.and_then(|nanos| Duration::from_nanos(nanos.max(0)));
        if is_cycle && delay == Some(Duration::ZERO) && !is_one_type {
            let message =
                format!("`{}` has no period above 0, so starting it is a fault", block.path);
            diagnostics.add(
                Code::NoPeriod,
                block.span,
                message,
                "give DT a parameter such as T#10ms",
            );
        }
        network.blocks[id].delay = delay;
        let Some(period) = delay.filter(|&delay| is_cycle && delay > Duration::ZERO) else {
            continue;
        };
        for &connection in &network.blocks[id].connections[ExitId::EXPIRY] {
            let connection = &mut network.connections[connection];
            if let (Some(min), Some(span)) =
                (connection.min.filter(|&min| min > period), connection.annotation)
            {
                let message = format!(
                    "`min {min}` is above the period of `{}`, which is {period}",
                    network.blocks[id].path
                );
                diagnostics.add(
                    Code::Deadline,
                    span,
                    message,
                    "remove `min`: a cycle has its period as that",
                );
            }
            connection.min = connection.min.or(Some(period));
            connection.deadline = connection.deadline.or(connection.min);
        }
    }
    for index in 0..network.cores.len() {
        let Some(block) = network.cores[index].block else { continue };
        let interface = &network.blocks[block].ty.interface;
        let time = |pin: VariableId| {
            let sampling =
                interface.inputs.ids().filter(|&event| interface.inputs[event].with.contains(&pin));
            let entries: Vec<Entry> = sampling.map(|index| Entry { block, index }).collect();
            let entries = if entries.is_empty() {
                vec![Entry { block, index: EntryId::INIT }]
            } else {
                entries
            };
            Some((
                pin,
                Duration::from_nanos(
                    constant(network, entries, pin, &mut senders)?.integer()?.max(0),
                )?,
            ))
        };
        network.cores[index].constants = interface.data.ids().filter_map(time).collect();
    }
    for (id, connection) in network.connections.iter() {
        if let (Some(deadline), Some(min)) = (connection.deadline, connection.min)
            && deadline > min
        {
            network.refuse_deadline(id, deadline, min, diagnostics);
        }
    }
}

impl Network {
    /// Reports that `deadline` is above `min`, the inter-arrival time of the connection `id`. The
    /// message calls the deadline inherited if the connection has none of its own.
    pub fn refuse_deadline(
        &self,
        id: crate::ConnectionId,
        deadline: Duration,
        min: Duration,
        diagnostics: &Diagnostics,
    ) {
        let connection = &self.connections[id];
        let kind = if connection.deadline.is_some() { "deadline" } else { "inherited deadline" };
        let message = format!(
            "the {kind} {deadline} of `{}` is above its inter-arrival time {min}",
            self.connection_name(id)
        );
        let span = connection.annotation.unwrap_or(connection.span());
        diagnostics.add(Code::Deadline, span, message, format!("write `before {min}` or less"));
    }
}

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
    let own = block.initial.iter().rfind(|(index, _)| *index == pin).map(|(_, value)| value);
    let initial = own.unwrap_or(&block.variant.as_ref()?.variable(pin).initial);
    let is_listed = block.ty.interface.inputs.values().any(|event| event.with.contains(&pin));
    let Some(sample) = samples.next().filter(|_| is_listed) else { return Some(initial.clone()) };
    let source = sample.assignment.operands()[1];
    let Some(reading) = sample.reading else { return source.value().cloned() };
    let wire = &network.wires[reading.wire];
    let composite = &network.blocks[wire.block];
    let is_input = composite.ty.interface.data[wire.pin].role == crate::Role::Input;
    if !is_input || !composite.ty.is_composite() || !matches!(source.kind, ExprKind::Local(_)) {
        return None;
    }
    let inputs = &composite.ty.interface.inputs;
    let sampling = inputs.ids().filter(|&index| {
        inputs[index].with.contains(&wire.pin)
            || !composite.ty.interface.is_listed(crate::types::Side::Input, wire.pin)
    });
    let sampling: Vec<Entry> = sampling.map(|index| Entry { block: wire.block, index }).collect();
    let value = constant(network, sampling.clone(), wire.pin, senders)?;
    let before = &wire.copies[reading.copy];
    let is_cycle = matches!(block.ty.behaviour, Behaviour::Timer(TimerKind::Cycle));
    let is_safe = *before == value
        || is_cycle && before.is_zero()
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
