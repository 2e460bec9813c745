//! From an input file to its network.

use std::path::Path;

use fun4_diagnostics::{Checked, Sources};
use fun4_model::{Reader, folder_of, has_extension};
use fun4_network::{
    Network, Request, RequestKind, Selection, UsageError, elaborate, elaborate_core,
};
use fun4_platform::{Execution, KernelPort, Purpose, Targets};

use crate::options::{BuiltIn, COMMAND_LINE, Goal, Options, Stimulus};
use crate::project::{Additions, Project, open_project};

/// An input after the front end.
pub struct Model {
    /// The flat network of the selected part of the input.
    pub network: Network,
    /// The real target of each device. [`Model::targets_for`] gives those for another goal.
    pub targets: Targets,
    /// What the input's project adds to its programs.
    pub additions: Additions,
}

impl Model {
    /// The target of each device in a command with this goal.
    pub fn targets_for(&self, goal: Goal) -> Targets {
        match goal {
            Goal::Deployment => self.targets.clone(),
            Goal::Simulation(port) => self.targets.simulated_by(port),
            Goal::Core => self.targets.for_purpose(Purpose::Core),
            Goal::Measurement => {
                let measured = self.targets.for_purpose(Purpose::Measurement);
                let mut selected =
                    self.network.devices.values().filter(|device| device.is_selected);
                match selected.any(|device| measured.of(&device.name).board.is_some()) {
                    true => measured,
                    false => measured.simulated_by(KernelPort::default_for(Execution::Simulated)),
                }
            }
        }
    }
}

/// Reads a system, a boot file or a program in RTFM-core with its project, and builds its network.
///
/// The outer result fails if the options or the stimuli do not fit the input. The inner one fails
/// if the input has a fault, which is then among the reader's diagnostics.
pub fn load(
    input: &Path,
    options: &Options,
    stimuli: &[Stimulus],
    reader: &Reader,
    built_in: BuiltIn,
) -> Result<Checked<Model>, UsageError> {
    let project = open_project(folder_of(input), options, reader, built_in)?;
    // The input is read even if its project has a fault, so that one run shows the faults of both.
    let reader = project.as_ref().map_or(reader, |project| &project.reader);
    let system = match () {
        () if has_extension(input, "core") => Ok(None),
        () if has_extension(input, "fboot") => reader.boot_file(input).map(Some),
        () => reader.system(input).map(Some),
    };
    let (system, Project { settings, targets, types, additions, reader }) = match (system, project)
    {
        (Ok(system), Ok(project)) => (system, project),
        (Err(reported), _) | (_, Err(reported)) => return Ok(Err(reported)),
    };
    let selection = Selection {
        only: options.only.clone(),
        device: options.device.clone(),
        requests: stimuli.iter().map(|stimulus| request(stimulus, &reader.sources)).collect(),
    };
    let network = match &system {
        Some(system) => elaborate(system, &types, &settings, &selection)?,
        None => elaborate_core(input, &types, &settings, &selection)?,
    };
    Ok(network.map(|network| Model { network, targets, additions }))
}

/// A stimulus whose texts have a place, so that messages can quote them.
fn request(Stimulus { pin, value, at }: &Stimulus, sources: &Sources) -> Request {
    let excerpt = |text: &String| sources.add_excerpt(COMMAND_LINE, text);
    Request {
        pin: excerpt(pin),
        at: *at,
        kind: value.as_ref().map_or(RequestKind::Trigger, |value| RequestKind::Set(excerpt(value))),
    }
}
