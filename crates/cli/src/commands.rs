//! What each command does with the programs of the devices.

use std::path::Path;
use std::rc::Rc;

use fun4_diagnostics::{Code, Diagnostics, Duration};
use fun4_emit::{COptions, File, Port, Printer, analysis_json, check_core};
use fun4_lower::Unimplemented;

use crate::arguments::{Command, Emit, Format, Input, Output, Stimulus, Target, TraceFormat};
use crate::execute::{Interrupts, compile, execute};
use crate::output::{Staging, folder_names, service_files};
use crate::session::{Device, Session};
use crate::{Assets, Failure, Outcome, print, tell};

/// How a program is to be run.
struct Run {
    target: Target,
    limit: Option<Duration>,
    stimuli: Vec<Stimulus>,
    trace: Option<TraceFormat>,
    max_events: Option<u64>,
}

pub(crate) fn run(command: Command, assets: Assets) -> Outcome {
    let session = Session::new(assets, Rc::default());
    match command {
        Command::Check { inputs, load, format, deny_warnings } => {
            crate::check::check(&inputs, &load, format, deny_warnings, assets)
        }
        Command::Analyze { input, format } => {
            let devices = session.devices(
                &input.path,
                &input.load,
                &[],
                Unimplemented::IsCalled,
                |_, _| {},
            )?;
            match format {
                Format::Json => print(
                    &analysis_json(&devices).map_err(|error| Failure::Tool(error.to_string()))?,
                ),
                Format::Human => summarise(&Printer::new(assets.templates)?, &devices),
            }
        }
        Command::Translate { input, output, emit } => {
            translate(&session, &input, &output, emit, false)
        }
        Command::Build { input, output } => translate(&session, &input, &output, Emit::C, true),
        Command::Run { input, target, limit, triggers, trace } => build_and_run(
            &session,
            &input,
            &Run { target, limit, stimuli: triggers.all, trace, max_events: None },
        ),
        Command::Simulate { input, limit, triggers, settings, format, max_events } => {
            let stimuli = [settings, triggers.all].concat();
            build_and_run(
                &session,
                &input,
                &Run {
                    target: Target::Sim,
                    limit: Some(limit),
                    stimuli,
                    trace: Some(format),
                    max_events,
                },
            )
        }
    }
}

fn summarise(printer: &Printer, devices: &[Device]) -> Outcome {
    let summaries = devices.iter().map(|(program, analysis)| printer.summary(program, analysis));
    print(&summaries.collect::<Result<Vec<_>, _>>()?.join("\n"))
}

fn require_implementations((program, _): &Device, diagnostics: &Diagnostics) {
    for service in program
        .services
        .iter()
        .filter(|service| !service.is_implemented && !service.inputs.is_empty())
    {
        let help = match service.file.starts_with("<built-in>") {
            true => format!(
                "fun4 has only its interface: put {0}.fbt and your own {0}.c in the project",
                service.name
            ),
            false => format!(
                "write {}, against the header services/{}.h that `fun4 translate` generates",
                service.file.display(),
                service.stem
            ),
        };
        diagnostics.add(
            Code::NoImplementation,
            service.span,
            format!("the service block `{}` has no implementation", service.name),
            help,
        );
    }
}

impl Target {
    fn unimplemented(self) -> Unimplemented {
        if self == Self::Sim { Unimplemented::IsSilent } else { Unimplemented::IsCalled }
    }

    fn options(self) -> COptions {
        let port = if self == Self::Sim { Port::Simulator } else { Port::Posix };
        COptions { port, is_traced: self == Self::Sim, ends_with_parent: false }
    }
}

fn c_files(
    printer: &Printer,
    (program, analysis): &Device,
    options: COptions,
) -> Outcome<Vec<File>> {
    let mut files = printer.c(program, analysis, options)?;
    service_files(program, &mut files)?;
    Ok(files)
}

fn translate(
    session: &Session,
    input: &Input,
    output: &Output,
    emit: Emit,
    compiles: bool,
) -> Outcome {
    let unimplemented =
        if emit == Emit::Core { Unimplemented::IsCalled } else { output.target.unimplemented() };
    let devices =
        session.devices(&input.path, &input.load, &[], unimplemented, |device, diagnostics| {
            match emit {
                Emit::Core => check_core(&device.0, &device.1, diagnostics),
                Emit::C if compiles => require_implementations(device, diagnostics),
                Emit::C => {}
            }
        })?;
    let printer = Printer::new(session.assets.templates)?;
    let interrupts = Interrupts::watch()?;
    let staging = Staging::beside(&output.folder)?;
    for (device, name) in devices.iter().zip(folder_names(&devices)) {
        let files = match emit {
            Emit::Core => vec![printer.core(&device.0, &device.1, &name)?],
            Emit::C => c_files(&printer, device, output.target.options())?,
        };
        let folder = staging.write(&name, &files)?;
        if compiles {
            compile(&folder)?;
        }
    }
    interrupts.require_none()?;
    staging.commit(&output.folder)?;
    summarise(&printer, &devices)
}

fn build_and_run(session: &Session, input: &Input, run: &Run) -> Outcome {
    let devices = session.devices(
        &input.path,
        &input.load,
        &run.stimuli,
        run.target.unimplemented(),
        require_implementations,
    )?;
    for late in
        run.stimuli.iter().filter(|stimulus| run.limit.is_some_and(|limit| stimulus.at > limit))
    {
        tell(&format!(
            "warning: `{}` at {} comes after the end of the run; raise --for",
            late.pin, late.at
        ));
    }
    let printer = Printer::new(session.assets.templates)?;
    let interrupts = Interrupts::watch()?;
    let staging = Staging::temporary()?;
    let options =
        COptions { is_traced: run.trace.is_some(), ends_with_parent: true, ..run.target.options() };
    let mut programs = Vec::new();
    for (device, name) in devices.iter().zip(folder_names(&devices)) {
        let folder = staging.write(&name, &c_files(&printer, device, options)?)?;
        compile(&folder)?;
        programs.push(folder.join(Path::new("app.elf")));
    }
    let mut arguments: Vec<String> = run.trace.iter().map(|_| "--trace".to_owned()).collect();
    arguments.extend(
        run.limit.iter().flat_map(|limit| ["--for".to_owned(), format!("{}ns", limit.nanos())]),
    );
    arguments.extend(
        run.max_events.iter().flat_map(|count| ["--max-events".to_owned(), count.to_string()]),
    );
    execute(&programs, &arguments, run.trace, run.target == Target::Posix, &interrupts)
}
