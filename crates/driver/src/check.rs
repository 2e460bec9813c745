//! What `fun4 check` does for one system, once its network is built.

use std::collections::HashSet;

use fun4_analysis::{Rigour, StatedMin};
use fun4_diagnostics::{Code, Diagnostics, Sources};
use fun4_lower::can_report;
use fun4_network::{Behaviour, Exit, Network, lint};

use crate::conclusion::Conclusion;
use crate::load::Model;
use crate::pipeline::{Device, compile, compile_for_sequencer};

/// The warnings that tell of a missing proof, and so are errors under `--require-proof`.
const NO_PROOF: [Code; 4] =
    [Code::Unproven, Code::NotAnalysed, Code::AssumedNetwork, Code::UnconfirmedMin];

/// The result of [`check`].
pub struct Findings {
    /// The worst that is to be said of the timing of any device.
    pub conclusion: Conclusion,
    /// The stated `min`s that the conclusion rests on.
    pub mins: Vec<StatedMin>,
    /// The network, handed back because a caller that is about to exit saves time by not freeing it.
    pub network: Network,
    /// The devices under RTFM. The list may be empty if compiling them could not have shown a fault.
    pub devices: Vec<Device>,
}

/// Reports the faults that show only in the network as a whole or in its tasks, and concludes on the
/// timing.
pub fn check(
    Model { network, targets, .. }: Model,
    rigour: Rigour,
    sources: &Sources,
    diagnostics: &Diagnostics,
) -> Findings {
    lint(&network, diagnostics);
    if rigour == Rigour::Proof {
        diagnostics.deny(&NO_PROOF);
    }
    let is_needed =
        can_report(&network, &targets) || !network.periodic.is_empty() || rigour == Rigour::Proof;
    let (is_active, before) = (has_activity(&network), diagnostics.total());
    // A debug build compiles even where that is not needed, and asserts below that no message
    // came of it. So each model of the tests checks the short cut.
    let devices = match is_needed || cfg!(debug_assertions) {
        true => compile(&network, &targets, sources, diagnostics),
        false => Vec::new(),
    };
    let (network, sequenced) = compile_for_sequencer(network, &targets, sources, diagnostics);
    let is_faulty = diagnostics.verdict().is_err();
    let (mut conclusions, mut mins) = (Vec::new(), Vec::new());
    for (index, device @ (program, analysis)) in devices.iter().enumerate() {
        let schedule =
            sequenced.get(index).filter(|(program, _)| program.events.sequencer.is_some());
        // A user who allows missed deadlines on a device with an offline schedule says by that
        // that it only runs under the sequencer. Its verdict under RTFM then does not count.
        let counts = schedule.is_none() || !diagnostics.allows(Code::MissedDeadline);
        analysis.judge(program, if counts { rigour } else { Rigour::Usual }, diagnostics);
        if !program.tasks.is_empty() {
            conclusions.extend(counts.then(|| Conclusion::of(device)));
            mins.extend(analysis.mins.listed().into_iter().filter(|_| counts).cloned());
            conclusions.extend(schedule.map(Conclusion::of));
        }
    }
    debug_assert!(is_needed || diagnostics.total() == before);
    for (program, analysis) in &sequenced {
        analysis.judge(program, Rigour::Usual, diagnostics);
    }
    let conclusion = match conclusions.into_iter().max() {
        _ if is_faulty => Conclusion::ERRORS,
        Some(failure @ Conclusion::Failed(_)) => failure,
        _ if !is_active => Conclusion::NothingRuns,
        _ if !is_needed => Conclusion::NO_TIMES,
        worst => worst.unwrap_or(Conclusion::NothingRuns),
    };
    // A connection between two devices can have a task on each.
    let mut seen = HashSet::new();
    mins.retain(|min| seen.insert((min.name.clone(), min.time)));
    Findings { conclusion, mins, network, devices }
}

/// Whether anything happens by itself. A timer does not, since an event has to start it.
fn has_activity(network: &Network) -> bool {
    let is_connected = |exit: Exit| {
        let block = &network.blocks[exit.block];
        let occurs = match block.ty.behaviour {
            Behaviour::Timer(_) => false,
            Behaviour::Restart => block.ty.exit(exit.index).name != "WARM",
            _ => true,
        };
        occurs && block.device.is_some() && !network.leaving(exit).is_empty()
    };
    let mut sources = network
        .blocks
        .iter()
        .flat_map(|(id, block)| block.sources.iter().map(move |&index| Exit { block: id, index }));
    network.cores.iter().any(|core| core.module.runs_by_itself()) || sources.any(is_connected)
}
