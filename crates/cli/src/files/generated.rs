//! Which files in a device's output folder fun4 has made, and so may replace or remove.
//!
//! The mark in a file's first line does not prove that, because a user's copy of the file has it
//! too. So the mark of a C file states the name under which it was written.

use std::fs;
use std::path::Path;

use fun4_emit::{MARK, named_mark};
use fun4_model::Files;

use crate::files::disk::Disk;

/// The first release wrote no name into its marks. These are the fixed names that it used.
const UNNAMED_FILES: &str = "app.c attended.c board_gpio.h board_setup.h board_timer.h codec.c \
    codec.h config.h cortex_m.c cortex_m.h endpoints.c host.h hosted.c hosted.h kernel.c link.ld \
    local.h messages.c net.h pins.h port.h posix.c print.c probes.c reports.c rt.h rtfm.h \
    sequencer.c sequencer.h sim.c sizes.h sockets.c sockets.h st_calendar.h st_describe.h \
    st_file.h st_format.h st_numbers.h st_real_text.h st_text.h startup.c streams.c traces.h \
    types.h unattended.c virtual.c";

/// Enough for the mark with the longest name, and the lines that follow it.
const START_BYTES: u64 = 2048;

/// The output folder of one device. Its methods take names relative to it.
pub(crate) struct DeviceFolder<'a>(pub &'a Path);

impl DeviceFolder<'_> {
    /// Whether an earlier run made this file under this name, or `make` did from such files.
    pub fn has_generated(&self, name: &str) -> bool {
        let Some(start) = self.start_of(name) else { return false };
        let is_binary = start.is_empty() || start.contains('\0');
        let has_source = |stem: &str| self.has_generated(&format!("{stem}.c"));
        match (name, name.rsplit_once('.')) {
            ("Makefile", _) => start.starts_with(&format!("# {MARK}. Changes here are lost.")),
            ("app.elf", _) => is_binary && self.has_generated("Makefile"),
            _ if name == "app.flags" || name.starts_with("app.elf.ltrans") => {
                self.has_generated("Makefile")
            }
            (_, Some((stem, "o"))) => is_binary && has_source(stem),
            (_, Some((stem, "d" | "su"))) => has_source(stem),
            (_, Some((stem, "core"))) => {
                self.0.file_name().is_some_and(|device| device == stem)
                    && start.starts_with(&format!("// {MARK}. Changes here are lost."))
            }
            _ => {
                start.starts_with(&named_mark(name))
                    || has_unnamed_mark(&start) && self.is_from_first_release(name, &start)
            }
        }
    }

    /// Whether a file that fun4 is about to write may take the place of the one that is there.
    pub fn may_replace(&self, name: &str) -> bool {
        self.has_generated(name)
            || self.start_of(name).is_some_and(|start| has_unnamed_mark(&start))
    }

    /// The start of a plain file. fun4 makes no links and no pipes.
    fn start_of(&self, name: &str) -> Option<String> {
        let path = self.0.join(name);
        path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
        Some(String::from_utf8_lossy(&Disk.read(&path, START_BYTES).ok()?).into_owned())
    }

    /// Whether the first release would have given this name to a file with this start.
    fn is_from_first_release(&self, name: &str, start: &str) -> bool {
        let Some(service) = name.strip_prefix("services/") else {
            let hash = name.strip_prefix("app-").and_then(|rest| rest.strip_suffix(".c"));
            let is_hash = |text: &str| text.len() == 16 && u64::from_str_radix(text, 16).is_ok();
            return hash.is_some_and(is_hash)
                || UNNAMED_FILES.split(' ').any(|known| known == name);
        };
        match service.rsplit_once('.') {
            Some((stem, "h")) => {
                start.contains(&format!("#ifndef SERVICE_{stem}_H"))
                    || start.contains(&format!("#line 1 \"{service}\""))
            }
            // The Makefile also lists the service blocks whose C is left to the user. The C that
            // fun4 wrote for a block names that block in the line after the mark.
            Some((stem, "c")) => {
                let is_block = self.0.join(format!("services/{stem}.h")).exists();
                let is_named = start.lines().nth(1).is_some_and(|line| line.contains(stem));
                (is_named || !is_block) && self.is_in_makefile(&format!("services/{stem}.o"))
            }
            _ => false,
        }
    }

    fn is_in_makefile(&self, object: &str) -> bool {
        let is_listed = |text: String| text.split_whitespace().any(|word| word == object);
        self.has_generated("Makefile")
            && fs::read_to_string(self.0.join("Makefile")).is_ok_and(is_listed)
    }
}

fn has_unnamed_mark(start: &str) -> bool {
    start.starts_with(&format!("/* {MARK}. Changes here are lost. */"))
}
