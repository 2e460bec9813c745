//! A program, with its tasks, resources, functions and sources.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use fun4_base::{Duration, Table};
use fun4_diagnostics::Span;
pub use fun4_platform::Overheads;
use fun4_platform::Target;
use rustc_hash::FxHashMap;

use crate::{
    Baseline, Declaration, Drawn, EventGraph, Exchange, Expression, FunctionId, ResourceId, Role,
    Service, Shape, SourceId, Statement, Support, Symbol, TaskId, TimerId, Unit, Variable,
    post_order,
};

/// What runs on one device. Each `symbol` is an identifier that is unique in the program.
#[derive(Default)]
pub struct Program {
    /// The name of the device.
    pub name: String,
    /// The units of work that the kernel schedules.
    pub tasks: Table<TaskId, Task>,
    /// What the tasks claim for exclusive use.
    pub resources: Table<ResourceId, Resource>,
    /// The code of the tasks and the sources, and all that it calls.
    pub functions: Table<FunctionId, Function>,
    /// The events that come from outside all tasks.
    pub sources: Table<SourceId, Source>,
    /// The timers of the cycles and the delays.
    pub timers: Table<TimerId, Timer>,
    /// The calls from outside that a run makes at given times, in the order of those times.
    pub stimuli: Vec<Stimulus>,
    /// What the program needs of the run-time support for Structured Text.
    pub support: Support,
    /// The types, constants and routines. Each comes after those that it uses.
    pub declarations: Vec<Declaration>,
    /// The declarations that only [`Statement::Trace`] needs.
    pub trace_declarations: Vec<Declaration>,
    /// The global variables, such as those of the blocks and the wires.
    pub variables: Vec<Variable>,
    /// The variables of wires that need no memory of their own, by their symbols. Each has the
    /// wire's resource, and the place of the output that drives it. If that resource needs no
    /// protection, the variable is only another name for the output.
    pub mirrors: FxHashMap<Symbol, (ResourceId, Expression)>,
    /// The block types that are implemented in C.
    pub services: Vec<Service>,
    /// The files of C that hold RTFM-core.
    pub units: Vec<Unit>,
    /// The nested claims of RTFM-core: the outer resource, the inner one, and whether the pair lies
    /// on a cycle of such pairs.
    pub lock_orders: Vec<(ResourceId, ResourceId, bool)>,
    /// The bytes of all local variables together, from which a stack is sized.
    pub local_bytes: u64,
    /// The times that the kernel takes on the target.
    pub overheads: Overheads,
    /// What the device sends and receives over the network.
    pub exchange: Exchange,
    /// The device as a graph of events, for an offline schedule or a runtime with one queue. It is
    /// empty where the tasks are scheduled by their priorities, as RTFM does.
    pub events: EventGraph,
    /// What the program is made for.
    pub target: Target,
    /// The interrupt vectors that the priority levels can borrow, one each, which limits the number
    /// of levels. `None` if there is no board, and so no limit.
    pub dispatchers: Option<Vec<u32>>,
    /// Each interrupt vector that is bound, with a function that handles it. A vector can have
    /// several.
    pub interrupts: Vec<(u32, FunctionId)>,
    /// The tasks at whose end an interrupt vector is enabled again, each with that vector.
    pub held_interrupts: Vec<(TaskId, u32)>,
    /// How the user has stated the [`Timer::stated_min`] of each timer that has one.
    pub timer_mins: BTreeMap<TimerId, TimerMin>,
    /// The sources whose drivers keep two events at least this far apart, as polling does.
    pub spacings: BTreeMap<SourceId, Duration>,
    /// The tasks that only store a packet, and whose driver takes the next when they have run.
    pub paced_tasks: Vec<TaskId>,
    /// The blocks and the settings that the user knows the program by.
    pub drawn: Drawn,
    /// The first place where the user asks for a deadline.
    pub stated_deadline: Option<Span>,
    /// Whether the settings give a time to the input events that state none.
    pub has_default_time: bool,
    /// The bound sources whose peripherals can be started before time 0.
    pub early_interrupts: Vec<SourceId>,
    /// The start-up code that can keep the first of the `early_interrupts` waiting.
    pub start_code: Vec<StartCode>,
    /// In a program that is measured: each input event with each algorithm that it can run.
    pub algorithms: Vec<(Rc<str>, Rc<str>)>,
    /// In a program that is measured: the input events whose real code it lacks.
    pub stand_ins: Vec<(Rc<str>, StandIn)>,
}

