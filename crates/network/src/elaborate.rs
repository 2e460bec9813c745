//! Runs the steps that make a network, in their order.

use std::path::Path;

use fun4_diagnostics::Checked;
use fun4_model::{Settings, System};

use crate::connections::{self, cycles, periods, timer_mins};
use crate::data::{feeds, generics, wires};
use crate::distribution::{self, partners};
use crate::instances::{Instances, cores, devices, stimuli};
use crate::{Block, Core, Network, Selection, Types, UsageError, lints};

/// Builds the flat network of the selected part of a system. If the selected device exchanges
/// messages, the other devices are built too, but are not marked as selected.
///
/// The outer result fails if `selection` does not fit the system. The inner one fails if the model
/// has a fault, which is then among the diagnostics.
pub fn elaborate(
    system: &System,
    types: &Types,
    settings: &Settings,
    selection: &Selection,
) -> Result<Checked<Network>, UsageError> {
    let partnered = selection.device.as_ref().filter(|name| partners::has_partners(system, name));
    let widened = partnered.map(|_| Selection { device: None, ..selection.clone() });
    let mut instances = devices::instantiate(system, types, widened.as_ref().unwrap_or(selection))?;
    let (mut settings, mut requests) = (settings.clone(), Vec::from_iter(&selection.requests));
    let cores = cores::of_blocks(&instances, &mut settings, &mut requests, types.diagnostics());
    let stimuli = stimuli::resolve(&requests, &mut instances, types)?;
    let mut network = connect(instances, cores, &stimuli, types, &settings);
    if let Some(name) = partnered {
        network.devices.values_mut().for_each(|device| {
            device.is_selected = device.name.to_lowercase() == name.to_lowercase()
        });
        let is_elsewhere =
            |block: &Block| block.device.is_some_and(|device| !network.devices[device].is_selected);
        if network.stimuli.iter().map(|stimulus| &network.blocks[stimulus.block]).any(is_elsewhere)
        {
            return Err(UsageError(format!(
                "--device: a --trigger or --set names a pin that is not on `{name}`"
            )));
        } else if network.devices.values().all(|device| !device.is_selected) {
            return Err(UsageError(format!("--device: nothing runs on `{name}`")));
        }
    }
    distribution::apply(&mut network, system, types.diagnostics());
    Ok(types.diagnostics().verdict().map(|()| network))
}

/// Adds the wires, the connections and their timing to the blocks of `instances`.
fn connect(
    instances: Instances,
    cores: Vec<Core>,
    stimuli: &[stimuli::Resolved],
    types: &Types,
    settings: &Settings,
) -> Network {
    let mut network = Network { cores, ..instances.unconnected(settings) };
    let feeds = feeds::trace(&instances, types);
    let variants = generics::resolve(&instances, &feeds, types);
    wires::build(&mut network, &instances, &feeds, &variants, stimuli, types);
    drop((feeds, variants));
    connections::connect(&mut network, &instances, settings, types.diagnostics());
    let (is_one_type, left_out) = (instances.is_one_type, instances.left_out.clone());
    drop(instances);
    periods::apply(&mut network, is_one_type, types.diagnostics());
    timer_mins::apply(&mut network, &left_out, types.diagnostics());
    cycles::check(&mut network, settings.break_cycles, types.diagnostics());
    network
}

/// Checks one type file by itself. Its faults are added to the diagnostics.
pub fn check_type(path: &Path, types: &Types, settings: &Settings) {
    let Ok(Some(ty)) = types.check_file(path) else { return };
    lints::chart(&ty, types.diagnostics());
    let settings = Settings {
        timing: Vec::new(),
        timer_mins: Vec::new(),
        execution_times: Vec::new(),
        interrupts: Vec::new(),
        schedule: Default::default(),
        ..settings.clone()
    };
    connect(Instances::of_type(&ty, types), Vec::new(), &[], types, &settings);
}
