//! The time from a source to the end of each chain of tasks, step by step where it crosses devices.

use std::collections::BTreeMap;

use fun4_base::Table;
use fun4_rtfm::{SourceId, TaskId};

use crate::Bound;
use crate::arrivals::streams::{Feeder, StreamId};
use crate::no_bound::worse;
use crate::times::load::plus;
use crate::times::solver::Solver;

/// The longest way from an occurrence of a source to the end of a task that releases nothing
/// further.
pub struct EndToEnd {
    /// The name of the source, which can be on another device.
    pub source: String,
    /// The last task of the chain.
    pub end: TaskId,
    /// The nanoseconds from the source's occurrence to the end of that task, at most.
    pub time: Bound,
    /// The tasks and links on the way, in order. It is empty for a chain within one device.
    pub steps: Vec<Step>,
}

/// One task or one link of a chain that crosses devices.
pub struct Step {
    /// The name of the task or the link.
    pub name: String,
    /// The name of the task's device, or `None` for a link.
    pub device: Option<String>,
    /// When the step is over at the latest, in nanoseconds from the source's occurrence.
    pub until: Bound,
}

/// Where a chain begins: at a source, or at a stream whose jobs can wait for their `min`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Start {
    Source(usize, SourceId),
    Waiting(StreamId),
}

/// The longest way from a start to a stream.
#[derive(Clone, Copy)]
struct Way {
    /// The nanoseconds from the start's occurrence to the stream's baseline.
    baseline: Bound,
    /// The index of the feeder by which it arrives.
    feeder: usize,
}

type Ways = Table<StreamId, BTreeMap<Start, Way>>;

impl Solver<'_> {
    /// The streams from a source to this one, by the first feeder of each.
    pub fn way_to(&self, id: StreamId) -> Vec<StreamId> {
        let mut way: Vec<StreamId> =
            std::iter::successors(Some(id), |&id| self.streams[id].feeders[0].sender).collect();
        way.reverse();
        way
    }

    pub fn source_name(&self, (home, source): (usize, SourceId)) -> &str {
        &self.devices[home].program.sources[source].name
    }

    /// The steps of the longest way from `start` to `end`, or none if it stays on one device.
    fn steps(&self, start: Start, end: StreamId, ways: &Ways) -> Vec<Step> {
        let feeder = |id: StreamId| &self.streams[id].feeders[ways[id][&start].feeder];
        let before = |&id: &StreamId| feeder(id).sender.filter(|_| start != Start::Waiting(id));
        let way: Vec<StreamId> = std::iter::successors(Some(end), before).collect();
        let (mut steps, mut until) = (Vec::new(), Ok(0));
        if way.iter().all(|&id| feeder(id).hop.message.is_none()) {
            return steps;
        }
        for &id in way.iter().rev() {
            let (hop, program) = (&feeder(id).hop, self.devices[feeder(id).hop.device].program);
            for &port in self.message(hop).into_iter().flat_map(|message| &message.route) {
                until = later(until, self.crossing(port));
                let name = program.exchange.topology.ports[port].name.clone();
                steps.push(Step { name, device: None, until });
            }
            until = later(ways[id][&start].baseline, self.time(id));
            let (name, device) = (self.task(id).name(), Some(program.name.clone()));
            steps.push(Step { name, device, until });
        }
        steps
    }

    /// The longest ways to a stream, from those to its senders. A chain goes once round a loop.
    fn ways_to(&self, id: StreamId, ways: &Ways) -> BTreeMap<Start, Way> {
        if self.task(id).waits_for_min {
            return [(Start::Waiting(id), Way { baseline: Ok(0), feeder: 0 })].into();
        }
        let mut longest: BTreeMap<Start, Way> = BTreeMap::new();
        for (index, feeder) in self.onward_feeders(id) {
            let step = plus(self.shift(feeder), Ok(feeder.hop.offset));
            let before: Vec<(Start, Bound)> = match feeder.sender {
                Some(sender) => ways[sender].iter().map(|(&at, way)| (at, way.baseline)).collect(),
                None => vec![(Start::Source(feeder.source.0, feeder.source.1), Ok(0))],
            };
            for (start, baseline) in before {
                let way = Way { baseline: later(baseline, step), feeder: index };
                let known = longest.entry(start).or_insert(way);
                if worse(known.baseline, way.baseline) != known.baseline {
                    *known = way;
                }
            }
        }
        longest
    }

    /// The feeders of a stream that do not close a loop, with their indices.
    fn onward_feeders(&self, id: StreamId) -> impl Iterator<Item = (usize, &Feeder)> {
        let feeders = self.streams[id].feeders.iter().enumerate();
        feeders.filter(|(index, feeder)| *index == 0 || !feeder.returns)
    }

    /// For each device, the chains that end there.
    pub fn chains(&self) -> Vec<Vec<EndToEnd>> {
        let streams = self.streams;
        let mut order: Vec<StreamId> = streams.ids().collect();
        order.sort_by_key(|&id| self.limits.loops[streams[id].node]);
        let (mut ways, mut is_end): (Ways, _) =
            (streams.map(|_| BTreeMap::new()), streams.map(|_| true));
        for id in order {
            ways[id] = self.ways_to(id, &ways);
            let senders = self.onward_feeders(id).filter_map(|(_, feeder)| feeder.sender);
            senders.for_each(|sender| is_end[sender] &= self.task(id).waits_for_min);
        }
        let mut worst: BTreeMap<_, (Bound, StreamId)> = BTreeMap::new();
        for (id, stream) in streams.iter().filter(|(id, _)| is_end[*id]) {
            for (&start, way) in &ways[id] {
                let time = later(way.baseline, self.time(id));
                let known = worst
                    .entry((stream.hop().device, start, stream.hop().task))
                    .or_insert((time, id));
                if worse(known.0, time) != known.0 {
                    *known = (time, id);
                }
            }
        }
        let mut chains: Vec<Vec<EndToEnd>> = self.devices.iter().map(|_| Vec::new()).collect();
        for ((device, start, end), (time, id)) in worst {
            let source = match start {
                Start::Source(home, source) => self.source_name((home, source)).to_owned(),
                Start::Waiting(stream) => self.task(stream).trigger.clone(),
            };
            let steps =
                if self.devices.len() > 1 { self.steps(start, id, &ways) } else { Vec::new() };
            chains[device].push(EndToEnd { source, end, time, steps });
        }
        chains
    }
}

/// `time` with `more` added. If neither has a bound, the reason is that of the later part.
fn later(time: Bound, more: Bound) -> Bound {
    plus(more, time)
}
