//! Whether a `min` inside the network is known to be false.
//!
//! The rates that follow from the sources are upper bounds, since guards are not evaluated. So a
//! `min` above them can be true, as behind a counter. It is false only where the releases happen
//! whichever way each guard goes. Execution times are upper bounds too, so a `min` has to hold when
//! no block takes any time, and then a `pend` hands on its sender's baseline as an `async` does.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use fun4_base::{Duration, Table};
use fun4_rtfm::{
    FunctionId, Program, ReleasePolicy, SourceId, SourceKind, Statement, TaskId, TimerId, TimerKind,
};

use crate::arrivals::hops::Hop;
use crate::arrivals::rate::Origin;
use crate::arrivals::steps::{Effect, Step};
use crate::arrivals::streams::{Feeder, StreamId};
use crate::times::demand::Demands;
use crate::times::load::plus;
use crate::times::solver::Solver;

/// How many certain effects are kept for one function. The limit keeps the work linear, and to
/// forget an effect can only hide a false `min`.
const MOST_CERTAIN_EFFECTS: usize = 256;
/// A receiver lets one message come early by a whole `min`, so two can come at once.
const TOLERATED_BURST: f64 = 2.0;
const ROUNDING: f64 = 1e-9;

/// What is wrong with the `min` of a task.
#[derive(Clone, Debug)]
pub enum MinDoubt {
    /// The `min` is false: two releases certainly come closer together than it says.
    False {
        /// The names of the sources that bring those releases about.
        sources: Vec<String>,
        /// The time that the two releases are apart at most.
        distance: Duration,
    },
    /// The task's message may come more often than `min`, and the receiver would then drop some.
    Unconfirmed,
}

/// The effects that every run of a function has, each with the least number of times.
type Certain = Rc<BTreeMap<Effect, u64>>;

/// What certainly happens on a stream for each occurrence of its source.
#[derive(Clone, Copy, Default)]
struct Releases {
    count: u64,
    /// From the occurrence to the baseline.
    offset: u64,
    /// The time after which it happens again, where that is certain too.
    period: Option<u64>,
}

/// The certain releases that come by one feeder, with their source.
type Fed = ((usize, SourceId), Releases);

/// The tasks that have a `min` and that a task releases. A source's own `min` is taken as true.
pub(crate) fn inner_mins(program: &Program) -> BTreeSet<TaskId> {
    let mut tasks: BTreeSet<TaskId> =
        program.tasks.ids().filter(|&id| program.tasks[id].min.is_some()).collect();
    let is_outside = |kind: SourceKind| match kind {
        SourceKind::Timer(timer) => program.timers[timer].kind == TimerKind::Periodic,
        kind => kind == SourceKind::External,
    };
    let outside = program.sources.values().filter(|source| is_outside(source.kind));
    let names: BTreeSet<&str> = outside.map(|source| source.name.as_str()).collect();
    tasks.retain(|&id| !names.contains(program.tasks[id].trigger.as_str()));
    tasks
}

fn in_sequence(mut first: Certain, second: Certain) -> Certain {
    if first.is_empty() {
        return second;
    }
    for (&effect, &count) in second.iter() {
        if first.len() < MOST_CERTAIN_EFFECTS {
            let sum = Rc::make_mut(&mut first).entry(effect).or_default();
            *sum = sum.saturating_add(count);
        }
    }
    first
}

fn in_both(first: Certain, second: Certain) -> Certain {
    let shared =
        |(effect, &count): (&Effect, &u64)| Some((*effect, count.min(*second.get(effect)?)));
    Rc::new(first.iter().filter_map(shared).collect())
}

fn certain_in(
    statements: &[Statement],
    program: &Program,
    functions: &Table<FunctionId, Certain>,
) -> Certain {
    let inside = |body: &[Statement]| certain_in(body, program, functions);
    let of_statement = |statement: &Statement| match Step::of(statement, program) {
        Step::Effect(effect) => Rc::new(BTreeMap::from([(effect, 1)])),
        Step::Call(callee) => functions[callee].clone(),
        Step::Once(body) => inside(body),
        Step::OneOf(bodies) => bodies.into_iter().map(inside).reduce(in_both).unwrap_or_default(),
        Step::Optional(_) | Step::Walk(_) | Step::Repeated(_) | Step::Plain => Certain::default(),
    };
    statements.iter().map(of_statement).fold(Certain::default(), in_sequence)
}

fn certain_effects(demands: &Demands<'_>) -> Table<FunctionId, Certain> {
    let program = demands.program;
    let mut functions = program.functions.map(|_| Certain::default());
    for &id in &demands.schedule.callees_first {
        functions[id] = certain_in(&program.functions[id].body, program, &functions);
    }
    functions
}

