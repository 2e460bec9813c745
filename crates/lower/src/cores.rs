//! RTFM-core as tasks and functions.
//!
//! A definition gets one function for each urgency that it runs with, so `Reset`, which runs before
//! all tasks, gets its own copies and takes no lock.

use std::rc::Rc;

use fun4_base::{Duration, Id};
use fun4_diagnostics::{Code, Excerpt, Span};
use fun4_network::{DeviceId, Entry, Exit, VariableId};
use fun4_rtfm::{
    Baseline, FunctionId, ReleasePolicy, Resource, ResourceId, ResourceKind, Shape, Site, Source,
    SourceId, SourceKind, Statement, Stimulus, Task, TaskId, Text, Unit, Variable, string_literal,
};
use fun4_rtfm_core::{
    DefinitionId, Kind, NO_DEADLINE, OWN_RESOURCE, Offset, Release, Step, StepKind,
};
use rustc_hash::FxHashMap;

use crate::tasks::Urgency;
use crate::{Lowering, Node, Pending};

/// One function that is made of a definition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Instance {
    /// The index in the network's cores.
    core: usize,
    definition: DefinitionId,
    urgency: Urgency,
    phase: Phase,
    holds_block: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    Reset,
    Task,
}

#[derive(Default)]
pub(crate) struct Cores {
    functions: FxHashMap<Instance, FunctionId>,
    tasks: FxHashMap<FunctionId, TaskId>,
    /// The named resources, by their unit and name, so that all instances of a type share them.
    resources: FxHashMap<(usize, String), ResourceId>,
    /// The unit of each core.
    units: FxHashMap<usize, usize>,
    /// The variable of each block that has a `struct state`.
    states: FxHashMap<usize, String>,
    /// Each ISR with its source and its task.
    pub interrupts: Vec<(usize, DefinitionId, SourceId, TaskId)>,
}

fn urgency(deadline: Option<Duration>, priority: Option<u32>) -> Urgency {
    Urgency { deadline: deadline.filter(|&deadline| deadline < NO_DEADLINE), priority }
}

