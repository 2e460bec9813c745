//! How late a server can answer.
//!
//! Its driver lets no new client in while the answer to the last one may still come.

use fun4_base::Duration;
use fun4_network::{Behaviour, BlockId, Entry, EntryId, Exit, ExitId, Network, Senders, TimerKind};
use rustc_hash::{FxHashMap, FxHashSet};

/// What is allowed for a wait whose length the model does not state, in nanoseconds.
const UNKNOWN_WAIT: u64 = 1_000_000_000;

/// How long after a request its answer can wait for a timer, a source or another device. That is 0
/// if only the tasks that `IND` starts lead to `RSP`, and `None` if nothing does.
pub(crate) fn answer_time(network: &Network, server: BlockId) -> Option<Duration> {
    let mut senders = Senders::default();
    let mut offsets = FxHashMap::<Entry, Duration>::default();
    for connection in network.connections.values() {
        senders.entry(connection.to).or_default().push(connection.from);
        if connection.after.nanos() > 0 {
            let longest = offsets.entry(connection.to).or_default();
            *longest = connection.after.max(*longest);
        }
    }
    // The search goes backwards from `RSP`, and adds up every delay that it meets.
    let mut open = vec![Entry { block: server, index: EntryId::RSP }];
    senders.get(&open[0])?;
    let (mut seen, mut delays, mut waits) = (FxHashSet::default(), Duration::default(), false);
    let mut cache = None;
    while let Some(entry) = open.pop() {
        if !seen.insert(entry) {
            continue;
        }
        if let Some(&offset) = offsets.get(&entry) {
            (delays, waits) = (delays.saturating_add(offset), true);
        }
        for &exit in senders.get(&entry).into_iter().flatten() {
            let block = &network.blocks[exit.block];
            let entry_at = |index| Entry { block: exit.block, index };
            waits |= block.device != network.blocks[server].device;
            match block.ty.behaviour {
                Behaviour::Timer(TimerKind::Cycle) => waits = true,
                Behaviour::Timer(_) => {
                    let time = network.constant_at_init(exit.block, "DT", &mut cache);
                    let time = time.and_then(|time| Duration::from_nanos(time.integer()?));
                    (delays, waits) = (delays.saturating_add(time.unwrap_or_default()), true);
                    open.push(entry_at(EntryId::START));
                }
                _ if block.sources.contains(&exit.index) => {
                    waits |= exit != Exit { block: server, index: ExitId::ARRIVAL };
                }
                _ => {
                    open.extend(block.causes_of(exit.index).map(entry_at));
                }
            }
        }
    }
    Some(delays.saturating_add(Duration::saturating(if waits { UNKNOWN_WAIT } else { 0 })))
}
