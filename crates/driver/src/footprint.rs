//! Whether a linked program fits its board.

use std::collections::HashMap;
use std::fmt;

use fun4_diagnostics::{Code, Diagnostics, Span};
use fun4_emit::{body_symbol, handlers};
use fun4_image::{Entries, Image, stack_bound};
use fun4_platform::{Board, Cpu};
use fun4_rtfm::{Declaration, FunctionId, Program, SourceKind};

use crate::pipeline::Device;

/// What the processor pushes for an interrupt: eight registers, and a word to align them.
const EXCEPTION_BYTES: u64 = 36;
/// What a floating-point unit adds to that: eighteen words.
const FLOATING_POINT_BYTES: u64 = 72;
const LESS_RAM: &str = "lower `string-capacity` or the sizes of queues";

/// What the tools of the C compiler tell about the code of a linked program.
pub struct Listing {
    /// What `objdump` prints for the program, without the raw bytes.
    pub disassembly: String,
    /// The text of all `.su` files, in which the compiler states the frame of each function.
    pub stack_usage: String,
}

/// The memory that a linked program takes on its board. It displays as the summary of `fun4 build`.
pub struct Footprint {
    /// The linked program, with its sizes.
    pub image: Image,
    /// The most bytes of stack that the program can use, or `None` if there is no bound.
    pub stack_bytes: Option<u64>,
    board: String,
    flash_size: u64,
    ram_size: u64,
}

impl fmt::Display for Footprint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { image, stack_bytes, board, flash_size, ram_size } = self;
        let stack =
            stack_bytes.map_or("no bound".to_owned(), |bytes| format!("{bytes} bytes at most"));
        writeln!(formatter, "  on {board}")?;
        writeln!(formatter, "  flash  {} bytes of {flash_size}", image.flash_bytes)?;
        writeln!(formatter, "  RAM    {} bytes of {ram_size}, without the stack", image.ram_bytes)?;
        writeln!(formatter, "  stack  {stack}")
    }
}

/// How deeply the types nest that the run-time support walks through.
fn type_depth(program: &Program) -> u64 {
    let mut depths: HashMap<&str, u64> = HashMap::new();
    for declaration in &program.declarations {
        if let Declaration::Description { symbol, parts, .. } = declaration {
            let inner = parts.iter().filter_map(|part| depths.get(part.description.as_deref()?));
            depths.insert(symbol, inner.max().map_or(1, |depth| depth + 1));
        }
    }
    depths.into_values().max().unwrap_or(1)
}

/// The bound on the stack of an image, or the reason in words why there is none.
fn stack(
    image: &Image,
    listing: &Listing,
    board: &Board,
    (program, analysis): &Device,
) -> Result<u64, String> {
    let (schedule, handlers) = (&analysis.schedule, handlers(program, analysis, board));
    let symbol = |function: FunctionId| program.functions[function].symbol.as_str();
    let mut levels: Vec<(&str, Vec<&str>)> = handlers
        .iter()
        .filter(|handler| handler.level.is_some())
        .map(|handler| (&*handler.symbol, Vec::new()))
        .collect();
    let bodies = program.tasks.map(|task| body_symbol(program, task));
    for (id, body) in bodies.iter() {
        levels[schedule.level(schedule.priorities[id]) - 1].1.push(body);
    }
    let (polls, sources): (Vec<_>, Vec<_>) =
        program.sources.values().partition(|source| source.handler == Some(source.function));
    let fired = sources
        .iter()
        .filter(|source| source.kind != SourceKind::Startup)
        .map(|source| source.function);
    let entries = Entries {
        levels,
        handlers: handlers
            .iter()
            .filter(|handler| handler.level.is_none())
            .map(|handler| &*handler.symbol)
            .collect(),
        sources: fired
            .chain(program.stimuli.iter().map(|stimulus| stimulus.function))
            .map(symbol)
            .collect(),
        alarms: polls.iter().map(|poll| symbol(poll.function)).chain(["rtfm_shutdown"]).collect(),
        exception_bytes: EXCEPTION_BYTES
            + if board.cpu == Cpu::M4F { FLOATING_POINT_BYTES } else { 0 },
        has_tail_calls: board.cpu.has_basepri(),
        type_depth: type_depth(program),
    };
    stack_bound(image, &listing.disassembly, &listing.stack_usage, &entries)
}

/// By how many bytes the linker says that a region is too small.
fn overflow(printed: &str, region: &str) -> Option<u64> {
    let (_, rest) = printed.split_once(&format!("region `{region}' overflowed by "))?;
    rest.split(' ').next()?.parse().ok()
}

/// By how many bytes variables at stated addresses end past the RAM. The linker does not call that an
/// overflow, but says that they are not within the region.
fn misplacement(printed: &str, board: &Board) -> Option<u64> {
    let lines = printed.lines().filter(|line| line.ends_with("is not within region `RAM'"));
    let ends = lines.filter_map(|line| {
        u64::from_str_radix(line.split_once("address 0x")?.1.split(' ').next()?, 16).ok()
    });
    ends.max()?.checked_sub(board.ram.start + board.ram.size)
}

/// Says that a program needs more of a memory than its board has.
fn needs(program: &Program, bytes: u64, what: &str, board: &Board, size: u64) -> String {
    format!("`{}` needs {bytes} bytes of {what}, and {} has {size}", program.name, board.name)
}

fn refuse_size(span: Span, message: String, remedy: &str, diagnostics: &Diagnostics) {
    let help = format!("{remedy}, move blocks to another device, or take a larger board");
    diagnostics.add(Code::BoardTooSmall, span, message, help);
}

/// Reports each memory of the board that is too small for the program, going by what the linker has
/// `printed`.
pub fn report_overflows(
    printed: &str,
    board: &Board,
    program: &Program,
    diagnostics: &Diagnostics,
) {
    let (flash, ram) = (board.flash.size, board.ram.size);
    if let Some(more) = overflow(printed, "FLASH") {
        let message = needs(program, flash + more, "flash", board, flash);
        refuse_size(board.flash_span, message, "print less", diagnostics);
    }
    if let Some(more) = overflow(printed, "RAM").or_else(|| misplacement(printed, board)) {
        let message = needs(program, ram + more, "RAM before its stack", board, ram);
        refuse_size(board.ram_span, message, LESS_RAM, diagnostics);
    }
}

impl Footprint {
    /// The footprint of a device's linked program. A stack that has no bound, or no room, is reported.
    pub fn of(
        image: Image,
        listing: &Listing,
        board: &Board,
        device: &Device,
        diagnostics: &Diagnostics,
    ) -> Self {
        let (program, ram_size) = (&device.0, board.ram.size);
        let stack = stack(&image, listing, board, device);
        match &stack {
            Ok(bytes) if *bytes > image.stack_room => {
                let total = ram_size.saturating_sub(image.stack_room) + bytes;
                let what = format!("RAM, {bytes} of them for its stack");
                let message = needs(program, total, &what, board, ram_size);
                refuse_size(board.ram_span, message, LESS_RAM, diagnostics);
            }
            Ok(_) => {}
            Err(reason) => {
                let message = format!("the stack of `{}` has no bound: {reason}", program.name);
                let help = "use direct calls, arrays of a fixed size and no recursion, or size the stack yourself";
                diagnostics.add(Code::NoStackBound, board.ram_span, message, help);
            }
        }
        let (board, flash_size) = (board.name.clone(), board.flash.size);
        Self { image, stack_bytes: stack.ok(), board, flash_size, ram_size }
    }
}
