//! All that can keep one level busy. Times are in nanoseconds.

use fun4_base::Duration;
use fun4_rtfm::{Overheads, Priority, SourceKind};

use crate::NoBound;
use crate::arrivals::limits::own_period;
use crate::arrivals::rate::Rate;
use crate::arrivals::streams::{Feeder, StreamId};
use crate::times::families::{Families, Member};
use crate::times::load::{Jitter, Load, plus};
use crate::times::solver::Solver;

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

fn load_at(rate: Result<Rate, NoBound>, jitter: Jitter, time: u64) -> Result<Load, NoBound> {
    let Rate { count, period } = rate?;
    // What happens once counts once, however late.
    let jitter = period.map_or(Ok(0), |_| plus(jitter.drift, jitter.lateness))?;
    Ok(Load { time: time.saturating_mul(count), period, jitter })
}

impl Solver<'_> {
    /// The load of a stream whose jobs take `time` each, in a window of the level `priority`.
    fn load(&self, id: StreamId, priority: Priority, time: u64) -> Result<Load, NoBound> {
        self.load_with(id, priority, time, self.jitters[id])
    }

    /// The same for an anchor of the level, whose `families` tell how late its jobs can count.
    pub fn family_load(
        &self,
        families: &Families,
        id: StreamId,
        priority: Priority,
        time: u64,
    ) -> Result<Load, NoBound> {
        let lateness = families.lateness[self.places[id]];
        self.load_with(id, priority, time, Jitter { lateness, ..self.jitters[id] })
    }

    fn load_with(
        &self,
        id: StreamId,
        priority: Priority,
        time: u64,
        jitter: Jitter,
    ) -> Result<Load, NoBound> {
        let stream = &self.streams[id];
        // Jobs that only store a packet can take no time, and then need no rate.
        if time == 0 && stream.rate.is_err() {
            return Ok(Load { time, period: None, jitter: 0 });
        }
        load_at(stream.rate, jitter, time).or_else(|no_bound| {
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
        let claim =
            self.devices[device].blocking(priority, holders).map(|(section, _)| section.cost.known);
        let families = self.families(device, priority, claim);
        let mut found: Vec<Result<Item, NoBound>> = Vec::new();
        let item = |stream, is_kernel| move |load| Item { load, stream, is_kernel };
        found.extend(self.idle_loads(device).into_iter().map(|load| load.map(item(None, true))));
        for (id, _) in self.streams_of(device) {
            if let Some(Member { anchor, work, carried_with: None, .. }) =
                families.members[self.places[id]]
                && anchor == id
            {
                found.push(
                    self.family_load(&families, id, priority, work).map(item(Some(id), false)),
                );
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
}
