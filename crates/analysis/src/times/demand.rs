//! What one run of a function takes at worst: its time and its critical sections.

use std::cmp::min_by_key;
use std::collections::BTreeSet;

use fun4_base::{Duration, Table};
use fun4_rtfm::{
    FunctionId, Overheads, Priority, Program, ResourceId, Role, Schedule, SourceId, Statement,
    TaskId, TimerId,
};

use crate::arrivals::steps::{Effect, Join, Step, WorstRun};
use crate::times::work::{Piece, Work, Works};
use crate::{Bound, NoBound};

/// An execution time of which a part may be unknown.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cost {
    /// The part that is known, in nanoseconds.
    pub known: u64,
    /// Why the real time may be longer than `known`. `None` if it cannot be.
    pub no_bound: Option<NoBound>,
}

impl Cost {
    pub fn bound(self) -> Bound {
        let overflow = (self.known > i64::MAX as u64).then_some(NoBound::TooLarge);
        self.no_bound.or(overflow).map_or(Ok(self.known), Err)
    }
}

/// A critical section: while a task is in it, no task up to the ceiling of `resource` starts.
pub(crate) struct Section {
    pub resource: ResourceId,
    /// The function that makes the claim.
    function: FunctionId,
    pub cost: Cost,
}

/// For each function, the least urgent of some tasks that runs it.
pub(crate) type Holders = Table<FunctionId, Option<TaskId>>;

/// What one run of a function or a statement takes at worst, with all that it calls.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demand {
    pub cost: Cost,
    /// How many jobs it makes ready. The kernel's time for them is no part of `cost`.
    releases: u64,
    piece: Piece,
}

/// The demand of each function of one device, and the device's critical sections.
pub(crate) struct Demands<'a> {
    /// The device's place among those that are analysed together.
    device: usize,
    pub program: &'a Program,
    pub schedule: &'a Schedule,
    pub overheads: Overheads,
    pub functions: Table<FunctionId, Demand>,
    /// The timers that any function stops.
    pub stopped_timers: BTreeSet<TimerId>,
    sections: Vec<Section>,
    calls: Table<FunctionId, Vec<FunctionId>>,
    works: Works,
}

impl<'a> Demands<'a> {
    pub fn of(
        device: usize,
        program: &'a Program,
        schedule: &'a Schedule,
        overheads: Overheads,
    ) -> Self {
        let mut demands = Self {
            device,
            program,
            schedule,
            overheads,
            functions: program.functions.map(|_| Demand::default()),
            stopped_timers: BTreeSet::new(),
            sections: Vec::new(),
            calls: program.calls(),
            works: Works::default(),
        };
        for &function in &schedule.callees_first {
            let mut adder = Adder { demands: &mut demands, function, spent: 0 };
            let mut demand = adder.of_sequence(&program.functions[function].body);
            if !matches!(
                program.functions[function].role,
                Role::Reaction { ends_at_output: true, .. }
            ) {
                let spent = adder.spent;
                demand.piece = demands.works.with_late_time(demand.piece, spent);
            }
            demands.functions[function] = demand;
        }
        demands
    }

    /// How the time of a task's job depends on which of its effects it has.
    pub fn work(&self, task: TaskId) -> Work {
        self.works.of(self.functions[self.program.tasks[task].function].piece)
    }

    /// The holders of the sections, if only the tasks that `runs` accepts make claims.
    pub fn holders(&self, runs: impl Fn(TaskId) -> bool) -> Holders {
        let mut holders: Holders = self.program.functions.map(|_| None);
        let tasks = self.program.tasks.iter().filter(|&(id, _)| runs(id));
        tasks.for_each(|(id, task)| holders[task.function] = Some(id));
        let least_urgent = |a, b| min_by_key(a, b, |&task| self.schedule.priorities[task]);
        for &caller in self.schedule.callees_first.iter().rev() {
            for &callee in &self.calls[caller] {
                let both = [holders[callee], holders[caller]];
                holders[callee] = both.into_iter().flatten().reduce(least_urgent);
            }
        }
        holders
    }

    /// The time of one job, with its dispatch. A time that is stated for the whole task fills in
    /// for blocks that have none, but not for a sleep of unknown length.
    pub fn of_task(&self, id: TaskId) -> Cost {
        let task = &self.program.tasks[id];
        let blocks = self.functions[task.function].cost;
        let no_bound = blocks.no_bound.filter(|no_bound| matches!(no_bound, NoBound::Sleep(..)));
        let cost = task
            .execution_time
            .map_or(blocks, |stated| Cost { known: blocks.known.max(stated.nanos()), no_bound });
        Cost { known: cost.known.saturating_add(self.overheads.dispatch.nanos()), ..cost }
    }

    /// The time that is spent above all tasks when a source fires: in its handler, and in all
    /// handlers that share its interrupt.
    pub fn of_handlers(&self, source: SourceId) -> Bound {
        let Some(own) = self.program.sources[source].handler else { return Ok(0) };
        let interrupts = &self.program.interrupts;
        let vector =
            interrupts.iter().find(|(_, handler)| *handler == own).map(|&(vector, _)| vector);
        let others =
            interrupts.iter().filter(|&&(other, handler)| Some(other) == vector && handler != own);
        others.map(|&(_, handler)| handler).chain([own]).try_fold(0, |sum: u64, handler| {
            Ok(sum.saturating_add(self.functions[handler].cost.bound()?))
        })
    }

