//! All that can keep one level busy, and the busy windows that it makes. Times are in nanoseconds.

use std::collections::BTreeMap;

use fun4_base::Duration;
use fun4_rtfm::{Overheads, Priority, SourceKind, TaskId};

use crate::arrivals::limits::own_period;
use crate::arrivals::rate::{Origin, Rate};
use crate::arrivals::streams::{Feeder, StreamId};
use crate::times::demand::{Holders, Section};
use crate::times::families::{Families, Member};
use crate::times::load::{Jitter, Load, Phase, WHOLE_PROCESSOR, plus};
use crate::times::solver::Solver;
use crate::{Bound, NoBound};

/// One load of a level.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub load: Load,
    /// The anchor of the family that it stands for, or the stream that the kernel releases with it.
    pub stream: Option<StreamId>,
    /// Whether it runs above all tasks.
    pub is_kernel: bool,
}

/// What runs at one priority or above.
pub(crate) struct Level {
    pub device: usize,
    pub priority: Priority,
    pub families: Families,
    /// The families that are not carried, and the work of the kernel and the interrupt handlers.
    pub items: Vec<Item>,
    /// Why there can be more than `items` and the carried families.
    pub no_bound: Option<NoBound>,
    /// When start-up stops to matter to the level. `u64::MAX` if that is not known.
    pub start_up_end: u64,
}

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

fn load_at(rate: Result<Rate, NoBound>, jitter: Jitter, time: u64) -> Result<Load, NoBound> {
    let Rate { count, period } = rate?;
    // What happens once counts once, however late.
    let jitter = period.map_or(Ok(0), |_| plus(jitter.drift, jitter.lateness))?;
    Ok(Load { time: time.saturating_mul(count), period, jitter })
}

