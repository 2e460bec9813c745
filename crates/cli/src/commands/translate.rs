//! `fun4 translate` and `fun4 build`: a folder of C, or of RTFM-core, for each device.

use fun4_driver::{
    Goal, Options, Stimulus, require_addresses, require_parts, warn_of_idle_interrupts,
};
use fun4_emit::{COptions, Printer, Times, check_core};
use fun4_network::Dispatcher;
use fun4_platform::{KernelPort, Target};
use fun4_report::Reporter;

use crate::arguments::{Emit, Input, Output};
use crate::failure::{Failure, Outcome, cannot};
use crate::files::inputs::Inputs;
use crate::files::output::{Staging, folder_names, reuse};
use crate::interrupts::Interrupts;
use crate::session::{Compilation, Session, leave};
use crate::terminal::print;
use crate::toolchain::build_executable;

/// What `translate` or `build` is asked to make.
pub(crate) struct Translation {
    pub emit: Emit,
    pub stimuli: Vec<Stimulus>,
    /// Whether the C is compiled too, as `build` does.
    pub compiles: bool,
    pub dispatcher: Dispatcher,
}

impl Translation {
    /// The options to load the input with, and the goal of its programs.
    fn options(&self, input: &Input) -> Outcome<(Options, Goal)> {
        let options = input.load.options();
        if self.emit == Emit::C {
            let goal = options.goal();
            return Ok((options, goal));
        }
        if self.dispatcher == Dispatcher::Sequencer {
            return Err(Failure::UsageError(
                "RTFM-core has no sequencer; leave out `--emit core`".to_owned(),
            ));
        }
        if let Some(board) =
            options.target.as_ref().filter(|name| KernelPort::named(name).is_none())
        {
            return Err(Failure::UsageError(format!(
                "RTFM-core is the same for every target; leave out `--target {board}`"
            )));
        }
        // A board that `fun4.toml` names must not shape the program either.
        Ok((Options { target: Some(Target::default().name().to_owned()), ..options }, Goal::Core))
    }

    /// The task programs, unless something keeps one from being written.
    fn compile(&self, session: &Session, input: &Input) -> Outcome<Compilation> {
        let ((options, goal), diagnostics) = (self.options(input)?, session.diagnostics());
        let model = session.load(&input.path, &options, &self.stimuli, self.dispatcher)?;
        let compilation = session.compile(model, goal);
        let (devices, additions) = (&compilation.devices, &compilation.additions);
        for (program, analysis) in devices {
            if self.emit == Emit::Core {
                check_core(program, analysis, diagnostics);
                continue;
            }
            if self.compiles {
                require_parts(program, additions, diagnostics);
            }
            require_addresses(program, diagnostics);
        }
        session.conclude()?;
        session.require_sequence(devices, self.dispatcher)?;
        // A board with too few priorities merges levels. A `check` without that board as its target
        // has not seen the misses that this can cause.
        session.refuse_misses(devices.iter().filter(|device| device.1.has_merged_levels()))?;
        if self.emit == Emit::C {
            warn_of_idle_interrupts(devices, additions, diagnostics);
            session.conclude()?;
        }
        Ok(compilation)
    }

    /// Writes the folder of each device, and prints a summary of each.
    pub fn write(self, session: &Session, input: &Input, output: &Output) -> Outcome {
        let compilation = self.compile(session, input)?;
        let devices = &compilation.devices;
        let printer = Printer::new(session.assets.templates, session.assets.runtime);
        let interrupts = Interrupts::watch()?;
        let staging = Staging::beside(&output.folder)?;
        let (reporter, mut summaries) = (Reporter::new(session.assets.templates), Vec::new());
        for (device, name) in devices.iter().zip(folder_names(devices)) {
            summaries.push(match device.1.offline {
                Some(_) => reporter.schedule(std::slice::from_ref(device), false)?,
                None => reporter.summary(&device.0, &device.1)?,
            });
            if self.emit == Emit::Core {
                staging.write(&name, &[printer.core(&device.0, &device.1, &name)?])?;
                continue;
            }
            let target = &device.0.target;
            let options = COptions {
                times: Times::Ignored,
                is_traced: target.is_simulated(),
                is_attended: false,
            };
            let folder =
                staging.write_c(&name, &printer, device, &options, &compilation.additions)?;
            if self.compiles {
                let earlier = output.folder.join(&name);
                reuse(&earlier, &folder).map_err(cannot("reuse the files in", &earlier))?;
                let executable = build_executable(session, device, &folder)?;
                summaries.extend(executable.footprint.map(|footprint| footprint.to_string()));
            }
        }
        interrupts.require_none()?;
        staging.commit(&output.folder, &Inputs::of(session, &compilation))?;
        leave(compilation);
        print(&summaries.join("\n"))
    }
}
