//! The program of one device, and the ways to add a named item to it.

use std::rc::Rc;

use fun4_base::Duration;
use fun4_diagnostics::Span;
use fun4_network::{ConnectionId, Device};
use fun4_platform::Overheads;
use fun4_rtfm::{
    Baseline, Exchange, Function, FunctionId, Program, ReleasePolicy, Source, SourceId, SourceKind,
    Statement, Task, TaskId, Timer, TimerId, TimerKind, TimingEntry,
};

use super::resources::Resources;
use crate::code::SharedCode;
use crate::facts::drawn::{connection_entry, drawn, hiding_place};
use crate::facts::scope::Scope;
use crate::facts::shares::Shares;
use crate::facts::urgency::Urgency;

/// A program under construction. Each method adds a new item, whether or not a like one exists.
pub(crate) struct Builder<'a> {
    pub scope: Scope<'a>,
    pub program: Program,
    pub resources: Resources,
    /// The types and routines that the instances share, and the names that are taken.
    pub code: SharedCode<'a>,
    /// The bytes of the largest value that a release carries.
    largest_argument: u64,
}

/// A release whose job has the baseline of the sender.
pub(crate) fn release_at_once(task: TaskId) -> Statement {
    Statement::Release(task, Baseline::After(Duration::ZERO))
}

impl<'a> Builder<'a> {
    pub fn new(scope: Scope<'a>, shares: &Shares) -> Self {
        let network = scope.network;
        let Device { name, address, .. } = &network.devices[scope.device];
        let arriving = shares.arriving[scope.device].iter().map(|&id| &network.connections[id]);
        let mut program = Program {
            name: name.clone(),

            target: scope.target.clone(),
            exchange: Exchange {
                peers: vec![(name.clone(), *address)],
                topology: network.topology.clone(),
                ..Exchange::default()
            },
            stated_deadline: arriving
                .filter(|connection| connection.is_deadline_stated && connection.deadline.is_some())
                .find_map(|connection| connection.annotation),
            drawn: drawn(scope),
            has_default_time: scope.default_time.is_some(),
            ..Program::default()
        };
        let resources = Resources::add_to(&mut program, scope, shares);
        Self { scope, program, resources, code: SharedCode::new(scope.files), largest_argument: 0 }
    }

    pub fn finish(mut self) -> Program {
        self.program.overheads = self.overheads();
        self.code.finish(&mut self.program);
        self.program
    }

    /// Notes that a release carries this many bytes, which the kernel takes time to copy.
    pub fn note_argument(&mut self, bytes: u64) {
        self.largest_argument = self.largest_argument.max(bytes);
    }

    /// The kernel's times, for the arguments that have been noted so far.
    pub fn overheads(&self) -> Overheads {
        self.scope.costs().kernel(self.scope.network.settings.overheads, self.largest_argument)
    }

    /// Adds a function whose symbol is made of `prefix` and `name`.
    pub fn add_function(&mut self, prefix: &str, name: &str, body: Vec<Statement>) -> FunctionId {
        let symbol = self.code.names.global(prefix, name);
        let function = Function {
            symbol,
            body,
            block: None,
            entry: None,
            shape: Default::default(),
            role: Default::default(),
        };
        self.program.functions.push(function)
    }

    /// The function that a task runs.
    pub fn function_of(&mut self, task: TaskId) -> &mut Function {
        &mut self.program.functions[self.program.tasks[task].function]
    }

    /// Adds a source that has no handler.
    pub fn add_source(&mut self, name: String, function: FunctionId, kind: SourceKind) -> SourceId {
        self.program.sources.push(Source { name, function, kind, handler: None })
    }

    /// Adds a function that runs once, at the start of the program.
    pub fn at_startup(&mut self, prefix: &str, name: String, body: Vec<Statement>) {
        let function = self.add_function(prefix, &name, body);
        self.add_source(name, function, SourceKind::Startup);
    }

    pub fn add_timer(
        &mut self,
        name: Rc<str>,
        kind: TimerKind,
        delay: Option<Duration>,
        span: Span,
    ) -> TimerId {
        let symbol = self.code.names.global("timer", &name);
        let (shortest, longest) = (delay.unwrap_or_default(), delay);
        self.program.timers.push(Timer {
            symbol,
            name,
            kind,
            delay,
            shortest,
            longest,
            stated_min: None,
            span,
        })
    }

    /// Adds a task with an empty function. `trigger` and `entry` are those of [`Task`].
    pub fn add_task(
        &mut self,
        trigger: String,
        entry: Option<String>,
        urgency: Urgency,
        span: Span,
    ) -> TaskId {
        let name = entry.as_ref().unwrap_or(&trigger);
        let task = Task {
            symbol: self.code.names.global("task", name),
            function: self.add_function("run", name, Vec::new()),
            trigger,
            entry,
            deadline: urgency.deadline,
            priority: urgency.priority,
            min: None,
            waits_for_min: false,
            is_drawn: false,
            queue: None,
            execution_time: None,
            argument: None,
            release_policy: ReleasePolicy::Queued,
            span,
        };
        self.program.tasks.push(task)
    }

    /// Adds a task with an empty function and the timing of a connection. If the connection leaves
    /// the device, it is the task that sends the message.
    pub fn add_connection_task(&mut self, id: ConnectionId, urgency: Urgency) -> TaskId {
        let Scope { network, diagnostics, .. } = self.scope;
        let connection = &network.connections[id];
        if let (Some(deadline), Some(min)) = (urgency.deadline, connection.min)
            && deadline > min
        {
            network.refuse_deadline(id, deadline, min, diagnostics);
        }
        let (is_sender, entry) = (self.scope.leaves(id), network.entry_name(connection.to));
        let entry = if is_sender { format!("sending to {entry}") } else { entry };
        let span = hiding_place(network, connection).or(connection.annotation);
        let span = span.unwrap_or(connection.span());
        let added = self.add_task(network.exit_name(connection.from), Some(entry), urgency, span);
        let task = &mut self.program.tasks[added];
        (task.min, task.queue) = (connection.min, connection.queue);
        task.waits_for_min = connection.waits;
        task.execution_time = connection.execution_time.filter(|_| !is_sender);
        self.set_entry(added, connection_entry(self.scope, id));
        added
    }

    /// Notes the entry of `[timing]` by which the user can give a task a `min`, if there is one.
    pub fn set_entry(&mut self, task: TaskId, entry: Option<TimingEntry>) {
        self.program.tasks[task].is_drawn = entry.is_some();
        self.program.drawn.entries.extend(entry.map(|entry| (task, entry)));
    }
}
