//! The user's code that runs before time 0, while a board's interrupts are masked.
//!
//! It delays no task. But if it has started a peripheral, that one's first interrupt is served
//! late, and the second follows it sooner than `min`. So the analysis needs the time of such code.

use fun4_network::{Behaviour, BlockType};
use fun4_rtfm::StartCode;
use fun4_rtfm_core::Kind;

use crate::state::builder::Builder;

/// Whether the blocks of a type can start their peripheral before time 0.
pub(super) fn has_start_function(ty: &BlockType) -> bool {
    matches!(&ty.behaviour, Behaviour::Service(service) if service.is_implemented)
        && ty.core().is_none()
        && ty.interface.inputs.is_empty()
}

/// Lists the start code of the device that has a loop or a call, and so can take any time.
pub(super) fn add_start_code(builder: &mut Builder<'_>) {
    let (scope, program) = (builder.scope, &mut builder.program);
    if program.early_interrupts.is_empty() {
        return;
    }
    for &id in scope.blocks() {
        let block = &scope.network.blocks[id];
        if matches!(&block.ty.behaviour, Behaviour::Service(service) if service.may_start_slowly) {
            let time = scope.network.start_times.get(&id).copied();
            program.start_code.push(StartCode { name: format!("{}.start", block.path), time });
        }
    }
    for (index, core) in scope.cores() {
        for (id, definition) in core.module.definitions.iter() {
            if definition.kind == Kind::Reset && !definition.is_straight_line() {
                let mut times = core.times.iter();
                let stated = times.find(|(timed, resource, _)| *timed == id && resource.is_none());
                let name = scope.core_name(index, &definition.name.text);
                program.start_code.push(StartCode { name, time: stated.map(|&(.., time)| time) });
            }
        }
    }
}
