//! From a network to the task program and the analysis of each device.

use fun4_analysis::{Analysis, analyse};
use fun4_diagnostics::{Checked, Diagnostics, Sources};
use fun4_lower::lower;
use fun4_network::{Dispatcher, Network, dispatched_by};
use fun4_platform::Targets;
use fun4_rtfm::Program;

use crate::load::Model;

/// The task program of one device, with its analysis.
pub type Device = (Program, Analysis);

/// Lowers and analyses all devices, since those that exchange messages depend on each other, and
/// returns the ones that the user has selected.
pub fn compile(
    network: &Network,
    targets: &Targets,
    sources: &Sources,
    diagnostics: &Diagnostics,
) -> Vec<Device> {
    let programs = lower(network, targets, sources, diagnostics);
    let selected: Vec<bool> = network.devices.values().map(|device| device.is_selected).collect();
    let analyses = analyse(&programs, |index| selected[index], diagnostics);
    programs
        .into_iter()
        .zip(analyses)
        .filter_map(|(program, analysis)| Some((program, analysis?)))
        .collect()
}

/// The model as `dispatcher` runs it. It fails if that dispatcher cannot run it.
pub fn with_dispatcher(
    model: Model,
    dispatcher: Dispatcher,
    diagnostics: &Diagnostics,
) -> Checked<Model> {
    if dispatcher == Dispatcher::Rtfm {
        return Ok(model);
    }
    let network = dispatched_by(model.network, dispatcher, diagnostics);
    diagnostics.verdict().map(|()| Model { network, ..model })
}

/// The network and the devices under the offline schedule that `fun4.toml` asks for. If it asks for
/// none, the network comes back as it is, with no devices.
pub fn compile_for_sequencer(
    network: Network,
    targets: &Targets,
    sources: &Sources,
    diagnostics: &Diagnostics,
) -> (Network, Vec<Device>) {
    if network.periodic.is_empty() {
        return (network, Vec::new());
    }
    let network = dispatched_by(network, Dispatcher::Sequencer, diagnostics);
    let devices = compile(&network, targets, sources, diagnostics);
    (network, devices)
}
