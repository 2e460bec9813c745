//! The order of the steps.

use fun4_diagnostics::{Diagnostics, Sources};
use fun4_network::{DeviceId, Network};
use fun4_platform::Targets;
use fun4_rtfm::Program;

use super::cores::Isr;
use super::event_graph::Grapher;
use super::{board, cores, endpoints, messages, sequencer, sources, stimuli, timer_mins};
use crate::bodies::pending::write_pending;
use crate::facts::expiries::ReachedEntries;
use crate::facts::scope::Scope;
use crate::facts::shares::Shares;
use crate::state::lowering::Lowering;

/// The program of each device. Faults that show only in the tasks are added to `diagnostics`.
pub fn lower(
    network: &Network,
    targets: &Targets,
    sources: &Sources,
    diagnostics: &Diagnostics,
) -> Vec<Program> {
    let (shares, reached) = (Shares::of(network), ReachedEntries::default());
    let default_time = network.settings.execution_times.iter().find(|(key, _)| key.is("default"));
    let default_time = default_time.map(|&(_, time)| time);
    let begin = |&device: &DeviceId| {
        let target = targets.of(&network.devices[device].name);
        let scope = Scope { network, device, target, files: sources, diagnostics, default_time };
        Lowering::new(scope, &shares, &reached)
    };
    // What a device is sent decides on its tasks, so those that talk are lowered side by side.
    let devices: Vec<DeviceId> = network.devices.ids().collect();
    let together = if network.messages.is_empty() { 1 } else { devices.len() };
    let groups = devices.chunks(together);
    groups.flat_map(|group| lower_together(group.iter().map(begin).collect())).collect()
}

fn lower_together(mut devices: Vec<Lowering<'_>>) -> impl Iterator<Item = Program> {
    let isrs: Vec<Vec<Isr>> = devices.iter_mut().map(follow_sources).collect();
    messages::exchange(&mut devices);
    // Only now is it known which delays nothing starts, since a message can start one.
    devices.iter_mut().for_each(sources::add_idle_delays);
    messages::exchange(&mut devices);
    devices.into_iter().zip(isrs).map(|(device, isrs)| finish(device, &isrs))
}

/// Lowers all that follows from the device's own sources. Returns its ISRs in RTFM-core.
fn follow_sources(lowering: &mut Lowering<'_>) -> Vec<Isr> {
    sources::add_sources(lowering);
    stimuli::add_stimuli(lowering);
    let isrs = cores::add_cores(lowering);
    write_pending(lowering);
    endpoints::add_endpoints(lowering);
    isrs
}

fn finish(mut lowering: Lowering<'_>, isrs: &[Isr]) -> Program {
    let mut grapher = Grapher::default();
    sequencer::add_sequencer(&mut lowering, &mut grapher);
    grapher.complete(&mut lowering);
    if let Some(board) = &lowering.scope.target.board {
        board::place_on(&mut lowering, board, isrs);
    }
    timer_mins::add_timer_mins(&mut lowering);
    lowering.builder.finish()
}
