//! Delays that serve another block over an adapter, as in `E_TimeOut` and `E_RTimeOut`.
//!
//! Once that block has sent STOP, no time-out of an earlier start may reach it. Where events are
//! queued, the STOP and the time-out could pass each other on the adapter connection. So the
//! block's requests are calls in every event default, and the time-out can be cancelled until the
//! task that enters the block starts. The time-out still takes all its turns in the queue.

use fun4_base::Duration;
use fun4_model::Delivery;
use fun4_network::{BlockId, ConnectionId, Entry, EntryId, Exit, ExitId, Network};
use rustc_hash::{FxHashMap, FxHashSet};

use super::arrivals::Arrivals;

/// The connections between the time-outs of a device and the blocks that they serve.
#[derive(Default)]
pub(crate) struct TimeOuts {
    /// The requests that are calls although the event default queues them.
    pub calls: FxHashSet<ConnectionId>,
    /// Those of `calls` that bring START to the composite of a delay, each with that delay.
    pub starts: FxHashMap<ConnectionId, BlockId>,
    /// The asynchronous connections over which an expiry travels to the block.
    pub hops: FxHashMap<ConnectionId, Hop>,
}

/// One task on the way of a time-out.
#[derive(Clone, Copy)]
pub(crate) struct Hop {
    pub timer: BlockId,
    /// Whether this task delivers the time-out. Those before it only pass it on.
    pub is_last: bool,
}

impl TimeOuts {
    /// Adds the connections of `timer`, if all its events are those of its composite's adapter.
    pub(super) fn add(&mut self, network: &Network, timer: BlockId, arrivals: &Arrivals) {
        let &[expiry] = network.leaving(Exit { block: timer, index: ExitId::EXPIRY }) else {
            return;
        };
        let border = network.connections[expiry].to;
        let requests = [EntryId::START, EntryId::STOP].map(|index| Entry { block: timer, index });
        let mut senders = (requests.iter().flat_map(|&entry| arrivals.at(entry)))
            .map(|&id| network.connections[id].from);
        let is_time_out = !network.blocks[border.block].is_held()
            && enters_adapter(network, border)
            && network.connections[expiry].after == Duration::ZERO
            && senders.all(|exit| exit.block == border.block && leaves_adapter(network, exit));
        if !is_time_out {
            return;
        }
        for request in requests {
            let calls = queued_requests(network, request, arrivals);
            let at_border = |id: &&ConnectionId| network.connections[**id].to.block == border.block;
            let starts = calls.iter().filter(|_| request.index == EntryId::START).filter(at_border);
            self.starts.extend(starts.map(|&id| (id, timer)));
            self.calls.extend(calls);
        }
        let mut hops = way_of_expiry(network, expiry);
        hops.retain(|&id| network.connections[id].delivery == Delivery::Async);
        let hop = |id| Hop { timer, is_last: hops.last() == Some(&id) };
        self.hops.extend(hops.iter().map(|&id| (id, hop(id))));
    }
}

/// Whether an entry belongs to an adapter, whose events are named `adapter.event`.
fn enters_adapter(network: &Network, entry: Entry) -> bool {
    network.blocks[entry.block].ty.entry(entry.index).name.contains('.')
}

/// Whether an exit belongs to an adapter.
fn leaves_adapter(network: &Network, exit: Exit) -> bool {
    network.blocks[exit.block].ty.exit(exit.index).name.contains('.')
}

/// The connections from adapters that lead to `request` and that only the event default queues.
/// A composite can hand the adapter on, so there can be several in a row.
fn queued_requests(network: &Network, request: Entry, arrivals: &Arrivals) -> Vec<ConnectionId> {
    let (mut open, mut seen, mut queued) = (vec![request], FxHashSet::default(), Vec::new());
    while let Some(entry) = open.pop() {
        for &id in arrivals.at(entry) {
            let connection = &network.connections[id];
            let is_queued = connection.delivery != Delivery::Sync;
            let stays_queued =
                is_queued && (connection.annotation.is_some() || network.crosses(id));
            if stays_queued || !leaves_adapter(network, connection.from) || !seen.insert(id) {
                continue;
            }
            let Exit { block, index } = connection.from;
            let sender = &network.blocks[block];
            if sender.sources.contains(&index) {
                continue;
            }
            queued.extend(is_queued.then_some(id));
            if !sender.is_held() {
                open.extend(sender.causes_of(index).map(|index| Entry { block, index }));
            }
        }
    }
    queued
}

/// `first`, and the adapter connections that follow it through the borders of composites.
fn way_of_expiry(network: &Network, first: ConnectionId) -> Vec<ConnectionId> {
    let next = |&id: &ConnectionId| {
        let Entry { block, index } = network.connections[id].to;
        let border = Some(&network.blocks[block]).filter(|border| !border.is_held())?;
        let exit = Exit { block, index: border.causes(index).next()? };
        let &[next] = network.leaving(exit) else { return None };
        let connection = &network.connections[next];
        let carries_number = connection.delivery != Delivery::Pend && !network.crosses(next);
        let is_immediate = connection.after == Duration::ZERO;
        (carries_number && is_immediate && enters_adapter(network, connection.to)).then_some(next)
    };
    let mut seen = FxHashSet::default();
    std::iter::successors(Some(first), next).take_while(|&id| seen.insert(id)).collect()
}
