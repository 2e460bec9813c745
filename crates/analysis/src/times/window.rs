//! The busy windows of a level, during start-up and after it. Times are in nanoseconds.

use std::collections::BTreeMap;

use fun4_rtfm::{Priority, SourceKind, TaskId};

use crate::arrivals::rate::Origin;
use crate::arrivals::streams::StreamId;
use crate::times::demand::{Holders, Section};
use crate::times::level::{Item, Level};
use crate::times::load::{Load, Phase, WHOLE_PROCESSOR, plus};
use crate::times::solver::Solver;
use crate::{Bound, NoBound};

/// The busy windows of one level in one phase.
pub(crate) struct Window {
    pub phase: Phase,
    /// The loads, with those of equal period and jitter added up.
    pub joined: Vec<Load>,
    /// Each load by itself, with its anchor if it is a family.
    pub loads: Vec<(Option<StreamId>, Load)>,
    /// The longest claim of a less urgent task, plus one critical section of the kernel.
    pub blocking: u64,
    /// The most work that a less urgent job releases into the window.
    pub carried: u64,
    /// The longest that such a window lasts.
    pub length: u64,
}

impl Window {
    /// All the work that can arrive within `time` from its start.
    pub fn work(&self, time: u64) -> u64 {
        let once = self.blocking.saturating_add(self.carried);
        self.joined.iter().map(|load| load.work(time)).fold(once, u64::saturating_add)
    }
}