/// The streams of all devices, with what is certain about them.
struct Certainties<'a> {
    solver: &'a Solver<'a>,
    effects: Vec<Table<FunctionId, Certain>>,
    releases: Table<StreamId, Releases>,
}

impl<'a> Certainties<'a> {
    fn of(solver: &'a Solver<'a>) -> Self {
        let effects = solver.devices.iter().map(certain_effects).collect();
        let mut all = Self { solver, effects, releases: Table::default() };
        for (id, stream) in solver.streams.iter() {
            let first = all.fed_by(&stream.feeders[0]).1;
            all.releases.push(if solver.task(id).waits_for_min {
                Releases::default()
            } else {
                first
            });
        }
        for (id, stream) in solver.streams.iter() {
            let round = |feeder: &Feeder| {
                let (back, here) = (all.fed_by(feeder).1, all.releases[id]);
                (back.count > 0 && all.closes_loop(id, feeder)).then(|| back.offset - here.offset)
            };
            let inherited = stream.feeders[0].sender.and_then(|sender| all.releases[sender].period);
            let periods = stream.feeders.iter().filter_map(round).chain(inherited);
            all.releases[id].period = periods.chain(all.releases[id].period).min();
        }
        all
    }

    /// Whether the sender of a feeder of the stream `id` follows from that stream.
    fn closes_loop(&self, id: StreamId, feeder: &Feeder) -> bool {
        let first_sender = |&at: &StreamId| self.solver.streams[at].feeders[0].sender;
        feeder.returns && std::iter::successors(feeder.sender, first_sender).any(|at| at == id)
    }

    /// What certainly comes by a feeder.
    fn fed_by(&self, feeder: &Feeder) -> Fed {
        let (home, source) = feeder.source;
        let program = self.solver.devices[home].program;
        let (before, count) = match feeder.sender {
            Some(sender) => (self.releases[sender], self.count_behind(sender, &feeder.hop)),
            None => (
                Releases {
                    count: 1,
                    offset: 0,
                    period: cycle(program, source).map(|(_, time)| time),
                },
                self.count(home, program.sources[source].function, &feeder.hop),
            ),
        };
        let count = before.count.saturating_mul(count);
        (
            feeder.source,
            Releases { count, offset: before.offset.saturating_add(feeder.hop.offset), ..before },
        )
    }

    /// How often each run of a function certainly takes `hop`. A delay can ignore its start, and a
    /// publisher can be closed.
    fn count(&self, device: usize, function: FunctionId, hop: &Hop) -> u64 {
        match hop.effect {
            Effect::Delay(_) | Effect::Publish(_) => 0,
            effect => self.effects[device][function].get(&effect).copied().unwrap_or(0),
        }
    }

    fn count_behind(&self, sender: StreamId, hop: &Hop) -> u64 {
        let (device, task) = (self.solver.streams[sender].hop().device, self.solver.task(sender));
        if task.release_policy == ReleasePolicy::Queued {
            self.count(device, task.function, hop)
        } else {
            0
        }
    }

    /// The cycles that start-up certainly starts and that nothing stops, with their devices.
    fn endless_cycles(&self) -> BTreeSet<(usize, SourceId)> {
        let mut cycles = BTreeSet::new();
        for (id, stream) in self.solver.streams.iter() {
            let (Hop { device, task, .. }, (home, source)) = (*stream.hop(), stream.source());
            let kind = self.solver.devices[home].program.sources[source].kind;
            if kind == SourceKind::Startup && self.releases[id].count > 0 {
                let function = self.solver.devices[device].program.tasks[task].function;
                cycles.extend(self.effects[device][function].keys().filter_map(|effect| {
                    if let Effect::Cycle(source) = effect { Some((device, *source)) } else { None }
                }));
            }
        }
        cycles.retain(|&(device, source)| {
            cycle(self.solver.devices[device].program, source).is_some_and(|(timer, _)| {
                !self.solver.devices[device].stopped_timers.contains(&timer)
            })
        });
        cycles
    }