impl Solver<'_> {
    /// The load of a stream whose jobs take `time` each, in a window of the level `priority`.
    pub fn load(&self, id: StreamId, priority: Priority, time: u64) -> Result<Load, NoBound> {
        let stream = &self.streams[id];
        // Jobs that only store a packet can take no time, and then need no rate.
        if time == 0 && stream.rate.is_err() {
            return Ok(Load { time, period: None, jitter: 0 });
        }
        load_at(stream.rate, self.jitters[id], time).or_else(|no_bound| {
            // A delay that only less urgent tasks start has one event to bring into a window, and
            // those of the one job that can end a claim there.
            let mut starts = 0;
            for Feeder { sender, hop, .. } in &stream.feeders {
                let is_below = sender.is_some_and(|sender| self.priority(sender) < priority);
                let is_plain = hop.offset == hop.delay && hop.no_bound.is_none();
                if !(hop.timer.is_some() && hop.timer == stream.hop().timer && is_below && is_plain)
                {
                    return Err(no_bound);
                }
                starts = hop.count.saturating_add(hop.per_effect).max(starts);
            }
            Ok(Load { time: time.saturating_mul(starts), period: None, jitter: 0 })
        })
    }

    /// Gathers the loads of `device` at `priority` and above.
    pub fn level(&self, device: usize, priority: Priority) -> Level {
        let holders = &self.start_up.devices[device].holders;
        let can_be_blocked = self.devices[device].blocking(priority, holders).is_some();
        let families = self.families(device, priority, can_be_blocked);
        let mut found: Vec<Result<Item, NoBound>> = Vec::new();
        let item = |stream, is_kernel| move |load| Item { load, stream, is_kernel };
        found.extend(self.idle_loads(device).into_iter().map(|load| load.map(item(None, true))));
        for (id, _) in self.streams_of(device) {
            if let Some(Member { anchor, work, carried_with: None, .. }) =
                families.members[self.places[id]]
                && anchor == id
            {
                found.push(self.load(id, priority, work).map(item(Some(id), false)));
            }
            let kernel = self.kernel_loads(id, priority).into_iter();
            found.extend(kernel.map(|load| load.map(item(Some(id), true))));
        }
        let spent = self.spend(self.of_device[device].len()).err();
        let no_bound = spent.or(families.no_bound).or(found.iter().find_map(|item| item.err()));
        let items = found.into_iter().flatten().collect();
        let level = Level { device, priority, families, items, no_bound, start_up_end: u64::MAX };
        Level { start_up_end: self.start_up_end(&level).unwrap_or(u64::MAX), ..level }
    }

    /// The interrupts that release no task, and take their time all the same.
    pub fn idle_loads(&self, device: usize) -> Vec<Result<Load, NoBound>> {
        let (demands, program) = (&self.devices[device], self.devices[device].program);
        let Overheads { release, longest_sleep, .. } = demands.overheads;
        let every = |period: Duration, time| Load { time, period: Some(period.nanos()), jitter: 0 };
        let of_source = |(id, source): (_, &fun4_rtfm::Source)| {
            let time = release.nanos().saturating_add(demands.of_handlers(id)?);
            let is_idle = self.ways.effects[device].functions[source.function].counts.is_empty();
            match source.kind {
                _ if time == 0 || !is_idle => Ok(None),
                SourceKind::Timer(timer) => match &program.timers[timer] {
                    known if known.delay == Some(Duration::ZERO) => Ok(None),
                    known if known.least_time() > Duration::ZERO => {
                        Ok(Some(every(known.least_time(), time)))
                    }
                    _ => Err(NoBound::Delay(device, timer)),
                },
                _ if source.handler.is_some() => Err(NoBound::IdleInterrupt(device, id)),
                _ => Ok(None),
            }
        };
        let sleep = longest_sleep.map(|sleep| Ok(every(sleep, release.nanos())));
        sleep
            .into_iter()
            .chain(program.sources.iter().filter_map(|at| of_source(at).transpose()))
            .collect()
    }

    /// What the interrupts take to release a stream's jobs. A release that a task makes at once is
    /// a part of that task's work instead.
    fn kernel_loads(&self, id: StreamId, priority: Priority) -> Vec<Result<Load, NoBound>> {
        let stream = &self.streams[id];
        let release = self.devices[stream.hop().device].overheads.release.nanos();
        let time = |feeder: &Feeder| match feeder.sender {
            None => plus(self.devices[feeder.source.0].of_handlers(feeder.source.1), Ok(release)),
            Some(_) => Ok(release),
        };
        // A release can be called up to its `after` before its job is ready.
        let with_call = |load: Load, feeder: &Feeder| Load {
            jitter: load.jitter.saturating_add(feeder.hop.offset - feeder.hop.delay),
            ..load
        };
        let by_kernel = stream.feeders.iter().filter(|feeder| {
            (feeder.sender.is_none() || !feeder.hop.is_direct) && time(feeder) != Ok(0)
        });
        if self.task(id).waits_for_min {
            let alarms = (release > 0).then(|| self.load(id, priority, release));
            let calls = by_kernel.map(|feeder| {
                Ok(with_call(self.early_releases(id, feeder, time(feeder)?)?, feeder))
            });
            return alarms.into_iter().chain(calls).collect();
        }
        let earliest = by_kernel.clone().max_by_key(|feeder| feeder.hop.offset - feeder.hop.delay);
        let load = earliest.map(|earliest| {
            let time = by_kernel.map(time).try_fold(0, |most, time| Ok(time?.max(most)))?;
            Ok(with_call(self.load(id, priority, time)?, earliest))
        });
        Vec::from_iter(load)
    }

    /// The load of the releases that come by `feeder` and then wait for their task's `min`.
    fn early_releases(&self, id: StreamId, feeder: &Feeder, time: u64) -> Result<Load, NoBound> {
        let (hop, jitter) = (&feeder.hop, self.jitter_behind(feeder, Ok(0)));
        let Some(sender) = feeder.sender else {
            let mut roots = self.ways.graph.roots.iter();
            let root = roots.find(|root| root.source == feeder.source);
            // An interrupt is masked while one of its releases waits, so one more comes at most.
            let kind = self.devices[feeder.source.0].program.sources[feeder.source.1].kind;
            return match root.map_or(0, |root| own_period(&self.ways.effects, root)) {
                0 if let SourceKind::Timer(timer) = kind => {
                    Err(NoBound::Delay(feeder.source.0, timer))
                }
                0 => {
                    let load = load_at(self.streams[id].rate, Jitter::NONE, time)?;
                    Ok(Load { jitter: load.period.unwrap_or(0), ..load })
                }
                period => load_at(Ok(Rate::every(period)), jitter, time),
            };
        };
        let sent = hop.no_bound.map_or(self.streams[sender].rate, Err);
        match hop.delay {
            0 => load_at(sent.map(|rate| rate.times(hop.count)), jitter, time),
            delay => load_at(Ok(Rate::every(delay)), Jitter { drift: Ok(0), ..jitter }, time),
        }
    }

    /// When start-up stops to matter to a level. What the interrupts do at the start is over when the
    /// level is first idle, and the jobs of start-up are when the level of the least urgent is.
    fn start_up_end(&self, level: &Level) -> Bound {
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
        let certain = level.items.iter().filter(|item| varying(item).is_none());
        let fastest = level.items.iter().filter(|item| varying(item).is_some());
        let fastest = fastest.max_by(|a, b| a.load.share().total_cmp(&b.load.share()));
        match no_bound {
            NoBound::TooLarge => no_bound,
            _ if certain.map(|item| item.load.share()).sum::<f64>() > WHOLE_PROCESSOR => {
                NoBound::Overload
            }
            NoBound::Overload => match fastest.and_then(varying) {
                Some(timer) => NoBound::Delay(level.device, timer),
                None => NoBound::GrowingBound,
            },
            _ => no_bound,
        }
    }
}
