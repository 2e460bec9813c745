//! The output folder. Everything is made in a folder beside it, and moved only when all of it is
//! there, so a command that fails leaves the earlier output as it was.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use fun4_driver::{Additions, Device};
use fun4_emit::{COptions, File, Printer};
use fun4_model::{folder_of, has_extension};
use tempfile::TempDir;

use crate::failure::{Failure, Outcome, cannot};
use crate::files::disk::files_below;
use crate::files::generated::DeviceFolder;
use crate::files::inputs::Inputs;
use crate::files::user_code::copy_user_sources;

/// A folder name for each device. A device's name is only text, so it cannot lead out of the folder.
pub(crate) fn folder_names(devices: &[Device]) -> Vec<String> {
    let mut taken = HashSet::new();
    let name_of = |(program, _): &Device| {
        let is_plain = |character: char| character.is_alphanumeric() || "-_ ".contains(character);
        let mut name: String = program
            .name
            .chars()
            .take(60)
            .map(|character| if is_plain(character) { character } else { '_' })
            .collect();
        while !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        name
    };
    devices.iter().map(name_of).collect()
}

/// A temporary folder in which the output is made.
pub(crate) struct Staging {
    folder: TempDir,
    /// The folder that messages name in place of the temporary one.
    shown: PathBuf,
}

/// The refusal to write over a file of the user's own.
pub(crate) fn foreign_file(path: &Path) -> Failure {
    Failure::UsageError(format!(
        "writing {} would replace a file that fun4 did not make; move it, or choose another place with -o",
        path.display()
    ))
}

/// Spares `make` the work that an earlier build has done. Each file in `fresh` that is the same in
/// `earlier` gets its old time of modification, and what was compiled from it is copied over.
pub(crate) fn reuse(earlier: &Path, fresh: &Path) -> io::Result<()> {
    let keep_age =
        |old: &Path, new: &Path| fs::File::open(new)?.set_modified(old.metadata()?.modified()?);
    let copy = |old: &Path, new: &Path| match old.is_file() {
        true => fs::copy(old, new).and_then(|_| keep_age(old, new)),
        false => Ok(()),
    };
    for new in files_below(fresh, |_| true) {
        let old = earlier.join(new.strip_prefix(fresh).unwrap_or(&new));
        if fs::read(&old).ok() != Some(fs::read(&new)?) {
            continue;
        }
        keep_age(&old, &new)?;
        if has_extension(&new, "c") && old.with_extension("d").is_file() {
            ["o", "d", "su"]
                .iter()
                .try_for_each(|made| copy(&old.with_extension(made), &new.with_extension(made)))?;
        }
    }
    copy(&earlier.join("app.flags"), &fresh.join("app.flags"))
}

impl Staging {
    pub fn temporary() -> Outcome<Self> {
        let shown = std::env::temp_dir();
        let folder = create_in(&shown, "fun4-").map_err(cannot("create a folder in", &shown))?;
        Ok(Self { folder, shown })
    }

    /// A folder on the file system of `output`, so that moving there cannot fail half-way.
    pub fn beside(output: &Path) -> Outcome<Self> {
        let existing = output.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
        let folder = create_in(existing, ".fun4-").map_err(cannot("write to", output))?;
        Ok(Self { folder, shown: output.to_owned() })
    }

    /// Writes the files of one device, and returns their folder.
    pub fn write(&self, device: &str, files: &[File]) -> Outcome<PathBuf> {
        let folder = self.folder.path().join(device);
        for file in files {
            let path = folder.join(&file.path);
            fs::create_dir_all(folder_of(&path))
                .and_then(|()| fs::write(&path, &file.text))
                .map_err(cannot("write to", &self.shown))?;
        }
        Ok(folder)
    }

    /// Writes the C of one device with copies of the user's own, and returns their folder.
    pub fn write_c(
        &self,
        name: &str,
        printer: &Printer,
        (program, analysis): &Device,
        options: &COptions,
        additions: &Additions,
    ) -> Outcome<PathBuf> {
        let user_files = copy_user_sources(program, &additions.c_files)?;
        self.write(name, &printer.c(program, analysis, options, user_files)?)
    }

    /// Replaces what earlier runs made for these devices. Files of the user's own stay.
    pub fn commit(self, output: &Path, inputs: &Inputs) -> Outcome {
        let staged = files_below(self.folder.path(), |_| true);
        let targets: Vec<PathBuf> = staged
            .iter()
            .map(|path| output.join(path.strip_prefix(self.folder.path()).unwrap_or(path)))
            .collect();
        // The folder of the device that a path lies in, and the rest of that path.
        let split = |path: &Path| {
            let mut parts = path.strip_prefix(output).unwrap_or(path).iter();
            let device = output.join(parts.next().unwrap_or_default());
            (device, parts.as_path().to_string_lossy().into_owned())
        };
        let is_in_the_way = |target: &&PathBuf| {
            let (device, name) = split(target);
            target.symlink_metadata().is_ok() && !DeviceFolder(&device).may_replace(&name)
                || target.ancestors().skip(1).any(|folder| folder.exists() && !folder.is_dir())
        };
        targets.iter().try_for_each(|target| inputs.protect(target))?;
        if let Some(target) = targets.iter().find(is_in_the_way) {
            return Err(foreign_file(target));
        }
        let devices: HashSet<PathBuf> = targets.iter().map(|target| split(target).0).collect();
        let kept: HashSet<&PathBuf> = targets.iter().collect();
        let is_stale = |path: &PathBuf| {
            let (device, name) = split(path);
            !kept.contains(path)
                && DeviceFolder(&device).has_generated(&name)
                && !inputs.holds(path)
        };
        let found = devices.iter().flat_map(|device| files_below(device, |_| true));
        let stale: Vec<PathBuf> = found.filter(is_stale).collect();
        for target in &targets {
            fs::create_dir_all(folder_of(target)).map_err(cannot("create", folder_of(target)))?;
        }
        for (path, target) in staged.iter().zip(&targets) {
            fs::rename(path, target).map_err(cannot("write", target))?;
        }
        stale.iter().try_for_each(|path| fs::remove_file(path).map_err(cannot("remove", path)))
    }
}

/// A new temporary folder. The errors of `tempfile` would name it, which means nothing to the user.
fn create_in(parent: &Path, prefix: &str) -> io::Result<TempDir> {
    TempDir::with_prefix_in(prefix, parent).map_err(|error| error.kind().into())
}
