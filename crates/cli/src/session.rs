//! One input on its way through the driver's functions, with its messages shown between them.

use std::path::Path;
use std::rc::Rc;

use fun4_analysis::Rigour;
use fun4_diagnostics::{Checked, Code, Diagnostic, Diagnostics, Severity, Sources};
use fun4_driver::{
    Additions, COMMAND_LINE, Device, Goal, Model, Options, Stimulus, with_dispatcher,
};
use fun4_model::{Category, Reader};
use fun4_network::Dispatcher;

use crate::assets::Assets;
use crate::failure::{Failure, Outcome, cannot};
use crate::files::disk::Disk;
use crate::terminal::show;

/// The files that one command reads, and the messages that they cause.
pub(crate) struct Session {
    pub reader: Reader,
    pub assets: Assets,
}

/// The selected devices of an input as task programs. It is empty if the input has a fault.
#[derive(Default)]
pub(crate) struct Compilation {
    pub devices: Vec<Device>,
    pub additions: Additions,
}

impl Session {
    pub fn new(assets: Assets, sources: Rc<Sources>) -> Self {
        Self { reader: Reader::new(Rc::new(Disk), sources), assets }
    }

    pub fn diagnostics(&self) -> &Diagnostics {
        &self.reader.diagnostics
    }

    /// The model of an input, as `dispatcher` runs it.
    pub fn load(
        &self,
        input: &Path,
        options: &Options,
        stimuli: &[Stimulus],
        dispatcher: Dispatcher,
    ) -> Outcome<Checked<Model>> {
        require_system_file(input)?;
        let model =
            fun4_driver::load(input, options, stimuli, &self.reader, self.assets.built_in())?;
        Ok(model.and_then(|model| with_dispatcher(model, dispatcher, self.diagnostics())))
    }

    /// Makes the task programs. The caller may report further faults in them, and then has to
    /// [conclude](Self::conclude).
    pub fn compile(&self, model: Checked<Model>, goal: Goal) -> Compilation {
        let Ok(model) = model else { return Compilation::default() };
        let targets = model.targets_for(goal);
        let devices = fun4_driver::compile(
            &model.network,
            &targets,
            &self.reader.sources,
            self.diagnostics(),
        );
        leave(model.network);
        Compilation { devices, additions: model.additions }
    }

    /// Fails unless the sequencer has a schedule to follow, where it is the dispatcher.
    pub fn require_sequence(&self, devices: &[Device], dispatcher: Dispatcher) -> Outcome {
        let sequenced: Vec<&Device> =
            devices.iter().filter(|(_, analysis)| analysis.offline.is_some()).collect();
        if sequenced.is_empty() && dispatcher == Dispatcher::Sequencer {
            let reason = "there is nothing to schedule: no periodic source, such as an E_CYCLE, is connected";
            return Err(Failure::UsageError(reason.to_owned()));
        }
        self.refuse_misses(sequenced)
    }

    /// Shows the errors in the timing of these devices, and fails if there is one. A command calls
    /// this after it has printed the result that they belong to.
    pub fn refuse_misses<'a>(&self, devices: impl IntoIterator<Item = &'a Device>) -> Outcome {
        devices.into_iter().for_each(|(program, analysis)| {
            analysis.judge(program, Rigour::Usual, self.diagnostics())
        });
        let mut messages = self.diagnostics().take();
        messages.retain(|message| message.severity == Severity::Error);
        show(&messages, &self.reader.sources);
        verdict(&messages, &self.reader.sources, false)
    }

    /// Shows the messages so far, and fails on an error.
    pub fn conclude(&self) -> Outcome {
        let messages = self.diagnostics().take();
        show(&messages, &self.reader.sources);
        verdict(&messages, &self.reader.sources, false)
    }
}

/// Leaves memory to the end of the process, which frees a large model much faster than its parts.
pub(crate) fn leave<T>(value: T) {
    std::mem::forget(value);
}

fn require_system_file(input: &Path) -> Outcome {
    let metadata = input.metadata().map_err(cannot("read", input))?;
    let what = match () {
        () if metadata.is_dir() => "a folder",
        () if Category::of(input).is_some() => "a type file",
        () => return Ok(()),
    };
    Err(Failure::UsageError(format!(
        "{} is {what}; name a system (.sys), a boot file (.fboot) or RTFM-core (.core)",
        input.display()
    )))
}

/// The exit status that the messages call for.
pub(crate) fn verdict(
    messages: &[Diagnostic],
    sources: &Sources,
    denies_warnings: bool,
) -> Outcome {
    let fails = |severity: Severity| {
        severity == Severity::Error || denies_warnings && severity == Severity::Warning
    };
    let status = |message: &Diagnostic| match message.code {
        Code::Unreadable => 2,
        _ if sources.place(message.span()).file == COMMAND_LINE => 2,
        _ => 1,
    };
    messages
        .iter()
        .filter(|message| fails(message.severity))
        .map(status)
        .max()
        .map_or(Ok(()), |status| Err(Failure::Told(status)))
}
