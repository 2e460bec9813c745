//! The definitions of RTFM-core: the user's C, with the calls, claims and releases among it.

use fun4_base::Duration;
use fun4_diagnostics::{Code, Excerpt, Span};
use fun4_network::{Core, DataPin, Entry, Exit, Role};
use fun4_rtfm::{Baseline, Binding, FunctionId, Instruction, ResourceKind, Shape, Site, Statement};
use fun4_rtfm_core::{Kind, OWN_RESOURCE, Offset, Release, Step, StepKind};

use crate::facts::scope::Scope;
use crate::facts::urgency::{Node, Urgency};
use crate::state::agenda::Instance;
use crate::state::cores::{core_urgency, user_text};
use crate::state::lowering::Lowering;

/// The call of the definition that handles an input event of a service block. `None` if the block
/// is not written in RTFM-core, or has no such definition.
pub(super) fn handler_call(
    lowering: &mut Lowering<'_>,
    entry: Entry,
    urgency: Urgency,
) -> Option<Statement> {
    let network = lowering.scope.network;
    let ty = &network.blocks[entry.block].ty;
    let definition = ty.core()?.named(&ty.entry(entry.index).name)?;
    let core = network.cores.iter().position(|core| core.block == Some(entry.block))?;
    Some(call(
        lowering,
        Instance { core, definition, urgency, is_in_reset: false, holds_block: true },
    ))
}

/// The body of `function`, which has been declared for `instance`.
pub(super) fn core_body(
    lowering: &mut Lowering<'_>,
    function: FunctionId,
    instance: Instance,
) -> Vec<Statement> {
    let (scope, core) = (lowering.scope, &lowering.scope.network.cores[instance.core]);
    let mut body = Vec::new();
    if let Some(block) = core.block {
        let variable = lowering.block_variable(block);
        let ty = lowering.builder.code.block(scope.variant(block)).ty.clone();
        body.push(Instruction::BindBlock { ty, variable, binding: Binding::ForUserCode }.into());
        let state = lowering.cores.state(instance.core);
        body.extend(state.map(|state| Instruction::BindState(state).into()));
    }
    if lowering.builder.program.functions[function].entry.is_some() {
        body.push(stated_time(scope, instance, None));
    }
    body.extend(steps(lowering, &core.module.definitions[instance.definition].body, instance));
    body
}

fn call(lowering: &mut Lowering<'_>, callee: Instance) -> Statement {
    Statement::Call(lowering.cores.function(&mut lowering.builder, &mut lowering.agenda, callee))
}

/// The time that `[wcet]` gives to a definition, or to its claims of `resource`.
fn stated_time(scope: Scope<'_>, instance: Instance, resource: Option<&str>) -> Statement {
    let mut times = scope.network.cores[instance.core].times.iter();
    let stated =
        times.find(|(id, claimed, _)| *id == instance.definition && claimed.as_deref() == resource);
    Statement::Spend(stated.map(|&(.., time)| time).or(scope.default_time))
}

fn steps(lowering: &mut Lowering<'_>, steps: &[Step], instance: Instance) -> Vec<Statement> {
    let mut statements = Vec::new();
    for next in steps {
        // `Reset` runs before time 0, so its sleeps delay no task.
        if !instance.is_in_reset {
            statements.extend(next.sleeps.iter().copied().map(Statement::Sleep));
            statements.extend(next.rebases.then_some(Statement::Rebase));
        }
        statements.extend(step(lowering, next, instance));
    }
    statements
}

/// `None` for a step with a fault, which has been reported.
fn step(lowering: &mut Lowering<'_>, step: &Step, instance: Instance) -> Option<Statement> {
    let (scope, core) = (lowering.scope, &lowering.scope.network.cores[instance.core]);
    let touches_block = matches!(step.kind, StepKind::Emit(_))
        || step.mentions(&["self"])
        || step.mentions(&["state", "-", ">"]);
    if core.block.is_some() && touches_block && !instance.holds_block {
        let (message, help) =
            ("this uses the block without holding it", "put it inside `claim self { }`");
        scope.diagnostics.add(Code::CoreService, step.span, message, help);
    }
    let (arguments, handle, statement) = match &step.kind {
        StepKind::C(text) => return Some(Statement::Text(user_text(&mut lowering.builder, text))),
        StepKind::Abort(name) => {
            return Some(Statement::Abort(user_text(&mut lowering.builder, name)));
        }
        StepKind::Jump(jump, claims) => return Some(Statement::Jump(jump.clone().into(), *claims)),
        StepKind::Claim(resource, body) => {
            ("", None, claim(lowering, &resource.text, body, instance))
        }
        StepKind::Sync(sync) => {
            let callee = Instance { definition: sync.target?, ..instance };
            (&*sync.arguments, None, call(lowering, callee))
        }
        StepKind::Release(written) => {
            let statement = release(lowering, written, step.span, instance)?;
            (&*written.call.arguments, written.handle.clone(), statement)
        }
        StepKind::Emit(event) => ("", None, emit(lowering, event, step.span, instance)?),
    };
    Some(Statement::Site(Box::new(Site {
        position: lowering.builder.code.position(step.span),
        arguments: arguments.to_owned(),
        handle,
        is_repeated: step.is_repeated,
        is_conditional: step.is_conditional,
        body: vec![statement],
    })))
}

