//! Where a device's events come from: start-up, timers and service blocks.

use fun4_base::Id;
use fun4_network::{Behaviour, BlockId, Exit, ExitId};
use fun4_platform::Purpose;
use fun4_rtfm::{Driver, ServiceInstance, SourceKind};

use crate::bodies::pending::write_pending;
use crate::facts::drivers::driver;
use crate::facts::scope::Scope;
use crate::facts::urgency::{Urgency, timer_inherits};
use crate::state::lowering::Lowering;

/// Adds a source for each output that occurs by itself, and lists the blocks that are written in C.
pub(super) fn add_sources(lowering: &mut Lowering<'_>) {
    let scope = lowering.scope;
    for &id in scope.blocks() {
        let block = &scope.network.blocks[id];
        for exit in block.sources.iter().map(|&index| Exit { block: id, index }) {
            // A delay that inherits gets a source from each START, and RTFM-core emits from tasks.
            let inherits = scope.is_timer(id) && timer_inherits(scope.network, exit);
            if !inherits && block.ty.core().is_none() {
                let source = lowering.source(exit, Urgency::default());
                if lowering.local_channels.is_listener(exit) {
                    lowering.builder.program.sources[source].kind = SourceKind::Local;
                } else if is_silent(scope, exit) {
                    lowering.builder.program.sources[source].kind = SourceKind::Manual;
                }
            }
        }
        add_service_instance(lowering, id);
    }
}

/// Whether an output of a built-in service block cannot occur. One that nothing is connected to is
/// not polled, so only an interrupt or the driver of the channels can fire it.
fn is_silent(scope: Scope<'_>, exit: Exit) -> bool {
    let ty = &scope.network.blocks[exit.block].ty;
    let lacks_own_c =
        matches!(&ty.behaviour, Behaviour::Service(service) if !service.is_implemented);
    lacks_own_c
        && ty.is_built_in()
        && scope.target.purpose != Purpose::Core
        && scope.network.leaving(exit).is_empty()
        && !scope.is_bound(exit)
        && !matches!(driver(scope, exit.block), Some(Driver::Channel { .. }))
}

/// Tells the C of a service block where the block is, and which functions fire its sources.
fn add_service_instance(lowering: &mut Lowering<'_>, id: BlockId) {
    if lowering.services.of(&mut lowering.builder, id).is_none() {
        return;
    }
    let sources = lowering.scope.network.blocks[id].sources.iter().map(|&index| {
        (index.index(), lowering.source(Exit { block: id, index }, Urgency::default()))
    });
    let instance =
        ServiceInstance { sources: sources.collect(), variable: lowering.block_variable(id) };
    if let Some(service) = lowering.services.known(&mut lowering.builder, id) {
        service.instances.push(instance);
    }
}

/// A delay that nothing starts is a source all the same, with nothing to inherit.
pub(super) fn add_idle_delays(lowering: &mut Lowering<'_>) {
    for &block in lowering.scope.blocks() {
        if lowering.scope.is_timer(block) && !lowering.agenda.has_timer(block) {
            lowering.source(Exit { block, index: ExitId::EXPIRY }, Urgency::default());
            write_pending(lowering);
        }
    }
}