    /// The longest section that a task of this priority can find in its way, with its holder.
    pub fn blocking(&self, priority: Priority, holders: &Holders) -> Option<(&Section, TaskId)> {
        let held =
            self.sections.iter().filter_map(|section| Some((section, holders[section.function]?)));
        held.filter(|&(section, holder)| {
            self.schedule.priorities[holder] < priority
                && self.schedule.ceiling(section.resource) >= priority
        })
        .max_by_key(|(section, _)| (section.cost.no_bound.is_some(), section.cost.known))
    }
}

/// Adds up the time of one function, whose callees have theirs already, and notes its sections.
struct Adder<'a, 'b> {
    demands: &'b mut Demands<'a>,
    function: FunctionId,
    /// The sum of the times that the function itself states so far.
    spent: u64,
}

fn taking(time: Duration) -> Demand {
    let cost = Cost { known: time.nanos(), no_bound: None };
    Demand { cost, releases: 0, piece: Piece::taking(time.nanos()) }
}

impl WorstRun for Adder<'_, '_> {
    type Value = Demand;

    fn of_statement(&mut self, statement: &Statement) -> Demand {
        let Demands { device, program, overheads, .. } = *self.demands;
        let function = self.function;
        let unknown = |no_bound| Demand {
            cost: Cost { known: 0, no_bound: Some(no_bound) },
            ..Demand::default()
        };
        match (statement, Step::of(statement, program)) {
            (Statement::Spend(Some(time)) | Statement::Overhead(time), _) => {
                self.spent = self.spent.saturating_add(time.nanos());
                taking(*time)
            }
            (Statement::Spend(None), _) => unknown(NoBound::ExecutionTime(device, function)),
            // A task that sleeps keeps the processor, or on posix the thread of its priority.
            (Statement::Sleep(sleep), _) => {
                sleep.time.map_or(unknown(NoBound::Sleep(device, function)), taking)
            }
            (Statement::Claim { resources, body }, _) => self.of_claim(resources, body),
            (Statement::StopTimer(timer), _) => {
                self.demands.stopped_timers.insert(*timer);
                taking(overheads.release)
            }
            (_, Step::Effect(effect)) => {
                let (time, releases) = match effect {
                    Effect::Delay(_) | Effect::Cycle(_) => (overheads.release, 0),
                    Effect::Async(_, Duration::ZERO) | Effect::Pend(_) => (Duration::ZERO, 1),
                    Effect::Publish(source) => {
                        let released = program.released_by(program.sources[source].function);
                        (Duration::ZERO, released.len() as u64)
                    }
                    Effect::Async(..) | Effect::Send(_) => (Duration::ZERO, 0),
                };
                let piece = self.demands.works.effect(effect, time.nanos());
                Demand { releases, piece, ..taking(time) }
            }
            (_, Step::Plain) => Demand::default(),
            (_, Step::Call(callee)) => self.demands.functions[callee],
            (_, Step::Once(body) | Step::Optional(body)) => self.of_sequence(body),
            (_, Step::OneOf(bodies)) => self.of_choice(&bodies),
            (_, Step::Walk(walk)) => self.of_walk(&walk),
            (_, Step::Repeated(body)) => {
                let no_bound = match statement {
                    Statement::Site(_) => NoBound::CLoop(device, function),
                    _ => NoBound::ChartLoop(device, function),
                };
                let mut demand = self.of_sequence(body);
                let is_timed = demand.cost.known > 0
                    || demand.releases > 0 && overheads.release > Duration::ZERO;
                demand.cost.no_bound = demand.cost.no_bound.or(is_timed.then_some(no_bound));
                demand
            }
        }
    }

    fn join(&mut self, first: Demand, second: Demand, join: Join) -> Demand {
        Demand {
            cost: Cost {
                known: join.of(first.cost.known, second.cost.known),
                no_bound: first.cost.no_bound.or(second.cost.no_bound),
            },
            releases: join.of(first.releases, second.releases),
            piece: self.demands.works.join(first.piece, second.piece, join),
        }
    }
}

impl Adder<'_, '_> {
    /// The time of a claim. If a resource in it is protected, the claim is noted as a section.
    fn of_claim(&mut self, resources: &[ResourceId], body: &[Statement]) -> Demand {
        let inside = self.of_sequence(body);
        let Demands { schedule, overheads, .. } = *self.demands;
        let protected =
            resources.iter().copied().filter(|&resource| schedule.is_protected(resource));
        let Some(resource) = protected.max_by_key(|&resource| schedule.ceiling(resource)) else {
            return inside;
        };
        let demand = self.join(inside, taking(overheads.lock), Join::Both);
        let copying =
            if let Some(Statement::Copying(time)) = body.last() { time.nanos() } else { 0 };
        let kernel = overheads.release.nanos().saturating_mul(demand.releases);
        let known = demand.cost.known.saturating_add(copying).saturating_add(kernel);
        let cost = Cost { known, ..demand.cost };
        self.demands.sections.push(Section { resource, function: self.function, cost });
        demand
    }
}
