//! Which code implements a service block on a target: a driver of fun4, the user's C, or none.

use fun4_network::{Behaviour, BlockId, Builtin};
use fun4_rtfm::Driver;

use crate::facts::scope::Scope;

/// The built-in implementation of a service block, where the target has one.
pub(crate) fn driver(scope: Scope<'_>, block: BlockId) -> Option<Driver> {
    let ty = &scope.network.blocks[block].ty;
    if let Builtin::Pins { is_input, width } = ty.builtin()? {
        return scope.target.has_pins().then_some(Driver::Pins { width, is_input });
    }
    let party = ty.party()?;
    scope.target.has_channels().then_some(Driver::Channel { party, is_local: ty.is_local_party() })
}

/// Whether a block is an I/O block, and the target has a driver for its pins.
pub(crate) fn drives_pins(scope: Scope<'_>, block: BlockId) -> bool {
    matches!(driver(scope, block), Some(Driver::Pins { .. }))
}

/// Whether the program calls C for a service block: a driver, the user's C, or functions that the
/// user has yet to write.
pub(crate) fn is_linked(scope: Scope<'_>, id: BlockId) -> bool {
    let block = &scope.network.blocks[id];
    let (Behaviour::Service(service), None) = (&block.ty.behaviour, block.ty.core()) else {
        return false;
    };
    service.is_implemented
        || driver(scope, id).is_some()
        || !scope.target.silences_unimplemented() && block.is_traced
}
