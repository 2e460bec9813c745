//! The code that runs above all tasks on a board, in an interrupt or a poll, to fire a source.

use fun4_base::Duration;
use fun4_network::Exit;
use fun4_platform::Board;
use fun4_rtfm::{
    Expression, FunctionId, Instruction, SourceKind, Statement, TimerKind, identifier,
};
use rustc_hash::FxHashMap;

use super::start_code::has_start_function;
use super::vectors::Binding;
use crate::facts::drivers::drives_pins;
use crate::facts::urgency::Urgency;
use crate::state::builder::Builder;
use crate::state::lowering::Lowering;
use crate::steps::cores::Isr;

/// The nanoseconds between two polls of a pin whose connections state no `min`.
const POLLING_PERIOD: u64 = 10_000_000;

/// Makes an interrupt fire `exit`: through the block's own C if it has any, and else directly.
pub(super) fn bind(lowering: &mut Lowering<'_>, exit: Exit, vector: u32) {
    let (network, source) = (lowering.scope.network, lowering.source(exit, Urgency::default()));
    let handler = service_handler(lowering, exit).unwrap_or_else(|| {
        let signal = Instruction::Signal(source).into();
        lowering.builder.add_function("handle", &network.exit_name(exit), vec![signal])
    });
    let program = &mut lowering.builder.program;
    program.sources[source].handler = Some(handler);
    program.interrupts.push((vector, handler));
    if has_start_function(&network.blocks[exit.block].ty) {
        program.early_interrupts.push(source);
    }
}

/// Makes an interrupt release the task of an ISR. That task acknowledges the hardware, so the
/// interrupt stays disabled from the release until the task ends.
pub(super) fn bind_isr(builder: &mut Builder<'_>, isr: &Isr, vector: u32) {
    let name = &builder.scope.network.cores[isr.core].module.definitions[isr.definition].name;
    let body =
        vec![Instruction::HoldInterrupt(vector).into(), Instruction::Signal(isr.source).into()];
    let handler = builder.add_function("handle", &name.text, body);
    let program = &mut builder.program;
    program.sources[isr.source].handler = Some(handler);
    program.interrupts.push((vector, handler));
    program.held_interrupts.push((isr.task, vector));
    program.early_interrupts.push(isr.source);
}

/// Runs the handler of `exit` from a periodic timer, in place of an interrupt.
pub(super) fn poll(lowering: &mut Lowering<'_>, exit: Exit) {
    let Some(handler) = service_handler(lowering, exit) else { return };
    let polled = lowering.source(exit, Urgency::default());
    let (scope, builder) = (lowering.scope, &mut lowering.builder);
    let (block, name) = (&scope.network.blocks[exit.block], scope.network.exit_name(exit));
    let period = scope.stated_min(exit).unwrap_or(Duration::saturating(POLLING_PERIOD));
    let timer =
        builder.add_timer(block.path.clone(), TimerKind::Periodic, Some(period), block.span);
    let source = builder.add_source(name.clone(), handler, SourceKind::Timer(timer));
    builder.program.sources[source].handler = Some(handler);
    builder.program.spacings.insert(polled, period);
    let delay = Expression::duration(period);
    builder.at_startup("poll", name, vec![Statement::StartTimer { timer, source, delay }]);
}

/// Adds the function that has a block's C post `exit`. `None` if the block has no C.
fn service_handler(lowering: &mut Lowering<'_>, exit: Exit) -> Option<FunctionId> {
    let (scope, network) = (lowering.scope, lowering.scope.network);
    let service = lowering.services.known(&mut lowering.builder, exit.block);
    let service = service.filter(|service| service.is_implemented)?;
    let output = identifier(&network.blocks[exit.block].ty.exit(exit.index).name);
    let call =
        Instruction::HandleInterrupt { ty: service.symbol.clone(), output: output.as_str().into() }
            .into();
    service.bound.insert(output);
    let stated = network.handler_times.iter().find(|(handled, _)| *handled == exit);
    let time = Statement::Spend(stated.map(|&(_, time)| time).or(scope.default_time));
    let (name, body) = (network.exit_name(exit), lowering.with_self(exit.block, vec![time, call]));
    let function = lowering.builder.add_function("handle", &name, body);
    lowering.builder.program.functions[function].entry = Some(name.into());
    Some(function)
}

/// Tells each I/O block at start-up its path, so that a fault at `INIT` can name the block, and
/// tells those that are bound of their interrupt. `bindings` is in the order of the handlers.
pub(super) fn prepare_pins(lowering: &mut Lowering<'_>, board: &Board, bindings: &[Binding<'_>]) {
    let scope = lowering.scope;
    for &block in scope.blocks().iter().filter(|&&block| drives_pins(scope, block)) {
        let path = &scope.network.blocks[block].path;
        let naming = Instruction::NamePins(path.clone()).into();
        let body = lowering.with_self(block, vec![naming]);
        lowering.builder.at_startup("name", path.to_string(), body);
    }
    let last_on_vector: FxHashMap<u32, Exit> =
        bindings.iter().map(|binding| (binding.vector, binding.exit)).collect();
    for &Binding { exit, vector, .. } in bindings {
        let interrupt = board.pin_interrupts.keys().position(|&known| known == vector).unwrap_or(0);
        let has_follower = last_on_vector[&vector] != exit;
        let watch = Instruction::WatchPins { interrupt, has_follower }.into();
        let body = lowering.with_self(exit.block, vec![watch]);
        lowering.builder.at_startup("watch", scope.network.exit_name(exit), body);
    }
}
