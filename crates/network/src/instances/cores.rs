//! Programs in RTFM-core, alone or as service blocks, and what the settings say of their tasks.

use std::rc::Rc;

use fun4_base::Id;
use fun4_diagnostics::{Checked, Code, Diagnostics, suggest};
use fun4_model::Settings;
use fun4_rtfm_core::{DefinitionId, Kind};

use crate::instances::Instances;
use crate::{Core, DeviceId, Network, Request, RequestKind, Selection, Types, UsageError};

/// All programs in RTFM-core, for finding the definitions that keys in the settings name.
struct Cores<'a> {
    all: Vec<Core>,
    instances: &'a Instances,
}

impl Cores<'_> {
    /// Finds each definition that `key` names. A result has the index of the program, the
    /// definition, and the resource that follows the definition's name in `key`, if any.
    ///
    /// For a block, `key` starts with its path, or with the name of its type if `is_by_type`. A key
    /// that names the handler of an input event and no resource is not matched, since it belongs to
    /// that event.
    fn find<'k>(
        &self,
        key: &'k str,
        is_by_type: bool,
    ) -> Vec<(usize, DefinitionId, Option<&'k str>)> {
        let in_core = |(index, core): (usize, &Core)| {
            let block = core.block.map(|block| &self.instances.all[block]);
            let rest =
                match block.map(|block| if is_by_type { &*block.ty.name } else { &*block.path }) {
                    Some(owner) => key
                        .get(..owner.len())
                        .filter(|prefix| prefix.eq_ignore_ascii_case(owner))
                        .and(key.get(owner.len()..))?
                        .strip_prefix('.')?,
                    None => key,
                };
            let (name, resource) = rest
                .split_once('.')
                .map_or((rest, None), |(name, resource)| (name, Some(resource)));
            let is_handler = block.is_some_and(|block| {
                block.ty.interface.inputs.values().any(|event| event.name == name)
            });
            let id = core.module.named(name).filter(|_| !is_handler || resource.is_some())?;
            resource
                .is_none_or(|resource| core.module.definitions[id].claims(resource))
                .then_some((index, id, resource))
        };
        self.all.iter().enumerate().filter_map(in_core).collect()
    }

    fn task(&self, key: &str, kinds: &[Kind]) -> Option<(usize, DefinitionId)> {
        let (index, id, _) = self.find(key, false).into_iter().find(|found| found.2.is_none())?;
        kinds.contains(&self.all[index].module.definitions[id].kind).then_some((index, id))
    }

    /// Takes what belongs to the programs out of the settings and the requests.
    fn adopt(
        &mut self,
        settings: &mut Settings,
        requests: &mut Vec<&Request>,
        diagnostics: &Diagnostics,
    ) {
        for is_by_type in [false, true] {
            settings.execution_times.retain(|(key, time)| {
                let found = self.find(&key.text, is_by_type);
                found.iter().for_each(|&(index, id, resource)| {
                    self.all[index].times.push((id, resource.map(str::to_owned), *time))
                });
                found.is_empty()
            });
        }
        settings.timing.retain(|(key, timing)| {
            let found = self
                .task(&key.source.text, &[Kind::Task, Kind::Isr])
                .filter(|_| key.destination.is_none());
            if found.is_some()
                && (timing.after.or(timing.before).is_some()
                    || timing.priority.is_some()
                    || timing.waits)
            {
                let message = format!("`{}` takes only `min` and `queue` from here", key.source);
                diagnostics.add(
                    Code::Annotation,
                    timing.span,
                    message,
                    if timing.waits {
                        "RTFM-core has no `wait`; release the task with `async after`"
                    } else {
                        "state the rest in its RTFM-core"
                    },
                );
            }
            found.inspect(|&(index, id)| self.all[index].timings.push((id, *timing))).is_none()
        });
        settings.interrupts.retain(|(key, name)| {
            self.task(&key.text, &[Kind::Isr])
                .inspect(|&(index, id)| self.all[index].interrupts.push((id, name.clone())))
                .is_none()
        });
        requests.retain(|request| {
            // When a network is emitted as RTFM-core, the ISR of an output is named `fire_`
            // followed by the output's path.
            let names =
                [request.pin.to_string(), format!("fire_{}", request.pin.text.replace('.', "_"))];
            let found = names.iter().find_map(|name| self.task(name, &[Kind::Isr]));
            let found = found.filter(|_| matches!(request.kind, RequestKind::Trigger));
            found.inspect(|&(index, id)| self.all[index].triggers.push((id, request.at))).is_none()
        });
    }
}

