//! The delays that must ignore a START between their expiry and its delivery.
//!
//! A delay normally takes such a START, since it has stopped running. In a pulse that goes wrong:
//! the request sets the latch and starts the delay, and then the old expiry resets the latch. The
//! delay now runs without a pulse, and cuts the next one short. So the delay of a pulse counts as
//! running until its latch has seen it expire.

use fun4_network::{Behaviour, Block, BlockId, Entry, Exit, ExitId, Network};
use fun4_platform::Builtin;
use rustc_hash::FxHashSet;

/// Where an event comes to inside a composite, if it is followed up to the latches.
#[derive(Default)]
struct Reach {
    /// Each latch, with whether the event sets it. Otherwise it resets it.
    latches: FxHashSet<(BlockId, bool)>,
    /// Whether the event also leaves the composite, or comes to a timer.
    goes_further: bool,
}

/// Whether `delay`, which stands in `composite` and is started by `starters`, times a pulse: its
/// expiry does nothing but switch a latch back that is switched together with the START.
pub(super) fn times_pulse(
    network: &Network,
    delay: BlockId,
    composite: &Block,
    starters: impl Iterator<Item = Exit>,
) -> bool {
    // The name decides, so a project's own copy of the library's type behaves as the built-in one.
    if composite.ty.namesake() == Some(Builtin::Pulse) {
        return true;
    }
    let inside = format!("{}.", composite.path);
    let expiry = reach(network, vec![Exit { block: delay, index: ExitId::EXPIRY }], &inside);
    let start =
        reach(network, starters.flat_map(|exit| along_with(network, exit)).collect(), &inside);
    !expiry.goes_further
        && expiry.latches.iter().any(|&(latch, sets)| start.latches.contains(&(latch, !sets)))
}

/// The exits that always occur together with `exit`, which is one of them.
fn along_with(network: &Network, exit: Exit) -> impl Iterator<Item = Exit> {
    let ty = &network.blocks[exit.block].ty;
    let is_split = ty.namesake() == Some(Builtin::Split);
    let indices = ty.exits().filter(move |&index| is_split || index == exit.index);
    indices.map(move |index| Exit { index, ..exit })
}

/// Follows the events of `open` through the blocks whose paths start with `inside`.
fn reach(network: &Network, mut open: Vec<Exit>, inside: &str) -> Reach {
    let (mut reach, mut seen) = (Reach::default(), FxHashSet::default());
    while let Some(exit) = open.pop() {
        let entries = network.leaving(exit).iter().map(|&id| network.connections[id].to);
        for entry in entries.filter(|&entry| seen.insert(entry)) {
            let block = &network.blocks[entry.block];
            if !block.path.starts_with(inside) || matches!(block.ty.behaviour, Behaviour::Timer(_))
            {
                reach.goes_further = true;
            } else if let Some(sets) = latch_input(network, entry) {
                reach.latches.insert((entry.block, sets));
            } else {
                let caused = block.causes(entry.index);
                open.extend(caused.map(|index| Exit { block: entry.block, index }));
            }
        }
    }
    reach
}

/// Whether `entry` is the `S` or the `R` of a block that has both. `None` for any other entry.
fn latch_input(network: &Network, entry: Entry) -> Option<bool> {
    let inputs = &network.blocks[entry.block].ty.interface.inputs;
    let position = |name: &str| inputs.position(|pin| pin.name.eq_ignore_ascii_case(name));
    let (set, reset) = (position("S")?, position("R")?);
    (entry.index == set || entry.index == reset).then_some(entry.index == set)
}
