//! What one run of a function takes at worst: its time and its critical sections.

use std::cmp::min_by_key;

use fun4_base::{Duration, Table};
use fun4_rtfm::{
    FunctionId, Overheads, Priority, Program, ResourceId, Schedule, SourceId, Statement, TaskId,
};

use crate::arrivals::steps::{Effect, Step, WorstRun};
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

/// A critical section: while `holder` is in it, no task up to the ceiling of `resource` starts.
pub(crate) struct Section {
    pub resource: ResourceId,
    pub holder: TaskId,
    pub cost: Cost,
}

/// The demand of each function of one device, and the device's critical sections.
pub(crate) struct Demands<'a> {
    /// The device's place among those that are analysed together.
    device: usize,
    pub program: &'a Program,
    pub schedule: &'a Schedule,
    pub overheads: Overheads,
    pub functions: Table<FunctionId, Cost>,
    sections: Vec<Section>,
    /// The least urgent task that runs each function.
    holders: Table<FunctionId, Option<TaskId>>,
}

impl<'a> Demands<'a> {
    pub fn of(
        device: usize,
        program: &'a Program,
        schedule: &'a Schedule,
        overheads: Overheads,
    ) -> Self {
        let calls = program.calls();
        let holders = program
            .running_tasks(&calls, |a, b| min_by_key(a, b, |&task| schedule.priorities[task]));
        let functions = program.functions.map(|_| Cost::default());
        let mut demands =
            Self { device, program, schedule, overheads, functions, sections: Vec::new(), holders };
        for &function in &schedule.callees_first {
            demands.functions[function] = Adder { demands: &mut demands, function }
                .of_sequence(&program.functions[function].body);
        }
        demands
    }

    /// The time of one job, with its dispatch. A time that is stated for the whole task fills in
    /// for blocks that have none, but not for a sleep of unknown length.
    pub fn of_task(&self, id: TaskId) -> Cost {
        let task = &self.program.tasks[id];
        let blocks = self.functions[task.function];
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
            Ok(sum.saturating_add(self.functions[handler].bound()?))
        })
    }

    /// The longest section that a task of this priority can find in its way.
    pub fn blocking(&self, priority: Priority) -> Option<&Section> {
        let blocks = |section: &&Section| {
            self.schedule.priorities[section.holder] < priority
                && self.schedule.ceiling(section.resource) >= priority
        };
        self.sections
            .iter()
            .filter(blocks)
            .max_by_key(|section| (section.cost.no_bound.is_some(), section.cost.known))
    }
}

/// Adds up the time of one function, whose callees have theirs already, and notes its sections.
struct Adder<'a, 'b> {
    demands: &'b mut Demands<'a>,
    function: FunctionId,
}

impl WorstRun for Adder<'_, '_> {
    type Value = Cost;

    fn of_statement(&mut self, statement: &Statement) -> Cost {
        let Demands { device, program, overheads, .. } = *self.demands;
        let function = self.function;
        let known = |time: Duration| Cost { known: time.nanos(), no_bound: None };
        let unknown = |no_bound| Cost { known: 0, no_bound: Some(no_bound) };
        match (statement, Step::of(statement, program)) {
            (Statement::Spend(Some(time)) | Statement::Overhead(time), _) => known(*time),
            (Statement::Spend(None), _) => unknown(NoBound::ExecutionTime(device, function)),
            // A task that sleeps keeps the processor, or on posix the thread of its priority.
            (Statement::Sleep(sleep), _) => {
                sleep.time.map_or(unknown(NoBound::Sleep(device, function)), known)
            }
            (Statement::Claim { resources, body }, _) => self.of_claim(resources, body),
            (Statement::StopTimer(_), _)
            | (_, Step::Effect(Effect::Delay(_) | Effect::Cycle(_))) => known(overheads.release),
            // The time of a release is charged to the job that it makes.
            (_, Step::Effect(_) | Step::Plain) => Cost::default(),
            (_, Step::Call(callee)) => self.demands.functions[callee],
            (_, Step::Once(body) | Step::Optional(body)) => self.of_sequence(body),
            (_, Step::OneOf(bodies)) => self.of_choice(&bodies),
            (_, Step::Walk(walk)) => self.of_walk(&walk),
            (_, Step::Repeated(body)) => {
                let no_bound = match statement {
                    Statement::Site(_) => NoBound::CLoop(device, function),
                    _ => NoBound::ChartLoop(device, function),
                };
                let cost = self.of_sequence(body);
                Cost { no_bound: cost.no_bound.or((cost.known > 0).then_some(no_bound)), ..cost }
            }
        }
    }

    fn join(&mut self, first: Cost, second: Cost, combine: fn(u64, u64) -> u64) -> Cost {
        Cost {
            known: combine(first.known, second.known),
            no_bound: first.no_bound.or(second.no_bound),
        }
    }
}

impl Adder<'_, '_> {
    /// The time of a claim. If a resource in it is protected, the claim is noted as a section.
    fn of_claim(&mut self, resources: &[ResourceId], body: &[Statement]) -> Cost {
        let mut cost = self.of_sequence(body);
        let Demands { schedule, overheads, .. } = *self.demands;
        let protected =
            resources.iter().copied().filter(|&resource| schedule.is_protected(resource));
        if let (Some(resource), Some(holder)) = (
            protected.max_by_key(|&resource| schedule.ceiling(resource)),
            self.demands.holders[self.function],
        ) {
            cost.known = cost.known.saturating_add(overheads.lock.nanos());
            let copying =
                if let Some(Statement::Copying(time)) = body.last() { time.nanos() } else { 0 };
            let cost = Cost { known: cost.known.saturating_add(copying), ..cost };
            self.demands.sections.push(Section { resource, holder, cost });
        }
        cost
    }
}
