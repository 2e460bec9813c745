//! What is legal in a network, but is most likely not meant.

mod charts;
mod order;

use std::rc::Rc;

use fun4_diagnostics::{Code, Diagnostics};
use rustc_hash::FxHashSet;

use crate::types::Side;
use crate::{Behaviour, BlockId, Entry, Exit, Network};

pub(crate) use charts::chart;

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
    for device in network.devices.values() {
        unreached_blocks(network, &device.blocks, diagnostics);
    }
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

/// A device without any source is driven from outside, by `--trigger`.
fn unreached_blocks(network: &Network, blocks: &[BlockId], diagnostics: &Diagnostics) {
    let is_timer =
        |block: BlockId| matches!(network.blocks[block].ty.behaviour, Behaviour::Timer(_));
    let sources = blocks.iter().filter(|&&block| !is_timer(block));
    let mut open: Vec<Exit> = sources
        .flat_map(|&block| {
            network.blocks[block].sources.iter().map(move |&index| Exit { block, index })
        })
        .collect();
    if open.is_empty() {
        return;
    }
    let mut reached: FxHashSet<BlockId> = open.iter().map(|exit| exit.block).collect();
    let mut entered: FxHashSet<Entry> = FxHashSet::default();
    while let Some(exit) = open.pop() {
        for entry @ Entry { block, index } in
            network.leaving(exit).iter().map(|&id| network.connections[id].to)
        {
            if entered.insert(entry) {
                reached.insert(block);
                let started = (is_timer(block) && index == 0).then_some(0);
                open.extend(
                    network.blocks[block]
                        .causes(index)
                        .chain(started)
                        .map(|index| Exit { block, index }),
                );
            }
        }
    }
    let mut reported: Option<String> = None;
    for block in blocks.iter().filter(|id| !reached.contains(id)).map(|&id| &network.blocks[id]) {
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