/// A start function or a `Reset` that has a loop or a call, and so can take any time.
pub struct StartCode {
    /// Its key under `[wcet]`.
    pub name: String,
    /// The execution time that is stated under that key. `None` if none is.
    pub time: Option<Duration>,
}

/// What runs in place of the real code of a service block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandIn {
    /// Nothing runs, since the block has no implementation.
    Nothing,
    /// The simulator's form of a built-in driver, which touches no pin and no socket.
    SimulatedDriver,
}

/// Work that runs to completion at one priority. Each release of it makes one job.
pub struct Task {
    /// The task's symbol.
    pub symbol: String,
    /// The output event that releases it.
    pub trigger: String,
    /// The input event that it starts at. `None` if it only stores the data of a source.
    pub entry: Option<String>,
    /// The function that each job runs.
    pub function: FunctionId,
    /// How long after its baseline a job has to end. `None` if the task has no deadline.
    pub deadline: Option<Duration>,
    /// The priority that the user gave. If no task has one, priorities follow from the deadlines.
    pub priority: Option<u32>,
    /// The least time between the baselines of two releases, if the model gives one.
    pub min: Option<Duration>,
    /// Whether a release that comes before `min` has passed waits for that.
    pub waits_for_min: bool,
    /// Whether it stands for a connection that the user has drawn, and can therefore annotate.
    pub is_drawn: bool,
    /// The size that the user states for the task's queue. If it is `None`, the analysis derives
    /// one.
    pub queue: Option<u32>,
    /// A bound on one run that the model states for the task as a whole.
    pub execution_time: Option<Duration>,
    /// The variable that holds the data of the running release, for a task that takes any.
    pub argument: Option<Variable>,
    /// What becomes of a release until its job starts.
    pub release_policy: ReleasePolicy,
    /// The place in the model that messages about the task point to.
    pub span: Span,
}

/// How the kernel treats the releases of a task.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReleasePolicy {
    /// Each release waits in the task's queue, and makes a job of its own.
    #[default]
    Queued,
    /// A release merges with one that is waiting, as an interrupt does.
    Merging,
    /// A release can be aborted until it starts.
    Abortable,
    /// The task runs below all others, and need not end.
    Background,
}

impl Task {
    /// The task's name in messages and reports: `trigger -> entry`, or the trigger alone.
    pub fn name(&self) -> String {
        match &self.entry {
            Some(entry) => format!("{} -> {entry}", self.trigger),
            None => self.trigger.clone(),
        }
    }
}

/// What a [`Resource`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResourceKind {
    /// The variables and the state of a block.
    Block,
    /// The value on a data connection.
    Wire,
    /// A resource that a claim in RTFM-core names.
    Named,
    /// No resource: it stands for a definition of RTFM-core in the graph.
    Definition,
}

/// Something that only one task may use at a time, and that tasks therefore claim.
pub struct Resource {
    /// The name in messages and reports, such as the path of a block.
    pub name: Rc<str>,
    /// What the resource stands for.
    pub kind: ResourceKind,
    /// The comment that the model gives to the block, if there is one.
    pub comment: Option<Rc<str>>,
}

/// A list of statements that a task or a source runs, or that another function calls.
pub struct Function {
    /// The function's symbol.
    pub symbol: String,
    /// The statements, in order.
    pub body: Vec<Statement>,
    /// The block that it is a part of. The insides of a built-in block count as that block.
    pub block: Option<ResourceId>,
    /// The input event that it handles, if that takes time.
    pub entry: Option<Rc<str>>,
    /// Whether fun4 generates the function, or the user wrote it in RTFM-core.
    pub shape: Shape,
    /// What the function is to its block.
    pub role: Role,
}

/// An event from outside all tasks. Its function claims nothing.
pub struct Source {
    /// The name in messages and reports, such as that of an output event.
    pub name: String,
    /// The function that releases the source's tasks each time that it fires.
    pub function: FunctionId,
    /// What fires the source.
    pub kind: SourceKind,
    /// The function that runs above all tasks each time, to fire the source. `None` if the kernel
    /// or the user's own code fires it.
    pub handler: Option<FunctionId>,
}

/// What fires a [`Source`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceKind {
    /// The start of the program, once.
    Startup,
    /// The end of the program, once.
    Shutdown,
    /// Each expiry of this timer.
    Timer(TimerId),
    /// An interrupt, or another thread.
    External,
    /// A message from another device.
    Message,
    /// A task of the same device, by [`Statement::Publishes`].
    Local,
    /// Only a stimulus fires it.
    Manual,
}

