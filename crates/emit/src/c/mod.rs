//! The C back end: a folder that builds with its own Makefile.

mod app;
mod board;
mod embedded;
mod exchange;
mod pace;
mod parts;
mod sequencer;
mod statements;

use std::rc::Rc;

use fun4_analysis::Analysis;
use fun4_platform::Board;
use fun4_rtfm::{Driver, Program, ReleasePolicy};
use serde_json::json;

use crate::code::{declarations, headers, services, string_literal};
use crate::{Error, File, MARK, Printer};

pub use board::{Handler, handlers};
pub use embedded::body_symbol;
pub use pace::Pace;

/// A hosted stack costs only the pages that are touched, so these are generous.
const BASE_STACK: u64 = 1 << 20;
const STACK_FOR_EACH_FUNCTION: u64 = 512;
const COPIES_OF_EACH_LOCAL: u64 = 16;
/// With arrays of many megabytes, that many copies would not fit a limited address space.
const MOST_SPARE_STACK: u64 = 64 << 20;

/// The part of the kernel that depends on where the program runs.
#[derive(Clone, Debug)]
pub enum KernelPort {
    /// Threads of Linux, in real time.
    Posix,
    /// One stack, in virtual time.
    Simulator,
    /// The interrupt controller of this Cortex-M board.
    Board(Rc<Board>),
}

/// What a program does about execution times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    /// Nothing: each block takes as long as its code does, or no time in the simulator.
    Ignored,
    /// Each block lets its stated time pass in the simulator, as under `--spend-wcet`.
    Spent,
    /// Each input event runs under a stopwatch, for `fun4 measure`.
    Measured,
}

/// The choices for the C of a device that do not follow from its task program.
#[derive(Clone, Debug)]
pub struct COptions {
    /// The port of the kernel that goes into the folder.
    pub port: KernelPort,
    /// Whether the program spends or measures execution times.
    pub times: Times,
    /// Whether the code that reports each output event is compiled in.
    pub is_traced: bool,
    /// Whether fun4 starts the program, which then ends when fun4 is gone.
    pub is_attended: bool,
}

impl COptions {
    /// The files of the kernel and its port, which are copied as they are.
    fn fixed_files(&self) -> Vec<&'static str> {
        let mut names = vec!["kernel/rtfm.h", "kernel/port.h", "kernel/kernel.c"];
        names.extend((self.times == Times::Measured).then_some("kernel/probes.c"));
        names.extend(match self.port {
            KernelPort::Posix => {
                vec!["kernel/local.h", "ports/hosted.h", "ports/hosted.c", "ports/posix.c"]
            }
            KernelPort::Simulator => vec!["ports/hosted.h", "ports/hosted.c", "ports/sim.c"],
            KernelPort::Board(_) => vec![
                "cortex-m/cortex_m.h",
                "cortex-m/cortex_m.c",
                "cortex-m/host.h",
                if self.is_attended { "cortex-m/attended.c" } else { "cortex-m/unattended.c" },
            ],
        });
        names
    }
}

