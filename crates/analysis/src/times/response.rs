//! The response time of each stream under the Stack Resource Policy. Times are in nanoseconds.
//!
//! # The recurrence
//!
//! A *busy window* of priority p begins at an instant when no work of priority p or above is left
//! from before, and lasts until that is so again. Each [`Load`] j of that level brings the work C_j
//! once in each period T_j, with the jitter J_j. The loads are the streams of priority p or above,
//! and the kernel's releases and the interrupt handlers of all priorities. In the first w of a
//! window, a load occurs at most n_j(w) times, and the window is no longer than the least L below:
//!
//! ```text
//! n_j(w) = ceil((max(w, 1) + J_j) / T_j)        or 1 for a load without a period
//! L      = B + sum over all j of n_j(L) C_j
//! ```
//!
//! The blocking B is the longest claim of a less urgent task with a ceiling of p or above, plus one
//! critical section of the kernel. For a stream i of priority p and each q from 0 to n_i(L) - 1,
//! the jobs of its occurrence q end within the least w_q, and respond within R_q:
//!
//! ```text
//! w_q = B + (q + 1) C_i + min(q, n_i(w_q)) W_i + sum over the other j of n_j(w_q) C_j
//! R_q = min(w_q + J_i - q T_i,  w_q - max(0, q T_i - J_i) + A_i)
//! ```
//!
//! The response time is the greatest R_q. A stream without a period has R_0 = w_0 + A_i.
//!
//! - W_i is the work of priority p that a job of i releases, itself or through other jobs of the
//!   level, with no wait on the way. It cannot preempt that job, so only the q earlier occurrences
//!   add theirs, and its loads are left out of the sum. If an occurrence has several jobs of i, W_i
//!   is 0 and those loads stay in the sum.
//! - A_i is how long after the baseline of i its anchor (see below) can become ready: the anchor's
//!   [`Jitter::lateness`], or 0 if a `pend` on the way from there sets a new baseline.
//! - On a stream that [is unordered](crate::arrivals::streams::Stream::is_unordered), up to floor(J_i / T_i) later occurrences
//!   can be ready before occurrence q. Those that have come by w_q are added to q in w_q, not in R_q.
//! - Both terms of R_q are bounds, so the smaller holds. Counted from the start of the window, the
//!   baseline of occurrence q is no earlier than q T_i - J_i, which gives the first. Its anchor is
//!   ready no earlier than that, nor before the window starts, which gives the second.
//!
//! A stream's jitter follows from the response time of its sender and from the delays of the links,
//! and those depend on jitters in turn. [`Solver::solved`] starts all of them at 0 and repeats
//! until none changes. They only grow, and past [`Solver::horizon`] they count as overload.
//!
//! # Anchors, and why they are sound
//!
//! A stream is *anchored* at a level if a sender on the same device, of priority p or above, makes
//! its jobs ready at once. Following such senders back leads to its *anchor*, the first stream that
//! is not anchored. J_j is the jitter of the anchor of j, so none piles up along a chain.
//!
//! A sender is unfinished work of the level at the instant when it releases a job, and that job is
//! work of the level from the same instant. So no window ends between the two, and by induction
//! every job in a window descends from a job of its anchor that became ready in that window. At
//! most n_j(w) occurrences of the anchor do so in the first w, and each leads to at most C_j.
//!
//! The argument fails wherever the level can fall idle between sender and job, or the job has other
//! causes. So a stream is its own anchor behind an offset, a timer, a message or a less urgent
//! sender, at the head of a loop, and where its rate comes from its own `min`.
//!
//! # What is assumed
//!
//! - The jobs that a cycle or an interrupt releases are ready at their baselines.
//! - A job that has had all its time at w is done, even if more urgent work arrives just then.
//!
//! # Sources
//!
//! That a response is made of execution, preemption and at most one blocking claim is from the
//! example of an analysis in Lindgren et al., *A Real-Time Semantics for the IEC 61499 Standard*,
//! which credits Baker's Stack Resource Policy. That paper counts preemptions up to the deadline.
//! Lindgren et al., *End-to-End Response Time of 61499 Distributed Applications over Switched
//! Ethernet*, section 3, adds up responses and link delays along a chain. Neither states the
//! recurrence above: it is the usual busy-window analysis of fixed priorities with release jitter,
//! and the anchors and W_i rest on the arguments given here.

use std::collections::{BTreeMap, BTreeSet};

use fun4_base::Duration;
use fun4_rtfm::{Overheads, Priority, SourceKind};

use crate::arrivals::streams::{Rate, StreamId};
use crate::times::load::{Jitter, Load, Response, WHOLE_PROCESSOR};
use crate::times::solver::Solver;
use crate::{Bound, NoBound};

/// What runs at one priority or above.
pub(crate) struct Level {
    /// The load of each stream of this priority or above, with the jitter of its anchor.
    pub loads: BTreeMap<StreamId, Load>,
    /// The anchor of each stream of the device. A stream that is not anchored maps to itself.
    anchors: BTreeMap<StreamId, StreamId>,
    /// All of `loads` and the kernel's loads, with those of equal period and jitter added up.
    joined: Vec<Load>,
    blocking: u64,
}

