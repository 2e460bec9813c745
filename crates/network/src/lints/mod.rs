//! What is legal in a network, but is most likely not meant.

mod charts;
mod order;

use std::rc::Rc;

use fun4_diagnostics::{Code, Diagnostics};
use rustc_hash::FxHashSet;

use crate::types::Side;
use crate::{Behaviour, BlockId, Exit, Follow, Network};

pub(crate) use charts::chart;

/// Reports what is legal in a network but most likely not meant: faults in charts, connected data
/// that no event carries, blocks that no source reaches, and branches that meet in another order
/// than in FORTE.
pub fn lint(network: &Network, diagnostics: &Diagnostics) {
    let mut types = FxHashSet::default();
    for (id, block) in
        network.blocks.iter().filter(|(_, block)| block.device.is_some() && block.is_traced)
    {
        if types.insert(Rc::as_ptr(&block.ty)) {
            chart(&block.ty, diagnostics);
        }
        uncarried_data(network, id, diagnostics);
    }
    unreached_blocks(network, diagnostics);
    order::meeting_branches(network, diagnostics);
}

fn uncarried_data(network: &Network, id: BlockId, diagnostics: &Diagnostics) {
    let block = &network.blocks[id];
    let interface = &block.ty.interface;
    let read = block
        .samples
        .iter()
        .filter(|sample| sample.reading.is_some())
        .map(|sample| (Side::Input, sample.pin));
    let written = block.writes.iter().map(|write| (Side::Output, write.pin));
    for (side, pin) in read
        .chain(written)
        .filter(|&(side, pin)| block.is_held() && !interface.is_listed(side, pin))
    {
        let (name, ty) = (&interface.data[pin].name, &block.ty.name);
        let verb = if side == Side::Input { "samples" } else { "writes" };
        let message = format!("`{}.{name}` is connected, but no event {verb} it", block.path);
        diagnostics.add(
            Code::NotCarried,
            block.span,
            message,
            format!("add `{name}` to the `With` of an event of `{ty}`"),
        );
    }
}

/// Warns of each block that no source reaches. A device without any source but its timers is passed
/// over, since it is taken to be driven from outside, by `--trigger`.
fn unreached_blocks(network: &Network, diagnostics: &Diagnostics) {
    let (mut fired, mut judged) = (Vec::new(), Vec::new());
    for device in network.devices.values() {
        let is_untimed =
            |block: &BlockId| !matches!(network.blocks[*block].ty.behaviour, Behaviour::Timer(_));
        let sources = |block: BlockId| {
            network.blocks[block].sources.iter().map(move |&index| Exit { block, index })
        };
        let before = fired.len();
        fired.extend(device.blocks.iter().copied().filter(is_untimed).flat_map(sources));
        if fired.len() > before {
            judged.extend(&device.blocks);
        } else {
            let exits = device.blocks.iter().flat_map(|&block| {
                network.blocks[block].ty.exits().map(move |index| Exit { block, index })
            });
            fired.extend(exits.filter(|exit| network.messages.contains_key(exit)));
        }
    }
    let first =
        fired.iter().flat_map(|&exit| network.leaving(exit)).map(|&id| network.connections[id].to);
    let entered = network
        .reach(first.collect(), Follow { timers: true, other_devices: true })
        .into_iter()
        .map(|entry| entry.block);
    let reached: FxHashSet<BlockId> = entered.chain(fired.iter().map(|exit| exit.block)).collect();
    let mut reported: Option<String> = None;
    for block in judged.into_iter().filter(|id| !reached.contains(id)).map(|id| &network.blocks[id])
    {
        let is_part = reported.as_ref().is_some_and(|whole| block.path.starts_with(whole));
        if block.is_traced && !is_part && !block.ty.interface.inputs.is_empty() {
            let message = format!("no source reaches `{}`, so it never runs", block.path);
            diagnostics.add(
                Code::UnreachedBlock,
                block.span,
                message,
                "connect an event to it, or remove it",
            );
            reported = Some(format!("{}.", block.path));
        }
    }
}
