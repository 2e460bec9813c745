//! An offline schedule under (m,k) tolerance: of any k instances of an operation in a row, at least
//! m meet their deadlines.
//!
//! [`Offline`] holds the [`OfflineTask`]s and the [`Step`]s that a sequencer takes for ever. Its
//! [`Row`]s are those steps laid out in time, over [`Offline::interval`]. Times are in nanoseconds.

mod costs;
mod doubts;
mod search;
mod step;
mod tasks;

use std::collections::BTreeMap;

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Diagnostic, Diagnostics};
use fun4_rtfm::{Operation, Overheads, Program, Schedule, Sequencer};

use costs::StepCosts;
use search::Search;
pub use step::{Action, Step};
pub use tasks::OfflineTask;

/// A task that runs, or the root of an instance that is dropped.
pub struct Row {
    /// When the step begins, in nanoseconds from time 0.
    pub start: u64,
    /// The index of the task in [`Offline::tasks`].
    pub task: usize,
    /// Which instance of its operation the task belongs to, from 0.
    pub instance: u64,
    /// Whether the instance is dropped, so that none of its tasks runs.
    pub is_dropped: bool,
    /// The index of the row that follows on each branch, or `None` if that lies beyond the
    /// interval.
    pub next: Vec<Option<usize>>,
}

/// The result of the search for an offline schedule: the schedule, or the way to a missed deadline.
pub struct Offline {
    /// The tasks of all operations. The roots come first, in the order of the operations.
    pub tasks: Vec<OfflineTask>,
    /// The sequencer's steps, which begin at index 0. If there is no feasible schedule, they lead
    /// to the task that misses its deadline.
    pub steps: Vec<Step>,
    /// The steps that run a task or drop an instance, in the order of their times.
    pub rows: Vec<Row>,
    /// Whether every tolerance is kept, whichever way the ECCs branch.
    pub is_feasible: bool,
    /// The nanoseconds that the rows of a feasible schedule cover: from the earliest first release
    /// to the latest first release plus two hyperperiods. Each release counts with its jitter.
    pub interval: [u64; 2],
    /// How many states the search has seen.
    pub states: usize,
    /// What can go wrong, or is not proven, even if the schedule is feasible.
    pub doubts: Vec<Diagnostic>,
}

fn interval(operations: &[Operation]) -> [u64; 2] {
    fn divisor(a: u64, b: u64) -> u64 {
        if b == 0 { a } else { divisor(b, a % b) }
    }
    let periods = operations.iter().map(|operation| operation.period.nanos());
    let hyperperiod = periods.fold(1, |multiple: u64, period| {
        (multiple / divisor(multiple, period)).saturating_mul(period)
    });
    let releases = operations
        .iter()
        .map(|operation| operation.release.saturating_add(operation.jitter).nanos());
    [
        releases.clone().min().unwrap_or(0),
        releases
            .max()
            .unwrap_or(0)
            .saturating_add(hyperperiod.saturating_mul(2))
            .min(i64::MAX as u64),
    ]
}

/// A step at a time, with how many instances of each operation have been decided on.
type Place = (u64, Vec<u64>, usize);

impl Offline {
    /// Searches for the schedule of a program. `None` if the program has no sequencer. It is an
    /// error, which is reported, if the offline model cannot hold the program or the search reaches
    /// its limit. That no schedule is feasible is a result, and no error.
    pub(crate) fn search(
        program: &Program,
        schedule: &Schedule,
        overheads: Overheads,
        diagnostics: &Diagnostics,
    ) -> Option<Checked<Self>> {
        let sequencer = program.events.sequencer.as_ref()?;
        let costs = StepCosts::of(program, schedule, overheads, &sequencer.operations, diagnostics);
        Some(costs.and_then(|costs| Self::with_costs(program, &costs, sequencer, diagnostics)))
    }

    fn with_costs(
        program: &Program,
        costs: &StepCosts<'_>,
        sequencer: &Sequencer,
        diagnostics: &Diagnostics,
    ) -> Checked<Self> {
        let Sequencer { operations, state_limit, .. } = sequencer;
        let tasks =
            tasks::derive(&program.events, operations, |task| costs.step(task), diagnostics)?;
        let search = Search::run(operations, &tasks, *state_limit).ok_or_else(|| {
            let message = format!(
                "the search for a schedule of `{}` needs more than {state_limit} states",
                program.name
            );
            let help = "choose periods with a small common multiple, or raise `state-limit` under \
                        [schedule] in fun4.toml";
            diagnostics.add(Code::Limit, operations[0].span, message, help)
        })?;
        let (steps, is_feasible, states) = (search.steps(), search.is_feasible(), search.states());
        let doubts = doubts::doubts(program, sequencer, &tasks, costs);
        let (rows, interval) = (Vec::new(), interval(operations));
        let mut offline = Self { tasks, steps, rows, is_feasible, interval, states, doubts };
        offline.lay_out(operations.len());
        Ok(offline)
    }

