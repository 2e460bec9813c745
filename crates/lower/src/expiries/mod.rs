//! Expiries that can be cancelled after their release.
//!
//! A timer that expires only releases tasks, so a STOP or a restart can run before they do. Those
//! tasks must then not run, or they undo what came with the STOP: the Q of an on-delay would rise
//! after its reset. So the kernel gives each expiry a number, which its jobs carry as their
//! argument, and each job first asks whether its number still counts. It asks inside the claim of
//! the blocks that it is about to enter, so no task that shares them can come in between.

mod pulses;
mod time_outs;

use std::rc::Rc;

use fun4_base::Duration;
use fun4_model::{Delivery, EventDefault};
use fun4_network::{
    Behaviour, Block, BlockId, ConnectionId, DeviceId, Dispatcher, Entry, EntryId, Exit, ExitId,
    Network, TimerKind,
};
use fun4_rtfm::{Baseline, Statement, TaskId, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use self::time_outs::{Hop, TimeOuts};
use crate::Lowering;
use crate::blocks::claim;
use crate::tasks::Urgency;

/// The size of an expiry's number.
const NUMBER_BYTES: u64 = 8;
/// The most instructions that one of the kernel's `RTFM_TIMER_*` macros takes on any board.
const QUESTION_INSTRUCTIONS: u64 = 100;
/// The heap of alarms has fewer levels than this, or it would not fit into any board's memory.
const MOST_ALARM_LEVELS: u64 = 20;

/// The timers of a device whose expiries can be cancelled. All others cost nothing more.
#[derive(Default)]
pub(crate) struct Expiries {
    timers: FxHashMap<BlockId, Cancellable>,
    time_outs: TimeOuts,
}

#[derive(Clone)]
struct Cancellable {
    /// The path of the composite whose own blocks the expiry drives, with a dot at its end. The
    /// expiry is one step of that composite: no STOP splits it.
    composite: Option<Rc<str>>,
    /// Whether it is the delay of a [pulse](pulses), which runs until its expiry is delivered.
    times_pulse: bool,
}

/// The connections that arrive at each entry of a device.
struct Arrivals(FxHashMap<Entry, Vec<ConnectionId>>);

impl Arrivals {
    fn of(network: &Network, arriving: &[ConnectionId]) -> Self {
        let mut entries: FxHashMap<Entry, Vec<ConnectionId>> = FxHashMap::default();
        for &id in arriving {
            entries.entry(network.connections[id].to).or_default().push(id);
        }
        Self(entries)
    }

    fn at(&self, entry: Entry) -> &[ConnectionId] {
        self.0.get(&entry).map_or(&[], Vec::as_slice)
    }
}

impl Expiries {
    pub(crate) fn of(network: &Network, device: DeviceId, arriving: &[ConnectionId]) -> Self {
        let blocks = &network.devices[device].blocks;
        let timer_kind = |id: BlockId| match network.blocks[id].ty.behaviour {
            Behaviour::Timer(kind) => Some(kind),
            _ => None,
        };
        let has_stop: FxHashSet<BlockId> = arriving
            .iter()
            .map(|&id| &network.connections[id])
            .filter(|connection| connection.to.index == EntryId::STOP)
            .map(|connection| connection.to.block)
            .filter(|&block| timer_kind(block).is_some())
            .collect();
        let is_restartable = |id: BlockId| timer_kind(id) == Some(TimerKind::RestartableDelay);
        let candidates: Vec<BlockId> = blocks
            .iter()
            .copied()
            .filter(|&id| has_stop.contains(&id) || is_restartable(id))
            .collect();
        // A sequencer runs its cycles itself, so they have no released expiries.
        if candidates.is_empty() || network.devices[device].dispatcher == Dispatcher::Sequencer {
            return Self::default();
        }
        let composites: FxHashMap<&str, &Block> = (blocks.iter().map(|&id| &network.blocks[id]))
            .filter(|block| !block.is_held())
            .map(|block| (&*block.path, block))
            .collect();
        let (reached, arrivals) = (reached_entries(network), Arrivals::of(network, arriving));
        let mut expiries = Self::default();
        for timer in candidates {
            let path = &network.blocks[timer].path;
            let driven = (path.rmatch_indices('.'))
                .find_map(|(dot, _)| Some((&path[..=dot], *composites.get(&path[..dot])?)))
                .filter(|&(inside, _)| {
                    let connections = Vec::from_iter(immediate_connections(network, timer));
                    let entered = entered_blocks(network, &connections, Some(inside));
                    entered.iter().any(|&block| network.blocks[block].path.starts_with(inside))
                });
            let starts = arrivals.at(Entry { block: timer, index: EntryId::START });
            let times_pulse = timer_kind(timer) == Some(TimerKind::Delay)
                && driven.is_some_and(|(_, composite)| {
                    let starters = starts.iter().map(|&id| network.connections[id].from);
                    pulses::times_pulse(network, timer, composite, starters)
                });
            let is_stopped = reached.contains(&Entry { block: timer, index: EntryId::STOP });
            if !(is_stopped || is_restartable(timer) || driven.is_some()) {
                continue;
            }
            let composite = driven.map(|(inside, _)| Rc::from(inside));
            // The analysis of a FIFO runtime counts on one job for each connection.
            if composite.is_none() && network.devices[device].dispatcher == Dispatcher::Rtfm {
                expiries.time_outs.add(network, timer, &arrivals);
            }
            expiries.timers.insert(timer, Cancellable { composite, times_pulse });
        }
        expiries
    }
}

/// The entries that the event of any source can come to.
fn reached_entries(network: &Network) -> FxHashSet<Entry> {
    let sources = network
        .blocks
        .iter()
        .flat_map(|(block, own)| own.sources.iter().map(move |&index| Exit { block, index }));
    let (mut open, mut reached) = (Vec::from_iter(sources), FxHashSet::default());
    while let Some(exit) = open.pop() {
        for to in network.leaving(exit).iter().map(|&id| network.connections[id].to) {
            if reached.insert(to) {
                let caused = network.blocks[to.block].causes(to.index);
                open.extend(caused.map(|index| Exit { block: to.block, index }));
            }
        }
    }
    reached
}

/// A connection with `after` is left out: its event has left the timer, and only waits on its way.
fn immediate_connections(network: &Network, timer: BlockId) -> impl Iterator<Item = ConnectionId> {
    let leaving = network.leaving(Exit { block: timer, index: ExitId::EXPIRY }).iter().copied();
    leaving.filter(|&id| network.connections[id].after == Duration::ZERO)
}

/// The first block that each of the connections calls, past any borders of composites, and the
/// blocks inside `composite` that those call in turn.
fn entered_blocks(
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

impl Lowering<'_> {
    /// The releases of a timer's expiry. `None` if nothing can cancel it.
    pub(crate) fn cancellable_releases(
        &mut self,
        exit: Exit,
        urgency: Urgency,
    ) -> Option<Vec<Statement>> {
        let network = self.network;
        let Cancellable { composite, .. } = self.expiries.timers.get(&exit.block)?.clone();
        let connections = network.leaving(exit);
        // Without annotations the tasks would follow each other at one priority, so one task that
        // makes all the calls keeps the order of events.
        let is_one_task = composite.is_some()
            && network.devices[self.device].dispatcher == Dispatcher::Rtfm
            && connections
                .iter()
                .all(|&id| network.connections[id].annotation.is_none() && !network.crosses(id));
        let groups = connections.chunks(if is_one_task { connections.len() } else { 1 });
        let releases = groups.map(|group| match network.connections[group[0]].after {
            Duration::ZERO => self.cancellable_release(group, composite.as_deref(), urgency),
            _ => self.release(group[0], urgency),
        });
        Some(releases.collect())
    }

    /// The release of the one task that takes an expiry over `connections`.
    fn cancellable_release(
        &mut self,
        connections: &[ConnectionId],
        composite: Option<&str>,
        sender: Urgency,
    ) -> Statement {
        let (network, first) = (self.network, connections[0]);
        let urgency = Urgency::of(&network.connections[first], sender);
        if let Some(&task) = self.tasks.get(&(first, urgency)) {
            return Statement::Release(task, Baseline::After(Duration::ZERO));
        }
        let only_hop = Hop { timer: network.connections[first].from.block, is_last: true };
        let Hop { timer, is_last } = *self.expiries.time_outs.hops.get(&first).unwrap_or(&only_hop);
        let task = self.task_without_body(first, urgency);
        // A job that releases another hands its argument on, so each hop knows the number.
        let symbol = self.c.names.global("expiry", &network.blocks[timer].path).into();
        self.program.tasks[task].argument =
            Some(Variable { ty: "uint64_t".into(), symbol, initial: None });
        self.largest_argument = self.largest_argument.max(NUMBER_BYTES);

        let delivery = connections.iter().flat_map(|&id| self.task_body(id, urgency)).collect();
        let is_shown = network.blocks[network.connections[first].from.block].is_traced;
        let trace = is_shown.then(|| Statement::code("RTFM_TRACE_CANCELLED();"));
        let question = if is_last { "RTFM_TIMER_DELIVERS" } else { "RTFM_TIMER_COUNTS" };
        let choice = self.ask(question, timer, delivery, trace.into_iter().collect());
        let entered = entered_blocks(network, connections, composite);
        let resources = entered.into_iter().filter_map(|block| self.block_resources[block]);
        self.program.functions[self.program.tasks[task].function].body =
            claim(resources.collect(), vec![choice]);
        Statement::Release(task, Baseline::After(Duration::ZERO))
    }

    fn task_without_body(&mut self, id: ConnectionId, urgency: Urgency) -> TaskId {
        let task = self.add_task(id, urgency, None);
        self.tasks.insert((id, urgency), task);
        task
    }

    /// What an asynchronous connection does if it joins a [time-out](time_outs) and the block that
    /// this serves. `None` for any other connection.
    pub(crate) fn time_out_delivery(
        &mut self,
        id: ConnectionId,
        sender: Urgency,
    ) -> Option<Vec<Statement>> {
        if self.expiries.time_outs.hops.contains_key(&id) {
            return Some(vec![self.cancellable_release(&[id], None, sender)]);
        } else if !self.expiries.time_outs.calls.contains(&id) {
            return None;
        }
        let mut statements = self.enter(self.network.connections[id].to, sender);
        let started = self.expiries.time_outs.starts.get(&id).copied();
        statements.extend(started.map(|timer| self.turn_of_start(id, timer, sender)));
        Some(statements)
    }

    /// Timers that are due at one instant expire in the order of their starts. A START that has
    /// become a call keeps its place in that order by a task, which runs when it would have arrived.
    fn turn_of_start(&mut self, id: ConnectionId, timer: BlockId, urgency: Urgency) -> Statement {
        let task = self.tasks.get(&(id, urgency)).copied().unwrap_or_else(|| {
            let (task, timer) = (self.task_without_body(id, urgency), self.timer(timer));
            let turn = format!("RTFM_TIMER_TAKE_TURN({});", self.program.timers[timer].symbol);
            // To move an alarm takes no longer than to release a job into the largest heap.
            let overheads = self.overheads();
            let levels = overheads.alarm_level.nanos().saturating_mul(MOST_ALARM_LEVELS);
            let time = overheads.release.saturating_add(Duration::saturating(levels));
            self.program.functions[self.program.tasks[task].function].body =
                vec![Statement::code(turn), Statement::Overhead(time)];
            task
        });
        Statement::Release(task, Baseline::After(Duration::ZERO))
    }

    /// What the START of a timer does, given the statement that starts it.
    pub(crate) fn start_unless_expiring(&mut self, timer: BlockId, start: Statement) -> Statement {
        if self.expiries.timers.get(&timer).is_some_and(|own| own.times_pulse) {
            return self.ask("RTFM_TIMER_IS_IDLE", timer, vec![start], Vec::new());
        }
        start
    }

    /// In FORTE, two timers that expire at one instant have both emitted before either event
    /// arrives. So where events take FORTE's order, one cannot cancel the other directly.
    pub(crate) fn spare_simultaneous_expiry(&mut self, id: ConnectionId) -> Option<Vec<Statement>> {
        let (network, connection) = (self.network, &self.network.connections[id]);
        let applies = network.settings.default_event == EventDefault::Async
            && matches!(network.blocks[connection.from.block].ty.behaviour, Behaviour::Timer(_))
            && self.expiries.timers.get(&connection.to.block)?.composite.is_none();
        let timer = applies.then(|| self.timer(connection.to.block))?;
        let spare = format!("RTFM_TIMER_SPARE({});", self.program.timers[timer].symbol);
        Some([Statement::code(spare)].into_iter().chain(self.question_time()).collect())
    }

    fn question_time(&self) -> Option<Statement> {
        Some(Statement::Overhead(self.program.board.as_ref()?.time_of(QUESTION_INSTRUCTIONS)))
    }

    /// A choice by a question to the kernel about a timer, with the time that asking takes.
    fn ask(
        &mut self,
        question: &str,
        timer: BlockId,
        mut if_so: Vec<Statement>,
        otherwise: Vec<Statement>,
    ) -> Statement {
        let timer = self.timer(timer);
        let condition = format!("{question}({})", self.program.timers[timer].symbol);
        // A choice counts as its longest arm, and `otherwise` takes no time.
        if_so.splice(..0, self.question_time());
        Statement::Choice { arms: vec![(condition.into(), if_so)], otherwise }
    }
}