impl Lowering<'_> {
    fn place(&self, span: Span) -> Rc<str> {
        let place = self.sources_text.place(span);
        let file = place.file.rsplit(['/', '\\']).next().unwrap_or_default();
        format!("#line {} {}", place.line, string_literal(file)).into()
    }

    fn text(&self, text: &Excerpt) -> Text {
        Text { place: self.place(text.span), text: (*text.text).into() }
    }

    pub(crate) fn core_name(&self, core: usize, name: &str) -> String {
        let block = self.network.cores[core].block.map(|block| &self.network.blocks[block].path);
        block.map_or(name.to_owned(), |path| format!("{path}.{name}"))
    }

    fn unit(&mut self, index: usize) -> usize {
        let (network, core) = (self.network, &self.network.cores[index]);
        let variant = |block| Some(Rc::as_ptr(self.variant(block)));
        let is_alike = |other: &usize| {
            network.cores[*other].block.and_then(variant) == core.block.and_then(variant)
        };
        let unit =
            self.cores.units.iter().find(|(other, _)| is_alike(other)).map(|(_, &unit)| unit);
        let unit = unit.unwrap_or_else(|| {
            let ty = core
                .block
                .map_or("program".into(), |block| self.c.block(self.variant(block)).ty.clone());
            let prelude = core.module.prelude.iter().map(|text| self.text(text)).collect();
            let (stem, files) =
                (format!("core-{}", ty.trim_start_matches("fb_")), core.module.files.clone());
            self.program.units.push(Unit {
                stem,
                files,
                prelude,
                is_program: core.block.is_none(),
            });
            self.program.units.len() - 1
        });
        *self.cores.units.entry(index).or_insert(unit)
    }

    fn named_resource(&mut self, core: usize, name: &str, kind: ResourceKind) -> ResourceId {
        let block = self.network.cores[core].block;
        if let Some(own) = block
            .filter(|_| name == OWN_RESOURCE || kind == ResourceKind::Definition)
            .and_then(|own| self.block_resources[own])
        {
            return own;
        }
        let key = (self.unit(core), format!("{kind:?} {name}"));
        let name = block.map_or(name.to_owned(), |block| {
            format!("{}.{name}", self.network.blocks[block].ty.name)
        });
        *self.cores.resources.entry(key).or_insert_with(|| {
            self.program.resources.push(Resource { name: name.into(), kind, comment: None })
        })
    }

    /// `Reset`, `Idle` and the ISRs of each program on the device.
    pub(crate) fn add_cores(&mut self, device: DeviceId) {
        for (index, core) in
            self.network.cores.iter().enumerate().filter(|(_, core)| core.device == device)
        {
            self.unit(index);
            if let Some(block) =
                core.block.filter(|_| core.module.declares(&["struct", "state", "{"]))
            {
                let symbol = self.c.names.global("core_state", &self.network.blocks[block].path);
                self.cores.states.insert(index, symbol.clone());
                let (unit, variable) = (
                    self.cores.units[&index],
                    format!("RTFM_MAYBE_UNUSED static struct state {symbol};"),
                );
                self.program.units[unit]
                    .prelude
                    .push(Text { place: "".into(), text: variable.into() });
            }
            for (outer, inner, is_on_cycle) in &core.module.lock_orders {
                let [outer, inner] = [outer, inner]
                    .map(|name| self.named_resource(index, name, ResourceKind::Named));
                self.program.lock_orders.push((outer, inner, *is_on_cycle));
            }
            for (id, definition) in core.module.definitions.iter() {
                let own = Instance {
                    core: index,
                    definition: id,
                    urgency: urgency(definition.deadline, definition.priority),
                    phase: Phase::Task,
                    holds_block: false,
                };
                let (name, handler) = (self.core_name(index, &definition.name.text), None);
                if definition.kind == Kind::Reset {
                    let function =
                        self.instance(Instance { phase: Phase::Reset, holds_block: true, ..own });
                    self.program.sources.push(Source {
                        name,
                        function,
                        kind: SourceKind::Startup,
                        handler,
                    });
                } else if matches!(definition.kind, Kind::Idle | Kind::Isr) {
                    let is_idle = definition.kind == Kind::Idle;
                    let task = self.core_task(own, &name, definition.name.span);
                    let function = self.define(
                        "core_fire",
                        &name,
                        vec![Statement::Release(task, Baseline::After(Duration::ZERO))],
                    );
                    let kind = if is_idle { SourceKind::Startup } else { SourceKind::External };
                    let source =
                        self.program.sources.push(Source { name, function, kind, handler });
                    self.cores.interrupts.extend((!is_idle).then_some((index, id, source, task)));
                    let triggers = core.triggers.iter().filter(|(own, _)| *own == id);
                    self.program.stimuli.extend(triggers.map(|&(_, at)| Stimulus { at, function }));
                }
            }
        }
        self.program.stimuli.sort_by_key(|stimulus| stimulus.at);
    }

    /// What an input event of a service block does.
    pub(crate) fn core_handler(&mut self, entry: Entry, urgency: Urgency) -> Option<Statement> {
        let block = &self.network.blocks[entry.block];
        let definition = block.ty.core()?.named(&block.ty.entry(entry.index).name)?;
        let core = self.network.cores.iter().position(|core| core.block == Some(entry.block))?;
        Some(Statement::Call(self.instance(Instance {
            core,
            definition,
            urgency,
            phase: Phase::Task,
            holds_block: true,
        })))
    }

    fn instance(&mut self, instance: Instance) -> FunctionId {
        if let Some(&known) = self.cores.functions.get(&instance) {
            return known;
        }
        let core = &self.network.cores[instance.core];
        let definition = &core.module.definitions[instance.definition];
        let name = self.core_name(instance.core, &definition.name.text);
        let id = self.declare("core", &name, Some(Pending::Core(instance)));
        let inputs = core
            .block
            .iter()
            .flat_map(|&block| self.network.blocks[block].ty.interface.inputs.values());
        let is_timed = instance.phase != Phase::Reset
            && inputs.into_iter().all(|event| *event.name != *definition.name.text);
        let (block, unit) = (
            self.named_resource(instance.core, &definition.name.text, ResourceKind::Definition),
            self.unit(instance.core),
        );
        let function = &mut self.program.functions[id];
        (function.block, function.entry) = (Some(block), is_timed.then(|| name.into()));
        function.shape = Shape::Embedded {
            unit,
            result: definition.result.clone(),
            parameters: definition.parameters.clone(),
        };
        *self.cores.functions.entry(instance).or_insert(id)
    }

    fn core_task(&mut self, instance: Instance, trigger: &str, span: Span) -> TaskId {
        let function = self.instance(instance);
        if let Some(&known) = self.cores.tasks.get(&function) {
            return known;
        }
        let core = &self.network.cores[instance.core];
        let definition = &core.module.definitions[instance.definition];
        let timing = core
            .timings
            .iter()
            .find(|(own, _)| *own == instance.definition)
            .map(|(_, timing)| timing);
        let (min, queue) =
            (timing.and_then(|timing| timing.min), timing.and_then(|timing| timing.queue));
        let name = self.core_name(instance.core, &definition.name.text);
        if let Some((deadline, min)) =
            instance.urgency.deadline.zip(min).filter(|(deadline, min)| deadline > min)
        {
            let message = format!(
                "the deadline {deadline} of `{name}` is above its inter-arrival time {min}"
            );
            self.diagnostics.add(
                Code::Deadline,
                span,
                message,
                format!("write `before {min}` or less"),
            );
        }
        let release_policy = match () {
            () if definition.kind == Kind::Idle => ReleasePolicy::Background,
            () if definition.is_abortable => ReleasePolicy::Abortable,
            () if definition.priority.is_some()
                && definition.parameters.is_empty()
                && queue.is_none() =>
            {
                ReleasePolicy::Merging
            }
            () => ReleasePolicy::Queued,
        };
        let argument =
            (definition.is_abortable || !definition.parameters.is_empty()).then(|| Variable {
                ty: self.c.names.global("core_arguments", &name).into(),
                symbol: self.c.names.global("core_data", &name).into(),
                initial: None,
            });
        self.largest_argument = self
            .largest_argument
            .max(fun4_rtfm::PARAMETER_BYTES * definition.parameters.len() as u64);
        let task = self.program.tasks.push(Task {
            symbol: self.c.names.global("core_task", &name),
            trigger: trigger.to_owned(),
            entry: Some(name),
            function,
            deadline: instance.urgency.deadline,
            priority: instance.urgency.priority,
            min,
            queue: queue.or((release_policy == ReleasePolicy::Merging).then_some(1)),
            execution_time: None,
            argument,
            release_policy,
            span,
        });
        self.program.stated_deadline =
            self.program.stated_deadline.or(instance.urgency.deadline.map(|_| span));
        *self.cores.tasks.entry(function).or_insert(task)
    }

    fn stated_time(&self, instance: Instance, resource: Option<&str>) -> Statement {
        let mut times = self.network.cores[instance.core].times.iter();
        let stated =
            times.find(|(id, own, _)| *id == instance.definition && own.as_deref() == resource);
        Statement::Spend(stated.map(|&(.., time)| time).or(self.default_time))
    }

    pub(crate) fn core_body(&mut self, function: FunctionId, instance: Instance) -> Vec<Statement> {
        let core = &self.network.cores[instance.core];
        let mut body = Vec::new();
        if let Some(block) = core.block {
            let (variable, ty) =
                (self.block_variable(block), self.c.block(self.variant(block)).ty.clone());
            body.push(Statement::code(format!(
                "RTFM_MAYBE_UNUSED {ty} *const self = &{variable};"
            )));
            body.extend(self.cores.states.get(&instance.core).map(|state| {
                Statement::code(format!("RTFM_MAYBE_UNUSED struct state *const state = &{state};"))
            }));
        }
        body.extend(
            self.program.functions[function]
                .entry
                .is_some()
                .then(|| self.stated_time(instance, None)),
        );
        body.extend(self.steps(&core.module.definitions[instance.definition].body, instance));
        body
    }

    fn steps(&mut self, steps: &[Step], instance: Instance) -> Vec<Statement> {
        let mut statements = Vec::new();
        for step in steps {
            // `Reset` runs before time 0.
            if instance.phase != Phase::Reset {
                statements.extend(step.sleeps.iter().copied().map(Statement::Sleep));
                statements.extend(step.rebases.then_some(Statement::Rebase));
            }
            statements.extend(self.step(step, instance));
        }
        statements
    }

    fn step(&mut self, step: &Step, instance: Instance) -> Option<Statement> {
        let core = &self.network.cores[instance.core];
        let touches_block = matches!(step.kind, StepKind::Emit(_))
            || step.mentions(&["self"])
            || step.mentions(&["state", "-", ">"]);
        if core.block.is_some() && touches_block && !instance.holds_block {
            self.diagnostics.add(
                Code::CoreService,
                step.span,
                "this uses the block without holding it",
                "put it inside `claim self { }`",
            );
        }
        let (arguments, handle, statement) = match &step.kind {
            StepKind::C(text) => return Some(Statement::Text(self.text(text))),
            StepKind::Jump(jump, claims) => {
                return Some(Statement::Jump(jump.clone().into(), *claims));
            }
            StepKind::Claim(resource, body) => {
                ("", None, self.core_claim(&resource.text, body, instance))
            }
            StepKind::Sync(call) => (
                &*call.arguments,
                None,
                Statement::Call(self.instance(Instance { definition: call.target?, ..instance })),
            ),
            StepKind::Release(release) => (
                &*release.call.arguments,
                release.handle.clone(),
                self.core_release(release, step.span, instance)?,
            ),
            StepKind::Emit(name) => {
                let Some(block) = core.block else {
                    self.diagnostics.add(
                        Code::CoreService,
                        step.span,
                        "only a service block has events to emit",
                        "release a task instead",
                    );
                    return None;
                };
                let index = self.network.blocks[block]
                    .ty
                    .interface
                    .outputs
                    .position(|event| name.is(&event.name))?;
                (
                    "",
                    None,
                    Statement::Call(
                        self.function(Node::Exit(Exit { block, index }), instance.urgency),
                    ),
                )
            }
        };
        let (place, arguments) = (self.place(step.span), arguments.to_owned());
        Some(Statement::Site(
            Site {
                place,
                arguments,
                handle,
                is_repeated: step.is_repeated,
                is_conditional: step.is_conditional,
                body: vec![statement],
            }
            .into(),
        ))
    }

    fn core_claim(&mut self, resource: &str, steps: &[Step], instance: Instance) -> Statement {
        let definition = &self.network.cores[instance.core].module.definitions[instance.definition];
        let name = self.core_name(instance.core, &format!("{}.{resource}", definition.name));
        let is_timed = instance.phase != Phase::Reset;
        let time = self.define(
            "core_claim",
            &name,
            Vec::from_iter(is_timed.then(|| self.stated_time(instance, Some(resource)))),
        );
        (self.program.functions[time].entry, self.program.functions[time].shape) =
            (is_timed.then(|| name.into()), Shape::ClaimTime);
        let mut body = vec![Statement::Call(time)];
        body.extend(self.steps(
            steps,
            Instance { holds_block: instance.holds_block || resource == OWN_RESOURCE, ..instance },
        ));
        Statement::Claim {
            resources: vec![self.named_resource(instance.core, resource, ResourceKind::Named)],
            body,
        }
    }

    fn core_release(
        &mut self,
        release: &Release,
        span: Span,
        sender: Instance,
    ) -> Option<Statement> {
        let (core, id) = (&self.network.cores[sender.core], release.call.target?);
        let target = &core.module.definitions[id];
        let deadline = match (target.kind, release.before) {
            (Kind::Isr, _) => target.deadline,
            (_, Some(stated)) => Some(stated),
            // A task on a periodic chain has the period as its deadline, unless it inherits less.
            (_, None) => [sender.urgency.deadline, target.deadline].into_iter().flatten().min(),
        };
        let priority =
            target.priority.or(sender.urgency.priority.filter(|_| target.kind != Kind::Isr));
        let instance = Instance {
            definition: id,
            urgency: urgency(deadline, priority),
            phase: Phase::Task,
            holds_block: false,
            ..sender
        };
        let baseline = match &release.after {
            None => Baseline::Now,
            Some(Offset::Time(offset)) => Baseline::After(*offset),
            Some(Offset::Input(name)) => Baseline::After(self.constant_input(sender.core, name)?),
        };
        let trigger =
            self.core_name(sender.core, &core.module.definitions[sender.definition].name.text);
        Some(Statement::Release(self.core_task(instance, &trigger, span), baseline))
    }

    fn constant_input(&self, core: usize, name: &Excerpt) -> Option<Duration> {
        let core = &self.network.cores[core];
        let fields = core.block.map_or(&[][..], |block| &self.variant(block).variables.fields);
        let is_it = |field: &fun4_st::Field| {
            name.is(&field.name) && field.ty.kind() == Some(fun4_st::Kind::Duration)
        };
        let pin = fields.iter().position(is_it).map(VariableId::new).filter(|&pin| {
            core.block.is_some_and(|own| {
                self.network.blocks[own].ty.interface.data[pin].role == fun4_network::Role::Input
            })
        });
        let time = core.constants.iter().find(|(own, _)| Some(*own) == pin).map(|&(_, time)| time);
        let (message, help) = match (time, core.block.filter(|_| pin.is_some())) {
            (Some(_), _) => return time,
            (_, Some(block)) => (
                format!("`{}.{name}` is not a constant", self.network.blocks[block].path),
                "give it a parameter",
            ),
            _ => {
                (format!("there is no input `{name}` of type TIME"), "write a time, such as 500ms")
            }
        };
        self.diagnostics.add(Code::CoreService, name.span, message, help);
        None
    }
}