impl Solver<'_> {
    /// The load of a stream whose jobs take `time` each, and arrive with the jitter of `anchor`.
    fn load(&self, id: StreamId, anchor: StreamId, time: u64) -> Result<Load, NoBound> {
        let (Rate { count, period }, jitter) = (self.streams[id].rate?, self.jitters[anchor]);
        // What happens once counts once, however late.
        let jitter = period.map_or(Ok(Jitter::default()), |_| jitter)?;
        Ok(Load {
            time: time.saturating_mul(count),
            period,
            jitter: jitter.drift.saturating_add(jitter.lateness),
        })
    }

    /// B of the recurrence: the longest claim that can block `priority`, plus one release.
    pub fn blocking(&self, device: usize, priority: Priority) -> Bound {
        let section = self.devices[device]
            .blocking(priority)
            .map_or(Ok(0), |section| section.cost.bound())?;
        Ok(section.saturating_add(self.devices[device].overheads.release.nanos()))
    }

    /// Gathers the loads at `priority` and above, and finds the anchor of each stream.
    pub fn level(&self, device: usize, priority: Priority) -> Result<Level, NoBound> {
        let release = self.devices[device].overheads.release.nanos();
        let (mut anchors, mut loads) = (BTreeMap::new(), BTreeMap::new());
        let mut joined: BTreeMap<(Option<u64>, u64), u64> = BTreeMap::new();
        let mut join = |load: &Load| {
            let sum = joined.entry((load.period, load.jitter)).or_default();
            *sum = sum.saturating_add(load.time);
        };
        self.idle_loads(device)?.iter().for_each(&mut join);
        for (id, stream) in self.streams_of(device) {
            let is_bound = stream.hop.is_direct && !stream.is_origin && stream.returns.is_empty();
            let sender = stream
                .parent
                .filter(|&parent| is_bound && self.priority(device, parent) >= Some(priority));
            let anchor = sender.map_or(id, |sender| anchors[&sender]);
            anchors.insert(id, anchor);
            let own = (self.priority(device, id) >= Some(priority))
                .then(|| self.load(id, anchor, self.cost(id).bound()?));
            let own = own.transpose()?;
            let handler = if stream.parent.is_none() {
                self.devices[stream.source.0].of_handlers(stream.source.1)?
            } else {
                0
            };
            let above_all = release.saturating_add(handler);
            let kernel = (above_all > 0).then(|| self.kernel_load(id, above_all)).transpose()?;
            own.iter().chain(&kernel).for_each(&mut join);
            loads.extend(own.map(|load| (id, load)));
        }
        let joined = joined
            .into_iter()
            .map(|((period, jitter), time)| Load { time, period, jitter })
            .collect();
        Ok(Level { loads, anchors, joined, blocking: self.blocking(device, priority)? })
    }

    /// The interrupts that release no task, and take their time all the same.
    fn idle_loads(&self, device: usize) -> Result<Vec<Load>, NoBound> {
        let Overheads { release, longest_sleep, .. } = self.devices[device].overheads;
        let every = |period: Duration, time| Load { time, period: Some(period.nanos()), jitter: 0 };
        let mut loads = Vec::from_iter(longest_sleep.map(|sleep| every(sleep, release.nanos())));
        for (id, source) in self.devices[device].program.sources.iter() {
            let time = release.nanos().saturating_add(self.devices[device].of_handlers(id)?);
            match source.kind {
                _ if time == 0
                    || !self.effects[device].functions[source.function].counts.is_empty() => {}
                SourceKind::Timer(timer) => {
                    let period = self.devices[device].program.timers[timer]
                        .delay
                        .ok_or(NoBound::Delay(device, timer))?;
                    loads.extend((period > Duration::ZERO).then(|| every(period, time)));
                }
                _ if source.handler.is_some() => return Err(NoBound::IdleInterrupt(device, id)),
                _ => {}
            }
        }
        Ok(loads)
    }

    /// The load of releasing a stream's jobs, at `time` each. A release can be called up to its
    /// offset before its job is ready, so the offset adds to the jitter.
    fn kernel_load(&self, id: StreamId, time: u64) -> Result<Load, NoBound> {
        let stream = &self.streams[id];
        let early =
            stream.returns.iter().map(|(_, hop)| hop.offset).fold(stream.hop.offset, u64::max);
        self.load(id, id, time)
            .map(|load| Load { jitter: load.jitter.saturating_add(early), ..load })
    }

    /// Updates the response of each stream that has exactly this priority.
    pub fn solve_level(&mut self, device: usize, priority: Priority) {
        let level =
            self.spend(self.of_device[device].len()).and_then(|()| self.level(device, priority));
        let level = level.and_then(|level| Ok((self.busy_window(&level)?, level)));
        // What lacks a time or a rate can only add to an overload that the rest shows already.
        let is_overloaded = level.as_ref().is_err_and(|&no_bound| {
            no_bound != NoBound::TooLarge && self.is_overloaded(device, priority)
        });
        // The work that a job releases at its own priority has to wait for it.
        let mut waiting: BTreeMap<StreamId, u64> = BTreeMap::new();
        for (id, stream) in self.streams_of(device).rev() {
            if let (Ok((_, level)), Some(parent)) = (&level, stream.parent)
                && let Some(load) = level.loads.get(&id).filter(|_| level.anchors[&id] != id)
            {
                let own = if self.priority(device, id) == Some(priority) { load.time } else { 0 };
                let behind = waiting.get(&id).copied().unwrap_or(0);
                let sum = waiting.entry(parent).or_default();
                *sum = sum.saturating_add(own).saturating_add(behind);
            }
        }
        let mut rebased = BTreeSet::new();
        for id in self.of_device[device].clone() {
            let stream = &self.streams[id];
            let level = level.as_ref().map_err(|no_bound| *no_bound);
            let is_anchor = level.is_ok_and(|(_, level)| level.anchors[&id] == id);
            let is_rebased = !is_anchor
                && (stream.hop.is_pend
                    || stream.parent.is_some_and(|parent| rebased.contains(&parent)));
            rebased.extend(is_rebased.then_some(id));
            if self.priority(device, id) == Some(priority) {
                let own = self.transit(stream.hop).and(stream.rate).and(self.cost(id).bound());
                let found = own.and(self.responses[id]).and(level).and_then(|(busy, level)| {
                    let waiting = waiting.get(&id).copied().unwrap_or(0);
                    self.response(id, level, *busy, waiting, is_rebased)
                });
                self.reached[id] = found.map_or(self.reached[id], |response| response.time);
                self.responses[id] = if is_overloaded { Err(NoBound::Overload) } else { found };
            }
        }
    }

    /// The blocking, and all the work of a level that can arrive within `window`.
    fn total_work(level: &Level, window: u64) -> u64 {
        level.joined.iter().map(|load| load.work(window)).fold(level.blocking, u64::saturating_add)
    }

    /// The least window, from `window` up, that is long enough for the `work` that arrives in it.
    fn least_fixed_point(
        &self,
        level: &Level,
        mut window: u64,
        work: impl Fn(u64) -> u64,
    ) -> Bound {
        loop {
            self.spend(level.joined.len())?;
            match work(window) {
                needed if needed <= window => return Ok(window),
                needed if needed > self.horizon => return Err(NoBound::Overload),
                needed => window = needed,
            }
        }
    }

    /// L of the recurrence: the longest time for which a level can stay busy.
    pub fn busy_window(&self, level: &Level) -> Bound {
        let shares =
            level.joined.iter().filter_map(|load| Some(load.time as f64 / load.period? as f64));
        if shares.sum::<f64>() > WHOLE_PROCESSOR {
            return Err(NoBound::Overload);
        }
        self.least_fixed_point(level, 0, |window| Self::total_work(level, window))
    }

    /// The greatest R_q of a stream, where `busy` is L and `waiting` is W_i. `is_rebased` tells
    /// that a `pend` lies between the anchor and this stream.
    fn response(
        &self,
        id: StreamId,
        level: &Level,
        busy: u64,
        waiting: u64,
        is_rebased: bool,
    ) -> Result<Response, NoBound> {
        let own = level.loads.get(&id).ok_or(NoBound::TooLarge)?;
        let lateness = if is_rebased { 0 } else { self.jitters[level.anchors[&id]]?.lateness };
        // Of several jobs of one occurrence, the first can release work before the last runs.
        let waiting = if self.streams[id].rate?.count == 1 { waiting } else { 0 };
        let period = own.period.filter(|_| self.streams[id].is_unordered);
        let overtaking = period.map_or(0, |period| own.jitter / period);
        let (mut worst, mut window) = (Response::default(), 0);
        for earlier in 0..own.occurrences(busy) {
            window = self.least_fixed_point(level, window, |window| {
                let occurrences = own.occurrences(window);
                let others = Self::total_work(level, window)
                    .saturating_sub(occurrences.saturating_mul(own.time.saturating_add(waiting)));
                let ahead = earlier.saturating_add(overtaking).min(earlier.max(occurrences - 1));
                let released = occurrences.min(ahead).saturating_mul(waiting);
                others.saturating_add(released).saturating_add((ahead + 1).saturating_mul(own.time))
            })?;
            let nominal = earlier.saturating_mul(own.period.unwrap_or(0));
            let by_release =
                window.saturating_sub(nominal.saturating_sub(own.jitter)).saturating_add(lateness);
            let by_period =
                own.period.map(|_| window.saturating_add(own.jitter).saturating_sub(nominal));
            let time = by_period.map_or(by_release, |time| time.min(by_release));
            if time >= worst.time {
                worst = Response { time, window };
            }
        }
        // A bound only grows from round to round, so that the rounds end.
        worst.time = worst.time.max(self.responses[id]?.time);
        if worst.time > self.horizon { Err(NoBound::Overload) } else { Ok(worst) }
    }
}
