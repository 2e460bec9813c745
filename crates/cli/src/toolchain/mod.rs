//! The C compiler: running it on a generated folder, and checking that its image fits the board.

mod board;
mod make;

use std::path::{Path, PathBuf};

use fun4_driver::{Device, Footprint};

use self::board::compile_for_board;
use self::make::{Made, run_make};
use crate::failure::Outcome;
use crate::interrupts::Interrupts;
use crate::session::Session;

/// One device's program after the C compiler.
pub(crate) struct Executable {
    pub file: PathBuf,
    /// The flash, RAM and stack of the image. `None` unless it is for a board.
    pub footprint: Option<Footprint>,
}

/// Compiles and links the C of a device, which is in `folder`.
pub(crate) fn build_executable(
    session: &Session,
    device: &Device,
    folder: &Path,
) -> Outcome<Executable> {
    let footprint = match device.0.target.hardware() {
        Some(board) => compile_for_board(session, board, device, folder).map(Some),
        None => run_make(folder).and_then(Made::conclude).map(|()| None),
    };
    // Ctrl-C ends whichever tool is running, and that is no failure of the tool.
    Interrupts::watch()?.require_none()?;
    Ok(Executable { file: folder.join("app.elf"), footprint: footprint? })
}
