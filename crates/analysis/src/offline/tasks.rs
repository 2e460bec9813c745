//! The tasks of the offline model: one execution of one block each, in a tree for each source.

use std::collections::HashMap;
use std::ops::Range;

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Diagnostics, Span};
use fun4_rtfm::{EventGraph, ExecutionId, Operation, OutputId, Target, TaskId};

const MOST_TASKS: usize = 20_000;

/// One execution of one block, in the tree of all that a source can set off. The root of a tree
/// stands for the source itself. Times are in nanoseconds, and indices are in `Offline::tasks`.
pub struct OfflineTask {
    /// The name of the input event that it runs, or for a root that of the source's output event.
    pub name: String,
    /// The task's number, counted from 1 and depth first over all trees. A root has 0. Of two ready
    /// tasks with one deadline, the lower number runs first.
    pub number: usize,
    /// The index of its operation in `Sequencer::operations`.
    pub operation: usize,
    /// The index of the task that it follows. `None` for a root.
    pub parent: Option<usize>,
    /// The task of the program that runs for it. `None` for a root.
    pub body: Option<TaskId>,
    /// The length of its step: its block's longest time, with the kernel, the sequencer and
    /// interrupts.
    pub wcet: u64,
    /// When it has to end, from the release of its instance, so that its successors can meet
    /// theirs.
    pub deadline: i64,
    /// The indices of all tasks that can follow it directly.
    pub children: Range<usize>,
    /// The sets of children of which one becomes ready when it ends. A set that lies within another
    /// is left out: its run takes the steps of that one, and some of them stay empty.
    pub successors: Vec<Vec<usize>>,
    /// Whether a `before` on its connection gives it its deadline.
    pub has_stated_deadline: bool,
    /// The input event that it runs. `None` for a root.
    execution: Option<ExecutionId>,
    /// The deadline that is stated for the chain up to here, if any is.
    limit: Option<Duration>,
}

struct Unfolder<'a> {
    graph: &'a EventGraph,
    operations: &'a [Operation],
    diagnostics: &'a Diagnostics,
    tasks: Vec<OfflineTask>,
}

/// Unfolds each operation into its tree of tasks, with their times and deadlines. The roots come
/// first, in the order of the operations.
pub(super) fn derive(
    graph: &EventGraph,
    operations: &[Operation],
    step_time: impl Fn(&OfflineTask) -> u64,
    diagnostics: &Diagnostics,
) -> Checked<Vec<OfflineTask>> {
    let root = |(operation, source): (usize, &Operation)| OfflineTask {
        name: graph.outputs[source.output].name.clone(),
        number: 0,
        operation,
        parent: None,
        body: None,
        wcet: 0,
        deadline: 0,
        children: 0..0,
        successors: Vec::new(),
        has_stated_deadline: false,
        execution: None,
        limit: source.delay,
    };
    let mut unfolder = Unfolder {
        graph,
        operations,
        diagnostics,
        tasks: operations.iter().enumerate().map(root).collect(),
    };
    let mut next = 0;
    while next < unfolder.tasks.len() {
        unfolder.unfold(next)?;
        unfolder.tasks[next].wcet = step_time(&unfolder.tasks[next]);
        next += 1;
    }
    let (mut open, mut count) = (Vec::from_iter((0..operations.len()).rev()), 0);
    while let Some(task) = open.pop() {
        let task = &mut unfolder.tasks[task];
        count += usize::from(task.parent.is_some());
        task.number = task.parent.map_or(0, |_| count);
        open.extend(task.children.clone().rev());
    }
    (0..next).rev().try_for_each(|task| unfolder.set_deadline(task))?;
    for (number, operation) in operations.iter().enumerate() {
        let is_reached = |name: &str| {
            unfolder.tasks.iter().any(|task| task.operation == number && task.name == name)
        };
        if let Some((name, _, span)) = operation.delays.iter().find(|(name, ..)| !is_reached(name))
        {
            let message =
                format!("no chain leads from `{}` to a task `{name}`", unfolder.tasks[number].name);
            return Err(diagnostics.add(
                Code::Settings,
                *span,
                message,
                "name an input event of a basic or service block behind it",
            ));
        }
    }
    Ok(unfolder.tasks)
}

