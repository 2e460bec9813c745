//! The units, resources, functions and tasks that the programs in RTFM-core have been given.
//!
//! A definition gets one function for each urgency that it runs with. `Reset`, which runs before
//! all tasks, gets its own copies and so takes no lock.

use std::rc::Rc;

use fun4_base::Duration;
use fun4_diagnostics::{Code, Excerpt, Span};
use fun4_rtfm::{
    DataType, FunctionId, PARAMETER_BYTES, ReleasePolicy, Resource, ResourceId, ResourceKind,
    Shape, Symbol, Task, TaskId, Text, Unit, Variable,
};
use fun4_rtfm_core::{Definition, Kind, NO_DEADLINE, OWN_RESOURCE};
use rustc_hash::FxHashMap;

use super::agenda::{Agenda, Instance, Pending};
use super::builder::Builder;
use crate::facts::urgency::Urgency;

/// A core is an index in the network's cores, and a unit one in the program's units.
#[derive(Default)]
pub(crate) struct Cores {
    functions: FxHashMap<Instance, FunctionId>,
    tasks: FxHashMap<FunctionId, TaskId>,
    /// The named resources, by their unit and name, so that all instances of a type share them.
    resources: FxHashMap<(usize, String), ResourceId>,
    /// The unit of each core.
    units: FxHashMap<usize, usize>,
    /// The variable of each core that belongs to a block and has a `struct state`.
    states: FxHashMap<usize, Symbol>,
}

/// The urgency of a definition, where a deadline of [`NO_DEADLINE`] or more stands for none.
pub(crate) fn core_urgency(deadline: Option<Duration>, priority: Option<u32>) -> Urgency {
    Urgency { deadline: deadline.filter(|&deadline| deadline < NO_DEADLINE), priority }
}

/// C that the user wrote, with its position.
pub(crate) fn user_text(builder: &mut Builder<'_>, text: &Excerpt) -> Text {
    Text { position: builder.code.position(text.span), text: (*text.text).into() }
}

impl Cores {
    /// Adds the unit of a core, unless a block of the same variant has one, and the core's state.
    pub fn add(&mut self, builder: &mut Builder<'_>, index: usize) {
        let (network, unit) = (builder.scope.network, self.unit(builder, index));
        let core = &network.cores[index];
        if let Some(block) = core.block
            && core.module.declares(&["struct", "state", "{"])
        {
            let symbol: Symbol =
                builder.code.names.global("core_state", &network.blocks[block].path).into();
            builder.program.units[unit].states.push(symbol.clone());
            self.states.insert(index, symbol);
        }
    }

    /// The variable that holds the `struct state` of a core, if it has one.
    pub fn state(&self, core: usize) -> Option<Symbol> {
        self.states.get(&core).cloned()
    }

    fn unit(&mut self, builder: &mut Builder<'_>, index: usize) -> usize {
        let (scope, cores) = (builder.scope, &builder.scope.network.cores);
        let core = &cores[index];
        let variant = |core: usize| cores[core].block.map(|block| Rc::as_ptr(scope.variant(block)));
        let shared = self.units.iter().find(|&(&other, _)| variant(other) == variant(index));
        let unit = shared.map(|(_, &unit)| unit).unwrap_or_else(|| {
            let ty = (core.block).map_or("program".into(), |block| {
                builder.code.block(scope.variant(block)).ty.clone()
            });
            let prelude = core.module.prelude.iter().map(|text| user_text(builder, text)).collect();
            builder.program.units.push(Unit {
                stem: format!("core-{}", ty.trim_start_matches("fb_")),
                files: core.module.files.clone(),
                prelude,
                states: Vec::new(),
                is_program: core.block.is_none(),
            });
            builder.program.units.len() - 1
        });
        *self.units.entry(index).or_insert(unit)
    }

    /// The resource that `name` stands for in a core. In a service block, `self` and all
    /// definitions stand for the block.
    pub fn resource(
        &mut self,
        builder: &mut Builder<'_>,
        core: usize,
        name: &str,
        kind: ResourceKind,
    ) -> ResourceId {
        let network = builder.scope.network;
        let block = network.cores[core].block;
        if (name == OWN_RESOURCE || kind == ResourceKind::Definition)
            && let Some(resource) = block.and_then(|block| builder.resources.of_blocks[block])
        {
            return resource;
        }
        let key = (self.unit(builder, core), format!("{kind:?} {name}"));
        *self.resources.entry(key).or_insert_with(|| {
            let name = match block {
                Some(block) => format!("{}.{name}", network.blocks[block].ty.name).into(),
                None => name.into(),
            };
            builder.program.resources.push(Resource { name, kind, comment: None })
        })
    }

