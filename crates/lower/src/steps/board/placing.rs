//! Puts a device's sources on the interrupts of its board, and refuses what the board cannot do.

use fun4_diagnostics::{Code, Excerpt};
use fun4_network::{Builtin, Exit};
use fun4_platform::Board;

use super::handlers;
use super::pin_checks::check_pins;
use super::spacing::space_interrupts;
use super::start_code::add_start_code;
use super::vectors::{Binding, Vectors};
use crate::facts::drivers::drives_pins;
use crate::facts::scope::Scope;
use crate::state::builder::Builder;
use crate::state::lowering::Lowering;
use crate::steps::cores::Isr;

/// In the simulator a board makes the same checks and has the same levels, but gets no handlers.
pub(crate) fn place_on(lowering: &mut Lowering<'_>, board: &Board, isrs: &[Isr]) {
    let (scope, network) = (lowering.scope, lowering.scope.network);
    let is_real = !scope.target.is_simulated();
    let (mut vectors, mut bindings) = (Vectors::of(board), Vec::new());
    for &(exit, ref name) in network.interrupts.iter().filter(|(exit, _)| scope.is_here(exit.block))
    {
        let Some(vector) = vectors.take(name, scope.diagnostics) else { continue };
        if is_real {
            handlers::bind(lowering, exit, vector);
        }
        bindings.push(Binding { exit, vector, name });
    }
    space_interrupts(lowering, &bindings);
    let mut bound_pins = bindings;
    bound_pins.retain(|binding| drives_pins(scope, binding.exit.block));
    if board.gpio.is_some() {
        check_pins(scope, board, &bound_pins);
    }
    if is_real {
        handlers::prepare_pins(lowering, board, &bound_pins);
    }
    for isr in isrs {
        place_isr(&mut lowering.builder, &mut vectors, isr);
    }
    add_start_code(&mut lowering.builder);
    lowering.builder.program.dispatchers = Some(vectors.into_dispatchers());
    refuse_files(scope, board);
    if is_real {
        poll_unbound_pins(lowering);
    }
}

fn place_isr(builder: &mut Builder<'_>, vectors: &mut Vectors<'_>, isr: &Isr) {
    let scope = builder.scope;
    let Some(name) = interrupt_of(scope, vectors.board, isr) else { return };
    let Some(vector) = vectors.take(&name, scope.diagnostics) else { return };
    if builder.program.interrupts.iter().any(|&(other, _)| other == vector) {
        let message = format!("`{name}` has another handler, and an ISR cannot share one");
        scope.diagnostics.add(Code::NotOnBoard, name.span, message, "bind each to its own");
    } else if !scope.target.is_simulated() {
        handlers::bind_isr(builder, isr, vector);
    }
}

/// The name of the interrupt that an ISR is bound to: by `[interrupts]`, or else by its own name,
/// with or without `_IRQHandler`. If there is none, that is reported.
fn interrupt_of(scope: Scope<'_>, board: &Board, isr: &Isr) -> Option<Excerpt> {
    let core = &scope.network.cores[isr.core];
    if let Some((_, stated)) = core.interrupts.iter().find(|(bound, _)| *bound == isr.definition) {
        return Some(stated.clone());
    }
    let name = &core.module.definitions[isr.definition].name;
    let interrupt = name.part(name.text.trim_end_matches("_IRQHandler"));
    if board.vector(&interrupt.text).is_some() {
        return Some(interrupt);
    }
    let message = format!(
        "`{name}` is bound to no interrupt of {}, so only a release or --trigger runs it",
        board.name
    );
    let help = "name it after its interrupt, or bind it under [interrupts]";
    scope.diagnostics.add(Code::NoInterrupts, name.span, message, help);
    None
}

fn refuse_files(scope: Scope<'_>, board: &Board) {
    let blocks = scope.blocks().iter().map(|&id| &scope.network.blocks[id]);
    for block in blocks.filter(|block| block.ty.builtin() == Some(Builtin::CsvWriter)) {
        let message = format!("`{}` writes a file, and {} has none", block.path, board.name);
        let help = "print the values with OUT_ANY_CONSOLE, or map the block to another device";
        scope.diagnostics.add(Code::NotOnBoard, block.span, message, help);
    }
}

/// Polls each input block whose event is connected and has no interrupt.
fn poll_unbound_pins(lowering: &mut Lowering<'_>) {
    let (scope, network) = (lowering.scope, lowering.scope.network);
    for &block in scope.blocks() {
        for exit in network.blocks[block].sources.iter().map(|&index| Exit { block, index }) {
            if drives_pins(scope, block)
                && !network.leaving(exit).is_empty()
                && network.interrupts.iter().all(|(bound, _)| *bound != exit)
            {
                handlers::poll(lowering, exit);
            }
        }
    }
}
