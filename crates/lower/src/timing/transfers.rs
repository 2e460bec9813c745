//! The time to move data and events between blocks, wires and messages.
//!
//! Each function gives `None` where the target counts that work as taking no time.

use fun4_base::Duration;
use fun4_network::{Entry, Exit, Wire, WireId};
use fun4_platform::{Transfer, Work};
use fun4_st::Type;

use crate::facts::scope::Scope;

/// How many numbers, characters and levels of a value an encoder visits, at most.
fn parts(ty: &Type) -> u64 {
    let inside = match ty {
        Type::Elementary(_) | Type::Enum(_) => 0,
        Type::String { capacity, .. } => u64::from(*capacity) + 1,
        Type::Array(array) => parts(&array.element).saturating_mul(array.length as u64),
        Type::Struct(structure) => {
            structure.fields.iter().map(|field| parts(&field.ty)).fold(0, u64::saturating_add)
        }
    };
    inside.saturating_add(1)
}

fn copied(ty: &Type) -> Transfer {
    Transfer { bytes: ty.size(), coded_parts: 0 }
}

/// The transfer of a value that is encoded, decoded or converted on the way.
fn coded(ty: &Type) -> Transfer {
    Transfer { bytes: ty.size(), coded_parts: parts(ty) }
}

fn to_each_copy(wire: &Wire) -> impl Iterator<Item = Transfer> {
    wire.copies.iter().map(|_| copied(&wire.ty))
}

fn sampled(scope: Scope<'_>, entry: Entry) -> impl Iterator<Item = Transfer> {
    scope.samples(entry).map(move |sample| {
        let ty = &scope.variant(entry.block).variable(sample.pin).ty;
        let wire = sample.reading.map(|reading| &scope.network.wires[reading.wire]);
        if wire.is_some_and(|wire| wire.ty != *ty) { coded(ty) } else { copied(ty) }
    })
}

fn written(scope: Scope<'_>, exit: Exit) -> impl Iterator<Item = Transfer> {
    scope.writes(exit).flat_map(move |write| to_each_copy(&scope.network.wires[write.wire]))
}

/// The time for an input event to sample its data.
pub(crate) fn sampling_time(scope: Scope<'_>, entry: Entry) -> Option<Duration> {
    scope.costs().copying_time(sampled(scope, entry))
}

/// The time for an output event to write its data to the wires.
pub(crate) fn writing_time(scope: Scope<'_>, exit: Exit) -> Option<Duration> {
    scope.costs().copying_time(written(scope, exit))
}

/// The time to copy the bulk data that an input event samples, and that its outputs write.
pub(crate) fn bulk_copying_time(scope: Scope<'_>, entry: Entry) -> Duration {
    let exits = scope.network.blocks[entry.block].causes(entry.index);
    let written = exits.flat_map(|index| written(scope, Exit { block: entry.block, index }));
    let bulk = sampled(scope, entry).chain(written).filter(Transfer::is_bulk);
    scope.costs().copying_time(bulk).unwrap_or_default()
}

/// The time for an output event to make the call or the release of each of its connections.
pub(crate) fn calling_time(scope: Scope<'_>, exit: Exit) -> Option<Duration> {
    scope.costs().time([Work::Calls(scope.network.leaving(exit).len())])
}

/// The time to copy what a source has posted into its block.
pub(crate) fn storing_time(scope: Scope<'_>, exit: Exit) -> Option<Duration> {
    let variant = scope.variant(exit.block);
    let pins = variant.ty.exit(exit.index).with.iter();
    scope.costs().copying_time(pins.map(|&pin| copied(&variant.variable(pin).ty)))
}

/// The time to encode, or to decode, a message that carries these wires.
pub(crate) fn coding_time(scope: Scope<'_>, wires: &[WireId]) -> Option<Duration> {
    let wires = wires.iter().map(|&wire| &scope.network.wires[wire]);
    let transfers = wires.flat_map(|wire| to_each_copy(wire).chain([coded(&wire.ty)]));
    scope.costs().time(transfers.map(Work::Transfer).chain([Work::MessageHeader]))
}
