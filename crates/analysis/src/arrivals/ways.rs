//! All that is known of the ways through the tasks before any time is.

use std::collections::BTreeSet;

use fun4_rtfm::{Program, Schedule, TaskId};

use crate::arrivals::effects::Effects;
use crate::arrivals::hops::{NodeId, ReleaseGraph};
use crate::arrivals::limits::{Limits, Preference, own_period};
use crate::arrivals::rate::Origin;

/// The tasks of the devices that are analysed together, and what limits their releases.
pub(crate) struct Ways<'a> {
    /// The effects of each device's functions.
    pub effects: Vec<Effects<'a>>,
    pub graph: ReleaseGraph,
    /// Up to three choices of limits. Each gives true bounds, and any can give the best ones.
    pub choices: Vec<Limits>,
}

impl<'a> Ways<'a> {
    pub fn of(programs: &[&'a Program], schedules: &[Schedule]) -> Self {
        let devices = programs.iter().zip(schedules);
        let effects: Vec<Effects<'a>> =
            devices.map(|(program, schedule)| Effects::of(program, schedule)).collect();
        let graph = ReleaseGraph::of(&effects);
        let first = Limits::of(&effects, schedules, &graph, Preference::LowRate, None);
        let mins = first.inlets.iter().filter(|(_, limit)| limit.origin == Origin::Min);
        let mins: BTreeSet<NodeId> = mins.map(|(inlet, _)| inlet.0).collect();
        // A task behind a `min` is no longer known to wait for its sender, which can cost more than
        // the lower rate gains. So one choice keeps only those that move baselines.
        let mut waiting = mins.clone();
        waiting.retain(|&node| {
            let (device, task) = graph.tasks[node];
            programs[device].tasks[task].waits_for_min
        });
        let mut choices = vec![first];
        for (preference, trusted) in
            [(Preference::SmallBurst, mins), (Preference::LowRate, waiting)]
        {
            let next = Limits::of(&effects, schedules, &graph, preference, Some(&trusted));
            if choices.iter().all(|known| known.inlets != next.inlets) {
                choices.push(next);
            }
        }
        Self { effects, graph, choices }
    }

    /// The tasks whose stated `min` gives them their rate, each with its device.
    pub fn counted_mins(&self) -> BTreeSet<(usize, TaskId)> {
        let limits = self.choices.iter().flat_map(|limits| &limits.inlets);
        let limited = limits.filter(|(_, limit)| limit.origin == Origin::Min);
        let mut tasks: BTreeSet<_> = limited.map(|(inlet, _)| self.graph.tasks[inlet.0]).collect();
        for root in &self.graph.roots {
            let period = own_period(&self.effects, root);
            let is_stated = |&(device, task): &(usize, TaskId)| {
                let min = self.effects[device].program.tasks[task].min;
                root.occurrences.recurrence.is_spontaneous()
                    && min.is_some_and(|min| min.nanos() > period)
            };
            tasks.extend(root.hops.iter().map(|hop| (hop.device, hop.task)).filter(is_stated));
        }
        tasks
    }
}
