//! A run: what it is asked to do, and its programs once they are built.

use fun4_base::Duration;
use fun4_driver::{Device, Goal, Stimulus, require_parts, warn_of_idle_interrupts, written_files};
use fun4_emit::{COptions, Printer, Times};
use fun4_network::Dispatcher;
use fun4_platform::Target;

use crate::arguments::{Input, Scenario, TraceFormat};
use crate::failure::{Failure, Outcome};
use crate::files::inputs::Inputs;
use crate::files::output::{Staging, folder_names};
use crate::interrupts::Interrupts;
use crate::session::Session;
use crate::terminal::tell;
use crate::toolchain::{Executable, build_executable};

/// How the programs of an input are to be run.
pub(crate) struct Run {
    pub goal: Goal,
    /// The time after which the run ends. Without one it goes on until a signal comes.
    pub limit: Option<Duration>,
    pub stimuli: Vec<Stimulus>,
    pub trace: Option<TraceFormat>,
    /// How many events at one instant the simulator takes for an endless loop.
    pub max_events: Option<u64>,
    pub times: Times,
    pub dispatcher: Dispatcher,
}

/// The programs of a run, ready to start.
pub(crate) struct Built {
    pub run: Run,
    /// The target of the first device. The others have the same port, and outside the simulator the
    /// same board.
    pub target: Target,
    pub devices: Vec<Device>,
    /// The executable of each of the devices.
    pub programs: Vec<Executable>,
    pub interrupts: Interrupts,
    /// The temporary folder of the executables, which is removed when this is dropped.
    _folder: Staging,
}

/// The one target that all devices of a run must have, since they run side by side.
fn common_target(devices: &[Device]) -> Outcome<Target> {
    let Some((first, others)) = devices.split_first() else { return Ok(Target::default()) };
    let common = &first.0.target;
    let is_same = |target: &Target| {
        target.port == common.port && (target.is_simulated() || target.name() == common.name())
    };
    if !others.iter().all(|(program, _)| is_same(&program.target)) {
        return Err(Failure::UsageError("the devices have different targets; run one at a time with --device, or all with --target".to_owned()));
    }
    Ok(common.clone())
}

impl Run {
    /// A run of a scenario under RTFM, without a trace.
    pub fn of_scenario(
        Scenario { limit, triggers, settings }: Scenario,
        goal: Goal,
        times: Times,
    ) -> Self {
        Self {
            goal,
            limit: Some(limit),
            stimuli: [settings, triggers.all].concat(),
            trace: None,
            max_events: None,
            times,
            dispatcher: Dispatcher::Rtfm,
        }
    }

    /// Translates and compiles the input in a temporary folder.
    pub fn build(self, session: &Session, input: &Input) -> Outcome<Built> {
        let model =
            session.load(&input.path, &input.load.options(), &self.stimuli, self.dispatcher)?;
        let written = model.as_ref().map(|model| written_files(&model.network)).unwrap_or_default();
        let compilation = session.compile(model, self.goal);
        let (devices, additions) = (&compilation.devices, &compilation.additions);
        for (program, _) in devices {
            require_parts(program, additions, session.diagnostics());
        }
        session.conclude()?;
        Inputs::of(session, &compilation).protect_from_model(&written)?;
        session.require_sequence(devices, self.dispatcher)?;
        let target = common_target(devices)?;
        warn_of_idle_interrupts(devices, additions, session.diagnostics());
        session.conclude()?;
        self.warn(devices);
        if let Some(board) = target.hardware().filter(|board| board.qemu.is_none()) {
            let name = &board.name;
            return Err(Failure::UsageError(format!(
                "{name} names no machine of QEMU, so it cannot be run here; `fun4 build` makes its image"
            )));
        }
        let printer = Printer::new(session.assets.templates, session.assets.runtime);
        let (interrupts, staging) = (Interrupts::watch()?, Staging::temporary()?);
        let options =
            COptions { is_traced: self.trace.is_some(), is_attended: true, times: self.times };
        let mut programs = Vec::new();
        for (device, name) in devices.iter().zip(folder_names(devices)) {
            let folder = staging.write_c(&name, &printer, device, &options, additions)?;
            programs.push(build_executable(session, device, &folder)?);
        }
        Ok(Built {
            run: self,
            target,
            devices: compilation.devices,
            programs,
            interrupts,
            _folder: staging,
        })
    }

    /// Warns of stimuli that come too late, and of blocks that cannot spend their time.
    fn warn(&self, devices: &[Device]) {
        for late in self
            .stimuli
            .iter()
            .filter(|stimulus| self.limit.is_some_and(|limit| stimulus.at > limit))
        {
            tell(&format!(
                "warning: `{}` at {} comes after the end of the run; raise --for",
                late.pin, late.at
            ));
        }
        let spending = devices.iter().filter(|_| self.times == Times::Spent);
        let missing: Vec<&str> =
            spending.flat_map(|(program, analysis)| analysis.missing_times(program)).collect();
        if !missing.is_empty() {
            tell(&format!(
                "warning: these have no execution time, and spend none: {}",
                missing.join(", ")
            ));
        }
    }

    /// The command-line arguments of a program that runs on the host.
    pub fn arguments(&self) -> Vec<String> {
        let mut arguments: Vec<String> = self.trace.iter().map(|_| "--trace".to_owned()).collect();
        arguments.extend(
            self.limit
                .iter()
                .flat_map(|limit| ["--for".to_owned(), format!("{}ns", limit.nanos())]),
        );
        arguments.extend(
            self.max_events.iter().flat_map(|count| ["--max-events".to_owned(), count.to_string()]),
        );
        arguments
    }
}
