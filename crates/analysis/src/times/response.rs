//! The response time of each stream under the Stack Resource Policy. Times are in nanoseconds.
//!
//! # The recurrence
//!
//! A *busy window* of priority p begins at an instant when no work of priority p or above is left
//! from before, and lasts until that is so again. Each [`Load`] j of that level brings the work C_j
//! once in each period T_j, with the jitter J_j. The loads are the [families](super::families) of
//! the level, and what the interrupts do for all priorities. In the first w of a window, a load
//! occurs at most n_j(w) times, and the window is no longer than the least L below:
//!
//! ```text
//! n_j(w) = ceil((max(w, 1) + J_j) / T_j)        or 1 for a load without a period
//! L      = B + K + sum over all j of n_j(L) C_j
//! ```
//!
//! The blocking B is the longest claim of a less urgent task with a ceiling of p or above, plus one
//! critical section of the kernel. K is the most that one less urgent job carries into the window.
//! Take a stream i of priority p in the family a, and each q from 0 to n_a(L) - 1. The jobs of i that
//! follow from occurrence q of a end within the least w_q, and respond within R_q:
//!
//! ```text
//! w_q = B + K + q C_a + U_i + (n_a(w_q) - q - 1) V_i + sum over the other j of n_j(w_q) C_j
//! R_q = min(w_q + J_a - q T_a,  w_q - max(0, q T_a - J_a) + A_i)
//! ```
//!
//! The response time is the greatest R_q. A family without a period has R_0 = w_0 + A_i.
//!
//! - U_i is the most work of one occurrence that has a job of i, less what that job releases at
//!   priority p, which has to wait for it.
//! - V_i is the most work of a later occurrence without its jobs of i and all that follows from
//!   those, since each task's queue is first in, first out.
//! - A_i is how far before the window the baseline of i can lie: the anchor's lateness there, or 0
//!   if a `pend` on the way from there sets a new baseline.
//! - On a stream that is unordered, up to floor(J_a / T_a) later occurrences can be ready before
//!   occurrence q. Those that have come by w_q are added to q in w_q, not in R_q.
//! - No w_q is above L, which is shorter where [gates](super::rations) ration the work.
//! - Both terms of R_q are bounds, so the smaller holds. Counted from the start of the window, the
//!   baseline of occurrence q is no earlier than q T_a - J_a, which gives the first. Its anchor is
//!   ready no earlier than that, nor before the window starts, which gives the second.
//! - A carried family takes the place of K, and has one occurrence. It is more urgent than its
//!   sender, whose bound counts all of it. So it also ends within its sender's response.
//!
//! [`refining`](super::refining) then looks for a closer bound, from offsets and the order of the queue.
//!
//! Start-up has windows of its own, which hold only what can have begun by then. A stream that can
//! have a job in those takes the greater of its two bounds.
//!
//! A stream's jitter follows from the response time of its sender and from the delays of the links,
//! and those depend on jitters in turn. [`Solver::solved`] starts all of them at 0 and repeats
//! until none changes. They only grow, and past [`Solver::horizon`] they have no bound.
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
//! and the families and the phases rest on the arguments given with them.

use std::cell::OnceCell;

use fun4_rtfm::Priority;

use crate::arrivals::streams::StreamId;
use crate::times::families::Member;
use crate::times::groups::Group;
use crate::times::level::Level;
use crate::times::load::{Load, Phase, Response, lesser, plus};
use crate::times::solver::Solver;
use crate::times::window::Window;
use crate::{Bound, NoBound};

/// A response that has grown in this many rounds, and is past its deadline, is given up. Without a
/// deadline, four periods stand for one.
const MOST_GROWTHS: u32 = 64;
/// The same for one of 16 deadlines and more, whose rounds take long.
const MOST_HOPELESS_GROWTHS: u32 = 8;
/// The same for a response within its deadline.
const MOST_HARMLESS_GROWTHS: u32 = 1024;

/// The windows of one phase, with their loads in groups.
type Grouped = Result<(Window, Vec<Group>), NoBound>;
type Found = Result<Response, NoBound>;

