//! What the caller asks of the pipeline, beside the input's own files.

use std::path::PathBuf;

use fun4_base::Duration;
use fun4_emit::EmbeddedFiles;
use fun4_model::EventDefault;
use fun4_platform::KernelPort;

/// The file name under which values from the command line appear in messages.
pub const COMMAND_LINE: &str = "<command line>";

/// The boards and the types that come with fun4.
#[derive(Clone, Copy)]
pub struct BuiltIn {
    /// The files of the folder `boards/`: the board files and their drivers.
    pub boards: EmbeddedFiles,
    /// The files of the folder `fbtypes/`.
    pub types: EmbeddedFiles,
}

/// The options that decide how an input is loaded. Each wins over what `fun4.toml` says.
#[derive(Clone, Default)]
pub struct Options {
    /// `--lib`: further folders in which to look for types.
    pub libraries: Vec<PathBuf>,
    /// `--device`: the one device to work on.
    pub device: Option<String>,
    /// `--only`: the path of the application, subapplication or resource to work on.
    pub only: Option<String>,
    /// `--default-event`: how connections without an annotation are delivered.
    pub default_event: Option<EventDefault>,
    /// `--break-cycles`: whether a synchronous cycle is broken, and so is no error.
    pub break_cycles: bool,
    /// `--target`: the name of a port or of a board, or the path of a board file.
    pub target: Option<String>,
    /// `--settings`: the file to read in place of `fun4.toml`.
    pub settings_file: Option<PathBuf>,
}

impl Options {
    /// The simulator that `--target` names, if it names one.
    pub fn simulator(&self) -> Option<&'static KernelPort> {
        KernelPort::named(self.target.as_deref()?).filter(|port| port.is_simulated())
    }

    /// The goal of a command that makes programs for whatever `--target` names.
    pub fn goal(&self) -> Goal {
        self.simulator().map_or(Goal::Deployment, Goal::Simulation)
    }
}

/// What a command makes task programs for. It decides the target of each device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Programs for the devices' real targets, to analyse or to run.
    Deployment,
    /// Programs for this simulator.
    Simulation(&'static KernelPort),
    /// Programs with a stopwatch. Boards are measured on themselves, and all else in the simulator.
    Measurement,
    /// Programs to print as RTFM-core.
    Core,
}

/// One `--trigger` or `--set`, as it was typed.
#[derive(Clone)]
pub struct Stimulus {
    /// The path of the pin.
    pub pin: String,
    /// The literal that `--set` assigns. It is `None` for a `--trigger`.
    pub value: Option<String>,
    /// The time after the start at which it happens.
    pub at: Duration,
}
