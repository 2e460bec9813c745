//! The commands and their options.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use fun4_base::Duration;
use fun4_driver::{Options, Stimulus};
use fun4_model::EventDefault;
use fun4_network::Dispatcher;

/// Compiles an IEC 61499 system ahead of time into RTFM tasks and resources.
#[derive(Parser)]
#[command(name = "fun4", version)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Report all errors and warnings
    Check(Check),
    /// Write C or RTFM-core to DIR/<device>/
    Translate {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[arg(long, value_enum, default_value_t = Emit::C)]
        emit: Emit,
        #[command(flatten)]
        sequencer: Sequencer,
        #[command(flatten)]
        triggers: Triggers,
    },
    /// Translate, and compile to DIR/<device>/app.elf
    Build {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        output: Output,
        #[command(flatten)]
        sequencer: Sequencer,
    },
    /// Build, and run in real time, or a board under QEMU
    Run {
        #[command(flatten)]
        input: Input,
        /// Stop after this time [default: at SIGINT or SIGTERM]
        #[arg(long = "for", value_name = "TIME")]
        limit: Option<Duration>,
        #[command(flatten)]
        triggers: Triggers,
        /// Print each output event
        #[arg(long, value_enum, value_name = "FORMAT")]
        trace: Option<TraceFormat>,
        #[command(flatten)]
        sequencer: Sequencer,
    },
    /// Run the generated C in virtual time, and print each output event
    Simulate {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        scenario: Scenario,
        #[arg(long, value_enum, default_value_t = TraceFormat::Text)]
        format: TraceFormat,
        /// Let each block take its execution time, and print the response times
        #[arg(long)]
        spend_wcet: bool,
        /// Take more events than this at one instant for an endless loop [default: 2000000]
        #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u64).range(1..))]
        max_events: Option<u64>,
        #[command(flatten)]
        sequencer: Sequencer,
    },
    /// Simulate, or run a board, with a stopwatch, and print a [wcet] table of the longest times seen
    Measure {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        scenario: Scenario,
        /// Add this many percent to each time
        #[arg(long, value_name = "PERCENT", default_value_t = 50)]
        margin: u32,
    },
    /// Draw the blocks, coloured by task
    Graph {
        #[command(flatten)]
        input: Input,
        /// The kind of picture [default: by the extension of FILE, or else svg]
        #[arg(long, value_enum)]
        format: Option<GraphFormat>,
        /// Write to this file [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Write one HTML page on the timing
    Report {
        #[command(flatten)]
        input: Input,
        #[arg(short, long, value_name = "FILE", default_value = "fun4-report.html")]
        output: PathBuf,
    },
    /// Describe the code of a message, or list all codes
    Explain { code: Option<String> },
    /// List the built-in boards and their drivers, or print one
    Boards { name: Option<String> },
    /// Print the completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the tasks, resources and response times
    Analyze {
        #[command(flatten)]
        input: Input,
        #[arg(long, value_enum, default_value_t = Format::Human)]
        format: Format,
        /// The runtime to analyse: fun4's own, or one with a single queue of events
        #[arg(long, value_enum, default_value_t = Runtime::Rtfm)]
        dispatcher: Runtime,
    },
    /// Search for an offline schedule that drops no more instances than (m,k) allows
    Schedule {
        #[command(flatten)]
        input: Input,
        #[arg(long, value_enum, default_value_t = Format::Human)]
        format: Format,
    },
}

#[derive(Args)]
pub(crate) struct Check {
    /// Systems, type files, or folders of them
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub load: Load,
    #[arg(long, value_enum, default_value_t = MessageFormat::Human)]
    pub format: MessageFormat,
    /// Fail on a warning too
    #[arg(long)]
    pub deny_warnings: bool,
    /// Fail unless every deadline is proven, the period of each cycle too, and no queue can overflow
    #[arg(long)]
    pub require_proof: bool,
}

