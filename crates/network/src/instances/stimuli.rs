//! Finds the pins that `--trigger` and `--set` name on the command line.

use fun4_base::Duration;
use fun4_diagnostics::Excerpt;
use fun4_model::PinKind;

use crate::instances::Instances;
use crate::instances::directory::Directory;
use crate::types::{End, Link, Pin, Side};
use crate::{Behaviour, BlockId, Builtin, Request, RequestKind, Types, UsageError};

/// A [`Request`] whose pin has been found.
pub(crate) struct Resolved {
    pub at: Duration,
    /// The pin that the request acts on. For a trigger it is an output event that can fire by
    /// itself.
    pub end: End<BlockId>,
    /// The unparsed value of a `--set`. `None` for a trigger.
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
        if stimulus.value.is_some() || stimulus.end.pin.side == Side::Output {
            continue;
        }
        let earlier = instances.links[first_link..]
            .iter()
            .find(|link| link.to.terminal() == stimulus.end.terminal());
        stimulus.end = match earlier
            .map(|link| link.from.clone())
            .or_else(|| add_source(&stimulus.end, request, instances, types))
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
    let end = [written]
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
    let instance = &instances.all[end.owner];
    let is_from_outside = matches!(
        instance.ty.behaviour,
        Behaviour::Service(_) | Behaviour::Timer(_) | Behaviour::Restart
    );
    let is_computed = end.pin.side == Side::Output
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
    Ok(Resolved { at: request.at, end, value })
}

fn add_source(
    input: &End<BlockId>,
    request: &Request,
    instances: &mut Instances,
    types: &Types,
) -> Option<End<BlockId>> {
    let built_in = types.view(&fun4_model::Namespace { is_built_in: true, ..Default::default() });
    let name = Excerpt::verbatim(Builtin::TRIGGER_SOURCE, request.pin.span);
    let ty = types.block_type_named(&built_in, &name).ok()?;
    let output = Pin::event_output(ty.interface.outputs.ids().next()?);
    let source = instances.add_root("trigger", ty, types)?;
    instances.all[source].device = instances.all[input.owner].device;
    instances.all[source].is_traced = false;
    let from = End { owner: source, pin: output, members: Box::default() };
    instances.links.push(Link {
        from: from.clone(),
        to: input.clone(),
        timing: None,
        is_negated: false,
        span: request.pin.span,
    });
    Some(from)
}
