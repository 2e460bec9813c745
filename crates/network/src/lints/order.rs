//! Where calls, which run depth first, and FORTE's queue, which runs breadth first, can disagree.

use std::collections::VecDeque;

use fun4_diagnostics::{Code, Diagnostic, Diagnostics};
use fun4_model::Delivery;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Behaviour, BlockId, ConnectionId, Entry, Exit, ExitId, Network, WireId};

/// The most entries that the searches of all forks may visit together. Each fork is searched by
/// itself, so a large network needs this limit.
const MOST_STEPS: usize = 200_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    Runs(BlockId),
    Reads(WireId),
    Writes(WireId),
}

impl Use {
    fn conflict(self) -> Self {
        match self {
            Self::Runs(_) => self,
            Self::Reads(wire) => Self::Writes(wire),
            Self::Writes(wire) => Self::Reads(wire),
        }
    }
}

pub(super) fn meeting_branches(network: &Network, diagnostics: &Diagnostics) {
    let mut budget = MOST_STEPS;
    for branches in network.blocks.ids().flat_map(|block| forks(network, block)) {
        // The greatest depth of each use in the branches so far.
        let mut earlier: FxHashMap<Use, (usize, ConnectionId)> = FxHashMap::default();
        for &branch in &branches {
            let uses = uses(network, network.connections[branch].to, &mut budget);
            let overtakes = |&(used, depth): &(Use, usize)| {
                earlier
                    .get(&used.conflict())
                    .filter(|(other, _)| *other > depth)
                    .map(|&(_, first)| (used, first))
            };
            if let Some((used, first)) = uses.iter().find_map(overtakes) {
                diagnostics.report(warning(network, used, first, branch));
                break;
            }
            for (used, depth) in uses {
                let known = earlier.entry(used).or_insert((depth, branch));
                *known = (*known).max((depth, branch));
            }
        }
    }
}

fn calls(network: &Network, exit: Exit) -> impl Iterator<Item = ConnectionId> + '_ {
    network
        .leaving(exit)
        .iter()
        .copied()
        .filter(|&id| network.connections[id].delivery == Delivery::Sync)
}

/// The forks of a block: each is a list of two or more calls that it makes one after the other. A
/// fork whose calls are all annotated is left out, since its order is taken to be meant.
fn forks(network: &Network, block: BlockId) -> Vec<Vec<ConnectionId>> {
    let ty = &network.blocks[block].ty;
    let sequences: Vec<Vec<ExitId>> = match &ty.behaviour {
        _ if !network.blocks[block].is_traced => Vec::new(),
        Behaviour::Chart(chart) => chart
            .ecc
            .states
            .values()
            .map(|state| state.actions.iter().filter_map(|action| action.output).collect())
            .collect(),
        _ => ty.exits().map(|exit| vec![exit]).collect(),
    };
    let calls = |exits: Vec<ExitId>| {
        exits.into_iter().flat_map(|index| calls(network, Exit { block, index })).collect()
    };
    let is_fork = |calls: &Vec<ConnectionId>| {
        calls.len() > 1 && calls.iter().any(|&id| network.connections[id].annotation.is_none())
    };
    sequences.into_iter().map(calls).filter(is_fork).collect()
}

/// The blocks and wires that the chain of calls from `start` uses, each with the number of events
/// that lead there. Each entry that is visited takes one from `budget`.
fn uses(network: &Network, start: Entry, budget: &mut usize) -> Vec<(Use, usize)> {
    let (mut open, mut seen, mut uses) =
        (VecDeque::from([(start, 0)]), FxHashSet::default(), Vec::new());
    while let Some((entry, depth)) = open.pop_front().filter(|_| *budget > 0) {
        *budget -= 1;
        let block = &network.blocks[entry.block];
        uses.push((Use::Runs(entry.block), depth));
        if !seen.insert(entry) {
            continue;
        }
        let sampled =
            block.samples.iter().filter(|sample| block.ty.entry(entry.index).carries(sample.pin));
        uses.extend(sampled.filter_map(|sample| Some((Use::Reads(sample.reading?.wire), depth))));
        for index in block.causes(entry.index) {
            let written =
                block.writes.iter().filter(|write| block.ty.exit(index).carries(write.pin));
            uses.extend(written.map(|write| (Use::Writes(write.wire), depth)));
            open.extend(
                calls(network, Exit { block: entry.block, index })
                    .map(|id| (network.connections[id].to, depth + 1)),
            );
        }
    }
    uses
}

fn warning(network: &Network, used: Use, first: ConnectionId, second: ConnectionId) -> Diagnostic {
    let place = match used {
        Use::Runs(block) => format!("the block `{}`", network.blocks[block].path),
        Use::Reads(wire) | Use::Writes(wire) => format!("the wire `{}`", network.wire_name(wire)),
    };
    let [first, second] = [first, second].map(|id| &network.connections[id]);
    let message = format!(
        "two branches of `{}` meet in {place}, in another order than in FORTE",
        network.blocks[first.from.block].path
    );
    let help = "annotate both `sync` if this order is meant; `--default-event async` gives FORTE's";
    Diagnostic::new(Code::OrderMatters, first.span(), message, help)
        .label(first.span(), "this branch gets there first in fun4")
        .label(second.span(), "this shorter one does in FORTE")
}
