//! Loads of a busy window that cannot all be at their worst together. Times are in nanoseconds.
//!
//! - The families that follow from one occurrence form a *transaction*. Each becomes ready within a
//!   known span after that occurrence, so offsets keep some of them apart. The worst window begins
//!   when one of them becomes ready at its latest, as in Tindell's analysis of offsets. That needs the
//!   occurrences to be strictly periodic, or so far apart that no window meets two of them.
//! - The families behind one delay share its one event, by whichever way that was started.

use std::collections::BTreeMap;

use fun4_rtfm::{SourceId, SourceKind, TimerId};

use crate::arrivals::rate::Origin;
use crate::arrivals::steps::Effect;
use crate::arrivals::streams::StreamId;
use crate::times::level::Level;
use crate::times::load::{Load, Phase, plus};
use crate::times::solver::Solver;
use crate::times::window::Window;

/// A transaction of more families than this counts as separate loads.
const LARGEST_TRANSACTION: usize = 32;

/// Which time of a family counts.
#[derive(Clone, Copy)]
pub(crate) enum Measure {
    Work = 0,
    /// What can be ahead of one job. See [`Member::ahead`](super::families::Member::ahead).
    Ahead = 1,
}

/// A load in a group.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub anchor: Option<StreamId>,
    pub load: Load,
    /// The time of one occurrence, by each [`Measure`].
    times: [u64; 2],
    /// In a transaction: how long after the occurrence it becomes ready, at least and at most.
    earliest: u64,
    pub latest: u64,
}

pub(crate) enum Kind {
    /// The parts are independent.
    Separate,
    Transaction,
    /// The parts follow from the expiries of one delay. Each load has the time of the worst expiry, by
    /// one [`Measure`].
    Expiries([Load; 2]),
}

pub(crate) struct Group {
    pub kind: Kind,
    pub parts: Vec<Part>,
}

impl Part {
    /// For a part of a transaction, and a window of `length` that begins `start` after an
    /// occurrence: how often it becomes ready there, and how soon it can for the first time.
    pub fn arrivals(&self, start: u64, length: u64) -> (u64, u64) {
        let [earliest, latest] =
            [self.earliest, self.latest].map(|time| i128::from(time) - i128::from(start));
        let length = i128::from(length.max(1));
        let Some(period) = self.load.period.map(i128::from) else {
            return (u64::from(latest >= 0 && earliest < length), earliest.max(0) as u64);
        };
        let first = earliest - latest.div_euclid(period) * period;
        (((length - first).max(0) as u128).div_ceil(period as u128) as u64, first.max(0) as u64)
    }
}

impl Group {
    /// How many terms [`Self::most`] adds up.
    pub fn size(&self) -> usize {
        self.parts.len().pow(if matches!(self.kind, Kind::Transaction) { 2 } else { 1 })
    }

    /// What a transaction brings into a window of `length` that begins `start` after an occurrence.
    pub fn from(&self, start: u64, length: u64, measure: Measure) -> u64 {
        let time = |part: &Part| {
            part.arrivals(start, length).0.saturating_mul(part.times[measure as usize])
        };
        self.parts.iter().map(time).fold(0, u64::saturating_add)
    }

    /// The most that the group brings into any window of `length`.
    pub fn most(&self, length: u64, measure: Measure) -> u64 {
        let time = |part: &Part| {
            part.load.occurrences(length).saturating_mul(part.times[measure as usize])
        };
        let sum = self.parts.iter().map(time).fold(0, u64::saturating_add);
        let together = match &self.kind {
            Kind::Separate => None,
            Kind::Transaction => {
                self.parts.iter().map(|part| self.from(part.latest, length, measure)).max()
            }
            Kind::Expiries(loads) => Some(loads[measure as usize].work(length)),
        };
        together.map_or(sum, |together| together.min(sum))
    }
}

/// What the parts of one transaction share: a source, or else the stream with their limit.
type Cause = Result<SourceId, StreamId>;

