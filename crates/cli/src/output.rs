//! The output folder. Everything is made in a folder beside it, and moved only when all of it is
//! there, so a command that fails leaves the earlier output as it was.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use fun4_emit::{File, MARK};
use fun4_model::Files;
use fun4_rtfm::{Program, identifier, string_literal};
use tempfile::TempDir;

use crate::project::{Disk, files_below, folder_of, has_extension};
use crate::session::Device;
use crate::{Failure, Outcome, cannot};

/// A folder name for each device. A device's name is only text, so it cannot lead out of the folder.
pub(crate) fn folder_names(devices: &[Device]) -> Vec<String> {
    let mut taken = HashSet::new();
    let name_of = |(program, _): &Device| {
        let is_plain = |character: char| character.is_alphanumeric() || "-_ ".contains(character);
        let mut name: String = program
            .name
            .chars()
            .take(60)
            .map(|each| if is_plain(each) { each } else { '_' })
            .collect();
        while !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        name
    };
    devices.iter().map(name_of).collect()
}

/// A copy of the C of each service block and of `sources`, and of the headers beside them.
pub(crate) fn own_files(program: &Program, sources: &[PathBuf]) -> Outcome<Vec<File>> {
    let services = program.services.iter().filter(|own| own.is_implemented && own.driver.is_none());
    let services = services.map(|service| (&service.file, Some(service.stem.clone())));
    // No type's stem holds a dash.
    let sources = sources.iter().zip(1..).map(|(path, number)| {
        (
            path,
            Some(format!(
                "{}-{number}",
                identifier(&path.file_stem().unwrap_or_default().to_string_lossy())
            )),
        )
    });
    let mut files = Vec::new();
    let cores = program.units.iter().flat_map(|unit| &unit.files).map(|path| (path, None));
    for (file, stem) in services.chain(sources).chain(cores) {
        let folder = folder_of(file);
        let headers = files_below(folder, |path| has_extension(path, "h"));
        for source in stem
            .as_ref()
            .map(|_| file)
            .into_iter()
            .chain(headers.iter().filter(|path| folder_of(path) == folder))
        {
            let name = source.file_name().unwrap_or_default().to_string_lossy();
            let path = stem
                .as_ref()
                .filter(|_| source == file)
                .map_or(format!("services/{name}"), |stem| format!("services/{stem}.c"));
            let text = fs::read(source).map_err(cannot("read", source))?;
            let (name, text) = (string_literal(name.as_bytes()), String::from_utf8_lossy(&text));
            files.push(File::c(
                path,
                format!("#line 1 {name}\n{}", text.trim_start_matches('\u{feff}')),
            ));
        }
    }
    Ok(files)
}

pub(crate) struct Staging(TempDir);

/// Whether an earlier run made this file.
fn is_generated(path: &Path) -> bool {
    let is_marked = |path: &Path| {
        Disk.read(path, 64).is_ok_and(|start| String::from_utf8_lossy(&start).contains(MARK))
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match ["app.elf", "app.flags"].contains(&&*name) || name.starts_with("app.elf.ltrans") {
        true => is_marked(&path.with_file_name("Makefile")),
        false => is_marked(path) || is_compiled(path) && is_marked(&path.with_extension("c")),
    }
}

/// Whether the compiler makes such a file from a C file.
fn is_compiled(path: &Path) -> bool {
    ["o", "d", "su"].iter().any(|extension| has_extension(path, extension))
}

/// Gives `make` in `fresh` what is still good in `earlier`: the age of each file that is the same,
/// and what was compiled from it.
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
        TempDir::with_prefix("fun4-")
            .map(Self)
            .map_err(cannot("create a folder in", &std::env::temp_dir()))
    }

    /// On the file system of `output`, so that moving there cannot fail half-way.
    pub fn beside(output: &Path) -> Outcome<Self> {
        let existing = output.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
        TempDir::with_prefix_in(".fun4-", existing).map(Self).map_err(cannot("write to", output))
    }

    pub fn write(&self, device: &str, files: &[File]) -> Outcome<PathBuf> {
        let folder = self.0.path().join(device);
        for file in files {
            let path = folder.join(&file.path);
            fs::create_dir_all(folder_of(&path))
                .and_then(|()| fs::write(&path, &file.text))
                .map_err(cannot("write", &path))?;
        }
        Ok(folder)
    }

    /// Replaces what earlier runs made for these devices. Files of the user's own stay.
    pub fn commit(self, output: &Path) -> Outcome {
        let staged = files_below(self.0.path(), |_| true);
        let targets: Vec<PathBuf> = staged
            .iter()
            .map(|path| output.join(path.strip_prefix(self.0.path()).unwrap_or(path)))
            .collect();
        let is_in_the_way = |target: &&PathBuf| {
            target.exists() && !is_generated(target)
                || target.ancestors().skip(1).any(|folder| folder.exists() && !folder.is_dir())
        };
        if let Some(target) = targets.iter().find(is_in_the_way) {
            let message = format!(
                "writing {} would replace a file that fun4 did not make; move it, or choose another folder with -o",
                target.display()
            );
            return Err(Failure::WrongCall(message));
        }
        let devices: HashSet<PathBuf> = targets
            .iter()
            .filter_map(|target| {
                Some(output.join(target.strip_prefix(output).ok()?.iter().next()?))
            })
            .collect();
        let is_own_level = |path: &PathBuf| {
            devices.contains(folder_of(path))
                || devices.iter().any(|device| folder_of(path) == device.join("services"))
        };
        let kept: HashSet<&PathBuf> = targets.iter().collect();
        let stale: Vec<PathBuf> = devices
            .iter()
            .flat_map(|device| files_below(device, is_generated))
            .filter(is_own_level)
            .filter(|path| !kept.contains(path))
            .collect();
        for target in &targets {
            fs::create_dir_all(folder_of(target)).map_err(cannot("create", folder_of(target)))?;
        }
        for (path, target) in staged.iter().zip(&targets) {
            fs::rename(path, target).map_err(cannot("write", target))?;
        }
        stale.iter().try_for_each(|path| fs::remove_file(path).map_err(cannot("remove", path)))
    }
}

/// Replaces one file as a whole. A pipe or a device is written to, and stays what it is.
pub(crate) fn write_file(path: &Path, text: &str) -> Outcome {
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, text).map_err(cannot("write", path));
    }
    let staging = Staging::beside(&folder_of(path).join("."))?;
    let file = File { path: "file".to_owned(), text: text.to_owned() };
    fs::rename(staging.write("one", &[file])?.join("file"), path).map_err(cannot("write", path))
}
