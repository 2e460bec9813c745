//! The sources of the programs in RTFM-core: `Reset`, `Idle` and the ISRs.

use fun4_rtfm::{ResourceKind, SourceId, SourceKind, Stimulus, TaskId};
use fun4_rtfm_core::{DefinitionId, Kind};

use crate::state::agenda::Instance;
use crate::state::builder::release_at_once;
use crate::state::cores::core_urgency;
use crate::state::lowering::Lowering;

/// An ISR of RTFM-core, which a board can bind to an interrupt.
pub(super) struct Isr {
    /// The index in the network's cores.
    pub core: usize,
    pub definition: DefinitionId,
    pub source: SourceId,
    /// The task that runs the ISR's body.
    pub task: TaskId,
}

/// Adds the sources and the orders of locks of each program on the device. Returns the ISRs.
pub(super) fn add_cores(lowering: &mut Lowering<'_>) -> Vec<Isr> {
    let Lowering { scope, cores, builder, agenda, .. } = lowering;
    let mut isrs = Vec::new();
    for (index, core) in scope.cores() {
        cores.add(builder, index);
        for (outer, inner, is_on_cycle) in &core.module.lock_orders {
            let [outer, inner] = [outer, inner]
                .map(|name| cores.resource(builder, index, name, ResourceKind::Named));
            builder.program.lock_orders.push((outer, inner, *is_on_cycle));
        }
        for (id, definition) in core.module.definitions.iter() {
            let is_reset = definition.kind == Kind::Reset;
            let instance = Instance {
                core: index,
                definition: id,
                urgency: core_urgency(definition.deadline, definition.priority),
                is_in_reset: is_reset,
                holds_block: is_reset,
            };
            let name = scope.core_name(index, &definition.name.text);
            if is_reset {
                let function = cores.function(builder, agenda, instance);
                builder.add_source(name, function, SourceKind::Startup);
            } else if matches!(definition.kind, Kind::Idle | Kind::Isr) {
                let is_isr = definition.kind == Kind::Isr;
                let task = cores.task(builder, agenda, instance, &name, definition.name.span);
                let function =
                    builder.add_function("core_fire", &name, vec![release_at_once(task)]);
                let kind = if is_isr { SourceKind::External } else { SourceKind::Startup };
                let source = builder.add_source(name, function, kind);
                isrs.extend(is_isr.then_some(Isr { core: index, definition: id, source, task }));
                let triggers = core.triggers.iter().filter(|(triggered, _)| *triggered == id);
                builder.program.stimuli.extend(triggers.map(|&(_, at)| Stimulus { at, function }));
            }
        }
    }
    builder.program.stimuli.sort_by_key(|stimulus| stimulus.at);
    isrs
}
