//! The one answer for a whole device: whether its timing is proven, and if not, why.

use fun4_rtfm::{Program, ReleasePolicy, TaskId};

use crate::{Analysis, MinDoubt, NoBound};

/// What the analysis says of a device. Of two verdicts, the greater is the worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// No task has a deadline, and no queue can overflow.
    NoDeadline,
    /// Every deadline is met, and no queue can overflow.
    Proven,
    /// No execution time is stated, so nothing is known.
    NoTimes,
    /// The deadlines are met, but a queue has no bound.
    UnboundedQueue,
    /// The deadlines are met only if the network is as fun4 has assumed.
    AssumedNetwork,
    /// A receiver may drop messages that come more often than their `min`.
    UnconfirmedMin,
    /// A deadline is neither proven nor refuted.
    Unproven,
    /// More releases can be waiting than a queue holds.
    Overflow,
    /// Work arrives faster than it is done, although no deadline can be missed.
    Overload,
    /// A deadline can be missed.
    Miss,
    /// Releases come more often than their `min` says.
    FalseMin,
}

impl Verdict {
    /// Whether the deadlines are met. `None` where that is not known.
    pub fn is_schedulable(self) -> Option<bool> {
        match self {
            Self::NoDeadline | Self::Proven | Self::UnboundedQueue | Self::AssumedNetwork => {
                Some(true)
            }
            Self::NoTimes | Self::UnconfirmedMin | Self::Unproven => None,
            Self::Overflow | Self::Overload | Self::Miss | Self::FalseMin => Some(false),
        }
    }
}

impl Analysis {
    /// The verdict on the device: the worst of those on its tasks and on its network.
    pub fn verdict(&self, program: &Program) -> Verdict {
        let assumes = !self.assumptions(program).is_empty();
        let of_device = match (self.timing.has_times, assumes) {
            (false, _) => Verdict::NoTimes,
            (true, true) => Verdict::AssumedNetwork,
            (true, false) => Verdict::NoDeadline,
        };
        let of_tasks = program.tasks.ids().map(|id| self.verdict_on(program, id));
        let is_known = |verdict: &Verdict| self.timing.has_times || *verdict > Verdict::Unproven;
        of_tasks.filter(is_known).fold(of_device, Verdict::max)
    }

    /// The verdict on one task by itself.
    pub fn verdict_on(&self, program: &Program, id: TaskId) -> Verdict {
        let (task, timing) = (&program.tasks[id], &self.timing.tasks[id]);
        match (&timing.min_doubt, self.timing.meets_deadline(program, id)) {
            (Some(MinDoubt::False { .. }), _) => Verdict::FalseMin,
            (_, Some(false)) if task.deadline.is_some() => Verdict::Miss,
            (_, Some(false)) => Verdict::Overload,
            _ if self.overflow(program, id).is_some() => Verdict::Overflow,
            (_, None) => Verdict::Unproven,
            (Some(MinDoubt::Unconfirmed), _) => Verdict::UnconfirmedMin,
            _ if self.why_queue_is_unbounded(program, id).is_some() => Verdict::UnboundedQueue,
            _ if task.deadline.is_some() && timing.response != Err(NoBound::NeverRuns) => {
                Verdict::Proven
            }
            _ => Verdict::NoDeadline,
        }
    }

    /// How many releases of a task can be waiting, if its queue holds fewer.
    pub(crate) fn overflow(&self, program: &Program, id: TaskId) -> Option<u64> {
        let timing = &self.timing.tasks[id];
        let least = program.tasks[id].queue.map(|_| timing.least_backlog);
        let needed = timing.backlog.ok().or(least)?;
        let is_too_short = needed > self.queues[id].capacity.into();
        (is_too_short && !self.merges(program, id)).then_some(needed)
    }

    /// Whether a release that finds the task's queue full merges with one that is waiting.
    fn merges(&self, program: &Program, id: TaskId) -> bool {
        program.tasks[id].release_policy == ReleasePolicy::Merging || self.mins.waits(id)
    }

    /// Why the queue of a task has no bound. Releases that merge need none.
    pub(crate) fn why_queue_is_unbounded(&self, program: &Program, id: TaskId) -> Option<NoBound> {
        self.timing.tasks[id].backlog.err().filter(|_| !self.merges(program, id))
    }

    /// What the bounds take for granted about the network, where a deadline depends on it.
    pub(crate) fn assumptions(&self, program: &Program) -> Vec<&'static str> {
        let (exchange, mut assumed) = (&program.exchange, Vec::new());
        let has_deadline = || program.tasks.values().any(|task| task.deadline.is_some());
        if exchange.received.is_empty() || !self.timing.has_times || !has_deadline() {
            return assumed;
        }
        for incoming in &exchange.received {
            let ports = incoming.message.route.iter().map(|&id| &exchange.topology.ports[id]);
            assumed.extend(ports.filter_map(|port| port.assumption));
            assumed.extend(incoming.message.send.is_none().then_some("no time for `send`"));
            assumed.extend(incoming.receive.is_none().then_some("no time for `receive`"));
        }
        assumed.sort_unstable();
        assumed.dedup();
        assumed
    }

    /// Why the verdict is absent, where it is [`Verdict::Unproven`] or [`Verdict::UnboundedQueue`].
    pub fn why_unproven(&self, program: &Program) -> Option<&str> {
        let unproven = |id: TaskId| {
            let is_open = self.timing.meets_deadline(program, id).is_none();
            self.timing.tasks[id].response.err().filter(|_| is_open)
        };
        let no_bound = program.tasks.ids().find_map(unproven);
        let no_bound = no_bound.or_else(|| {
            program.tasks.ids().find_map(|id| self.why_queue_is_unbounded(program, id))
        })?;
        Some(self.timing.reason(no_bound).0)
    }
}