impl Solver<'_> {
    /// The loads of a window in groups.
    pub fn groups(&self, level: &Level, window: &Window) -> Vec<Group> {
        let mut separate = Vec::new();
        let mut of_timers: BTreeMap<TimerId, Vec<(StreamId, Part)>> = BTreeMap::new();
        let mut others = Vec::new();
        for &(anchor, load) in &window.loads {
            let member = anchor.and_then(|id| level.families.members[self.places[id]]);
            let jobs = member.map_or(0, |member| load.time.div_ceil(member.work.max(1)));
            let ahead =
                member.map_or(load.time, |member| member.ahead.saturating_mul(jobs).min(load.time));
            let part = Part { anchor, load, times: [load.time, ahead], earliest: 0, latest: 0 };
            match anchor.map(|id| (id, self.streams[id].hop())) {
                // An opening adds jitter and takes work away, which only the loads themselves know.
                _ if matches!(window.phase, Phase::Opening(_)) => separate.push(part),
                Some((id, hop)) => match hop.timer.filter(|_| self.is_expiry(id)) {
                    Some(timer) => of_timers.entry(timer).or_default().push((id, part)),
                    None => others.push((id, part)),
                },
                None => separate.push(part),
            }
        }
        let mut groups = Vec::new();
        for parts in of_timers.into_values() {
            match self.expiries(level, &parts) {
                Some(group) => groups.push(group),
                None => others.extend(parts),
            }
        }
        let mut transactions: BTreeMap<Cause, Vec<Part>> = BTreeMap::new();
        for (id, part) in others {
            match self
                .span(id)
                .filter(|_| self.streams[id].rate.is_ok_and(|rate| rate.period == part.load.period))
            {
                Some((cause, earliest, latest)) => {
                    transactions.entry(cause).or_default().push(Part { earliest, latest, ..part });
                }
                None => separate.push(part),
            }
        }
        for parts in transactions.into_values() {
            if self.is_transaction(&parts, window.length) {
                groups.push(Group { kind: Kind::Transaction, parts });
            } else {
                separate.extend(parts);
            }
        }
        groups.push(Group { kind: Kind::Separate, parts: separate });
        groups
    }

    /// Whether each job of a stream is ready when one delay expires.
    fn is_expiry(&self, id: StreamId) -> bool {
        let (stream, first) = (&self.streams[id], self.streams[id].hop());
        matches!(stream.origin, None | Some(Origin::Delay))
            && first.delay > 0
            && first.offset == first.delay
            && stream.feeders.iter().all(|feeder| feeder.hop.effect == first.effect)
    }

    /// The group of the families behind one delay. `None` if they all follow from one start.
    fn expiries(&self, level: &Level, parts: &[(StreamId, Part)]) -> Option<Group> {
        let first = self.streams[parts[0].0].hop();
        let start = |id: StreamId| (self.streams[id].parent(), self.streams[id].hop().effect);
        if self.listed.is_only_start(first)
            || parts.iter().all(|&(id, _)| start(id) == start(parts[0].0))
        {
            return None;
        }
        // A delay has one source for each urgency that it inherits, and an expiry fires one of them.
        let mut of_tasks: BTreeMap<(Effect, _), [u64; 2]> = BTreeMap::new();
        let mut jitter = 0;
        for &(id, _) in parts {
            let (hop, member) = (self.streams[id].hop(), level.families.members[self.places[id]]?);
            let most = of_tasks.entry((hop.effect, hop.task)).or_default();
            for (most, time) in most.iter_mut().zip([member.work, member.ahead]) {
                *most = time.saturating_mul(hop.per_effect).max(*most);
            }
            jitter = self.jitters[id].lateness.ok()?.max(jitter);
        }
        let load = |measure: usize| {
            let mut of_sources: BTreeMap<Effect, u64> = BTreeMap::new();
            for (&(source, _), times) in &of_tasks {
                let sum = of_sources.entry(source).or_default();
                *sum = sum.saturating_add(times[measure]);
            }
            Load {
                time: of_sources.into_values().max().unwrap_or(0),
                period: Some(first.delay),
                jitter,
            }
        };
        let parts = parts.iter().map(|&(_, part)| part).collect();
        Some(Group { kind: Kind::Expiries([0, 1].map(load)), parts })
    }

    /// What a stream follows from on its own device, and how long after the baseline of that its
    /// jobs become ready, at least and at most. `None` if several such baselines make one occurrence.
    fn span(&self, id: StreamId) -> Option<(Cause, u64, u64)> {
        let head_id = self.streams[id].head;
        let head = Some(&self.streams[head_id])
            .filter(|head| head.rate.is_ok_and(|rate| rate.count == 1))?;
        let is_source = head.origin == Some(Origin::Source) && !self.task(head_id).waits_for_min;
        let mut earliest = if is_source { head.hop().offset } else { 0 };
        let mut shift = self.jitters[id].lateness;
        let way = std::iter::successors(Some(id), |&at| self.streams[at].parent());
        for step in way.take_while(|&at| at != head_id).map(|at| &self.streams[at].feeders[0]) {
            self.refine(1)?;
            earliest = earliest.saturating_add(step.hop.offset);
            shift = plus(shift, self.shift(step));
        }
        let cause = if is_source { Ok(head.source().1) } else { Err(head_id) };
        let latest = earliest.saturating_add(shift.ok()?);
        (!self.streams[id].has_crossed && latest <= i64::MAX as u64)
            .then_some((cause, earliest, latest))
    }

    /// Whether the offsets of `parts`, which have one cause, keep any apart in windows of `length`.
    fn is_transaction(&self, parts: &[Part], length: u64) -> bool {
        let (earliest, latest) =
            (parts.iter().map(|part| part.earliest), parts.iter().map(|part| part.latest));
        let period = parts[0].load.period;
        let heads = parts.iter().filter_map(|part| Some(self.streams[part.anchor?].head));
        let is_alone = |period: u64| {
            let drift = heads
                .clone()
                .try_fold(0, |most, head| Some(self.jitters[head].drift.ok()?.max(most)));
            let spread = latest.clone().max().unwrap_or(0) - earliest.clone().min().unwrap_or(0);
            drift.is_some_and(|drift| spread.saturating_add(drift).saturating_add(length) < period)
        };
        parts.len() <= LARGEST_TRANSACTION
            && earliest.clone().max() > latest.clone().min()
            && parts.iter().all(|part| part.load.period == period)
            && period.is_none_or(|period| {
                is_alone(period) || heads.clone().all(|head| self.is_periodic(head, period))
            })
    }

    /// Whether a stream has a baseline in exactly each `period`, once it has begun: it is that of a
    /// cycle with this constant time, which nothing stops.
    fn is_periodic(&self, head: StreamId, period: u64) -> bool {
        let (device, source) = self.streams[head].source();
        let program = self.devices[device].program;
        let SourceKind::Timer(timer) = program.sources[source].kind else { return false };
        self.streams[head].origin == Some(Origin::Source)
            && !self.task(head).waits_for_min
            && program.timers[timer].delay.is_some_and(|time| time.nanos() == period)
            && !self.devices[device].stopped_timers.contains(&timer)
            && program
                .stimuli
                .iter()
                .all(|stimulus| stimulus.function != program.sources[source].function)
    }
}
