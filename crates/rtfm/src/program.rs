//! Tasks, resources, sources and statements.

use std::collections::BTreeSet;
use std::rc::Rc;

use fun4_base::{Duration, Table, id_type};
use fun4_diagnostics::Span;
pub use fun4_platform::Overheads;
use fun4_platform::{Board, Target};
use fun4_rtfm_core::{Jump, Sleep};
use rustc_hash::FxHashMap;

use crate::{
    Declaration, EventGraph, Exchange, MessageId, Service, Shape, Site, Text, Unit, Variable,
    post_order,
};

id_type!(
    /// The index of a [`Task`] in [`Program::tasks`].
    TaskId,
    /// The index of a [`Resource`] in [`Program::resources`].
    ResourceId,
    /// The index of a [`Function`] in [`Program::functions`].
    FunctionId,
    /// The index of a [`Source`] in [`Program::sources`].
    SourceId,
    /// The index of a [`Timer`] in [`Program::timers`].
    TimerId,
);

/// What runs on one device. Each `symbol` is a C identifier that is unique in the program.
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
    /// The headers of run-time support that the C needs, in the order of their dependencies.
    pub support: Vec<&'static str>,
    /// The types, constants and helper functions in C. Each comes after those that it uses.
    pub declarations: Vec<Declaration>,
    /// The declarations that only [`Statement::Trace`] needs.
    pub trace_declarations: Vec<Declaration>,
    /// The global variables, such as those of the blocks and the wires.
    pub variables: Vec<Variable>,
    /// Statements in C that complete the initial values of very large arrays. They run before
    /// anything else.
    pub fills: Vec<Rc<str>>,
    /// The variables of wires that need no memory of their own, by their symbols. Each has the
    /// wire's resource, and the C expression for the output that drives it. If that resource needs
    /// no protection, the variable is only another name for the output.
    pub mirrors: FxHashMap<Rc<str>, (ResourceId, String)>,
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
    /// The board that the program is for, or `None` if it is for the host.
    pub board: Option<Rc<Board>>,
    /// The interrupt vectors that the priority levels can borrow, one each, which limits the number
    /// of levels. `None` if there is no board, and so no limit.
    pub dispatchers: Option<Vec<u32>>,
    /// Each interrupt vector that is bound, with a function that handles it. A vector can have
    /// several.
    pub interrupts: Vec<(u32, FunctionId)>,
    /// The tasks at whose end an interrupt vector is enabled again, each with that vector.
    pub held_interrupts: Vec<(TaskId, u32)>,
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
    /// The task's name in C.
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
    /// The function's name in C.
    pub symbol: String,
    /// The statements, in order.
    pub body: Vec<Statement>,
    /// The block that it is a part of. The insides of a built-in block count as that block.
    pub block: Option<ResourceId>,
    /// The input event that it handles, if that takes time.
    pub entry: Option<Rc<str>>,
    /// Whether fun4 generates the function, or the user wrote it in RTFM-core.
    pub shape: Shape,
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
    /// The timer's name in C.
    pub symbol: String,
    /// The path of its block.
    pub name: Rc<str>,
    /// Whether the timer repeats, and whether it can be restarted.
    pub kind: TimerKind,
    /// The timer's period or delay. `None` if that is not a constant.
    pub delay: Option<Duration>,
    /// The place in the model that messages about the timer point to.
    pub span: Span,
}

/// A function that is called from outside all tasks at a given time.
pub struct Stimulus {
    /// When the function is called, from time 0.
    pub at: Duration,
    /// The function to call, such as that of a source.
    pub function: FunctionId,
}

/// The baseline that a release gives to its job. The job does not start before it, and its deadline
/// counts from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Baseline {
    /// `async`: the sender's baseline plus this offset.
    After(Duration),
    /// `pend`: the time of the release.
    Now,
}

