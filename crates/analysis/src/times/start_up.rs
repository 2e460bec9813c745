//! What belongs to start-up, and what cannot have begun while that lasts. Times are in nanoseconds.

use std::collections::{BTreeMap, BTreeSet};

use fun4_base::Table;
use fun4_rtfm::{ReleasePolicy, SourceId, SourceKind, TaskId};

use crate::arrivals::effects::Effects;
use crate::arrivals::limits::own_period;
use crate::arrivals::rate::Origin;
use crate::arrivals::steps::Effect;
use crate::arrivals::streams::{Stream, StreamId};
use crate::arrivals::ways::Ways;
use crate::times::demand::{Demands, Holders};

/// For this many cycles of a device, each has an [`Opening`] of its own.
const MOST_SINGLE_OPENINGS: usize = 16;
/// If the earliest times still fall after this many passes, they all count as 0.
const MOST_PASSES: usize = 16;

/// The instant at which start-up starts the first of some cycles. None of them ticks before that,
/// so what start-up has done until then cannot delay them.
pub(crate) struct Opening {
    pub cycles: BTreeSet<SourceId>,
    /// The streams of start-up that have begun by then, each with the most time that it has left.
    pub rests: BTreeMap<StreamId, u64>,
    /// The holders of the sections among all other streams.
    pub holders: Holders,
}

/// Start-up on one device.
pub(crate) struct DeviceStartUp {
    /// The holders of the sections among all tasks that run, and among those that run after start-up.
    pub holders: Holders,
    pub steady_holders: Holders,
    pub openings: Vec<Opening>,
}

/// Start-up on all devices.
pub(crate) struct StartUp {
    /// Whether a stream follows from the start of its device without any wait.
    pub is_part: Table<StreamId, bool>,
    /// The earliest baseline that each stream can have, from the start of its device.
    pub earliest: Table<StreamId, u64>,
    pub devices: Vec<DeviceStartUp>,
}

/// The streams that start each cycle, by its device and its source.
type Starters = BTreeMap<(usize, SourceId), Vec<StreamId>>;

