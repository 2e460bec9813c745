//! The timers whose expiries can be cancelled: by a STOP, by a restart, or inside a composite.

use std::cell::OnceCell;
use std::rc::Rc;

use fun4_base::Duration;
use fun4_model::Delivery;
use fun4_network::{
    Behaviour, Block, BlockId, ConnectionId, Dispatcher, Entry, EntryId, Exit, ExitId, Follow,
    Network, TimerKind,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::arrivals::Arrivals;
use super::pulses;
use super::time_outs::TimeOuts;
use crate::facts::scope::Scope;

/// The timers of a device whose expiries can be cancelled. All others cost nothing more.
#[derive(Default)]
pub(crate) struct Expiries {
    pub timers: FxHashMap<BlockId, Cancellable>,
    pub time_outs: TimeOuts,
}

/// What is special about one timer whose expiries can be cancelled.
pub(crate) struct Cancellable {
    /// The path of the composite whose own blocks the expiry drives, with a dot at its end. The
    /// expiry is one step of that composite: no STOP splits it.
    pub composite: Option<Rc<str>>,
    /// Whether it is the delay of a [pulse](pulses), which runs until its expiry is delivered.
    pub times_pulse: bool,
}

/// The entries that the event of any source can come to. The search covers the whole network, so
/// all devices share it, and it runs only if one of them asks.
#[derive(Default)]
pub(crate) struct ReachedEntries(OnceCell<FxHashSet<Entry>>);

impl ReachedEntries {
    fn contains(&self, network: &Network, entry: Entry) -> bool {
        let search = || {
            let from_sources = (network.connections.values())
                .filter(|connection| {
                    network.blocks[connection.from.block].sources.contains(&connection.from.index)
                })
                .map(|connection| connection.to);
            network.reach(from_sources.collect(), Follow { timers: false, other_devices: true })
        };
        self.0.get_or_init(search).contains(&entry)
    }
}

impl Expiries {
    /// `arriving` has the connections that end on the device.
    pub fn of(scope: Scope<'_>, arriving: &[ConnectionId], reached: &ReachedEntries) -> Self {
        let (network, blocks) = (scope.network, scope.blocks());
        let is_kind = |id: BlockId, wanted: TimerKind| match network.blocks[id].ty.behaviour {
            Behaviour::Timer(kind) => kind == wanted,
            _ => false,
        };
        let has_stop: FxHashSet<BlockId> = (arriving.iter().map(|&id| network.connections[id].to))
            .filter(|entry| entry.index == EntryId::STOP && scope.is_timer(entry.block))
            .map(|entry| entry.block)
            .collect();
        let is_restartable = |id: BlockId| is_kind(id, TimerKind::RestartableDelay);
        let candidates: Vec<BlockId> = (blocks.iter().copied())
            .filter(|&id| has_stop.contains(&id) || is_restartable(id))
            .collect();
        // A sequencer runs its cycles itself, so they have no released expiries.
        if candidates.is_empty() || scope.dispatcher() == Dispatcher::Sequencer {
            return Self::default();
        }
        let composites: FxHashMap<&str, &Block> = (blocks.iter().map(|&id| &network.blocks[id]))
            .filter(|block| !block.is_held())
            .map(|block| (&*block.path, block))
            .collect();
        let arrivals = Arrivals::of(network, arriving);
        let mut expiries = Self::default();
        for timer in candidates {
            let driven = driven_composite(network, timer, &composites);
            let stop = Entry { block: timer, index: EntryId::STOP };
            if !(is_restartable(timer) || driven.is_some() || reached.contains(network, stop)) {
                continue;
            }
            let starts = arrivals.at(Entry { block: timer, index: EntryId::START });
            let times_pulse = is_kind(timer, TimerKind::Delay)
                && driven.is_some_and(|(_, composite)| {
                    let starters = starts.iter().map(|&id| network.connections[id].from);
                    pulses::times_pulse(network, timer, composite, starters)
                });
            let composite = driven.map(|(inside, _)| Rc::from(inside));
            // The analysis of a FIFO runtime counts on one job for each connection.
            if composite.is_none() && scope.dispatcher() == Dispatcher::Rtfm {
                expiries.time_outs.add(network, timer, &arrivals);
            }
            expiries.timers.insert(timer, Cancellable { composite, times_pulse });
        }
        expiries
    }
}

/// The innermost composite around a timer, if the expiry enters one of that composite's own blocks.
/// It comes with its path and a dot. `composites` has those of the device by their paths.
fn driven_composite<'a>(
    network: &'a Network,
    timer: BlockId,
    composites: &FxHashMap<&str, &'a Block>,
) -> Option<(&'a str, &'a Block)> {
    let path = &network.blocks[timer].path;
    let (inside, composite) = (path.rmatch_indices('.'))
        .find_map(|(dot, _)| Some((&path[..=dot], *composites.get(&path[..dot])?)))?;
    // A connection with `after` is left out: its event has left the timer, and only waits on its
    // way.
    let leaving = network.leaving(Exit { block: timer, index: ExitId::EXPIRY }).iter().copied();
    let immediate = leaving.filter(|&id| network.connections[id].after == Duration::ZERO);
    let entered = entered_blocks(network, &Vec::from_iter(immediate), Some(inside));
    let is_inside = |&block: &BlockId| network.blocks[block].path.starts_with(inside);
    entered.iter().any(is_inside).then_some((inside, composite))
}

/// The first block that each of the connections calls, past any borders of composites, and the
/// blocks inside `composite` that those call in turn.
pub(crate) fn entered_blocks(
    network: &Network,
    connections: &[ConnectionId],
    composite: Option<&str>,
) -> Vec<BlockId> {
    let local = connections.iter().filter(|&&id| !network.crosses(id));
    // Each entry comes with whether a block is held on the way to it.
    let mut open: Vec<(Entry, bool)> =
        local.map(|&id| (network.connections[id].to, false)).collect();
    let (mut seen, mut entered) = (FxHashSet::default(), Vec::new());
    while let Some((entry, is_behind_block)) = open.pop() {
        let block = &network.blocks[entry.block];
        let is_inside = composite.is_some_and(|composite| block.path.starts_with(composite));
        if is_behind_block && !is_inside || !seen.insert((entry, is_behind_block)) {
            continue;
        }
        entered.extend(block.is_held().then_some(entry.block));
        let calls = (block.causes(entry.index))
            .flat_map(|index| network.leaving(Exit { block: entry.block, index }))
            .map(|&id| &network.connections[id])
            .filter(|connection| connection.delivery == Delivery::Sync);
        open.extend(calls.map(|call| (call.to, is_behind_block || block.is_held())));
    }
    entered
}
