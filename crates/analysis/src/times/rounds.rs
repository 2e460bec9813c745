//! The rounds in which jitters, responses and link delays are computed from each other.

use fun4_rtfm::Priority;

use crate::Bound;
use crate::arrivals::limits::Limits;
use crate::arrivals::streams::Streams;
use crate::arrivals::ways::Ways;
use crate::times::demand::Demands;
use crate::times::load::Phase;
use crate::times::solver::Solver;

/// The level at which only the kernel and the interrupt handlers run.
const ABOVE_ALL_TASKS: Priority = Priority(u32::MAX);

impl<'a> Solver<'a> {
    /// Computes jitters, responses and link delays in turn, until none of them changes.
    pub fn solved(
        devices: &'a [Demands<'a>],
        ways: &'a Ways<'a>,
        limits: &'a Limits,
        streams: &'a Streams,
    ) -> Self {
        let mut solver = Self::new(devices, ways, limits, streams);
        // With senders before their receivers, a chain of devices settles in a few rounds.
        let mut order: Vec<usize> = (0..devices.len()).collect();
        order.sort_by_key(|&device| solver.of_device[device].first().copied());
        let mut is_stale = vec![true; devices.len()];
        loop {
            let mut has_changed = false;
            for &device in &order {
                if solver.update_jitters(device) || is_stale[device] {
                    (has_changed, is_stale[device]) = (true, false);
                    for &priority in &devices[device].schedule.levels {
                        is_stale[device] |= solver.solve_level(device, priority);
                    }
                }
            }
            if !(solver.update_ports() || has_changed) {
                return solver;
            }
        }
    }

    /// How long after its interrupt a handler can post, at most.
    ///
    /// Handlers do not preempt each other. So a post lies within the busy window of all that runs
    /// above the tasks, which begins with a critical section of the kernel.
    pub fn interrupt_latency(&self, device: usize) -> Bound {
        if self.devices[device].program.target.board.is_none() {
            return Ok(0);
        }
        Ok(self.window(&self.level(device, ABOVE_ALL_TASKS), Phase::StartUp, 0)?.length)
    }

    /// Recomputes the jitters of a device's streams, and returns whether any has changed. A jitter
    /// only grows, and one that has no bound stays so.
    fn update_jitters(&mut self, device: usize) -> bool {
        let (latency, mut has_changed) = (self.interrupt_latency(device), false);
        for &id in &self.of_device[device] {
            let jitter = self.jitters[id].or(self.jitter_of(id, latency));
            has_changed |= std::mem::replace(&mut self.jitters[id], jitter) != jitter;
        }
        has_changed
    }
}