impl Unfolder<'_> {
    fn refuse<T>(&self, span: Span, what: String, help: &str) -> Checked<T> {
        Err(self.diagnostics.add(
            Code::NotOffline,
            span,
            format!("an offline schedule cannot hold {what}"),
            help,
        ))
    }

    /// The output events of each way through a task's ECC. It also sets the task's `wcet` to the
    /// time of the longest way.
    fn outcomes(&mut self, task: usize) -> Checked<Vec<Vec<OutputId>>> {
        let Some(id) = self.tasks[task].execution else {
            return Ok(vec![vec![self.operations[task].output]]);
        };
        let (execution, above) =
            (&self.graph.executions[id], |&task: &usize| self.tasks[task].parent);
        let (name, span) = (&execution.name, execution.span);
        if std::iter::successors(above(&task), above)
            .any(|other| self.tasks[other].execution == Some(id))
        {
            return self.refuse(
                span,
                format!("the loop through `{name}`"),
                "write the loop in an algorithm, or take one round in each period",
            );
        } else if !execution.has_time {
            return self.refuse(
                span,
                format!("`{name}`, which has no execution time"),
                "state it under [wcet] in fun4.toml, or give a `default` there",
            );
        }
        let outcomes = execution.outcomes.as_ref().or_else(|reason| {
            self.refuse(span, format!("`{name}`: {reason}"), "simplify the ECC")
        })?;
        self.tasks[task].wcet = outcomes.iter().map(|outcome| outcome.nanos).max().unwrap_or(0);
        Ok(outcomes.iter().map(|outcome| outcome.outputs.clone()).collect())
    }

    fn add_child(&mut self, parent: usize, target: Target) -> usize {
        let OfflineTask { operation, limit, execution, .. } = self.tasks[parent];
        let name = self.graph.executions[target.execution].name.clone();
        let own = self.operations[operation]
            .delays
            .iter()
            .find(|(last, ..)| **last == name)
            .map(|&(_, delay, _)| delay);
        // The source's `delay` is stronger than the `before` of its connections.
        let annotated = target.deadline.filter(|_| execution.is_some() || limit.is_none());
        self.tasks.push(OfflineTask {
            name,
            number: 0,
            operation,
            parent: Some(parent),
            body: target.task,
            wcet: 0,
            deadline: 0,
            children: 0..0,
            successors: Vec::new(),
            has_stated_deadline: own.is_none() && annotated.is_some(),
            execution: Some(target.execution),
            limit: own.or(annotated).or(limit),
        });
        self.tasks.len() - 1
    }

    fn unfold(&mut self, task: usize) -> Checked<()> {
        let (first, graph) = (self.tasks.len(), self.graph);
        let mut children: HashMap<(Option<TaskId>, usize), usize> = HashMap::new();
        let mut sets: Vec<Vec<usize>> = Vec::new();
        for outputs in self.outcomes(task)? {
            let mut counts: HashMap<Option<TaskId>, usize> = HashMap::new();
            let child = |&target: &Target| {
                let count = counts.entry(target.task).and_modify(|count| *count += 1).or_default();
                *children
                    .entry((target.task, *count))
                    .or_insert_with(|| self.add_child(task, target))
            };
            let mut set: Vec<usize> = outputs
                .iter()
                .flat_map(|&output| &graph.outputs[output].targets)
                .map(child)
                .collect();
            set.sort_unstable();
            sets.push(set);
        }
        if self.tasks.len() > MOST_TASKS {
            let span = self.operations[self.tasks[task].operation].span;
            return self.refuse(
                span,
                format!("more than {MOST_TASKS} tasks"),
                "use fewer branches that part and meet again",
            );
        }
        sets.sort_unstable();
        sets.dedup();
        let lies_within = |set: &Vec<usize>, other: &Vec<usize>| {
            set != other && set.iter().all(|task| other.binary_search(task).is_ok())
        };
        self.tasks[task].successors = sets
            .iter()
            .filter(|set| !sets.iter().any(|other| lies_within(set, other)))
            .cloned()
            .collect();
        self.tasks[task].children = first..self.tasks.len();
        Ok(())
    }

    /// Sets a task's deadline from those of its successors, which have to be set. It has to end so
    /// early that each successor has room for itself and for all in its set that are at least as
    /// urgent.
    fn set_deadline(&mut self, task: usize) -> Checked<()> {
        let (own, tasks) = (&self.tasks[task], &self.tasks);
        let operation = &self.operations[own.operation];
        let latest = |set: &Vec<usize>| {
            let mut set: Vec<&OfflineTask> = set.iter().map(|&task| &tasks[task]).collect();
            set.sort_by_key(|task| task.deadline);
            let mut work = 0;
            let latest_start = |task: &OfflineTask| {
                work += task.wcet as i64;
                task.deadline.saturating_sub(work)
            };
            set.into_iter().map(latest_start).min()
        };
        let needed = own.successors.iter().filter_map(latest).min();
        // A longer delay of a single chain lifts the source's for the tasks on its way.
        let limit = own.limit.filter(|&limit| needed.is_none() || Some(limit) != operation.delay);
        if let Some(limit) = limit.filter(|&limit| limit > operation.period) {
            let what = format!(
                "the delay {limit} of `{}`, which is above its period of {}",
                own.name, operation.period
            );
            return self.refuse(
                operation.span,
                what,
                "shorten it: an instance has to end before the next begins",
            );
        }
        let limit = limit.unwrap_or(operation.period).nanos() as i64;
        self.tasks[task].deadline = needed.map_or(limit, |needed| needed.min(limit));
        Ok(())
    }
}