fn emit(
    lowering: &mut Lowering<'_>,
    event: &Excerpt,
    span: Span,
    sender: Instance,
) -> Option<Statement> {
    let Scope { network, diagnostics, .. } = lowering.scope;
    let Some(block) = network.cores[sender.core].block else {
        let message = "only a service block has events to emit";
        diagnostics.add(Code::CoreService, span, message, "release a task instead");
        return None;
    };
    let index = network.blocks[block].ty.interface.outputs.position(|pin| event.is(&pin.name))?;
    Some(Statement::Call(lowering.function(Node::Exit(Exit { block, index }), sender.urgency)))
}

/// A claim starts with the call of a function that only carries the claim's execution time.
fn claim(
    lowering: &mut Lowering<'_>,
    resource: &str,
    inside: &[Step],
    instance: Instance,
) -> Statement {
    let (scope, builder) = (lowering.scope, &mut lowering.builder);
    let definition = &scope.network.cores[instance.core].module.definitions[instance.definition];
    let name = scope.core_name(instance.core, &format!("{}.{resource}", definition.name));
    let is_timed = !instance.is_in_reset;
    let time = is_timed.then(|| stated_time(scope, instance, Some(resource)));
    let carrier = builder.add_function("core_claim", &name, Vec::from_iter(time));
    let function = &mut builder.program.functions[carrier];
    (function.entry, function.shape) = (is_timed.then(|| name.into()), Shape::ClaimTime);
    let holds_block = instance.holds_block || resource == OWN_RESOURCE;
    let mut body = vec![Statement::Call(carrier)];
    body.extend(steps(lowering, inside, Instance { holds_block, ..instance }));
    let claimed = lowering.cores.resource(
        &mut lowering.builder,
        instance.core,
        resource,
        ResourceKind::Named,
    );
    Statement::Claim { resources: vec![claimed], body }
}

fn release(
    lowering: &mut Lowering<'_>,
    release: &Release,
    span: Span,
    sender: Instance,
) -> Option<Statement> {
    let Lowering { scope, cores, builder, agenda, .. } = lowering;
    let (core, definition) = (&scope.network.cores[sender.core], release.call.target?);
    let target = &core.module.definitions[definition];
    let deadline = match (target.kind, release.before) {
        (Kind::Isr, _) => target.deadline,
        (_, Some(stated)) => Some(stated),
        // A task on a periodic chain has the period as its deadline, unless it inherits less.
        (_, None) => [sender.urgency.deadline, target.deadline].into_iter().flatten().min(),
    };
    let priority = target.priority.or(sender.urgency.priority.filter(|_| target.kind != Kind::Isr));
    let urgency = core_urgency(deadline, priority);
    let instance =
        Instance { definition, urgency, is_in_reset: false, holds_block: false, ..sender };
    let baseline = match &release.after {
        None => Baseline::Now,
        Some(Offset::Time(offset)) => Baseline::After(*offset),
        Some(Offset::Input(name)) => Baseline::After(constant_input(*scope, core, name)?),
    };
    let trigger =
        scope.core_name(sender.core, &core.module.definitions[sender.definition].name.text);
    Some(Statement::Release(cores.task(builder, agenda, instance, &trigger, span), baseline))
}

/// The constant time at the data input `name` of a core's block. If there is none, that is
/// reported.
fn constant_input(scope: Scope<'_>, core: &Core, name: &Excerpt) -> Option<Duration> {
    let input = core.block.and_then(|block| {
        let variant = scope.variant(block);
        let is_wanted = |(id, pin): &(_, &DataPin)| {
            let variable = variant.variable(*id);
            name.is(&variable.name)
                && variable.ty.kind() == Some(fun4_st::Kind::Duration)
                && pin.role == Role::Input
        };
        Some((block, variant.ty.interface.data.iter().find(is_wanted)?.0))
    });
    let (message, help) = match input {
        Some((block, pin)) => {
            if let Some(&(_, time)) = core.constants.iter().find(|(constant, _)| *constant == pin) {
                return Some(time);
            }
            let path = &scope.network.blocks[block].path;
            (format!("`{path}.{name}` is not a constant"), "give it a parameter")
        }
        None => (format!("there is no input `{name}` of type TIME"), "write a time, such as 500ms"),
    };
    scope.diagnostics.add(Code::CoreService, name.span, message, help);
    None
}
