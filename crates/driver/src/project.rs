//! The settings, the targets and the types that hold in one folder.

use std::path::{Path, PathBuf};

use fun4_diagnostics::{Checked, Code, Excerpt, Span, all};
use fun4_model::{Category, Library, Reader, Settings, folder_of, has_extension};
use fun4_network::{Types, UsageError};
use fun4_platform::Targets;

use crate::options::{BuiltIn, Options};
use crate::targets::TargetFinder;

/// All that the inputs in one folder share.
pub struct Project {
    /// The settings of `fun4.toml`, with the options of the command line in their place.
    pub settings: Settings,
    /// The real target of each device.
    pub targets: Targets,
    /// The types that the project can use.
    pub types: Types,
    /// What the project adds to its programs.
    pub additions: Additions,
    /// The reader for the project's files, which knows the project's `%name%` tags.
    pub(crate) reader: Reader,
}

/// What `fun4.toml` adds to the programs of the devices, beside their tasks.
#[derive(Default)]
pub struct Additions {
    /// The C files that `sources` lists.
    pub c_files: Vec<PathBuf>,
    /// The place of the first entry of `[interrupts]`, if there is one.
    pub first_interrupt: Option<Span>,
}

/// Opens the project that `folder` belongs to. Type files are only listed, and are read later when
/// their types are asked for.
///
/// The outer result fails if the options are wrong. The inner one fails if the project has a fault,
/// which is then among the reader's diagnostics.
pub fn open_project(
    folder: &Path,
    options: &Options,
    reader: &Reader,
    built_in: BuiltIn,
) -> Result<Checked<Project>, UsageError> {
    let root = reader.project_of(folder).unwrap_or_else(|| folder.to_owned());
    // The paths in the settings are relative to `home`, the folder that the settings are in.
    let home = match &options.settings_file {
        Some(file) => folder_of(file),
        None if reader.files.is_file(&folder.join("fun4.toml")) => folder,
        None => &root,
    };
    let settings = match read_settings(home, options, reader) {
        Ok(settings) => settings,
        Err(reported) => return Ok(Err(reported)),
    };
    reader.diagnostics.set_levels(&settings.allowed, &settings.denied);
    let finder = TargetFinder { reader, boards: built_in.boards, home };
    let targets = match finder.targets(&settings, options)? {
        Ok(targets) => targets,
        Err(reported) => return Ok(Err(reported)),
    };
    let additions = Additions {
        c_files: settings.sources.iter().map(|name| c_file(name, home, reader)).collect(),
        first_interrupt: settings.interrupts.first().map(|(pin, _)| pin.span),
    };
    let mut folders = vec![folder.to_owned(), root.clone()];
    folders.dedup();
    for library in &options.libraries {
        reader.files.entries(library).map_err(|reason| {
            UsageError(format!("cannot read the library {}: {reason}", library.display()))
        })?;
        folders.push(library.clone());
    }
    folders.extend(settings.libraries.iter().map(|name| library_folder(name, home, reader)));
    Ok(all(folders.iter().map(|folder| reader.libraries_of(folder))).and_then(|linked| {
        let reader = reader.with_tags_of(&root)?;
        let type_files = |folder: &PathBuf| {
            reader.files.files_below(folder, &|path| Category::of(path).is_some())
        };
        let files = folders.iter().chain(linked.iter().flatten()).map(type_files).collect();
        let library = Library::new(reader.clone(), files, built_in.types);
        let types = Types::new(library, &settings);
        Ok(Project { settings, targets, types, additions, reader })
    }))
}

fn read_settings(home: &Path, options: &Options, reader: &Reader) -> Checked<Settings> {
    let usual = home.join("fun4.toml");
    let stated = match &options.settings_file {
        Some(file) => reader.settings(file)?,
        None if reader.files.is_file(&usual) => reader.settings(&usual)?,
        None => Settings::default(),
    };
    Ok(Settings {
        default_event: options.default_event.unwrap_or(stated.default_event),
        break_cycles: options.break_cycles || stated.break_cycles,
        ..stated
    })
}

/// The path of an entry of `sources`. It is reported unless a C file is there.
fn c_file(name: &Excerpt, home: &Path, reader: &Reader) -> PathBuf {
    let path = home.join(&*name.text);
    if !reader.files.is_file(&path) || !has_extension(&path, "c") {
        let message = format!("there is no C file `{}`", path.display());
        let help = "name a .c file, relative to this one";
        reader.diagnostics.add(Code::Settings, name.span, message, help);
    }
    path
}

/// The path of an entry of `lib`. It is reported unless a folder is there.
fn library_folder(name: &Excerpt, home: &Path, reader: &Reader) -> PathBuf {
    let path = home.join(&*name.text);
    if !reader.files.is_folder(&path) {
        let message = format!("there is no folder `{}`", path.display());
        let help = "name a folder, relative to this file";
        reader.diagnostics.add(Code::Settings, name.span, message, help);
    }
    path
}