    fn advance(&self, (time, mut counts, step): Place, branch: usize) -> Place {
        if let Action::Admit(operation) | Action::Drop(operation) = self.steps[step].action {
            counts[operation] += 1;
        }
        (time.saturating_add(self.steps[step].time), counts, self.steps[step].next[branch])
    }

    /// The next place that makes a row, if that lies within the interval.
    fn settle(&self, mut place: Place) -> Option<Place> {
        while place.0 <= self.interval[1] || !self.is_feasible {
            match self.steps[place.2].action {
                Action::Wait | Action::Admit(_) => place = self.advance(place, 0),
                Action::Drop(_) | Action::Run(_) => return Some(place),
            }
        }
        None
    }

    fn lay_out(&mut self, operations: usize) {
        let mut followers: BTreeMap<Place, Vec<Option<Place>>> = BTreeMap::new();
        let mut open = Vec::from_iter(self.settle((0, vec![0; operations], 0)));
        while let Some(place) = open.pop() {
            followers.entry(place).or_insert_with_key(|place| {
                let branches = 0..self.steps[place.2].next.len();
                let next: Vec<Option<Place>> = branches
                    .map(|branch| self.settle(self.advance(place.clone(), branch)))
                    .collect();
                open.extend(next.iter().flatten().cloned());
                next
            });
        }
        let numbers: BTreeMap<&Place, usize> = followers.keys().zip(0..).collect();
        let rows = followers.iter().filter_map(|((start, counts, step), next)| {
            let (task, is_dropped) = match self.steps[*step].action {
                Action::Run(task) => (task, false),
                Action::Drop(operation) => (operation, true),
                _ => return None,
            };
            let instance = counts[self.tasks[task].operation] - u64::from(!is_dropped);
            Some(Row {
                start: *start,
                task,
                instance,
                is_dropped,
                next: next.iter().map(|place| Some(numbers[place.as_ref()?])).collect(),
            })
        });
        self.rows = rows.collect();
    }

    /// When a row's instance is released, and when its task has to end, in nanoseconds from time 0.
    /// The second can be negative, if the task's successors need more time than there is.
    pub fn window(&self, operations: &[Operation], row: &Row) -> (u64, i64) {
        let operation = &operations[self.tasks[row.task].operation];
        let release = operation
            .release
            .nanos()
            .saturating_add(operation.period.nanos().saturating_mul(row.instance));
        (release, (release as i64).saturating_add(self.tasks[row.task].deadline))
    }

    /// The row of the task that misses its deadline. `None` if the schedule is feasible.
    pub fn miss(&self) -> Option<&Row> {
        self.rows.iter().find(|row| row.next.is_empty())
    }

    /// Reports the doubts and, if there is no schedule, the instance that cannot be saved.
    pub fn judge(&self, program: &Program, diagnostics: &Diagnostics) {
        for doubt in &self.doubts {
            diagnostics.report(doubt.clone());
        }
        let (Some(row), Some(Sequencer { operations, .. })) =
            (self.miss(), &program.events.sequencer)
        else {
            return;
        };
        let (task, (release, deadline)) = (&self.tasks[row.task], self.window(operations, row));
        let (operation, time) = (&operations[task.operation], Duration::saturating);
        let message = format!(
            "there is no schedule: instance {} of `{}`, released at {}, cannot be saved",
            row.instance,
            self.tasks[task.operation].name,
            time(release)
        );
        let error = Diagnostic::new(
            Code::Infeasible,
            operation.span,
            message,
            "tolerate more drops, lengthen a delay, or move a release",
        );
        let due = if deadline < 0 {
            "before the start".to_owned()
        } else {
            format!("at {}", time(deadline as u64))
        };
        let end = time(row.start.saturating_add(task.wcet));
        diagnostics.report(
            error
                .note(format!("`{}` ends at {end}, and for its chain has to end {due}", task.name))
                .note(format!(
                    "no choice of drops puts that off; its tolerance is ({},{})",
                    operation.tolerance.met, operation.tolerance.of
                )),
        );
    }
}