impl Solver<'_> {
    /// When start-up stops to matter to a level. What the interrupts do at the start is over when the
    /// level is first idle, and the jobs of start-up are when the level of the least urgent is.
    pub fn start_up_end(&self, level: &Level) -> Bound {
        let (demands, here) = (&self.devices[level.device], &self.start_up.devices[level.device]);
        let parts = self.of_device[level.device].iter().filter(|&&id| self.start_up.is_part[id]);
        let section = |holders| self.section_time(level, holders);
        let has_jobs = section(&here.holders) != section(&here.steady_holders)
            || parts.clone().any(|&id| self.priority(id) >= level.priority);
        let lowest = parts.filter(|_| has_jobs).map(|&id| self.priority(id));
        let lowest = lowest.fold(level.priority, Priority::min);
        let at = demands.schedule.levels.binary_search(&lowest).map_err(|_| NoBound::TooLarge)?;
        self.first_idle[level.device][at]
    }

    /// How long after the start of its device a level is first idle.
    pub fn first_idle_time(&self, level: &Level) -> Bound {
        level.no_bound.map_or(Ok(()), Err)?;
        let holders = &self.start_up.devices[level.device].holders;
        let release = self.devices[level.device].overheads.release.nanos();
        let carried = level.families.carriers.iter().map(|&(_, work)| work).max().unwrap_or(0);
        let once = plus(self.section_time(level, holders), Ok(release.saturating_add(carried)))?;
        if level.items.iter().map(|item| item.load.share()).sum::<f64>() > WHOLE_PROCESSOR {
            return Err(NoBound::Overload);
        }
        self.least_fixed_point(level.items.len(), 0, |time| {
            let begun = level.items.iter().filter(|item| self.earliest(item) <= time);
            begun.map(|item| item.load.work(time)).fold(once, u64::saturating_add)
        })
    }

    /// The earliest time at which an item has work.
    fn earliest(&self, item: &Item) -> u64 {
        let Some(id) = item.stream else { return 0 };
        let calls =
            self.streams[id].feeders.iter().map(|feeder| feeder.hop.offset - feeder.hop.delay);
        self.start_up.earliest[id]
            .saturating_sub(calls.max().filter(|_| item.is_kernel).unwrap_or(0))
    }

    /// Whether a stream can have a job while start-up still matters to the level.
    pub fn meets_start_up(&self, level: &Level, id: StreamId) -> bool {
        self.start_up.earliest[id] <= level.start_up_end
    }

    /// Whether each job of a stream follows from a tick of one of an opening's cycles.
    pub fn follows_opening(&self, id: StreamId, opening: usize) -> bool {
        let head = &self.streams[self.streams[id].head];
        let (device, source) = head.source();
        head.origin == Some(Origin::Source)
            && !self.streams[id].has_crossed
            && self.start_up.devices[device].openings[opening].cycles.contains(&source)
    }

    fn section_time(&self, level: &Level, holders: &Holders) -> Bound {
        let section = self.devices[level.device].blocking(level.priority, holders);
        section.map_or(Ok(0), |(section, _)| section.cost.bound())
    }

    /// The longest claim that can block a level in a phase, with its holder and its length.
    pub fn blocker(
        &self,
        device: usize,
        priority: Priority,
        phase: Phase,
    ) -> Option<(&Section, TaskId, Bound)> {
        let (demands, start_up) = (&self.devices[device], &self.start_up.devices[device]);
        let of = |holders| {
            let (section, holder) = demands.blocking(priority, holders)?;
            Some((section, holder, section.cost.bound()))
        };
        match phase {
            Phase::Steady => of(&start_up.steady_holders),
            Phase::StartUp => of(&start_up.holders),
            Phase::Opening(index) => {
                let (opening, whole) = (&start_up.openings[index], of(&start_up.holders)?);
                let below = opening.rests.iter().filter(|&(&id, _)| self.priority(id) < priority);
                let rest = below.map(|(&id, &rest)| self.rest_with_releases(id, rest)).max();
                let begun = whole.2.map(|time| time.min(rest.unwrap_or(0)));
                let others = of(&opening.holders);
                let is_longer =
                    |other: &(_, _, Bound)| other.2.is_err() || other.2.ok() >= begun.ok();
                others
                    .filter(|other| begun.is_ok() && is_longer(other))
                    .or(Some((whole.0, whole.1, begun)))
            }
        }
    }

    /// The time `rest` that a job has left, with the kernel's time for all that it can release.
    fn rest_with_releases(&self, id: StreamId, rest: u64) -> u64 {
        let releases = self.time_with_releases(id) - self.cost(id).known;
        if rest > 0 { rest.saturating_add(releases) } else { 0 }
    }

    /// B of the recurrence: the longest claim that can block a level in a phase, plus one release.
    pub fn blocking(&self, device: usize, priority: Priority, phase: Phase) -> Bound {
        let section = self.blocker(device, priority, phase).map_or(Ok(0), |(_, _, time)| time);
        plus(section, Ok(self.devices[device].overheads.release.nanos()))
    }

    /// The load that an item is in a window of `phase`, if it has any work there.
    pub fn load_in(&self, level: &Level, item: &Item, phase: Phase, piled_up: u64) -> Option<Load> {
        let (Some(id), load) = (item.stream, item.load) else { return Some(item.load) };
        let is_start_up = self.start_up.is_part[id];
        match phase {
            Phase::Steady => (!is_start_up).then_some(load),
            _ if self.earliest(item) > level.start_up_end => None,
            Phase::StartUp => Some(load),
            // The start of the device has made all its releases before any task runs.
            Phase::Opening(_) if item.is_kernel => (!is_start_up).then_some(load),
            Phase::Opening(index) if is_start_up => {
                let rests = &self.start_up.devices[level.device].openings[index].rests;
                let member = |id: StreamId| level.families.members[self.places[id]];
                let begun =
                    rests.iter().filter(|&(&at, _)| member(at).is_some_and(|at| at.anchor == id));
                let done = begun.map(|(&at, &rest)| self.cost(at).known - rest).sum::<u64>();
                let left = member(id)?.sum.saturating_sub(done);
                Some(Load { time: if done > 0 { left.min(load.time) } else { load.time }, ..load })
            }
            Phase::Opening(index) if self.follows_opening(id, index) => Some(load),
            Phase::Opening(_) => {
                Some(Load { jitter: load.jitter.saturating_add(piled_up), ..load })
            }
        }
    }

    /// The busy windows of a level in `phase`. For an opening, `piled_up` is the length of the whole
    /// window of start-up.
    pub fn window(&self, level: &Level, phase: Phase, piled_up: u64) -> Result<Window, NoBound> {
        level.no_bound.map_or(Ok(()), Err)?;
        self.spend(level.items.len())?;
        let mut joined: BTreeMap<(Option<u64>, u64), u64> = BTreeMap::new();
        let load = |item: &Item| {
            Some((
                item.stream.filter(|_| !item.is_kernel),
                self.load_in(level, item, phase, piled_up)?,
            ))
        };
        let loads: Vec<(Option<StreamId>, Load)> = level.items.iter().filter_map(load).collect();
        for (_, load) in &loads {
            let sum = joined.entry((load.period, load.jitter)).or_default();
            *sum = sum.saturating_add(load.time);
        }
        let joined: Vec<Load> = joined
            .into_iter()
            .map(|((period, jitter), time)| Load { time, period, jitter })
            .collect();
        let rationed = self.rationed(level.device, level.priority, &level.families, &loads);
        let fits = |loads: &[Load]| loads.iter().map(Load::share).sum::<f64>() <= WHOLE_PROCESSOR;
        if !fits(&joined) && !rationed.as_deref().is_some_and(fits) {
            return Err(NoBound::Overload);
        }
        let carriers = level.families.carriers.iter().filter(|&&(sender, _)| match phase {
            Phase::Steady => !self.start_up.is_part[sender],
            Phase::StartUp | Phase::Opening(_) => self.meets_start_up(level, sender),
        });
        let carried = carriers.map(|&(_, work)| work).max().unwrap_or(0);
        let blocking = self.blocking(level.device, level.priority, phase)?;
        let window = Window { phase, joined, loads, blocking, carried, length: 0 };
        let terms = window.joined.len() + rationed.as_ref().map_or(0, Vec::len);
        let length = self.least_fixed_point(terms, 0, |time| {
            let once = blocking.saturating_add(carried);
            let work = |loads: &Vec<Load>| {
                loads.iter().map(|load| load.work(time)).fold(once, u64::saturating_add)
            };
            window.work(time).min(rationed.as_ref().map_or(u64::MAX, work))
        })?;
        Ok(Window { length, ..window })
    }

    /// The least time, from `time` up, that is long enough for the `work` that arrives in it. One
    /// call of `work` adds up `terms` terms.
    pub fn least_fixed_point(
        &self,
        terms: usize,
        mut time: u64,
        work: impl Fn(u64) -> u64,
    ) -> Bound {
        loop {
            self.spend(terms)?;
            match work(time) {
                needed if needed <= time => return Ok(time),
                needed if needed > self.horizon => return Err(NoBound::Overload),
                needed => time = needed,
            }
        }
    }

    /// Whether the loop through `head` has one way round, on which no `pend` sets a new baseline. Its
    /// rounds then stay due at their times, however late they run.
    fn keeps_pace(&self, head: StreamId) -> bool {
        let returning =
            Vec::from_iter(self.streams[head].feeders.iter().filter(|feeder| feeder.returns));
        let [back] = returning[..] else { return false };
        let way = std::iter::successors(back.sender, |&id| self.streams[id].parent());
        !back.hop.is_pend
            && back.sender.is_some_and(|sender| self.streams[sender].head == head)
            && way.take_while(|&id| id != head).all(|id| !self.streams[id].hop().is_pend)
    }

    /// What it means that a level has no bound for `no_bound`. The loads that are known can show an
    /// overload whatever else is missing. One that only a timer at its shortest brings is not proven.
    pub fn cause(&self, level: &Level, no_bound: NoBound) -> NoBound {
        let program = self.devices[level.device].program;
        let varying = |item: &Item| {
            let head = &self.streams[self.streams[item.stream?].head];
            let timer = match (head.origin, head.source()) {
                (Some(Origin::Delay), _) => head.hop().timer?,
                (Some(Origin::Source), (home, source)) if home == level.device => {
                    let SourceKind::Timer(timer) = program.sources[source].kind else {
                        return None;
                    };
                    timer
                }
                _ => return None,
            };
            let known = program.timers.get(timer).filter(|_| head.hop().device == level.device)?;
            let is_derived =
                known.stated_min.is_none() && item.load.period == Some(known.shortest.nanos());
            (known.delay.is_none() && is_derived).then_some(timer)
        };
        // Each limit on a loop counts all the loop's events at their fastest. So only the greatest
        // share is certain, and only where its rounds cannot take longer.
        let (mut certain, mut looping) = (0.0, BTreeMap::<StreamId, f64>::new());
        for item in level.items.iter().filter(|item| varying(item).is_none()) {
            let head = item.stream.map(|id| self.streams[id].head);
            match head
                .filter(|&head| self.streams[head].feeders.iter().any(|feeder| feeder.returns))
            {
                Some(head) => *looping.entry(head).or_default() += item.load.share(),
                None => certain += item.load.share(),
            }
        }
        let busiest = looping.iter().max_by(|a, b| a.1.total_cmp(b.1));
        certain +=
            busiest.filter(|(head, _)| self.keeps_pace(**head)).map_or(0.0, |(_, &share)| share);
        let is_full =
            level.items.iter().map(|item| item.load.share()).sum::<f64>() > WHOLE_PROCESSOR;
        let fastest = level.items.iter().filter(|item| varying(item).is_some());
        let fastest = fastest.max_by(|a, b| a.load.share().total_cmp(&b.load.share()));
        match no_bound {
            NoBound::TooLarge => no_bound,
            _ if certain > WHOLE_PROCESSOR => NoBound::Overload,
            NoBound::Overload => match (fastest.and_then(varying), busiest) {
                (Some(timer), _) => NoBound::Delay(level.device, timer),
                (None, Some((&head, _))) if is_full => {
                    NoBound::Loop(self.streams[head].hop().device, self.streams[head].hop().task)
                }
                _ => NoBound::GrowingBound,
            },
            _ => no_bound,
        }
    }
}