impl Printer {
    /// `own` holds the user's C, which is compiled with the rest.
    pub fn c(
        &self,
        program: &Program,
        analysis: &Analysis,
        options: &COptions,
        own: Vec<File>,
    ) -> Result<Vec<File>, Error> {
        let functions = (program.functions.len() + program.declarations.len()) as u64;
        let stack_bytes = BASE_STACK
            + functions * STACK_FOR_EACH_FUNCTION
            + (program.local_bytes * COPIES_OF_EACH_LOCAL)
                .min(2 * program.local_bytes + MOST_SPARE_STACK);
        let has_own_c = !(own.is_empty() && program.units.is_empty());
        let mut config = json!({
            "has_own_c": has_own_c,
            "is_simulated": matches!(options.port, KernelPort::Simulator),
            "board": false,
            "levels": analysis.schedule.levels.len().max(1),
            "alarms": analysis.alarms,
            "has_core": !program.units.is_empty(),
            "has_background": program.tasks.values().any(|task| task.release_policy == ReleasePolicy::Background),
            "has_start_code": !(program.units.is_empty() && program.services.is_empty()),
            "has_arguments": program.tasks.values().any(|task| task.argument.is_some()),
            "cancels_expiries": program.sources.values().any(|source| {
                matches!(source.kind, fun4_rtfm::SourceKind::Timer(_))
                    && source.handler.is_none()
                    && program.released_by(source.function).iter().any(|&task| program.tasks[task].argument.is_some())
            }),
            "stack_bytes": stack_bytes.next_multiple_of(1 << 16),
            "is_traced": options.is_traced,
            "spends": options.times == Times::Spent,
            "measures": options.times == Times::Measured,
            "is_attended": options.is_attended,
            "has_network": program.exchange.is_used(),
            "endpoints": program.exchange.endpoints.len(),
            "net_priority": program.exchange.topology.priority.unwrap_or(0),
        });
        let mut interrupts = String::new();
        let (mut texts, mut makefile) = (Vec::new(), "c/Makefile.tera");
        if let KernelPort::Board(board) = &options.port {
            let handlers = handlers(program, analysis, board);
            interrupts =
                self.templates.render("cortex-m/handlers.tera", &json!({"handlers": handlers}))?;
            let pace = options.is_attended.then(|| Pace::of(program, board, options.times));
            config["board"] = board::numbers(board, &handlers, pace);
            config["has_bound_interrupts"] = json!(!program.interrupts.is_empty());
            (texts, makefile) =
                (self.board_files(board, &handlers, pace, has_own_c)?, "cortex-m/Makefile.tera");
        }
        let types = json!({"support": headers(program), "declarations": declarations(program, &program.declarations)});
        texts.splice(
            0..0,
            self.app(
                program,
                analysis,
                options.times,
                &[
                    self.exchange_tables(program, &options.port)?,
                    self.sequence_tables(program, analysis)?,
                    interrupts,
                ]
                .concat(),
            )?,
        );
        let traces = json!({"declarations": declarations(program, &program.trace_declarations)});
        texts.push(("traces.h".to_owned(), self.templates.render("c/traces.h.tera", &traces)?));
        texts.push(("sizes.h".to_owned(), self.templates.render("c/sizes.h.tera", &config)?));
        texts.push(("types.h".to_owned(), self.templates.render("c/types.h.tera", &types)?));
        texts.push(("config.h".to_owned(), self.templates.render("c/config.h.tera", &config)?));
        texts.extend(self.service_files(program, &options.port)?);
        let support =
            self.runtime.iter().map(|(name, _)| *name).filter(|name| name.starts_with("st/"));
        let prints = matches!(options.port, KernelPort::Board(_)) && has_own_c;
        let is_sequenced = analysis.offline.is_some();
        let extras = [
            prints.then_some("cortex-m/print.c"),
            program.units.first().map(|_| "core/rt.h"),
            is_sequenced.then_some("kernel/sequencer.h"),
            is_sequenced.then_some("kernel/sequencer.c"),
        ];
        for name in support
            .chain(options.fixed_files())
            .chain(extras.into_iter().flatten())
            .chain(exchange::files(program, &options.port))
        {
            texts.push((
                name.rsplit('/').next().unwrap_or(name).to_owned(),
                self.runtime_file(name)?.to_owned(),
            ));
        }
        let mut files: Vec<File> =
            texts.into_iter().map(|(path, text)| File::c(path, text)).collect();
        for file in own {
            if files.iter().all(|other| other.path != file.path) {
                files.push(file);
            }
        }
        let missing =
            program.services.iter().filter(|own| !own.is_implemented && !own.inputs.is_empty());
        let objects =
            files.iter().filter_map(|file| file.path.strip_suffix(".c")).map(str::to_owned);
        config["objects"] =
            objects.chain(missing.map(|own| format!("services/{}", own.stem))).collect();
        let text = format!(
            "# {MARK}. Changes here are lost.\n{}",
            self.templates.render(makefile, &config)?
        );
        files.push(File { path: "Makefile".to_owned(), text });
        Ok(files)
    }

    /// The header of each service block, and the C of those that are built in.
    fn service_files(
        &self,
        program: &Program,
        port: &KernelPort,
    ) -> Result<Vec<(String, String)>, Error> {
        let mut texts = Vec::new();
        for (service, view) in program.services.iter().zip(services(program)) {
            let (stem, values) = (&service.stem, json!({"service": view}));
            texts.push((
                format!("services/{stem}.h"),
                self.templates.render("c/service.h.tera", &values)?,
            ));
            let template = match service.driver {
                Some(Driver::Pins { .. }) => "drivers/pins.c.tera",
                Some(Driver::Channel { .. }) => "drivers/channel.c.tera",
                None => continue,
            };
            texts.push((format!("services/{stem}.c"), self.templates.render(template, &values)?));
        }
        if program.services.iter().any(|own| matches!(own.driver, Some(Driver::Pins { .. }))) {
            let board = if let KernelPort::Board(board) = port { Some(board) } else { None };
            let pins = board.iter().flat_map(|board| &board.pins);
            let pins = pins.map(|(name, pin)| (string_literal(name.to_ascii_uppercase()), pin));
            let interrupts = board.iter().flat_map(|board| board.pin_interrupts.values());
            let masks = interrupts.enumerate().flat_map(|(interrupt, ports)| {
                ports.iter().map(move |(port, mask)| (interrupt, port, format!("{mask:#X}u")))
            });
            let values = json!({"is_simulated": board.is_none(), "interrupt_masks": masks.collect::<Vec<_>>(), "pins": pins.collect::<Vec<_>>()});
            texts.push((
                "pins.h".to_owned(),
                self.templates.render("drivers/pins.h.tera", &values)?,
            ));
        }
        Ok(texts)
    }
}
