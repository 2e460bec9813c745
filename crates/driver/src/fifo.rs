//! The timing of a system under a runtime with one queue of events.

use fun4_analysis::FifoTiming;
use fun4_diagnostics::{Code, Diagnostics};
use fun4_network::UsageError;
use fun4_platform::FifoSettings;
use fun4_rtfm::Program;

use crate::pipeline::Device;

/// The program of each device, with the timing of each of its sources. The devices must be compiled
/// for the FIFO dispatcher. If `fun4.toml` lacks one of the runtime's times, that is reported, and
/// the list ends early.
pub fn fifo_timings<'a>(
    devices: &'a [Device],
    diagnostics: &Diagnostics,
) -> Result<Vec<(&'a Program, Vec<FifoTiming>)>, UsageError> {
    if devices.iter().flat_map(|(program, _)| &program.units).any(|unit| unit.is_program) {
        return Err(UsageError(
            "RTFM-core has no events for a queue; name a system of blocks".to_owned(),
        ));
    }
    let mut timings = Vec::new();
    for (program, _) in devices {
        let graph = &program.events;
        match (graph.fifo.times, graph.sources.first()) {
            ([Some(serial), Some(branching), Some(checking)], _) => timings
                .push((program, FifoTiming::of(graph, [serial, branching, checking], diagnostics))),
            (times, Some(&first)) => {
                let missing =
                    FifoSettings::TIMES.iter().zip(times).filter(|(_, time)| time.is_none());
                let message = format!(
                    "the runtime's {} is not stated",
                    Vec::from_iter(missing.map(|(name, _)| *name)).join(", ")
                );
                let help =
                    "give t_Ws, t_Wbr and t_Ev under [fifo] in fun4.toml, as in t_Ws = \"31.34us\"";
                diagnostics.add(Code::Settings, graph.outputs[first].span, message, help);
                break;
            }
            (_, None) => timings.push((program, Vec::new())),
        }
    }
    Ok(timings)
}
