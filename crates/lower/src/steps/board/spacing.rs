//! Keeps a bound interrupt to its `min`, where its output has `wait`.
//!
//! The tasks of such an output keep their `min` by themselves, but a contact that bounces would
//! still run the handler at any rate. So an interrupt that comes early is served, and then masked
//! until its turn. The controller remembers one that comes meanwhile.

use fun4_base::Duration;
use fun4_diagnostics::Code;
use fun4_rtfm::{Instruction, SourceKind, Statement, TimerKind};

use super::vectors::Binding;
use crate::facts::urgency::Urgency;
use crate::state::lowering::Lowering;

/// Spaces each of `bindings` that waits, and refuses one whose interrupt serves another too.
pub(super) fn space_interrupts(lowering: &mut Lowering<'_>, bindings: &[Binding<'_>]) {
    let (scope, network) = (lowering.scope, lowering.scope.network);
    for binding @ Binding { exit, vector, name } in bindings {
        let source = lowering.source(*exit, Urgency::default());
        let program = &lowering.builder.program;
        let tasks = program.released_by(program.sources[source].function);
        let waiting = tasks.iter().map(|&id| &program.tasks[id]).find(|task| task.waits_for_min);
        let Some(min) = waiting.and_then(|task| task.min) else { continue };
        match bindings.iter().find(|other| other.vector == *vector && other.exit != *exit) {
            Some(other) => {
                let [waits, shares] = [*exit, other.exit].map(|exit| network.exit_name(exit));
                let message =
                    format!("the `wait` of `{waits}` masks `{name}`, which `{shares}` needs too");
                let help = "bind it to an interrupt of its own; a pin that is not bound is polled \
                            once in its `min`";
                scope.diagnostics.add(Code::NotOnBoard, name.span, message, help);
            }
            None => space(lowering, binding, min),
        }
    }
}

/// Adds the timer that ends the masking, and starts it from the handler. The simulator has none.
fn space(lowering: &mut Lowering<'_>, &Binding { exit, vector, .. }: &Binding<'_>, min: Duration) {
    let (network, bound) = (lowering.scope.network, lowering.source(exit, Urgency::default()));
    let builder = &mut lowering.builder;
    let Some(handler) = builder.program.sources[bound].handler else { return };
    let (name, span) = (network.exit_name(exit), network.blocks[exit.block].span);
    let timer = builder.add_timer(name.as_str().into(), TimerKind::OneShot, Some(min), span);
    let enable = vec![Instruction::EnableInterrupt(vector).into()];
    let function = builder.add_function("enable", &name, enable);
    let source = builder.add_source(name, function, SourceKind::Timer(timer));
    let time = Statement::Overhead(builder.overheads().moving_an_alarm());
    let spacing = Instruction::SpaceInterrupt { vector, timer, source }.into();
    builder.program.functions[handler].body.splice(..0, [spacing, time]);
}