/// One step of a [`Function`]. Claims, calls, releases and times are explicit, so that analyses can
/// follow them. The rest is C.
#[derive(Clone, Debug)]
pub enum Statement {
    /// One statement or declaration in C.
    Code(Rc<str>),
    /// The body of the first arm whose condition holds, or else `otherwise`.
    Choice {
        /// Each condition in C, with the statements that run if it is the first to hold.
        arms: Vec<(Rc<str>, Vec<Statement>)>,
        /// The statements that run if no condition holds.
        otherwise: Vec<Statement>,
    },
    /// `head { body } tail` in C.
    Loop {
        /// The C before the body, such as `while (x)` or `do`.
        head: Rc<str>,
        /// The statements of one round.
        body: Vec<Statement>,
        /// The C after the body, such as the condition of a `do`.
        tail: Option<Rc<str>>,
        /// For each arm of the choice that ends `body`, the arms that the next round can take. It
        /// is given only if each round takes one arm and no arm is taken twice, which bounds the
        /// loop.
        follows: Option<Rc<[Vec<usize>]>>,
    },
    /// The execution time of the block at this point, or `None` if that is not known. It is no
    /// code.
    Spend(Option<Duration>),
    /// The time that the code here takes, where that is part of no stated time. It is no code.
    Overhead(Duration),
    /// The time that a board takes for the copies in the claim that this statement ends. The
    /// block's time holds them already, so it counts only as blocking.
    Copying(Duration),
    /// Tells that the user's C sleeps here. The time comes on top of the execution time.
    Sleep(Sleep),
    /// Tells that the user's C can make the present time the baseline here.
    Rebase,
    /// Notes for `fun4 measure` that the algorithm with this index in [`Program::algorithms`] runs.
    Mark(usize),
    /// A critical section. It takes a lock only if the [`Schedule`](crate::Schedule) needs one.
    Claim {
        /// The resources that are held, all at once.
        resources: Vec<ResourceId>,
        /// The statements that run while they are held.
        body: Vec<Statement>,
    },
    /// Runs a function to its end, as a part of the running job.
    Call(FunctionId),
    /// Makes a job of a task, with this baseline.
    Release(TaskId, Baseline),
    /// Starts a timer. Its [`TimerKind`] tells what happens if it is running already.
    StartTimer {
        /// The timer to start.
        timer: TimerId,
        /// The source that the timer fires when it expires.
        source: SourceId,
        /// The delay or the period as a C expression, in nanoseconds from the baseline.
        delay: Rc<str>,
    },
    /// Stops a timer, if it is running.
    StopTimer(TimerId),
    /// Sends a message to another device.
    Send(MessageId),
    /// C that the user wrote in RTFM-core.
    Text(Text),
    /// A call, a release or a claim that the user wrote in RTFM-core.
    Site(Box<Site>),
    /// A jump in the user's C, with the number of claims that it leaves.
    Jump(Box<Jump>, usize),
    /// Runs these statements to take over the running task's argument, if the release brought one.
    TakeArgument(Vec<Statement>),
    /// Records an output event in the trace.
    Trace {
        /// The path of the block, and the name of its pin.
        event: [Rc<str>; 2],
        /// The symbol of the table that describes the block's outputs, and the block's variable.
        /// `None` if there are no values to show.
        data: Option<(Rc<str>, Rc<str>)>,
    },
}

impl Statement {
    /// A [`Statement::Code`] with this C.
    pub fn code(text: impl Into<Rc<str>>) -> Self {
        Self::Code(text.into())
    }

    /// Whether the program does the same without this statement.
    pub fn only_observes(&self) -> bool {
        matches!(self, Self::Trace { .. } | Self::Mark(_)) || self.is_time()
    }

    /// Whether this statement only tells the analysis about time.
    pub fn is_time(&self) -> bool {
        matches!(
            self,
            Self::Spend(_) | Self::Overhead(_) | Self::Copying(_) | Self::Sleep(_) | Self::Rebase
        )
    }

    /// Calls `visitor` on each statement, and on each inside it.
    pub fn visit<'a>(statements: &'a [Self], visitor: &mut impl FnMut(&'a Self)) {
        for statement in statements {
            visitor(statement);
            match statement {
                Self::Choice { arms, otherwise } => {
                    arms.iter().for_each(|(_, body)| Self::visit(body, visitor));
                    Self::visit(otherwise, visitor);
                }
                Self::Loop { body, .. } | Self::Claim { body, .. } | Self::TakeArgument(body) => {
                    Self::visit(body, visitor);
                }
                Self::Site(site) => Self::visit(&site.body, visitor),
                _ => {}
            }
        }
    }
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
