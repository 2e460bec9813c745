//! What each command does with the programs of the devices.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use clap::CommandFactory;
use fun4_diagnostics::{Code, Diagnostics, Duration};
use fun4_emit::{COptions, File, Port, Printer, Times, analysis_json, check_core, dot};
use fun4_lower::Unimplemented;

use crate::arguments::{
    Arguments, Command, Emit, Format, GraphFormat, Input, Output, Scenario, Stimulus, Target,
    TraceFormat,
};
use crate::execute::{Interrupts, compile, execute};
use crate::explain::explain;
use crate::measure::measure;
use crate::output::{Staging, folder_names, service_files, write_file};
use crate::session::{Device, Session};
use crate::{Assets, Failure, Outcome, print, tell};

/// How a program is to be run.
struct Run {
    target: Target,
    limit: Option<Duration>,
    stimuli: Vec<Stimulus>,
    trace: Option<TraceFormat>,
    max_events: Option<u64>,
    times: Times,
}

impl Run {
    fn simulated(Scenario { limit, triggers, settings }: Scenario, times: Times) -> Self {
        let stimuli = [settings, triggers.all].concat();
        Self {
            target: Target::Sim,
            limit: Some(limit),
            stimuli,
            trace: None,
            max_events: None,
            times,
        }
    }
}

pub(crate) fn run(command: Command, assets: Assets) -> Outcome {
    let session = Session::new(assets, Rc::default());
    match command {
        Command::Check { inputs, load, format, deny_warnings } => {
            crate::check::check(&inputs, &load, format, deny_warnings, assets)
        }
        Command::Analyze { input, format } => {
            let (devices, printer) = (session.analysed(&input)?, Printer::new(assets.templates)?);
            let both = |(program, analysis): &Device| {
                Ok(format!(
                    "{}\n\n{}\n",
                    printer.summary(program, analysis)?.trim_end(),
                    printer.response_times(program, analysis)?.trim_end()
                ))
            };
            print(&match format {
                Format::Json => {
                    analysis_json(&devices).map_err(|error| Failure::Tool(error.to_string()))?
                }
                Format::Human => {
                    devices.iter().map(both).collect::<Outcome<Vec<String>>>()?.join("\n")
                }
            })?;
            session.refuse_misses(&devices)
        }
        Command::Graph { input, format, output } => {
            let (devices, printer) = (session.analysed(&input)?, Printer::new(assets.templates)?);
            let text =
                if format == GraphFormat::Dot { dot(&devices) } else { printer.graph(&devices)? };
            output.map_or_else(|| print(&text), |file| write_file(&file, &text))
        }
        Command::Report { input, output } => {
            let devices = session.analysed(&input)?;
            write_file(&output, &Printer::new(assets.templates)?.report(&devices)?)?;
            print(&output.to_string_lossy())?;
            session.refuse_misses(&devices)
        }
        Command::Explain { code } => explain(code.as_deref(), assets),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "fun4", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Command::Measure { input, scenario, margin } => {
            let run = Run::simulated(scenario, Times::Measured);
            build_and_run(&session, &input, &run, |devices, programs, arguments, _| {
                measure(devices, programs, arguments, margin)
            })
        }
        Command::Translate { input, output, emit } => {
            translate(&session, &input, &output, emit, false)
        }
        Command::Build { input, output } => translate(&session, &input, &output, Emit::C, true),
        Command::Run { input, target, limit, triggers, trace } => {
            let run = Run {
                target,
                limit,
                stimuli: triggers.all,
                trace,
                max_events: None,
                times: Times::Ignored,
            };
            run_traced(&session, &input, &run)
        }
        Command::Simulate { input, scenario, format, spend_wcet, max_events } => {
            let times = if spend_wcet { Times::Spent } else { Times::Ignored };
            let run = Run { trace: Some(format), max_events, ..Run::simulated(scenario, times) };
            run_traced(&session, &input, &run)
        }
    }
}

fn run_traced(session: &Session, input: &Input, run: &Run) -> Outcome {
    build_and_run(session, input, run, |devices, programs, arguments, interrupts| {
        let missing: Vec<&str> = devices
            .iter()
            .filter(|_| run.times == Times::Spent)
            .flat_map(|(program, analysis)| analysis.missing_times(program))
            .collect();
        if !missing.is_empty() {
            tell(&format!(
                "warning: these have no execution time, and spend none: {}",
                missing.join(", ")
            ));
        }
        execute(programs, arguments, run.trace, run.target == Target::Posix, interrupts)
    })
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
        COptions {
            port,
            times: Times::Ignored,
            is_traced: self == Self::Sim,
            ends_with_parent: false,
        }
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

/// `start` gets the programs that were built, and their arguments.
fn build_and_run(
    session: &Session,
    input: &Input,
    run: &Run,
    start: impl FnOnce(&[Device], &[PathBuf], &[String], &Interrupts) -> Outcome,
) -> Outcome {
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
    let options = COptions {
        is_traced: run.trace.is_some(),
        ends_with_parent: true,
        times: run.times,
        ..run.target.options()
    };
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
    start(&devices, &programs, &arguments, &interrupts)
}