    /// Shows that `min` is false, if it can. `streams` are all those of one task, and `endless` are
    /// the cycles that certainly run for ever, whose rates therefore add up.
    fn refute(
        &self,
        streams: &[StreamId],
        min: Duration,
        endless: &BTreeSet<(usize, SourceId)>,
    ) -> Option<MinDoubt> {
        let mut by_source: BTreeMap<(usize, SourceId), Vec<Fed>> = BTreeMap::new();
        for &id in streams {
            let feeders = self.solver.streams[id].feeders.iter().enumerate();
            for (index, feeder) in feeders.filter(|(_, feeder)| !self.closes_loop(id, feeder)) {
                let fed = if index == 0 {
                    (feeder.source, self.releases[id])
                } else {
                    self.fed_by(feeder)
                };
                by_source.entry(fed.0).or_default().extend((fed.1.count > 0).then_some(fed));
            }
        }
        let running = by_source.iter().filter(|(source, _)| endless.contains(source));
        let running: Vec<Fed> = running.flat_map(|(_, fed)| fed.clone()).collect();
        let alone = by_source.values().map(|fed| (distance(fed), fed));
        let (distance, fed) = alone
            .chain([(mean_distance(&running), &running)])
            .find(|(distance, _)| distance.is_some_and(|distance| distance < min.nanos()))?;
        let mut sources: Vec<String> =
            fed.iter().map(|&(source, _)| self.solver.source_name(source).to_owned()).collect();
        sources.dedup();
        Some(MinDoubt::False { sources, distance: Duration::saturating(distance?) })
    }
}

/// A time that two of these certain releases, which share a source, are at most apart.
fn distance(fed: &[Fed]) -> Option<u64> {
    let mut all: Vec<Releases> = fed.iter().map(|&(_, releases)| releases).collect();
    all.sort_by_key(|releases| releases.offset);
    let together = all.iter().any(|releases| releases.count > 1).then_some(0);
    let neighbours = all.windows(2).map(|pair| pair[1].offset - pair[0].offset);
    neighbours.chain(together).chain(mean_distance(fed)).min()
}

/// The mean time between those of the certain releases that recur. `None` if none do.
fn mean_distance(fed: &[Fed]) -> Option<u64> {
    let rate = |(_, releases): &Fed| Some(releases.count as f64 / releases.period? as f64);
    let rate: f64 = fed.iter().filter_map(rate).sum();
    (rate > 0.0).then(|| ((1.0 + ROUNDING) / rate) as u64)
}

/// The timer and the period of a source that is a cycle with a constant period.
fn cycle(program: &Program, source: SourceId) -> Option<(TimerId, u64)> {
    let SourceKind::Timer(id) = program.sources[source].kind else { return None };
    let timer = &program.timers[id];
    let period = timer.delay.filter(|&time| timer.kind == TimerKind::Periodic && time.nanos() > 0);
    Some((id, period?.nanos()))
}

impl Solver<'_> {
    /// The tasks whose `min` is in doubt, each with its device.
    pub fn doubtful_mins(&self) -> Vec<((usize, TaskId), MinDoubt)> {
        let inner: Vec<BTreeSet<TaskId>> =
            self.devices.iter().map(|demands| inner_mins(demands.program)).collect();
        let mut tasks: BTreeMap<(usize, TaskId), Vec<StreamId>> = BTreeMap::new();
        for (id, stream) in self.streams.iter() {
            let Hop { device, task, .. } = *stream.hop();
            let trigger = &self.devices[device].program.tasks[task].trigger;
            let (home, source) = stream.source();
            let leaves_source = self.devices[home].program.sources[source].kind
                == SourceKind::External
                && trigger == self.source_name((home, source));
            if inner[device].contains(&task) && !leaves_source && !self.task(id).waits_for_min {
                tasks.entry((device, task)).or_default().push(id);
            }
        }
        if tasks.is_empty() {
            return Vec::new();
        }
        let certainties = Certainties::of(self);
        let endless = certainties.endless_cycles();
        let doubt = |((device, task), streams): ((usize, TaskId), Vec<StreamId>)| {
            let min = self.devices[device].program.tasks[task].min?;
            let doubt = certainties.refute(&streams, min, &endless);
            let unconfirmed =
                || self.can_be_dropped(&streams, min).then_some(MinDoubt::Unconfirmed);
            Some(((device, task), doubt.or_else(unconfirmed)?))
        };
        tasks.into_iter().filter_map(doubt).collect()
    }

    /// Whether these streams can bring messages faster than a receiver with this `min` takes them.
    /// In any time t it takes `TOLERATED_BURST + t / min` of them.
    fn can_be_dropped(&self, streams: &[StreamId], min: Duration) -> bool {
        let (mut burst, mut rate) = (0.0, 0.0);
        for &id in streams {
            let stream = &self.streams[id];
            // Where the `min` gives the rate, the verdict lists it as an assumption.
            let (Some(_), false, Ok(bound)) =
                (stream.hop().message, stream.origin == Some(Origin::Min), stream.rate)
            else {
                continue;
            };
            let share = bound.sustained();
            let jitter = plus(self.jitters[id].drift, self.jitters[id].skew).unwrap_or(0);
            burst += bound.count as f64 + share * jitter as f64;
            rate += share;
        }
        min > Duration::ZERO
            && (burst > TOLERATED_BURST + ROUNDING || rate * min.nanos() as f64 > 1.0 + ROUNDING)
    }
}