    /// The function of an instance. The body of a new one goes on the agenda.
    pub fn function(
        &mut self,
        builder: &mut Builder<'_>,
        agenda: &mut Agenda,
        instance: Instance,
    ) -> FunctionId {
        if let Some(&known) = self.functions.get(&instance) {
            return known;
        }
        let network = builder.scope.network;
        let core = &network.cores[instance.core];
        let definition = &core.module.definitions[instance.definition];
        let short_name = &*definition.name.text;
        let name = builder.scope.core_name(instance.core, short_name);
        let id = builder.add_function("core", &name, Vec::new());
        agenda.postpone(id, Pending::Core(instance));
        // The handler of an input event has its time from that event.
        let is_handler = core.block.is_some_and(|block| {
            network.blocks[block].ty.interface.inputs.values().any(|event| event.name == short_name)
        });
        let block = self.resource(builder, instance.core, short_name, ResourceKind::Definition);
        let unit = self.unit(builder, instance.core);
        let function = &mut builder.program.functions[id];
        function.block = Some(block);
        function.entry = (!instance.is_in_reset && !is_handler).then(|| name.into());
        function.shape = Shape::Embedded {
            unit,
            result: definition.result.clone(),
            parameters: definition.parameters.clone(),
        };
        self.functions.insert(instance, id);
        id
    }

    /// The task that runs an instance. `trigger` and `span` tell of the first release of it.
    pub fn task(
        &mut self,
        builder: &mut Builder<'_>,
        agenda: &mut Agenda,
        instance: Instance,
        trigger: &str,
        span: Span,
    ) -> TaskId {
        let function = self.function(builder, agenda, instance);
        let add = || add_task(builder, instance, function, trigger, span);
        *self.tasks.entry(function).or_insert_with(add)
    }
}

fn add_task(
    builder: &mut Builder<'_>,
    instance: Instance,
    function: FunctionId,
    trigger: &str,
    span: Span,
) -> TaskId {
    let (scope, Urgency { deadline, priority }) = (builder.scope, instance.urgency);
    let core = &scope.network.cores[instance.core];
    let definition = &core.module.definitions[instance.definition];
    let timing = core.timings.iter().find(|(id, _)| *id == instance.definition);
    let (min, queue) = timing.map_or((None, None), |(_, timing)| (timing.min, timing.queue));
    let name = scope.core_name(instance.core, &definition.name.text);
    if let (Some(deadline), Some(min)) = (deadline, min)
        && deadline > min
    {
        let message =
            format!("the deadline {deadline} of `{name}` is above its inter-arrival time {min}");
        scope.diagnostics.add(
            Code::Deadline,
            span,
            message,
            format!("write `before {min}` or less"),
        );
    }
    let release_policy = release_policy(definition, queue);
    let names = &mut builder.code.names;
    let argument = (definition.is_abortable || !definition.parameters.is_empty()).then(|| {
        let ty = DataType::Named(names.global("core_arguments", &name).into());
        Variable::new(ty, names.global("core_data", &name))
    });
    let symbol = names.global("core_task", &name);
    builder.note_argument(PARAMETER_BYTES * definition.parameters.len() as u64);
    builder.program.stated_deadline = builder.program.stated_deadline.or(deadline.map(|_| span));
    builder.program.tasks.push(Task {
        symbol,
        trigger: trigger.to_owned(),
        entry: Some(name),
        function,
        deadline,
        priority,
        min,
        waits_for_min: false,
        is_drawn: true,
        queue: queue.or((release_policy == ReleasePolicy::Merging).then_some(1)),
        execution_time: None,
        argument,
        release_policy,
        span,
    })
}

/// A task with a priority and no parameters behaves like an interrupt, unless it is given a queue.
fn release_policy(definition: &Definition, queue: Option<u32>) -> ReleasePolicy {
    if definition.kind == Kind::Idle {
        ReleasePolicy::Background
    } else if definition.is_abortable {
        ReleasePolicy::Abortable
    } else if definition.priority.is_some() && definition.parameters.is_empty() && queue.is_none() {
        ReleasePolicy::Merging
    } else {
        ReleasePolicy::Queued
    }
}