/// The programs of the service blocks that run. The entries of `settings` and the `requests` that
/// name their definitions move to them.
pub(crate) fn of_blocks(
    instances: &Instances,
    settings: &mut Settings,
    requests: &mut Vec<&Request>,
    diagnostics: &Diagnostics,
) -> Vec<Core> {
    let cores = instances.all.iter().filter_map(|(id, instance)| {
        Some(Core::new(Some(id), instance.device?, instance.ty.core()?.clone()))
    });
    let mut cores = Cores { all: cores.collect(), instances };
    cores.adopt(settings, requests, diagnostics);
    cores.all
}

/// Builds the network for the program in the `.core` file at `path`: one device, named after the
/// file, that has no blocks and runs the program.
///
/// The outer result fails if `selection` names something that the program does not have. The inner
/// one fails if the program or the settings have a fault, which is then among the diagnostics.
pub fn elaborate_core(
    path: &std::path::Path,
    types: &Types,
    settings: &Settings,
    selection: &Selection,
) -> Result<Checked<Network>, UsageError> {
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    if selection.only.is_some()
        || selection.device.as_ref().is_some_and(|device| !device.eq_ignore_ascii_case(&name))
    {
        return Err(UsageError(format!(
            "a program in RTFM-core is the one device `{name}`, and has no parts to select"
        )));
    }
    let module = match types.catalog.core(path, &[]) {
        Ok((module, _)) => Rc::new(module),
        Err(reported) => return Ok(Err(reported)),
    };
    let (mut instances, mut settings, diagnostics) =
        (Instances::default(), settings.clone(), types.diagnostics());
    instances.devices.push(name);
    let mut cores = Cores {
        all: vec![Core::new(None, DeviceId::new(0), module.clone())],
        instances: &instances,
    };
    let mut requests = Vec::from_iter(&selection.requests);
    cores.adopt(&mut settings, &mut requests, diagnostics);
    let names = || module.definitions.values().map(|definition| &definition.name.text);
    if let Some(Request { pin, .. }) = requests.first() {
        return Err(UsageError(format!(
            "there is no ISR `{pin}` to trigger; {}",
            suggest(&pin.text, names(), "RTFM-core has no other inputs")
        )));
    }
    let times = settings
        .execution_times
        .iter()
        .map(|(key, _)| (key, "definition or claim"))
        .filter(|(key, _)| !key.is("default"));
    let timings = settings.timing.iter().map(|(key, _)| (&key.source, "task or ISR"));
    for (key, wanted) in
        times.chain(timings).chain(settings.interrupts.iter().map(|(key, _)| (key, "ISR")))
    {
        let help =
            suggest(&key.text, names(), "write its name, and for a claim a dot and the resource");
        diagnostics.add(Code::Settings, key.span, format!("there is no {wanted} `{key}`"), help);
    }
    for (key, min) in &settings.timer_mins {
        let help = format!("for a task or an ISR, write `pend min {}`", min.time);
        diagnostics.add(Code::Settings, key.span, format!("there is no block `{key}`"), help);
    }
    Ok(diagnostics
        .verdict()
        .map(|()| Network { cores: cores.all, ..instances.unconnected(&settings) }))
}