/// The busy windows of one level in each phase.
struct Windows {
    steady: Grouped,
    start_up: Grouped,
    /// Those of the openings, which are worked out when a stream needs them.
    openings: Vec<OnceCell<Grouped>>,
}

impl Solver<'_> {
    /// Updates the response of each stream that has exactly this priority, and returns whether
    /// anything has changed that other levels depend on.
    pub fn solve_level(&mut self, device: usize, priority: Priority) -> bool {
        let mut level = self.level(device, priority);
        let at = self.devices[device].schedule.level(priority) - 1;
        let before = self.first_idle[device][at];
        let first_idle = before.and_then(|before| Ok(self.first_idle_time(&level)?.max(before)));
        self.first_idle[device][at] = first_idle;
        level.start_up_end = level.start_up_end.max(first_idle.unwrap_or(u64::MAX));
        let openings = &self.start_up.devices[device].openings;
        let windows = Windows {
            steady: self.grouped(&level, Phase::Steady, 0),
            start_up: self.grouped(&level, Phase::StartUp, 0),
            openings: openings.iter().map(|_| OnceCell::new()).collect(),
        };
        let cause = windows.steady.as_ref().err().map(|&no_bound| self.cause(&level, no_bound));
        let mut has_changed = first_idle != before;
        for id in self.of_device[device].clone() {
            if self.priority(id) != priority {
                continue;
            }
            // A bound only grows from round to round, so that the rounds end.
            let lacks = self.transit(self.streams[id].hop()).and(self.cost(id).bound());
            let found = lacks.and(self.responses[id]).and_then(|before| {
                cause.map_or(Ok(()), Err)?;
                let found = self.response(id, &level, &windows)?;
                let time = found.time.max(before.time);
                if time > self.horizon {
                    Err(NoBound::Overload)
                } else {
                    Ok(Response { time, ..found })
                }
            });
            let found = match (found, cause) {
                (_, Some(NoBound::Overload)) => Err(NoBound::Overload),
                (Err(NoBound::Overload), _)
                    if self.responses[id].is_ok() && !self.follows_overload(id) =>
                {
                    Err(self.cause(&level, NoBound::Overload))
                }
                _ => found,
            };
            self.reached[id] = found.map_or(self.reached[id], |response| response.time);
            self.growths[id] += u32::from(found.map(|response| response.time) != self.time(id));
            let period = self.streams[id].rate.ok().and_then(|rate| rate.period);
            let deadline = self.task(id).deadline.map(|time| time.nanos());
            let deadline =
                deadline.or(period.map(|period| period.saturating_mul(4))).unwrap_or(u64::MAX);
            let most = match self.reached[id].saturating_sub(1) / deadline.max(1) {
                0 => MOST_HARMLESS_GROWTHS,
                1..16 => MOST_GROWTHS,
                _ => MOST_HOPELESS_GROWTHS,
            };
            let found = found.and_then(|found| {
                (self.growths[id] <= most).then_some(found).ok_or(NoBound::GrowingBound)
            });
            has_changed |= found.map(|response| response.time) != self.time(id);
            self.responses[id] = found;
        }
        has_changed
    }

    fn grouped(&self, level: &Level, phase: Phase, piled_up: u64) -> Grouped {
        let window = self.window(level, phase, piled_up)?;
        let groups = self.groups(level, &window);
        Ok((window, groups))
    }

    /// Whether a stream is late because a sender on its way is overloaded.
    fn follows_overload(&self, id: StreamId) -> bool {
        let mut senders = self.streams[id].feeders.iter().filter_map(|feeder| feeder.sender);
        senders.any(|sender| self.responses[sender] == Err(NoBound::Overload))
    }

    /// The response of a stream, over all phases in which it can have a job.
    fn response(&self, id: StreamId, level: &Level, windows: &Windows) -> Found {
        let within = |grouped: &Grouped| {
            let (window, groups) = grouped.as_ref().map_err(|no_bound| *no_bound)?;
            let plain = self.response_in(id, level, window);
            match (plain, self.refined(id, level, window, groups)) {
                (Ok(plain), Some(time)) => Ok(Response { time: time.min(plain.time), ..plain }),
                _ => plain,
            }
        };
        if self.start_up.is_part[id] {
            return within(&windows.start_up);
        }
        let steady = within(&windows.steady)?;
        if !self.meets_start_up(level, id) {
            return Ok(steady);
        }
        let mut early = within(&windows.start_up)?;
        let piled_up = windows.start_up.as_ref().map_or(0, |(window, _)| window.length);
        for (index, window) in windows.openings.iter().enumerate() {
            if early.time > steady.time && self.follows_opening(id, index) {
                let window =
                    window.get_or_init(|| self.grouped(level, Phase::Opening(index), piled_up));
                early =
                    within(window).ok().filter(|found| found.time < early.time).unwrap_or(early);
            }
        }
        Ok(if early.time > steady.time { early } else { steady })
    }

    /// The greatest R_q of a stream in the windows of one phase.
    fn response_in(&self, id: StreamId, level: &Level, busy: &Window) -> Found {
        let member_at = |id: StreamId| level.families.members[self.places[id]];
        let member = member_at(id).ok_or(NoBound::TooLarge)?;
        let anchor = member_at(member.anchor).ok_or(NoBound::TooLarge)?;
        let spared = member.spared();
        if let Some(beside) = anchor.carried_with {
            let work = beside.saturating_add(anchor.work).saturating_sub(spared);
            return self.carried_response(member, work, busy);
        }
        let family =
            self.family_load(&level.families, member.anchor, level.priority, anchor.work)?;
        let anchors = self.family_load(&level.families, member.anchor, level.priority, 1)?.time;
        let without = anchor.sum.saturating_sub(member.sum.saturating_mul(member.jobs));
        let later = if anchor.sum == u64::MAX { anchor.work } else { without.min(anchor.work) };
        let (current, later) = (family.time.saturating_sub(spared), later.saturating_mul(anchors));
        let lateness = if member.is_rebased {
            0
        } else {
            level.families.lateness[self.places[member.anchor]]?
        };
        let period = family.period.filter(|_| self.streams[id].is_unordered);
        let overtaking = period.map_or(0, |period| family.jitter / period);
        let (mut worst, mut window) = (Response { phase: busy.phase, ..Response::default() }, 0);
        for earlier in 0..family.occurrences(busy.length) {
            window = self.least_fixed_point(busy.joined.len(), window, |window| {
                let occurrences = family.occurrences(window);
                let others = busy.work(window).saturating_sub(family.work(window));
                let ahead = earlier.saturating_add(overtaking).min(earlier.max(occurrences - 1));
                let behind = occurrences.saturating_sub(ahead + 1).saturating_mul(later);
                let parts = [ahead.saturating_mul(family.time), current, behind];
                parts.into_iter().fold(others, u64::saturating_add).min(busy.length)
            })?;
            let time = time_of(family, earlier, window, lateness);
            if time >= worst.time {
                worst = Response { time, window, ..worst };
            }
        }
        Ok(worst)
    }

    /// The response of a member of a carried family, where `work` is U_i.
    fn carried_response(&self, member: Member, work: u64, busy: &Window) -> Found {
        let (anchor, hop) = (&self.streams[member.anchor], self.streams[member.anchor].hop());
        let window = self.least_fixed_point(busy.joined.len(), 0, |window| {
            (busy.work(window) - busy.carried).saturating_add(work).min(busy.length)
        })?;
        let sender: Bound = anchor.parent().map_or(Ok(0), |sender| self.time(sender));
        let lateness = if member.is_rebased || hop.is_pend { Ok(0) } else { sender };
        let time = lesser(plus(lateness, Ok(window)), sender)?;
        let most_jobs = Some(member.jobs.saturating_mul(hop.count));
        Ok(Response { time, window, phase: busy.phase, most_jobs })
    }
}

/// R_q of the recurrence, where `earlier` is q and `window` is w_q.
fn time_of(family: Load, earlier: u64, window: u64, lateness: u64) -> u64 {
    let nominal = earlier.saturating_mul(family.period.unwrap_or(0));
    let by_release =
        window.saturating_sub(nominal.saturating_sub(family.jitter)).saturating_add(lateness);
    let by_period =
        family.period.map(|_| window.saturating_add(family.jitter).saturating_sub(nominal));
    by_period.map_or(by_release, |time| time.min(by_release))
}
