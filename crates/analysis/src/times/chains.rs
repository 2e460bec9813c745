//! The time from a source to the end of each chain of tasks, step by step where it crosses devices.

use std::collections::BTreeMap;

use fun4_base::Table;
use fun4_rtfm::TaskId;

use crate::Bound;
use crate::arrivals::streams::StreamId;
use crate::no_bound::worse;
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

fn sum(first: Bound, second: Bound) -> Bound {
    second.and_then(|second| Ok(first?.saturating_add(second)))
}

impl Solver<'_> {
    /// The streams from a source to this one.
    pub fn way_to(&self, id: StreamId) -> Vec<StreamId> {
        let mut way: Vec<StreamId> =
            std::iter::successors(Some(id), |&id| self.streams[id].parent).collect();
        way.reverse();
        way
    }

    pub fn source_name(&self, id: StreamId) -> &str {
        let (home, source) = self.streams[id].source;
        &self.devices[home].program.sources[source].name
    }

    fn steps(&self, end: StreamId, baselines: &Table<StreamId, Bound>) -> Vec<Step> {
        let (mut steps, mut until) = (Vec::new(), Ok(0));
        for id in self.way_to(end) {
            let (hop, program) =
                (self.streams[id].hop, self.devices[self.streams[id].hop.device].program);
            for &port in self.message(hop).into_iter().flat_map(|message| &message.route) {
                until = sum(until, self.crossing(port));
                steps.push(Step {
                    name: program.exchange.topology.ports[port].name.clone(),
                    device: None,
                    until,
                });
            }
            until = sum(baselines[id], self.time(id));
            steps.push(Step {
                name: program.tasks[hop.task].name(),
                device: Some(program.name.clone()),
                until,
            });
        }
        steps
    }

    /// For each device, the chains that end there.
    pub fn chains(&self) -> Vec<Vec<EndToEnd>> {
        let streams = self.streams;
        let (mut baselines, mut is_end): (Table<StreamId, Bound>, _) =
            (Table::default(), streams.map(|_| true));
        for stream in streams.values() {
            let before = stream.parent.map_or(Ok(0), |parent| {
                is_end[parent] = false;
                sum(baselines[parent], if stream.hop.is_pend { self.time(parent) } else { Ok(0) })
            });
            baselines.push(sum(before, Ok(stream.hop.offset)));
        }
        let mut worst: BTreeMap<_, (Bound, StreamId)> = BTreeMap::new();
        for (id, stream) in streams.iter().filter(|(id, _)| is_end[*id]) {
            let time = sum(baselines[id], self.time(id));
            let known = worst
                .entry((stream.hop.device, stream.source, stream.hop.task))
                .or_insert((time, id));
            if worse(known.0, time) != known.0 {
                *known = (time, id);
            }
        }
        let mut chains: Vec<Vec<EndToEnd>> = self.devices.iter().map(|_| Vec::new()).collect();
        for ((device, _, end), (time, id)) in worst {
            let steps =
                if streams[id].has_crossed { self.steps(id, &baselines) } else { Vec::new() };
            chains[device].push(EndToEnd {
                source: self.source_name(id).to_owned(),
                end,
                time,
                steps,
            });
        }
        chains
    }
}
