//! A second bound on the work in a busy window, where gates ration the jobs of their loops.
//!
//! The streams let every event go as far round a loop as it can. But all events together get only the
//! rounds that the [gate](crate::arrivals::gates) has left when the window begins, and those that are
//! earned within it.

use std::collections::BTreeMap;

use fun4_rtfm::Priority;

use crate::arrivals::gates::GateId;
use crate::arrivals::streams::StreamId;
use crate::times::families::Families;
use crate::times::load::{Load, Phase, plus};
use crate::times::solver::Solver;

impl Solver<'_> {
    /// Loads that cover the same work as `loads`, each of which comes with its anchor if it is a
    /// family. `None` if no gate rations any of that.
    pub fn rationed(
        &self,
        device: usize,
        priority: Priority,
        families: &Families,
        loads: &[(Option<StreamId>, Load)],
    ) -> Option<Vec<Load>> {
        if self.limits.gates.is_empty() || families.has_gaps {
            return None;
        }
        self.spend(self.of_device[device].len()).ok()?;
        let anchors: BTreeMap<StreamId, Load> =
            loads.iter().filter_map(|&(anchor, load)| Some((anchor?, load))).collect();
        let mut all = Vec::from_iter(loads.iter().filter(|at| at.0.is_none()).map(|at| at.1));
        // For each gate, the work that one round can release, by its effects and tasks.
        let mut rounds: BTreeMap<GateId, BTreeMap<_, u64>> = BTreeMap::new();
        for (id, stream) in self.streams_of(device) {
            let Some(member) = families.members[self.places[id]] else { continue };
            let Some(&family) = anchors.get(&member.anchor) else { continue };
            let (hop, time) = (stream.hop(), self.time_with_releases(id));
            if let Some(gate) = self.rationing(id) {
                let jobs =
                    self.limits.gates[gate].per_round[&hop.effect].saturating_mul(hop.per_effect);
                rounds
                    .entry(gate)
                    .or_default()
                    .insert((hop.effect, hop.task), time.saturating_mul(jobs));
            } else {
                let jobs =
                    self.family_load(families, member.anchor, priority, member.jobs).ok()?.time;
                all.push(Load { time: time.saturating_mul(jobs), ..family });
            }
        }
        for (&gate, times) in &rounds {
            let (gate, round) =
                (&self.limits.gates[gate], times.values().copied().fold(0, u64::saturating_add));
            all.push(Load { time: round.saturating_mul(gate.rounds), period: None, jitter: 0 });
            for &(node, earned) in &gate.earners {
                for &id in &self.of_task[node] {
                    let (rate, jitter) = (self.streams[id].rate.ok()?, self.jitters[id]);
                    // A job of the level that runs in the window has become ready in it.
                    let late =
                        if self.priority(id) >= priority { jitter.lateness } else { self.time(id) };
                    let jitter = rate.period.map_or(Ok(0), |_| plus(jitter.drift, late)).ok()?;
                    let time = round.saturating_mul(earned).saturating_mul(rate.count);
                    all.push(Load { time, period: rate.period, jitter });
                }
            }
        }
        (!rounds.is_empty()).then_some(all)
    }

    /// The share of a device's processor that the rationed loads of all priorities take. `None` if
    /// no gate rations any.
    pub fn rationed_share(&self, device: usize) -> Option<f64> {
        let lowest = self.devices[device]
            .schedule
            .levels
            .first()
            .filter(|_| !self.limits.gates.is_empty())?;
        let level = self.level(device, *lowest);
        let window = self.window(&level, Phase::Steady, 0).ok()?;
        let loads = self.rationed(device, *lowest, &level.families, &window.loads)?;
        Some(loads.iter().map(Load::share).sum())
    }

    /// The gate of which each job of a stream takes a round, at the instant when it becomes ready.
    fn rationing(&self, id: StreamId) -> Option<GateId> {
        let stream = &self.streams[id];
        let sender = self.streams[stream.parent().filter(|_| stream.hop().is_direct)?].node;
        let mut gates = self.limits.around.get(&stream.node)?.iter().copied();
        gates.find(|&gate| {
            self.limits.gates[gate].by_rounds.contains(&(sender, stream.hop().effect))
        })
    }
}
