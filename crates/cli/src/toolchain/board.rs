//! Compiling for a board, and asking the cross tools about the result.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use fun4_driver::{Device, Footprint, Listing, report_overflows};
use fun4_image::Image;
use fun4_model::has_extension;
use fun4_platform::Board;

use crate::failure::{Failure, Outcome, cannot};
use crate::files::disk::files_below;
use crate::session::Session;
use crate::terminal::tell;
use crate::toolchain::make::run_make;

/// A tool of the cross compiler, such as `gcc` or `objdump`.
fn tool(name: &str) -> Command {
    let prefix = env::var("CROSS_COMPILE").unwrap_or("arm-none-eabi-".to_owned());
    let mut command = Command::new(prefix + name);
    command.env("LC_ALL", "C");
    command
}

fn printed_by(command: &mut Command) -> Outcome<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    match command.output() {
        Ok(output) if output.status.success() => {
            Ok(String::from_utf8_lossy(&output.stdout).into_owned())
        }
        Ok(output) => Err(Failure::Tool(format!(
            "`{name}` failed: {}",
            String::from_utf8_lossy(&output.stderr)
        ))),
        Err(error) => Err(Failure::Tool(format!(
            "cannot run `{name}`: {error}; install gcc-arm-none-eabi and libnewlib-arm-none-eabi, or set CROSS_COMPILE"
        ))),
    }
}

fn listing(folder: &Path) -> Outcome<Listing> {
    let disassembly = printed_by(
        tool("objdump").args(["-d", "--no-show-raw-insn", "app.elf"]).current_dir(folder),
    )?;
    let mut stack_usage = String::new();
    for file in files_below(folder, |path| has_extension(path, "su")) {
        stack_usage += &String::from_utf8_lossy(&fs::read(&file).map_err(cannot("read", &file))?);
    }
    Ok(Listing { disassembly, stack_usage })
}

/// Compiles the folder of a device for its board. It fails if the program does not fit the board.
pub(crate) fn compile_for_board(
    session: &Session,
    board: &Board,
    device: &Device,
    folder: &Path,
) -> Outcome<Footprint> {
    printed_by(tool("gcc").arg("--version"))?;
    let made = run_make(folder)?;
    report_overflows(&made.printed, board, &device.0, session.diagnostics());
    session.conclude()?;
    let wants_system = ["`_sbrk'", "`_write'", "`_open'", "`_exit'"]
        .iter()
        .any(|symbol| made.printed.contains(symbol));
    made.conclude().inspect_err(|_| {
        if wants_system {
            tell("help: a board has no heap and no files, and snprintf needs a heap too; printf and puts work");
        }
    })?;
    let file = folder.join("app.elf");
    let image = Image::parse(&fs::read(&file).map_err(cannot("read", &file))?)
        .map_err(|error| Failure::Tool(format!("cannot read the linked program: {error}")))?;
    let footprint = Footprint::of(image, &listing(folder)?, board, device, session.diagnostics());
    session.conclude().map(|()| footprint)
}
