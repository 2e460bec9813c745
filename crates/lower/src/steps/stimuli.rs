//! What `--set` and `--trigger` make happen.

use fun4_network::{self as network, BlockId, Effect, Exit};
use fun4_rtfm::{FunctionId, Stimulus};

use crate::facts::urgency::Urgency;
use crate::state::lowering::Lowering;

/// Adds the stimuli of the device's blocks. At one instant, values are set before events are fired.
pub(super) fn add_stimuli(lowering: &mut Lowering<'_>) {
    let scope = lowering.scope;
    let mut stimuli: Vec<&network::Stimulus> =
        scope.network.stimuli.iter().filter(|stimulus| scope.is_here(stimulus.block)).collect();
    stimuli.sort_by_key(|stimulus| (stimulus.at, matches!(stimulus.effect, Effect::Fire { .. })));
    for stimulus in stimuli {
        let function = function_for(lowering, stimulus.block, &stimulus.effect);
        lowering.builder.program.stimuli.push(Stimulus { at: stimulus.at, function });
    }
}

fn function_for(lowering: &mut Lowering<'_>, block: BlockId, effect: &Effect) -> FunctionId {
    let scope = lowering.scope;
    let (assignment, wire) = match effect {
        &Effect::Fire { output } => {
            let source = lowering.source(Exit { block, index: output }, Urgency::default());
            return lowering.builder.program.sources[source].function;
        }
        Effect::SetVariable(assignment) => (assignment, None),
        Effect::SetWire(reading, assignment) => {
            (assignment, Some(lowering.wire_variable(*reading)))
        }
    };
    let statement = lowering.builder.code.assignment(scope.variant(block), assignment, wire);
    let body = lowering.with_self(block, vec![statement]);
    lowering.builder.add_function("set", &scope.network.blocks[block].path, body)
}
