//! What a step takes beside its block: the kernel, the sequencer, and the interrupts that can come
//! meanwhile. Each step has room for all of them, so it ends before the next one is due.

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Diagnostics};
use fun4_rtfm::{Operation, Overheads, Program, Schedule, Source, SourceId, SourceKind};

use super::OfflineTask;
use crate::arrivals::streams::Streams;
use crate::arrivals::ways::Ways;
use crate::times::demand::Demands;
use crate::{Bound, NoBound};

/// The length at which a step is capped, so that sums of many steps do not overflow.
const LONGEST_STEP: u64 = i64::MAX as u64 >> 16;
/// What it takes to call for a successor, in units of `Overheads::look`.
const LOOKS_FOR_A_CALL: u64 = 2;
/// What it takes to pass over one instance of a source, in units of `Overheads::look`.
const LOOKS_FOR_AN_INSTANCE: u64 = 2;

/// Works out how long the steps of one program's schedule take. Times are in nanoseconds.
pub(super) struct StepCosts<'a> {
    demands: Demands<'a>,
    operations: &'a [Operation],
    /// In any time t, interrupts take at most `burst + share * t`.
    burst: f64,
    share: f64,
}

struct Interrupt {
    time: u64,
    period: Duration,
    jitter: Duration,
}

/// The interrupt that fires a source. `None` for a source that takes no time from the steps.
fn interrupt(
    demands: &Demands<'_>,
    operations: &[Operation],
    (id, source): (SourceId, &Source),
) -> Result<Option<Interrupt>, NoBound> {
    let program = demands.program;
    let time = demands.overheads.release.nanos().saturating_add(demands.of_handlers(id)?);
    let operation = operations
        .iter()
        .find(|operation| program.events.outputs[operation.output].name == source.name);
    let (period, jitter) = match (source.kind, operation) {
        // A polled pin. The only other timer is the sequencer's.
        (SourceKind::Timer(timer), _) if source.handler.is_some() => {
            (program.timers[timer].delay.ok_or(NoBound::Delay(0, timer))?, Duration::ZERO)
        }
        (SourceKind::External, Some(operation)) => (
            operation.min.map_or(operation.period, |min| min.min(operation.period)),
            operation.jitter,
        ),
        _ if source.handler.is_some() => return Err(NoBound::IdleInterrupt(0, id)),
        _ => return Ok(None),
    };
    // An occurrence looks for its instance among those that wait to be dropped, and two more.
    let looks = operation
        .map_or(0, |operation| u64::from(operation.tolerance.of - operation.tolerance.met) + 2);
    let time = time.saturating_add(LOOKS_FOR_AN_INSTANCE * looks * demands.overheads.look.nanos());
    Ok((time > 0).then_some(Interrupt { time, period, jitter }))
}

impl<'a> StepCosts<'a> {
    pub fn of(
        program: &'a Program,
        schedule: &'a Schedule,
        overheads: Overheads,
        operations: &'a [Operation],
        diagnostics: &Diagnostics,
    ) -> Checked<Self> {
        let refuse = |what: String, help: &str| {
            let message = format!("an offline schedule cannot hold {what}");
            diagnostics.add(Code::NotOffline, operations[0].span, message, help)
        };
        let demands = Demands::of(0, program, schedule, overheads);
        let mut costs = Self { demands, operations, burst: 0.0, share: 0.0 };
        if let Some(period) = overheads.longest_sleep {
            costs.add(&Interrupt {
                time: overheads.release.nanos(),
                period,
                jitter: Duration::ZERO,
            });
        }
        for source in program.sources.iter() {
            let found = interrupt(&costs.demands, operations, source).map_err(|no_bound| {
                let (reason, help) = no_bound.describe(&[program]);
                refuse(format!("an interrupt without a bound: {reason}"), help)
            })?;
            found.iter().for_each(|interrupt| costs.add(interrupt));
        }
        if costs.share >= 1.0 {
            let what = "interrupts that can take all of the processor".to_owned();
            return Err(refuse(what, "shorten their handlers, or lengthen their `min`"));
        }
        Ok(costs)
    }

    fn add(&mut self, Interrupt { time, period, jitter }: &Interrupt) {
        let share = *time as f64 / period.nanos().max(1) as f64;
        self.share += share;
        self.burst += *time as f64 + share * jitter.nanos() as f64;
    }

    /// The length of a task's step with all overheads. `task.wcet` has to hold only its block's
    /// time so far.
    pub fn step(&self, task: &OfflineTask) -> u64 {
        let Overheads { release, dispatch, look, .. } = self.demands.overheads;
        let root = self.operations[task.operation].function;
        let function = task.body.map_or(root, |id| self.demands.program.tasks[id].function);
        // This has the borders of composites too.
        let block = task.wcet.max(self.demands.functions[function].cost.known);
        // The sequencer searches the children for each one that is called for, and then the
        // branches.
        let (children, branches) = (task.children.len() as u64, task.successors.len() as u64);
        let looks = children * (children + 1) / 2
            + children * (LOOKS_FOR_A_CALL + branches.saturating_sub(1));
        // One release each starts the timer, answers its alarm, and stands for the tables' upkeep.
        let parts =
            [(block, 1), (release.nanos(), 3), (dispatch.nanos(), 1), (look.nanos(), looks)];
        let work = parts
            .into_iter()
            .map(|(time, count)| time.saturating_mul(count))
            .fold(0, u64::saturating_add);
        self.with_interrupts(work)
    }

    /// How long `work` takes if interrupts take all that they can meanwhile.
    fn with_interrupts(&self, work: u64) -> u64 {
        let interrupted = (self.burst + self.share * work as f64) / (1.0 - self.share);
        work.saturating_add(interrupted.ceil() as u64).min(LONGEST_STEP)
    }

    /// How long the events that follow from start-up take, before the schedule begins.
    pub fn start_up(&self) -> Bound {
        let (program, overheads) = (self.demands.program, self.demands.overheads);
        let ways = Ways::of(&[program], std::slice::from_ref(self.demands.schedule));
        let limits = &ways.choices[0];
        // No event but those of start-up can refill a gate, and their number is not worked out.
        let refills =
            limits.gates.map(|gate| Err(NoBound::Loop(0, ways.graph.tasks[gate.hops[0].0].1)));
        let all = Streams::of(&ways.effects, &ways.graph, limits, &refills);
        let all = all.ok_or(NoBound::TooLarge)?.all;
        // The sequencer takes a turn after each job, to see whether start-up has run out.
        let turn = 3 * overheads.release.nanos() + overheads.dispatch.nanos();
        let starting = all.values().filter(|stream| {
            program.sources[stream.source().1].kind == SourceKind::Startup
                && program.tasks[stream.hop().task].entry.is_some()
        });
        let mut work = program
            .start_code
            .iter()
            .filter_map(|code| code.time)
            .map(Duration::nanos)
            .fold(0, u64::saturating_add);
        for stream in starting {
            let job = self.demands.of_task(stream.hop().task).bound()?.saturating_add(turn);
            work = work.saturating_add(job.saturating_mul(stream.rate?.count));
        }
        Ok(self.with_interrupts(work))
    }
}