/// How a [`Timer`] expires, and what a start does to one that is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerKind {
    /// It expires once in each period until it is stopped. A start is ignored while it runs.
    Periodic,
    /// It expires once. A start is ignored while it runs.
    OneShot,
    /// It expires once. A start while it runs begins its time anew.
    Restartable,
}

/// The timer of a cycle or a delay, which fires a source when it expires.
pub struct Timer {
    /// The timer's symbol.
    pub symbol: String,
    /// The path of its block.
    pub name: Rc<str>,
    /// Whether the timer repeats, and whether it can be restarted.
    pub kind: TimerKind,
    /// The timer's period or delay. `None` if that is not a constant.
    pub delay: Option<Duration>,
    /// The least time that the program can start the timer with. 0 if nothing more is known.
    pub shortest: Duration,
    /// The greatest such time. `None` if that is not known.
    pub longest: Option<Duration>,
    /// The least time that the user states for the timer, if that is above `shortest`.
    pub stated_min: Option<Duration>,
    /// The place in the model that messages about the timer point to.
    pub span: Span,
}

impl Timer {
    /// The least time that the timer runs: the one that the user states, or else `shortest`.
    pub fn least_time(&self) -> Duration {
        self.stated_min.unwrap_or(self.shortest)
    }
}

/// The user's statement of a timer's shortest time.
pub struct TimerMin {
    /// The path of the block that the statement names, which is the timer or holds it.
    pub block: Rc<str>,
    /// Whether the timer runs for the stated time when it is started with less.
    pub waits: bool,
}

/// A function that is called from outside all tasks at a given time.
pub struct Stimulus {
    /// When the function is called, from time 0.
    pub at: Duration,
    /// The function to call, such as that of a source.
    pub function: FunctionId,
}

impl Program {
    /// How long start-up can hold up the first interrupt of a source. `None` if that is not known.
    pub fn start_delay(&self, source: SourceId) -> Option<Duration> {
        let mut holding =
            self.start_code.iter().filter(|_| self.early_interrupts.contains(&source));
        holding.try_fold(Duration::ZERO, |sum, code| Some(sum.saturating_add(code.time?)))
    }

    /// The tasks whose jobs can wait for their baseline.
    pub fn waiting_tasks(&self) -> BTreeSet<TaskId> {
        let mut waiting = BTreeSet::new();
        for function in self.functions.values() {
            Statement::visit(&function.body, &mut |statement| {
                if let Statement::Release(task, Baseline::After(offset)) = statement
                    && *offset > Duration::ZERO
                {
                    waiting.insert(*task);
                }
            });
        }
        waiting
    }

    /// The tasks that `function` itself releases, once for each release, without what it calls.
    pub fn released_by(&self, function: FunctionId) -> Vec<TaskId> {
        let mut tasks = Vec::new();
        Statement::visit(&self.functions[function].body, &mut |statement| {
            if let Statement::Release(task, _) = statement {
                tasks.push(*task);
            }
        });
        tasks
    }

    /// The functions that each function calls.
    pub fn calls(&self) -> Table<FunctionId, Vec<FunctionId>> {
        self.functions.ids().map(|function| self.successors(function, false)).collect()
    }

    /// For each function one of the tasks that run it, or `None` if no task does. `calls` is the
    /// result of [`Program::calls`], and `choose` picks between two tasks that both run a function.
    pub fn running_tasks(
        &self,
        calls: &Table<FunctionId, Vec<FunctionId>>,
        choose: impl Fn(TaskId, TaskId) -> TaskId,
    ) -> Table<FunctionId, Option<TaskId>> {
        let mut tasks = self.functions.map(|_| None);
        self.tasks.iter().for_each(|(id, task)| tasks[task.function] = Some(id));
        for caller in post_order(calls, calls.ids()).into_iter().rev() {
            for &callee in &calls[caller] {
                tasks[callee] =
                    [tasks[callee], tasks[caller]].into_iter().flatten().reduce(&choose);
            }
        }
        tasks
    }

    /// The functions that run because `function` does: by a call, and if asked also by a release.
    pub fn successors(&self, function: FunctionId, with_releases: bool) -> Vec<FunctionId> {
        let mut successors = Vec::new();
        Statement::visit(&self.functions[function].body, &mut |statement| match statement {
            Statement::Call(callee) => successors.push(*callee),
            Statement::Release(task, _) if with_releases => {
                successors.push(self.tasks[*task].function)
            }
            _ => {}
        });
        successors
    }
}
