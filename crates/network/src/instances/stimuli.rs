//! Finds the pins that `--trigger` and `--set` name on the command line.

use fun4_base::Duration;
use fun4_diagnostics::Excerpt;
use fun4_model::PinKind;

use crate::instances::Instances;
use crate::instances::paths::Directory;
use crate::types::{End, Link, Port, Side};
use crate::{Behaviour, BlockId, Types, UsageError};

/// One `--trigger` or `--set` of the command line, before its pin has been looked up.
#[derive(Clone)]
pub struct Request {
    /// The path of the pin as written. It may be relative to the path that `--only` selects.
    pub pin: Excerpt,
    /// When it takes effect, counted from the start of the run.
    pub at: Duration,
    /// What happens to the pin.
    pub kind: RequestKind,
}

/// What a [`Request`] does to its pin.
#[derive(Clone)]
pub enum RequestKind {
    /// `--trigger`: the event occurs.
    Trigger,
    /// `--set`: the variable takes this value, which is still unparsed text.
    Set(Excerpt),
}

pub(crate) struct Resolved {
    pub at: Duration,
    /// The pin that the request acts on. For a trigger it is an output event that can fire by
    /// itself.
    pub pin: End<BlockId>,
    pub value: Option<Excerpt>,
}

/// Finds the pin of each request. A triggered input event gets a source block of its own, which is
/// connected to it.
pub(crate) fn resolve(
    requests: &[&Request],
    instances: &mut Instances,
    types: &Types,
) -> Result<Vec<Resolved>, UsageError> {
    if requests.is_empty() {
        return Ok(Vec::new());
    }
    let directory = Directory::new(instances);
    let found = requests
        .iter()
        .map(|request| find(request, &directory, instances))
        .collect::<Result<Vec<_>, _>>();
    let mut resolved = match found {
        Ok(resolved) => resolved,
        // The pin may be missing because of a fault in the model, which is the thing to report.
        Err(_) if types.diagnostics().verdict().is_err() => return Ok(Vec::new()),
        Err(wrong) => return Err(wrong),
    };
    let first_link = instances.links.len();
    for (stimulus, request) in resolved.iter_mut().zip(requests) {
        if stimulus.value.is_some() || stimulus.pin.port.side == Side::Output {
            continue;
        }
        let earlier = instances.links[first_link..]
            .iter()
            .find(|link| link.to.terminal() == stimulus.pin.terminal());
        stimulus.pin = match earlier
            .map(|link| link.from.clone())
            .or_else(|| add_source(&stimulus.pin, request, instances, types))
        {
            Some(source) => source,
            None => return Ok(Vec::new()),
        };
    }
    Ok(resolved)
}

fn find(
    request: &Request,
    directory: &Directory<'_>,
    instances: &Instances,
) -> Result<Resolved, UsageError> {
    let (option, kind, value) = match &request.kind {
        RequestKind::Trigger => ("--trigger", PinKind::Event, None),
        RequestKind::Set(value) => ("--set", PinKind::Data, Some(value.clone())),
    };
    let (written, sides) = (&request.pin, [Side::Input, Side::Output]);
    let relative = instances
        .selected
        .as_ref()
        .map(|only| Excerpt::verbatim(&format!("{only}.{written}"), written.span));
    let pin = [written]
        .into_iter()
        .chain(&relative)
        .find_map(|path| directory.pin(path, kind, &sides))
        .ok_or_else(|| {
            let what = if value.is_some() { "variable" } else { "event" };
            UsageError(format!(
                "{option}: there is no {what} `{written}`; {}",
                directory.remedy(&written.text, kind, &sides)
            ))
        })?;
    let instance = &instances.all[pin.owner];
    let is_from_outside = matches!(
        instance.ty.behaviour,
        Behaviour::Service(_) | Behaviour::Timer(_) | Behaviour::Restart
    );
    let is_computed = pin.port.side == Side::Output
        && if value.is_some() { instance.ty.is_subapp() } else { !is_from_outside };
    if is_computed {
        return Err(UsageError(format!(
            "{option}: `{written}` is computed by its block; name an input, or an output of a service block"
        )));
    }
    if instance.device.is_none() {
        return Err(UsageError(format!(
            "{option}: `{}` runs on no selected device",
            instance.path
        )));
    }
    Ok(Resolved { at: request.at, pin, value })
}

fn add_source(
    input: &End<BlockId>,
    request: &Request,
    instances: &mut Instances,
    types: &Types,
) -> Option<End<BlockId>> {
    let built_in = types.view(&fun4_model::Namespace { is_built_in: true, ..Default::default() });
    let ty =
        built_in.block_type_named(&Excerpt::verbatim("FUN4_TRIGGER", request.pin.span)).ok()?;
    let output = Port::event_output(ty.interface.outputs.ids().next()?);
    let source = instances.add_root("trigger", ty, types)?;
    instances.all[source].device = instances.all[input.owner].device;
    instances.all[source].is_traced = false;
    let from = End { owner: source, port: output, members: Box::default() };
    instances.links.push(Link {
        from: from.clone(),
        to: input.clone(),
        timing: None,
        is_negated: false,
        span: request.pin.span,
    });
    Some(from)
}