#[derive(Args)]
pub(crate) struct Sequencer {
    /// Follow the offline schedule of `fun4 schedule`, one block at a time
    #[arg(long = "sequencer")]
    is_wanted: bool,
}

impl Sequencer {
    pub fn dispatcher(&self) -> Dispatcher {
        if self.is_wanted { Dispatcher::Sequencer } else { Dispatcher::Rtfm }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Runtime {
    Rtfm,
    Fifo,
}

#[derive(Args)]
pub(crate) struct Input {
    /// A system, a boot file, or a program in RTFM-core
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    #[command(flatten)]
    pub load: Load,
}

#[derive(Args)]
pub(crate) struct Load {
    /// Also look for types in this folder; may be repeated
    #[arg(short = 'L', long = "lib", value_name = "DIR")]
    pub libraries: Vec<PathBuf>,
    /// Only this device
    #[arg(long, value_name = "NAME")]
    pub device: Option<String>,
    /// Only this application, subapplication or resource
    #[arg(long, value_name = "PATH")]
    pub only: Option<String>,
    /// What an event without an annotation is [default: sync]
    #[arg(long, value_name = "sync|async")]
    pub default_event: Option<EventDefault>,
    /// Make connections async where they close a synchronous cycle
    #[arg(long)]
    pub break_cycles: bool,
    /// posix, sim, a board, or a board file [default: posix]
    #[arg(long, value_name = "TARGET")]
    pub target: Option<String>,
    /// Read this file in place of fun4.toml
    #[arg(long = "settings", value_name = "FILE")]
    pub settings_file: Option<PathBuf>,
}

impl Load {
    pub fn options(&self) -> Options {
        Options {
            libraries: self.libraries.clone(),
            device: self.device.clone(),
            only: self.only.clone(),
            default_event: self.default_event,
            break_cycles: self.break_cycles,
            target: self.target.clone(),
            settings_file: self.settings_file.clone(),
        }
    }
}

#[derive(Args)]
pub(crate) struct Output {
    #[arg(short = 'o', long = "output", value_name = "DIR", default_value = "fun4-out")]
    pub folder: PathBuf,
}

#[derive(Args)]
pub(crate) struct Scenario {
    /// Stop after this much virtual time
    #[arg(long = "for", value_name = "TIME", default_value = "10s")]
    pub limit: Duration,
    #[command(flatten)]
    pub triggers: Triggers,
    /// Give an input or a service block's output a value; may be repeated
    #[arg(long = "set", value_name = "PIN=VALUE[@TIME]", value_parser = setting)]
    pub settings: Vec<Stimulus>,
}

#[derive(Args)]
pub(crate) struct Triggers {
    /// Fire an input event or a source's output event; may be repeated
    #[arg(long = "trigger", value_name = "PIN[@TIME]", value_parser = trigger)]
    pub all: Vec<Stimulus>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Human,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum MessageFormat {
    Human,
    Json,
    Sarif,
    Github,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum GraphFormat {
    Svg,
    Dot,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum TraceFormat {
    Text,
    Json,
    /// A value change dump, written when the run ends
    Vcd,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Emit {
    C,
    Core,
}

/// Splits off `@TIME`. An `@` inside quotes belongs to a string.
fn timed(text: &str) -> Result<(&str, Duration), String> {
    match text.rsplit_once('@').filter(|(_, time)| !time.contains(['\'', '"'])) {
        Some((rest, time)) => Ok((rest, time.parse()?)),
        None => Ok((text, Duration::ZERO)),
    }
}

fn trigger(text: &str) -> Result<Stimulus, String> {
    timed(text).map(|(pin, at)| Stimulus { pin: pin.trim().to_owned(), value: None, at })
}

fn setting(text: &str) -> Result<Stimulus, String> {
    let (assignment, at) = timed(text)?;
    let (pin, value) = assignment.split_once('=').ok_or("write PIN=VALUE")?;
    Ok(Stimulus { pin: pin.trim().to_owned(), value: Some(value.trim().to_owned()), at })
}