impl StartUp {
    pub fn of(devices: &[Demands<'_>], ways: &Ways<'_>, streams: &Table<StreamId, Stream>) -> Self {
        let (mut is_part, mut starters) = (Table::default(), Starters::new());
        let mut of_device = vec![Vec::new(); devices.len()];
        for (id, stream) in streams.iter() {
            let (hop, (home, source)) = (stream.hop(), stream.source());
            let (program, effects) = (devices[hop.device].program, &ways.effects[hop.device]);
            let follows = match stream.parent() {
                Some(parent) => is_part[parent],
                None => {
                    stream.origin == Some(Origin::Source)
                        && devices[home].program.sources[source].kind == SourceKind::Startup
                        && !is_triggered(effects, source)
                }
            };
            let task = &program.tasks[hop.task];
            let ends = task.release_policy != ReleasePolicy::Background;
            is_part.push(follows && hop.is_direct && ends && stream.rate.is_ok());
            for &effect in effects.functions[task.function].counts.keys() {
                if let Effect::Cycle(cycle) = effect {
                    starters.entry((hop.device, cycle)).or_default().push(id);
                }
            }
            of_device[hop.device].push(id);
        }
        starters.retain(|&(device, cycle), _| !is_triggered(&ways.effects[device], cycle));
        let earliest = earliest(ways, streams, &starters);
        let mut start_up = Self { is_part, earliest, devices: Vec::new() };
        for (device, ids) in of_device.iter().enumerate() {
            let demands = &devices[device];
            let holders = |runs: &dyn Fn(StreamId) -> bool| {
                let running = ids.iter().filter(|&&id| runs(id));
                let tasks: BTreeSet<TaskId> = running.map(|&id| streams[id].hop().task).collect();
                demands.holders(|task| tasks.contains(&task))
            };
            let cycles = starters.iter().filter(|((at, _), _)| *at == device);
            let cycles: Vec<(SourceId, StreamId)> = cycles
                .filter_map(|(&cycle, all)| Some((cycle.1, start_up.only(cycle, all, streams)?)))
                .collect();
            let singles = cycles.chunks(1).filter(|_| cycles.len() > 1).take(MOST_SINGLE_OPENINGS);
            let opening = |cycles: &[(SourceId, StreamId)]| {
                let rests = rests(demands, streams, cycles);
                let holders = holders(&|id| !rests.contains_key(&id));
                Opening { cycles: cycles.iter().map(|&(cycle, _)| cycle).collect(), rests, holders }
            };
            let groups = [&cycles[..]].into_iter().filter(|all| !all.is_empty()).chain(singles);
            start_up.devices.push(DeviceStartUp {
                holders: holders(&|_| true),
                steady_holders: holders(&|id| !start_up.is_part[id]),
                openings: groups.map(opening).collect(),
            });
        }
        start_up
    }

    /// The one job of start-up that can start a cycle for the first time, if there is just one.
    fn only(
        &self,
        cycle: (usize, SourceId),
        starters: &[StreamId],
        streams: &Table<StreamId, Stream>,
    ) -> Option<StreamId> {
        let follows_tick = |id: StreamId| {
            let head = &streams[streams[id].head];
            head.origin == Some(Origin::Source) && head.source() == cycle
        };
        let first: Vec<StreamId> =
            starters.iter().copied().filter(|&id| !follows_tick(id)).collect();
        let &[only] = &first[..] else { return None };
        (self.is_part[only] && streams[only].rate.is_ok_and(|rate| rate.count == 1)).then_some(only)
    }
}

/// Whether a stimulus fires the source, which it can do at any time.
fn is_triggered(device: &Effects<'_>, source: SourceId) -> bool {
    let function = device.program.sources[source].function;
    device.program.stimuli.iter().any(|stimulus| stimulus.function == function)
}

/// What is left of the jobs that lead to all starts of `cycles`, when the first of those happens.
fn rests(
    demands: &Demands<'_>,
    streams: &Table<StreamId, Stream>,
    cycles: &[(SourceId, StreamId)],
) -> BTreeMap<StreamId, u64> {
    // For each stream on a way: how many of the starts lie behind it, and its effects toward those
    // that can happen before it has ended.
    let mut ways: BTreeMap<StreamId, (usize, BTreeSet<Effect>)> = BTreeMap::new();
    let priority = |id: StreamId| demands.schedule.priorities[streams[id].hop().task];
    for &(cycle, starter) in cycles {
        let (mut effect, mut lowest) = (Effect::Cycle(cycle), None);
        for id in std::iter::successors(Some(starter), |&id| streams[id].parent()) {
            let (starts, effects) = ways.entry(id).or_default();
            *starts += 1;
            effects.extend(lowest.is_none_or(|lowest| lowest > priority(id)).then_some(effect));
            effect = streams[id].hop().effect;
            lowest = Some(lowest.unwrap_or(priority(id)).min(priority(id)));
        }
    }
    ways.retain(|_, (starts, _)| *starts == cycles.len());
    let rest = |(id, (_, effects)): (StreamId, (usize, BTreeSet<Effect>))| {
        let task = streams[id].hop().task;
        let whole = demands.of_task(task).known;
        let rest = match demands.program.tasks[task].execution_time {
            _ if effects.is_empty() => 0,
            Some(_) => whole,
            None => (demands.work(task).rest_after(|effect| effects.contains(&effect)))
                .saturating_add(demands.overheads.dispatch.nanos()),
        };
        (id, rest.min(whole))
    };
    ways.into_iter().map(rest).collect()
}

/// The earliest baseline of each stream. A cycle ticks no sooner than one period after its start.
fn earliest(
    ways: &Ways<'_>,
    streams: &Table<StreamId, Stream>,
    starters: &Starters,
) -> Table<StreamId, u64> {
    let roots = ways.graph.roots.iter();
    let periods: BTreeMap<(usize, SourceId), u64> =
        roots.map(|root| (root.source, own_period(&ways.effects, root))).collect();
    let mut times = streams.map(|_| u64::MAX);
    for _ in 0..MOST_PASSES {
        let mut has_changed = false;
        for (id, stream) in streams.iter() {
            let of_feeders = stream.feeders.iter().map(|feeder| {
                let sent = match (feeder.sender, starters.get(&feeder.source)) {
                    // Devices start at different times.
                    _ if feeder.hop.message.is_some() => return 0,
                    (Some(sender), _) => times[sender],
                    (None, Some(starters)) => (starters.iter().map(|&starter| times[starter]))
                        .fold(u64::MAX, u64::min)
                        .saturating_add(periods[&feeder.source]),
                    (None, None) => 0,
                };
                sent.saturating_add(feeder.hop.offset)
            });
            let time = of_feeders.fold(u64::MAX, u64::min);
            has_changed |= std::mem::replace(&mut times[id], time) != time;
        }
        if !has_changed {
            return times;
        }
    }
    streams.map(|_| 0)
}
