//! From the names of targets, on the command line and in `fun4.toml`, to the target of each device.

use std::path::Path;
use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Excerpt, suggest};
use fun4_emit::EmbeddedFiles;
use fun4_model::{Reader, Settings, has_extension};
use fun4_network::UsageError;
use fun4_platform::{KernelPort, Target, Targets};

use crate::options::Options;

/// Finds the port or the board behind the name of a target.
pub(crate) struct TargetFinder<'a> {
    pub reader: &'a Reader,
    /// The built-in board files and their drivers.
    pub boards: EmbeddedFiles,
    /// The folder of `fun4.toml`, where the project's own board files are looked for.
    pub home: &'a Path,
}

impl TargetFinder<'_> {
    /// The real target of each device. With `--device`, `--target` is that device's alone, and its
    /// partners keep theirs.
    pub fn targets(
        &self,
        settings: &Settings,
        options: &Options,
    ) -> Result<Checked<Targets>, UsageError> {
        let asked = options.target.as_deref();
        let mut devices: Vec<(&str, Option<&Excerpt>)> = settings
            .devices
            .iter()
            .map(|device| (&*device.name.text, device.target.as_ref()))
            .collect();
        let unlisted = options.device.as_deref().filter(|name| settings.of_device(name).is_none());
        devices.extend(unlisted.map(|name| (name, None)));
        let mut by_device = Vec::new();
        for (index, &(name, stated)) in devices.iter().enumerate() {
            let is_same = |other: &str| other.eq_ignore_ascii_case(name);
            let asked = asked.filter(|_| options.device.as_deref().is_none_or(is_same));
            if asked.is_none() && stated.is_none() {
                continue;
            }
            match self.target(asked, stated)? {
                // Of entries whose names differ only in their letter case, the first counts.
                Ok(_) if devices[..index].iter().any(|(earlier, _)| is_same(earlier)) => {}
                Ok(target) => by_device.push((name.into(), target)),
                Err(reported) => return Ok(Err(reported)),
            }
        }
        let common =
            self.target(asked.filter(|_| options.device.is_none()), settings.target.as_ref())?;
        Ok(common.map(|common| Targets { common, by_device }))
    }

    /// The target that the command line has `asked` for, or else the one that `fun4.toml` has `stated`.
    fn target(
        &self,
        asked: Option<&str>,
        stated: Option<&Excerpt>,
    ) -> Result<Checked<Target>, UsageError> {
        let Some(name) = asked.or(stated.map(|stated| &*stated.text)) else {
            return Ok(Ok(Target::default()));
        };
        // Only the command line can name a simulator. That is a goal and no real target, so a
        // command that does not simulate, such as `check`, takes the default.
        let ports = KernelPort::nameable().filter(|port| asked.is_some() || !port.is_simulated());
        let ports: Vec<&KernelPort> = ports.collect();
        match ports.iter().find(|port| port.name == name) {
            Some(port) if port.is_simulated() => return Ok(Ok(Target::default())),
            Some(port) => return Ok(Ok(Target::on_port(port))),
            None => {}
        }
        let path = match has_extension(Path::new(name), "toml") {
            true if asked.is_some() => name.into(),
            true => self.home.join(name),
            false => self.home.join("boards").join(format!("{name}.toml")),
        };
        let built_in = self
            .boards
            .iter()
            .filter_map(|&(file, text)| Some((file.strip_suffix(".toml")?, file, text)));
        let board = match built_in.clone().find(|(board, ..)| board.eq_ignore_ascii_case(name)) {
            _ if self.reader.files.is_file(&path) => self.reader.board(&path, None, self.boards),
            Some((_, file, text)) => {
                self.reader.board(&Path::new("<built-in>").join(file), Some(text), self.boards)
            }
            None => {
                let known: Vec<&str> = ports
                    .iter()
                    .map(|port| port.name)
                    .chain(built_in.map(|(board, ..)| board))
                    .collect();
                let any = format!("write {}, or use one of: {}", path.display(), known.join(", "));
                let message = format!("there is no target `{name}`");
                let help = suggest(name, known, &any);
                let Some(stated) = stated.filter(|_| asked.is_none()) else {
                    return Err(UsageError(format!("--target: {message}; {help}")));
                };
                Err(self.reader.diagnostics.add(Code::Settings, stated.span, message, help))
            }
        };
        Ok(board.map(|board| Target::on_board(Rc::new(board))))
    }
}
