//! The rounds in which jitters, responses and link delays are computed from each other.

use fun4_rtfm::{Priority, SourceKind};

use crate::arrivals::streams::{Hop, StreamId, Ways};
use crate::times::demand::Demands;
use crate::times::load::Jitter;
use crate::times::solver::Solver;
use crate::{Bound, NoBound};

/// The level at which only the kernel and the interrupt handlers run.
const ABOVE_ALL_TASKS: Priority = Priority(u32::MAX);

impl<'a> Solver<'a> {
    /// Computes jitters, responses and link delays in turn, until none of them changes.
    pub fn solved(devices: &'a [Demands<'a>], ways: &'a Ways<'a>) -> Self {
        let mut solver = Self::new(devices, ways);
        // With senders before their receivers, a chain of devices settles in a few rounds.
        let mut order: Vec<usize> = (0..devices.len()).collect();
        order.sort_by_key(|&device| solver.of_device[device].first().copied());
        let mut is_first_round = true;
        loop {
            let mut has_changed = false;
            for &device in &order {
                if solver.update_jitters(device) || is_first_round {
                    has_changed = true;
                    for &priority in devices[device].schedule.levels.iter().rev() {
                        solver.solve_level(device, priority);
                    }
                }
            }
            is_first_round = false;
            if !(solver.update_ports() || has_changed) {
                return solver;
            }
        }
    }

    /// The jitter of the jobs that `sender` releases by `hop`.
    fn jitter_behind(&self, sender: StreamId, hop: Hop) -> Result<Jitter, NoBound> {
        let transit = self.transit(hop)?;
        let (Jitter { drift, skew, .. }, sent) = (self.jitters[sender]?, self.time(sender)?);
        if hop.is_pend {
            return Ok(Jitter {
                drift: drift.saturating_add(sent),
                lateness: transit,
                skew: transit,
            });
        }
        let skew = skew.saturating_add(transit);
        Ok(Jitter {
            drift,
            lateness: sent.saturating_add(transit).saturating_sub(hop.offset).max(skew),
            skew,
        })
    }

    /// How long after its interrupt a handler can post, at most. The `min` of a source spaces its
    /// interrupts, but the baseline is the time of the post, so the baselines vary by this much.
    ///
    /// Handlers do not preempt each other. So a post lies within the busy window of all that runs
    /// above the tasks, which begins with a critical section of the kernel.
    fn interrupt_latency(&self, device: usize) -> Bound {
        if self.devices[device].program.target.board.is_none() {
            return Ok(0);
        }
        self.spend(self.of_device[device].len())?;
        self.busy_window(&self.level(device, ABOVE_ALL_TASKS)?)
    }

    /// Recomputes the jitters of a device's streams, and returns whether any has changed. A jitter
    /// that has no bound stays so.
    fn update_jitters(&mut self, device: usize) -> bool {
        let (program, mut has_changed) = (self.devices[device].program, false);
        let latency = self.interrupt_latency(device);
        for &id in &self.of_device[device] {
            let (stream, (_, source)) = (&self.streams[id], self.streams[id].source);
            let is_interrupt =
                stream.parent.is_none() && program.sources[source].kind == SourceKind::External;
            let drift = if is_interrupt {
                // Interrupts that are held up for a whole period merge into one.
                let period = stream.rate.ok().and_then(|rate| rate.period).unwrap_or(0);
                let held_up =
                    program.start_delay(source).map_or(period, |time| time.nanos().min(period));
                latency.map(|latency| latency.saturating_add(held_up))
            } else {
                Ok(0)
            };
            let jitter = self.transit(stream.hop).and_then(|transit| {
                let mut jitter =
                    self.jitters[id].and(match stream.parent.filter(|_| !stream.is_origin) {
                        Some(parent) => self.jitter_behind(parent, stream.hop),
                        None => {
                            drift.map(|drift| Jitter { drift, lateness: transit, skew: transit })
                        }
                    })?;
                for &(sender, hop) in &stream.returns {
                    jitter.lateness =
                        jitter.lateness.max(self.jitter_behind(sender, hop)?.lateness);
                }
                Ok(jitter)
            });
            has_changed |= std::mem::replace(&mut self.jitters[id], jitter) != jitter;
        }
        has_changed
    }
}
